"""The mean cumulative function of recurrent events."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.recurrent import mcf

__all__ = ["mean_cumulative"]

mean_cumulative = with_level_arguments(mcf.mean_cumulative, __name__)
