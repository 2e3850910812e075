"""How regular or bursty the gaps between events are."""

import numpy as np

from sojourn.stats.arrays import Floats, Ints

#: Even perfectly regular events vary in number, by where a stretch happens to begin and end.
LEAST_DISPERSION = 0.02


def gap_dispersion(unit: Ints, age: Floats) -> tuple[float, int]:
    """The gaps' squared coefficient of variation, and the number of pairs of gaps behind it.

    It is 1 for a Poisson process. It comes from neighbouring gaps, so that a trend does not inflate it: for gamma gaps
    of shape k, the squared difference of two over their squared sum has the mean 1 / (2k + 1). Events are sorted by
    unit and age.
    """
    within = unit[2:] == unit[:-2]
    both, difference = (age[2:] - age[:-2])[within], (age[2:] - 2 * age[1:-1] + age[:-2])[within]
    contrast = np.where(both > 0, difference / np.where(both > 0, both, 1), 1) ** 2
    # One Poisson pair is added, for logs that have few or none.
    mean = (contrast.sum() + 1 / 3) / (len(contrast) + 1)
    return float(2 * mean / (1 - mean)), len(contrast)


def unlike_poisson(dispersion: float, pairs: int) -> bool:
    """Whether a `gap_dispersion` is three standard errors from 1. That of its log is 1.4 over the root of the pairs."""
    return bool(abs(np.log(dispersion)) * np.sqrt(pairs) > 3 * 1.4)


def burstiness(unit: Ints, age: Floats) -> float:
    """The factor by which bursts are shown to widen the variance of a count. It is 1 where none are shown."""
    dispersion, pairs = gap_dispersion(unit, age)
    return dispersion if dispersion > 1 and unlike_poisson(dispersion, pairs) else 1.0


def regularity(unit: Ints, age: Floats) -> float:
    """The factor by which even gaps are shown to narrow the variance of a count. It is 1 where that is not shown."""
    dispersion, pairs = gap_dispersion(unit, age)
    return max(dispersion, LEAST_DISPERSION) if dispersion < 1 and unlike_poisson(dispersion, pairs) else 1.0


def surprise(events: Floats | Ints | float, stretch: Floats | float, silence: Floats | float) -> Floats:
    """Minus the log of the chance of such a silence, next to that many Poisson events in that stretch."""
    return np.log1p(silence / np.where(np.greater(stretch, 0), stretch, np.inf)) * np.asarray(events, dtype=float)
