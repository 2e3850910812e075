"""Parametric empirical Bayes for constant rates: the gamma prior under which the counts are likeliest."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.recurrent.empirical_bayes import Multipliers
from sojourn.stats.recurrent.frailty_likelihood import log_gamma_mixture

FEWEST_RATES = 3
#: At the upper end the rates are as good as equal.
_LOG_ALPHAS = np.linspace(math.log(1e-3), math.log(1e6), 15)


@dataclass(frozen=True)
class RatePrior:
    """The prior is worth `alpha` events in `beta` of time. Both are infinite where the rates show no spread."""

    alpha: float
    beta: float
    mean: float
    log_likelihood: float
    #: Of equal rates, which lie at an end of the prior's range: half 0 and half chi-square on 1 degree of freedom.
    test: TestResult
    #: Each rate's posterior mean under that prior. The limits also allow for the doubt in the prior.
    rates: list[Interval]


def fit_rate_prior(events: Floats, exposure: Floats) -> RatePrior:
    """Maximise the gamma-Poisson (negative binomial) marginal likelihood. Every exposure must be above 0."""
    if len(events) < FEWEST_RATES or (total := float(events.sum())) < 2:
        raise NoEstimate(f"it needs {FEWEST_RATES} units or groups, and 2 events among them")
    pooled = total / exposure.sum()

    def best_mean(alpha: float) -> float:
        def score(log_mean: float) -> float:
            expected = math.exp(log_mean) * exposure
            return float(np.sum((events - expected) / (alpha + expected)))

        highest = math.log(float((events / exposure).max()))
        return math.exp(scipy.optimize.brentq(score, min(math.log(pooled), highest) - 40, highest + 1, xtol=1e-12))

    def marginal(log_alpha: float) -> float:
        expected = best_mean(alpha := math.exp(log_alpha)) * exposure
        return float(events @ np.log(expected) + log_gamma_mixture(events, expected, alpha).sum())

    grid = _LOG_ALPHAS
    top = int(np.argmax([marginal(each) for each in grid]))
    bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
    best = scipy.optimize.minimize_scalar(lambda each: -marginal(each), bounds=bounds, options={"xatol": 1e-8})
    equal = float(events @ np.log(pooled * exposure)) - total
    gain = max(-float(best.fun) - equal, 0.0)
    alpha = math.exp(best.x) if gain > 1e-6 else math.inf
    mean = best_mean(alpha) if gain > 1e-6 else float(pooled)
    values = mean * (1 + events / alpha) / (1 + mean * exposure / alpha)
    lower, upper = Multipliers(events, exposure * pooled).shrunken().limits()
    sizes = np.c_[values, np.minimum(lower * pooled, values), np.maximum(upper * pooled, values)].tolist()
    test = TestResult(2 * gain, chi_square_p(2 * gain, 1) / 2 if gain else 1.0, round(total), 1)
    log_likelihood = equal + gain - float(scipy.special.gammaln(events + 1).sum())
    return RatePrior(alpha, alpha / mean, mean, log_likelihood, test, [Interval(v, None, *ends) for v, *ends in sizes])
