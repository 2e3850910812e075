"""CSV and its relatives.

A line that is one well-formed record of the right width goes to polars, which is fast. Any other goes to the standard
library's reader, which follows a record over several lines and lets us say where it went wrong.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from sojourn.decoding import decode
from sojourn.errors import InputError
from sojourn.limits import MOST_CELL_LENGTH
from sojourn.sources.data_notes import DataNote
from sojourn.sources.grid import Grid, check_size, spill_doubt
from sojourn.sources.headers import HEAD, Header, column_names, find_header, title
from sojourn.sources.printed_lists import ROW_COUNT, is_rule, read_fixed_width, rules
from sojourn.spec.source import DELIMITERS, Source
from sojourn.stats.arrays import Flags, Ints
from sojourn.wording.numbers import counted

_BATCH = 100_000
#: Beyond this, the pattern of a well-formed line is slower than the reader that it spares.
_WIDEST_PATTERN = 200
_QUOTES = '\n  Look for a quote that is not closed. Inside quoted text, write a quote as "".'


def text_of(
    name: str, content: bytes, told: str | None, declared: str | None, key: str, words: Sequence[str]
) -> tuple[bytes, str, list[DataNote]]:
    """Decode a file. Returns it as UTF-8 with Unix line ends, the encoding that it had, and any doubt of that.

    The encoding may be `told` by the spec, or `declared` by a web page, which settles a doubt.
    """
    encoding, doubts = "utf-8", []
    if told or not content.isascii() or b"\0" in content:
        remedy = f"If it is another encoding, name that in {key}, as in {{path: ..., encoding: cp1250}}."
        decoded = decode(name, content, remedy, told, words)
        if decoded.doubt and declared:
            with suppress(InputError, LookupError):
                decoded = decode(name, content, remedy, declared)
        content, encoding = decoded.text.encode(errors="replace"), decoded.encoding
        doubts = [DataNote("encoding", decoded.doubt)] if decoded.doubt else []
    start = content[:4000]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c\x1d]", start)) > max(len(start) / 20, 2):
        raise InputError(f"{name}:1: this is not a text file, a workbook or Parquet. Export it as CSV.")
    if b"\r" in content:
        # Two carriage returns come of writing Windows line ends through Windows.
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a"), encoding, doubts


def read_delimited(name: str, text: bytes, source: Source, expected: Sequence[str]) -> Grid:
    check_size(name, text.count(b"\n") - 1, 1)
    # With a line in front, an index is a line's number, and polars cannot mistake the text for a packed file.
    lines = pl.read_lines(b"-\n" + text).to_series()
    if not (source.delimiter or source.header_row) and (fixed := read_fixed_width(name, lines)):
        return fixed
    told = re.fullmatch(r'(?i)"?sep=([^"\0])"?[,;]*', lines[1][:100]) if len(lines) > 1 else None
    begin = source.header_row or (2 if told else 1)
    given = source.delimiter or (told[1] if told else None)
    delimiter, line, header, after = _layout(name, lines, begin, given, expected, bool(source.header_row))
    width = max((index + 1 for index, cell in enumerate(header) if title(cell)), default=1)
    check_size(name, len(lines) - after, width)

    regular = _well_formed(lines, delimiter, width)
    regular[:after] = False
    others = _IrregularRecords(name, lines, delimiter, width, len(header))
    others.read(np.flatnonzero(~regular[after:]) + after, regular)
    if after < len(lines) and regular[after:].all():
        frames = [_parsed(text.split(b"\n", after - 1)[-1], delimiter, width)]
    else:
        frames = [*_split(lines.filter(regular), delimiter, width), *others.frames]
    number = np.r_[np.flatnonzero(regular), np.array(others.lines, dtype=np.int64)]
    frame = pl.concat([pl.DataFrame(schema=_schema(width)), *frames])
    if others.lines:
        order = np.argsort(number, kind="stable")
        frame, number = frame[order], number[order]

    reading = {"delimiter": DELIMITERS.get(delimiter, delimiter) if len(header) > 1 else "none (one column)"}
    reading["header"] = f"on line {line}"
    doubts = spill_doubt(name, others.spilling)
    if others.swallowing:
        doubts.append(
            DataNote(
                "stray_quotes",
                f"{name}:{others.swallowing[0]}: quoted text runs on over lines that look like rows of their own "
                f"({counted(len(others.swallowing), 'row')}). If the quotes are stray ones, those rows are lost.",
            )
        )
    point = delimiter == "," or len(header) == 1
    aside = _decoration(lines, after, delimiter, others)
    malformed = {line: fault for line, fault in others.malformed.items() if line not in aside}
    return Grid(name, header[:width], frame.get_columns(), number, reading, doubts, malformed, point, aside=aside)


def _decoration(lines: pl.Series, after: int, delimiter: str, others: "_IrregularRecords") -> dict[int, str]:
    """The lines of a printed list that hold no record, with the reason."""
    ruled = others.rules or (after < len(lines) and is_rule(lines[after]))
    aside = dict.fromkeys(rules(lines), "rule") if ruled else {}
    boxed = ruled and delimiter == "|" and lines[after - 1].lstrip().startswith("|")
    for line in others.malformed:
        if re.match(ROW_COUNT, lines[line][:200]):
            aside[line] = "footer"
        elif boxed and "|" not in lines[line]:
            aside[line] = "heading"
    return aside


def _head(lines: pl.Series, begin: int, delimiter: str) -> list[tuple[int, list[str], int]]:
    """The first records that have anything in them, each with its first line and the line after its last."""
    for searched in (lines[begin : begin + HEAD], lines[begin:]):
        if len(filled := searched.str.contains(r"[^\s,;|]").arg_true()):
            break
    begin += filled[0] if len(filled) else len(lines)
    sample = [line[:MOST_CELL_LENGTH] + "\n" for line in lines[begin : begin + 3 * HEAD]]
    found: list[tuple[int, list[str], int]] = []
    at = 0
    while at < len(sample) and len(found) < HEAD:
        reader = csv.reader(sample[at:], delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            row, taken = next(reader), reader.line_num
        except csv.Error:
            row, taken = next(csv.reader(sample[at : at + 1], delimiter=delimiter, skipinitialspace=True)), 1
        if "".join(row).strip() and not is_rule(sample[at].rstrip()):
            found.append((begin + at, row, begin + at + taken))
        at += taken
    return found


def _layout(
    name: str, lines: pl.Series, begin: int, given: str | None, expected: Sequence[str], fixed: bool
) -> tuple[str, int, list[str], int]:
    """Choose the delimiter. Returns it, the header's first line, its cells, and the line after the header."""
    options = []
    # A single column may have decimal commas, so the comma loses a tie.
    for delimiter in [given] if given else ";\t|,":
        if head := _head(lines, begin, delimiter):
            rows = [row for _, row, _ in head]
            found = find_header(rows[:1] if fixed else rows, expected)
            names, top, bottom = column_names(rows, found.index, expected)
            options.append((_merit(found, rows), delimiter, head[top][0], names, head[bottom][2]))
    if not options or (fixed and options[0][2] != begin):
        if fixed:
            raise InputError(f'{name}:{begin}: "header_row" names this line, which has nothing in it.')
        raise InputError(f"{name}:1: the file is empty. It needs a header and at least one row.")
    return max(options, key=lambda option: option[0])[1:]


def _merit(found: Header, rows: list[list[str]]) -> tuple[int, bool, int, int]:
    width = len(rows[found.index])
    widths = Counter(len(row) for row in rows[found.index :])
    alike = widths[width] + (widths[width + 1] + widths[width - 1] if width > 2 else 0)
    return found.matched, found.all_names and width > 1, alike if width > 1 or found.all_names else 0, width


def _schema(width: int) -> dict[str, type[pl.String]]:
    return dict.fromkeys(map(str, range(width)), pl.String)


def _well_formed(lines: pl.Series, delimiter: str, width: int) -> Flags:
    if not 1 < width <= _WIDEST_PATTERN or delimiter not in DELIMITERS:
        return np.zeros(len(lines), dtype=bool)
    sign = f"\\x{ord(delimiter):02x}"
    cell = f'(?:"(?:[^"]|"")*"|[^"{sign}]*)'
    return lines.str.contains(f"^{cell}(?:{sign}{cell}){{{width - 1}}}{sign}*$").to_numpy().copy()


def _split(lines: pl.Series, delimiter: str, width: int) -> Iterator[pl.DataFrame]:
    for begin in range(0, len(lines), _BATCH):
        yield _parsed(lines[begin : begin + _BATCH].str.join("\n").item().encode(), delimiter, width)


def _parsed(rows: bytes, delimiter: str, width: int) -> pl.DataFrame:
    text = b"".join((delimiter.join(_schema(width)).encode(), b"\n", rows, b"" if rows.endswith(b"\n") else b"\n"))
    return pl.read_csv(text, separator=delimiter, infer_schema=False, truncate_ragged_lines=True)


class _IrregularRecords:
    """Reads, with the `csv` module, the records that begin on lines which are not well formed."""

    def __init__(self, name: str, lines: pl.Series, delimiter: str, width: int, fields: int) -> None:
        self._name, self._text, self._delimiter, self._width, self._fields = name, lines, delimiter, width, fields
        #: Lines are read again after a fault. This bounds that, so that the time stays linear.
        self._spare = len(lines) + _BATCH
        self.frames: list[pl.DataFrame] = []
        self.lines: list[int] = []
        self.malformed: dict[int, str] = {}
        self.spilling: list[int] = []
        self.swallowing: list[int] = []
        self.rules = 0

    def read(self, starts: Ints, regular: Flags) -> None:
        """Read the records that begin at `starts`. Lines that continue one of them are struck from `regular`."""
        starts = starts[self._text.gather(starts).str.contains(r"\S").to_numpy()]
        after = 0
        for begin in range(0, len(starts), _BATCH):
            batch, rows = starts[begin : begin + _BATCH], []
            for line, text in zip(batch.tolist(), self._text.gather(batch).to_list(), strict=True):
                if line >= after:
                    row, after = self._record(line, text)
                    regular[line:after] = False
                    if line in self.malformed or "".join(row).strip():
                        rows.append((row + [""] * self._width)[: self._width])
                        self.lines.append(line)
            self.frames.append(pl.DataFrame(rows, schema=_schema(self._width), orient="row"))

    def _record(self, line: int, text: str) -> tuple[list[str], int]:
        if is_rule(text):
            self.rules += 1
            return [text], line + 1
        rest = (self._text[index] + "\n" for index in range(line + 1, len(self._text)))
        reader = csv.reader(
            itertools.chain([text + "\n"], rest), delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        try:
            row = next(reader)
            fault = self._misfit(row)
        except csv.Error as error:
            long = f"it has a cell of more than {MOST_CELL_LENGTH:,} characters, the limit"
            row, fault = [], f"this row cannot be read ({long if 'limit' in str(error) else error}).{_QUOTES}"
            if (loose := self._loosely(text)) and not self._misfit(loose):
                self._spare -= reader.line_num
                return loose, line + 1
        if fault:
            self.malformed[line] = f"{self._name}:{line}: {fault}"
            self._spare -= reader.line_num
            if self._spare < 0 or (len(self.malformed) > 10_000 and 2 * len(self.malformed) > line):
                raise InputError(list(self.malformed.values())[:1])
            return row, line + 1
        if "".join(row[self._width :]).strip():
            self.spilling.append(line)
        ends = (text, self._text[line + reader.line_num - 1]) if reader.line_num > 1 else ()
        if ends and all(end.count(self._delimiter) >= self._width - 1 for end in ends):
            self.swallowing.append(line)
        return row, line + reader.line_num

    def _loosely(self, text: str) -> list[str] | None:
        """Read a line leniently, where its quotes pair up but are followed by more, as in "BIG" BOLT or "A" ,1."""
        with suppress(csv.Error):
            row = next(csv.reader([text + "\n"], delimiter=self._delimiter, skipinitialspace=True))
            return None if row[-1].endswith("\n") else row
        return None

    def _misfit(self, row: list[str]) -> str | None:
        if not "".join(row).strip() or (len(row) >= self._width and not "".join(row[self._fields :]).strip()):
            return None
        advice = f"Put quotes round text that holds a {DELIMITERS.get(self._delimiter, 'separator')}."
        if len(row) < self._width:
            advice = "Look for a row that is cut short, or a line break in text that has no quotes."
        return f"this row has {counted(len(row), 'field')}, and the header has {self._fields}.\n  {advice}"
