"""Fit a family by maximum likelihood, and give the lives and chances that follow from the fit, with their limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, cast

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.numerics.newton import LogLikelihood, OptimizeResult, gradient, maximize
from sojourn.stats.parametric.families import GAMMA, WEIBULL, Family, LogLocationScale, floored_log
from sojourn.stats.parametric.likelihood import Evaluation, Likelihood
from sojourn.stats.parametric.log_lives import LogLives

#: A search is first made on about this many bands of age.
POOLED = 1000
#: A search that goes this far, in the units of `steps`, has run off to a limit of the family.
_FURTHEST = 200.0
NO_MAXIMUM = "no maximum of the likelihood was found"


@dataclass(frozen=True)
class LifeFit:
    """A fitted distribution. Limits are by the delta method, on a scale on which the quantity has no bounds."""

    family: Family
    theta: Floats
    covariance: Floats
    log_likelihood: float
    #: The standard errors in a limit.
    quantile: float = field(default_factory=lambda: current_level().z)

    def se(self, function: Callable[[Floats], float | Floats]) -> Floats:
        """The standard error of a function of the parameters."""
        steps = np.sqrt(np.maximum(self.covariance.diagonal(), 1e-300)).clip(max=1)
        with np.errstate(all="ignore"):
            slopes = gradient(lambda move: function(self.theta + 10 * steps * move), 0 * steps).T / (10 * steps)
            return np.sqrt(np.maximum(np.sum((slopes @ self.covariance) * slopes, axis=-1), 0))

    def positive(self, log_of: Callable[[Floats], float]) -> Interval | None:
        """A positive function of the parameters, given its log. None where it is infinite."""
        if not (value := log_of(self.theta)) < 700:
            return None
        se = float(self.se(log_of))
        return Interval.from_log(value, se, self.quantile) if math.isfinite(se) else Interval(math.exp(value))

    def life(self, failed: float) -> Interval | None:
        """The age by which this share has failed, or None if so many never do."""
        return self.positive(lambda theta: self.family.log_life(failed, theta))

    @property
    def mean(self) -> Interval | None:
        return self.positive(self.family.log_mean)

    def cumulative_hazard(self, ages: Floats, theta: Floats | None = None) -> Floats:
        """Under the fit, or under each row of `theta`."""
        return self.family.cumulative(floored_log(ages), self.theta if theta is None else theta.T[..., None])

    def draws(self, n: int, rng: np.random.Generator) -> Floats:
        """Rows of parameters from a normal distribution, widened as the limits are, in pairs about the fit."""
        values, axes = np.linalg.eigh(self.covariance)
        half = rng.standard_normal((n // 2, len(values))) * np.sqrt(np.maximum(values, 0)) @ axes.T
        return self.theta + np.r_[half, -half] * self.quantile / current_level().z

    def hazard_limits(self, ages: Floats) -> tuple[Floats, Floats]:
        x, hazard = floored_log(ages), self.cumulative_hazard(ages)
        se = self.se(lambda theta: np.log(np.maximum(self.family.cumulative(x, theta), 1e-100)))
        reach = np.exp(np.minimum(self.quantile * se, 100))
        return hazard / reach, hazard * reach


class Differentiable(Protocol):
    def evaluate(self, theta: Floats) -> Evaluation: ...


def search(
    likelihood: Differentiable, start: Floats, steps: Floats, free: list[int] | None = None, tolerance: float = 1e-9
) -> OptimizeResult:
    """Newton's method. `steps` has a large step of each parameter, and only those in `free` move."""
    moves = np.diag(steps)[:, slice(None) if free is None else free]
    last: dict[bytes, Evaluation] = {}
    # Differences cost many values, so a trial step does without them.
    numeric = isinstance(likelihood, Likelihood) and not isinstance(likelihood.family, LogLocationScale)

    def evaluated(move: Floats) -> Evaluation:
        if (key := move.tobytes()) not in last:
            last.clear()
            last[key] = likelihood.evaluate(start + moves @ move)
        return last[key]

    def value(move: Floats) -> float:
        found = cast("Likelihood", likelihood).value(start + moves @ move) if numeric else evaluated(move).value
        return found if math.isfinite(found) else -math.inf

    def derivatives(_: LogLikelihood, move: Floats, __: float) -> tuple[Floats, Floats]:
        score, information = evaluated(move)[1:]
        return score @ moves, moves.T @ information @ moves

    with np.errstate(all="ignore"):
        best = maximize(
            value, np.zeros(moves.shape[1]), derivatives=derivatives, diverged_at=_FURTHEST, tolerance=tolerance
        )
    covariance = None if best.covariance is None else moves @ best.covariance @ moves.T
    return OptimizeResult(start + moves @ best.point, best.log_likelihood, covariance)


def fit_family(
    family: Family,
    data: LogLives,
    start: Floats,
    steps: Floats,
    free: list[int] | None = None,
    covariates: Floats | None = None,
) -> LifeFit:
    """Maximise the likelihood. In a large sample, the search starts from the fit to pooled ages.

    Raises NoEstimate if no peak is found.
    """
    if not isinstance(family, LogLocationScale) and data.size > 4 * POOLED:
        start = search(Likelihood(family, data.pooled(POOLED), steps=steps), start, steps, free).point
    best = search(Likelihood(family, data, covariates, steps), start, steps, free, 1e-9 * max(data.failures / 100, 1))
    if best.covariance is None or np.any(best.covariance.diagonal() > (100 * steps) ** 2):
        raise NoEstimate(NO_MAXIMUM)
    return LifeFit(family, best.point, best.covariance, best.log_likelihood)


def start_like(weibull: Floats, family: Family, data: LogLives) -> tuple[Floats, Floats]:
    """For a family of two parameters: the member that is like a fitted Weibull among the failures, and its `steps`."""
    pivot, shape = np.array([data.pivot]), math.exp(weibull[1])
    hazard = float(WEIBULL.cumulative(pivot, weibull)[0].clip(1e-12, 5))
    failed = -math.expm1(-hazard)
    if isinstance(family, LogLocationScale):
        z = family.quantile(failed)
        shape *= hazard / math.exp(family.of_z(np.array([z]))[1][0])
        return np.array([pivot[0] - z / shape, math.log(shape)]), np.array([(1 + abs(z)) / shape, 1])
    assert family is GAMMA
    # A gamma's shape is the Weibull's in the lower tail, and near its square in the middle.
    own = shape ** (1 + min(2.5 * failed, 1)) if shape > 1 else shape
    centre = pivot[0] + math.log(own / max(scipy.special.gammaincinv(own, failed), 1e-300))
    return np.array([centre, math.log(own) / 2]), np.array([(1 + abs(math.log(hazard))) / shape, 1])


def fit_like(weibull: Floats, family: Family, data: LogLives) -> LifeFit:
    """Fit a family of two parameters, starting from the Weibull's log scale and log shape."""
    return fit_family(family, data, *start_like(weibull, family, data))
