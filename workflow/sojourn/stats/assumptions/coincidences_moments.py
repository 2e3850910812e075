"""The moments of the coincidences of a large log. Tiles are shifted independently, so their cumulants add up."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from sojourn.stats.arrays import BATCH, Floats, Ints, Segments, batches, order_of_codes
from sojourn.stats.assumptions.coincidences_circular_shift import CircularShiftNull, Tiling, slope_weight
from sojourn.stats.histories import Histories
from sojourn.stats.resampling.moment_approximation import FEWEST_DRAWS, null_of_sum
from sojourn.stats.resampling.monte_carlo import SimulatedNull

#: Tiles are shifted often enough to give their spread about this many degrees of freedom, or else this often.
_DF_WANTED, _MOST_DRAWS = 1000, 200
#: Each event has a landing for every shift.
_EVENTS_AT_ONCE = BATCH // 8


@dataclass(frozen=True)
class TileSums:
    tiles: Ints
    #: For each tile, its coincidences less what a sloping rate adds: as observed, their exact mean over all
    #: shifts, and with a row for each draw.
    beyond_trend: Floats
    mean: Floats
    drawn: Floats
    #: In all: the coincidences, the events that can move, and about how many pairs of those coincide by chance.
    pairs: float
    movable: int
    expected: float

    @classmethod
    def of(cls, histories: Histories, tiling: Tiling, rng: np.random.Generator) -> "TileSums":
        by_batch = _by_tile(histories, tiling)
        sizes = np.concatenate([sizes for _, sizes in by_batch]).astype(float)
        # A few busy tiles count for no more than a few. The first does not shift.
        many = max(sizes.sum() ** 2 / (sizes @ sizes) - 1, 1)
        draws = int(np.clip(np.ceil(_DF_WANTED / many), FEWEST_DRAWS, _MOST_DRAWS))
        tiles, means, pairs, slopes, movable, expected, compared = [], [], [], [], 0, 0.0, 0.0
        for events, _ in by_batch:
            shifted, at_once = CircularShiftNull(histories, tiling, events), max(BATCH // len(events), 1)
            blocks = (shifted.draw(min(at_once, draws - done), rng) for done in range(0, draws, at_once))
            own_pairs, own_slopes, cells = [], [], Segments(shifted.tile_of_cell)
            for shifts in chain([shifted.observed()], blocks):
                by_tile = np.zeros((len(shifts), len(shifted.tiles)))
                by_tile[:, shifted.tile_of_cell[cells.first]] = np.add.reduceat(shifted.pairs(shifts), cells.first, 1)
                own_pairs.append(by_tile)
                own_slopes.append(shifted.slopes(shifts))
            tiles.append(shifted.tiles)
            means.append(shifted.mean_pairs())
            pairs.append(np.concatenate(own_pairs))
            slopes.append(np.concatenate(own_slopes))
            movable += int(np.count_nonzero(shifted.movable))
            # Two events that can move are taken to be as likely to coincide as any two of their tile.
            expected += float(means[-1] @ (shifted.compared / np.maximum(shifted.in_all, 1)))
            compared += float(shifted.compared.sum())
        counts = np.hstack(pairs)
        beyond = counts - slope_weight(expected, compared, tiling.steps_in_a_tile) * np.hstack(slopes)
        return cls(np.hstack(tiles), beyond[0], np.hstack(means), beyond[1:], float(counts[0].sum()), movable, expected)

    def null(self) -> SimulatedNull:
        return null_of_sum(float(self.beyond_trend.sum()), self.drawn, two_sided=False, mean=float(self.mean.sum()))


def _by_tile(histories: Histories, tiling: Tiling) -> list[tuple[Ints, Ints]]:
    """For a few whole tiles at a time: their interior events, by tile, unit and time, and how many each has."""
    events = np.flatnonzero(histories.interior)
    tile = tiling.index(histories.time.take(events), tiling.step) // tiling.steps_in_a_tile
    order = order_of_codes(tile)
    events, tile = events.take(order), tile.take(order)
    return [(events[batch], Segments(tile[batch]).size) for batch in batches(tile, _EVENTS_AT_ONCE)]
