"""The spellings of dates and of times of day. Nothing here depends on the machine's locale or time zone."""

import re
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from sojourn.sources.headers import without_accents
from sojourn.sources.table import distinct_cells
from sojourn.stats.arrays import Flags, Floats, Ints

DAY = 86_400.0
ORDERS = ("day_first", "month_first", "year_first")
#: What a date may stand for, if not a day. `Dates.period` indexes this.
PERIODS = (None, "week", "month", "quarter", "year")
_ISO = re.compile("([0-9]{4})-([0-9]{2})-([0-9]{2})")
_EPOCH = date(1970, 1, 1).toordinal()

#: English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = (
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|(?:mon|diens|donners|frei|sams|sonn)tag"
    r"|mittwoch|mo|di|mi|do|fr|sa|so|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche)\.?,? "
)
#: Hours ahead of UTC. Names that two zones share, such as CST, IST and BST, are not taken.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "jst": 9, "edt": -4, "est": -5}
_ZONES |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_TIME_BEGINS = (
    r"(?:,? (?:at |um |à |- )?|[t:_])"
    r"(?:[0-9]{1,2}(?:[:h][0-9]{2}| ?[ap]\.?m).*|[0-9]{1,2}\.[0-9]{2}(?:\.[0-9]{2}.*| ?[a-z].*)?)$|t[0-9]{4}.*$"
)
#: As programs write dates, with ten characters for the day.
_IN_COLUMNS = "^[-/.0-9]{10}(?:[ T][0-9]{2}:[0-9]{2}[ -~]*)?$"
_CLOCK = (
    r"^[^0-9]*(?<hour>[0-9]{1,2})(?:[:.h]?(?<minute>[0-9]{2})(?:[:.]?(?<second>[0-9]{2})(?:[.,:](?<part>[0-9]+))?)?)?"
    r" ?(?:uhr|(?<half>[ap])\.? ?m\.?)? ?(?<zone>[a-z]{1,4})?"
    r" ?(?:(?<sign>[-+])(?<zone_hour>[0-9]{1,2})(?::?(?<zone_minute>[0-9]{2}))?)?$"
)


#: Set to read a log as it was read on an earlier day: two-digit years and dates still to come depend on it.
READ_ON: ContextVar[date | None] = ContextVar("READ_ON", default=None)
#: The year 9999, 1 or 0, SAP's zeros and PostgreSQL's infinity, which all stand for no date.
NO_DATE = (
    r"^9999[-/.]\d\d?[-/.]\d|^\d\d?[-/. ]\w+[-/. ]9999\b|^99991231$|^000[01][-/.]0[01][-/.]0[01]"
    r"|^0[01]?[-/.]0[01]?[-/.]000[01]\b|^00[-/.]00[-/.]00$|^0{8}$|^-?infinity$"
)


def today() -> date:
    return READ_ON.get() or datetime.now(UTC).date()


def _day(year: str, month: int, day: str, now: date) -> float:
    """A date as days since 1970, or NaN. A two-digit year is the latest that is not in the future."""
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    number = int(year)
    if len(year) == 2:
        number += now.year // 100 * 100
        # A day's grace, as it is already tomorrow somewhere.
        number -= 100 * ((number, month, int(day) - 1) > (now.year, now.month, now.day))
    try:
        return date(number, month, int(day)).toordinal() - _EPOCH if 1000 <= number < 9999 else np.nan
    except ValueError:
        return np.nan


class _Parsed(NamedTuple):
    """One cell, with fields as in `Dates`."""

    day_first: float = np.nan
    month_first: float = np.nan
    year_first: float = np.nan
    short_year: bool = False
    named_month: bool = False
    spelling: int = 0
    period: int = 0


def iso_week(year: int, week: int, weekday: int = 1) -> float:
    """A day of an ISO week, in days since 1970, or NaN."""
    try:
        return date.fromisocalendar(year, week, weekday).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def _period(text: str, now: date) -> _Parsed:
    """A week, a month or a quarter, by its first day; or a day of an ISO week."""
    year, gap = "(?P<year>[12][0-9]{3})", "[-/., ']*"
    for period, mark in (("week", "(?:k?w|wk|week|cw)"), ("quarter", "[qt]"), ("month", "m?")):
        number = f"{mark} ?(?P<number>[0-9]{{1,2}})"
        found = re.fullmatch(f"{year}(?![0-9]){gap}{number}(?:-?(?P<weekday>[1-7]))? ?", text)
        if found := found or re.fullmatch(f"{number}[-/. ]+{year}(?P<weekday>)", text):
            place, weekday = int(found["number"]), found["weekday"]
            if period == "week":
                day = iso_week(int(found["year"]), place, int(weekday or 1))
            else:
                day = (
                    np.nan if weekday else _day(found["year"], place if period == "month" else 3 * place - 2, "1", now)
                )
            return _Parsed(day, day, day, period=0 if weekday else PERIODS.index(period))
    found = re.fullmatch(f"(?P<name>[a-z]+){gap}(?P<year>[0-9]{{4}}|[0-9]{{2}})", text)
    if (found := found or re.fullmatch(f"{year}{gap}(?P<name>[a-z]+)", text)) and found["name"] in _MONTHS:
        day = _day(found["year"], _MONTHS[found["name"]], "1", now)
        return _Parsed(day, day, day, len(found["year"]) == 2, True, period=PERIODS.index("month"))
    return _Parsed()


def _days(text: str, now: date) -> _Parsed:
    nothing = _Parsed()
    if len(text) > 40:
        return nothing
    if iso := _ISO.fullmatch(text):
        day = _day(iso[1], int(iso[2]), iso[3], now)
        return _Parsed(day, day, day)
    text = without_accents(text)
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th|er)\b| (of|de)\b|[年月日년월일]", " ", text)
    if compact := re.fullmatch("([0-9]{4})([0-9]{2})([0-9]{2})", text):
        text = "-".join(compact.groups())
    found = re.fullmatch(r"([0-9]{1,4}|[a-z]+)([-/., ]*)([0-9]{1,2}|[a-z]+)([-/., ']*)([0-9]{1,4})[. ]?", text)
    if not found:
        return _period(text, now)
    a, first_gap, b, second_gap, c = found.groups()
    if (a.isdigit() == b.isdigit() and not first_gap) or (b.isdigit() and not second_gap):
        return _period(text, now)
    short = max(len(part) for part in (a, b, c) if part.isdigit()) < 4
    if a.isdigit() and b.isdigit():
        by_year = _day(a, int(b), c, now)
        if len(a) > 2:
            return _Parsed(by_year, by_year, by_year)
        return _Parsed(_day(c, int(b), a, now), _day(c, int(a), b, now), by_year, short, spelling=ord(first_gap[0]))
    name, number = (b, a) if a.isdigit() else (a, b)
    if name not in _MONTHS or not number.isdigit():
        return _period(text, now)
    day = _day(number, _MONTHS[name], c, now) if len(number) > 2 else _day(c, _MONTHS[name], number, now)
    return _Parsed(day, day, _day(a, _MONTHS[name], c, now) if short and a.isdigit() else day, short, True)


def _plain(text: pl.Series) -> pl.Series:
    return text.str.slice(0, 100).str.normalize("NFKC").str.to_lowercase().str.replace_all("[−–]", "-")


def _parted(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Split each cell into its date and its time of day, which is null if it has none."""
    if text.str.contains(_IN_COLUMNS).all():
        clock = text.str.slice(10)
        return text.str.head(10), clock.set(clock == "", None)
    text = text.str.to_lowercase()
    if text.str.contains(r"date\(|-[0-9]{2}\.[0-9]{2}\.[0-9]{2}|^[0-9]{8} ").any():
        # OData's milliseconds, DB2's hyphen before the time, and digits alone for both the day and the time.
        stamp = text.str.extract(r"^\\?/date\((-?[0-9]{1,14})(?:[-+][0-9]{4})?\)\\?/$").cast(pl.Int64)
        text = stamp.cast(pl.Datetime("ms")).dt.to_string("%Y-%m-%d %H:%M:%S%.fz").fill_null(text)
        text = text.str.replace(r"^([0-9]{4}-[0-9]{2}-[0-9]{2})-", "$1 ").str.replace(
            "^([0-9]{8}) ([0-9]{4})", "${1}t$2"
        )
    if text.str.contains("[^ -~]|^[a-z]").any():
        text = _plain(text).str.replace(_WEEKDAY, "")
        # As the Unix date command writes it, with the year last.
        text = text.str.replace(r"^([a-z]+ [0-9]+) ([0-9]+:.*) ([0-9]{4})$", "$1 $3 $2")
    clock = text.str.extract(_TIME_BEGINS, 0)
    return text.str.strip_suffix(clock.fill_null("")), clock


@dataclass(frozen=True)
class Clocks:
    """Times of day, one a row."""

    given: Flags
    #: Since midnight: 0 where none is given, and NaN where it cannot be read.
    seconds: Floats
    #: The seconds ahead of UTC, or NaN where there is no offset.
    offset: Floats

    @classmethod
    def of(cls, text: pl.Series) -> "Clocks":
        distinct, index = distinct_cells(text)
        parts = _plain(distinct).str.extract_groups(_CLOCK).struct.unnest()
        hour, minute, second, zone_hour, zone_minute = (
            parts[key].cast(pl.Float64).fill_null(0).to_numpy()
            for key in ("hour", "minute", "second", "zone_hour", "zone_minute")
        )
        has = {key: parts[key].is_not_null().to_numpy() for key in ("minute", "half", "zone", "sign")}
        second = second + np.round(("0." + parts["part"]).cast(pl.Float64).fill_null(0).to_numpy(), 3)
        valid = (has["minute"] | has["half"]) & (minute < 60) & (second < 61) & (zone_hour <= 14) & (zone_minute < 60)
        valid &= np.where(has["half"], (hour >= 1) & (hour <= 12), (hour < 24) | (hour + minute + second == 24))
        valid &= hour <= 24
        hour = np.where(has["half"], hour % 12 + 12 * (parts["half"] == "p").fill_null(False).to_numpy(), hour)
        named = parts["zone"].replace_strict(_ZONES, default=None, return_dtype=pl.Float64).to_numpy()
        valid &= ~has["zone"] | (named == 0) | (~np.isnan(named) & ~has["sign"])
        ahead = (zone_hour * 3600 + zone_minute * 60) * np.where((parts["sign"] == "-").fill_null(False), -1, 1)
        seconds = np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
        seconds[-1] = 0
        return cls(index >= 0, seconds[index], np.where(has["sign"], ahead, named * 3600)[index])


@dataclass(frozen=True)
class Dates:
    """A column parsed as dates, one entry a row. Each distinct day and time of day is parsed only once."""

    #: Days since 1970, with a row for each of `ORDERS`. NaN where it is no date in that order.
    days: Floats
    short_year: Flags
    named_month: Flags
    #: Where the year comes last and the month is a number: the code of the sign between the parts. Otherwise 0.
    spelling: Ints
    period: Ints
    clocks: Clocks

    @classmethod
    def of(cls, text: pl.Series) -> "Dates":
        day, clock = _parted(text)
        distinct, index = distinct_cells(day)
        now = today()
        parsed = np.array([_days(cell, now) for cell in distinct.to_list()]).T
        short_year, named_month, spelling, period = parsed[3:].astype(np.uint8).take(index, axis=1)
        return cls(parsed[:3].take(index, axis=1), short_year > 0, named_month > 0, spelling, period, Clocks.of(clock))

    @property
    def readable(self) -> Flags:
        return ~np.isnan(np.fmax.reduce(self.days))
