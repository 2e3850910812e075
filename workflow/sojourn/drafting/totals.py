"""Draft a table of counts and hours: a row for each unit, with its number of failures and its time in service."""

from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.drafting.event_logs import draft_time
from sojourn.drafting.scores import Reading, failure_counts
from sojourn.stats.arrays import Flags


def draft_totals(draft: Draft, reading: Reading, columns: list[Column]) -> Flags:
    """Fill in the roles and the keys that go with them. Returns the rows that are used."""
    time = draft_time(draft, reading)
    counts = failure_counts(draft.spare(columns))
    draft.take("count", counts, close=len(counts) > 1)
    names = [
        each
        for each in draft.spare(columns)
        if each.distinct == each.rows and (each.holds == "text" or each.is_row_number)
    ]
    draft.take("unit", sorted(names, key=lambda each: each.holds != "text"), close=False)
    draft.settings["observation"] = {"end": {"column": time.name}}
    return time.table.records
