"""Turn a table of the result folder into a sheet, by what each of its columns means.

The columns' names are Sojourn's own, and only they decide. A cell's text never does, so a unit that is called
2020-01-01 or 007 stays text.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any

from sojourn.histories.stratum import Clock
from sojourn.report.workbook.sheet import Column, Money, Sheet, Style, Value
from sojourn.results.tables import ResultTable
from sojourn.wording.sentences import capitalised, words
from sojourn.wording.vocabulary import Vocabulary

#: Times as `Clock.written` gives them: dates as ISO text, or else numbers.
_TIMES = {"time", "date", "from", "to", "start", "end", "watched_to"}
#: Lengths of time, in the time unit.
_LENGTHS = {
    *("age", "entry", "operating", "stood_still", "longest_gap", "length", "exposure", "horizon"),
    *("scale", "b10", "remaining_b10", "remaining_median", "mean_time_between_events", "downtime"),
    "mean_time_to_repair",
}
#: Sentences of Sojourn's own, which are put into the reader's words.
_SENTENCES = {"reason", "because", "cautions", "doubt", "why"}
#: The columns and the estimates that are sums of money.
_MONEY = {
    *("cost", "expected_cost", "recent_cost", "cost_lower", "cost_upper", "cost_forecast", "cost_actual"),
    *("cost_constant_rate", "cost_rate", "run_to_failure_cost_rate", "present_cost_rate", "yearly_saving"),
    *("expected_cost_on_named", "cost_avoided"),
}
#: By table: the column that names each row's quantity, and the columns that hold figures of that quantity.
_OF_A_NAMED_QUANTITY = {
    "estimates": ("name", ("value", "se", "lower", "upper")),
    "overview_accounts": ("amount", ("positive", "negative", "for_further_units", "total")),
}
_STYLES: dict[Style, set[str]] = {
    "money": _MONEY,
    "serial": {"line", "start_line", "end_line"},
    "p_value": {"p_value", "p_holm"},
    "mixed": {"statistic", "df", "at", "step"},
    "share": {
        *("chance", "chance_lower", "chance_upper", "chance_above", "chance_up_to"),
        *("caught", "caught_by_counts", "caught_by_chance", "event_share", "cost_share", "downtime_share"),
    },
}
_HEADINGS = {
    "aic": "AIC",
    "aic_difference": "AIC difference",
    "df": "Degrees of freedom",
    "n": "n",
    "p_holm": "Holm's p-value",
    "p_value": "p-value",
    "sd": "SD",
    "sd_given_longest": "SD given longest",
    "se": "Standard error",
    "remaining_b10": "Remaining B10",
}
#: The one clause of a reason on the watch list that has a noun of ours. The others may quote a covariate's level.
_RECORD = re.compile(r"(?:^|(?<=; ))its record: [^;]*")


def as_date(written: Any) -> Value:
    """A written time. A number stays one, and so do words such as "beyond the calendar"."""
    try:
        return datetime.fromisoformat(written) if isinstance(written, str) else written
    except ValueError:
        return written


def sheet_of(table: ResultTable, clock: Clock, worded: Vocabulary) -> Sheet:
    _, of_quantity = _OF_A_NAMED_QUANTITY.get(table.name, ("", ()))
    columns = [
        Column(_heading(name, clock, worded), "mixed" if name in of_quantity else _style(name))
        for name in table.columns
    ]
    name = worded(capitalised(words(table.name)))
    return Sheet(name, worded(table.caption), columns, _rows(table, worded), f"tables/{table.name}.csv")


def _style(column: str) -> Style:
    return next((style for style, columns in _STYLES.items() if column in columns), "plain")


def _heading(column: str, clock: Clock, worded: Vocabulary) -> str:
    """With a meter, some lengths are of use and some of the calendar, so the headings name no unit."""
    heading = worded(_HEADINGS.get(column) or capitalised(words(column)))
    return f"{heading} ({clock.unit})" if column in _LENGTHS and clock.unit and not clock.meter_unit else heading


def _rows(table: ResultTable, worded: Vocabulary) -> Iterator[Sequence[Value]]:
    def sentences(cell: Any) -> Value:
        if isinstance(cell, list):
            return "; ".join(map(worded, cell))
        if table.name == "watch_list":
            return cell and _RECORD.sub(lambda clause: worded(clause[0]), cell)
        return cell and worded(cell)

    changes: dict[str, Callable[[Any], Value]] = {"conditional_on": "; ".join}
    changes |= dict.fromkeys(_TIMES, as_date) | dict.fromkeys(_SENTENCES, sentences)
    changed = [(place, changes[name]) for place, name in enumerate(table.columns) if name in changes]
    quantity, figures = None, []
    if named := _OF_A_NAMED_QUANTITY.get(table.name):
        quantity, *figures = map(table.columns.index, (named[0], *named[1]))
    for row in map(list, table.rows):
        for place, change in changed:
            row[place] = change(row[place])
        if quantity is not None and row[quantity] in _MONEY:
            for place in figures:
                row[place] = None if row[place] is None else Money(row[place])
        yield row
