"""Kundu & Sarhan's model: Weibull causes that share a shape within each group, and the likelihood ratios.

With one shape, the likelihood is that of one Weibull for all failures times a multinomial for the known causes.
So the estimates need no EM iteration, and the information inverts block by block.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate, TestResult, chi_square_p
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.resampling.block_bootstrap import Blocks, block_covariance, limit_quantile
from sojourn.stats.survival.weibull import ShapeProfile, WeibullCause, WeibullFit, best_shape, weibull

#: Beyond this, a rate does not fit in a float.
_LARGEST_LOG = 700


@dataclass(frozen=True)
class CommonShape:
    """The fit to one group. Each cause's survival alone would be exp(-rate * t ** shape)."""

    shape: Interval
    #: For each cause that has a failure. A rate is None where the time unit puts it out of a float's range.
    rates: dict[int, Interval | None]
    scales: dict[int, Interval]
    log_likelihood: float


def _known(lives: Lifetimes) -> Floats:
    """The failures of each cause."""
    rows = lives.failed & (lives.cause != UNKNOWN)
    return group_sums(lives.cause[rows], lives.count[rows], 0)


def _multinomial(known: Floats) -> float:
    return float(scipy.special.xlogy(known, known / max(known.sum(), 1)).sum())


def common_shape(lives: Lifetimes, blocks: Blocks | None = None) -> CommonShape:
    """Fit one shape and a rate for each cause. Masked failures inform the shape and the total rate."""
    return _shared_out(lives, weibull(lives), blocks)


def exponential(lives: Lifetimes, blocks: Blocks | None = None) -> CommonShape:
    """The special case of shape 1."""
    profile = ShapeProfile(lives)
    log_scale = profile.log_scale(1.0)

    def scores() -> Floats:
        by_scale = Likelihood(WEIBULL, LogLives.of(lives)).by_row(np.array([log_scale, 0.0]), len(lives))[1]
        return np.array([by_scale, 0 * by_scale])

    covariance = np.diag([1 / profile.failures, 0])
    whole = WeibullCause(log_scale, 0.0, covariance, current_level().z, lives.failed.astype(float))
    return _shared_out(lives, WeibullFit({0: whole}, {}, profile.value(1.0), scores, covariance, covariance), blocks)


def _shared_out(lives: Lifetimes, fit: WeibullFit, blocks: Blocks | None) -> CommonShape:
    """Divide the `fit` to all failures among the causes. The parameters gain the log of each cause's share."""
    known, log_scale, log_shape = _known(lives), fit.causes[0].log_scale, fit.causes[0].log_shape
    causes = np.flatnonzero(known)
    if not len(causes):
        raise NoEstimate("no failure has a known colour")
    if blocks is None:
        covariance = np.zeros((2 + len(causes),) * 2)
        covariance[:2, :2], covariance[2:, 2:] = fit.covariance, np.diag(1 / known[causes]) - 1 / known.sum()
    else:
        pulls = (lives.cause == causes[:, None]) / known[causes, None] - (lives.cause != UNKNOWN) / known.sum()
        covariance = block_covariance(np.r_[fit.influence, pulls * lives.count * lives.failed], blocks)
    quantile, shape = limit_quantile(blocks), np.exp(log_shape)

    def interval(log_value: float, slopes: Floats) -> Interval:
        return Interval.from_log(log_value, float(np.sqrt(slopes @ covariance @ slopes)), quantile)

    rates, scales = {}, {}
    for cause, own in zip(causes.tolist(), np.eye(len(causes)), strict=True):
        log_share = np.log(known[cause] / known.sum())
        log_rate = log_share - shape * log_scale
        in_range = abs(log_rate) < _LARGEST_LOG
        rates[cause] = interval(log_rate, np.array([-shape, -shape * log_scale, *own])) if in_range else None
        scales[cause] = interval(-log_rate / shape, np.array([1, log_share / shape, *-own / shape]))
    log_likelihood = fit.log_likelihood + _multinomial(known)
    return CommonShape(interval(log_shape, np.eye(len(covariance))[1]), rates, scales, log_likelihood)


def _ratio(free: float, tied: float, df: int, groups: Sequence[Lifetimes]) -> TestResult:
    statistic = max(2 * float(free - tied), 0.0)
    return TestResult(statistic, chi_square_p(statistic, df), sum(lives.n for lives in groups), df)


def _best(*groups: Lifetimes) -> float:
    """The log-likelihood of the times, with one shape for these groups and a scale for each."""
    profiles = [ShapeProfile(lives) for lives in groups]
    shape = best_shape(profiles)
    return sum(profile.value(shape) for profile in profiles)


def _free(groups: Sequence[Lifetimes]) -> float:
    return sum(_best(lives) + _multinomial(_known(lives)) for lives in groups)


def _pooled(groups: Sequence[Lifetimes]) -> Lifetimes:
    return groups[0] if len(groups) == 1 else Lifetimes.joined(groups)


def _compared(groups: Sequence[Lifetimes]) -> int:
    if len(groups) < 2:
        raise NoEstimate("fewer than two groups have a fit")
    return len(groups) - 1


def shapes_of_one(groups: Sequence[Lifetimes]) -> TestResult:
    """The likelihood-ratio test that every group is exponential."""
    return _ratio(sum(map(_best, groups)), sum(ShapeProfile(lives).value(1.0) for lives in groups), len(groups), groups)


def equal_shapes(groups: Sequence[Lifetimes]) -> TestResult:
    """The likelihood-ratio test of one shape for all groups. The causes cancel out of it."""
    df = _compared(groups)
    return _ratio(sum(map(_best, groups)), _best(*groups), df, groups)


def equal_groups(groups: Sequence[Lifetimes]) -> TestResult:
    """The likelihood-ratio test of one shape, and one rate for each cause, in all groups.

    For M groups and K causes with a failure that is (M - 1)(K + 1) constraints; the paper prints (M - 1)(K - 1).
    """
    others, pooled = _compared(groups), _pooled(groups)
    return _ratio(_free(groups), _free([pooled]), others * (max(int(np.count_nonzero(_known(pooled))), 1) + 1), groups)


def all_equal(groups: Sequence[Lifetimes]) -> TestResult:
    """The likelihood-ratio test of one shape, and one rate for every cause in every group.

    A masked failure has the hazard of all K causes, so it keeps the factor K that the paper's likelihood drops.
    """
    pooled = _pooled(groups)
    known = _known(pooled)
    if (n_causes := int(np.count_nonzero(known))) < 2:
        raise NoEstimate("fewer than two colours have a failure")
    return _ratio(
        _free(groups), _best(pooled) - known.sum() * np.log(n_causes), len(groups) * (n_causes + 1) - 2, groups
    )


def equal_colour_shapes(groups: Sequence[tuple[Lifetimes, WeibullFit]]) -> TestResult:
    """The likelihood-ratio test of a common shape within each group, against a shape for each cause.

    A cause with no fit of its own is left out of both likelihoods.
    """
    useful = [(lives, fit) for lives, fit in groups if len(fit.causes) > 1]
    if not useful:
        raise NoEstimate("fewer than two colours have a shape of their own")
    kept = [lives.relabelled(failed=lives.failed & ~np.isin(lives.cause, list(fit.missing))) for lives, fit in useful]
    df = sum(len(fit.causes) - 1 for _, fit in useful)
    return _ratio(sum(fit.log_likelihood for _, fit in useful), _free(kept), df, kept)
