"""Lindqvist's trend-renewal process, with a power-law trend and Weibull gaps, and its special cases."""

import math
from dataclasses import dataclass, replace

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.profile_surrogate import profile_over
from sojourn.stats.recurrent.transform_profile import TransformProfile, profile_interval_of_function
from sojourn.stats.recurrent.transformed_weibull import (
    ExponentialTrend,
    PowerTrend,
    TransformedFit,
    VirtualAgeShift,
    fit_transformed,
    require_converged,
)

_LOG_POWERS = tuple(math.log(power) for power in (0.02, 0.2, 0.55, 1, 1.7, 3, 6, 15, 50))
_GROWTHS = (-100.0, -5.0, 0.0, 5.0, 100.0)


@dataclass(frozen=True)
class TrendRenewal:
    """On the clock (age / scale) ** shape, the gaps are independent and Weibull, with mean 1 and `gap_shape`."""

    shape: Interval
    scale: Interval
    gap_shape: Interval
    fit: TransformedFit


def trend_renewal(data: LikelihoodIntervals) -> TrendRenewal:
    """Fit by maximum likelihood, with likelihood-ratio intervals. A unit counts from its first whole sojourn."""
    profile = profile_over(data, lambda _: _power_trend, _LOG_POWERS)
    best = _inside(profile)

    def log_scale(fit: TransformedFit) -> tuple[float, Floats]:
        assert isinstance(fit.transform, PowerTrend)
        value, gradient = fit.log_scale(mean=True)
        return value / fit.transform.power + math.log(data.span), gradient / fit.transform.power

    scale, gap_shape = (
        profile_interval_of_function(best, profile.allowed(), quantity)
        for quantity in (log_scale, TransformedFit.log_shape)
    )
    low, high = profile.limits
    shape = Interval(math.exp(profile.peak), None, math.exp(low), math.exp(high))
    if low == _LOG_POWERS[0]:
        shape, scale = replace(shape, lower=0.0), replace(scale, lower=0.0)
    if high == _LOG_POWERS[-1]:
        shape = replace(shape, upper=math.inf)
    return TrendRenewal(shape, scale, gap_shape, best)


def _power_trend(log_power: float) -> PowerTrend:
    return PowerTrend(math.exp(log_power))


def _inside(profile: TransformProfile) -> TransformedFit:
    if profile.on_boundary:
        way = "rise" if profile.peak > 0 else "fall"
        raise NoEstimate(
            f"the fit is on a boundary: the likelihood grows without a peak as the rate is made to {way} faster"
        )
    return require_converged(profile.best)


def constant_rate(data: LikelihoodIntervals) -> TransformedFit:
    return require_converged(fit_transformed(data.seen_whole(), VirtualAgeShift(), fixed=True))


def weibull_renewal(data: LikelihoodIntervals) -> TransformedFit:
    return require_converged(fit_transformed(data.seen_whole(), VirtualAgeShift()))


def power_law_rate(data: LikelihoodIntervals) -> TransformedFit:
    """The Poisson process of `nhpp.power_law`, by the likelihood of these sojourns."""
    return _inside(profile_over(data, lambda _: _power_trend, _LOG_POWERS, 1e-4, fixed=True))


def log_linear_rate(data: LikelihoodIntervals) -> TransformedFit:
    """The Poisson process of `nhpp.log_linear`, by the likelihood of these sojourns."""
    return _inside(profile_over(data, lambda _: ExponentialTrend, _GROWTHS, 1e-4, fixed=True))


def likelihood_ratio(general: TransformedFit, special: TransformedFit, df: int) -> TestResult:
    statistic = max(2 * (general.log_likelihood - special.log_likelihood), 0.0)
    return TestResult(statistic, chi_square_p(statistic, df), general.data.n, df)
