"""What only a workbook's XML tells: its size before loading, formulas with no value, and the day it counts from."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from sojourn.limits import MOST_BYTES
from sojourn.sources.archives import too_large
from sojourn.sources.sheets import check_span

_CHUNK = 1 << 22
_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,10})"[^>/]*>')
#: Such a cell's column, row and other attributes, and its saved value.
_FORMULA = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,10})"([^<>/]*)>\s*<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?\s*'
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)
_OPEN_DOCUMENT = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)([\s/][^<>]*)?>")


@dataclass
class Markup:
    """Of one sheet. The fields are as in `Cells`."""

    unsaved: dict[int, list[int]] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    errors: int = 0
    from_1904: bool = False
    open_document: bool = False


def read_markup(name: str, content: bytes) -> dict[str, Markup]:
    """By sheet. Refuses a workbook too large to load, since the reader holds each sheet as one full rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise too_large(name)

        def start_of(path: str) -> bytes:
            return next(_chunks(archive.open(path))) if path in archive.NameToInfo else b""

        book = start_of("xl/workbook.xml")
        found: dict[str, Markup] = {}
        paths = {
            tag.get("Id"): tag.get("Target", "")
            for tag in _tags(start_of("xl/_rels/workbook.xml.rels"), "Relationship")
        }
        sheets = {paths.get(tag.get("id"), "").rpartition("/")[2]: tag.get("name", "") for tag in _tags(book, "sheet")}
        from_1904 = bool(re.search(rb'date1904="(1|true)"', book))
        for member in archive.infolist():
            # Reading a member to its end also checks that it is no longer than it claims to be.
            chunks = _chunks(archive.open(member))
            if member.filename == "content.xml":
                found |= _open_document(name, chunks)
                continue
            markup = _excel_sheet(name, chunks, recalculated_on_opening=b"fullCalcOnLoad" in book)
            markup.from_1904 = from_1904
            if (sheet := sheets.get(member.filename.rpartition("/")[2])) is not None:
                found[sheet] = markup
    return found


def _attributes(tag: bytes) -> dict[str, str]:
    """By their names without any prefix."""
    pairs = re.findall(r"""\s(?:\w+:)?([\w-]+)=(["'])(.*?)\2""", tag[:5000].decode(errors="replace"))
    return {name: html.unescape(value) for name, _, value in pairs}


def _tags(xml: bytes, name: str) -> list[dict[str, str]]:
    return [_attributes(tag) for tag in re.findall(rb"<(?:\w+:)?%b\s[^<]*" % name.encode(), xml)]


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Read XML in large pieces. Each ends after a row, or failing that between two tags."""
    with file:
        left = b""
        while block := file.read(_CHUNK):
            block = left + block
            end = len(block) if len(block) < _CHUNK else block.rfind(b"row>") + 4
            end = end if end > len(block) - _CHUNK // 2 else max(block.rfind(b"<"), len(block) - 1000)
            left = block[end:]
            yield block[:end]
        yield left


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _excel_sheet(name: str, chunks: Iterator[bytes], *, recalculated_on_opening: bool) -> Markup:
    markup, rows, columns = Markup(), 0, 0
    zeros: dict[int, list[int]] = {}
    calculated = not recalculated_on_opening
    for chunk in chunks:
        if not (found := _CELL.findall(chunk)):
            continue
        letters, numbers = map(set, zip(*found, strict=True))
        rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
        check_span(name, rows * columns)
        markup.errors += chunk.count(b' t="e"')
        for column, row, attributes, value in _FORMULA.findall(chunk) if b"<f" in chunk or b":f" in chunk else ():
            if value not in (b"", b"0") or b't="str"' in attributes:
                calculated = True
            elif not (value and calculated):
                (zeros if value else markup.unsaved).setdefault(_column_number(column) - 1, []).append(int(row) - 1)
    # A library that writes formulas cannot work them out. It saves 0 for each, and leaves them to the spreadsheet.
    if not calculated:
        markup.unsaved |= zeros
    return markup


def _open_document(name: str, chunks: Iterator[bytes]) -> dict[str, Markup]:
    """The sheets are measured together, as they are loaded together. One repeated tag may stand for a million rows."""
    found, markup = {}, Markup()
    total = row = column = rows = columns = 0
    for chunk in chunks:
        for kind, attributes in _OPEN_DOCUMENT.findall(chunk):
            repeats = re.search(rb'-repeated="([0-9]{1,20})"', attributes)
            times = int(repeats[1]) if repeats else 1
            if kind == b"-cell":
                if spanned := re.search(rb'rows-spanned="([0-9]{1,9})"', attributes):
                    markup.merged.append((column, row - 1, row - 2 + int(spanned[1])))
                if b"value-type" in attributes:
                    rows, columns = row, max(columns, column + times)
                    markup.errors += b'value-type="error"' in attributes
                elif b"formula=" in attributes:
                    markup.unsaved.setdefault(column, []).append(row - 1)
                column += times
            elif kind == b"-row":
                row, column = row + times, 0
            else:
                total, row, rows, columns = total + rows * columns, 0, 0, 0
                markup = found[_attributes(attributes).get("name", "")] = Markup(open_document=True)
    check_span(name, total + rows * columns)
    return found
