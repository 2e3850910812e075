"""Columns that the spec renames, sets, derives from another or joins from several."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from sojourn.errors import SpecKeyError, quoted, suggestion
from sojourn.sources.data_notes import DataNote
from sojourn.sources.date_numbers import WEEK_WORDS, words_of
from sojourn.sources.grid import Grid, check_size
from sojourn.sources.headers import fold, title
from sojourn.sources.table import Table
from sojourn.spec.dataset import Derived
from sojourn.spec.document import Key
from sojourn.spec.source import Source


def renamed(grids: list[Grid], source: Source, key: Key) -> list[Grid]:
    """A name that `rename` gives need not be in every file or sheet, but it must be in one."""
    known = [title(cell) for grid in grids for cell in grid.header]
    for name in source.rename or ():
        if fold(name) not in map(fold, known):
            message = f"no column {quoted(name)} in {grids[0].name}. {suggestion(name, filter(None, known))}"
            raise SpecKeyError((*key, "rename", name), message)
    new = {fold(old): name for old, name in (source.rename or {}).items()}
    return [replace(grid, header=[new.get(fold(title(cell)), cell) for cell in grid.header]) for grid in grids]


def with_constants(table: Table, grid: Grid, source: Source, key: Key) -> Table:
    """The table with the columns of `set` and `sheet_column`."""
    constants: list[tuple[Key, str, str]] = [
        ((*key, "set", name), name, text) for name, text in (source.set or {}).items()
    ]
    if source.sheet_column:
        if grid.sheet is None:
            raise SpecKeyError((*key, "sheet_column"), f'{table.name} has no sheets. Give the value under "set".')
        constants.append(((*key, "sheet_column"), source.sheet_column, grid.sheet.strip()))
    for own_key, name, text in constants:
        cells = pl.repeat(text, len(table), eager=True).set(pl.Series(~table.records), None)
        table = _with_new(table, own_key, name, cells)
    return table


def _with_new(table: Table, key: Key, name: str, cells: pl.Series) -> Table:
    if table.has(name):
        raise SpecKeyError(key, f"{table.name} already has a column {quoted(name)}. Give the new one another name.")
    check_size(table.name, len(table), table.cells.width + 1)
    return table.with_column(title(name), cells)


def derived(table: Table, name: str, rule: Derived) -> Table:
    key = ("dataset", "derive", name)
    if problem := table.column_problem(rule.column):
        raise SpecKeyError((*key, "column"), problem)
    text, pattern = table.values(rule.column), f"(?i){rule.extract}"
    has_groups = bool(text.clear().str.extract_groups(pattern).struct.fields) and "(" in rule.extract
    cells = text.str.extract(pattern, int(has_groups)).str.strip_chars()
    cells = cells.set(cells == "", None)
    table = _with_new(table, key, name, cells)
    if missed := text.count() - cells.count():
        table.reading[title(name)] = f"blank where the pattern finds nothing ({missed:,} of {text.count():,} rows)"
    if text.count() and not cells.count():
        note = f"{table.name}: the pattern of {quoted(name)} finds nothing in any row of {table.header(rule.column)}."
        return table.noting(DataNote("nothing_derived", note))
    return table


def with_joined_dates(table: Table, joined: Mapping[str, Sequence[str]]) -> Table:
    """The table with a column for each date that is spelt over several. It is blank where any part of the day is."""
    for name, parts in joined.items():
        if not any(map(table.column_problem, parts)):
            cells = [table.values(part).str.replace(r"^([0-9]+)\.0$", "$1") for part in parts]
            table = table.with_column(name, _spelt(cells, words_of(table.header(parts[1]))))
    return table


def _spelt(parts: list[pl.Series], second_name: str) -> pl.Series:
    """Of a year, month and day in any order; a year and its month or week; or a date and its time of day."""
    first, second = parts[:2]
    if first.str.contains("[0-9][-/. ].+[-/. ][0-9]|^[0-9]{8}$").any():
        day, clock = first, parts[1:]
    elif len(parts) == 2:
        is_week = re.search(WEEK_WORDS, second_name) and not second.str.contains("(?i)w").any()
        return first + ("-W" if is_week else "-") + second
    else:
        day, clock = first + "-" + second + "-" + parts[2], parts[3:]
    if not clock:
        return day
    time = clock[0].str.replace("^([0-9]{1,2})$", "$1:00") if len(clock) == 1 else clock[0]
    for part in clock[1:]:
        time = time + ":" + part.fill_null("0").str.zfill(2)
    return day + (
        " " + time.str.replace("^([0-9]{1,2})([0-9]{2})([0-9]{2})?$", "$1:$2:$3").str.strip_suffix(":")
    ).fill_null("")
