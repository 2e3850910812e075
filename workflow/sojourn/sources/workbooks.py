"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

import fastexcel
import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, printable, quoted, suggestion
from sojourn.limits import MOST_BYTES, MOST_SHEET_CELLS
from sojourn.sources.data_notes import DataNote
from sojourn.sources.grid import Grid, spill_doubt
from sojourn.sources.headers import HEAD, find_header, fold, title
from sojourn.sources.numbers import POINT_OR_THOUSANDS
from sojourn.spec.document import Key
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted

_CHUNK = 1 << 22
_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,10})"[^>/]*>')
_OPEN_DOCUMENT = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^>]*)?>")


def read_workbook(name: str, content: bytes, source: Source, key: Key, expected: Sequence[str]) -> Grid:
    try:
        if content.startswith(b"PK"):
            _check_archive(name, content)
        book = fastexcel.read_excel(content)
        sheet = _chosen_sheet(name, book, source, key, expected)
        frame = _load(book, sheet).to_polars()
        return _grid(name, book, sheet, frame, source, expected)
    except (InputError, SpecKeyError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the reader's Rust is not an Exception.
    except BaseException as error:
        cause = printable(str(error).partition("\n")[0])[:200]
        raise InputError(
            f"{name}: this cannot be read as a workbook ({cause}).\n"
            "  If it has a password, save it without. If it is an archive of other files, unpack it."
        ) from None


def _load(book: fastexcel.ExcelReader, sheet: str) -> fastexcel.ExcelSheet:
    return book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")


def _head(frame: pl.DataFrame) -> tuple[list[int], list[tuple[str | None, ...]]]:
    if not frame.width:
        return [], []
    filled = frame.select(pl.any_horizontal(pl.all().str.contains(r"\S"))).to_series().arg_true()[:HEAD]
    return filled.to_list(), frame[filled].rows()


def _chosen_sheet(name: str, book: fastexcel.ExcelReader, source: Source, key: Key, expected: Sequence[str]) -> str:
    """The sheet that the spec names, or else the only one that has the expected columns."""
    if source.sheet:
        for sheet in book.sheet_names:
            if fold(sheet) == fold(source.sheet):
                return sheet
        hint = suggestion(source.sheet, book.sheet_names)
        raise SpecKeyError((*key, "sheet"), f"no sheet {quoted(source.sheet)} in {name}. {hint}")
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    matched, heights = {}, {}
    for sheet in book.sheet_names:
        # A sheet that is only a chart cannot be loaded.
        with suppress(fastexcel.FastExcelError):
            if rows := _head(frame := _load(book, sheet).to_polars())[1]:
                matched[sheet], heights[sheet] = find_header(rows, expected).matched, len(frame)
    best = [sheet for sheet in matched if matched[sheet] == max(matched.values())]
    if len(best) > 1:
        raise SeveralSheets(key, name, best, max(best, key=heights.__getitem__))
    return (best or book.sheet_names)[0]


class SeveralSheets(SpecKeyError):
    def __init__(self, key: Key, name: str, sheets: list[str], largest: str) -> None:
        super().__init__(key, f'{name} has several sheets that could be meant. Give "sheet". {suggestion("", sheets)}')
        self.sheets, self.largest = sheets, largest


def _grid(
    name: str, book: fastexcel.ExcelReader, sheet: str, frame: pl.DataFrame, source: Source, expected: Sequence[str]
) -> Grid:
    indices, rows = _head(frame)
    if not rows:
        raise InputError(f"{name}: the sheet {quoted(sheet)} is empty. It needs a header and at least one row.")
    top = source.header_row - 1 if source.header_row else indices[find_header(rows, expected).index]
    header = [title(cell) for cell in frame.row(top)] if top < len(frame) else []
    if not any(header):
        raise InputError(f'{name}:{top + 1}: "header_row" names this row, which has nothing in it.')
    width = max(index + 1 for index, cell in enumerate(header) if cell)
    body, line = frame[top + 1 :], np.arange(top + 2, len(frame) + 1)
    columns = body.get_columns()[:width]
    spilling = np.zeros(len(body), dtype=bool)
    for unnamed in body.get_columns()[width:]:
        spilling |= unnamed.is_not_null().to_numpy()

    numeric = []
    for index, text in enumerate(columns):
        # A column of plain dates is to match the same codes as it would in a text file.
        if not text.str.contains(r"^[0-9-]{10} ").ne(text.str.ends_with(" 00:00:00")).any():
            columns[index] = text = text.str.strip_suffix(" 00:00:00")
        # The reader's text has nine decimals at most, and does not show whether 1.234 was stored as a number.
        if text.str.contains(rf"{POINT_OR_THOUSANDS}|^-?[0-9]+\.[0-9]{{7,9}}$").any():
            with suppress(fastexcel.FastExcelError):
                stored = book.load_sheet(
                    sheet, header_row=None, skip_rows=top + 1, use_columns=None, schema_sample_rows=None,
                    dtypes={other: "string" for other in range(frame.width) if other != index},
                ).to_polars()[:, index]  # fmt: skip
                if stored.dtype.is_numeric() and len(stored) == len(text):
                    numeric.append(index)
                    columns[index] = text.zip_with(~text.str.contains(r"\.[0-9]{7}"), stored.cast(pl.String))
    reading = {"sheet": quoted(sheet), "header": f"in row {top + 1}"}
    doubts = spill_doubt(name, line[spilling].tolist())
    return Grid(name, header[:width], columns, line, reading, doubts, {}, False, True, numeric)


def formula_errors(name: str, content: bytes) -> list[DataNote]:
    """Warn of cells such as #DIV/0!, which fastexcel reads as blank, by counting them in the workbook's XML."""
    if not content.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [member for member in archive.namelist() if "worksheets/" in member and member.endswith(".xml")]
        errors = sum(chunk.count(b' t="e"') for member in sheets for chunk in _chunks(archive.open(member)))
    what = f"a formula gives an error such as #VALUE! in {counted(errors, 'cell')} of the workbook"
    return [DataNote("formula_errors", f"{name}: {what}. Such cells are read as blank.")] if errors else []


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Read XML in large pieces, each of which ends between two tags."""
    with file:
        left = b""
        while block := file.read(_CHUNK):
            whole, mark, rest = (left + block).rpartition(b"<")
            left = (mark + rest)[:1000] if mark else b""
            yield whole
        yield left


def _check_archive(name: str, content: bytes) -> None:
    """Refuse a workbook too large to load: fastexcel unpacks it all, and holds each sheet as one full rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError(f"{name}: a file may be at most {MOST_BYTES:,} bytes when unpacked, and this is more.")
        for member in archive.infolist():
            # Reading a member to its end also checks that it is no longer than it claims to be.
            chunks = _chunks(archive.open(member))
            try:
                cells = _open_document_cells(chunks) if member.filename == "content.xml" else _excel_cells(chunks)
            except zlib.error as error:
                raise zipfile.BadZipFile(error) from None
            if cells > MOST_SHEET_CELLS:
                raise InputError(
                    f"{name}: a sheet may span at most {MOST_SHEET_CELLS:,} cells, and one spans {cells:,}.\n"
                    "  Look for a stray value far below or to the right of the table, or export the table as CSV."
                )


def _excel_cells(chunks: Iterator[bytes]) -> int:
    rows, columns = 0, 0
    for chunk in chunks:
        if found := _CELL.findall(chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *map(int, numbers))
            last = max(letters, key=lambda text: (len(text), text))
            columns = max(columns, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last))))
    return rows * columns


def _open_document_cells(chunks: Iterator[bytes]) -> int:
    """Count the cells that an OpenDocument file's sheets span. One repeated tag may stand for a million rows."""
    total = row = column = rows = columns = 0
    for chunk in chunks:
        for kind, attributes in _OPEN_DOCUMENT.findall(chunk):
            repeats = re.search(rb'-repeated="([0-9]{1,20})"', attributes)
            times = int(repeats[1]) if repeats else 1
            if kind == b"-cell":
                column += times
                if b"value-type" in attributes:
                    rows, columns = row, max(columns, column)
            elif kind == b"-row":
                row, column = row + times, 0
            else:
                total, row, rows, columns = total + rows * columns, 0, 0, 0
    return total + rows * columns
