"""The Weibull with a failure-free period, or threshold.

With a shape below 1, the density of the first failure grows without bound as the threshold nears it, so the usual
likelihood has no maximum. Here that one failure is taken to lie in an interval that ends at its age and is as long as
the gap to the next, after Cheng & Iles (1987). The likelihood is then bounded, and the plain Weibull is given the same.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from sojourn.stats.confidence import USUAL_Z, current_level
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.lifetimes import TIE, Lifetimes
from sojourn.stats.numerics.newton import OptimizeResult
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.parametric.families import WEIBULL, Threshold
from sojourn.stats.parametric.fitting import NO_MAXIMUM, LifeFit, search, start_like
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.weibull import ShapeProfile

_FEWEST_AGES = 4
#: Up to this shape the threshold may lie as near to the first failure as it likes, which is then its upper limit.
_REGULAR_SHAPE = 2
#: The thresholds first tried leave these shares of the first failure's age before it.
_GAPS = np.geomspace(1, 1e-5, 11)


@dataclass(frozen=True)
class ThresholdFit:
    #: Its log-likelihood is the plain Weibull's, plus half the test's statistic.
    fit: LifeFit
    threshold: Interval
    #: Of no threshold. Chi-square on 2 degrees of freedom suits exponential lives, and is cautious for the rest.
    test: TestResult


def fit_threshold(lives: Lifetimes, weibull: LifeFit) -> ThresholdFit:
    """Maximise the profile likelihood of the threshold, from 0 up to the first failure. `weibull` is the plain fit."""
    ages = np.unique(lives.time[lives.failed])
    if len(ages := np.append(ages[0], ages[ages > ages[0] * (1 + TIE)])) < _FEWEST_AGES:
        raise NoEstimate(f"a threshold needs failures at {_FEWEST_AGES} different ages")
    first = float(ages[0])
    at_first = (lives.low == lives.time) & (lives.time < ages[1])
    bounded = lives.ending_after(np.where(at_first, first - min(ages[1] - first, first / 2), lives.low))

    @cache
    def fitted(log_gap: float) -> OptimizeResult:
        return _since(bounded, first * -math.expm1(log_gap))

    def profile(log_gap: float) -> float:
        return max(fitted(log_gap).log_likelihood, -1e100)

    grid = np.log(_GAPS).tolist()
    top = int(np.argmax([profile(each) for each in grid]))
    bounds = grid[min(top + 1, len(grid) - 1)], grid[max(top - 1, 0)]
    found = scipy.optimize.minimize_scalar(lambda each: -profile(each), bounds=bounds, options={"xatol": 1e-4})
    peak = max(grid[top], float(found.x), key=profile)
    if (best := fitted(peak)).covariance is None:
        raise NoEstimate(NO_MAXIMUM)

    def limits(deviations: float) -> list[float]:
        paths = [peak, *(x for x in reversed(grid) if x > peak)], [peak, *(x for x in grid if x < peak)]
        ends = profile_interval(profile, best.log_likelihood, paths, deviations=deviations, tolerance=1e-3)
        return [path[-1] if end is None else end for end, path in zip(ends, paths, strict=True)]

    # The covariance adds the doubt in the threshold, and what that does to the other two, to theirs at the best one.
    low, high = limits(USUAL_Z)
    across = np.append(fitted(high).point - fitted(low).point, math.exp(low) - math.exp(high)) / (2 * USUAL_Z)
    covariance = scipy.linalg.block_diag(best.covariance, 0) + np.outer(across, across)
    statistic = max(2 * (best.log_likelihood - profile(0.0)), 0.0)
    theta, value = np.append(best.point, -math.expm1(peak)), weibull.log_likelihood + statistic / 2
    # Twice the log ratio is chi-square on 2 degrees of freedom at shape 1, and on 1 only above `_REGULAR_SHAPE`.
    log_gaps = peak, *limits(math.sqrt(-2 * math.log(current_level().tail)))
    estimate, lower, upper = (abs(first * math.expm1(each)) for each in log_gaps)
    return ThresholdFit(
        LifeFit(Threshold(first), theta, covariance, value),
        Interval(estimate, None, lower, upper if math.exp(best.point[1]) > _REGULAR_SHAPE else first),
        TestResult(statistic, chi_square_p(statistic, 2), round(lives.failures), 2),
    )


def _since(lives: Lifetimes, threshold: float) -> OptimizeResult:
    """The Weibull fit to the ages less a threshold."""
    time, entry, low = (np.maximum(ages - threshold, 0) for ages in (lives.time, lives.entry, lives.low))
    shifted = replace(lives, time=time, entry=entry, last_good=low)
    data = LogLives.of(shifted)
    try:
        near = np.array(ShapeProfile(shifted.at_midpoints()).best())
    except NoEstimate:
        return OptimizeResult(np.zeros(2), -math.inf, None)
    return search(Likelihood(WEIBULL, data), *start_like(near, WEIBULL, data), tolerance=1e-7)
