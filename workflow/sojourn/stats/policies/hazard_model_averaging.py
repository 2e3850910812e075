"""Doubt about the hazard's form: a small sample cannot tell a Weibull from a lognormal, whose best age differs."""

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.policies.age_replacement import Hazard
from sojourn.stats.policies.hazard_fit import DRAWS, USUAL_BIAS, PolyWeibullFit, parameter_draws
from sojourn.stats.survival.lognormal_gamma import LOGNORMAL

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
    shape = np.exp(log_shape)

    def points(ages: Floats, rows: Flags) -> tuple[Floats, Floats]:
        """Log ages on the scale on which the Weibull is standard, and their counts."""
        x = shape * (np.log(ages[rows]) - log_scale)
        cell = np.unique(np.round(x / _GRAIN), return_inverse=True)[1]
        count = group_sums(cell, lives.count[rows], 0)
        return group_sums(cell, lives.count[rows] * x, 0) / np.maximum(count, 1e-300), count

    watched = lives.time > lives.entry
    failed, n_failed = points(lives.time, watched & lives.failed)
    lasted, n_lasted = points(lives.time, watched & ~lives.failed)
    entered, n_entered = points(lives.entry, watched & (lives.entry > 0))
    pivot = float(n_failed @ failed) / failures

    def loss(point: Floats) -> float:
        """`point` is the normal score at the pivot, and the log of the spread. Those two are nearly independent."""
        spread = float(np.exp(np.clip(point[1], -6, 6)))
        at = (pivot - float(point[0]) * spread, spread)
        value = n_failed @ LOGNORMAL.log_density(failed, *at) + n_lasted @ LOGNORMAL.log_survival(lasted, *at)
        return float(n_entered @ LOGNORMAL.log_survival(entered, *at) - value) / failures

    start = scipy.special.ndtri(np.clip(-np.expm1(-np.exp(pivot)), 1e-12, 0.99))
    found = scipy.optimize.minimize(loss, [start, 0.3], method="BFGS", jac="3-point", options={"gtol": 1e-7})
    steps = 1e-3 * np.eye(2)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    bends = [[sum(i * j * loss(found.x + i * a + j * b) for i, j in corners) for a in steps] for b in steps]
    information = failures * np.array(bends) / 4e-6
    if np.abs(found.jac).max() > 1e-4 or np.linalg.eigvalsh(information)[0] < 0.1:
        return own

    weibull = n_failed @ (failed - np.exp(failed)) - n_lasted @ np.exp(lasted) + n_entered @ np.exp(entered)
    weight = scipy.special.expit(-found.fun * failures - weibull)
    # Spread evenly, so that any run of draws has its share.
    taken = np.diff(np.floor(np.arange(DRAWS + 1) * weight + 0.5)) > 0
    score, log_spread = (found.x + parameter_draws(np.linalg.inv(information) * fit.widening, fit.df, rng)[taken]).T
    spreads = np.exp(np.clip(log_spread + USUAL_BIAS / failures, -6, 6))

    def hazard(ages: Floats) -> Floats:
        drawn, x = own(ages), shape * (np.log(np.maximum(ages, 1e-300)) - log_scale)
        drawn[taken] = -scipy.special.log_ndtr(-score[:, None] - (x - pivot) / spreads[:, None])
        return drawn

    return hazard
