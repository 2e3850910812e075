"""The test for a trend in the rate of events."""

from sojourn.stats.assumptions.trend import rank_trend

__all__ = ["rank_trend"]
