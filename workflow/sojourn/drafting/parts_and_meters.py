"""Draft what an event renews and what wears it: the parts of a colouring, and the unit's meter."""

from typing import Any

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.drafting.scores import measure_of
from sojourn.errors import quoted

#: A meter rises in at least this share of the steps between a unit's dates, of which it needs this many.
_RISES, _FEWEST_STEPS = 0.85, 8
_LEAST_FILLED = 0.3


def draft_meter(draft: Draft, time: Column, unit: Column | None, columns: list[Column]) -> None:
    """A column that is named for use, and that rises with the date within each unit."""
    numbers = [each for each in draft.spare(columns) if each.holds == "number" and each.filled >= _LEAST_FILLED]
    named = [
        each for each in numbers if hints.METER(each.name) or measure_of(each) in ("hours", "km", "miles", "cycles")
    ]
    found = [each for each in named if not (hints.COST(each.name) or each.is_row_number) and _rises(each, time, unit)]
    if not found:
        return
    found.sort(key=lambda each: (-round(each.filled, 1), not hints.METER(each.name)))
    if meter := draft.take("meter", [*found, None], close=False):
        if measure := measure_of(meter):
            draft.settings["meter_unit"] = measure
        else:
            draft.remarks.append(f"Say what {quoted(meter.name)} counts, as in meter_unit: km")
    draft.remarks += [f"{quoted(each.name)} could be the meter too." for each in found[1:]]


def _rises(column: Column, time: Column, unit: Column | None) -> bool:
    owner = unit.codes.code if unit else np.zeros(len(column.numbers), dtype=np.int64)
    known = np.flatnonzero(~np.isnan(column.numbers + time.times.value) & (owner >= 0))
    known = known[np.lexsort((time.times.value[known], owner[known]))]
    steps = np.diff(column.numbers[known])[(np.diff(owner[known]) == 0) & (np.diff(time.times.value[known]) > 0)]
    return bool(np.sum(steps > 0) >= max(_RISES * np.count_nonzero(steps), _FEWEST_STEPS))


def _is_a_part(value: str) -> bool:
    """As "Seal" is, and "Seal leaking" or "Leak" is not."""
    return " " not in value and hints.PARTS(value) and not value.lower().startswith("leak")


def part_rules(draft: Draft, column: Column, columns: list[Column]) -> bool | dict[str, Any]:
    """The `parts` of a colouring by this column, or False if its values do not seem to be parts that get replaced."""
    if draft.kind != "events" or "count" in draft.columns or not draft.column("unit"):
        return False
    named = hints.PART(column.name) or column.share_of_values(_is_a_part) >= 0.6
    if not named or hints.SYSTEM(column.name) or column.share_of_values(hints.SYSTEM) >= 0.3:
        return False
    others = [each for each in draft.spare(columns) if each is not column and each.holds == "text"]
    rules: dict[str, Any] = {}
    sides = (each for each in others if 1 < each.distinct <= 60 and each.share_of_values(hints.SIDES) >= 0.5)
    if side := next(sides, None) or next((each for each in others if hints.POSITION(each.name) and each.repeats), None):
        rules["position"] = side.name
    for action in (each for each in others if hints.ACTION(each.name) and 1 < each.distinct <= 60):
        if 0 < len(renewing := [value for value, _ in action.counts if hints.RENEWS(value)]) < action.distinct:
            rules.setdefault("renewed", {action.name: renewing})
    return rules or True
