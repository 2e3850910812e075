"""From the rows of an event log to the histories of each stratum."""

from dataclasses import replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.clock import downtime_factor, log_clock
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.incidents import Work, event_rows
from sojourn.histories.labels import constant_within, joint_codes, with_blank
from sojourn.histories.log_rows import Entries, read_entries, read_roles
from sojourn.histories.outages import read_outages
from sojourn.histories.planned import planned_rows
from sojourn.histories.register_windows import RegisterWindows, unit_filter_notes
from sojourn.histories.strata import Log
from sojourn.histories.stratum import Fleet
from sojourn.histories.windows import WindowReader, shared_span, spec_time, spec_window
from sojourn.sources.data_notes import DataNote
from sojourn.sources.numbers import read_counts, read_numbers
from sojourn.sources.table import Codes, Table
from sojourn.sources.times import Times, read_times
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import Columns
from sojourn.stats.arrays import Flags
from sojourn.wording.numbers import UNITS_OF_TIME, counted


def build_histories(table: Table, analysis: Analysis) -> Fleet:
    """Read the times, find each unit's window and outages, leave out the events outside them, and cut into strata."""
    dataset, window, by, combine = analysis.dataset, analysis.window, analysis.by, analysis.combine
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

    used = np.bincount(entries.row[event], minlength=len(table)) > 0
    work = Work(count, cost, downtime, planned_rows(table, analysis, used))
    order, rows = event_rows(table, dataset, entries, event, time, work)
    groups = _groups(table, columns.group, entries)
    log = Log(dataset, clock, entries, windows, outages, groups, rows, time[order], entries.shared[order])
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
