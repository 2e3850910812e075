"""Nonparametric estimates of survival and of cumulative incidence."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.survival import nonparametric

__all__ = ["aalen_johansen", "kaplan_meier"]

aalen_johansen = with_level_arguments(nonparametric.aalen_johansen, __name__)
kaplan_meier = with_level_arguments(nonparametric.kaplan_meier, __name__)
