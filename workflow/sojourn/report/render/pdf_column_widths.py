"""Size the columns of printed tables from their text. WeasyPrint would lay out each cell three times to do it."""

import re

from sojourn.report.text.metrics import width_of
from sojourn.report.view.table import Cell

#: The width of the page and the padding of a cell, in tenths of a table's font size.
_PAGE, _PADDING = 670, 10
_BOLD, _LONGEST_WORD = 1.14, 150


def column_widths(headings: list[Cell], rows: list[list[Cell]], *, crowded: bool) -> list[str]:
    """Each column's share of the page, as a percentage. A `crowded` table is set in smaller type.

    Every word fits. The room that is left keeps figures on one line, then words, and last the headings.
    """
    room, places = _PAGE * (1.28 if crowded else 1), range(len(headings or rows[0]))
    wishes, figures = [], []
    for place in places:
        heading = headings[place].text if headings else ""
        cells = [row[place] for row in rows if place < len(row) and row[place].span == 1]
        words = re.split(r"\s|(?<=-)(?=[a-z])", " ".join([heading, *(cell.text for cell in cells)]))
        least = min(_BOLD * max(map(width_of, words)), _LONGEST_WORD)
        body = max([least, *(1.05 * width_of(line) for cell in cells for line in cell.text.split("\n"))])
        wishes.append([_PADDING + width for width in (least, body, max(body, _BOLD * width_of(heading)))])
        figures += [place] if place and cells and not cells[-1].words else []
    widths = [wish[0] for wish in wishes]
    for level, served in ((1, figures), (1, places), (2, places)):
        wanted = {place: wishes[place][level] - widths[place] for place in served}
        for done, place in enumerate(sorted(wanted, key=wanted.__getitem__)):
            widths[place] += max(min(wanted[place], (room - sum(widths)) / (len(wanted) - done)), 0)
    return [f"{width / sum(widths):.1%}" for width in widths]
