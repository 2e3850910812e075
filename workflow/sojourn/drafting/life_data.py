"""Draft life data: each item's life, whether it failed, its last good age, its age on entry, and its group."""

from typing import Any

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.drafting.event_logs import draft_cost, draft_time
from sojourn.drafting.scores import Reading, bounds_of, censoring_signs, is_a_code
from sojourn.errors import quoted
from sojourn.stats.arrays import Flags

#: So many items that all reached the longest life, and have one status, show what that status means.
_AT_THE_END = 3


def draft_lives(draft: Draft, reading: Reading, columns: list[Column]) -> Flags:
    """Fill in the roles and the keys that go with them. Returns the rows that are failures."""
    life = draft_time(draft, reading)
    if (ends := bounds_of(columns)) and ends[1] is life:
        draft.take("last_good", [ends[0]], close=False)
    counts = [each for each in draft.spare(columns) if each.whole and each.filled == 1 and not each.is_flag]
    counts = [
        each for each in counts if hints.COUNT(each.name) or hints.QUANTITY(each.name) or each.name.lower() == "number"
    ]
    draft.take("count", [*(each for each in counts if not each.is_row_number), None], close=len(counts) > 1)
    if draft.column("last_good") and life.filled < 1:
        # The rows with no end are those still running.
        failed = life.table.records & ~np.isnan(life.numbers)
    else:
        failed = _censoring(draft, life, draft.spare(columns))
    spare = [each for each in draft.spare(columns) if each.name not in draft.settings.get("censored", ())]
    _entry(draft, life, spare)
    draft_cost(draft, spare)
    groups = [
        each for each in draft.spare(spare) if is_a_code(each) and hints.GROUP(each.name) and 1 < each.distinct <= 10
    ]
    draft.take("group", [each for each in groups if each.repeats and not hints.CAUSE(each.name)], close=False)
    return failed


def _censoring(draft: Draft, life: Column, spare: list[Column]) -> Flags:
    records, signs = life.table.records, censoring_signs(spare)
    options: list[tuple[dict[str, Any] | None, str]] = []
    clear = not signs and any(hints.CAUSE(each.name) and each.filled == 1 and each.holds == "text" for each in spare)
    longest, count = life.numbers == np.nanmax(life.numbers), draft.column("count")
    at_the_end = (np.nansum(count.numbers[longest]) if count else longest.sum()) >= _AT_THE_END
    for place, (column, values, worded) in enumerate(signs[:2]):
        rest = [value for value, _ in column.counts if value not in values]
        ways = [values, rest] if len(rest) == 1 else [values]
        shown = [way for way in ways if at_the_end and column.having(way)[longest].all()]
        clear |= not place and (worded or shown == [values])
        options += [({column.name: way}, f"{column.name} {quoted(way[0])} means not failed") for way in ways]
    # A cause that is given only for some may be given for the failures.
    options += [
        ({each.name: {"present": False}}, f"a blank {each.name} means not failed")
        for each in spare
        if each.filled < 1 and (hints.CAUSE(each.name) or hints.EVENT(each.name))
    ]
    flags = [each for each in spare if each.is_flag and each.distinct == 2 and not signs]
    options.append((None, "every item failed"))
    options += [
        ({each.name: [value]}, f"{each.name} {quoted(value)} means not failed")
        for each in flags[:2]
        for value in each.codes.labels
    ]
    if not (censored := draft.choose("dataset.censored", options, close=not clear)):
        return records
    draft.settings["censored"] = censored
    [(name, rule)] = censored.items()
    column = next(each for each in spare if each.name == name)
    return records & (column.codes.code >= 0 if isinstance(rule, dict) else ~column.having(rule))


def _entry(draft: Draft, life: Column, spare: list[Column]) -> None:
    """An age on entry is never above the life. So are many small numbers, so it must be named, or follow the life."""
    below = [each for each in spare if each.holds == "number" and not each.is_flag and not each.is_row_number]
    below = [each for each in below if not np.any((each.numbers > life.numbers) | (each.numbers < 0))]
    if named := [each for each in below if hints.ENTRY(each.name)]:
        draft.take("entry", [*named, None], close=len(named) > 1)
    elif near := [each for each in below if life.rows >= 15 and np.nanmax(each.numbers) > np.nanmedian(life.numbers)]:
        draft.take("entry", [*near, None], close=True)
