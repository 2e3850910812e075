"""How a header is found, and how names are compared."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from sojourn.limits import MOST_COLUMNS

#: The header is looked for among this many rows that have anything in them.
HEAD = 100
INVISIBLE = "\0\ufeff\u200b\u200e\u200f"
#: Spaces that are to be one plain space, wherever they stand in a cell. Line breaks are kept.
SPACES = "[ \t\u00a0\u2007\u202f\u3000]"
_SPACES = re.compile(SPACES + "+")


def fold(text: str) -> str:
    """Normalise a name or code for comparison: lower case, composed accents and single spaces."""
    return _SPACES.sub(" ", unicodedata.normalize("NFC", text)).strip().lower()


def title(cell: str | None) -> str:
    """A header as it is shown: on one line, without the spaces that a spreadsheet hides."""
    text = "".join(letter if letter.isprintable() else " " for letter in (cell or "").strip(INVISIBLE)[:1000])
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # polars takes a name between these two signs for a pattern.
    return text[1:] if text.startswith("^") and text.endswith("$") else "(*)" if text == "*" else text


def is_value(cell: str) -> bool:
    """Whether a cell has more digits than letters, and so is more like a number or a date than a name."""
    return len(re.findall(r"\d", cell[:100])) > len(re.findall(r"[^\W\d_]", cell[:100]))


@dataclass(frozen=True)
class Header:
    index: int
    #: How many of the expected names it has, and whether it has only names and no values.
    matched: int
    all_names: bool


def find_header(rows: Sequence[Sequence[str | None]], expected: Sequence[str]) -> Header:
    """Choose the header among non-blank rows: that with the most `expected` names, then the widest row of names."""
    filled = [[text for cell in row[:MOST_COLUMNS] if cell and (text := fold(cell[:200]))] for row in rows]
    wanted, usual = {fold(name) for name in expected}, sorted(map(len, filled))[len(filled) // 2]

    def merit(index: int) -> tuple[int, bool, int]:
        cells = filled[index]
        names = 2 * len(set(cells)) > usual and not any(map(is_value, cells))
        return len(wanted & set(cells)), names, len(set(cells)) if names else min(len(cells), usual)

    best = max(range(len(rows)), key=merit)
    return Header(best, *merit(best)[:2])
