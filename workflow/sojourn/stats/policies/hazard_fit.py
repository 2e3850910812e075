"""The poly-Weibull or discrete Weibull hazard behind a replacement age: its fit, its draws, and whether it rises."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.policies.age_replacement import Hazard, Life
from sojourn.stats.survival.weibull import WeibullCause, competing_weibulls, weibull

DRAWS = 1000
#: A cause with fewer failures is not given a shape of its own.
FEWEST_FAILURES = 5
#: From r failures, the log of a fitted shape is too large by about the first over r, and by up to the second.
USUAL_BIAS, MOST_BIAS = 1.0, 1.5


@dataclass(frozen=True)
class PolyWeibullFit:
    """A sum of Weibull hazards, which may be just one."""

    lives: Lifetimes
    #: A row (log scale, log shape) for each, and the covariance of those in turn.
    parameters: Floats
    covariance: Floats
    #: The failures that are put down to each.
    failures: Floats
    tick: float = 0.0
    #: Where the covariance comes from the spread of a few clusters, its degrees of freedom.
    df: float | None = None
    #: The factor by which that spread exceeds the variance for independent lives.
    widening: float = 1.0

    @cached_property
    def late_age(self) -> float:
        """The age by which nine tenths of the failures seen had come."""
        lives = self.lives
        return float(np.quantile(lives.time, 0.9, weights=lives.count * lives.failed, method="inverted_cdf"))

    @cached_property
    def life(self) -> Life:
        log_scale, log_shape = self.parameters.T
        return Life(_summed(np.zeros(len(log_scale)), np.exp(log_shape), log_scale), self.late_age, self.tick)

    @cached_property
    def _log_shape(self) -> tuple[float, float]:
        """The log shape at `late_age`, and its error. A sum's shape is the hazard-weighted mean of the shapes."""
        log_scale, log_shape = self.parameters.T
        shape = np.exp(log_shape)
        z = shape * (np.log(self.late_age) - log_scale)
        weight = scipy.special.softmax(log_shape + z)
        mean = weight @ shape
        pull = weight * (shape - mean)
        slopes = np.c_[-shape * pull, (1 + z) * pull + weight * shape].ravel() / mean
        return float(np.log(mean)), float(np.sqrt(slopes @ self.covariance @ slopes))

    @property
    def shape(self) -> Interval:
        """One more than the slope of the log hazard against the log age, at `late_age`."""
        return Interval.from_log(*self._log_shape, student_quantile(self.df))

    def as_cause(self) -> WeibullCause:
        """Where it is one Weibull: that, with its scale, B10 and mean."""
        log_scale, log_shape = self.parameters[0].tolist()
        return WeibullCause(
            log_scale, log_shape, self.covariance, student_quantile(self.df), self.lives.failed.astype(float)
        )

    def rises(self, alpha: float, allowance: float = 0.0) -> bool:
        """Whether the shape's two-sided interval at `alpha` lies above 1, less its bias and this much of its log."""
        log_shape, se = self._log_shape
        bias = MOST_BIAS * len(self.failures) / self.failures.sum()
        # Student's value keeps the level with few failures, where the normal one doubles it.
        df = min(self.df or np.inf, self.failures.sum() - len(self.failures))
        return bool(log_shape > student_quantile(df, alpha / 2) * se + bias + allowance)

    def drawn(self, rng: np.random.Generator) -> Hazard:
        """Normal draws of each log shape, and of the log cumulative hazard at the age where that is best known."""
        moves = parameter_draws(self.covariance, self.df, rng).reshape(DRAWS, -1, 2)
        log_scale, log_shape = self.parameters.T
        shape = np.exp(log_shape)
        pivot = np.diag(self.covariance, 1)[::2] / np.diag(self.covariance)[1::2]
        level = shape * (pivot - moves[..., 0] + pivot * moves[..., 1]) - 0.5 / self.failures
        shapes = np.exp(np.clip(log_shape + moves[..., 1] - USUAL_BIAS / self.failures, -5, 12))
        return _summed(level, shapes, log_scale + pivot)


def parameter_draws(covariance: Floats, df: float | None, rng: np.random.Generator) -> Floats:
    """Antithetic normal draws with mean 0 and this covariance, a row each. With `df` they are Student's t."""
    half = rng.standard_normal((DRAWS // 2, len(covariance)))
    half /= np.sqrt(np.mean(half**2, axis=0))
    if df:
        half *= np.sqrt(df / rng.chisquare(df, (DRAWS // 2, 1)))
    return np.r_[half, -half] @ np.linalg.cholesky(covariance).T


def sandwich_covariance(
    covariance: Floats, influence: Floats, cluster: Ints | None
) -> tuple[Floats, float | None, float]:
    """The cluster-robust covariance, its degrees of freedom, and the most by which it widens a variance.

    In no direction is it below `covariance`, which takes the rows as independent.
    """
    if cluster is None or (n := len(np.unique(cluster))) < 2:
        return covariance, None, 1.0
    root = np.linalg.cholesky(covariance)
    sums = np.linalg.solve(root, np.array([group_sums(cluster, row, 0) for row in influence]))
    ratios, axes = np.linalg.eigh(sums @ sums.T * n / (n - 1))
    ratios, axes = np.maximum(ratios, 1), root @ axes
    return (axes * ratios) @ axes.T, n - 1, float(ratios.max())


def _summed(level: Floats, shape: Floats, log_pivot: Floats) -> Hazard:
    def hazard(ages: Floats) -> Floats:
        logs = shape[..., None] * (np.log(np.maximum(ages, 1e-300)) - log_pivot[:, None])
        logs += level[..., None]
        return np.exp(logs.clip(-300, 300, out=logs), out=logs).sum(axis=-2)

    return hazard


def fit_poly_weibull(lives: Lifetimes, cluster: Ints | None = None, tick: float = 0.0) -> PolyWeibullFit:
    """One Weibull, or one for each cause where that has the lower AIC. Causes that share a shape sum to one Weibull.

    Rows of one `cluster` may be correlated. With a `tick` a failure is known only to lie in the tick that ends at its
    time, and there is one discrete Weibull.
    """
    if tick:
        lives = lives.on_ticks(tick)
        if len(np.unique(lives.time[lives.failed])) < 3:
            raise NoEstimate("no estimate exists: the failures fall on fewer than three ticks of the clock")
    fit, (cause, known) = weibull(lives), _with_rare_causes_joined(lives)
    if len(known) > 1 and not tick:
        one_shape, by_cause = fit.log_likelihood + known @ np.log(known / known.sum()), replace(lives, cause=cause)
        with suppress(NoEstimate, np.linalg.LinAlgError):
            each = competing_weibulls(by_cause, len(known))
            if not each.missing and each.log_likelihood - one_shape > len(known) - 1:
                fit, lives = each, by_cause
    covariance, df, widening = fit.covariance, None, 1.0
    if cluster is not None:
        covariance, df, widening = sandwich_covariance(fit.covariance, fit.influence, cluster)
    parameters = np.array([[one.log_scale, one.log_shape] for one in fit.causes.values()])
    failures = np.array([lives.count @ one.share for one in fit.causes.values()])
    return PolyWeibullFit(lives, parameters, covariance, failures, tick, df, widening)


def _with_rare_causes_joined(lives: Lifetimes) -> tuple[Ints, Floats]:
    """Each row's cause, renumbered from the commonest, and the known failures of each."""
    named = lives.failed & (lives.cause != UNKNOWN)
    known = group_sums(lives.cause[named], lives.count[named], 1)
    order = np.argsort(-known, kind="stable")
    common = int(np.sum(known >= FEWEST_FAILURES))
    last = common if known[order[common:]].sum() >= FEWEST_FAILURES else max(common - 1, 0)
    code = np.minimum(np.argsort(order), last)
    return np.where(named, code[np.where(named, lives.cause, 0)], UNKNOWN), group_sums(code, known, 0)
