"""When each unit was under observation. Times here are on the log's own scale."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.clock import time_before
from sojourn.histories.log_rows import Entries, RowRoles
from sojourn.histories.stratum import Clock
from sojourn.sources.headers import fold
from sojourn.sources.numbers import read_numbers
from sojourn.sources.table import Table
from sojourn.sources.times import Times, end_of_day, read_times, written_time
from sojourn.spec.dataset import AUTO, Dataset, FromData, Window
from sojourn.spec.document import Key
from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.wording.numbers import counted

#: This many numbers are not taken as ages if the first is more than this many times their range.
_FEWEST_FOR_A_CALENDAR, _FAR_FROM_ZERO = 20, 5


@dataclass(frozen=True)
class Windows:
    """Each history's window, with fields as in `Histories`. One that has none has NaN for its start or end."""

    start: Floats
    end: Floats
    origin: Floats
    failure_truncated: Flags
    new_at_start: Flags

    @property
    def exist(self) -> Flags:
        return self.start <= self.end

    def cut(self, low: Floats | float, high: Floats | float) -> "Windows":
        start, end = np.maximum(self.start, low), np.minimum(self.end, high)
        truncated = self.failure_truncated & (end == self.end) & (end > start)
        return Windows(start, end, self.origin, truncated, self.new_at_start & (start == self.start))

    def hold(self, history: Ints, time: Floats) -> Flags:
        return (time >= self.start[history]) & (time <= self.end[history])


def spec_time(text: str, times: Times, key: Key, *, upper: bool = False, advice: str = "") -> float:
    try:
        time = written_time(text, times, upper=upper)
    except ValueError as error:
        raise SpecKeyError(key, f"{error} {advice}".rstrip()) from None
    if time < 0 and not times.dated:
        raise SpecKeyError(key, "a time must not be negative.")
    return time


class WindowReader:
    """Reads each history's window as `dataset.observation` says. `event` flags the entries that are events.

    After `read`, `gave_window` flags the entries that set a window, and `entry` has each history's age on entry.
    """

    def __init__(self, table: Table, entries: Entries, times: Times, event: Flags) -> None:
        self._table, self._entries, self._times, self._event = table, entries, times, event
        self.gave_window = np.zeros(len(entries.row), dtype=bool)
        self.entry = np.zeros(entries.n_histories)
        self._reached = np.bincount(entries.row, minlength=len(table)) > 0

    def read(self, dataset: Dataset, roles: RowRoles, clock: Clock) -> Windows:
        """In a dated log, a side that is `auto` is NaN, and `aged` must follow once it is known."""
        dated, observation, unknown = self._times.dated, dataset.observation, np.full(len(self.entry), np.nan)
        if name := dataset.columns.entry:
            ages = read_numbers(self._table, name, self._reached)
            self.entry = np.nan_to_num(self._one_each(ages, name, "age on entry")) * clock.seconds
        if not observation.says("start", AUTO):
            start = self._boundary(observation.start, "start", dataset.columns.time, roles.start)
        else:
            start = unknown if dated else self.entry
        if not observation.says("end", AUTO):
            end = self._boundary(observation.end, "end", dataset.columns.time, roles.end)
        else:
            end = unknown if dated else self._last_of_unit()
        if isinstance(observation.start, FromData) and isinstance(observation.end, FromData):
            self._check_order(start, end)
        truncated = ~(end <= start) & observation.says("end", "last_event", *([] if dated else [AUTO]))
        if dated:
            return Windows(start, end, unknown, truncated, np.zeros(len(start), dtype=bool))

        origin, time = np.zeros(len(start)), self._times.value[self._entries.row[self._event]]
        from_zero = observation.new or name or dataset.gaps or dataset.units or not observation.says("start", AUTO)
        if not from_zero and len(time) >= _FEWEST_FOR_A_CALENDAR and time.min() > _FAR_FROM_ZERO * np.ptp(time) > 0:
            # Numbers that begin so far from 0 are not ages. They are years, say, on a calendar.
            start = origin = np.full(len(start), time.min())
            return Windows(start, end, origin, truncated & (end > start), np.zeros(len(start), dtype=bool))
        return Windows(start, end, origin, truncated, start == origin)

    def aged(self, windows: Windows, dataset: Dataset) -> Windows:
        """A dated log's windows, with the origins that follow from their starts."""
        observation = dataset.observation
        stated = isinstance(observation.start, FromData) or bool(dataset.columns.entry) or observation.new
        return replace(windows, origin=windows.start - self.entry, new_at_start=(self.entry == 0) & stated)

    def _last_of_unit(self) -> Floats:
        """For each history, its unit's last event in any stratum of its part of the fleet."""
        entries, last = self._entries, np.full(self._entries.n_histories, np.nan)
        np.fmax.at(last, entries.member[entries.history[self._event]], self._times.value[entries.row[self._event]])
        return last[entries.member]

    def _boundary(self, boundary: str | FromData, side: str, time_column: str, marked: Flags) -> Floats:
        entries, times, key = self._entries, self._times, ("dataset", "observation", side)
        word, extreme = ("first_event", np.fmin) if side == "start" else ("last_event", np.fmax)
        if isinstance(boundary, str):
            if fold(boundary) != word:
                advice = f'Or write "auto", "{word}", {{column: NAME}} or {{rows: CONDITION}}.'
                return np.full(entries.n_histories, spec_time(boundary, times, key, upper=side == "end", advice=advice))
            found = np.full(entries.n_histories, np.nan)
            extreme.at(found, entries.history[self._event], times.value[entries.row[self._event]])
            return found

        name = boundary.column or time_column
        source = read_times(self._table, name, self._reached, times) if boundary.column else times
        values = source.value if boundary.column else np.where(marked, source.value, np.nan)
        if side == "end" and source.whole_day is not None:
            values = values + source.whole_day * end_of_day(times)
        found = self._one_each(values, name, f"{side} of observation")
        self.gave_window |= ~np.isnan(values[entries.row])
        lacking = np.flatnonzero(self._event & np.isnan(found[entries.history]))
        if len(lacking):
            first = lacking[np.argmin(entries.row[lacking])]
            what = f"no value in {self._table.header(name)}" if boundary.column else f"no row that marks its {side}"
            units = counted(len(np.unique(entries.history[lacking])), "unit")
            raise InputError(
                f"{self._table.place(entries.row[first])}: {entries.called(entries.history[first])} "
                f"has events but {what} ({units}).\n"
                f"  Give every unit one, or change dataset.observation.{side}."
            )
        return found

    def _one_each(self, values: Floats, name: str, what: str) -> Floats:
        """Each history's value, on which its rows must agree. Its own rows overrule a row for several units."""
        entries, found = self._entries, np.full(self._entries.n_histories, np.nan)
        value = values[entries.row]
        for taken in (entries.shared, ~entries.shared):
            given = np.flatnonzero(taken & ~np.isnan(value))[::-1]
            found[entries.history[given]] = value[given]
        clash = given[value[given] != found[entries.history[given]]]
        if len(clash):
            fault = f"differs from the {what} that an earlier row gives its unit"
            raise InputError(self._table.problems(entries.row[clash], name, fault, "A unit has one window."))
        # A unit with no row in a stratum has there what its rows in the others give it.
        of_unit = np.full(entries.n_histories, np.nan)
        (np.fmax if what.startswith("end") else np.fmin).at(of_unit, entries.member, found)
        return np.where(np.isnan(found), of_unit[entries.member], found)

    def _check_order(self, start: Floats, end: Floats) -> None:
        """Refuse a window whose start and end, both from the data, are the wrong way round."""
        backwards = np.flatnonzero((end < start)[self._entries.history] & self.gave_window)
        if len(backwards):
            row, history = self._entries.row[backwards[0]], self._entries.history[backwards[0]]
            raise InputError(
                f"{self._table.place(row)}: the observation of {self._entries.called(history)} ends before it starts."
            )


def spec_window(window: Window, times: Times, clock: Clock, windows: Windows) -> tuple[float, float]:
    low = spec_time(window.from_, times, ("window", "from")) if window.from_ else -np.inf
    high = spec_time(window.to, times, ("window", "to"), upper=True) if window.to else np.inf
    as_of = spec_time(window.as_of, times, ("window", "as_of"), upper=True) if window.as_of else np.inf
    if min(high, as_of) <= low:
        raise SpecKeyError(("window", "to" if high <= low else "as_of"), 'it must come after "from".')
    high = min(high, as_of)
    if window.last and windows.exist.any():
        low = time_before(high if high < np.inf else float(windows.end[windows.exist].max()), window.last, clock)
    return low, high


def shared_span(windows: Windows, entries: Entries) -> tuple[Floats, Floats]:
    """For each history, the span in which every unit of its stratum was watched."""
    low, high = np.full(len(entries.strata), -np.inf), np.full(len(entries.strata), np.inf)
    stratum = entries.stratum[windows.exist]
    np.maximum.at(low, stratum, windows.start[windows.exist])
    np.minimum.at(high, stratum, windows.end[windows.exist])
    for index in np.flatnonzero((high <= low) & (np.bincount(stratum, minlength=len(low)) > 1)):
        own = windows.exist & (entries.stratum == index)
        late, early = (
            int(np.argmax(own & (edge == at[index]))) for edge, at in ((windows.start, low), (windows.end, high))
        )
        cause = "was watched for no time" if early == late else f"ends no later than {entries.called(late)} starts"
        raise SpecKeyError(
            ("combine",),
            f'the units share no span to superpose: {entries.called(early)} {cause}. Use "pool", or leave a unit out.',
        )
    return low[entries.stratum], high[entries.stratum]
