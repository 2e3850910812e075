"""Plain listings of what the tests of recurrent events only sum over."""

from types import SimpleNamespace

import numpy as np

from sojourn.stats.assumptions.coincidences import cluster_members
from sojourn.stats.recurrent.piecewise_exponential import LexisSplit


def clusters(histories):
    """Each cell of the calendar in which several units had events: its first time, and those units."""
    time, size, unit = cluster_members(histories)
    return list(zip(time.tolist(), np.split(unit, size.cumsum())[:-1], strict=True))


def every_episode(histories, events, **how):
    """The sojourns cut so that each piece lies in one gap class and one period, and totals by unit and those two."""
    split = LexisSplit(histories, events, **how)
    parts = split.parts_of(histories.all_sojourns)
    part, gap, length = split.pieces(parts)
    sojourn, period, event = parts.sojourn[part], parts.period[part], parts.event[part] & (gap == parts.highest[part])
    exposure, events = np.zeros((2, histories.n_units, *split.shape))
    np.add.at(exposure, (parts.sojourns.unit[sojourn], gap, period), length)
    np.add.at(events, (parts.sojourns.unit[sojourn], gap, period), event)
    return SimpleNamespace(
        sojourn=sojourn, gap=gap, period=period, length=length, event=event, exposure=exposure, events=events
    )
