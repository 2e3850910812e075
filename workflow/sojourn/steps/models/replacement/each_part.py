"""Advice for each part of a colouring, at that part's own costs."""

from collections.abc import Iterator
from typing import Any

from sojourn.histories.parts import RUNNING
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.age_replacement import Costs
from sojourn.steps.charts import Chart
from sojourn.steps.given import Given
from sojourn.steps.models.replacement.advice import Evidence, answer_for
from sojourn.steps.models.replacement.policy_choice import AGE, BLOCK, OVERHAUL
from sojourn.steps.models.replacement.records import Answer, cost_chart
from sojourn.steps.products import Estimate, Listing, Note, Product, Record
from sojourn.steps.support.cautions import Missing
from sojourn.steps.support.part_fits import OBSTACLES, PartFit, part_fits

#: The listing that says why a part has no advice.
OBJECTIONS = "replacement_objections"
NO_COSTS = "no_costs"
_MOST_DRAWN = 4


def by_part(given: Given) -> Iterator[Product]:
    answers: dict[str, Answer] = {}
    objections: list[list[Any]] = []
    estimates, doubts = [], Missing()
    if not (fits := part_fits(given)):
        raise NoEstimate("no row names a part")
    for each in fits:
        if not (costs := given.options.of_part(each.name)):
            objections.append([each.name, NO_COSTS, "the spec gives no costs for it"])
        elif each.obstacle:
            objections.append([each.name, each.obstacle, OBSTACLES[each.obstacle]])
        else:
            answer = answers[each.name] = _answer(given, each, costs)
            estimates += answer.estimates(colour=each.name)
            estimates.append(Estimate.of("cost_ratio", costs.failure / costs.planned, colour=each.name))
            objections += [[each.name, "no_gain", answer.objection]] if answer.objection else []
            doubts += [(each.name, doubt) for doubt in answer.doubts() if answer.advice]
    n, cautions = sum(answer.n for answer in answers.values()), list(doubts.cautions())
    yield Record(method=AGE, n=n, note=Note("parts"), estimates=estimates, cautions=cautions)
    if blocks := [e for name, each in answers.items() if each.block for e in each.block.estimates(colour=name)]:
        yield Record(method=BLOCK, n=n, estimates=blocks)
    yield Record(method=OVERHAUL, status="skipped", reason="each part is renewed by itself")
    yield Listing(
        name=OBJECTIONS, caption="Why a part has no best age.", columns=["part", "kind", "why"], rows=objections
    )
    if given.drawn:
        yield from _charts(given, answers)


def _answer(given: Given, each: PartFit, costs: Costs) -> Answer:
    assert each.fit
    yearly, level = given.stratum.yearly_use, given.alpha / each.n_parts
    evidence = Evidence(
        each.fit,
        each.lives,
        each.planned,
        each.clusters,
        each.wears,
        lambda fit, factor: each.rises(fit, factor * level),
        each.strict,
        "its age",
        schedule=each.schedule,
        yearly_use=None if yearly is None else float(yearly[each.part.unit[each.part.ended == RUNNING]].sum()),
        has_other_lives=each.uses_first_lives,
    )
    answer = answer_for(evidence, costs, tuple(given.borrowed["tau"]), given.rng("draws", each.name))
    if each.clusters is not None:
        answer.warn("units_differ", "its life differs from unit to unit, so one age is a compromise")
    return answer


def _charts(given: Given, answers: dict[str, Answer]) -> Iterator[Chart]:
    """The cost curves of the parts with most to gain, two to a figure."""
    gains = {name: a.advice.baseline.value - a.advice.cost_rate.value for name, a in answers.items() if a.advice}
    names = sorted(gains, key=lambda name: -gains[name])[:_MOST_DRAWN]
    for first in range(0, len(names), 2):
        pair = {
            name: cost_chart(given, answers[name], "Age or interval", "running to failure")
            for name in names[first : first + 2]
        }
        panels = [chart.panels[0].model_copy(update={"title": name}) for name, chart in pair.items()]
        yield Chart(caption=max((chart.caption for chart in pair.values()), key=len), panels=panels)
