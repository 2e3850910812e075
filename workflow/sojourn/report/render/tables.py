"""Lay out a page's tables: with a CSV download on screen, and with column widths in print."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import jinja2
from markupsafe import Markup, escape

from sojourn.report.render.csv_download import csv_url
from sojourn.report.render.pdf_column_widths import column_widths
from sojourn.report.view.table import Cell, Table, cell

#: The rows of a table that are shown in print, and on screen.
MOST_ROWS = {True: 16, False: 250}


@dataclass
class TableLayout:
    """What the templates call as `table`."""

    _environment: jinja2.Environment
    #: The name of the analysis, which begins that of each download.
    _name: str
    _for_print: bool
    _count: int = 0

    def __call__(self, table: Table, caller: Callable[[], str] | None = None) -> Markup:
        """In a `call` block, the block is the caption."""
        most, remaining = table.most or MOST_ROWS[self._for_print], iter(table.rows)
        headings, rows = list(map(cell, table.columns)), [list(map(cell, row)) for row in islice(remaining, most)]
        if not rows:
            return Markup()
        self._count += 1
        widths = download = None
        if self._for_print:
            widths = column_widths(headings, rows, crowded="crowded" in table.style)
        else:
            download = {"name": f"{self._name}-table-{self._count}.csv", "url": csv_url(headings, rows)}
        caption, rest = (
            caller().strip() if caller else table.caption,
            (table.cut or next(remaining, None)) and table.rest,
        )
        layout = vars(self._environment.get_template("parts/table.html").module)["layout"]
        return Markup(layout(headings, rows, caption, table.style, widths, download, rest))


def cell_attributes(cell: Cell) -> Markup:
    """Of a table's cell. A name that the page has shortened is given whole as its title."""
    whole = cell.values.get("") if cell.words and "…" in cell.text else None
    given = {
        "class": f"{'text ' * cell.words}{cell.style}".strip(),
        "title": whole,
        "colspan": cell.span > 1 and cell.span,
    }
    return Markup("".join(f' {name}="{escape(value)}"' for name, value in given.items() if value))


def cell_content(cell: Cell) -> Markup:
    content = escape(cell.text)
    if cell.marked:
        content = content.replace(cell.marked[1], Markup("<{0}>{1}</{0}>").format(*cell.marked), 1)
    return content.replace("\n", Markup("<br>")) if "\n" in content else content
