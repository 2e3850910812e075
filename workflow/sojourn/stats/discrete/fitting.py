"""Maximum likelihood for the six distributions, with censoring, counts and late entry."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.confidence import USUAL_Z, current_level
from sojourn.stats.discrete.distributions import (
    Distribution,
    Geometric,
    NegativeBinomial,
    Poisson,
    S,
    WeibullI,
    WeibullIII,
)
from sojourn.stats.discrete.life_table import geometric_rate, require_counted
from sojourn.stats.inference import Curve, Interval, NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.numerics.newton import LogLikelihood, ScaledDifferences, gradient, maximize
from sojourn.stats.resampling.block_bootstrap import Blocks, numbered

#: Chi-square's upper 5% point, on one degree of freedom.
_CLEAR_GAIN = USUAL_Z**2
FEWEST_FOR_A_TREND = 10
_DRAWS = 400
Build = Callable[[Floats], Distribution]


@dataclass(frozen=True)
class DiscreteFit:
    """One family's maximum-likelihood fit, with delta-method intervals for its parameters and curves."""

    distribution: Distribution
    log_likelihood: float
    #: The distribution for each point of a working scale, the point fitted, and its covariance. There is no
    #: covariance where the maximum lies on the edge of the parameters' range.
    build: Build
    point: Floats
    covariance: Floats | None

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.log_likelihood

    def _spread(self, measure: Callable[[Distribution], Floats]) -> tuple[Floats, Floats]:
        """A function of the distribution, and its standard error by the delta method; NaN where there is none."""
        with np.errstate(all="ignore"):
            value = measure(self.distribution)
            if self.covariance is None:
                return value, np.full(len(value), np.nan)
            slopes = gradient(lambda point: measure(self.build(point)), self.point)
            return value, np.sqrt(np.sum(slopes * (self.covariance @ slopes), axis=0))

    def parameters(self) -> dict[str, Interval]:
        """Intervals are symmetric in the logit of a probability, and in the log of what must be positive."""
        return {name: self._parameter(name, value) for name, value in asdict(self.distribution).items()}  # type: ignore[call-overload]

    def _parameter(self, name: str, value: float) -> Interval:
        if self.covariance is None:
            return Interval(value)
        if name in ("beta", "log_eta"):
            return Interval.symmetric(value, float(self._spread(lambda law: np.array([getattr(law, name)]))[1][0]))
        link = scipy.special.logit if name in ("rate", "p") else np.log
        centre, se = (float(part[0]) for part in self._spread(lambda law: link([getattr(law, name)])))
        if link is np.log:
            return Interval.from_log(centre, se)
        lower, upper = scipy.special.expit([centre - current_level().z * se, centre + current_level().z * se]).tolist()
        return Interval(value, value * (1 - value) * se, lower, upper)

    def survival(self, k: Floats) -> Curve:
        lasting, se, low, high = self._hazard_band(lambda law: -law.log_reliability(k))
        return Curve(k, np.exp(-lasting), se, np.exp(-high), np.exp(-low))

    def failure_rate(self, k: Floats) -> Curve:
        second, se, low, high = self._hazard_band(lambda law: law.second_rate(k))
        return Curve(k, -np.expm1(-second), se, -np.expm1(-low), -np.expm1(-high))

    def _hazard_band(self, hazard: Callable[[Distribution], Floats]) -> tuple[Floats, Floats, Floats, Floats]:
        """The hazard, the standard error of exp(-hazard), and limits that are symmetric in its log."""
        centre, se = self._spread(lambda law: np.log(hazard(law)))
        with np.errstate(all="ignore"):
            value = np.exp(centre)
            return (
                value,
                np.exp(centre - value) * se,
                np.exp(centre - current_level().z * se),
                np.exp(centre + current_level().z * se),
            )


@dataclass(frozen=True)
class Ranking:
    #: By name, the lowest AIC first; and why each of the others has no fit.
    fits: dict[str, DiscreteFit]
    missing: dict[str, str]
    #: 1 if the rate is shown to rise with age, -1 if to fall, and otherwise 0.
    trend: int


class _Likelihood:
    """The log-likelihood of lives grouped by age. Late entry counts as censoring with a negative weight."""

    def __init__(self, lives: Lifetimes) -> None:
        self.lives, failed, late = lives, lives.failed, lives.entry > 0
        self.failed_at, place = np.unique(lives.time[failed], return_inverse=True)
        self.failures = group_sums(place, lives.count[failed], 0)
        self._outlived, place = np.unique(np.r_[lives.time[~failed], lives.entry[late]], return_inverse=True)
        self._survivors = group_sums(place, np.r_[lives.count[~failed], -lives.count[late]], 0)

    def of(self, law: Distribution) -> float:
        with np.errstate(all="ignore"):
            total = self.failures @ law.log_mass(self.failed_at)
            if len(self._outlived):
                total += self._survivors @ law.log_reliability(self._outlived)
        return float(total) if np.isfinite(total) else -np.inf

    def by_row(self, law: Distribution) -> Floats:
        lives = self.lives
        own = np.where(lives.failed, law.log_mass(lives.time), law.log_reliability(lives.time))
        return lives.count * (own - law.log_reliability(lives.entry))

    def fit(self, build: Build, start: list[float], low: list[float], high: list[float]) -> DiscreteFit:
        return _maximised(lambda point: self.of(build(point)), build, start, (low, high))

    @property
    def typical(self) -> float:
        """The geometric mean age at failure. A hazard there is nearly independent of its slope."""
        return float(np.exp(self.failures @ np.log(self.failed_at) / self.failures.sum()))


def _maximised(of: LogLikelihood, build: Build, start: ArrayLike, bounds: tuple[ArrayLike, ArrayLike]) -> DiscreteFit:
    best = maximize(of, start, bounds, derivatives=ScaledDifferences(), tolerance=5e-9, longest_step=2, last_step=False)
    return DiscreteFit(build(best.point), best.log_likelihood, build, best.point, best.covariance)


def _inside(fit: DiscreteFit) -> DiscreteFit:
    if fit.covariance is None:
        raise NoEstimate("its likelihood has no maximum at any plausible value of its parameters")
    return fit


def _geometric(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    rate = geometric_rate(likelihood.lives)
    covariance = np.array([[1 / (likelihood.failures.sum() * (1 - rate))]]) if rate < 1 else None
    law, point = Geometric(rate), scipy.special.logit([rate])
    return DiscreteFit(law, likelihood.of(law), lambda x: Geometric(scipy.special.expit(x[0])), point, covariance)


def _poisson(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    lives = likelihood.lives
    rough_mean = max(lives.count @ lives.time / lives.count.sum() - 1, 1e-3)
    return _inside(likelihood.fit(lambda x: Poisson(np.exp(x[0])), [float(np.log(rough_mean))], [-25], [36]))


def _weibull_i(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    age, rate = likelihood.typical, geometric_rate(likelihood.lives)

    def build(x: Floats) -> Distribution:
        """The logs of the shape, and of the cumulative hazard at the typical age."""
        return WeibullI(np.exp(x[0]), age * np.exp(np.clip(-x[1] / np.exp(x[0]), -600, 600)))

    return _inside(likelihood.fit(build, [0, np.log(-age * np.log1p(-rate))], [-4, -40], [8, 10]))


def _weibull_iii(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    age, rate = likelihood.typical, geometric_rate(likelihood.lives)

    def build(x: Floats) -> Distribution:
        """The inverse sinh of beta, and the log of the second rate at the typical age."""
        return WeibullIII(np.sinh(x[0]), x[1] - np.sinh(x[0]) * np.log(age))

    start = [0.0, np.log(-np.log1p(-rate))]
    if (like := fits.get("weibull_i")) and isinstance(law := like.distribution, WeibullI) and law.shape > 1:
        start = [np.arcsinh(law.shape - 1), np.log(law.second_rate(np.round(age)))]
    return _inside(likelihood.fit(build, start, [-4, -60], [6, 10]))


def _negative_binomial(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    def build(x: Floats) -> Distribution:
        """The logs of the shape and of the mean count."""
        return NegativeBinomial(np.exp(x[0]), float(np.clip(scipy.special.expit(x[0] - x[1]), 1e-15, 1 - 1e-15)))

    start = [0.0, -float(scipy.special.logit(geometric_rate(likelihood.lives)))]
    if (like := fits.get("weibull_i")) and isinstance(law := like.distribution, WeibullI) and law.shape > 1:
        start = [1.7 * np.log(law.shape), np.log(max(0.9 * law.scale - 0.5, 0.1))]
    fit = likelihood.fit(build, start, [-12, -15], [max(start[1], 0) + 9, 34])
    if "poisson" in fits and fit.log_likelihood <= fits["poisson"].log_likelihood + 1e-6:
        raise NoEstimate("these lives vary no more than shifted Poisson ones, which are its limit")
    return _inside(fit)


def _s(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> DiscreteFit:
    """Fit the S distribution. Both edges are allowed: scale 0 is the geometric, and p = 1 a linear second rate."""
    lives, age, rate = likelihood.lives, likelihood.typical, geometric_rate(likelihood.lives)

    def build(x: Floats) -> S:
        """The logs of the failure rate at the typical age, and of the scale."""
        return S(min(np.exp(x[0]) / -np.expm1(-age / np.exp(x[1])), 1.0), np.exp(x[1]))

    def log_likelihood(x: Floats) -> float:
        return likelihood.of(law) if (law := build(x)).p < 1 else -np.inf

    def start_at(scale: float) -> Floats:
        """With the p that gives as many failures as were seen."""
        spared = (np.expm1(-lives.entry / scale) - np.expm1(-lives.time / scale)) / np.expm1(1 / scale)
        p = likelihood.failures.sum() / max(lives.count @ (lives.time - lives.entry - spared), 1e-9)
        return np.log([min(p, 0.98) * -np.expm1(-age / scale), scale])

    linear = likelihood.fit(lambda x: S(1.0, np.exp(x[0])), [np.log(age / -np.log1p(-rate))], [-5], [75])
    edges = [
        DiscreteFit(law, likelihood.of(law), build, np.zeros(2), None) for law in (S(rate, 0.0), linear.distribution)
    ]
    edge = max(edges, key=lambda fit: fit.log_likelihood)
    # The likelihood can have several peaks, so the search starts from the best of a grid of scales.
    least, most = max(likelihood.failed_at[0] / 8, 0.25), 4 * likelihood.failed_at[-1]
    start = max(map(start_at, np.geomspace(least, most, 8)), key=log_likelihood)
    top = _maximised(log_likelihood, build, start, ([-60, np.log(least / 4)], [0, np.log(1000 * most)]))
    return edge if top.log_likelihood <= edge.log_likelihood + 1e-6 else top


#: In the order in which they are fitted: the later ones start from the earlier.
FAMILIES = {
    "geometric": _geometric,
    "poisson": _poisson,
    "weibull_i": _weibull_i,
    "weibull_iii": _weibull_iii,
    "negative_binomial": _negative_binomial,
    "s": _s,
}


def rank(lives: Lifetimes, blocks: Blocks | None = None) -> Ranking:
    """Fit each distribution and order them by AIC. With `blocks`, the intervals come from a block bootstrap."""
    require_counted(lives)
    likelihood, fits, missing = _Likelihood(lives), dict[str, DiscreteFit](), {}
    for name, family in FAMILIES.items():
        try:
            if name != "geometric" and geometric_rate(lives) == 1:
                raise NoEstimate("every item failed in the first period in which it was watched")
            if name not in ("geometric", "poisson") and len(likelihood.failed_at) < 2:
                raise NoEstimate("two parameters need failures in at least two periods")
            fits[name] = family(likelihood, fits)
        except NoEstimate as reason:
            missing[name] = str(reason)
    if blocks:
        fits = {name: _resampled(fit, likelihood, blocks) for name, fit in fits.items()}
    fits = dict(sorted(fits.items(), key=lambda entry: round(entry[1].aic, 5)))
    return Ranking(fits, missing, _trend(likelihood, fits))


def _resampled(fit: DiscreteFit, likelihood: _Likelihood, blocks: Blocks) -> DiscreteFit:
    """Each resample is fitted by one Newton step from the fit to all the lives."""
    (block, n), rng = numbered(blocks), blocks[1]
    if fit.covariance is None or n < 2:
        return replace(fit, covariance=None)
    scores = gradient(lambda point: group_sums(block, likelihood.by_row(fit.build(point)), n), fit.point)
    steps = fit.covariance @ np.array([scores[:, rng.integers(n, size=n)].sum(axis=1) for _ in range(_DRAWS)]).T
    return replace(fit, covariance=np.atleast_2d(np.cov(steps)) * n / (n - 1))


def _trend(likelihood: _Likelihood, fits: dict[str, DiscreteFit]) -> int:
    """1 if the failure rate is shown to rise with age, -1 if to fall, and otherwise 0.

    The type I Weibull's shape must differ from 1 by its interval and by the likelihood ratio, and the best fit must run
    the same way. Lives too regular for any shape to fit are judged by the best fit alone.
    """
    best, weibull = next(iter(fits.values())), fits.get("weibull_i")
    first, last = best.distribution.second_rate([likelihood.lives.entry.min() + 1, likelihood.failed_at[-1]])
    trend = int(last > first) - int(last < first)
    gain = 2 * ((weibull or best).log_likelihood - fits["geometric"].log_likelihood)
    if likelihood.failures.sum() < FEWEST_FOR_A_TREND or gain < _CLEAR_GAIN:
        return 0
    if weibull is None:
        return trend
    shape = weibull.parameters()["shape"]
    limit = shape.lower if trend > 0 else shape.upper
    return trend if limit is not None and trend * (limit - 1) > 0 else 0
