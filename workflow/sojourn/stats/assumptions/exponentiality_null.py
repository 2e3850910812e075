"""The null of `weibull_score`: Poisson events, given their number, on the clock's ticks at which a unit was running."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import (
    Flags,
    Floats,
    Ints,
    Segments,
    expand,
    group_sums,
    narrowest,
    order_of_codes,
    run_starts,
    search,
)
from sojourn.stats.histories import Histories
from sojourn.stats.stoppages import Stoppages

_HOURS_IN_A_WEEK = 168
#: A continuous clock is cut this finely.
_TICKS_IN_A_SPAN = 2.0**36
#: With no more running ticks than this for each event, and in all, it is quickest to list them.
_SLOTS_LISTED, _MOST_SLOTS_LISTED = 30, 1 << 18


@dataclass(frozen=True)
class Week:
    """A week of `period` ticks, cut into parts of `width`: weekdays, or hours on a finer clock."""

    period: int = 1
    width: int = 1

    @classmethod
    def of(cls, histories: Histories, tick: float) -> "Week":
        period = (histories.week or 0) / tick
        if period < 2 or (histories.resolution and abs(period - round(period)) > 1e-6 * period):
            return cls()
        period = round(period)
        return cls(period, -(-period // _HOURS_IN_A_WEEK))

    def part(self, tick: Ints) -> Ints:
        return tick % self.period // self.width

    def _size(self, part: Ints) -> Ints | int:
        return np.minimum(self.width, self.period - part * self.width) if self.period % self.width else self.width

    def up_to(self, tick: Ints, part: Ints) -> Ints:
        """How many of the ticks 0, 1, ..., `tick` fall in that part of the week."""
        weeks, size = (tick + 1) // self.period, self._size(part)
        return weeks * size + np.minimum(np.maximum(tick + 1 - weeks * self.period - part * self.width, 0), size)

    def nth(self, index: Ints, part: Ints) -> Ints:
        """The tick that is number `index`, from 0, among those in that part of the week."""
        size = self._size(part)
        tick = index // size
        tick *= self.period - size
        tick += index
        tick += part * self.width
        return tick


class RunningTicks:
    """Every unit's running ticks numbered on one line, unit after unit, with its events among them.

    A unit's window runs from `left`, exclusive, to `right`; `events` are its interior events.
    """

    def __init__(self, histories: Histories) -> None:
        self.distinct = histories.merged and histories.resolution > 0
        size = histories.resolution or float(np.abs(np.r_[histories.start, histories.end]).max()) / _TICKS_IN_A_SPAN
        self.week = Week.of(histories, size)

        def tick(time: Floats) -> Ints:
            return np.floor(time / size + 1e-6).astype(np.int64)

        units = np.arange(histories.n_units)
        start, end, stopped = tick(histories.start), tick(histories.end), histories.stoppages
        if len(stopped):
            begin, finish = (
                np.clip(tick(edge), start[stopped.unit], end[stopped.unit]) for edge in (stopped.begin, stopped.end)
            )
            stopped = Stoppages.union(stopped.unit, begin.astype(float), finish.astype(float))

        # Stretches (low, high] of running ticks: one more for each unit than it has stoppages.
        owner = np.concatenate((units, stopped.unit))
        order = np.argsort(owner, kind="stable")
        self._unit, self._low = owner[order], np.concatenate((start, stopped.end))[order].astype(np.int64)
        order = np.argsort(np.concatenate((stopped.unit, units)), kind="stable")
        self._high = np.concatenate((stopped.begin, end))[order].astype(np.int64)
        length = self._high - self._low
        self._before = np.cumsum(length) - length + self._unit
        self.left = self._before[run_starts(self._unit)]
        self.right = self.left + np.bincount(self._unit, length).astype(np.int64)

        unit, at = histories.unit[histories.interior], tick(histories.time[histories.interior])
        stretch = search(self._unit, self._low, unit, at, right=True) - 1 if len(stopped) else unit
        events = self._before[stretch] + np.minimum(at, self._high[stretch]) - self._low[stretch]
        # The last tick of a closed window is taken, unless a tick can hold several events.
        self._last = self.right - (histories.failure_truncated & self.distinct)
        kept = (events > self.left[unit]) & (events <= self._last[unit])
        if self.distinct:
            kept &= run_starts(events)
        self.events, self.event_unit = events[kept], unit[kept]


class Slots:
    """The events grouped by unit and part of the week, and the ticks open to each group, numbered group by group.

    It is several times the size of the `RunningTicks`, so a large log makes it for a few units at a time.
    """

    def __init__(self, ticks: RunningTicks) -> None:
        self.week, self.distinct, self._stopped = ticks.week, ticks.distinct, len(ticks._unit) > len(ticks.left)
        stretch = np.searchsorted(ticks._before, ticks.events) - 1 if self._stopped else ticks.event_unit
        part = self.week.part(ticks._low[stretch] + ticks.events - ticks._before[stretch])
        keys = np.sort(ticks.event_unit * _HOURS_IN_A_WEEK + part)
        groups = Segments(keys)
        keys, self._sizes = keys[groups.first], groups.size
        group, stretch = self._stretches(ticks, keys)
        self._part, self._offset = (keys % _HOURS_IN_A_WEEK)[group], (ticks._before - ticks._low)[stretch]
        low = ticks._low[stretch]
        high = np.maximum(np.minimum(ticks._high, ticks._low + ticks._last[ticks._unit] - ticks._before)[stretch], low)
        skipped = self.week.up_to(low, self._part)
        open_ticks = self.week.up_to(high, self._part) - skipped
        self._reach = np.cumsum(open_ticks)
        self._shift = skipped - (self._reach - open_ticks)
        self._open = group_sums(group, open_ticks, len(keys)).astype(np.int64)
        self._first = np.cumsum(self._open) - self._open
        self._listed = self._open.sum() <= min(_SLOTS_LISTED * len(ticks.events), _MOST_SLOTS_LISTED)

    def _stretches(self, ticks: RunningTicks, keys: Ints) -> tuple[Ints, Ints]:
        """Each group with each stretch of running ticks that may hold some of its slots, in order."""
        unit, stretches = keys // _HOURS_IN_A_WEEK, Segments(ticks._unit)
        parts = -(-self.week.period // self.week.width)
        touched = np.minimum((ticks._high - ticks._low) // self.week.width + 3, parts)
        if stretches.size[unit].sum() <= 2 * touched.sum():
            group, nth = expand(stretches.size[unit])
            return group, stretches.first[unit][group] + nth
        # Between frequent stoppages, a stretch reaches only a few parts of the week.
        stretch, nth = expand(touched)
        key = ticks._unit[stretch] * _HOURS_IN_A_WEEK + (self.week.part(ticks._low + 1)[stretch] + nth) % parts
        group = np.minimum(keys.searchsorted(key), len(keys) - 1)
        found = np.flatnonzero(keys[group] == key)
        found = found[order_of_codes(group[found])]
        return group[found], stretch[found]

    def scatter(self, draws: int, rng: np.random.Generator) -> Ints:
        """Place the events afresh, as a Poisson process would, each in its own part of the week. A row is a draw."""
        crowded = self._crowded
        if crowded.any():
            sizes = np.unique(self._sizes[crowded])
            slots = [self._subsets(crowded & (self._sizes == size), draws, rng) for size in sizes]
            slot = np.concatenate([self._thrown(draws, rng), *slots], axis=1)
        else:
            slot = self._thrown(draws, rng)
        if self._listed:
            return self._every_tick.take(slot)
        if self._stopped:
            return self._tick_of(slot, self._reach.searchsorted(slot, "right"))
        # Without stoppages a group has one stretch, so a column's slots all lie in the same one.
        return self._tick_of(slot, self._reach.searchsorted(slot[0], "right") if crowded.any() else self._sparse[0])

    def _tick_of(self, slot: Ints, row: Ints) -> Ints:
        """Slots number the ticks open to each group, group after group. `row` is their place in `_reach`."""
        index = slot + self._shift.take(row)
        tick = self.week.nth(index, self._part.take(row)) if self.week.period > 1 else index
        tick += self._offset.take(row)
        return tick

    @cached_property
    def _every_tick(self) -> Ints:
        return self._tick_of(np.arange(self._open.sum()), expand(np.diff(self._reach, prepend=0))[0])

    @cached_property
    def _crowded(self) -> Flags:
        return self.distinct & (3 * (self._sizes - 1) > self._open)

    @cached_property
    def _sparse(self) -> tuple[Ints, Ints, Ints, Floats]:
        """For each event of a group that is not crowded: the group, its place in it, and its first and open slots."""
        group, nth = expand(self._sizes * ~self._crowded)
        return group, nth, self._first.take(group), self._open.take(group).astype(float)

    def _thrown(self, draws: int, rng: np.random.Generator) -> Ints:
        """Uniform slots for the groups that are not crowded. Where a tick holds one event, a repeat is drawn again."""
        group, nth, first, room = self._sparse
        shares = rng.random((draws, len(first)))
        shares *= room
        slot = shares.astype(np.int64)
        slot += first
        if not self.distinct or not nth.any():
            return slot
        # Each group's slots lie above the last group's, so sorting leaves it in its own columns.
        narrow = slot.astype(narrowest(self._reach[-1]), copy=False)
        narrow.sort(axis=1)
        slot = narrow.astype(np.int64, copy=False)
        flat, (row, column) = slot.ravel(), np.divmod(np.flatnonzero(narrow[:, 1:] == narrow[:, :-1]), len(first) - 1)
        while len(row):
            slot[row, column] = first[column] + (rng.random(len(row)) * room[column]).astype(np.int64)
            # Only the groups that had a repeat are looked at again, and they are nearly in order.
            again = run_starts(row, group[column])
            row, column = row[again], column[again]
            which, place = expand(self._sizes[group[column]])
            row, column = row[which], (column - nth[column])[which] + place
            index, apart = row * len(first) + column, row * self._reach[-1]
            flat[index] = (keys := np.sort(flat[index] + apart, kind="stable")) - apart
            repeat = np.flatnonzero(keys[1:] == keys[:-1])
            row, column = row[repeat], column[repeat]
        return slot

    def _subsets(self, chosen: Flags, draws: int, rng: np.random.Generator) -> Ints:
        """Distinct slots for groups of one size. The empty slots between them are Dirichlet-multinomial."""
        size = self._sizes[chosen][0]
        shares = rng.dirichlet(np.ones(size + 1), (draws, int(chosen.sum())))
        empty = rng.multinomial(self._open[chosen] - size, shares)[..., :-1]
        return (self._first[chosen, None] + np.cumsum(empty + 1, axis=-1) - 1).reshape(draws, -1)
