"""The span in which a dated log was kept, from all of its rows. Times here are seconds since 1970."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sojourn.errors import InputError
from sojourn.histories.impossible_dates import end_of_today, placeholders
from sojourn.histories.labels import joint_codes
from sojourn.histories.selection import rows_meeting
from sojourn.histories.tallies import Tally
from sojourn.sources.dates import DAY
from sojourn.sources.headers import fold
from sojourn.sources.table import Table, Unreadable
from sojourn.sources.times import Times, read_times
from sojourn.spec.conditions import columns_in
from sojourn.spec.dataset import AUTO, SECONDS, Dataset
from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.log_keeping.gaps import surprise
from sojourn.stats.log_keeping.late_entries import unsettled_days
from sojourn.stats.log_keeping.span import PACE_EVENTS, TOO_SILENT, first_kept, is_a_period, last_in_use, lull
from sojourn.stats.stoppages import Stoppages

YEAR = SECONDS["years"]
#: Last rows are strays, and not stragglers, after a silence of this long or of this share of the log.
_FAR, _FAR_SHARE = 2 * YEAR, 0.25


@dataclass(frozen=True)
class LogSpan:
    """When the log was kept, and what is known of its end."""

    #: For each row of the table, the time at which it shows that the log was being kept, or NaN.
    kept_at: Floats
    first: float
    last: float
    #: Rows outside these times are strays.
    earliest: float = -np.inf
    latest: float = np.inf
    #: As in `Watch`.
    complete_until: float | None = None
    stops: bool = False

    @property
    def lull(self) -> float:
        return lull(self.last - self.first, YEAR)


def signs_of_life(table: Table, dataset: Dataset, times: Times, chosen: Flags, others: Flags, until: float) -> Floats:
    """Each row's time, if it shows that the log was being kept, and otherwise NaN.

    Besides the `chosen` rows, any of the `others` that `where` left out will do, unless `where` picks a period.
    Rows after `until` are passed over.
    """
    time = np.where(chosen, times.value, np.nan)
    if not (dataset.where and others.any()):
        return time
    columns, more = dataset.columns, np.full(len(table), np.nan)
    # These rows are not analysed, so a date that cannot be read in one of them is no fault.
    with suppress(InputError):
        try:
            more = read_times(table, columns.time, others, times, time_of_day=columns.time_of_day).value
        except Unreadable as error:
            more = read_times(table, columns.time, others & ~error.rows, times, time_of_day=columns.time_of_day).value
    more[placeholders(more) | (more > min(until, end_of_today()))] = np.nan
    time = np.where(chosen, time, more)
    for name in dict.fromkeys(name for _, name in columns_in(dataset.where, ())):
        known = ~np.isnan(time)
        try:
            passing = rows_meeting(table, dataset.where, ("dataset", "where"), known, name.__eq__)
        except InputError:
            return np.where(chosen, time, np.nan)
        if fold(name) == fold(columns.time) or is_a_period(time[known], passing[known]):
            time[~passing] = np.nan
    return time


def log_span(
    table: Table, dataset: Dataset, kept_at: Floats, outages: Stoppages, tally: Tally | None, end: float, as_of: float
) -> LogSpan:
    """Find the span of the rows that `kept_at` dates. `end` is the spec's date for it, and like `as_of` may be inf."""
    observation, rows = dataset.observation, np.flatnonzero(kept_at <= end)
    if not len(rows):
        return LogSpan(kept_at, np.nan, np.nan)
    time = kept_at[rows]
    if tally:
        last = float(tally.ends(time.max(keepdims=True))[0])
        return LogSpan(kept_at, float(tally.begins(time.min(keepdims=True))[0]), min(last, as_of))

    def explained(begin: float, finish: float) -> bool:
        """Whether an outage covers much of this silence."""
        return bool(np.any(np.minimum(outages.end, finish) - np.maximum(outages.begin, begin) > (finish - begin) / 2))

    earliest, latest, distinct = -np.inf, np.inf, np.unique(time)
    if observation.says("start", AUTO) and not observation.new:
        unit = joint_codes(table, dataset.columns.unit, whole=True).code[rows] + 1 if dataset.columns.unit else 0 * rows
        if (first := first_kept(time, unit, YEAR)) > distinct[0] and not explained(distinct[0], first):
            earliest, distinct = first, distinct[distinct >= first]
    stop, silence = last_in_use(distinct, YEAR)
    if not observation.says("end", AUTO, "last_event") or explained(stop, stop + silence):
        stop, silence = float(distinct[-1]), 0.0
    elif silence >= min(_FAR, _FAR_SHARE * (stop - distinct[0])) > 0 and observation.says("end", AUTO):
        latest, silence = stop, 0.0
    kept_at = np.where((kept_at < earliest) | (kept_at > latest), np.nan, kept_at)
    first, last = float(distinct[0]), next(each for each in (min(end, as_of), stop) if each < np.inf)

    distinct = distinct[distinct <= stop][-PACE_EVENTS - 1 :]
    if silence and as_of == np.inf:
        return LogSpan(kept_at, first, last, earliest, latest, stop, stops=True)
    stale = last - stop > lull(stop - first, YEAR) and end == np.inf
    if stale and surprise(len(distinct) - 1, stop - distinct[0], last - stop) > TOO_SILENT:
        return LogSpan(kept_at, first, last, earliest, latest, stop)
    unsettled = DAY * unsettled_days((last - kept_at[kept_at <= last]) / DAY)
    complete_until = last - unsettled if unsettled and not explained(last - unsettled / 3, last) else None
    return LogSpan(kept_at, first, last, earliest, latest, complete_until)
