"""The Mantel-Haenszel rate ratio of a log's latest period against the time before it, stratified by unit."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.descriptive.batch_means import (
    FEW_ENTRIES,
    MANY_UNITS,
    NO_UNITS,
    Amounts,
    Subtotals,
    WindowBatches,
    effective_number,
    student_widening,
)
from sojourn.stats.inference import Interval

#: No ratio is given from fewer entries than this.
FEWEST_ENTRIES = 10
#: The batches of the latest stretch and of the time before. They are joined in pairs for short histories.
_LATE, _EARLY = 4, 12
_ENTRIES_FOR_FINE_BATCHES = 300


@dataclass(frozen=True)
class Stretch:
    """Each unit's window, cut into an earlier and a recent period. Build one with `Stretch.after`."""

    windows: WindowBatches
    #: Each unit's operating time before the cut and after it. Both are 0 unless it was watched on both sides.
    before: Floats
    since: Floats
    #: For each event: whether it takes part, and its batch. The first `_LATE` batches follow the cut.
    compared: Flags
    batch: Ints

    @classmethod
    def after(
        cls,
        windows: WindowBatches,
        cut: Floats | float,
        until: float = np.inf,
        earlier: tuple[Floats | float, Floats | float] | None = None,
    ) -> "Stretch":
        """`cut` is a time, or one for each unit. An event that opens or closes a window takes no part.

        `until` is the time of an event that closes every window still open then. The earlier period is all the time
        before the cut, unless `earlier` gives its beginning and its end.
        """
        histories = windows.histories
        ages, unit = histories.operating, histories.unit
        age, end, low, high = (
            histories.age(np.arange(histories.n_units), np.clip(time, histories.start, histories.end))
            for time in (cut, until, *(earlier or (-np.inf, cut)))
        )
        slack = 1e-10 * float(np.abs(histories.end).max())
        # A tick that holds the closing stop can hold no other.
        taken = ages.resolution * (histories.failure_truncated & histories.merged)
        before, since = high - low, end - age - taken
        both = (before > slack) & (since > slack)
        past, back = ages.time - age[unit], high[unit] - ages.time
        late = past > slack
        share = np.where(late, past, back) / np.where(both[unit], np.where(late, since[unit], before[unit]), 1)
        batch = np.where(
            late, np.minimum(share * _LATE - 1e-7, _LATE - 1), _LATE + np.clip(share * _EARLY + 1e-7, 0, _EARLY - 1)
        )
        compared = histories.interior & both[unit] & (histories.time < until)
        if earlier:
            compared &= late | ((back > -slack) & (back < before[unit] - slack))
        return cls(windows, before * both, since * both, compared, batch.astype(np.int64))

    @property
    def units(self) -> Flags:
        """Those that were watched on both sides of the cut."""
        return self.since > 0

    @property
    def late(self) -> Flags:
        return self.batch < _LATE


def recent_ratios(stretch: Stretch, amounts: Amounts, units: Ints = NO_UNITS) -> list[Interval | None]:
    """Mantel and Haenszel's ratio of the amount's rate after the cut to that before: of each kind, then of `units`.

    Each unit is compared with itself, so units may differ, join and leave. The limits allow for bursts. None stands
    for too few entries, or for no positive amount before the cut.
    """
    amounts = amounts.where(stretch.compared[amounts.event])
    parts, size, batch = Subtotals(stretch.windows, amounts, units), amounts.size, stretch.batch[amounts.event]
    late = batch < _LATE
    late_share = stretch.since / np.where(stretch.units, stretch.before + stretch.since, 1)
    share = late_share[parts.unit]
    weighted = size * np.where(late, 1 - share, share)
    cells = parts.cells(weighted, batch, _LATE + _EARLY)
    sides = np.stack((cells[:, :_LATE].sum(axis=1), cells[:, _LATE:].sum(axis=1)))
    n = parts.sums(size != 0)
    sound = (n >= FEWEST_ENTRIES) & (sides[0] >= 0) & (sides[1] > 0)
    if not sound.any():
        return [None] * parts.n

    # Each side's sum is taken as a Poisson count of lumps. A side that lacks the rare large entries borrows them.
    evenly = size * share * (1 - share)
    usual = parts.sums(evenly)
    borrowed = quotient(np.stack((parts.sums(evenly * size * (1 - share)), parts.sums(evenly * size * share))), usual)
    own = quotient(parts.cells(weighted**2, (~late).astype(np.int64), 2).T, sides)
    lump = np.maximum(own, borrowed)
    sound &= lump[0] > 0
    count = quotient(sides, lump)

    fleet = effective_number(stretch.before * late_share)
    many = fleet >= MANY_UNITS
    fine = n * parts.spread(_ENTRIES_FOR_FINE_BATCHES if many else 1 / fleet, 1.0) >= _ENTRIES_FOR_FINE_BATCHES - 1e-6
    dispersion = _dispersion(cells, sides * own, fine)
    ratio = quotient(sides[0], sides[1])
    if many:
        kinds = slice(parts.n_kinds)
        residuals = parts.by_unit(np.where(late, weighted, -ratio[amounts.kind] * weighted))
        chance = (sides[0] * own[0] + ratio**2 * sides[1] * own[1])[kinds]
        between = quotient((residuals**2).sum(axis=1), chance) * fleet / (fleet - 1) * student_widening(int(fleet) - 1)
        dispersion[kinds] = np.maximum(dispersion[kinds], between)
    dispersion = np.maximum(
        dispersion, np.where((count < FEW_ENTRIES).any(axis=0), 1.0, stretch.windows.least_dispersion)
    )

    a, b = np.where(sound, count / dispersion, 1.0) + 0.5
    with np.errstate(divide="ignore"):
        odds = 1 / (1 / scipy.special.betaincinv(a, b, np.c_[current_level().shares]) - 1)
    lower, upper = odds * quotient(lump[0], lump[1])
    bias = _edge_bias(stretch, parts, late_share)
    lower, upper = np.minimum(lower / np.maximum(bias, 1), ratio), np.maximum(upper / np.minimum(bias, 1), ratio)
    return [
        Interval(value, None, low, high) if ok else None
        for ok, value, low, high in zip(sound.tolist(), ratio.tolist(), lower.tolist(), upper.tolist(), strict=True)
    ]


@cache
def _contrasts(batches: int, joined: int) -> Floats:
    """Columns whose squared products with the batches each estimate the variance of their sum.

    They are blind to a straight line, where there are batches enough, so that a steady trend does not hide itself.
    """
    size = batches // joined
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, size), increasing=True))[0]
    return np.repeat(basis[:, min(2, size - 1) :], joined, axis=0) * np.sqrt(size)


def _dispersion(cells: Floats, chance: Floats, fine: Flags) -> Floats:
    """How many times more the batches scatter than independent entries would, widened for their small number."""
    dispersion = np.zeros(len(cells))
    for joined, chosen in ((1, fine), (2, ~fine)):
        if chosen.any():
            late, early = _contrasts(_LATE, joined), _contrasts(_EARLY, joined)
            squares = np.stack((((cells[:, :_LATE] @ late) ** 2).sum(1), ((cells[:, _LATE:] @ early) ** 2).sum(1)))
            df = early.shape[1] + late.shape[1] * (chance[0] > 0)
            widening = student_widening(early.shape[1] + late.shape[1])
            dispersion[chosen] = (quotient(squares, chance).sum(axis=0) / df * widening)[chosen]
    return dispersion


def _edge_bias(stretch: Stretch, parts: Subtotals, late_share: Floats) -> Floats:
    """The factor by which windows that end or begin at an event may have raised each ratio.

    Such an edge lies in a burst more often than a fixed date does, so the events next to it are too many.
    """
    windows, histories = stretch.windows, stretch.windows.histories
    if not windows.edge_excess:
        return np.ones(parts.n)
    expected = group_sums(histories.unit, stretch.compared, histories.n_units) * late_share * (1 - late_share)
    base = parts.spread(expected.sum(), expected)
    late, early = (
        np.maximum(1 + windows.edge_excess * quotient(parts.spread(weight.sum(), weight), base), 0.25)
        for weight in (histories.failure_truncated * stretch.units * (1 - late_share), windows.opened * late_share)
    )
    return late / early
