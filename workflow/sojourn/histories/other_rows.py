"""The rows that are not among a log's events, but still renew its parts. Times are on the log's own scale."""

import numpy as np

from sojourn.histories.clock import merging_reach
from sojourn.histories.log_rows import Entries
from sojourn.histories.observation import Observed
from sojourn.histories.planned import planned_rows
from sojourn.histories.stratum import Clock, OtherRows
from sojourn.histories.windows import Windows
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import AUTO
from sojourn.stats.arrays import Flags, Floats

#: Early strays are an opening balance if this share of the units has one. A few are more likely mistyped years.
_MANY_UNITS = 0.5


def opening_balance(analysis: Analysis, entries: Entries, time: Floats, event: Flags, seen: Observed) -> Flags:
    """Flags the entries from before the log was kept that only say when each part was last renewed."""
    early = event & seen.strays[entries.row] & (time < seen.windows.start[entries.history]) & bool(analysis.parted)
    if not early.any():
        return early
    some, every = (len(np.unique(entries.unit[entries.history[each]])) for each in (early, event))
    return early & (some >= max(_MANY_UNITS * every, 2))


def other_rows(
    table: Table,
    analysis: Analysis,
    entries: Entries,
    time: Floats,
    unused: Flags,
    filtered: Flags,
    failed: Flags,
    windows: Windows,
    seen: Observed,
    clock: Clock,
) -> OtherRows:
    """Of the `unused` entries, those from the unit's origin, if that is known, up to the end of its window.

    `filtered` flags the entries within a window that `where` left out, and `failed` the failures.
    """
    born = np.where(seen.aged, seen.windows.origin, -np.inf)
    kept = unused & (time <= windows.end[entries.history]) & (time >= born[entries.history])
    row, history = entries.row[kept], entries.history[kept]
    known = planned_rows(table, analysis, np.bincount(row, minlength=len(table)) > 0) if len(row) else None
    # Within the window these are the rows of outages, in which nothing can fail.
    planned = (time[kept] >= windows.start[history]) | (False if known is None else known[row])
    reach = merging_reach(analysis.dataset, clock)
    # A watch that only begins with the log's first failure began some time after the parts were new.
    first_failure = time[failed].min(initial=np.inf)
    guessed = (seen.windows.start == first_failure) & clock.dated & analysis.dataset.observation.says("start", AUTO)
    new_at = np.where(seen.windows.new_at_start & ~guessed, seen.windows.start, np.nan)
    return OtherRows(row, history, time[kept], planned, new_at, reach, entries.row[filtered], entries.history[filtered])
