"""The null of `coincidences`: random circular shifts of each unit's events within blocks (tiles) of the calendar."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums, narrowest, renumbered, run_starts
from sojourn.stats.histories import Histories

#: With fewer coincidences expected than this, a trend within the tiles adds next to none.
_FEWEST_FOR_SLOPES = 10


@dataclass(frozen=True)
class Tiling:
    """Calendar time cut into cells, which define 'together', and into steps, which make up tiles."""

    zero: float
    cell: float
    step: float
    steps_in_a_tile: int

    def index(self, time: Floats, length: float) -> Ints:
        return np.floor((time - self.zero) / length + 1e-9).astype(np.int64)

    @property
    def cells_in_a_tile(self) -> int:
        return int(np.ceil(self.step * self.steps_in_a_tile / self.cell - 1e-6))

    def cells(self, time: Floats) -> Ints:
        """Cells begin afresh with each tile, so none lies in two."""
        tile = self.index(time, self.step) // self.steps_in_a_tile
        within = self.index(time - tile * self.step * self.steps_in_a_tile, self.cell)
        return tile * self.cells_in_a_tile + np.clip(within, 0, self.cells_in_a_tile - 1)


def slope_weight(expected: float, compared: float, size: int) -> float:
    """The factor from `CircularShiftNull.slopes` to coincidences, if `expected` of `compared` pairs are by chance."""
    return expected / compared / ((size**2 - 1) / 12) if expected >= _FEWEST_FOR_SLOPES else 0.0


@cache
def _moves(size: int) -> tuple[Floats, Floats]:
    """By how many steps each shift moves an event, and by how many more than the mean over the shifts.

    `free` has a bit for each free step of a tile. The first is by shift and `size * free + step`, and the second
    by `free`, step and shift.
    """
    free = (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(bool)
    choices, steps = np.maximum(free.sum(axis=1), 1)[:, None, None], np.arange(size)
    turned = (np.cumsum(free, axis=1)[:, :, None] - 1 + steps) % choices
    landed = np.take_along_axis(np.argsort(~free, axis=1, kind="stable")[:, None, :], turned, axis=2)
    moved = np.where(free[:, :, None], landed - steps[:, None], 0).astype(float)
    late = moved - np.sum(moved * (steps < choices), axis=2, keepdims=True) / choices
    return moved.reshape(-1, size).T.copy(), late


def _free_steps(histories: Histories, tiling: Tiling, unit: Ints, tile: Ints) -> Ints:
    """A bit for each step of the tile through which the unit was watched and running."""
    size, slack = tiling.steps_in_a_tile, histories.resolution / 2 + 1e-9 * tiling.step
    begin = tiling.zero + (tile * size + np.arange(size)[:, None]) * tiling.step
    end = begin + tiling.step
    free = (begin >= histories.start[unit] - slack) & (end <= histories.end[unit] + slack)
    if len(outages := histories.outages):
        owner = unit.repeat(size)
        stood = outages.elapsed(owner, end.T.ravel() + slack) - outages.elapsed(owner, begin.T.ravel())
        free &= 1e-8 * tiling.step >= stood.reshape(-1, size).T
    # The first tile stays put: units that start together share a running-in peak, which is no shock.
    return np.packbits(free, axis=0, bitorder="little")[0] * (tile > 0).astype(np.int64)


class CircularShiftNull:
    """Shifts each unit's events in each tile round the steps of that tile in which the unit was observed.

    A group is one unit's events in one tile. A draw is a shift for each group, and shift 0 is as observed. `events`
    picks those of some whole tiles, with each group's together and in order.
    """

    def __init__(self, histories: Histories, tiling: Tiling, events: Ints | None = None) -> None:
        size, chosen = tiling.steps_in_a_tile, histories.interior if events is None else events
        unit, time = histories.unit[chosen], histories.time[chosen]
        self.tile, step = np.divmod(tiling.index(time, tiling.step), size)
        groups = Segments(unit, self.tile)
        group = groups.each(np.arange(len(groups)))
        #: The tiles that have events.
        self.tiles, place = renumbered(self.tile[groups.first])
        free = _free_steps(histories, tiling, unit[groups.first], self.tile[groups.first])
        self._choices = np.maximum(np.bitwise_count(free), 1).astype(np.int64)
        own_free = free.take(group)
        self.movable = (own_free >> step & 1 > 0) & (self._choices.take(group) > 1)
        moved, late = _moves(size)

        # The cell that each event lands in, with a row for each shift.
        reach = moved.take(own_free * size + step, axis=1) * (tiling.step / tiling.cell)
        reach += (time - self.tile * tiling.step * size - tiling.zero) / tiling.cell + 1e-9
        landing = np.minimum(np.maximum(reach, 0), tiling.cells_in_a_tile - 1).astype(np.int64)
        landing += place.take(group) * tiling.cells_in_a_tile
        distinct = run_starts(group, landing[0])
        counted = self.movable & distinct
        cells, landing = _shared_cells(landing, group)
        #: For each cell that two units can reach, its place among `tiles`.
        self.tile_of_cell = cells // tiling.cells_in_a_tile
        self._unsorted = landing, group, counted
        each = (group_sums(group, events, 0) for events in (distinct, counted))
        #: For each tile, the pairs of events of different units, and those of them in which both can move.
        self.in_all, self.compared = ((group_sums(place, n, 0) ** 2 - group_sums(place, n**2, 0)) / 2 for n in each)

        # A unit counts once in a cell, so a repeat is put in the cell past the last. Sorting keeps a group in place.
        keys = self._keys(landing, group)
        keys.sort(axis=1)
        landing = keys - group * (len(cells) + 1)
        landing[:, 1:][keys[:, 1:] == keys[:, :-1]] = len(cells)
        meets = landing.min(axis=0) < len(cells)
        self._landing, self._group = landing.compress(meets, axis=1), group[meets]

        self._place, self._by_tile = place, place.argsort(kind="stable")
        self._tile_heads = run_starts(place[self._by_tile]).nonzero()[0]
        in_steps = group_sums(group * size + step, counted, len(groups) * size).reshape(-1, size)
        centred_offset, partly = in_steps @ late[-1], (free < len(late) - 1).nonzero()[0]
        centred_offset[partly] = np.einsum("gs,gst->gt", in_steps[partly], late[free[partly]])
        self._centred_offset = centred_offset.take(self._by_tile, axis=0)

    def _keys(self, landing: Ints, group: Ints) -> Ints:
        """A number for each group and cell."""
        width = len(self.tile_of_cell) + 1
        return (landing + group * width).astype(narrowest(len(self._choices) * width))

    def _by_chance(self, landing: Ints, group: Ints) -> Floats:
        """For each tile, the mean over all shifts of the pairs of different groups that land in one cell."""
        width, choices = len(self.tile_of_cell) + 1, self._choices.take(group)
        landing = np.where(np.arange(len(landing))[:, None] < choices, landing, width - 1)
        together = group_sums(landing.ravel(), np.tile(1 / choices, len(landing)), width)[:-1]
        # Less each group's meetings with itself: the square of the number of its landings in each cell.
        keys = self._keys(landing, group).ravel().compress(landing.ravel() < width - 1)
        keys.sort()
        again = keys[1:][keys[1:] == keys[:-1]]
        own = group_sums(group, np.count_nonzero(landing < width - 1, axis=0), len(self._choices))
        own += group_sums(again // width, 2 * (np.arange(1, len(again) + 1) - again.searchsorted(again)), len(own))
        squares = group_sums(self.tile_of_cell, together**2, len(self.tiles))
        return (squares - group_sums(self._place, own / self._choices**2, len(self.tiles))) / 2

    def mean_pairs(self) -> Floats:
        """For each of `tiles`, the exact mean of its pairs over all shifts."""
        return self._by_chance(self._landing, self._group)

    @cached_property
    def expected(self) -> float:
        """About how many pairs of movable events coincide by chance."""
        landing, group, counted = self._unsorted
        return float(self._by_chance(landing.compress(counted, axis=1), group[counted]).sum())

    def observed(self) -> Ints:
        return np.zeros((1, len(self._choices)), dtype=np.int64)

    def draw(self, draws: int, rng: np.random.Generator) -> Ints:
        shifts = rng.random((draws, len(self._choices)))
        shifts *= self._choices
        return shifts.astype(np.int64)

    def pairs(self, shifts: Ints) -> Ints:
        """For each draw and cell, the pairs of units that have an event in it."""
        width, n = len(self.tile_of_cell) + 1, len(self._group)
        index = (shifts * n).take(self._group, axis=1)
        index += np.arange(n)
        cells = self._landing.take(index)
        cells += width * np.arange(len(shifts))[:, None]
        units = np.bincount(cells.ravel(), minlength=width * len(shifts))
        units *= units - 1
        units >>= 1
        return units.reshape(-1, width)[:, :-1]

    def slopes(self, shifts: Ints) -> Floats:
        """For each draw and each of `tiles`, the sum of the products of different units' centred offsets."""
        index = shifts.take(self._by_tile, axis=1)
        index += np.arange(0, self._centred_offset.size, self._centred_offset.shape[1])
        offset = self._centred_offset.take(index)
        total, squares = (np.add.reduceat(part, self._tile_heads, axis=1) for part in (offset, offset**2))
        return (total**2 - squares) / 2

    def from_slopes(self, shifts: Ints) -> Floats:
        """For each of `tiles`, the coincidences that come of a rate that rises or falls through it.

        Such a rate makes all units' events late in the tile, or all early, so the products of different
        units' centred offsets estimate its squared slope. Over all shifts they average nothing.
        """
        weight = slope_weight(self.expected, float(self.compared.sum()), len(self._landing))
        return weight * self.slopes(shifts) if weight else np.zeros((len(shifts), len(self.tiles)))


def _shared_cells(landing: Ints, group: Ints) -> tuple[Ints, Ints]:
    """The cells that two groups or more can reach, and each landing's place among them, or else their number."""
    cells = np.arange(0)
    if landing.max() > 8 * landing.size:
        cells, landing = renumbered(landing)
    # Whichever group is written to a cell last, any other that lands there shows it to be shared.
    someone = np.empty(landing.max() + 1, dtype=np.int32)
    group = group.astype(np.int32)
    someone[landing] = group
    shared = np.zeros(len(someone) + 1, dtype=bool)
    shared[(landing + 1) * (someone.take(landing) != group)] = True
    kept = shared[1:].nonzero()[0]
    place = np.full(len(someone), len(kept))
    place[kept] = np.arange(len(kept))
    return cells[kept] if len(cells) else kept, place.take(landing)
