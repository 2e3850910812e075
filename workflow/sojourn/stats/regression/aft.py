"""Accelerated failure time regression: the log of a life is linear in the covariates, with a family's scatter."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import WEIBULL, LogLocationScale, floored_log
from sojourn.stats.parametric.fitting import LifeFit, fit_family, start_like
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.regression.errors import Errors, cluster_errors


@dataclass(frozen=True)
class AftFit:
    #: Its parameters are the log scale where every covariate is 0, the log shape (-log sigma), and the coefficients.
    fit: LifeFit
    errors: Errors

    @property
    def coefficients(self) -> Floats:
        """The logs of the ratios of lives."""
        return self.fit.theta[2:]


def fit_aft(family: LogLocationScale, lives: Lifetimes, cluster: Ints | None = None) -> AftFit:
    """Maximise the likelihood, with any censoring and late entry.

    Parameters
    ----------
    lives : with `covariates` that vary and are not collinear, and with more failures than parameters.
    cluster : for each life, a number from 0. With it the errors are robust to what a cluster's lives share.

    Raises
    ------
    NoEstimate : if the likelihood has no finite maximum.
    """
    assert lives.covariates is not None
    data, count = LogLives.of(lives), lives.count
    mean = count @ lives.covariates / count.sum()
    design = lives.covariates - mean
    spread = np.sqrt(np.einsum("r,rc,rc->c", count, design, design) / count.sum())
    # The search starts from the exponential fit, carried to the Weibull's without covariates.
    middle = lives.at_midpoints()
    exponential = np.array([np.log(count @ (middle.time - middle.entry) / data.failures), 0.0])
    start, steps = start_like(fit_family(WEIBULL, data, exponential, np.ones(2)).theta, family, data)
    found = fit_family(family, data, np.r_[start, 0 * mean], np.r_[steps, steps[0] / spread], covariates=design)

    uncentre = np.eye(len(found.theta))
    uncentre[0, 2:] = -mean
    fit = LifeFit(family, uncentre @ found.theta, uncentre @ found.covariance @ uncentre.T, found.log_likelihood)
    # As in least squares, the scatter about a fit is too small by the share of the failures that it uses up.
    df = max(data.failures - len(mean) - 1, 1)
    errors = Errors.of_model(found.covariance[2:, 2:], df, float(np.sqrt(data.failures / df)))
    if cluster is None or not len(mean):
        return AftFit(fit, errors)
    scores = Likelihood(family, data, design).by_row(found.theta, len(lives))[1:]
    shift = design @ found.theta[2:]
    entered, left = (family.cumulative(floored_log(age) - shift, found.theta) for age in (middle.entry, middle.time))
    expected = count * (left - entered)
    distance, covariance = design - expected @ design / expected.sum(), found.covariance[2:, 2:]
    # A factor on the hazard moves the log life by the inverse of the shape, or of what stands for it in the family.
    information = np.linalg.inv(covariance)
    shape = np.sqrt(np.trace(information / np.outer(spread, spread)) / np.sum(expected @ (distance / spread) ** 2))
    efficient, pull = scores.T @ found.covariance[:, 2:] @ information, shape * expected[:, None] * distance
    return AftFit(fit, cluster_errors(covariance, cluster, count * lives.failed, expected, efficient, pull))
