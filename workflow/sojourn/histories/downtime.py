"""Each row's downtime, from a length of time or from when it ended. It is on the log's own scale."""

import numpy as np

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.histories.impossible_dates import beyond_the_calendar, placeholders
from sojourn.histories.stratum import Clock
from sojourn.sources.data_notes import DataNote
from sojourn.sources.dates import DAY
from sojourn.sources.durations import read_lengths
from sojourn.sources.table import Table
from sojourn.sources.times import Times, read_clocks, read_times
from sojourn.spec.dataset import SECONDS, Dataset, calendar_unit
from sojourn.stats.arrays import Flags, Floats
from sojourn.wording.numbers import counted


def lengths_of_time(table: Table, name: str, rows: Flags, clock: Clock, factor: float | None) -> Floats:
    """A column of lengths. `factor` is what a plain 1 is on the log's scale, or None if the spec does not say."""
    plain, seconds = read_lengths(table, name, rows)
    if not (written := ~np.isnan(seconds)).any():
        return plain * (factor or clock.seconds)
    if not (unit := calendar_unit(clock.unit)):
        example = quoted(table.text(name)[int(np.argmax(written))])
        message = f"{table.header(name)} has lengths such as {example}, so this must be a calendar unit such as hours."
        raise SpecKeyError(("dataset", "time_unit"), message)
    advice = "Say what a plain number counts in with dataset.downtime_unit."
    if factor is None and (problems := table.problems(plain > 0, name, "has no unit, though others have", advice)):
        raise InputError(problems)
    return np.where(written, seconds / (1 if clock.dated else SECONDS[unit]), plain * (factor or 1))


def until_the_end(table: Table, dataset: Dataset, rows: Flags, times: Times) -> tuple[Floats, list[DataNote]]:
    """The time from each row's start to `columns.end`. It is unknown where that is missing, or is before the start."""
    name = str(dataset.columns.end)
    if times.period:
        raise SpecKeyError(("dataset", "columns", "end"), f"the times are {times.period}s, so a stop has no start.")
    if times.dated and (text := table.values(name)).count() and text.str.contains("^[0-9]{1,2}:").all():
        return _until_the_clock_shows(table, name, rows, times), []
    ends = read_times(table, name, rows & ~(beyond_the_calendar(table, name) & times.dated), times)
    length = ends.value - times.value
    if ends.whole_day is not None:
        length[placeholders(ends.value)] = np.nan
        # An end that has only the date of its start tells nothing of the hours between them.
        length[ends.whole_day & (length < 0) & (length > -DAY)] = np.nan
    notes = list(ends.notes)
    if (early := length < 0).any():
        fault = f"is before {table.header(dataset.columns.time)}"
        if 2 * early.sum() > np.count_nonzero(~np.isnan(length)):
            raise InputError(table.problems(early, name, fault, "Check which column is the start, and which the end."))
        row = int(np.argmax(early))
        found = f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} {fault}"
        said = f"{found} ({counted(int(early.sum()), 'row')}). Such an event counts, but its downtime is unknown."
        notes.append(DataNote("early_ends", said))
    return np.where(early, np.nan, length), notes


def _until_the_clock_shows(table: Table, name: str, rows: Flags, times: Times) -> Floats:
    """An end that is only a time of day is the next such time, so a stop may pass midnight but not last a day."""
    if times.zone:
        raise SpecKeyError(("dataset", "columns", "end"), "with a time zone, give the date too, as [DATE, TIME].")
    clocks = read_clocks(table, name, rows)
    timed = clocks.given & ~np.asarray(times.whole_day)
    table.reading[table.header(name)] = "as the next such time of day after the start"
    return np.where(timed, (clocks.seconds - times.value) % DAY, np.nan)
