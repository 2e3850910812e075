"""Excel and OpenDocument workbooks, with each cell as the text that its user sees."""

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import partial
from typing import Any

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sojourn.errors import InputError, printable
from sojourn.sources.archives import ZIP
from sojourn.sources.sheets import Cells, Sheet, check_span
from sojourn.sources.typed import as_text
from sojourn.sources.workbook_xml import Markup, read_markup

_BATCH = 20_000
#: A time of day is a fraction of this day, and a longer time runs on into the days after it.
_DAY_ZERO, _DAY_ZERO_1904 = datetime(1899, 12, 31), datetime(1904, 1, 1)
_MOMENT, _EARLY = r"^[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}:[0-9]{2}", "^(1899-12-31|190[04]-0[12]-..) "


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the reader's Rust is not an Exception.
    except BaseException as error:
        cause = printable(str(error).partition("\n")[0])[:200]
        raise InputError(
            f"{name}: this cannot be read as a workbook ({cause}).\n  If it has a password, save it without."
        ) from None


def workbook_sheets(name: str, content: bytes) -> list[Sheet]:
    with _refusing_damage(name):
        markup = read_markup(name, content) if content.startswith(ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            Sheet(
                each.name,
                partial(_cells, name, book, each.name, markup.get(each.name, Markup())),
                each.visible == SheetVisibleEnum.Visible,
            )
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet
        ]


def _cells(name: str, book: CalamineWorkbook, sheet_name: str, markup: Markup) -> Cells:
    with _refusing_damage(name):
        sheet = book.get_sheet_by_name(sheet_name)
        if not (sheet.start and sheet.end):
            return Cells([])
        check_span(name, (sheet.end[0] + 1) * (sheet.end[1] + 1))
        columns, last_text = _as_text(sheet)
        columns = [_as_shown(column, markup) for column in columns]
        height, margin = len(columns[0]), sheet.start[1]
        columns, last_text = [columns[0].clear(height)] * margin + columns, [-1] * margin + last_text
        for column, rows in markup.unsaved.items():
            if column < len(columns):
                columns[column] = columns[column].clone().scatter([row for row in rows if row < height], None)
        merged = [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges or () if bottom > top]
        return Cells(columns, merged + markup.merged, last_text, markup.unsaved, markup.errors, markup.from_1904)


def _as_text(sheet: CalamineSheet) -> tuple[list[pl.Series], list[int]]:
    """The columns from the first that has anything, and each one's last row that holds anything but a number."""
    parts: list[list[pl.Series]] = [[] for _ in range(sheet.width)]
    last_text, rows, done = [-1] * sheet.width, sheet.iter_rows(), 0
    while batch := list(itertools.islice(rows, max(_BATCH * 20 // max(sheet.width, 20), 1))):
        for index, values in enumerate(zip(*batch, strict=True)):
            parts[index].append(pl.Series([_text(value) for value in values], dtype=pl.String))
            places = range(len(values) - 1, -1, -1)
            others = (done + row for row in places if type(values[row]) not in (float, int) and values[row] != "")
            last_text[index] = next(others, last_text[index])
        done += len(batch)
    return [pl.concat(each, rechunk=True) for each in parts], last_text


def _text(value: Any) -> str | None:
    if type(value) is str:
        return value or None
    if type(value) is float and not value.is_integer():
        # A spreadsheet shows 15 digits, so that 0.1 + 0.2 is 0.3.
        return f"{value:.15g}"
    if type(value) is date:
        return f"{value} 00:00:00"
    return as_text(datetime.combine(_DAY_ZERO, value) if type(value) is time else value)


def _as_shown(text: pl.Series, markup: Markup) -> pl.Series:
    """A column with its plain dates and its times as they would be in a text file."""
    if markup.open_document:
        text = text.str.replace(r"^PT([0-9]+)H([0-9]{2})M([0-9]{2}(?:\.[0-9]+)?)S$", "$1:$2:$3")
    moments = text.str.contains(_MOMENT).fill_null(False)
    cells = text.filter(moments)
    if not len(cells):
        return text
    at_midnight = cells.str.ends_with(" 00:00:00").all()
    # A column that has only the first day of 1900 is one of dates that are missing.
    if cells.str.contains(_EARLY).all() and (not at_midnight or cells.str.starts_with("1899").any()):
        moment = cells.str.slice(0, 19).str.to_datetime("%Y-%m-%d %H:%M:%S", strict=False)
        lengths = [each and each - (_DAY_ZERO_1904 if each.year == 1904 else _DAY_ZERO) for each in moment]
        return text.clone().scatter(moments.arg_true(), [as_text(each) for each in lengths])
    return text.zip_with(~moments, text.str.strip_suffix(" 00:00:00")) if at_midnight else text
