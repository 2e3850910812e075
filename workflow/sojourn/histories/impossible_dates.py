"""Dates at which nothing can have happened: placeholders for a missing date, and dates in the future."""

import numpy as np

from sojourn.sources.dates import DAY, NO_DATE, today
from sojourn.sources.table import Table
from sojourn.stats.arrays import Flags, Floats

#: What spreadsheets, databases and maintenance systems write where a date is missing or is never to come.
_PLACEHOLDERS = (
    *("1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01"),
    *("1970-01-01", "2099-12-31", "2999-12-31", "4712-12-31"),
)
_DAYS = np.array(_PLACEHOLDERS, dtype="datetime64[D]").astype(float)
#: Such a date is real if the log has another within this many days of it.
_NEAR = 366
#: A placeholder is the first or the last second of its day, in a time zone that is a multiple of this from UTC.
_QUARTER_HOUR = 900


def beyond_the_calendar(table: Table, name: str) -> Flags:
    """Flags the cells with a date that no calendar has, which stands for none."""
    return table.text(name).str.contains(NO_DATE).fill_null(False).to_numpy()


def placeholders(time: Floats) -> Flags:
    """Flags the times that fall on a placeholder, give or take a time zone, with no other time near them."""
    days, found = time / DAY, np.zeros(len(time), dtype=bool)
    first, last = np.fmin.reduce(days, initial=np.inf), np.fmax.reduce(days, initial=-np.inf)
    for day in _DAYS[(first - 2 < _DAYS) & (last + 2 > _DAYS)]:
        distance = np.abs(days - day)
        if not np.any((distance >= 2) & (distance < _NEAR)):
            found |= (distance < 2) & ((time % _QUARTER_HOUR == 0) | ((time + 1) % _QUARTER_HOUR < 1))
    return found


def end_of_today() -> float:
    """In seconds since 1970, with a day's grace, as it is already tomorrow somewhere."""
    return float(np.datetime64(today(), "D").astype(np.int64) + 2) * DAY
