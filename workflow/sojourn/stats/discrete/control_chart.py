"""Alghamdi's failure-rate control chart, in its four forms."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.discrete.failure_rate import rate_moments
from sojourn.stats.discrete.life_table import DiscreteLifeTable
from sojourn.stats.inference import NoEstimate

#: The thesis rejects a constant rate where more than this share of the points signal.
MOST_SIGNALS = 0.05
_FACTORS = np.arange(1, 10) / 10


@dataclass(frozen=True)
class ControlLimits:
    """Two standard deviations either side of the mean, for each row of a life table; NaN where there are none."""

    mean: Floats
    sd: Floats

    @property
    def lower(self) -> Floats:
        return np.maximum(self.mean - 2 * self.sd, 0.0)

    @property
    def upper(self) -> Floats:
        return np.minimum(self.mean + 2 * self.sd, 1.0)

    def signals(self, rate: Floats) -> Flags:
        """For each row that has a rate and limits, whether the rate is on or outside them."""
        return ((rate <= self.lower) | (rate >= self.upper))[np.isfinite(rate + self.sd)]


def control_limits(table: DiscreteLifeTable, *, given_longest: bool) -> ControlLimits:
    """Given that something is at risk in each period, or else that the longest life is as long as it was.

    The thesis has no censoring. Here it lowers each item's chance of being at risk, as late entry raises it.
    """
    rate, n = table.pooled_rate, round(table.entrants.sum())
    require_variation(table)
    log_reaching = table.log_expected_at_risk(rate) - np.log(n)
    if not given_longest:
        return ControlLimits(*rate_moments(n, rate, log_reaching))
    require_one_start(table)
    mean, sd = rate_moments(n, rate, log_reaching[:-1], float(log_reaching[-1]))
    return ControlLimits(np.r_[mean, np.nan], np.r_[sd, np.nan])


def smoothed(table: DiscreteLifeTable) -> tuple[Floats, float]:
    """The exponentially smoothed rate, and the factor among 0.1, ..., 0.9 that keeps it closest to constant.

    Each value leans on the smoothed one before it, as in the thesis's Table 2.4, and not on the raw one.
    """
    rate = table.rate
    seen = np.flatnonzero(np.isfinite(rate))
    paths, level = np.full((len(rate), len(_FACTORS)), np.nan), rate[seen[0]]
    for row in seen:
        paths[row] = level = level + _FACTORS * (rate[row] - level)
    best = int(np.argmin(((paths[seen] - table.pooled_rate) ** 2).sum(axis=0)))
    return paths[:, best], float(_FACTORS[best])


def require_variation(table: DiscreteLifeTable) -> None:
    if np.count_nonzero(table.at_risk) < 2:
        raise NoEstimate("only one period was watched, so there are no rates to compare")
    if not 0 < table.pooled_rate < 1:
        raise NoEstimate("the failure rate is the same, 0 or 1, in every period watched")


def require_one_start(table: DiscreteLifeTable) -> None:
    if table.late_entry:
        raise NoEstimate("it needs every item to be watched from the same age")
