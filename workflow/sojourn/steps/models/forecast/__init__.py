"""The events, cost and spares to expect over a horizon, and how such forecasts would have fared in the past."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import Field

from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section
from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.confidence import current_level
from sojourn.stats.forecasting.backtest import Score, Trial, backtest, typical_errors
from sojourn.stats.forecasting.colours_and_costs import Spending, colour_counts
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import UNKNOWN
from sojourn.steps.given import Given
from sojourn.steps.models import distributions
from sojourn.steps.models.forecast.cautions import cautions, model_name
from sojourn.steps.models.forecast.inputs import ForecastInputs, shown_by
from sojourn.steps.models.forecast.plots import chart
from sojourn.steps.models.forecast.spares import FROM_AGES, part_cautions, part_estimates
from sojourn.steps.models.forecast.survivors import of_survivors
from sojourn.steps.models.weibull import given_shape
from sojourn.steps.products import Estimate, Listing, Product, Record
from sojourn.steps.step import Route, Step

METHOD = "forecast"
#: Every unit is in the listing. Up to this many have estimates too, and of a larger fleet the leading few.
_MOST_UNITS, _LEADING = 2000, 50

Sizes = dict[str, Sequence[Interval | float]]


class Options(Section):
    horizon: float | None = Field(
        default=None,
        gt=0,
        le=1e15,
        description="How far ahead, in `time_unit`. By default a year, or a round share of the time watched.",
    )
    service_level: float = Field(
        default=0.95, ge=0.5, le=0.9999, description="The chance that the spares last out the horizon."
    )
    lead_time: float | None = Field(
        default=None, gt=0, le=1e15, description="How long a part takes to arrive. It gives each part's reorder point."
    )


def overall(given: Given) -> Iterator[Product]:
    return _of_log(given) if given.stratum.histories else of_survivors(given)


def _of_log(given: Given) -> Iterator[Product]:
    inputs = ForecastInputs.of(given)
    events, service, level = inputs.events, inputs.service, given.options.service_level
    whole: Sizes = {
        "expected_events": events.fleet.intervals(),
        "spares": events.fleet.quantile(level).tolist(),
        "service_level": [level],
        "units_in_service": [int(service.active.sum())],
    }
    each: Sizes = {"expected_events": events.units.intervals()}
    with suppress(NoEstimate):
        failures = inputs.failures
        whole["expected_failures"], each["expected_failures"] = failures.fleet.intervals(), failures.units.intervals()
        whole["spares"] = failures.fleet.quantile(level).tolist()
    if isinstance(inputs.money, Spending):
        whole["expected_cost"], each["expected_cost"] = inputs.money.fleet.intervals(), inputs.money.units.intervals()
    for name, amounts in _recent(inputs).items():
        of_unit = group_sums(service.histories.unit, amounts, len(service.active))
        whole[name], each[name] = [float(of_unit.sum())], of_unit.tolist()

    estimates = _estimates(inputs, whole, 0)
    for unit in _leading(inputs) if len(service.active) > 1 else ():
        estimates += _estimates(inputs, each, unit, unit=given.stratum.units[unit])
    n = len(events.panel.unit)
    yield Record(method=METHOD, n=n, note=model_name(inputs), estimates=estimates, cautions=cautions(inputs))
    yield _units(inputs, each)
    yield Listing(
        name="forecast_period",
        caption="What the forecast covers.",
        columns=["from", "to", "horizon"],
        rows=[[*(inputs.dates(service.now, inputs.horizon) if service.together else (None, None)), inputs.horizon]],
    )

    trials: list[Trial] = []
    try:
        trials = backtest(service, inputs.horizon, inputs.cost if isinstance(inputs.money, Spending) else None)
        yield from _backtest(inputs, trials)
    except NoEstimate as reason:
        yield Record(method="backtest", status="not_estimable", reason=str(reason))
    if given.drawn:
        yield chart(inputs, events.fleet.intervals()[0], trials)


def by_colour(given: Given) -> Iterator[Product]:
    if not given.stratum.histories:
        return
    inputs, colours, rows = ForecastInputs.of(given), given.colouring, given.stratum.rows
    kept, drifts = inputs.service.kept, shown_by(given, "colour_stationarity")
    # The unknown colour comes last. Its rows have a cost even where each shares its stop with a known colour.
    unknown = bool(np.any((colours.code if rows.cost is None else colours.of_rows) == UNKNOWN))
    labels = [*colours.labels, *([colours.label(UNKNOWN)] if unknown else [])]
    colour = np.where(colours.code == UNKNOWN, len(colours.labels), colours.code)[kept]
    counts = colour_counts(inputs.events, colour, len(labels), drifts)
    sizes: Sizes = {"expected_events": counts.intervals()}
    with suppress(NoEstimate):
        failures = counts
        if given.stratum.planned.any():
            code = given.of_failures().colouring.code[kept[~given.stratum.planned]]
            code = np.where(code == UNKNOWN, len(colours.labels), code)
            failures = colour_counts(inputs.failures, code, max(len(labels), int(code.max()) + 1), drifts)
        sizes |= {
            "expected_failures": failures.intervals(),
            "spares": failures.quantile(given.options.service_level).tolist(),
        }
    if inputs.recent is not None:
        sizes["recent_events"] = group_sums(colour, inputs.recent, len(labels)).tolist()
    if isinstance(inputs.money, Spending) and inputs.row_cost is not None:
        own = kept[rows.event] & ~np.isnan(inputs.row_cost)
        event, cost = (np.cumsum(kept) - 1)[rows.event[own]], inputs.row_cost[own]
        of_rows = np.where(colours.of_rows == UNKNOWN, len(colours.labels), colours.of_rows)
        costs = inputs.money.colours(counts, event, of_rows[own], cost, drifts).intervals()
        # Nothing shows what a colour would cost if it has cost nothing so far.
        sizes["expected_cost"] = [size if size.value else 0.0 for size in costs]
        if inputs.recent_cost is not None:
            sizes["recent_cost"] = group_sums(of_rows, inputs.recent_cost, len(labels)).tolist()
    estimates = [e for place, label in enumerate(labels) for e in _estimates(inputs, sizes, place, colour=label)]
    doubts = []
    if colours.parts:
        of_parts, doubts = list(part_estimates(inputs)), list(part_cautions(inputs))
        parts = {estimate.colour for estimate in of_parts}
        estimates = [e for e in estimates if e.name not in FROM_AGES or e.colour not in parts] + of_parts
    n = len(inputs.events.panel.unit)
    yield Record(method=METHOD, n=n, note=model_name(inputs), estimates=estimates, cautions=doubts)


def _recent(inputs: ForecastInputs) -> dict[str, Floats]:
    """What each event adds to the figures for the recent past."""
    amounts = {} if inputs.recent is None else {"recent_events": inputs.recent.astype(float)}
    stratum, kept = inputs.given.stratum, inputs.service.kept
    if inputs.recent is not None and stratum.planned.any():
        amounts["recent_failures"] = (inputs.recent & ~stratum.planned[kept]).astype(float)
    if (earlier := inputs.year_before) is not None:
        amounts["events_a_year_before"] = earlier.astype(float)
    if inputs.recent_cost is not None:
        amounts["recent_cost"] = group_sums(stratum.rows.event, inputs.recent_cost, stratum.size)[kept]
    return amounts


def _estimates(inputs: ForecastInputs, sizes: Sizes, place: int, **labels: Any) -> list[Estimate]:
    return [Estimate.of(name, each[place], at=inputs.horizon, **labels) for name, each in sizes.items()]


def _leading(inputs: ForecastInputs) -> list[int]:
    """The units that get estimates of their own: all in service, or in a large fleet the busiest and costliest."""
    units = np.flatnonzero(inputs.service.active)
    if len(units) <= _MOST_UNITS:
        return list(units.tolist())
    means = [inputs.events.units.mean, *([inputs.money.units.mean] if isinstance(inputs.money, Spending) else [])]
    return sorted({unit for mean in means for unit in np.argsort(-mean, kind="stable")[:_LEADING].tolist()})


def _units(inputs: ForecastInputs, each: Sizes) -> Listing:
    service, blank = inputs.service, [None] * len(inputs.service.active)
    columns: dict[str, list[Any]] = {}
    for what in ("events", "cost"):
        sizes = each.get(f"expected_{what}", blank)
        for name, part in ((f"expected_{what}", "value"), (f"{what}_lower", "lower"), (f"{what}_upper", "upper")):
            columns[name] = [getattr(size, part, None) for size in sizes]
        columns[f"recent_{what}"] = list(each.get(f"recent_{what}", blank))
    ends = service.histories.end.tolist()
    dates = {end: inputs.date(end) for end in set(ends)}
    statuses = np.select([service.active, service.silent], ["in service", "silent"], "observation ended").tolist()
    named = zip(inputs.given.stratum.units, statuses, ends, service.active.tolist(), strict=True)
    return Listing(
        name="forecast_units",
        caption=f"Each unit's forecast, with {current_level().called('prediction limits')}.",
        columns=["unit", "status", "watched_to", *columns],
        rows=[
            [name, status, dates[end], *(figures if active else [None] * len(figures))]
            for (name, status, end, active), figures in zip(named, zip(*columns.values(), strict=True), strict=True)
        ],
    )


def _backtest(inputs: ForecastInputs, trials: list[Trial]) -> Iterator[Product]:
    figures: dict[str, float] = {}
    for prefix, scores in (("", [t.events for t in trials]), ("cost_", [t.cost for t in trials if t.cost])):
        if scores:
            figures |= {f"{prefix}cut_offs": len(scores), f"{prefix}covered": sum(score.covered for score in scores)}
        if errors := typical_errors(scores):
            figures |= {f"{prefix}typical_error": errors[0], f"{prefix}constant_rate_error": errors[1]}
    estimates = [Estimate.of(name, value, at=trials[0].horizon) for name, value in figures.items()]
    yield Record(method="backtest", n=round(sum(trial.events.actual for trial in trials)), estimates=estimates)

    def cells(score: Score | None) -> list[float | None]:
        if score is None:
            return [None] * 5
        return [score.predicted.value, score.predicted.lower, score.predicted.upper, score.actual, score.constant]

    parts = ("forecast", "lower", "upper", "actual", "constant_rate")
    yield Listing(
        name="forecast_backtest",
        caption="Forecasts made from the data before each cut-off, against what then happened.",
        columns=["from", "to", "units", *(f"{what}_{part}" for what in ("events", "cost") for part in parts)],
        rows=[[*inputs.dates(t.cut_off, t.horizon), t.units, *cells(t.events), *cells(t.cost)] for t in trials],
    )


def _borrows(analysis: Analysis) -> dict[str, Any]:
    if analysis.dataset.kind == "lifetimes":
        families = distributions.Options.model_validate(analysis.options_of("distributions")).families
        return {"shape": given_shape(analysis), "families": list(families)}
    return {
        "chains_may_stop": analysis.on_rejection == "stop" and bool(analysis.colourings),
        "parted": bool(analysis.parted),
    }


STEP = Step(
    "forecast",
    "Forecast",
    "model",
    95,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    options=Options,
    usual=lambda dataset: dataset.kind == "events",
    route=lambda given: Route(("every log of events is forecast",) if given.stratum.histories else ()),
    allows_for_shocks=True,
    borrows=_borrows,
    takes_intervals=True,
    takes_counts=True,
    scale="both",
    parts="uses",
    bounds=("covered", "cost_covered"),
    estimates=(
        *("expected_events", "expected_failures", "expected_cost", "spares", "service_level", "units_in_service"),
        *(
            "recent_events",
            "recent_failures",
            "events_a_year_before",
            "recent_cost",
            "expected_changes",
            "reorder_point",
        ),
        *("cut_offs", "covered", "typical_error", "constant_rate_error"),
        *("cost_cut_offs", "cost_covered", "cost_typical_error", "cost_constant_rate_error"),
    ),
)
