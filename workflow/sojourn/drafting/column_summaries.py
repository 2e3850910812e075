"""What each column of a log looks like."""

import re
from dataclasses import dataclass

import numpy as np

from sojourn.sources.date_numbers import numbers_are_dates, words_of
from sojourn.sources.dates import Clocks, Dates
from sojourn.sources.numbers import any_numbers
from sojourn.sources.table import Codes, Table, Unsettled

_SAMPLE = 2_000
_LEAST_SHARE = 0.6


@dataclass(frozen=True)
class ColumnSummary:
    name: str
    codes: Codes
    #: Each value with its rows, the commonest first.
    counts: list[tuple[str, int]]
    #: The share of the rows that have a value.
    filled: float
    #: One of date, clock, number and text.
    holds: str
    whole: bool

    def is_named(self, pattern: str) -> bool:
        """Whether a word of the column's name begins with this regular expression."""
        return bool(re.search(f"(?:^| )(?:{pattern})", words_of(self.name)))

    @property
    def repeats(self) -> bool:
        return sum(rows for _, rows in self.counts) > len(self.counts)

    def values_like(self, pattern: str) -> list[str]:
        return [value for value, _ in self.counts[:50] if re.fullmatch(pattern, value.lower())]


def summarise(table: Table, name: str) -> ColumnSummary:
    codes, values = table.codes(name), table.values(name).drop_nulls()
    rows = np.bincount(codes.code[codes.code >= 0], minlength=len(codes.labels))
    counts = [(codes.labels[code], int(rows[code])) for code in np.argsort(-rows, kind="stable")]
    sample = values.gather_every(len(values) // _SAMPLE + 1)
    numbers, holds = any_numbers(sample), "text"
    if not len(sample):
        pass
    elif np.mean(~np.isnan(numbers)) >= _LEAST_SHARE:
        try:
            holds = "date" if numbers_are_dates(table, name, numbers, "unknown") else "number"
        except Unsettled:
            holds = "number"
    elif (bare := sample.str.replace("^1899-12-3[01] ", "")).str.contains("^[0-9]{1,2}:").mean() == 1:
        holds = "text" if np.isnan(Clocks.of(bare).seconds).all() else "clock"
    elif np.mean(Dates.of(sample).readable | ~np.isnan(numbers)) >= _LEAST_SHARE:
        holds = "date"
    filled = len(values) / max(int(table.records.sum()), 1)
    return ColumnSummary(name, codes, counts, filled, holds, bool(np.all(np.nan_to_num(numbers) % 1 == 0)))
