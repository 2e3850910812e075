"""Find the rows of a log that are not failures, or not yet final: planned work, and cancelled or open orders."""

import re
from typing import Any

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.stats.arrays import Flags
from sojourn.wording.numbers import counted

#: Rows whose kind is in doubt are worth a question from this share on.
_MATTERS = 0.05
_MOST_VALUES = 40


def draft_kinds_of_row(draft: Draft, columns: list[Column], events: Flags) -> Flags:
    """Set `where`, `open` and `planned`. Returns the rows that are still events."""
    unit = draft.column("unit")
    codes = [each for each in draft.spare(columns) if each.distinct <= _MOST_VALUES and not each.is_people]
    codes = [each for each in codes if not (unit and each.describes(unit))]
    words = [each for each in codes if each.holds == "text" and not each.is_free_text]
    for column in (each for each in words if each.is_status):
        if cancelled := [value for value, _ in column.counts if hints.CANCELLED(value)]:
            events = _leave_out(draft, column, cancelled, events, close=False)
        _open(draft, column, cancelled)
    kinds = [each for each in codes if each.is_flag or (each in words and not each.is_status)]
    for column in kinds:
        quiet = _no_events(column)
        if "where" not in draft.settings and column.having(quiet).sum() >= _MATTERS * events.sum() > 0:
            events = _leave_out(draft, column, quiet, events, close=True)
    _planned(draft, kinds, events)
    return events


def _no_events(column: Column) -> list[str]:
    """The values that say that nothing happened: a state such as "ok", or a no in a column of failures."""
    if column.is_flag:
        return column.values_like(hints.NO) if hints.EVENT(column.name) else []
    sorts = any(hint(column.name) for hint in (hints.KIND, hints.CAUSE, hints.STATUS))
    return [value for value, _ in column.counts if sorts and hints.NO_FAULT(value) and len(value.split()) <= 2]


def _rows(column: Column, values: list[str]) -> str:
    return counted(int(column.having(values).sum()), "row")


def _leave_out(draft: Draft, column: Column, values: list[str], events: Flags, *, close: bool) -> Flags:
    if not (left := events & ~column.having(values)).any():
        return events
    rule = {column.name: {"not": values}}
    options = [(rule, f"yes, leave out {', '.join(values)} ({_rows(column, values)})"), (None, "no, count every row")]
    if not draft.choose("dataset.where", options, close=close):
        return events
    draft.settings["where"] = draft.settings.get("where", {}) | rule
    return left


def _open(draft: Draft, column: Column, cancelled: list[str]) -> None:
    """An order is open if its status says so and does not also say closed, as SAP's can."""
    values = [value for value, _ in column.counts if hints.OPEN(value) and not hints.CLOSED(value)]
    values = [value for value in values if value not in cancelled]
    closed = column.having([value for value, _ in column.counts if hints.CLOSED(value)]).sum()
    amounts = draft.columns.keys() & {"cost", "downtime", "end"}
    if values and amounts and hints.STATUS(column.name) and closed > column.having(values).sum():
        draft.settings.setdefault("open", {column.name: values})


def _planned(draft: Draft, columns: list[Column], events: Flags) -> None:
    found: list[tuple[bool, Column, list[str]]] = []
    for column in columns:
        values, clear = _planned_values(column)
        share = float(np.mean(column.having(values)[events]))
        if 0 < share < 1 and (clear or share >= _MATTERS):
            found.append((clear, column, values))
    found.sort(key=lambda entry: (not entry[0], not (hints.KIND(entry[1].name) or entry[1].is_flag)))
    options: list[tuple[dict[str, Any] | None, str]] = [
        ({column.name: values}, f"{column.name} {', '.join(values)} ({_rows(column, values)})")
        for _, column, values in found[:3]
    ]
    if planned := draft.choose("dataset.planned", [*options, (None, "none")], close=bool(found) and not found[0][0]):
        draft.settings["planned"] = planned


def _planned_values(column: Column) -> tuple[list[str], bool]:
    """Those that stand for planned work, and whether their words leave no doubt."""
    name, values = column.name, [value for value, _ in column.counts]
    if column.is_flag:
        if hints.UNPLANNED(name) and not hints.EVENT(name):
            return column.values_like(hints.NO), True
        return column.values_like(hints.YES) if hints.PLANNED_WORK(name) else [], True
    # In SAP every type of order begins with PM, and each site gives the numbers its own meanings.
    if coded := [value for value in values if re.fullmatch("(?i)[pz]m ?[0-9]+", value)]:
        return [value for value in coded if re.search("(?<![1-9])[23]$", value)], False
    values = [value for value in values if not hints.UNPLANNED(value) and len(value.split()) <= 4]
    # A shift may be called PM.
    clear = [value for value in values if hints.PLANNED_WORK(value) and not column.values_like(r".*\bam\b.*")]
    perhaps = [value for value in values if hints.PERHAPS_PLANNED(value) and len(value.split()) <= 2]
    if hints.NOT_A_UNIT(name) or hints.PART(name):
        return [], False
    return [value for value in values if value in clear + perhaps], bool(clear)
