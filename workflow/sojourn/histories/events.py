"""From the rows of an event log to the histories of each stratum."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.clock import downtime_factor, log_clock, starting_before, tick_of, week_of
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.labels import check_strata, compact, constant_within, joint_codes, with_blank
from sojourn.histories.log_rows import Entries, read_entries, read_roles
from sojourn.histories.ordering import by_owner_and_time, tied_runs
from sojourn.histories.outages import read_outages
from sojourn.histories.register_windows import RegisterWindows, unit_filter_notes
from sojourn.histories.stratum import Clock, Fleet, Rows, Stratum
from sojourn.histories.windows import WindowReader, Windows, shared_span, spec_time, spec_window
from sojourn.limits import MOST_EVENTS
from sojourn.sources.data_notes import DataNote
from sojourn.sources.numbers import read_counts, read_numbers
from sojourn.sources.table import Codes, Table
from sojourn.sources.times import Times, read_times
from sojourn.spec.dataset import Columns, Dataset, Window
from sojourn.stats.arrays import Flags, Floats, Ints, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.stoppages import Stoppages
from sojourn.wording.numbers import UNITS_OF_TIME, counted


def build_histories(table: Table, dataset: Dataset, window: Window, by: tuple[str, ...], combine: str) -> Fleet:
    """Read the times, find each unit's window and outages, leave out the events outside them, and cut into strata."""
    account, roles, columns = RowAccount(table), read_roles(table, dataset), dataset.columns
    entries = read_entries(table, dataset, by, roles, account)
    if not account.open[: table.n_logged].any():
        raise account.nothing_left()
    chosen = account.open
    if dataset.gaps:
        times = _times_from_gaps(table, columns, chosen)
    else:
        times = read_times(table, columns.time, chosen, time_of_day=columns.time_of_day, measure=dataset.time_unit)
    clock = log_clock(dataset, times.dated)
    account.exclude(np.isnan(times.value), "no_time")
    if window.as_of:
        if not times.dated:
            raise SpecKeyError(("window", "as_of"), "only a log with dates can be analysed as of a date.")
        later = times.value > spec_time(window.as_of, times, ("window", "as_of"), upper=True)
        account.exclude(roles.event & later, "after_as_of")
    count = read_counts(table, columns.count, account.open & roles.event)
    account.exclude(roles.event & (count == 0), "zero_count")
    event = (account.open & roles.event)[entries.row]
    # A row that records no event is still of use if it gives a window.
    no_event = chosen & ~(account.open & roles.event)

    cost = read_numbers(table, columns.cost, account.open & roles.event, signed=True) if columns.cost else None
    downtime = None
    if columns.downtime:
        downtime = read_numbers(table, columns.downtime, account.open) * downtime_factor(dataset, clock)

    reader = WindowReader(table, entries, times, event)
    windows, time = reader.read(dataset, roles, clock), times.value[entries.row]
    notes = []
    if table.register:
        register = RegisterWindows(table, entries, times, event, clock)
        windows = register.narrowed(windows, reader.entry, dataset)
        notes += [*register.notes, *unit_filter_notes(table, dataset, entries)]

    def keep(kept: Flags, reason: str) -> None:
        account.exclude(entries.row[event & ~kept], reason)
        event[:] &= kept

    keep(~(time < windows.start[entries.history]), "before_observation")
    keep(~(time > windows.end[entries.history]), "after_observation")
    windows = windows.cut(*spec_window(window, times, clock, windows))
    keep(windows.hold(entries.history, time), "outside_window")
    if combine == "superpose":
        whole, windows = windows, windows.cut(*shared_span(windows, entries))
        keep(windows.hold(entries.history, time), "outside_shared_span")
        before, after = (float(np.sum((w.end - w.start)[whole.exist])) / clock.seconds for w in (whole, windows))
        text = (
            f"The units are superposed over the span that they share. That cuts {before - after:,.6g} of the "
            f"{before:,.6g} {clock.unit or UNITS_OF_TIME} for which they were watched."
        )
        notes.append(DataNote("superposed", text))
    outages = read_outages(table, dataset, roles, entries, times, downtime)
    keep(~outages.contain(entries.history, np.nan_to_num(time)), "during_outage")

    has_events = np.bincount(entries.history[event], minlength=entries.n_histories) > 0
    watched = (windows.start < windows.end) | has_events
    marks = watched[entries.history] & (reader.gave_window | roles.outage[entries.row])
    account.use(entries.row[event | (marks & no_event[entries.row])])
    account.exclude(~roles.event, "no_window")
    if not watched.any():
        raise account.nothing_left()

    # A window whose last event was left out, as in an outage, does not end at an event.
    last = np.full(entries.n_histories, -np.inf)
    np.maximum.at(last, entries.history[event], time[event])
    windows = replace(windows, failure_truncated=windows.failure_truncated & (last == windows.end))
    if dataset.where and (idle := int(np.sum(watched & ~has_events))):
        text = f"No event is among the rows chosen for {counted(idle, 'unit')}. That time still counts."
        notes.append(DataNote("idle_units", text))

    order = np.flatnonzero(event)
    order = order[by_owner_and_time(entries.history[order], time[order])]
    if dataset.simultaneous == "merge" and (amounts := [each for each in (downtime, cost) if each is not None]):
        # Simultaneous rows are sorted by amount, so that totals come out the same in any order of the log.
        tied, run = tied_runs(entries.history[order], time[order])
        keys = (*(each[entries.row[order[tied]]] for each in amounts), run)
        order[tied] = order[tied][np.lexsort(keys)]
    if dataset.simultaneous == "keep" and columns.count:
        if count[entries.row[order]].sum() > MOST_EVENTS:
            raise InputError(f"{table.name}: the counts add up to more than {MOST_EVENTS:,} events, the limit.")
        order = np.repeat(order, count[entries.row[order]].astype(np.int64))
    row = entries.row[order]
    # A row's cost is shared among the events that it stands for.
    share = 1 / np.bincount(row, minlength=len(table))[row]
    costs, downtimes = None if cost is None else cost[row] * share, None if downtime is None else downtime[row]
    rows = Rows(row, entries.history[order], costs, downtimes)
    groups = _groups(table, columns.group, entries)
    log = _Log(dataset, clock, entries, windows, outages, groups, rows, time[order], entries.shared[order])
    reading = table.reading | ({"dates" if times.dated else "times": times.reading} if times.reading else {})
    n_units = len(np.unique(entries.unit[watched]))
    return Fleet(log.strata(np.flatnonzero(watched), combine == "separate"), account.close(), n_units, reading, notes)


def _times_from_gaps(table: Table, columns: Columns, rows: Flags) -> Times:
    """The times of `rows`. Every row of their units adds its gap, even one that `where` leaves out."""
    unit = joint_codes(table, columns.unit, whole=True).code if columns.unit else np.zeros(len(table), dtype=np.int64)
    added = table.records & ~table.listed & (unit >= 0) & np.isin(unit, unit[rows])
    gap = np.nan_to_num(read_numbers(table, columns.time, added, blank=False))
    age = pl.DataFrame({"unit": unit, "gap": gap}).select(pl.col("gap").cum_sum().over("unit")).to_series()
    # So that 0.1 and 0.2 come to the 0.3 that the spec or another unit has.
    return Times(np.where(rows & added, age.round_sig_figs(13).to_numpy(), np.nan), False, "added up from gaps")


def _groups(table: Table, name: str | None, entries: Entries) -> Codes | None:
    """The group of each history."""
    if name is None:
        return None
    codes = table.codes(name)
    values = np.where(entries.shared, -1, codes.code[entries.row])
    group, clash = constant_within(entries.history, values, entries.n_histories)
    advice = 'A unit belongs to one group. To sort its events, use a colouring or "by".'
    fault = "is not the group that an earlier row gives its unit"
    if problems := table.problems(entries.row[clash], name, fault, advice):
        raise InputError(problems)
    return with_blank(Codes(group, codes.labels))


@dataclass(frozen=True)
class _Log:
    """The entries that are events, sorted by history and time, on the log's own scale."""

    dataset: Dataset
    clock: Clock
    entries: Entries
    windows: Windows
    outages: Stoppages
    groups: Codes | None
    #: Here `event` is each entry's history.
    rows: Rows
    time: Floats
    shared: Flags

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
        windows, rows = self.windows, self.rows
        own = slice(*np.searchsorted(rows.event, [members[0], members[-1] + 1]))
        clock = starting_before(self.clock, float(windows.start[members].min()))

        def scaled(time: Floats) -> Floats:
            return (time - (clock.epoch or 0.0)) / clock.seconds

        time, unit = scaled(self.time[own]), np.searchsorted(members, rows.event[own])
        downtime = None if rows.downtime is None else rows.downtime[own] / clock.seconds
        tick = tick_of(self.time[own], clock.dated)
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
            merged=self.dataset.simultaneous == "merge",
            week=week_of(clock, tick),
            outages=Stoppages(
                np.searchsorted(members, self.outages.unit[stood]),
                scaled(self.outages.begin[stood]),
                scaled(self.outages.end[stood]),
            ),
        )
        if self.dataset.downtime_stops_clock and downtime is not None:
            until = np.minimum(time + np.nan_to_num(downtime), histories.end[unit])
            histories = replace(histories, downtime=Stoppages.union(unit, time, until))

        # Rows are simultaneous when no operating time lies between them.
        first = run_starts(unit, histories.operating.time)
        stop = first if histories.merged else np.ones(len(time), dtype=bool)
        event = np.cumsum(stop, dtype=np.int64) - 1
        groups = compact(self.groups.code[members], self.groups.labels) if self.groups else (members[:0], ())
        return Stratum(
            name,
            clock,
            Rows(rows.row[own], event, None if rows.cost is None else rows.cost[own], downtime),
            replace(histories, time=time[stop], unit=unit[stop]),
            units=tuple(self.entries.units[index] for index in self.entries.unit[members]),
            groups=groups[1],
            group=groups[0],
            common_cause=np.bincount(event, self.shared[own], int(stop.sum())) > 0,
            simultaneous=int(np.sum(~first)),
        )
