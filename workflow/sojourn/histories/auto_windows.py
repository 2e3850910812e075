"""Each unit's window in a dated log where the spec leaves it to `auto`. Times here are seconds since 1970."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sojourn.histories.log_rows import Entries
from sojourn.histories.log_span import LogSpan
from sojourn.histories.ordering import by_owner_and_time
from sojourn.histories.tallies import Tally
from sojourn.histories.windows import Windows
from sojourn.sources.table import Table
from sojourn.spec.dataset import AUTO, Observation
from sojourn.stats.arrays import Flags, Floats, Ints, Segments, order_of_codes, run_starts
from sojourn.stats.inference import Interval
from sojourn.stats.log_keeping.absences import absences
from sojourn.stats.log_keeping.gaps import burstiness, surprise
from sojourn.stats.log_keeping.span import is_a_period
from sojourn.stats.log_keeping.unseen_units import unseen_units
from sojourn.stats.stoppages import Stoppages

#: Minus the log of the chance below which a part of the fleet is taken to have a span of its own.
_OWN_SPAN = 7.0
#: Units that never appear matter if they are this share of those that do.
_MANY_UNSEEN = 0.05


@dataclass(frozen=True)
class Sightings:
    """When the log shows each unit in service. Units are numbered as in `Entries.member`."""

    entries: Entries
    #: For each row of the table, or NaN.
    time_of_row: Floats

    @cached_property
    def _sorted(self) -> tuple[Ints, Floats]:
        time = self.time_of_row[self.entries.row]
        member, time = self.entries.member[self.entries.history[~np.isnan(time)]], time[~np.isnan(time)]
        order = by_owner_and_time(member, time)
        order = order[run_starts(member[order], time[order])]
        return member[order], time[order]

    @cached_property
    def _part(self) -> Ints:
        part = np.zeros(int(self.entries.member.max()) + 1, dtype=np.int64)
        part[self.entries.member] = self.entries.part
        return part

    def _each_part(self) -> list[tuple[slice, Ints, Floats]]:
        """The part's members, and its sightings with those members numbered from 0."""
        member, time = self._sorted
        cuts = np.r_[np.flatnonzero(run_starts(self._part)), len(self._part)]
        bounds = zip(pairwise(cuts.tolist()), pairwise(np.searchsorted(member, np.array(cuts)).tolist()), strict=True)
        return [(slice(a, b), member[i:j] - a, time[i:j]) for (a, b), (i, j) in bounds if j > i]

    def unseen(self) -> dict[int, Interval]:
        """By part of the fleet, the number of units that never appear, where those are many."""
        found = {}
        for members, unit, _ in self._each_part():
            rows = np.bincount(unit)
            if (units := unseen_units(rows)) and units.value >= _MANY_UNSEEN * np.count_nonzero(rows):
                found[int(self._part[members.start])] = units
        return found

    def windows(
        self,
        given: Windows,
        span: LogSpan,
        observation: Observation,
        outages: Stoppages,
        tally: Tally | None,
        roll: bool,
    ) -> Windows:
        """Fill in the sides of `given` that are `auto`. With `roll`, each period has a row for each unit in service."""
        (member, time), n = self._sorted, len(self._part)
        runs, auto = Segments(member), [observation.says(side, AUTO) for side in ("start", "end")]
        own = np.full((2, n), np.nan)
        own[:, member[runs.first]] = time[runs.first], time[runs.first + runs.size - 1]
        edges, absent = np.array([np.full(n, span.first), np.full(n, span.last)]), np.zeros((2, n), dtype=bool)
        for side, stated in enumerate((given.start, given.end)):
            if not auto[side]:
                edges[side, self.entries.member[~np.isnan(stated)]] = stated[~np.isnan(stated)]
        judged = np.array([auto[0] and not observation.new, auto[1]])
        last_row = np.fmax.reduce(span.kept_at)
        for members, unit, seen in self._each_part():
            low, high = edges[:, members]
            for side, (edge, extreme) in enumerate(((low, seen.min()), (high, seen.max()))):
                # A log that is silent as a whole up to `as_of` shows nothing of one part of the fleet.
                silence = max(min(edge[0], last_row) - extreme if side else extreme - edge[0], 0)
                if judged[side] and silence > span.lull and _too_silent(seen, silence):
                    edge[:] = tally.ends(np.array([extreme])) if tally and side else extreme
            absent[:, members] = absences(unit, seen, low, high, span.lull)
        absent = (absent | roll) & judged[:, None] & ~self._stood_still(outages, edges, own) & ~np.isnan(own)
        if tally:
            own = np.array([tally.begins(own[0]), tally.ends(own[1])])
        # A straggler keeps its own unit's window open, and no other's.
        absent[1] |= auto[1] & (own[1] > edges[1]) & (not tally)
        # A unit whose rows were all left out, as when they come after `as_of`, is not known to have been there.
        found = np.where(absent | (np.isnan(own) & auto[0]), own, edges)[:, self.entries.member]
        start, end = (found[side] if auto[side] else stated for side, stated in enumerate((given.start, given.end)))
        # A lone unit's window ends because of its last row. That of one among several ends with the log.
        alone = np.bincount(self._part)[self._part] == 1
        closed = (absent[1] | (alone & (own[1] == edges[1])))[self.entries.member] & (end > start) & (not tally)
        return replace(given, start=start, end=end, failure_truncated=closed if auto[1] else given.failure_truncated)

    def _stood_still(self, outages: Stoppages, edges: Floats, own: Floats) -> Flags:
        """For each side and unit, whether its outages cover most of its silence there."""
        member, stood = self.entries.member[outages.unit], np.zeros(edges.shape)
        for side, (low, high) in enumerate(((edges[0], own[0]), (own[1], edges[1]))):
            covered = np.minimum(outages.end, high[member]) - np.maximum(outages.begin, low[member])
            by_history = np.bincount(outages.unit, np.fmax(covered, 0), self.entries.n_histories)
            np.maximum.at(stood[side], self.entries.member, by_history)
        return np.asarray(stood > np.abs(own - edges) / 2)


def _too_silent(time: Floats, silence: float) -> bool:
    distinct = np.unique(time)
    events = (len(distinct) - 1) / burstiness(np.zeros(len(distinct), dtype=np.int64), distinct)
    return bool(surprise(events, float(np.ptp(distinct)), silence) > _OWN_SPAN)


def own_periods(table: Table, entries: Entries, time: Floats, event: Flags) -> tuple[Floats, Floats]:
    """For each history, the span of its stratum's rows where `by` cuts the log into periods, as a column of years does.

    `time` and `event` have an element for each entry.
    """
    low, high = np.full(entries.n_histories, -np.inf), np.full(entries.n_histories, np.inf)
    history, time = entries.history[event], time[event]
    for name in entries.sorting:
        code = table.codes(name).code[entries.row[event]] + 1
        if len(code) and is_a_period(time, code == np.argmax(np.bincount(code))):
            order = order_of_codes(code)
            values, of_stratum = Segments(code[order]), np.zeros(len(entries.strata), dtype=np.int64)
            of_stratum[entries.stratum[history[order]]] = values.each(np.arange(len(values)))
            value = of_stratum[entries.stratum]
            low = np.maximum(low, np.minimum.reduceat(time[order], values.first)[value])
            high = np.minimum(high, np.maximum.reduceat(time[order], values.first)[value])
    return low, high
