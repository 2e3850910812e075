"""The mean cumulative function of recurrent events."""

from sojourn.stats.recurrent.mcf import mean_cumulative

__all__ = ["mean_cumulative"]
