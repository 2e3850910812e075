"""The Weibull fit to censored lives."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.survival import weibull as _weibull

__all__ = ["weibull"]

weibull = with_level_arguments(_weibull.weibull, __name__)
