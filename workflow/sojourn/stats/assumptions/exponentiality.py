"""Tests of whether the gaps of a renewal process are exponential, which makes it a Poisson process."""

from functools import cache, cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import BATCH, Floats, Ints, expand, group_sums, narrowest
from sojourn.stats.assumptions.exponentiality_null import RunningTicks, Slots
from sojourn.stats.assumptions.exponentiality_rounding import TIED_GAP, unrounded
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, too_few, two_sided_chi_square_p
from sojourn.stats.resampling.moment_approximation import NOTE, is_large, simulate_sum
from sojourn.stats.resampling.monte_carlo import simulate_null

_FEWEST_GAPS = 10
#: About how many arrays as long as the log a draw fills.
_ARRAYS = 10
#: In a large log, the units of a batch are summed in at most this many parts.
_PARTS = 32


def bartlett(histories: Histories) -> TestResult:
    """Bartlett's test of exponential against gamma gaps: chi-square on n - 1 degrees of freedom, two-sided.

    Above n - 1 means bursty gaps and below means regular ones. It rests on the logs of the shortest
    gaps, so a coarse clock ruins it: see `weibull_score`.
    """
    length = histories.complete_sojourns.length
    n = len(length)
    if n < 2:
        raise NoEstimate("there are fewer than two complete sojourns")
    statistic = float(2 * n * (np.log(length.mean()) - np.log(length).mean()) / (1 + (n + 1) / (6 * n)))
    doubt = too_few(n, _FEWEST_GAPS, "complete sojourns")
    return TestResult(statistic, two_sided_chi_square_p(statistic, n - 1), n, n - 1, doubt)


class _Spacings:
    """The spacings into which events cut the windows, and the Weibull score of observed or simulated ones."""

    def __init__(self, histories: Histories) -> None:
        self.ticks = ticks = RunningTicks(histories)
        self._edges = np.concatenate((ticks.left, ticks.right))
        self._tied = bool(histories.resolution) and not ticks.distinct
        pieces = group_sums(ticks.event_unit, None, histories.n_units).astype(np.int64) + 1
        unit, position = expand(pieces)
        opened = histories.new_at_start | (np.diff(histories.first_event) > histories.counts)
        whole = ((position > 0) | opened[unit]) & ((position < pieces[unit] - 1) | histories.failure_truncated[unit])
        useful = pieces[unit] > 1
        self._column = (np.arange(len(unit)) + unit)[useful]
        self.whole = whole[useful]
        self._first = np.flatnonzero(position[useful] == 0)
        self._whole_in_unit = group_sums(unit, whole, histories.n_units)[pieces > 1]
        rate = group_sums(unit, whole, histories.n_units) / np.maximum(ticks.right - ticks.left, 1)
        #: For each stretch between neighbours on the line: whether it is whole, and its unit's rate.
        self._weights = np.zeros((2, len(unit) + histories.n_units - 1))
        self._weights[:, self._column] = self.whole, rate[unit[useful]]
        self.cost = _ARRAYS * (len(ticks.events) + 2 * histories.n_units)
        #: The sum over the events of the log of their unit's mean gap, in ticks.
        self.log_gaps = float(
            (pieces - 1)
            @ np.log(np.maximum(ticks.right - ticks.left, 1) / np.maximum(pieces - 1 + histories.failure_truncated, 1))
        )

    def _lengths(self, events: Ints) -> Floats:
        line = np.empty((len(events), events.shape[1] + len(self._edges)), dtype=narrowest(self._edges[-1]))
        line[:, : events.shape[1]], line[:, events.shape[1] :] = events, self._edges
        line.sort(axis=1)
        lengths = (line[:, 1:] - line[:, :-1]).astype(float)
        return np.maximum(lengths, TIED_GAP, out=lengths)

    def score(self, events: Ints) -> Floats:
        """For each row of events, `slope` at shape 1."""
        if self._tied:
            return self._by_unit(events).sum(axis=1)
        # A unit's lengths add up to its window, so the sums by unit need not be made.
        logs = np.log(lengths := self._lengths(events))
        return logs @ self._weights[0] - (lengths * logs) @ self._weights[1]

    def _by_unit(self, events: Ints) -> Floats:
        lengths = self._lengths(events).take(self._column, axis=1)
        logs = np.log(lengths)
        whole, weighted, total = (
            np.add.reduceat(part, self._first, axis=1) for part in (logs * self.whole, lengths * logs, lengths)
        )
        return whole - weighted / total * self._whole_in_unit

    def drawn_in_parts(self, draws: int, rng: np.random.Generator) -> Floats:
        """The scores of random events, with a row for each draw and a column for each run of units."""
        firsts = np.arange(0, len(self._first), -(-len(self._first) // _PARTS))
        slots, at_once = Slots(self.ticks), max(_ARRAYS * BATCH // self.cost, 1)
        blocks = (self._by_unit(slots.scatter(min(at_once, draws - done), rng)) for done in range(0, draws, at_once))
        return np.concatenate([np.add.reduceat(scores, firsts, axis=1) for scores in blocks])

    @cached_property
    def _logs(self) -> Floats:
        """Less each unit's longest, as a fine clock's lengths run to 1e13 ticks and their powers overflow."""
        logs = np.log(self._lengths(self.ticks.events[None, :])[0, self._column])
        return logs - np.maximum.reduceat(logs, self._first).repeat(np.diff(self._first, append=len(logs)))

    def _weighted(self, shape: float, values: Floats) -> Floats:
        """Each unit's mean of the values, weighted by length ** shape."""
        weight = np.exp(shape * self._logs)
        return np.add.reduceat(weight * values, self._first) / np.add.reduceat(weight, self._first)

    def slope(self, shape: float) -> float:
        """The derivative in shape of the Weibull likelihood with a scale for each unit, less n / shape."""
        return float(self._logs @ self.whole - self._weighted(shape, self._logs) @ self._whole_in_unit)

    def curvature(self, shape: float) -> float:
        variance = self._weighted(shape, self._logs**2) - self._weighted(shape, self._logs) ** 2
        return float(variance @ self._whole_in_unit)


def weibull_score(histories: Histories, rng: np.random.Generator, alpha: float = 0.05) -> TestResult:
    """The score test for Weibull shape 1, with censoring, against Poisson events on the log's own clock.

    The null is simulated with each unit's number of events on each weekday (on a finer clock, in each hour
    of the week) held fixed. So it allows for unlike units, a coarse clock, the working week, and a window
    that ends at an event. The statistic is a z, positive for gaps more regular than a Poisson process's.
    """
    if not histories.interior.any():
        raise NoEstimate("no event lies inside a window")
    large = is_large(int(np.count_nonzero(histories.interior)))
    batches = [_Spacings(some) for some in (histories.in_batches() if large else [histories]) if some.interior.any()]
    events, log_gaps = sum(len(some.ticks.events) for some in batches), sum(some.log_gaps for some in batches)
    batches = [some for some in batches if some.whole.any()]
    n = sum(int(np.count_nonzero(some.whole)) for some in batches)
    if not n:
        raise NoEstimate("no unit has a complete sojourn and another to compare it with")
    observed, first = sum(float(some.score(some.ticks.events[None, :])[0]) for some in batches), batches[0]
    slots = None if large else Slots(first.ticks)

    def draw(draws: int) -> Floats:
        if slots:
            return first.score(slots.scatter(draws, rng))
        return np.concatenate([some.drawn_in_parts(draws, rng) for some in batches], axis=1)

    if large:
        null = simulate_sum(observed, draw, events=events, alpha=alpha)
    else:
        null = simulate_null(observed, draw, cost=first.cost, alpha=alpha, two_sided=True, smooth=n >= 100)
    if not null.sd:
        raise NoEstimate("nearly every tick of the clock has an event, so the gaps cannot vary")
    shape = _shape(batches, observed - null.mean, null.sd)
    if shape and histories.resolution:
        gap = float(np.exp(log_gaps / events)) / (_piling(histories) if first.ticks.week.period == 7 else 1)
        shape = unrounded(shape, gap, histories.merged)
    return TestResult(
        null.z(observed),
        null.p_value,
        n,
        doubt=too_few(min(n, events), _FEWEST_GAPS, "complete sojourns to compare within units"),
        effects=(Effect("shape", shape),) if shape else (),
        note=NOTE if large else None,
    )


def _piling(histories: Histories) -> float:
    """Where work piles on some weekdays, a day's tick is taken to be as long as its share of the work."""
    if len(histories.time) < 2:
        return 1.0
    days = group_sums(np.floor(histories.time / histories.resolution + 1e-6).astype(np.int64) % 7, None, 7)
    return float(max(7 * float(days @ (days - 1)) / days.sum() / (days.sum() - 1), 1.0))


def _shape(batches: list[_Spacings], excess: float, sd: float) -> Interval | None:
    """The Weibull shape from the likelihood equation, recentred so that Poisson events on this clock give 1.

    `excess` is the score less its mean for such events.
    """
    balance = excess - sum(some.slope(1.0) for some in batches)

    @cache
    def equation(shape: float) -> float:
        return balance + shape * sum(some.slope(shape) for some in batches)

    low, high = 0.02, 25.0
    if equation(low) <= 0 or equation(high) >= 0:
        return None
    shape = scipy.optimize.brentq(equation, *((1.0, high) if equation(1.0) > 0 else (low, 1.0)), xtol=1e-9)
    curvature = sum(some.curvature(shape) for some in batches)
    return Interval.from_log(np.log(shape), sd / (balance + shape**2 * curvature))
