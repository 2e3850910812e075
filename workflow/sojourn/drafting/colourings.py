"""Draft the colourings: from columns with few values, and from the words of a description."""

import re
from typing import Any

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft, DraftColouring
from sojourn.drafting.free_text import text_classes
from sojourn.drafting.parts_and_meters import part_rules
from sojourn.drafting.scores import SHEET
from sojourn.sources.date_numbers import MONTH_WORDS, WEEK_WORDS, YEAR_WORDS, words_of
from sojourn.stats.arrays import Flags
from sojourn.wording.numbers import share

_MOST_ON, _MOST_OFFERED, _MOST_COLOURS, _SHOWN = 2, 6, 6, 6
#: A column in which one value has this share of the labelled rows tells nothing apart.
_DOMINANT = 0.9
#: A column of parts makes classes from the text needless once it labels this share of the rows.
_WELL_FILLED = 0.8


def counts_in_words(column: Column) -> str:
    shown = ", ".join(f"{value[:30]} ({rows:,})" for value, rows in column.counts[:_SHOWN])
    more = f", and {column.distinct - _SHOWN:,} more" if column.distinct > _SHOWN else ""
    return shown + more + (f"; blank in {share(1 - column.filled)} of rows" if column.filled < 0.995 else "")


def draft_colourings(draft: Draft, columns: list[Column], events: Flags) -> None:
    unit, found = draft.column("unit"), []
    spare = [each for each in draft.spare(columns) if not (each.is_people or each.is_status or each.is_flag)]
    for column in spare:
        if unit and unit.distinct < unit.rows / 1.5 and column.describes(unit):
            draft.attributes += [column] * (column.holds == "text" and column.distinct <= 30)
        elif "count" not in draft.columns or draft.kind == "lifetimes" or column.holds == "text":
            found += _of_values(column, events)
    found.sort(key=lambda entry: entry[0])
    labelled = any(hints.PART(column.name) and column.filled >= _WELL_FILLED for _, column, _ in found)
    texts = [each for each in spare if each.is_free_text and not (unit and each.describes(unit))]
    texts.sort(key=lambda each: (-round(each.filled, 1), not hints.TEXT(each.name)))
    if texts and texts[0].filled >= 0.5:
        draft.colourings += _of_text(draft, texts[0], events, on=not labelled)
    used: list[Column] = []
    for (sparse, rank, _), column, settings in found[:_MOST_OFFERED]:
        already = sum(each.on for each in draft.colourings)
        # A column whose name says nothing of failures is used only for want of any other.
        on = not sparse and already < (_MOST_ON if rank < 3 else 1)
        # A code and its description come to the same.
        on = on and not any(column.describes(other) and other.describes(column) for other in used)
        used += [column] * on
        if (
            on
            and not any("parts" in each.settings for each in draft.colourings)
            and (parts := part_rules(draft, column, columns))
        ):
            settings["parts"] = parts
        draft.colourings.append(DraftColouring(_name(draft, column), settings, counts_in_words(column), on))


def _name(draft: Draft, column: Column) -> str:
    name, taken = words_of(column.name).replace(" ", "_") or "colour", [each.name for each in draft.colourings]
    return name if name not in taken else f"{name}_{len(taken) + 1}"


def _of_values(column: Column, events: Flags) -> list[tuple[tuple[bool, float, float], Column, dict[str, Any]]]:
    """Nothing if the column makes a poor colouring. Otherwise its merit, the least first, and its settings."""
    code, name = column.codes.code[events], column.name
    rows = np.sort(np.bincount(code[code >= 0], minlength=1))[::-1]
    rows = rows[rows > 0]
    rank = next((rank for rank, hint in enumerate((hints.PART, hints.CAUSE, hints.KIND)) if hint(name)), 3)
    if len(rows) < 2 or 2 * len(rows) > rows.sum() or rows[0] >= _DOMINANT * rows.sum() or column.is_free_text:
        return []
    if not (column.holds == "text" or (column.whole and rank < 3)) or (hints.ORDER(name) and hints.IDENTIFIER(name)):
        return []
    if rank == 3 and (re.search(f"{MONTH_WORDS}|{WEEK_WORDS}|{YEAR_WORDS}|day", words_of(name)) or name == SHEET):
        return []
    if len(rows) > 12 and rows[:4].sum() < (0.3 if rank < 3 else 0.6) * rows.sum():
        return []
    # A colour with a handful of events shows nothing on its own.
    common = int(np.sum(rows >= max(5, rows.sum() / 50)))
    settings: dict[str, Any] = {"column": name}
    if len(rows) > _MOST_COLOURS or 1 <= common < len(rows) - 1:
        settings["top"] = max(min(common, _MOST_COLOURS - 1), 1)
    if (column.codes.code[column.table.records] < 0).any():
        settings["otherwise"] = "unknown"
    labelled = float(rows.sum() / len(code))
    return [((labelled < 0.4, rank + 0.5 * column.whole, -labelled), column, settings)]


def _of_text(draft: Draft, column: Column, events: Flags, *, on: bool) -> list[DraftColouring]:
    unit, costs = draft.column("unit"), [np.nan_to_num(each.numbers[events]) for each in draft.columns.get("cost", ())]
    # A description often repeats its unit's name.
    names = [word for name, _ in (unit.counts if unit else ()) for word in words_of(name).split()]
    classes = text_classes(column.values.filter(events), np.sum(costs, axis=0) if costs else None, names)
    if len(classes) < 2:
        return []
    rules = {term.name: {column.name: {"matches": term.pattern}} for term in classes}
    rest = int(events.sum()) - sum(len(term.rows) for term in classes)
    counts = ", ".join(f"{term.name} ({len(term.rows):,})" for term in classes) + f"; {rest:,} in no class"
    return [
        DraftColouring(_name(draft, column), {"overlap": "first", "otherwise": "unknown", "classes": rules}, counts, on)
    ]
