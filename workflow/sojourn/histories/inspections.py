"""`last_good`: lives that are known only to have ended between two ages."""

import numpy as np

from sojourn.sources.data_notes import DataNote
from sojourn.sources.table import Table, Unreadable
from sojourn.spec.dataset import Columns
from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.lifetimes import TIE
from sojourn.wording.numbers import counted


def endless(table: Table, name: str) -> Flags:
    """Flags the cells that say infinity, as some programs write the end of a life that has not ended."""
    return table.values(name).str.contains(r"(?i)^\+?(inf|infinity|∞)$").fill_null(value=False).to_numpy()


def check_order(table: Table, columns: Columns, last_good: Floats, time: Floats, failed: Flags) -> None:
    if (late := failed & (last_good > time * (1 + TIE))).any():
        fault, advice = (
            f"is after the item's {table.header(columns.time)}",
            "It was last seen working before it failed.",
        )
        raise Unreadable(table.problems(late, str(columns.last_good), fault, advice), late)


def inspection_notes(
    table: Table, columns: Columns, last_good: Floats, time: Floats, failed: Flags, running: Flags
) -> list[DataNote]:
    """How the rows were taken whose two ages leave room for doubt."""
    good, end, notes = table.header(str(columns.last_good)), table.header(columns.time), []
    if blank := int(np.sum(failed & np.isnan(last_good))):
        text = (
            f"{good} is blank in {counted(blank, 'row')} of failures, so each is taken to have failed exactly at its "
            f"{end}. For one that may have failed at any time before that, write 0, or the day it was fitted."
        )
        notes.append(DataNote("exact_failures", text))
    if unseen := int(np.sum(running & (last_good > 0) & (last_good * (1 + TIE) < time))):
        text = (
            f"In {counted(unseen, 'row')} of items that had not failed, {good} is before {end}. They are taken to have "
            f"been working at their {end}. If a failure since {good} would not have been seen, leave {end} blank."
        )
        notes.append(DataNote("uninspected", text))
    return notes
