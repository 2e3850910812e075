"""Kernels and variances of the U-statistics in `cause_time`. A one is a failure of the cause, a zero any other."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, Segments


@dataclass(frozen=True, eq=False)
class Kernel:
    degree: int
    #: Its place in `Cells.kernel_sums` and `Cells.untied`.
    row: int
    #: A cell's part of the sum of the kernel over all subsets. It takes the failures in the cell, below it and
    #: in its set, and then the same of the ones.
    terms: Callable[[Floats, Floats, Floats, Floats, Floats, Floats], Floats]
    #: Without ties: a set's variance of that sum under permutation, and the paper's variance of root n times U.
    exact: Callable[[Floats, Floats], Floats]
    limit: Callable[[Floats], Floats]


def _pairs(size: Floats, below: Floats, n: Floats, ones: Floats, x: Floats, m: Floats) -> Floats:
    return ones * (2 * below - n)


def _quadruples(size: Floats, below: Floats, n: Floats, ones: Floats, x: Floats, m: Floats) -> Floats:
    """A zero above x of the m ones adds x C(m - x, 2) - C(x, 3). Within a tie, x is uniform."""
    rest = m - x - 1
    return (size - ones) * (x * (6 * rest * (rest + 1) - 2 * (x - 1) * (x - 2)) - rest * (ones * (ones + 2))) / 12


def _mirrored(size: Floats, below: Floats, n: Floats, ones: Floats, x: Floats, m: Floats) -> Floats:
    """With time run backwards and the two sides exchanged."""
    return _quadruples(size, below, n, size - ones, n - m - below + x, n - m)


def _quadruples_variance(n: Floats, m: Floats) -> Floats:
    """The zeros fall in the m + 1 gaps as from Polya's urn, and the score is a cubic in the gap's number."""
    linear, square, cube = ((m + 1) ** 2 - k**2 for k in (1, 2, 3))
    spread = linear * (((m - 1) * (m - 2)) ** 2 / 300 + square * (m - 2) ** 2 / 720 + square * cube / 25_200)
    return (n - m) * (n + 1) / (m + 2) * spread


PAIRS = Kernel(2, 0, _pairs, lambda n, m: m * (n - m) * (n + 1) / 3, lambda p: 4 / 3 * p * (1 - p))
QUADRUPLES = Kernel(4, 1, _quadruples, _quadruples_variance, lambda p: 96 / 35 * p**5 * (1 - p))
MIRRORED = Kernel(4, 2, _mirrored, QUADRUPLES.exact, QUADRUPLES.limit)


class Cells:
    """The sizes of the cells, sorted by comparison set and time: all that does not depend on the cause."""

    def __init__(self, among: Ints, size: Floats) -> None:
        self._size, self.sets = size, Segments(among)
        self.n = self.sets.sums(size)
        self._weights: dict[int, Floats] = {}

    def below(self, values: Floats) -> Floats:
        """The sum over the earlier cells of the same set, and half of the cell's own."""
        earlier = values.cumsum(axis=-1) - values
        return earlier - self.sets.each(earlier[..., self.sets.first]) + values / 2

    def weights(self, degree: int) -> Floats:
        """What turns each set's sum into its part of U. A set counts by its size, as in van Elteren's test."""
        if degree not in self._weights:
            size, taken = self.n * (self.n >= degree), np.arange(degree)[:, None]
            subsets = (np.maximum(self.n - taken, 1) / (taken + 1)).prod(axis=0)
            self._weights[degree] = size / max(size.sum(), 1) / subsets
        return self._weights[degree]

    @cached_property
    def _ranks(self) -> Floats:
        return self.below(self._size)

    @cached_property
    def untied(self) -> Floats:
        """The share of each set's variance that ties leave, with a row for each kernel."""
        size, n, sums = self._size, self.n, self.sets.sums
        if not (tied := sums(size - 1) > 0).any() and size.min() == 1:
            return np.ones((3, 1)) * (self.sets.size > 1)
        # U3 tends to a linear rank statistic whose score is u / 2 - u^2 + u^3 / 3.
        u, width = self._ranks / self.sets.each(n), size / self.sets.each(n)
        u = np.array([u, 1 - u])
        score = u * (0.5 - u + u**2 / 3) + (u - 1) * width**2 / 12
        quadruples = np.where(tied, sums(width * score**2) / (1 / 210 - 7 / (720 * n**2)), 1.0)
        pairs = 1 - sums(size * (size**2 - 1)) / np.maximum(n**3 - n, 1)
        return np.concatenate(([pairs], quadruples)) * (self.sets.size > 1)

    def kernel_sums(self, ones: Floats) -> Floats:
        """For each set, with a row for each kernel. Two more rows are for DeLong's variance: among the ones and
        among the zeros, the sum of squares of how many of the other side each has passed.
        """
        sets, m, x = self.sets, self.sets.sums(ones), self.below(ones)
        place = (self._size, self._ranks, sets.each(self.n), ones, x, sets.each(m))
        rows = [sets.sums(kernel.terms(*place)) for kernel in (PAIRS, QUADRUPLES, MIRRORED)]
        for own, n_own, passed in ((ones, m, self._ranks - x), (self._size - ones, self.n - m, x)):
            deviation = passed - sets.each(sets.sums(own * passed) / np.maximum(n_own, 1))
            rows.append(sets.sums(own * deviation**2))
        return np.array(rows)
