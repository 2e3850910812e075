"""The units or parts that are expected to fail most, and how such a list would have done at earlier dates."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sojourn.spec.analysis import Analysis
from sojourn.stats.ranking.replay import Replay, calibration, how_many_named, p_value_against_chance
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.given import Given
from sojourn.steps.models import forecast
from sojourn.steps.models.forecast.inputs import ForecastInputs
from sojourn.steps.models.watch_list.of_parts import PartRanker
from sojourn.steps.models.watch_list.of_units import UnitRanker
from sojourn.steps.models.watch_list.ranking import Ranking
from sojourn.steps.products import Caution, Estimate, Listing, Product, Record, above_zero
from sojourn.steps.routes import UNITS_DIFFER
from sojourn.steps.step import Route, Step, Unsuited
from sojourn.steps.support.covariates import screened
from sojourn.steps.support.part_fits import part_fits
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import some_names

METHOD, REPLAY = "watch_list", "replay"
LIST, REPLAYS, CALIBRATION = "watch_list", "watch_list_replays", "watch_list_calibration"
OFF = "off"
UNSEEN = "(units with no event so far)"


def route(given: Given) -> Route:
    attributes, several = given.stratum.attributes, given.histories.n_units > 1
    reasons = {
        UNITS_DIFFER: given.units_differ,
        "the spec gives the units' attributes": several and bool(attributes.covariates or attributes.size),
        "a part wears": _parts_wear(given),
    }
    return Route(tuple(why for why in reasons if reasons[why]), "no units were found to differ, and no part to wear")


def _parts_wear(given: Given) -> bool:
    return given.colours is not None and _lists_here(given) and any(each.wears for each in part_fits(given))


def _lists_here(given: Given) -> bool:
    """A stratum has one list. Where there are parts, it is made with the first colouring that has them."""
    return given.borrowed["parts_of"] == (given.chain if given.colours else None)


def run(given: Given) -> Iterator[Product]:
    if not _lists_here(given):
        return
    options = forecast.Options(horizon=given.borrowed["horizon"])
    inputs = ForecastInputs.of(replace(given, options=options))
    ranking = (PartRanker if _parts_wear(given) else UnitRanker)(inputs).ranking() if _has_a_choice(inputs) else None
    if ranking is None or len(ranking.unit) < 2:
        raise Unsuited("there is only one unit in service to rank")
    # Rounded, so that those with the same record keep their own order.
    order = np.argsort(-np.round(np.log(ranking.expected + 1e-300), 6), kind="stable")
    named = order[: how_many_named(len(order))]
    sizes = {
        "expected_failures": ranking.expected.sum() + ranking.on_unseen,
        "ranked": len(order),
        "named": len(named),
        "expected_on_named": ranking.expected[named].sum(),
    }
    if ranking.price is not None:
        sizes["expected_cost_on_named"] = np.nansum((ranking.price * ranking.expected)[named])
    if ranking.on_unseen:
        sizes["expected_on_unseen"] = ranking.on_unseen
    estimates, cautions = Estimate.each(sizes, at=inputs.horizon), list(_cautions(given, ranking))
    yield Record(method=METHOD, n=len(order), estimates=estimates, cautions=cautions)
    yield _listing(given, ranking, order.tolist())
    if replays := [each for each in ranking.replays if each.actual.any()]:
        yield from _proof(inputs, replays)
    else:
        reason = "the log is too short, or has too few failures, for the list to be tried at an earlier date"
        yield Record(method=REPLAY, status="not_estimable", reason=reason)


def _has_a_choice(inputs: ForecastInputs) -> bool:
    return inputs.service.active.sum() > 1 or _parts_wear(inputs.given)


def _listing(given: Given, ranking: Ranking, order: list[int]) -> Listing:
    blank, units = [None] * len(order), given.stratum.units
    columns: dict[str, list[Any]] = {
        "unit": [units[unit] for unit in ranking.unit.tolist()],
        "part": ranking.part or blank,
        "expected_failures": ranking.expected.tolist(),
        "chance": ranking.chance.tolist(),
        "reason": ranking.main_reasons(),
        "expected_cost": blank if ranking.price is None else (ranking.price * ranking.expected).tolist(),
        "position": ranking.position or blank,
    }
    every = list(zip(*columns.values(), strict=True))
    rows = [[rank, *every[place]] for rank, place in enumerate(order, 1)]
    if ranking.on_unseen:
        rows.append([None, UNSEEN, None, ranking.on_unseen, *[None] * (len(columns) - 3)])
    caption = "Those in service, by the failures to expect over the forecast's horizon."
    return Listing(name=LIST, caption=caption, columns=["rank", *columns], rows=rows, by_colouring=False)


def _proof(inputs: ForecastInputs, replays: list[Replay]) -> Iterator[Product]:
    caught = np.array([[r.actual.sum(), r.caught, r.caught_by_counts, r.caught_by_chance] for r in replays])
    came, *sums = caught.sum(axis=0).tolist()
    names, bands = ("caught", "caught_by_counts", "caught_by_chance"), calibration(replays)
    sizes = {name: each / came for name, each in zip(names, sums, strict=True)}
    sizes |= {"cut_offs": len(replays), "calibrated": not any(band.off for band in bands)}
    yield Record(
        method=REPLAY,
        n=round(came),
        p_value=above_zero(p_value_against_chance(replays)),
        estimates=Estimate.each(sizes, at=replays[0].horizon),
    )
    periods = [inputs.dates(each.cut_off, each.horizon) for each in replays]
    yield Listing(
        name=REPLAYS,
        caption="Lists made from the data before each cut-off, and the share of the later failures on those named.",
        columns=["from", "to", "ranked", "named", "failures", *names],
        rows=[
            [*period, len(each.actual), each.named, round(row[0]), *(row[1:] / row[0]).tolist()]
            for period, each, row in zip(periods, replays, caught, strict=True)
        ],
    )
    yield Listing(
        name=CALIBRATION,
        caption="In those lists, by the chance of failing that was given: how many were to fail, and how many did.",
        columns=["chance_above", "chance_up_to", "cases", "foretold", "failed", "verdict"],
        rows=[[b.low, b.high, b.cases, b.foretold, b.failed, OFF if b.off else "agrees"] for b in bands],
    )
    if inputs.given.drawn:
        labels, x = ("this list", "past counts", "chance"), np.arange(len(replays))
        marks = [
            Mark(kind="points", x=x + 0.12 * (k - 1), y=caught[:, k + 1] / caught[:, 0], label=label, hue=(0, 1, -1)[k])
            for k, label in enumerate(labels)
        ]
        marks.append(Mark(kind="rule", y=[0]))
        starts = [str(first) for first, _ in periods]
        panel = Panel(
            x_label="List made for the time from",
            y_label="Failures on those named",
            marks=marks,
            y_scale="percent",
            columns=starts,
        )
        caption = "The share of the failures that followed which fell on those named, beside two other ways to choose."
        yield Chart(caption=caption, panels=[panel])


def _cautions(given: Given, ranking: Ranking) -> Iterator[Caution]:
    stratum = given.stratum
    if (listed := stratum.attributes.listed) is not None and not given.borrowed["retirements"]:
        text = (
            "A register of today's assets has lost those that were replaced, often the worst, and shows the rest as "
            "they are now. So the replay may flatter the list, and old or poor kinds may look better than they are."
        )
        if unlisted := int(np.sum(~listed[np.unique(ranking.unit)])):
            text += f" It lacks {counted(unlisted, 'unit')} of the list, which may be gone."
        yield Caution("units_left_out", text)
    if names := some_names(screened(stratum)[1], "“{}”"):
        yield Caution("method", f"The list does not use {names}, for the reason that the step drivers gives.")
    if (size := stratum.attributes.size) and (n := int(np.sum(~size.known & (True if listed is None else listed)))):
        yield Caution("method", f"“{size.name}” is blank or 0 for {counted(n, 'unit')}. Each is taken to be typical.")


def _borrows(analysis: Analysis) -> dict[str, Any]:
    units = analysis.dataset.units
    return forecast.STEP.borrows(analysis) | {
        "horizon": forecast.Options.model_validate(analysis.options_of("forecast")).horizon,
        "parts_of": next(iter(analysis.parted), None),
        "retirements": bool(units and units.columns.end),
    }


STEP = Step(
    "watch_list",
    "Watch list",
    "model",
    97,
    METHOD,
    run,
    run,
    route=route,
    allows_for_shocks=True,
    borrows=_borrows,
    takes_counts=True,
    scale="both",
    parts="uses",
    estimates=(
        *("expected_failures", "ranked", "named", "expected_on_named", "expected_cost_on_named", "expected_on_unseen"),
        *("caught", "caught_by_counts", "caught_by_chance", "cut_offs", "calibrated"),
    ),
)
