"""What to expect of the items that are still running, allowing for the doubt in the fitted distribution."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import Family, floored_log
from sojourn.stats.survival.conditional import Conditional
from sojourn.stats.survival.weibull import WeibullCause

DRAWS = 1000
#: Under each draw, the chances are worked out at this many ages at most, and interpolated between them.
_MOST_AGES = 200


def weibull_draws(lives: Lifetimes, cause: WeibullCause) -> Floats:
    """From the conditional distribution, which suits a far forecast better than a normal one does."""
    return (cause.conditional or Conditional.of(lives, cause.share, cause.log_shape, cause.covariance[1, 1])).draws(
        DRAWS
    )


@dataclass(frozen=True)
class Survivors:
    """Items of these `ages`, with `count` of each. `draws` has rows of parameters that sampling error allows."""

    family: Family
    theta: Floats
    draws: Floats
    ages: Floats
    count: Floats
    horizon: float

    def _chances(self, ages: Floats, theta: Floats) -> Floats:
        now, then = (self.family.cumulative(floored_log(each), theta) for each in (ages, ages + self.horizon))
        # Far beyond its longest life an item is sure to fail, though the two hazards are both at their bound.
        return np.where(now > 1e50, 1.0, -np.expm1(np.minimum(now - then, 0)))

    @cached_property
    def chances(self) -> Floats:
        """Each item's chance of failing within the horizon, under the fit."""
        return self._chances(self.ages, self.theta)

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats, Floats]:
        """Some ages, the number of items that each stands for, and their chances under each draw."""
        knots = np.unique(self.ages)
        if len(knots) > _MOST_AGES:
            shares = np.linspace(0, 1, _MOST_AGES // 2)
            knots = np.unique(np.r_[np.quantile(knots, shares), knots[0] + np.ptp(knots) * shares])
        place = np.interp(self.ages, knots, np.arange(len(knots)))
        below, size = place.astype(np.int64), len(knots) + 1
        items = group_sums(below, self.count * (1 - place % 1), size) + group_sums(
            below + 1, self.count * (place % 1), size
        )
        return knots, items[:-1], self._chances(knots, self.draws.T[..., None])

    def chance_limits(self) -> tuple[Floats, Floats]:
        knots, _, chances = self._drawn
        tail = current_level().tail
        lower, upper = (np.interp(self.ages, knots, each) for each in np.quantile(chances, [tail, 1 - tail], axis=0))
        return np.minimum(lower, self.chances), np.maximum(upper, self.chances)

    def moments(self) -> Floats:
        """Under each draw: the sum of the items' chances, and that of their squares."""
        _, items, chances = self._drawn
        return np.array([chances @ items, chances**2 @ items])

    def remaining(self, failed: float) -> Floats:
        """The further time by which this share of the items of each age would fail. It is infinite if they never do."""
        x = floored_log(self.ages)
        wanted = self.family.cumulative(x, self.theta) - np.log1p(-failed)
        low, high = np.maximum(x, self.theta[0] - 100), np.maximum(x, self.theta[0]) + 100
        never = self.family.cumulative(high, self.theta) < wanted
        for _ in range(40):
            middle = (low + high) / 2
            early = self.family.cumulative(middle, self.theta) < wanted
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.where(never, np.inf, np.exp(np.minimum(high, 700)) - self.ages)


class Prediction:
    """The failures among several sets of survivors, whose draws are independent of each other's.

    Under one draw they are taken as the binomial with their mean and variance. The prediction is the mixture of those.
    """

    def __init__(self, sets: Sequence[Survivors]) -> None:
        self._expected = sum(float(each.chances @ each.count) for each in sets)
        self._items = round(sum(each.count.sum() for each in sets))
        mean, squares = np.sum([each.moments() for each in sets], axis=0)
        self._chance = quotient(squares, mean).clip(1e-12, 1 - 1e-12)
        self._trials = mean / self._chance

    def _at_most(self, failures: int) -> float:
        beyond = scipy.special.betainc(failures + 1, np.maximum(self._trials - failures, 1e-300), self._chance)
        return 1 - float(np.mean(np.where(self._trials > failures, beyond, 0)))

    def quantile(self, share: float) -> int:
        """The fewest failures that have this chance of not being exceeded."""
        return bisect_left(range(self._items), True, key=lambda failures: self._at_most(failures) >= share)

    def failures(self) -> Interval:
        """The number expected under the fit, with prediction limits."""
        expected, tail = self._expected, current_level().tail
        return Interval(expected, None, min(self.quantile(tail), expected), max(self.quantile(1 - tail), expected))
