"""Which rows are planned work, and so are not failures."""

from contextlib import suppress

import numpy as np

from sojourn.errors import InputError, SpecKeyError
from sojourn.histories.colouring import preventive_rows
from sojourn.histories.selection import rows_meeting
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis
from sojourn.stats.arrays import Flags


def planned_rows(table: Table, analysis: Analysis, rows: Flags) -> Flags | None:
    """Flags those of `rows` that meet `dataset.planned`, or that name a colouring's preventive colour and no other.

    None if the spec does not say which work is planned.
    """
    found = []
    if analysis.dataset.planned:
        found.append(rows_meeting(table, analysis.dataset.planned, ("dataset", "planned"), rows))
    for name, colouring in analysis.colourings.items():
        if colouring.preventive:
            # A fault in a colouring is reported with those of the others, when the strata are coloured.
            with suppress(InputError, SpecKeyError):
                found.append(preventive_rows(table, name, colouring, rows))
    return np.any(found, axis=0) if found else None
