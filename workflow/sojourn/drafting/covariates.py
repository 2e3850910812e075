"""Propose `dataset.covariates`, and a size, from the columns of an asset register."""

from typing import Any

import numpy as np

from sojourn.drafting import vocabulary as hints
from sojourn.drafting.column_summaries import Column
from sojourn.drafting.draft import Draft
from sojourn.errors import quoted
from sojourn.wording.sentences import at_most, series

#: Each further term makes every other one harder to show, so few are proposed.
_MOST, _MOST_LEVELS = 5, 20
_FILLED, _COMMONEST = 0.8, 0.95
#: A number is taken as its logarithm if its highest values are this many times its lowest.
_WIDE = 4.0


def size_of(columns: list[Column]) -> Column | None:
    """A column of lengths, to which failures can be taken to be in proportion."""
    return next((each for each in columns if hints.LENGTH(each.name) and _positive(each) and each.distinct > 1), None)


def _positive(column: Column) -> bool:
    return column.holds == "number" and _all_numbers(column) and bool(np.mean(column.numbers > 0) >= _COMMONEST)


def _all_numbers(column: Column) -> bool:
    return bool(np.count_nonzero(~np.isnan(column.numbers)) == column.rows)


def _tells_units_apart(column: Column) -> bool:
    if column.filled < _FILLED or column.distinct < 2 or column.rows_of_each.max() > _COMMONEST * column.rows:
        return False
    if column.holds == "number" and not _is_a_label(column):
        return _all_numbers(column) and not (column.is_row_number or hints.IDENTIFIER(column.name))
    return column.holds in ("text", "number") and column.distinct <= min(_MOST_LEVELS, column.rows / 3)


def _is_a_label(column: Column) -> bool:
    """A model or a site may be written as a number."""
    return column.holds == "text" or (column.whole and hints.CLASS(column.name) and not hints.RATING(column.name))


def draft_covariates(draft: Draft, columns: list[Column], names: dict[str, str], *, aged: bool) -> None:
    """`columns` are the register's that have no role, and `names` gives those that the spec renames.

    Only what is fixed when a unit is bought or placed is proposed. A score or a status is today's, and may follow from
    the very failures that it would be taken to foretell.
    """
    usable = [each for each in columns if _tells_units_apart(each) and not (each.is_people or each.is_status)]
    afterwards = [each for each in usable if hints.OF_TODAY(each.name)]
    fixed = [each for each in usable if each not in afterwards and not (aged and hints.AGE(each.name))]
    named = [each for each in fixed if hints.CLASS(each.name) or hints.RATING(each.name) or hints.AGE(each.name)]
    chosen = sorted(named, key=lambda each: not hints.GROUP(each.name))[:_MOST]
    if chosen:
        draft.settings["covariates"] = [_entry(each, names.get(each.name, each.name)) for each in chosen]
    if others := [quoted(names.get(each.name, each.name)) for each in fixed if each not in chosen]:
        draft.remarks.append(f"Covariates could also be made of the register's {series(at_most(others, _MOST))}.")
    if afterwards:
        listed = series(at_most([quoted(each.name) for each in afterwards], _MOST))
        draft.remarks.append(f"No covariate is made of {listed}, which may have been set after the failures.")


def _entry(column: Column, name: str) -> Any:
    if _is_a_label(column):
        mostly_numbers = np.mean(~np.isnan(column.numbers)) > 0.5
        return {name: "category"} if mostly_numbers else name
    low, high = np.nanquantile(column.numbers, [0.05, 0.95])
    wide = np.nanmean(column.numbers <= 0) < 0.01 and high >= _WIDE * low
    return {name: "log"} if wide and not hints.AGE(column.name) else name
