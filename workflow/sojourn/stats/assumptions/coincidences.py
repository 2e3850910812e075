"""Tests of whether different units have their events together, in calendar time."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums, quotient, run_starts
from sojourn.stats.assumptions.coincidences_circular_shift import CircularShiftNull, Tiling
from sojourn.stats.assumptions.coincidences_daily import coincidence_effects, daily_coincidences
from sojourn.stats.assumptions.coincidences_moments import TileSums
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate, TestResult, student_quantile, too_few
from sojourn.stats.resampling.moment_approximation import NOTE, is_large
from sojourn.stats.resampling.monte_carlo import SimulatedNull, simulate_null
from sojourn.stats.stoppages import Stoppages

_STEPS_IN_A_TILE = 8
_FEWEST_STEPS_IN_A_TILE = 3
_TILES_WANTED = 8
_FEWEST_TILES = 4
#: With this many coincidences expected, their number is near enough to a smooth curve.
_SMOOTH_PAIRS = 30
#: About how many arrays as long as the log a draw fills.
_ARRAYS = 40
#: The share of the level that goes to the narrow cells, and how much narrower they are.
_NARROW_SHARE, _NARROWING = 0.2, 10


def clustering(histories: Histories, within: float | None = None) -> TestResult:
    """The binomial test of the number of other units' events that fall near an event of the busiest unit.

    Near means `within` either side, by default what covers a tenth of that unit's window. The statistic is
    the count's z. Anything that the units share, a trend or the working week, inflates it: see `coincidences`.
    """
    reference = int(np.argmax(histories.counts))
    marks = histories.time[slice(*histories.first_event[reference : reference + 2])]
    first, last = histories.start[reference], histories.end[reference]
    if not len(marks) or last <= first:
        raise NoEstimate("no unit has an event inside its window")
    reach = 0.05 * (last - first) / len(marks) if within is None else within
    if tick := histories.resolution:
        reach = (np.floor(reach / tick + 1e-9) + 0.5) * tick  # whole ticks, so length counts their chances
    near = Stoppages.union(np.zeros(len(marks), dtype=np.int64), marks - reach, marks + reach)

    def overlap(begin: Floats, end: Floats) -> Floats:
        """The length that each interval shares with the reference window, and how much of that is near."""
        begin, end = (np.clip(edge, first, last) + tick / 2 for edge in (begin, end))
        zero = np.zeros(len(begin), dtype=np.int64)
        return np.array([end - begin, near.elapsed(zero, end) - near.elapsed(zero, begin)])

    shared, covered = watched = overlap(histories.start, histories.end)
    if len(stopped := histories.stoppages):
        low, high = histories.start[stopped.unit], histories.end[stopped.unit]
        lost = overlap(np.clip(stopped.begin, low, high), np.clip(stopped.end, low, high))
        watched -= [group_sums(stopped.unit, part, histories.n_units) for part in lost]
    others = histories.counted & (histories.unit != reference) & (shared > 0).take(histories.unit)
    others &= (histories.time > first) & (histories.time <= last)
    time, n = histories.time[others], int(np.count_nonzero(others))
    latest = near.begin.searchsorted(time) - 1
    hits = int(np.count_nonzero((latest >= 0) & (time < near.end.take(latest))))
    chance = float(quotient(covered, shared).take(histories.unit[others]).mean()) if n else 0.0
    if not 0 < chance < 1 - 1e-9:
        raise NoEstimate("no other unit has an event that could fall either near or far from the busiest unit's")
    z = (hits - n * chance) / np.sqrt(n * chance * (1 - chance))
    p_value = float(scipy.special.bdtrc(hits - 1, n, chance)) if hits else 1.0
    return TestResult(float(z), p_value, n, doubt=too_few(n, 10, "events of other units"))


def _is_short(histories: Histories) -> bool:
    """Whether the log has a working week, and too few weeks for circular shifts by whole ones."""
    span = histories.end.max() - histories.start.min()
    return bool(histories.week and span < _FEWEST_TILES * _FEWEST_STEPS_IN_A_TILE * histories.week)


@cached_on_argument
def _inside(histories: Histories) -> tuple[int, float]:
    """The number of events inside the windows, and the time from the first of them to the last."""
    time = histories.time[histories.interior]
    return len(time), float(time.max() - time.min()) if len(time) else 0.0


def _cell(histories: Histories, within: float | None) -> float:
    """By default half the mean gap between the fleet's events, or in a short log a day; always whole ticks."""
    n, span = _inside(histories)
    if not span:
        raise NoEstimate("too few events lie inside the windows")
    day = histories.week / 7 if histories.week and _is_short(histories) else None
    cell = within or day or span / n / 2
    tick = histories.resolution
    return max(round(cell / tick), 1) * tick if tick else cell


def _zero(histories: Histories) -> float:
    """Where the first cell begins: between ticks, and in a short log just before a midnight."""
    start, tick = float(histories.start.min()), histories.resolution
    if histories.week and _is_short(histories):
        day = histories.week / 7
        return float(np.floor(start / day + 1e-9) * day - min(tick, day) / 2)
    return start + tick / 2


def _tiling(histories: Histories, within: float | None) -> Tiling:
    cell = _cell(histories, within)
    if _is_short(histories):
        return Tiling(_zero(histories), cell, cell, 1)
    span = float(histories.end.max() - histories.start.min())
    if grain := histories.week:
        step = np.ceil(cell / grain - 1e-9) * grain
    else:
        # More events show a slighter trend, so they need shorter tiles.
        tiles = max(12, 2 * _inside(histories)[0] ** (1 / 3))
        step = max(np.floor(span / tiles / _STEPS_IN_A_TILE / cell + 1e-9), 1) * cell
    steps = span / step + 1e-9
    if steps < _FEWEST_TILES * _FEWEST_STEPS_IN_A_TILE:
        raise NoEstimate("the log is too short to tell shared shocks from a shared trend")
    size = int(min(max(steps / _TILES_WANTED, _FEWEST_STEPS_IN_A_TILE), _STEPS_IN_A_TILE))
    return Tiling(_zero(histories), cell, float(step), size)


def coincidences(
    histories: Histories, rng: np.random.Generator, alpha: float = 0.05, within: float | None = None
) -> TestResult:
    """A permutation test of the number of pairs of units with an event in one cell of the calendar, `within` long.

    The null shifts each unit's events circularly within tiles of up to eight steps. A step is a whole number of weeks
    where the clock has weeks, so trends, bursts and the working week all survive. A log of under twelve weeks goes to
    `daily_coincidences`, and a large one takes its null from moments (`TileSums`). The statistic is a z.
    """
    tiling = _tiling(histories, within)
    if _is_short(histories):
        return daily_coincidences(histories, tiling)
    if is_large(_inside(histories)[0]):
        sums = TileSums.of(histories, tiling, rng)
        if sums.expected >= _SMOOTH_PAIRS and (null := sums.null()).sd:
            beyond = float(sums.beyond_trend.sum())
            excess = (sums.beyond_trend - sums.mean)[sums.tiles > 0]
            return replace(_result(sums.pairs, beyond, null, excess, sums.movable, tiling.cell), note=NOTE)
    shifted = CircularShiftNull(histories, tiling)
    observed, sloping = shifted.pairs(shifted.observed())[0], shifted.from_slopes(shifted.observed())[0]
    simulated = np.zeros(len(observed))

    def draw(draws: int) -> Floats:
        shifts = shifted.draw(draws, rng)
        pairs = shifted.pairs(shifts)
        simulated[:] += pairs.sum(axis=0)
        return pairs.sum(axis=1) - shifted.from_slopes(shifts).sum(axis=1)

    pairs, n = float(observed.sum()), int(shifted.movable.sum())
    beyond_trend = pairs - float(sloping.sum())
    smooth = shifted.expected >= _SMOOTH_PAIRS
    cost = _ARRAYS * max(len(observed), len(shifted.tile))
    null = simulate_null(beyond_trend, draw, cost=cost, alpha=alpha, two_sided=False, smooth=smooth)
    if not null.sd and beyond_trend <= null.mean:
        raise NoEstimate("the units' events overlap too little in time to coincide")

    by_tile = group_sums(shifted.tile_of_cell, observed - simulated / null.draws, len(sloping)) - sloping
    return _result(pairs, beyond_trend, null, by_tile[shifted.tiles > 0], n, tiling.cell)


def _result(pairs: float, beyond_trend: float, null: SimulatedNull, by_tile: Floats, n: int, cell: float) -> TestResult:
    # Shocks make the count vary more than chance does, so the interval takes the spread of the tiles' excesses.
    spread = float(np.sqrt(len(by_tile)) * by_tile.std(ddof=1)) if len(by_tile) > 1 else 0.0
    quantile = student_quantile(max(len(by_tile) - 1, 1))
    excess = Interval.symmetric(beyond_trend - null.mean, max(spread, null.sd), quantile)
    return TestResult(
        null.z(beyond_trend),
        null.p_value,
        n,
        doubt=too_few(n, 20, "events in time that the units share"),
        effects=coincidence_effects(pairs, excess, cell),
    )


def coincidences_at_two_widths(
    histories: Histories, rng: np.random.Generator, alpha: float = 0.05, within: float | None = None
) -> TestResult:
    """`coincidences` in cells of the usual width and of a tenth of it, by a weighted Bonferroni rule.

    In a sparse log, a few shocks that strike at one moment are lost among the chance pairs of wide cells.
    The result is that of the width with the smaller p-value. A width given as `within` is the only one tried.
    """
    if within is not None:
        return coincidences(histories, rng, alpha, within)
    wide = coincidences(histories, rng, alpha)
    cell = next(effect.size.value for effect in wide.effects if effect.name == "within")
    if cell < 3 * histories.resolution:
        return wide
    results = [replace(wide, p_value=min(wide.p_value / (1 - _NARROW_SHARE), 1.0))]
    with suppress(NoEstimate):
        narrow = coincidences(histories, rng, alpha * _NARROW_SHARE, cell / _NARROWING)
        if not narrow.doubt:
            results.append(replace(narrow, p_value=narrow.p_value / _NARROW_SHARE))
    return min(results, key=lambda result: result.p_value)


def cluster_members(histories: Histories, within: float | None = None) -> tuple[Floats, Ints, Ints]:
    """The cells in which several units had events: each one's first time and size, then all their units in a row."""
    time, unit = histories.time[histories.interior], histories.unit[histories.interior]
    cell = _tiling(histories, within).cells(time)
    once = np.flatnonzero(run_starts(unit, cell))  # a unit counts once in a cell
    order = once[cell[once].argsort(kind="stable")]
    cells = Segments(cell.take(order))
    shared = cells.size > 1
    first = np.minimum.reduceat(time.take(order), cells.first)
    return first[shared], cells.size[shared], unit.take(order[cells.each(shared)])
