"""Model averaging by Akaike weights: a small sample cannot tell a Weibull from a lognormal, whose best age differs."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import NoEstimate
from sojourn.stats.parametric.families import LOGNORMAL, floored_log
from sojourn.stats.parametric.fitting import POOLED
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.policies.age_replacement import Hazard
from sojourn.stats.policies.hazard_fit import DRAWS, USUAL_BIAS, PolyWeibullFit, parameter_draws
from sojourn.stats.survival.other_families import fit_alternative


def model_averaged_draws(fit: PolyWeibullFit, rng: np.random.Generator) -> Hazard:
    """The draws of one continuous Weibull, with a share of them given to a lognormal by its Akaike weight.

    Any other `fit`, or one for which no lognormal is found, keeps its own draws.
    """
    own, lives = fit.drawn(rng), fit.lives
    if fit.tick or len(fit.parameters) > 1:
        return own
    data = LogLives.of(lives.relabelled(failed=lives.failed & (lives.time > lives.entry))).pooled(4 * POOLED)
    try:
        found = fit_alternative(data, fit.parameters[0], LOGNORMAL)
    except NoEstimate:
        return own
    # The draws are of the normal score at the failures' mean log age, which is nearly independent of the spread.
    (centre, log_shape), pivot = found.fit.theta, data.pivot
    best = np.array([(pivot - centre) * np.exp(log_shape), -log_shape])
    slopes = np.array([[-np.exp(log_shape), best[0]], [0, -1]])
    if np.linalg.eigvalsh(covariance := slopes @ found.fit.covariance @ slopes.T)[-1] > 10:
        return own
    # Spread evenly, so that any run of draws has its share.
    taken = np.diff(np.floor(np.arange(DRAWS + 1) * scipy.special.expit(found.gain) + 0.5)) > 0
    score, log_spreads = (best + parameter_draws(covariance * fit.widening, fit.df, rng)[taken]).T
    log_shapes = -log_spreads - USUAL_BIAS / fit.failures[0]
    theta = np.array([pivot - score * np.exp(-log_shapes), log_shapes])[..., None]

    def hazard(ages: Floats) -> Floats:
        drawn = own(ages)
        drawn[taken] = LOGNORMAL.cumulative(floored_log(ages), theta)
        return drawn

    return hazard
