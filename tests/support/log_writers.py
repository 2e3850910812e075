"""Write a log as other programs would, and read it back as the analysis sees it."""

import csv
import io
import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import date, datetime, time, timedelta
from email.message import EmailMessage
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


def as_xlsx(sheets, finish=None, **options):
    """`sheets` maps names to rows. Dates and times become date cells. `finish` is given the workbook at the end."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "strings_to_formulas": False} | options) as book:
        shown = {kind: book.add_format({"num_format": form}) for kind, form in _FORMS.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, value in enumerate(row):
                    sheet.write(down, across, value, shown.get(type(value)))
        if finish:
            finish(book)
    return file.getvalue()


_FORMS = {date: "dd/mm/yyyy", datetime: "dd/mm/yyyy hh:mm", time: "hh:mm", timedelta: "[h]:mm"}


class Xml(str):
    """A cell that `as_ods` is to write as it is."""


def as_ods(rows, after=""):
    """`after` is more of the table's XML."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        if isinstance(value, timedelta):
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            length = f"PT{minutes // 60:02}H{minutes % 60:02}M{seconds:02}S"
            return f'<table:table-cell office:value-type="time" office:time-value="{length}"/>'
        if isinstance(value, Xml):
            return value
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


def as_html(rows):
    cells = ("".join(f"<td>{escape('' if cell is None else str(cell))}</td>" for cell in row) for row in rows)
    return ("<html><body><table>" + "".join(f"<tr>{row}</tr>\n" for row in cells) + "</table></body></html>").encode()


def as_mhtml(page, transfer="quoted-printable"):
    message = EmailMessage()
    message.set_content(page.decode(), "html", "utf-8", transfer)
    message.add_related(b"GIF89a", "image", "gif")
    message.set_boundary("next-part")
    return message.as_bytes()


def as_zip(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def as_printed(rows, style):
    """As SAP, psql, mysql or sqlcmd prints a list."""
    widths = [max(len(str(cell)) for cell in column) + 3 for column in zip(*rows, strict=True)]
    header, *body = ([str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows)
    dashes = ["-" * width for width in widths]
    boxed = ["|" + "|".join(row) + "|" for row in (header, *body)]
    if style == "sap":
        rule = "-" * len(boxed[0])
        page = ["24.12.2024   Dynamic List Display   1", rule, boxed[0], f"|{rule[2:]}|"]
        lines = [*page, *boxed[1:3], rule, "", *page, *boxed[3:], rule]
    elif style == "mysql":
        rule = "+" + "+".join(dashes) + "+"
        lines = [rule, boxed[0], rule, *boxed[1:], rule, f"{len(body)} rows in set (0.00 sec)"]
    elif style == "psql":
        lines = [" | ".join(header), "-+-".join(dashes), *map(" | ".join, body), f"({len(body)} rows)"]
    else:
        sign = {"sqlcmd": " ", "sqlcmd with commas": ","}[style]
        lines = [*map(sign.join, (header, dashes, *body)), "", f"({len(body)} rows affected)"]
    return "\n".join([*lines, ""]).encode()


def notes_of(checked):
    """The notes on how the rows were read, by kind."""
    return {note.kind: note for note in checked.fleet.notes}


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
