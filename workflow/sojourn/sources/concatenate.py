"""Several files, sheets or sources as one table, matched by the names of their columns."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

import numpy as np
import polars as pl

from sojourn.errors import quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.table import Conventions, Table

_MOST_DOUBTS = 10


def stack(name: str, tables: list[Table], *, whole: bool = True) -> Table:
    """If `whole`, a column that one table lacks cannot be used. Otherwise it is blank in that table's rows."""
    if len(tables) == 1:
        return tables[0]
    tables = _named_apart(tables)
    headers: dict[str, str] = {}
    unusable: dict[str, str] = {}
    for table in tables:
        unusable |= table.unusable
        for header in table.cells.columns:
            headers.setdefault(fold(header), header)
    for folded, header in headers.items() if whole else ():
        if lacking := next((table for table in tables if not table.has(header)), None):
            unusable[folded] = (
                f"{lacking.name} has no column {quoted(header)}, though other files have. If it is spelt otherwise "
                'there, give "rename" in the source.'
            )
    frames = [table.cells.rename({own: headers[fold(own)] for own in table.cells.columns}) for table in tables]

    first_rows = np.cumsum([0, *map(len, tables)]).tolist()
    aside = {
        reason: np.concatenate(
            [t.aside[reason] + n for t, n in zip(tables, first_rows, strict=False) if reason in t.aside]
        )
        for reason in dict.fromkeys(reason for table in tables for reason in table.aside)
    }
    reading = {
        what: " or ".join(dict.fromkeys(table.reading[what] for table in tables if what in table.reading))
        for what in dict.fromkeys(what for table in tables for what in table.reading)
    }
    doubts = [doubt for table in tables for doubt in table.doubts]
    if len(doubts) > _MOST_DOUBTS:
        # One of each kind is kept.
        firsts = {doubt.kind: doubt for doubt in reversed(doubts)}
        doubts.sort(key=lambda doubt: firsts[doubt.kind] is not doubt)
        doubts[_MOST_DOUBTS:] = [
            DataNote("more_notes", f"The files give {len(doubts) - _MOST_DOUBTS:,} more notes such as these.")
        ]
    # A source with options of its own, or a workbook that counts from 1904, is read apart from the rest.
    parts = [
        (first + within, own)
        for table, first in zip(tables, first_rows, strict=False)
        for within, own in table.sections or [(0, table.conventions)]
    ]
    runs = [list(run) for _, run in groupby(parts, key=lambda part: (part[1].key, part[1].from_1904))]
    sections = tuple((run[0][0], _shared([own for _, own in run])) for run in runs)
    files = {
        file: first + within
        for table, first in zip(tables, first_rows, strict=False)
        for file, within in table.files.items()
    }
    return Table(
        name,
        pl.concat(frames, how="diagonal"),
        np.concatenate([table.line for table in tables]),
        sections[0][1],
        reading,
        unusable,
        tuple(doubts),
        files,
        aside,
        sections=sections if len(sections) > 1 else (),
    )


def _named_apart(tables: list[Table]) -> list[Table]:
    """The tables, with a number after the name of any file that was read before."""
    seen: Counter[str] = Counter()

    def apart(file: str) -> str:
        seen[file] += 1
        return file if seen[file] == 1 else f"{file} ({seen[file]})"

    return [
        replace(table, files={apart(file): first for file, first in (table.files or {table.name: 0}).items()})
        for table in tables
    ]


def _shared(each: list[Conventions]) -> Conventions:
    if len(each) == 1:
        return each[0]
    return replace(
        each[0],
        point_by_default=all(own.point_by_default for own in each),
        mixed=any(own.mixed or own.numeric for own in each),
        numeric=tuple(column for column in each[0].numeric if all(column in own.numeric for own in each)),
    )
