"""Plain listings of what the tests of recurrent events only sum over."""

import numpy as np

from sojourn.stats.assumptions.coincidences import cluster_members
from sojourn.stats.recurrent.piecewise_exponential import LexisSplit


def clusters(histories):
    """Each cell of the calendar in which several units had events: its first time, and those units."""
    time, size, unit = cluster_members(histories)
    return list(zip(time.tolist(), np.split(unit, size.cumsum())[:-1], strict=True))


def every_episode(histories, events, **how):
    split = LexisSplit(histories, events, **how)
    return split.pieces(split.parts_of(histories.all_sojourns))
