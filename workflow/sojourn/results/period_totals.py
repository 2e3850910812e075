"""A log's totals between given times, over all its strata. Page one's key figures and its chart are made of them."""

from collections.abc import Sequence

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.descriptive.availability import on_duty
from sojourn.stats.histories import Histories
from sojourn.stats.rate_changes.periods import time_watched
from sojourn.steps.descriptions.overview.averages import Averages
from sojourn.steps.descriptions.overview.cost_and_downtime import amount_columns


def period_totals(strata: Sequence[Stratum], edges: Floats, *, amounts: bool = True) -> dict[str, Floats]:
    """By name, a total for each period from one of `edges` up to and including the next.

    Parameters
    ----------
    strata : of a log of events.
    edges : increasing, as `Clock.days_since_1970` gives times.
    amounts : whether to total cost and downtime too, where the log has them.

    Returns
    -------
    `events`, `failures`, those of them that are `counted` towards a rate, and the `exposure`. With `amounts` there
    may also be the `cost`; the number of `repairs` of failures and their `repair_time`; and the time `lost` to any
    stop, out of the time `on_duty`.
    """
    totals: dict[str, Floats] = {}
    for stratum in strata:
        for name, values in _of_one(stratum, edges, amounts).items():
            totals[name] = totals.get(name, 0) + values
    return totals


def _of_one(stratum: Stratum, edges: Floats, amounts: bool) -> dict[str, Floats]:
    clock, histories, failed = stratum.clock, stratum.histories, stratum.failures
    assert histories and failed.histories
    edges = edges if clock.epoch is None else (edges * 86_400 - clock.epoch) / clock.seconds
    slack = 1e-3 / clock.seconds if clock.dated else 1e-12 * float(np.abs(edges).max())

    def summed(time: Floats, size: Floats | None = None) -> Floats:
        return group_sums(np.searchsorted(edges + slack, time), size, len(edges) + 1)[1:-1]

    failures = failed.histories.time
    totals = {
        "events": summed(histories.time),
        "failures": summed(failures),
        "counted": summed(failures[failed.histories.counted]),
        "exposure": _watched(histories, edges),
    }
    charges = amount_columns(stratum) if amounts else {}
    if (cost := charges.get("cost")) and cost.known.any():
        spent = cost.amounts()
        totals["cost"] = summed(histories.time[spent.event], spent.size)
    if (every := Averages(stratum, histories, charges)).downtime:
        totals["lost"] = np.diff([every.lost_by(edge) for edge in edges])
        totals["on_duty"] = _watched(on_duty(histories), edges)
        unplanned = every if failed is stratum else Averages(failed, failed.histories, amount_columns(failed))
        if unplanned.downtime:
            times = failures[unplanned.repairs.event]
            totals |= {"repairs": summed(times), "repair_time": summed(times, unplanned.repairs.size)}
    return totals


def _watched(histories: Histories, edges: Floats) -> Floats:
    """`time_watched` needs its periods to cover every window, so one is added at either end."""
    first, last = min(histories.start.min(), edges[0]) - 1, max(histories.end.max(), edges[-1]) + 1
    return time_watched(histories, np.r_[first, edges, last], np.ones(histories.n_units))[0][1:-1]
