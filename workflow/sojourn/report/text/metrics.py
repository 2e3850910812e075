"""Fit users' names into the room that a figure or a table has. Widths are in tenths of the font's size."""

import unicodedata
from bisect import bisect_right
from itertools import accumulate

from sojourn.errors import printable

#: Of DejaVu Sans, rounded up. The PDF always has that font, and those that a browser takes instead are no wider.
_WIDTHS = dict.fromkeys(" ijl.,'I", 3.2) | dict.fromkeys("frt()-/:;", 4.2) | dict.fromkeys("mwMW@%…", 10.0)


def _width(letter: str) -> float:
    if letter in _WIDTHS:
        return _WIDTHS[letter]
    if unicodedata.combining(letter):
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 10.5
    return 7.6 if letter.isupper() or letter > "\u036f" else 6.4


def width_of(text: str) -> float:
    return sum(map(_width, text))


def fitted(text: str, room: float) -> str:
    """Cut in the middle if need be, since long names tend to differ at their ends."""
    text = printable(text)
    widths = [_width(letter) for letter in text]
    if sum(widths) <= room:
        return text
    half = (room - _WIDTHS["…"]) / 2
    head, tail = (bisect_right(list(accumulate(each)), half) for each in (widths, widths[::-1]))
    return f"{text[:head]}…{text[len(text) - tail :]}"
