"""Tell a file's format by its content, since names mislead, and read it."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace

from sojourn.errors import InputError, printable
from sojourn.limits import MOST_BYTES
from sojourn.sources.delimited import read_delimited, text_of
from sojourn.sources.grid import Grid
from sojourn.sources.typed import read_json, read_parquet
from sojourn.spec.document import Key
from sojourn.spec.source import Source

SQLITE = b"SQLite format 3\0"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[{]|\]\s*$))')
_MARKUP = re.compile(rb"(?i)\s*<(\?xml|!doctype|html|table)")


def read_file(name: str, content: bytes, source: Source, key: Key, expected: Sequence[str]) -> Grid:
    """Read one file of any format. `expected` has the column names that the spec uses, to help find the header."""
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(name, content)
    if content.startswith(_WORKBOOKS):
        from sojourn.sources.workbooks import formula_errors, read_workbook

        grid = read_workbook(name, content, source, key, expected)
        return replace(grid, doubts=grid.doubts + formula_errors(name, content))
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(name, content)
    if content.startswith(SQLITE):
        raise InputError(f"{name}: this is a SQLite database. Give it as {{url: sqlite:///{name}, table: NAME}}.")
    text, encoding, doubts = text_of(name, content, source, ".".join(map(str, key)), expected)
    if _MARKUP.match(text):
        raise InputError(f"{name}: this is a web page or XML. Open it in a spreadsheet, and save it as .xlsx or CSV.")
    grid = read_json(name, text) if _JSON.match(text) else read_delimited(name, text, source, expected)
    return replace(grid, reading={"encoding": encoding} | grid.reading, doubts=doubts + grid.doubts)


def _unpacked(name: str, content: bytes) -> bytes:
    """Unpack a gzip file. A first pass measures it, so that refusing one that is too large takes no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            size = 0
            while block := file.read(1 << 20):
                if (size := size + len(block)) > MOST_BYTES:
                    raise InputError(
                        f"{name}: a file may be at most {MOST_BYTES:,} bytes when unpacked, and this is more."
                    )
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: this gzip file is damaged or cut short ({printable(str(error))}).") from None
