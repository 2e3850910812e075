"""Life tables of discrete lives, by period or by band of periods. No array is as long as the longest life."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes

#: A life table has a row for each period if nine lives in ten are no longer than this.
_LONGEST_UNGROUPED = 100
_GROUPS = 25
_MOST_ROWS = 2000


def require_counted(lives: Lifetimes) -> None:
    if np.any(lives.time % 1) or np.any(lives.entry % 1) or np.any(lives.time <= lives.entry):
        raise ValueError("lives and entries must be whole numbers, with each item at risk for at least one period")
    if not lives.count @ lives.failed:
        raise NoEstimate("nothing failed")


def geometric_rate(lives: Lifetimes) -> float:
    """Failures for each period at risk: the geometric distribution's maximum likelihood estimate."""
    return float(lives.count @ lives.failed / (lives.count @ (lives.time - lives.entry)))


def longest_of(lives: Lifetimes, share: float) -> float:
    """The least time by which this share of the items had failed or been censored."""
    return float(np.quantile(lives.time, share, weights=lives.count, method="inverted_cdf"))


@dataclass(frozen=True)
class DiscreteLifeTable:
    """A row for each `width` periods, of which the last is `period`."""

    period: Floats
    width: int
    failures: Floats
    #: An item that was watched for only part of a row, and survived it, counts as that part of an item.
    at_risk: Floats
    censored: Floats
    entrants: Floats
    #: Lives that run on beyond the last row. They are censored there.
    beyond: float

    @property
    def rate(self) -> Floats:
        """The empirical failure rate; NaN where nothing was at risk."""
        return np.minimum(self.failures / np.where(self.at_risk > 0, self.at_risk, np.nan), 1.0)

    @property
    def pooled_rate(self) -> float:
        return min(float(self.failures.sum() / self.at_risk.sum()), 1.0)

    @property
    def late_entry(self) -> bool:
        return bool(self.entrants[1:].any())

    def log_expected_at_risk(self, rate: float) -> Floats:
        """The log of the number expected at risk under a constant rate, with entry and censoring as observed."""
        survivors = np.cumsum(self.entrants - self.failures - self.censored) + self.censored
        with np.errstate(divide="ignore"):
            staying = np.log1p(-rate) + np.log1p(-self.censored / np.maximum(survivors, 1))
            expected = np.log(self.entrants)
        if not self.late_entry:
            return expected[0] + np.r_[0.0, np.cumsum(staying[:-1])]
        for row in range(1, len(expected)):
            expected[row] = np.logaddexp(expected[row], expected[row - 1] + staying[row - 1])
        return expected


def life_table(lives: Lifetimes) -> DiscreteLifeTable:
    """From the first period watched to the last. Long lives are grouped into equal runs of periods."""
    require_counted(lives)
    origin = lives.entry.min()
    usual = longest_of(lives, 0.9) - origin
    width = 1 if usual <= _LONGEST_UNGROUPED else _round_width(usual / _GROUPS)
    leaves, enters = (lives.time - origin) / width, (lives.entry - origin) / width
    size = int(min(np.ceil(leaves.max()), _MOST_ROWS))
    seen = enters < size
    leaves, enters, count = leaves[seen], enters[seen], lives.count[seen]
    failed = lives.failed[seen] & (leaves <= size)
    beyond = float(lives.count.sum() - count @ (leaves <= size))
    leaves = np.minimum(leaves, size)
    last, first = np.ceil(leaves).astype(np.int64) - 1, enters.astype(np.int64)

    failures, censored = group_sums(last, count * failed, size), group_sums(last, count * ~failed, size)
    entrants = group_sums(first, count, size)
    present = np.cumsum(entrants - failures - censored) + failures + censored
    unseen = group_sums(last, count * ~failed * (last + 1 - leaves), size)
    unseen += group_sums(first, count * (enters - first), size)
    at_risk = np.maximum(present - unseen, failures)
    period = origin + width * np.arange(1, size + 1)
    return DiscreteLifeTable(period, width, failures, at_risk, censored, entrants, beyond)


def _round_width(least: float) -> int:
    power = 10 ** int(np.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


@dataclass(frozen=True)
class PeriodBands:
    """Runs of periods from `first` to `last`, each with its failures and its periods at risk."""

    first: Floats
    last: Floats
    failures: Floats
    exposure: Floats

    @property
    def middle(self) -> Floats:
        return (self.first + self.last) / 2

    @property
    def rate(self) -> Floats:
        return self.failures / self.exposure


def period_bands(lives: Lifetimes, most: int, until: float = np.inf) -> PeriodBands:
    """Cut the ages up to `until` into at most this many bands, as near equal in exposure as whole periods allow."""
    require_counted(lives)
    lives = lives.where(lives.entry < until)
    lives = replace(lives, time=np.minimum(lives.time, until), failed=lives.failed & (lives.time <= until))
    knots = np.union1d(np.unique(lives.entry), lives.time)
    place = np.searchsorted(knots, np.concatenate((lives.entry, lives.time)))
    at_risk = np.cumsum(group_sums(place, np.r_[lives.count, -lives.count], len(knots)))[:-1]
    exposure = np.r_[0.0, np.cumsum(at_risk * np.diff(knots))]
    cuts = np.round(np.interp(exposure[-1] * np.arange(1, most) / most, exposure, knots))
    edges = np.unique(np.r_[knots[0], cuts, knots[-1]])
    within = np.round(np.diff(np.interp(edges, knots, exposure)))
    failures = group_sums(np.searchsorted(edges, lives.time) - 1, lives.count * lives.failed, len(within))
    kept = within > 0
    return PeriodBands(edges[:-1][kept] + 1, edges[1:][kept], failures[kept], np.maximum(within, failures)[kept])
