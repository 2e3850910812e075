"""Give each table of a finished page a link that saves it as CSV, with no script and no request."""

import base64
import csv
import html
import io
import re

from sojourn.report.render.table_parser import TABLE, Cell, rows_of
from sojourn.results.tables import safe_cell

_NUMBER = r"[−-]?\d[\d,]*(?:\.\d+)?(?:e[+−-]\d+)?%?"
_RANGED = re.compile(rf"({_NUMBER}) \((?:({_NUMBER}) to ({_NUMBER})|up to ({_NUMBER})|({_NUMBER}) or more)\)")


def with_downloads(page: str, stem: str) -> str:
    count = 0

    def linked(table: re.Match[str]) -> str:
        nonlocal count
        count += 1
        # The mark at the start tells Excel that it is UTF-8.
        content = base64.b64encode(table_as_csv(table[0]).encode("utf-8-sig")).decode()
        name = html.escape(f"{stem}-table-{count}.csv")
        link = f'<a download="{name}" href="data:text/csv;charset=utf-8;base64,{content}">Download as CSV</a>'
        return f'{table[0]}<p class="download">{link}</p>'

    return TABLE.sub(linked, page)


def table_as_csv(table: str) -> str:
    """As it is shown, but with plain numbers, and an interval's limits in columns of their own."""
    rows = [[_parts(cell) for cell in row] for row in rows_of(table)]
    ranged = {place for row in rows for place, parts in enumerate(row) if len(parts) > 1}
    file = io.StringIO()
    for line, row in enumerate(rows):
        cells = []
        for place, parts in enumerate(row):
            if place in ranged and len(parts) == 1:
                heading = not line and "<thead" in table
                parts = [parts[0], *(f"{parts[0]}, {end}" if heading else "" for end in ("lower", "upper"))]
            cells += parts
        csv.writer(file).writerow(cells)
    return file.getvalue()


def _parts(cell: Cell) -> list[str]:
    if cell.figures and (found := _RANGED.fullmatch(cell.text)):
        return [_plain(part or "") for part in (found[1], found[2] or found[5], found[3] or found[4])]
    if cell.figures and re.fullmatch(_NUMBER, cell.text):
        return [_plain(cell.text)]
    return [safe_cell(cell.title or cell.text)]


def _plain(number: str) -> str:
    return number.replace(",", "").replace("−", "-")
