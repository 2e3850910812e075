"""The mean cumulative function: the expected number of events on one unit by each age."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, run_starts
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Curve, NoEstimate, student_quantile

#: With fewer units, their spread is too uncertain to set an interval alone.
FEWEST_UNITS_FOR_SPREAD = 5
_MANY_MARKS = 500


class _Edges:
    """The starts or the ends of the units' windows, against the ages of the events."""

    def __init__(self, edges: Floats, placed: Callable[[Floats], Ints]) -> None:
        ordered = np.sort(edges)
        distinct = np.flatnonzero(run_starts(ordered))
        self._own, self._passed = ordered[distinct].searchsorted(edges), placed(ordered[distinct])
        #: For each event, the units whose edge comes before it.
        self.units_passed = np.append(distinct, len(edges))[self._passed]

    def sum_up_to(self, values: Floats) -> Floats:
        """For each unit, the sum over the events at or before its edge."""
        return group_sums(self._passed, values, len(self._own)).cumsum()[self._own]


def mean_cumulative(histories: Histories, at: Floats, chosen: Flags | None = None) -> Curve:
    """Nelson's estimate of the mean cumulative function, with Lawless & Nadeau's robust standard error.

    Parameters
    ----------
    histories : the units' events. A unit counts only at the ages at which it was observed.
    at : a numpy array of the ages at which to evaluate the curve.
    chosen : True for each event that is to count; by default all.

    Returns
    -------
    Curve whose limits are symmetric on the log scale, with Student's t over the units. With fewer than five units they
        are no narrower than a Poisson process's, and with one the standard error is a Poisson process's.

    Raises
    ------
    NoEstimate : if no unit was observed for any length of time.
    """
    ages = histories.operating
    watched = histories.exposure > 0
    if not watched.any():
        raise NoEstimate("no unit was watched for any length of time")
    event = histories.counted if chosen is None else histories.counted & chosen
    time, unit = ages.time[event], histories.unit[event]
    ages_read, place = (at, slice(None)) if np.all(at[1:] > at[:-1]) else np.unique(at, return_inverse=True)
    order = cache(time.argsort)

    def placed(marks: Floats) -> Ints:
        """For each event, the sorted `marks` before it. With many marks it is quicker to sort the events."""
        if len(marks) < _MANY_MARKS:
            return marks.searchsorted(time)
        before = np.empty(len(time), dtype=np.int64)
        before[order()] = np.bincount(
            time[order()].searchsorted(marks, side="right"), minlength=len(time) + 1
        ).cumsum()[:-1]
        return before

    starts, ends = (_Edges(edges[watched], placed) for edges in (ages.start, ages.end))
    step = 1 / (starts.units_passed - ends.units_passed)
    square, reached = step * step, placed(ages_read)

    def running(index: Ints, values: Floats | None) -> Floats:
        return group_sums(index, values, len(ages_read) + 1).cumsum()[:-1][place]

    value, poisson = running(reached, step), running(reached, square)
    # A unit's influence is its own steps less its share of the steps taken while it was watched. For a unit under
    # watch that is its `level` less `poisson`, so running sums of the levels and their squares serve for every age.
    own = np.append(0, step.cumsum())
    bounds = unit.searchsorted(np.arange(histories.n_units + 1))
    opening, before = starts.sum_up_to(square), own[bounds[:-1]]
    closing = opening + (own[bounds[1:]] - before)[watched]
    before[watched] -= opening
    level = own[1:] - before[unit]
    joins, leaves = (ages_read.searchsorted(edges[watched]) for edges in (ages.start, ages.end))
    squares = running(reached, step * (2 * level - step)) + running(joins, opening**2)
    levels = value + running(joins, opening) - running(leaves, closing)
    robust = squares - running(leaves, closing**2 - (closing - ends.sum_up_to(square)) ** 2)
    robust += poisson * (poisson * (running(joins, None) - running(leaves, None)) - 2 * levels)
    # Units that are all alike leave nothing but rounding error.
    robust[robust < 1e-13 * squares] = 0

    n = len(opening)
    se = np.sqrt(robust if n > 1 else poisson)
    if n >= FEWEST_UNITS_FOR_SPREAD:
        margin = student_quantile(n - 1) * se * np.sqrt(n / (n - 1))
    else:
        margin = current_level().z * np.sqrt(np.maximum(robust * n / max(n - 1, 1), poisson))
    factor = np.exp(np.divide(margin, value, out=np.zeros(len(at)), where=value > 0))
    return Curve(at, value, se, value / factor, value * factor)
