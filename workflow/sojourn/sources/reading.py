"""From the `dataset` section of a spec to its table."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.sources.added_columns import derived, renamed, with_constants, with_joined_dates
from sojourn.sources.concatenate import stack
from sojourn.sources.data_notes import DataNote
from sojourn.sources.files import file_bytes, find_files, identity, joint_identity
from sojourn.sources.formats import read_file
from sojourn.sources.grid import Grid, as_table, check_size
from sojourn.sources.headers import Wanted, fold
from sojourn.sources.non_record_rows import duplicates, without_non_records
from sojourn.sources.register import joined
from sojourn.sources.table import EXCLUDE, Conventions, Table
from sojourn.sources.unit_names import filled_down, misleading_names
from sojourn.spec.base_model import listed
from sojourn.spec.dataset import Dataset
from sojourn.spec.document import Key, dotted
from sojourn.spec.source import Source
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import series

_MOST_FAULTS = 5
OF_THE_LOG = ("dataset", "source")


@dataclass(frozen=True)
class Request:
    """A source or a list of them, and what its reader should know of the analysis."""

    source: Source | tuple[Source, ...]
    folder: Path
    key: Key = OF_THE_LOG
    #: By role, such as unit or time: the columns that the header should have.
    roles: dict[str, list[str]] = field(default_factory=dict)
    #: The columns that the dataset uses in any way.
    used: Sequence[str] = ()
    exclude_bad_rows: bool = False
    #: The order of the rows carries meaning.
    ordered: bool = False
    #: A unit has several rows, so it may be written on only the first of them.
    units_repeat: bool = False

    def named(self, *roles: str) -> list[str]:
        return [name for role in roles or self.roles for name in self.roles.get(role, ())]


def read_dataset(dataset: Dataset, folder: Path) -> tuple[Table, dict[str, str]]:
    """Read the log and join any asset register to it. Returns the table, and each source's name and SHA-256."""
    columns, pending = dataset.columns, dict(dataset.derive or {})
    origins: dict[str, str] = {}
    for name, rule in pending.items():
        origins[fold(name)] = origins.get(fold(rule.column), rule.column)
    roles: dict[str, list[str]] = {}
    for role, _, name in columns.named():
        roles.setdefault(role, []).append(origins.get(fold(name), name))
    used = [origins.get(fold(name), name) for _, name in dataset.named_columns()]
    lenient, repeat = dataset.on_bad_rows == "exclude", dataset.kind == "events"
    table, origin = read_source(Request(dataset.source, folder, OF_THE_LOG, roles, used, lenient, dataset.gaps, repeat))
    table = _noting_duplicates(table, dataset)
    if repeat and not columns.unit and len(table.files) > 1 and all(file.endswith("]") for file in table.files):
        said = 'The sheets are stacked with no unit. If each is one, give "sheet_column" and name that as the unit.'
        table = table.noting(DataNote("other_tables", f"{table.name}: {said}"))
    for name, rule in list(pending.items()):
        if table.has(rule.column) or not dataset.units:
            table = derived(table, name, pending.pop(name))
    table = with_joined_dates(table, columns.joined)
    if any(map(table.column_problem, columns.unit)):
        return table, origin

    register = None
    if units := dataset.units:
        roles = {"unit": [*(units.columns.unit or columns.unit)]}
        roles["dates"] = [*filter(None, (units.columns.start, units.columns.end))]
        roles["size"] = [*filter(None, [units.columns.size])]
        register, its_origin = read_source(Request(units.source, folder, ("dataset", "units", "source"), roles))
        for name, rule in pending.items():
            register = derived(register, name, rule)
        origin |= {f"units_{key}": value for key, value in its_origin.items()}
    for place, name in enumerate(columns.unit if repeat else ()):
        known = register.values(theirs) if register and register.has(theirs := roles["unit"][place]) else None
        names = [] if known is None else known.drop_nulls().to_list()
        coded = dataset.unit_codes if len(columns.unit) == 1 and not dataset.gaps else None
        table = table.noting(*misleading_names(table, name, coded, names))
    table = joined(table, register, dataset) if register else table
    if dataset.meter_readings:
        readings, its_origin = _meter_readings(dataset, dataset.meter_readings.source, folder)
        table = replace(table, meter_readings=readings).noting(*readings.doubts)
        origin |= {f"meter_readings_{key}": value for key, value in its_origin.items()}
    return table, origin


def _meter_readings(dataset: Dataset, source: Source, folder: Path) -> tuple[Table, dict[str, str]]:
    """The table of readings, with only the columns that are used."""
    key, named = ("dataset", "meter_readings"), dataset.meter_columns
    roles = {"unit": [*named.unit], "time": [str(named.time)], "meter": [str(named.meter)]}
    table, origin = read_source(Request(source, folder, (*key, "source"), roles, units_repeat=True))
    for role, name in ((role, name) for role, names in roles.items() for name in names):
        if problem := table.column_problem(name):
            raise SpecKeyError((*key, "columns", role), f"{problem} Name it in dataset.meter_readings.columns.{role}.")
    used = dict.fromkeys(table.header(name) for names in roles.values() for name in names)
    return replace(table, cells=table.cells.select(table.cells[name] for name in used)), origin


def _noting_duplicates(table: Table, dataset: Dataset) -> Table:
    if not len(repeats := np.flatnonzero(duplicates(table))):
        return table
    # Gaps, and lives that carry no item's name, are alike by chance.
    if dataset.gaps or (dataset.kind == "lifetimes" and not dataset.columns.unit):
        return replace(table, reading=table.reading | {"duplicate rows": f"{len(repeats):,}, each counted"})
    effect = "Each counts as a record."
    if dataset.kind == "events" and dataset.merges:
        effect = "Each is merged into the same stop" + (", and its cost is added." if dataset.columns.cost else ".")
    found = f"{table.place(repeats[0])}: an exact duplicate of an earlier row ({counted(len(repeats), 'row')})."
    return table.noting(DataNote("duplicates", f"{found} {effect}"))


def read_source(request: Request) -> tuple[Table, dict[str, str]]:
    """The rows of a source, or of a list of them, with a name and a SHA-256."""
    several = isinstance(request.source, tuple)
    tables, origins = [], []
    for index, source in enumerate(listed(request.source)):
        key = (*request.key, index) if several else request.key
        parts, origin = read_parts(source, key, request)
        tables.append(stack(origin["name"], [table for _, table in parts]))
        origins.append(origin)
        check_size(origin["name"], sum(map(len, tables)), max(table.cells.width for table in tables))
    origin = joint_identity(origins)
    table = stack(origin["name"], tables, whole=False).noting(*_absent_columns(tables, request))
    if not len(table):
        first = listed(request.source)[0]
        fault = ":1: the file has a header and no rows." if first.path else ": the database gave no rows."
        raise InputError(tables[0].file_of(0) + fault)
    return table, origin


def read_parts(source: Source, key: Key, request: Request) -> tuple[list[tuple[Grid, Table]], dict[str, str]]:
    """One source's files, sheets or extract, each as it was read and as a table; and their name and SHA-256."""
    if source.path is None:
        from sojourn.sources.database import extract

        grid, origin = extract(source, request.folder, key, ordered=request.ordered)
        grids = [grid]
    else:
        grids, hashes, wanted = [], {}, _wanted(source, request)
        for name, path in find_files(source.path, request.folder, key).items():
            content = file_bytes(name, path, key)
            hashes[name] = hashlib.sha256(content).hexdigest()
            own = read_file(name, content, source, key, wanted)
            apart = len(own) > 1 or isinstance(request.source, tuple)
            grids += [
                replace(each, name=f"{each.name}[{each.sheet}]") if apart and each.sheet else each for each in own
            ]
            check_size(name, sum(len(grid.line) for grid in grids), len(own[0].header))
        origin = identity(hashes)
    conventions = Conventions(
        dotted(key), source.missing, source.decimal, source.date_order, source.date_numbers, source.time_zone
    )
    parts = []
    for grid in renamed(grids, source, key):
        table, time = as_table(grid, conventions), next(iter(request.named("time")), None)
        if source.path:
            table = _without_bad_rows(without_non_records(table, time), grid, request)
        # A database gives its rows in no set order, so none is above another.
        units = request.named("unit") if request.units_repeat and source.path else []
        table = filled_down(table, source.fill_down, units, time, key)
        parts.append((grid, with_constants(table, grid, source, key)))
    return parts, origin


def _wanted(source: Source, request: Request) -> Wanted:
    made = {fold(name) for name in (*(source.set or ()), source.sheet_column or "")}

    def spellings(names: Sequence[str]) -> list[list[str]]:
        renames = (source.rename or {}).items()
        return [
            [name, *(old for old, new in renames if fold(new) == fold(name))]
            for name in names
            if fold(name) not in made
        ]

    def flat(names: Sequence[str]) -> list[str]:
        return [each for own in spellings(names) for each in own]

    essential, amounts = request.named("unit", "time"), request.named("cost", "downtime", "count")
    return Wanted(flat(request.named()), spellings(essential), flat(amounts), flat(request.used))


def _absent_columns(tables: list[Table], request: Request) -> Iterator[DataNote]:
    """A source in a list may lack columns that another has, but not those of the unit and the time."""
    for index, table in enumerate(tables):
        absent = [
            name for name in dict.fromkeys(request.used) if not table.has(name) and any(t.has(name) for t in tables)
        ]
        for name in request.named("unit", "time"):
            if not table.has(name) and any(other.has(name) for other in tables):
                raise SpecKeyError((*request.key, index), f'{table.column_problem(name)} Give "rename" or "set".')
        if absent:
            names = series(quoted(name) for name in absent)
            said = (
                f'{table.name} has no column {names}, so its rows are blank there. If need be, give "rename" or "set".'
            )
            yield DataNote("absent_column", said)


def _without_bad_rows(table: Table, grid: Grid, request: Request) -> Table:
    bad = np.isin(table.line, list(grid.malformed)) & table.records
    if not bad.any():
        return table
    lines = table.line[bad]
    problems = [grid.malformed[line] for line in lines[:_MOST_FAULTS].tolist()]
    # One lost gap would shift every later time.
    excludable = request.key == OF_THE_LOG and not request.ordered and 2 * len(lines) <= len(table)
    if request.exclude_bad_rows and excludable:
        note = f"{problems[0].splitlines()[0]} It is left out, as is each such row ({counted(len(lines), 'row')})."
        return table.setting_aside(bad, "bad_row").noting(DataNote("bad_rows", note))
    problems = [problem.splitlines()[0] for problem in problems[:-1]] + problems[-1:]
    if len(lines) > _MOST_FAULTS:
        problems.append(f"{table.name}: {counted(len(lines), 'row')} in all cannot be read.")
    problems[-1] += f"\n  {EXCLUDE}" if excludable else ""
    raise InputError(problems)
