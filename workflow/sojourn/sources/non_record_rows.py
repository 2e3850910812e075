"""Rows that are not records (totals, repeated headers, footers), and rows that may be there by mistake."""

import re

import numpy as np
import polars as pl

from sojourn.errors import quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import UNIT, is_value
from sojourn.sources.numbers import any_numbers
from sojourn.sources.table import Table, spelt_as
from sojourn.stats.arrays import Flags

_WORDS = (
    "(?:grand |sub-? ?|sous-)?tota(?:ls?|le|al|ux)(?: général| general)?|sum|(?:gesamt|zwischen)?(?:summe|ergebnis)"
    "|(?:ins)?gesamt|(?:overall )?result|résultat|resultado|summa|suma|soma"
    "|razem|celkem|toplam|yhteensä|итого?|всего|\u03c3"
    "|合計|合计|总计|小計|小计|集計|汇总|합계|소계"
)
#: SAP marks each level of its totals with one more star.
_TOTAL = rf"(?i)^(?:{_WORDS})(?:[ :].*)?$|^.* (?:{_WORDS}|count|anzahl):?$|^\*"
_LONGEST_FOOTER = 10


def without_non_records(table: Table, time: str | None) -> Table:
    """Set aside one file's repeated headers, totals and footer. `time` names the column of times, if known."""
    if not len(table):
        return table
    time = time if time and table.has(time) else None
    headings = _repeated_headers(table)
    headings[0] |= time is not None and _gives_units(table, time)
    table = _without_totals(table.setting_aside(headings, "repeated_header"), time)
    table = table.setting_aside(_footer(table), "footer")
    if not (time and table.text(time).has_nulls()):
        return table
    table = table.setting_aside(_sums_of_blocks(table, time), "totals_row")
    return table.setting_aside(_labels_of_blocks(table, time), "heading")


def _labels_of_blocks(table: Table, time: str) -> Flags:
    """The rows with no time that add a word to the value next to them, as in "Asset: P-101" or "P-101 Average"."""
    timed = table.text(time).is_not_null().to_numpy()
    rows, found = np.flatnonzero(~timed & table.records), np.zeros(len(table), dtype=bool)
    for column in table.cells if 1 < len(rows) <= timed.sum() else ():
        label, names, fits = column.gather(rows), column.set(pl.Series(~timed), None), np.zeros(len(rows), dtype=bool)
        for beside in (np.maximum(rows - 1, 0), np.minimum(rows + 1, len(table) - 1)):
            for rest in (label.str.strip_prefix(names.gather(beside)), label.str.strip_suffix(names.gather(beside))):
                fits |= ((rest != label) & rest.str.contains(r"^ \W*\pL{3}|\pL{3}\W* $")).fill_null(False).to_numpy()
        if 2 * fits.sum() > len(rows):
            found[rows[fits]] = True
    return found


def _sums_of_blocks(table: Table, time: str) -> Flags:
    """The rows with no time that have, in some column, the sum of the rows next to them, whatever their label."""
    found = np.zeros(len(table), dtype=bool)
    timed = table.text(time).is_not_null().to_numpy()
    rows = np.flatnonzero(~timed & table.records)
    for column in table.cells if 0 < len(rows) <= timed.sum() else ():
        own = any_numbers(column.gather(rows))
        if 2 * np.count_nonzero(own > 0) < len(rows):
            continue
        values = np.where(timed, np.nan_to_num(any_numbers(column)), 0)
        edges = np.r_[0, rows, len(table)]
        sums, sizes = (np.diff(np.r_[0, np.cumsum(each)][edges]) for each in (values, values != 0))
        # Printed totals are rounded.
        of_all = np.isclose(own, values.sum(), rtol=1e-4)
        for block, size in ((sums[:-1], sizes[:-1]), (sums[1:], sizes[1:])):
            equal = (own > 0) & (np.isclose(own, block, rtol=1e-4) | of_all)
            # One small number may be the sum of two others by chance, so most such rows must bear it out.
            if 2 * equal.sum() > len(rows) and size[equal].sum() > equal.sum() + 2:
                found[rows[equal]] = True
    return found


def _repeated_headers(table: Table) -> Flags:
    index = np.arange(len(table))
    for column in table.cells:
        index = index[spelt_as(column if len(index) == len(table) else column.gather(index), [column.name])]
    return np.bincount(index, minlength=len(table)) > 0


def _gives_units(table: Table, time: str) -> bool:
    """Whether the first row is the header's second line, as in "[h]", "dd.mm.yyyy" or the fields' other names."""
    cells = [cell for cell in table.cells.row(0) if cell]
    if not cells or any(re.search("[0-9]", cell) for cell in cells):
        return False
    written = table.text(time)[0]
    if (
        written
        and sum(column[0] is not None and column[1:9].str.contains("^[0-9][^a-zA-Z]*$").any() for column in table.cells)
        > 1
    ):
        return True
    return bool(re.fullmatch(UNIT, written)) if written else all(re.fullmatch(UNIT, cell) for cell in cells)


def _without_totals(table: Table, time: str | None) -> Table:
    """Set aside rows of totals. A unit may be called Total, so the row must also have no time, or a sum for one."""
    label = table.cells.select(pl.coalesce(pl.all())).to_series()
    labelled = label.str.contains(_TOTAL).fill_null(False).to_numpy()
    if time and table.text(time).name != table.cells.columns[0]:
        # The word may stand in place of the time. Only cells that begin with a letter are looked at, for speed.
        worded = (table.text(time) > "@").arg_true().to_numpy()
        labelled = labelled.copy()
        labelled[worded] |= table.text(time).gather(worded).str.contains(_TOTAL).to_numpy()
    if time is None:
        # With no time to go by, it is the bare word, or a label in a row with fewer cells than most.
        filled = table.cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series()
        bare = label.str.contains(f"(?i)^(?:{_WORDS}):?$") & label.is_unique()
        return table.setting_aside(
            labelled & (bare | (filled < filled.median())).fill_null(False).to_numpy(), "totals_row"
        )
    text = table.values(time)
    totals, beside = labelled.copy(), text.filter(labelled)
    totals[labelled] = (~beside.str.contains("[0-9]") | beside.str.contains(_TOTAL)).fill_null(True).to_numpy()
    last = len(table) - 1 - int(np.argmax(~_footer(table)[::-1]))
    suspects = np.union1d(np.flatnonzero(labelled & ~totals), [] if totals[last] else [last]).astype(np.int64)
    if not len(suspects) or np.isnan(any_numbers(text.gather(suspects))).all():
        return table.setting_aside(totals, "totals_row")

    value = any_numbers(text)
    if 2 * np.count_nonzero(~np.isnan(value)) < text.count():
        # Among dates, a labelled row with a number for its time has a count there.
        return table.setting_aside(totals | (labelled & ~np.isnan(value)), "totals_row")
    value = np.nan_to_num(value)
    sums, counts = np.cumsum(np.where(labelled, 0, value)), np.cumsum(~labelled & table.records)
    # Printed totals are rounded.
    near = np.abs(value) * 1e-4
    since = 0.0, 0
    for row in suspects[labelled[suspects]]:
        totals[row] = any(
            abs(sums[row] - below - value[row]) <= near[row] and counts[row] - rows > 1
            for below, rows in (since, (0, 0))
        )
        since = (sums[row], counts[row]) if totals[row] else since
    doubt = None
    if labelled[last] and not totals[last] and (label == label[last]).sum() == 1:
        doubt = f"begins with {quoted(label[last])}"
    elif not labelled[last] and counts[last] > 4 and 0 < value[last] >= abs(sums[last] - 2 * value[last]) * 1e9:
        # With no label, it must also leave blank a column that all the records fill.
        others = table.records & (np.arange(len(table)) < last)
        totals[last] = any(column[last] is None and not column.filter(others).has_nulls() for column in table.cells)
        doubt = None if totals[last] else f"has the sum of the rows above it in {table.header(time)}"
    if doubt:
        doubt = f"{table.place(last)}: the last row {doubt}. It is taken as a record. If it is a total, delete it."
        table = table.noting(DataNote("possible_total", doubt))
    return table.setting_aside(totals, "totals_row")


def _footer(table: Table) -> Flags:
    """The last rows, where each is a lone phrase such as "End of report" that its column has nowhere else."""
    footer, records = np.zeros(len(table), dtype=bool), table.records
    for row in range(len(table) - 1, max(len(table) - _LONGEST_FOOTER, 0), -1) if table.cells.width > 1 else ():
        if not records[row]:
            continue
        filled = [(column, column[row]) for column in table.cells if column[row] is not None]
        if len(filled) != 1:
            break
        [(column, text)] = filled
        phrase = (text.count(" ") > 1 and not is_value(text)) or not any(map(str.isalnum, text))
        if not phrase or (column == text).sum() > 1:
            break
        footer[row] = True
    return footer


def duplicates(table: Table) -> Flags:
    """The rows that are the same as an earlier one in every column."""
    repeats = np.zeros(len(table), dtype=bool)
    hashes = table.cells.hash_rows()
    ordered = np.sort(hashes.to_numpy())
    twice = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode()
    suspects = np.flatnonzero(hashes.is_in(twice).to_numpy() & table.records)
    if len(suspects):
        first = table.cells[suspects].select(pl.struct(pl.all()).is_first_distinct()).to_series()
        repeats[suspects] = ~first.to_numpy()
    return repeats
