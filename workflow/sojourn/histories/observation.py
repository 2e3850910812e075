"""What was watched, and when: from the spec, from a register, and where those are silent from the log itself."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.histories.auto_windows import Sightings, own_periods
from sojourn.histories.impossible_dates import end_of_today
from sojourn.histories.log_rows import Entries, RowRoles
from sojourn.histories.log_span import log_span, signs_of_life
from sojourn.histories.register_windows import RegisterWindows, unit_filter_notes
from sojourn.histories.stratum import Clock, Watch
from sojourn.histories.tallies import Tally
from sojourn.histories.windows import WindowReader, Windows
from sojourn.sources.data_notes import DataNote
from sojourn.sources.dates import DAY
from sojourn.sources.table import Table
from sojourn.sources.times import Times
from sojourn.spec.dataset import AUTO, Dataset, FromData
from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.inference import Interval
from sojourn.stats.stoppages import Stoppages

_AT_EVENTS = ("first_event", "last_event")


@dataclass(frozen=True)
class Observed:
    """The windows of a log's histories, and what was learnt in finding them. Times are on the log's own scale."""

    windows: Windows
    #: For each history: its origin is when the unit was new.
    aged: Flags
    #: For each entry: it set a window.
    gave_window: Flags
    #: For each row of the table: it lies far outside the span in which the log was kept.
    strays: Flags
    tally: Tally | None
    watch: Watch
    #: By part of the fleet.
    unseen: dict[int, Interval]
    notes: list[DataNote]
    #: Some window rests on the log as a whole, and not on the spec or on its own stratum's rows for the unit.
    found: bool


def observe(
    table: Table,
    dataset: Dataset,
    roles: RowRoles,
    entries: Entries,
    times: Times,
    clock: Clock,
    outages: Stoppages,
    event: Flags,
    recorded: Flags,
    others: Flags,
    as_of: float,
) -> Observed:
    """Find each history's window.

    Parameters
    ----------
    event : flags the entries that are events.
    recorded, others : flag the rows that give an event or a count of 0, and those that `where` may have left out.
    as_of : the time as of which the log is read, or inf.
    """
    observation, reader = dataset.observation, WindowReader(table, entries, times, event)
    windows, span, tally, notes = reader.read(dataset, roles, clock), None, None, []
    sides, strays = observation.sides, np.zeros(len(table), dtype=bool)
    auto = [observation.says(side, AUTO) for side in sides]
    at_events = any(observation.says(side, *_AT_EVENTS) for side in sides)
    seen_at = np.where(recorded, times.value, np.nan)
    # Rows with a count of 0 show that each period has a row for every unit in service.
    roll = bool(np.any(recorded[entries.row] & ~event))
    if times.dated:
        seen_at = signs_of_life(table, dataset, times, recorded, others & table.records, as_of)
        tally = Tally.named(times.period) if times.period else None
        if not tally and dataset.columns.count and not at_events:
            tally = Tally.of(seen_at)
        stated = np.inf if observation.says("end", AUTO, "last_event") else np.fmax.reduce(windows.end, initial=-np.inf)
        span = log_span(table, dataset, seen_at, outages, tally, stated, as_of if auto[1] else np.inf)
        seen_at, strays = span.kept_at, (times.value < span.earliest) | (times.value > span.latest)
    if tally:
        windows = _in_whole_periods(windows, tally, seen_at)
    sightings = Sightings(entries, seen_at)

    if table.register:
        register = RegisterWindows(table, entries, times, event & ~strays[entries.row], clock)
        windows = register.narrowed(reader.aged(windows, dataset) if span else windows, reader.entry, dataset, span)
        notes += [*register.notes, *unit_filter_notes(table, dataset, entries)]
    elif span:
        if any(auto):
            windows = sightings.windows(windows, span, observation, outages, tally, roll and bool(tally))
        windows = reader.aged(windows, dataset)
    aged = windows.new_at_start | (windows.origin < windows.start)
    if any(auto):
        windows = _of_chosen_strata(windows, entries, recorded | table.listed)
    if span and not tally:
        low, high = own_periods(table, entries, times.value[entries.row], event)
        windows = windows.cut(low if auto[0] else -np.inf, high if auto[1] else np.inf)
        if span.first < end_of_today() and np.any(times.value[~recorded & roles.event] >= end_of_today()):
            windows = windows.cut(-np.inf, max(end_of_today() - 2 * DAY, np.fmax.reduce(seen_at, initial=-np.inf)))

    from_data = any(isinstance(boundary, FromData) for boundary in sides.values())
    assumed = bool(dataset.columns.unit) and not (table.register or from_data or roll)
    # Where histories of ages stop at an event, a unit with none has no length, so it cannot be missed.
    unseen = sightings.unseen() if assumed and (span or not observation.says("end", AUTO, "last_event")) else {}
    watch = Watch(
        windows_assumed=assumed and bool(span) and not (tally or all(observation.says(s, *_AT_EVENTS) for s in sides)),
        ends_found=bool(span) and auto[1] and not table.register,
        complete_until=span.complete_until if span else None,
        stops=bool(span and span.stops),
        tallied_by=tally.name if tally else None,
    )
    found = bool(entries.sorting) or (any(auto) if span else bool(windows.origin.any()))
    return Observed(windows, aged, reader.gave_window, strays, tally, watch, unseen, notes, found)


def _in_whole_periods(windows: Windows, tally: Tally, dates: Floats) -> Windows:
    """A stated start or end that is a row's date takes in that row's whole period, and any other end its whole day."""
    start = np.where(np.isin(windows.start, dates), tally.begins(windows.start), windows.start)
    end = np.where(np.isin(windows.end, dates), tally.ends(windows.end), windows.end // DAY * DAY + DAY - 1)
    return replace(windows, start=start, end=end, failure_truncated=np.zeros(len(end), dtype=bool))


def _of_chosen_strata(windows: Windows, entries: Entries, chosen: Flags) -> Windows:
    """Without the strata of which `where` chose no row, since `auto` would give those a window too."""
    wanted = np.bincount(entries.stratum[entries.history[chosen[entries.row]]], minlength=len(entries.strata)) > 0
    return replace(windows, end=np.where(wanted[entries.stratum] | (not wanted.any()), windows.end, np.nan))
