"""Nonparametric estimates of survival and of cumulative incidence."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.survival import nonparametric
from sojourn.stats.survival import turnbull as _turnbull

__all__ = ["aalen_johansen", "kaplan_meier", "turnbull"]

aalen_johansen = with_level_arguments(nonparametric.aalen_johansen, __name__)
kaplan_meier = with_level_arguments(nonparametric.kaplan_meier, __name__)
turnbull = with_level_arguments(_turnbull.turnbull, __name__)
