"""Likelihood-ratio limits for a Weibull's shape and lives, under any censoring."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.fitting import POOLED
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.conditional import gamma_rates
from sojourn.stats.survival.weibull import ShapeProfile, WeibullCause

#: A limit is looked for at these multiples of Wald's, and is unbounded beyond the last.
_REACHES = (0, 1.2, 2.5, 5, 10, 20, 40)


class RatioLimits:
    """For the fit to all the failures of a sample."""

    def __init__(self, lives: Lifetimes, cause: WeibullCause) -> None:
        self._lives, self._cause = lives, cause

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(WEIBULL, LogLives.of(self._lives).pooled(4 * POOLED))

    def shape(self) -> Interval:
        if self._lives.exact:
            return ShapeProfile(self._lives).interval()
        top = math.log(self._lives.time.max())

        def profile(log_shape: float) -> float:
            shape = math.exp(log_shape := min(max(log_shape, -6), 12))
            failures, exposure, _ = gamma_rates(self._likelihood.data, np.array([shape]), top)
            return self._likelihood.value(np.array([top - math.log(failures[0] / exposure[0]) / shape, log_shape]))

        return self._limits(profile, self._cause.log_shape, np.array([0, 1]))

    def life(self, failed: float) -> Interval:
        z, cause = WEIBULL.quantile(failed), self._cause

        def profile(log_life: float) -> float:
            def loss(log_shape: float) -> float:
                return min(-self._likelihood.value(np.array([log_life - z * math.exp(-log_shape), log_shape])), 1e100)

            # The search needs a bracket in which the loss does not overflow, so a grid comes first.
            grid = cause.log_shape + np.linspace(-8, 4, 25)
            best = grid[np.argmin([loss(each) for each in grid])]
            return -scipy.optimize.minimize_scalar(loss, bounds=(best - 0.5, best + 0.5), options={"xatol": 1e-7}).fun

        offset = z * math.exp(-cause.log_shape)
        return self._limits(profile, cause.log_scale + offset, np.array([1, -offset]))

    def _limits(self, profile: Callable[[float], float], log_value: float, slopes: Floats) -> Interval:
        reach = current_level().z * math.sqrt(slopes @ self._cause.covariance @ slopes)
        paths = ([log_value + side * reach * each for each in _REACHES] for side in (-1, 1))
        limits = profile_interval(profile, self._likelihood.value(self._cause.theta), paths, tolerance=1e-8 * reach)
        lower, upper = (None if each is None or each > 700 else math.exp(each) for each in limits)
        return Interval(math.exp(min(log_value, 700)), None, lower, upper)
