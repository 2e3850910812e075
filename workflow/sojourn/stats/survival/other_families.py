"""Refit one cause of a Weibull fit in another family of two parameters, to compare the two by AIC."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.parametric.families import WEIBULL, Family
from sojourn.stats.parametric.fitting import POOLED, LifeFit, fit_like
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.weibull import WeibullFit


@dataclass(frozen=True)
class AlternativeFit:
    #: Its log-likelihood less the Weibull's. Both have two parameters, so the AICs differ by -2 times this.
    gain: float
    fit: LifeFit

    @property
    def b10(self) -> float:
        return float(np.exp(min(self.fit.family.log_life(0.1, self.fit.theta), 700)))


def of_one_cause(lives: Lifetimes, fit: WeibullFit, cause: int) -> LogLives:
    """The lives as that cause sees them, pooled if they are many. With several causes they must be exact.

    The others keep their Weibull hazards. That matters only through masked failures, and favours the Weibull a little.
    """
    masked = lives.failed & (lives.cause == UNKNOWN)
    x, others = np.log(lives.time[masked]), np.full(np.count_nonzero(masked), -700.0)
    for code, other in fit.causes.items() if len(x) else ():
        others = others if code == cause else np.logaddexp(others, WEIBULL.log_hazard(x, other.theta))
    own = lives.relabelled(failed=masked | (lives.failed & (lives.cause == cause)))
    return LogLives.of(own, masked, others).pooled(POOLED)


def fit_alternative(data: LogLives, weibull: Floats, family: Family) -> AlternativeFit:
    """Maximum likelihood, given the Weibull's log scale and log shape. Raises NoEstimate if there is no peak."""
    fit = fit_like(weibull, family, data)
    return AlternativeFit(fit.log_likelihood - Likelihood(WEIBULL, data).value(weibull), fit)
