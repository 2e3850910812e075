"""What each column of a table holds, and what its values do."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from sojourn.drafting import vocabulary as hints
from sojourn.errors import InputError, printable
from sojourn.histories.impossible_dates import beyond_the_calendar, placeholders
from sojourn.sources.added_columns import with_joined_dates
from sojourn.sources.date_numbers import MONTH_WORDS, WEEK_WORDS, YEAR_WORDS, kind_of_numbers, words_of
from sojourn.sources.dates import Clocks, Dates, today
from sojourn.sources.durations import any_durations
from sojourn.sources.free_text import share_about_work
from sojourn.sources.headers import fold
from sojourn.sources.numbers import any_numbers
from sojourn.sources.table import Codes, Table, Unreadable, Unsettled
from sojourn.sources.times import Times, read_times
from sojourn.spec.dataset import joined_name
from sojourn.stats.arrays import Flags, Floats, Ints

_SAMPLE, _LISTED = 2_000, 200
#: The share of a column that must be of one kind for the column to be.
_LEAST_SHARE = 0.6
_PERSON = r"^(\p{Lu}\. ?){1,2}\p{Lu}\p{Ll}+$|^\p{Lu}\p{Ll}+,? \p{Lu}\.$|^\p{Lu}\p{Ll}+, \p{Lu}\p{Ll}+$|^[\w.]+@[\w.]+$"


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    name: str
    #: The columns of which it is joined, if it is a date over several.
    parts: tuple[str, ...] = ()

    @property
    def in_spec(self) -> list[str]:
        return list(self.parts or [self.name])

    @cached_property
    def values(self) -> pl.Series:
        return self.table.values(self.name)

    @cached_property
    def codes(self) -> Codes:
        return Codes.of(self.values)

    @cached_property
    def rows_of_each(self) -> Ints:
        return np.bincount(self.codes.code[self.codes.code >= 0], minlength=self.distinct)

    @cached_property
    def counts(self) -> list[tuple[str, int]]:
        """The commonest values, with their rows."""
        order = np.argsort(-self.rows_of_each, kind="stable")[:_LISTED]
        return [(self.codes.labels[code], int(self.rows_of_each[code])) for code in order]

    @property
    def distinct(self) -> int:
        return len(self.codes.labels)

    @property
    def rows(self) -> int:
        """Those that have a value."""
        return self.values.count()

    @cached_property
    def filled(self) -> float:
        return self.rows / max(int(self.table.records.sum()), 1)

    @property
    def repeats(self) -> bool:
        """Whether more values come again than a few slips would explain."""
        return self.distinct < 0.97 * self.rows

    @cached_property
    def _sample(self) -> pl.Series:
        return self.values.drop_nulls().gather_every(self.rows // _SAMPLE + 1)

    def share_matching(self, pattern: str) -> float:
        return float(self._sample.str.contains(pattern).to_numpy().mean()) if self.rows else 0.0

    def share_of_values(self, test: Callable[[str], object]) -> float:
        """The share of the commonest values that pass."""
        return sum(bool(test(value)) for value, _ in self.counts[:30]) / max(len(self.counts[:30]), 1)

    @cached_property
    def holds(self) -> Literal["date", "clock", "duration", "number", "text"]:
        if not len(sample := self._sample):
            return "text"
        numbers = any_numbers(sample)
        if np.mean(~np.isnan(numbers)) >= _LEAST_SHARE:
            try:
                return "date" if kind_of_numbers(self.table, self.name, numbers, None) else "number"
            except Unsettled as doubt:
                return "date" if doubt.choices[0] != "serial" or hints.FAILED(self.name) else "number"
        if self.share_matching("^[0-9]{1,2}:") == 1 and not np.isnan(Clocks.of(sample).seconds).any():
            return "clock"
        if np.mean(Dates.of(sample).readable | ~np.isnan(numbers)) >= _LEAST_SHARE:
            return "date"
        lengths = ~np.isnan(any_durations(sample)) | ~np.isnan(numbers)
        return "duration" if np.mean(lengths) >= 0.9 else "text"

    @cached_property
    def numbers(self) -> Floats:
        return any_numbers(self.values)

    @cached_property
    def whole(self) -> bool:
        return self.holds == "number" and bool(np.all(np.nan_to_num(self.numbers) % 1 == 0))

    @cached_property
    def times(self) -> Times:
        """Of a column of dates, in its likeliest reading and without the cells that are no date."""
        table = replace(self.table, reading={}, sections=())
        rows = table.records & ~beyond_the_calendar(table, self.name)
        for _ in range(5):
            try:
                found = read_times(table, self.name, rows)
                return replace(found, value=np.where(placeholders(found.value), np.nan, found.value))
            except Unsettled as doubt:
                table = with_convention(table, doubt.key, doubt.choices[0])
            except Unreadable as fault:
                rows = rows & ~fault.rows
            except InputError:
                break
        return Times(np.full(len(table), np.nan), dated=True)

    @property
    def has_clock(self) -> bool:
        return self.times.whole_day is not None and not self.times.whole_day[~np.isnan(self.times.value)].all()

    @cached_property
    def is_row_number(self) -> bool:
        """Whether it numbers the rows, perhaps with some taken out."""
        if not self.whole or self.rows < 5 or self.distinct < self.rows:
            return False
        known = self.numbers[~np.isnan(self.numbers)]
        return bool(np.ptp(known) < (1.3 if self.rows >= 20 else 1) * self.rows)

    @cached_property
    def is_people(self) -> bool:
        if hints.PEOPLE(self.name):
            return True
        return self.holds == "text" and (
            self.share_matching(_PERSON) > 0.5 or self.share_of_values(hints.FIRST_NAMES) >= 0.3
        )

    @cached_property
    def is_status(self) -> bool:
        """Whether it says how far each order has got."""
        if self.holds != "text" or self.distinct > 60 or self.share_matching(r"^\S+( \S+){12}|\pL[0-9]") > 0.5:
            return False
        stages = self.share_of_values(lambda value: hints.CLOSED(value) or hints.OPEN(value) or hints.CANCELLED(value))
        return stages >= (0.2 if hints.STATUS(self.name) else 0.6)

    @cached_property
    def is_flag(self) -> bool:
        return 0 < self.distinct == sum(bool(self.values_like(answer)) for answer in (hints.YES, hints.NO))

    @cached_property
    def is_free_text(self) -> bool:
        """Whether it describes the work, in too many ways for each to be a colour."""
        wordy = self.holds == "text" and self.share_matching(r"\pL.* .*\pL|\p{Han}.{3}") >= 0.5
        if not wordy or self.distinct <= max(12, min(self.rows / 20, 60)) or self.is_people:
            return False
        return share_about_work(self._sample) >= 0.15 or (hints.TEXT(self.name) and not hints.UNIT(self.name))

    def values_like(self, pattern: str) -> list[str]:
        return [value for value, _ in self.counts if re.fullmatch(pattern, value.lower())]

    def having(self, values: list[str]) -> Flags:
        return self.values.str.to_lowercase().is_in([fold(value) for value in values]).fill_null(False).to_numpy()

    def agreement(self, other: "Column") -> float:
        """Of the rows that repeat a value of this column, the share in which the other column repeats its value too."""
        own, theirs = self.codes.code, other.codes.code
        known = np.flatnonzero((own >= 0) & (theirs >= 0))
        known = known[np.argsort(own[known], kind="stable")]
        again = np.diff(own[known]) == 0
        return float(np.mean(np.diff(theirs[known])[again] == 0)) if again.sum() >= 3 else 0.0

    def describes(self, unit: "Column") -> bool:
        """Whether it is the same in all of each unit's rows, and not merely because it hardly varies."""
        return self.distinct > 1 and self.rows_of_each.max() < 0.9 * self.rows and unit.agreement(self) >= 0.97

    @property
    def examples(self) -> str:
        shown = ", ".join(printable(value[:30]) for value, _ in self.counts[:3])
        return shown + (f" and {self.distinct - 3:,} more" if self.distinct > 3 else "")


def with_convention(table: Table, key: str, value: str) -> Table:
    """The table as if its source had this key."""
    changes: dict[str, str] = {key: value}
    sections = tuple((first, replace(own, **changes)) for first, own in table.sections)  # type: ignore[arg-type]
    return replace(table, conventions=replace(table.conventions, **changes), sections=sections)  # type: ignore[arg-type]


def columns_of(table: Table) -> list[Column]:
    """The columns that have values. A date over several columns takes their place, as one."""
    columns = [Column(table, name) for name in table.cells.columns if fold(name) not in table.unusable]
    columns = [column for column in columns if column.rows]
    if parts := tuple(column.name for column in _parts_of_a_date(columns)):
        name = joined_name(parts)
        joined = Column(with_joined_dates(table, {name: parts}), name, parts)
        if joined.holds == "date":
            return [joined, *(column for column in columns if column.name not in parts)]
    return columns


def _parts_of_a_date(columns: list[Column]) -> list[Column]:
    """A year with its month and perhaps its day, or with its week. They are known by their names, or as neighbours."""

    def within(column: Column, low: int, high: int) -> bool:
        known = column.numbers[~np.isnan(column.numbers)] if column.holds != "text" else np.zeros(0)
        return len(known) > 0 and bool(np.all((known >= low) & (known <= high) & (known % 1 == 0)))

    def named(pattern: str) -> list[Column]:
        return [column for column in columns if re.search(pattern, words_of(column.name))]

    full = [each for each in columns if each.holds == "date" and each.share_matching("^[0-9]{4}$") < 1]
    if not all(hints.COMMISSIONED(each.name) or hints.EDITED(each.name) for each in full):
        return []
    years = [
        column for column in columns if within(column, 1950, today().year + 1) and not hints.COMMISSIONED(column.name)
    ]
    for year in (each for each in years if each in named(YEAR_WORDS)):
        months = [each for each in named(MONTH_WORDS) if within(each, 1, 12) or each.holds == "text"]
        days = [each for each in columns if hints.CALENDAR_DAY(each.name) and within(each, 1, 31)]
        weeks = [each for each in named(WEEK_WORDS) if within(each, 1, 53)]
        if months or weeks:
            return [year, months[0], *days[:1]] if months and (days or not weeks) else [year, weeks[0]]
    for year in years:
        place = columns.index(year)
        sides = columns[place + 1 : place + 3], columns[max(place - 2, 0) : place][::-1]
        for month, day in (pair for pair in sides if len(pair) == 2):
            if within(month, 1, 12) and within(day, 1, 31) and not within(day, 1, 12):
                return [year, month, day]
    return []
