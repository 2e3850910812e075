# workflow/sojourn/stats/rework.py
"""How often a repair fails to last."""

import numpy as np

from sojourn.stats.histories import Histories
from sojourn.stats.incidence import aalen_johansen
from sojourn.stats.inference import Interval, NoEstimate


def rework_chance(histories: Histories, within: float) -> Interval:
    """The chance that a sojourn which began with an event is over within this time."""
    sojourns = histories.sojourns.where(histories.sojourns.opening >= 0)
    if not np.any(sojourns.length >= within):
        raise NoEstimate("no unit was watched for that long after an event")
    return aalen_johansen(sojourns.lifetimes(), np.array([within]))[0]
