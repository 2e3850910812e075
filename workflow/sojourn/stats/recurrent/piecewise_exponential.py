"""The piecewise-exponential model on two time scales: time since the last event, and calendar time or age."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, expand, group_sums, quotient, search, slices
from sojourn.stats.histories import Histories, Sojourns

_CELLS_AT_ONCE = 1 << 16


def _cuts(values: Floats, classes: int) -> Floats:
    """Cuts that share the values equally, each just above a value so that rounding splits no tie."""
    if not len(values):
        return np.zeros(0)
    ordered = np.sort(values)
    cuts = ordered[((len(values) - 1) * (np.arange(1, classes) / classes)).astype(np.int64)]
    cuts = cuts[Segments(cuts).first]
    return cuts[cuts < ordered[-1]] + 1e-9 * max(-ordered[0], ordered[-1])


@dataclass(frozen=True)
class PeriodEpisodes:
    """Some units' sojourns, cut by period alone. A part runs from gap class `lowest` through to `highest`."""

    sojourns: Sojourns
    #: An index into `sojourns`.
    sojourn: Ints
    period: Ints
    lowest: Ints
    highest: Ints
    #: The time in the lowest class, and in the highest if that is another.
    head: Floats
    tail: Floats
    event: Flags


class LexisSplit:
    """Splits sojourns, as R's `survSplit` does, into gap classes (of time since the last event) and periods.

    Only `events` count. A sojourn that was under way when its window opened has gap classes of its own, as the time
    since its last event is unknown. A sojourn spans half the classes on average, so sums never list its pieces.
    """

    def __init__(self, histories: Histories, events: Flags, *, calendar: bool, gap_classes: int, periods: int) -> None:
        sojourns = histories.all_sojourns
        self._histories, self._ends, self.calendar = histories, np.append(events, False), calendar
        self._cuts = _cuts((histories.time if calendar else histories.operating.time)[events], periods)
        self._slack = 1e-9 * (sojourns.begin + sojourns.length).max()
        lengths = sojourns.length[self._ends[sojourns.closing] & sojourns.whole] if gap_classes > 1 else np.zeros(0)
        self._edges = np.concatenate(([0], _cuts(lengths, gap_classes), [np.inf]))
        # No part passes right through the last class, which has no end.
        widths = np.append(self._edges[1:-1] - self._edges[:-2], 0)
        self._widths = widths if sojourns.whole.all() else np.concatenate((widths, widths))
        #: The numbers of gap classes and of periods.
        self.shape = (len(self._widths), len(self._cuts) + 1)
        self._batches = list(sojourns.in_batches())
        self._kept = [self.parts_of(sojourns)] if len(self._batches) == 1 else None

    def parts(self) -> Iterable[PeriodEpisodes]:
        """The sojourns split by period, for a few units at a time, in order."""
        return self._kept or map(self.parts_of, self._batches)

    def parts_of(self, sojourns: Sojourns) -> PeriodEpisodes:
        units, finish, n_cuts = Segments(sojourns.unit), sojourns.begin + sojourns.length, len(self._cuts)
        histories, present, ages = self._histories, sojourns.unit[units.first], self._cuts
        alike = not self.calendar or not (
            len(histories.stoppages) or histories.meter or np.ptp(histories.origin[present])
        )
        if self.calendar:
            present = present[:1] if alike else present
            ages = histories.age(present.repeat(n_cuts), np.tile(ages, len(present))) + self._slack
        if alike:
            earlier: Ints | int = 0
            first, past = ages.searchsorted(sojourns.begin, "right"), ages.searchsorted(finish)
        else:
            owner, earlier = present.repeat(n_cuts), units.each(np.arange(len(units)) * n_cuts)
            first = search(owner, ages, sojourns.unit, sojourns.begin, right=True)
            past = search(owner, ages, sojourns.unit, finish)

        many = np.maximum(past - first, 0) + 1
        (sojourn, nth), last = expand(many), many.cumsum() - 1
        high = np.append(ages, 0).take(first.take(sojourn) + nth) - sojourns.begin.take(sojourn)
        high[last] = sojourns.length
        low = np.empty(len(high))
        low[1:] = high[:-1]
        low[last - many + 1] = 0
        event = np.zeros(len(high), dtype=bool)
        event[last] = self._ends.take(sojourns.closing)

        lowest = self._edges.searchsorted(low, "right") - 1
        highest = np.maximum(self._edges.searchsorted(high) - 1, lowest)
        head = np.maximum(np.minimum(high, self._edges.take(lowest + 1)) - low, 0)
        tail = (high - self._edges.take(highest)) * (highest > lowest)
        if not sojourns.whole.all():
            unknown = (len(self._edges) - 1) * ~sojourns.whole.take(sojourn)
            lowest, highest = lowest + unknown, highest + unknown
        period = (first - earlier).take(sojourn) + nth
        return PeriodEpisodes(sojourns, sojourn, period, lowest, highest, head, tail, event)

    def _exposure(self, parts: PeriodEpisodes, owner: Ints | int, owners: int) -> Floats:
        gaps, periods = self.shape
        row, size = owner * gaps * periods + parts.period, owners * gaps * periods
        lowest, highest, passes = row + parts.lowest * periods, row + parts.highest * periods, parts.tail > 0
        table = group_sums(lowest, parts.head, size) + group_sums(highest, parts.tail, size)
        passing = np.bincount(lowest[passes] + periods, minlength=size) - np.bincount(highest[passes], minlength=size)
        whole = passing.reshape(owners, gaps, periods).cumsum(axis=1) * self._widths[:, None]
        return table.reshape(owners, gaps, periods) + whole

    def _events(self, parts: PeriodEpisodes) -> Floats:
        cell = (parts.highest * self.shape[1] + parts.period)[parts.event]
        return group_sums(cell, None, self.shape[0] * self.shape[1]).reshape(self.shape)

    @cached_property
    def pooled(self) -> tuple[Floats, Floats]:
        """The fleet's events and exposure, by gap class and period."""
        events, exposure = np.zeros((2, *self.shape))
        for parts in self.parts():
            events += self._events(parts)
            exposure += self._exposure(parts, 0, 1)[0]
        return events, exposure

    def by_unit(self) -> tuple[Floats, Floats, Floats]:
        """The events by gap class and period; the events by unit and period; and the exposure by all three."""
        n_units, periods = self._histories.n_units, self.shape[1]
        pooled, events, exposure = np.zeros(self.shape), np.zeros((n_units, periods)), np.zeros((n_units, *self.shape))
        for parts in self.parts():
            first, past = parts.sojourns.unit[0], parts.sojourns.unit[-1] + 1
            owner = parts.sojourns.unit.take(parts.sojourn) - first
            pooled += self._events(parts)
            cell = (owner * periods + parts.period)[parts.event]
            events[first:past] = group_sums(cell, None, (past - first) * periods).reshape(-1, periods)
            exposure[first:past] = self._exposure(parts, owner, past - first)
        return pooled, events, exposure

    def residuals(self, hazard: Floats) -> Floats:
        """Each sojourn's martingale residual: its event, less what this hazard expects of it."""
        each, periods = [], self.shape[1]
        through = np.cumsum(hazard * self._widths[:, None], axis=0)
        for parts in self.parts():
            lowest, highest = parts.lowest * periods + parts.period, parts.highest * periods + parts.period
            between = through.take(np.maximum(highest - periods, lowest)) - through.take(lowest)
            expected = parts.head * hazard.take(lowest) + between + parts.tail * hazard.take(highest)
            each.append(group_sums(parts.sojourn, parts.event - expected, 0))
        return np.concatenate(each)

    def pieces(self, parts: PeriodEpisodes) -> tuple[Ints, Ints, Floats]:
        """Split `parts` by gap class too. Gives each piece's index in `parts`, its gap class and its length."""
        many = parts.highest - parts.lowest + 1
        (part, nth), last = expand(many), many.cumsum() - 1
        length = self._widths.take(gap := parts.lowest.take(part) + nth)
        length[last] = parts.tail
        length[last - many + 1] = parts.head
        return part, gap, length


def fit_hazard(events: Floats, exposure: Floats, start: Floats | None = None, sweeps: int = 300) -> Floats:
    """The maximum-likelihood hazard[gap, period] = a[gap] b[period], by iterative proportional fitting."""
    hazard = np.ones(events.shape) if start is None else start.copy()
    by_gap, by_period = events.sum(axis=1), events.sum(axis=0)
    for _ in range(sweeps):
        hazard *= quotient(by_gap, (hazard * exposure).sum(axis=1))[:, None]
        fitted = (hazard * exposure).sum(axis=0)
        hazard *= quotient(by_period, fitted)
        if np.abs(fitted - by_period).max() < 1e-6:
            break
    return hazard


def fit_levels(pooled: Floats, by_unit: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """`fit_hazard` with a multiplier for each unit, from the events by gap class and period and those by unit."""
    by_gap, by_period, flat = pooled.sum(axis=1), pooled.sum(axis=0), exposure.reshape(len(by_unit), -1)
    level, of_period, weighted = np.ones(len(by_unit)), np.ones(len(by_period)), flat.sum(axis=0)
    some_units = slices(len(level), max(_CELLS_AT_ONCE // flat.shape[1], 1))
    for _ in range(500):
        table = weighted.reshape(pooled.shape)
        of_gap = quotient(by_gap, table @ of_period)
        of_period = quotient(by_period, of_gap @ table)
        hazard, before, weighted = of_gap[:, None] * of_period, level.copy(), np.zeros(flat.shape[1])
        # Both uses of some units' exposure are made while it is in the cache.
        for some in some_units:
            level[some] = quotient(by_unit[some], flat[some] @ hazard.ravel())
            weighted += level[some] @ flat[some]
        if np.abs(level - before).max() < 1e-6 * level.max():
            break
    return level, hazard


def information(expected: Floats) -> Floats:
    """The information on the hazard's log parameters, from expected events by gap class and period."""
    matrix, gaps = np.diag(np.append(expected.sum(axis=1), expected.sum(axis=0))), len(expected)
    matrix[:gaps, gaps:], matrix[gaps:, :gaps] = expected, expected.T
    return matrix


def generalised_inverse(matrix: Floats, scale: float) -> tuple[Floats, int]:
    """The pseudo-inverse and rank of a symmetric matrix, taking as zero what is tiny beside `scale`."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-8 * scale
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())
