"""Nonparametric estimates of survival and of cumulative incidence."""

from sojourn.stats.survival.nonparametric import aalen_johansen, kaplan_meier

__all__ = ["aalen_johansen", "kaplan_meier"]
