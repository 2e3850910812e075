"""The power-law (Crow-AMSAA) process."""

from sojourn.stats.confidence import with_level_arguments
from sojourn.stats.recurrent import nhpp

__all__ = ["power_law"]

power_law = with_level_arguments(nhpp.power_law, __name__)
