"""Model averaging by Akaike weights: a small sample cannot tell a Weibull from a lognormal, whose best age differs."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import NoEstimate
from sojourn.stats.numerics.newton import maximize
from sojourn.stats.policies.age_replacement import Hazard
from sojourn.stats.policies.hazard_fit import DRAWS, USUAL_BIAS, PolyWeibullFit, parameter_draws
from sojourn.stats.survival.lognormal_gamma import LOGNORMAL, CauseLikelihood
from sojourn.stats.survival.weibull import weibull

#: Log ages are pooled to this share of the lives' spread, so that the search costs the same at any size.
_GRAIN = 0.002


def model_averaged_draws(fit: PolyWeibullFit, rng: np.random.Generator) -> Hazard:
    """The draws of one continuous Weibull, with a share of them given to a lognormal by its Akaike weight.

    Any other `fit`, or one for which no lognormal is found, keeps its own draws.
    """
    own, lives = fit.drawn(rng), fit.lives
    if fit.tick or len(fit.parameters) > 1:
        return own
    (log_scale, log_shape), failures = fit.parameters[0], float(fit.failures[0])
    shape, failed = np.exp(log_shape), lives.failed & (lives.time > lives.entry)
    likelihood = CauseLikelihood(lives.relabelled(failed=failed).of_one_cause(), weibull(lives), 0, _GRAIN)
    try:
        centre, log_spread, _ = likelihood.maximum(LOGNORMAL)
    except NoEstimate:
        return own
    # The draws are of the normal score at the failures' mean log age, which is nearly independent of the spread.
    pivot = shape * float(lives.count[failed] @ (np.log(lives.time[failed]) - log_scale)) / failures

    def at(point: Floats) -> float:
        return likelihood.gain(LOGNORMAL, pivot - point[0] * np.exp(point[1]), np.exp(point[1]))

    # The limits of a cost are sensitive to the maximum, so Newton's method adds some digits to it.
    best = maximize(at, [(pivot - centre) / np.exp(log_spread), log_spread]).point
    steps, corners = 1e-3 * np.eye(2), [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    second = [[sum(i * j * at(best + i * a + j * b) for i, j in corners) for a in steps] for b in steps]
    if np.linalg.eigvalsh(information := -np.array(second) / 4e-6)[0] < 0.1:
        return own
    # Spread evenly, so that any run of draws has its share.
    taken = np.diff(np.floor(np.arange(DRAWS + 1) * scipy.special.expit(at(best)) + 0.5)) > 0
    score, log_spreads = (best + parameter_draws(np.linalg.inv(information) * fit.widening, fit.df, rng)[taken]).T
    spreads = np.exp(np.clip(log_spreads + USUAL_BIAS / failures, -6, 6))

    def hazard(ages: Floats) -> Floats:
        drawn, x = own(ages), shape * (np.log(np.maximum(ages, 1e-300)) - log_scale)
        drawn[taken] = -scipy.special.log_ndtr(-score[:, None] - (x - pivot) / spreads[:, None])
        return drawn

    return hazard
