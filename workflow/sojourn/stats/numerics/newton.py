"""Newton's method with numerical derivatives, for a smooth function of a few well-scaled parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sojourn.stats.arrays import Floats

_STEP = 1e-4


@dataclass(frozen=True)
class Summit:
    point: Floats
    height: float
    #: The inverse of the negated second derivatives.
    covariance: Floats
    converged: bool


def climb(height: Callable[[Floats], float], start: Floats, reach: Floats, tolerance: float = 1e-6) -> Summit:
    """The nearest peak. A climb that would take a parameter beyond ±`reach` ends there, not converged."""
    point, value, covariance = start, height(start), np.zeros((len(start), len(start)))
    for _ in range(60):
        gradient, curvature = _derivatives(height, point, value)
        sizes, axes = np.linalg.eigh(-curvature)
        covariance = (axes / np.maximum(np.abs(sizes), 1e-6)) @ axes.T
        step = covariance @ gradient
        if (gain := step @ gradient / 2) < tolerance:
            if sizes[0] > -1e-2:
                return Summit(point + step, value + gain, covariance, bool(np.abs(step).max() < 0.1))
            step = axes[:, 0] / 10  # a saddle
        step /= max(np.abs(step).max(), 1)
        for _ in range(20):
            if (tried := height(point + step)) > value:
                break
            step /= 2
        else:
            break
        point, value = point + step, tried
        if np.any(np.abs(point) > reach):
            break
    return Summit(point, value, covariance, False)


def _derivatives(height: Callable[[Floats], float], point: Floats, value: float) -> tuple[Floats, Floats]:
    steps = _STEP * np.eye(len(point))
    up, down = (np.array([height(point + sign * step) for step in steps]) for sign in (1, -1))
    curvature = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(point)), 2):
        curvature[i, j] = curvature[j, i] = height(point + steps[i] + steps[j]) - up[i] - up[j] + value
    return (up - down) / (2 * _STEP), curvature / _STEP**2
