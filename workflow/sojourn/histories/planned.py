"""Which rows are planned work, and so are not failures; and which are still open, so that their cost is not final."""

from contextlib import suppress

import numpy as np

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.colouring import parts_named, preventive_rows
from sojourn.histories.selection import rows_meeting
from sojourn.sources.table import Table
from sojourn.sources.times import Times
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.log_keeping.late_entries import open_rows


def planned_rows(table: Table, analysis: Analysis, rows: Flags) -> Flags | None:
    """Flags those of `rows` that meet `dataset.planned`, are overhauls, or name a preventive colour and no other.

    None if nothing says which work is planned.
    """
    found = []
    # A condition that no row meets may be mistyped, and must not pass for knowledge that all are failures.
    if (
        analysis.dataset.planned
        and (met := rows_meeting(table, analysis.dataset.planned, ("dataset", "planned"), rows)).any()
    ):
        found.append(met)
    for name, colouring in analysis.colourings.items():
        if colouring.preventive:
            # A fault in a colouring is reported with those of the others, when the strata are coloured.
            with suppress(InputError, SpecKeyError):
                found.append(preventive_rows(table, name, colouring, rows))
        if colouring.parts and colouring.parts.overhaul:
            key = ("colourings", name, "parts", "overhaul")
            if (met := rows_meeting(table, colouring.parts.overhaul, key, rows)).any():
                found.append(met)
    return np.any(found, axis=0) if found else None


def part_numbers(table: Table, analysis: Analysis, rows: Flags) -> Ints | None:
    """For `merge_within`: a number that `rows` share if they name the same parts and positions. None with no parts."""
    keys = []
    for name, colouring in analysis.parted.items() if analysis.dataset.merge_within else ():
        with suppress(InputError, SpecKeyError):
            keys += parts_named(table, name, colouring, rows)
    return np.unique(keys, axis=1, return_inverse=True)[1].ravel() if keys else None


def open_orders(table: Table, dataset: Dataset, rows: Flags, times: Times, cost: Floats | None) -> Flags | None:
    """Flags those of `rows` that meet `dataset.open`, or else the newest ones if they stand out for lacking a cost.

    None if there are none.
    """
    found = np.zeros(len(table), dtype=bool)
    if dataset.open:
        found = rows_meeting(table, dataset.open, ("dataset", "open"), rows)
    elif cost is not None and times.dated:
        found[rows] = open_rows(times.value[rows], np.nan_to_num(cost[rows]) == 0)
    return found if found.any() else None
