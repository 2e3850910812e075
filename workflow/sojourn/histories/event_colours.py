"""Give each event or life the colours that its rows name."""

import numpy as np

from sojourn.histories.ordering import tied_runs
from sojourn.histories.stratum import Colours, Stratum, first_listed
from sojourn.stats.arrays import Ints, run_starts


def event_colours(stratum: Stratum, labels: tuple[str, ...], named_by_rows: Ints, preventive: int | None) -> Colours:
    """`named_by_rows` has a bit for each colour that each entry of the stratum's `rows` names."""
    named = np.zeros(stratum.size, dtype=np.int64)
    np.bitwise_or.at(named, stratum.rows.event, named_by_rows)
    named = named[_tie_order(stratum, named)]
    return Colours(labels, first_listed(named), named, named_by_rows, preventive)


def _tie_order(stratum: Stratum, named: Ints) -> Ints:
    """An order for the colours of events or lives that are alike in all else, whatever the order of the rows."""
    if lives := stratum.lives:
        group = stratum.group if stratum.groups else np.zeros(len(lives), dtype=np.int64)
        tie = np.cumsum(run_starts(group, lives.time, lives.failed.astype(np.int64), lives.entry, lives.count))
        return np.lexsort((named, tie))
    assert stratum.histories
    order = np.arange(len(named))
    tied, run = tied_runs(stratum.histories.unit, stratum.histories.time)
    if len(tied):
        # Left sorted, simultaneous events would show a succession of colours that the log never had.
        shuffle = np.lexsort((np.random.default_rng(0).random(len(order))[tied], run))
        order[tied] = tied[np.lexsort((named[tied], run))[shuffle]]
    return order
