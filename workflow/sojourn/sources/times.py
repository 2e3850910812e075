"""Text to times: numbers as they stand, and dates as seconds since 1970 in UTC."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.date_numbers import PERIOD_OF, as_seconds, called, kind_of_numbers, likely_kind, numbers_for_dates
from sojourn.sources.date_order import in_order, unswapped
from sojourn.sources.dates import DAY, PERIODS, Clocks, Dates, today
from sojourn.sources.numbers import any_numbers, parse_numbers, read_numbers
from sojourn.sources.table import Table, Unreadable
from sojourn.stats.arrays import Flags, Floats
from sojourn.wording.numbers import counted

__all__ = ["DAY", "Times", "end_of_day", "read_clocks", "read_times", "written_time"]

_FORMS = "Dates look like 2020-04-23, 23/04/2020, 04/23/2020 or 23 Apr 2020, with an optional time such as 14:05+02:00."
_NUMBER = r"^[-+]?(?:[0-9]+|[1-9][0-9]{0,2}(?:[,. '\u2019][0-9]{3})+)?(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]+)?$"
_YEAR = 365.25


@dataclass(frozen=True)
class Times:
    """A column of times, with NaN where there is none. If `dated`, they are seconds since 1970."""

    value: Floats
    dated: bool
    #: For dates: how they were read, in words.
    reading: str | None = None
    order: str | None = None
    #: Which dates came with no time of day.
    whole_day: Flags | None = None
    #: The zone of times that have no offset, where they have been converted from it.
    zone: str | None = None
    #: Where each time is the start of a week, month, quarter or year that the cell names.
    period: str | None = None
    #: Where they were stored as numbers, the value of `date_numbers` for them.
    kind: str | None = None
    notes: tuple[DataNote, ...] = ()


def read_times(
    table: Table,
    name: str,
    rows: Flags,
    like: Times | None = None,
    *,
    time_of_day: str | None = None,
    measure: str | None = None,
    ages: bool = False,
) -> Times:
    """Parse a column's `rows` as numbers or as dates: whichever most of it holds, or whichever `like` holds.

    `time_of_day` names a column that completes the dates. `measure` and `ages` are as for `kind_of_numbers`.
    """
    sections = list(table.each_section(name))
    filled = [(own, inside) for own, inside in sections if len(sections) == 1 or own.values(name).count()]
    parts = [_read(own, name, rows & inside, like, time_of_day, measure, ages) for own, inside in filled or sections]
    if len(parts) == 1:
        return parts[0]
    for (own, inside), part in zip(filled, parts, strict=False):
        if (part.dated, part.period) != (parts[0].dated, parts[0].period):
            held, first = (f"{each.period or 'date'}s" if each.dated else "numbers" for each in (part, parts[0]))
            fault = f"{own.header(name)} holds {held} in this source, and {first} in an earlier one."
            raise InputError(f"{own.place(np.argmax(inside))}: {fault}\n  Give them all in one way.")
    whole = [~np.isnan(part.value) & part.whole_day for part in parts if part.whole_day is not None]
    return replace(
        parts[0],
        value=np.fmax.reduce([part.value for part in parts]),
        reading=" or ".join(dict.fromkeys(part.reading for part in parts if part.reading)) or None,
        order=parts[0].order if len({part.order for part in parts}) == 1 else None,
        whole_day=np.any(whole, axis=0) if whole else None,
        notes=tuple(note for part in parts for note in part.notes),
    )


def _read(
    table: Table, name: str, rows: Flags, like: Times | None, time_of_day: str | None, measure: str | None, ages: bool
) -> Times:
    text, told = table.values(name), table.conventions_of(name).date_numbers
    present = text.is_not_null().to_numpy()
    numeric = text.str.contains(_NUMBER).fill_null(False)
    if numeric.any() and not told and not ages and (not like or like.dated):
        numeric &= not _months_with_a_point(text)
    numeric_rows = numeric.to_numpy()
    numbers = any_numbers(text.set(~numeric, None)) if numeric_rows.any() else np.full(len(text), np.nan)
    judged, kind = rows & present if (rows & present).any() else present, None
    if like:
        dated = like.dated
    elif not (dated := bool(time_of_day) or 2 * numeric_rows[judged].sum() < judged.sum()):
        some_dates = likely_kind(numbers)[0] and Dates.of(text.filter(~numeric)).readable.any()
        dated = bool(some_dates or (kind := kind_of_numbers(table, name, numbers, measure, ages=ages)))
    if not dated:
        doubts = [] if like else numbers_for_dates(table, name, numbers)
        return Times(read_numbers(table, name, rows), dated=False, notes=tuple(doubts))

    rows, dates = rows & present, Dates.of(text.set(numeric, None) if numeric_rows.any() else text)
    ordered, period = in_order(table, name, dates, rows, like.order if like else None), _period(dates, rows)
    days, order, notes, clocks = ordered.days, ordered.order, ordered.notes, dates.clocks
    if not period and dates.period.any():
        days = np.where(dates.period > 0, np.nan, days)
    local, reading = days * DAY + clocks.seconds, _in_words(dates, order, days, rows, period)
    if (rows & numeric_rows).any() and (
        kind := _from_numbers(table, name, numbers, local, kind or (like.kind if like else None))
    ):
        reading.append(f"from {called(kind)}")
        period = period or PERIOD_OF.get(kind)
        clocks = replace(clocks, offset=np.where(numeric_rows & kind.startswith("unix"), 0, clocks.offset))
    fault = "is not a date" + (f" when read {order.replace('_', ' ')}" if order else "")
    _refuse(table, name, rows & np.isnan(local), fault, _FORMS)
    _check_century(table, name, dates.short_year & rows, days)
    if order:
        days, swaps = unswapped(table, name, before := np.floor(local / DAY), dates)
        local, notes = local + (days - before) * DAY, notes + swaps

    off_midnight = local > np.floor(local / DAY) * DAY
    timed = clocks.given | off_midnight
    if time_of_day:
        fault = f"has a time of day, and so has {table.header(time_of_day)}"
        _refuse(table, name, rows & off_midnight, fault, "Take dataset.columns.time_of_day out.")
        clocks = read_clocks(table, time_of_day, rows)
        local, timed, off_midnight = local + clocks.seconds, clocks.given, clocks.seconds % DAY > 0
        reading.append(f"with the time of day from {table.header(time_of_day)}")
    found = Times(np.where(rows, local, np.nan), True, "", order, None, None, period, kind, tuple(notes))
    # A database or a spreadsheet writes a plain date as its midnight.
    if not (rows & (off_midnight | (np.abs(clocks.offset) > 0))).any() and not (like and like.zone):
        return replace(found, reading=", ".join(reading), whole_day=np.ones(len(table), dtype=bool))
    value, zone = _in_utc(table, name, found.value, clocks.offset, reading, like)
    return replace(found, value=value, reading=", ".join(reading), whole_day=~timed, zone=zone)


def _months_with_a_point(text: pl.Series) -> bool:
    """Whether the whole column is like 02.2021 or 2021.02, in more rows than chance would give."""
    forms = (r"^(0?[1-9]|1[0-2])\.(19|20)[0-9]{2}$", r"^(19|20)[0-9]{2}\.(0[1-9]|1[0-2])$")
    first = text.drop_nulls()[:3]
    return len(first) == 3 and any(first.str.contains(form).all() and text.str.contains(form).all() for form in forms)


def _period(dates: Dates, rows: Flags) -> str | None:
    """The kind of period that most of the rows name, if they name no day."""
    if not dates.period.any():
        return None
    return PERIODS[int(np.argmax(np.bincount(dates.period[rows & dates.readable], minlength=1)))]


def _refuse(table: Table, name: str, rows: Flags, fault: str, advice: str) -> None:
    if problems := table.problems(rows, name, fault, advice):
        raise Unreadable(problems, rows)


def _in_words(dates: Dates, order: str | None, days: Floats, rows: Flags, period: str | None) -> list[str]:
    rows = rows & ~np.isnan(days)
    words = [(order or "year_first").replace("_", " ")] if order or (rows & ~dates.named_month).any() else []
    words = [f"as {period}s"] if period else words
    words += ["with the month's name"] if (rows & dates.named_month).any() else []
    if (short := days[rows & dates.short_year]).size:
        first, last = (str(np.datetime64(int(day), "D"))[:4] for day in (short.min(), short.max()))
        words.append(f"with two-digit years as {first}" + (f" to {last}" if last != first else ""))
    return words


def _from_numbers(table: Table, name: str, numbers: Floats, local: Floats, known: str | None) -> str | None:
    """Fill `local` with the dates that the numbers stand for. A few among real dates must lie near those.

    `known` is their kind, if that has been found already, or is that of the log's times.
    """
    conventions = table.conventions_of(name)
    if (kind := conventions.date_numbers) == "none":
        return None
    fits = ~np.isnan(numbers)
    if kind is None:
        kind, in_range = likely_kind(numbers)
        fits = in_range if kind else fits
        if not (kind := kind or known) and np.isnan(local).all():
            kind = kind_of_numbers(table, name, numbers, None)
        if kind is None:
            return None
        if kind == "serial" and conventions.from_1904:
            kind = "serial_1904"
        if np.count_nonzero(~np.isnan(local)) > fits.sum():
            seconds, margin = as_seconds(numbers, kind), 5 * _YEAR * DAY
            fits &= (seconds > np.nanmin(local) - margin) & (seconds < np.nanmax(local) + margin)
        if kind not in ("serial", "yyyymmdd", "unix", "unix_ms"):
            table.mended(f"{table.header(name)} as dates")
    local[fits] = as_seconds(numbers[fits], kind)
    return kind


def _check_century(table: Table, name: str, short: Flags, days: Floats) -> None:
    """Refuse two-digit years that land nearly a century ago, since they may be work planned for next year."""
    now = float(np.datetime64(today(), "D").astype(np.int64))
    if (days > now - 40 * _YEAR).any():
        fault = "has a two-digit year that puts it either in the future or nearly a century ago"
        _refuse(table, name, short & (days < now - 95 * _YEAR), fault, "Write the year in full.")


def read_clocks(table: Table, name: str, rows: Flags) -> Clocks:
    # A spreadsheet shows a time on a date of its own.
    text = table.values(name).str.replace("^(?:1899-12-3[01]|19(?:00|04|70)-01-01)[ T]", "")
    if text.str.contains("^0(?:[.,][0-9]+)?$").all():
        part = any_numbers(text)
        return Clocks(~np.isnan(part), np.round(np.nan_to_num(part) * DAY), np.full(len(part), np.nan))
    # 0905 loses its zero in a spreadsheet, but with no longer time in the column 9 could as well be an hour.
    digits = text.str.contains("^[0-9]{1,6}$").fill_null(False)
    if (length := text.filter(digits).str.len_bytes()).gt(2).any():
        text = text.zip_with(~digits, text.str.zfill(6 if length.gt(4).any() else 4))
    clocks = Clocks.of(text)
    unread = np.isnan(clocks.seconds) | text.str.contains("^[^0-9]|^0[.,][0-9]{3}").fill_null(False).to_numpy()
    _refuse(table, name, rows & unread, "is not a time of day", "Times look like 14:05, 14:05:30, 2:05 PM or 1405.")
    return clocks


def _from_zone(local: Floats, zone: str, ambiguous: str) -> Floats:
    moments = pl.Series(np.round(local * 1000), nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("ms"))
    zoned = moments.dt.replace_time_zone(zone, ambiguous=pl.Series([ambiguous]), non_existent="null")
    return zoned.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000


def _in_utc(
    table: Table, name: str, local: Floats, offset: Floats, reading: list[str], like: Times | None
) -> tuple[Floats, str | None]:
    conventions = table.conventions_of(name)
    zone = conventions.time_zone or (like.zone if like else None)
    zoned, bare = ~np.isnan(local + offset), ~np.isnan(local) & np.isnan(offset)
    if not zone:
        if not zoned.any():
            return local, None
        advice = f'Give every time in the column an offset, or name the zone in {conventions.key} as "time_zone".'
        if problems := table.problems(bare, name, "has no UTC offset, though other times have one", advice):
            raise InputError(problems)
        reading.append("converted to UTC")
        return local - offset, None
    try:
        first, second = (_from_zone(np.where(bare, local, np.nan), zone, which) for which in ("earliest", "latest"))
    except pl.exceptions.PolarsError:
        raise InputError(f"{table.name}: the time zone {quoted(zone)} is not known. Name a nearby city's.") from None
    advice = "The clocks went forward then. Correct the time, or the zone."
    _refuse(table, name, bare & np.isnan(first), f"is a time that did not exist in {zone}", advice)
    reading.append(f"converted from {zone} to UTC")
    if twice := int(np.sum(first < second)):
        reading.append(f"taking the earlier hour where the clocks went back ({counted(twice, 'row')})")
    return np.where(zoned, local - offset, first), zone


def written_time(text: str, like: Times, *, upper: bool = False) -> float:
    """A time from the spec, on the same scale as a column's. Raises `ValueError` with the reason.

    Where the column has times of day, an `upper` limit given as a date takes in the whole of that day.
    """
    series = pl.Series([text])
    if not like.dated:
        if np.isnan(number := parse_numbers(series)[0]):
            raise ValueError(f"{quoted(text)} is not a number, and the column holds numbers.")
        return float(number)
    # A limit may be written in the column's own digits.
    if (
        like.kind
        and like.kind != "yyyymmdd"
        and not np.isnan((moment := as_seconds(parse_numbers(series), like.kind))[0])
    ):
        return float(
            (_last_day(moment / DAY, like.period) * DAY + end_of_day(like) if upper and like.period else moment)[0]
        )
    dates = Dates.of(series)
    days, clocks = np.unique(dates.days[~np.isnan(dates.days)]), dates.clocks
    if len(days) != 1 or dates.short_year[0] or np.isnan(clocks.seconds[0]):
        raise ValueError(f"{quoted(text)} is not a date such as 2020-04-23, and the column holds dates.")
    if upper and (period := PERIODS[dates.period[0]]):
        days = _last_day(days, period)
    local = days * DAY + clocks.seconds + (end_of_day(like) if upper and not clocks.given[0] else 0.0)
    if not np.isnan(clocks.offset[0]):
        return float(local[0] - clocks.offset[0])
    if like.zone and np.isnan((local := _from_zone(local, like.zone, "earliest"))[0]):
        raise ValueError(f"{quoted(text)} is a time that did not exist in {like.zone}.")
    return float(local[0])


def _last_day(first: Floats, period: str) -> Floats:
    if period == "week":
        return first + 6
    month = first.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    following = month + np.timedelta64({"month": 1, "quarter": 3, "year": 12}[period], "M")
    return following.astype("datetime64[D]").astype(float) - 1


def end_of_day(times: Times) -> float:
    """The seconds from the start of a day to the last time in it that the column could hold."""
    if times.period:
        return DAY - 1
    return DAY - 0.001 if np.nansum(times.value % DAY) else 0.0
