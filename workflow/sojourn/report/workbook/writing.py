"""Write sheets to an xlsx file, a row at a time and within Excel's limits.

What Excel cannot hold is carried on, cut or written as text, and the sheet of contents says so.
"""

import math
import re
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, Self

import xlsxwriter

from sojourn.errors import printable
from sojourn.report.workbook.number_formats import NumberFormat, date_format
from sojourn.report.workbook.sheet import Column, Sheet, Style, Value
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import series

#: Excel's limits: the rows under a heading, and the UTF-16 units of a cell and of a sheet's name.
MOST_ROWS, _MOST_IN_CELL, _MOST_IN_NAME = 1_048_575, 32_767, 31
#: Excel has no dates before 1900, and spreadsheets disagree about its first two months.
_FIRST_DATE = datetime(1900, 3, 1)
#: The time of the run would make each file differ from the last. The manifest has that.
_CREATED = datetime(1980, 1, 1)
_CONTENTS, _CUT = "Contents", "… [cut short]"
_NOT_IN_NAME = re.compile(r"[\[\]:*?/\\]")
#: The rows from which a column's decimals are settled.
_SAMPLE = 1000
#: In letters: the widths at which prose is wrapped, the widest other column, and the room for the filter's button.
_WRAPPED_AT: dict[Style, int] = {"claim": 55, "prose": 85}
_WIDEST, _MARGIN = 60, 5
#: In points. The last is Excel's limit.
_LINE, _BETWEEN_ROWS, _TALLEST = 15, 3, 409
_HEADING = {"bold": True, "bg_color": "#E8ECF0", "bottom": 1}
#: Added to a number's code, to keep it from the next column by the width of two brackets.
_PADDING = "_)_)"
_LOOKS: dict[str, dict[str, Any]] = {
    "text": {"align": "left"},
    "number": {},
    "heading": _HEADING,
    "number_heading": _HEADING | {"align": "right", "indent": 2},
}
_WRAPPED_LOOKS: dict[Style, dict[str, Any]] = {
    "prose": {"text_wrap": True, "align": "left"},
    "claim": {"text_wrap": True, "bold": True},
}
_LONG, _EARLY, _NOT_FINITE = (
    f"Cut short at Excel's limit of {_MOST_IN_CELL:,} letters",
    "Written as text, for a date before March 1900",
    "Written as text, for a number that is not finite",
)


def _within(text: str, units: int) -> str:
    """As much of the text as fits in so many UTF-16 units, by which Excel counts."""
    return text.encode("utf-16-le")[: 2 * units].decode("utf-16-le", errors="ignore")


class WorkbookWriter:
    """A context manager that makes the file on leaving. Rows wait on disk beside it, and not in memory.

    Parameters
    ----------
    path : the file to write.
    title : for the file's properties.
    currency : what stands before a sum of money.
    reserved : names that only a sheet which asks for them as its `tab` may have.
    """

    def __init__(self, path: Path, title: str, currency: str | None, reserved: Iterable[str] = ()) -> None:
        self._scratch = tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True)
        options = {"constant_memory": True, "tmpdir": self._scratch.name, "use_zip64": True}
        self._book = xlsxwriter.Workbook(str(path), options)
        self._book.set_properties({"title": printable(title), "author": "Sojourn", "created": _CREATED})
        self._currency = currency
        # Excel keeps the name History for itself.
        self._names = {name.lower() for name in ("History", _CONTENTS, *reserved)}
        self._formats: dict[tuple[Style, str, str], Any] = {}
        self._contents: Any = None
        self._listed: list[Sequence[Value]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with self._scratch:
            if error is None:
                self._list_contents()
                self._book.close()

    def add(self, sheet: Sheet, tab: str | None = None) -> None:
        """A sheet with more rows than Excel takes is carried on in further ones."""
        rows = iter(sheet.rows)
        sample, before = list(islice(rows, min(_SAMPLE, MOST_ROWS))), 0
        while True:
            worksheet = self._book.add_worksheet(tab if tab and not before else self._free_name(sheet.name))
            n, notes = self._fill(worksheet, sheet.columns, sample, islice(rows, MOST_ROWS - len(sample)))
            sample = list(islice(rows, min(_SAMPLE, MOST_ROWS)))
            if before or sample:
                notes.insert(0, f"Rows {before + 1:,} to {before + n:,} of a table too long for one sheet.")
            self._listed.append([worksheet.name, sheet.caption, n, sheet.file, " ".join(notes)])
            if not sample:
                return
            before += n

    def add_contents(self) -> None:
        """Keep this place for a sheet that lists all the others."""
        self._contents = self._book.add_worksheet(_CONTENTS)

    def _list_contents(self) -> None:
        if self._contents:
            columns = [Column("Sheet"), Column("Holds", "prose"), Column("Rows"), Column("File")]
            self._fill(self._contents, [*columns, Column("Notes", "prose")], self._listed, ())

    def _free_name(self, wanted: str) -> str:
        allowed = " ".join(_NOT_IN_NAME.sub(" ", printable(wanted)).split()).strip("' ") or "Sheet"
        endings = chain([""], (f" ({number})" for number in count(2)))
        names = (_within(allowed, _MOST_IN_NAME - len(ending)).rstrip("' ") + ending for ending in endings)
        name = next(name for name in names if name.lower() not in self._names)
        self._names.add(name.lower())
        return name

    def _format(self, style: Style, kind: str, code: str = "General") -> Any:
        """`kind` is a key of `_LOOKS`."""
        if (style, kind, code) not in self._formats:
            looks = {"num_format": code, "valign": "top"} | _LOOKS[kind] | _WRAPPED_LOOKS.get(style, {})
            self._formats[style, kind, code] = self._book.add_format(looks)
        return self._formats[style, kind, code]

    def _fill(
        self, worksheet: Any, columns: Sequence[Column], sample: list[Sequence[Value]], rest: Iterable[Sequence[Value]]
    ) -> tuple[int, list[str]]:
        """Write the headings, and the rows of `sample` and `rest`. Returns their number, and sentences on any limit."""
        styles, numbers = [column.style for column in columns], []
        for place, column in enumerate(columns):
            cells = [row[place] for row in sample if row[place] is not None]
            numbers.append(NumberFormat(column.style, cells, self._currency))
            numeric = cells and all(isinstance(cell, int | float) and not isinstance(cell, bool) for cell in cells)
            heading = self._format("plain", "number_heading" if numeric else "heading")
            worksheet.write_string(0, place, column.heading, heading)
        wrapped = {place: _WRAPPED_AT[style] for place, style in enumerate(styles) if style in _WRAPPED_AT}
        widths, n = [0] * len(columns), 0
        limits: Counter[str] = Counter()
        for n, row in enumerate(chain(sample, rest), 1):
            if wrapped:
                # LibreOffice does not fit a row to its wrapped text on opening.
                lines = max(_lines(row[place], width) for place, width in wrapped.items())
                worksheet.set_row(n, min(lines * _LINE + _BETWEEN_ROWS, _TALLEST))
            for place, value in enumerate(row):
                if value is not None and value != "":
                    cell = _within_limits(value, limits)
                    width = self._write(worksheet, n, place, cell, styles[place], numbers[place])
                    widths[place] = max(widths[place], width)
        # An empty column is hidden and not left out, so that a sheet has the same columns from run to run.
        hidden = [bool(n) and not width for width in widths]
        for place, column in enumerate(columns):
            width = min(max(widths[place], len(column.heading)), wrapped.get(place, _WIDEST))
            worksheet.set_column(place, place, width + _MARGIN, None, {"hidden": hidden[place]})
        _set_view(worksheet, n, len(columns))
        notes = [f"{what}: {counted(cells, 'cell')}." for what, cells in limits.items()]
        if empty := [column.heading for column, is_hidden in zip(columns, hidden, strict=True) if is_hidden]:
            notes.append(f"Empty, and hidden: {series(empty)}.")
        return n, notes

    def _write(self, worksheet: Any, row: int, place: int, value: Value, style: Style, numbers: NumberFormat) -> int:
        """Returns about how many letters the cell takes. `worksheet.write` would take some text for a formula."""
        if isinstance(value, bool):
            # Without this code LibreOffice shows 1 and 0.
            worksheet.write_boolean(row, place, value, self._format(style, "text", '"TRUE";"TRUE";"FALSE"'))
            return len("FALSE")
        if isinstance(value, int | float):
            code, width = numbers.of(value)
            worksheet.write_number(row, place, value, self._format(style, "number", code + _PADDING))
            return width
        if isinstance(value, datetime):
            code = date_format(value)
            worksheet.write_datetime(row, place, value, self._format(style, "text", code))
            return len(code)
        # With the code @ a name stays text even if its cell is edited. Some Excels show long text under it as ####.
        text = str(value)
        worksheet.write_string(row, place, text, self._format(style, "text", "@" if len(text) < 256 else "General"))
        return len(text)


def _set_view(worksheet: Any, rows: int, columns: int) -> None:
    """Keep the headings in sight, on the screen and on paper, and give each a filter."""
    worksheet.freeze_panes(1, 0)
    worksheet.autofilter(0, 0, rows, columns - 1)
    worksheet.repeat_rows(0)
    worksheet.set_landscape()
    worksheet.fit_to_pages(1, 0)
    # Or Excel would flag each name such as 007, and offer to turn it into a number.
    worksheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _lines(value: Value, width: int) -> int:
    """About how many lines a cell takes when it is wrapped at so many letters."""
    return sum(len(textwrap.wrap(paragraph, width)) or 1 for paragraph in str(value).split("\n"))


def _within_limits(value: Value, limits: Counter[str]) -> Value:
    """The value, or text in its place if Excel cannot hold it. `limits` counts each such cell under its reason."""
    if isinstance(value, str):
        if len(value) > _MOST_IN_CELL // 2 and _within(value, _MOST_IN_CELL) != value:
            limits[_LONG] += 1
            return _within(value, _MOST_IN_CELL - len(_CUT)) + _CUT
    elif isinstance(value, float):
        if not math.isfinite(value):
            limits[_NOT_FINITE] += 1
            return str(value)
    elif isinstance(value, datetime) and value < _FIRST_DATE:
        limits[_EARLY] += 1
        return str(value).removesuffix(" 00:00:00")
    return value
