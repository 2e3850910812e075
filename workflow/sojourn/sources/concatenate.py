"""Several files as one table, matched by the names of their columns."""

from dataclasses import replace

import numpy as np
import polars as pl

from sojourn.errors import quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.table import Table

_MOST_DOUBTS = 10


def stack(name: str, tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    headers: dict[str, str] = {}
    unusable: dict[str, str] = {}
    for table in tables:
        unusable |= table.unusable
        for header in table.cells.columns:
            headers.setdefault(fold(header), header)
    for folded, header in headers.items():
        if lacking := next((table for table in tables if not table.has(header)), None):
            unusable[folded] = f"{lacking.name} has no column {quoted(header)}, though other files have."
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
        doubts[_MOST_DOUBTS:] = [
            DataNote("more_notes", f"The files give {len(doubts) - _MOST_DOUBTS:,} more notes such as these.")
        ]
    each = [table.conventions for table in tables]
    conventions = replace(
        each[0],
        point_by_default=all(own.point_by_default for own in each),
        mixed=any(own.mixed or own.numeric for own in each),
        numeric=tuple(column for column in each[0].numeric if all(column in own.numeric for own in each)),
    )
    return Table(
        name,
        pl.concat(frames, how="diagonal"),
        np.concatenate([table.line for table in tables]),
        conventions,
        reading,
        unusable,
        tuple(doubts),
        {table.name: first for table, first in zip(tables, first_rows, strict=False)},
        aside,
    )
