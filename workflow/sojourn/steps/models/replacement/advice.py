"""From one sample of lives to its best age and best fixed interval, and how those compare with present practice."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.policies.age_replacement import (
    Costs,
    Hazard,
    Life,
    age_replacement,
    cost_rate,
    spread,
    unplanned_rates,
)
from sojourn.stats.policies.block_replacement import block_curve, block_replacement
from sojourn.stats.policies.dependent_censoring import net_life, present_cost_rate, under_dependence
from sojourn.stats.policies.hazard_fit import DRAWS, PolyWeibullFit, fit_poly_weibull
from sojourn.stats.policies.hazard_model_averaging import model_averaged_draws
from sojourn.stats.policies.piecewise_hazard import PiecewiseHazard, factors_by_band, later_half, weibull_deviance_test
from sojourn.stats.policies.present_schedule import Schedule
from sojourn.steps.models.replacement.records import NEGLIGIBLE, Answer
from sojourn.steps.products import Note

_FEW_FAILURES = 10
#: A cost rate, and its value under each draw.
_Rate = tuple[float, Floats]


@dataclass(frozen=True)
class Evidence:
    """A sample of lives with its fit, and what is known of how far to trust it."""

    wear: PolyWeibullFit
    #: The lives as they were logged, and flags for those that planned work ended.
    lives: Lifetimes
    planned: Flags
    clusters: Ints | None
    #: The hazard is shown to rise; and the test of that for another fit, at the same level times a factor.
    rises: bool
    would_rise: Callable[[PolyWeibullFit, float], bool]
    #: The level of the test of fit.
    alpha: float
    #: What the lives are measured from, as in "rise with age".
    since: str
    #: Why these lives can give no advice even if the hazard rises.
    objection: str | None = None
    schedule: Schedule | None = None
    #: The use in a year of all that are in service, where that is known.
    yearly_use: float | None = None
    #: The fit also rests on lives that are not among `lives`, so no other family can be weighed against it.
    has_other_lives: bool = False


def answer_for(evidence: Evidence, costs: Costs, taus: tuple[float, float], rng: np.random.Generator) -> Answer:
    """The advice, or the objection to any."""
    wear, lives, planned, rises = evidence.wear, evidence.lives, evidence.planned, evidence.rises
    test, factors = (weibull_deviance_test(wear), None) if lives.exact else factors_by_band(wear)
    failures, misfit = round(lives.failures), test and test.p_value <= evidence.alpha
    form = "discrete Weibull" if wear.tick else "Weibull" if len(wear.failures) == 1 else "sum of Weibulls"
    answer = Answer(lives.n, Note("model", form), float(lives.time.max()), test, {"shape": wear.shape})
    if bands := PiecewiseHazard.of(wear) if misfit and not factors else None:
        life, drawn = bands.life, bands.drawn(rng)
        rises = rises or (not wear.tick and _rises_late(answer, evidence))
    elif misfit and factors:
        life = replace(wear.life, hazard=factors.cumulative_hazard)
        drawn = partial(factors.cumulative_hazard, theta=factors.draws(DRAWS, rng))
    else:
        life, drawn = wear.life, wear.drawn(rng) if evidence.has_other_lives else model_averaged_draws(wear, rng)
    if misfit:
        answer.form = Note("banded_hazard")
        answer.warn("poor_fit", "a Weibull curve fits badly, so the hazard is taken from the data in bands of age")

    if costs.planned >= costs.failure:
        answer.objection = "planned work costs at least as much as a failure, so it cannot pay"
    elif not rises:
        answer.objection = f"the risk of failure is not shown to rise with {evidence.since}"
    elif evidence.objection:
        answer.objection = evidence.objection
    else:
        try:
            advice = age_replacement(life, drawn, costs)
            answer.advice = replace(advice, age=bands.blurred(advice.age)) if bands else advice
        except NoEstimate:
            answer.objection = "at these costs no age is cheaper than running to failure"
    if planned.any():
        answer.sizes["planned_share"] = float(lives.count @ planned / (lives.count @ planned + failures))
    unplanned = unplanned_rates(life, drawn, costs)
    present = None if evidence.objection else _present(answer, evidence, life, drawn, costs, unplanned)
    if not answer.advice:
        answer.sizes["run_to_failure_cost_rate"] = spread(*unplanned)
        if present and evidence.schedule:
            answer.sizes |= _against(present, unplanned, evidence)
        return answer

    answer.curves["replacing at this age"] = partial(cost_rate, life, costs)
    if failures < _FEW_FAILURES:
        answer.warn("few_data", f"there are fewer than {_FEW_FAILURES} failures, too few to check the curve's form")
    if lives.entry.min() > 0:
        answer.warn("extrapolation", "no item was watched from new, so early failures rest on the fitted curve alone")
    if life.hazard(np.array([answer.oldest]))[0] < np.log(2):
        answer.warn("extrapolation", "most items outlast the ages watched, so the saving rests on the fitted curve")
    followed = cost_rate(life, costs, np.array([answer.advice.age.value]), drawn)[:, 0]
    if present:
        answer.sizes |= _against(present, (answer.advice.cost_rate.value, followed), evidence)
    if not wear.tick:
        _add_block(answer, evidence, life, drawn, costs, present)
        if bands and answer.block and (block := answer.block.advice):
            answer.block.advice = replace(block, age=bands.blurred(block.age))
    if planned.any() and not lives.exact:
        answer.warn("dependent_causes", "planned removals are taken to have had no warning of failure")
    elif planned.any() and not evidence.schedule:
        dearest = max(add_dependence(answer, life, lives, planned, taus, costs), answer.advice.cost_rate.value)
        if present and dearest > (1 - NEGLIGIBLE) * present[0]:
            answer.undercut = True
            answer.sizes["excess_over_present"] = dearest / present[0] - 1
            answer.warn("doubtful_saving", "a fixed age may be no cheaper than the planned work now done")
    return answer


def _rises_late(answer: Answer, evidence: Evidence) -> bool:
    """Whether the older half of the failures shows wear, which early failures can hide from one Weibull."""
    late, clusters = later_half(evidence.wear.lives), evidence.clusters
    kept = evidence.wear.lives.time > late.entry.min()
    try:
        found = fit_poly_weibull(replace(late, cause=0 * late.cause), None if clusters is None else clusters[kept])
    except NoEstimate:
        return False
    # The misfit that led here may itself be a chance cluster of late failures.
    if rises := evidence.would_rise(found, 0.1):
        answer.sizes["shape"] = found.shape
    return rises


def _present(
    answer: Answer, evidence: Evidence, life: Life, drawn: Hazard, costs: Costs, unplanned: _Rate
) -> _Rate | None:
    """The cost rate as things are. A schedule's comes from the fit, and that of other planned work from its counts."""
    if schedule := evidence.schedule:
        rate = float(schedule.cost_rate(life, life.hazard, costs)), schedule.cost_rate(life, drawn, costs)
        answer.sizes |= {"present_cost_rate": spread(*rate), "present_interval": schedule.usual}
        answer.sizes |= {"present_by_age": float(schedule.by_age)}
        answer.sizes |= {"present_calendar_interval": schedule.on_calendar} if schedule.on_calendar else {}
        return rate
    if not evidence.planned.any():
        return unplanned
    with suppress(NoEstimate):
        counted = present_cost_rate(evidence.lives, evidence.planned, costs)
        answer.sizes |= {"present_cost_rate": counted} if answer.advice else {}
        return counted, np.full(len(unplanned[1]), counted)
    return None


def _against(present: _Rate, other: _Rate, evidence: Evidence) -> dict[str, Interval]:
    """What a change from present practice saves: as a share where there is planned work now, and in a year."""
    sizes = {}
    if evidence.planned.any():
        sizes["saving_on_present"] = spread(1 - other[0] / present[0], 1 - other[1] / present[1])
    if use := evidence.yearly_use:
        sizes["yearly_saving"] = spread(use * (present[0] - other[0]), use * (present[1] - other[1]))
    return sizes


def _add_block(
    answer: Answer, evidence: Evidence, life: Life, drawn: Hazard, costs: Costs, present: _Rate | None
) -> None:
    assert answer.advice
    answer.block = Answer(answer.n, answer.form, answer.oldest, None, {})
    try:
        advice, followed = block_replacement(life, drawn, costs, answer.advice.age.value)
    except NoEstimate as reason:
        answer.block.objection = str(reason)
        return
    answer.block.advice = advice
    answer.block.sizes |= _against(present, (advice.cost_rate.value, followed), evidence) if present else {}
    answer.curves["at fixed intervals"] = lambda at: np.interp(at, *block_curve(life.hazard, costs, float(at.max())))


def add_dependence(
    answer: Answer, life: Life, lives: Lifetimes, removed: Flags, taus: tuple[float, float], costs: Costs
) -> float:
    """Add the advice's range if removals and failures are dependent. Returns its highest cost rate."""
    assert answer.advice
    found = under_dependence(life, lives, removed, taus, costs, answer.advice.age.value)
    answer.sizes |= {"best_age_lower": found.earliest, "best_age_upper": found.latest}
    answer.sizes |= {"saving_lower": found.least_saving, "saving_upper": found.most_saving}
    answer.sizes |= {"excess_cost_upper": found.excess_cost, "tau_lower": taus[0], "tau_upper": taus[1]}
    if found.least_saving <= 0:
        answer.undercut = True
        answer.warn(
            "doubtful_saving", "within the range of dependence, the advice may cost more than running to failure"
        )
    for tau in filter(None, dict.fromkeys(taus)):
        answer.curves[f"if tau is {tau:g}"] = partial(cost_rate, net_life(life, lives, removed, tau), costs)
    return found.cost_rate
