"""Events that recur at a fixed interval, as planned work does and failures do not."""

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, order_within, search
from sojourn.stats.histories import Histories

_FEWEST_GAPS, _GAPS_FOR_OWN_INTERVAL = 8, 8
#: Gaps are a schedule's if they are surely more even than a Weibull's of the first shape. The second is enough where a
#: long gap is followed by a short one, as when a job is late and the next keeps its date.
_EVEN, _FAIRLY_EVEN, _MAKES_UP = 5.5, 2.0, -0.3
#: The interquartile range of the log of an exponential variable, and the error of its log times the root of n.
_LOG_QUARTILES, _ERROR = 1.573, 1.2
#: A heap holds this share of the gaps within this share of its length, and this many times as many as lie beside it.
_HEAP_SHARE, _HEAP_WIDTH, _HEAP_HEIGHT = 0.15, 0.04, 4


def scheduled_interval(unit: Ints, time: Floats, tick: float) -> float | None:
    """The median gap of events that run like a schedule, or None if they do not. They are sorted by unit and time."""
    same = (np.diff(unit) == 0) & (np.diff(time) > 0)
    owner, gap = unit[1:][same], np.diff(time)[same]
    # Events in nearly every tick are even only because the clock is coarse.
    if len(gap) < _FEWEST_GAPS or (usual := float(np.median(gap))) < 4 * tick:
        return None
    units = Segments(owner)
    own = gap[order_within(owner, gap)][units.first + units.size // 2]
    spread = np.log(gap / units.each(np.where(units.size >= _GAPS_FOR_OWN_INTERVAL, own, usual)))
    quartiles = float(np.diff(np.quantile(spread, [0.25, 0.75]))[0])
    shape = _LOG_QUARTILES / max(quartiles, 1e-9) * np.exp(-2 * _ERROR / np.sqrt(len(gap)))
    if _FAIRLY_EVEN <= shape < _EVEN:
        pairs, spread = np.diff(owner) == 0, np.clip(spread, -quartiles, quartiles)
        rho = float((spread[1:] * spread[:-1]) @ pairs / max(pairs.sum(), 1) / np.mean(spread**2))
        return usual if rho < min(_MAKES_UP, -3 / np.sqrt(max(pairs.sum(), 1))) else None
    return usual if shape >= _EVEN else None


def hidden_schedule(histories: Histories) -> tuple[float, Flags] | None:
    """The interval of a schedule among events of all kinds, from a heap in their gaps, and flags for those on it."""
    unit, time = histories.unit, histories.time
    gap = np.sort(np.diff(time)[np.diff(unit) == 0])
    if len(gap) < 4 * _FEWEST_GAPS:
        return None
    tried = gap[np.linspace(0, len(gap) - 1, 50).astype(np.int64)]
    tried = tried[tried > 10 * histories.resolution]
    reach = np.maximum(_HEAP_WIDTH * tried, 0.51 * histories.resolution)
    edges = np.searchsorted(gap, tried + reach * np.array([[-5], [-1], [1], [5]]))
    heap, beside = edges[2] - edges[1], np.maximum(edges[1] - edges[0], edges[3] - edges[2]) / 2
    heap = np.where((heap >= max(_HEAP_SHARE * len(gap), 12)) & (heap >= _HEAP_HEIGHT * beside), heap, 0)
    if not heap.any():
        return None
    best = int(np.argmax(heap))
    interval, flags = float(np.median(gap[edges[1, best] : edges[2, best]])), np.zeros(len(time), dtype=bool)
    for shift in (-interval, interval):
        low, high = (search(unit, time, unit, time + shift + side * 1.5 * reach[best]) for side in (-1, 1))
        flags |= high > low
    return interval, flags
