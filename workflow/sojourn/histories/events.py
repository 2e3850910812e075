"""From the rows of an event log to the histories of each stratum."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories import totals
from sojourn.histories.backward_readings import backward_readings
from sojourn.histories.clock import downtime_factor, log_clock
from sojourn.histories.covariates import unit_attributes
from sojourn.histories.downtime import lengths_of_time, until_the_end
from sojourn.histories.exclusions import RowAccount, left_out_notes
from sojourn.histories.impossible_dates import beyond_the_calendar, end_of_today, placeholders
from sojourn.histories.incidents import Work, event_rows
from sojourn.histories.interventions import read_interventions
from sojourn.histories.labels import constant_within, joint_codes, with_blank
from sojourn.histories.log_rows import Entries, RowRoles, read_entries, read_roles
from sojourn.histories.log_span import signs_of_life
from sojourn.histories.meters import read_meters
from sojourn.histories.observation import observe
from sojourn.histories.other_rows import opening_balance, other_rows
from sojourn.histories.outages import read_outages
from sojourn.histories.planned import open_orders, part_numbers, planned_rows
from sojourn.histories.strata import Log
from sojourn.histories.stratum import Fleet
from sojourn.histories.tallies import Tally
from sojourn.histories.windows import shared_span, spec_time, spec_window
from sojourn.sources.data_notes import DataNote
from sojourn.sources.numbers import read_costs, read_counts, read_numbers
from sojourn.sources.table import Codes, Table
from sojourn.sources.times import Times, read_times
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import listed
from sojourn.spec.dataset import AUTO, Columns, Dataset
from sojourn.stats.arrays import Flags
from sojourn.wording.numbers import UNITS_OF_TIME, counted


def build_histories(table: Table, analysis: Analysis) -> Fleet:
    """Read the times, find each unit's window and outages, leave out the events outside them, and cut into strata."""
    dataset, window, combine = analysis.dataset, analysis.window, analysis.combine
    account, roles, columns = RowAccount(table), read_roles(table, dataset), dataset.columns
    entries = read_entries(table, dataset, analysis.by, roles, account)
    if not account.open[: table.n_logged].any():
        raise account.nothing_left()
    chosen = account.open
    times, as_of, notes = _read_times(table, analysis, roles, account)
    notes = [*times.notes, *notes]
    if times.period and (dataset.merge_within or columns.incident):
        key = ("dataset", "merge_within") if dataset.merge_within else ("dataset", "columns", "incident")
        raise SpecKeyError(
            key, f"the times are {times.period}s, which is too coarse to tell one incident from another."
        )
    clock, recorded = log_clock(dataset, times.dated), account.open & roles.event
    count = read_counts(table, columns.count, recorded)
    account.exclude(roles.event & (count == 0), "zero_count")
    event = (account.open & roles.event)[entries.row]
    # A row that records no event is still of use if it gives a window.
    no_event = chosen & ~(account.open & roles.event)

    cost, downtime = read_costs(table, listed(columns.cost or ()), account.open & roles.event), None
    if columns.downtime:
        factor = downtime_factor(dataset, clock)
        downtime = lengths_of_time(
            table, columns.downtime, account.open, clock, factor if dataset.downtime_unit else None
        )
    elif columns.end:
        downtime, doubts = until_the_end(table, dataset, account.open, times)
        notes += doubts
    outages = read_outages(table, dataset, roles, entries, times, downtime)
    if summed := totals.may_be_totals(analysis, entries, times, count, recorded):
        dataset = totals.ending_at_each_time(dataset)
    seen = observe(table, dataset, roles, entries, times, clock, outages, event, recorded, roles.event & ~chosen, as_of)
    if summed := summed and totals.end_their_windows(entries, times, recorded, seen.windows):
        seen = replace(seen, watch=replace(seen.watch, totals=True), notes=[*seen.notes, totals.NOTE], unseen={})
    windows, time = seen.windows, times.value[entries.row]
    notes += seen.notes
    if not (times.dated or dataset.gaps or dataset.metered):
        notes += backward_readings(table, dataset, entries, times, event)
    logged, balance = event.copy(), opening_balance(analysis, entries, time, event, seen)

    def keep(kept: Flags, reason: str) -> None:
        account.exclude(entries.row[event & ~kept], reason)
        event[:] &= kept

    keep(~balance, "opening_balance")
    keep(~seen.strays[entries.row], "stray_date")
    # A count is of use if any of its period lies in the window.
    first, last = (seen.tally.begins(time), seen.tally.ends(time)) if seen.tally else (time, time)
    keep(~(last < windows.start[entries.history]), "before_observation")
    keep(~(first > windows.end[entries.history]), "after_observation")
    middle = np.clip((first + last) / 2, windows.start[entries.history], windows.end[entries.history])
    windows = windows.cut(*spec_window(window, times, clock, windows))
    keep(windows.hold(entries.history, middle), "outside_window")
    if combine == "superpose":
        whole, windows = windows, windows.cut(*shared_span(windows, entries))
        keep(windows.hold(entries.history, middle), "outside_shared_span")
        before, after = (float(np.sum((w.end - w.start)[whole.exist])) / clock.seconds for w in (whole, windows))
        text = (
            f"The units are superposed over the span that they share. That cuts {before - after:,.6g} of the "
            f"{before:,.6g} {clock.unit or UNITS_OF_TIME} for which they were watched."
        )
        notes.append(DataNote("superposed", text))
    keep(~outages.contain(entries.history, np.nan_to_num(time)), "during_outage")

    has_events = np.bincount(entries.history[event], minlength=entries.n_histories) > 0
    watched = (windows.start < windows.end) | has_events
    marks = watched[entries.history] & (seen.gave_window | roles.outage[entries.row])
    account.use(entries.row[event | (marks & no_event[entries.row])])
    account.exclude(~roles.event, "no_window")
    if not watched.any():
        raise account.nothing_left()
    if dataset.where and (idle := int(np.sum(watched & ~has_events))):
        text = f"No event is among the rows chosen for {counted(idle, 'unit')}. That time still counts."
        notes.append(DataNote("idle_units", text))

    used = np.bincount(entries.row[event], minlength=len(table)) > 0
    unsettled = open_orders(table, dataset, used, times, cost)
    work = Work(
        count, cost, downtime, planned_rows(table, analysis, used), unsettled, part_numbers(table, analysis, used)
    )
    events = event_rows(table, dataset, clock, entries, event, time, work, windows, seen.tally)
    # A window whose last event was left out, as in an outage, does not end at an event.
    latest = np.full(entries.n_histories, -np.inf)
    np.maximum.at(latest, events.rows.event, events.time)
    windows = replace(windows, failure_truncated=windows.failure_truncated & (latest == windows.end))

    groups = _groups(table, columns.group, entries)
    metered, aged, others = None, seen.aged, None
    filtered, dates = roles.event & ~chosen & table.records, times.value
    if times.dated and (dataset.metered or analysis.parted):
        dates = signs_of_life(table, dataset, times, recorded, filtered, as_of)
        dates = np.where(roles.event, dates, np.where(times.value <= as_of, times.value, np.nan))
    if dataset.metered:
        metered = read_meters(table, dataset, entries, times, dates, as_of, logged, work.planned, seen.windows, aged)
        aged, notes = aged | metered.read, notes + metered.notes
    if analysis.parted:
        unused = (logged & ~event & (balance | ~seen.strays[entries.row])) | roles.outage[entries.row]
        passed = filtered[entries.row] & (windows.hold(entries.history, dates[entries.row]) | (not times.dated))
        failed = logged if work.planned is None else logged & ~work.planned[entries.row]
        others = other_rows(table, analysis, entries, time, unused, passed, failed, windows, seen, clock)
    meter = metered.meter if metered else None
    attributes = unit_attributes(table, dataset, entries, times.value, as_of)
    actions = tuple(read_interventions(table, analysis, entries, times))
    log = Log(
        dataset, clock, entries, windows, aged, outages, groups, events, seen.watch, seen.unseen, meter, others,
        attributes, actions,
    )  # fmt: skip
    strata, excluded = log.strata(np.flatnonzero(watched), combine == "separate"), account.close()
    notes += [*left_out_notes(table, excluded), *_count_notes(dataset, seen.tally)]
    reading = table.reading | ({"dates" if times.dated else "times": times.reading} if times.reading else {})
    if dataset.planned and work.planned is None:
        notes.append(DataNote("none_planned", "No row that is used meets dataset.planned, so all count as failures."))
    assumed = {
        "windows": seen.found,
        "impossible_dates": any(note.kind == "rows_left_out" for note in notes),
        "totals": summed,
        "counts": (bool(columns.count) and dataset.simultaneous == "merge") or seen.tally is not None,
    }
    n_units = len(np.unique(entries.unit[watched]))
    taken, faults = tuple(name for name in assumed if assumed[name]), metered.faults if metered else None
    return Fleet(strata, excluded, n_units, reading, notes, assumed=taken, meter_faults=faults)


def _read_times(
    table: Table, analysis: Analysis, roles: RowRoles, account: RowAccount
) -> tuple[Times, float, list[DataNote]]:
    """The times of the rows that are still open, the time as of which the log is read or inf, and any note.

    Rows whose time is missing or impossible are left out.
    """
    dataset, columns, chosen = analysis.dataset, analysis.dataset.columns, account.open
    never = roles.event & chosen & beyond_the_calendar(table, columns.time)
    if dataset.gaps:
        times = _times_from_gaps(table, columns, chosen)
    else:
        start = dataset.observation.start
        ages = bool(columns.entry or dataset.units) or not (start == AUTO or re.match(r"\d{4}-", str(start)))
        read = partial(
            read_times, table, columns.time, time_of_day=columns.time_of_day, measure=dataset.time_unit, ages=ages
        )
        times = read(chosen & ~never)
        if never.any() and not times.dated:
            times = read(chosen)
    account.exclude(never & times.dated, "placeholder_date")
    account.exclude(np.isnan(times.value), "no_time")
    if not times.dated:
        if analysis.window.as_of:
            raise SpecKeyError(("window", "as_of"), "only a log with dates can be analysed as of a date.")
        return times, np.inf, []

    as_of = spec_time(text, times, ("window", "as_of"), upper=True) if (text := analysis.window.as_of) else np.inf
    account.exclude(roles.event & (times.value > as_of), "after_as_of")
    account.exclude(roles.event & placeholders(times.value), "placeholder_date")
    events = roles.event & account.open
    future = events & (times.value >= end_of_today())
    if 2 * future.sum() > events.sum():
        # That is no slip of the pen: the log is simulated, or its dates were shifted to disguise it.
        return times, as_of, [DataNote("future_dates", "Most rows are dated in the future. They are taken as written.")]
    account.exclude(future, "future_date")
    return times, as_of, []


def _count_notes(dataset: Dataset, tally: Tally | None) -> Iterator[DataNote]:
    if dataset.columns.count and dataset.simultaneous == "merge":
        yield DataNote("counts", "The rows have counts, so those of one unit at one time are added up and not merged.")
    if tally:
        yield DataNote(
            "counts",
            f"Each row is taken as {'the count for' if dataset.columns.count else 'an event in'} a {tally.name}, and "
            f"the events are spread at random over that {tally.name}. Nothing that rests on the gaps between events is "
            "worked out" + ("." if dataset.columns.count else ": for that, each needs its day."),
        )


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
