"""Constant event rates: the fleet's where it is a Poisson process, and each unit's where the units differ."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Flags
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval
from sojourn.stats.recurrent.rates import FEWEST_EVENTS_FOR_SCATTER, batched_rates, exact_rate
from sojourn.steps.charts import Chart, forest
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record
from sojourn.steps.routes import RENEWAL, UNITS_DIFFER, obstacle, stands
from sojourn.steps.step import Route, Step
from sojourn.steps.support.recurrent_models import events_by_colour, mean_gap, watched_groups
from sojourn.wording.numbers import singular

_MOST_ROWS = 20


def _obstacle(given: Given) -> str | None:
    """Why the stratum as a whole has no one constant rate."""
    return UNITS_DIFFER if given.units_differ else obstacle(given, "stationarity", "renewal", "poisson")


def route(given: Given) -> Route:
    if given.units_differ:
        return Route((UNITS_DIFFER,))
    if reason := _obstacle(given):
        return Route((), f"{reason}, so exact Poisson intervals would mislead")
    return Route((stands(given, "poisson", "Poisson"),))


def run(given: Given) -> Iterator[Product]:
    records = list(_records(given))
    yield from records
    if given.colours:
        rates = {str(e.colour): e for e in records[0].estimates if e.name == "rate" and not (e.unit or e.group)}
    else:
        rates = {e.unit or e.group or "all": e for record in records for e in record.estimates if e.name == "rate"}
    if given.drawn and len(rates) > (0 if given.colours else 1):
        yield _chart(given, rates)


def _records(given: Given) -> Iterator[Record]:
    n, reason, drift = int(given.histories.counted.sum()), _obstacle(given), []
    if given.rejected("stationarity") or (given.colours and given.rejected("colour_stationarity")):
        text = "The rates change over time, so these are averages over the window and not today's."
        drift.append(Caution("changing_rate", text))
    if given.requested or not reason:
        estimates = [
            estimate
            for group, part in watched_groups(given)
            for colour, chosen in events_by_colour(given, part)
            for estimate in _estimates(_exact(part.histories, chosen), group | colour)
        ]
        cautions = [Caution("poor_fit", f"These intervals assume one Poisson process, but {reason}.")] if reason else []
        yield Record(method="exact", n=n, estimates=estimates, cautions=cautions + drift)
    if given.units_differ:
        estimates = [
            estimate
            for colour, chosen in events_by_colour(given, given)
            for unit, rate in batched_rates(given.histories, chosen).items()
            for estimate in _estimates(rate, {"unit": given.stratum.units[unit], **colour})
        ]
        cautions = [*drift]
        if np.any(given.histories.counts < FEWEST_EVENTS_FOR_SCATTER) or given.colours:
            text = f"A rate that rests on fewer than {FEWEST_EVENTS_FOR_SCATTER} events has a Poisson interval."
            cautions.append(Caution("few_data", text))
        yield Record(method="per_unit", n=n, estimates=estimates, cautions=cautions)


def _exact(histories: Histories, chosen: Flags | None) -> Interval:
    events = np.sum(histories.counted if chosen is None else histories.counted & chosen)
    closed = chosen is None and bool(histories.failure_truncated[histories.exposure > 0].all())
    return exact_rate(float(events), float(histories.exposure.sum()), closed=closed)


def _estimates(rate: Interval, labels: dict[str, str]) -> list[Estimate]:
    return Estimate.each({"rate": rate, "mean_gap": mean_gap(rate)}, **labels)


def _chart(given: Given, rates: dict[str, Estimate]) -> Chart:
    highest = sorted(rates, key=lambda name: -(rates[name].value or 0))[:_MOST_ROWS]
    sizes = {name: Interval(rates[name].value or 0, None, rates[name].lower, rates[name].upper) for name in highest}
    unit = singular(given.stratum.clock.unit)
    caption = f"Event rates with {current_level().called('intervals')}." + (
        " The highest are shown." if len(rates) > _MOST_ROWS else ""
    )
    return Chart(caption=caption, panels=[forest(sizes, f"Events per {unit} of operation", 0)])


STEP = Step(
    "rates",
    "Constant rates",
    "model",
    20,
    "exact",
    run,
    run,
    route=route,
    assumes=(*RENEWAL, "poisson"),
    takes_counts=True,
    estimates=("rate", "mean_gap"),
)
