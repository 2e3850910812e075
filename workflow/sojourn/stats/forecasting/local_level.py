"""Forecast a series by Bayesian averaging of local-level models: a fitted curve times a random walk, plus noise.

Each candidate is one curve and one signal-to-noise ratio. Given that, the prediction is the best linear one, as a
Kalman filter would give. The candidates are weighted by their marginal likelihoods.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

#: The variance that the walk gains in a period, over the variance of an average period's noise.
_SIGNAL_TO_NOISE = np.array([0, 0.1, 0.4, 1.6, 6.4, 25.0, 200.0])
_SIGNAL_TO_NOISE_PRIOR = np.array([0.05, 0.4, 0.3, 0.13, 0.07, 0.05])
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
    d_log_mean: Floats
    d_log_mean_ahead: Floats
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
class LevelForecast:
    """One entry a series."""

    mean: Floats
    #: The variance of the level over the horizon, as a share of the squared mean. Noise comes on top.
    error: Floats
    dispersion: Floats
    df: Floats
    #: The weight of each curve, and of all the candidates that wander.
    weights: Floats
    wander: Floats


def forecast_local_level(candidates: Candidates, noise: Noise, edges: Floats) -> LevelForecast:
    """Average the candidates' forecasts. `edges` bound all periods, past and ahead, and may have a row a series."""
    seen, scale = candidates.observed.shape[-1], noise.dispersion[:, None, None]
    observed, expected = candidates.observed[:, None] / scale, candidates.expected / scale
    root, total = np.sqrt(np.maximum(expected, 0)), expected.sum(axis=-1)
    periods = (expected[:, 0] > 0).sum(axis=-1)[:, None, None]
    ahead = candidates.ahead.sum(axis=-1)[..., None]
    share = candidates.ahead / np.maximum(ahead, 1e-300)

    # The covariance of a random walk's averages over the periods.
    edges = edges - edges[..., :1]
    edges = edges / edges[..., seen, None] * seen
    middle, width = (edges[..., 1:] + edges[..., :-1]) / 2, edges[..., 1:] - edges[..., :-1]
    walk, diagonal = np.minimum(middle[..., None], middle[..., None, :]), np.arange(width.shape[-1])
    walk[..., diagonal, diagonal] -= width / 6
    towards = share @ walk
    gain = _SIGNAL_TO_NOISE * periods / total[..., None]

    # The covariance of the periods seen and then the horizon is a fixed part, plus `gain` times the walk's part.
    loads = np.zeros((*total.shape, seen + 3, 2))
    loads[..., :seen, 0], loads[..., seen, 0] = root, 1
    loads[..., :seen, 1], loads[..., seen, 1] = root * candidates.d_log_mean, candidates.d_log_mean_ahead
    variances = np.empty((*total.shape, 1, 2))
    variances[..., 0, 0], variances[..., 0, 1] = _DIFFUSE / total, candidates.slope_variance
    fixed = (loads * variances) @ loads.swapaxes(-1, -2)
    walked = np.zeros(fixed.shape)
    walked[..., :seen, :seen] = walk[..., None, :seen, :seen] * root[..., None] * root[..., None, :]
    walked[..., seen, :seen] = towards[..., :seen] * root
    own = fixed[..., seen, seen, None] + gain * (towards * share).sum(axis=-1, keepdims=True)

    # Square roots steady the variance, so they judge the candidates. Plain residuals predict without bias.
    fixed[..., -2, :seen] = 2 * (np.sqrt(np.maximum(observed, 0) + 0.25) - np.sqrt(expected + 0.25))
    fixed[..., -1, :seen] = (observed - expected) / np.maximum(root, 1e-9)
    # Unit noise in each period. The rows that border the matrix get a diagonal that keeps it positive definite.
    fixed += np.diag([1.0] * seen + [1e200] * 3)
    joint = gain[..., None, None] * walked[:, :, None]
    joint += fixed[:, :, None]
    # Only the lower triangle is read. The factor holds the determinant, and the three last rows whitened.
    lower = np.linalg.cholesky(joint)
    half_log_determinant = np.log(lower.diagonal(0, -2, -1)[..., :seen]).sum(axis=-1)
    whitened = lower[..., seen:, :seen]
    products = whitened @ whitened.swapaxes(-1, -2)
    factor = np.maximum(1 + products[..., 0, 2], _LEAST_FACTOR)
    error, misfit = np.maximum(own - products[..., 0, 0], 0), products[..., 1, 1]

    prior_df, log_prior = _priors(noise.df, noise.doubt, noise.wander, expected.shape[1])
    df, squares = prior_df + (periods - 1), prior_df + misfit
    log_weight = log_prior + (candidates.log_prior[..., None] - half_log_determinant)
    log_weight += scipy.special.gammaln(df / 2) - df / 2 * np.log(squares)
    weight = np.exp(log_weight - log_weight.max(axis=(0, 2, 3), keepdims=True))
    weight /= weight.sum(axis=(0, 2, 3), keepdims=True)
    per_df = weight / df
    inflation, either = (per_df * squares).sum(axis=0), weight.sum(axis=0)

    each = ahead * factor
    mean = (either * each).sum(axis=(1, 2))
    variance = inflation * error * each * ahead + either * (each - mean[:, None, None]) ** 2
    return LevelForecast(
        mean,
        variance.sum(axis=(1, 2)) / np.maximum(mean**2, 1e-300),
        noise.dispersion * inflation.sum(axis=(1, 2)),
        1 / per_df.sum(axis=(0, 2, 3)),
        either.sum(axis=2),
        either[..., 1:].sum(axis=(1, 2)),
    )


@lru_cache(maxsize=32)
def _priors(df: float, doubt: float, wander: float, curves: int) -> tuple[Floats, Floats]:
    """The scale of the noise has a conjugate prior, firm or vague, along a new first axis.

    Gives its degrees of freedom, and the part of each candidate's log weight that the data have no say in.
    """
    prior_df = np.array([max(df, _VAGUE), _VAGUE])[:, None, None, None]
    chance = np.array([1 - doubt, doubt])[:, None, None, None]
    of_ratio = np.ones((curves, len(_SIGNAL_TO_NOISE)))
    of_ratio[:, 1:] = wander / (1 - wander) * _SIGNAL_TO_NOISE_PRIOR
    of_ratio[1:, 1:] *= _BOTH
    return prior_df, np.log(chance * of_ratio) + (prior_df / 2 * np.log(prior_df) - scipy.special.gammaln(prior_df / 2))
