"""Tests of whether the mix of colours changes over calendar time.

`colour` has one entry for each event of the histories. Events of unknown colour take no part.
"""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, chi_square_p, student_quantile
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.stats.resampling.monte_carlo import consecutive_blocks

_FEWEST_OF_A_COLOUR = 8
_FEWEST_RUNS = 5


def table_test(table: Floats) -> TestResult:
    """Pearson's test of a two-way table, without its empty rows and columns. For 2 x 2 the statistic is |z|."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        raise NoEstimate("the table has only one row or one colour")
    (rows, columns), n = table.shape, int(table.sum())
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / n
    statistic, df = float(np.sum((table - expected) ** 2 / expected)), (rows - 1) * (columns - 1)
    doubt = "too few events of some colour: a cell of the table expects less than one" if expected.min() < 1 else None
    if df == 1:
        return TestResult(np.sqrt(statistic), chi_square_p(statistic, 1), n, doubt=doubt)
    return TestResult(statistic, chi_square_p(statistic, df), n, df, doubt)


def halves(histories: Histories, colour: Ints) -> TestResult:
    """Pearson's test of the colours' shares in the two halves of the calendar. Runs of one colour inflate it."""
    middle, width = (histories.start.min() + histories.end.max()) / 2, int(colour.max(initial=0)) + 1 - UNKNOWN
    table = group_sums((histories.time > middle) * width + (colour - UNKNOWN), None, 2 * width)
    return table_test(table.reshape(2, width)[:, 1:])


def mostly_long(sizes: Ints) -> bool:
    """Whether most entries lie in long histories, for units of these sizes."""
    return bool(2 * sizes[sizes >= 10].sum() >= sizes.sum())


def comparison_sets(unit: Ints) -> Ints:
    """The strata for a test: the units where most entries lie in long histories, and otherwise one for the fleet."""
    return unit if mostly_long(np.bincount(unit)) else np.zeros_like(unit)


def share_drift(histories: Histories, colour: Ints) -> TestResult:
    """Regress each colour's share on calendar time, with a cluster-robust variance over blocks of events.

    Long histories are each centred on themselves, so units may differ in mix. The statistic is the largest
    |t|, and the p-value is Bonferroni's over the colours. Effects are the change in share over a typical window.
    """
    unit, time = histories.unit, histories.time
    if not (known := colour != UNKNOWN).all():
        unit, time, colour = unit[known], time[known], colour[known]
    sizes = np.bincount(colour)
    tested = np.flatnonzero(np.minimum(sizes, len(colour) - sizes) >= _FEWEST_OF_A_COLOUR)
    if not len(tested):
        raise NoEstimate(f"too few events: the test needs {_FEWEST_OF_A_COLOUR} of a colour and as many of others")
    length = int(min(max(np.sqrt(len(unit)) * 0.6, 2), 200))
    sets, blocks = Segments(comparison_sets(unit)), Segments(consecutive_blocks(unit, length))
    centred = sets.centred(time)
    if np.abs(centred).max() <= 1e-9 * max(histories.time.max(), -histories.time.min()):
        raise NoEstimate("all the events fall at one time")
    # Sums over each block, with time in units of a typical window.
    centred /= np.sqrt(12 * (centred @ centred) / len(unit))
    weight, off_centre = blocks.sums(centred**2), blocks.sums(centred) ** 2 / sets.each(sets.size)[blocks.first]
    products = np.array([blocks.sums(centred * sets.centred(colour == code)) for code in tested])
    leverage = weight / weight.sum() + off_centre / np.maximum(weight, 1e-300)
    df = weight.sum() ** 2 / np.sum(weight**2) - 1
    if len(weight) < _FEWEST_RUNS or df < 2:
        raise NoEstimate("too few events are spread over the window")

    slopes = products.sum(axis=1) / weight.sum()
    errors = np.sqrt((products - slopes[:, None] * weight) ** 2 @ (1 / np.maximum(1 - leverage, 0.1))) / weight.sum()
    drifts = dict(zip(tested.tolist(), zip(slopes.tolist(), errors.tolist(), strict=True), strict=True))
    ratios = [abs(slope) / se for slope, se in drifts.values() if se > 1e-12]
    if not ratios:
        raise NoEstimate("no unit has events of more than one colour")
    # Two colours that make up the whole mirror each other, and are one test.
    tests = 1 if np.count_nonzero(sizes) == 2 else len(ratios)
    effects = tuple(
        Effect("share_drift", Interval.symmetric(slope, se, student_quantile(df)).clipped(-1, 1), colour=code)
        for code, (slope, se) in drifts.items()
    )
    p_value = tests * 2 * float(scipy.special.stdtr(df, -max(ratios)))
    return TestResult(max(ratios), min(1.0, p_value), len(colour), df, effects=effects)
