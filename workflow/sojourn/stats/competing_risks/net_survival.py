"""Net survival, the survival of one cause with the others removed, under stated kinds of dependence.

The data alone do not fix it. Each curve here is Kaplan-Meier's at independence, and falls as dependence grows.
Among tied failures, those of the cause come first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import scipy

from sojourn.stats.arrays import ROUNDING, Floats, quotient
from sojourn.stats.inference import Curve, Interval
from sojourn.stats.survival.life_table import LifeTable
from sojourn.stats.survival.nonparametric import probability_limits

#: Stands for the logarithm of 0, so that sums and differences stay finite.
_NEVER = -1e4
_SLACK = 1e-10
#: Stands for 0 where a modest power of its inverse must stay finite.
_NEXT_TO_NONE = 1e-30
#: Up to this many pairs of failures, it is quicker to list all the steps of a stretched curve than to search it.
_MOST_PAIRS = 20_000


def _log(values: Floats) -> Floats:
    return np.log(values, out=np.full(values.shape, _NEVER), where=values > 0)


@dataclass(frozen=True)
class Risk:
    """One cause against all the rest. A curve has a value for each of the table's times, unless it takes `at`."""

    table: LifeTable
    cause: int

    @cached_property
    def hazard(self) -> Floats:
        return self.table.shared_hazard(self.cause)

    @cached_property
    def _spared(self) -> Floats:
        return 1 - self.hazard

    @cached_property
    def removed(self) -> Floats:
        """The share of all items that another cause ends at each time."""
        return self.table.before * (self.table.hazard - self.hazard)

    @cached_property
    def kaplan_meier(self) -> Floats:
        return self._spared.cumprod(axis=-1)

    def peterson(self, *, upper: bool) -> Floats:
        """Peterson's bounds, which hold for any dependence and for any causes of the masked failures."""
        return np.maximum(1 - self.table.incidence(self.cause), 0) if upper else self.table.survival

    def clayton(self, tau: float) -> Floats:
        """Zheng & Klein's copula-graphic estimator, for a Clayton copula with Kendall's `tau`, from -1 to 1."""
        if abs(tau) < 1e-9:
            return self.kaplan_meier
        if tau >= 1:
            return self.table.survival
        power = 2 * tau / (1 - tau)
        if power < 0:
            fall = self.table.before**-power * (1 - self._spared**-power)
            return np.maximum(1 - np.cumsum(fall, axis=-1), 0) ** (-1 / power)
        if 1 <= power <= 4:
            rise = 1 / np.maximum(self._spared, _NEXT_TO_NONE) ** power - 1
            rise /= np.maximum(self.table.before, _NEXT_TO_NONE) ** power
            survival = 1 / (1 + rise.cumsum(axis=-1)) ** (1 / power)
            return survival * (survival > 1e5 * _NEXT_TO_NONE)
        # In logarithms, since survival to the power -200 (tau 0.99) overflows.
        step = _log(self._spared)
        rise = np.full(step.shape, -np.inf)
        own = step < 0
        rise[own] = np.log(-np.expm1(power * step[own])) - power * (step[own] + _log(self.table.before[own]))
        rise[..., 0] = np.logaddexp(0, rise[..., 0])
        return np.exp(-np.logaddexp.accumulate(rise, axis=-1) / power)

    def slud_rubinstein(self, rho: float) -> Floats:
        """Slud & Rubinstein's estimator: an item ended by another cause would have had `rho` times the hazard."""
        if rho == 1:
            return self.kaplan_meier
        if 1 < rho <= 8:
            lasts = self.kaplan_meier * self.kaplan_meier ** (rho - 1)
            return np.minimum(
                self.table.survival + lasts * (self.removed / np.maximum(lasts, 1e-300)).cumsum(axis=-1), 1
            )
        lasts = rho * np.cumsum(_log(self._spared), axis=-1)
        removed = np.log(self.removed, out=np.full(lasts.shape, -np.inf), where=self.removed > 0)
        return np.minimum(self.table.survival + np.exp(lasts + np.logaddexp.accumulate(removed - lasts, axis=-1)), 1)

    def fisher_kanarek(self, stretch: float, at: Floats, *, upper: bool) -> Floats:
        """Fisher & Kanarek's estimator: an item ended by another cause would have aged `stretch` times as fast.

        That can call for survival beyond the longest time seen. It is taken as level for the `upper` limit, and as
        0 for the lower.
        """
        table = self.table
        if stretch == 1:
            return table.read(self.kaplan_meier, at)
        values = table.read(table.survival, at)
        for place, time in enumerate(at.tolist()):
            values[..., place] += self._outlasting(stretch, time, upper)
        return np.minimum(values, 1)

    def stretched(self, stretch: float, time: float, *, upper: bool) -> float:
        """`fisher_kanarek` at one time, for the sample itself."""
        passed = self.table.time.searchsorted(time * (1 + 1e-12), side="right")
        return float(self.table.survival[passed - 1] + self._outlasting(stretch, time, upper)) if passed else 1.0

    def stretched_lives(self, stretch: float, shares_failed: list[float], *, upper: bool) -> list[Interval | None]:
        """The quantiles of `fisher_kanarek` at these shares failed, for the sample itself. They have no limits."""
        table = self.table
        if not stretch or np.count_nonzero(self.hazard) * len(table.time) > _MOST_PAIRS:
            survival, steps = partial(self.stretched, stretch, upper=upper), len(table.time) ** 2 // 10 + 1
            return [life_by_search(survival, table.end, share, steps) for share in shares_failed]
        time, fall = self._stretched_steps(stretch, upper)
        order = time.argsort()
        places = fall[order].cumsum().searchsorted(np.array(shares_failed) - _SLACK)
        lives = [float(time[order[place]]) if place < len(order) else np.inf for place in places.tolist()]
        return [_settled(life.__le__, table.end) if life <= table.end else None for life in lives]

    def _stretched_steps(self, stretch: float, upper: bool) -> tuple[Floats, Floats]:
        """When `fisher_kanarek` falls, and how far, in no order.

        It falls at each failure of the cause, and where the stretched age of an item that was ended reaches one.
        """
        table, own, other = self.table, self.hazard > 0, self.removed > 0
        age, ended = table.time[own] / (1 + 1e-12), table.time[other, None]
        left = np.concatenate(([1], self.kaplan_meier[own], [0]))
        # For the lower limit, all that is left fails just beyond the longest time seen.
        reached = np.append(age, np.inf if upper else table.end * (1 + 1e-12))
        later, fall = reached > ended, self._removed_per_survivor[other, None] * (left[:-1] - left[1:])
        return (
            np.concatenate((age, (ended + (reached - ended) / stretch)[later])),
            np.concatenate(((table.before * self.hazard)[own], fall[later])),
        )

    def _outlasting(self, stretch: float, time: float, upper: bool) -> Floats:
        """The share that another cause had ended, and that would have lasted to this time."""
        times = self.table.time
        gone = times[: times.searchsorted(time * (1 + 1e-12), side="right")]
        # Reversed, the ages usually rise, which is the order in which they are quickest to find.
        age = (gone + stretch * np.maximum(time - gone, 0))[::-1]
        lasts = self.kaplan_meier.take(times.searchsorted(age * (1 + 1e-12), side="right")[::-1] - 1, axis=-1)
        if not upper and max(stretch, 1) * time > self.table.end:
            lasts *= age[::-1] <= self.table.end * (1 + 1e-12)
        return np.vecdot(self._removed_per_survivor[..., : len(gone)], lasts)

    @cached_property
    def _removed_per_survivor(self) -> Floats:
        return quotient(self.removed, self.kaplan_meier, ROUNDING)


def with_limits(time: Floats, survival: Floats, se: Floats) -> Curve:
    """Limits that stay within 0 and 1. A value of 0 or 1 has none, and they are NaN."""
    least, most = probability_limits(1 - survival, se)
    edge = np.where((survival > _SLACK) & (survival < 1 - _SLACK), 0, np.nan)
    return Curve(time, survival, se + edge, 1 - most + edge, 1 - least + edge)


def lives_at(curves: Curve, shares_failed: list[float]) -> list[list[Interval | None]]:
    """The quantiles of each survival curve (a row each) at these shares failed, or None where it stays above."""
    parts = np.array(
        [np.atleast_2d(part) for part in (curves.value, np.fmin(curves.lower, curves.value), curves.upper)]
    )
    reached = parts[:, :, None] <= 1 - np.array(shares_failed)[:, None] + _SLACK
    # A last column stands for never.
    first = np.concatenate([reached, np.ones((*reached.shape[:-1], 1), dtype=bool)], axis=-1).argmax(axis=-1)
    times = np.append(curves.time, np.inf)[first].transpose(1, 2, 0).tolist()

    def life(value: float, *limits: float) -> Interval | None:
        return Interval(value, None, *(None if end == np.inf else end for end in limits)) if value < np.inf else None

    return [[life(*each) for each in row] for row in times]


def life_by_search(survival: Callable[[float], float], end: float, share_failed: float, steps: int) -> Interval | None:
    """A quantile of a `survival` function that falls in about this many `steps`, by root-finding. No limits."""
    before, after, level = 0.0, end, 1 - share_failed + _SLACK

    @cache
    def excess(time: float) -> float:
        nonlocal before, after
        above = survival(time) - level
        before, after = (max(before, time), after) if above > 0 else (before, min(after, time))
        return above

    if excess(end) > 0:
        return None
    if excess(0.0) <= 0:
        return Interval(0.0)
    scipy.optimize.brentq(excess, 0.0, end, xtol=end * max(1 / steps, 1e-9), maxiter=200)
    # Bisection settles the digits, and reads the curve only where the answer is not yet known.
    return _settled(lambda time: time >= after or (time > before and excess(time) <= 0), end)


def _settled(reached: Callable[[float], bool], end: float) -> Interval:
    """The first time that is `reached`, to six digits."""
    if reached(0.0):
        return Interval(0.0)
    early, late = 0.0, end
    while late - early > 1e-7 * late:
        middle = (early + late) / 2
        early, late = (early, middle) if reached(middle) else (middle, late)
    return Interval(float(f"{late:.6g}"))
