"""Life distributions, each given by its cumulative hazard and its hazard as functions of the log age.

Every function broadcasts: `theta` has an entry for each parameter, and an entry may be a column of values to try.
The first two parameters are a centre on the scale of log age, and a log shape that grows as the lives grow alike.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

#: Stands for the log of an age of 0. Its power is 0 for every shape, and it multiplies without giving NaN.
LOG_ZERO = -1e5
#: A standardised log age is kept within these, which is far beyond any data and clear of underflow and overflow.
LOWEST, HIGHEST = -330.0, 200.0
_TINY = 1e-300
#: Numbers, or arrays that broadcast against the ages.
Theta = Any


def floored_log(values: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(values)
    return np.fmax(logs, LOG_ZERO, out=logs)


class Family(ABC):
    """A family of distributions of lives. `x` is always a log age."""

    @abstractmethod
    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        """The cumulative hazard."""

    @abstractmethod
    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        """The log of the age times the hazard, which is the hazard on the scale of log age."""

    def log_mean(self, theta: Theta) -> float:
        """The log of the mean life. It is infinite where there is none."""
        return math.inf

    def log_life(self, failed: float, theta: Theta) -> float:
        """The log of the age by which this share has failed. It is infinite if so many never do."""

        def excess(x: float) -> float:
            return float(self.cumulative(np.array([x]), theta)[0]) + math.log1p(-failed)

        low, high = theta[0] - 300, theta[0] + 300
        return scipy.optimize.brentq(excess, low, high, xtol=1e-13) if excess(low) < 0 < excess(high) else math.inf


class LogLocationScale(Family):
    """The standardised log age z = shape * (x - centre) has one fixed distribution, so the derivatives are known."""

    @abstractmethod
    def of_z(self, z: Floats) -> tuple[Floats, Floats]:
        """The cumulative hazard of z, and the log of its derivative."""

    @abstractmethod
    def bends(self, z: Floats, slope: Floats) -> tuple[Floats | float, Floats | float]:
        """The first two derivatives of the log of the hazard of z, given that hazard."""

    @abstractmethod
    def quantile(self, failed: float) -> float:
        """The z by which this share has failed."""

    @staticmethod
    def z(x: Floats, theta: Theta) -> Floats:
        return np.minimum(np.maximum((x - theta[0]) * np.exp(theta[1]), LOWEST), HIGHEST)

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        return self.of_z(self.z(x, theta))[0]

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        return self.of_z(self.z(x, theta))[1] + theta[1]

    def log_life(self, failed: float, theta: Theta) -> float:
        return float(theta[0] + self.quantile(failed) * np.exp(-theta[1]))


class Weibull(LogLocationScale):
    """Survival is exp(-(t / scale) ** shape), and the centre is the log scale."""

    def of_z(self, z: Floats) -> tuple[Floats, Floats]:
        return np.exp(z), z

    def bends(self, z: Floats, slope: Floats) -> tuple[float, float]:
        return 1.0, 0.0

    def quantile(self, failed: float) -> float:
        return math.log(-math.log1p(-failed))

    def log_mean(self, theta: Theta) -> float:
        return float(theta[0] + scipy.special.gammaln(1 + np.exp(-theta[1])))


class Lognormal(LogLocationScale):
    """The centre is the mean of the log life, and the shape is 1 over its standard deviation."""

    def of_z(self, z: Floats) -> tuple[Floats, Floats]:
        cumulative = -scipy.special.log_ndtr(-z)
        return cumulative, cumulative - z * z / 2 - math.log(2 * math.pi) / 2

    def bends(self, z: Floats, slope: Floats) -> tuple[Floats, Floats]:
        return slope - z, slope * (slope - z) - 1

    def quantile(self, failed: float) -> float:
        return float(scipy.special.ndtri(failed))

    def log_mean(self, theta: Theta) -> float:
        return float(theta[0] + np.exp(-2 * theta[1]) / 2)


class LogLogistic(LogLocationScale):
    """The odds of having failed are (t / scale) ** shape, and the centre is the log scale."""

    def of_z(self, z: Floats) -> tuple[Floats, Floats]:
        cumulative = np.logaddexp(0, z)
        return cumulative, z - cumulative

    def bends(self, z: Floats, slope: Floats) -> tuple[Floats, Floats]:
        return 1 - slope, slope * (slope - 1)

    def quantile(self, failed: float) -> float:
        return math.log(failed / (1 - failed))

    def log_mean(self, theta: Theta) -> float:
        return float(theta[0] - np.log(np.sinc(np.exp(-theta[1])))) if theta[1] > 0 else math.inf


WEIBULL, LOGNORMAL, LOGLOGISTIC = Weibull(), Lognormal(), LogLogistic()


class Gamma(Family):
    """The centre is the log of the mean, and the second parameter is half the log of the gamma's own shape."""

    @staticmethod
    def _standard(x: Floats, theta: Theta) -> tuple[Floats, Floats]:
        return np.exp(2 * theta[1]), np.minimum(x - theta[0] + 2 * theta[1], HIGHEST)

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        shape, log_z = self._standard(x, theta)
        failed = scipy.special.gammainc(shape, z := np.exp(log_z))
        cumulative, late = -np.log1p(-np.minimum(failed, 0.999)), failed > 0.999
        if late.any():
            left = scipy.special.gammaincc(np.broadcast_to(shape, late.shape)[late], z[late])
            cumulative[late] = -np.log(np.maximum(left, _TINY))
        return cumulative

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        shape, log_z = self._standard(x, theta)
        return shape * log_z - np.exp(log_z) - scipy.special.gammaln(shape) + self.cumulative(x, theta)

    def log_life(self, failed: float, theta: Theta) -> float:
        return float(
            theta[0] - 2 * theta[1] + np.log(max(scipy.special.gammaincinv(np.exp(2 * theta[1]), failed), _TINY))
        )

    def log_mean(self, theta: Theta) -> float:
        return float(theta[0])


@dataclass(frozen=True)
class Threshold(Family):
    """A Weibull that starts at a failure-free age. The third parameter is that age, as a share of `unit`."""

    unit: float

    def _since(self, x: Floats, theta: Theta) -> Floats:
        return floored_log(np.exp(np.minimum(x, 600)) - theta[2] * self.unit)

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        return WEIBULL.cumulative(self._since(x, theta), theta)

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        since = self._since(x, theta)
        return np.where(since > LOG_ZERO, WEIBULL.log_hazard(since, theta) + x - since, LOWEST)

    def log_life(self, failed: float, theta: Theta) -> float:
        return float(np.log(max(theta[2] * self.unit, 0) + np.exp(WEIBULL.log_life(failed, theta))))

    def log_mean(self, theta: Theta) -> float:
        return float(np.log(max(theta[2] * self.unit, 0) + np.exp(min(WEIBULL.log_mean(theta), 700))))


class _Mixed(Family):
    """A mixture. Its last parameter is the log odds of the first population's share."""

    @abstractmethod
    def _second(self, x: Floats, theta: Theta) -> tuple[Floats | float, Floats | float]:
        """The cumulative hazard and the log hazard of the rest of the items."""

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        return self._both(x, theta)[0]

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        cumulative, first, second = self._both(x, theta)
        return np.logaddexp(first, second) + cumulative

    def _both(self, x: Floats, theta: Theta) -> tuple[Floats, Floats, Floats]:
        """The cumulative hazard, and the log of each population's part of the density."""
        (cumulative, z), (other, log_other) = WEIBULL.of_z(WEIBULL.z(x, theta)), self._second(x, theta)
        first, second = scipy.special.log_expit(theta[-1]) - cumulative, scipy.special.log_expit(-theta[-1]) - other
        return np.maximum(-np.logaddexp(first, second), 0), first + z + theta[1], second + log_other


class LimitedFailure(_Mixed):
    """A share of the items has Weibull lives, and the rest never fail (Meeker 1987)."""

    def _second(self, x: Floats, theta: Theta) -> tuple[float, float]:
        return 0.0, -math.inf


class Mixture(_Mixed):
    """Two populations with Weibull lives: the first's two parameters, the second's, and the log odds."""

    def _second(self, x: Floats, theta: Theta) -> tuple[Floats, Floats]:
        cumulative, z = WEIBULL.of_z(WEIBULL.z(x, theta[2:4]))
        return cumulative, z + theta[3]

    def log_mean(self, theta: Theta) -> float:
        first = scipy.special.log_expit(theta[4]) + WEIBULL.log_mean(theta)
        return float(np.logaddexp(first, scipy.special.log_expit(-theta[4]) + WEIBULL.log_mean(theta[2:4])))


GAMMA, LIMITED_FAILURE, MIXTURE = Gamma(), LimitedFailure(), Mixture()


@dataclass(frozen=True)
class Banded(Family):
    """A fitted hazard, times a factor of its own in each band of age. The parameters are the logs of the factors."""

    base: Family
    fitted: Floats
    #: The log ages at which one band ends and the next begins.
    edges: Floats

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        reached = np.r_[0.0, self.base.cumulative(self.edges, self.fitted), np.inf]
        within = (
            np.clip(self.base.cumulative(x, self.fitted), reached[:-1, None], reached[1:, None]) - reached[:-1, None]
        )
        return self._factors(np.exp(theta)) @ within

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        return self.base.log_hazard(x, self.fitted) + self._factors(theta)[..., self.edges.searchsorted(x)]

    @staticmethod
    def _factors(theta: Theta) -> Floats:
        """With the bands along the last axis."""
        return np.asarray(theta) if np.ndim(theta) == 1 else np.asarray(theta)[..., 0].T
