"""A Weibull hazard on a transformed time scale: the core of the trend-renewal and virtual-age models.

A transform maps the time since a sojourn began to the Weibull's own time. Given the transform, the sojourns are Weibull
lives that may be left-truncated, right-censored, or interval-censored to a tick of the clock.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, slices
from sojourn.stats.inference import NoEstimate
from sojourn.stats.parametric.families import LOG_ZERO, floored_log
from sojourn.stats.parametric.likelihood import PIECE
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.transformed_lives import HOPELESS, TransformedLives

_LOG_SHAPES = (math.log(0.02), math.log(100.0))
#: A log shape less sure than this is on a plateau of the likelihood and not at a peak.
_VAGUEST = 3.0
_MANY_ROWS = 50_000


def has_many_intervals(data: LikelihoodIntervals) -> bool:
    """Whether the sample is so large that its likelihood is near a quadratic, and shorter searches will do."""
    return len(data.unit) >= _MANY_ROWS and data.n >= _MANY_ROWS // 6


class TimeTransform(Protocol):
    def log_time(self, data: LikelihoodIntervals, since: Floats) -> Floats:
        """The log of the Weibull's time. The last axis of `since` has an entry for each sojourn."""

    def log_speed(self, data: LikelihoodIntervals) -> float:
        """The log of that time's derivative, summed over the failures."""


@dataclass(frozen=True)
class PowerTrend:
    """Transformed time is the growth in age ** power since the last event."""

    power: float

    def log_time(self, data: LikelihoodIntervals, since: Floats) -> Floats:
        return self.of_log_ages(*data.log_ages_at(since))

    def of_log_ages(self, log_age: Floats, log_ratio: Floats) -> Floats:
        """From what `LikelihoodIntervals.log_ages_at` gives, which is the same for every power."""
        logs = np.empty(log_age.shape)
        with np.errstate(divide="ignore"):
            for part in slices(log_age.shape[-1], PIECE):
                gained = np.log(-np.expm1(-self.power * log_ratio[..., part]))
                np.fmax(self.power * log_age[..., part] + gained, LOG_ZERO, out=logs[..., part])
        return logs

    def log_speed(self, data: LikelihoodIntervals) -> float:
        return data.n * math.log(self.power) + (self.power - 1) * data.failure_ages[1]


@dataclass(frozen=True)
class ExponentialTrend:
    """Transformed time is the integral of exp(growth * age) since the last event."""

    growth: float

    def log_time(self, data: LikelihoodIntervals, since: Floats) -> Floats:
        return self.growth * data.renewed + floored_log(since * scipy.special.exprel(self.growth * since))

    def log_speed(self, data: LikelihoodIntervals) -> float:
        return self.growth * data.failure_ages[0]


@dataclass(frozen=True)
class VirtualAgeShift:
    """Transformed time is the time since the last event, plus a virtual age for each sojourn, by default 0."""

    #: A function, so that a search need not keep an array for each of its trials.
    ages: Callable[[], Floats] | None = None

    def log_time(self, data: LikelihoodIntervals, since: Floats) -> Floats:
        return floored_log(self.ages() + since if self.ages else since)

    def log_speed(self, data: LikelihoodIntervals) -> float:
        return 0.0


def subset(transform: TimeTransform, kept: Ints | slice) -> TimeTransform:
    """The transform for `data.where(kept)`. Any virtual ages are worked out once, here."""
    if isinstance(transform, VirtualAgeShift) and transform.ages:
        ages = transform.ages()[kept]
        return VirtualAgeShift(lambda: ages)
    return transform


def _likelihood(
    data: LikelihoodIntervals, transform: TimeTransform, centre: float | None = None, *, fixed: bool = False
) -> TransformedLives:
    if isinstance(transform, PowerTrend):
        logs = transform.of_log_ages(*data.log_ages)
    else:
        logs = transform.log_time(data, data.since_new if isinstance(transform, ExponentialTrend) else data.since)
    return TransformedLives(data, logs, 0.0 if data.tick else transform.log_speed(data), centre, fixed=fixed)


@dataclass(frozen=True)
class TransformedFit:
    """The fit under one transform. The cumulative hazard is exp(level + shape * (log time - centre))."""

    data: LikelihoodIntervals
    transform: TimeTransform
    centre: float
    level: float
    shape: float
    #: Of the level and the log shape, with the transform taken as known.
    covariance: Floats
    log_likelihood: float
    #: Why this is not a peak of the likelihood, if it is not.
    trouble: str | None = None

    def log_shape(self) -> tuple[float, Floats]:
        """The log shape, and its gradient in the level and the log shape."""
        return math.log(self.shape), np.array([0.0, 1.0])

    def log_scale(self, *, mean: bool = False) -> tuple[float, Floats]:
        """The log of the Weibull's scale, or of its mean, in transformed time."""
        value, gradient = self.centre - self.level / self.shape, np.array([-1, self.level]) / self.shape
        if mean:
            value += math.lgamma(1 + 1 / self.shape)
            gradient[1] -= scipy.special.digamma(1 + 1 / self.shape) / self.shape
        return value, gradient

    def at_likelihood_drop(self, step: Floats, fall: float) -> "TransformedFit":
        """The parameters in the direction `step`, a first guess, at which the log-likelihood has fallen by `fall`."""
        likelihood, (by_level, by_shape) = _likelihood(self.data, self.transform, self.centre), step.tolist()

        def point(size: float) -> tuple[float, float]:
            return self.level + size * by_level, _bounded(math.log(self.shape) + size * by_shape)

        size = 1.0
        for _ in range(4):
            fallen = self.log_likelihood - likelihood.evaluate(*point(size))[0]
            size *= (factor := min(max(math.sqrt(fall / max(fallen, 1e-12)), 0.5), 2))
            if abs(factor - 1) < 1e-3 and has_many_intervals(self.data):
                break
        level, log_shape = point(size)
        return replace(self, level=level, shape=math.exp(log_shape), log_likelihood=self.log_likelihood - fall)

    def _hazard(self, kept: Ints | slice, since: Floats) -> Floats:
        # A transform reads nothing of the sojourns but their ages at renewal.
        logs = subset(self.transform, kept).log_time(replace(self.data, renewed=self.data.renewed[kept]), since)
        return np.exp(np.minimum(np.maximum(self.shape * logs + (self.level - self.shape * self.centre), -700), 300))

    @cached_property
    def _watched(self) -> Floats:
        """The cumulative hazard as each sojourn came to be watched, and as it ended."""
        watched = np.empty((2, len(self.data.unit)))
        for part in slices(watched.shape[1], 8 * PIECE):
            hazard = self._hazard(part, self.data.since[:, part])
            watched[:, part] = hazard[:2]
            if self.data.tick:
                # Of the tick in which it failed, a sojourn lasted only the part before the failure.
                watched[1, part] += 1 - 1 / scipy.special.exprel(np.minimum(hazard[2] - hazard[1], 500))
        return watched

    def expected(self, since: Floats | None, kept: Ints | slice = slice(None)) -> Floats:
        """The failures expected of each `kept` sojourn, up to the time `since` in it, or else in all of it."""
        entry, end = self._watched[0][kept], self._watched[1][kept]
        if since is None:
            return end - entry
        since = np.minimum(np.maximum(since, self.data.entry[kept]), self.data.high[kept])
        return np.minimum(self._hazard(kept, since), end) - entry


def _bounded(log_shape: float) -> float:
    return min(max(log_shape, _LOG_SHAPES[0]), _LOG_SHAPES[1])


def fit_transformed(
    data: LikelihoodIntervals, transform: TimeTransform, shape: float = 1.0, *, fixed: bool = False
) -> TransformedFit:
    """Maximise over the level and, unless `fixed`, the shape, by Newton steps in closed form from this `shape`."""
    likelihood, log_shape = _likelihood(data, transform, fixed=fixed), math.log(shape)
    level = likelihood.profiled_level(math.exp(log_shape))
    value, (d_level, d_shape), information = likelihood.evaluate(level, log_shape)
    enough = 1e-7 * data.n if has_many_intervals(data) else 1e-5
    trouble: str | None = "the fit did not converge"
    of_level = of_both = of_shape = 0.0
    for _ in range(100 if value > HOPELESS else 0):
        pinned = log_shape <= _LOG_SHAPES[0] if d_shape < 0 else log_shape >= _LOG_SHAPES[1]
        of_level, of_both, of_shape = _inverse(*information, level_only=fixed or pinned)
        by_level, by_shape = of_level * d_level + of_both * d_shape, of_both * d_level + of_shape * d_shape
        if (gain := (by_level * d_level + by_shape * d_shape) / 2) < enough and max(abs(by_level), abs(by_shape)) < 0.1:
            level, log_shape, value = level + by_level, log_shape + by_shape, value + gain
            vague, way = not fixed and (pinned or of_shape > _VAGUEST**2), "grows" if log_shape > 0 else "falls to 0"
            trouble = f"the likelihood keeps rising as the Weibull shape {way}" if vague else None
            break
        size = 1 / max(abs(by_shape), abs(by_level) / 5, 1)
        for _ in range(30):
            new_shape = _bounded(log_shape + size * by_shape)
            far = abs(size * by_shape) > 0.3
            new_level = likelihood.profiled_level(math.exp(new_shape)) if far else level + size * by_level
            if (tried := likelihood.evaluate(new_level, new_shape))[0] > value:
                break
            size /= 2
        else:
            break
        level, log_shape, (value, (d_level, d_shape), information) = new_level, new_shape, tried
    covariance = np.array([[of_level, of_both], [of_both, of_shape]])
    return TransformedFit(data, transform, likelihood.centre, level, math.exp(log_shape), covariance, value, trouble)


def _inverse(level: float, cross: float, shape: float, *, level_only: bool) -> tuple[float, float, float]:
    """Invert the 2 x 2 information, with its pivots made positive so that a Newton step always goes uphill."""
    level = max(abs(level), 1e-12)
    if level_only:
        return 1 / level, 0.0, 0.0
    lean = cross / level
    variance = 1 / max(abs(shape - cross * lean), 1e-12)
    return 1 / level + lean * lean * variance, -lean * variance, variance


class Fitter:
    """Fits one sample under one transform after another, each started from the shape of the last that converged."""

    def __init__(self, data: LikelihoodIntervals, *, fixed: bool = False) -> None:
        self._data, self._shape, self._fixed = data, 1.0, fixed

    def __call__(self, transform: TimeTransform) -> TransformedFit:
        fit = fit_transformed(self._data, transform, self._shape, fixed=self._fixed)
        if fit.trouble and self._shape != 1:
            afresh = fit_transformed(self._data, transform, fixed=self._fixed)
            fit = max(fit, afresh, key=lambda each: each.log_likelihood)
        self._shape = 1.0 if fit.trouble else fit.shape
        return fit


def require_converged(fit: TransformedFit) -> TransformedFit:
    if fit.trouble:
        raise NoEstimate(f"no estimate was found: {fit.trouble}")
    return fit
