"""BFGS in two parameters, for the many small fits in which scipy's bookkeeping would take most of the time."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

_FLAT, _NUDGE = 1e-5, 1e-7
_STENCIL = np.array([[0, _NUDGE, 0], [0, 0, _NUDGE]])


def descend(loss: Callable[[Floats], Floats]) -> tuple[Floats, float, float]:
    """From (0, 0) to a minimum: its place, the loss there, and the steeper of the two slopes that remain.

    `loss` takes a column for each of several places. The steps are those of scipy's BFGS, which takes over
    where a line search is not plain.
    """

    def sloped(place: Floats) -> tuple[float, Floats]:
        values = loss(place[:, None] + _STENCIL)
        return float(values[0]), (values[1:] - values[0]) / _NUDGE

    place, inverse = np.zeros(2), np.eye(2)
    value, slope = sloped(place)
    fall = math.hypot(*slope) / 2
    for _ in range(50):
        if (steepest := max(map(abs, slope.tolist()))) <= _FLAT:
            return place, value, steepest
        if not (found := _line_search(sloped, place, value, slope, -(inverse @ slope), fall)):
            break
        step, new_value, new_slope = found
        change = new_slope - slope
        scaled, turned = step / (change @ step), inverse @ change
        inverse += scaled[:, None] * (step + (change @ turned) * scaled - turned) - turned[:, None] * scaled
        place, fall, value, slope = place + step, value - new_value, new_value, new_slope
    result = scipy.optimize.minimize(sloped, np.zeros(2), method="BFGS", jac=True, options={"gtol": _FLAT})
    return result.x, float(result.fun), float(np.abs(result.jac).max())


def _line_search(
    sloped: Callable[[Floats], tuple[float, Floats]],
    place: Floats,
    value: float,
    slope: Floats,
    way: Floats,
    fall: float,
) -> tuple[Floats, float, Floats] | None:
    """A step that meets Wolfe's conditions: one sized by the last `fall`, or a shorter one if that overshoots."""
    if not (first := float(slope @ way)) < 0:
        return None
    size = min(1.0, -2.02 * fall / first)
    for _ in range(2):
        there, new_slope = sloped(place + size * way)
        last = float(new_slope @ way)
        if there <= value + 1e-4 * size * first and abs(last) <= -0.9 * first:
            return size * way, there, new_slope
        chord = (there - value) / size
        lean = first + last - 3 * chord
        if not chord > 0 or lean**2 < first * last:
            return None
        # Moré and Thuente's choice between the minima of a cubic and a parabola.
        root = math.sqrt(lean**2 - first * last)
        cubic, parabola = (root - first + lean) / (2 * root - first + last), first / (first - chord) / 2
        size *= min(cubic, (cubic + parabola) / 2)
    return None
