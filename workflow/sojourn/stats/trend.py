"""The test for a trend in the rate of events."""

from sojourn.stats.assumptions import trend
from sojourn.stats.confidence import with_level_arguments

__all__ = ["rank_trend"]

rank_trend = with_level_arguments(trend.rank_trend, __name__)
