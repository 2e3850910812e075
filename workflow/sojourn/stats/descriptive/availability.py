"""How long stops last, and the share of the time for which units are fit to run."""

from dataclasses import replace

import numpy as np

from sojourn.stats.arrays import Ints, run_starts, running_maximum, search
from sojourn.stats.descriptive.batch_means import NO_UNITS, Amounts, WindowBatches, amount_rates
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval
from sojourn.stats.stoppages import Stoppages


def longest_jobs(jobs: Amounts, n_events: int) -> Amounts:
    """One entry for each event and kind. The jobs of one stop are taken to run side by side."""
    if np.bincount(jobs.event, minlength=n_events).max(initial=0) <= 1:
        return jobs
    cell, which = np.unique(jobs.event * jobs.n_kinds + jobs.kind, return_inverse=True)
    longest = np.zeros(len(cell))
    np.maximum.at(longest, which, jobs.size)
    return Amounts(cell // jobs.n_kinds, longest, cell % jobs.n_kinds, jobs.n_kinds)


def whole_stops(histories: Histories, stops: Amounts) -> Amounts:
    """Where downtime stops the clock, a stop lasts until the clock runs again, even if a later job prolonged it."""
    down = histories.downtime
    if not len(down):
        return stops
    unit, time = histories.unit[stops.event], histories.time[stops.event]
    last = search(down.unit, down.begin, unit, time, right=True) - 1
    return replace(
        stops, size=np.maximum(stops.size, np.where((last >= 0) & (down.unit[last] == unit), down.end[last] - time, 0))
    )


def time_lost(histories: Histories, stops: Amounts) -> Amounts:
    """What each stop took from its unit's window: not what an earlier stop or a planned outage had taken already.

    `stops` has at most one entry an event, all of one kind.
    """
    order = np.argsort(stops.event, kind="stable")
    event = stops.event[order]
    unit, time = histories.unit[event], histories.time[event]
    reach = running_maximum(unit, np.minimum(time + stops.size[order], histories.end[unit]))
    begin = np.where(run_starts(unit), time, np.maximum(time, np.roll(reach, 1)))
    planned = histories.outages.elapsed(unit, reach) - histories.outages.elapsed(unit, begin)
    return Amounts(event, np.maximum(reach - begin - planned, 0), stops.kind)


def on_duty(histories: Histories) -> Histories:
    """The same histories on the calendar, with a clock that stops for planned outages alone."""
    return replace(histories, downtime=Stoppages(), meter=None) if len(histories.downtime) else histories.unmetered


def availabilities(windows: WindowBatches, lost: Amounts, units: Ints = NO_UNITS) -> list[Interval | None]:
    """1 - time lost / time watched outside planned outages: of the fleet, and then of each of `units`."""
    windows = windows if (duty := on_duty(windows.histories)) is windows.histories else WindowBatches(duty)

    def complement(down: Interval) -> Interval:
        lower, upper = (None if limit is None else 1 - limit for limit in (down.upper, down.lower))
        return Interval(1 - down.value, None, lower, upper).clipped(0, 1)

    return [down and complement(down) for down in amount_rates(windows, lost, units, opening=True)]
