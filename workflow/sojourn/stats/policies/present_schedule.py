"""The schedule that a log's planned changes keep to, if any, and what it costs."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.log_keeping.schedules import scheduled_interval
from sojourn.stats.policies.age_replacement import Costs, Hazard, Life, cost_rate
from sojourn.stats.policies.block_replacement import block_cost_rate

_FEWEST_CHANGES, _FEWEST_AFTER_FAILURES = 8, 3
#: Changes are made at a set age if the quartiles of their ages lie within this ratio, and a failure resets the count.
_SET_AGE, _RESET = 1.22, 0.85
_SHARES = (np.arange(9) + 0.5) / 9


@dataclass(frozen=True)
class Schedule:
    """Changes that go by a rule, and so say nothing of how near a part was to failing."""

    #: They come at a set age. Otherwise they come at set intervals, whatever the age.
    by_age: bool
    #: Nine quantiles of that age or interval, on the clock of the lives.
    lengths: Floats
    #: Where a meter gives the lives but the changes go by dates, their interval on the calendar.
    on_calendar: float | None = None

    @property
    def usual(self) -> float:
        return float(np.median(self.lengths))

    def cost_rate(self, life: Life, hazard: Hazard, costs: Costs) -> Floats:
        """Under `hazard`, which is that of `life` or stands for its draws."""
        if self.by_age:
            return cost_rate(life, costs, np.array([self.usual]), hazard)[..., 0]
        return block_cost_rate(hazard, costs, self.lengths, drawn=hazard is not life.hazard)


def present_schedule(
    place: Ints, time: Floats, use: Floats, age: Floats, after_failure: Flags, tick: float
) -> Schedule | None:
    """Look for a rule among planned changes. None if they keep to none, as when they follow inspections.

    Parameters
    ----------
    place, time, use : where each change was made, and when by the calendar and by the unit's operating clock. They are
        sorted by place and time.
    age : that of the part taken out, or NaN if it is not known.
    after_failure : that part had been fitted after a failure.
    tick : the calendar's.
    """
    known = ~np.isnan(age)
    if known.sum() >= _FEWEST_CHANGES and (known & after_failure).sum() >= _FEWEST_AFTER_FAILURES:
        low, usual, high = np.quantile(age[known], [0.25, 0.5, 0.75])
        if high <= _SET_AGE * low and np.median(age[known & after_failure]) >= _RESET * usual:
            return Schedule(True, np.quantile(age[known], _SHARES))
    follows = (np.diff(place) == 0) & (np.diff(use) > 0)
    if not follows.any():
        return None
    days, gaps = np.diff(time)[follows], np.diff(use)[follows]
    by_dates, by_use = (
        scheduled_interval(place, time, tick),
        scheduled_interval(place, use, tick * gaps.sum() / days.sum()),
    )
    if not (by_dates or by_use):
        return None
    dated = by_dates and _spread(days) < _spread(gaps) / 2 - 1e-6
    return Schedule(False, np.quantile(gaps, _SHARES), by_dates if dated else None)


def _spread(gaps: Floats) -> float:
    return float(np.ptp(np.log(np.quantile(gaps, [0.25, 0.75]))))
