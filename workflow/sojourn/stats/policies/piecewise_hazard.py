"""A piecewise-constant hazard: the deviance test of a Weibull fit, and the model that replaces it if that rejects."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.fitting import LifeFit
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.policies.age_replacement import Hazard, Life
from sojourn.stats.policies.hazard_fit import DRAWS, PolyWeibullFit
from sojourn.stats.survival.banded_fit import banded_fit

_FEWEST_FOR_A_TEST = 20


@dataclass(frozen=True)
class PiecewiseHazard:
    """A constant hazard in each band of age. A band ends at its edge, and the last one's hazard goes on for ever."""

    edges: Floats
    failures: Floats
    exposure: Floats
    fit: PolyWeibullFit

    @classmethod
    def of(cls, fit: PolyWeibullFit) -> "PiecewiseHazard":
        """Early bands are the narrowest, since a best age usually comes before most failures."""
        n = int(np.clip(2.5 * fit.failures.sum() ** (1 / 3), 5, 60))
        edges = _edges(fit.lives, (np.arange(1, n) / n) ** 1.5)
        return cls(edges, _seen(fit.lives, edges), _exposed(fit.lives, edges, lambda ages: ages, 0.0), fit)

    def _hazard(self, failures: Floats) -> Hazard:
        rate, tick = failures / self.exposure, self.fit.tick
        if tick:
            rate = -np.log1p(-np.minimum(rate * tick, 0.999)) / tick
        starts = np.r_[0, self.edges[:-1]]
        before = np.cumsum(rate * (self.edges - starts), axis=-1) - rate * (self.edges - starts)

        def hazard(ages: Floats) -> Floats:
            band = np.searchsorted(starts[1:], ages)
            return before[..., band] + rate[..., band] * (ages - starts[band])

        return hazard

    @property
    def life(self) -> Life:
        return replace(self.fit.life, hazard=self._hazard(self.failures))

    def drawn(self, rng: np.random.Generator) -> Hazard:
        widening = self.fit.widening
        return self._hazard(widening * rng.gamma(self.failures / widening, size=(DRAWS, len(self.edges))))

    def blurred(self, age: Interval) -> Interval:
        """A best age can only fall on an edge, so each limit is moved half-way to the next edge."""
        assert age.lower is not None
        before = np.r_[0, self.edges[self.edges < age.lower * (1 - 1e-3)]][-1]
        after = self.edges[self.edges > (age.upper or np.inf) * (1 + 1e-3)]
        upper = (age.upper + after[0]) / 2 if age.upper and len(after) else None
        lower, tick = (age.lower + before) / 2, self.fit.tick
        if tick:
            lower, upper = max(np.floor(lower / tick + 1e-9), 1) * tick, upper and np.ceil(upper / tick - 1e-9) * tick
        return Interval(age.value, None, lower, upper)


def weibull_deviance_test(fit: PolyWeibullFit) -> TestResult | None:
    """The Poisson deviance of the failures in bands of age, against those that the fit expects of the items at risk."""
    failures = round(fit.failures.sum())
    n = int(np.clip(failures // 10, 4, 10))
    # The first band is halved, as early failures are what a planned replacement does not prevent.
    edges = _edges(fit.lives, np.r_[0.4, 1:n] / n)
    if failures < _FEWEST_FOR_A_TEST or len(edges) < 4:
        return None
    expected = _exposed(fit.lives, edges, fit.life.hazard, fit.tick)
    deviance = 2 * scipy.special.kl_div(_seen(fit.lives, edges), np.maximum(expected, 1e-9)).sum()
    return TestResult(float(deviance), chi_square_p(deviance, len(edges) - 2), failures, len(edges) - 2)


def factors_by_band(fit: PolyWeibullFit) -> tuple[TestResult | None, LifeFit | None]:
    """For failures between inspections, which have no band of their own: the test of one Weibull, and the hazard with a
    factor in each band. Both are None for a sum of Weibulls, and for too few failures."""
    with suppress(NoEstimate):
        if len(fit.parameters) == 1 and fit.failures.sum() >= _FEWEST_FOR_A_TEST:
            return banded_fit(LogLives.of(fit.lives), WEIBULL, fit.parameters[0], 2)
    return None, None


def later_half(lives: Lifetimes) -> Lifetimes:
    """The lives from the median age at failure on."""
    median = _edges(lives, np.array([0.5]))[0]
    late = lives.where(lives.time > median)
    return replace(late, entry=np.maximum(late.entry, median))


def _edges(lives: Lifetimes, shares: Floats) -> Floats:
    """The ages by which these shares of the failures had come, and the greatest age. Every band has a failure."""
    edges = np.unique(np.quantile(lives.time, shares, weights=lives.count * lives.failed, method="inverted_cdf"))
    return np.r_[edges[edges < lives.time[lives.failed].max()], lives.time.max()]


def _seen(lives: Lifetimes, edges: Floats) -> Floats:
    return group_sums(np.searchsorted(edges, lives.time), lives.count * lives.failed, len(edges))


def _exposed(lives: Lifetimes, edges: Floats, hazard: Hazard, tick: float) -> Floats:
    """The hazard that the items at risk ran up in each band. With a tick, the chances of failing in each tick."""
    ages, place = np.unique(np.r_[lives.entry, lives.time, edges], return_inverse=True)
    at_risk = np.cumsum(group_sums(place[: 2 * len(lives)], np.r_[lives.count, -lives.count], len(ages)))[:-1]
    rise = np.diff(hazard(ages))
    if tick:
        rise *= scipy.special.exprel(-rise * tick / np.diff(ages))
    return group_sums(np.searchsorted(edges, ages[1:]), at_risk * rise, len(edges))
