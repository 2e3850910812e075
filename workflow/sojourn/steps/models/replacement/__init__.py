"""When planned work pays: the best age for replacement, or the best interval between overhauls."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from sojourn.errors import quoted
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.age_replacement import Costs
from sojourn.steps.given import Given
from sojourn.steps.models import bounds
from sojourn.steps.models.replacement.age_replacement import by_age
from sojourn.steps.models.replacement.minimal_repair import by_interval
from sojourn.steps.models.replacement.policy_choice import AGE, OVERHAUL, choose
from sojourn.steps.products import Note, Product, Record
from sojourn.steps.step import Route, Step, Unsuited

_NO_COSTS = "it needs your costs"
_NEEDS_COSTS = (
    f"{_NO_COSTS}. Add {{replacement: {{planned_cost: ..., failure_cost: ...}}}} to the spec's models, with the "
    "whole cost of one planned replacement or overhaul and of one failure"
)
_WIDEST_RATIO = 1e9


class Options(Section):
    planned_cost: float | None = Field(
        default=None, gt=0, description="The whole cost of one planned replacement or overhaul."
    )
    failure_cost: float | None = Field(
        default=None, gt=0, description="The whole cost of one failure: the repair or new item, and what is lost."
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if self.planned_cost and self.failure_cost:
            if not 1 / _WIDEST_RATIO <= self.planned_cost / self.failure_cost <= _WIDEST_RATIO:
                raise ValueError("one cost is over a billion times the other. Give both in the same currency.")
        elif self.planned_cost or self.failure_cost:
            missing = "failure_cost" if self.planned_cost else "planned_cost"
            raise ValueError(f"the key {quoted(missing)} is missing. Give both costs, in the same currency.")
        return self


def _borrows(analysis: Analysis) -> dict[str, Any]:
    """The range of tau, and the one colouring that gives advice: another might count planned work as failure."""
    preventive = [name for name, colouring in analysis.colourings.items() if colouring.preventive is not None]
    written = next((choice.options for choice in analysis.models if choice.name == bounds.STEP.name), {})
    tau = bounds.Options.model_validate(written).tau
    return {"advising": next(iter([*preventive, *analysis.colourings]), None), "tau": [tau[0], tau[-1]]}


def advise(given: Given) -> Iterator[Product]:
    if given.options.planned_cost is None:
        raise Unsuited(_NO_COSTS if given.colours else _NEEDS_COSTS)
    advising = given.borrowed["advising"]
    if advising != (given.chain if given.colours else None):
        if given.colours:
            raise Unsuited(f"the advice is given once, under the colouring {advising}")
        return
    costs, choice = Costs(given.options.planned_cost, given.options.failure_cost), choose(given)
    if choice.method is None:
        yield Record(method=AGE, status="not_estimable", reason=choice.why, note=Note("changing_rate"))
        return
    try:
        yield from (by_age if choice.method == AGE else by_interval)(given, costs, choice)
    except NoEstimate as reason:
        yield Record(method=choice.method, status="not_estimable", reason=str(reason))
    yield Record(method=OVERHAUL if choice.method == AGE else AGE, status="skipped", reason=choice.why)


def _route(given: Given) -> Route:
    return Route(("the spec gives the costs",) if given.options and given.options.planned_cost else (), _NEEDS_COSTS)


STEP = Step(
    "replacement",
    "Scheduled replacement",
    "model",
    170,
    AGE,
    advise,
    advise,
    kinds=("events", "lifetimes"),
    options=Options,
    route=_route,
    assumes=("homogeneity", "independence"),
    borrows=_borrows,
    estimates=(
        *("best_age", "saving", "worthwhile", "cost_rate", "run_to_failure_cost_rate", "excess_cost", "cost_ratio"),
        *("shape", "oldest_age", "break_even_age", "counted_best_age"),
        *("planned_share", "present_cost_rate", "excess_over_present", "tau_lower", "tau_upper"),
        *("best_age_lower", "best_age_upper", "saving_lower", "saving_upper", "excess_cost_upper"),
    ),
)
