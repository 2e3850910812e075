"""Join an asset register to a log."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.table import Register, Table
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Ints


def unit_keys(table: Table, columns: Sequence[str]) -> pl.Series:
    """Each row's unit as one lower-case text, for matching the log with the register. Null if it names none."""
    parts = [table.values(name).str.to_lowercase().alias(str(index)) for index, name in enumerate(columns)]
    return pl.DataFrame(parts).select(pl.concat_str(pl.all(), separator="\0")).to_series()


def joined(log: Table, register: Table, dataset: Dataset) -> Table:
    """The log's rows with their units' attributes, and then a row for each unit of the register."""
    assert dataset.units
    named, theirs = dataset.units.columns, dataset.units.columns.unit or dataset.columns.unit
    roles = {role: name for role, name in (("start", named.start), ("end", named.end), ("size", named.size)) if name}
    for role, name in (*(("unit", name) for name in theirs), *roles.items()):
        if problem := register.column_problem(name):
            hint = "" if role != "unit" or named.unit else " Name it in dataset.units.columns.unit."
            raise SpecKeyError(("dataset", "units", "columns", role), problem + hint)
    register, keys = _one_row_a_unit(register, theirs)
    place = unit_keys(log, dataset.columns.unit).replace_strict(keys, pl.Series(range(len(keys))), default=None)

    # What belongs to an event comes from the log, whatever the register calls its own columns.
    of_events = {fold(name) for role, _, name in dataset.columns.named() if role not in ("unit", "group", "entry")}
    own = {column.name: column.clone().extend_constant(None, len(register)) for column in log.cells}
    for ours, other in zip(dataset.columns.unit, theirs, strict=True):
        own[log.header(ours)] = pl.concat([log.text(ours), register.text(other)])
    unusable, given = dict(log.unusable), []
    for name in register.cells.columns:
        if (log.has(name) and fold(name) in of_events) or fold(name) in map(fold, dataset.columns.unit):
            continue
        values = _attribute(register.text(name), place, keys, log, dataset)
        if log.has(name):
            name = log.header(name)
            differs = (log.values(name).str.to_lowercase() != values[: len(log)].str.to_lowercase()).arg_true()
            if len(differs):
                unusable[fold(name)] = (
                    f"both {log.name} and {register.name} have a column {quoted(name)}, and they differ at "
                    f"{log.place(differs[0])}. Rename one of them there."
                )
            values = values.fill_null(own[name])
        own[name] = values
        given.append(name)
        if fold(name) in register.unusable:
            unusable[fold(name)] = register.unusable[fold(name)]
    for role, name in roles.items():
        if log.has(name) or fold(name) in map(fold, dataset.columns.unit):
            roles[role] = f"{register.header(name)} (in the register)"
            own[roles[role]] = pl.concat([pl.repeat(None, len(log), dtype=pl.String, eager=True), register.text(name)])
            given.append(roles[role])

    files = log.files or {log.name: 0}
    for name, first in (register.files or {register.name: 0}).items():
        files = files | {f"{name} (the register)" if name in files else name: len(log) + first}
    how = ", ".join(f"{what} {detected}" for what, detected in register.reading.items())
    return replace(
        log,
        cells=pl.DataFrame(own),
        line=np.r_[log.line, register.line],
        reading=log.reading | {"register": f"{register.name} ({how})"},
        unusable=unusable,
        doubts=(*log.doubts, *register.doubts),
        files=files,
        register=Register(
            register.name,
            len(log),
            tuple(given),
            roles.get("start"),
            roles.get("end"),
            register.conventions,
            roles.get("size"),
        ),
    )


def _one_row_a_unit(register: Table, columns: Sequence[str]) -> tuple[Table, pl.Series]:
    keys, records = unit_keys(register, columns), register.records
    problems = register.problems(records & keys.is_null().to_numpy(), columns[0], "names no unit")
    again = records & ~keys.is_first_distinct().to_numpy() & keys.is_not_null().to_numpy()
    problems += register.problems(again, columns[0], "is in the register twice", "Give each unit one row.")
    if problems or not records.any():
        raise InputError(problems or f"{register.name}: the register lists no unit.")
    before: Ints = np.r_[0, np.cumsum(records)]
    notes = [
        DataNote(
            "register_rows",
            f"{register.place(rows[0])}: this row of the register is left out ({reason.replace('_', ' ')}).",
        )
        for reason, rows in register.aside.items()
    ]
    kept = replace(
        register,
        cells=register.cells.filter(records),
        line=register.line[records],
        doubts=(*register.doubts, *notes),
        sections=(),
        files={name: int(before[first]) for name, first in register.files.items()},
        aside={},
    )
    return kept, keys.filter(records)


def _attribute(listed: pl.Series, place: pl.Series, keys: pl.Series, log: Table, dataset: Dataset) -> pl.Series:
    """A register's column for the log's rows and then its own. A code for several units gets what they share."""
    values = listed.gather(place.cast(pl.Int64))
    for code, units in dataset.unit_codes.items():
        shared = listed.filter(keys.is_in([fold(unit) for unit in units]))
        if shared.str.to_lowercase().n_unique() == 1:
            values = values.set((unit_keys(log, dataset.columns.unit) == fold(code)).fill_null(False), shared[0])
    return pl.concat([values, listed])
