"""When planned work pays: the best age for replacement, or the best interval between overhauls."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sojourn.errors import quoted
from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import MAPPING, PLAIN, Section, Text, form_of, refusal
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.age_replacement import Costs
from sojourn.steps.given import Given
from sojourn.steps.models import bounds
from sojourn.steps.models.replacement.age_replacement import by_age
from sojourn.steps.models.replacement.each_part import by_part
from sojourn.steps.models.replacement.minimal_repair import by_interval
from sojourn.steps.models.replacement.policy_choice import AGE, OVERHAUL, choose
from sojourn.steps.products import Note, Product, Record
from sojourn.steps.step import WRONG_CLOCK, Route, Step, Unsuited
from sojourn.steps.support.planned_work import despite_schedule

_NO_COSTS = "it needs your costs"
_NEEDS_COSTS = (
    f"{_NO_COSTS}. Add {{replacement: {{planned_cost: ..., failure_cost: ...}}}} to the spec's models, with the "
    "whole cost of one planned replacement or overhaul and of one failure"
)
_WIDEST_RATIO = 1e9


_Cost = Annotated[float, Field(gt=0)]
_Costs = Annotated[
    Annotated[_Cost, Tag(PLAIN)] | Annotated[dict[Text, _Cost], Field(min_length=1), Tag(MAPPING)],
    Discriminator(form_of),
]


class Options(Section):
    planned_cost: _Costs | None = Field(
        default=None, description="The whole cost of one planned replacement or overhaul, or a cost for each part."
    )
    failure_cost: _Costs | None = Field(
        default=None, description="The whole cost of one failure, with what is lost by it, or a cost for each part."
    )

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if self.planned_cost and self.failure_cost:
            for costs in filter(None, map(self.of_part, ["", *(name for _, name in self.named_parts())])):
                if not 1 / _WIDEST_RATIO <= costs.planned / costs.failure <= _WIDEST_RATIO:
                    raise ValueError("one cost is over a billion times the other. Give both in the same currency.")
            for key, name in self.named_parts():
                if not self.of_part(name):
                    raise refusal([((key, name), f"{quoted(name)} has only this one of the two costs. Give it both.")])
        elif self.planned_cost or self.failure_cost:
            missing = "failure_cost" if self.planned_cost else "planned_cost"
            raise ValueError(f"the key {quoted(missing)} is missing. Give both costs, in the same currency.")
        return self

    def named_parts(self) -> Iterator[tuple[str, str]]:
        """Each part that has a cost of its own, after the key that gives it."""
        for key, costs in self:
            yield from ((key, name) for name in (costs if isinstance(costs, dict) else ()))

    def of_part(self, name: str = "") -> Costs | None:
        """Its costs, if it has both. With no name, those that hold for everything."""
        planned, failure = (
            {part.casefold(): cost for part, cost in given.items()}.get(name.casefold())
            if isinstance(given, dict)
            else given
            for given in (self.planned_cost, self.failure_cost)
        )
        return Costs(planned, failure) if planned and failure else None


def _borrows(analysis: Analysis) -> dict[str, Any]:
    """The range of tau, and the colourings that give advice.

    Those are the ones with parts, or else just one, since another might count planned work as failure.
    """
    preventive = [name for name, colouring in analysis.colourings.items() if colouring.preventive is not None]
    advising = [*analysis.parted] or [*preventive, *analysis.colourings, None][:1]
    return {"advising": advising, "tau": bounds.tau_range(analysis)}


def advise(given: Given) -> Iterator[Product]:
    if given.options.planned_cost is None:
        raise Unsuited(_NO_COSTS if given.colours else _NEEDS_COSTS)
    advising = given.borrowed["advising"]
    if (given.chain if given.colours else None) not in advising:
        if given.colours:
            raise Unsuited(f"the advice is given once, under the colouring {advising[0]}")
        return
    if given.colours and given.colours.parts:
        yield from by_part(given)
        return
    if given.colours and given.colours.own_clocks:
        yield Record(method=AGE, status="not_estimable", reason=WRONG_CLOCK)
        yield Record(method=OVERHAUL, status="skipped", reason=WRONG_CLOCK)
        return
    given = despite_schedule(given)
    costs, choice = given.options.of_part(), choose(given.on("use"))
    if choice.method is None:
        yield Record(method=AGE, status="not_estimable", reason=choice.why, note=Note("changing_rate"))
        return
    try:
        yield from by_age(given, costs, choice) if choice.method == AGE else by_interval(given.on("use"), costs, choice)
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
    scale="both",
    parts="uses",
    takes_intervals=True,
    bounds=("excess_cost",),
    estimates=(
        *("best_age", "saving", "worthwhile", "cost_rate", "run_to_failure_cost_rate", "excess_cost", "cost_ratio"),
        *("shape", "oldest_age", "break_even_age", "counted_best_age"),
        *("planned_share", "present_cost_rate", "excess_over_present", "tau_lower", "tau_upper"),
        *("best_age_lower", "best_age_upper", "saving_lower", "saving_upper", "excess_cost_upper"),
        *("present_interval", "present_calendar_interval", "present_by_age", "saving_on_present", "yearly_saving"),
    ),
)
