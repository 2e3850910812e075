"""Guess each column's role from its name and values. Whatever is not plain from them is recorded as unsure."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sojourn.drafting.column_summaries import ColumnSummary, summarise
from sojourn.errors import InputError, quoted
from sojourn.histories.labels import constant_within
from sojourn.sources.headers import fold
from sojourn.sources.table import Table
from sojourn.stats.arrays import Flags

_UNIT = "unit(?! (cost|price|of))|asset|equi?p|equnr|machine|maschine|anlage|gerät|engine|aircraft|vehicle|truck|pump"
_UNIT += "|compressor|turbine|tag|serial|device|item|bearing"
_OF_A_UNIT = "type|class|group|model|desc|hours|age|cost|status"
_HAPPENED = "fail|occur|event|start|begin|malfunction|break|report|ausfall|stör"
_NOT_THE_EVENT = "end|finish|complet|clos|commission|install|retire|due|modif|updat|export"
_MEASURES = {"kilohour": "kilohours", "hour|hrs?$|h$|stunde": "hours", "min": "minutes", "day|tage": "days"}
_MEASURES |= {"week": "weeks", "month": "months", "year": "years", "km|kilomet": "km", "mile": "miles"}
_MEASURES |= {"cycle|zykl": "cycles", "demand": "demands"}
_LENGTH = "|".join(["time|age|life|ttf|zeit|meter|cum", *_MEASURES])
_GAP = "gap|interval|between|tbf|since"
_COST = "cost|price|amount|spend|kosten|betrag|co[uû]t|cust[oe]"
_DOWNTIME = "down ?time|outage|duration|repair (time|hours)|ttr|ausfall(zeit|dauer)|stillstand|dauer"
_COLOUR_NAMES = "type|kind|class|categor|art$|typ", "system|component|subsys|baugruppe", "mode|cause|fm$|ursache|fail"
_GROUP = "group|site|plant|environment|batch|supplier|design|vendor|model"
_CENSORED = "(right[- ])?censored|cens|c|s|suspen(ded|sion)|surviv(ed|or|ing)|running|working|in service|alive|ok"
_MOST_COLOURINGS, _MOST_COLOURS = 2, 6


@dataclass
class Guess:
    source: dict[str, Any]
    kind: str = "events"
    columns: dict[str, str] = field(default_factory=dict)
    #: The other keys of `dataset`.
    settings: dict[str, Any] = field(default_factory=dict)
    dated: bool = False
    #: The columns that could colour the events, best first, each with its settings and whether it is switched on.
    colourings: list[tuple[ColumnSummary, dict[str, Any], bool]] = field(default_factory=list)
    #: Columns that describe units, which could split the analysis.
    attributes: list[ColumnSummary] = field(default_factory=list)
    summaries: dict[str, ColumnSummary] = field(default_factory=dict)
    #: What the user must check, by the key that it concerns.
    unsure: dict[str, str] = field(default_factory=dict)

    def take(self, role: str, candidates: list[ColumnSummary]) -> ColumnSummary | None:
        """Give the role to the first candidate that has none yet, and return it."""
        free = [each for each in candidates if each.name not in self.columns.values()]
        if free:
            self.columns[role] = free[0].name
        if len(free) > 1:
            self.unsure[role] = f"the {role} could also be {' or '.join(quoted(each.name) for each in free[1:4])}."
        return free[0] if free else None


def guess_roles(table: Table, source: dict[str, Any]) -> Guess:
    every = [summarise(table, name) for name in table.cells.columns if fold(name) not in table.unusable]
    guess = Guess(source, summaries={each.name: each for each in every})
    numbers = [each for each in every if each.holds == "number"]
    time = _time(guess, table, every)
    unit = _unit(guess, every)
    guess.take("cost", [each for each in numbers if each.is_named(_COST)])
    _downtime(guess, [each for each in numbers if each.is_named(_DOWNTIME)])
    guess.take("count", [each for each in numbers if each.whole and each.filled == 1 and each.is_named("count$|freq")])

    spare = [each for each in every if each.name not in guess.columns.values() and each.holds in ("text", "number")]
    if guess.dated or (unit and unit.repeats):
        records = _markers(guess, unit, spare, table.records)
        if not guess.dated and time.is_named(_GAP):
            guess.settings["gaps"] = True
            guess.unsure["gaps"] = f"{quoted(time.name)} is taken as the gap since the unit's row before it."
    else:
        guess.kind = "lifetimes"
        guess.unsure["kind"] = "no unit has two rows, so each row is taken as one item's life."
        records = _censoring(guess, spare, table.records)
        guess.take("group", [each for each in spare if each.is_named(_GROUP) and 1 < len(each.counts) <= 10])
    _colourings(guess, unit, [each for each in spare if each.name not in guess.columns.values()], records)
    return guess


def _measure(column: ColumnSummary) -> str | None:
    return next((measure for pattern, measure in _MEASURES.items() if column.is_named(pattern)), None)


def _time(guess: Guess, table: Table, every: list[ColumnSummary]) -> ColumnSummary:
    dates = [each for each in every if each.holds == "date" and each.filled >= 0.5]
    dates.sort(key=lambda each: (each.is_named(_NOT_THE_EVENT), not each.is_named(_HAPPENED), -round(each.filled, 1)))
    numbers = [each for each in every if each.holds == "number" and not each.is_named(f"{_COST}|{_DOWNTIME}")]
    lengths = sorted((each for each in numbers if each.is_named(_LENGTH)), key=lambda each: each.is_named(_GAP))
    if lengths and all(each.is_named("commission|install|manufact|built") for each in dates):
        dates = []
    numbers = sorted(
        (each for each in numbers if not each.is_named(f"id$|{_UNIT}")), key=lambda each: -len(each.counts)
    )
    time = guess.take("time", dates or lengths or numbers)
    if time is None:
        raise InputError(
            f"{table.name}: no column holds dates or numbers, so none can be the time. "
            f"The columns were read as {', '.join(quoted(name) for name in table.cells.columns[:10])}."
        )
    guess.dated = bool(dates)
    if not (dates or lengths):
        guess.unsure.setdefault("time", f"{quoted(time.name)} holds numbers, but its name does not say they are times.")
    if not dates and (measure := _measure(time)):
        guess.settings["time_unit"] = measure
    if dates and not any(":" in value and "00:00:00" not in value for value, _ in time.counts[: _MOST_COLOURS * 100]):
        clocks = [
            each for each in every if each.holds == "clock" and not each.is_named(f"{_DOWNTIME}|{_NOT_THE_EVENT}")
        ]
        guess.take("time_of_day", clocks)
    return time


def _unit(guess: Guess, every: list[ColumnSummary]) -> ColumnSummary | None:
    codes = [each for each in every if each.filled >= 0.8 and each.holds in ("text", "number") and each.whole]
    named = [each for each in codes if each.is_named(_UNIT) and not each.is_named(_OF_A_UNIT)]
    if unit := guess.take("unit", sorted(named, key=lambda each: not each.repeats)):
        return unit
    other = f"{'|'.join(_COLOUR_NAMES)}|{_GROUP}|{_OF_A_UNIT}|event|state|text|cens|result"
    likely = [each for each in codes if each.repeats and (each.holds == "text" or each.is_named("id$"))]
    likely = [each for each in likely if not each.is_named(other) and (guess.dated or each.is_named("id$|name"))]
    if unit := guess.take("unit", likely[:1]):
        guess.unsure["unit"] = f"no column is named like a unit. {quoted(unit.name)} is the first whose values repeat."
    elif guess.dated:
        guess.unsure["unit"] = "no column seems to name a unit, so all the rows are taken as one unit's."
    return unit


def _downtime(guess: Guess, candidates: list[ColumnSummary]) -> None:
    if not (column := guess.take("downtime", candidates)):
        return
    own, log = _measure(column), "days" if guess.dated else guess.settings.get("time_unit")
    calendar = ("minutes", "hours", "days", "weeks", "months", "years")
    if own in calendar and log in calendar:
        guess.settings["downtime_unit"] = own
    elif guess.dated:
        guess.settings["downtime_unit"] = "hours"
        guess.unsure["downtime_unit"] = f"{quoted(column.name)} does not say what it counts in. Hours are assumed."
    else:
        guess.unsure["downtime"] = f"{quoted(column.name)} is taken to count in the same unit as the time."


def _having(column: ColumnSummary, values: list[str]) -> Flags:
    return np.isin(column.codes.code, [column.codes.labels.index(value) for value in values])


def _markers(guess: Guess, unit: ColumnSummary | None, spare: list[ColumnSummary], records: Flags) -> Flags:
    """Set `observation` from rows that mark where each unit's starts or ends. Returns the rows that are events."""
    owner = np.maximum(unit.codes.code, 0) if unit else np.zeros(len(records), dtype=np.int64)
    for side, pattern in (("start", "start|begin|commissioned|installed"), ("end", "end|censored|retired")):
        for column in spare:
            marks = _having(column, values := column.values_like(pattern))
            if values and np.all(np.bincount(owner, marks) == 1) and (records & ~marks).any():
                guess.settings.setdefault("observation", {})[side] = {"rows": {column.name: values}}
                records = records & ~marks
                break
    return records


def _censoring(guess: Guess, spare: list[ColumnSummary], records: Flags) -> Flags:
    """Set `censored` from a column that marks items which had not failed. Returns the rows that are failures."""
    yes, no = "1|true|yes|y", "0|false|no|n"
    signs = [(_CENSORED, "", True), (yes, "cens|susp", True), (no, "fail|event|status|mode", False)]
    for pattern, words, sure in signs:
        for column in spare:
            if column.is_named(words) and (values := column.values_like(pattern)) and len(values) < len(column.counts):
                guess.settings["censored"] = {column.name: values}
                if not sure or len(values[0]) < 3:
                    guess.unsure["censored"] = f"{column.name} {quoted(values[0])} is taken to mean not failed."
                return records & ~_having(column, values)
    guess.unsure["censored"] = "no column seems to mark items that had not failed, so all are taken to have failed."
    return records


def _colourings(guess: Guess, unit: ColumnSummary | None, spare: list[ColumnSummary], events: Flags) -> None:
    found = []
    for column in spare:
        code = column.codes.code[events]
        rows = np.sort(np.bincount(code[code >= 0], minlength=1))[::-1]
        rows = rows[rows > 0]
        rank = next(
            (rank for rank, pattern in enumerate(_COLOUR_NAMES) if column.is_named(pattern)), len(_COLOUR_NAMES)
        )
        named = rank < len(_COLOUR_NAMES)
        if len(rows) < 2 or 2 * len(rows) > rows.sum() or (column.holds == "number" and not (named and column.whole)):
            continue
        if unit and guess.kind == "events" and len(unit.counts) < rows.sum() / 2:
            owner = np.maximum(unit.codes.code[events], 0)
            if not constant_within(owner, code, len(unit.counts))[1].any():
                guess.attributes.append(column)
                continue
        if len(rows) > 12 and rows[:4].sum() < (0.3 if named else 0.6) * rows.sum():
            continue
        # A colour with a handful of events shows nothing on its own.
        common = int(np.sum(rows >= max(5, rows.sum() / 50)))
        settings: dict[str, Any] = {"column": column.name}
        if len(rows) > _MOST_COLOURS or 1 <= common < len(rows) - 1:
            settings["top"] = max(min(common, 4), 1)
        if (code < 0).any():
            settings["otherwise"] = "unknown"
        share = rows.sum() / len(code)
        found.append(((share < 0.4, rank, -share), column, settings))
    found.sort(key=lambda entry: entry[0])
    guess.colourings = [
        (column, settings, index < _MOST_COLOURINGS and not merit[0])
        for index, (merit, column, settings) in enumerate(found[:6])
    ]
