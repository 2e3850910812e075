"""The BFGS quasi-Newton method in two parameters, taking the same steps as `scipy.optimize.minimize`.

A log with hundreds of strata makes thousands of tiny lognormal and gamma fits. scipy's overhead triples their cost,
which adds about 7% to the whole run.
"""

import math
from collections.abc import Callable

import scipy

_TOLERANCE = 1e-5

#: The loss at a point, and its derivative in each parameter.
ValueAndGradient = tuple[float, float, float]


def minimize_bfgs(loss: Callable[[float, float], ValueAndGradient]) -> tuple[float, float, ValueAndGradient]:
    """From (0, 0) to a minimum: the point, and `loss` there. scipy takes over if a line search is difficult."""
    # The inverse Hessian has `of_x` and `of_y` on its diagonal, and `across` off it.
    x = y = across = 0.0
    of_x = of_y = 1.0
    here = value, by_x, by_y = loss(x, y)
    fall = math.hypot(by_x, by_y) / 2
    for _ in range(50):
        if max(abs(by_x), abs(by_y)) <= _TOLERANCE:
            return x, y, here
        direction = -(of_x * by_x + across * by_y), -(across * by_x + of_y * by_y)
        if not (found := _line_search(loss, (x, y), here, direction, fall)):
            break
        size, here = found
        step_x, step_y, change_x, change_y = size * direction[0], size * direction[1], here[1] - by_x, here[2] - by_y
        turned_x, turned_y = of_x * change_x + across * change_y, across * change_x + of_y * change_y
        curvature = change_x * step_x + change_y * step_y
        stretch = 1 + (change_x * turned_x + change_y * turned_y) / curvature
        of_x += step_x * (stretch * step_x - 2 * turned_x) / curvature
        of_y += step_y * (stretch * step_y - 2 * turned_y) / curvature
        across += (stretch * step_x * step_y - step_x * turned_y - step_y * turned_x) / curvature
        x, y, fall = x + step_x, y + step_y, value - here[0]
        value, by_x, by_y = here
    x, y = scipy.optimize.minimize(
        lambda place: ((there := loss(*place.tolist()))[0], there[1:]),
        [0.0, 0.0],
        method="BFGS",
        jac=True,
        options={"gtol": _TOLERANCE},
    ).x.tolist()
    return x, y, loss(x, y)


def _line_search(
    loss: Callable[[float, float], ValueAndGradient],
    place: tuple[float, float],
    here: ValueAndGradient,
    direction: tuple[float, float],
    fall: float,
) -> tuple[float, ValueAndGradient] | None:
    """A step that meets Wolfe's conditions: one sized by the last `fall`, or else one correction of that.

    Where the loss goes on falling almost as steeply, the steps grow until it levels out.
    """
    if not (first := here[1] * direction[0] + here[2] * direction[1]) < 0 < fall:
        return None
    size = min(1.0, -2.02 * fall / first)
    # The last try, for as long as the loss has only fallen.
    reached, lowest, slope = 0.0, here[0], first
    for tried in range(8):
        there = loss(place[0] + size * direction[0], place[1] + size * direction[1])
        chord, last = (there[0] - here[0]) / size, there[1] * direction[0] + there[2] * direction[1]
        if chord <= 1e-4 * first and abs(last) <= -0.9 * first:
            return size, there
        if chord <= 1e-4 * first and there[0] <= lowest and last <= 0.8 * slope and (reached or not tried):
            size, reached, lowest, slope = size + 4 * (size - reached), size, there[0], last
            continue
        # A fall that is too slight is measured from the least that would have done.
        least = 1e-4 * first if 1e-4 * first < chord <= 0 else 0.0
        if tried or not (factor := _correction(first - least, chord - least, last - least)) > 0:
            break
        size *= factor
    return None


def _correction(first: float, chord: float, last: float) -> float:
    """Moré and Thuente's choice between the minima of a cubic and a parabola, from the slopes along a step."""
    lean = first + last - 3 * chord
    root = math.sqrt(max(lean * lean - first * last, 0))
    cubic = (root - first + lean) / divisor if root and (divisor := 2 * root - first + last) else math.nan
    if chord > 0:
        return min(cubic, (cubic + first / (first - chord) / 2) / 2)
    if last > 0:
        return min(cubic, first / (first - last))
    return min(max(cubic, first / (first - last)), 5) if last > first and cubic > 1 else 5
