"""A quick look at a plain CSV file, so that a fault in the spec is reported without waiting for polars.

It answers only where the real reader would find the same columns and no fault.
"""

import csv
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sojourn.errors import SpecKeyError
from sojourn.limits import MOST_CELL_LENGTH, MOST_COLUMNS, MOST_ROWS
from sojourn.sources.files import find_files
from sojourn.sources.headers import HEAD, fold, title
from sojourn.spec.source import DELIMITERS, Source

#: Within this, a file cannot have too many cells. It also keeps the look quick.
_MOST_BYTES = 100_000_000
_NOT_TEXT = bytes([*range(9), *range(11, 13), *range(14, 32)])


def plain_header(
    source: Source, folder: Path, expected: Sequence[str], wanted: Callable[[list[str]], bool]
) -> tuple[str, list[str]] | None:
    """The file's name and its columns, among which some of `expected` should be.

    The rows are read, and the answer is given, only if it is `wanted` in view of the columns.
    """
    if source.path is None or source.encoding or source.header_row or source.sheet:
        return None
    try:
        [(name, path)] = find_files(source.path, folder, ()).items()
        if path.stat().st_size > _MOST_BYTES:
            return None
        with path.open(encoding="utf-8-sig") as file:
            first = file.readline(MOST_CELL_LENGTH)
            [sign] = [source.delimiter] if source.delimiter else [sign for sign in DELIMITERS if sign in first]
            opening = first.lstrip('"').lower()
            if not (opening[:1].isalpha() and first.endswith("\n")) or opening.startswith("sep="):
                return None
            header = [title(cell) for cell in next(csv.reader([first], delimiter=sign, strict=True))]
            columns = [column for column in header if column]
            rows = csv.reader(file, delimiter=sign, skipinitialspace=True, strict=True)
            sound = wanted(columns) and _sound(header, filter(None, rows), expected) and rows.line_num < MOST_ROWS
        if sound and len((content := path.read_bytes()).translate(None, _NOT_TEXT)) == len(content):
            return name, columns
    except (SpecKeyError, OSError, ValueError, csv.Error):
        pass
    return None


def _sound(header: list[str], rows: Iterator[list[str]], expected: Sequence[str]) -> bool:
    names, sought = [fold(name) for name in header if name], set(map(fold, expected))
    found = len(sought & set(names))
    if not found or not len(set(names)) == len(names) <= MOST_COLUMNS or any('"' in name for name in names):
        return False
    # No later row may pass for the header, with this delimiter or another.
    head = list(itertools.islice(rows, HEAD))
    if not all(any(row) for row in head) or any(sum(n in fold(" ".join(row)) for n in sought) >= found for row in head):
        return False
    width = max(place for place, name in enumerate(header, 1) if name)
    return any(any(map(str.isalnum, "".join(row[:width]))) for row in head) and all(
        width <= len(row) <= len(header) and len("".join(row)) <= MOST_CELL_LENGTH
        for row in itertools.chain(head, rows)
    )
