"""Which units joined after a log began, or left before it ended, judged by their silence at either end."""

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments
from sojourn.stats.log_keeping.gaps import burstiness

#: The prior chance that a unit joined or left, where the fleet does not show that many did.
_RARELY = 1e-3
#: With fewer events a unit than this, absences cannot be told from units that merely differ in rate.
_EVENTS_TO_SHOW_A_SHARE = 3
#: The bounds on the shape of the gamma distribution of the units' rates.
_LEAST_SHAPE, _MOST_SHAPE = 0.5, 10.0
#: An absence is this many times as long as any gap of the unit's own.
_OVER_LONGEST_GAP = 1.5


def absences(unit: Ints, time: Floats, start: Floats, end: Floats, lull: float) -> tuple[Flags, Flags]:
    """Flags the units that joined late, and those that left early.

    Time is measured in the fleet's own events, so that a trend, a season or a shutdown that all units share is no
    absence. On that clock each unit is a Poisson process with a gamma rate, and bursts weaken its evidence. The Bayes
    factor for having joined at some moment before its first event is set against the share of the fleet that did so,
    which is estimated by EM. A silence that is little evidence alone thus counts where many units show one.

    Parameters
    ----------
    unit, time : one entry an event, sorted by unit and time, with no repeats.
    start, end : for each unit, the span in which it may have been watched. One with no event is never flagged.
    lull : the length of silence that is never an absence.
    """
    joined, left = np.zeros(len(start), dtype=bool), np.zeros(len(start), dtype=bool)
    units = Segments(unit)
    if len(units) < 2:
        return joined, left
    seen = unit[units.first]
    start, end, first, last = start[seen], end[seen], time[units.first], time[units.first + units.size - 1]
    gaps = np.r_[0, np.diff(time)]
    gaps[units.first] = 0
    longest = np.maximum(_OVER_LONGEST_GAP * np.maximum.reduceat(gaps, units.first), lull)
    long = np.array([first - start > longest, end - last > longest])
    if not long.any():
        return joined, left

    events, absent = units.size / burstiness(unit, time), np.zeros(long.shape, dtype=bool)
    moments, count = np.unique(time, return_counts=True)
    for _ in range(3):
        low, high = np.where(absent[0], first, start), np.where(absent[1], last, end)
        clock = _fleet_clock(moments, count, low, high, np.array([start, first, last, end]))
        watched = np.maximum(np.where(absent[1], clock[2], clock[3]) - np.where(absent[0], clock[1], clock[0]), 0)
        rate = events.sum() / max(watched.sum(), 1e-9)
        spread = np.sum((events - rate * watched) ** 2 - events) / max(np.sum((rate * watched) ** 2), 1e-9)
        shape = float(np.clip(1 / max(spread, 1e-9), _LEAST_SHAPE, _MOST_SHAPE))
        # Each end is judged over the unit's time up to the other end, as that was last found.
        reach = (np.where(absent[1], clock[2], clock[3]) - clock[0], clock[3] - np.where(absent[0], clock[1], clock[0]))
        for side, silence in enumerate((clock[1] - clock[0], clock[3] - clock[2])):
            factor = _bayes_factor(silence, reach[side] + shape / rate, events + shape)
            share = _share(factor) if events.mean() >= _EVENTS_TO_SHOW_A_SHARE else _RARELY
            absent[side] = long[side] & (share * factor > 1 - share)
        if not absent.any():
            break
    joined[seen], left[seen] = absent
    return joined, left


def _fleet_clock(moments: Floats, count: Ints, low: Floats, high: Floats, at: Floats) -> Floats:
    """The events so far for each unit in service, scaled to run from 0 to 1, at the times `at`."""
    serving = np.searchsorted(np.sort(low), moments, "right") - np.searchsorted(np.sort(high), moments)
    step = count / np.maximum(serving, 1)
    return np.asarray(np.interp(at, moments, np.cumsum(step) - step / 2) / step.sum())


def _bayes_factor(silence: Floats, reach: Floats, power: Floats) -> Floats:
    """The mean of (reach / (reach - s)) ^ power over an absence s that is uniform on (0, 1), up to the silence."""
    log_ratio = -np.log1p(-np.minimum(silence / reach, 1 - 1e-9))
    power = np.maximum(power - 1, 1e-6)
    return np.asarray(reach * np.expm1(np.minimum(power * log_ratio, 200)) / power)


def _share(factor: Floats) -> float:
    """The share of units with an absence, by EM. One unit without is added, so that a fleet of two cannot show much."""
    share = 0.1
    for _ in range(40):
        share = float(np.sum(share * factor / (1 - share + share * factor)) / (len(factor) + 1))
    return max(share, _RARELY)
