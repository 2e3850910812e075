"""Lives that run from one date to another, with a blank end for an item that is still running."""

from dataclasses import dataclass

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.clock import log_clock
from sojourn.histories.exclusions import RowAccount
from sojourn.histories.impossible_dates import beyond_the_calendar, placeholders
from sojourn.histories.stratum import Clock
from sojourn.histories.windows import spec_time
from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import Table, Unreadable
from sojourn.sources.times import Times, read_times
from sojourn.spec.dataset import AUTO, Dataset, FromData
from sojourn.stats.arrays import Flags, Floats
from sojourn.wording.numbers import counted


@dataclass(frozen=True)
class DatedLives:
    """An entry for each row of the table. Lengths are in the unit of the `clock`."""

    clock: Clock
    time: Floats
    entry: Floats
    #: The item was in service when the watch ended.
    running: Flags
    #: It has no end at all.
    open_ended: Flags
    notes: list[DataNote]
    #: NaN where the row gives none, and None if the spec names no such column.
    last_good: Floats | None = None


def dated_lives(table: Table, dataset: Dataset, account: RowAccount) -> DatedLives:
    """Rows with no start, or wholly outside `dataset.observation`, are left out in `account`."""
    columns, name = dataset.columns, str(dataset.columns.start)
    starts = read_times(table, name, account.open, measure=dataset.time_unit)
    # The year 9999 and the like are how some systems write "still in service".
    ends = read_times(
        table, columns.time, account.open & ~(beyond_the_calendar(table, columns.time) & starts.dated), starts
    )
    start, end, notes = starts.value, ends.value, [*starts.notes, *ends.notes]
    account.exclude(np.isnan(start), "no_time")
    if starts.dated:
        account.exclude(placeholders(start) | placeholders(end), "placeholder_date")
        table.reading["dates"] = str(starts.reading)
    if (backwards := account.open & (end < start)).any():
        raise Unreadable(
            table.problems(backwards, columns.time, f"is before the item's {table.header(name)}"), backwards
        )

    first, last = (_boundary(table, dataset, side, ends, account) for side in ("start", "end"))
    good = _last_good(table, dataset, starts, account.open)
    # An item that is only inspected is known to have lasted to its last inspection, and no longer.
    inspected = ~np.isnan(good) & (np.isnan(end) | (end > last))
    open_ended, last = account.open & np.isnan(end), np.where(inspected, np.fmin(good, last), last)
    clock, blank = log_clock(dataset, starts.dated), open_ended & ~inspected
    if dataset.observation.says("end", AUTO, "last_event") and blank.any():
        last[~inspected] = np.fmax.reduce(np.r_[start[account.open], end[account.open], good[account.open]])
        latest = clock.written(float(last[blank][0]) / clock.seconds)
        text = (
            f"There is no {table.header(columns.time)} for {counted(int(blank.sum()), 'item')}. Each is taken to have "
            f"run until {latest}, the latest in the file. If the records go on after that, the lives are too short: "
            "set dataset.observation.end."
        )
        notes.append(DataNote("assumed_end", text))
    if problems := table.problems(blank & np.isnan(last), columns.time, "gives no end, and nor does observation.end"):
        raise InputError(problems)
    account.exclude((end < first) | ((end == first) & (start < first)), "before_observation")
    account.exclude(inspected & (last < first), "before_observation")
    account.exclude(start > last, "after_observation")
    length, entry = np.fmin(end, last) - start, np.fmax(first - start, 0)
    return DatedLives(
        Clock(clock.unit),
        length / clock.seconds,
        entry / clock.seconds,
        open_ended | (end > last),
        open_ended,
        notes,
        (good - start) / clock.seconds if columns.last_good else None,
    )


def _last_good(table: Table, dataset: Dataset, starts: Times, rows: Flags) -> Floats:
    """The date of each row's last good inspection, or NaN. Among dates, a 0 stands for the item's start."""
    if not (name := dataset.columns.last_good):
        return np.full(len(table), np.nan)
    never = (table.values(name) == "0").fill_null(value=False).to_numpy()
    good = read_times(table, name, rows & ~never, starts).value if np.any(rows & ~never) else starts.value
    # An inspection before the item was fitted was of the one before it.
    return np.where(never, starts.value, np.maximum(good, starts.value))


def _boundary(table: Table, dataset: Dataset, side: str, like: Times, account: RowAccount) -> Floats:
    """For each row, or NaN."""
    boundary = dataset.observation.sides[side]
    if isinstance(boundary, FromData):
        return read_times(table, str(boundary.column), account.open, like).value
    if dataset.observation.says(side, AUTO, "first_event", "last_event"):
        return np.full(len(table), np.nan)
    return np.full(len(table), spec_time(boundary, like, ("dataset", "observation", side), upper=side == "end"))
