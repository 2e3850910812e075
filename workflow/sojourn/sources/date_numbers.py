"""Dates that are stored as numbers, and how to tell them from ages and meter readings."""

import re

import numpy as np

from sojourn.errors import quoted
from sojourn.sources.dates import DAY
from sojourn.sources.table import Table, Unsettled
from sojourn.stats.arrays import Flags, Floats

#: What each kind is called, and the numbers that stand for about 1960 (for Unix time, 1980) to 2060.
KINDS = {
    "serial": ("spreadsheet serial numbers", 21_916, 58_441),
    "yyyymmdd": ("numbers of the form yyyymmdd", 19_600_101, 20_600_101),
    "unix": ("Unix time", 3.15e8, 2.84e9),
    "unix_ms": ("Unix time in milliseconds", 3.15e11, 2.84e12),
    "serial_1904": ("spreadsheet serial numbers from 1904", np.inf, np.inf),
}
_DATE_WORDS = re.compile("date|datum|fecha|dato|stamp|дата|日付|日期|(^| )(data|dt|when|at|on)( |$)")
_MEASURES = re.compile(
    "hour|stunde|heure|hora|cycle|zykl|meter|metre|mile|demand|second|minute|(^| )(h|hrs?|km|smu|age|life|revs?)( |$)"
)


def words_of(header: str) -> str:
    """A header as lower-case words: BscStartDate and bsc_start_date are both "bsc start date"."""
    return " ".join(
        re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", header))
    ).lower()


def as_seconds(numbers: Floats, kind: str) -> Floats:
    """Convert dates stored as numbers of this kind to seconds since 1970, with NaN for one that is no date."""
    if kind == "yyyymmdd":
        whole = np.where((numbers >= 1e7) & (numbers < 1e8) & (numbers % 1 == 0), numbers, 0).astype(np.int64)
        month, day = whole // 100 % 100, whole % 100
        months = (whole // 10_000 - 1970) * 12 + month - 1
        first, following = np.array([months, months + 1], "datetime64[M]").astype("datetime64[D]").astype(np.int64)
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
        seconds = np.where(valid, (first + day - 1) * DAY, np.nan)
    elif kind.startswith("serial"):
        # Spreadsheets believe in 29 February 1900, so their first 60 days are not to be trusted.
        seconds = np.round((numbers - (25_569 if kind == "serial" else 24_107)) * DAY)
        seconds = np.where(numbers > 60, seconds, np.nan)
    else:
        seconds = numbers / (1000 if kind == "unix_ms" else 1)
    return np.where((seconds > -3e10) & (seconds < 2.5e11), seconds, np.nan)


def likely_kind(numbers: Floats) -> tuple[str | None, Flags]:
    """The key of `KINDS` whose range holds most of the numbers, if any, and which numbers lie in that range."""
    for kind, (_, low, high) in KINDS.items():
        fits = (numbers >= low) & (numbers <= high) & ~np.isnan(as_seconds(numbers, kind))
        if 2 * fits.sum() > np.count_nonzero(~np.isnan(numbers)):
            return kind, fits
    return None, np.zeros(len(numbers), dtype=bool)


def numbers_are_dates(table: Table, name: str, numbers: Floats, measure: str | None) -> bool:
    """Whether a numeric column holds dates. `measure` is the spec's time unit. Raises `Unsettled` if in doubt."""
    conventions = table.conventions_of(name)
    if conventions.date_numbers:
        return conventions.date_numbers != "none"
    (kind, fits), words = likely_kind(numbers), words_of(table.header(name))
    if kind is None or _MEASURES.search(words):
        return False
    if _DATE_WORDS.search(words):
        return True
    if (~fits & ~np.isnan(numbers)).any() or (measure and not measure.lower().startswith("day")):
        return False
    row = int(np.argmax(fits))
    date = np.datetime64(int(as_seconds(numbers[row : row + 1], kind)[0] // DAY), "D")
    raise Unsettled(
        f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} could be a plain number or the date "
        f"{date}, and so could the whole column.\n"
        f"  Say which in {conventions.key}, as in {{path: ..., date_numbers: {kind}}} or none.",
        "date_numbers",
        kind,
    )
