"""Units whose names mislead: written only once, spelt in two ways, or rounded by a spreadsheet."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.headers import fold
from sojourn.sources.table import Table
from sojourn.sources.times import read_times
from sojourn.spec.document import Key, dotted
from sojourn.stats.arrays import Flags
from sojourn.wording.numbers import counted

_DITTO = ['"', "''", "〃", "”", "„", '-"-', ",,", "ditto", "Ditto", "DITTO", "dito", "idem", "do.", "同上"]
#: A unit is suspected of being written only once if this share of the rows lack one.
_MANY_BLANK = 0.3
#: Within a unit's block, at most this share of the times may be out of order.
_UNSORTED = 0.05
#: Second spellings change the findings about units once they have this share of the rows.
_MATTERS = 0.05


def filled_down(table: Table, told: Sequence[str] | None, units: Sequence[str], time: str | None, key: Key) -> Table:
    """One file's table, with the value from above in the blanks of the columns that are `told`.

    If the spec is silent, that is done for ditto marks, and for units where the rows leave no doubt.
    """
    for index, name in enumerate(told or ()):
        if problem := table.column_problem(name):
            raise SpecKeyError((*key, "fill_down", index), problem)
        text = table.text(name)
        table = _filled(table, name, (text.is_null() | text.is_in(_DITTO)).to_numpy() & table.records, time)
    for name in filter(table.has, units if told is None else ()):
        text, remedy = table.text(name), f"{dotted(key)}.fill_down"
        rows, what = text.is_in(_DITTO).fill_null(False).to_numpy(), "a ditto mark"
        if not rows.any() and time and table.has(time) and _heads_blocks(table, name, time):
            rows, what = text.is_null().to_numpy() & table.records, "no value"
            if not _blocks_are_units(table, name, time):
                said = f"If each unit is written only on its first row, set {remedy}: {table.header(name)}."
                table = table.noting(DataNote("blank_units", f"{_found(table, name, rows, what)} {said}"))
                continue
        if rows.any():
            said = f"Each is taken to be of the unit above it. If that is wrong, set {remedy}: []."
            table = _filled(table, name, rows, time).noting(
                DataNote("filled_down", f"{_found(table, name, rows, what)} {said}")
            )
            table.mended(f"{table.header(name)} filled down")
    return table


def _found(table: Table, name: str, rows: Flags, what: str) -> str:
    return f"{table.place(np.argmax(rows))}: {table.header(name)} has {what} ({counted(int(rows.sum()), 'row')})."


def _filled(table: Table, name: str, rows: Flags, time: str | None) -> Table:
    text = table.text(name)
    filled = table.with_column(
        name, text.zip_with(pl.Series(~rows), table.blanked(name, rows).text(name).forward_fill())
    )
    if not (time and table.has(time)):
        return filled
    # A name on a row of its own is the heading of the rows below.
    alone = text.is_not_null().to_numpy() & table.text(time).is_null().to_numpy() & np.r_[rows[1:], False]
    return filled.setting_aside(alone, "heading")


def _heads_blocks(table: Table, name: str, time: str) -> bool:
    """Whether many rows that have a time lack a unit, and the others' units could each head a block of them."""
    if table.text(name).null_count() < _MANY_BLANK * len(table):
        return False
    text, timed = (table.text(each).filter(table.records) for each in (name, time))
    # A block may be headed again at the top of a page.
    heads = text.drop_nulls().rle().struct.field("value")
    lacking = (text.is_null() & timed.is_not_null()).sum()
    return (
        len(text) > 0 and text[0] is not None and bool(heads.is_unique().all()) and lacking >= _MANY_BLANK * len(text)
    )


def _blocks_are_units(table: Table, name: str, time: str) -> bool:
    """Whether each name has a row to itself, or the times run in order below each name and then begin again."""
    named, timed = (table.values(each).is_not_null().to_numpy() for each in (name, time))
    if not (named & timed).any():
        return True
    with suppress(InputError):
        steps, heads = np.diff(read_times(table, time, timed).value[timed]), named[timed][1:]
        for way in (steps, -steps):
            if heads.any() and np.mean(way[~heads] < 0) <= _UNSORTED and np.mean(way[heads] < 0) >= 0.5:
                return True
    return False


def misleading_names(
    table: Table, name: str, coded: Collection[str] | None, listed: Collection[str]
) -> Iterator[DataNote]:
    """Notes on a column of units. Names `coded` in `unit_codes` or `listed` in a register are beyond doubt.

    `coded` is None where the dataset cannot have `unit_codes`.
    """
    units = table.text(name).drop_nulls().alias("unit").value_counts(name="rows")
    units = units.sort("rows", "unit", descending=[True, False]).with_columns(folded=pl.col("unit").str.to_lowercase())
    rounded = units.filter(pl.col("folded").str.contains(r"^[0-9](?:[.,][0-9]+)?e\+[0-9]+$"))
    if len(rounded):
        yield DataNote(
            "rounded_units",
            f"{table.name}: {table.header(name)} has {quoted(rounded['unit'][0])}, a long number that a spreadsheet "
            f"has rounded ({counted(int(rounded['rows'].sum()), 'row')}), so several units may have become one. "
            "Export the column as text, or name another in dataset.columns.unit.",
        )
    units = units.filter(~pl.col("folded").is_in([fold(each) for each in table.conventions.missing]))
    if len(errors := units.filter(pl.col("folded").str.contains(r"^#(?:\p{L}+[!?]|div/0!)$"))):
        yield DataNote(
            "formula_errors",
            f"{table.name}: {table.header(name)} has {quoted(errors['unit'][0])}, a spreadsheet's error, which is "
            f"taken for a unit ({counted(int(errors['rows'].sum()), 'row')}). Mend the formula, or list the error in "
            "dataset.source.missing to leave its rows out.",
        )
    bare = pl.col("folded").str.normalize("NFKC")
    bare = bare.str.replace(r"^([0-9]+)\.0$", "$1").str.replace_all(r"[\p{Pd}−_ ./#]+", " ")
    # A gap between two numbers stays, so that 1-11 is not 11-1.
    bare = bare.str.replace_all(r"([^0-9]) ", "$1").str.replace_all(r" ([^0-9])", "$1")
    units = units.with_columns(bare=bare.str.replace_all(r"(^|[^0-9])0+([0-9])", "$1$2"))
    units = units.filter(~pl.col("folded").is_in([fold(each) for each in coded or ()]))
    known = pl.col("folded").is_in([fold(each) for each in listed])
    twins = (
        units.filter(pl.col("bare").is_duplicated() & (pl.col("bare") != ""))
        .with_columns(known=known)
        .sort("known", descending=True, maintain_order=True)
        .with_columns(usual=pl.col("unit").first().over("bare"))
        .filter((pl.col("folded") != pl.col("usual").str.to_lowercase()) & ~pl.col("known"))
    )
    if len(twins):
        usual, other = twins["usual"][0], twins["unit"][0]
        found = (
            f"{table.name}: {table.header(name)} has both {quoted(usual)} and {quoted(other)} "
            f"({counted(len(twins), 'such pair')}), which are taken as different units. If they are one,"
        )
        if coded is None:
            yield DataNote("unit_spellings", f"{found} correct the source, or cut the name out with dataset.derive.")
        else:
            remedy = (
                f"set dataset.unit_codes: {{{quoted(other)}: {quoted(usual)}}}. If not, map {quoted(other)} to itself."
            )
            matters = int(twins["rows"].sum()) >= _MATTERS * int(units["rows"].sum())
            yield DataNote("split_units" if matters else "unit_spellings", f"{found} {remedy}")
