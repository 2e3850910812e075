"""Write a log as other programs would, and read it back as the analysis sees it."""

import csv
import io
import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import date, datetime, time
from xml.sax.saxutils import escape

import polars as pl
import xlsxwriter

COLUMNS = {"unit": "unit", "time": "time", "cost": "cost"}


def spec_for(source="log.csv", columns=None, **dataset):
    """`source` may be just the options, for log.csv."""
    if isinstance(source, dict) and "url" not in source:
        source = {"path": "log.csv"} | source
    return {"dataset": {"source": source, "columns": columns or {"unit": "unit", "time": "time"}, **dataset}}


def events_of(checked):
    """Each row that is an event as (unit, time), with its cost if one is mapped, in a fixed order."""
    found = []
    for stratum in checked.fleet.strata:
        for entry, event in enumerate(stratum.rows.event):
            unit, when = stratum.units[stratum.histories.unit[event]], stratum.histories.time[event]
            cost = () if stratum.rows.cost is None else (float(stratum.rows.cost[entry]),)
            found.append((unit, stratum.clock.written(when), *cost))
    return sorted(found)


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def as_xlsx(sheets, **options):
    """`sheets` maps names to rows. Dates and times become date cells."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_formulas": False} | options) as book:
        shown = {kind: book.add_format({"num_format": form}) for kind, form in _FORMS.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, value in enumerate(row):
                    sheet.write(down, across, value, shown.get(type(value)))
    return file.getvalue()


_FORMS = {date: "dd/mm/yyyy", datetime: "dd/mm/yyyy hh:mm", time: "hh:mm"}


def as_ods(rows, after=""):
    """`after` is more of the table's XML."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Log">'
            f"{body}{after}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def as_parquet(rows):
    file = io.BytesIO()
    pl.DataFrame(rows[1:], schema=list(rows[0]), orient="row", infer_schema_length=None).write_parquet(file)
    return file.getvalue()


def as_json(rows, lines=False):
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if lines:
        return "".join(json.dumps(record, default=str) + "\n" for record in records).encode()
    return json.dumps(records, default=str, indent=1).encode()


def as_sqlite(path, rows, table="log"):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(f'DROP TABLE IF EXISTS "{table}"')
        connection.execute(f'CREATE TABLE "{table}" ({", ".join(map(json.dumps, rows[0]))})')
        values = [[str(value) if isinstance(value, date) else value for value in row] for row in rows[1:]]
        connection.executemany(f'INSERT INTO "{table}" VALUES ({", ".join("?" * len(rows[0]))})', values)
