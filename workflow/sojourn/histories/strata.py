"""Cut a log's events into strata, each on its own clock."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.histories.attributes import Attributes, Intervention
from sojourn.histories.clock import starting_before, tick_of, week_of
from sojourn.histories.incidents import EventRows
from sojourn.histories.labels import check_strata, compact
from sojourn.histories.log_rows import Entries
from sojourn.histories.stratum import Clock, OtherRows, Stratum, Watch
from sojourn.histories.windows import Windows
from sojourn.sources.table import Codes
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats, Ints, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval
from sojourn.stats.meters import Meter
from sojourn.stats.stoppages import Stoppages

#: Time counts as age where the ages of this share of the units are known.
_MOST_UNITS = 0.8


@dataclass(frozen=True)
class Log:
    """The entries that are events, sorted by history and time, on the log's own scale."""

    dataset: Dataset
    clock: Clock
    entries: Entries
    windows: Windows
    #: Flags the histories whose origin is when the unit was new.
    aged: Flags
    outages: Stoppages
    groups: Codes | None
    events: EventRows
    #: What holds for the whole log, with `complete_until` on its own scale; and by part of it, the units never seen.
    watch: Watch
    unseen: dict[int, Interval]
    meter: Meter | None
    other_rows: OtherRows | None
    #: With an entry for each history.
    attributes: Attributes
    interventions: tuple[Intervention, ...]

    def strata(self, watched: Ints, separate: bool) -> list[Stratum]:
        entries = self.entries
        parts = np.split(watched, np.flatnonzero(run_starts(watched if separate else entries.stratum[watched]))[1:])
        check_strata(len(parts), "combine")
        names = [entries.strata[entries.stratum[part[0]]] for part in parts]
        if separate:
            units = (entries.units[entries.unit[part[0]]] for part in parts)
            names = [f"{name} / {unit}" if name else unit for name, unit in zip(names, units, strict=True)]
        return [self._stratum(name, part) for name, part in zip(names, parts, strict=True)]

    def _stratum(self, name: str | None, members: Ints) -> Stratum:
        windows, rows = self.windows, self.events.rows
        own = slice(*np.searchsorted(rows.event, [members[0], members[-1] + 1]))
        clock = starting_before(self.clock, float(windows.start[members].min()))

        def scaled(time: Floats) -> Floats:
            return (time - (clock.epoch or 0.0)) / clock.seconds

        time, unit = scaled(self.events.time[own]), np.searchsorted(members, rows.event[own])
        downtime, delay = (None if each is None else each[own] / clock.seconds for each in (rows.downtime, rows.delay))
        tick = 0.0 if self.watch.tallied_by else tick_of(self.events.time[own], clock.dated)
        near = slice(*np.searchsorted(self.outages.unit, [members[0], members[-1] + 1]))
        stood = np.flatnonzero(np.isin(self.outages.unit[near], members)) + near.start
        histories = Histories(
            time,
            unit,
            scaled(windows.start[members]),
            scaled(windows.end[members]),
            scaled(windows.origin[members]),
            failure_truncated=windows.failure_truncated[members],
            new_at_start=windows.new_at_start[members],
            resolution=tick / clock.seconds,
            merged=self.dataset.merges and not self.watch.tallied_by,
            week=week_of(clock, tick),
            outages=Stoppages(
                np.searchsorted(members, self.outages.unit[stood]),
                scaled(self.outages.begin[stood]),
                scaled(self.outages.end[stood]),
            ),
        )
        if self.dataset.downtime_stops_clock and downtime is not None:
            begin = time if delay is None else time + delay
            until = np.minimum(begin + np.nan_to_num(downtime), histories.end[unit])
            histories = replace(histories, downtime=Stoppages.union(unit, begin, until))

        # Rows are simultaneous when no operating time lies between them.
        first = run_starts(unit, histories.operating.time)
        stop = first if histories.merged else ~self.events.continues[own]
        event = np.cumsum(stop, dtype=np.int64) - 1
        groups = compact(self.groups.code[members], self.groups.labels) if self.groups else (members[:0], ())
        meter = self.meter and self.meter.of_units(members).rescaled(clock.epoch or 0.0, clock.seconds)
        if other := self.other_rows:
            its, passed = np.isin(other.unit, members), np.isin(other.filtered_unit, members)
            other = OtherRows(
                other.row[its],
                members.searchsorted(other.unit[its]),
                scaled(other.time[its]),
                other.planned[its],
                scaled(other.new_at[members]),
                other.reach / clock.seconds,
                other.filtered[passed],
                members.searchsorted(other.filtered_unit[passed]),
            )
        return Stratum(
            name,
            clock,
            replace(rows.where(own, event), downtime=downtime, delay=delay),
            replace(histories, time=time[stop], unit=unit[stop], meter=meter),
            units=tuple(self.entries.units[index] for index in self.entries.unit[members]),
            groups=groups[1],
            group=groups[0],
            common_cause=np.bincount(event, self.events.shared[own], int(stop.sum())) > 0,
            simultaneous=0 if self.watch.totals else int(np.sum(~first & ~self.events.continues[own])),
            watch=self._watch(members, clock),
            other_rows=other,
            attributes=replace(self.attributes, aged=self.aged).of(members),
            interventions=tuple(
                Intervention(
                    each.name,
                    float(scaled(np.array(each.time))),
                    None if each.treated is None else each.treated[members],
                )
                for each in self.interventions
            ),
        )

    def _watch(self, members: Ints, clock: Clock) -> Watch:
        start, end, until = self.windows.start[members], self.windows.end[members], self.watch.complete_until
        cut = until is not None and start.min() < until < end.max()
        return replace(
            self.watch,
            ages_known=bool(np.mean(self.aged[members]) >= _MOST_UNITS),
            windows_assumed=self.watch.windows_assumed and len(members) > 1,
            unseen_units=self.unseen.get(int(self.entries.part[members[0]])) if len(members) > 1 else None,
            complete_until=(until - (clock.epoch or 0.0)) / clock.seconds if cut and until is not None else None,
            stops=cut and self.watch.stops,
        )
