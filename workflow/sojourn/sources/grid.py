"""The raw rows that the reader of each format returns, and how they are tidied into a `Table`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, quoted
from sojourn.limits import MOST_CELL_LENGTH, MOST_CELLS, MOST_COLUMNS, MOST_ROWS
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import INVISIBLE, SPACES, fold, title
from sojourn.sources.table import Conventions, Table
from sojourn.stats.arrays import Ints
from sojourn.wording.numbers import counted

_UNTIDY = r'[^!-~ ]|  |^ | $|^="'


@dataclass(frozen=True)
class Grid:
    """One file's or query's rows, with a column of text for each entry of the header."""

    name: str
    header: list[str]
    columns: list[pl.Series]
    line: Ints
    reading: dict[str, str]
    doubts: list[DataNote] = field(default_factory=list)
    #: What is wrong with each row that does not fit the header, by its line.
    malformed: dict[int, str] = field(default_factory=dict)
    #: These are as in `Conventions`, with the columns by position.
    point_by_default: bool = True
    mixed: bool = False
    numeric: Sequence[int] = ()
    from_1904: bool = False
    #: The lines that hold no record, such as rules of dashes, with the reason.
    aside: dict[int, str] = field(default_factory=dict)
    #: Where in its file it is.
    sheet: str | None = None
    member: str | None = None


def check_size(name: str, rows: int, columns: int) -> None:
    sizes = ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"), (rows * columns, MOST_CELLS, "cells"))
    for size, most, what in sizes:
        if size > most:
            raise InputError(f"{name}: a source may have at most {most:,} {what}, and this has more.")


def spill_doubt(name: str, lines: Sequence[int]) -> list[DataNote]:
    if not lines:
        return []
    return [
        DataNote(
            "extra_cells",
            f"{name}:{lines[0]}: a value lies beyond the last named column ({counted(len(lines), 'row')}). "
            "Some of the row's values may have slipped to the right. Check those that the analysis uses.",
        )
    ]


def _tidied(text: pl.Series) -> pl.Series:
    untidy = text.str.contains(_UNTIDY).fill_null(False)
    if untidy.any():
        cells = (
            text.filter(untidy)
            .str.normalize("NFC")
            .str.replace_all(f"[{INVISIBLE}]", "")
            .str.replace_all("\r\n?", "\n")
            .str.replace_all(SPACES + "+", " ")
            .str.strip_chars()
            # The formula with which exports make a spreadsheet keep leading zeros.
            .str.replace('^="([^"]*)"$', "$1")
        )
        text = text.clone().scatter(untidy.arg_true(), cells)
    blank = (text == "").fill_null(False)
    return text.set(blank, None) if blank.any() else text


def as_table(grid: Grid, conventions: Conventions) -> Table:
    """Tidy a grid's headers and cells, and drop the columns with no name and the rows with no value."""
    header = [title(cell) for cell in grid.header]
    first = {fold(name): index for index, name in reversed(list(enumerate(header))) if name}
    if not first:
        raise InputError(f"{grid.name}: no column has a name.")
    check_size(grid.name, len(grid.line), len(first))
    columns, empty = [], np.ones(len(grid.line), dtype=bool)
    for index in sorted(first.values()):
        text = grid.columns[index]
        long = (text.str.len_bytes() > MOST_CELL_LENGTH).arg_true()
        if len(long := long.filter(text.gather(long).str.len_chars() > MOST_CELL_LENGTH)):
            raise InputError(
                f"{grid.name}:{grid.line[long[0]]}: {header[index]} has a cell of more than "
                f"{MOST_CELL_LENGTH:,} characters, the limit."
            )
        columns.append(_tidied(text).rename(header[index]))
        empty &= columns[-1].is_null().to_numpy()
    kept = ~empty | np.isin(grid.line, [*grid.malformed, *grid.aside])
    cells = pl.DataFrame(columns)
    unusable = {
        name: f"{grid.name} has more than one column {quoted(header[first[name]])}. Rename one of them there."
        for name, times in Counter(map(fold, header)).items()
        if name and times > 1
    }
    numeric = tuple(fold(header[index]) for index in grid.numeric)
    conventions = replace(conventions, point_by_default=grid.point_by_default, mixed=grid.mixed, numeric=numeric)
    cells = cells if kept.all() else cells.filter(kept)
    conventions = replace(conventions, from_1904=grid.from_1904)
    table = Table(grid.name, cells, grid.line[kept], conventions, grid.reading, unusable, tuple(grid.doubts))
    for reason in sorted(set(grid.aside.values())):
        lines = [line for line, why in grid.aside.items() if why == reason]
        table = table.setting_aside(np.isin(table.line, lines), reason)
    return table
