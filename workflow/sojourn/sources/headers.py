"""How a header is found, and how names are compared."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from sojourn.limits import MOST_COLUMNS

#: The header is looked for among this many rows that have anything in them.
HEAD = 100
INVISIBLE = "\0\ufeff\u200b\u200e\u200f"
#: Spaces that are to be one plain space, wherever they stand in a cell. Line breaks are kept.
SPACES = "[ \t\u00a0\u2007\u202f\u3000]"
_SPACES = re.compile(SPACES + "+")
#: What a header's second line may give for a column: its unit or its format.
UNIT = r"(?i)\(.*\)|\[.*\]|[dmytj]{2,4}[-/.][dmytj]{2,3}[-/.].*|h|hrs?|hours|min|days|km|miles|cycles|[$€£]|eur|usd"

Cells = Sequence[str | None]


def fold(text: str) -> str:
    """Normalise a name or code for comparison: lower case, composed accents and single spaces."""
    return _SPACES.sub(" ", unicodedata.normalize("NFC", text)).strip().lower()


def title(cell: str | None) -> str:
    """A header as it is shown: on one line, without the spaces that a spreadsheet hides."""
    text = "".join(letter if letter.isprintable() else " " for letter in (cell or "").strip(INVISIBLE)[:1000])
    text = " ".join(unicodedata.normalize("NFC", text).split())
    # polars takes a name between these two signs for a pattern.
    return text[1:] if text.startswith("^") and text.endswith("$") else "(*)" if text == "*" else text


def without_accents(text: str) -> str:
    bare = "".join(letter for letter in unicodedata.normalize("NFD", text) if not "\u0300" <= letter <= "\u036f")
    return unicodedata.normalize("NFC", bare).replace("ß", "ss")


def is_value(cell: str) -> bool:
    """Whether a cell has more digits than letters, and so is more like a number or a date than a name."""
    return len(re.findall(r"\d", cell[:100])) > len(re.findall(r"[^\W\d_]", cell[:100]))


@dataclass(frozen=True)
class Wanted:
    """The columns that the analysis looks for in a source, by the names that they have before `rename`."""

    #: Those that the header should have.
    names: Sequence[str] = ()
    #: The unit and the time. Each is any one of several names.
    essential: Sequence[Collection[str]] = ()
    #: Those that are added up, so that a merged cell must count only once.
    amounts: Sequence[str] = ()
    #: All that the dataset uses, in conditions too.
    used: Sequence[str] = ()

    def is_met_by(self, header: Iterable[str]) -> bool:
        """Whether a table with this header could hold the records."""
        names = set(map(fold, header))
        return all(names & set(map(fold, spellings)) for spellings in self.essential)


@dataclass(frozen=True)
class Header:
    index: int
    #: How many of the expected names it has, and whether it has only names and no values.
    matched: int
    all_names: bool


def find_header(rows: Sequence[Cells], expected: Sequence[str]) -> Header:
    """Choose the header among non-blank rows: that with the most `expected` names, then the widest row of names."""
    filled = [[text for cell in row[:MOST_COLUMNS] if cell and (text := fold(cell[:200]))] for row in rows]
    wanted, usual = {fold(name) for name in expected}, sorted(map(len, filled))[len(filled) // 2]

    def merit(index: int) -> tuple[int, bool, int]:
        cells = filled[index]
        names = 2 * len(set(cells)) > usual and not any(map(is_value, cells))
        return len(wanted & set(cells)), names, len(set(cells)) if names else min(len(cells), usual)

    best = max(range(len(rows)), key=merit)
    return Header(best, *merit(best)[:2])


def column_names(rows: Sequence[Cells], index: int, expected: Sequence[str]) -> tuple[list[str], int, int]:
    """The names of the header at `index`, joined with the row above or below if they take two rows.

    Returns them with the indices of the header's first and last rows. Two rows are joined if that gives more of the
    `expected` names, or as many and also names a column that has none, or the same as another.
    With no names expected, it is enough that they run on.
    """
    wanted = {fold(name) for name in expected}

    def merit(names: list[str], top: int, bottom: int) -> tuple[int, int, bool]:
        once = {name for name, times in Counter(map(fold, names)).items() if name and times == 1}
        return len(wanted & once), len(once), not wanted and top == index < bottom and _wraps(rows[bottom:])

    options = [([title(cell) for cell in rows[index]], index, index)]
    for top in (index, index - 1):
        if top >= 0 and top + 2 < len(rows) and len(rows[top + 1]) <= MOST_COLUMNS:
            upper, lower = ([title(cell) for cell in row[:MOST_COLUMNS]] for row in rows[top : top + 2])
            # A title has one cell, and a record has a time.
            if sum(map(bool, upper)) > 1 and not any(is_value(cell) for cell in upper + lower):
                options.append((_joined(upper, lower, wanted, top < index), top, top + 1))
    return max(options, key=lambda option: merit(*option))


def _wraps(rows: Sequence[Cells]) -> bool:
    """Whether the first row has the rest of some names: it has gaps, and words above several values."""
    pairs = list(zip(rows[0], rows[1], strict=False))
    return not all(rows[0]) and sum(bool(above and below and is_value(below)) for above, below in pairs) > 1


def _joined(upper: list[str], lower: list[str], wanted: set[str], lower_leads: bool) -> list[str]:
    """An upper name also stands over the lower ones to its right, up to the next.

    A lower name that no other column has stands alone, if it is one of such a group or if `lower_leads`.
    """
    pairs, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or (group if below else "")
        pairs.append((group, "" if fold(below) == fold(group) else below))
    groups, taken = Counter(group for group, _ in pairs), Counter(fold(below or group) for group, below in pairs)
    names = []
    for group, below in pairs:
        both, alone = f"{group} {below}".strip(), taken[fold(below)] == 1 and not re.fullmatch(UNIT, below)
        asked = (name for name in (both, below * alone, group * (groups[group] == 1)) if fold(name) in wanted)
        names.append(next(asked, below if below and alone and (lower_leads or groups[group] > 1) else both))
    return names
