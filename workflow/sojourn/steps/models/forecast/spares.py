"""Each part's failures, planned changes and spares, from the present ages of those in service."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sojourn.histories.parts import FAILURE, OVERHAUL, PLANNED, RUNNING, UNDATED
from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.inference import Interval
from sojourn.stats.parts.demand import Demand, InService, demand
from sojourn.steps.models.forecast.inputs import ForecastInputs
from sojourn.steps.products import Caution, Estimate
from sojourn.steps.support.part_fits import PartFit, part_fits
from sojourn.wording.sentences import some_names

#: For a part, these take the place of the figures that its colour's share of the fleet's forecast would give.
FROM_AGES = ("expected_failures", "spares")


def part_estimates(inputs: ForecastInputs) -> Iterator[Estimate]:
    options = inputs.given.options
    for each in part_fits(inputs.given):
        if not (ahead := demand_for(inputs, each, inputs.horizon)):
            continue
        sizes: dict[str, Interval | float] = {
            "expected_failures": ahead.failures.intervals()[0],
            "expected_changes": ahead.planned,
        }
        yield from Estimate.each(
            sizes | {"spares": ahead.stock(options.service_level)}, colour=each.name, at=inputs.horizon
        )
        if options.lead_time and (soon := demand_for(inputs, each, options.lead_time)):
            yield Estimate.of(
                "reorder_point", soon.stock(options.service_level), colour=each.name, at=options.lead_time
            )


def part_cautions(inputs: ForecastInputs) -> Iterator[Caution]:
    if names := some_names((each.name for each in part_fits(inputs.given) if each.obstacle), "“{}”"):
        text = f"The life of {names} is in doubt, so the forecast takes a steady rate and does not go by age."
        yield Caution("method", text)


def _weibull(each: PartFit) -> tuple[Floats, Floats]:
    """Its parameters and their covariance. A part with no sound fit gets a constant hazard."""
    if each.fit and not each.obstacle:
        return each.fit.parameters[0], each.fit.covariance
    part, histories = each.part, each.histories
    # Where the lives have changed, only the later half of the log speaks of today.
    since = (histories.start.min() + histories.end.max()) / 2 if each.obstacle == "trend" else -np.inf
    begin = np.clip(np.maximum(histories.start[part.unit], since), part.begin, part.end)
    used = float(np.sum(histories.age(part.unit, part.end) - histories.age(part.unit, begin)))
    failures = max(float(np.sum((part.ended == FAILURE) & (part.end > since) & part.watched)), 0.5)
    return np.array([np.log(used / failures), 0.0]), np.diag([1 / failures, 0.0])


def demand_for(inputs: ForecastInputs, each: PartFit, horizon: float) -> Demand | None:
    """Every step that asks draws alike, and so gets the forecast's own figures."""
    (seed, _, *rest), fitted = inputs.given.identity, fitted_now(inputs, each, horizon)
    rng = replace(inputs.given, identity=(seed, "forecast", *rest)).rng("demand", each.name)
    return demand(*fitted[1:], rng) if fitted else None


class Fitted(NamedTuple):
    """One part's places in service, its life and its planned changes. After `life`, they are as `demand` takes them."""

    #: For each place, the index of its present life in the `Part`.
    life: Ints
    parameters: Floats
    covariance: Floats
    places: InService
    age_limit: float
    unscheduled: tuple[int, float]


def fitted_now(inputs: ForecastInputs, each: PartFit, horizon: float) -> Fitted | None:
    """None if the part is in service nowhere."""
    part, histories, service, schedule = each.part, each.histories, inputs.service, each.schedule
    running = (part.ended == RUNNING) & service.active[part.unit]
    if not running.any() or not part.watched.any():
        return None
    unit = part.unit[running]
    now = np.maximum(service.histories.end[unit], part.end[running])
    used = histories.age(unit, now)
    if histories.meter:
        pace = histories.meter.after[unit] * service.season_of_use(horizon)
        ahead = pace * horizon
    else:
        # Outages ahead are listed, and downtime is taken to go on as it has.
        stood = histories.outages.elapsed(unit, now + horizon) - histories.outages.elapsed(unit, now)
        pace, ahead = np.ones(len(unit)), (horizon - stood) * inputs.share_running

    due = interval = np.full(len(unit), np.inf)
    if schedule and not schedule.by_age:
        last = np.full(part.place[-1] + 1, -np.inf)
        np.maximum.at(last, part.place, np.where(part.began == PLANNED, part.begin, -np.inf))
        last = last[part.place[running]]
        last = np.where(np.isfinite(last), last, histories.start[unit])
        since = (now - last) * pace if schedule.on_calendar else used - histories.age(unit, last)
        interval = (
            np.maximum(schedule.on_calendar * pace, 1e-300)
            if schedule.on_calendar
            else np.full(len(unit), schedule.usual)
        )
        # A change that is a little late is still to come. One that was missed is not made up.
        due = np.where(since < 1.25 * interval, np.maximum(interval - since, 0), interval - since % interval)
    age = np.maximum(used - histories.age(unit, part.begin[running]), 0)
    places = InService(age, part.began[running] == UNDATED, ahead, due, interval)
    unscheduled = each.count(OVERHAUL) + (0 if schedule else each.count(PLANNED))
    limit = schedule.usual if schedule and schedule.by_age else np.inf
    used_so_far = float(np.sum(part.age - part.entry))
    return Fitted(np.flatnonzero(running), *_weibull(each), places, limit, (unscheduled, used_so_far))
