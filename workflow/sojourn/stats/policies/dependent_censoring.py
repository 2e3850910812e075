"""Age replacement under dependent censoring: planned work may remove the very items that were about to fail."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.competing_risks.net_survival import Risk
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.policies.age_replacement import Costs, Life, best_age, cost_rate
from sojourn.stats.survival.life_table import LifeTable

_CELLS = 2000
_TAUS_TRIED = 5
_MOST_LEFT = 0.1


@dataclass(frozen=True)
class Dependence:
    """Over a range of Kendall's tau. A best age is infinite where running to failure is cheapest."""

    earliest: float
    latest: float
    #: What keeping to the advised age saves, at the least and at the most.
    least_saving: float
    most_saving: float
    #: The most that it costs: in each unit of time, and above the best policy as a share.
    cost_rate: float
    excess_cost: float


def net_life(life: Life, lives: Lifetimes, removed: Flags, tau: float) -> Life:
    """The life that failure alone would give, if a Clayton copula joins it to the removal of the `removed` rows.

    `life` is what independence gives. Removal has its Kaplan-Meier curve, so it may come at set ages. Beyond the last
    failure of `lives` the data say nothing of dependence, and the hazard is that of `life`.
    """
    if abs(tau) < 1e-9 or not removed.any():
        return life
    last = float(lives.time[lives.failed].max())
    # Close to age 0 the cells shrink, so that they follow a steep hazard.
    ages = np.unique(np.r_[np.linspace(0, last, _CELLS + 1)[1:], np.geomspace(1e-6 * last, last, _CELLS // 2)[:-1]])
    ages = life.on_clock(ages)
    sets = replace(lives, failed=removed).risk_sets
    at_risk = sets.at_risk(lives.count)
    gone = np.minimum(sets.failures(lives.count * removed), at_risk - 0.5) / np.maximum(at_risk, 0.5)
    left = np.r_[0, np.cumsum(np.log1p(-np.maximum(gone, 0)))]
    left = left[np.searchsorted(sets.time, ages * (1 + 1e-12), side="right")]

    fails = -np.expm1(-np.diff(life.hazard(ages), prepend=0))
    shares = np.array([fails, (1 - fails) * -np.expm1(np.diff(left, prepend=0)), np.zeros(len(ages))])
    survival = Risk(LifeTable(ages, np.ones(len(ages)), shares, 0.0, last), 0).clayton(tau)
    net = np.r_[0, -np.log(np.maximum(survival, 1e-200))]
    reached = life.hazard(np.r_[0, ages])

    def hazard(at: Floats) -> Floats:
        plain = life.hazard(at)
        return np.interp(plain, reached, net) + np.maximum(plain - reached[-1], 0)

    return replace(life, hazard=hazard)


def under_dependence(
    life: Life, lives: Lifetimes, removed: Flags, taus: tuple[float, float], costs: Costs, advised: float
) -> Dependence:
    """The range of the best age and its saving as Kendall's tau spans `taus`. They need not be monotone in it."""
    ages, savings, rates, excesses = [], [], [], []
    for tau in np.unique(np.linspace(*taus, _TAUS_TRIED)):
        net = net_life(life, lives, removed, float(tau))
        best, followed = best_age(net, costs), float(cost_rate(net, costs, np.array([advised]))[0])
        ages.append(best.age)
        savings.append(1 - followed / best.run_to_failure)
        rates.append(followed)
        excesses.append(max(followed / best.cost_rate - 1, 0.0))
    return Dependence(min(ages), max(ages), min(savings), max(savings), max(rates), max(excesses))


def present_cost_rate(lives: Lifetimes, removed: Flags, costs: Costs) -> float:
    """What failures and the `removed` rows cost as things are. The few left at the greatest age are renewed then."""
    table = LifeTable.of(replace(lives, failed=lives.failed | removed, cause=removed.astype(np.int64)), 2)
    if table.start > 0 or table.survival[-1] > _MOST_LEFT:
        raise NoEstimate("too little of the lives was watched, from new to their end")
    failing = float(table.incidence(0)[-1])
    return (costs.failure * failing + costs.planned * (1 - failing)) / float(table.area(table.survival))
