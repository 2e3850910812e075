"""The name of a forecast's model, and what its reader must be told."""

from collections.abc import Iterator

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.forecasting.colours_and_costs import Spending
from sojourn.steps.models.forecast.inputs import ForecastInputs
from sojourn.steps.products import Caution, Note
from sojourn.wording.numbers import counted, share

_MOST_NAMED = 5
#: A horizon beyond this share of the time watched gets a caution.
_FAR = 0.5 + 2e-3


def model_name(inputs: ForecastInputs) -> Note:
    events = inputs.events
    over = "with age" if inputs.given.stratum.watch.ages_known else "over time"
    change = {1: f"rises {over}", -1: f"falls {over}", 0: ""}[events.direction]
    # Among units of different ages, the level of the last periods is that of the oldest and not of the latest.
    recent = events.wanders and inputs.service.together
    if events.wanders and not recent:
        change = change or f"varies {over}"
    rate = "rate" if change or events.wanders else "steady rate"
    if len(inputs.service.active) == 1:
        name = f"a {rate} that {change}" if change else f"a {rate}"
    else:
        name = f"a {rate} for each unit" if events.own_rates else f"one {rate} for all units"
        name += f", which {change}" if change else ""
    name += ", for each unit's use at its recent pace" * bool(inputs.service.histories.meter)
    name += ", weighted to the recent past" * recent + ", times the pattern of the seasons" * bool(events.panel.season)
    if events.panel.since > -np.inf:
        name += f", fitted to the time after a step at {inputs.date(events.panel.since)}"
    return Note("model", name)


def cautions(inputs: ForecastInputs) -> list[Caution]:
    return [*_about_units(inputs), *_about_horizon(inputs), *_about_costs(inputs)]


def _named(inputs: ForecastInputs, chosen: Flags, word: str, time: Floats) -> str:
    units, names = np.flatnonzero(chosen), inputs.given.stratum.units
    units = units[np.argsort(-time[units], kind="stable")]
    told = ", ".join(f"{names[unit]} ({word} {inputs.date(time[unit])})" for unit in units[:_MOST_NAMED])
    return told + (f" and {len(units) - _MOST_NAMED:,} more" if len(units) > _MOST_NAMED else "")


def _about_units(inputs: ForecastInputs) -> Iterator[Caution]:
    service, whole = inputs.service, inputs.given.histories
    histories = service.histories
    if strays := int(np.sum(~service.kept)):
        yield Caution(
            "log_stops",
            f"The log all but stops on {inputs.date(service.now)}, so the forecast starts there. The next "
            f"{inputs.length(whole.end.max() - service.now)} hold only {counted(strays, 'event')}. If that is because "
            "the fleet was stood down, and not because the records are incomplete, the forecast does not apply.",
        )
    if service.complete_until < service.now:
        text = (
            f"The log looks incomplete after {inputs.date(service.complete_until)}, so those weeks are not fitted to."
        )
        yield Caution("incomplete_end", text)
    if service.silent.any():
        yield Caution(
            "units_left_out",
            "Left out as no longer in service, after a silence far longer than the usual gaps: "
            f"{_named(inputs, service.silent, 'last event', histories.end)}.",
        )
    if (ended := ~service.active & ~service.silent).any():
        text = f"Left out because observation ended early: {_named(inputs, ended, 'on', histories.end)}."
        yield Caution("units_left_out", text)
    if service.quiet.any():
        last = histories.time[np.searchsorted(histories.unit, np.arange(histories.n_units), side="right") - 1]
        text = f"Counted as in service, though unusually quiet of late: {_named(inputs, service.quiet, 'since', last)}."
        yield Caution("method", text)
    if not service.together:
        yield Caution(
            "undated",
            "The times are numbers, so nothing shows which units have been retired. Every unit is counted, "
            "and runs on from its own last age.",
        )
    if service.stops_at_events:
        yield Caution(
            "short_histories",
            "The histories are short and end at an event. If the units ran on after that without one, "
            "the forecast is too high: set dataset.observation.end.",
        )
    if len(histories.outages):
        units = np.flatnonzero(service.active)
        start, end = histories.start[units], histories.end[units]
        stood = np.sum(histories.outages.elapsed(units, end) - histories.outages.elapsed(units, start))
        if stood > 0.02 * np.sum(end - start):
            yield Caution(
                "method",
                f"Outages took {share(stood / np.sum(end - start))} of the past. The forecast allows only for "
                "those that are already listed for the time ahead.",
            )


def _about_horizon(inputs: ForecastInputs) -> Iterator[Caution]:
    if inputs.given.options.lead_time and not inputs.given.borrowed.get("parted"):
        yield Caution("no_estimate", 'There is no reorder point, since that is for parts: set "parts" on a colouring.')
    if inputs.horizon > _FAR * (span := inputs.service.span):
        yield Caution(
            "extrapolation",
            f"The horizon of {inputs.length(inputs.horizon)} reaches far beyond what the {inputs.length(span)} "
            "watched can vouch for. The forecast carries the past pattern on, and its range may be too narrow.",
        )


def _about_costs(inputs: ForecastInputs) -> Iterator[Caution]:
    money, cost = inputs.money, inputs.given.stratum.rows.cost
    if isinstance(money, str):
        yield Caution("no_estimate", f"There is no forecast of cost: {money}.")
    if not isinstance(money, Spending) or cost is None:
        return
    if blank := int(np.isnan(cost).sum()):
        yield Caution(
            "imputed_cost",
            f"No cost is given for {counted(blank, 'row')} of {len(cost):,}. Such work is taken to cost what the "
            "rest does in the forecast. The recent cost beside it is only what was recorded.",
        )
    known = money.cost[money.chosen]
    if len(known) >= 20 and (largest := known.max() / known.sum()) > 0.25:
        text = f"One event makes up {share(min(largest, 1))} of the cost so far, so the forecast of cost is rough."
        yield Caution("large_amounts", text)
