"""The one-step block bootstrap: a resample moves an estimate by its blocks' summed influence values, with no refit."""

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, renumbered
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import student_quantile

#: A block number for each row, and a generator to resample the blocks.
Blocks = tuple[Ints, np.random.Generator]
_DRAWS = 400
#: With more blocks than this, a draw gives each a random sign. That has the variance of resampling at far less cost.
_MOST_RESAMPLED = 1000


def numbered(blocks: Blocks) -> tuple[Ints, int]:
    """Each row's block, counted from 0 with none left out, and the number of blocks."""
    labels, block = renumbered(blocks[0])
    return block, len(labels)


def covariance_of_sums(sums: Floats, rng: np.random.Generator) -> Floats:
    """The bootstrap covariance from `sums` of influence, by estimate (rows) and block. One block gives NaN."""
    n = sums.shape[1]
    if n < 2:
        return np.full((len(sums), len(sums)), np.nan)
    if n <= _MOST_RESAMPLED:
        drawn = rng.integers(n, size=(_DRAWS, n)) + n * np.arange(_DRAWS)[:, None]
        moves = (np.bincount(drawn.ravel(), minlength=_DRAWS * n).reshape(_DRAWS, n) - 1.0) @ sums.T
    else:
        moves, mean = np.zeros((_DRAWS, len(sums))), sums.mean(axis=1, keepdims=True)
        for first in range(0, n, _MOST_RESAMPLED):
            part = sums[:, first : first + _MOST_RESAMPLED] - mean
            bits = np.unpackbits(rng.integers(256, size=(_DRAWS // 8, part.shape[1]), dtype=np.uint8), axis=0)
            moves += 2 * (bits.astype(float) @ part.T) - part.sum(axis=1)
    return moves.T @ moves / _DRAWS * n / (n - 1)


def block_covariance(influence: Floats, blocks: Blocks) -> Floats:
    """The bootstrap covariance from `influence`, with a row for each estimate and a column for each observation."""
    block, n = numbered(blocks)
    return covariance_of_sums(np.array([group_sums(block, row, n) for row in influence]), blocks[1])


def limit_quantile(blocks: Blocks | None) -> float:
    """The standard errors in a limit: Student's t on the number of blocks less 1, or else the normal value."""
    return current_level().z if blocks is None else student_quantile(max(numbered(blocks)[1] - 1, 1))
