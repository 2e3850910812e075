# workflow/sojourn/steps/models/rework.py
"""How often is an event soon followed by another?"""

from collections.abc import Iterator

from pydantic import Field
from sojourn.stats.rework import rework_chance

from sojourn.spec.section import Section
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Product, Record
from sojourn.steps.routes import RENEWAL
from sojourn.steps.step import Route, Step


class Options(Section):
    within: float = Field(default=7, gt=0, description="How soon counts as rework, in the time unit.")


def overall(given: Given) -> Iterator[Product]:
    chance = rework_chance(given.histories, given.options.within)
    yield Record(method="kaplan_meier", estimates=[Estimate.of("rework", chance, at=given.options.within)])


STEP = Step(
    name="rework",
    title="Rework",
    role="model",
    order=200,
    method="kaplan_meier",
    overall=overall,
    options=Options,
    route=lambda given: Route((), "it runs only when the spec names it"),
    assumes=RENEWAL,
)
