"""A sheet of the workbook as plain data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

#: `plain` numbers of a column are of one quantity, and `mixed` ones are not. A `serial` is the number of a line.
#: `prose` is wrapped over several lines, and a `claim` is prose in bold.
Style = Literal["plain", "mixed", "serial", "money", "share", "p_value", "prose", "claim"]


class Money(float):
    """A sum of money in a column that also holds other quantities."""


#: A cell has the type of its value. None is an empty one.
Value = str | bool | int | float | datetime | None


@dataclass(frozen=True)
class Column:
    heading: str
    style: Style = "plain"


@dataclass(frozen=True)
class Sheet:
    #: Any text. The tab gets as much of it as Excel allows.
    name: str
    caption: str
    columns: Sequence[Column]
    #: They are read once, since there may be millions.
    rows: Iterable[Sequence[Value]]
    #: The file of the result folder that has the same content, if one does.
    file: str | None = None
