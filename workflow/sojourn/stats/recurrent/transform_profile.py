"""The profile likelihood of a time transform's parameter, and likelihood-ratio intervals from it."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.recurrent.transformed_weibull import TransformedFit

#: Log-likelihoods closer than this are level, as far as the fits can tell.
_LEVEL = 1e-6
#: The same for a search that is zoomed in, whose fits may be interpolated.
NEARLY_LEVEL = 3e-2


class TransformProfile:
    """The profile along one parameter. `fit` maximises over the others, and `grid` locates the local maxima.

    Where the grid spans only a part of the range, `zoom` is that share, and the search is finer in proportion.
    """

    def __init__(
        self, fit: Callable[[float], TransformedFit], grid: Sequence[float], tolerance: float = 1e-5, zoom: float = 1.0
    ) -> None:
        self._fit, self._grid, self._zoom = fit, grid, zoom
        self._fits: dict[float, TransformedFit] = {}
        values = [-math.inf, *map(self._log_likelihood, grid), -math.inf]
        maxima = [top for top in range(len(grid)) if values[top] < values[top + 1] >= values[top + 2]]
        peaks = [self._refined(top, tolerance) for top in sorted(maxima, key=lambda top: -values[top + 1])[:2]]
        self.peak = max(peaks, key=self._log_likelihood)

    def at(self, parameter: float) -> TransformedFit:
        if parameter not in self._fits:
            self._fits[parameter] = self._fit(parameter)
        return self._fits[parameter]

    @property
    def best(self) -> TransformedFit:
        return self.at(self.peak)

    @property
    def on_boundary(self) -> bool:
        return self.peak in (self._grid[0], self._grid[-1])

    def _refined(self, top: int, tolerance: float) -> float:
        """The local maximum next to this point of the grid, by Brent's method."""
        grid, last = self._grid, len(self._grid) - 1
        found = scipy.optimize.minimize_scalar(
            lambda parameter: -self._log_likelihood(float(parameter)),
            bounds=(grid[max(top - 1, 0)], grid[min(top + 1, last)]),
            options={"xatol": self._zoom * (tolerance if 0 < top < last else max(tolerance, 1e-2))},
        )
        margin = 0 if 0 < top < last else _LEVEL if self._zoom == 1 else NEARLY_LEVEL
        return float(found.x) if -found.fun > self._log_likelihood(grid[top]) + margin else grid[top]

    def _log_likelihood(self, parameter: float) -> float:
        return self.at(parameter).log_likelihood

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The outermost profile-likelihood limits; an end of the grid where the interval reaches it."""
        return self.within(current_level().z)

    def within(self, deviations: float) -> tuple[float, float]:
        """As `limits`, for another normal quantile."""
        tried, top = sorted(self._fits), self.best.log_likelihood
        inside = [k for k, x in enumerate(tried) if 2 * (top - self._log_likelihood(x)) <= deviations**2]
        paths = tried[inside[0] :: -1], tried[inside[-1] :]
        low, high = profile_interval(self._log_likelihood, top, paths, deviations=deviations, slack=1e-3)
        return tried[0] if low is None else low, tried[-1] if high is None else high

    def allowed(self) -> list[TransformedFit]:
        """Fits across the interval, from the estimate to each limit, closer together towards the limits."""
        shares = [math.sin(step * math.pi / 10) for step in range(6)]
        return [self.at(self.peak + share * (limit - self.peak)) for limit in self.limits for share in shares]


def profile_interval_of_function(
    best: TransformedFit, fits: Iterable[TransformedFit], quantity: Callable[[TransformedFit], tuple[float, Floats]]
) -> Interval:
    """The likelihood-ratio interval of a positive function of all the parameters: its range over the confidence region.

    `quantity` gives its log, and that log's gradient. `fits` span the plausible transforms. A quadratic approximation
    picks the one under which the quantity goes furthest within what is left of the likelihood ratio.
    """
    guesses = []
    for fit in {id(fit): fit for fit in (best, *fits)}.values():
        spare = min(fit.log_likelihood - best.log_likelihood, 0) + current_level().z ** 2 / 2
        if spare > -1e-2:
            value, gradient = quantity(fit)
            variance = max(float(gradient @ fit.covariance @ gradient), 1e-300)
            step = fit.covariance @ gradient * math.sqrt(2 * max(spare, 0) / variance)
            guesses.append((value, float(gradient @ step), fit, step, max(spare, 0)))

    def limit(sign: int) -> float:
        _, _, fit, step, spare = max(guesses, key=lambda guess: sign * guess[0] + guess[1])
        return sign * max(sign * quantity(each)[0] for each in (best, fit, fit.at_likelihood_drop(sign * step, spare)))

    with np.errstate(over="ignore"):
        value, lower, upper = np.exp([quantity(best)[0], limit(-1), limit(1)]).tolist()
    return Interval(value, None, lower, upper)
