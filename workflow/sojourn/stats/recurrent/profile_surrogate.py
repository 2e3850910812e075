"""Maximise a profile likelihood over a family of time transforms. Large logs use a polynomial surrogate for it.

A subsample's fit gives a box around the maximum. All the data are fitted at Chebyshev nodes in that box, and the search
runs on the interpolating polynomials. If they cannot be shown to be accurate, every fit is exact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from sojourn.stats.arrays import Floats, quasi_random
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.transform_profile import NEARLY_LEVEL, TransformProfile
from sojourn.stats.recurrent.transformed_weibull import (
    Fitter,
    TimeTransform,
    TransformedFit,
    fit_transformed,
    has_many_intervals,
    subset,
)

#: The nodes along each side of a box: at first, and where a box that can shrink no further is not accurate.
_NODES = (7, 11, 17)
#: The standard deviations that a box reaches on each side of a peak.
_REACH = 4.0
_MOST_BOXES = 6
#: A sample is drawn from at least this many units, and has at least this many failures.
_SAMPLED_UNITS, _SAMPLED_FAILURES = 1000, 2000

#: At given values of the parameters: the transform, and the fit under it.
TransformAt = Callable[..., TimeTransform]
FitAt = Callable[..., TransformedFit]
#: For some or all of the units' sojourns, the transforms of the whole ones.
TransformFamily = Callable[[LikelihoodIntervals], TransformAt]
#: For each parameter: the values to try first, and the range to search.
Grids = Sequence[Sequence[float]]
Box = list[tuple[float, float]]


class FitCache:
    """Call it with the transform's parameters for the fit there. Each fit is made once, and kept in `made`."""

    def __init__(self, make: FitAt) -> None:
        self._make = make
        self.made: dict[tuple[float, ...], TransformedFit] = {}

    def __call__(self, *place: float) -> TransformedFit:
        if place not in self.made:
            self.made[place] = self._make(*place)
        return self.made[place]


#: From a grid for each parameter, and the share of the whole range that they span, a profile for each.
Search = Callable[[FitCache, Grids, float], list[TransformProfile]]


@dataclass(frozen=True)
class ProfileSearch:
    profiles: list[TransformProfile]
    fit: FitCache
    #: The fits are interpolated, and hold only near the peak.
    guided: bool


def profile_over(
    data: LikelihoodIntervals,
    family: TransformFamily,
    grid: Sequence[float],
    tolerance: float = 1e-5,
    *,
    fixed: bool = False,
) -> TransformProfile:
    """The profile likelihood of a family with one parameter. If the Weibull shape is `fixed`, it is 1."""

    def search(fit: FitCache, grids: Grids, zoom: float) -> list[TransformProfile]:
        return [TransformProfile(fit, grids[0], tolerance, zoom)]

    return profile_search(data, family, [grid], search, fixed=fixed).profiles[0]


def profile_search(
    data: LikelihoodIntervals, family: TransformFamily, grids: Grids, search: Search, *, fixed: bool = False
) -> ProfileSearch:
    whole, transform = data.seen_whole(), family(data)
    if large := has_many_intervals(whole):
        rough = _of_sample(data, family, fixed)
        box = [profile.within(_REACH) for profile in search(rough, grids, 1.0)]
        if found := _in_boxes(_started_from(rough, whole, transform, fixed), transform, box, grids, search):
            return found
    plain = Fitter(whole, fixed=fixed)
    fit = FitCache(lambda *place: plain(transform(*place)))
    return ProfileSearch(search(fit, grids, 0.03 if large else 1.0), fit, False)


def _of_sample(data: LikelihoodIntervals, family: TransformFamily, fixed: bool) -> FitCache:
    wanted, units = max(8 * math.sqrt(data.n), _SAMPLED_FAILURES), int(data.unit[-1]) + 1
    some = data.where(quasi_random(0, units)[data.unit] < max(_SAMPLED_UNITS / units, 10 * wanted / data.n))
    if np.count_nonzero(some.failed & some.whole) < wanted:
        some = data
    whole, transform = some.where(some.whole), family(some)
    # Failures and censored sojourns are drawn apart, so that neither can be missed.
    kept = np.zeros(len(whole.unit), dtype=bool)
    for kind in (whole.failed, ~whole.failed):
        kept[kind] = quasi_random(0, int(kind.sum())) < wanted / whole.n
    index = np.flatnonzero(kept)
    fitter = Fitter(whole.where(index), fixed=fixed)
    return FitCache(lambda *place: fitter(subset(transform(*place), index)))


def _started_from(rough: FitCache, whole: LikelihoodIntervals, transform: TransformAt, fixed: bool) -> FitAt:
    """The fit to all the sojourns. It starts at the sample's shape, corrected by how far off that was the last time."""
    correction = 1.0

    def exact(*place: float) -> TransformedFit:
        nonlocal correction
        guess = rough(*place).shape
        fit = fit_transformed(whole, transform(*place), guess * correction, fixed=fixed)
        correction = fit.shape / guess
        return fit

    return exact


def _in_boxes(exact: FitAt, transform: TransformAt, box: Box, grids: Grids, search: Search) -> ProfileSearch | None:
    """Move the box until it holds all that the likelihood allows, and shrink it until the polynomials are accurate."""
    nodes, *finer = _NODES
    for _ in range(_MOST_BOXES):
        if any(low >= high for low, high in box):
            return None
        if not (surface := _ChebyshevSurrogate(exact, transform, box, grids, nodes)).sound:
            return None
        zoom = min((high - low) / (grid[-1] - grid[0]) for (low, high), grid in zip(box, grids, strict=True))
        fit = FitCache(surface.at)
        profiles = search(fit, surface.nodes, zoom / 10)
        wanted, inside = [], True
        for profile, (low, high), grid in zip(profiles, box, grids, strict=True):
            least, most = profile.within(_REACH)
            beyond = profile.limits[0] == low > grid[0], profile.limits[1] == high < grid[-1]
            least, most = least - beyond[0] * 2 * (high - low), most + beyond[1] * 2 * (high - low)
            wanted.append((max(least, grid[0]), min(most, grid[-1])))
            inside &= not any(beyond)
        if inside and surface.last_term < NEARLY_LEVEL:
            return ProfileSearch(profiles, fit, True)
        if inside and all(new[1] - new[0] > 0.8 * (old[1] - old[0]) for new, old in zip(wanted, box, strict=True)):
            if not finer:
                return None
            nodes, *finer = finer
        box = wanted
    return None


class _ChebyshevSurrogate:
    """Chebyshev interpolation of the fits in a box.

    It is in the fourth root of the distance from the start of each range. Virtual ages are 0 there, and the
    likelihood leaves it as a fractional power of them, which no polynomial in the place itself could follow.
    """

    def __init__(self, exact: FitAt, transform: TransformAt, box: Box, grids: Grids, nodes: int) -> None:
        self._axes = [
            (grid[0], (low - grid[0]) ** 0.25, (high - grid[0]) ** 0.25)
            for grid, (low, high) in zip(grids, box, strict=True)
        ]
        angles = np.linspace(np.pi, 0, nodes)
        shares = ((1 + np.cos(angles[1:-1])) / 2).tolist()
        self.nodes = [
            [ends[0], *(start + (low + (high - low) * share) ** 4 for share in shares), ends[1]]
            for ends, (start, low, high) in zip(box, self._axes, strict=True)
        ]
        fits = [exact(*place) for place in product(*self.nodes)]
        self.sound = not any(fit.trouble for fit in fits)
        self._data, self._transformed = fits[0].data, transform
        figures = np.array(
            [[fit.log_likelihood, fit.centre, fit.level, fit.shape, *fit.covariance.flat] for fit in fits]
        )
        # Taken from the first fit's, so that what is constant stays exactly so.
        self._first = figures[0]
        terms: Floats = (figures - self._first).reshape(*[nodes] * len(box), -1)
        to_terms = np.linalg.inv(np.cos(np.outer(angles, np.arange(nodes))))
        for axis in range(len(box)):
            terms = np.moveaxis(np.tensordot(to_terms, terms, (1, axis)), 0, axis)
        self._terms = terms
        #: Of the polynomial for the log-likelihood, whose error is smaller still. One term can vanish by chance, so it
        #: is taken as no less than the two before it lead one to expect.
        self.last_term = max(
            float(np.abs(terms[..., 0].take(-1 - back, axis)).sum()) / 8**back
            for axis in range(len(box))
            for back in range(3)
        )

    def at(self, *place: float) -> TransformedFit:
        figures, nodes = self._terms, len(self._terms)
        for where, (start, low, high) in zip(place, self._axes, strict=True):
            angle = math.acos(min(max(2 * (max(where - start, 0) ** 0.25 - low) / (high - low) - 1, -1), 1))
            figures = np.cos(angle * np.arange(nodes)) @ figures.reshape(nodes, -1)
        figures = figures + self._first
        value, centre, level, shape = figures[:4].tolist()
        return TransformedFit(
            self._data, self._transformed(*place), centre, level, shape, figures[4:].reshape(2, 2), value
        )
