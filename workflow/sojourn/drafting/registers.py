"""Match an asset register to a log, and draft `dataset.units`."""

from typing import Any

import numpy as np
import polars as pl

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.covariates import draft_covariates, size_of
from sojourn.drafting.draft import Draft
from sojourn.drafting.scores import is_a_code
from sojourn.drafting.tables import Candidate
from sojourn.errors import quoted
from sojourn.sources.dates import DAY
from sojourn.stats.arrays import Floats
from sojourn.wording.numbers import counted, share

#: A register must list the units of this share of the log's rows.
_LISTED = 0.6
#: A date of the register is not used if more than this share of the events lie on the wrong side of it.
_CONTRADICTED = 0.05


def _folded(column: Column) -> pl.Series:
    return column.values.str.to_lowercase()


def matches(log: list[Column], register: Candidate) -> dict[Column, Column]:
    """The log's columns whose values the register lists once each, with the register's column for each."""
    keys = [each for each in register.columns if is_a_code(each) and each.filled == 1 and each.distinct == each.rows]
    found = {}
    for column in (each for each in log if is_a_code(each) and each.repeats):
        # Any small numbers are among those of the rows.
        usable = [key for key in keys if not key.is_row_number or _named_alike(column, key)]
        shares = {key: _folded(column).is_in(_folded(key).implode()).sum() / column.rows for key in usable}
        if shares and max(shares.values()) >= _LISTED:
            found[column] = max(shares, key=lambda key: (shares[key], _named_alike(column, key)))
    return found


def _named_alike(one: Column, other: Column) -> bool:
    return one.name.lower() == other.name.lower() or (hints.of_units(one.name) and hints.of_units(other.name))


def draft_register(draft: Draft, register: Candidate, key: Column, log: list[Column]) -> dict[str, Column]:
    """Set `units`, `covariates` and any group. Returns its columns of dates that are used, by role."""
    unit, time = draft.columns["unit"][0], draft.columns["time"][0]
    row = _folded(unit).replace_strict(_folded(key).drop_nulls(), _folded(key).is_not_null().arg_true(), default=None)
    listed = row.is_not_null().to_numpy()
    used: dict[str, Column] = {}

    def of_each_event(column: Column) -> Floats:
        return np.where(listed, column.times.value[row.fill_null(0).to_numpy()], np.nan)

    dates = [each for each in register.columns if each.holds == "date" and time.holds == "date" and not each.parts]
    for role, hint, way in (("start", hints.COMMISSIONED, 1), ("end", hints.RETIRED, -1)):
        if column := next((each for each in dates if hint(each.name) and each not in used.values()), None):
            wrong = float(np.mean(way * (of_each_event(column) - time.times.value) > DAY))
            if wrong <= _CONTRADICTED and (role == "end" or column.filled > 0.9):
                used[role] = column
            else:
                why = f"{share(wrong)} of the events contradict it" if wrong > _CONTRADICTED else "it is often blank"
                draft.remarks.append(f"The register's {quoted(column.name)} is not used, as {why}.")
    names = {"unit": key.name} | {role: column.name for role, column in used.items()}
    spare = [each for each in register.columns if each is not key and each.holds != "date"]
    if size := size_of(spare):
        names["size"] = size.name
    # A column that both have must agree wherever it is used, and a status or a date seldom does.
    taken = {each.name.lower() for each in log}
    both = [each.name for each in register.columns if each.name.lower() in taken and each.name not in names.values()]
    if renamed := {name: f"{name} in register" for name in both}:
        register.source["rename"] = register.source.get("rename", {}) | renamed
    units: dict[str, Any] = {"source": register.source, "columns": names}
    if lacking := int(unit.rows - listed.sum()):
        units["unlisted"] = "keep"
        draft.remarks.append(f"The register lacks the units of {counted(lacking, 'row')}. They are kept.")
    draft.settings["units"] = units
    draft_covariates(draft, [each for each in spare if each is not size], renamed, aged="start" in used)
    groups = [each for each in register.columns if hints.GROUP(each.name) and each.name.lower() not in taken]
    groups = [each for each in groups if each.holds == "text" and 1 < each.distinct <= 20 and each.filled > 0.9]
    draft.take(
        "group", [each for each in groups if each.rows_of_each.max() < 0.9 * each.rows and each.repeats], close=False
    )
    return used
