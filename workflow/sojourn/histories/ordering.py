"""Put a log's entries in order. `np.lexsort` gives the same, but takes several times as long on millions."""

import numpy as np

from sojourn.stats.arrays import Floats, Ints, run_starts


def tied_runs(owner: Ints, time: Floats) -> tuple[Ints, Ints]:
    """The entries that share their owner and time with a neighbour, and a number for each one's run."""
    head = run_starts(owner, time)
    tied = np.flatnonzero(~(head & np.roll(head, -1)))
    return tied, np.cumsum(head[tied])


def by_owner_and_time(owner: Ints, time: Floats) -> Ints:
    """The order that sorts by owner and then by time. Entries that tie keep their order."""
    by_time, bits = np.argsort(time), len(time).bit_length()
    order = by_time[np.sort((owner[by_time] << bits) | np.arange(len(time))) & ((1 << bits) - 1)]
    tied, run = tied_runs(owner[order], time[order])
    order[tied] = np.sort((run << bits) | order[tied]) & ((1 << bits) - 1)
    return order
