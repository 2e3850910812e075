"""Fit users' names into the room that a figure or a table has. Widths are in tenths of the font's size."""

import hashlib
import re
import unicodedata
from functools import cache

from sojourn.errors import printable

#: A name of more letters than this is cut. A shorter one wraps.
MOST_LETTERS = 100
#: Of DejaVu Sans, rounded up. The PDF always has that font, and those that a browser takes instead are no wider.
_WIDTHS = {
    letter: width
    for letters, width in (
        (" ijl.,'I", 3.2),
        ("frt()-/:;", 4.2),
        ("DGOQ&", 7.9),
        ("#+<=>^~±×−≤≥", 8.4),
        ("mwMW@%…—ÆæМФЫжфшщю", 10.0),
        ("ŒœЖШЩЮ", 11.0),
    )
    for letter in letters
}
#: Text between these two marks has its own direction, so that a right-to-left name does not reorder its neighbours.
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"
#: The characters without a shape that names need: those marks, and the joiners of Persian and the Indic scripts.
_NEEDED = re.compile(f"([{_ISOLATE}{_END_ISOLATE}\u200c\u200d])")
#: What stays together on a line if it can: a word up to a hyphen within it, with the spaces that follow.
_WORD = re.compile(r"(?:[^ ]*?\w-(?=[^\W\d])|[^ ]+) *")


@cache
def _width(letter: str) -> float:
    if letter in _WIDTHS:
        return _WIDTHS[letter]
    if unicodedata.combining(letter) or unicodedata.category(letter) == "Cf":
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 10.5
    return 7.6 if letter.isupper() or letter > "\u036f" else 6.4


def width_of(text: str) -> float:
    return sum(map(_width, text))


def widest_word(text: str) -> float:
    """The least room in which the text wraps without breaking a word."""
    return max((width_of(word.rstrip()) for word in _WORD.findall(text)), default=0)


def line_widths(text: str, room: float) -> list[float]:
    """The width of each line, where the page wraps this text. A word is broken only if no line could hold it."""
    if (whole := width_of(text)) <= room:
        return [whole]
    lines, gap = [0.0], 0.0
    for word in _WORD.findall(text):
        letters = word.rstrip()
        if lines[-1] and lines[-1] + gap + width_of(letters) > room:
            lines.append(0.0)
        else:
            lines[-1] += gap
        for width in map(_width, letters):
            if lines[-1] and lines[-1] + width > room + 1e-6:
                lines.append(0.0)
            lines[-1] += width
        gap = width_of(word[len(letters) :])
    return lines


def legible(text: str) -> str:
    """With spaces for control characters, and with every isolate closed."""
    if text.isprintable():
        return text
    pieces, depth = [], 0
    for piece in _NEEDED.split(text):
        if piece != _END_ISOLATE or depth:
            pieces.append(piece if _NEEDED.match(piece) else printable(piece))
            depth += (piece == _ISOLATE) - (piece == _END_ISOLATE)
    return "".join(pieces) + _END_ISOLATE * depth


def as_label(name: str, most: int = MOST_LETTERS) -> str:
    """A name as a chart or a table shows it: whole, unless it has more than `most` letters.

    It is then cut at its end. Long names tend to differ there, so it gains a code that is made from the whole name.
    """
    if len(name) <= most:
        return legible(name)
    code = f"… [{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}]"
    return legible(name[: max(most - len(code), 1)].rstrip()) + code


def within_lines(name: str, room: float, lines: int) -> str:
    """`as_label`, but cut further if it would wrap on to more than this number of lines."""
    if len(line_widths(label := as_label(name), room)) <= lines:
        return label
    shorter = (as_label(name, most) for most in range(min(len(name), MOST_LETTERS) - 1, 0, -2))
    return next((label for label in shorter if len(line_widths(label, room)) <= lines), as_label(name, 1))


def fitted(text: str, room: float) -> str:
    """For a place that has one line and cannot wrap, such as a page's footer. The text is cut at its end."""
    if width_of(text := legible(text)) <= room:
        return text
    left = room - _WIDTHS["…"]
    kept = next(place for place, letter in enumerate(text) if (left := left - _width(letter)) < 0)
    return f"{legible(text[:kept].rstrip())}…"
