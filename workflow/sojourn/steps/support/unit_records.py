"""A log's units as the model of their rates sees them, which `watch_list` and `intervention` share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sojourn.histories.attributes import Covariate
from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.ranking.unit_rates import UnitRecords, age_curves
from sojourn.steps.support.covariates import known_units, screened, terms_of

_VINTAGE, _UNLISTED = "the record of others of its vintage", "not in the register"
#: Units that were new at about the same time share a term, in this many bands of at least this many units.
_MOST_BANDS, _FEWEST_IN_A_BAND = 10, 20
#: A number counts for no more than this many standard deviations, so that one slip of the pen leads no list.
_FURTHEST = 4.0


@dataclass(frozen=True)
class UnitTerms:
    """What is known of each unit, as the terms of a regression. Where a value is blank the unit is taken as typical."""

    design: Floats
    #: For each term, an index into `sources`, which has a column, or else a few words, for each family of terms.
    family: Ints
    sources: list[Covariate | str]
    #: What multiplies each unit's exposure, and its column. That is a term too, for failures out of proportion.
    size: Floats
    size_column: Covariate | None
    aged: Flags
    unlisted: Flags

    @classmethod
    def of(cls, stratum: Stratum) -> "UnitTerms":
        attributes, n = stratum.attributes, len(stratum.units)
        known, covariates = known_units(stratum), screened(stratum)[0]
        size, columns, vintage = np.ones(n), [], _vintage(stratum, known & stratum.aged)
        sources: list[Covariate | str] = []
        for each in [*covariates, *filter(None, [attributes.size])] if known.any() else ():
            terms, design = terms_of([each], known.astype(float), np.ones(n), np.arange(n))
            if not terms:
                continue
            # A blank may be what a register shows once something has failed, so it must foretell nothing.
            typical = design[known & each.known].mean(axis=0) if np.any(known & each.known) else 0.0
            design = (design - typical) * each.known[:, None]
            if each is attributes.size:
                size = np.exp(design[:, 0])
            if each.form != "category":
                design = np.clip(design / (design[known].std() or 1), -_FURTHEST, _FURTHEST) / 2
            columns.append(design)
            sources.append(each)
            if each.form == "category" and vintage.any():
                # One make or material may age faster than another.
                columns.append(design * vintage[:, None])
                sources.append(each)
        if vintage.any():
            columns.append(_bands(vintage, known & stratum.aged, stratum))
            sources.append(_VINTAGE)
        unlisted = np.zeros(n, dtype=bool) if attributes.listed is None else ~attributes.listed
        if unlisted.any():
            columns.append(1.0 * unlisted[:, None])
            sources.append(_UNLISTED)
        family = np.arange(len(columns)).repeat([each.shape[1] for each in columns])
        design = np.column_stack([np.zeros((n, 0)), *columns])
        return cls(design, family, sources, size, attributes.size, stratum.aged, unlisted)

    def records(
        self, counts: Floats, ages: Floats, later: Floats, fixed: Sequence[Floats] = ()
    ) -> tuple[UnitRecords, Floats, Floats]:
        """The units' records, and their exposure and curves in later periods. The curves of age come first.

        Parameters
        ----------
        ages, later : for each unit, its operating age at the edges of the periods.
        fixed : for each intervention, by unit and period: the share of the period for which the unit had had it.
        """
        exposure, ahead = (np.diff(each) * self.size[:, None] for each in (ages, later))
        middles = [np.where(self.aged[:, None], (each[:, 1:] + each[:, :-1]) / 2, np.nan) for each in (ages, later)]
        families = [age_curves(middles[0], exposure, middles[1])]
        # Units that a register has lost were mostly replaced, so their failures tail off.
        tailing = [np.outer(self.unlisted, np.linspace(-1, 1, counts.shape[1]))] if self.unlisted.any() else []
        for each in (*fixed, *tailing):
            families.append((each[None], np.broadcast_to(np.ceil(each[:, -1:]), ahead.shape)[None]))
        curves, curves_ahead = (np.concatenate(each) for each in zip(*families, strict=True))
        family = np.arange(len(families)).repeat([len(seen) for seen, _ in families]) + len(self.sources)
        return UnitRecords(counts, exposure, self.design, curves, np.r_[self.family, family]), ahead, curves_ahead


def _vintage(stratum: Stratum, dated: Flags) -> Floats:
    """When each unit was new, in standard deviations from the mean. It is 0 where that is not known, or all alike."""
    assert stratum.histories
    origin = stratum.histories.origin
    if stratum.histories.meter or not dated.any() or not np.ptp(origin[dated]):
        return np.zeros(len(origin))
    return np.clip((origin - origin[dated].mean()) / origin[dated].std(), -_FURTHEST, _FURTHEST) * dated


def _bands(vintage: Floats, dated: Flags, stratum: Stratum) -> Floats:
    """A column for each band of vintages. The bands were watched for about as long as each other."""
    assert stratum.histories
    n = int(np.clip(dated.sum() // _FEWEST_IN_A_BAND, 1, _MOST_BANDS))
    weights = stratum.histories.exposure[dated]
    edges = np.unique(np.quantile(vintage[dated], np.arange(1, n) / n, weights=weights, method="inverted_cdf"))
    return np.eye(len(edges) + 1)[edges.searchsorted(vintage)] * dated[:, None]
