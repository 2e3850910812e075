"""The overview's figures for failures apart from planned work, and for the units, groups and colours that lead."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Ints, group_sums
from sojourn.stats.descriptive.batch_means import Amounts, WindowBatches, amount_rates
from sojourn.stats.inference import Interval
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.steps.products import Estimate, Record, above_zero
from sojourn.steps.support.leaders import Leading
from sojourn.steps.support.recurrent_models import mean_gap

LEADERS = "leaders"
ESTIMATES = (
    *("failures", "mtbf", "mttr", "planned_share", "planned_cost_share", "fleet_rate", "unseen_units"),
    *("cost_ratio", "rate_p_value", "cost_p_value", "compared"),
)


def of_failures(stratum: Stratum, units: Ints, windows: WindowBatches) -> Iterator[Estimate]:
    """For the stratum, and then for each of `units`. `windows` are those of all its events."""
    failures, watch = stratum.failures, stratum.watch
    assert failures.histories
    counts = group_sums(failures.histories.unit, None, len(stratum.units))
    labels: list[dict[str, Any]] = [{}, *({"unit": stratum.units[unit]} for unit in units)]
    yield from (
        Estimate.of("failures", n, **own) for n, own in zip((counts.sum(), *counts[units]), labels, strict=True)
    )
    if stratum.rows.planned is not None and stratum.size:
        yield Estimate.of("planned_share", float(stratum.planned.mean()))
        if stratum.rows.cost is not None and (total := np.nansum(stratum.rows.cost)) > 0:
            yield Estimate.of("planned_cost_share", np.nansum(stratum.rows.cost[stratum.rows.planned]) / total)

    # Stragglers after a log has stopped are failures like any other. Weeks that are still filling up would flatter.
    histories = (failures if watch.stops else failures.settled).histories
    assert histories
    windows = windows if histories is windows.histories else WindowBatches(histories)
    rates = amount_rates(windows, Amounts.of(np.ones(len(histories.time))), units)
    watched = [histories.exposure.sum(), *histories.exposure[units]]
    if not (unseen := _unseen(stratum)):
        for rate, time, own in zip(rates, watched, labels, strict=True):
            if rate and (gap := mean_gap(rate if rate.value else exact_rate(0, time))):
                yield Estimate.of("mtbf", gap, **own)
        return
    yield Estimate.of("unseen_units", unseen)
    if rate := rates[0]:
        serving = float(watched[0] / (histories.end.max() - histories.start.min()))
        lower, upper = (None if limit is None else limit * serving for limit in (rate.lower, rate.upper))
        yield Estimate.of("fleet_rate", Interval(rate.value * serving, None, lower, upper))


def _unseen(stratum: Stratum) -> Interval | None:
    """The units that are missing from the log, with limits at the spec's level."""
    unseen = stratum.watch.unseen_units
    return unseen and Interval.from_log(np.log(unseen.value), (unseen.se or 0) / unseen.value)


def allowing_for_unseen(found: dict[str, list[Interval | None]], stratum: Stratum, n: int) -> None:
    """Where units are missing from the log, withhold the first `n` mean times, and stretch those rates downwards."""
    if not (unseen := _unseen(stratum)):
        return
    seen = len(stratum.units) / (len(stratum.units) + (unseen.upper or unseen.value))
    found["mean_time_between_events"][:n] = [None] * n
    for sizes in (found[name] for name in ("rate", "cost_rate") if name in found):
        sizes[:n] = [size and replace(size, lower=size.lower and size.lower * seen) for size in sizes[:n]]


def leaders_record(found: Iterable[Leading], n: int) -> Iterator[Record]:
    """The part that stands out most among each kind, if anything was compared. The p-values allow for their number."""
    estimates = []
    for among, measure, name, leader in found:
        sizes: dict[str, Interval | float] = {f"{measure}_ratio": leader.ratio}
        sizes[f"{measure}_p_value"] = above_zero(leader.p_value)
        estimates += Estimate.each(
            sizes | ({"compared": leader.compared} if measure == "rate" else {}), **{among: name}
        )
    if estimates:
        yield Record(method=LEADERS, n=n, estimates=estimates)
