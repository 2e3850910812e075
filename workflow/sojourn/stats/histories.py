"""Recurrent-event data: event times and observation windows of repairable units, and the sojourns between events."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, batches, numbers, require, run_starts
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.meters import Meter
from sojourn.stats.stoppages import Stoppages

#: Divisible by 1 to 16, so that rows spread evenly within a tick still fall on the fine grid.
_PARTS_OF_A_TICK = 720_720


@dataclass(frozen=True)
class Sojourns:
    """The intervals between a unit's events, in operating time. Arrays have one entry each, sorted by unit and time."""

    unit: Ints
    #: The unit's age when the sojourn began.
    begin: Floats
    length: Floats
    #: The events that began and ended it, as indices into the histories; -1 where there is none.
    opening: Ints
    closing: Ints
    #: False for a first sojourn that was already under way when the window opened.
    whole: Flags

    def __len__(self) -> int:
        return len(self.unit)

    @cached_property
    def ended(self) -> Flags:
        """False for a censored sojourn."""
        return self.closing >= 0

    def where(self, kept: Flags) -> "Sojourns":
        """The sojourns for which the boolean array `kept` is True."""
        return self if kept.all() else self._taken(kept)

    def in_batches(self) -> Iterator["Sojourns"]:
        """Whole units at a time, few enough to stay in the processor's cache. Nothing is copied."""
        return map(self._taken, batches(self.unit))

    def _taken(self, kept: Flags | slice) -> "Sojourns":
        parts = (self.unit, self.begin, self.length, self.opening, self.closing, self.whole)
        return Sojourns(*(part[kept] for part in parts))  # type: ignore[arg-type]

    def lifetimes(self, colour: Ints | None = None) -> Lifetimes:
        """As right-censored `Lifetimes`. `colour` gives the causes, with an entry for each event of the histories."""
        cause = None if colour is None else np.r_[colour, 0][self.closing]
        return Lifetimes.of(self.length, self.ended, cause=cause)


def lives_in_order(length: Floats, ended: Flags) -> Lifetimes:
    """Lives sorted by length, failures first and ties merged into counts, on which Kaplan-Meier is quickest."""
    ordered = np.concatenate((np.sort(length[ended]), np.sort(length[~ended])))
    failed = np.arange(len(ordered)) < np.count_nonzero(ended)
    ties = Segments(ordered, failed)
    return Lifetimes.of(ordered[ties.first], failed[ties.first], count=ties.size)


@dataclass(frozen=True)
class Histories:
    """Events on units, each unit watched over its own window. Times are on one shared calendar.

    A window is (start, end]. An event at its start opens it: that event begins the first sojourn but
    is not counted, since no exposure led up to it. Build one with `Histories.of`.
    """

    #: One entry an event, sorted by unit and then time.
    time: Floats
    unit: Ints
    #: One entry a unit.
    start: Floats
    end: Floats
    #: The time at which each unit's age is zero.
    origin: Floats
    #: The window ends because of its last event, so that event's place in it carries no information.
    failure_truncated: Flags
    #: The unit was new when its window opened, so its first sojourn is whole.
    new_at_start: Flags
    #: The clock's tick; 0 for a continuous clock.
    resolution: float = 0.0
    #: A unit has at most one event in a tick, because simultaneous ones were merged.
    merged: bool = False
    #: The length of a week, where the clock has weeks. Time 0 is then the start of a Monday.
    week: float | None = None
    #: Planned stoppages, and the stoppages that follow events. Both stop the operating clock.
    outages: Stoppages = field(default_factory=Stoppages)
    downtime: Stoppages = field(default_factory=Stoppages)
    #: With a meter, operating time is use and is in the meter's unit. Times stay on the calendar.
    meter: Meter | None = None

    @classmethod
    def of(
        cls,
        times: Sequence[ArrayLike],
        *,
        start: ArrayLike = 0.0,
        end: ArrayLike | None = None,
        resolution: float = 0.0,
        week: float | None = None,
    ) -> "Histories":
        """Check the histories of units that share one scale of age, and build them.

        Parameters
        ----------
        times : for each unit, the ages at its events, in any order. A unit with none has an empty list.
        start, end : the ages between which each unit was observed, or one age for all. With no `end`, a
            window ends at the unit's last event (failure truncation).
        resolution : the step to which the ages were rounded, or 0 if they are exact.
        week : the length of a week, if the ages count from the start of a Monday.

        Raises
        ------
        ValueError : for no units, NaN, arrays of unlike lengths, or an event outside its window.
        """
        if not np.iterable(times) or not (each := [numbers(f"times[{k}]", ages) for k, ages in enumerate(times)]):
            raise ValueError("times must hold a list of ages for each unit, and there must be at least one unit")
        if not (0 <= resolution < np.inf and (week is None or 0 < week < np.inf)):
            raise ValueError("resolution must be 0 or more, week must be above 0, and both must be finite")
        first = numbers("start", start, len(each))
        require("start", first, (first >= 0) & (first < np.inf), "finite, and 0 or more")
        latest = (ages[np.isfinite(ages)].max(initial=first[k]) for k, ages in enumerate(each))
        last = numbers("end", list(latest) if end is None else end, len(each))
        require("end", last, (last >= first) & (last < np.inf), "finite, and no earlier than that unit's start")
        for k, ages in enumerate(each):
            require(f"times[{k}]", ages, (ages >= first[k]) & (ages <= last[k]), "within that unit's window")
        time = np.concatenate([np.sort(ages) for ages in each])
        unit = np.repeat(np.arange(len(each)), [len(ages) for ages in each])
        closed = (last > first) & (end is None)
        merged = bool(run_starts(unit, time).all())
        return cls(time, unit, first, last, np.zeros(len(each)), closed, first == 0, resolution, merged, week)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone. The cached results are larger, and quicker to recompute than to read back."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @property
    def n_units(self) -> int:
        return len(self.start)

    @cached_property
    def stoppages(self) -> Stoppages:
        return self.outages | self.downtime

    def age(self, unit: Ints, time: Floats) -> Floats:
        """Operating time since each unit's origin."""
        if self.meter:
            return np.round(self.meter.at(unit, time) / self._grid) * self._grid
        age = time - self.origin[unit]
        if len(self.stoppages):
            age -= self.stoppages.elapsed(unit, time) - self._stood_at_origin[unit]
        return self._snapped(age)

    @cached_property
    def _stood_at_origin(self) -> Floats:
        return self.stoppages.elapsed(np.arange(self.n_units), self.origin)

    def _snapped(self, durations: Floats) -> Floats:
        """Round durations to a fine grid, so that floating-point error in a subtraction does not split ties."""
        if self.resolution:
            parts = durations / self.resolution
            parts *= _PARTS_OF_A_TICK
            np.rint(parts, out=parts)
            parts /= _PARTS_OF_A_TICK
            parts *= self.resolution
            return parts
        if len(self.stoppages):
            return np.round(durations / self._grid) * self._grid
        return durations

    @cached_property
    def _grid(self) -> float:
        return float(2.0 ** (np.frexp(np.abs(self.meter.use if self.meter else self.end).max())[1] - 36))

    @property
    def unmetered(self) -> "Histories":
        """The same histories with operating time on the calendar."""
        return replace(self, meter=None) if self.meter else self

    @property
    def pace(self) -> float:
        """The fleet's mean use in a unit of the calendar, or 1 if there is no meter."""
        return float(self.exposure.sum() / max(np.sum(self.end - self.start), 1e-300)) if self.meter else 1.0

    @cached_property
    def operating(self) -> "Histories":
        """The same histories on the scale of operating age: time since each unit's origin, without its stoppages."""
        if not len(self.stoppages) and not self.origin.any() and not self.meter:
            return self
        units = np.arange(self.n_units)
        return replace(
            self,
            time=self.age(self.unit, self.time),
            start=self.age(units, self.start),
            end=self.age(units, self.end),
            origin=np.zeros(self.n_units),
            week=None,
            outages=Stoppages(),
            downtime=Stoppages(),
            meter=None,
            resolution=0.0 if self.meter else self.resolution,
        )

    @cached_property
    def counted(self) -> Flags:
        """True for each event that enters counts and likelihoods: all but those at the very start of a window."""
        return self.operating.time > self.operating.start[self.unit]

    @cached_property
    def interior(self) -> Flags:
        """True for each event that neither opens nor closes its window, so that its time is random."""
        if not self.failure_truncated.any():
            return self.counted
        last = np.roll(run_starts(self.unit), -1)
        return self.counted & ~(last & self.failure_truncated[self.unit])

    @property
    def exposure(self) -> Floats:
        """Each unit's operating time under observation."""
        return self.operating.end - self.operating.start

    @property
    def counts(self) -> Floats:
        return np.diff(self.first_event) - np.bincount(self.unit[~self.counted], minlength=self.n_units).astype(float)

    @cached_property
    def first_event(self) -> Ints:
        """The index of each unit's first event, followed by the total number of events."""
        return np.searchsorted(self.unit, np.arange(self.n_units + 1))

    def in_batches(self) -> Iterator["Histories"]:
        """The histories of a few units at a time, in order, so that their events stay in the processor's cache."""
        cuts = [int(self.unit[batch.start]) for batch in batches(self.unit)[1:]]
        if not cuts:
            yield self
            return
        for first, last in pairwise([0, *cuts, self.n_units]):
            events = slice(*self.first_event[[first, last]])
            stoppages = self.outages.of_range(first, last), self.downtime.of_range(first, last)
            yield self._part(slice(first, last), self.time[events], self.unit[events] - first, *stoppages)

    def _part(self, units: Flags | slice, time: Floats, unit: Ints, outages: Stoppages, downtime: Stoppages) -> Self:
        by_unit = ("start", "end", "origin", "failure_truncated", "new_at_start")
        windows = {name: getattr(self, name)[units] for name in by_unit}
        meter = self.meter and self.meter.of_units(np.arange(self.n_units)[units])
        return replace(self, time=time, unit=unit, outages=outages, downtime=downtime, meter=meter, **windows)

    @cached_property
    def all_sojourns(self) -> Sojourns:
        """Every sojourn that overlaps a window, including a first one already under way and the last, censored one."""
        if self.meter:
            return self.operating.all_sojourns
        ages, counts = self.operating, self.counts.astype(np.int64)
        # Each unit has a sojourn for each counted event, and then an unfinished one.
        unit, last = np.arange(self.n_units).repeat(counts + 1), np.cumsum(counts + 1) - 1
        first, ended = last - counts, np.ones(len(unit), dtype=bool)
        ended[last] = False
        event = np.flatnonzero(self.counted)
        closing, opening = np.empty(len(unit), dtype=np.int64), np.empty(len(unit), dtype=np.int64)
        closing[ended], closing[last] = event, -1
        opening[1:] = closing[:-1]
        # Events that open a window come before their unit's others, and the last of them begins its first sojourn.
        opener = self.first_event[1:] - counts - 1
        opening[first] = np.where(opener >= self.first_event[:-1], opener, -1)

        length, begin = np.empty(len(unit)), np.empty(len(unit))
        length[ended], length[last] = self._spread(), ages.end
        begin[1:] = length[:-1]
        begin[first] = ages.start
        length -= begin
        for batch in batches(unit):
            snapped = self._snapped(length[batch])
            np.copyto(length[batch], snapped, where=(snapped > 0) | ~ended[batch])
        whole = np.ones(len(unit), dtype=bool)
        whole[first] = (opening[first] >= 0) | self.new_at_start
        return Sojourns(unit, begin, length, opening, closing, whole).where(ended | (length > 0))

    @cached_property
    def sojourns(self) -> Sojourns:
        """The sojourns whose beginning was observed. Each unit's last, unfinished one is among them, censored."""
        return self.all_sojourns.where(self.all_sojourns.whole)

    @property
    def beginnings(self) -> Floats:
        """The time on the calendar at which each of `sojourns` began."""
        opening = self.sojourns.opening
        return np.where(opening >= 0, np.r_[self.time, 0][opening], self.start[self.sojourns.unit])

    @cached_property
    def complete_sojourns(self) -> Sojourns:
        """The gaps: the sojourns whose beginning and end were both observed."""
        return self.sojourns.where(self.sojourns.ended)

    def _spread(self) -> Floats:
        """Ages of the counted events, with simultaneous ones spread evenly over the tick that ends at their time."""
        unit, age = self.unit, self.operating.time
        if not self.counted.all():
            unit, age = unit[self.counted], age[self.counted]
        if len(ties := Segments(unit, age)) == len(age):
            return age
        room = (age - np.where(run_starts(unit), self.operating.start[unit], np.roll(age, 1)))[ties.first]
        width, size = ties.each(np.minimum(room, self.resolution or room.min())), ties.each(ties.size)
        return age - width * (size - 1 - ties.position) / size

    def of_units(self, chosen: Flags) -> "Histories":
        """The histories of the chosen units alone. Their events are `chosen[self.unit]`."""
        kept, stoppages = chosen[self.unit], (self.outages.of_units(chosen), self.downtime.of_units(chosen))
        return self._part(chosen, self.time[kept], (np.cumsum(chosen) - 1)[self.unit[kept]], *stoppages)

    def of_events(self, kept: Flags) -> "Histories":
        """The same windows with only these events. A window whose last event goes no longer ends at an event."""
        last = np.roll(run_starts(self.unit), -1)
        lost = np.bincount(self.unit[last & ~kept], minlength=self.n_units) > 0
        return replace(
            self, time=self.time[kept], unit=self.unit[kept], failure_truncated=self.failure_truncated & ~lost
        )

    def until(self, time: Floats | float) -> "Histories":
        """The histories up to a time, or one for each unit. A unit that joined later stays, with an empty window."""
        end = np.clip(time, self.start, self.end)
        cut = self.of_events(self.time <= np.broadcast_to(time, self.n_units)[self.unit])
        return replace(cut, end=end, failure_truncated=cut.failure_truncated & (end == self.end))

    def since(self, time: Floats | float) -> "Histories":
        """The histories after a time on the calendar, or after one for each unit."""
        start = np.clip(time, self.start, self.end)
        same = start == self.start
        cut = self.of_events(same[self.unit] | (self.time > start[self.unit]))
        return replace(cut, start=start, new_at_start=self.new_at_start & same)

    def retimed(self, clock: Callable[[Floats], Floats]) -> "Histories":
        """The same events on another clock, which is an increasing function of this one."""
        times = {name: clock(getattr(self, name)) for name in ("time", "start", "end", "origin")}
        outages, downtime = (Stoppages(s.unit, clock(s.begin), clock(s.end)) for s in (self.outages, self.downtime))
        meter = self.meter and self.meter.retimed(clock)
        return replace(self, week=None, outages=outages, downtime=downtime, meter=meter, **times)  # type: ignore[arg-type]

    def superposed(self) -> tuple["Histories", Ints]:
        """The superposition of all units' events as one history, and each of its events' index in the original.

        The units must share one window. Its clock stops only while every unit stands still.
        """
        if np.ptp(self.start) or np.ptp(self.end):
            raise ValueError("only histories with the same window can be superposed")
        order = np.argsort(self.time, kind="stable")
        together = replace(
            self,
            time=self.time[order],
            unit=np.zeros(len(order), dtype=np.int64),
            start=self.start[:1],
            end=self.end[:1],
            origin=self.origin.max(keepdims=True),
            failure_truncated=np.array([self.failure_truncated.any()]),
            new_at_start=np.array([self.new_at_start.all()]),
            outages=self.outages.shared_by(self.n_units),
            downtime=self.stoppages.shared_by(self.n_units),
        )
        return together, order
