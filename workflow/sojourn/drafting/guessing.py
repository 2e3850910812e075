"""From a file, and perhaps a register, to a draft: its table, its reading, and how its cells are read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sojourn.drafting.colourings import draft_colourings
from sojourn.drafting.column_summaries import Column, with_convention
from sojourn.drafting.draft import Ask, Draft
from sojourn.drafting.event_logs import draft_events, draft_site
from sojourn.drafting.kinds_of_row import draft_kinds_of_row
from sojourn.drafting.life_data import draft_lives
from sojourn.drafting.registers import draft_register, matches
from sojourn.drafting.scores import MARGIN, Reading, readings_of
from sojourn.drafting.tables import Candidate, in_quotes, tables_in
from sojourn.drafting.totals import draft_totals
from sojourn.errors import InputError, printable, quoted
from sojourn.histories.impossible_dates import beyond_the_calendar
from sojourn.sources.durations import read_lengths
from sojourn.sources.numbers import read_costs, read_counts, read_numbers
from sojourn.sources.queries import table_parts
from sojourn.sources.table import Table, Unreadable, Unsettled
from sojourn.sources.times import read_times
from sojourn.stats.arrays import Flags
from sojourn.wording.sentences import words

#: A column that the analysis can do without is dropped, and not its rows, if more than this share cannot be read.
_UNREADABLE = 0.02
_FORMS = {
    "dates": "events, each with its date",
    "ages": "events, each at its unit's age",
    "lives": "one life a row",
    "totals": "each unit's count and time in service",
}


def guess(data: Path, register: Path | None, folder: Path, ask: Ask) -> tuple[Draft, Table]:
    """The draft, and the log as it was read. Raises `InputError` if no reading is plausible."""
    own, others = tables_in(data, folder), tables_in(register, folder) if register else []
    draft = Draft(ask)
    log = _log(draft, own, others)
    beside = (own if log in others else others) or [each for each in own if each is not log]
    links = {column: (each, key) for each in reversed(beside) for column, key in matches(log.columns, each).items()}
    draft.source, columns = dict(log.source), log.columns
    reading = _reading(draft, columns, links)
    if reading.form == "lives":
        draft.kind, events = "lifetimes", draft_lives(draft, reading, columns)
    elif reading.form == "totals":
        events = draft_totals(draft, reading, columns)
    else:
        events = draft_kinds_of_row(draft, columns, draft_events(draft, reading, columns))
    # A register lists each name once.
    if reading.form == "dates" and draft.column("unit") not in links:
        draft_site(draft, columns)
    _settle_cells(draft, log.raw)

    if (unit := draft.column("unit")) in links and unit and not draft.settings.get("gaps") and reading.form == "dates":
        table, key = links[unit]
        for column in draft_register(draft, table, key, columns).values():
            rows = ~np.isnan(column.times.value)
            _settled(draft, column.table, table.source, "dataset.units.source", _reader("time", column, rows))
    elif register:
        raise InputError(
            f"{printable(str(register))}: this cannot serve as the register of {printable(data.name)}. That needs a "
            "log with dates, and a column here that lists the log's units, once each."
        )
    draft_colourings(draft, columns, events)
    if "table" in draft.source and draft.settings.get("gaps"):
        draft.source["query"] = f"SELECT * FROM {in_quotes(table_parts(draft.source.pop('table'))[0])} ORDER BY rowid"
        draft.remarks.append("The gaps are taken in the order in which the rows were stored.")
    return draft, log.raw


def _log(draft: Draft, own: list[Candidate], others: list[Candidate]) -> Candidate:
    """The table that reads best as a log or as life data. The register may have been given first."""
    read = {each: readings_of(each.columns) for each in own + others}
    scores = {
        each: found[0].score + float(np.log10(len(each.raw))) + (each in own)
        for each, found in read.items()
        if not isinstance(found, str)
    }
    if not scores:
        raise InputError(
            [
                f"{each.raw.name}: {found}\n  Its columns are {', '.join(map(quoted, each.raw.cells.columns[:10]))}."
                for each, found in list(read.items())[:5]
            ]
        )
    best, *rest = sorted(scores, key=lambda each: -scores[each])
    rest = [each for each in rest if (each in own) == (best in own)]
    key = next((key for key in ("sheet", "table", "member") if key in best.source), "path")
    close = bool(rest) and scores[rest[0]] > scores[best] - MARGIN
    options = [(each, each.in_words) for each in (best, *rest[:5])]
    return draft.choose(f"dataset.source.{key}", options, close=close, shown=best.source.get(key))


def _reading(draft: Draft, columns: list[Column], listed: dict[Column, Any]) -> Reading:
    best, *rest = next(found for known in (listed, ()) if not isinstance(found := readings_of(columns, known), str))
    rivals = [each for each in rest if (each.form == "lives") != (best.form == "lives")]
    options = [(each, f"{_FORMS[each.form]}, in {quoted(each.times[0][1].name)}") for each in (best, *rivals)]
    close = bool(rivals) and rivals[0].score > best.score - MARGIN
    return draft.choose("dataset.kind", options, close=close, shown="lifetimes" if best.form == "lives" else "events")


def _reader(role: str, column: Column, rows: Flags, measure: str | None = None) -> Callable[[Table], object]:
    name = column.name
    if role in ("time", "end"):
        return lambda table: read_times(table, name, rows & ~beyond_the_calendar(table, name), measure=measure)
    readers: dict[str, Callable[[Table], object]] = {
        "cost": lambda table: read_costs(table, [name], rows),
        "downtime": lambda table: read_lengths(table, name, rows),
        "count": lambda table: read_counts(table, name, rows),
    }
    return readers.get(role, lambda table: read_numbers(table, name, rows))


def _settle_cells(draft: Draft, raw: Table) -> None:
    """Read each column as a run would, and give the source the keys that it then needs."""
    bad = raw.place(raw.aside["bad_row"][0]) + ": this row does not fit the header." if "bad_row" in raw.aside else None
    for role in ("time", "end", "cost", "downtime", "count", "entry", "last_good"):
        for column in draft.columns.get(role, [])[: 1 if role == "end" else None]:
            if column.holds == "clock" and role == "end":
                continue
            length = role == "time" and (draft.kind == "lifetimes" or draft.settings.get("gaps"))
            read = _reader("length" if length else role, column, column.table.records, draft.settings.get("time_unit"))
            try:
                _settled(draft, column.table, draft.source, "dataset.source", read)
            except InputError as error:
                fault = error.problems[0].splitlines()[0]
                few = isinstance(error, Unreadable) and error.rows.sum() <= max(_UNREADABLE * column.rows, 1)
                if role in ("end", "cost", "downtime") and not few:
                    draft.columns.pop(role, None)
                    draft.remarks.append(f"No {role} is taken from {quoted(column.name)}: {fault}")
                elif isinstance(error, Unreadable):
                    bad = bad or fault
    if "downtime" not in draft.columns:
        draft.settings.pop("downtime_unit", None)
    if bad:
        draft.settings["on_bad_rows"] = "exclude"
        draft.remarks.append(f"{bad} Such rows are left out.")


def _settled(draft: Draft, table: Table, source: dict[str, Any], key: str, read: Callable[[Table], object]) -> None:
    table = replace(table, reading={})
    for name in source.keys() & {"date_order", "date_numbers", "decimal"}:
        table = with_convention(table, name, source[name])
    for _ in range(3):
        try:
            read(table)
            return
        except Unsettled as doubt:
            cell = doubt.problems[0].split(": ", 1)[1].partition(" could be")[0]
            options = [(choice, f"{words(choice)}, for {cell}") for choice in doubt.choices]
            source[doubt.key] = draft.choose(f"{key}.{doubt.key}", options, close=not doubt.clear)
            table = with_convention(table, doubt.key, source[doubt.key])
