"""A log's sojourns as truncated and interval-censored rows, which the likelihoods of the repair models take."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.parametric.families import floored_log

#: What a likelihood is of, where it is the density of every counted event's age.
EVENT_TIMES = "event times"
#: A model of three or four parameters is not fitted to fewer failures.
FEWEST_FAILURES = 10


@dataclass(frozen=True)
class LikelihoodIntervals:
    """One entry a sojourn, sorted by unit and age. Every time is in units of `span`.

    A sojourn is watched from `entry`, lasts beyond `low` and, if it `failed`, ends by `high`. These count
    from the age at which it was `renewed`. On an exact clock `entry` is 0 and `low` is `high`.
    """

    unit: Ints
    renewed: Floats
    entry: Floats
    low: Floats
    high: Floats
    failed: Flags
    #: False for a sojourn already under way when its window opened. It is `renewed` at that opening.
    whole: Flags
    #: The event that began it, as an index into the histories; -1 where there is none.
    opening: Ints
    span: float
    #: The clock's tick where failures are known only to the tick, and otherwise 0.
    tick: float
    #: What a likelihood of the whole sojourns is of. AICs can be compared only where this is the same.
    kind: str

    @classmethod
    def of(cls, histories: Histories, preventive: Flags | None = None) -> "LikelihoodIntervals":
        """`preventive` flags the events that end a sojourn without being failures."""
        data, span = histories.all_sojourns, float(histories.operating.end.max())
        if not len(data):
            raise NoEstimate("no unit was watched for any length of time")
        failed = data.ended if preventive is None else np.r_[~preventive, False][data.closing]
        tick = histories.resolution if histories.merged and is_coarse(histories) else 0.0
        # An event is put in the middle of its tick. What else that tick held was merged, so is not watched.
        lead = np.where(data.opening >= 0, tick / 2, 0.0)
        renewed = data.begin - lead
        earliest = np.zeros(histories.n_units)
        np.minimum.at(earliest, data.unit, renewed)
        high = lead + data.length
        low = np.maximum(high - tick * failed, lead)

        what = "event" if preventive is None else "failure"
        kind = f"ticks with {'an' if preventive is None else 'a'} {what}" if tick else f"{what} times"
        kind += ", with ties spread" if spread_ties(histories) else ""
        kind += "" if data.whole.all() else ", after each unit's first event"
        times = (part / span for part in (renewed - earliest[data.unit], lead, low, high))
        return cls(data.unit, *times, failed, data.whole, data.opening, span, tick / span, kind)  # type: ignore[call-arg, arg-type]

    @cached_property
    def n(self) -> int:
        return int(np.count_nonzero(self.failed))

    @cached_property
    def failures(self) -> Floats:
        return self.failed.astype(float)

    @cached_property
    def since(self) -> Floats:
        """The times that a likelihood needs, a row for each: `entry`, on ticks `low`, and `high`."""
        return np.array([self.entry, self.low, self.high] if self.tick else [self.entry, self.high])

    @cached_property
    def since_new(self) -> Floats:
        """`since`, without the row for `entry` if that is always 0, for a clock that restarts with each sojourn."""
        return self.since if self.tick or self.entry.any() else self.high[None]

    @cached_property
    def log_ages(self) -> tuple[Floats, Floats]:
        return self.log_ages_at(self.since_new)

    def log_ages_at(self, since: Floats) -> tuple[Floats, Floats]:
        """The log of the age, and the log of its ratio to the age at renewal."""
        ratio = np.divide(since, self.renewed, out=np.full(since.shape, np.inf), where=self.renewed > 0)
        return floored_log(self.renewed + since), np.log1p(ratio, out=ratio)

    @cached_property
    def failure_ages(self) -> tuple[float, float]:
        """The sum of the ages at failure, and the sum of their logs."""
        ages = (self.renewed + self.high)[self.failed]
        return float(ages.sum()), float(np.log(ages).sum())

    def where(self, kept: Flags | Ints | slice) -> "LikelihoodIntervals":
        names = ("unit", "renewed", "entry", "low", "high", "failed", "whole", "opening")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def seen_whole(self) -> "LikelihoodIntervals":
        """The sojourns whose beginning was observed. Raises NoEstimate if they are too few, or too alike, to fit."""
        return self._seen_whole or self

    @cached_property
    def _seen_whole(self) -> "LikelihoodIntervals | None":
        """None for these very sojourns, since a reference to themselves would keep them in memory."""
        data = self if self.whole.all() else self.where(self.whole)
        if data.n < FEWEST_FAILURES:
            raise NoEstimate(
                f"too few failures end a stay that was seen from its beginning: {data.n}, "
                f"where the model needs {FEWEST_FAILURES}"
            )
        lengths = (data.high - data.entry)[data.failed]
        if np.ptp(lengths) <= 1e-9 * lengths.max():
            raise NoEstimate("no estimate exists: every failure came after the same length of time")
        return None if data is self else data


def is_coarse(histories: Histories) -> bool:
    """Whether rounding to the clock's tick could move a Weibull shape by half its standard error or so."""
    ticks = histories.complete_sojourns.length / (histories.resolution or np.inf)
    if not histories.resolution or not len(ticks):
        return False
    if np.count_nonzero(ticks < 1.5) > max(2, np.sqrt(len(ticks)) / 4):
        return True
    return bool(2 * np.count_nonzero(ticks < 10.5) >= len(ticks) and np.median(ticks) < 10.5)


def spread_ties(histories: Histories) -> int:
    """The number of events tied with an earlier one of their unit, whose gaps come from spreading the tie."""
    counted = histories.counted
    return int(np.sum(~run_starts(histories.unit[counted], histories.operating.time[counted])))
