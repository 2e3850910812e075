"""Who was at risk at each failure, for lives and for repairable units alike."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, run_starts
from sojourn.stats.lifetimes import TIE, Lifetimes, new_ages


@dataclass(frozen=True)
class RiskTable:
    """Rows that are each at risk over a range [joins, leaves) of the distinct failure times, and their failures."""

    time: Floats
    joins: Ints
    leaves: Ints
    #: The items that each row stands for, and the log of what multiplies their hazard.
    count: Floats
    offset: Floats
    #: An entry for each failure: its row, its index into `time`, and the items that it stands for.
    failed_row: Ints
    failed_at: Ints
    failed_count: Floats
    #: Tied failures are taken by Efron's method. Breslow's serves where one item can fail twice at one time.
    efron: bool = True

    @classmethod
    def of_lives(cls, lives: Lifetimes) -> "RiskTable":
        """Raises `NoEstimate` unless the ages at failure are exact."""
        sets, row = lives.risk_sets, np.flatnonzero(lives.failed)
        failures = row, sets.leaves[row] - 1, lives.count[row]
        return cls(sets.time, sets.joins, sets.leaves, lives.count, np.zeros(len(lives)), *failures)

    @classmethod
    def of_windows(cls, start: Floats, end: Floats, unit: Ints, time: Floats) -> "RiskTable":
        """A row for each unit, which stays at risk over (start, end] however often it fails (Andersen & Gill 1982).

        `unit` and `time` have an entry for each failure, sorted by unit and time. No time may be negative.
        """
        ordered = np.sort(time)
        distinct = ordered[new_ages(ordered)]

        def passed(times: Floats) -> Ints:
            return distinct.searchsorted(times * (1 + TIE), side="right")

        at, joins, n = passed(time) - 1, passed(start), len(start)
        # A failure within rounding error of its window's start must still find its unit at risk.
        np.minimum.at(joins, unit, at)
        once = bool(run_starts(unit, at).all())
        return cls(distinct, joins, passed(end), np.ones(n), np.zeros(n), unit, at, np.ones(len(unit)), once)

    @classmethod
    def of_totals(cls, events: Floats, exposure: Floats) -> "RiskTable":
        """One risk set that holds every unit, in which the partial likelihood is that of Poisson regression."""
        n, row = len(events), np.flatnonzero(events)
        ranges = np.zeros(n, dtype=np.int64), np.ones(n, dtype=np.int64)
        offset = np.log(np.where(exposure > 0, exposure, 1))
        return cls(np.ones(1), *ranges, (exposure > 0).astype(float), offset, row, 0 * row, events[row], efron=False)

    @property
    def failures(self) -> Floats:
        """The number of failures in each row."""
        return group_sums(self.failed_row, self.failed_count, len(self.count))

    def counting(self, rows: Flags) -> "RiskTable":
        """The same table, in which only these rows are at risk or fail."""
        return replace(self._with_failures(rows[self.failed_row]), count=self.count * rows)

    def halves(self) -> tuple[float, "RiskTable", "RiskTable"]:
        """The time by which half of the failures had come, and the tables of those up to it and of those after."""
        so_far = np.cumsum(group_sums(self.failed_at, self.failed_count, len(self.time)))
        middle = int(np.argmin(np.abs(so_far - so_far[-1] / 2)))
        early = self.failed_at <= middle
        return float(self.time[middle]), self._with_failures(early), self._with_failures(~early)

    def _with_failures(self, kept: Flags) -> "RiskTable":
        row, at, count = self.failed_row[kept], self.failed_at[kept], self.failed_count[kept]
        return replace(self, failed_row=row, failed_at=at, failed_count=count)
