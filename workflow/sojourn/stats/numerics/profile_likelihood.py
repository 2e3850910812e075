"""Profile-likelihood confidence limits: the values of a parameter that a likelihood-ratio test does not reject."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import scipy

from sojourn.stats.confidence import current_level


def profile_interval(
    log_likelihood: Callable[[float], float],
    maximum: float,
    paths: Iterable[Iterable[float]],
    *,
    deviations: float | None = None,
    tolerance: float = 2e-12,
    slack: float = 0.0,
    on_deviance: bool = False,
) -> list[float | None]:
    """Solve 2 (maximum - log_likelihood(x)) = deviations² on each side of the estimate, by Brent's method.

    Parameters
    ----------
    log_likelihood : the profile, that is, with the other parameters at their best for x.
    maximum : its value at the estimate.
    paths : for each limit, a value of x inside the interval and then ever further ones, to bracket it with.
    deviations : the normal quantile of the confidence level, by default of the one in force.
    tolerance, slack : the search stops when x is known this well, or the equation holds this nearly.
    on_deviance : solve the equation as written. By default it is in square roots, which are nearly linear in x.

    Returns
    -------
    A limit for each path, or None where the whole path lies inside the interval.
    """
    reach = deviations or current_level().z

    def excess(x: float) -> float:
        deviance = 2 * (maximum - log_likelihood(x))
        beyond = deviance - reach**2 if on_deviance else math.sqrt(max(deviance, 0)) - reach
        return beyond if abs(beyond) > slack else 0.0

    def limit(path: Iterable[float]) -> float | None:
        for inside, x in pairwise(path):
            if (beyond := excess(x)) >= 0:
                return float(scipy.optimize.brentq(excess, x, inside, xtol=tolerance, maxiter=200)) if beyond else x
        return None

    return [limit(path) for path in paths]
