"""Stretches of calendar time in which a unit's operating clock stands still."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sojourn.stats.arrays import Flags, Floats, Ints, run_starts, running_maximum


@dataclass(frozen=True)
class Stoppages:
    """Intervals sorted by unit and time, none overlapping another. Build them with `union`."""

    unit: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    begin: Floats = field(default_factory=lambda: np.zeros(0))
    end: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def union(cls, unit: Ints, begin: Floats, end: Floats) -> "Stoppages":
        """From intervals in any order. Overlapping ones are joined and empty ones left out."""
        order = np.lexsort((begin, unit))
        order = order[end[order] > begin[order]]
        if not len(order):
            return cls()
        unit, begin, reach = unit[order], begin[order], running_maximum(unit[order], end[order])
        first = run_starts(unit)
        first[1:] |= begin[1:] > reach[:-1]
        return cls(unit[first], begin[first], reach[np.roll(first, -1)])

    def __len__(self) -> int:
        return len(self.unit)

    def __or__(self, other: "Stoppages") -> "Stoppages":
        if not len(self) or not len(other):
            return self if len(self) else other
        return Stoppages.union(np.r_[self.unit, other.unit], np.r_[self.begin, other.begin], np.r_[self.end, other.end])

    @cached_property
    def _total(self) -> Floats:
        return np.concatenate(([0.0], np.cumsum(self.end - self.begin)))

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        return self.unit + 1j * self.begin

    def _begun(self, unit: Ints, time: Floats) -> Ints:
        """How many stoppages come before each time, those of earlier units included."""
        return np.searchsorted(self._keys, unit + 1j * time)

    def elapsed(self, unit: Ints, time: Floats) -> Floats:
        """The total length of each unit's stoppages up to each time."""
        if not len(self):
            return np.zeros(len(time))
        first, begun = np.searchsorted(self.unit, unit), self._begun(unit, time)
        to_come = np.where(begun > first, np.maximum(self.end[begun - 1] - time, 0), 0)
        return self._total[begun] - self._total[first] - to_come

    def contain(self, unit: Ints, time: Floats) -> Flags:
        """Whether each time lies strictly inside a stoppage of its unit."""
        if not len(self):
            return np.zeros(len(time), dtype=bool)
        last = self._begun(unit, time) - 1
        return (last >= 0) & (self.unit[last] == unit) & (time < self.end[last])

    def of_units(self, chosen: Flags) -> "Stoppages":
        """The stoppages of the chosen units, which are renumbered from 0."""
        kept = chosen[self.unit]
        return Stoppages((np.cumsum(chosen) - 1)[self.unit[kept]], self.begin[kept], self.end[kept])

    def of_range(self, first: int, last: int) -> "Stoppages":
        """The stoppages of the units in `range(first, last)`, which are renumbered from 0."""
        kept = slice(*np.searchsorted(self.unit, [first, last]))
        return Stoppages(self.unit[kept] - first, self.begin[kept], self.end[kept])

    def shared_by(self, n_units: int) -> "Stoppages":
        """The stretches in which all the units stand still, as the stoppages of a single unit."""
        edge = np.r_[self.end, self.begin]
        order = np.argsort(edge, kind="stable")
        standing = np.cumsum(np.repeat([-1, 1], len(self))[order])
        whole = np.flatnonzero(standing == n_units)
        return Stoppages.union(np.zeros(len(whole), dtype=np.int64), edge[order][whole], edge[order][whole + 1])
