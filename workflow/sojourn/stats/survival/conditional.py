"""Weibull limits that hold with few failures: Lawless's (1978) conditional method, carried over to other censoring.

The limits are quantiles of the likelihood times a weight on the shape, which is a posterior distribution. For complete
samples, and for tests that stop at a set number of failures, the weight is 1 / shape² and they are exact. For tests
that stop at a set time with nearly all items running it is 1 / shape. Between the two, the power moves with the share
of the hazard that was run up by items censored apart from any failure.

Given the shape, the rate has a gamma distribution, so only the shape needs a grid. Where failures lie in intervals, it
is the gamma with the same mode and curvature.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, quasi_random
from sojourn.stats.confidence import current_level
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import LOWEST, floored_log
from sojourn.stats.parametric.log_lives import Ages, LogLives

#: From this many failures on, Wald's limits hold well enough.
MANY_FAILURES = 60
_SHAPES, _BANDS = 121, 2000


@dataclass(frozen=True)
class Conditional:
    """At each log shape of a grid, the cumulative hazard at the age `top` is a gamma variable over `exposure`."""

    log_shapes: Floats
    weight: Floats
    #: The gamma's own shape, which is the number of failures if they are exact.
    failures: Floats
    log_exposure: Floats
    top: float
    tail: float

    @classmethod
    def of(cls, lives: Lifetimes, share: Floats, log_shape: float, variance: float) -> "Conditional":
        """For the cause that has this `share` of each row's failure, given its fitted log shape and that's variance."""
        data, top = _of_cause(lives, share).pooled(_BANDS), float(np.log(lives.time.max()))
        failures, se = data.failures, min(math.sqrt(variance), 1.0)
        log_shapes = log_shape + np.linspace(-max(6 * se, 12 / max(failures - 1, 1)), min(5 * se, 4), _SHAPES)
        shapes = np.exp(log_shapes)
        curvature, exposure, log_weight = gamma_rates(data, shapes, top)
        # Joint fits know less than one cause alone would, as when some failures are masked.
        log_weight *= _tempering(log_weight, log_shapes, log_shape, variance) if np.any(share % 1) else 1
        log_weight += log_shapes - _power(lives, share, math.exp(log_shape)) * np.log(shapes + _least_shape(lives))
        weight = scipy.special.softmax(log_weight)
        return cls(log_shapes, weight, curvature, np.log(exposure), top, current_level().tail)

    def _log_shape(self, shares: Floats) -> Floats:
        half = (self.log_shapes[1] - self.log_shapes[0]) / 2
        return np.interp(
            shares, np.r_[0, self.weight.cumsum()], np.r_[self.log_shapes - half, self.log_shapes[-1] + half]
        )

    def shape_limits(self) -> tuple[float, float]:
        """A limit is 0 or infinite where the likelihood does not fall away on that side."""
        lower, upper = np.exp(self._log_shape(np.array([self.tail, 1 - self.tail]))).tolist()
        open_ended = self.weight[[0, -1]] > self.tail / 50
        return 0.0 if open_ended[0] else lower, math.inf if open_ended[1] else upper

    def _solved(self, slope: Floats, intercept: Floats) -> Floats:
        """The two limits of y, where the log of the gamma variable is intercept + slope * y. No slope is 0."""
        kept = self.weight > 1e-6 * self.tail
        slope, intercept, failures, weight = slope[kept], intercept[kept], self.failures[kept], self.weight[kept]

        def excess(y: float, share: float) -> float:
            return (
                float(weight @ scipy.special.gammainc(failures, np.exp(np.minimum(intercept + slope * y, 600)))) - share
            )

        def limit(share: float) -> float:
            each = (np.log(np.maximum(scipy.special.gammaincinv(failures, share), 1e-300)) - intercept) / slope
            return scipy.optimize.brentq(excess, each.min() - 1, each.max() + 1, (share,), 1e-9, maxiter=300)

        return np.sort([limit(self.tail), limit(1 - self.tail)])

    def life_limits(self, offset: Callable[[Floats], Floats]) -> tuple[float, float]:
        """Of the life whose log lies `offset(shape)` above the log scale."""
        shapes = np.exp(self.log_shapes)
        logs = self.top + self._solved(-shapes, self.log_exposure + shapes * offset(shapes))
        lower, upper = (math.exp(each) if each < 700 else math.inf for each in logs)
        return lower, upper

    def hazard_limits(self, ages: Floats) -> tuple[Floats, Floats]:
        """Of the cumulative hazard at each age."""
        shapes = np.exp(self.log_shapes)
        logs = [self._solved(np.ones(_SHAPES), self.log_exposure - shapes * (x - self.top)) for x in np.log(ages)]
        lower, upper = np.exp(np.clip(logs, LOWEST, 600)).T
        return lower, upper

    def draws(self, n: int) -> Floats:
        """Rows of (log scale, log shape), spread evenly over the distribution with no random numbers."""
        log_shape = self._log_shape((np.arange(n) + 0.5) / n)
        failures, log_exposure = (
            np.interp(log_shape, self.log_shapes, each) for each in (self.failures, self.log_exposure)
        )
        log_hazard = np.log(np.maximum(scipy.special.gammaincinv(failures, quasi_random(1, n)), 1e-300)) - log_exposure
        return np.c_[self.top - log_hazard / np.exp(log_shape), log_shape]


def gamma_rates(data: LogLives, shapes: Floats, top: float) -> tuple[Floats, Floats, Floats]:
    """At each shape, the likelihood of the cumulative hazard at the log age `top`, as that of so many exact failures
    over so much exposure; and the log of its integral over the log of that hazard."""

    def powers(x: Floats) -> Floats:
        return np.exp(np.maximum(shapes[:, None] * (x - top), 2 * LOWEST))

    (exact, logs), between = data.of_exact, data.between.weight
    low, high = (powers(x) for x in data.between.x)
    exposure = np.maximum(powers(data.lasted.x) @ data.lasted.weight + low @ between, 1e-290)
    if not data.failures:
        return np.zeros(len(shapes)), exposure, np.zeros(len(shapes))
    within = np.maximum(high - low, 1e-290)
    # Newton's method for the log of the rate, which needs no step if every failure is exact.
    rate, failures = data.failures / (exposure + within @ between / 2), np.full(len(shapes), data.failures)
    least, most = np.log(rate), np.log(data.failures / exposure)
    for _ in range(30 if len(between) else 0):
        load = np.minimum(rate[:, None] * within, 300)
        pull = 1 / scipy.special.exprel(load)
        failures = rate * exposure + (pull * (load + pull - 1)) @ between
        step, here = (exact + pull @ between - rate * exposure) / failures, np.log(rate)
        least, most = np.where(step > 0, here, least), np.where(step < 0, here, most)
        # At a high shape the start can be very far off, and then the bracket is halved instead.
        rate = np.exp(np.where(np.abs(step) < 0.5, here + step, (least + most) / 2))
    peak = exact * np.log(rate * shapes) + shapes * (logs - exact * top) - rate * exposure
    peak += np.log(-np.expm1(-np.maximum(rate[:, None] * within, 1e-300))) @ between
    return failures, failures / rate, peak + scipy.special.gammaln(failures) + failures * (1 - np.log(failures))


def _of_cause(lives: Lifetimes, share: Floats) -> LogLives:
    """The part of a failure that is put down to other causes is censored, in the middle of any interval."""
    whole = LogLives.of(lives)
    assert whole.exact.row is not None and whole.between.row is not None
    exact, between, own = whole.exact, whole.between, share[whole.between.row]
    middle = floored_log(np.exp(between.x).mean(axis=0)[own < 1])
    return LogLives(
        Ages(np.r_[whole.lasted.x, middle], np.r_[whole.lasted.weight, (between.weight * (1 - own))[own < 1]]),
        Ages(exact.x, exact.weight * share[whole.exact.row]),
        Ages(between.x[:, own > 0], (between.weight * own)[own > 0]),
    )


def _tempering(log_weight: Floats, log_shapes: Floats, log_shape: float, variance: float) -> float:
    """The power of the likelihood under which its curvature at the fit gives this variance. It is at most 1."""
    near = int(np.abs(log_shapes - log_shape).argmin())
    curvature = -np.diff(log_weight[near - 1 : near + 2], 2)[0] / (log_shapes[1] - log_shapes[0]) ** 2
    return min(1 / (variance * curvature), 1.0) if curvature > 0 else 1.0


def _power(lives: Lifetimes, share: Floats, shape: float) -> float:
    """The power of 1 / shape in the weight."""
    longest = lives.time.max()
    hazard = lives.count * ((lives.time / longest) ** shape - (lives.entry / longest) ** shape)
    exact = (share > 0) & (lives.low == lives.time)
    apart = ~np.isin(lives.time, lives.time[exact]) * (1 - share)
    return 2 - float(hazard @ apart / hazard.sum())


def _least_shape(lives: Lifetimes) -> float:
    """Where most items enter late, shapes below this all look alike, and must not outweigh the rest."""
    watched = lives.count * (lives.time > lives.entry)
    usual = float(np.quantile(lives.entry, 0.5, weights=watched, method="inverted_cdf")) if lives.entry.any() else 0
    return math.sqrt(12) / math.log(lives.time.max() / usual) if usual else 0.0
