"""A test of fit for any family under any censoring: does the fitted hazard need a factor in each band of age?"""

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import NoEstimate, TestResult, chi_square_p
from sojourn.stats.parametric.families import Banded, Family
from sojourn.stats.parametric.fitting import POOLED, LifeFit, search
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives

_FEWEST_IN_A_BAND, _MOST_BANDS = 5, 8


def banded_fit(data: LogLives, family: Family, theta: Floats, parameters: int) -> tuple[TestResult, LifeFit]:
    """The likelihood-ratio test of the fit `theta`, and the fit with those factors.

    The fit's own `parameters` are not moved. The level of the hazard then takes one degree of freedom, and each other
    parameter between none and one (Chernoff & Lehmann 1954), for which a half is taken.
    """
    data = data.pooled(POOLED)
    ends, weight = np.r_[data.exact.x, data.between.x[1]], np.r_[data.exact.weight, data.between.weight]
    bands = int(min(max(2 * data.failures**0.4, parameters + 1), data.failures // _FEWEST_IN_A_BAND, _MOST_BANDS))
    shares = np.arange(1, bands) / max(bands, 1)
    edges = np.unique(np.quantile(ends, shares, weights=weight, method="inverted_cdf")) if bands > 1 else ends[:0]
    edges = edges[edges < ends.max()] + 1e-9
    if len(edges) < parameters:
        raise NoEstimate("the failures are too few, or lie at too few ages, for a test of fit")
    banded, size = Banded(family, theta, edges), len(edges) + 1
    likelihood = Likelihood(banded, data)
    best = search(likelihood, np.zeros(size), np.ones(size), tolerance=1e-7)
    statistic, df = max(2 * (best.log_likelihood - likelihood.value(np.zeros(size))), 0.0), size - (parameters + 1) / 2
    # A factor that runs to 0 or to infinity has no information, and is held where the search left it.
    values, axes = np.linalg.eigh(likelihood.evaluate(best.point).information)
    fit = LifeFit(banded, best.point, (axes / np.maximum(values, 0.1)) @ axes.T, best.log_likelihood)
    return TestResult(statistic, chi_square_p(statistic, df), round(data.failures), df), fit
