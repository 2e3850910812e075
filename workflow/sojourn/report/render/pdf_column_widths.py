"""Size the columns of printed tables from their text. WeasyPrint would lay out each cell three times to do it."""

import re

from sojourn.report.render.table_parser import TABLE, Cell, rows_of
from sojourn.report.text.metrics import width_of

#: The width of the page and the padding of a cell, in tenths of a table's font size.
_PAGE, _PADDING = 670, 10
_BOLD, _LONGEST_WORD = 1.14, 150


def with_column_widths(page: str) -> str:
    def sized(table: re.Match[str]) -> str:
        opening, _, rest = table[0].partition(">")
        rows = rows_of(rest)
        if "style=" in opening or "colspan" in rest or len({len(row) for row in rows}) != 1 or not rows[0]:
            return table[0]
        widths = column_widths(rows, "<thead" in rest, _PAGE * (1.28 if "crowded" in opening else 1))
        first = iter(widths)
        rest = re.sub(
            r"<t[hd]\b", lambda tag: f'{tag[0]} style="width:{next(first) / sum(widths):.1%}"', rest, count=len(widths)
        )
        return f"{opening}>{rest}"

    return TABLE.sub(sized, page)


def column_widths(rows: list[list[Cell]], headed: bool, room: float) -> list[float]:
    """Every word fits. The room that is left keeps figures on one line, then words, and last the heads."""
    wishes = []
    for column in zip(*rows, strict=True):
        words = [_BOLD * width_of(word) for cell in column for word in re.split("[ ]|(?<=-)(?=[a-z])", cell.text)]
        lines = [1.05 * width_of(line) for cell in column[headed:] for line in cell.lines]
        least = min(max(words), _LONGEST_WORD)
        body = max(least, *lines, 0)
        wishes.append([_PADDING + width for width in (least, body, max(body, _BOLD * width_of(column[0].text)))])
    widths = [wish[0] for wish in wishes]
    figures = [place for place, cell in enumerate(rows[-1]) if cell.figures]
    for level, places in ((1, figures), (1, range(len(widths))), (2, range(len(widths)))):
        wanted = {place: wishes[place][level] - widths[place] for place in places}
        for done, place in enumerate(sorted(wanted, key=wanted.__getitem__)):
            widths[place] += max(min(wanted[place], (room - sum(widths)) / (len(wanted) - done)), 0)
    return widths
