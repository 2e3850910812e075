"""Which rows meet a condition."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from sojourn.errors import SpecKeyError
from sojourn.sources.date_numbers import likely_kind
from sojourn.sources.headers import fold
from sojourn.sources.numbers import any_numbers, parse_numbers, read_numbers
from sojourn.sources.table import Table
from sojourn.sources.times import Times, read_times, written_time
from sojourn.spec.conditions import CellTest, Condition
from sojourn.spec.document import Key
from sojourn.stats.arrays import Flags


def rows_meeting(
    table: Table,
    condition: Condition,
    key: Key,
    rows: Flags | None = None,
    applies: Callable[[str], bool] = lambda column: True,
) -> Flags:
    """Flags those of `rows` that meet the condition. A rule on a column for which `applies` is false counts as met."""
    met = np.zeros(len(table), dtype=bool)
    for index, clause in enumerate(condition):
        candidates = ~met if rows is None else rows & ~met
        # Codes go first, so that a cell is read as a number or a date only in rows that are still of interest.
        for column, rule in sorted(clause.items(), key=lambda entry: isinstance(entry[1], CellTest)):
            if applies(column):
                candidates = _passing(table, column, rule, (*key, index, column), candidates)
        met |= candidates
    return met


def _passing(table: Table, column: str, rule: tuple[str, ...] | CellTest, key: Key, rows: Flags) -> Flags:
    text = table.text(column)
    if not isinstance(rule, CellTest):
        return rows & _has_code(table, column, [fold(code) for code in rule])
    if rule.present is not None:
        rows = rows & (table.values(column).is_not_null().to_numpy() == rule.present)
    if rule.matches is not None:
        rows = rows & text.fill_null("").str.contains(f"(?i){rule.matches}").to_numpy()
    if rule.not_ is not None:
        rows = rows & ~_passing(table, column, rule.not_, (*key, "not"), rows)
    if rule.min is not None or rule.max is not None:
        rows = rows & _in_range(table, column, rule, key, rows)
    return rows


def _has_code(table: Table, column: str, codes: list[str]) -> Flags:
    """A whole number is the same code with and without zeros after its point. 1.000 may be a thousand, and is not."""
    text = table.text(column).str.to_lowercase()
    numbers = [found[1] for code in codes if (found := re.fullmatch(r"(-?[0-9]+)(?:[.,](?:00?|0{4,}))?", code))]
    zeros = ("", *(mark + "0" * n for mark in ".," for n in range(1, 20)))
    spelt = {number + end for number in numbers for end in zeros if len(end) != 4 or number == "0"} - set(codes)
    exact = text.is_in(codes).fill_null(False).to_numpy()
    if spelt and (also := text.is_in(list(spelt)).fill_null(False)).any():
        table.mended(f"whole numbers in {table.header(column)} with or without a point")
        return exact | also.to_numpy()
    return exact


def _in_range(table: Table, column: str, rule: CellTest, key: Key, rows: Flags) -> Flags:
    values = table.values(column)
    numbers = any_numbers(values)
    numeric = 2 * np.count_nonzero(~np.isnan(numbers)) >= values.count()
    by_number = not np.isnan(parse_numbers(pl.Series([rule.min or rule.max]))[0])
    if numeric and (by_number or not likely_kind(numbers)[0]):
        times = Times(read_numbers(table, column, rows, signed=True), dated=False)
    else:
        times = read_times(table, column, rows, Times(np.zeros(0), dated=True))
    inside = ~np.isnan(times.value)
    for side, limit, holds in (("min", rule.min, np.greater_equal), ("max", rule.max, np.less_equal)):
        if limit is not None and values.count():
            try:
                inside &= holds(times.value, written_time(limit, times, upper=side == "max"))
            except ValueError as error:
                raise SpecKeyError((*key, side), str(error)) from None
    return inside
