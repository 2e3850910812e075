"""A table as a CSV file inside a link, which a browser saves with no script and no request."""

import base64
import csv
import io

from sojourn.report.view.table import FRACTION, Cell
from sojourn.results.tables import safe_cell


def csv_url(headings: list[Cell], rows: list[list[Cell]]) -> str:
    """The byte-order mark tells Excel that the file is UTF-8."""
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
    file = io.StringIO()
    csv.writer(file).writerows(map(safe_cell, line) for line in zip(*columns, strict=True))
    return file.getvalue()
