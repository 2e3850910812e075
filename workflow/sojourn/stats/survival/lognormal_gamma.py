"""Would a lognormal or a gamma life suit a cause better than its Weibull?"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.numerics.bfgs import Sloped, descend
from sojourn.stats.survival.weibull import WeibullFit

#: More log times than this are pooled into as many narrow bands, so that the search costs the same at any size.
_MOST_POINTS = 1000
_TINY = 1e-300
#: A search that ends this far out, in the units of the Weibull fit, has run off to a limit of the family.
_FURTHEST = (200.0, 6.0)
_NUDGE, _HOPELESS = 1e-7, 1e10


@dataclass(frozen=True)
class Family:
    """Functions of the log time, a centre and a spread. The density is that of the log time."""

    log_density: Callable[[Floats, Floats | float, Floats | float], Floats]
    log_survival: Callable[[Floats, Floats | float, Floats | float], Floats]
    #: The log time by which a share has failed.
    log_life: Callable[[float, float, float], float]


def _gamma_log_density(x: Floats, centre: Floats | float, spread: Floats | float) -> Floats:
    shape = 1 / (spread * spread)
    log_z = x + (np.log(shape) - centre)
    return log_z * shape - np.exp(log_z) - scipy.special.gammaln(shape)


def _gamma_log_survival(x: Floats, centre: Floats | float, spread: Floats | float) -> Floats:
    shape = 1 / (spread * spread)
    return np.log(np.maximum(scipy.special.gammaincc(shape, np.exp(x - centre) * shape), _TINY))


LOGNORMAL = Family(
    lambda x, centre, spread: -(((x - centre) / spread) ** 2) / 2 - np.log(spread * math.sqrt(2 * math.pi)),
    lambda x, centre, spread: scipy.special.log_ndtr((centre - x) / spread),
    lambda share, centre, spread: centre + spread * scipy.special.ndtri(share),
)
#: The centre is the log of the mean, and the spread is the coefficient of variation.
GAMMA = Family(
    _gamma_log_density,
    _gamma_log_survival,
    lambda share, centre, spread: centre + np.log(max(scipy.special.gammaincinv(spread**-2, share) * spread**2, _TINY)),
)
_WEIBULL = Family(
    lambda x, centre, spread: (x - centre) / spread - np.exp((x - centre) / spread) - np.log(spread),
    lambda x, centre, spread: -np.exp((x - centre) / spread),
    lambda share, centre, spread: centre + spread * np.log(-np.log1p(-share)),
)


@dataclass(frozen=True)
class AlternativeFit:
    #: Its log-likelihood less the Weibull's. Both have two parameters, so the AICs differ by -2 times this.
    gain: float
    b10: float


def _pooled(x: Floats, count: Floats, *more: Floats) -> list[Floats]:
    """The weight of each band, and the mean in it of `x` and of the rest."""
    if len(x) <= _MOST_POINTS or not np.ptp(x):
        return [count, x, *more]
    band = ((x - x.min()) / np.ptp(x) * _MOST_POINTS).astype(np.int64)
    weight = group_sums(band, count, 0)
    return [
        weight[weight > 0],
        *(group_sums(band, count * part, 0)[weight > 0] / weight[weight > 0] for part in (x, *more)),
    ]


def fit_alternative(lives: Lifetimes, fit: WeibullFit, cause: int, family: Family) -> AlternativeFit:
    """Refit one cause of `fit` in another family, by maximum likelihood.

    The other causes keep their Weibull hazards. That matters only through masked failures, where it favours
    the Weibull a little.
    """
    own, ages = fit.causes[cause], lives.log_ages
    watched = lives.time > lives.entry
    known, masked = (lives.failed & (lives.cause == code) for code in (cause, UNKNOWN))
    late = watched & (lives.entry > 0)

    def points(rows: Flags, *more: Floats) -> list[Floats]:
        return _pooled(ages.of_time[rows] + (ages.log_longest - own.log_scale), lives.count[rows], *more)

    failed, survived = points(known), points(watched & ~known)
    entered = _pooled(np.log(lives.entry[late]) - own.log_scale, lives.count[late])
    rest = np.zeros(np.count_nonzero(masked))
    for code, other in fit.causes.items() if len(rest) else ():
        rest += (code != cause) * other.shape.value * other.cumulative_hazard(lives.time[masked])
    masked_count, masked_x, log_rest = points(masked, np.log(np.maximum(rest, _TINY)))
    lasted, sign = np.append(survived[1], entered[1]), np.append(survived[0], -entered[0])
    unit, failures = float(np.exp(-own.log_shape)), float(lives.count @ own.share)

    def log_likelihood(of: Family, centre: Floats | float, spread: Floats | float) -> Floats:
        value = of.log_density(failed[1], centre, spread) @ failed[0] + of.log_survival(lasted, centre, spread) @ sign
        if len(masked_x):
            log_hazard = of.log_density(masked_x, centre, spread) - of.log_survival(masked_x, centre, spread)
            value += np.logaddexp(log_hazard, log_rest) @ masked_count
        return value

    def loss(shift: float, log_spread: float) -> Sloped:
        if abs(shift) < 2 * _FURTHEST[0] and abs(log_spread) < 2 * _FURTHEST[1]:
            centre, spread = shift * unit, math.exp(log_spread) * unit
            at = np.array([centre, centre + _NUDGE * unit, centre, spread, spread, spread * math.exp(_NUDGE)])[:, None]
            here, shifted, widened = log_likelihood(family, at[:3], at[3:]).tolist()
            if math.isfinite(here + shifted + widened):
                step = _NUDGE * failures
                return (baseline - here) / failures, (here - shifted) / step, (here - widened) / step
        return _HOPELESS, 0.0, 0.0

    with np.errstate(all="ignore"):
        baseline = float(log_likelihood(_WEIBULL, 0.0, unit))
        shift, log_spread, (least, *slopes) = descend(loss)
        b10 = np.exp(own.log_scale + family.log_life(0.1, shift * unit, np.exp(log_spread) * unit))
    if (
        least >= _HOPELESS
        or max(map(abs, slopes)) > 1e-3
        or abs(shift) > _FURTHEST[0]
        or abs(log_spread) > _FURTHEST[1]
    ):
        raise NoEstimate("no maximum of the likelihood was found")
    return AlternativeFit(-least * failures, float(b10))
