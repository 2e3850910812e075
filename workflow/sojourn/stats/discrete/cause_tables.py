"""For each period with a failure, the items at risk classed by which causes struck them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, run_starts, search, slices
from sojourn.stats.discrete.life_table import require_counted
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes

#: A period's table has a cell for every combination of the causes.
MOST_CAUSES = 8
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class CauseTables:
    """One table for each period, and for each layer where the items come in layers."""

    n_causes: int
    n_items: int
    period: Floats
    at_risk: Floats
    #: One entry for each row of failures, sorted by table: its table, a bit for each cause, and its count.
    table: Ints
    causes: Ints
    count: Floats

    @cached_property
    def members(self) -> Floats:
        """Shape (cells, causes): 1 where the cause is in the cell's combination. Cell 0 holds the survivors."""
        return (np.arange(2**self.n_causes)[:, None] >> np.arange(self.n_causes) & 1).astype(float)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        first, second = np.triu_indices(self.n_causes, 1)
        return first, second

    def having(self, bits: int) -> Floats:
        """In each table, the failures in which all these causes struck."""
        return group_sums(self.table, self.count * (self.causes & bits == bits), len(self.period))

    @cached_property
    def margins(self) -> Floats:
        """Shape (tables, causes)."""
        return np.column_stack([self.having(1 << cause) for cause in range(self.n_causes)])

    @cached_property
    def df(self) -> Ints:
        """Each table's degrees of freedom, counting the causes that struck some of those at risk but not all."""
        varying = ((self.margins > 0) & (self.margins < self.at_risk[:, None])).sum(axis=1)
        return 2**varying - varying - 1

    def cells(self) -> Iterator[tuple[slice, Floats]]:
        """The tables in full, a bounded number at a time, with shape (tables, cells)."""
        size = 2**self.n_causes
        for some in slices(len(self.period), _CELLS_AT_ONCE // size):
            rows = slice(*np.searchsorted(self.table, [some.start, some.stop]))
            place = (self.table[rows] - some.start) * size + self.causes[rows]
            cells = group_sums(place, self.count[rows], (some.stop - some.start) * size).reshape(-1, size)
            cells[:, 0] = self.at_risk[some] - cells[:, 1:].sum(axis=1)
            yield some, cells


def cause_tables(
    lives: Lifetimes, causes: Ints, n_causes: int, layer: Ints | None = None, *, masked: bool = False
) -> CauseTables:
    """`causes` has a bit for each cause of each failure. Items are compared only within their `layer`.

    A failure with no cause counts among those that no known cause struck. With `masked` it may have had
    any causes: it is then set aside, with the same share of the survivors, since setting aside failures
    alone would raise every odds ratio.
    """
    require_counted(lives)
    if not 2 <= n_causes <= MOST_CAUSES:
        raise ValueError(f"there must be 2 to {MOST_CAUSES} causes")
    layer = np.zeros(len(lives), dtype=np.int64) if layer is None else layer
    failed = np.flatnonzero(lives.failed & (causes > 0) & (lives.count > 0))
    if not len(failed):
        raise NoEstimate("no failure has a known cause")
    failed = failed[np.lexsort((lives.time[failed], layer[failed]))]
    head = run_starts(layer[failed], lives.time[failed])
    table, period, within = np.cumsum(head) - 1, lives.time[failed][head], layer[failed][head]
    size = len(period)
    joins, leaves = (search(within, period, layer, age, right=True) for age in (lives.entry, lives.time))
    at_risk = np.cumsum(group_sums(joins, lives.count, size + 1) - group_sums(leaves, lives.count, size + 1))[:-1]
    if masked:
        unknown = lives.count * (lives.failed & (causes == 0))
        before = search(within, period, layer, lives.time)
        lost = group_sums(before, unknown * (leaves > before), size + 1)[:-1]
        known = group_sums(table, lives.count[failed], size)
        at_risk = known + np.round((at_risk - known - lost) * known.sum() / (known.sum() + unknown.sum()))
    return CauseTables(n_causes, lives.n, period, at_risk, table, causes[failed], lives.count[failed])


def require_freedom(tables: CauseTables) -> int:
    if not (df := int(tables.df.sum())):
        raise NoEstimate("in no period did two causes each strike some of the items at risk and spare others")
    return df
