"""Write a first spec, having checked that it runs."""

import os
import shlex
import sqlite3
import subprocess
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sojourn.drafting.column_roles import Guess, guess_roles
from sojourn.drafting.example import SPEC, example_log
from sojourn.drafting.writing import as_yaml, spec_text
from sojourn.errors import InputError, SpecKeyError, printable, quoted
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.validation.against_data import check
from sojourn.sources.files import read_only_uri
from sojourn.sources.formats import SQLITE
from sojourn.sources.numbers import read_numbers
from sojourn.sources.reading import Request, read_source
from sojourn.sources.table import Table, Unreadable, Unsettled
from sojourn.sources.times import read_times
from sojourn.sources.workbooks import SeveralSheets
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted


def start(data: Path | None, spec: Path | None) -> list[str]:
    """Write a spec for `data`, or with None an example and its log. Returns the lines to show the user."""
    stem = data.name.removesuffix(".gz").rpartition(".")[0].lstrip(".") or "analysis" if data else "example"
    spec = spec or Path(f"{printable(stem)}.yaml")
    _must_be_new(spec)
    find_specs([spec])
    for_the_shell = subprocess.list2cmdline if os.name == "nt" else shlex.join
    run = f"Next: {for_the_shell(['sojourn', 'run', printable(str(spec))])}"
    if data is None:
        _must_be_new(log := spec.with_suffix(".csv" if spec.suffix != ".csv" else ".log.csv"))
        _write(log, example_log())
        _write(spec, SPEC.format(source=as_yaml(log.name)))
        return [printable(f"Wrote {spec} and its simulated data, {log}."), run]

    try:
        with suppress(OSError):
            spec.parent.mkdir(parents=True, exist_ok=True)
        guess, table = _guess(data, spec.parent)
    except SpecKeyError as error:
        raise InputError(f"{printable(str(data))}: {error.message}") from None
    about = [
        f"Drafted by sojourn init from {table.name}, which has {counted(len(table), 'row')}."
        + (" Check each line marked UNSURE." if guess.unsure else ""),
        "It was read as: " + "; ".join(f"{what} {how}" for what, how in table.reading.items()) + ".",
    ]
    text = spec_text(guess, stem.replace("_", " ").strip() or "Analysis", about)
    _write(spec, text)
    try:
        notes = check(spec).fleet.notes
    except InputError as error:
        raise InputError(
            [printable(f"Wrote {spec}, but it will not run until this is put right:"), *error.problems]
        ) from None
    lines = [("kind", guess.kind), *guess.columns.items()]
    lines += [("colouring", column.name) for column, _, on in guess.colourings if on]
    lines += [*(("unsure", doubt) for doubt in guess.unsure.values()), *(("note", note) for note in notes)]
    return [printable(line) for line in (f"Wrote {spec}", *(f"  {label:<14}{text}" for label, text in lines), run)]


def _must_be_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{printable(str(path))}: this exists, and is left as it is. Choose another name with --spec.")


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot write it: {error.strerror}.") from None


def _guess(data: Path, folder: Path) -> tuple[Guess, Table]:
    """Read the data and guess its roles. Where it can be read in two ways, the likelier is taken and marked unsure."""
    if not data.is_file():
        raise InputError(f"{printable(str(data))}: {'this is not a file' if data.exists() else 'no such file'}.")
    path = data.absolute()
    with suppress(ValueError):  # No relative path leads to another of Windows's drives.
        path = Path(os.path.relpath(data.parent.resolve() / data.name, folder.resolve()))
    path = data.absolute() if data.is_absolute() and path.parts[0] == ".." else path
    if not str(path).isprintable() or str(path) != str(path).strip():
        raise InputError(f"{printable(str(data))}: a spec cannot name this file. Rename it.")
    unsure: dict[str, str] = {}
    source = _database(data, path, unsure) or {"path": ("./" if str(path)[0] in "~$" else "") + path.as_posix()}

    def read(time: str | None = None) -> Table:
        request = Request(Source.model_validate(source), folder.resolve(), time=time, exclude_bad_rows=True)
        return read_source(request)[0]

    try:
        table = read()
    except SeveralSheets as several:
        source["sheet"] = several.largest
        unsure["sheet"] = f"the largest sheet is used. The sheets are {', '.join(map(quoted, several.sheets))}."
        table = read()
    guess = guess_roles(table, source)
    if "table" in source and guess.settings.get("gaps"):
        source["query"] = 'SELECT * FROM "{}" ORDER BY rowid'.format(source.pop("table").replace('"', '""'))
        unsure["query"] = "the gaps are taken in the order in which the rows were stored."
    table = read(guess.columns["time"])
    for role in ("time", "cost", "downtime", "count"):
        for _ in range(3) if role in guess.columns else ():
            try:
                _try_column(table, guess, role)
            except Unsettled as error:
                source[error.key] = error.likely
                unsure[error.key] = f"{error.problems[0].splitlines()[0]} {error.key}: {error.likely} is a guess."
                table = read(guess.columns["time"])
                continue
            except Unreadable as error:
                unsure.setdefault("on_bad_rows", f"{error.problems[0].splitlines()[0]} Such rows are left out.")
            except InputError:
                pass  # The check of the finished spec reports it.
            break
    if "bad_row" in table.aside:
        place = table.place(table.aside["bad_row"][0])
        unsure.setdefault("on_bad_rows", f"{place}: this row does not fit the header. Such rows are left out.")
    if "on_bad_rows" in unsure:
        guess.settings["on_bad_rows"] = "exclude"
    guess.unsure |= unsure
    return guess, table


def _try_column(table: Table, guess: Guess, role: str) -> None:
    name = guess.columns[role]
    if role == "time" and guess.kind == "events" and not guess.settings.get("gaps"):
        clock, measure = guess.columns.get("time_of_day"), guess.settings.get("time_unit")
        read_times(table, name, table.records, time_of_day=clock, measure=measure)
    else:
        read_numbers(table, name, table.records, signed=role == "cost")


def _database(data: Path, path: Path, unsure: dict[str, str]) -> dict[str, Any] | None:
    """The source for the largest table of a SQLite file, or None for any other file."""
    try:
        with data.open("rb") as file:
            if file.read(len(SQLITE)) != SQLITE:
                return None
        with closing(sqlite3.connect(read_only_uri(data.absolute()), uri=True)) as connection:
            listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name"
            rows = {
                name: connection.execute('SELECT count(*) FROM "{}"'.format(name.replace('"', '""'))).fetchone()[0]
                for (name,) in connection.execute(listing).fetchall()
            }
    except (OSError, sqlite3.Error) as error:
        raise InputError(printable(f"{data}: cannot read it: {getattr(error, 'strerror', error)}.")) from None
    if not rows:
        raise InputError(f"{printable(str(data))}: this database has no table.")
    if len(rows) > 1:
        unsure["table"] = f"the largest table is used. The tables are {', '.join(map(quoted, list(rows)[:20]))}."
    return {"url": f"sqlite:///{path.as_posix()}", "table": max(rows, key=rows.__getitem__)}
