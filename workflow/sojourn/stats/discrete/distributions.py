"""Six distributions of a life on 1, 2, 3, ... Each method takes whole numbers k, in an array of any shape."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.discrete.special import log_rising, running_sum, tail_over_mass

#: Beyond this, a float cannot hold every whole number.
_LONGEST = 2.0**53


class Distribution(ABC):
    """The law of a life K on 1, 2, 3, ... A subclass gives the log reliability and the second rate of failure.

    Each method takes whole numbers `k`, in an array of any shape, and returns an array of that shape. It raises
    ValueError for a `k` that is fractional or below 1 (below 0 for the reliability).
    """

    @abstractmethod
    def _log_reliability(self, k: Floats) -> Floats: ...

    @abstractmethod
    def _second_rate(self, k: Floats) -> Floats: ...

    def _log_mass(self, k: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self._log_reliability(k - 1) + np.log(-np.expm1(-self._second_rate(k)))

    def log_reliability(self, k: ArrayLike) -> Floats:
        return self._log_reliability(_periods(k, 0)).reshape(np.shape(k))

    def reliability(self, k: ArrayLike) -> Floats:
        """R(k) = P(K > k), from k = 0."""
        return np.exp(self.log_reliability(k))

    def log_mass(self, k: ArrayLike) -> Floats:
        return self._log_mass(_periods(k, 1)).reshape(np.shape(k))

    def mass(self, k: ArrayLike) -> Floats:
        """P(K = k)."""
        return np.exp(self.log_mass(k))

    def second_rate(self, k: ArrayLike) -> Floats:
        """log R(k - 1) - log R(k). Unlike the failure rate, it adds up over the parts of a series system."""
        return self._second_rate(_periods(k, 1)).reshape(np.shape(k))

    def failure_rate(self, k: ArrayLike) -> Floats:
        """P(K = k | K >= k)."""
        return -np.expm1(-self.second_rate(k))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw `size` lives with the generator `rng`, by inversion. One too long to count, or endless, is infinite."""
        level, longest = -rng.standard_exponential(size), 1.0
        while longest < _LONGEST and self.log_reliability(longest) > level.min(initial=0):
            longest *= 2
        low, high = np.zeros(size), np.full(size, longest)
        for _ in range(int(np.log2(longest))):
            middle = low + (high - low) / 2
            lives_on = self._log_reliability(middle) > level
            low, high = np.where(lives_on, middle, low), np.where(lives_on, high, middle)
        return np.where(self.log_reliability(longest) > level, np.inf, high)


def _periods(k: ArrayLike, least: int) -> Floats:
    periods = np.asarray(k, dtype=float).ravel()
    if not np.all((periods >= least) & (periods == np.floor(periods)) & (periods <= _LONGEST)):
        raise ValueError(f"periods must be whole numbers from {least}")
    return periods


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"{what} must hold")


@dataclass(frozen=True)
class Geometric(Distribution):
    """The same chance of failing in every period."""

    rate: float

    def __post_init__(self) -> None:
        _require(0 < self.rate <= 1, "0 < rate <= 1")

    def _log_reliability(self, k: Floats) -> Floats:
        return scipy.special.xlog1py(k, -self.rate)

    def _second_rate(self, k: Floats) -> Floats:
        return -scipy.special.xlog1py(np.ones_like(k), -self.rate)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.geometric(self.rate, size).astype(float)


class _Shifted(Distribution):
    """One more than a count X from 0, whose mass is known and whose tail has a continued fraction."""

    @abstractmethod
    def _count_log_mass(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _count_below(self, x: Floats) -> Floats:
        """P(X < x), for x from 1."""

    @abstractmethod
    def _count_from(self, x: Floats) -> Floats:
        """P(X >= x), for x from 1."""

    @abstractmethod
    def _recurrence(self) -> tuple[float, float]:
        """q and zq, as `tail_over_mass` takes them."""

    @abstractmethod
    def _far(self, x: Floats) -> Flags:
        """Where the tail comes from the continued fraction, because scipy's would be wrong."""

    def _log_mass(self, k: Floats) -> Floats:
        return self._count_log_mass(k - 1)

    def _log_reliability(self, k: Floats) -> Floats:
        logs, far = np.zeros(len(k)), self._far(k)
        if far.any():
            logs[far] = self._count_log_mass(k[far]) + np.log(tail_over_mass(k[far], *self._recurrence()))
        near = np.flatnonzero(~far & (k > 0))
        below = self._count_below(k[near])
        logs[near] = np.log1p(-np.minimum(below, 0.99))
        logs[near[below > 0.99]] = np.log(self._count_from(k[near[below > 0.99]]))
        return logs

    def _second_rate(self, k: Floats) -> Floats:
        """From the odds of failing, P(X = k - 1) / P(X >= k), which lose nothing near 0 or 1."""
        log_odds, far = np.empty(len(k)), self._far(k)
        log_odds[~far] = self._log_mass(k[~far]) - self._log_reliability(k[~far])
        q, zq = self._recurrence()
        log_odds[far] = np.log(k[far] / (zq + q * (k[far] - 1)) / tail_over_mass(k[far], q, zq))
        return np.logaddexp(0, log_odds)


@dataclass(frozen=True)
class NegativeBinomial(_Shifted):
    """1 + a negative binomial count. The rate rises to p if `shape` (the thesis's z) is above 1, or falls to it."""

    shape: float
    p: float

    def __post_init__(self) -> None:
        _require(self.shape > 0 and 0 < self.p < 1, "shape > 0 and 0 < p < 1")

    def _count_log_mass(self, x: Floats) -> Floats:
        ways = log_rising(x + 1, self.shape - 1) - scipy.special.gammaln(self.shape)
        return ways + self.shape * np.log(self.p) + x * np.log1p(-self.p)

    def _count_below(self, x: Floats) -> Floats:
        return scipy.special.betainc(self.shape, x, self.p)

    def _count_from(self, x: Floats) -> Floats:
        return scipy.special.betaincc(self.shape, x, self.p)

    def _recurrence(self) -> tuple[float, float]:
        return 1 - self.p, self.shape * (1 - self.p)

    def _far(self, x: Floats) -> Flags:
        return (x > (self.shape * (1 - self.p) + 1) / self.p) & (self._count_log_mass(x) < -300)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.negative_binomial(self.shape, self.p, size).astype(float) + 1


@dataclass(frozen=True)
class Poisson(_Shifted):
    """1 + a Poisson count, whose mean is the thesis's lambda. The failure rate rises to 1."""

    mean_survived: float

    def __post_init__(self) -> None:
        _require(self.mean_survived > 0, "mean_survived > 0")

    def _count_log_mass(self, x: Floats) -> Floats:
        return x * np.log(self.mean_survived) - self.mean_survived - scipy.special.gammaln(x + 1)

    def _count_below(self, x: Floats) -> Floats:
        return scipy.special.gammaincc(x, self.mean_survived)

    def _count_from(self, x: Floats) -> Floats:
        return scipy.special.gammainc(x, self.mean_survived)

    def _recurrence(self) -> tuple[float, float]:
        return 0.0, self.mean_survived

    def _far(self, x: Floats) -> Flags:
        # For a mean in the millions, gammainc loses digits from 4.5 standard deviations out.
        return x > self.mean_survived + 4 * np.sqrt(self.mean_survived + 1)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.poisson(self.mean_survived, size).astype(float) + 1


@dataclass(frozen=True)
class WeibullI(Distribution):
    """Type I (Nakagawa & Osaki): a Weibull life rounded up. The thesis's alpha is exp(-scale^-shape)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        _require(self.shape > 0 and self.scale > 0, "shape > 0 and scale > 0")

    def _log_reliability(self, k: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -((k / self.scale) ** self.shape)

    def _second_rate(self, k: Floats) -> Floats:
        return self._log_reliability(k) * np.expm1(scipy.special.xlog1py(self.shape, -1 / k))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.maximum(np.ceil(self.scale * rng.weibull(self.shape, size)), 1)


@dataclass(frozen=True)
class WeibullIII(Distribution):
    """Padgett & Spurrier's type III discrete Weibull, whose second rate of failure is eta k^beta.

    Parameters
    ----------
    beta : 0 gives a constant failure rate, and above 0 a rising one. Below -1, some items never fail.
    log_eta : the log of eta, the second rate in period 1.
    """

    beta: float
    log_eta: float

    def _second_rate(self, k: Floats) -> Floats:
        return np.exp(np.minimum(self.log_eta + self.beta * np.log(k), 600))

    def _log_reliability(self, k: Floats) -> Floats:
        return -running_sum(self._second_rate, k)


@dataclass(frozen=True)
class S(Distribution):
    """The rate p (1 - alpha^k) rises to p. `scale` is -1 / log alpha: the age at which it is 63% of the way.

    The reliability is the product of 1 - p + p alpha^i. The thesis prints it without the second p.
    """

    p: float
    scale: float

    def __post_init__(self) -> None:
        _require(0 < self.p <= 1 and self.scale >= 0, "0 < p <= 1 and scale >= 0")

    def _second_rate(self, k: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            age = k / self.scale
            rate = -self.p * np.expm1(-age)
            return -np.where(rate < 0.5, np.log1p(-rate), np.logaddexp(np.log1p(-self.p), np.log(self.p) - age))

    def _log_reliability(self, k: Floats) -> Floats:
        return -running_sum(self._second_rate, k)
