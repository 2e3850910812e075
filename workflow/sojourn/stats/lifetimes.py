"""Right-censored, left-truncated lives with competing causes of failure, and their risk sets."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, numbers, require, run_starts
from sojourn.stats.caching import cache_of, cached_on_argument

#: The colour of an event whose cause is masked. Known colours count from 0.
UNKNOWN = -1
_ROWS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Lifetimes:
    """A sample of lives, as R's `Surv` holds one. Each row stands for `count` items. Build it with `Lifetimes.of`."""

    time: Floats
    #: False for an item that was still working at `time`.
    failed: Flags
    #: The colour of a failure, or `UNKNOWN`. It means nothing for a censored item.
    cause: Ints
    #: The age at which the item came under observation.
    entry: Floats
    count: Floats

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        cause: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> "Lifetimes":
        """Check a sample of lives and build it. Each argument after `time` may be one value for all rows.

        Parameters
        ----------
        time : the age at failure or at censoring.
        failed : True or 1 for a failure, and False or 0 for a right-censored item. By default all failed.
        cause : each failure's cause, from 0 (the default), or -1 if it is masked. A censored item's is ignored.
        entry : the age at which observation began (left truncation), by default 0.
        count : the number of items that a row stands for, by default 1.

        Raises
        ------
        ValueError : for NaN, a value out of its range, flags given as text or arrays of unlike lengths.
        """
        flags = np.asarray(failed)
        if flags.dtype.kind in "USO" and any(isinstance(flag, str | bytes) for flag in flags.flat):
            raise ValueError("failed must be 0 or 1, or False or True, and not text")
        time = numbers("time", time)
        given = {"failed": (failed, 1), "cause": (cause, 0), "entry": (entry, 0), "count": (count, 1)}
        failed, cause, entry, count = (
            numbers(name, default if part is None else part, len(time)) for name, (part, default) in given.items()
        )
        for name, values in (("time", time), ("count", count)):
            require(name, values, (values >= 0) & (values < np.inf), "finite, and 0 or more")
        require("entry", entry, (entry >= 0) & (entry <= time), "from 0 to that row's time")
        require("failed", failed, (failed == 0) | (failed == 1), "0 or 1, or False or True")
        coded = (cause == np.floor(cause)) & (cause >= UNKNOWN) & (cause < 2**63)
        require("cause", cause, coded | (failed == 0), "a whole number from 0, or -1 if it is masked")
        return cls(time, failed == 1, np.where(coded, cause, 0).astype(np.int64), entry, count)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def n(self) -> int:
        return round(self.count.sum())

    def where(self, kept: Flags) -> "Lifetimes":
        parts = (self.time, self.failed, self.cause, self.entry, self.count)
        return Lifetimes(*(part[kept] for part in parts))  # type: ignore[arg-type]

    def relabelled(self, *, failed: Flags | None = None, cause: Ints | None = None) -> "Lifetimes":
        """The same items with other failure flags or causes. Cached results that still hold are shared."""
        ending = self.failed if failed is None else failed, self.cause if cause is None else cause
        lives = Lifetimes(self.time, *ending, self.entry, self.count)
        shared = ("log_ages", "risk_sets", "decrements") if failed is None else ("log_ages",)
        known = cache_of(self)
        cache_of(lives).update({key: known[key] for name in shared if (key := f"Lifetimes.{name}") in known})
        return lives

    def of_one_cause(self) -> "Lifetimes":
        """With every failure put down to cause 0."""
        return self.relabelled(cause=np.zeros(len(self), dtype=np.int64)) if self.cause.any() else self

    @property
    @cached_on_argument
    def risk_sets(self) -> "RiskSets":
        order = self.time.argsort()
        ordered = self.time[order]
        head, fails = run_starts(ordered), self.failed[order]
        if tied := not head.all():
            ordered, fails = ordered[head], np.logical_or.reduceat(fails, np.flatnonzero(head))
        leaves, joins = np.empty(len(order), dtype=np.int64), np.zeros(len(order), dtype=np.int64)
        leaves[order] = fails.cumsum()[head.cumsum() - 1] if tied else fails.cumsum()
        failure_times = ordered.compress(fails)
        # An item that enters at 0 is at risk at 0 too, so that a failure on first use counts.
        late = np.flatnonzero(self.entry > 0)
        joins[late] = failure_times.searchsorted(self.entry[late], side="right")
        return RiskSets(failure_times, joins, leaves)

    @property
    @cached_on_argument
    def decrements(self) -> tuple[Floats, Floats, Floats]:
        """At each failure time: the number at risk, the all-cause hazard, and Kaplan-Meier survival just before."""
        sets = self.risk_sets
        at_risk = sets.at_risk(self.count)
        hazard = sets.failures(self.count * self.failed) / np.where(at_risk > 1e-9, at_risk, np.inf)
        return at_risk, hazard, np.append(1.0, 1 - hazard).cumprod()[:-1]

    @property
    @cached_on_argument
    def log_ages(self) -> "LogAges":
        return LogAges(self)


class LogAges:
    """The sums that Weibull likelihoods need. Ages are divided by the longest, so that no power overflows."""

    def __init__(self, lives: Lifetimes) -> None:
        watched = lives.time > lives.entry
        rows = slice(None) if watched.all() else watched
        longest = float(lives.time[rows].max(initial=0)) or 1.0
        self.log_longest = math.log(longest)
        #: For each row. A time of 0, which callers give no weight, has 0.
        self.of_time = np.log(np.where(lives.time > 0, lives.time / longest, 1))
        self._count, self._logs, self._sign = lives.count, self.of_time[rows], lives.count[rows]
        if (late := watched & (lives.entry > 0)).any():
            self._logs = np.append(self._logs, np.log(lives.entry[late] / longest))
            self._sign = np.append(self._sign, -lives.count[late])
        self._moments: dict[float, tuple[float, float, float]] = {}

    def summed(self, share: Floats | Flags) -> tuple[float, float]:
        """The number of items, and the sum of their log times, where this share of each row counts."""
        weight = self._count * share
        return float(weight.sum()), float(weight @ self.of_time)

    def moments(self, power: float) -> tuple[float, float, float]:
        """The sum of time ** power - entry ** power, and the first two derivatives of its log in the power."""
        if power not in self._moments:
            total = first = second = 0.0
            for start in range(0, len(self._logs), _ROWS_AT_ONCE):
                logs, sign = self._logs[start : start + _ROWS_AT_ONCE], self._sign[start : start + _ROWS_AT_ONCE]
                weight = np.exp(power * logs)
                total += float(weight @ sign)
                weight *= logs
                first += float(weight @ sign)
                weight *= logs
                second += float(weight @ sign)
            total = max(total, 1e-300)
            mean = first / total
            self._moments[power] = total, mean, second / total - mean * mean
        return self._moments[power]


@dataclass(frozen=True)
class RiskSets:
    """The distinct failure times, and the range of them [joins, leaves) at which each row is at risk.

    A row censored at a failure time is at risk at that time.
    """

    time: Floats
    joins: Ints
    leaves: Ints

    def at_risk(self, count: Floats) -> Floats:
        size = len(self.time) + 1
        return np.cumsum(group_sums(self.joins, count, size) - group_sums(self.leaves, count, size))[:-1]

    def failures(self, count: Floats) -> Floats:
        """The sum of `count` at each failure time. It must be 0 for rows that did not fail of the cause in question."""
        return group_sums(self.leaves, count, len(self.time) + 1)[1:]
