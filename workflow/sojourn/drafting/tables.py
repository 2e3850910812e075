"""The tables in a file: its sheets, the files of an archive or the tables of a database, with like ones stacked."""

import difflib
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sojourn.drafting.column_summaries import Column, columns_of
from sojourn.drafting.scores import SHEET, rank_dates
from sojourn.errors import InputError, printable, quoted
from sojourn.sources.files import read_only_uri
from sojourn.sources.formats import SQLITE
from sojourn.sources.grid import Grid
from sojourn.sources.headers import fold
from sojourn.sources.non_record_rows import without_non_records
from sojourn.sources.reading import OF_THE_LOG, Request, read_parts, read_source
from sojourn.sources.table import Table
from sojourn.sources.unit_names import filled_down
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import at_most, series

#: Two sheets hold one table if they share this part of their columns, and less than this part of their rows.
_SAME_COLUMNS, _COPIED = 0.6, 0.5
_MOST_TABLES = 50


@dataclass(frozen=True, eq=False)
class Candidate:
    """A table, and the `source` that gives it."""

    source: dict[str, Any]
    raw: Table

    @cached_property
    def columns(self) -> list[Column]:
        """As a run would see them once it knows the time: without totals, and with the units filled down."""
        columns = columns_of(self.raw)
        if not (dates := rank_dates(columns, None)) or "url" in self.source:
            return columns
        time = dates[0][1].in_spec[0]
        table = without_non_records(self.raw, time)
        sparse = [each.name for each in columns if each.holds != "date" and each.filled < 0.7]
        table = filled_down(table, None, sparse, time, OF_THE_LOG)
        return columns if table.cells.equals(self.raw.cells) else columns_of(table)

    @property
    def in_words(self) -> str:
        where = self.source.get("sheet") or self.source.get("table") or self.source.get("member") or self.raw.name
        named = series(at_most([quoted(each) for each in (where if isinstance(where, list) else [where])], 3))
        return f"{named}: {counted(len(self.raw), 'row')} of {', '.join(self.raw.cells.columns[:5])}"


def tables_in(data: Path, folder: Path) -> list[Candidate]:
    """`folder` is the spec's, from which the source's path must lead."""
    path = _path_from(data, folder)

    def request(source: dict[str, Any]) -> Request:
        return Request(Source.model_validate(source), folder.resolve(), exclude_bad_rows=True)

    if (names := _database_tables(data)) is not None:
        sources = [{"url": f"sqlite:///{path.as_posix()}", "table": name} for name in names]
        return [Candidate(source, read_source(request(source))[0]) for source in sources]
    base = {"path": ("./" if str(path)[0] in "~$" else "") + path.as_posix()}
    every = Source.model_validate(base | {"sheet": "all"})
    parts = read_parts(every, OF_THE_LOG, request(base))[0]
    if len(parts) == 1 and len(parts[0][1]):
        return [Candidate(base, parts[0][1])]
    if not (filled := [(grid, table) for grid, table in parts if len(table)]):
        raise InputError(f"{parts[0][1].name}:1: the file has a header and no rows.")
    found = []
    for group in list(_alike(filled))[:_MOST_TABLES]:
        source = base | _picking(group, [grid for grid, _ in parts])
        found.append(Candidate(source, group[0][1] if len(group) == 1 else read_source(request(source))[0]))
    return found


def _path_from(data: Path, folder: Path) -> Path:
    if not data.is_file():
        raise InputError(f"{printable(str(data))}: {'this is not a file' if data.exists() else 'no such file'}.")
    path = data.absolute()
    with suppress(ValueError):  # No relative path leads to another of Windows's drives.
        path = Path(os.path.relpath(data.parent.resolve() / data.name, folder.resolve()))
    path = data.absolute() if data.is_absolute() and path.parts[0] == ".." else path
    if not str(path).isprintable() or str(path) != str(path).strip():
        raise InputError(f"{printable(str(data))}: a spec cannot name this file. Rename it.")
    return path


def _alike(parts: list[tuple[Grid, Table]]) -> Iterator[list[tuple[Grid, Table]]]:
    """Groups of sheets or files with much the same columns. A copy of another's rows is not stacked on it."""
    parts = list(parts)
    while parts:
        group = [parts.pop(0)]
        first = group[0][1]
        for part in list(parts):
            shared = [name for name in first.cells.columns if part[1].has(name)]
            if len(shared) >= _SAME_COLUMNS * max(first.cells.width, part[1].cells.width) and not any(
                _copied(other, part[1], shared) for _, other in group[:10]
            ):
                group.append(part)
                parts = [each for each in parts if each is not part]
        yield group


def _copied(one: Table, other: Table, names: list[str]) -> bool:
    names = [name for name in names if one.has(name)]
    rows = [set(zip(*(table.text(name)[:20_000] for name in names), strict=True)) for table in (one, other)]
    return len(rows[0] & rows[1]) > _COPIED * min(map(len, rows))


def _picking(group: list[tuple[Grid, Table]], every: list[Grid]) -> dict[str, Any]:
    """The keys that pick this group's sheets or files from all of them, and give their columns one name each."""
    keys: dict[str, Any] = {}
    members, sheets = ([*dict.fromkeys(getattr(grid, part) for grid, _ in group)] for part in ("member", "sheet"))
    if len(members) == 1 < len({grid.member for grid in every}):
        keys["member"] = members[0]
    if None not in sheets and len({grid.sheet for grid in every}) > 1:
        keys["sheet"] = sheets[0] if len(sheets) == 1 else "all" if len(group) == len(every) else sheets
        if len(sheets) > 1 and not any(table.has(SHEET) for _, table in group):
            keys["sheet_column"] = SHEET
    usual, rename = group[-1][1], {}
    for _, table in group[:-1]:
        lacking = {fold(name): name for name in usual.cells.columns if not table.has(name)}
        for name in (name for name in table.cells.columns if not usual.has(name)):
            if near := difflib.get_close_matches(fold(name), lacking, 1, 0.7):
                rename[name] = lacking.pop(near[0])
    return keys | ({"rename": rename} if rename else {})


def in_quotes(name: str) -> str:
    """A table's name, for SQL."""
    return '"{}"'.format(name.replace('"', '""'))


def _database_tables(data: Path) -> list[str] | None:
    """The tables of a SQLite file that have rows, as a spec would name them. None for any other file."""
    try:
        with data.open("rb") as file:
            if file.read(len(SQLITE)) != SQLITE:
                return None
        with closing(sqlite3.connect(read_only_uri(data.absolute()), uri=True)) as connection:
            listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name"
            rows = {
                name: connection.execute(f"SELECT count(*) FROM {in_quotes(name)}").fetchone()[0]
                for (name,) in connection.execute(listing).fetchall()
            }
    except (OSError, sqlite3.Error) as error:
        raise InputError(printable(f"{data}: cannot read it: {getattr(error, 'strerror', error)}.")) from None
    if not any(rows.values()):
        raise InputError(f"{printable(str(data))}: this database has no table with rows.")
    largest = sorted(filter(rows.get, rows), key=lambda name: -rows[name])[:_MOST_TABLES]
    return [in_quotes(name) if set(name) & set('."[`') else name for name in largest]
