"""The Newton-Raphson method with step halving, for a log-likelihood in a few parameters.

It gives the inverse of the observed information along with the maximum, which a quasi-Newton method does not.
The parameters should be on scales where 1 is a large step, such as logarithms.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Floats

_SPACING = 1e-4
LogLikelihood = Callable[[Floats], float]
#: From a log-likelihood, a point and the value there: the score and the observed information.
Derivatives = Callable[[LogLikelihood, Floats, float], tuple[Floats, Floats]]


@dataclass(frozen=True)
class OptimizeResult:
    point: Floats
    log_likelihood: float
    #: The inverse of the information. It is None unless the search converged to a maximum inside the bounds.
    covariance: Floats | None


def gradient(function: Callable[[Floats], float | Floats], point: Floats) -> Floats:
    """Central differences, with a row for each parameter."""
    return np.array([(function(point + step) - function(point - step)) / 2e-5 for step in 1e-5 * np.eye(len(point))])


def fixed_differences(function: LogLikelihood, point: Floats, value: float) -> tuple[Floats, Floats]:
    """Finite differences with the fewest evaluations, one for each mixed derivative, for a costly likelihood."""
    moves = _SPACING * np.eye(len(point))
    up, down = (np.array([function(point + sign * move) for move in moves]) for sign in (1, -1))
    second = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(point)), 2):
        second[i, j] = second[j, i] = function(point + moves[i] + moves[j]) - up[i] - up[j] + value
    return (up - down) / (2 * _SPACING), -second / _SPACING**2


class ScaledDifferences:
    """Central differences for one search, each spaced by the standard errors that the last one implied."""

    _spacing: ArrayLike = 1e-3

    def __call__(self, function: LogLikelihood, point: Floats, value: float) -> tuple[Floats, Floats]:
        moves = np.diag(by := np.full(len(point), self._spacing))
        up, down = (np.array([function(point + sign * move) for move in moves]) for sign in (1, -1))
        with np.errstate(invalid="ignore", over="ignore"):
            falls = np.diag(2 * value - up - down)
            for i, j in combinations(range(len(point)), 2):
                both = 2 * value - function(point + moves[i] + moves[j]) - function(point - moves[i] - moves[j])
                falls[i, j] = falls[j, i] = (both - falls[i, i] - falls[j, j]) / 2
            score, information = (up - down) / (2 * by), falls / np.outer(by, by)
        wanted = max(1e-4, 1e-7 * abs(value))  # a fall that is well above the rounding error of the value
        self._spacing = np.sqrt(wanted / np.maximum(np.abs(information.diagonal()), 1e-9)).clip(1e-8, 1e-2)
        return score, information


def maximize(
    log_likelihood: LogLikelihood,
    start: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    *,
    derivatives: Derivatives = fixed_differences,
    diverged_at: ArrayLike = np.inf,
    tolerance: float = 1e-6,
    longest_step: float = 1.0,
    last_step: bool = True,
) -> OptimizeResult:
    """Find the local maximum uphill of `start`. The log-likelihood may be -inf, but not NaN.

    The search ends when a step promises to gain less than `tolerance`. With `last_step` that step is still taken.
    It stays within `bounds`, and gives up if a parameter passes ±`diverged_at`.
    Where the function is not concave, the absolute eigenvalues of the information keep the step uphill.
    """
    low, high = map(np.asarray, bounds)
    point = np.clip(np.asarray(start, dtype=float), low, high)
    value = log_likelihood(point)
    for _ in range(80):
        score, information = derivatives(log_likelihood, point, value)
        if not np.isfinite(information).all():
            break
        curvatures, axes = np.linalg.eigh(information)
        covariance = (axes / np.maximum(np.abs(curvatures), 1e-9)) @ axes.T
        step, rounding = covariance @ score, 5e-14 * abs(value)
        gain, concave = float(step @ score) / 2, curvatures[0] > -1e-2
        if (level := gain < max(tolerance, rounding)) and not concave:
            step, level = axes[:, 0] / 10, False  # off a saddle point
        shortened = step / max(np.abs(step).max() / longest_step, 1)
        trials = (np.clip(point + shortened / 2**halvings, low, high) for halvings in range(20))
        if level or not (better := _first_better(log_likelihood, trials, value)):
            if not concave or gain >= max(tolerance, 5e-4, 1e3 * rounding):
                break
            if last_step:
                return OptimizeResult(point + step, value + gain, covariance if np.abs(step).max() < 0.1 else None)
            return OptimizeResult(point, value, covariance if np.abs(step).max() < 0.05 and curvatures[0] > 0 else None)
        point, value = better
        if np.any(np.abs(point) > diverged_at) or (gain < 5e-4 and np.any((point <= low) | (point >= high))):
            break
    return OptimizeResult(point, value, None)


def _first_better(function: LogLikelihood, trials: Iterable[Floats], value: float) -> tuple[Floats, float] | None:
    return next(((trial, there) for trial in trials if (there := function(trial)) > value), None)
