"""Quasi-Poisson regressions of the event rate on a power of shifted age, from each unit's count in each period."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats, distinct_rows, group_sums

#: The rate is a power of (age + shift), the shift being a share of the greatest age. The first curve is held flat,
#: the second is the power law, and the last is all but log-linear.
_SHIFTS = np.array([1.0, 1e-12, 0.2, 4.0])[:, None, None]
_SLOPED = np.array([0.0, 1.0, 1.0, 1.0])
#: The greatest change in the log of the rate over the ages seen, which keeps the arithmetic finite.
_STEEPEST = 60.0
_MANY_UNITS = 1000
_HIGHEST = _STEEPEST / np.log1p(1 / np.maximum(_SHIFTS.ravel(), 0.05))
_LOWEST = np.where(_SHIFTS.ravel() < 1e-6, 0.05, -_HIGHEST)


@dataclass(frozen=True)
class AgeCurves:
    """The fitted curves. Axes are curve, unit and period, and `expected` is for an average unit."""

    power: Floats
    expected: Floats
    #: The mean log of the shifted age, less its mean over all events: the derivative of a log mean in the power.
    d_log_mean: Floats
    #: What turns the integral of a curve into events, the centre of `d_log_mean`, and the greatest age.
    level: Floats
    centre: Floats
    oldest: float
    #: A curve is followed past the greatest age for as long again as the ages seen, to here. It then stays level.
    limit: float

    def over(self, ages: Floats) -> tuple[Floats, Floats]:
        """The events expected between these ages of each unit, and the derivatives of their logs in the power."""
        mass, d_log_mean = _integrals(_logs(np.minimum(ages, self.limit), self.oldest), self.power)
        if ages.max() > self.limit:
            log = _logs(np.array(self.limit), self.oldest)
            rate = np.exp((self.power[:, None, None] - 1) * log) / (self.oldest * (1 + _SHIFTS))
            beyond = rate * np.diff(np.maximum(ages, self.limit))
            d_log_mean, mass = (mass * d_log_mean + beyond * log) / np.maximum(mass + beyond, 1e-300), mass + beyond
        mass *= self.level[:, None, None]
        # However steeply a curve has fallen, something is left of it.
        return np.maximum(mass, 1e-9 * mass[0]), d_log_mean - self.centre[:, None, None]


def fit_age_curves(counts: Floats, ages: Floats, precision: float = np.inf, start: Floats | None = None) -> AgeCurves:
    """Fit by Fisher scoring. `ages` bound each unit's periods, and units have gamma frailties of that precision."""
    watched = ages[ages[:, -1] > ages[:, 0]]
    youngest, oldest = float(watched.min()), float(ages.max())
    n, of_unit = counts.sum(), counts.sum(axis=1)
    # Units of the same ages and total are taken together, since a large register has thousands of them.
    first, kind, alike = (
        distinct_rows(ages, of_unit) if len(ages) > _MANY_UNITS else (slice(None), slice(None), 0 * of_unit + 1)
    )
    if isinstance(kind, np.ndarray):
        counts = np.column_stack([group_sums(kind, column, 0) for column in counts.T])
    logs, of_unit = _logs(ages[first], oldest), of_unit[first]
    power = np.ones(len(_SLOPED)) if start is None else start
    factor = np.ones((len(power), len(of_unit)))
    for turn in range(25):
        mass, d_log_mean = _integrals(logs, power)
        exposure = mass.sum(axis=2)
        level = n / ((exposure * factor) @ alike)
        if precision < np.inf:
            for _ in range(3):
                factor = (precision + of_unit) / (precision + level[:, None] * exposure)
                factor /= (factor @ alike / len(ages))[:, None]
                level = n / ((exposure * factor) @ alike)
        fitted = mass * (factor * alike * level[:, None])[..., None]
        centre = np.einsum("cup,cup->c", fitted, d_log_mean) / n
        d_log_mean -= centre[:, None, None]
        pull = fitted * d_log_mean
        information = np.einsum("cup,cup->c", pull, d_log_mean)
        if precision < np.inf:
            information -= (pull.sum(axis=2) ** 2 / (fitted.sum(axis=2) + precision * factor * alike)).sum(axis=1)
        # Two events' worth of belief in no trend keeps the power finite when all events fall in one period.
        score = np.einsum("up,cup->c", counts, d_log_mean) - 2 / n * information * (power - 1)
        step = _SLOPED * score / (information * (1 + 2 / n) + 1e-9)
        # Scoring can swing to and fro about a curve that fits badly.
        step *= 0.7 ** max(turn - 6, 0)
        moved = (power + step).clip(np.where(_LOWEST > 0, np.maximum(_LOWEST, power / 2), _LOWEST), _HIGHEST)
        if ((moved - power) ** 2 * information).max() < 1e-2:
            break
        power, last = np.where(np.abs(moved) < 1e-4, 1e-4, moved), power
    else:
        power = last
    expected = (mass * level[:, None, None])[:, kind]
    return AgeCurves(power, expected, d_log_mean[:, kind], level, centre, oldest, 2 * oldest - youngest)


def _logs(ages: Floats, oldest: float) -> Floats:
    return np.log((np.maximum(ages, 0) / oldest + _SHIFTS) / (1 + _SHIFTS))


def _integrals(logs: Floats, power: Floats) -> tuple[Floats, Floats]:
    """The integral of each curve between neighbouring ages, and the mean of the log under it."""
    power = power[:, None, None]
    height = np.exp(np.minimum(power * logs, 200))
    moment = height * logs
    rise = height[..., 1:] - height[..., :-1]
    d_log_mean = (moment[..., 1:] - moment[..., :-1]) / np.where(rise == 0, 1, rise) - 1 / power
    return rise / power, d_log_mean
