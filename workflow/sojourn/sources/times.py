"""Text to times: numbers as they stand, and dates as seconds since 1970 in UTC."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, quoted
from sojourn.sources.date_numbers import KINDS, as_seconds, likely_kind, numbers_are_dates
from sojourn.sources.dates import DAY, ORDERS, Clocks, Dates, today
from sojourn.sources.numbers import any_numbers, parse_numbers, read_numbers
from sojourn.sources.table import Table, Unreadable, Unsettled
from sojourn.stats.arrays import Flags, Floats
from sojourn.wording.numbers import counted

__all__ = ["DAY", "Times", "end_of_day", "read_times", "written_time"]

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


def read_times(
    table: Table,
    name: str,
    rows: Flags,
    like: Times | None = None,
    *,
    time_of_day: str | None = None,
    measure: str | None = None,
) -> Times:
    """Parse a column's `rows` as numbers or as dates: whichever most of it holds, or whichever `like` holds.

    `time_of_day` names a column that completes the dates, and `measure` is the spec's time unit.
    """
    text = table.values(name)
    present = text.is_not_null().to_numpy()
    numeric = text.str.contains(_NUMBER).fill_null(False)
    numbers, numeric_rows = any_numbers(text.set(~numeric, None)), numeric.to_numpy()
    judged = rows & present if (rows & present).any() else present
    if like:
        dated = like.dated
    elif not (dated := bool(time_of_day) or 2 * numeric_rows[judged].sum() < judged.sum()):
        some_dates = likely_kind(numbers)[0] and Dates.of(text.filter(~numeric)).readable.any()
        dated = bool(some_dates) or numbers_are_dates(table, name, numbers, measure)
    if not dated:
        return Times(read_numbers(table, name, rows), dated=False)

    rows, dates = rows & present, Dates.of(text.set(numeric, None))
    order = _order(table, name, dates, rows, like)
    days = dates.days[ORDERS.index(order or "day_first")]
    local, reading = days * DAY + dates.clocks.seconds, _in_words(dates, order, days, rows)
    clocks = dates.clocks
    if (rows & numeric_rows).any() and (kind := _from_numbers(table, name, numbers, local)):
        reading.append(f"from {KINDS[kind][0]}")
        clocks = replace(clocks, offset=np.where(numeric_rows & kind.startswith("unix"), 0, clocks.offset))
    fault = "is not a date" + (f" when read {order.replace('_', ' ')}" if order else "")
    _refuse(table, name, rows & np.isnan(local), fault, _FORMS)
    _check_century(table, name, dates.short_year & rows, days)

    timed = clocks.given | (local % DAY > 0)
    if time_of_day:
        fault = f"has a time of day, and so has {table.header(time_of_day)}"
        _refuse(table, name, rows & (local % DAY > 0), fault, "Take dataset.columns.time_of_day out.")
        clocks = _read_clocks(table, time_of_day, rows)
        local, timed = local + clocks.seconds, clocks.given
        reading.append(f"with the time of day from {table.header(time_of_day)}")
    # A database or a spreadsheet writes a plain date as its midnight.
    if not (rows & ((local % DAY > 0) | (np.abs(clocks.offset) > 0))).any() and not (like and like.zone):
        return Times(np.where(rows, local, np.nan), True, ", ".join(reading), order, np.ones(len(table), dtype=bool))
    value, zone = _in_utc(table, name, np.where(rows, local, np.nan), clocks.offset, reading, like)
    return Times(value, True, ", ".join(reading), order, ~timed, zone)


def _refuse(table: Table, name: str, rows: Flags, fault: str, advice: str) -> None:
    if problems := table.problems(rows, name, fault, advice):
        raise Unreadable(problems, rows)


def _in_words(dates: Dates, order: str | None, days: Floats, rows: Flags) -> list[str]:
    rows = rows & ~np.isnan(days)
    words = [(order or "year_first").replace("_", " ")] if order or (rows & ~dates.named_month).any() else []
    words += ["with the month's name"] if (rows & dates.named_month).any() else []
    if (short := days[rows & dates.short_year]).size:
        first, last = (str(np.datetime64(int(day), "D"))[:4] for day in (short.min(), short.max()))
        words.append(f"with two-digit years as {first}" + (f" to {last}" if last != first else ""))
    return words


def _from_numbers(table: Table, name: str, numbers: Floats, local: Floats) -> str | None:
    """Fill `local` with the dates that the numbers stand for. A few among real dates must lie near those."""
    kind = table.conventions_of(name).date_numbers
    if kind == "none":
        return None
    fits = ~np.isnan(numbers)
    if kind is None:
        kind, fits = likely_kind(numbers)
        if kind is None:
            return None
        if np.count_nonzero(~np.isnan(local)) > fits.sum():
            seconds, margin = as_seconds(numbers, kind), 5 * _YEAR * DAY
            fits &= (seconds > np.nanmin(local) - margin) & (seconds < np.nanmax(local) + margin)
    local[fits] = as_seconds(numbers[fits], kind)
    return kind


def _check_century(table: Table, name: str, short: Flags, days: Floats) -> None:
    """Refuse two-digit years that land nearly a century ago, since they may be work planned for next year."""
    now = float(np.datetime64(today(), "D").astype(np.int64))
    if (days > now - 40 * _YEAR).any():
        fault = "has a two-digit year that puts it either in the future or nearly a century ago"
        _refuse(table, name, short & (days < now - 95 * _YEAR), fault, "Write the year in full.")


def _read_clocks(table: Table, name: str, rows: Flags) -> Clocks:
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


def _order(table: Table, name: str, dates: Dates, rows: Flags, like: Times | None) -> str | None:
    """Which of `ORDERS` the dates are in, or None if it makes no difference. Rows not analysed count as evidence."""
    conventions, valid = table.conventions_of(name), ~np.isnan(dates.days)
    by_day, by_month, by_year = dates.days
    unsettled = dates.readable & ~((by_day == by_month) & (by_day == by_year))
    if not (rows & unsettled).any():
        return None
    day_first, month_first = valid[0] & ~valid[1], valid[1] & ~valid[0]
    if told := conventions.date_order:
        own = valid[ORDERS.index(told)]
        if (rows & unsettled & ~own).any() and not (own & ~valid[:2].all(axis=0) & unsettled).any():
            fault = f"is not a date when read {told.replace('_', ' ')}"
            raise InputError(
                table.problems(rows & unsettled & ~own, name, fault, f"Check {conventions.key}.date_order.")
            )
        return told
    unsettled &= ~dates.named_month
    if not (rows & unsettled).any():
        return None

    spans = [np.ptp(days[unsettled]) for days in dates.days]

    def undecided(among: Flags, choices: str, values: str) -> Unsettled:
        row = int(np.argmax(among))
        return Unsettled(
            f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} could be {choices}, "
            "and no date in the column settles it.\n"
            f"  Say which in {conventions.key}, as in {{path: ..., date_order: {values}.",
            "date_order",
            ORDERS[int(np.argmin(np.nan_to_num(spans, nan=np.inf)))],
        )

    # 20/04/23 is taken to end with its year, unless beginning with it would make the column more compact.
    if valid[2][unsettled].all() and not (spans[0] <= spans[2] or spans[1] <= spans[2]):
        raise undecided(rows & unsettled, "year first or year last", "year_first}, day_first or month_first")
    if day_first.any() and month_first.any():
        few, many = sorted((day_first, month_first), key=np.count_nonzero)
        other = int(np.argmax(many))
        where = table.place(other) if table.files else f"line {table.line[other]}"
        fault = f"has day and month the other way round from {quoted(table.text(name)[other])} on {where}"
        raise InputError(table.problems(few, name, fault, "Write every date of the column in one order."))
    if day_first.any() or month_first.any():
        return "day_first" if day_first.any() else "month_first"
    if like and like.order and not table.from_register(name):
        return like.order
    if (open_to_both := rows & (np.abs(by_day - by_month) > 0)).any():
        raise undecided(open_to_both, "day first or month first", "day_first} or month_first")
    return "day_first"


def written_time(text: str, like: Times, *, upper: bool = False) -> float:
    """A time from the spec, on the same scale as a column's. Raises `ValueError` with the reason.

    Where the column has times of day, an `upper` limit given as a date takes in the whole of that day.
    """
    series = pl.Series([text])
    if not like.dated:
        if np.isnan(number := parse_numbers(series)[0]):
            raise ValueError(f"{quoted(text)} is not a number, and the column holds numbers.")
        return float(number)
    dates = Dates.of(series)
    days, clocks = np.unique(dates.days[~np.isnan(dates.days)]), dates.clocks
    if len(days) != 1 or dates.short_year[0] or np.isnan(clocks.seconds[0]):
        raise ValueError(f"{quoted(text)} is not a date such as 2020-04-23, and the column holds dates.")
    local = days * DAY + clocks.seconds + (end_of_day(like) if upper and not clocks.given[0] else 0.0)
    if not np.isnan(clocks.offset[0]):
        return float(local[0] - clocks.offset[0])
    if like.zone and np.isnan((local := _from_zone(local, like.zone, "earliest"))[0]):
        raise ValueError(f"{quoted(text)} is a time that did not exist in {like.zone}.")
    return float(local[0])


def end_of_day(times: Times) -> float:
    """The seconds from the start of a day to the last time in it that the column could hold."""
    return DAY - 0.001 if np.nansum(times.value % DAY) else 0.0
