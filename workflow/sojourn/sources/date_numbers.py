"""Dates that are stored as numbers, and how to tell them from ages and meter readings."""

import re

import numpy as np

from sojourn.errors import quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.dates import DAY, iso_week, today
from sojourn.sources.table import Table, Unsettled
from sojourn.stats.arrays import Flags, Floats, Ints

#: The kinds that their size gives away: the numbers that stand for about 1960 (for Unix time, 1980) to 2060.
_RANGES = {
    "serial": (21_916, 58_441),
    "yyyymmdd": (19_600_101, 20_600_101),
    "yyyymmddhh": (1.96e9, 2.06e9),
    "yyyymmddhhmm": (1.96e11, 2.06e11),
    "yyyymmddhhmmss": (1.96e13, 2.06e13),
    "unix": (3.15e8, 2.84e9),
    "unix_ms": (3.15e11, 2.84e12),
}
#: The kinds that only their digits give away. `jde` is a century from 1900, a year and a day of the year.
_LAYOUTS = ("yyyymm", "yyyyww", "ddmmyyyy", "mmddyyyy", "yymmdd", "ddmmyy", "mmddyy", "yyyyddd", "jde", "yyyy")
_CALLED = {
    "serial": "spreadsheet serial numbers",
    "serial_1904": "spreadsheet serial numbers from 1904",
    "unix": "Unix time",
    "unix_ms": "Unix time in milliseconds",
    "jde": "JD Edwards day numbers",
}
PERIOD_OF = {"yyyymm": "month", "yyyyww": "week", "yyyy": "year"}
#: This share of a column must fit a layout. With no word of dates in its name, so must this many distinct numbers.
_FITS, _UNMISTAKABLE = 0.9, 12

_DATE = "date|datum|fecha|dato|дата|日付|日期|날짜|일자"
_DATE_WORDS = re.compile(f"{_DATE}|stamp|(^| )(data|dt|when|at|on)( |$)")
WEEK_WORDS = "(^| )(week|wk|woche|kw|cw|semaine|semana|settimana|неделя|週|周|주)( |$)"
MONTH_WORDS = "(^| )(month|mon|mm|monat|mois|mes|mês|mese|maand|месяц|月|월|年月|period[eo]?|période|yyyymm)( |$)"
YEAR_WORDS = "(^| )(year|yr|yyyy|jahr|année|año|ano|anno|jaar|rok|år|год|年|年份|년|연도)( |$)"
_MEASURES = re.compile(
    "hour|stunde|heure|hora|cycle|zykl|meter|metre|mile|demand|second|minute|(^| )(h|hrs?|km|smu|age|life|revs?)( |$)"
)


def words_of(header: str) -> str:
    """A header as lower-case words: BscStartDate and bsc_start_date are both "bsc start date"."""
    return " ".join(
        re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", header))
    ).lower()


def called(kind: str) -> str:
    return _CALLED.get(kind, f"numbers of the form {kind}")


def as_seconds(numbers: Floats, kind: str) -> Floats:
    """Convert dates stored as numbers of this kind to seconds since 1970, with NaN for one that is no date."""
    if kind.startswith("serial"):
        # Spreadsheets believe in 29 February 1900, so their first 60 days are not to be trusted.
        seconds = np.round((numbers - (25_569 if kind == "serial" else 24_107)) * DAY)
        seconds = np.where(numbers > 60, seconds, np.nan)
    elif kind.startswith("unix"):
        seconds = numbers / (1000 if kind == "unix_ms" else 1)
    else:
        seconds = _from_digits(numbers, "yyyddd" if kind == "jde" else kind.replace("hhmm", "hhii"))
    return np.where((seconds > -3e10) & (seconds < 2.5e11), seconds, np.nan)


def _from_digits(numbers: Floats, layout: str) -> Floats:
    """In `layout`, i stands for the minutes and ddd for the day of the year."""
    valid = (numbers > 0) & (numbers < 10.0 ** len(layout)) & (np.floor(numbers) == numbers)
    whole = np.where(valid, numbers, 0).astype(np.int64)

    def part(letter: str, otherwise: int) -> Ints:
        if letter not in layout:
            return np.full(len(whole), otherwise)
        return whole // 10 ** (len(layout) - 1 - layout.rindex(letter)) % 10 ** layout.count(letter)

    year, month, day, now = part("y", 0), part("m", 1), part("d", 1), today().year
    year = {2: now - (now - year) % 100, 3: 1900 + year, 4: year}[layout.count("y")]
    if "w" in layout:
        distinct, index = np.unique(np.where(valid & (year >= 1000), whole, 0), return_inverse=True)
        return np.array([iso_week(*divmod(each, 100)) for each in distinct.tolist()])[index] * DAY
    months = (year - 1970) * 12 + month - 1
    edges = np.array([months, months + (12 if "ddd" in layout else 1)], "datetime64[M]")
    first, following = edges.astype("datetime64[D]").astype(np.int64)
    hour, minute, second = part("h", 0), part("i", 0), part("s", 0)
    valid &= (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    valid &= (hour <= 24) & (minute < 60) & (second < 60)
    return np.where(valid, (first + day - 1) * DAY + hour * 3600 + minute * 60 + second, np.nan)


def likely_kind(numbers: Floats) -> tuple[str | None, Flags]:
    """The kind whose range holds most of the numbers, if any, and which numbers lie in that range."""
    known = np.count_nonzero(~np.isnan(numbers))
    for kind, (low, high) in _RANGES.items():
        if 2 * np.count_nonzero(fits := (numbers >= low) & (numbers <= high)) > known:
            fits &= ~np.isnan(as_seconds(numbers, kind))
            if 2 * fits.sum() > known:
                return kind, fits
    return None, np.zeros(len(numbers), dtype=bool)


def layouts_that_fit(numbers: Floats, words: str) -> list[str]:
    """Those in which the numbers are recent dates, the likeliest first. One that is far less likely is left out."""
    distinct, spans = np.unique(numbers[numbers > 0]), {}
    latest = (today().year + 3 - 1970) * 365.25 * DAY
    for layout in _LAYOUTS if len(distinct) and distinct[len(distinct) // 2] >= 1800 else ():
        seconds = as_seconds(distinct, layout)
        seconds = seconds[(seconds < latest) & ((seconds > -10 * 365.25 * DAY) | (layout == "yyyy"))]
        # Only the first of the digits can be lost as a zero.
        long_enough = layout == "jde" or np.median(distinct) >= 10 ** (len(layout) - 2)
        if len(seconds) >= _FITS * len(distinct) and long_enough and (layout != "jde" or distinct[-1] > 70_000):
            spans[layout] = float(np.ptp(seconds))
    for period in ("yyyyww", "yyyymm") if re.search(WEEK_WORDS, words) else ("yyyymm",):
        if period in spans:
            return [period]
    return sorted((layout for layout in spans if spans[layout] <= 2 * min(spans.values())), key=spans.__getitem__)


def kind_of_numbers(table: Table, name: str, numbers: Floats, measure: str | None, *, ages: bool = False) -> str | None:
    """The kind of date that a numeric column holds, or None if it holds plain numbers. Raises `Unsettled` if in doubt.

    `measure` is the spec's time unit. With `ages`, the spec counts from a number of its own, so years stay numbers.
    """
    conventions, words = table.conventions_of(name), words_of(table.header(name))
    if conventions.date_numbers:
        return None if conventions.date_numbers == "none" else conventions.date_numbers
    if _MEASURES.search(words):
        return None
    kind, fits = likely_kind(numbers)
    if kind is None or kind.startswith("yyyymmddhh"):
        if measure and not re.match("(?i)(second|minute|hour|day|week|month|year)s?$", measure):
            return None
        return kind or _layout(numbers, words, ages)
    if kind == "serial" and conventions.from_1904:
        kind = "serial_1904"
    if _DATE_WORDS.search(words):
        return kind
    if (~fits & ~np.isnan(numbers)).any() or (measure and not measure.lower().startswith("day")):
        return None
    row = int(np.argmax(fits))
    date = np.datetime64(int(as_seconds(numbers[row : row + 1], kind)[0] // DAY), "D")
    raise Unsettled(
        f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} could be a plain number or the date "
        f"{date}, and so could the whole column.\n"
        f"  Say which in {conventions.key}, as in {{path: ..., date_numbers: {kind}}} or none.",
        "date_numbers",
        (kind, "none"),
        clear=kind == "yyyymmdd" and len(np.unique(numbers[fits])) >= _UNMISTAKABLE,
    )


def _layout(numbers: Floats, words: str, ages: bool) -> str | None:
    """The one layout that fits, if the column's name speaks of dates or chance could not have made it fit."""
    if len(layouts := layouts_that_fit(numbers, words)) != 1:
        return None
    named = bool(_DATE_WORDS.search(words) or re.search(f"{WEEK_WORDS}|{MONTH_WORDS}|{YEAR_WORDS}", words))
    if layouts == ["yyyy"]:
        return "yyyy" if re.search(f"{_DATE}|{YEAR_WORDS}", words) and not ages else None
    telling = layouts[0] in ("yyyymm", "ddmmyyyy", "mmddyyyy") and len(np.unique(numbers[numbers > 0])) >= _UNMISTAKABLE
    return layouts[0] if named or telling else None


def numbers_for_dates(table: Table, name: str, numbers: Floats) -> list[DataNote]:
    """Warn if a column that is named like a date holds large numbers, which are taken as they stand."""
    conventions, words = table.conventions_of(name), words_of(table.header(name))
    large = numbers >= 10_000
    if conventions.date_numbers or not re.search(f"{_DATE}|stamp", words) or _MEASURES.search(words):
        return []
    if 2 * large.sum() <= np.count_nonzero(~np.isnan(numbers)):
        return []
    row, choices = int(np.argmax(large)), " or ".join(layouts_that_fit(numbers, words))
    return [
        DataNote(
            "numbers_for_dates",
            f"{table.place(row)}: {table.header(name)} is named like a date, but {quoted(table.text(name)[row])} and "
            f"the rest are read as plain numbers, counted from 0. Set {conventions.key}.date_numbers to their form"
            f"{f' ({choices})' if choices else ''}, or to none if they are no dates.",
        )
    ]
