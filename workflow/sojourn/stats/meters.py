"""Each unit's use, in kilometres or running hours, as a function of the calendar."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, expand, quotient, search


@dataclass(frozen=True)
class Meter:
    """Straight lines between sound readings, and a steady pace beyond them. Every unit has at least one reading."""

    #: One entry a reading, sorted by unit and time. A unit's times rise, and its use never falls.
    unit: Ints
    time: Floats
    use: Floats
    #: One entry a unit: its use in a unit of time, before its first reading and after its last.
    before: Floats
    after: Floats
    #: The length of the stretch over which a pace counts as recent.
    recent: float

    @cached_property
    def first(self) -> Ints:
        """The index of each unit's first reading, followed by the number of readings."""
        return np.searchsorted(self.unit, np.arange(len(self.after) + 1))

    @cached_property
    def _paces(self) -> Floats:
        """From each reading on."""
        paces = np.r_[quotient(np.diff(self.use), np.diff(self.time)), 0.0]
        paces[self.first[1:] - 1] = self.after
        return paces

    def at(self, unit: Ints, time: Floats) -> Floats:
        """Each unit's use by each time."""
        last = search(self.unit, self.time, unit, time) - 1
        early = last < self.first[unit]
        reading, pace = last + early, np.where(early, self.before[unit], self._paces[last])
        return self.use[reading] + pace * (time - self.time[reading])

    def recent_pace(self, until: float = np.inf) -> Floats:
        """Each unit's mean pace over the `recent` stretch, or the later half of its readings if that is shorter.

        The stretch ends at the unit's last reading up to `until`. With no such stretch, the pace is that of `before`.
        """
        units, first = np.arange(len(self.after)), self.first[:-1]
        read = np.bincount(self.unit[self.time <= until], minlength=len(units))
        last = first + np.maximum(read - 1, 0)
        reach = np.minimum(self.recent, (self.time[last] - self.time[first]) / 2)
        gained = self.use[last] - self.at(units, self.time[last] - reach)
        return np.where(reach > 0, quotient(gained, reach), self.before)

    def changes_of_pace(self) -> Floats:
        """By how much the pace changes at each reading."""
        earlier = np.roll(self._paces, 1)
        earlier[self.first[:-1]] = self.before
        return self._paces - earlier

    def of_units(self, units: Ints) -> "Meter":
        """The meters of these units, which are renumbered from 0 in that order."""
        unit, nth = expand(np.diff(self.first)[units])
        taken = self.first[units][unit] + nth
        return Meter(unit, self.time[taken], self.use[taken], self.before[units], self.after[units], self.recent)

    def rescaled(self, zero: float, step: float) -> "Meter":
        """The same use, on a calendar that counts in `step`s from `zero`."""
        time = (self.time - zero) / step
        return Meter(self.unit, time, self.use, self.before * step, self.after * step, self.recent / step)

    def retimed(self, clock: Callable[[Floats], Floats]) -> "Meter":
        """The same paces on another clock, so that use counts for more where that clock runs fast."""
        time, first = clock(self.time), self.first[:-1][self.unit]
        gained = np.r_[0.0, np.cumsum(self._paces[:-1] * np.diff(time) * (np.diff(self.unit) == 0))]
        return replace(self, time=time, use=self.use[first] + gained - gained[first])
