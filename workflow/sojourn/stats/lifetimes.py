"""Censored and left-truncated lives with competing causes of failure, and their risk sets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, numbers, require
from sojourn.stats.caching import cache_of, cached_on_argument
from sojourn.stats.inference import NoEstimate

#: The colour of an event whose cause is masked. Known colours count from 0.
UNKNOWN = -1
#: Ages that differ by less than this share are one age, as 0.1 + 0.2 and 0.3 are.
TIE = 1e-10
NEEDS_EXACT_AGES = "it needs exact ages at failure, and these lives are known only to have ended between two ages"
_ROWS_AT_ONCE = 16_384


def new_ages(ordered: Floats) -> Flags:
    """Flags each of these sorted ages that is not tied with the one before it."""
    head = np.ones(len(ordered), dtype=bool)
    np.greater(ordered[1:], ordered[:-1] * (1 + TIE), out=head[1:])
    return head


@dataclass(frozen=True)
class Lifetimes:
    """A sample of lives, as R's `Surv` holds one. Each row stands for `count` items. Build it with `Lifetimes.of`.

    A life is watched from `entry`. It is right-censored at `time` unless it `failed`, and then it ended after
    `last_good` and by `time`: exactly if the two are equal, and left-censored if the first is 0.
    """

    time: Floats
    #: False for an item that was still working at `time`.
    failed: Flags
    #: The colour of a failure, or `UNKNOWN`. It means nothing for a censored item.
    cause: Ints
    #: The age at which the item came under observation.
    entry: Floats
    count: Floats
    #: None where every failure is exact. It means nothing for a censored item.
    last_good: Floats | None = None
    #: A row for each life and a column for each term of a regression.
    covariates: Floats | None = None

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        *,
        cause: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        last_good: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> "Lifetimes":
        """Check a sample of lives and build it. Each argument after `time` may be one value for all rows.

        Parameters
        ----------
        time : the age at failure or at censoring.
        failed : True or 1 for a failure, and False or 0 for a right-censored item. By default all failed.
        cause : each failure's cause, from 0 (the default), or -1 if it is masked. A censored item's is ignored.
        entry : the age at which observation began (left truncation), by default 0.
        count : the number of items that a row stands for, by default 1.
        last_good : for a failure that was found at `time`, the last age at which the item was known to work. 0 is
            left-censoring. By default, and where it is NaN, the failure came exactly at `time`.
        covariates : a table of numbers with a row for each life.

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
        lives = cls(time, failed == 1, np.where(coded, cause, 0).astype(np.int64), entry, count)
        if last_good is not None:
            low = numbers("last_good", last_good, len(time))
            low = np.where(lives.failed & ~np.isnan(low), low, time)
            require("last_good", low, (low >= 0) & (low <= time * (1 + TIE)), "from 0 to that row's time")
            lives = lives.ending_after(low)
        if covariates is not None:
            table = np.asarray(covariates, dtype=float)
            if table.ndim != 2 or len(table) != len(time) or not np.isfinite(table).all():
                raise ValueError(f"covariates must be a table of finite numbers with {len(time)} rows")
            lives = replace(lives, covariates=table)
        return lives

    @classmethod
    def joined(cls, samples: "Sequence[Lifetimes]") -> "Lifetimes":
        """Several samples as one, without covariates."""
        parts = ("time", "failed", "cause", "entry", "count")
        lives = cls(*(np.concatenate([getattr(each, part) for each in samples]) for part in parts))
        if any(each.last_good is not None for each in samples):
            return replace(lives, last_good=np.concatenate([each.low for each in samples]))
        return lives

    def ending_after(self, low: Floats) -> "Lifetimes":
        """The same, with each failure known only to have come after `low`, and after its entry."""
        low = np.maximum(low, self.entry)
        inexact = self.failed & (low * (1 + TIE) < self.time)
        return replace(self, last_good=np.where(inexact, low, self.time) if inexact.any() else None)

    def on_ticks(self, tick: float) -> "Lifetimes":
        """The same on a coarse clock: a failure came at some time in the tick that ends at its age."""
        entry = np.floor(self.entry / tick + 1e-6)
        time = np.where(self.failed, np.ceil(self.time / tick - 1e-6), np.floor(self.time / tick + 1e-6))
        time = np.maximum(time, entry + self.failed)
        lives = replace(self, time=time * tick, entry=entry * tick)
        return lives.ending_after(np.minimum((time - 1) * tick, self.time if self.exact else self.low))

    @property
    def low(self) -> Floats:
        """The age that each item is known to have reached."""
        return self.time if self.last_good is None else np.where(self.failed, self.last_good, self.time)

    @property
    @cached_on_argument
    def exact(self) -> bool:
        """Whether the age of every failure is known."""
        return self.last_good is None or not np.any(self.low < self.time)

    @property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @property
    def dead_on_arrival(self) -> Flags:
        return self.failed & (self.time == 0)

    def past_arrival(self) -> "Lifetimes":
        """The same with the items that were dead on arrival censored at 0, so that a fit describes the rest."""
        dead = self.dead_on_arrival
        return self.relabelled(failed=self.failed & ~dead) if dead.any() else self

    def at_midpoints(self) -> "Lifetimes":
        """With each failure put in the middle of its interval. That is biased, and serves only to start a search."""
        return self if self.exact else replace(self, time=(self.low + self.time) / 2, last_good=None)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def n(self) -> int:
        return round(self.count.sum())

    def where(self, kept: Flags | Ints) -> "Lifetimes":
        parts = (self.time, self.failed, self.cause, self.entry, self.count, self.last_good, self.covariates)
        return Lifetimes(*(None if part is None else part[kept] for part in parts))  # type: ignore[arg-type]

    def merged(self) -> tuple["Lifetimes", Ints]:
        """The same sample with like rows added up, and each row's place in it. There must be no covariates."""
        rows = np.c_[self.time, self.low, self.entry, (self.cause + 2) * self.failed]
        _, first, place = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        place = place.ravel()
        return replace(self.where(first), count=group_sums(place, self.count, 0)), place

    def relabelled(self, *, failed: Flags | None = None, cause: Ints | None = None) -> "Lifetimes":
        """The same items with other failure flags or causes. Cached results that still hold are shared."""
        ending = self.failed if failed is None else failed, self.cause if cause is None else cause
        lives = Lifetimes(self.time, *ending, self.entry, self.count, self.last_good, self.covariates)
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
        self._require_exact()
        order = self.time.argsort()
        ordered = self.time[order]
        head, fails = new_ages(ordered), self.failed[order]
        if tied := not head.all():
            ordered, fails = ordered[head], np.logical_or.reduceat(fails, np.flatnonzero(head))
        leaves, joins = np.empty(len(order), dtype=np.int64), np.zeros(len(order), dtype=np.int64)
        leaves[order] = fails.cumsum()[head.cumsum() - 1] if tied else fails.cumsum()
        failure_times = ordered.compress(fails)
        # An item that enters at 0 is at risk at 0 too, so that a failure on first use counts.
        late = np.flatnonzero(self.entry > 0)
        joins[late] = failure_times.searchsorted(self.entry[late] * (1 + TIE), side="right")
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
        self._require_exact()
        return LogAges(self)

    def _require_exact(self) -> None:
        if not self.exact:
            raise NoEstimate(NEEDS_EXACT_AGES)


class PowerSums:
    """Weighted sums of powers of ages, which are all that the Weibull likelihood needs of the time watched.

    `logs` are of the ages divided by the longest, so that no power overflows. An age at entry has a negative weight.
    """

    def __init__(self, logs: Floats, weights: Floats, log_longest: float) -> None:
        self._logs, self._sign, self.log_longest = logs, weights, log_longest
        self._moments: dict[float, tuple[float, float, float]] = {}

    def moments(self, power: float) -> tuple[float, float, float]:
        """The sum of time ** power - entry ** power, and the first two derivatives of its log in the power."""
        total, first, second = self.of_power(power)
        total = max(total, 1e-300)
        return total, (mean := first / total), second / total - mean * mean

    def of_power(self, power: float) -> tuple[float, float, float]:
        """That sum, and its own first two derivatives."""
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
            self._moments[power] = total, first, second
        return self._moments[power]


class LogAges(PowerSums):
    """The power sums of a sample of exact lives, with the log of each row's age."""

    def __init__(self, lives: Lifetimes) -> None:
        watched = lives.time > lives.entry
        rows = slice(None) if watched.all() else watched
        longest = float(lives.time[rows].max(initial=0)) or 1.0
        #: For each row. A time of 0, which callers give no weight, has 0.
        self.of_time = np.log(np.where(lives.time > 0, lives.time / longest, 1))
        self._count, logs, sign = lives.count, self.of_time[rows], lives.count[rows]
        if (late := watched & (lives.entry > 0)).any():
            logs, sign = np.append(logs, np.log(lives.entry[late] / longest)), np.append(sign, -lives.count[late])
        super().__init__(logs, sign, math.log(longest))

    def summed(self, share: Floats | Flags) -> tuple[float, float]:
        """The number of items, and the sum of their log times, where this share of each row counts."""
        weight = self._count * share
        return float(weight.sum()), float(weight @ self.of_time)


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
