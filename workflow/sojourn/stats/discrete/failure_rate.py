"""The empirical failure rate: its transformations, and its exact distribution under either conditioning.

Of n items, each is at risk in a period with some chance, and then fails in it with chance `rate`. The
empirical rate is taken given that something is at risk, or given that some item lasts until a later
period. Alghamdi writes the second condition as "the largest life equals k*", but derives it for "at least".
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Floats, expand, group_sums
from sojourn.stats.confidence import current_level

#: A binomial that spreads over more values than this is so smooth that every few of them give its moments.
_NODES = 256
_MOST_ENUMERATED = 2000
_LOG_TINY = -500.0


def transformations(failures: Floats, at_risk: Floats) -> dict[str, Floats]:
    """The rate's second rate, odds, log-odds and Freeman-Tukey arcsine. Some are infinite at a rate of 0 or 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = failures / (at_risk - failures)
        angle = np.arcsin(np.sqrt(failures / (at_risk + 1))) + np.arcsin(np.sqrt((failures + 1) / (at_risk + 1)))
        return {"second_rate": np.log1p(odds), "odds": odds, "log_odds": np.log(odds), "arcsine": angle / 2}


def rate_limits(failures: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
    """Jeffreys's limits, taken out to 0 where nothing failed and to 1 where everything did."""
    lower, upper = (
        scipy.special.betaincinv(failures + 0.5, at_risk - failures + 0.5, q) for q in current_level().shares
    )
    return np.where(failures > 0, lower, 0.0), np.where(failures < at_risk, upper, 1.0)


@dataclass(frozen=True)
class RateDistribution:
    """The values that the empirical rate can take, rising, the probability of each, and their `mean` and `sd`."""

    value: Floats
    probability: Floats

    @property
    def mean(self) -> float:
        return float(self.probability @ self.value)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.probability @ (self.value - self.mean) ** 2))


def rate_distribution(n: int, rate: float, reaching: float, lasting: float | None = None) -> RateDistribution:
    """The exact distribution of the empirical failure rate in one period k (Alghamdi, Propositions 2.1 and 2.4).

    Parameters
    ----------
    n : the number of items, from 1 to 2,000.
    rate, reaching : an item's failure rate in period k, and its chance R(k - 1) of being at risk in it.
    lasting : R(k* - 1) for some k* > k, to condition on a longest life of at least k*. By default the condition is that
        some item is at risk in period k.

    Returns
    -------
    RateDistribution, with its `mean` and `sd`.

    Raises
    ------
    ValueError : if `n` is out of range. `rate_moments` takes any number of items.
    """
    if not 1 <= n <= _MOST_ENUMERATED:
        raise ValueError(f"the distribution is listed for 1 to {_MOST_ENUMERATED} items; rate_moments takes any number")
    row, failures = expand(np.arange(2, n + 2))
    at_risk = row + 1
    log_weight = _log_binomial(at_risk, n, reaching) + _log_binomial(failures, at_risk, rate)
    weight = np.exp(log_weight - log_weight.max())
    if lasting is not None:
        weight *= _any_of(at_risk - failures, min(lasting / (reaching * (1 - rate)), 1.0))
    # Division is correctly rounded, so equal fractions give equal floats.
    value, same = np.unique(failures / at_risk, return_inverse=True)
    probability = group_sums(same, weight, len(value)) / weight.sum()
    return RateDistribution(value[probability > 0], probability[probability > 0])


def rate_moments(
    n: int, rate: float | Floats, log_reaching: Floats, log_lasting: float | None = None
) -> tuple[Floats, Floats]:
    """The mean and standard deviation of `rate_distribution`, for many periods at once and for any n.

    They are sums over the binomial number at risk, m. Of those m, any one that fails leaves m - 1 to
    meet the second condition, and any two leave m - 2.
    """
    reaching = np.exp(np.clip(log_reaching, _LOG_TINY, 0))[:, None]
    centre, spread = n * reaching, 9 * np.sqrt(n * reaching * (1 - reaching)) + 20
    low, high = np.maximum(np.floor(centre - spread), 1), np.minimum(np.ceil(centre + spread), n)
    m = low + np.ceil((high - low + 1) / _NODES) * np.arange(min(_NODES, int((high - low).max()) + 1))
    log_weight = np.where(m <= n, _log_binomial(np.minimum(m, n), n, reaching), -np.inf)
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    if log_lasting is None:
        return rate + np.zeros(len(m)), np.sqrt(rate * (1 - rate) * (weight / m).sum(axis=1) / weight.sum(axis=1))

    lasts = np.exp(np.clip(log_lasting - log_reaching, _LOG_TINY, 0))[:, None]
    met, but_one, but_two = (weight * _any_of(np.maximum(m - gone, 0), lasts) for gone in range(3))
    chance = met.sum(axis=1)
    mean = rate * but_one.sum(axis=1) / chance
    square = (rate * (but_one / m).sum(axis=1) + rate**2 * (but_two * (1 - 1 / m)).sum(axis=1)) / chance
    return mean, np.sqrt(np.maximum(square - mean**2, 0))


def _any_of(items: ArrayLike, chance: float | Floats) -> Floats:
    return -np.expm1(scipy.special.xlog1py(items, -chance))


def _log_binomial(successes: ArrayLike, trials: ArrayLike, chance: float | Floats) -> Floats:
    k, n = np.asarray(successes, dtype=float), np.asarray(trials, dtype=float)
    ways = scipy.special.gammaln(n + 1) - scipy.special.gammaln(k + 1) - scipy.special.gammaln(n - k + 1)
    return ways + scipy.special.xlogy(k, chance) + scipy.special.xlog1py(n - k, -chance)
