"""Tests of whether the colour that begins a sojourn bears on its length or on the colour that ends it.

`colour` has one entry for each event of the histories. Events of unknown colour take no part.
"""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, run_starts, slices
from sojourn.stats.assumptions.colour_stationarity import comparison_sets, table_test
from sojourn.stats.assumptions.dispersion import index_of_dispersion
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, chi_square_p, quadratic_form, too_few
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.survival.log_rank import compare_within_strata

_FEWEST_OF_A_COLOUR = 5
#: The most cells of the units' tables of transitions to hold at once.
_CELLS_AT_ONCE = 1 << 20


class Successions:
    """The sojourns that began with an event of known colour, and the tests on them."""

    def __init__(self, histories: Histories, colour: Ints) -> None:
        sojourns, coded = histories.sojourns, np.append(colour, UNKNOWN)
        kept = (before := coded.take(sojourns.opening)) != UNKNOWN
        self.unit, self.length, self.ended = sojourns.unit[kept], sojourns.length[kept], sojourns.ended[kept]
        #: The colours that began and ended each. That which ended it may be `UNKNOWN`, as it is if none did.
        self.before, self.after = before[kept], coded.take(sojourns.closing[kept])
        k = int(colour.max(initial=0)) + 1
        table = group_sums(self.before * (k + 1) + (self.after - UNKNOWN), None, k * (k + 1)).reshape(k, k + 1)
        #: The sojourns by the colour that began them and that which ended them. The last column is of the rest.
        self.table = np.roll(table, -1, axis=1)

    def intensity(self) -> TestResult:
        """The index of dispersion of the event rates that follow each colour, with Poisson processes as the null."""
        return index_of_dispersion(group_sums(self.before, self.ended, 0), group_sums(self.before, self.length, 0))

    def transitions(self) -> TestResult:
        """Pearson's test on the table of each event's colour by the colour of the event before it."""
        return table_test(self.table[:, :-1])

    def previous_colour(self) -> TestResult:
        """A log-rank test of length by previous colour, and a test of the transitions, with Holm's p-value over both.

        Both are stratified by unit where histories are long. The statistic is the chi-square of the one with the
        smaller p-value, which `note` names. Effects compare each colour with all the others.
        """
        parts = {"length": _length_test(self), "succession": _succession_test(self)}
        results = {name: result for name, result in parts.items() if result}
        if not results:
            raise NoEstimate(f"too few events: the test needs {_FEWEST_OF_A_COLOUR} sojourns after each of two colours")
        name = min(results, key=lambda part: results[part].p_value)
        n = max(result.n for result in results.values())
        return TestResult(
            results[name].statistic,
            min(1.0, len(results) * results[name].p_value),
            n,
            results[name].df,
            too_few(n, 20, "sojourns that begin with a known colour"),
            tuple(effect for result in results.values() for effect in result.effects),
            name,
        )


def _length_test(successions: Successions) -> TestResult | None:
    sizes = successions.table.sum(axis=1)
    tested = sizes >= _FEWEST_OF_A_COLOUR
    if tested.sum() < 2:
        return None
    kept = tested.take(successions.before) if sizes[~tested].any() else slice(None)
    among, group = comparison_sets(successions.unit[kept]), (np.cumsum(tested) - 1).take(successions.before[kept])
    statistic, df, ratios = compare_within_strata(among, successions.length[kept], successions.ended[kept], group)
    if not df:
        return None
    codes = np.flatnonzero(tested).tolist()
    effects = tuple(Effect("hazard_ratio", size, colour=code) for code, size in zip(codes, ratios, strict=True) if size)
    return TestResult(statistic, chi_square_p(statistic, df), int(sizes @ tested), df, effects=effects)


def _fold_rare(sizes: Floats) -> Ints:
    """A class for each colour, the rarest sharing one until every cell of the table expects a pair or more."""
    order = np.argsort(sizes, kind="stable")
    enough = np.sqrt(sizes.sum())
    rare = int(np.sum(sizes < enough))
    if rare and 0 < sizes[order[:rare]].sum() < enough:
        rare += 1
    classes = np.arange(len(sizes))
    classes[order[:rare]] = len(sizes)
    return classes


def _tables(successions: Successions, coded: Ints, k: int) -> Iterator[Floats]:
    """The comparison sets' tables of transitions between classes, some at a time. A set needs two pairs."""
    known = successions.after != UNKNOWN
    cell = coded.take(successions.before[known]) * k + coded.take(successions.after[known])
    among = np.cumsum(run_starts(comparison_sets(successions.unit[known]))) - 1
    for some in slices(among[-1] + 1, max(_CELLS_AT_ONCE // k**2, 1)):
        own = slice(*np.searchsorted(among, [some.start, some.stop]))
        sets = among[own] - some.start
        tables = group_sums(sets * k**2 + cell[own], None, (sets[-1] + 1) * k**2).reshape(-1, k, k)
        yield tables[tables.sum(axis=(1, 2)) > 1]


def _succession_test(successions: Successions) -> TestResult | None:
    """The Cochran-Mantel-Haenszel test of general association, centred on the mean of a permuted sequence."""
    pooled = successions.table[:, :-1]
    if not pooled.any():
        return None
    sizes = (pooled.sum(axis=0) + pooled.sum(axis=1)) / 2
    classes = _fold_rare(sizes)
    labels = np.unique(classes[sizes > 0])
    k = len(labels)
    if k < 2:
        return None
    identity = np.eye(k)

    def multinomial(shares: Floats) -> Floats:
        return (shares[:, :, None] * (identity - shares[:, None, :])).reshape(len(shares), k * k)

    excess, covariance, margins = np.zeros((k, k)), np.zeros((k * k, k * k)), []
    for table in _tables(successions, np.searchsorted(labels, classes), k):
        n = table.sum(axis=(1, 2))
        rows, columns = table.sum(axis=2) / n[:, None], table.sum(axis=1) / n[:, None]
        # An event cannot follow itself, so a shuffled sequence repeats a colour a little less than a table would.
        repeats = (n / (n + 1)) @ multinomial((rows + columns) / 2)
        excess += table.sum(axis=0) - (rows.T * n) @ columns + repeats.reshape(k, k)
        covariance += (multinomial(rows).T * (n**2 / (n - 1))) @ multinomial(columns)
        margins.append((n, rows, columns))
    n, rows, columns = map(np.concatenate, zip(*margins, strict=True))
    covariance = covariance.reshape(k, k, k, k).transpose(0, 2, 1, 3).reshape(k * k, -1)
    statistic, df = quadratic_form(excess.ravel(), covariance)
    if not df:
        return None

    # The Mantel-Haenszel difference between a colour's share after itself and after the other colours.
    weights = n[:, None] * rows * (1 - rows)
    weight = np.maximum(weights.sum(axis=0), 1e-300)
    value = excess.diagonal() / weight
    # The variance if the difference is as estimated; that under the null where it is larger.
    same, other = np.clip([columns + value * (1 - rows), columns - value * rows], 0, 1)
    variance = np.sum(weights * ((1 - rows) * same * (1 - same) + rows * other * (1 - other)), axis=0)
    se = np.sqrt(np.maximum(variance, covariance.diagonal()[:: k + 1])) / weight
    effects = tuple(
        Effect("repeat_excess", Interval.symmetric(float(value[i]), float(se[i])).clipped(-1, 1), colour=int(labels[i]))
        for i in np.flatnonzero((labels < len(classes)) & weights.any(axis=0))
    )
    return TestResult(statistic, chi_square_p(statistic, df), int(pooled.sum()), df, effects=effects)
