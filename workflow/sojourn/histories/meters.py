"""Each history's meter, from the readings in the log's rows and in `meter_readings`. Times are seconds since 1970."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.histories.impossible_dates import placeholders
from sojourn.histories.labels import joint_codes
from sojourn.histories.log_rows import Entries
from sojourn.histories.ordering import by_owner_and_time
from sojourn.histories.stratum import BLANK, Clock
from sojourn.histories.windows import Windows
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.numbers import read_numbers
from sojourn.sources.table import Table, Unreadable
from sojourn.sources.times import Times, read_times
from sojourn.spec.dataset import SECONDS, Dataset
from sojourn.stats.arrays import Flags, Floats, Ints, quotient
from sojourn.stats.log_keeping.meter_readings import FAULTS, SOUND, Jobs, clean_readings
from sojourn.stats.meters import Meter
from sojourn.wording.numbers import counted, number
from sojourn.wording.sentences import series, some_names

#: Each fault of a reading, in words. The last two keep it from being read at all.
_WORDS = {
    "stale": "stale",
    "falling": "below an earlier one",
    "too_high": "too high",
    "replaced": "the first of a new meter",
    "unreadable": "not a reading",
    "undated": "without a date",
}
_UNREADABLE, _UNDATED = len(FAULTS), len(FAULTS) + 1
#: A new unit's meter began at 0 if that implies a pace within this factor of its later one.
_FROM_ZERO = 4.0


@dataclass(frozen=True)
class Metered:
    """The histories' meters, with the account of the readings."""

    meter: Meter
    #: Flags the histories that have a reading, and so an age.
    read: Flags
    #: The columns of tables/meter_readings.csv: the readings that were not taken as they stand.
    faults: dict[str, list[str | int | float | None]]
    notes: list[DataNote]


@dataclass(frozen=True)
class _Readings:
    """Those of one table's rows that give a reading for a known unit. NaN is a time or a cell that cannot be read."""

    table: Table
    column: str
    row: Ints
    unit: Ints
    time: Floats
    value: Floats

    @classmethod
    def of(cls, table: Table, column: str, unit: Ints, time: Floats, rows: Flags) -> "_Readings":
        """`unit`, `time` and `rows` have an entry for each row. A bad cell must not cost the log a failure."""
        rows = rows & (unit >= 0) & table.values(column).is_not_null().to_numpy()
        try:
            value = read_numbers(table, column, rows)
        except Unreadable as error:
            if 2 * error.rows.sum() > rows.sum():
                raise InputError(error.problems) from None
            value = _Readings.of(table, column, unit, time, rows & ~error.rows).by_row()
        return cls(table, column, np.flatnonzero(rows), unit[rows], time[rows], value[rows])

    def by_row(self) -> Floats:
        value = np.full(len(self.table), np.nan)
        value[self.row] = self.value
        return value


def read_meters(
    table: Table,
    dataset: Dataset,
    entries: Entries,
    times: Times,
    dated_rows: Floats,
    as_of: float,
    event: Flags,
    planned: Flags | None,
    windows: Windows,
    aged: Flags,
) -> Metered:
    """Clean the readings, and carry each meter on to the ends of its window.

    Parameters
    ----------
    dated_rows : the time of each row of the log whose reading may be used, and NaN for the others.
    event, planned : flag the entries that are events, and the rows that are planned work.
    aged : flags the histories whose origin is when the unit was new.
    """
    key = ("dataset", "columns", "meter") if dataset.columns.meter else ("dataset", "meter_readings")
    if not times.dated:
        raise SpecKeyError(
            key, "a meter is read on dates, and dataset.columns.time holds numbers. Name the date there."
        )
    sources: list[_Readings] = []
    notes: list[DataNote] = []
    if dataset.columns.meter:
        unit = np.full(len(table), -1)
        unit[entries.row[~entries.shared]] = entries.unit[entries.history[~entries.shared]]
        sources.append(_Readings.of(table, dataset.columns.meter, unit, dated_rows, ~np.isnan(dated_rows)))
    if dataset.meter_readings:
        own, notes = _of_their_own_table(table, dataset, entries, times, as_of)
        sources.append(own)
    unit, time, value = (
        np.concatenate([getattr(each, part) for each in sources]) for part in ("unit", "time", "value")
    )
    fault = np.where(np.isnan(time), _UNDATED, np.where(np.isnan(value), _UNREADABLE, SOUND))
    order = np.flatnonzero(fault == SOUND)
    if not len(order):
        raise SpecKeyError(key, "no unit of the log has a reading.")
    order = order[np.argsort(value[order], kind="stable")]
    order = order[by_owner_and_time(unit[order], time[order])]
    job_unit, job_time = entries.unit[entries.history[event]], times.value[entries.row[event]]
    jobs = by_owner_and_time(job_unit, job_time)
    failed = np.ones(len(jobs), dtype=bool) if planned is None else ~planned[entries.row[event]]
    cleaned = clean_readings(unit[order], time[order], value[order], Jobs(job_unit[jobs], job_time[jobs], failed[jobs]))
    fault[order], used = cleaned.fault, ~np.isnan(cleaned.use)

    meter, readings = _meter(unit[order][used], time[order][used], cleaned.use[used], entries, windows, aged)
    if not np.all(meter.before > 0):
        raise SpecKeyError(key, "no unit has two readings that rise, so nothing shows how much the units are used.")
    notes += _notes(sources, fault, entries, (readings < 2) & windows.exist)
    return Metered(meter, readings > 0, _listed(sources, fault, entries, meter), notes)


def _of_their_own_table(
    log: Table, dataset: Dataset, entries: Entries, times: Times, as_of: float
) -> tuple[_Readings, list[DataNote]]:
    table, named = log.meter_readings, dataset.meter_columns
    assert table is not None
    unit, notes = np.where(table.records, 0, -1), []
    if named.unit:
        codes, known = (
            joint_codes(table, named.unit, whole=True),
            {fold(name): k for k, name in enumerate(entries.units)},
        )
        known |= {fold(code): known.get(fold(one), -1) for code, (one, *more) in dataset.unit_codes.items() if not more}
        unit = np.array([*(known.get(fold(label), -1) for label in codes.labels), -1])[codes.code]
        if len(strangers := np.flatnonzero((unit < 0) & table.records)):
            names = some_names([*codes.labels, BLANK][code] for code in np.unique(codes.code[strangers]))
            text = f"{counted(len(strangers), 'reading')} of no unit of the log cannot be used: {names}."
            notes.append(DataNote("unmatched_readings", f"{table.place(strangers[0])}: {text}"))
    try:
        # Read on their own, since another system may write its dates in another order.
        time = read_times(table, str(named.time), unit >= 0, Times(np.zeros(0), True, zone=times.zone)).value
    except Unreadable as error:
        raise InputError(error.problems) from None
    time[placeholders(time)] = np.nan
    return _Readings.of(table, str(named.meter), unit, time, ~(time > as_of)), notes


def _meter(
    unit: Ints, time: Floats, use: Floats, entries: Entries, windows: Windows, aged: Flags
) -> tuple[Meter, Ints]:
    """The histories' meters, and the number of each one's sound readings. Its use is its age.

    A unit with no pace of its own takes the fleet's median. One that was new at its origin has no use then.
    """
    n_units, start, origin = len(entries.units), np.nan_to_num(windows.start), np.nan_to_num(windows.origin)
    readings = np.bincount(unit, minlength=n_units)
    unread = np.flatnonzero(readings == 0)
    places = np.searchsorted(unit, unread)
    unit, time, use = np.insert(unit, places, unread), np.insert(time, places, 0), np.insert(use, places, 0)
    meter = Meter(unit, time, use, np.zeros(n_units), np.zeros(n_units), SECONDS["years"]).of_units(entries.unit)
    readings, first, last = readings[entries.unit], meter.first[:-1], meter.first[1:] - 1
    meter.time[first[readings == 0]] = origin[readings == 0]

    pace = quotient(meter.use[last] - meter.use[first], meter.time[last] - meter.time[first])
    from_zero = quotient(meter.use[first], meter.time[first] - np.where(aged, origin, start))
    known = pace if pace.any() else from_zero * aged
    pace = np.where(pace > 0, pace, np.median(known[known > 0]) if known.any() else 0.0)
    likely = (from_zero <= _FROM_ZERO * pace) & (from_zero >= pace / _FROM_ZERO)
    meter = replace(
        meter, before=np.where(np.where(aged, likely, (from_zero > 0) & (from_zero < pace)), from_zero, pace)
    )
    meter = replace(meter, after=meter.recent_pace())
    zero = meter.at(np.arange(len(pace)), np.where(aged, origin, start))
    return replace(meter, use=meter.use - np.where(aged, zero, np.minimum(zero, 0))[meter.unit]), readings


def _notes(sources: list[_Readings], fault: Ints, entries: Entries, paceless: Flags) -> Iterator[DataNote]:
    if (counts := np.bincount(fault[fault != SOUND], minlength=len(_WORDS))).any():
        kinds = series(f"{number(int(n))} {words}" for n, words in zip(counts, _WORDS.values(), strict=True) if n)
        yield DataNote(
            "meter_faults",
            f"Of {counted(len(fault), 'reading')} of {quoted(sources[0].column)}: {kinds}. Use is interpolated "
            "between the sound ones, and tables/meter_readings.csv lists the others.",
        )
    if len(units := np.unique(entries.unit[paceless])):
        yield DataNote(
            "unmetered_units",
            f"There are fewer than two sound readings for {counted(len(units), 'unit')} "
            f"({some_names(entries.units[unit] for unit in units)}). Each is given the fleet's median pace.",
        )


def _listed(
    sources: list[_Readings], fault: Ints, entries: Entries, meter: Meter
) -> dict[str, list[str | int | float | None]]:
    history = np.full(len(entries.units), -1)
    history[entries.unit] = np.arange(entries.n_histories)
    rows: list[tuple[str | int | float | None, ...]] = []
    for each, own in zip(sources, np.split(fault, np.cumsum([len(s.row) for s in sources])[:-1]), strict=True):
        bad = np.flatnonzero((own != SOUND) & (history[each.unit] >= 0))
        row, unit, time = each.row[bad], each.unit[bad], np.nan_to_num(each.time[bad])
        dates, taken = Clock(None, 0.0).each_written(time), meter.at(history[unit], time).round(6).tolist()
        cells = each.table.text(each.column).gather(pl.Series(row)).to_list()
        for k, code in enumerate(own[bad].tolist()):
            place = each.table.file_of(row[k]), int(each.table.line[row[k]]), entries.units[unit[k]]
            date, use = (None, None) if code == _UNDATED else (dates[k], taken[k])
            rows.append((*place, date, cells[k], list(_WORDS)[code], use))
    names = ("file", "line", "unit", "time", "reading", "fault", "taken_as")
    return {name: [row[k] for row in rows] for k, name in enumerate(names)}
