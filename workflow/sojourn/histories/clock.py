"""The clock of a log: its unit, its tick and its week. A log's own scale is seconds since 1970, or its numbers."""

import calendar
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from sojourn.errors import SpecKeyError, quoted, suggestion
from sojourn.histories.stratum import Clock
from sojourn.sources.times import DAY
from sojourn.spec.dataset import SECONDS, Dataset, calendar_unit, split_duration
from sojourn.spec.document import Key
from sojourn.stats.arrays import Floats

#: 5 January 1970 was a Monday.
_FIRST_MONDAY = 4 * DAY
_DATED_TICKS = (DAY, 3600.0, 900.0, 60.0, 1.0, 0.001)
_NUMERIC_TICKS = tuple(10.0**-digits for digits in range(7))
#: A few stray times of day must not make a log that is dated by day pass for a finely timed one.
_ON_THE_TICK = 0.8


def _seconds_in(name: str | None, key: Key) -> float:
    if unit := calendar_unit(name):
        return SECONDS[unit]
    raise SpecKeyError(key, f"{quoted(name)} is not a unit of the calendar. {suggestion(name or '', SECONDS)}")


def log_clock(dataset: Dataset, dated: bool) -> Clock:
    """The whole log's clock, with time 0 at the start of 1970. Each stratum moves that with `starting_before`."""
    if not dated:
        return Clock(dataset.time_unit)
    name = dataset.time_unit or "days"
    meter_unit = dataset.meter_unit or "meter units" if dataset.metered else None
    return Clock(calendar_unit(name), 0.0, _seconds_in(name, ("dataset", "time_unit")), meter_unit)


def starting_before(clock: Clock, earliest: float) -> Clock:
    """The clock with time 0 moved to the start of the Monday on or before `earliest`, if it is dated."""
    if not clock.dated:
        return clock
    return replace(clock, epoch=float(earliest - (earliest - _FIRST_MONDAY) % (7 * DAY)))


def downtime_factor(dataset: Dataset, clock: Clock) -> float:
    """What one unit of downtime is on the log's own scale."""
    if not dataset.downtime_unit or dataset.downtime_unit == clock.unit:
        return clock.seconds
    seconds = _seconds_in(dataset.downtime_unit, ("dataset", "downtime_unit"))
    if clock.dated:
        return seconds
    if not calendar_unit(clock.unit):
        raise SpecKeyError(
            ("dataset", "downtime_unit"), "to convert it, dataset.time_unit must be a calendar unit too."
        )
    return seconds / _seconds_in(clock.unit, ("dataset", "time_unit"))


def duration(written: str, clock: Clock, key: Key) -> float:
    """A written length of time, such as "7 days", on the log's own scale."""
    amount, name = split_duration(written)
    if name is None or (not clock.dated and name.casefold() == (clock.unit or "").casefold()):
        return amount * clock.seconds
    if clock.dated:
        return amount * _seconds_in(name, key)
    if not calendar_unit(clock.unit):
        raise SpecKeyError(key, "the times are plain numbers, so give a plain number here too.")
    return amount * _seconds_in(name, key) / _seconds_in(clock.unit, key)


def merging_reach(dataset: Dataset, clock: Clock) -> float:
    """`merge_within` on the log's own scale, with room for rounding. It is 0 if the spec has none."""
    within = dataset.merge_within
    return duration(within, clock, ("dataset", "merge_within")) * (1 + 1e-9) if within else 0.0


def time_before(end: float, written: str, clock: Clock) -> float:
    """The time that lies a written duration before `end`. Whole months and years are the calendar's."""
    amount, name = split_duration(written)
    months = amount * {"months": 1, "years": 12}.get(calendar_unit(name) or "", np.nan) if clock.dated else np.nan
    moment = datetime(1970, 1, 1) + timedelta(seconds=end if clock.dated else 0)
    if not months.is_integer() or months > 12 * (moment.year - 2):
        return end - duration(written, clock, ("window", "last"))
    year, month = divmod(moment.year * 12 + moment.month - 1 - int(months), 12)
    day = min(moment.day, calendar.monthrange(year, month + 1)[1])
    return end - (moment - moment.replace(year, month + 1, day)).total_seconds()


def tick_of(times: Floats, dated: bool) -> float:
    """The coarsest step on which nearly all the times fall, on the log's own scale; 0 if there is none."""
    distinct = np.unique(times)
    if not len(distinct):
        return DAY if dated else 0.0
    for tick in _DATED_TICKS if dated else _NUMERIC_TICKS:
        # Midnight in another time zone is still a whole day from the next.
        shift = np.median(distinct % tick) if dated and tick == DAY and len(distinct) > 2 else 0.0
        steps = (distinct - shift) / tick
        on_tick = np.abs(steps - np.round(steps)) < (1e-9 if tick > 1 else 1e-3 if dated else 1e-6)
        if on_tick.mean() >= _ON_THE_TICK and np.abs(steps).max() < 2**53:
            apart = np.diff(np.round(steps[on_tick]).astype(np.int64))
            return tick * max(int(np.gcd.reduce(apart)), 1) if len(apart) >= 10 else tick
    return 0.0


def week_of(clock: Clock, tick: float) -> float | None:
    """The week's length in the time unit. Whole numbers of days are taken to follow a calendar too."""
    if clock.dated:
        return 7 * DAY / clock.seconds
    return 7.0 if calendar_unit(clock.unit) == "days" and tick == 1 else None
