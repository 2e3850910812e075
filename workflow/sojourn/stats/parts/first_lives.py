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
from sojourn.stats.policies.hazard_fit import PolyWeibullFit
from sojourn.stats.survival.weibull import weibull

#: The whole lives contradict a fit that lowers their log-likelihood by more than this: 5% of chi-square on 2 df.
_CONTRADICTS = 3.0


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
    ages, log_failed = whole.log_ages, np.log(watched[failed])
    (failures, logs), (running, many) = ages.summed(whole.failed), np.unique(watched[~failed], return_counts=True)

    def of_whole(point: Floats) -> float:
        shape = float(np.exp(point[1]))
        level = shape * (ages.log_longest - point[0])
        density = failures * (point[1] - ages.log_longest + level) + (shape - 1) * logs
        return float(density - ages.moments(shape)[0] * np.exp(min(level, 600)))

    def together(point: Floats) -> float:
        shape = np.exp(point[1])
        hazard, reached = (np.exp(np.minimum(shape * (x - point[0]), 600)) for x in (log_failed, np.log(running)))
        log_mean = point[0] + scipy.special.gammaln(1 + 1 / shape)
        outlasting = np.log(np.maximum(scipy.special.gammaincc(1 / shape, reached), 1e-300))
        return float(of_whole(point) - hazard.sum() - len(hazard) * log_mean + many @ outlasting)

    start = as_if_new.causes[0]
    best = maximize(
        together, [start.log_scale, start.log_shape], ([-np.inf, -3], [np.inf, 4]), derivatives=ScaledDifferences()
    )
    if best.covariance is None:
        raise NoEstimate("the fit did not converge")
    loss = 0.0
    with suppress(NoEstimate):
        loss = weibull(whole).log_likelihood - of_whole(best.point)
    fit = PolyWeibullFit(whole, best.point[None], best.covariance, np.array([failures + len(log_failed)]))
    return RunningRenewal(fit, as_if_new.log_likelihood - best.log_likelihood, loss)
