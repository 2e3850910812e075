"""Age replacement: renew an item when it fails or reaches the age T, whichever comes first.

By the renewal-reward theorem, the cost rate is (planned * S(T) + failure * F(T)) / (the integral of S up to T).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate

#: A cumulative hazard at the given ages. One that stands for many draws has a row for each.
Hazard = Callable[[Floats], Floats]

#: Ages are searched until the cumulative hazard reaches this, when fewer than one item in 10^13 is left.
_SPENT = 30.0
#: A smaller saving than this is rounding error.
_NO_SAVING = 1e-7
_SCOUTS = 60
_FINE, _COARSE = 3000, 120


@dataclass(frozen=True)
class Costs:
    """The whole cost of one piece of planned work, and of one failure."""

    planned: float
    failure: float

    def __post_init__(self) -> None:
        if not (0 < self.planned < np.inf and 0 < self.failure < np.inf):
            raise ValueError("both costs must be positive and finite")


@dataclass(frozen=True)
class Life:
    """A distribution of lives. With a `tick`, a life lasts a whole number of ticks and so does a planned age."""

    hazard: Hazard
    #: Any age within some powers of ten of a usual life, from which searches start.
    typical: float
    tick: float = 0.0

    def ages(self, costs: Costs, n: int) -> Floats:
        """From well before any age that could be best until no item is left, evenly in the log of the hazard."""
        levels = np.geomspace(1e-4 * min(costs.planned / costs.failure, 1), _SPENT, _COARSE)
        low, high = np.full(_COARSE, -60.0), np.full(_COARSE, 60.0)
        for _ in range(26):
            middle = (low + high) / 2
            early = self.hazard(self.typical * np.exp(middle)) < levels
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        ages = self.typical * np.exp(np.interp(np.linspace(0, _COARSE - 1, n), np.arange(_COARSE), high))
        return self.on_clock(np.r_[ages, np.geomspace(ages[0], ages[-1], n // 4)])

    def on_clock(self, ages: Floats) -> Floats:
        return np.unique(np.maximum(np.round(ages / self.tick), 1) * self.tick if self.tick else ages)


@dataclass(frozen=True)
class Policy:
    """The cheapest age, which is infinite where none beats running to failure, and the cost of each."""

    age: float
    cost_rate: float
    run_to_failure: float

    @property
    def saving(self) -> float:
        return 1 - self.cost_rate / self.run_to_failure


@dataclass(frozen=True)
class Advice:
    """A best age with its sampling error. The cost and the saving are those of keeping to the age advised."""

    age: Interval
    cost_rate: Interval
    #: The cost rate with no planned work, and the share of it that is saved.
    baseline: Interval
    saving: Interval
    #: With the confidence in force, the advice costs no more than this share above the true best.
    excess_cost: float


def _rates(hazard: Floats, ages: Floats, tick: float, costs: Costs) -> tuple[Floats, Floats]:
    """The cost rate at each age and with no planned work. Between ages, and after the last, the hazard is level."""
    hazard = np.minimum(hazard, 600)
    rise, width = np.maximum(np.diff(hazard, prepend=0), 1e-100), np.diff(ages, prepend=0)
    survival = np.exp(-hazard)
    # The mean life that each stretch's hazard would give if it held for ever.
    mean = -tick / np.expm1(-rise * tick / width) if tick else width / rise
    failing = np.exp(rise - hazard) * -np.expm1(-rise)
    served = np.cumsum(failing * mean, axis=-1)
    spent = costs.planned * survival + costs.failure * np.cumsum(failing, axis=-1)
    return spent / served, costs.failure / (served[..., -1] + survival[..., -1] * mean[..., -1])


def cost_rate(life: Life, costs: Costs, at: Floats, hazard: Hazard | None = None) -> Floats:
    """The long-run cost in each unit of time of replacing at each of these positive ages.

    A `hazard` that stands for the draws of `life` gives a row for each.
    """
    drawn = hazard is not None and hazard is not life.hazard
    ages = life.on_clock(np.r_[life.ages(costs, _COARSE if drawn else _FINE), at])
    rates = _rates((hazard or life.hazard)(ages), ages, life.tick, costs)[0]
    return rates[:, np.abs(ages - at[:, None]).argmin(axis=1)] if drawn else np.interp(at, ages, rates)


def best_age(life: Life, costs: Costs) -> Policy:
    """The lowest point of the whole cost curve, so the hazard may have any form."""
    ages = life.ages(costs, _FINE)
    rates, unplanned = _rates(life.hazard(ages), ages, life.tick, costs)
    best = int(rates.argmin())
    if best == len(ages) - 1 or rates[best] > unplanned * (1 - _NO_SAVING):
        return Policy(np.inf, float(unplanned), float(unplanned))
    near = np.linspace(ages[max(best - 1, 0)], ages[best + 1], 1002)[1:-1]
    ages = life.on_clock(np.r_[ages[:best], near, ages[best + 1 :]])
    rates = _rates(life.hazard(ages), ages, life.tick, costs)[0]
    return Policy(float(ages[rates.argmin()]), float(rates.min()), float(unplanned))


def age_replacement(life: Life, drawn: Hazard, costs: Costs) -> Advice:
    """The best age for `life`, with limits from `drawn`, the hazards that sampling error allows."""
    policy = best_age(life, costs)
    if np.isinf(policy.age):
        raise NoEstimate("no age is cheaper than running to failure")

    def each_draw(ages: Floats, most: int | None) -> tuple[Floats, Floats, Floats]:
        rates, unplanned = _rates(drawn(ages)[:most], ages, life.tick, costs)
        pays = (rates.min(axis=1) < unplanned * (1 - _NO_SAVING)) & (rates.argmin(axis=1) < len(ages) - 1)
        return np.where(pays, ages[rates.argmin(axis=1)], np.inf), rates, unplanned

    ages = life.on_clock(np.r_[life.ages(costs, _COARSE), policy.age])
    # A few draws show where more ages are needed, which matters when their best ones lie close together.
    first = np.minimum(each_draw(ages, _SCOUTS)[0], 20 * policy.age)
    low, high = min(first.min(), policy.age), max(first.max(), policy.age)
    ages = life.on_clock(np.r_[ages, np.geomspace(low / 1.08, high * 1.08, 80)])
    best, rates, unplanned = each_draw(ages, None)
    followed = rates[:, np.abs(ages - policy.age).argmin()]
    return Advice(
        spread(policy.age, best),
        spread(policy.cost_rate, followed),
        spread(policy.run_to_failure, unplanned),
        spread(policy.saving, 1 - followed / unplanned),
        float(np.quantile(followed / np.minimum(rates.min(axis=1), unplanned), current_level().confidence)) - 1,
    )


def unplanned_rates(life: Life, drawn: Hazard, costs: Costs) -> tuple[float, Floats]:
    """The cost rate with no planned work, which is a failure's cost over the mean life; and that under each draw."""
    fine, coarse = life.ages(costs, _FINE), life.ages(costs, _COARSE)
    value = float(_rates(life.hazard(fine), fine, life.tick, costs)[1])
    return value, _rates(drawn(coarse), coarse, life.tick, costs)[1]


def spread(value: float, draws: Floats) -> Interval:
    """The percentile interval of the draws, stretched to hold `value`. An infinite upper limit is None."""
    lower, upper = np.quantile(draws, current_level().shares, method="closest_observation").tolist()
    return Interval(value, None, min(lower, value), max(upper, value) if np.isfinite(upper) else None)
