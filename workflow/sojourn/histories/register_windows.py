"""What an asset register says of when each unit was in service. Times here are on the log's own scale."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.histories.impossible_dates import beyond_the_calendar, end_of_today
from sojourn.histories.labels import constant_within
from sojourn.histories.log_rows import Entries, in_register
from sojourn.histories.log_span import LogSpan
from sojourn.histories.stratum import Clock
from sojourn.histories.windows import Windows
from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import Table
from sojourn.sources.times import Times, end_of_day, read_times
from sojourn.spec.conditions import columns_in
from sojourn.spec.dataset import AUTO, Dataset
from sojourn.stats.arrays import Flags, Floats
from sojourn.wording.numbers import counted, share

#: The log of the chance below which a silence before or after the log is taken to be time that it does not cover.
_LEAST_LOG_CHANCE = -25.0
#: Under `last_event`, such a silence stops the run if it would lower the rates by more than this.
_MATERIAL = 0.05


class RegisterWindows:
    """Narrows each unit's window to its dates in the register. `event` flags the entries that are events."""

    def __init__(self, table: Table, entries: Entries, times: Times, event: Flags, clock: Clock) -> None:
        assert table.register
        self._table, self._entries, self._times, self._clock = table, entries, times, clock
        self._register = table.register
        self._history, self._time = entries.history[event], times.value[entries.row[event]]
        self._stops = len(np.unique(self._history + 1j * self._time))
        listed = table.listed[entries.row]
        row_of_unit = np.full(len(entries.units), -1)
        row_of_unit[entries.unit[entries.history[listed]]] = entries.row[listed]
        #: Each history's row in the register, or -1 for a unit that it lacks.
        self._row = row_of_unit[entries.unit]
        self.notes: list[DataNote] = []
        if n := len(np.unique(entries.unit[self._row < 0])):
            text = (
                f"{self._register.name} lacks {counted(n, 'unit')} of the log. Each is kept, with none of the "
                "register's columns, and is taken to have been in service throughout."
            )
            self.notes.append(DataNote("unlisted_units", text))

    def _dates(self, name: str | None, *, last: bool) -> Floats:
        if name is None:
            return np.full(len(self._row), np.nan)
        rows = np.isin(np.arange(len(self._table)), self._row)
        if not (last and self._times.dated):
            return np.r_[read_times(self._table, name, rows, self._times).value, np.nan][self._row]
        # The year 9999, or any other that is still to come, means that the unit is in service.
        read = read_times(self._table, name, rows & ~beyond_the_calendar(self._table, name), self._times)
        assert read.whole_day is not None
        ends = read.value + read.whole_day * end_of_day(self._times)
        return np.r_[np.where(read.value >= end_of_today(), np.nan, ends), np.nan][self._row]

    def narrowed(self, windows: Windows, entry: Floats, dataset: Dataset, span: LogSpan | None) -> Windows:
        """Each unit's part of the windows that `observation` gives. `entry` is its age on entry.

        A unit may have no event, so in a dated log `first_event` and `last_event` mean those of the whole log.
        Under `auto` a unit is watched from and to its own dates, unless the log's `span` plainly does not cover them.
        """
        observation = dataset.observation
        born, retired = self._dates(self._register.start, last=False), self._dates(self._register.end, last=True)
        if (backwards := self._row[retired < born]).size:
            raise InputError(self._table.problems(backwards, str(self._register.end), "is before the unit's start"))
        auto = observation.says("start", AUTO), observation.says("end", AUTO)
        by_first, by_last = (
            auto[0] or observation.says("start", "first_event"),
            observation.says("end", AUTO, "last_event"),
        )
        first, last = (float(self._time.min()), float(self._time.max())) if len(self._time) else (np.nan, np.nan)
        if span:
            first, last = span.first if auto[0] else first, span.last if auto[1] else last
        start = np.full(len(born), first) if span and by_first else windows.start
        end = np.full(len(born), last) if span and by_last else windows.end
        start = np.where(np.isnan(born), start, born) if auto[0] else np.fmax(start, born)
        end = np.where(np.isnan(retired), end, retired) if by_last else np.fmin(end, retired)
        for side, edge in (("start", start), ("end", end)):
            self._check_known(side, edge)
        if span:
            if auto[0] and self._uncovered("start", start, end, np.maximum(start, first), end, first, auto=True):
                start = np.maximum(start, first)
            if by_last and self._uncovered("end", start, end, start, np.minimum(end, last), last, auto=auto[1]):
                end = np.minimum(end, last) if auto[1] else end
            if by_first and (n := int(np.sum((start == first) & (born != first)))):
                self._say_assumed(n, f"from the log's first event, {self._date(first)}", "start")
            if by_last and (n := int(np.isnan(retired).sum())):
                self._say_assumed(n, f"until the log's last event, {self._date(last)}", "end")
            if auto[1] and span.stops:
                np.maximum.at(end, self._history, np.fmin(self._time, retired[self._history]))

        aged = bool(span) & ~np.isnan(born)
        origin = np.where(aged, born, start - entry) if span else windows.origin
        new = (start == origin) & (aged | (not span) | windows.new_at_start | bool(dataset.columns.entry))
        truncated = by_last & np.isnan(retired) & (end > start)
        return replace(windows, start=start, end=end, origin=origin, failure_truncated=truncated, new_at_start=new)

    def _date(self, time: float) -> str:
        return str(self._clock.written(time / self._clock.seconds))

    def _say_assumed(self, units: int, when: str, side: str) -> None:
        text = (
            f"Observation is taken to run {when}, for {counted(units, 'unit')} of the register. "
            f"If the log covers more or less than that, say so in dataset.observation.{side}."
        )
        self.notes.append(DataNote("assumed_window", text))

    def _check_known(self, side: str, edge: Floats) -> None:
        if (unknown := np.flatnonzero(np.isnan(edge))).size:
            raise InputError(
                f"{self._table.place(self._row[unknown[0]])}: {self._entries.called(unknown[0])} has no event, and "
                f"nothing gives the {side} of its observation ({counted(len(unknown), 'unit')}). Its time must count.\n"
                f"  Give it one in a column that dataset.units.columns.{side} names, or set dataset.observation.{side}."
            )

    def _uncovered(
        self, side: str, start: Floats, end: Floats, low: Floats, high: Floats, edge: float, *, auto: bool
    ) -> bool:
        """Whether time in service outside the log's span, `low` to `high`, is too silent to have been watched.

        It would dilute every rate. Under `auto` the caller leaves it out; otherwise it is refused, or noted if slight.
        """
        whole, logged = np.maximum(end - start, 0).sum(), np.maximum(high - low, 0).sum()
        if not (0 < logged < whole and (self._stops - 1) * np.log(logged / whole) < _LEAST_LOG_CHANCE):
            return False
        message = (
            f"{share(1 - logged / whole, 1)} of the time in service lies {'before' if side == 'start' else 'after'} "
            f"{self._date(edge)}, and has no event. The log {'is taken not to' if auto else 'may not'} cover it. "
            f"Give the date at which the log {side}s in dataset.observation.{side}."
        )
        if not auto and 1 - logged / whole > _MATERIAL:
            raise SpecKeyError(("dataset", "units"), message)
        self.notes.append(DataNote("uncovered_service", message))
        return True


def unit_filter_notes(table: Table, dataset: Dataset, entries: Entries) -> Iterator[DataNote]:
    """Note a column of `where` that describes units but is not in the register, and so picks events and not units."""
    own = ~table.listed[entries.row] & ~entries.shared
    unit, row = entries.unit[entries.history[own]], entries.row[own]
    for name in dict.fromkeys(name for _, name in columns_in(dataset.where, ())):
        if in_register(table, dataset, name):
            continue
        code = table.codes(name).code[row]
        varies = len(np.unique(code)) > 1 and len(row) > len(np.unique(unit))
        if varies and not constant_within(unit, code, len(entries.units))[1].any():
            yield DataNote(
                "unit_filter",
                f"{quoted(name)} is the same in all of a unit's rows, but it is not in the register, so dataset.where "
                "picks events by it and every unit's time counts. To pick units by it, put it in the register.",
            )
