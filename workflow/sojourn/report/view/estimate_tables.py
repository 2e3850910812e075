"""The tables that any step can have without asking: its methods, its estimates and its listings."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

from sojourn.report.text.formatting import titled
from sojourn.report.view.step import StepView
from sojourn.report.view.table import (
    Cell,
    Entry,
    Table,
    figure_cell,
    name_cell,
    p_cell,
    row_name,
    text_cell,
    unit_cell,
    units_cell,
)
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import plain
from sojourn.wording.sentences import capitalised, words

_MOST_COLUMNS, _MOST_TABLES_ACROSS = 5, 2
#: Estimates by the labels of their row, and then by their column.
_Rows = dict[tuple[str | None, ...], dict[str | float, Estimate]]


def methods_table(step: StepView, partial: object) -> Table:
    """Each method's verdict in a test. `partial` is the step's, which may have titles for them."""

    def row(record: Record) -> list[Entry]:
        name, verdict = titled(record.method, getattr(partial, "methods", {})), words(record.verdict or record.status)
        df = figure_cell(record.df, lambda df: plain(round(df, 1)))
        figures: list[Entry] = [record.n, record.statistic, df, p_cell(record.p_value)]
        if record.deciding:
            name_cell = text_cell(f"{name} (decides)", style="deciding")
            return [name_cell, *figures, text_cell(verdict, style=record.verdict or "")]
        return [name, *figures, f"{verdict}: {record.reason}" if record.reason else verdict]

    return Table(["Method", "n", "Statistic", "df", "p", "Verdict"], map(row, step.records))


@dataclass(frozen=True)
class Grid:
    """Some of a record's estimates, in a table that fits a page."""

    #: What the columns are: "name", or else the "at" or "unit" of the one estimate that `name` gives.
    across: str
    name: str | None
    table: Table


def estimate_grids(step: StepView, record: Record, partial: object, most_rows: int) -> Iterator[Grid]:
    def heading(across: str, column: str | float) -> Cell | str:
        if not isinstance(column, str):
            return step.time_heading(column, plain(column))
        return titled(column, getattr(partial, "names", {})) if across == "name" else unit_cell(column)

    for (across, name), table in _crossed(record, getattr(partial, "hidden", ()), most_rows).items():
        every = list(dict.fromkeys(column for row in table.values() for column in row))
        columns = every if across == "name" else every[: _MOST_COLUMNS * _MOST_TABLES_ACROSS]
        width = ceil(len(columns) / ceil(len(columns) / _MOST_COLUMNS))
        for first in range(0, len(columns), width):
            shown = columns[first : first + width]
            rows = [
                [row_name(*label), *(_estimate(row.get(key)) for key in shown)]
                for label, row in table.items()
                if row.keys() & shown
            ]
            cut = len(table) > most_rows or len(columns) < len(every)
            yield Grid(across, name, Table(["", *(heading(across, column) for column in shown)], rows, cut=cut))


def _crossed(record: Record, hidden: tuple[str, ...], most_rows: int) -> dict[tuple[str, str | None], _Rows]:
    """The estimates of each table, by the `across` and `name` of its grids."""
    tables: dict[tuple[str, str | None], _Rows] = {}
    for estimate in record.estimates:
        crossed = estimate.unit is not None and estimate.colour is not None
        if estimate.name in hidden or (crossed and estimate.at is not None):
            continue
        across = "at" if estimate.at is not None else "unit" if crossed else "name"
        label = (None if crossed else estimate.unit, estimate.group, estimate.colour, estimate.term)
        table = tables.setdefault((across, None if across == "name" else estimate.name), {})
        # One row and one column beyond what is shown are enough to tell that there are more.
        if label in table or len(table) <= most_rows:
            row = table.setdefault(label, {})
            if across == "name" or len(row) <= _MOST_COLUMNS * _MOST_TABLES_ACROSS:
                row[getattr(estimate, across)] = estimate
    return tables


def _estimate(estimate: Estimate | None) -> Cell:
    return p_cell(estimate) if estimate and estimate.name.endswith("p_value") else figure_cell(estimate, missing="")


def _listed(column: str, value: str | float | None) -> Cell:
    if not isinstance(value, str):
        return figure_cell(value, plain)
    if column in ("units", "which"):
        return units_cell(value)
    return unit_cell(value) if column == "unit" else name_cell(value, 300)


def listing_tables(step: StepView, partial: object) -> Iterator[Table]:
    for listing in step.listings:
        if listing.name not in getattr(partial, "hidden", ()):
            yield Table(
                [capitalised(words(column)) for column in listing.columns],
                (list(map(_listed, listing.columns, row)) for row in listing.rows),
                listing.caption,
                rest=f"All {len(listing.rows):,} rows are in `tables/{listing.name}.csv`.",
            )


#: What the templates can call.
GLOBALS = (methods_table, estimate_grids, listing_tables)
