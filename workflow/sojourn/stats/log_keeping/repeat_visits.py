"""Whether very short gaps are in excess, as when one fault gets several work orders."""

from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.histories import Histories

#: Just after an event, the hazard is at least this many times what it is in a stretch three times as long after that.
_HIGHER, _LATER = 3.0, 4
#: The excess is beyond this chance, and at least this share of the events.
_RARE, _LEAST_SHARE = 1e-3, 0.05
#: The reach is at most this share of a mean gap.
_SHORT = 0.2
#: In days.
_REACHES = np.array([1 / 1440, 5 / 1440, 15 / 1440, 1 / 24, 3 / 24, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30])


@dataclass(frozen=True)
class RepeatVisits:
    #: The length of time within which the excess lies.
    within: float
    #: The gaps that are as short as that, and the number that the hazard of longer gaps would give.
    short: int
    expected: float


def likely_reaches(histories: Histories, day: float | None) -> Floats:
    """Round lengths within which a second row may be a repeat visit. `day` is a day's length, if the log has dates."""
    if day:
        return _REACHES * day
    mean = max(histories.exposure.sum(), 1e-300) / max(len(histories.time), 1)
    return np.outer(10.0 ** (np.floor(np.log10(mean)) + np.arange(-3, 1)), [1, 2, 5]).ravel()


def repeat_visits(histories: Histories, reaches: Floats) -> RepeatVisits | None:
    """The shortest of the lengths `reaches` that holds nearly all of any excess of short gaps."""
    sojourns = histories.sojourns.where(histories.sojourns.opening >= 0)
    n = int(sojourns.ended.sum())
    if not n:
        return None
    reaches = reaches[(reaches <= _SHORT * histories.exposure.sum() / n) & (reaches >= histories.resolution * 0.999)]
    edges = np.array([reaches, _LATER * reaches]) * (1 + 1e-6)
    lengths = np.sort(sojourns.length)
    ended, below = np.searchsorted(np.sort(sojourns.length[sojourns.ended]), edges), np.searchsorted(lengths, edges)
    at_risk = np.r_[0, np.cumsum(lengths)][below] + edges * (len(lengths) - below)
    short, later, share = ended[0], ended[1] - ended[0], at_risk[0] / at_risk[1]
    expected = (later + 0.5) * share / np.maximum(1 - share, 1e-9)
    # The chance of so many if the hazard were twice as high at first, which units of unlike rates could explain.
    chance = scipy.special.bdtrc(short - 1, short + later, 2 * share / (1 + share))
    excess = np.where((short >= _HIGHER * expected) & (chance < _RARE), short - expected, 0)
    if excess.max(initial=0) < _LEAST_SHARE * len(histories.time):
        return None
    best = int(np.argmax(excess >= 0.9 * excess.max()))
    return RepeatVisits(float(reaches[best]), int(short[best]), float(expected[best]))


def first_visits(histories: Histories, within: float) -> Flags:
    """Flags the events that do not follow another of their unit's within that length of time."""
    first = np.ones(len(histories.time), dtype=bool)
    first[1:] = (np.diff(histories.unit) != 0) | (np.diff(histories.time) > within * (1 + 1e-6))
    return first
