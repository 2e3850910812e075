"""Two dependent exponential lives in series, and the error in taking them as independent (Klein & Moeschberger).

Time is in units of the independent system's mean life, so the two rates are `share` and 1 - `share`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

LOWEST_CORRELATION = 1 - np.pi**2 / 6
#: No model here leaves a measurable share running at this time.
_FOR_EVER = 70.0


@cache
def _rule() -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on (0, 1), drawn towards 0, where strong dependence bends the curves sharply."""
    node, weight = np.polynomial.legendre.leggauss(96)
    node = (node + 1) / 2
    return node**4, 2 * node**3 * weight


def _integral(function: Callable[[Floats], Floats], end: Floats | float) -> Floats:
    node, weight = _rule()
    return np.asarray(function(np.asarray(end)[..., None] * node) @ weight * end)


@dataclass(frozen=True)
class Errors:
    """Each is a share: 0.05 is 5%."""

    #: The true figure over the one that independence predicts, less 1.
    reliability: Floats
    system_mean: float
    #: What a large sample of systems gives under independence, over the truth, less 1. Of the first component:
    #: its mean life by maximum likelihood, and its survival by Kaplan-Meier.
    component_mean: float
    net_survival: Floats


@dataclass(frozen=True)
class BivariateExponential(ABC):
    """A joint law of two exponential lives in series, whose rates are `share` and 1 - `share`."""

    share: float

    @abstractmethod
    def survival(self, time: Floats) -> Floats:
        """The chance that both components outlast each time."""

    @abstractmethod
    def hazard(self, time: Floats) -> Floats:
        """The cause-specific hazard of the first component."""

    def mean(self) -> float:
        return float(_integral(self.survival, _FOR_EVER))

    def first(self) -> float:
        """The chance that the first component is the one to fail."""
        return float(_integral(lambda time: self.hazard(time) * self.survival(time), _FOR_EVER))

    def cumulative_hazard(self, time: Floats) -> Floats:
        return _integral(self.hazard, time)

    def component_mean_error(self) -> float:
        first = self.first()
        return self.mean() * self.share / first - 1 if first > 1e-12 else np.inf

    def errors(self, time: Floats) -> Errors:
        net = np.expm1(self.share * time - self.cumulative_hazard(time))
        return Errors(self.survival(time) * np.exp(time) - 1, self.mean() - 1, self.component_mean_error(), net)


@dataclass(frozen=True)
class GumbelA(BivariateExponential):
    """Joint survival exp(-u - v - `strength` u v) in the two cumulative hazards, with `strength` from 0 to 1."""

    strength: float

    @property
    def _cross(self) -> float:
        return self.strength * self.share * (1 - self.share)

    def survival(self, time: Floats) -> Floats:
        return np.exp(-time - self._cross * time**2)

    def hazard(self, time: Floats) -> Floats:
        return self.share + self._cross * time

    def mean(self) -> float:
        if not self._cross:
            return 1.0
        half = 0.5 / np.sqrt(self._cross)
        return float(np.sqrt(np.pi) * half * scipy.special.erfcx(half))

    def first(self) -> float:
        return 0.5 + (self.share - 0.5) * self.mean()

    @staticmethod
    def correlation(strength: float) -> float:
        return float(_integral(lambda u: np.exp(-u) / (1 + strength * u), _FOR_EVER)) - 1


@dataclass(frozen=True)
class GumbelB(BivariateExponential):
    """The Farlie-Gumbel-Morgenstern form, with a `correlation` from -1/4 to 1/4."""

    correlation: float

    def _lift(self, time: Floats) -> Floats:
        return 1 + 4 * self.correlation * np.expm1(-self.share * time) * np.expm1((self.share - 1) * time)

    def survival(self, time: Floats) -> Floats:
        return np.exp(-time) * self._lift(time)

    def hazard(self, time: Floats) -> Floats:
        pull = 4 * self.correlation * np.exp(-self.share * time) * np.expm1((self.share - 1) * time)
        return self.share * (1 + pull / np.maximum(self._lift(time), 1e-300))


@dataclass(frozen=True)
class GumbelC(BivariateExponential):
    """Joint survival exp(-(u^m + v^m)^(1/m)), where m is 1 / (1 - `tau`)."""

    tau: float

    def first(self) -> float:
        return float(scipy.special.expit(scipy.special.logit(self.share) / (1 - self.tau)))

    def mean(self) -> float:
        return float(np.exp((self.tau - 1) * np.logaddexp(*np.log([self.share, 1 - self.share]) / (1 - self.tau))))

    def survival(self, time: Floats) -> Floats:
        return np.exp(-time / self.mean())

    def hazard(self, time: Floats) -> Floats:
        return np.full(time.shape, self.first() / self.mean())

    @staticmethod
    def correlation(tau: float) -> float:
        return float(2 * scipy.special.gamma(2 - tau) ** 2 / scipy.special.gamma(3 - 2 * tau) - 1)


@dataclass(frozen=True)
class Downton(BivariateExponential):
    """Downton's law: each component fails after the same geometric number of its own shocks."""

    correlation: float

    def _outlasts(self, own: Floats, other: Floats) -> Floats:
        """The chance that one cumulative hazard at failure exceeds `own`, given that the other's is `other`."""
        scale = 2 / (1 - self.correlation)
        return 1 - scipy.special.chndtr(scale * own, 2, scale * self.correlation * other)

    def survival(self, time: Floats) -> Floats:
        u, v, scale = self.share * time, (1 - self.share) * time, 2 / (1 - self.correlation)
        rest = scipy.special.chndtr(scale * self.correlation * v, 2, scale * u)
        return np.exp(-u) * self._outlasts(v, u) + np.exp(-v) * rest

    def hazard(self, time: Floats) -> Floats:
        u, v = self.share * time, (1 - self.share) * time
        return self.share * np.exp(-u) * self._outlasts(v, u) / self.survival(time)

    @property
    def _root(self) -> float:
        return float(np.sqrt(1 - 4 * self.correlation * self.share * (1 - self.share)))

    def first(self) -> float:
        return 0.5 + (self.share - 0.5) / self._root

    def mean(self) -> float:
        # Half the sum of the two means, less half the mean gap between the lives.
        both = self.share * (1 - self.share)
        return (1 - (1 - 2 * both * (1 + self.correlation)) / self._root) / (2 * both)


@dataclass(frozen=True)
class Oakes(BivariateExponential):
    """Clayton's copula, with Kendall's `tau` above 0."""

    tau: float

    def _log_sum(self, time: Floats) -> tuple[float, Floats]:
        power = 2 * self.tau / (1 - self.tau)
        low, high = (power * rate * time for rate in sorted((self.share, 1 - self.share)))
        return power, high + np.log1p(-np.exp(low - high) * np.expm1(-low))

    def survival(self, time: Floats) -> Floats:
        power, log_sum = self._log_sum(time)
        return np.exp(-log_sum / power)

    def hazard(self, time: Floats) -> Floats:
        power, log_sum = self._log_sum(time)
        return self.share * np.exp(power * self.share * time - log_sum)

    @staticmethod
    def correlation(tau: float) -> float:
        if tau in (0, 1):
            return tau
        power = 2 * tau / (1 - tau)

        def across(low: Floats) -> Floats:
            """Joint survival, summed over the other cumulative hazard from `low` up."""
            room = -np.expm1(-power * low)[:, None]
            return _integral(lambda gap: np.exp(-gap - np.log1p(room * np.exp(-power * gap)) / power), _FOR_EVER)

        return float(2 * _integral(lambda low: np.exp(-low) * across(low), _FOR_EVER)) - 1


@dataclass(frozen=True)
class UpperFrechet(GumbelC):
    """The upper Fréchet bound: comonotone lives. With equal rates, each component takes half of the failures."""

    tau: float = 1.0

    def first(self) -> float:
        return float(np.sign(self.share - 0.5) + 1) / 2

    def mean(self) -> float:
        return 1 / max(self.share, 1 - self.share)


class LowerFrechet(BivariateExponential):
    """The lower Fréchet bound: countermonotone lives. No system lasts beyond the time at which they cross."""

    @property
    def _end(self) -> float:
        return float(scipy.optimize.brentq(self._unclipped, 0, _FOR_EVER, xtol=1e-13))

    def _unclipped(self, time: Floats) -> Floats:
        return np.exp(-self.share * time) + np.expm1((self.share - 1) * time)

    def survival(self, time: Floats) -> Floats:
        return np.maximum(self._unclipped(time), 0)

    def hazard(self, time: Floats) -> Floats:
        return self.share * np.exp(-self.share * time) / self._unclipped(time)

    def first(self) -> float:
        return float(-np.expm1(-self.share * self._end))

    def mean(self) -> float:
        return float(_integral(self._unclipped, self._end))

    def cumulative_hazard(self, time: Floats) -> Floats:
        end = self._end
        return np.array([scipy.integrate.quad(self.hazard, 0, t)[0] if t < end else np.inf for t in time])


#: The correlations that each family can have.
FAMILIES = {
    "gumbel_a": (-0.4036526376768059, 0.0),
    "gumbel_b": (-0.25, 0.25),
    "gumbel_c": (0.0, 1.0),
    "downton": (0.0, 1.0),
    "oakes": (0.0, 1.0),
}


@cache
def _parameter(correlation_of: Callable[[float], float], correlation: float) -> float:
    if abs(correlation_of(1.0) - correlation) < 1e-9:
        return 1.0
    return float(scipy.optimize.brentq(lambda x: correlation_of(x) - correlation, 0, 1, xtol=1e-10))


def pair(family: str, share: float, correlation: float) -> BivariateExponential:
    """The member of a family in which the two lives have this correlation."""
    if not FAMILIES[family][0] <= correlation <= FAMILIES[family][1]:
        raise ValueError(f"{family} cannot have a correlation of {correlation}")
    if correlation == 1:
        return UpperFrechet(share)
    if family == "gumbel_b" or correlation == 0:
        return GumbelB(share, correlation)
    if family == "downton":
        return Downton(share, correlation)
    forms: dict[str, type[GumbelA | GumbelC | Oakes]] = {"gumbel_a": GumbelA, "gumbel_c": GumbelC, "oakes": Oakes}
    return forms[family](share, _parameter(forms[family].correlation, correlation))


def correlations(family: str) -> list[float]:
    """Each twentieth within the family's range, and its two ends."""
    low, high = FAMILIES[family]
    return sorted({low, *(step / 20 for step in range(-20, 21) if low <= step / 20 <= high)})


def worst_correlation(family: str, share: float) -> float:
    """The correlation at which the first component's estimated mean life has the largest absolute error."""

    def size(correlation: float) -> float:
        return abs(pair(family, share, correlation).component_mean_error())

    grid = correlations(family)
    best = max(range(len(grid)), key=lambda place: (size(grid[place]), abs(grid[place])))
    if best in (0, len(grid) - 1):
        return grid[best]
    around = (grid[best - 1], grid[best + 1])
    return float(scipy.optimize.minimize_scalar(lambda x: -size(x), bounds=around, options={"xatol": 1e-5}).x)
