"""Tell a meter's sound readings from stale, falling and mistyped ones, and bridge a meter that was replaced."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, group_sums, order_within, quotient, run_starts, search

#: What can be wrong with a reading. The first of a `replaced` meter is kept, and the others are passed over.
FAULTS = ("stale", "falling", "too_high", "replaced")
SOUND, STALE, FALLING, TOO_HIGH, REPLACED = range(-1, len(FAULTS))
#: A new meter is believed where the other explanation is more than this many mistyped readings.
_NEW_METER = 2.5
#: The most readings in a row that may be passed over.
_LONGEST_RUN = 6
#: A pace is possible up to this many times the unit's usual one, or a few times the fleet's own bursts if more.
_FASTEST, _BURSTS = 10.0, 4.0
#: A reading may be a little old, so each gap is allowed this share of a usual one more.
_LAG = 0.2
#: This many repeats at the end of a record, with no failure among them, show a unit that is parked.
_PARKED = 3
_FEWEST_STEPS = 3


@dataclass(frozen=True)
class Cleaned:
    """An entry for each reading."""

    #: `SOUND`, or an index into `FAULTS`.
    fault: Ints
    #: The unit's use so far, counted on across a new meter. It is NaN for a reading that is not used.
    use: Floats


@dataclass(frozen=True)
class Jobs:
    """A log's events, sorted by unit and time."""

    unit: Ints
    time: Floats
    failed: Flags

    def latest(self, unit: Ints, until: Floats, *, failures: bool = False) -> Floats:
        """The time of each unit's last job or failure up to `until`, or -inf."""
        owner, time = (each[self.failed] if failures else each for each in (self.unit, self.time))
        last = search(owner.astype(np.int64), time, unit, until, right=True) - 1
        return np.where(np.r_[owner, -1][last] == unit, np.r_[time, 0][last], -np.inf)


def clean_readings(unit: Ints, time: Floats, reading: Floats, jobs: Jobs) -> Cleaned:
    """Find the explanation of each unit's readings that needs the fewest faults.

    A reading that repeats the one before is stale if the unit had a job in between, and otherwise shows that it stood
    idle. So do several repeats that end a unit's record and follow its last failure, since a parked unit may still be
    inspected. Of the rest, the longest run is kept in which use rises at a possible pace. A lasting fall or leap is a
    new meter, across which the unit is taken to have kept its mean pace.

    Parameters
    ----------
    unit, time, reading : sorted by unit, then time, then reading.
    """
    runs = Segments(unit, reading)
    head, last = runs.first, runs.first + runs.size - 1
    fault, use = np.full(len(unit), SOUND), np.full(len(unit), np.nan)
    fault[head], use[head], pace = _of_distinct(unit[head], time[head], reading[head])

    final, for_ever = np.roll(run_starts(unit[head]), -1), np.full(len(head), 1e300)
    ran_until = np.maximum(jobs.latest(unit[head], for_ever, failures=True), time[head])
    parked = final & (runs.sums((time > runs.each(ran_until)) & run_starts(unit, time)) >= _PARKED)
    ran_until = np.where(parked, ran_until, time[head])
    idle = (parked | (jobs.latest(unit[head], np.where(final, for_ever, time[last])) <= time[head])) & ~np.isnan(
        use[head]
    )
    use[last[idle]] = (use[head] + pace[unit[head]] * (ran_until - time[head]))[idle]
    fault[(time > runs.each(time[head])) & (~runs.each(idle) | (time <= runs.each(ran_until)))] = STALE
    kept = np.flatnonzero(~np.isnan(use))
    use[kept[~run_starts(unit[kept], time[kept])]] = np.nan
    return Cleaned(fault, use)


def _medians(unit: Ints, values: Floats, n_units: int) -> Floats:
    """Each unit's median, or the fleet's if it has few values."""
    medians = np.full(n_units, np.median(values) if len(values) else np.inf)
    if len(values):
        units = Segments(unit)
        enough = units.size >= _FEWEST_STEPS
        own = values[order_within(unit, values)][units.first + (units.size - 1) // 2]
        medians[unit[units.first[enough]]] = own[enough]
    return medians


@dataclass(frozen=True)
class _Pace:
    """Each unit's usual pace and time between readings, and the multiple of that pace that any can reach."""

    usual: Floats
    spacing: Floats
    fastest: float

    @classmethod
    def of(cls, unit: Ints, time: Floats, reading: Floats) -> "_Pace":
        gap, gain, same = np.diff(time), np.diff(reading), np.diff(unit) == 0
        rising, falls = same & (gap > 0) & (gain > 0), same & (gain < 0)
        owner, n = unit[1:][rising], int(unit.max()) + 1
        pace = cls(_medians(owner, gain[rising] / gap[rising], n), _medians(owner, gap[rising], n), _FASTEST)
        # A leap next to a fall is a slip of the pen, and one that stands may be a burst of real use.
        stands = rising & ~np.r_[False, falls[:-1]] & ~np.r_[falls[1:], False]
        if not stands.any():
            return pace
        bursts = np.quantile(pace.relative(unit[1:][stands], gap[stands], gain[stands]), 0.95, method="lower")
        return cls(pace.usual, pace.spacing, max(_FASTEST, _BURSTS * float(bursts)))

    def relative(self, unit: Ints, gap: Floats, gain: Floats) -> Floats:
        """As a multiple of the usual pace."""
        return gain / (self.usual[unit] * (gap + _LAG * self.spacing[unit]))

    def possible(self, unit: Ints, gap: Floats, gain: Floats) -> Flags:
        return (gain >= 0) & (self.relative(unit, gap, gain) <= self.fastest)


def _of_distinct(unit: Ints, time: Floats, reading: Floats) -> tuple[Ints, Floats, Floats]:
    """The faults, the use and each unit's mean pace, for readings none of which repeats the one before."""
    pace, kept = _Pace.of(unit, time, reading), np.ones(len(unit), dtype=bool)
    odd = (np.diff(unit) == 0) & ~pace.possible(unit[1:], np.diff(time), np.diff(reading))
    if (suspect := np.isin(unit, unit[1:][odd])).any():
        kept[suspect] = _likeliest(unit[suspect], time[suspect], reading[suspect], pace)

    owner, gap, gain = unit[kept], np.diff(time[kept], prepend=0), np.diff(reading[kept], prepend=0)
    opens = run_starts(owner)
    replaced = ~opens & ~pace.possible(owner, gap, gain)
    read = ~opens & ~replaced
    gained, taken = (group_sums(owner[read], each[read], len(pace.usual)) for each in (gain, gap))
    mean = quotient(gained, taken)
    mean = np.where(mean > 0, mean, np.nan_to_num(pace.usual, posinf=0))
    lost, units = np.cumsum(np.where(replaced, mean[owner] * gap - gain, 0)), Segments(owner)
    use = np.full(len(unit), np.nan)
    use[kept] = reading[kept] + (lost - units.each(lost[units.first]))

    earlier = np.maximum.accumulate(np.where(kept, np.arange(len(unit)), 0))
    later = np.minimum.accumulate(np.where(kept, np.arange(len(unit)), len(unit) - 1)[::-1])[::-1]
    follows = kept[earlier] & (unit[earlier] == unit)
    fault = np.where(kept, SOUND, np.where(reading <= reading[np.where(follows, earlier, later)], FALLING, TOO_HIGH))
    fault[np.flatnonzero(kept)[replaced]] = REPLACED
    return fault, use, mean


def _likeliest(unit: Ints, time: Floats, reading: Floats, pace: _Pace) -> Flags:
    """Flags the readings to keep: the path of least cost through each unit's, by dynamic programming.

    Passing over a reading costs 1, and a new meter `_NEW_METER`. A little is added for an uneven pace, to settle ties.
    """
    units, back = Segments(unit), np.arange(1, _LONGEST_RUN + 2)[:, None]
    place, index = units.position, np.arange(len(unit))
    source = np.maximum(index - back, 0)
    gap, gain = time - time[source], reading - reading[source]
    uneven = np.abs(np.log(np.clip(quotient(gain, pace.usual[unit] * gap), 0.01, 100))) / 20
    step = back - 1 + np.where(pace.possible(unit, gap, gain), uneven, _NEW_METER)
    step[back > place] = np.inf

    cost, before = place.astype(float), np.full(len(unit), -1)
    for nth in range(1, int(units.size.max())):
        here = units.first[units.size > nth] + nth
        through = cost[source[:, here]] + step[:, here]
        best, least = through.argmin(axis=0), through.min(axis=0)
        before[here] = np.where(least <= nth, here - best - 1, -1)
        cost[here] = np.minimum(least, nth)
    at = order_within(unit, cost + units.each(units.size) - place)[units.first]
    kept = np.zeros(len(unit), dtype=bool)
    while len(at):
        kept[at] = True
        at = before[at][before[at] >= 0]
    return kept
