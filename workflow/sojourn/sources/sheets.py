"""The sheets of a workbook, or the tables of a web page: which to read, and each one's header and merged cells."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, printable, quoted, suggestion
from sojourn.limits import MOST_SHEET_CELLS
from sojourn.sources.data_notes import DataNote
from sojourn.sources.grid import Grid, check_size, spill_doubt
from sojourn.sources.headers import HEAD, Wanted, column_names, find_header, fold
from sojourn.sources.table import MENDED
from sojourn.spec.base_model import listed
from sojourn.spec.document import Key, dotted
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import at_most, series

ALL = "all"


@dataclass(frozen=True)
class Cells:
    """A sheet's content. Rows and columns count from 0, and the rows begin with the sheet's first."""

    #: As text, with null for an empty cell.
    columns: list[pl.Series]
    #: Each cell that is merged with those below it: its column, and its first and last row.
    merged: Sequence[tuple[int, int, int]] = ()
    #: In a workbook: for each column, its last row that holds anything but a number, or -1.
    last_text: Sequence[int] | None = None
    #: By column, the rows whose formula has no saved value.
    unsaved: dict[int, list[int]] = field(default_factory=dict)
    #: The number of cells with an error such as #DIV/0!.
    errors: int = 0
    from_1904: bool = False


@dataclass(frozen=True)
class Sheet:
    name: str
    load: Callable[[], Cells]
    visible: bool = True


def check_span(name: str, cells: int) -> None:
    if cells > MOST_SHEET_CELLS:
        raise InputError(
            f"{name}: a sheet may span at most {MOST_SHEET_CELLS:,} cells, and one spans {cells:,}.\n"
            "  Look for a stray value far below or to the right of the table, or export the table as CSV."
        )


def chosen_grids(name: str, sheets: list[Sheet], source: Source, key: Key, wanted: Wanted) -> list[Grid]:
    """The sheets that the spec names, or all that have the columns, or else the only one that has most of them."""
    by_name, asked = {fold(sheet.name): sheet for sheet in sheets}, listed(source.sheet or ())
    # A sheet that is really called All is meant by that word.
    every = [fold(each) for each in asked] == [ALL] and ALL not in by_name
    if asked and not every:
        for index, each in enumerate(asked):
            if fold(each) not in by_name:
                hint = suggestion(each, [sheet.name for sheet in sheets])
                raise SpecKeyError((*key, "sheet", index), f"no sheet {quoted(each)} in {name}. {hint}")
        sheets_read = [by_name[each] for each in dict.fromkeys(map(fold, asked))]
    else:
        sheets_read = [sheet for sheet in sheets if sheet.visible or not every]
    grids: dict[str, Grid] = {}
    for sheet in sheets_read:
        if grid := _grid(name, sheet, source, wanted):
            grids[sheet.name] = grid
            check_size(name, sum(len(grid.line) for grid in grids.values()), 1)
        elif len(sheets_read) == 1:
            raise InputError(f"{name}: the sheet {quoted(sheet.name)} {_why_no_header(source)}")
    if not grids:
        raise InputError(f"{name}: each sheet {_why_no_header(source)}")

    chosen, notes = list(grids), []
    fit = [each for each in grids if wanted.is_met_by(grids[each].header)]
    if every:
        chosen = fit or chosen[:1]
        if lacking := [each for each in grids if each not in chosen]:
            text = f"{name}: {_named(lacking)} did not have the columns of the unit and the time, and went unread."
            notes.append(DataNote("passed_over" if _alike(grids, lacking, chosen) else "other_tables", text))
    elif not asked:
        chosen = [_only_sheet(name, grids, {sheet.name for sheet in sheets if sheet.visible}, key, wanted)]
        if others := [each for each in fit if each not in chosen and by_name[fold(each)].visible and wanted.essential]:
            text = (
                f"{name}: only {_named(chosen)} was read, though {_named(others)} could hold records too. "
                f'Name the sheets in {dotted(key)}.sheet, or write "all", with "rename" for columns spelt otherwise.'
            )
            notes.append(DataNote("passed_over", text))
    unread = [quoted(sheet.name) for sheet in sheets if sheet.name not in chosen]
    first, mention = grids[chosen[0]], {"sheets not read": series(at_most(unread, 5))} if unread else {}
    first = replace(first, reading=first.reading | mention, doubts=[*notes, *first.doubts])
    return [first, *(grids[each] for each in chosen[1:])]


def _why_no_header(source: Source) -> str:
    if source.header_row:
        return f'has nothing in row {source.header_row}, which "header_row" names.'
    return "is empty. It needs a header and at least one row."


def _named(sheets: list[str]) -> str:
    return f"the sheet{'s' * (len(sheets) > 1)} {series(at_most([quoted(each) for each in sheets], 5))}"


def _alike(grids: dict[str, Grid], some: list[str], others: list[str]) -> bool:
    """Whether any of `some` sheets has most of the columns of the first of the `others`."""
    names = set(map(fold, grids[others[0]].header))
    return any(2 * len(names & set(map(fold, grids[each].header))) >= len(names) for each in some)


def _only_sheet(name: str, grids: dict[str, Grid], visible: set[str], key: Key, wanted: Wanted) -> str:
    names = set(map(fold, wanted.names))
    merit = {each: (len(names & set(map(fold, grid.header))), each in visible) for each, grid in grids.items()}
    best = [each for each in grids if merit[each] == max(merit.values())]
    if len(best) > 1:
        advice = f'Give "sheet": a name, a list, or all to stack them. {suggestion("", best)}'
        raise SpecKeyError(key, f"{name} has several sheets that could be meant. {advice}")
    return best[0]


def _grid(name: str, sheet: Sheet, source: Source, wanted: Wanted) -> Grid | None:
    """None if the sheet has no header."""
    cells = sheet.load()
    if not cells.columns:
        return None
    frame = pl.DataFrame([column.alias(str(index)) for index, column in enumerate(cells.columns)])
    filled = frame.select(pl.any_horizontal(pl.all().str.contains(r"\S"))).to_series().arg_true()
    filled = filled.filter(filled >= (source.header_row or 1) - 1)[:HEAD]
    if not len(filled) or (source.header_row and filled[0] != source.header_row - 1):
        return None
    rows = frame[filled].rows()
    header, first, last = column_names(
        rows, 0 if source.header_row else find_header(rows, wanted.names).index, wanted.names
    )
    if not any(header):
        return None
    top, width = filled[last] + 1, max(index + 1 for index, cell in enumerate(header) if cell)
    line, spilling = np.arange(top + 1, len(frame) + 1), np.zeros(len(frame) - top, dtype=bool)
    for unnamed in cells.columns[width:]:
        spilling |= unnamed[top:].is_not_null().to_numpy()

    where = f"in row {top}" if first == last else f"in rows {filled[first] + 1} and {top}"
    reading = {"sheet": quoted(sheet.name), "header": where}
    columns, spans = [column[top:] for column in cells.columns[:width]], defaultdict(list)
    for column, begin, end in cells.merged:
        if column < width and top <= begin < len(frame) and fold(header[column]) not in map(fold, wanted.amounts):
            spans[column].append((begin - top, end - top))
    for column, own in spans.items():
        columns[column] = _unmerged(columns[column], own)
        reading[MENDED] = "merged cells as the value of each of their rows"
    doubts = [*spill_doubt(name, line[spilling].tolist()), *_formula_notes(name, cells, header, wanted)]
    numeric = [index for index, row in enumerate((cells.last_text or ())[:width]) if row < top]
    stored = cells.last_text is not None
    return Grid(
        name, header[:width], columns, line, reading, doubts, {}, False, stored, numeric, cells.from_1904,
        sheet=printable(sheet.name),
    )  # fmt: skip


def _unmerged(column: pl.Series, spans: list[tuple[int, int]]) -> pl.Series:
    """The column with each merged cell's value in all of its rows."""
    (first, last), row = np.array(spans).T, np.arange(len(column))
    until = np.full(len(column), -1)
    until[first] = last
    above = np.maximum.accumulate(np.where(until >= 0, row, 0))
    return column.gather(np.where(row <= until[above], above, row))


def _formula_notes(name: str, cells: Cells, header: list[str], wanted: Wanted) -> list[DataNote]:
    notes = []
    if cells.errors:
        what = f"a formula gives an error such as #VALUE! in {counted(cells.errors, 'cell')} of the sheet"
        notes.append(DataNote("formula_errors", f"{name}: {what}. Such cells are read as blank."))
    for column, rows in sorted(cells.unsaved.items()):
        if column < len(header) and header[column]:
            text = (
                f"{name}:{rows[0] + 1}: {header[column]} has a formula with no saved value "
                f"({counted(len(rows), 'row')}), which is read as blank. Open the workbook and save it again."
            )
            used = fold(header[column]) in map(fold, wanted.used)
            notes.append(DataNote("unsaved_formulas" if used else "formula_errors", text))
    return notes
