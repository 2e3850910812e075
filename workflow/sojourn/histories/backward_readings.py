"""Notice a log whose times are a meter's readings that run backwards in the file."""

from collections.abc import Iterator

import numpy as np

from sojourn.errors import quoted
from sojourn.histories.log_rows import Entries
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.table import Table
from sojourn.sources.times import Times
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Segments
from sojourn.wording.numbers import counted

#: A unit's times are in order in the file if at least this share of its steps go one way.
_IN_ORDER = 0.8
_METER_WORDS = ("odo", "meter", "metre", "mile", "km", "hour", "hrs", "smu", "smr", "reading", "counter")


def backward_readings(
    table: Table, dataset: Dataset, entries: Entries, times: Times, event: Flags
) -> Iterator[DataNote]:
    """Where `time` holds numbers that follow the file's order but for a few falls, as a faulty meter's readings do."""
    row, history = entries.row[event], entries.history[event]
    order = np.lexsort((row, history))
    row, history = row[order], history[order]
    same = (np.diff(history) == 0) & (np.diff(table.file_numbers(row)) == 0)
    step = np.diff(times.value[row]) * same
    step *= np.sign(np.sum(np.sign(step)))
    falls, moves = np.flatnonzero(step < 0), np.count_nonzero(step)
    if not len(falls) or len(falls) > (1 - _IN_ORDER) * moves:
        return
    name, first = table.header(dataset.columns.time), falls[np.argmin(row[falls + 1])]
    cells = [quoted(table.text(name)[int(row[k])]) for k in (first, first + 1)]
    repeats = int(np.sum(same & (step == 0)))
    text = (
        f"{table.place(row[first + 1])}: {name} goes backwards, from {cells[0]} to {cells[1]} "
        f"({counted(len(falls), 'row')} of {counted(len(Segments(history[falls])), 'unit')}). "
        + (f"It repeats the reading before in {counted(repeats, 'row')}. " if repeats else "")
        + "The rows are sorted by it, which is wrong if a meter was replaced or misread. If so, name the date as "
        "dataset.columns.time and this column as dataset.columns.meter. If not, sort the file by it."
    )
    is_meter = any(word in fold(f"{name} {dataset.time_unit}") for word in _METER_WORDS)
    yield DataNote("backward_meter" if is_meter else "backward_times", text)
