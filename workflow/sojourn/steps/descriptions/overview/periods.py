"""Events, exposure and amounts in each calendar period, or in each round span of age."""

from dataclasses import dataclass

import numpy as np

from sojourn.histories.stratum import Clock, Stratum
from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.histories import Histories
from sojourn.stats.rate_changes.periods import time_watched
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn
from sojourn.steps.descriptions.overview.shares import cells_of, per
from sojourn.steps.products import Listing

_DAY = 86_400
#: The finest kind of period is taken that gives no more periods than this. A sparse log gets fewer.
_MOST_PERIODS, _FEWEST_PERIODS, _EVENTS_A_PERIOD = 30, 12, 8
_MONTHS = {"month": 1, "quarter": 3, "year": 12, "5 years": 60, "50 years": 600}
#: A log shorter than this many days is cut into weeks, and one shorter than this into days.
_WEEKLY, _DAILY = 90, 21


@dataclass(frozen=True)
class Periods:
    """A table of events, exposure and amounts, with a row for each period."""

    #: "month", say. None for spans of age.
    name: str | None
    #: On the stratum's clock. There is one more than there are periods.
    edges: Floats
    columns: dict[str, Floats]
    #: In each period, the events that end their unit's window of observation.
    closing: Floats

    def listing(self, clock: Clock) -> Listing:
        if clock.dated:
            days = np.round(clock.days_since_1970(self.edges)).astype(np.int64).astype("datetime64[D]")
            first, last = days[:-1].astype(str).tolist(), (days[1:] - np.timedelta64(1, "D")).astype(str).tolist()
        else:
            first, last = self.edges[:-1].tolist(), self.edges[1:].tolist()
        cells = [cells_of(name, values) for name, values in self.columns.items()]
        return Listing(
            name="overview_periods",
            caption="Each period's events and exposure. Expected events are at each unit's own average rate.",
            columns=["from", "to", *self.columns],
            rows=list(map(list, zip(first, last, *cells, strict=True))),
        )


def periods_of(stratum: Stratum, histories: Histories, charges: dict[str, AmountColumn]) -> Periods:
    """Cut the log into periods. At an edge, a date belongs to the later period and an age to the earlier."""
    most = min(max(stratum.size // _EVENTS_A_PERIOD, _FEWEST_PERIODS), _MOST_PERIODS)
    first, last, clock = float(histories.start.min()), float(histories.end.max()), stratum.clock
    if clock.epoch is not None:
        # A window that ends at midnight does not reach into the next day, unless an event is dated then.
        final = max(last - 1e-3 / clock.seconds, histories.time.max(initial=first))
        days = np.floor(clock.days_since_1970(np.array([first, final])) + 1e-9).astype(np.int64)
        name, cuts = _calendar(int(days[0]), int(days[1]), most)
        edges, nudge = (cuts * _DAY - clock.epoch) / clock.seconds, 1e-4 / clock.seconds
    else:
        name, edges = None, _spans(first, last, histories.resolution, most)
        nudge = -1e-9 * (edges[1] - edges[0])
    n = len(edges) - 1
    period = np.searchsorted(edges[1:-1], histories.time + nudge)
    rates = np.nan_to_num(per(group_sums(histories.unit, histories.interior, histories.n_units), histories.exposure))
    bounds = _last_ticks(histories, edges) if clock.dated else edges
    exposure, expected = (time_watched(histories, bounds, each)[0] for each in (np.ones(histories.n_units), rates))
    # An event that closes a window was bound to fall there.
    closing = group_sums(period, histories.counted & ~histories.interior, n)
    columns = {
        "events": group_sums(period, None, n),
        "exposure": exposure,
        "rate": per(group_sums(period, histories.counted, n), exposure),
        "expected_events": expected + closing,
    }
    for measure, each in charges.items():
        columns[measure], columns[f"rows_without_{measure}"] = each.sums(period[stratum.rows.event], n)
    return Periods(name, edges, columns, closing)


def _calendar(first: int, last: int, most: int) -> tuple[str, Floats]:
    """The kind of period and its edges, for days since 1970."""
    if last - first < _DAILY:
        return "day", np.arange(first, last + 2.0)
    if last - first < _WEEKLY:
        # 5 January 1970 was a Monday.
        return "week", np.arange(first - (first - 4) % 7, last + 8.0, 7)
    low, high = (np.array([first, last]).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)).tolist()
    for name, step in _MONTHS.items():  # noqa: B007  (the last will do if none fits)
        if high // step - low // step < (most if step < 12 else _MOST_PERIODS):
            break
    months = np.arange(low // step, high // step + 2) * step
    return name, months.astype("datetime64[M]").astype("datetime64[D]").astype(float)


def _spans(first: float, last: float, tick: float, most: int) -> Floats:
    """The edges of at most `most` spans of age, of a round length that is a whole number of ticks if those matter."""
    least = max((last - first) / min(most, 20), tick) or 1.0
    power = 10 ** np.floor(np.log10(least))
    step = next(k * power for k in (1, 2, 5, 10) if k * power >= least * (1 - 1e-9))
    if tick and abs(step / tick - round(step / tick)) > 1e-6 and step < 50 * tick:
        step = np.ceil(least / tick - 1e-9) * tick
    low = int(np.floor(first / step + 1e-9))
    return np.array([float(f"{k * step:.12g}") for k in range(low, max(int(np.ceil(last / step - 1e-9)), low + 1) + 1)])


def _last_ticks(histories: Histories, edges: Floats) -> Floats:
    """Each edge moved back to the tick before it, so that a period is exposed for just the ticks that it holds."""
    if not (tick := histories.resolution) or not len(histories.time):
        return edges
    anchor = histories.time[len(histories.time) // 2]
    moved = anchor + (np.ceil((edges - anchor) / tick - 1e-6) - 1) * tick
    moved[-1] = max(moved[-1], histories.end.max())
    return moved
