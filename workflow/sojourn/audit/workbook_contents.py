"""Read and compare what two xlsx files hold, whatever library wrote or packed them."""

import hashlib
import io
import math
import zipfile
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import IO, Any

from python_calamine import CalamineWorkbook
from xlsxwriter.utility import xl_rowcol_to_cell

from sojourn.errors import quoted
from sojourn.sources.workbook_xml import read_markup

_BLOCK = 1 << 20


class WorkbookContents:
    """Raises if the file is damaged or unpacks to too much. The reader may raise a `BaseException`."""

    def __init__(self, name: str, content: bytes) -> None:
        # This refuses a sheet that is too large to load.
        read_markup(name, content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            #: The name and hash of each part, unpacked. They cover formats, formulas and all else besides the values.
            self.parts = sorted((part.filename, _hash(archive.open(part))) for part in archive.infolist())
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(self, sheet: str) -> Iterator[list[Any]]:
        """There are none for a sheet that is missing or does not begin at A1."""
        if sheet in self._book.sheet_names and (found := self._book.get_sheet_by_name(sheet)).start == (0, 0):
            yield from found.iter_rows()

    def differences(
        self, remade: "WorkbookContents", tolerance: float, as_stored: Callable[[str], str]
    ) -> Iterator[str]:
        """A clause for each sheet or cell whose value or type is not as in `remade`.

        `tolerance` is the relative difference allowed between numbers, and `as_stored` is applied to the remade text.
        """
        for ours, theirs in zip_longest(self._book.sheet_names, remade._book.sheet_names):
            if ours != theirs:
                found, due = (f"the sheet {quoted(name)}" if name else "no sheet" for name in (ours, theirs))
                yield f"it has {found} where the remade one has {due}"
                return
        for sheet in remade._book.sheet_names:
            for row, pair in enumerate(zip_longest(self.rows(sheet), remade.rows(sheet), fillvalue=())):
                for column, (stored, cell) in enumerate(zip_longest(*pair, fillvalue="")):
                    if not _agrees(stored, as_stored(cell) if isinstance(cell, str) else cell, tolerance):
                        place = f"cell {xl_rowcol_to_cell(row, column)} of {quoted(sheet)}"
                        yield f"{place} is {_shown(stored)}, but recomputes as {_shown(cell)}"


def _hash(part: IO[bytes]) -> bytes:
    """Of the text with its line ends made alike, since on Windows XlsxWriter writes two bytes for each."""
    digest = hashlib.sha256()
    with io.TextIOWrapper(part, encoding="latin-1") as text:
        while block := text.read(_BLOCK):
            digest.update(block.encode("latin-1"))
    return digest.digest()


def _agrees(stored: Any, remade: Any, tolerance: float) -> bool:
    if type(stored) is float and type(remade) is float:
        # A difference between two equal figures may round to 0 on one processor and not on another.
        return math.isclose(stored, remade, rel_tol=tolerance, abs_tol=1e-12)
    if type(stored) is str and type(remade) is str:
        return stored.replace("\r", "") == remade.replace("\r", "")
    return type(stored) is type(remade) and stored == remade


def _shown(cell: Any) -> str:
    if isinstance(cell, str):
        return quoted(cell) if cell else "empty"
    return f"{cell:.8g}" if isinstance(cell, float) else str(cell)
