"""The life table: numbers at risk and failing by cause at each failure time, and its bootstrap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import ROUNDING, Floats, Ints, group_sums, quotient, run_starts
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks, numbered

#: A bootstrap keeps about this many failure times spread evenly, and this many more towards each end.
_EVEN, _NEAR_AN_END = 60, 16
_MOST_BLOCKS = 200


@dataclass(frozen=True)
class LifeTable:
    """Counts at each failure time. Time is the last axis of every array, and bootstrap draws add one before it."""

    time: Floats
    at_risk: Floats
    #: The first axis is the cause, with `UNKNOWN` last.
    failures: Floats
    #: The youngest and the oldest age watched.
    start: float
    end: float

    @classmethod
    def of(cls, lives: Lifetimes, n_causes: int) -> "LifeTable":
        sets = lives.risk_sets
        if not len(sets.time):
            raise NoEstimate("no estimate exists from no failures")
        failures = [sets.failures(lives.count * lives.failed * (lives.cause == c)) for c in (*range(n_causes), UNKNOWN)]
        start, end = float(lives.entry.min()), float(lives.time.max())
        table = cls(sets.time, lives.decrements[0], np.array(failures), start, end)
        if (emptied := table.time[(table.survival == 0) & (table.time < end)]).size:
            raise NoEstimate(
                f"every item watched at age {emptied[0]:,.6g} failed then, before the others entered, "
                "so survival to later ages cannot be estimated"
            )
        return table

    @cached_property
    def _divisor(self) -> Floats:
        """The numbers at risk, infinite where there are none."""
        return np.where(self.at_risk > 1e-12, self.at_risk, np.inf)

    @cached_property
    def _masked(self) -> bool:
        return bool(self.failures[UNKNOWN].any())

    @cached_property
    def hazard(self) -> Floats:
        return np.minimum(self.failures.sum(axis=0) / self._divisor, 1)

    @cached_property
    def survival(self) -> Floats:
        """The Kaplan-Meier estimate of survival from all causes."""
        return np.cumprod(1 - self.hazard, axis=-1, dtype=np.float64)

    @cached_property
    def before(self) -> Floats:
        """Survival just before each time."""
        return np.concatenate([np.ones_like(self.survival[..., :1]), self.survival[..., :-1]], axis=-1)

    def known_hazard(self, cause: int) -> Floats:
        return np.minimum(self.failures[cause] / self._divisor, self.hazard)

    def incidence(self, cause: int) -> Floats:
        return np.cumsum(self.before * self.known_hazard(cause), axis=-1)

    def shared_hazard(self, cause: int) -> Floats:
        """The cause-specific hazard, with masked failures shared out as the known ones of about that age are."""
        if not self._masked:
            return self.known_hazard(cause)
        first, band, known = self._bands
        own = np.add.reduceat(self.failures[cause], first, axis=-1)
        anywhere = quotient(own.sum(axis=-1, keepdims=True), known.sum(axis=-1, keepdims=True), ROUNDING)
        share = np.where(known > 0, quotient(own, known, ROUNDING), anywhere)[..., band]
        return np.minimum((self.failures[cause] + share * self.failures[UNKNOWN]) / self._divisor, self.hazard)

    @cached_property
    def _bands(self) -> tuple[Ints, Ints, Floats]:
        """Bands of age with equally many known failures: each one's first time, each time's band, and the counts."""
        known = self.failures[:UNKNOWN].sum(axis=0)
        usual = known.reshape(-1, len(self.time)).mean(axis=0)
        total = max(usual.sum(), 1)
        n_bands = round(total ** (1 / 3))
        head = run_starts(np.minimum((np.cumsum(usual) - usual) * n_bands // total, n_bands - 1))
        first = np.flatnonzero(head)
        return first, np.cumsum(head) - 1, np.add.reduceat(known, first, axis=-1)

    def read(self, values: Floats, at: Floats, initial: float = 1.0) -> Floats:
        """Evaluate at the times `at` the step function that has these `values`, and is `initial` before the first."""
        index = self.time.searchsorted(at * (1 + 1e-12), side="right") - 1
        return np.where(index >= 0, values.take(index, axis=-1), initial)

    def area(self, values: Floats) -> Floats:
        """The integral of a step function that begins at 1, from the youngest age observed to the oldest."""
        return self.time[0] - self.start + values @ np.diff(np.r_[self.time, self.end])


class Bootstrap:
    """Life tables of items, or of whole blocks of items, resampled with replacement.

    Where there are many failure times, neighbours are taken together, so that a draw's cost does not grow with the
    sample. The last failure up to each of `exact_at` keeps its place. `centre` is the sample itself on that grid.
    """

    def __init__(
        self, lives: Lifetimes, table: LifeTable, exact_at: Floats, blocks: Blocks | None, rng: np.random.Generator
    ):
        self._table, self._rng, self._n = table, rng, lives.n
        size, kinds = len(table.time), len(table.failures) + 1
        near = size ** (np.arange(_NEAR_AN_END) / (_NEAR_AN_END - 1))
        wanted = np.searchsorted(table.time, exact_at * (1 + 1e-12), side="right")
        kept = np.unique(
            np.concatenate([np.linspace(1, size, _EVEN), near, size + 1 - near, wanted[wanted > 0]]).round()
        )
        #: The indices, among the life table's times, of the times that are kept.
        self.kept: Ints = kept.astype(np.int64) - 1
        width = len(self.kept) + 1

        sets = lives.risk_sets
        kept_before = group_sums(self.kept + 1, None, size + 1).cumsum().astype(np.int64)
        joins = kept_before[sets.joins]
        leaves = np.where(sets.leaves > sets.joins, kept_before[sets.leaves - 1] + 1, joins)
        kind = np.where(lives.failed, lives.cause % (kinds - 1), kinds - 1)
        self._shape = (kinds + 1, width)
        cell = (kind * width + leaves) * width + joins
        self._by_block = None
        if blocks is not None and np.ptp(blocks[0]):
            self._by_block = self._counts(numbered(blocks)[0] % _MOST_BLOCKS, cell, lives.count)
        self._cell, row = np.unique(cell, return_inverse=True)
        self._count = group_sums(row, lives.count, 0)

        counts = self._counts(np.zeros_like(self._cell), self._cell, self._count)
        self._watched = np.ones(width - 1)
        # Those who enter or are censored between two kept times are at risk for only part of the way.
        plain = self._tabulated(counts)
        survival = table.survival[self.kept]
        self._watched = quotient(plain.hazard[0], 1 - quotient(survival, np.r_[1.0, survival[:-1]], ROUNDING), ROUNDING)
        self.centre = self._tabulated(counts)

    def draw(self, draws: int) -> LifeTable:
        if self._by_block is None:
            count = self._rng.multinomial(self._n, self._count / self._count.sum(), draws)
            return self._tabulated(self._counts(np.arange(draws)[:, None], self._cell, count.astype(float)))
        # One block fewer than there are makes the variance unbiased.
        n = len(self._by_block)
        weight = self._rng.multinomial(n - 1, np.full(n, 1 / n), draws) * n / (n - 1)
        return self._tabulated(np.tensordot(weight, self._by_block, 1))

    def _counts(self, part: Ints, cell: Ints, count: Floats) -> Floats:
        """For each part and time: those who leave by each cause, those who are censored, and those who join."""
        rows, width = self._shape
        size = (int(part.max()) + 1) * rows * width
        leaving, joining = part * rows * width + cell // width, (part * rows + rows - 1) * width + cell % width
        counts = group_sums(leaving.ravel(), count.ravel(), size) + group_sums(joining.ravel(), count.ravel(), size)
        return counts.reshape(-1, rows, width)

    def _tabulated(self, counts: Floats) -> LifeTable:
        at_risk = np.cumsum(counts[:, -1] - counts[:, :-1].sum(axis=1), axis=-1)[:, :-1]
        failures = np.ascontiguousarray(counts[:, :-2, 1:].swapaxes(0, 1))
        table = self._table
        return LifeTable(table.time[self.kept], at_risk * self._watched, failures, table.start, table.end)


def influence_se(influence: Floats, lives: Lifetimes, blocks: Blocks | None) -> float:
    """The infinitesimal-jackknife standard error, from the `influence` of one item of each row.

    With `blocks` it is what a bootstrap of those blocks gives for the statistic's linear part, without the drawing.
    """
    if blocks is not None:
        sums = group_sums(numbered(blocks)[0], influence * lives.count, 0)
        if len(sums) > 1:
            return float(np.sqrt(len(sums) * sums.var(ddof=1)))
    return float(np.sqrt(lives.count @ influence**2))
