"""A sample of lives as the log ages at which a likelihood needs the hazard."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, renumbered
from sojourn.stats.lifetimes import Lifetimes, PowerSums
from sojourn.stats.parametric.families import LOG_ZERO, floored_log


class Ages(NamedTuple):
    """Log ages, with the number of items at each and the row of the sample that it comes from."""

    x: Floats
    weight: Floats
    row: Ints | None = None


NO_AGES = Ages(np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))
_NO_INTERVALS = NO_AGES._replace(x=np.zeros((2, 0)))


@dataclass(frozen=True)
class LogLives:
    """Each kind of censoring and truncation is a case of three terms of the log-likelihood, with H the cumulative
    hazard and h the hazard:

    - `lasted`: -H at an age that was reached. An age at entry has a negative weight.
    - `exact`: log h at the age of a failure, which is among `lasted` too.
    - `between`: log(exp(-H(low)) - exp(-H(high))) for a failure between two ages. Its `x` has a row for each.
    """

    lasted: Ages
    exact: Ages = NO_AGES
    between: Ages = _NO_INTERVALS
    #: Exact failures that may be of other causes, and the log of those causes' hazard then, as `log_hazard` gives it.
    masked: Ages = NO_AGES
    log_others: Floats | None = None

    @classmethod
    def of(cls, lives: Lifetimes, masked: Flags | None = None, log_others: Floats | None = None) -> "LogLives":
        """`masked` flags the failures that `log_others` has an entry for."""
        x, count, low = floored_log(lives.time), lives.count, lives.low
        between = low < lives.time
        exact = lives.failed & ~between if masked is None else lives.failed & ~between & ~masked
        watched = lives.time > lives.entry
        lasted, late, rows = (
            np.flatnonzero(watched & ~between),
            np.flatnonzero(watched & (lives.entry > 0)),
            between.nonzero()[0],
        )

        def of_rows(chosen: Ints) -> Ages:
            return Ages(x[chosen], count[chosen], chosen)

        return cls(
            Ages(
                np.concatenate((x[lasted], np.log(lives.entry[late]))),
                np.concatenate((count[lasted], -count[late])),
                np.concatenate((lasted, late)),
            ),
            of_rows(exact.nonzero()[0]),
            Ages(np.array([floored_log(low[rows]), x[rows]]), count[rows], rows),
            NO_AGES if masked is None else of_rows(masked.nonzero()[0]),
            log_others,
        )

    @cached_property
    def sums(self) -> PowerSums:
        """Of the ages that were reached."""
        top = float(self.lasted.x.max(initial=LOG_ZERO))
        return PowerSums(self.lasted.x - top, self.lasted.weight, top)

    @cached_property
    def of_exact(self) -> tuple[float, float]:
        """The number of exact failures, and the sum of their log ages."""
        return float(self.exact.weight.sum()), float(self.exact.weight @ self.exact.x)

    @cached_property
    def failures(self) -> float:
        return self.of_exact[0] + float(self.between.weight.sum() + self.masked.weight.sum())

    @property
    def size(self) -> int:
        return sum(len(each.weight) for each in (self.lasted, self.exact, self.between, self.masked))

    @cached_property
    def pivot(self) -> float:
        """The mean log age of the failures, where the level of the hazard is best known."""
        summed = self.of_exact[1] + self.masked.weight @ self.masked.x
        if len(self.between.weight):
            summed += self.between.weight @ (np.logaddexp(*self.between.x) - np.log(2))
        return float(summed) / self.failures

    def pooled(self, most: int) -> "LogLives":
        """With near ages taken together in about `most` bands, so that a search costs the same at any size.

        A band has the mean of its log ages, which leaves an error of the second order in its width.
        """
        if self.size <= most:
            return self
        entered = self.lasted.weight < 0
        lasted = [_pooled(self.lasted.x[None, rows], self.lasted.weight[rows], most) for rows in (~entered, entered)]
        exact, between = _pooled(self.exact.x[None], self.exact.weight, most), self.between
        others = np.zeros(0) if self.log_others is None else self.log_others
        masked = _pooled(self.masked.x[None], self.masked.weight, most, others)
        return LogLives(
            Ages(np.r_[lasted[0].x[0], lasted[1].x[0]], np.r_[lasted[0].weight, lasted[1].weight]),
            Ages(exact.x[0], exact.weight),
            _pooled_intervals(between, most) if len(between.weight) else between,
            Ages(masked.x[0], masked.weight),
            masked.x[1],
        )


def _pooled(x: Floats, weight: Floats, bands: int, *more: Floats) -> Ages:
    """Pool by every row of `x`. The result has the mean of each, and then of each of `more`."""
    if not len(weight):
        return Ages(np.array([*x, *more]), weight)
    cell = np.zeros(len(weight), dtype=np.int64)
    for row in x:
        # An age of 0 has a band of its own.
        least = row.min(where=row > LOG_ZERO, initial=row.max())
        band = np.maximum((row - least) / (row.max() - least or 1) * bands, -1)
        cell = cell * (bands + 2) + np.floor(band).astype(np.int64) + 1
    cell = renumbered(cell)[1]
    kept = (total := group_sums(cell, weight, 0)) != 0
    means = [group_sums(cell, weight * row, 0)[kept] / total[kept] for row in (*x, *more)]
    return Ages(np.array(means), total[kept])


def _pooled_intervals(between: Ages, most: int) -> Ages:
    """Inspections at a few ages lose nothing. Otherwise both ends are banded, more coarsely."""
    few = _pooled(between.x, between.weight, 100 * most)
    return few if len(few.weight) <= most else _pooled(between.x, between.weight, most // 4)
