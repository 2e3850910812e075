"""The root of a function of one number, without the quarter of a second that scipy.optimize takes to import."""

import math
from collections.abc import Callable

_ROUNDING = 4 * 2.0**-52
_MOST_STEPS = 200


def root_between(function: Callable[[float], float], start: float, end: float, tolerance: float = 2e-12) -> float:
    """Brent's method. The function must differ in sign at the two ends.

    It tries the same points as `scipy.optimize.brentq`, so the two agree even on a step function.
    """
    last, best = start, end
    at_last, at_best = function(last), function(best)
    if at_last == 0:
        return last
    if at_best and (at_last < 0) == (at_best < 0):
        raise ValueError("the function has the same sign at both ends")
    # The root always lies between `best` and `across`.
    across, at_across = last, at_last
    step = step_before = best - last
    for _ in range(_MOST_STEPS):
        if math.isnan(at_last + at_best):
            break
        if at_best and (at_last < 0) != (at_best < 0):
            across, at_across = last, at_last
            step = step_before = best - last
        if abs(at_across) < abs(at_best):
            last, best, across = best, across, best
            at_last, at_best, at_across = at_best, at_across, at_best
        least, half = (tolerance + _ROUNDING * abs(best)) / 2, (across - best) / 2
        if at_best == 0 or abs(half) < least:
            return best

        guess = math.inf
        if abs(step_before) > least and abs(at_best) < abs(at_last):
            guess = _interpolated(last - best, across - best, at_last, at_best, at_across)
        shrinks = 2 * abs(guess) < min(abs(step_before), 3 * abs(half) - least)
        step_before, step = (step, guess) if shrinks else (half, half)
        last, at_last = best, at_best
        best += step if abs(step) > least else math.copysign(least, half)
        at_best = function(best)
    raise ArithmeticError("no root was found")


def _interpolated(to_last: float, to_across: float, at_last: float, at_best: float, at_across: float) -> float:
    """The step to where a line through two points, or an inverse parabola through three, crosses zero."""
    if to_last == to_across:
        return at_best * to_last / (at_best - at_last)
    slope_last, slope_across = (at_last - at_best) / to_last, (at_across - at_best) / to_across
    bend = slope_across * slope_last * (at_across - at_last)
    return -at_best * (at_across * slope_across - at_last * slope_last) / bend if bend else math.inf
