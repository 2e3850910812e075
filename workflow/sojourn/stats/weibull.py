"""The Weibull fit to censored lives."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks
from sojourn.stats.survival import weibull as fits

__all__ = ["weibull"]


def weibull(lives: Lifetimes, blocks: Blocks | None = None) -> fits.WeibullFit:
    """Fit one Weibull distribution to all failures, whatever their cause, by maximum likelihood.

    Parameters
    ----------
    lives : the sample, which may be censored in any way and left-truncated.
    blocks : for dependent rows, a block number for each and a random generator, for a one-step bootstrap.

    Returns
    -------
    WeibullFit whose `causes[0]` has the `Interval`s `shape`, `scale`, `mean` and `life(failed)`. With fewer than 60
        failures and no `blocks` their limits are by Lawless's conditional method, and otherwise they are Wald's.

    Raises
    ------
    NoEstimate : with fewer than two failures, a failure at time 0, or a likelihood with no maximum.
    """
    fit = fits.weibull(lives, blocks)
    return fit if blocks else fits.for_few_failures(fit, lives)


weibull = with_level_arguments(weibull, __name__)
