"""The power-law (Crow-AMSAA) process."""

from sojourn.stats.recurrent.nhpp import power_law

__all__ = ["power_law"]
