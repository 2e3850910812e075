"""Score rankings that were made at earlier dates against the failures that followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.forecasting.prediction_intervals import CountPrediction

#: A list names this share of all. Of fewer than 200 it names ten, but no more than a fifth.
_SHARE_NAMED, _FEWEST_NAMED, _MOST_SHARE = 0.05, 10, 0.2
#: The upper edges of the bands in which chances are checked.
BANDS = (0.01, 0.05, 0.2, 0.5, 0.8, 1.0)
#: A band is off if its count lies in a tail this small, allowing for this relative error in the fleet's forecast.
_TAIL, _FLEET_ERROR = 0.001, 0.05


def how_many_named(candidates: int) -> int:
    return max(ceil(_SHARE_NAMED * candidates), min(_FEWEST_NAMED, ceil(_MOST_SHARE * candidates)))


def _among_the_top(score: Floats, named: int) -> Floats:
    """1 for each that is named and 0 for the rest. Those that tie for the last places share them."""
    last = np.partition(score, -named)[-named]
    tied = np.isclose(score, last, rtol=1e-9, atol=0)
    above = (score > last) & ~tied
    return np.asarray(above + tied * (named - above.sum()) / tied.sum())


@dataclass(frozen=True)
class Replay:
    """One list as it would have been made at `cut_off`. Arrays have an entry for each unit or part then in service."""

    cut_off: float
    horizon: float
    #: What it was ranked by, and its failures up to then.
    expected: Floats
    past: Floats
    #: Its chance of failing in as much of the horizon as it was then watched for, and its failures in that.
    chance: Floats
    actual: Floats

    @property
    def named(self) -> int:
        return how_many_named(len(self.actual))

    @cached_property
    def chosen(self) -> Floats:
        return _among_the_top(self.expected, self.named)

    @property
    def caught(self) -> float:
        """The failures that fell on those named."""
        return float(self.chosen @ self.actual)

    @property
    def caught_by_counts(self) -> float:
        return float(_among_the_top(self.past, self.named) @ self.actual)

    @property
    def caught_by_chance(self) -> float:
        return float(self.named * self.actual.mean())

    @property
    def variance_by_chance(self) -> float:
        """Of the failures caught, were the list drawn at random."""
        return float(np.sum((self.chosen - self.chosen.mean()) ** 2) * self.actual.var(ddof=1))


def p_value_against_chance(replays: Sequence[Replay]) -> float:
    """One-sided, from the gamma distribution with the mean and variance of lists that are drawn at random."""
    mean, variance = sum(r.caught_by_chance for r in replays), sum(r.variance_by_chance for r in replays)
    if variance < 1e-9:
        return 1.0
    caught = max(sum(r.caught for r in replays) - 0.5, 0)
    return float(scipy.special.gammaincc(mean**2 / variance, caught * mean / variance))


@dataclass(frozen=True)
class Band:
    """Those whose chance of failing lay in (low, high]: how many there were, were to fail, and did."""

    low: float
    high: float
    cases: int
    foretold: float
    failed: int
    off: bool


def calibration(replays: Sequence[Replay]) -> list[Band]:
    chance, failed = np.concatenate([r.chance for r in replays]), np.concatenate([r.actual > 0 for r in replays])
    band = np.searchsorted(BANDS[:-1], chance)
    cases, foretold, came, variance = (
        group_sums(band, each, len(BANDS)) for each in (None, chance, failed, chance * (1 - chance))
    )
    # Of failing and not failing, the rarer is counted, since its count is the skewed one.
    rarer, seen = np.where(2 * foretold < cases, [foretold, came], [cases - foretold, cases - came])
    count = CountPrediction(rarer, variance + (_FLEET_ERROR * rarer) ** 2, np.full(len(BANDS), 1e9))
    off = (seen < count.quantile(_TAIL)) | (seen > count.quantile(1 - _TAIL))
    return [
        Band((0, *BANDS)[k], BANDS[k], int(cases[k]), float(foretold[k]), int(came[k]), bool(off[k]))
        for k in np.flatnonzero(cases).tolist()
    ]
