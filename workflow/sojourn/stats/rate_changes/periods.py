"""A log as counts in periods, in a form that compares each unit only with itself."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, quotient, renumbered
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate

#: Units are in one cohort if their windows begin in the same one of this many parts of the span, and end in the same.
_COHORT_PARTS = 16


@dataclass(frozen=True)
class Calendar:
    """Relates a log's times to dates: time 0 in days since 1970, and the days in one unit of time."""

    epoch: float
    unit: float

    def days(self, time: Floats | float) -> Floats:
        return np.asarray(self.epoch + np.multiply(time, self.unit))

    def months(self, first: float, last: float, tick: float) -> tuple[Floats, Ints]:
        """The edges of the months that the times reach into, and each month's place in the year from 0.

        A period includes its upper edge, so each edge is the last tick of its month.
        """
        ends = np.floor(self.days(np.array([first, last])) + 1e-9).astype(np.int64)
        low, high = ends.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        months = np.arange(low, high + 2)
        days = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
        return (days - self.epoch - np.clip(tick * self.unit, 1e-6, 1)) / self.unit, months[:-1] % 12


@dataclass(frozen=True)
class PeriodCounts:
    """The events in each period, and how they would be spread if every unit kept to its own average rate.

    Conditioning on each unit's total removes its rate. Units with much the same window are pooled into a cohort.
    """

    edges: Floats
    counts: Floats
    #: For each cohort: its events, and the share of them that a steady rate would put in each period.
    totals: Floats
    shares: Floats
    #: The least time for which a new rate must hold to count as a step: two weeks, so that a holiday is none.
    lasting: float = 0.0

    @classmethod
    def of(cls, histories: Histories, edges: Floats) -> "PeriodCounts":
        """`edges` must span every window. Events that open or close a window are left out."""
        inside, periods = histories.interior, len(edges) - 1
        events = group_sums(histories.unit[inside], None, histories.n_units)
        if not events.any():
            raise NoEstimate("no event lies inside a window")
        parts = [
            np.round((edge - edges[0]) / (edges[-1] - edges[0]) * _COHORT_PARTS).astype(np.int64)
            for edge in (histories.start, histories.end)
        ]
        cohort = renumbered(parts[0] * (_COHORT_PARTS + 1) + parts[1])[1]
        expected = time_watched(histories, edges, quotient(events, histories.exposure), cohort)
        totals = group_sums(cohort, events, len(expected))
        slack = 1e-10 * float(edges[-1] - edges[0])
        counts = group_sums(np.searchsorted(edges[1:-1] + slack, histories.time[inside]), None, periods)
        expected = expected[totals > 0] + 1e-12
        return cls(
            edges, counts, totals[totals > 0], expected / expected.sum(axis=1, keepdims=True), 2 * (histories.week or 0)
        )

    @property
    def n(self) -> float:
        return float(self.totals.sum())

    @property
    def position(self) -> Floats:
        """The middle of each period, as a share of the whole span."""
        return np.asarray(((self.edges[1:] + self.edges[:-1]) / 2 - self.edges[0]) / (self.edges[-1] - self.edges[0]))

    def expected(self, rate: Floats | float = 1.0) -> Floats:
        """The events in each period if the rate follows this course, which may have a row for each of several."""
        rate = rate * np.ones(len(self.counts))
        return np.asarray(rate * ((self.totals / (rate @ self.shares.T)) @ self.shares))

    def log_likelihood(self, counts: Floats, log_rate: Floats) -> Floats:
        """The gain over a steady rate."""
        return np.asarray((counts * log_rate).sum(axis=-1) - np.log(np.exp(log_rate) @ self.shares.T) @ self.totals)

    def scaled(self, factor: Floats) -> "PeriodCounts":
        """The same, with a known factor on each period's rate taken as part of being steady."""
        shares = self.shares * factor
        return replace(self, shares=shares / shares.sum(axis=1, keepdims=True))


def period_edges(histories: Histories, first: float, last: float, periods: int) -> Floats:
    """About that many equal periods back from `last`, in whole weeks or ticks. The first takes what is left over."""
    width = (last - first) / periods
    step = histories.week if histories.week and width >= 2 * histories.week else histories.resolution
    if step:
        width = max(np.floor(width / step + 0.5 + 1e-6), 1) * step
    periods = max(int((last - first) / width + 0.5 + 1e-6), 1)
    return np.concatenate([[first], last - width * np.arange(periods - 1, -1, -1)])


def time_watched(histories: Histories, edges: Floats, weight: Floats, group: Ints | None = None) -> Floats:
    """The weighted operating time in each period, with a row for each group of units."""
    group = np.zeros(histories.n_units, dtype=np.int64) if group is None else group
    unit, time, change = _changes_of_pace(histories)
    change = change * weight[unit]
    n, period, width = len(edges) - 1, np.searchsorted(edges[1:-1], time), np.diff(edges)
    joined, partial = (
        group_sums(group[unit] * n + period, amount, (int(group.max()) + 1) * n).reshape(-1, n)
        for amount in (change, change * (edges[period + 1] - time))
    )
    watched = partial + (np.cumsum(joined, axis=1) - joined) * width
    return np.where(watched > 1e-9 * width * weight.max() * histories.pace, watched, 0)


def _changes_of_pace(histories: Histories) -> tuple[Ints, Floats, Floats]:
    """Each unit and time at which operating time begins to run at another pace, and by how much."""
    units, still = np.arange(histories.n_units), histories.stoppages
    if meter := histories.meter:
        unit, time = np.r_[units, meter.unit, units], np.r_[histories.start, meter.time, histories.end]
        change = np.r_[meter.before, meter.changes_of_pace(), -meter.after]
    else:
        unit, time = (
            np.r_[units, still.unit, units, still.unit],
            np.r_[histories.start, still.end, histories.end, still.begin],
        )
        change = np.repeat([1.0, -1.0], len(time) // 2)
    return unit, np.clip(time, histories.start[unit], histories.end[unit]), change
