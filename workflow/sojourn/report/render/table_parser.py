"""Read the tables of a finished page. Users' text is escaped there, so every tag is a template's."""

import html
import re
from dataclasses import dataclass

#: With the end of the box that it scrolls in.
TABLE = re.compile(r"<table\b(?! class=\"data).*?</table>(\s*</div>)?", re.DOTALL)
_CELL = re.compile(r"<(t[hd])\b([^>]*)>(.*?)</\1>", re.DOTALL)


@dataclass(frozen=True)
class Cell:
    lines: list[str]
    #: It holds figures, and not a name or words.
    figures: bool
    #: The whole of a name that the page has shortened.
    title: str | None

    @property
    def text(self) -> str:
        return " ".join(self.lines)


def rows_of(table: str) -> list[list[Cell]]:
    return [[_cell(*found) for found in _CELL.findall(row)] for row in re.split(r"<tr\b", table)[1:]]


def _cell(tag: str, attributes: str, content: str) -> Cell:
    lines = [" ".join(html.unescape(re.sub("<[^>]*>", "", line)).split()) for line in content.split("<br>")]
    title = re.search(r'\btitle="([^"]*)"', attributes)
    return Cell(lines, tag == "td" and "text" not in attributes, html.unescape(title[1]) if title else None)
