"""Carry a series of totals forward, when its level may follow a curve, wander, or do both.

Each candidate is a fitted curve times a random walk of some pace, seen through noise. Given the candidate the
prediction is linear and has a closed form, and the candidates are averaged by how well they explain the series.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

#: The variance that the walk gains in a period, over the variance of an average period's noise.
_PACES = np.array([0, 0.1, 0.4, 1.6, 6.4, 25.0, 200.0])
_PACE_PRIOR = np.array([0.05, 0.4, 0.3, 0.13, 0.07, 0.05])
#: What the odds of wandering are multiplied by where a sloping curve already explains a change.
_BOTH = 0.05
#: The level is unknown: its prior variance is this many times what the data leave.
_DIFFUSE = 1e6
#: The degrees of freedom of the vague prior on the noise.
_VAGUE = 2.0
_LEAST_FACTOR = 0.05


@dataclass(frozen=True)
class Candidates:
    """Curves fitted to series, the first of them flat.

    Axes are series, curve and period. The periods `ahead` run on past the last one seen.
    """

    observed: Floats
    expected: Floats
    ahead: Floats
    #: The change in the log of each total with the curve's slope, in the periods seen and over the horizon.
    lever: Floats
    lever_ahead: Floats
    #: What is known of each curve and its slope from outside these totals.
    slope_variance: Floats
    log_prior: Floats


@dataclass(frozen=True)
class Noise:
    """What is known of the noise from outside the totals: its variance over its mean, for each series."""

    dispersion: Floats
    df: float
    #: The prior chances that this does not hold for the totals, and that a flat level wanders.
    doubt: float
    wander: float


@dataclass(frozen=True)
class Carried:
    """One entry a series."""

    mean: Floats
    #: The variance of the level over the horizon, as a share of the squared mean. Noise comes on top.
    error: Floats
    dispersion: Floats
    df: Floats
    #: The weight of each curve, and of all the candidates that wander.
    weights: Floats
    wander: Floats


def carry_forward(candidates: Candidates, noise: Noise, edges: Floats) -> Carried:
    """`edges` bound all the periods, those ahead included."""
    seen, scale = candidates.observed.shape[-1], noise.dispersion[:, None, None]
    observed, expected = candidates.observed[:, None] / scale, candidates.expected / scale
    root, total = np.sqrt(expected), expected.sum(axis=-1)
    periods = np.sum(expected[:, 0] > 0, axis=-1)[:, None, None]
    ahead = candidates.ahead.sum(axis=-1)
    share = candidates.ahead / np.maximum(ahead, 1e-300)[..., None]

    # The covariance of a random walk's averages over the periods.
    edges = (edges - edges[0]) / (edges[seen] - edges[0]) * seen
    middle = (edges[1:] + edges[:-1]) / 2
    walk = np.minimum.outer(middle, middle) - np.diag(edges[1:] - edges[:-1]) / 6
    towards = share @ walk
    pace = _PACES * periods / total[..., None]

    level, slope, lever = _DIFFUSE / total, candidates.slope_variance, candidates.lever
    fixed = level[..., None, None] + slope[..., None, None] * lever[..., None] * lever[..., None, :]
    covariance = fixed[:, :, None] + pace[..., None, None] * walk[:seen, :seen]
    covariance = covariance * (root[..., None] * root[..., None, :])[:, :, None] + np.eye(seen)
    link = level[..., None] + (slope * candidates.lever_ahead)[..., None] * lever
    link = (link[:, :, None] + pace[..., None] * towards[:, :, None, :seen]) * root[:, :, None]
    own = (level + slope * candidates.lever_ahead**2)[..., None] + pace * np.sum(towards * share, axis=-1)[..., None]

    # Square roots steady the variance, so they judge the candidates. Plain residuals predict without bias.
    steadied = 2 * (np.sqrt(np.maximum(observed, 0) + 0.25) - np.sqrt(expected + 0.25))[:, :, None]
    plain = ((observed - expected) / np.maximum(root, 1e-9))[:, :, None]
    sides = np.empty((*link.shape, 2))
    sides[..., 0], sides[..., 1] = link, steadied
    solved = np.linalg.solve(covariance, sides)
    factor = np.maximum(1 + np.sum(solved[..., 0] * plain, axis=-1), _LEAST_FACTOR)
    error = np.maximum(own - np.sum(solved[..., 0] * link, axis=-1), 0)
    misfit = np.sum(solved[..., 1] * steadied, axis=-1)

    # The scale of the noise has a conjugate prior, firm or vague, along a new first axis.
    prior_df = np.array([max(noise.df, _VAGUE), _VAGUE])[:, None, None, None]
    df, squares = prior_df + periods - 1, prior_df + misfit
    odds = noise.wander / (1 - noise.wander) * np.where(np.arange(expected.shape[1]), _BOTH, 1)[:, None]
    log_weight = (
        np.log([1 - noise.doubt, noise.doubt])[:, None, None, None]
        + np.log(np.concatenate([np.ones_like(odds), odds * _PACE_PRIOR], axis=1))
        + candidates.log_prior[..., None]
        + (scipy.special.gammaln(df / 2) - scipy.special.gammaln(prior_df / 2) + prior_df / 2 * np.log(prior_df))
        - (np.linalg.slogdet(covariance)[1] + df * np.log(squares)) / 2
    )
    weight = np.exp(log_weight - log_weight.max(axis=(0, 2, 3), keepdims=True))
    weight /= weight.sum(axis=(0, 2, 3), keepdims=True)
    inflation, either = np.sum(weight * squares / df, axis=0), weight.sum(axis=0)

    each = ahead[..., None] * factor
    mean = np.sum(either * each, axis=(1, 2))
    variance = inflation * error * factor * ahead[..., None] ** 2 + either * (each - mean[:, None, None]) ** 2
    return Carried(
        mean,
        variance.sum(axis=(1, 2)) / np.maximum(mean**2, 1e-300),
        noise.dispersion * inflation.sum(axis=(1, 2)),
        1 / np.sum(weight / df, axis=(0, 2, 3)),
        either.sum(axis=2),
        either[..., 1:].sum(axis=(1, 2)),
    )
