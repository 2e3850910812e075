"""Which rows of a log are one event, and which stand for several."""

from dataclasses import dataclass

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.log_rows import Entries
from sojourn.histories.ordering import by_owner_and_time, tied_runs
from sojourn.histories.stratum import Rows
from sojourn.limits import MOST_EVENTS
from sojourn.sources.table import Table
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Work:
    """What each row of the table says of its job. A field is None where the spec names nothing for it."""

    count: Floats
    cost: Floats | None
    downtime: Floats | None
    planned: Flags | None


def event_rows(
    table: Table, dataset: Dataset, entries: Entries, event: Flags, time: Floats, work: Work
) -> tuple[Ints, Rows]:
    """The entries that `event` flags, in order of history and `time`, and their rows. `Rows.event` is the history."""
    order = np.flatnonzero(event)
    order = order[by_owner_and_time(entries.history[order], time[order])]
    amounts = (work.downtime, work.cost) if dataset.simultaneous == "merge" else ()
    if keys := [each for each in (*amounts, work.planned) if each is not None]:
        # Simultaneous rows are sorted, so that totals come out the same in any order of the log.
        tied, run = tied_runs(entries.history[order], time[order])
        order[tied] = order[tied][np.lexsort((*(each[entries.row[order[tied]]] for each in keys), run))]
    if dataset.simultaneous == "keep" and dataset.columns.count:
        if work.count[entries.row[order]].sum() > MOST_EVENTS:
            raise InputError(f"{table.name}: the counts add up to more than {MOST_EVENTS:,} events, the limit.")
        order = np.repeat(order, work.count[entries.row[order]].astype(np.int64))
    row = entries.row[order]
    # A row's cost is shared among the events that it stands for.
    share = 1 / np.bincount(row, minlength=len(table))[row]
    return order, Rows(
        row,
        entries.history[order],
        None if work.cost is None else work.cost[row] * share,
        None if work.downtime is None else work.downtime[row],
        None if work.planned is None else work.planned[row],
    )
