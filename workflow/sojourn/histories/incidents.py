"""Which rows of a log are one event, and which stand for several."""

from dataclasses import dataclass

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.clock import merging_reach
from sojourn.histories.log_rows import Entries
from sojourn.histories.ordering import by_owner_and_time, tied_runs
from sojourn.histories.stratum import Clock, Rows
from sojourn.histories.tallies import Tally
from sojourn.histories.windows import Windows
from sojourn.limits import MOST_EVENTS
from sojourn.sources.table import Table
from sojourn.spec.dataset import Dataset
from sojourn.stats.arrays import Flags, Floats, Ints, Segments, run_starts


@dataclass(frozen=True)
class Work:
    """What each row of the table says of its job. A field is None where the spec names nothing for it."""

    count: Floats
    cost: Floats | None
    downtime: Floats | None
    planned: Flags | None
    open: Flags | None
    #: A number for the parts and positions that it names, where `merge_within` needs them.
    part: Ints | None


@dataclass(frozen=True)
class EventRows:
    """An entry for each event that each row stands for, in order of history and time, on the log's own scale."""

    #: Here `event` is each entry's history.
    rows: Rows
    #: When its incident began.
    time: Floats
    #: Its unit code stands for several units.
    shared: Flags
    #: It is of the same incident as the entry before it, by `incident` or `merge_within`.
    continues: Flags


def event_rows(
    table: Table,
    dataset: Dataset,
    clock: Clock,
    entries: Entries,
    event: Flags,
    time: Floats,
    work: Work,
    windows: Windows,
    tally: Tally | None,
) -> EventRows:
    """Those of the entries that `event` flags. `time` has an element for each entry."""
    order = np.flatnonzero(event)
    order = order[by_owner_and_time(entries.history[order], time[order])]
    amounts = (work.downtime, work.cost) if dataset.merges else ()
    if keys := [each for each in (*amounts, work.planned) if each is not None]:
        # Simultaneous rows are sorted, so that totals come out the same in any order of the log.
        tied, run = tied_runs(entries.history[order], time[order])
        order[tied] = order[tied][np.lexsort((*(each[entries.row[order[tied]]] for each in keys), run))]
    if dataset.columns.count:
        if work.count[entries.row[order]].sum() > MOST_EVENTS:
            raise InputError(f"{table.name}: the counts add up to more than {MOST_EVENTS:,} events, the limit.")
        order = np.repeat(order, work.count[entries.row[order]].astype(np.int64))

    history, began, delay = entries.history[order], time[order], None
    continues = np.zeros(len(order), dtype=bool)
    if tally:
        began = _spread(began, tally, windows.start[history], windows.end[history])
        again = by_owner_and_time(history, began)
        order, began = order[again], began[again]
    elif dataset.columns.incident or dataset.merge_within:
        leader = _first_of_incident(table, dataset, clock, entries.row[order], history, began, work)
        again = np.argsort(leader, kind="stable")
        order, delay, began = order[again], (began - began[leader])[again], began[leader[again]]
        continues = ~run_starts(leader[again])
    row = entries.row[order]
    # A row's cost is shared among the events that it stands for.
    cost = None if work.cost is None else work.cost[row] / np.bincount(row, minlength=len(table))[row]
    downtime = None if work.downtime is None else work.downtime[row]
    planned, unsettled = (None if each is None else each[row] for each in (work.planned, work.open))
    rows = Rows(row, entries.history[order], cost, downtime, planned, unsettled, delay)
    return EventRows(rows, began, entries.shared[order], continues)


def _spread(time: Floats, tally: Tally, start: Floats, end: Floats) -> Floats:
    """A time for each counted event, at random within its period and its unit's window. The seed is fixed."""
    low, high = np.maximum(tally.begins(time), start), np.minimum(tally.ends(time), end)
    return np.ceil(low + (high - low) * np.random.default_rng(0).random(len(time)))


def _first_of_incident(
    table: Table, dataset: Dataset, clock: Clock, row: Ints, history: Ints, time: Floats, work: Work
) -> Ints:
    """For each entry, the index of the first of its incident. Entries are sorted by history and time."""
    leader = np.arange(len(row))
    if name := dataset.columns.incident:
        code = table.codes(name).code[row]
        named = np.flatnonzero(code >= 0)
        named = named[np.lexsort((code[named], history[named]))]
        incidents = Segments(history[named], code[named])
        leader[named] = incidents.each(named[incidents.first])
    if dataset.merge_within:
        reach = merging_reach(dataset, clock)
        # A failure soon after planned work is news, so the two are never merged in this way.
        kind = np.zeros(len(row), dtype=np.int64) if work.part is None else 2 * work.part[row]
        kind += 0 if work.planned is None else work.planned[row]
        firsts = np.unique(leader)
        firsts = firsts[np.argsort(kind[firsts], kind="stable")]
        fresh = run_starts(kind[firsts], history[firsts])
        fresh[1:] |= np.diff(time[firsts]) > reach
        chained = np.arange(len(row))
        chained[firsts] = firsts[fresh][np.cumsum(fresh) - 1]
        leader = chained[leader]
    return leader
