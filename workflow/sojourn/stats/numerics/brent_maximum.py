"""The peak of a function of one number, without the quarter of a second that scipy.optimize takes to import."""

import math
from collections.abc import Callable

from sojourn.stats.inference import NoEstimate

_GOLDEN = (3 - math.sqrt(5)) / 2
_ROUNDING = 2.2e-16
_MOST_STEPS = 500


def peak_between(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-5
) -> tuple[float, float]:
    """The place and the height of a local maximum, by Brent's method. The two ends are never tried.

    It tries the same places as the bounded form of `scipy.optimize.minimize_scalar`.
    """
    low, high = float(low), float(high)
    best = second = third = low + _GOLDEN * (high - low)
    at_best = at_second = at_third = float(function(best))
    step = earlier = 0.0
    for _ in range(_MOST_STEPS):
        middle, least = (low + high) / 2, math.sqrt(_ROUNDING) * abs(best) + tolerance / 3
        if abs(best - middle) <= 2 * least - (high - low) / 2:
            return best, at_best
        # The vertex of the parabola through the three best places.
        by_second, by_third = (best - second) * (at_third - at_best), (best - third) * (at_second - at_best)
        bend = 2 * (by_second - by_third)
        guess = ((best - third) * by_third - (best - second) * by_second) / bend if bend else math.inf
        if abs(earlier) > least and abs(guess) < abs(earlier) / 2 and low - best < guess < high - best:
            earlier, step = step, guess
            if min(best + step - low, high - best - step) < 2 * least:
                step = least if middle >= best else -least
        else:
            earlier = (low if best >= middle else high) - best
            step = _GOLDEN * earlier
        place = best + (max(step, least) if step >= 0 else min(step, -least))
        height = float(function(place))
        if height >= at_best:
            low, high = (best, high) if place >= best else (low, best)
            best, second, third, at_best, at_second, at_third = place, best, second, height, at_best, at_second
            continue
        low, high = (place, high) if place < best else (low, place)
        if height >= at_second or second == best:
            second, third, at_second, at_third = place, second, height, at_second
        elif height >= at_third or third in (best, second):
            third, at_third = place, height
    raise NoEstimate("no estimate was found: the search for a peak did not converge")
