"""The Weibull shape of gaps, corrected for the rounding of event times to a coarse clock.

Rounding blurs regular gaps and merges the events of a burst, so both look more random than they are.
"""

from functools import cache, partial

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, run_starts
from sojourn.stats.inference import Interval

#: The mean distance between two points thrown into one tick, in ticks.
TIED_GAP = 1 / 3
#: A clock with more ticks than this in a mean gap is as good as continuous.
_FINE = 1e5
_LEAST_SHAPE, _MOST_SHAPE = 0.1, 25.0
_POWERS = np.linspace(0, 1, 100)


def rounded_gaps(shape: float, mean: float, merged: bool) -> tuple[Floats, Floats]:
    """The lengths and chances of a Weibull renewal process's gaps in whole ticks, where their mean is `mean`.

    An event's place in its tick is uniform, so a gap passes k ticks with the mean of the survival function
    over (k, k + 1). Long lengths are taken in bands. If `merged`, gaps of no ticks are not seen.
    """
    gamma = scipy.special.gamma(1 + 1 / shape)

    def passes(ticks: Floats, true_mean: float) -> Floats:
        low, high = (scipy.special.gammaincc(1 / shape, (k * gamma / true_mean) ** shape) for k in (ticks, ticks + 1))
        return true_mean * (low - high)

    true_mean = mean
    if merged:
        # One tick in `mean` has an event, and that share is the chance of a wait of under a tick.
        true_mean = gamma * scipy.special.gammaincinv(1 / shape, 1 / mean) ** (-1 / shape)
    edges = np.concatenate(([0], np.rint((2 + true_mean / gamma * 25 ** (1 / shape)) ** _POWERS)))
    edges = edges[run_starts(edges)]
    beyond = passes(edges, true_mean)
    length, chance = (edges[:-1] + 1 + edges[1:]) / 2, np.maximum(beyond[:-1] - beyond[1:], 0)
    if not merged:
        length, chance = np.append(TIED_GAP, length), np.append(1 - beyond[0], chance)
    return length, chance / chance.sum()


def unrounded(apparent: Interval, mean: float, merged: bool) -> Interval | None:
    """The shape, and its limits, whose rounded gaps would give the apparent ones. `mean` is in ticks.

    The apparent shape solves the Weibull likelihood equation, centred so that Poisson events give 1.
    """
    if mean > _FINE:
        return apparent
    if merged and mean <= 1:
        return None

    gaps = cache(partial(rounded_gaps, mean=mean, merged=merged))

    def slope(shape: float, seen: float) -> float:
        length, chance = gaps(shape)
        logs = np.log(length)
        weight = chance * np.exp(seen * (logs - logs[-1]))
        return float(seen * (chance - weight / weight.sum()) @ logs)

    balance = -slope(1.0, 1.0)

    def true_shape(apparent_shape: float | None) -> float:
        seen = min(max(apparent_shape or 0, _LEAST_SHAPE), _MOST_SHAPE)

        @cache
        def equation(log_shape: float) -> float:
            return balance + slope(float(np.exp(log_shape)), seen)

        for edge in np.clip(np.log(seen) * np.array([2, 1e9]), *np.log([_LEAST_SHAPE, _MOST_SHAPE])):
            if equation(edge) * equation(0.0) <= 0:
                return float(np.exp(scipy.optimize.brentq(equation, 0.0, float(edge), xtol=1e-4)))
        return 0.0 if seen < 1 else np.inf

    value, lower, upper = map(true_shape, (apparent.value, apparent.lower, apparent.upper))
    return Interval(value, None, lower, upper) if 0 < value < np.inf else None
