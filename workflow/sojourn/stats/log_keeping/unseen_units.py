"""How many units were in service and never appear in a log."""

import numpy as np

from sojourn.stats.arrays import Ints
from sojourn.stats.inference import Interval

#: With fewer units than this that are seen just once, nothing is shown.
_FEWEST_SEEN_ONCE = 5


def unseen_units(events: Ints) -> Interval | None:
    """Chao's (1987) estimate of the units with no event, from each seen unit's number of events.

    It is consistent where the units share one Poisson rate, and a lower bound where they differ. This is the form
    corrected for bias, with log-normal limits. None where too few units are seen once to suggest any.
    """
    once, twice = (float(np.count_nonzero(events == k)) for k in (1, 2))
    if once < _FEWEST_SEEN_ONCE:
        return None
    value = once * (once - 1) / (2 * (twice + 1))
    variance = value + once * (2 * once - 1) ** 2 / (4 * (twice + 1) ** 2) + value**2 * twice / (twice + 1) ** 2
    return Interval.from_log(np.log(value), np.sqrt(np.log1p(variance / value**2)))
