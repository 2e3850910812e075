"""Newton's method for a likelihood in a few parameters, which also gives their covariance.

A general optimiser needs several times as many evaluations, and leaves the curvature still to be found.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sojourn.stats.arrays import Floats

_MOST_STEPS = 80
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Summit:
    point: Floats
    height: float
    #: None unless the point is a maximum inside the bounds.
    covariance: Floats | None


def climb(height: Callable[[Floats], float], start: Floats, low: Floats, high: Floats) -> Summit:
    """The parameters should be on scales where 1 is a large step. `height` may be -inf, but not NaN."""
    point = np.clip(start, low, high)
    here, spacing = height(point), np.full(len(point), 1e-3)
    for _ in range(_MOST_STEPS):
        slope, bend = _derivatives(height, point, here, spacing)
        if not np.isfinite(bend).all():
            break
        # Rounding in the height sets how small a rise can be seen, and so how close the differences may be.
        noise = 1e-13 * max(abs(here), 1.0)
        spacing = np.clip(np.sqrt(max(1e-4, 1e6 * noise) / np.maximum(np.abs(np.diag(bend)), 1e-9)), 1e-8, 1e-2)
        curvature, axes = np.linalg.eigh(bend)
        step = axes @ (slope @ axes / np.maximum(np.abs(curvature), 1e-9))
        promised = slope @ step
        if promised > max(1e-8, noise) and (found := _search(height, point, here, step, low, high)):
            point, here = found
        elif curvature[0] > 0 and promised < max(1e-3, 1e3 * noise) and np.abs(step).max() < 0.05:
            return Summit(point, here, np.linalg.inv(bend).astype(float))
        else:
            break
        if np.any((point <= low) | (point >= high)) and promised < 1e-3:
            break
    return Summit(point, here, None)


def _derivatives(height: Callable[[Floats], float], point: Floats, here: float, by: Floats) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian."""
    moves = np.diag(by)
    up, down = (np.array([height(point + sign * move) for move in moves]) for sign in (1, -1))
    with np.errstate(invalid="ignore", over="ignore"):
        fall = 2 * here - up - down
        bend = np.diag(fall)
        for i, j in combinations(range(len(point)), 2):
            across = 2 * here - height(point + moves[i] + moves[j]) - height(point - moves[i] - moves[j])
            bend[i, j] = bend[j, i] = (across - fall[i] - fall[j]) / 2
        return (up - down) / (2 * by), bend / np.outer(by, by)


def _search(
    height: Callable[[Floats], float], point: Floats, here: float, step: Floats, low: Floats, high: Floats
) -> tuple[Floats, float] | None:
    step = step * min(1.0, _LONGEST_STEP / np.abs(step).max())
    for halvings in range(12):
        trial = np.clip(point + step / 2**halvings, low, high)
        if (there := height(trial)) > here:
            return trial, there
    return None
