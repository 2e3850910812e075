"""Lay out a page's tables: with a CSV download on screen, and with column widths in print."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice

import jinja2
from markupsafe import Markup, escape

from sojourn.report.render.unit_links import UnitLinks
from sojourn.report.text.metrics import legible, width_of
from sojourn.report.view.table import FRACTION, Cell, Table, as_cell
from sojourn.results.tables import csv_lines

#: The rows of a table that are shown in print, and on screen.
MOST_ROWS = {True: 16, False: 250}
#: The width of the page and the padding of a cell, in tenths of a table's font size.
_PAGE, _PADDING = 670, 10
_BOLD, _LONGEST_WORD = 1.14, 150
#: In letters.
_LONGEST_TITLE = 500


@dataclass
class TableLayout:
    """What the templates call as `table`."""

    _environment: jinja2.Environment
    #: The name of the analysis, which begins that of each download.
    _name: str
    _for_print: bool
    _units: UnitLinks
    #: Gives a text as the page will have it, in the reader's words.
    _worded: Callable[[str], str]
    _count: int = 0

    def __call__(self, table: Table, caller: Callable[[], str] | None = None) -> Markup:
        """In a `call` block, the block is the caption."""
        most, remaining = table.most or MOST_ROWS[self._for_print], iter(table.rows)
        headings, rows = list(map(as_cell, table.columns)), [list(map(as_cell, row)) for row in islice(remaining, most)]
        if not rows:
            return Markup()
        self._count += 1
        widths = download = None
        if self._for_print:
            worded = [[replace(cell, text=self._worded(cell.text)) for cell in row] for row in (headings, *rows)]
            widths = column_widths(worded[0], worded[1:], crowded="crowded" in table.style)
        else:
            download = {"name": f"{self._name}-table-{self._count}.csv", "url": csv_url(headings, rows)}
        caption = caller().strip() if caller else table.caption
        rest = (table.cut or next(remaining, None)) and table.rest
        layout = vars(self._environment.get_template("parts/table.html").module)["layout"]
        return Markup(layout(headings, rows, caption, table.style, widths, download, rest, self._content))

    def _content(self, cell: Cell) -> Markup:
        if cell.unit is not None:
            return self._units.at_start(cell.text, cell.unit)
        if cell.lists_units:
            return self._units.in_list(cell.text)
        return cell_content(cell)


def cell_attributes(cell: Cell) -> Markup:
    """Of a table's cell. A name that the page has shortened is given whole as its title."""
    whole = cell.values.get("") if cell.words and "…" in cell.text else None
    given = {
        "class": f"{'text ' * cell.words}{cell.style}".strip(),
        "title": whole and legible(str(whole))[:_LONGEST_TITLE],
        "colspan": cell.span > 1 and cell.span,
    }
    return Markup("".join(f' {name}="{escape(value)}"' for name, value in given.items() if value))


def cell_content(cell: Cell) -> Markup:
    content = escape(cell.text)
    if cell.marked:
        content = content.replace(cell.marked[1], Markup("<{0}>{1}</{0}>").format(*cell.marked), 1)
    return content.replace("\n", Markup("<br>")) if "\n" in content else content


def csv_url(headings: list[Cell], rows: list[list[Cell]]) -> str:
    """A link that a browser saves with no script and no request. The byte-order mark tells Excel that it is UTF-8."""
    content = csv_text(headings, rows).encode("utf-8-sig")
    return f"data:text/csv;charset=utf-8;base64,{base64.b64encode(content).decode()}"


def csv_text(headings: list[Cell], rows: list[list[Cell]]) -> str:
    """A column of the page becomes one for each kind of value that its cells hold, such as a figure and its limits."""
    columns: list[list[str | float | None]] = []
    for place in range(len(headings or rows[0])):
        cells = [row[place] if place < len(row) else Cell("", {}) for row in rows]
        scale = f" {FRACTION}" * any(cell.fraction for cell in cells)
        for key in dict.fromkeys(key for cell in cells for key in cell.values) or [""]:
            heading = [f"{headings[place].values['']}{', ' * bool(key)}{key}{scale}"] if headings else []
            columns.append([*heading, *(cell.values.get(key) for cell in cells)])
    return csv_lines(zip(*columns, strict=True))


def column_widths(headings: list[Cell], rows: list[list[Cell]], *, crowded: bool) -> list[str]:
    """Each column's share of the page, as a percentage. A `crowded` table is set in smaller type.

    Every word fits. The room that is left keeps figures on one line, then words, and last the headings. WeasyPrint
    would lay out each cell three times to do this.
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
