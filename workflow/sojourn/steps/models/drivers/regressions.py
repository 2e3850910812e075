"""Fit one sample's regressions, and check what their claims rest on."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.inference import Interval, NoEstimate, holm
from sojourn.stats.parametric.families import LOGNORMAL, WEIBULL
from sojourn.stats.regression.aft import AftFit, fit_aft
from sojourn.stats.regression.collinearity import inflation_factors, redundant_columns
from sojourn.stats.regression.count_ratio import CountRatio
from sojourn.stats.regression.cox import CoxFit, PartialLikelihood, fit_cox
from sojourn.stats.regression.risk_table import RiskTable
from sojourn.steps.models.drivers.design import Design, design_of
from sojourn.steps.models.drivers.samples import Sample
from sojourn.steps.support.covariates import Term

COX, RATE, WEIBULL_AFT, LOGNORMAL_AFT = "cox", "rate", "weibull_aft", "lognormal_aft"
_FAMILIES = {WEIBULL_AFT: WEIBULL, LOGNORMAL_AFT: LOGNORMAL}
#: The ratios in the two halves of the failures differ to a degree that matters if one is this many times the other.
_DRIFT_MATTERS = 1.25


@dataclass(frozen=True)
class Drift:
    """A term whose ratio is not the same throughout: the log of its ratio up to the time `until`, and after."""

    until: float
    early: Interval | None
    late: Interval | None


@dataclass
class Regressions:
    sample: Sample
    design: Design
    #: By method, each fit or why there is none.
    fits: dict[str, CoxFit | AftFit] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sample) -> "Regressions":
        """Raises `NoEstimate` if the sample has too few failures."""
        made = cls(sample, design := design_of(sample))
        for method in methods_of(sample):
            try:
                made.fits[method] = made._fit(method, design.columns)
            except NoEstimate as reason:
                made.missing[method] = str(reason)
        return made

    def _fit(self, method: str, columns: Floats, table: RiskTable | None = None) -> CoxFit | AftFit:
        sample, rows = self.sample, self.design.rows
        if not (columns.shape[1] or self.design.spared):
            raise NoEstimate("no covariate is left to fit")
        if method not in _FAMILIES:
            if not (table := table or sample.table):
                raise NoEstimate("it needs exact ages at failure")
            return fit_cox(table.counting(rows), columns, sample.unit)
        assert sample.lives is not None
        unit = None if sample.unit is None else sample.unit[rows]
        return fit_aft(_FAMILIES[method], replace(sample.lives, covariates=columns).where(rows), unit)

    @property
    def failures(self) -> int:
        """The number that the fits rest on."""
        return round(float(self.sample.failures @ self.design.rows))

    @property
    def deciding(self) -> str | None:
        """The method that the findings quote: one that assumes no distribution, or else the family that fits better."""
        others = [(fit.fit.log_likelihood, method) for method, fit in self.fits.items() if isinstance(fit, AftFit)]
        return next((method for method in (COX, RATE) if method in self.fits), max(others)[1] if others else None)

    @property
    def _cox(self) -> CoxFit | None:
        return next((fit for fit in self.fits.values() if isinstance(fit, CoxFit)), None)

    def p_values(self, fit: CoxFit | AftFit) -> Floats:
        """Of the design's terms. Wald's test makes too much of a few failures, so a level's counts check it."""
        n = len(self.design.terms)
        p_values = fit.errors.p_values(fit.coefficients)[:n]
        for place, term in enumerate(self.design.terms):
            variance, log_ratio = float(fit.errors.widened[place]) ** 2, float(fit.coefficients[place])
            if isinstance(fit, AftFit):
                shape = float(np.exp(fit.fit.theta[1]))
                variance, log_ratio = variance * shape**2, -log_ratio * shape
            if term.form == "category":
                others = sum(each.failures for each in self.design.terms if each.column == term.column)
                rest = max(self.failures - others, 0.5)
                lump = variance / (1 / term.failures + 1 / rest)
                counts = CountRatio(term.failures, term.failures * np.exp(-log_ratio), lump / rest, lump)
                p_values[place] = max(p_values[place], counts.p_value)
        return p_values

    def of_spared_level(self, term: Term) -> CountRatio | None:
        """A level with no failure, against what it would have had at the rate of the level that it is set against."""
        if not (fit := self._cox):
            return None
        sample, design = self.sample, self.design
        rows = design.spared[term] & (np.sum(list(design.spared.values()), axis=0) == 1)
        expected = sample.count * rows * fit.likelihood.expected_of_one(fit.coefficients)
        if (total := float(expected.sum())) < 1e-9:
            return None
        others = [place for place, each in enumerate(design.terms) if each.column == term.column]
        failures = sample.failures * design.rows * ~design.columns[:, others].any(axis=1)
        error = 1 / max(float(failures.sum()), 0.5)
        if sample.unit is not None:
            for each in (expected, failures):
                error += fit.errors.spread * float(np.sum((group_sums(sample.unit, each, 0) / each.sum()) ** 2))
        return CountRatio(0, total, error)

    def drift_p_values(self) -> Floats | None:
        fit = self._cox
        if not fit or not self.design.terms or len(fit.likelihood.table.time) < 3:
            return None
        return fit.likelihood.drift_tests(fit.coefficients, self.sample.unit)

    def drifts(self, p_values: Floats, alpha: float) -> dict[Term, Drift]:
        """The terms for which proportional hazards fails, allowing for their number."""
        assert self._cox
        if not len(failing := np.flatnonzero(holm(p_values) <= alpha)):
            return {}
        until, *tables = self._cox.likelihood.table.halves()
        halves: list[CoxFit | AftFit | None] = [None, None]
        for half, table in enumerate(tables):
            with suppress(NoEstimate):
                halves[half] = self._fit(COX, self.design.columns, table)
        found = {}
        for place in failing.tolist():
            term = self.design.terms[place]
            early, late = (f.errors.interval(place, float(f.coefficients[place])) if f else None for f in halves)
            if not (early and late) or abs(early.value - late.value) * term.reach >= np.log(_DRIFT_MATTERS):
                found[term] = Drift(until, early, late)
        return found

    def inflated(self, most: float) -> list[Term]:
        """The terms whose variance is raised more than `most` times by their likeness to other covariates."""
        count, columns = self.sample.count * self.design.rows, self.design.columns
        if len({term.column for term in self.design.terms}) < 2:
            return []
        centred = columns - count @ columns / count.sum()
        factors = inflation_factors((centred.T * count) @ centred)
        return [term for term, factor in zip(self.design.terms, factors, strict=True) if factor > most]

    def under_a_fuller_model(self, alpha: float) -> tuple[dict[tuple[str | None, str], float], Floats, Floats] | None:
        """Refit with what the model leaves out, if any of that is shown to matter.

        A bend in one number's effect, a rate that is not in proportion to size, or a change over the years can each
        pass for the effect of another term. Returns the p-value of each thing that may matter, by the column that it
        concerns and a clause; and the design's coefficients and p-values under the fuller model.
        """
        method, design, extra = self.deciding, self.design, self._left_out_of_the_model()
        if not (method and extra and design.terms):
            return None
        n, count = len(design.terms), self.sample.count * design.rows
        columns = np.column_stack([design.columns, *extra.values()])
        centred = columns - count @ columns / count.sum()
        gram = (centred.T * count) @ centred * self.failures / count.sum()
        variance = gram.diagonal()
        if self._cox:
            gram = PartialLikelihood(self._cox.likelihood.table, centred).evaluate(np.zeros(len(gram))).information
        redundant = {each.column for each in redundant_columns(gram, variance)}
        kept = [place for place in range(len(gram)) if place < n or place not in redundant]
        try:
            fit = self._fit(method, columns[:, kept])
        except NoEstimate:
            return None
        names = [list(extra)[place - n] for place in kept[n:]]
        p_values = holm(fit.errors.p_values(fit.coefficients)[n:])
        shown = {name: p for name, p in zip(names, p_values.tolist(), strict=True) if p <= 2 * alpha}
        return (shown, fit.coefficients[:n], self.p_values(fit)) if shown else None

    def _left_out_of_the_model(self) -> dict[tuple[str | None, str], Floats]:
        sample, design = self.sample, self.design
        extra: dict[tuple[str | None, str], Floats] = {}
        for term, column in zip(design.terms, design.columns.T, strict=True):
            if term.form != "category" and len(design.terms) > 1:
                squares = (column - column[design.rows].mean()) ** 2
                extra[term.column, f"the effect of “{term.column}” is not a straight line"] = squares
        if sample.table and np.ptp(sample.table.offset[design.rows]):
            extra[None, "failures are not in proportion to size and time"] = sample.table.offset
        if sample.new_at is not None and (dated := design.rows & ~np.isnan(sample.new_at)).any():
            new_at = np.where(dated, sample.new_at, sample.new_at[dated].mean())
            if np.ptp(new_at):
                extra[None, "units that were new at different dates differ at the same age"] = new_at
        return extra


def methods_of(sample: Sample) -> tuple[str, ...]:
    return (RATE,) if sample.lives is None else (COX, WEIBULL_AFT, LOGNORMAL_AFT)
