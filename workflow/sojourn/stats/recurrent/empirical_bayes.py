"""Gamma-Poisson (empirical Bayes) shrinkage of units' rates, allowing for error in the prior's mean and spread."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.recurrent.frailty_likelihood import log_gamma_mixture

#: The standard deviations of the multipliers that are considered, as shares of their mean.
_SPREADS = (1e-3, 10.0)
_POINTS = 21


@dataclass(frozen=True)
class GammaPosterior:
    """Each unit's posterior, as the gamma distribution with the same mean and variance."""

    shape: Floats
    mean: Floats

    def limits(self) -> tuple[Floats, Floats]:
        lower, upper = (
            scipy.special.gammaincinv(self.shape, p) * self.mean / self.shape for p in current_level().shares
        )
        return lower, upper


class Multipliers:
    """Unit i has the likelihood z ** events[i] * exp(-z * exposure[i]) in its multiplier z, and the z are gamma."""

    def __init__(self, events: Floats, exposure: Floats) -> None:
        self._events, self._exposure = events, exposure
        self._mean = float(events.sum() / exposure.sum())
        self._total = float(events.sum())
        best = scipy.optimize.minimize_scalar(
            lambda log: -self._given(math.exp(log))[0], bounds=np.log(_SPREADS), options={"xatol": 1e-4}
        )
        self._peak, self._top = math.exp(best.x), -float(best.fun)

    def _given(self, spread: float) -> tuple[float, float, float]:
        """At one spread: the marginal log-likelihood (Laplace's method), the best mean, and its log's variance."""
        events, exposure, precision = self._events, self._exposure, spread**-2
        mean, total, after = self._mean, self._total, precision + events
        for _ in range(100):
            share = exposure / (precision / mean + exposure)
            pull = after * share
            information = float(pull @ (1 - share))
            step = min(max((total - float(pull.sum())) / information, -1), 1)
            mean *= math.exp(step)
            if abs(step) < 1e-6:
                break
        self._mean = mean  # the next spread is a near one
        value = total * math.log(mean) + log_gamma_mixture(events, mean * exposure, precision).sum()
        return float(value - math.log(information) / 2), mean, 1 / information

    def _within(self, deviations: float) -> tuple[float, float]:
        """The profile-likelihood limits of the spread, or else the ends of its range."""
        paths = [(math.log(self._peak), math.log(end)) for end in _SPREADS]
        low, high = profile_interval(
            lambda log: self._given(math.exp(log))[0], self._top, paths, deviations=deviations, tolerance=1e-4
        )
        return _SPREADS[0] if low is None else math.exp(low), _SPREADS[1] if high is None else math.exp(high)

    def spread(self) -> Interval:
        """The coefficient of variation, with its likelihood-ratio interval."""
        low, high = self._within(current_level().z)
        value, low = (0.0 if spread < 2 * _SPREADS[0] else spread for spread in (self._peak, low))
        return Interval(value, None, low, np.inf if high == _SPREADS[1] else high)

    def shrunken(self) -> GammaPosterior:
        """The posteriors, averaged over the prior's mean and over its spread, flat in spread / (1 + spread)."""
        low, high = (spread / (1 + spread) for spread in self._within(14**0.5))
        shares = low + (high - low) * (np.arange(_POINTS) + 0.5) / _POINTS
        total, first, second = 0.0, np.zeros(len(self._events)), np.zeros(len(self._events))
        # Three-point Gauss-Hermite over the log of the mean.
        nodes, weights = np.sqrt(3) * np.array([[-1], [0], [1]]), np.array([1, 4, 1]) / 6
        for spread in (shares / (1 - shares)).tolist():
            value, mean, variance = self._given(spread)
            precision, weight = spread**-2, math.exp(value - self._top)
            shape = precision + self._events
            scale = 1 / (precision / mean * np.exp(-nodes * math.sqrt(min(variance, 1))) + self._exposure)
            total += weight
            first += weight * shape * (weights @ scale)
            second += weight * shape * (shape + 1) * (weights @ scale**2)
        return GammaPosterior(first**2 / (second * total - first**2), first / total)
