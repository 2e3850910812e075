"""Rates and means with batch-means intervals, which allow for bursts, correlated gaps and units that differ.

Each unit's window is cut into equal batches, and the error of a total comes from the scatter of its batches. Among
many units it also comes from the scatter between them, and the larger error is taken.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, student_quantile
from sojourn.stats.log_keeping.gaps import regularity

#: Fewer entries than this cannot show that they scatter less than chance would have them.
FEW_ENTRIES = 30
#: From this many units on, the scatter between them is used.
MANY_UNITS = 10
_BATCHES, _GAPS_FOR_SCATTER = 12, 10
#: A unit's window has 4, 6 or 12 batches: each number needs this many entries.
_ENTRIES_FOR = {4: 0, 6: 100, 12: 300}
NO_UNITS = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Amounts:
    """What the events brought: 1 each to count them, or their costs. An event may have several entries, or none."""

    event: Ints
    size: Floats
    #: Each entry's kind, from 0 to `n_kinds` - 1.
    kind: Ints
    n_kinds: int = 1

    @classmethod
    def of(cls, size: Floats) -> "Amounts":
        """One entry for each event, all of one kind. Those that are NaN are left out."""
        event = np.flatnonzero(~np.isnan(size))
        return cls(event, size[event], np.zeros(len(event), dtype=np.int64))

    def where(self, kept: Flags) -> "Amounts":
        return self if kept.all() else Amounts(self.event[kept], self.size[kept], self.kind[kept], self.n_kinds)


@dataclass(frozen=True)
class WindowBatches:
    """The batches of each unit's window, and the bias that comes of windows that begin or end at an event."""

    histories: Histories

    @cached_property
    def batch(self) -> Ints:
        """The twelfth of its unit's operating time in which each event falls."""
        ages, unit = self.histories.operating, self.histories.unit
        share = (ages.time - ages.start[unit]) * quotient(_BATCHES, self.histories.exposure)[unit]
        return np.minimum((share - 1e-7).astype(np.int64), _BATCHES - 1)

    @cached_property
    def effective_units(self) -> float:
        return effective_number(self.histories.exposure)

    @cached_property
    def least_dispersion(self) -> float:
        """No interval is narrower than for counts that scatter this much."""
        return regularity(self.histories.unit, self.histories.operating.time)

    @cached_property
    def opened(self) -> Flags:
        """The windows that an event opens."""
        return group_sums(self.histories.unit[~self.histories.counted], None, self.histories.n_units) > 0

    @cached_property
    def edge_excess(self) -> float:
        """The expected excess of events on one side of an event, from renewal theory; 0 if no window needs it.

        It is (c² - 1) / 2, where c² is the variance of gaps over their unit's mean, with that of neighbours added in.
        """
        histories = self.histories
        if not (histories.failure_truncated.any() or self.opened.any()):
            return 0.0
        same = histories.unit[1:] == histories.unit[:-1]
        unit, gap = histories.unit[1:][same], np.diff(histories.operating.time)[same]
        n = group_sums(unit, None, histories.n_units)
        mean = quotient(group_sums(unit, gap, histories.n_units), n)
        df = float((n - 1) @ (mean > 0))
        if df < _GAPS_FOR_SCATTER:
            return 0.0
        # The last factor makes the variance unbiased for exponential gaps.
        excess = (quotient(gap, mean[unit]) - (mean > 0)[unit]) * np.sqrt(1 + quotient(1, n))[unit]
        neighbours = sum(float((excess[lag:] * excess[:-lag]) @ (unit[lag:] == unit[:-lag])) for lag in (1, 2))
        return (float(excess @ excess) + 2 * max(neighbours, 0)) / df / 2 - 0.5

    @cached_property
    def overstatement(self) -> tuple[float, Floats]:
        """The factor on the fleet's rate, and on each unit's, from windows that were cut back to their events.

        That drops the quiet time at each end. It is no error if the units truly began and stopped there.
        """
        histories = self.histories
        counts = histories.counts
        extra = np.maximum((self.edge_excess + 1) * histories.failure_truncated + self.edge_excess * self.opened, 0)
        extra *= counts > 0
        fleet, each = (
            1 / np.maximum(1 - quotient(e, n), 0.25) for e, n in ((extra.sum(), counts.sum()), (extra, counts))
        )
        return float(fleet), each


class Subtotals:
    """Sums over the parts of a log that get a figure: each kind of entry, and then each of the chosen units."""

    def __init__(self, windows: WindowBatches, amounts: Amounts, units: Ints) -> None:
        self.windows, self.size, histories = windows, amounts.size, windows.histories
        self.unit, self.n_kinds, self.n = histories.unit[amounts.event], amounts.n_kinds, amounts.n_kinds + len(units)
        self._units, self._kind, self._n_units = units, amounts.kind, histories.n_units
        place = np.full(histories.n_units, -1)
        place[units] = np.arange(self.n_kinds, self.n)
        own = place[self.unit]
        self._again = np.flatnonzero(own >= 0)
        self._part = np.concatenate((amounts.kind, own[self._again]))

    def sums(self, values: Floats | Flags) -> Floats:
        return np.bincount(self._part, np.concatenate((values, values[self._again])), self.n).astype(float)

    def cells(self, values: Floats, column: Ints, width: int) -> Floats:
        """A row for each part."""
        cell = self._part * width + np.concatenate((column, column[self._again]))
        sums = np.bincount(cell, np.concatenate((values, values[self._again])), self.n * width)
        return sums.reshape(self.n, width).astype(float)

    def by_unit(self, values: Floats) -> Floats:
        """A row for each kind, and a column for each unit."""
        sums = np.bincount(self._kind * self._n_units + self.unit, values, self.n_kinds * self._n_units)
        return sums.reshape(self.n_kinds, self._n_units).astype(float)

    def spread(self, fleet: float, each: Floats | float) -> Floats:
        """For each part: the fleet's figure if it is a kind, and otherwise the unit's own."""
        figures = np.full(self.n, fleet, dtype=float)
        figures[self.n_kinds :] = each[self._units] if isinstance(each, np.ndarray) else each
        return figures


def effective_number(weights: Floats) -> float:
    """Kish's effective sample size of these weights."""
    return round(float(weights.sum() ** 2 / (weights @ weights)), 6) if weights.any() else 0.0


def student_widening(df: int) -> float:
    """The factor on a variance by which normal limits become Student's."""
    return (student_quantile(df) / current_level().z) ** 2


def amount_rates(
    windows: WindowBatches, amounts: Amounts, units: Ints = NO_UNITS, *, opening: bool = False
) -> list[Interval | None]:
    """The amount for each unit of operating time: of each kind, and then of each of `units`.

    An event that opens a window is left out unless `opening`. None stands for a part that was never watched. The
    limits are for these very units, so they need not be alike. The lower allows for `WindowBatches.overstatement`.
    """
    histories = windows.histories
    amounts = amounts if opening else amounts.where(histories.counted[amounts.event])
    parts, size, exposure = Subtotals(windows, amounts, units), amounts.size, histories.exposure
    # An event that is the edge of its window was bound to fall there, so it has a cell of its own.
    batch = np.where(histories.interior[amounts.event], windows.batch[amounts.event], _BATCHES)
    cells = parts.cells(size, batch, _BATCHES + 1)
    inside = cells[:, :_BATCHES]
    total, n, watched = cells.sum(axis=1), parts.sums(size != 0), parts.spread(exposure.sum(), exposure)
    chance = parts.sums(size**2)
    least = chance * np.where(n < FEW_ENTRIES, 1.0, windows.least_dispersion)
    variance = _variance(parts, inside - inside.sum(axis=1, keepdims=True) / _BATCHES, n, least)
    return _gamma_limits(total, variance, watched, parts.spread(*windows.overstatement))


def amount_means(windows: WindowBatches, amounts: Amounts, units: Ints = NO_UNITS) -> list[Interval | None]:
    """The mean size of an entry: of each kind, and then of each of `units`. None where there is no entry."""
    parts, size, ones = Subtotals(windows, amounts, units), amounts.size, np.ones(len(amounts.size))
    batch = windows.batch[amounts.event]
    cells, counts = parts.cells(size, batch, _BATCHES), parts.cells(ones, batch, _BATCHES)
    total, n = cells.sum(axis=1), counts.sum(axis=1)
    mean = total / np.maximum(n, 1)
    # A few sizes are taken to scatter at least as exponential ones do.
    least = np.maximum(
        (parts.sums(size**2) - total * mean) * n / np.maximum(n - 1, 1), total * mean * (n < FEW_ENTRIES)
    )
    variance = _variance(parts, cells - mean[:, None] * counts, n, least, ones)
    return _gamma_limits(total, variance, n)


def _variance(parts: Subtotals, residuals: Floats, n: Floats, least: Floats, counts: Floats | None = None) -> Floats:
    """The variance of each part's total, widened by Student's t for the few batches or units behind it.

    It is never below `least`, since a few batches can be equal by chance. The total is divided by `counts`, or else
    by exposure.
    """
    fleet = parts.windows.effective_units
    many = fleet >= MANY_UNITS
    # Between many units the long memory of each shows, which leaves the batches only what they share.
    entries = n * parts.spread(max(_ENTRIES_FOR.values()) if many else 1 / max(fleet, 1), 1.0)
    variance = np.zeros(parts.n)
    for batches, needed in _ENTRIES_FOR.items():
        if (enough := entries >= needed - 1e-6).any():
            merged = residuals.reshape(parts.n, batches, -1).sum(axis=2)
            scatter = (merged**2).sum(axis=1) * batches / (batches - 1) * student_widening(batches - 1)
            variance = np.where(enough, scatter, variance)
    if many:
        each = parts.by_unit(parts.size)
        base = parts.windows.histories.exposure[None, :] if counts is None else parts.by_unit(counts)
        share = base / np.maximum(base.sum(axis=1, keepdims=True), 1e-300)
        between = ((each - each.sum(axis=1, keepdims=True) * share) ** 2).sum(axis=1) * fleet / (fleet - 1)
        kinds = slice(parts.n_kinds)
        variance[kinds] = np.maximum(variance[kinds], between * student_widening(int(fleet) - 1))
    return np.maximum(variance, least)


def _gamma_limits(
    total: Floats, variance: Floats, base: Floats, overstated: Floats | float = 1.0
) -> list[Interval | None]:
    """Gamma intervals for total / base: Garwood's limits for a scaled Poisson count with this mean and variance.

    A total of 0 or less has none.
    """
    sound = total > 0
    count = np.where(sound, total, 1) ** 2 / np.where(sound, np.maximum(variance, 1e-12 * total**2), 1)
    lower, upper = (
        scipy.special.gammaincinv(count + more, level) / count
        for more, level in ((0, current_level().tail), (1, 1 - current_level().tail))
    )
    lower = lower / overstated
    return [
        None if b <= 0 else Interval(t / b, None, t / b * low, t / b * high) if t > 0 else Interval(t / b)
        for t, b, low, high in zip(total.tolist(), base.tolist(), lower.tolist(), upper.tolist(), strict=True)
    ]
