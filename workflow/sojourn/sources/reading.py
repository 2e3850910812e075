"""From the `dataset` section of a spec to its table."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sojourn.errors import InputError
from sojourn.sources.concatenate import stack
from sojourn.sources.data_notes import DataNote
from sojourn.sources.files import file_bytes, find_files, identity
from sojourn.sources.formats import read_file
from sojourn.sources.grid import Grid, as_table, check_size
from sojourn.sources.non_record_rows import duplicates, lost_zeros, without_non_records
from sojourn.sources.register import joined
from sojourn.sources.table import EXCLUDE, Conventions, Table
from sojourn.spec.dataset import Dataset
from sojourn.spec.document import Key
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted

_MOST_FAULTS = 5


@dataclass(frozen=True)
class Request:
    """A source, and what its reader should know of the analysis."""

    source: Source
    folder: Path
    key: Key = ("dataset", "source")
    #: Names that the header should have, and among them the column of times.
    expected: Sequence[str] = ()
    time: str | None = None
    exclude_bad_rows: bool = False
    #: The order of the rows carries meaning.
    ordered: bool = False


def read_dataset(dataset: Dataset, folder: Path) -> tuple[Table, dict[str, str]]:
    """Read the log and join any asset register to it. Returns the table, and each source's name and SHA-256."""
    columns = dataset.columns
    expected = [name for key, name in dataset.named_columns() if key[1] == "columns"]
    lenient = dataset.on_bad_rows == "exclude"
    request = Request(dataset.source, folder, ("dataset", "source"), expected, columns.time, lenient, dataset.gaps)
    table, origin = read_source(request)

    doubts = [doubt for name in columns.unit if table.has(name) for doubt in lost_zeros(table, name)]
    if len(repeats := np.flatnonzero(duplicates(table))):
        # Gaps, and lives that carry no item's name, are alike by chance.
        if dataset.gaps or (dataset.kind == "lifetimes" and not columns.unit):
            table = replace(table, reading=table.reading | {"duplicate rows": f"{len(repeats):,}, each counted"})
        else:
            effect = "Each counts as a record."
            if dataset.kind == "events" and dataset.merges:
                effect = "Each is merged into the same stop" + (", and its cost is added." if columns.cost else ".")
            found = f"{table.place(repeats[0])}: an exact duplicate of an earlier row ({counted(len(repeats), 'row')})."
            doubts.append(DataNote("duplicates", f"{found} {effect}"))
    table = replace(table, doubts=(*table.doubts, *doubts))

    if (units := dataset.units) and not any(map(table.column_problem, columns.unit)):
        names = [*(units.columns.unit or columns.unit), *filter(None, (units.columns.start, units.columns.end))]
        register, its_origin = read_source(Request(units.source, folder, ("dataset", "units", "source"), names))
        table = joined(table, register, dataset)
        origin |= {f"units_{key}": value for key, value in its_origin.items()}
    return table, origin


def read_source(request: Request) -> tuple[Table, dict[str, str]]:
    source, key = request.source, request.key
    if source.path is None:
        from sojourn.sources.database import extract

        grid, origin = extract(source, request.folder, key, ordered=request.ordered)
        table = as_table(grid, _conventions(request))
        if not len(table):
            raise InputError(f"{table.name}: the database gave no rows.")
        return table, origin

    tables, hashes = [], {}
    for name, path in find_files(source.path, request.folder, key).items():
        content = file_bytes(name, path, key)
        hashes[name] = hashlib.sha256(content).hexdigest()
        tables.append(_records_of(read_file(name, content, source, key, request.expected), request))
        check_size(name, sum(map(len, tables)), tables[-1].cells.width)
    origin = identity(hashes)
    table = stack(origin["name"], tables)
    if not len(table):
        raise InputError(f"{tables[0].name}:1: the file has a header and no rows.")
    return table, origin


def _conventions(request: Request) -> Conventions:
    source, key = request.source, ".".join(map(str, request.key))
    return Conventions(key, source.missing, source.decimal, source.date_order, source.date_numbers, source.time_zone)


def _records_of(grid: Grid, request: Request) -> Table:
    table = without_non_records(as_table(grid, _conventions(request)), request.time)
    bad = np.isin(table.line, list(grid.malformed)) & table.records
    if not bad.any():
        return table
    lines = table.line[bad]
    problems = [grid.malformed[line] for line in lines[:_MOST_FAULTS].tolist()]
    # One lost gap would shift every later time.
    excludable = request.key == ("dataset", "source") and not request.ordered and 2 * len(lines) <= len(table)
    if request.exclude_bad_rows and excludable:
        note = f"{problems[0].splitlines()[0]} It is left out, as is each such row ({counted(len(lines), 'row')})."
        return replace(table.setting_aside(bad, "bad_row"), doubts=(*table.doubts, DataNote("bad_rows", note)))
    problems = [problem.splitlines()[0] for problem in problems[:-1]] + problems[-1:]
    if len(lines) > _MOST_FAULTS:
        problems.append(f"{table.name}: {counted(len(lines), 'row')} in all cannot be read.")
    problems[-1] += f"\n  {EXCLUDE}" if excludable else ""
    raise InputError(problems)
