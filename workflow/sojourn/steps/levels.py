"""Give a step's results the limits that the spec asks for, without letting that level change any answer.

A step decides some things from its intervals, and at 70% it would see wear where there is none. So it is run at 95% for
its answers, and again at the spec's level for its limits, figures and tables.
"""

from collections.abc import Callable, Collection

from sojourn.stats.confidence import USUAL, Level, at_level
from sojourn.steps.products import Estimate, Part, Record


def with_limits_at(level: Level, run: Callable[[], Part], bounds: Collection[str]) -> Part:
    """`bounds` are the names of the estimates whose values themselves depend on the level."""
    usual = run()
    if level == USUAL:
        return usual
    with at_level(level):
        asked = run()
    others = {record.method: record for record in asked.records}
    records = [_merged(record, others.get(record.method), bounds) for record in usual.records]
    return usual.model_copy(update={"records": records, "charts": asked.charts, "listings": asked.listings})


def _key(estimate: Estimate) -> tuple[object, ...]:
    return estimate.name, estimate.colour, estimate.group, estimate.unit, estimate.term, estimate.at


def _merged(usual: Record, asked: Record | None, bounds: Collection[str]) -> Record:
    if asked and asked.status == "failed":
        return asked
    others = {_key(estimate): estimate for estimate in (asked.estimates if asked else ())}

    def merged(estimate: Estimate) -> Estimate:
        other = others.get(_key(estimate), Estimate(name=estimate.name))
        if estimate.name in bounds:
            return other if other.value is not None else estimate.model_copy(update={"value": None})
        return estimate.model_copy(update={"lower": other.lower, "upper": other.upper})

    limits = [(estimate.lower, estimate.upper) for estimate in usual.estimates]
    return usual.model_copy(update={"estimates": list(map(merged, usual.estimates)), "usual_limits": limits})
