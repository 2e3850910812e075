"""Lognormal and gamma fits by maximum likelihood, to compare by AIC with a cause's Weibull fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.numerics.bfgs import ValueAndGradient, minimize_bfgs
from sojourn.stats.survival.weibull import WeibullFit

#: More log times than this are pooled into as many narrow bands, so that the search costs the same at any size.
_MOST_POINTS = 1000
_TINY = 1e-300
#: A search that ends this far out, in the units of the Weibull fit, has run off to a limit of the family.
_FURTHEST = (200.0, 6.0)
_NUDGE, _HOPELESS = 1e-7, 1e10


@dataclass(frozen=True)
class Family:
    """A life distribution, as functions of (log time, centre, spread). The density is that of the log time."""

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


def _pooled(x: Floats, count: Floats, grain: float | None, *more: Floats) -> list[Floats]:
    """Bin `x`, `grain` wide or else only if it is long. Gives each bin's count, and its mean of `x` and of `more`."""
    if grain:
        band = np.unique(np.round(x / grain), return_inverse=True)[1]
    elif len(x) > _MOST_POINTS and np.ptp(x):
        band = ((x - x.min()) / np.ptp(x) * _MOST_POINTS).astype(np.int64)
    else:
        return [count, x, *more]
    kept = (weight := group_sums(band, count, 0)) > 0
    return [weight[kept], *(group_sums(band, count * part, 0)[kept] / weight[kept] for part in (x, *more))]


class CauseLikelihood:
    """The likelihood of one cause's lives in any `Family`, relative to that of the cause's Weibull fit.

    Centres, spreads and `grain` are on the scale of log time on which that Weibull has centre 0 and spread 1. The other
    causes keep their Weibull hazards. That matters only through masked failures, and favours the Weibull a little.
    """

    def __init__(self, lives: Lifetimes, fit: WeibullFit, cause: int, grain: float | None = None) -> None:
        own, ages, watched = fit.causes[cause], lives.log_ages, lives.time > lives.entry
        known, masked = (lives.failed & (lives.cause == code) for code in (cause, UNKNOWN))
        self._unit, late = float(np.exp(-own.log_shape)), watched & (lives.entry > 0)
        x, grain = ages.of_time + (ages.log_longest - own.log_scale), grain and grain * self._unit
        self._failed, survived = (_pooled(x[rows], lives.count[rows], grain) for rows in (known, watched & ~known))
        entered = _pooled(np.log(lives.entry[late]) - own.log_scale, lives.count[late], grain)
        self._sign, self._lasted = np.append(survived[0], -entered[0]), np.append(survived[1], entered[1])
        rest = np.zeros(np.count_nonzero(masked))
        for code, other in fit.causes.items() if len(rest) else ():
            rest += (code != cause) * other.shape.value * other.cumulative_hazard(lives.time[masked])
        self._masked = _pooled(x[masked], lives.count[masked], grain, np.log(np.maximum(rest, _TINY)))
        self._failures = float(lives.count @ own.share)
        with np.errstate(all="ignore"):
            self._of_weibull = float(self._value(_WEIBULL, 0.0, self._unit))

    def _value(self, family: Family, *at: Floats | float) -> Floats:
        (count, failed), (n_masked, masked, log_rest) = self._failed, self._masked
        value = family.log_density(failed, *at) @ count + family.log_survival(self._lasted, *at) @ self._sign
        if len(masked):
            log_hazard = family.log_density(masked, *at) - family.log_survival(masked, *at)
            value += np.logaddexp(log_hazard, log_rest) @ n_masked
        return value

    def gain(self, family: Family, centre: float, spread: float) -> float:
        """The log-likelihood less the Weibull's."""
        return float(self._value(family, centre * self._unit, spread * self._unit)) - self._of_weibull

    def maximum(self, family: Family) -> tuple[float, float, float]:
        """The maximum-likelihood centre and log spread, by BFGS, and the `gain` there."""

        def loss(shift: float, log_spread: float) -> ValueAndGradient:
            if abs(shift) < 2 * _FURTHEST[0] and abs(log_spread) < 2 * _FURTHEST[1]:
                centre, spread, step = shift * self._unit, math.exp(log_spread) * self._unit, _NUDGE * self._failures
                at = np.array([centre, centre + _NUDGE * self._unit, centre, spread, spread, spread * math.exp(_NUDGE)])
                here, shifted, widened = self._value(family, at[:3, None], at[3:, None]).tolist()
                if math.isfinite(here + shifted + widened):
                    return (self._of_weibull - here) / self._failures, (here - shifted) / step, (here - widened) / step
            return _HOPELESS, 0.0, 0.0

        with np.errstate(all="ignore"):
            centre, log_spread, (least, *slopes) = minimize_bfgs(loss)
        if least >= _HOPELESS or max(map(abs, slopes)) > 1e-3 or np.any(np.abs([centre, log_spread]) > _FURTHEST):
            raise NoEstimate("no maximum of the likelihood was found")
        return centre, log_spread, -least * self._failures


def fit_alternative(lives: Lifetimes, fit: WeibullFit, cause: int, family: Family) -> AlternativeFit:
    """Refit one cause of `fit` in another family, by maximum likelihood."""
    centre, log_spread, gain = CauseLikelihood(lives, fit, cause).maximum(family)
    log_scale, unit = fit.causes[cause].log_scale, math.exp(-fit.causes[cause].log_shape)
    with np.errstate(all="ignore"):
        b10 = np.exp(log_scale + family.log_life(0.1, centre * unit, np.exp(log_spread) * unit))
    return AlternativeFit(gain, float(b10))
