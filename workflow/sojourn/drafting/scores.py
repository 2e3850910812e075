"""How well each column would serve as the unit or the time, and a whole table as a log or as life data.

A score adds up points for and against. What the values do can outweigh any header.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.errors import quoted
from sojourn.histories.impossible_dates import end_of_today
from sojourn.sources.date_numbers import words_of

#: A choice is a close call if it leads by less than this.
MARGIN = 2.0
#: A unit needs the first of these scores to be taken, and the second to be taken without a question.
UNIT_TAKEN, UNIT_SURE = 1.0, 3.0
#: The name that `init` gives to the column of sheets' names.
SHEET = "Sheet"

Ranked = list[tuple[float, Column]]


def _ranked(scores: dict[Column, float]) -> Ranked:
    return sorted(((score, column) for column, score in scores.items()), key=lambda entry: -entry[0])


def is_a_code(column: Column) -> bool:
    return (column.holds == "text" or column.whole) and not (column.is_people or column.is_status or column.is_flag)


def _by_its_name(name: str) -> float:
    named = hints.of_units(name)
    sorts = hints.PART(name) or hints.CAUSE(name) or (hints.KIND(name) and not named)
    measures = any(
        hint(name) for hint in (*hints.MEASURES.values(), hints.LIFE, hints.DOWNTIME, hints.COST, hints.COUNT)
    )
    points = 3 * named or 1.5 * hints.PLACE(name)
    points += (
        2 * (name.lower() == "id")
        + hints.IDENTIFIER(name)
        - 1.5 * hints.TEXT(name)
        - 4 * (hints.OF_A_UNIT(name) or sorts)
    )
    return points - 5 * (not named and (hints.ORDER(name) or hints.NOT_A_UNIT(name) or measures))


def rank_units(columns: list[Column], time: Column | None, listed: Collection[Column] = ()) -> Ranked:
    """The columns that could name the unit. Those that are `listed` have values that a register has too."""
    codes = [each for each in columns if is_a_code(each) and each.filled >= 0.4 and not each.is_free_text]
    scores = {each: _by_its_name(each.name) + _by_its_values(each) + 4 * (each in listed) for each in codes}
    scores = {each: score for each, score in scores.items() if not each.is_row_number or hints.UNIT(each.name)}
    for _, unit in _ranked(scores)[:8]:
        if not unit.repeats:
            continue
        # An order's rows share their date. A unit's rows share its make, its site and the date of its commissioning.
        scores[unit] -= 6 * (time is not None and time.holds == "date" and unit.agreement(time) > 0.8)
        own = [
            each for each in columns if each not in (unit, time) and each.describes(unit) and not unit.describes(each)
        ]
        for place in own if hints.of_units(unit.name) else ():
            # A line or a site holds several machines.
            if place in scores and not hints.UNIT(place.name):
                scores[place] -= 1
        own = [each for each in own if not (hints.KIND(each.name) or hints.CAUSE(each.name)) or hints.UNIT(each.name)]
        scores[unit] += min(len(own), 2) / 2 + 3 * any(each.holds == "date" for each in own)
    return _ranked(scores)


def _by_its_values(column: Column) -> float:
    points = 4 * (column.filled - 1) - 3 * (not column.repeats and column.rows >= 10)
    points -= 2 * (column.distinct > 1 and column.rows_of_each.max() > 0.75 * column.rows) + (column.distinct == 1)
    points -= column.distinct > 0.6 * column.rows > 30
    if column.name == SHEET:
        periods = column.share_of_values(lambda name: any(part in name for part in ("20", "19", "Sheet", "Tabelle")))
        points += -6 if periods > 0.5 else 1
    if column.holds == "number":
        named = hints.IDENTIFIER(column.name) or _by_its_name(column.name) > 0
        return points + (0.5 if np.nanmax(column.numbers) > 12 else -0.5) - 1.5 * (not named)
    tagged, machines = column.share_matching("[0-9]") >= 0.8, column.share_of_values(hints.MACHINES) >= 0.5
    if tagged or (machines and column.share_matching(r" \w$") >= 0.8):
        return points + 2 + machines
    # Words that end in "other", or that name parts, are kinds of thing and not things.
    return (
        points
        - 2.5 * bool(column.share_of_values(hints.CATCH_ALL))
        - 2.5 * (column.share_of_values(hints.PARTS) >= 0.3)
    )


def rank_dates(columns: list[Column], unit: Column | None) -> Ranked:
    """The columns that could date the events."""
    dates = [each for each in columns if each.holds == "date" and each.filled >= 0.3]
    scores: dict[Column, float] = {}
    for column in dates:
        name, known = column.name, column.times.value[~np.isnan(column.times.value)]
        ended = hints.ENDED(name) and not hints.STARTED(name)
        points: float = 0 if ended else max(4 * hints.FAILED(name), 2 * hints.STARTED(name), hints.CREATED(name))
        points += hints.ACTUAL(name) - 2 * ended - 4 * (hints.PLANNED(name) or hints.EDITED(name))
        points -= 6 * hints.COMMISSIONED(name) + 6 * (1 - column.filled) + 2 * bool(column.times.period)
        points -= 6 * (column.distinct == 1 and column.rows > 3) + 6 * bool(unit and column.describes(unit))
        scores[column] = points - 2 * bool(len(known) > 0 and np.mean(known > end_of_today()) > 0.05)
    likely = [each for score, each in _ranked(scores) if score > -3]
    for column in likely:
        # Of two dates in a row, the failure is the earlier.
        later = [np.mean(column.times.value > other.times.value) > 0.5 for other in likely]
        scores[column] -= any(later)
    return _ranked(scores)


def measure_of(column: Column) -> str | None:
    if column.name.lower() == "year":
        return "years"
    return next((measure for measure, hint in hints.MEASURES.items() if hint(column.name)), None)


def is_gap(name: str) -> bool:
    return hints.GAP(name) and "cum" not in name.lower()


def rank_lengths(columns: list[Column]) -> Ranked:
    """The columns that could give an age or a life."""
    scores = {}
    for column in columns:
        name, measured = column.name, bool(measure_of(column) or hints.LIFE(column.name))
        if column.holds != "number" or column.filled < 0.7 or column.is_row_number or column.is_flag:
            continue
        if hints.DOWNTIME(name) and not name.lower().startswith(("duration", "dauer")):
            continue
        if hints.COST(name) or np.nanmin(column.numbers) < 0 or (column.distinct < 2 < column.rows):
            continue
        if not measured and (hints.IDENTIFIER(name) or hints.of_units(name) or hints.ORDER(name)):
            continue
        points = 3 * measured + min(column.distinct / min(column.rows, 30), 1) - 1.5 * is_gap(name)
        points -= 3 * hints.ENTRY(name) + 2 * (hints.COUNT(name) and not measured) + 2 * (name.lower() == "age")
        scores[column] = points
    return _ranked(scores)


def censoring_signs(columns: list[Column]) -> list[tuple[Column, list[str], bool]]:
    """Each column that could mark items as not failed, with those values, and whether its words leave no doubt."""
    found = []
    for column in (each for each in columns if each.distinct <= 30 and not each.is_row_number):
        name, worded = column.name, column.values_like(hints.RUNNING)
        yes, no = column.values_like(hints.YES), column.values_like(hints.NO)
        if worded and (max(map(len, worded)) > 2 or column.values_like("f|fail.*") or hints.STATUS(name)):
            found.append((column, worded, max(map(len, worded)) > 2 or bool(column.values_like("f|fail.*"))))
        elif column.is_flag and yes and (hints.CENSORED(name) or hints.CENSORING(name)):
            found.append((column, yes, hints.CENSORED(name)))
        elif no and (hints.EVENT(name) or hints.STATUS(name) or hints.CAUSE(name)) and column.distinct > 1:
            found.append((column, no, column.is_flag and hints.EVENT(name)))
        elif column.distinct == 2 and (hints.STATUS(name) or hints.CENSORING(name) or hints.EVENT(name)):
            found.append((column, [column.codes.labels[0]], False))
    return sorted(found, key=lambda sign: not sign[2])


def failure_counts(columns: list[Column]) -> list[Column]:
    return [
        each
        for each in columns
        if each.whole and hints.COUNT(each.name) and hints.FAILED(each.name) and not each.is_flag
    ]


def bounds_of(columns: list[Column]) -> tuple[Column, Column] | None:
    """The two columns of ages between which each life ended, if one is named for that and never exceeds the other."""
    ages = [
        each for each in columns if each.holds == "number" and not hints.COUNT(each.name) and not hints.COST(each.name)
    ]
    pairs = [
        (low, high)
        for low in ages
        for high in ages
        if low is not high and hints.LOWER_BOUND(low.name) and not hints.LOWER_BOUND(high.name)
        if hints.UPPER_BOUND(high.name) or (hints.LAST_GOOD(low.name) and (measure_of(high) or hints.LIFE(high.name)))
        if np.any(low.numbers < high.numbers) and not np.any(low.numbers > high.numbers)
    ]
    return max(pairs, key=lambda pair: hints.UPPER_BOUND(pair[1].name), default=None)


@dataclass(frozen=True)
class Reading:
    """One way to take a whole table: as events on a calendar, as events at ages, as lives, or as counts and hours."""

    form: Literal["dates", "ages", "lives", "totals"]
    score: float
    times: Ranked
    units: Ranked


def readings_of(columns: list[Column], listed: Collection[Column] = ()) -> list[Reading] | str:
    """The plausible readings, the best first. If there is none, what the table seems to be or lacks."""
    first = rank_dates(columns, None)
    units = rank_units(columns, first[0][1] if first else None, listed)
    unit = units[0][1] if units and units[0][0] >= UNIT_TAKEN else None
    dates = rank_dates(columns, unit)
    lengths = [entry for entry in rank_lengths(columns) if entry[1] is not unit]
    recurs, signs = bool(unit and unit.repeats), censoring_signs([each for each in columns if each is not unit])
    found, installed = [], any(hints.COMMISSIONED(column.name) for _, column in dates)
    # A register has a row for each unit, and dates of their commissioning and retirement.
    if dates and dates[0][0] > -5 and (recurs or not installed or (dates[0][0] >= 2 and dates[0][1].filled > 0.95)):
        found.append(Reading("dates", 4 + min(dates[0][0], 2) + 3 * recurs, dates, units))
    unread = [each for each in columns if each.holds == "text" and "date" in words_of(each.name).split()]
    if unread and not dates and not signs:
        return f"{quoted(unread[0].name)} is named like a date, but values such as {unread[0].examples} cannot be read."
    if not dates and (ends := bounds_of(columns)):
        return [Reading("lives", 6, [(6.0, ends[1])], units)]
    if not lengths:
        return found or (_REGISTER if dates else _NO_TIME)
    best, life = lengths[0]
    if all(any(hint(column.name) for column in columns) for hint in (hints.LOWER_BOUND, hints.UPPER_BOUND)):
        return found or _INTERVALS
    if unit and recurs and (best >= 2 or not dates):
        named = units[0][0] >= 2 or rises_within(life, unit) or hints.IDENTIFIER(unit.name)
        found.append(Reading("ages", min(best, 3) + 1 + 2 * named, lengths, units))
    elif not (unit or signs) and (life.name.lower() == "year" or "cum" in life.name.lower() or is_gap(life.name)):
        found.append(Reading("ages", 6, lengths, units))
    named_rows = any(
        each.is_row_number or (each.holds == "text" and each.distinct == each.rows > 3) for each in columns
    )
    if named_rows and failure_counts(columns):
        return found or [
            Reading("totals", 4, [each for each in lengths if each[1] not in failure_counts(columns)] or lengths, units)
        ]
    lone = sum(each.holds == "number" and not (each.is_flag or each.is_row_number) for each in columns) == 1
    if signs and (best >= 2 or lone) and (signs[0][2] or not (dates and (recurs or installed))):
        found.append(Reading("lives", min(best, 3) + 3 + signs[0][2] - 2 * recurs - 3 * (best < 2), lengths, units))
    elif not dates and (best >= 3 or (lone and not named_rows)):
        found.append(Reading("lives", min(best, 3) + 1 - 2 * recurs, lengths, units))
    return sorted(found, key=lambda reading: -reading.score) or (_REGISTER if named_rows or dates else _NO_TIME)


def rises_within(time: Column, unit: Column) -> bool:
    """Whether each unit's times never fall from one of its rows to the next."""
    order = np.argsort(unit.codes.code, kind="stable")
    return not np.any(np.diff(time.numbers[order])[np.diff(unit.codes.code[order]) == 0] < 0)


_NO_TIME = (
    "no column holds dates or numbers that could be the time. A log needs a column with the date or the age at each "
    "event, and life data one with how long each item lasted."
)
_REGISTER = (
    "this looks like a register, with a row for each unit and none for its failures. Give the log first, as in: "
    "sojourn init LOG REGISTER. If the rows are lives, add columns for how long each lasted and whether it failed."
)
_INTERVALS = (
    "the lives seem to lie between two bounds, but which is unclear. Name them as dataset.columns.last_good and time."
)
