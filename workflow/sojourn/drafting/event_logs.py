"""Draft a log of events: its unit and its time, and its counts, costs and downtime."""

from collections.abc import Sequence

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.drafting.parts_and_meters import draft_meter
from sojourn.drafting.scores import (
    MARGIN,
    UNIT_SURE,
    UNIT_TAKEN,
    Reading,
    censoring_signs,
    is_a_code,
    is_gap,
    measure_of,
    rises_within,
)
from sojourn.errors import quoted
from sojourn.histories.tallies import Tally
from sojourn.sources.date_numbers import words_of
from sojourn.sources.dates import DAY
from sojourn.spec.dataset import SECONDS, joined_name
from sojourn.stats.arrays import Flags

#: Two columns of dates give the same findings if they are mostly within this time of each other.
_ALIKE = 7 * DAY
#: A name comes back to a site that it had left in at least this share of the rows, if that is no slip of typing.
_RETURNS = 0.1


def draft_events(draft: Draft, reading: Reading, columns: list[Column]) -> Flags:
    """Fill in the roles and the keys that go with them. Returns the rows that are events."""
    time, unit = draft_time(draft, reading), _unit(draft, reading)
    events = time.table.records
    if reading.form == "dates":
        _time_of_day(draft, time, columns)
        _count(draft, time, unit, columns)
        draft_meter(draft, time, unit, columns)
    else:
        _gaps(draft, time, unit)
        events = _markers(draft, unit, draft.spare(columns), events)
    draft_cost(draft, columns)
    if not _downtime(draft, time, columns) and reading.form == "dates" and "count" not in draft.columns:
        _end(draft, time, columns)
    return events


def draft_time(draft: Draft, reading: Reading) -> Column:
    (best, first), *others = reading.times
    rivals = [column for score, column in others if score > best - MARGIN * 0.75]
    if reading.form == "dates":
        rivals = [each for each in rivals if not _alike(first, each)]
    else:
        rivals = [each for each in rivals if not is_gap(each.name)]
    doubtful = best < -2.5 if reading.form == "dates" else best < MARGIN
    time = draft.take("time", [first, *(column for _, column in others)], close=bool(rivals) or doubtful)
    assert time
    if reading.form != "dates" and (measure := measure_of(time)):
        draft.settings["time_unit"] = measure
    return time


def _alike(one: Column, other: Column) -> bool:
    apart = np.abs(one.times.value - other.times.value)
    return bool(np.sum(apart <= _ALIKE) >= 0.8 * np.count_nonzero(~np.isnan(apart)) > 0)


def _unit(draft: Draft, reading: Reading) -> Column | None:
    ranked = [(score, column) for score, column in reading.units if score > -2 and column in draft.spare([column])]
    if not ranked:
        draft.remarks.append("No column seems to name a unit, so the rows are taken as those of the whole fleet.")
        return None
    (best, first), candidates = ranked[0], [column for _, column in ranked]
    if best < UNIT_TAKEN:
        return draft.take("unit", [None, *candidates], close=best > -1)
    # A unit's tag and its description come to the same.
    rivals = [
        column
        for score, column in ranked[1:]
        if score > best - MARGIN and min(first.agreement(column), column.agreement(first)) < 0.97
    ]
    # Values alone do not outweigh a column that is named as a unit and behaves as one.
    rivals = [each for each in rivals if _named_as_a_unit(each) or best < UNIT_SURE or not _named_as_a_unit(first)]
    return draft.take("unit", [*candidates, None], close=bool(rivals) or (best < UNIT_SURE and first.distinct > 1))


def draft_site(draft: Draft, columns: list[Column]) -> None:
    """Ask whether each site has its own "Pump 1", where a name goes back and forth between sites.

    A unit that was moved changes its site once. The log cannot tell namesakes from one unit that does the rounds.
    """
    time, unit = draft.columns["time"][0], draft.column("unit")
    if not unit or hints.PORTABLE(unit.name) or unit.share_of_values(hints.PORTABLE) >= 0.5:
        return
    sites = [each for each in draft.spare(columns) if hints.SITE(each.name) and is_a_code(each) and each.filled > 0.9]
    sites = [each for each in sites if not (hints.PART(each.name) or hints.CAUSE(each.name) or each.is_free_text)]
    if not (sites := [each for each in sites if _goes_back_and_forth(unit, each, time)]):
        return
    options = [
        ([unit, each], f"{quoted(unit.name)} within each {quoted(each.name)}: {each.examples}") for each in sites[:3]
    ]
    options.append(([unit], f"{quoted(unit.name)} alone, wherever it is: {unit.examples}"))
    shown = [unit.name, sites[0].name]
    draft.columns["unit"] = draft.choose("dataset.columns.unit", options, close=True, shown=shown)


def _goes_back_and_forth(unit: Column, site: Column, time: Column) -> bool:
    known = np.flatnonzero((unit.codes.code >= 0) & (site.codes.code >= 0))
    known = known[np.lexsort((time.times.value[known], unit.codes.code[known]))]
    names, sites = unit.codes.code[known], site.codes.code[known]
    stays = np.count_nonzero((np.diff(names) != 0) | (np.diff(sites) != 0)) + 1
    returns = stays - len(np.unique(np.c_[names, sites], axis=0))
    return bool(returns >= max(_RETURNS * len(known), 3))


def _named_as_a_unit(column: Column) -> bool:
    return hints.of_units(column.name) or hints.IDENTIFIER(column.name)


def _clock_beside(date: Column, columns: Sequence[Column], *, of_an_end: bool) -> Column | None:
    """The column with this date's time of day: one next to it, or else the only one that is named to suit."""
    if date.has_clock or date.times.period:
        return None
    clocks = [each for each in columns if each.holds == "clock" and hints.ENDED(each.name) == of_an_end]
    clocks = [each for each in clocks if not hints.DOWNTIME(each.name) or hints.STARTED(each.name) or of_an_end]
    names = date.table.cells.columns
    after = names[names.index(date.parts[-1] if date.parts else date.name) + 1 :][:1]
    others = [
        each for each in columns if each.holds == "date" and each is not date and hints.ENDED(each.name) == of_an_end
    ]
    return next(
        (each for each in clocks if [each.name] == after), clocks[0] if len(clocks) == 1 and not others else None
    )


def _time_of_day(draft: Draft, time: Column, columns: list[Column]) -> None:
    draft.take("time_of_day", [_clock_beside(time, columns, of_an_end=False)], close=False)


def _count(draft: Draft, time: Column, unit: Column | None, columns: list[Column]) -> None:
    """A log with a row for each unit and period has its events in a column of counts."""
    periodic = bool(time.times.period or Tally.of(time.times.value))
    whole = [each for each in draft.spare(columns) if each.whole and each.filled > 0.95 and not each.is_row_number]
    whole = [each for each in whole if np.nanmin(each.numbers) >= 0 and not (measure_of(each) or hints.COST(each.name))]
    named = [each for each in whole if _counts(each)]
    named.sort(key=lambda each: (not hints.UNPLANNED(each.name), hints.PLANNED(each.name), not hints.TOTAL(each.name)))
    owner = unit.codes.code if unit else np.zeros(len(time.table), dtype=np.int64)
    once_each = len(np.unique(np.c_[owner, time.codes.code][time.table.records], axis=0)) == time.table.records.sum()
    if periodic and named:
        clear = len(named) == 1 or (hints.UNPLANNED(named[0].name) and not hints.UNPLANNED(named[1].name))
        draft.take("count", [*named, None], close=not clear)
    elif periodic and once_each and whole:
        draft.take("count", [*sorted(whole, key=lambda each: bool(np.nanmin(each.numbers))), None], close=True)
    elif counts := [each for each in named if np.nanmax(each.numbers) > 1 and not (unit and each.describes(unit))]:
        draft.take("count", [*counts, None], close=True)


def _counts(column: Column) -> bool:
    """As in "No. of failures", but not in "Failures ID"."""
    return hints.COUNT(column.name) and (not hints.IDENTIFIER(column.name) or column.name.lower().startswith("n"))


def _gaps(draft: Draft, time: Column, unit: Column | None) -> None:
    """Ages rise from each of a unit's rows to the next, unless the rows are in no order. Gaps do not."""
    if not unit:
        draft.settings |= {"gaps": True} if is_gap(time.name) else {}
        return
    # A database's rows come sorted.
    named, rising = is_gap(time.name), "url" not in draft.source and rises_within(time, unit)
    options = [(True, "they are gaps, to be added up"), (False, "they are ages, counted from 0")]
    close = (rising and time.rows > unit.distinct + 5) if named else not (rising or "cum" in time.name.lower())
    if draft.choose("dataset.gaps", options if named else options[::-1], close=close, shown=named):
        draft.settings["gaps"] = True


def _markers(draft: Draft, unit: Column | None, spare: list[Column], records: Flags) -> Flags:
    """Set `observation` from rows that mark where each unit's starts or ends. Returns the rows that are events."""
    owner = np.maximum(unit.codes.code, 0) if unit else np.zeros(len(records), dtype=np.int64)
    marks = [("start", each, each.values_like("start|begin|commissioned|installed")) for each in spare]
    marks += [("end", each, each.values_like("end|censored|retired")) for each in spare]
    marks += [("end", column, values) for column, values, _ in censoring_signs(spare)]
    sides: dict[str, object] = {}
    for side, column, values in marks:
        rows = column.having(values)
        if side in sides or not values or not (records & ~rows).any():
            continue
        each = np.bincount(owner, rows)
        if np.all(each == 1) and not draft.settings.get("gaps"):
            sides[side], records = {"rows": {column.name: values}}, records & ~rows
        elif side == "end" and "where" not in draft.settings and each.max() == 1:
            # Some units have no such row, so these cannot end every window.
            options = [({column.name: {"not": values}}, "yes, the others are no events"), (None, "no, count every row")]
            if where := draft.choose("dataset.where", options, close=True):
                draft.settings["where"], records = where, records & ~rows
    if sides:
        draft.settings["observation"] = sides
    return records


def draft_cost(draft: Draft, columns: list[Column]) -> None:
    """What was spent, and not what was planned: a total if there is one, and otherwise its parts."""
    numbers = [each for each in draft.spare(columns) if each.holds == "number" and np.nansum(each.numbers) > 0]
    numbers = [each for each in numbers if not (hints.NOT_A_COST(each.name) or each.is_row_number or each.is_flag)]
    named = [
        each for each in numbers if hints.COST(each.name) or each.share_matching(r"\p{Sc}") > 0.5 or "$" in each.name
    ]
    spent = [each for each in named if not hints.PLANNED(each.name)]
    if named and not spent:
        draft.remarks.append(f"{quoted(named[0].name)} is not taken for the cost, as it is only what was planned.")
    spent = [each for each in spent if hints.ACTUAL(each.name)] or spent
    parts = [each for each in spent or numbers if hints.OF_A_COST(each.name) and not hints.PLANNED(each.name)]
    totals = [each for each in spent if each not in parts]
    totals = [each for each in totals if hints.TOTAL(each.name) or _is_sum_of(each, spent)] or totals
    options: list[list[Column]] = [[each] for each in totals]
    if len(parts) > 1 or (parts and spent):
        options.append(parts)
    if not options:
        return
    whole = len(totals) == 1 and (not parts or hints.TOTAL(totals[0].name) or _is_sum_of(totals[0], spent))
    if parts and totals and not whole:
        options.insert(0, spent)
    worded = [(own, f"{quoted(joined_name([each.name for each in own]))}: {own[0].examples}") for own in options[:5]]
    shown = [each.name for each in options[0]]
    clear = bool(spent) and (whole or not totals)
    if chosen := draft.choose("dataset.columns.cost", [*worded, ([], "no column")], close=not clear, shown=shown):
        draft.columns["cost"] = chosen


def _is_sum_of(total: Column, columns: list[Column]) -> bool:
    others = [np.nan_to_num(each.numbers) for each in columns if each is not total]
    return len(others) > 1 and bool(np.mean(np.isclose(np.nan_to_num(total.numbers), sum(others), atol=0.02)) > 0.9)


def _downtime(draft: Draft, time: Column, columns: list[Column]) -> bool:
    own = draft.settings.get("time_unit", "days" if time.holds == "date" else None)
    kinds = ("number", "duration", "clock") if own in SECONDS else ("number",)
    named = [each for each in draft.spare(columns) if each.holds in kinds and hints.DOWNTIME(each.name)]
    named = [each for each in named if not (each.is_flag or hints.PLANNED(each.name) or hints.LABOUR(each.name))]
    others = (hints.COUNT, hints.STARTED, hints.ENDED, hints.IDENTIFIER, hints.KIND)
    named = [each for each in named if measure_of(each) or not any(hint(each.name) for hint in others)]
    named = [each for each in named if not (hints.COST(each.name) or words_of(each.name).startswith(("wo ", "order")))]
    named.sort(key=lambda each: (not hints.FAILED(each.name) and "down" not in each.name.lower(), -each.filled))
    if not named or not (column := draft.take("downtime", [*named, None], close=_tie(named))):
        return False
    measure = measure_of(column) or _measure_by_the_dates(column, time, columns)
    if own not in SECONDS:
        draft.choose("dataset.downtime_unit", [(None, "yes")], close=measure != own or not measure)
    elif measure in SECONDS:
        draft.settings["downtime_unit"] = measure
    else:
        options = [(each, f"{each}, as in {column.examples}") for each in ("hours", "minutes", "days")]
        plain = bool(np.any(column.numbers > 0))
        draft.settings["downtime_unit"] = draft.choose("dataset.downtime_unit", options, close=plain)
    return True


def _tie(named: list[Column]) -> bool:
    return len(named) > 1 and len({"down" in each.name.lower() or hints.FAILED(each.name) for each in named[:2]}) == 1


def _measure_by_the_dates(column: Column, time: Column, columns: list[Column]) -> str | None:
    """The unit in which the column is the time from the start to another date of its row."""
    for end in (each for each in columns if each.holds == "date" and time.holds == "date"):
        length = end.times.value - time.times.value
        for measure in ("hours", "minutes", "days", "seconds"):
            if np.mean(np.isclose(column.numbers * SECONDS[measure], length, rtol=0.1) & (length > 0)) > 0.5:
                return measure
    return None


def _end(draft: Draft, time: Column, columns: list[Column]) -> None:
    """When the unit ran again. The date on which an order was closed is no such thing."""
    start = time.times.value
    later = [each for each in draft.spare(columns) if each.holds == "date" and each.filled >= 0.7]
    later = [
        each for each in later if np.mean(each.times.value >= start) >= 0.9 * each.filled and hints.ENDED(each.name)
    ]
    later.sort(key=lambda each: (not hints.RAN_AGAIN(each.name), hints.PLANNED(each.name)))
    clocks = [each for each in draft.spare(columns) if each.holds == "clock" and hints.ENDED(each.name)]
    if not later and clocks and "time_of_day" in draft.columns:
        draft.take("end", clocks, close=False)
    if not later or time.times.period:
        return
    end, clock = later[0], _clock_beside(later[0], draft.spare(columns), of_an_end=True)
    timed = (end.has_clock or clock is not None) and (time.has_clock or "time_of_day" in draft.columns)
    paired = hints.BEGAN(time.name) and not (
        hints.CLOSED(end.name) or hints.ACTUAL(end.name) or hints.PLANNED(end.name)
    )
    if not (timed and (hints.RAN_AGAIN(end.name) or paired)):
        draft.remarks.append(
            f"If {quoted(end.name)} is when the unit ran again, name it as columns.end for the downtime."
        )
        return
    if draft.take("end", [end, None], close=hints.PLANNED(end.name)) and clock:
        draft.columns["end"].append(clock)
