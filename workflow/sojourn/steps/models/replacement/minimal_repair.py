"""The best interval between overhauls, for units that a repair leaves as old as they were."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.policies.age_replacement import Costs
from sojourn.stats.policies.hazard_fit import FEWEST_FAILURES
from sojourn.stats.policies.minimal_repair import (
    Deterioration,
    between_overhauls,
    break_even_age,
    minimal_repair,
    observed_cost_rate,
)
from sojourn.steps.given import Given
from sojourn.steps.models.replacement.policy_choice import OVERHAUL, PolicyChoice, planned_in
from sojourn.steps.models.replacement.records import Answer, cost_chart, each_part, record_of
from sojourn.steps.products import Caution, Note, Product
from sojourn.steps.support.cautions import of_unknown_age, window_cautions


def by_interval(given: Given, costs: Costs, choice: PolicyChoice) -> Iterator[Product]:
    answer = partial(_answer, costs, choice.since_planned)
    whole = answer(given, given.alpha)
    estimates, doubts = each_part(given, whole, answer)
    cautions = [*choice.cautions, *doubts]
    if whole.advice:
        text = (
            "A repair is taken to leave a unit as old as it was, and an overhaul to make it as good as new. "
            "If an overhaul does less, it saves less."
        )
        cautions.append(Caution("method", text))
        if planned_in(given).any() and not choice.since_planned:
            text = (
                "The planned work in the log is not shown to make a unit younger. It is not counted as a failure, "
                "and the overhaul meant here would have to do more."
            )
            cautions.append(Caution("method", text))
        if given.units_differ:
            text = "The units differ, so one curve for all is an average. Use a unit's own where given."
            cautions.append(Caution("units_differ", text))
        # Counted from planned work, a unit's age when its log began does not matter.
        aged = replace(given.histories, new_at_start=given.histories.new_at_start | choice.since_planned)
        cautions += window_cautions(replace(given, stratum=replace(given.stratum, histories=aged)))
    yield record_of(OVERHAUL, whole, costs, estimates, cautions)
    if given.drawn and whole.advice:
        yield cost_chart(given, whole, "Time between overhauls", "no overhaul, ages watched")


def _answer(costs: Costs, since_planned: bool, part: Given, alpha: float) -> Answer:
    histories, failed, ages = part.histories, ~planned_in(part), part.histories.operating
    form = Note("power_law_in_age")
    if of_unknown_age(histories).any():
        form = Note("power_law_since_log_began", "power law in time since the log began")
    if since_planned:
        histories = between_overhauls(histories, ~failed, ~of_unknown_age(histories))
        failed = np.ones(len(histories.time), dtype=bool)
        form = Note("power_law_since_planned_work", "power law in time since planned work")
    if np.sum(failed & histories.counted) < FEWEST_FAILURES:
        raise NoEstimate(f"there are too few failures for advice, which needs {FEWEST_FAILURES}")
    trend = Deterioration.of(histories, failed, units_differ=part.units_differ)
    test = trend.fit.fit if trend.fit.fit and not trend.fit.fit.doubt else None
    answer = Answer(trend.fit.n, form, float(histories.operating.end.max()), test, {"shape": trend.shape})
    misfit = trend.curve_p_value <= part.alpha
    if not failed.all() or since_planned:
        answer.sizes["planned_share"] = float(planned_in(part)[part.histories.counted].mean())
    if not trend.rises(alpha):
        answer.objection = (
            f"the rate of failures is not shown to rise with {'age' if since_planned else part.stratum.age_noun}"
        )
        answer.sizes["run_to_failure_cost_rate"] = costs.failure * trend.fit.n / float(histories.exposure.sum())
        if misfit:
            answer.warn("poor_fit", "a power law fits badly, and may hide a late rise: try a later window")
        return answer

    advice = answer.advice = minimal_repair(trend, costs, ages.start, ages.end, part.rng("draws"))
    answer.sizes["break_even_age"] = break_even_age(advice.age.value, trend.shape.value)
    answer.curves["overhauling this often"] = partial(trend.cost_rate, costs)
    if ages.end.max() > answer.oldest * (1 + 1e-9):
        answer.warn(
            "extrapolation", "the cost of not overhauling is extrapolated, as the oldest units had planned work"
        )
    if advice.age.value < histories.operating.start.min():
        answer.warn(
            "extrapolation", "no unit was watched as young as the best interval, so it rests on the curve alone"
        )
    if misfit:
        _widen_to_observed(answer, *observed_cost_rate(histories, failed, costs))
    return answer


def _widen_to_observed(answer: Answer, ages: Floats, rates: Floats) -> None:
    """For a power law that fits badly: widen the advice's intervals to hold the observed cost `rates` at `ages`."""
    assert answer.advice
    advice, warning = answer.advice, "a power law fits the failures badly"
    if not len(ages) or ages[-1] < advice.age.value:
        answer.warn("poor_fit", f"{warning}, so the ranges are too narrow")
        answer.sizes["counted_best_age"] = None
        return
    answer.warn("poor_fit", f"{warning}, so the ranges also cover what the failures counted suggest")
    best, followed = float(ages[rates.argmin()]), float(np.interp(advice.age.value, ages, rates))
    answer.sizes["counted_best_age"] = best
    answer.curves["by the failures counted"] = lambda at: np.interp(at, ages, rates, np.nan, np.nan)
    answer.advice = replace(
        advice,
        age=_holding(advice.age, best),
        cost_rate=_holding(advice.cost_rate, followed),
        saving=_holding(advice.saving, 1 - followed / advice.baseline.value),
        excess_cost=max(advice.excess_cost, followed / float(rates.min()) - 1),
    )


def _holding(size: Interval, value: float) -> Interval:
    """The interval, widened if need be to hold `value`."""
    assert size.lower is not None
    return replace(size, lower=min(size.lower, value), upper=None if size.upper is None else max(size.upper, value))
