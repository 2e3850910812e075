"""Logs whose rows are counts or events of a week, a month, a quarter or a year. Times here are seconds since 1970."""

from dataclasses import dataclass

import numpy as np

from sojourn.sources.dates import DAY
from sojourn.stats.arrays import Floats

_MONTHS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
_FEWEST_MONTHS, _FEWEST_WEEKS = 3, 6


@dataclass(frozen=True)
class Tally:
    """The period for which each row gives a count."""

    name: str
    #: Its length in months, or 0 for a week, and the months by which it begins before that of its row's date.
    months: int = 0
    lead: int = 0

    @classmethod
    def named(cls, period: str) -> "Tally":
        return cls(period, next((months for months, name in _MONTHS.items() if name == period), 0))

    @classmethod
    def of(cls, time: Floats) -> "Tally | None":
        """From the rows' dates: all on one day of the month, all at a month's end, or all whole weeks apart."""
        distinct = np.unique(time[~np.isnan(time)])
        if len(distinct) < _FEWEST_MONTHS or np.any(distinct % DAY):
            return None
        days = (distinct // DAY).astype(np.int64).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        at_ends = bool(np.all((days + np.timedelta64(1, "D")).astype("datetime64[M]") != months))
        if at_ends or not np.ptp((days - months).astype(np.int64)):
            step = int(np.gcd.reduce(np.diff(months).astype(np.int64)))
            return cls(_MONTHS[step], step, (step - 1) * at_ends) if step in _MONTHS else None
        weekly = len(days) >= _FEWEST_WEEKS and np.gcd.reduce(np.diff(days).astype(np.int64)) == 7
        return cls("week") if weekly else None

    def begins(self, time: Floats) -> Floats:
        return self._month(time, -self.lead) if self.months else time

    def ends(self, time: Floats) -> Floats:
        """The last second of each row's period."""
        return (self._month(time, self.months - self.lead) if self.months else time + 7 * DAY) - 1

    @staticmethod
    def _month(time: Floats, later: int) -> Floats:
        month = np.nan_to_num(time).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
        moved = (month + np.timedelta64(later, "M")).astype("datetime64[s]").astype(float)
        return np.where(np.isnan(time), np.nan, moved)
