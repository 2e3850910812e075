"""Weibull lives by maximum likelihood: censored, left-truncated, and with competing or masked causes."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import TIE, UNKNOWN, Lifetimes
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.fitting import LifeFit, fit_family, start_like
from sojourn.stats.parametric.likelihood import exact_weibull
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.resampling.block_bootstrap import Blocks, block_covariance, limit_quantile
from sojourn.stats.survival.conditional import MANY_FAILURES, Conditional
from sojourn.stats.survival.interval_causes import IntervalCauses
from sojourn.stats.survival.masked_causes import CausesLikelihood

#: At the second, lives differ by a hundred-thousandth of their length.
_SHAPES = (0.01, 1e5)
#: The search for a fit to intervals starts from this many of the rows.
_ROWS_FOR_A_START = 2000
#: A log shape less sure than this is on a plateau of the likelihood, and not at a peak.
_VAGUEST = 5.0


@dataclass(frozen=True)
class WeibullCause:
    """The Weibull fit of one cause, whose survival alone would be exp(-(t / scale) ** shape).

    `shape`, `scale`, `mean` and `life(failed)` are `Interval`s. Their limits are Wald's on the log scale, unless
    there is a `conditional` distribution to take them from.
    """

    log_scale: float
    log_shape: float
    #: Of those two, and the number of standard errors in a limit.
    covariance: Floats
    quantile: float
    #: For each row, the part of its failure that the fit puts down to this cause.
    share: Floats
    conditional: Conditional | None = None

    @property
    def theta(self) -> Floats:
        return np.array([self.log_scale, self.log_shape])

    def _life(self, offset: Callable[[Floats], Floats], slope: float) -> Interval:
        """The life whose log lies `offset(shape)` above the log scale. `slope` is that in the log shape."""
        wald = self._interval(self.log_scale + float(offset(np.exp(self.theta[1]))), 1, slope)
        return wald if self.conditional is None else _with_limits(wald, *self.conditional.life_limits(offset))

    def _interval(self, log_value: float, by_scale: float, by_shape: float) -> Interval:
        (scale, cross), (_, shape) = self.covariance.tolist()
        variance = by_scale * (by_scale * scale + 2 * by_shape * cross) + by_shape * by_shape * shape
        return Interval.from_log(log_value, math.sqrt(variance) if variance >= 0 else math.nan, self.quantile)

    @property
    def shape(self) -> Interval:
        wald = self._interval(self.log_shape, 0, 1)
        return wald if self.conditional is None else _with_limits(wald, *self.conditional.shape_limits())

    @property
    def scale(self) -> Interval:
        return self._life(np.zeros_like, 0)

    def life(self, failed: float) -> Interval:
        """The age by which the share `failed` would have failed: 0.1 gives B10, and 0.5 the median."""
        z = np.log(-np.log1p(-failed))
        return self._life(lambda shape: z / shape, -z / np.exp(self.log_shape))

    @property
    def mean(self) -> Interval:
        power = np.exp(-self.log_shape)
        return self._life(lambda shape: scipy.special.gammaln(1 + 1 / shape), -power * scipy.special.digamma(1 + power))

    def cumulative_hazard(self, time: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.exp(np.exp(self.log_shape) * (np.log(time) - self.log_scale))

    def hazard_limits(self, time: Floats) -> tuple[Floats, Floats]:
        """Pointwise limits of the cumulative hazard, which are a probability plot's band."""
        if self.conditional:
            return self.conditional.hazard_limits(time)
        hazard = self.cumulative_hazard(time)
        slopes = np.array([np.full(len(time), -np.exp(self.log_shape)), np.log(hazard)])
        reach = np.exp(self.quantile * np.sqrt(np.einsum("it,ij,jt->t", slopes, self.covariance, slopes)))
        return hazard / reach, hazard * reach


def _with_limits(size: Interval, lower: float, upper: float) -> Interval:
    return Interval(size.value, size.se, min(lower, size.value), max(upper, size.value))


@dataclass(frozen=True)
class WeibullFit:
    """A Weibull fit: a `WeibullCause` in `causes` for each cause's number, and the maximised log-likelihood."""

    causes: dict[int, WeibullCause]
    #: The causes that have no estimate, and why.
    missing: dict[int, str]
    log_likelihood: float
    _scores: Callable[[], Floats] = field(repr=False, compare=False)
    _inverse_information: Floats = field(repr=False, compare=False)
    #: Of the log scale and the log shape of each cause in turn.
    covariance: Floats

    @cached_property
    def influence(self) -> Floats:
        """Each row's influence (its dfbeta) on the log scale and the log shape of each cause in turn."""
        return self._inverse_information @ self._scores()


def weibull(lives: Lifetimes, blocks: Blocks | None = None) -> WeibullFit:
    """One Weibull for all failures, whatever their cause, with Wald limits. It raises as `competing_weibulls` does."""
    if lives.exact:
        lives.log_ages  # noqa: B018  (worked out here, so that the caller's lives keep it)
    return competing_weibulls(lives.of_one_cause(), 1, blocks)


def for_few_failures(fit: WeibullFit, lives: Lifetimes) -> WeibullFit:
    """The same fit to independent `lives`, with conditional limits for each cause that has few failures."""
    causes = {
        code: replace(cause, conditional=Conditional.of(lives, cause.share, cause.log_shape, cause.covariance[1, 1]))
        if lives.count @ cause.share < MANY_FAILURES
        else cause
        for code, cause in fit.causes.items()
    }
    return replace(fit, causes=causes)


def competing_weibulls(lives: Lifetimes, n_causes: int, blocks: Blocks | None = None) -> WeibullFit:
    """A Weibull hazard, with its own shape and scale, for each of the causes 0 to `n_causes` - 1.

    A failure of unknown cause adds the log of the summed hazards to the likelihood, so it is a failure and
    never a survivor. Limits are symmetric on the log scale, from the inverse of the observed information;
    with `blocks` (see `aalen_johansen`) they come from a one-step bootstrap of those blocks.

    Raises NoEstimate with fewer than two failures of every cause, a failure at time 0, or no maximum.
    """
    if lives.dead_on_arrival.any():
        raise NoEstimate("a Weibull life cannot be 0, and some items failed at time 0")
    if not n_causes or (lives.failed.any() and not np.any(lives.failed & (lives.cause != UNKNOWN))):
        raise NoEstimate("no failure has a known colour")
    if not lives.exact:
        return _of_intervals(lives, n_causes, blocks)
    start, known, missing = {}, [], {}
    for cause in range(n_causes):
        try:
            profile = ShapeProfile(lives, lives.failed & (lives.cause == cause))
            start[cause] = profile.best()
            known.append((profile.failures, profile.summed_logs))
        except NoEstimate as reason:
            missing[cause] = str(reason)
    if not start:
        raise NoEstimate("; ".join(dict.fromkeys(missing.values())))

    likelihood = CausesLikelihood(lives, list(start), np.array(known))
    parameters, value, information = _maximised(lives, likelihood, np.array(list(start.values())))
    return _fitted(likelihood, parameters, value, np.linalg.inv(information).astype(float), missing, blocks)


def _fitted(
    likelihood: CausesLikelihood | IntervalCauses,
    parameters: Floats,
    value: float,
    inverse: Floats,
    missing: dict[int, str],
    blocks: Blocks | None,
) -> WeibullFit:
    scores, quantile = partial(likelihood.scores, parameters), limit_quantile(blocks)
    covariance = inverse if blocks is None else block_covariance(inverse @ scores(), blocks)
    causes = {
        cause: WeibullCause(
            parameters[k, 0], parameters[k, 1], covariance[2 * k : 2 * k + 2, 2 * k : 2 * k + 2], quantile, share
        )
        for k, (cause, share) in enumerate(zip(likelihood.causes, likelihood.shares(parameters), strict=True))
    }
    return WeibullFit(causes, missing, value, scores, inverse, covariance)


def _of_intervals(lives: Lifetimes, n_causes: int, blocks: Blocks | None) -> WeibullFit:
    """Each cause is fitted alone, with the others as censoring. With several, that only starts the joint search."""
    start, missing = {}, {}
    for cause in range(n_causes):
        own = lives.failed & (lives.cause == cause)
        time = lives.time if n_causes == 1 else np.where(own, lives.time, (lives.low + lives.time) / 2)
        try:
            start[cause] = _interval_fit(replace(lives, time=time, failed=own))
        except NoEstimate as reason:
            missing[cause] = str(reason)
    if not start:
        raise NoEstimate("; ".join(dict.fromkeys(missing.values())))
    likelihood = IntervalCauses(lives, list(start))
    if likelihood.alone:
        [fit] = start.values()
        return _fitted(likelihood, fit.theta[None], fit.log_likelihood, fit.covariance, missing, blocks)
    best = likelihood.maximum(np.array([fit.theta for fit in start.values()]))
    if best.covariance is None:
        raise NoEstimate("the fit did not converge")
    return _fitted(likelihood, best.point.reshape(-1, 2), best.log_likelihood, best.covariance, missing, blocks)


def _interval_fit(lives: Lifetimes) -> LifeFit:
    if (failures := lives.failures) < 2:
        raise NoEstimate(f"no estimate exists from {'one failure' if failures else 'no failures'}")
    if lives.low[lives.time > lives.entry].max() <= lives.time[lives.failed].min() * (1 + TIE):
        raise NoEstimate("no estimate exists: no item is known to have outlasted the first failure found")
    every = max(min(len(lives), int(failures)) // _ROWS_FOR_A_START, 1)
    start = np.array([math.log(float(lives.count @ (lives.at_midpoints().time - lives.entry)) / failures), 0.0])
    with suppress(NoEstimate):
        few = lives.where(np.arange(0, len(lives), every))
        start = _interval_fit(few).theta if every > 1 else np.array(ShapeProfile(lives.at_midpoints()).best())
    data = LogLives.of(lives)
    try:
        fit = fit_family(WEIBULL, data, *start_like(start, WEIBULL, data))
    except NoEstimate:
        fit = None
    if fit is None or fit.covariance[1, 1] > _VAGUEST**2 or fit.theta[1] < math.log(_SHAPES[0]):
        raise NoEstimate("no estimate exists: the inspections do not show how the failures are spread over age")
    return fit


def _maximised(lives: Lifetimes, likelihood: CausesLikelihood, parameters: Floats) -> tuple[Floats, float, Floats]:
    """The estimates, log-likelihood and information, by the EM algorithm and then, near the maximum, Newton steps."""
    for iteration in range(500):
        value, score, information = likelihood.evaluate(parameters)
        if np.linalg.eigvalsh(information)[0] > 0:
            step = np.linalg.solve(information, score)
            if step @ score < 1e-14:
                return parameters, value, information
            if step @ score < 2 and iteration:
                parameters = parameters + step.reshape(-1, 2)
                continue
        parameters = np.array(
            [ShapeProfile(lives, summed=(n, logs)).best() for n, logs in likelihood.shared_out(parameters).tolist()]
        )
    raise NoEstimate("the fit did not converge")


class ShapeProfile:
    """The Weibull profile log-likelihood of the shape, with the scale maximised out.

    `share` of each row's failure counts. By default that is all of it, whatever the cause. A caller that has
    `LogAges.summed` of the shares can give that instead.
    """

    def __init__(
        self, lives: Lifetimes, share: Floats | Flags | None = None, *, summed: tuple[float, float] | None = None
    ) -> None:
        self._ages = lives.log_ages
        self.failures, self.summed_logs = summed or self._ages.summed(lives.failed if share is None else share)
        if self.failures < 2:
            raise NoEstimate(f"no estimate exists from {'one failure' if self.failures else 'no failures'}")

    def _log_rate(self, shape: float) -> float:
        """With the longest time as the unit."""
        return math.log(self.failures) - math.log(self._ages.moments(shape)[0])

    def log_scale(self, shape: float) -> float:
        return self._ages.log_longest - self._log_rate(shape) / shape

    def value(self, shape: float) -> float:
        return exact_weibull(self._ages, self.failures, self.summed_logs, self.log_scale(shape), math.log(shape)).value

    def slope(self, shape: float) -> float:
        return float(self.failures * (1 / shape - self._ages.moments(shape)[1]) + self.summed_logs)

    def curvature(self, shape: float) -> float:
        """Minus the second derivative. It is never below 0, so there is one peak."""
        return float(self.failures * (shape**-2 + self._ages.moments(shape)[2]))

    def best(self) -> tuple[float, float]:
        """The maximum-likelihood log scale and log shape."""
        shape = best_shape([self])
        return self.log_scale(shape), math.log(shape)

    def interval(self) -> Interval:
        """The shape with its profile-likelihood limits. A limit outside the range searched is None."""
        shape, (low, high) = best_shape([self]), _SHAPES
        reach = math.exp(min(1.2 * current_level().z / shape / math.sqrt(max(self.curvature(shape), 1e-12)), 20))
        paths = (shape, max(shape / reach, low), low), (shape, min(shape * reach, high), high)
        return Interval(shape, None, *profile_interval(self.value, self.value(shape), paths, tolerance=1e-10))


def best_shape(profiles: Sequence[ShapeProfile]) -> float:
    """The maximum-likelihood shape common to these samples, each with a scale of its own."""
    shape, low, high = 1.0, 0.0, math.inf
    for _ in range(200):
        slope = sum(profile.slope(shape) for profile in profiles)
        if shape == _SHAPES[1] and slope >= 0:
            raise NoEstimate("no estimate exists: the failures all fall at or next to the longest time seen")
        if shape == _SHAPES[0] and slope <= 0:
            raise NoEstimate("no estimate exists: the likelihood keeps rising as the shape falls to 0")
        low, high = (shape, high) if slope > 0 else (low, shape)
        # Newton's step in 1 / shape, in which the slope is nearly linear. Failing that, halve what is left.
        step = slope / max(shape * sum(profile.curvature(shape) for profile in profiles), 1e-300)
        if abs(step) < 1e-8 or high - low < 1e-13 * shape:
            return shape * (1 + step) if abs(step) < 1e-8 else shape
        shape = shape / (1 - step) if step < 0.9 else 10 * shape
        if not low < shape < high:
            shape = math.sqrt(max(low, _SHAPES[0]) * min(high, _SHAPES[1]))
        shape = min(max(shape, _SHAPES[0]), _SHAPES[1])
    raise NoEstimate("the fit did not converge")
