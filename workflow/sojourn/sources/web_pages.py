"""Tables that were saved as HTML, MHTML or Excel's XML of 2003. Nothing that a page refers to is fetched or run."""

import email
import email.message
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest

import polars as pl
from lxml import etree

from sojourn.errors import InputError, printable
from sojourn.limits import MOST_FILES
from sojourn.sources.grid import check_size
from sojourn.sources.headers import is_value
from sojourn.sources.sheets import Cells, Sheet, check_span

_ROWS, _CELLS, _UNSEEN = ("tr", "row"), ("td", "th", "cell"), ("script", "style", "comment")
_BREAKS = ("br", "p", "div", "li")
_BLOCK, _DEEPEST = 1 << 20, 100


def archived_pages(name: str, content: bytes) -> list[tuple[bytes, str | None]]:
    """The pages of an MHTML file, each with the encoding that it declares."""
    try:
        parts = email.message_from_bytes(content.removeprefix(b"\xef\xbb\xbf").lstrip()).walk()
        pages = [(part.get_payload(decode=True), part.get_content_charset()) for part in parts if _is_page(part)]
    except (RecursionError, ValueError, LookupError):
        pages = []
    if not (found := [(page, charset) for page, charset in pages if isinstance(page, bytes)]):
        raise InputError(f"{name}: this MHTML file has no web page in it. Export the table again.")
    return found


def _is_page(part: email.message.Message) -> bool:
    return part.get_content_type() in ("text/html", "text/xml", "application/vnd.ms-excel")


@dataclass
class _Table:
    name: str | None
    #: By column: the rows that have text, and that text.
    cells: dict[int, tuple[list[int], list[str]]] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    #: By column: the last row that a cell from above reaches.
    reach: dict[int, int] = field(default_factory=dict)
    height: int = 0
    width: int = 0
    #: Where the next cell goes, and the open cell's column and text.
    column: int = 0
    open_column: int = 0
    text: list[str] | None = None
    #: In Excel's XML: by column, its last row that holds anything but a number.
    last_text: dict[int, int] = field(default_factory=dict)

    def close_cell(self) -> None:
        if self.text and (text := " ".join("".join(self.text).split())):
            rows, texts = self.cells.setdefault(self.open_column, ([], []))
            rows.append(self.height - 1)
            texts.append(text)
            self.width = max(self.width, self.open_column + 1)
        self.text = None

    @property
    def first_row(self) -> list[tuple[int, str]]:
        return sorted((column, texts[0]) for column, (rows, texts) in self.cells.items() if rows[0] == 0)

    def continues(self, other: "_Table") -> bool:
        """Whether it has the other's header, or is as wide and has none."""
        headless = self.width == other.width > 1 and any(is_value(text) for _, text in self.first_row)
        return self.name is None and (self.first_row == other.first_row or (headless and self.height > 1))


def _number(attributes: dict[str, str], key: str, otherwise: int) -> int:
    text = attributes.get(key, "").strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else otherwise


class _Collector:
    """Takes the parser's events, and keeps the text of each table's cells. A table may be inside another's cell."""

    def __init__(self, name: str) -> None:
        self._name, self._unseen, self._rows, self._widest = name, False, 0, 0
        self._sheet: str | None = None
        self._open: list[_Table] = []
        self.tables: list[_Table] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.removeprefix("ss:")
        self._unseen |= tag in _UNSEEN
        if tag == "worksheet":
            self._sheet = attributes.get("ss:name") or "Sheet"
        elif tag == "table":
            if len(self._open) >= _DEEPEST:
                raise InputError(f"{self._name}: its tables lie more than {_DEEPEST} deep within each other.")
            self._open.append(_Table(self._sheet))
        elif self._open:
            table = self._open[-1]
            if tag in _ROWS:
                table.close_cell()
                table.height, table.column = max(_number(attributes, "ss:index", 0), table.height + 1), 0
            elif tag in _CELLS:
                self._start_cell(table, attributes)
            elif tag == "data" and attributes.get("ss:type") != "Number":
                table.last_text[table.open_column] = table.height - 1
            elif tag in _BREAKS:
                self.data(" ")

    def _start_cell(self, table: _Table, attributes: dict[str, str]) -> None:
        table.close_cell()
        table.height = max(table.height, 1)
        row, column = table.height - 1, max(_number(attributes, "ss:index", 0) - 1, table.column)
        while table.reach.get(column, -1) >= row:
            column += 1
        across = max(_number(attributes, "colspan", 1 + _number(attributes, "ss:mergeacross", 0)), 1)
        down = _number(attributes, "rowspan", 1 + _number(attributes, "ss:mergedown", 0))
        table.open_column, table.column, table.text = column, column + across, []
        check_size(self._name, table.height, table.column)
        check_span(self._name, table.height * max(table.width, table.column))
        if down > 1:
            table.reach |= dict.fromkeys(range(column, table.column), row + down - 1)
            table.merged.append((column, row, row + down - 1))

    def end(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        self._unseen &= tag not in _UNSEEN
        if self._open and tag in (*_CELLS, "table"):
            self._open[-1].close_cell()
        if self._open and tag == "table" and (table := self._open.pop()).cells:
            # Tables that follow on are laid one below the other, each as wide as the widest.
            self._widest = max(self._widest, table.width)
            self._rows += table.height
            check_span(self._name, self._rows * self._widest)
            self.tables.append(table)
            if len(self.tables) > MOST_FILES:
                raise InputError(f"{self._name}: a page may have at most {MOST_FILES:,} tables, and this has more.")

    def data(self, text: str) -> None:
        if self._open and not self._unseen and (cell := self._open[-1].text) is not None:
            cell.append(text)

    def close(self) -> None:
        while self._open:
            self.end("table")


def page_sheets(name: str, text: bytes) -> list[Sheet]:
    """A page's tables, named by their numbers from 1. One that continues another is a part of it."""
    collector = _Collector(name)
    # Stated here, so that the page's own word on its encoding is not followed a second time.
    parser = etree.HTMLParser(target=collector, encoding="utf-8", no_network=True, huge_tree=True)  # type: ignore[call-arg,arg-type,unused-ignore]
    try:
        for begin in range(0, len(text), _BLOCK):
            parser.feed(text[begin : begin + _BLOCK])
        parser.close()
    except (etree.LxmlError, UnicodeError) as error:
        raise InputError(f"{name}: this web page cannot be read ({printable(str(error))[:200]}).") from None
    runs: list[list[_Table]] = []
    for table, following in zip_longest(collector.tables, collector.tables[1:]):
        if runs and table.continues(runs[-1][0]):
            runs[-1].append(table)
        # A page's heading is often a table of one row, between two parts of the list.
        elif table.height > 1 or (following and following.continues(table)):
            runs.append([table])
    if not runs:
        raise InputError(f"{name}: this web page or XML has no table with rows in it. Export the table as CSV.")
    return [Sheet(run[0].name or str(number), partial(_cells, run)) for number, run in enumerate(runs, 1)]


def _cells(tables: list[_Table]) -> Cells:
    width, height, merged = max(table.width for table in tables), 0, []
    found: list[tuple[list[int], list[str]]] = [([], []) for _ in range(width)]
    for table in tables:
        for column, (rows, texts) in table.cells.items():
            found[column][0].extend(height + row for row in rows)
            found[column][1].extend(texts)
        merged += [(column, height + top, height + min(end, table.height - 1)) for column, top, end in table.merged]
        height += table.height
    empty = pl.Series([], dtype=pl.String).clear(height)
    columns = [empty.clone().scatter(rows, texts) if rows else empty for rows, texts in found]
    if tables[0].name is None:
        return Cells(columns, merged)
    columns = [column.str.replace(r"^1899-12-31T(.{8})\.000$", "$1") for column in columns]
    return Cells(columns, merged, [tables[0].last_text.get(column, -1) for column in range(width)])
