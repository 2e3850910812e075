"""The rows added, removed and changed between two snapshots, whatever their order."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from sojourn.errors import InputError
from sojourn.sources.headers import fold
from sojourn.sources.table import Table, Unreadable
from sojourn.sources.times import Times, read_times
from sojourn.spec.base_model import listed
from sojourn.spec.dataset import joined_name

#: How many added, removed and changed rows are listed, the back-dated ones first. The counts cover all rows.
MOST_LISTED = 1000
#: Working columns. No header can have these names, because headers lose their outer spaces.
_LINE, _TIME, _NTH, _BACK, _WAS = " line", " time", " nth", " back", " was"


def row_changes(old_path: Path, new_path: Path, dataset: dict[str, Any], old_created: str | None) -> dict[str, Any]:
    """Rows are compared in the columns that both snapshots have. `dataset` is the newer spec's.

    A row is back-dated if it rewrites time that the older run had already reported on.
    """
    tables = Table.read(old_path), Table.read(new_path)
    columns = [name for name in tables[1].cells.columns if tables[0].has(name)]
    # The parts of a date say nothing that the date does not, and a moved row is found by having only its date changed.
    if len(parts := listed(dataset["columns"]["time"])) > 1 and tables[0].has(joined_name(parts)):
        columns = [name for name in columns if fold(name) not in map(fold, parts)]

    def mapped(role: str) -> list[str]:
        names = listed(dataset["columns"].get(role) or [])
        names = [joined_name(names)] if role == "time" else names
        return [tables[1].header(name) for name in names if all(table.has(name) for table in tables)]

    unit, time = mapped("unit"), mapped("time") if dataset["kind"] == "events" and dataset.get("gaps") != "true" else []
    times = [_times(table, time[0], dataset.get("time_unit")) if time else None for table in tables]
    old, new = (_frame(table, columns, when) for table, when in zip(tables, times, strict=True))
    # Ages run on each unit's own clock, and dates on one for all.
    dated = bool(times[1] and times[1].dated)
    clocks = [] if dated else unit
    until = datetime.fromisoformat(old_created).timestamp() if dated and old_created else np.inf
    reached = _against(new, old.filter(pl.col(_TIME) <= until), clocks, pl.col(_TIME).max())
    new = new.with_columns((pl.col(_TIME) < reached).fill_null(False).alias(_BACK))
    # Rows that drop off the old end, as those of a rolling query do, rewrite nothing.
    begun = _against(old, new, clocks, pl.col(_TIME).min())
    old = old.with_columns((pl.col(_TIME) >= begun).fill_null(True).alias(_BACK))

    _, removed, added = _paired(old, new, columns)
    pairs = []
    if unit + time:
        changed, removed, added = _paired(removed, added, unit + time)
        pairs.append(changed)
    for moved in time + unit if time else ():
        late, added = added.filter(~pl.col(_BACK)), added.filter(_BACK)
        changed, removed, added = _paired(removed, added, [name for name in columns if name != moved])
        pairs.append(changed)
        added = pl.concat([added, late])
    changed = pl.concat(pairs) if pairs else added.clear()
    kinds = {"added": added, "removed": removed, "changed": changed.with_columns(pl.lit(True).alias(_BACK))}
    counts = {kind: len(rows) for kind, rows in kinds.items()}
    counts["back_dated"] = sum(int(rows[_BACK].sum()) for rows in kinds.values())
    return {"columns": columns, "counts": counts} | {kind: _listed(rows, columns) for kind, rows in kinds.items()}


def _times(table: Table, name: str, measure: str | None) -> Times | None:
    """The times in a column, skipping rows that cannot be read, which the analysis may have left out too."""
    rows = table.records
    for _ in range(3):
        try:
            return read_times(table, name, rows, measure=measure)
        except Unreadable as error:
            rows = rows & ~error.rows
        except InputError:
            break
    return None


def _frame(table: Table, columns: list[str], times: Times | None) -> pl.DataFrame:
    value = times.value if times else np.full(len(table), np.nan)
    own = [pl.Series(_LINE, table.line), pl.Series(_TIME, value, nan_to_null=True)]
    return pl.DataFrame([*(table.text(name).alias(name) for name in columns), *own]).filter(table.records)


def _against(rows: pl.DataFrame, others: pl.DataFrame, clocks: list[str], extreme: pl.Expr) -> pl.Series:
    """For each row, the earliest or latest time (as `extreme` says) among the `others` with the same `clocks`."""
    if not clocks:
        return pl.repeat(others.select(extreme).item(), len(rows), dtype=pl.Float64, eager=True)
    edges = others.group_by(clocks).agg(extreme)
    return rows.drop(_TIME).join(edges, clocks, "left", nulls_equal=True, maintain_order="left")[_TIME]


def _paired(old: pl.DataFrame, new: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The new rows that match an old one in `keys`, each with its partner, and the old and new rows left over."""
    nth = (
        pl.int_range(pl.len()).over([pl.nth(new.columns.index(key)) for key in keys])
        if keys
        else pl.int_range(pl.len())
    )
    old, new = (rows.with_columns(nth.alias(_NTH)) for rows in (old, new))
    on = [*keys, _NTH]
    partners = old.select(*(old[key] for key in on), old.to_struct(_WAS))
    return (
        new.join(partners, on, nulls_equal=True).drop(_NTH),
        old.join(new, on, "anti", nulls_equal=True, maintain_order="left").drop(_NTH),
        new.join(old, on, "anti", nulls_equal=True, maintain_order="left").drop(_NTH),
    )


def _listed(rows: pl.DataFrame, columns: list[str]) -> list[dict[str, Any]]:
    entries = []
    for row in rows.sort(_BACK, _LINE, descending=[True, False]).head(MOST_LISTED).iter_rows(named=True):
        entry = {"line": row[_LINE], "back_dated": row[_BACK], "cells": {name: row[name] for name in columns}}
        if was := row.get(_WAS):
            entry["was"] = {name: was[name] for name in columns if was[name] != row[name]}
        entries.append(entry)
    return entries
