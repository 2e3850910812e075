"""A record's estimates, set out as tables that fit a page. The CSV file has them all."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import plain

_MOST_COLUMNS, _MOST_TABLES_ACROSS = 5, 2


@dataclass(frozen=True)
class Grid:
    #: What the columns are: "name", or else the "at" or "unit" of the one estimate that `name` gives.
    across: str
    name: str | None
    columns: list[str]
    rows: list[tuple[str, list[Estimate | None]]]
    #: Some rows or columns did not fit.
    cut: bool


def grids(record: Record, hidden: Collection[str], most_rows: int) -> Iterator[Grid]:
    tables: dict[tuple[str, str | None], dict[tuple[str | None, ...], dict[str, Estimate]]] = {}
    for estimate in record.estimates:
        crossed = estimate.unit is not None and estimate.colour is not None
        if estimate.name in hidden or (crossed and estimate.at is not None):
            continue
        across = "at" if estimate.at is not None else "unit" if crossed else "name"
        label = (None if crossed else estimate.unit, estimate.group, estimate.colour)
        table = tables.setdefault((across, None if across == "name" else estimate.name), {})
        # One row and one column beyond what is shown are enough to tell that there are more.
        if label in table or len(table) <= most_rows:
            row = table.setdefault(label, {})
            if across == "name" or len(row) <= _MOST_COLUMNS * _MOST_TABLES_ACROSS:
                row[plain(getattr(estimate, across))] = estimate
    for (across, name), table in tables.items():
        every = list(dict.fromkeys(column for row in table.values() for column in row))
        columns = every if across == "name" else every[: _MOST_COLUMNS * _MOST_TABLES_ACROSS]
        width = -(-len(columns) // -(-len(columns) // _MOST_COLUMNS))
        for first in range(0, len(columns), width):
            shown = columns[first : first + width]
            rows = [
                (", ".join(filter(None, label)), [row.get(column) for column in shown])
                for label, row in table.items()
                if row.keys() & shown
            ]
            yield Grid(across, name, shown, rows[:most_rows], len(table) > most_rows or len(columns) < len(every))
