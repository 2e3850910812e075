"""Median rank regression: the straight line through a Weibull probability plot, as many other tools fit it."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats, expand
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import NEEDS_EXACT_AGES, Lifetimes

_MOST_FAILURES = 2_000_000


@dataclass(frozen=True)
class RankRegression:
    """The regression of log time on the plotting position, which is the usual one, and the reverse."""

    shape: float
    scale: float
    reverse_shape: float
    reverse_scale: float
    r_squared: float

    @property
    def b10(self) -> float:
        return float(self.scale * (-np.log(0.9)) ** (1 / self.shape))


def plotting_positions(lives: Lifetimes, failed: Flags) -> tuple[Floats, Floats]:
    """The age of each item that `failed`, and Benard's median rank at Johnson's adjusted order number.

    An item that is censored at the age of a failure outlasts it.
    """
    order = np.lexsort((~failed, lives.time))
    count, failed, n = lives.count[order], failed[order], lives.count.sum()
    row, nth = expand(np.round(count[failed]).astype(np.int64))
    remaining = (n - count.cumsum() + count)[failed][row] - nth
    rank = (n + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (remaining + 1))))
    return lives.time[order][failed][row], (rank - 0.3) / (n + 0.4)


def rank_regression(lives: Lifetimes, failed: Flags) -> RankRegression:
    """For the rows that `failed`, with all others as censored."""
    if not lives.exact:
        raise NoEstimate(NEEDS_EXACT_AGES)
    if lives.entry.any():
        raise NoEstimate("ranks mean nothing where some items entered late")
    if lives.count @ failed > _MOST_FAILURES:
        raise NoEstimate(f"it ranks at most {_MOST_FAILURES:,} failures")
    ages, positions = plotting_positions(lives, failed)
    if len(ages) < 2 or ages[0] == ages[-1]:
        raise NoEstimate("a line needs failures at two different ages")
    x, y = np.log(ages), np.log(-np.log1p(-positions))
    (of_x, cross), (_, of_y) = np.cov(x, y).tolist()
    shapes = of_y / cross, cross / of_x
    scales = np.exp(np.minimum(x.mean() - y.mean() / np.array(shapes), 700)).tolist()
    return RankRegression(shapes[0], scales[0], shapes[1], scales[1], cross**2 / (of_x * of_y))
