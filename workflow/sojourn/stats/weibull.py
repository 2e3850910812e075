"""The Weibull fit to censored lives."""

from sojourn.stats.survival.weibull import weibull

__all__ = ["weibull"]
