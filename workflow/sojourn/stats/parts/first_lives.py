"""The first life in a log, of a part whose age at the start is not known.

If parts have long been renewed at failure alone, the time to the first failure has the density S(t) / mean (Cox,
Renewal Theory). That lets such lives into the likelihood.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.numerics.newton import ScaledDifferences, maximize
from sojourn.stats.parametric.families import WEIBULL, Family, Theta
from sojourn.stats.parametric.fitting import POOLED
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.policies.hazard_fit import PolyWeibullFit
from sojourn.stats.survival.weibull import weibull

#: The whole lives contradict a fit that lowers their log-likelihood by more than this: 5% of chi-square on 2 df.
_CONTRADICTS = 3.0


class _FirstLives(Family):
    """The time to the first failure, in the parameters of the Weibull that the whole lives have."""

    def cumulative(self, x: Floats, theta: Theta) -> Floats:
        outlasting = scipy.special.gammaincc(np.exp(-theta[1]), WEIBULL.cumulative(x, theta))
        return -np.log(np.maximum(outlasting, 1e-300))

    def log_hazard(self, x: Floats, theta: Theta) -> Floats:
        return x - WEIBULL.cumulative(x, theta) - WEIBULL.log_mean(theta) + self.cumulative(x, theta)


_FIRST_LIVES = _FirstLives()


@dataclass(frozen=True)
class RunningRenewal:
    """The fit to whole and first lives together."""

    #: Its `lives` are the whole ones.
    fit: PolyWeibullFit
    #: The gain in log-likelihood if the parts are instead taken to have been new at the start.
    gain_if_new: float
    #: What the fit costs the whole lives, against their own best.
    loss: float

    @property
    def credible(self) -> bool:
        """Whether the log looks like one of parts that had long been in use."""
        return self.gain_if_new <= 0 and self.loss <= _CONTRADICTS


def running_renewal(whole: Lifetimes, watched: Floats, failed: Flags) -> RunningRenewal:
    """Fit one Weibull to whole lives and to first lives that were under way when the watch began.

    Parameters
    ----------
    whole : the lives whose beginning is known.
    watched, failed : for each first life, the time from the start of the watch to its end, and whether that was a
        failure.

    Raises
    ------
    NoEstimate : with fewer than two failures, or a likelihood with no maximum.
    """
    as_if_new = weibull(
        Lifetimes.of(np.r_[whole.time, watched], np.r_[whole.failed, failed], entry=np.r_[whole.entry, 0 * watched])
    )
    of_whole = Likelihood(WEIBULL, LogLives.of(whole))
    first = Likelihood(_FIRST_LIVES, LogLives.of(Lifetimes.of(watched, failed)).pooled(4 * POOLED))
    best = maximize(
        lambda point: of_whole.value(point) + first.value(point),
        as_if_new.causes[0].theta,
        ([-np.inf, -3], [np.inf, 4]),
        derivatives=ScaledDifferences(),
    )
    if best.covariance is None:
        raise NoEstimate("the fit did not converge")
    loss = 0.0
    with suppress(NoEstimate):
        loss = weibull(whole).log_likelihood - of_whole.value(best.point)
    fit = PolyWeibullFit(whole, best.point[None], best.covariance, np.array([whole.failures + failed.sum()]))
    return RunningRenewal(fit, as_if_new.log_likelihood - best.log_likelihood, loss)
