"""Kijima's models I and II of imperfect repair: a Weibull hazard of a virtual age that each repair reduces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Literal

import numpy as np

from sojourn.stats.arrays import Flags, Floats, run_starts
from sojourn.stats.inference import Interval, NoEstimate, TestResult
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.profile_surrogate import FitAt, FitCache, Grids, TransformAt, profile_over, profile_search
from sojourn.stats.recurrent.transform_profile import TransformProfile, profile_interval_of_function
from sojourn.stats.recurrent.transformed_weibull import TransformedFit, VirtualAgeShift, require_converged, subset
from sojourn.stats.recurrent.trend_renewal import likelihood_ratio

#: Under 1 a repair acts on the age gained since the last event, and under 2 on the whole virtual age.
Kijima = Literal[1, 2]
#: The effect of a kind of work is not estimated from fewer sojourns that follow it.
FEWEST_REPAIRS = 3
_ROWS_AT_ONCE = 16_384


@dataclass(frozen=True)
class VirtualAge:
    """A new unit survives to age t with chance exp(-(t / scale) ** shape)."""

    shape: Interval
    scale: Interval
    #: The share of age removed, from 0 (as bad as old) to 1 (as good as new): by any repair, or else by
    #: corrective and by preventive work.
    restorations: tuple[Interval, ...]
    fit: TransformedFit
    #: With two kinds of work, the test that they restore alike.
    alike: TestResult | None = None


class Repairs:
    """The virtual age at the start of each whole sojourn, for any shares of age that repairs leave."""

    def __init__(self, data: LikelihoodIntervals, kijima: Kijima, preventive: Flags | None = None) -> None:
        planned = np.zeros(len(data.unit), bool) if preventive is None else np.r_[preventive, False][data.opening]
        watched = data.high - data.entry
        # Before its window a unit is taken to have been repaired at the fleet's pace. Its own pace would carry
        # the very gaps that are being explained into their virtual ages.
        self._gap = float(watched.sum()) / max(data.n + int(planned.sum()), 1)
        waited = np.where(run_starts(data.unit), self._gap / 2, np.roll(watched, 1))
        last_gap = (waited + self._gap / 2)[data.whole]

        self.after_preventive, data = planned[data.whole], data.where(data.whole)
        self._kijima, self._first = kijima, run_starts(data.unit)
        self.longest = int(np.bincount(data.unit).max())
        self._gained = np.where(self._first, np.minimum(data.renewed, last_gap), np.diff(data.renewed, prepend=0))
        self._unseen = (data.renewed - self._gained)[self._first]
        self._later, self._starts = (~self._first).astype(float), np.flatnonzero(self._first)
        self._kind = self.after_preventive.astype(np.intp)

    def ages(self, corrective: float, preventive: float) -> Floats:
        if self._kijima == 1:
            return corrective * self._sums[0] + preventive * self._sums[1]
        left = np.array([corrective, preventive], dtype=float).take(self._kind)
        age = left * self._gained
        if self._unseen.any():
            age[self._starts] += left[self._starts] * self._unseen_age(corrective)
        return self._carried_on(age, np.multiply(left, self._later, out=left), max(corrective, preventive))

    @cached_property
    def _sums(self) -> list[Floats]:
        """The age gained so far in sojourns that ended in corrective work, and in preventive work."""
        gained = [self._gained * ~self.after_preventive, self._gained * self.after_preventive]
        gained[0][self._starts] += self._unseen
        return [self._carried_on(age, self._later.copy(), 1) for age in gained]

    def _carried_on(self, ages: Floats, shares: Floats, most: float) -> Floats:
        """Solve the recurrence ages[j] += shares[j] * ages[j - 1] for all units at once, by recursive doubling.

        No share is above `most`.
        """
        for first in range(0, len(ages), _ROWS_AT_ONCE):
            age, carried = ages[first : first + _ROWS_AT_ONCE], shares[first : first + _ROWS_AT_ONCE]
            age[0] += carried[0] * ages[first - 1]
            reach = 1
            while reach < min(self.longest, len(age)) and most**reach > 1e-30:
                age[reach:] += carried[reach:] * age[:-reach]
                carried[reach:] = carried[reach:] * carried[:-reach]
                reach *= 2
        return ages

    def _unseen_age(self, left: float) -> Floats:
        if left in (0, 1):
            return left * self._unseen
        return self._gap * left * -np.expm1(math.log(left) * self._unseen / self._gap) / (1 - left)


class _TanhAxis:
    """A tanh scale for the share of age that a repair leaves, from 0 to 1, on which the search runs.

    It is stretched at the ends: over a long history, leaving a thousandth of each sojourn is far from leaving none.
    """

    def __init__(self, longest: int) -> None:
        self._end = (math.log(longest) + 2) / 2

    def grid(self, size: int) -> list[float]:
        return np.linspace(-self._end, self._end, size).tolist()

    def left(self, place: float) -> float:
        return min(max((1 + math.tanh(place) / math.tanh(self._end)) / 2, 0.0), 1.0)

    def restoration(self, profile: TransformProfile) -> Interval:
        value, upper, lower = (1 - self.left(place) for place in (profile.peak, *profile.limits))
        return Interval(value, None, lower, upper)


def virtual_age(data: LikelihoodIntervals, kijima: Kijima) -> VirtualAge:
    """Fit one restoration factor for every repair, by maximum likelihood, with likelihood-ratio intervals."""
    whole = data.seen_whole()
    _require(int(np.sum(whole.renewed > 0)), "a repair")
    axis = _TanhAxis(int(np.bincount(whole.unit).max()))
    profile = profile_over(data, lambda some: _transforms(Repairs(some, kijima), axis), axis.grid(9))
    return _summary(axis, [profile], profile.allowed())


def _transforms(repairs: Repairs, axis: _TanhAxis) -> TransformAt:
    """The transform at the `_TanhAxis` values of the corrective and the preventive share, or at one value for both."""
    return lambda *places: VirtualAgeShift(partial(repairs.ages, axis.left(places[0]), axis.left(places[-1])))


def preventive_virtual_age(data: LikelihoodIntervals, kijima: Kijima, preventive: Flags) -> VirtualAge:
    """One restoration for corrective and one for preventive work, from `LikelihoodIntervals.of(histories, preventive)`.

    Only failures enter the likelihood. Preventive work cuts a sojourn short and resets the virtual age, and
    its timing is taken to depend on nothing but what the log shows.
    """
    whole = data.seen_whole()
    after_preventive = np.append(preventive, False)[whole.opening]
    _require(int(np.sum((whole.renewed > 0) & ~after_preventive)), "corrective work")
    _require(int(np.sum((whole.renewed > 0) & after_preventive)), "preventive work")
    axis = _TanhAxis(int(np.bincount(whole.unit).max()))

    def family(some: LikelihoodIntervals) -> TransformAt:
        return _transforms(Repairs(some, kijima, preventive), axis)

    grid = axis.grid(5)
    found = profile_search(data, family, [grid, grid], _each_in_turn)
    # The shape and the scale stray furthest where neither profile goes, so fill the box that their limits make.
    sides = [
        [profile.peak + share * (limit - profile.peak) for limit in profile.limits for share in (0.2, 0.45, 0.7)]
        for profile in found.profiles
    ]
    for corrective, planned in product(*sides):
        found.fit(corrective, planned)
    if found.guided:
        alike = profile_over(data, family, grid, 2e-3).best
    else:
        alike = TransformProfile(lambda both: found.fit(both, both), grid, 2e-3).best
    return _summary(axis, found.profiles, list(found.fit.made.values()), alike)


def _each_in_turn(fit: FitCache, grids: Grids, zoom: float) -> list[TransformProfile]:
    """The profile of each restoration, with the other at its best."""

    def profile(at: FitAt, own: Sequence[float], other: Sequence[float]) -> TransformProfile:
        return TransformProfile(lambda x: TransformProfile(partial(at, x), other, 2e-2, zoom).best, own, 2e-3, zoom)

    return [profile(fit, grids[0], grids[1]), profile(lambda x, y: fit(y, x), grids[1], grids[0])]


def _require(sojourns: int, work: str) -> None:
    if sojourns < FEWEST_REPAIRS:
        raise NoEstimate(f"too few stays were seen after {work}: {sojourns}, where the model needs {FEWEST_REPAIRS}")


def _summary(
    axis: _TanhAxis, profiles: list[TransformProfile], fits: list[TransformedFit], alike: TransformedFit | None = None
) -> VirtualAge:
    best = require_converged(max((profile.best for profile in profiles), key=lambda fit: fit.log_likelihood))

    def log_scale(fit: TransformedFit) -> tuple[float, Floats]:
        value, gradient = fit.log_scale()
        return value + math.log(fit.data.span), gradient

    return VirtualAge(
        profile_interval_of_function(best, fits, TransformedFit.log_shape),
        profile_interval_of_function(best, fits, log_scale),
        tuple(axis.restoration(profile) for profile in profiles),
        replace(best, transform=subset(best.transform, slice(None))),
        likelihood_ratio(best, alike, 1) if alike else None,
    )
