"""Sort rows into a colouring's classes."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sojourn.errors import InputError, SpecKeyError, quoted, suggestion
from sojourn.histories.event_colours import event_colours
from sojourn.histories.own_clocks import own_clocks
from sojourn.histories.part_lives import PartRows, build_parts
from sojourn.histories.selection import rows_meeting
from sojourn.histories.stratum import Colours, Stratum
from sojourn.sources.free_text import terms_in
from sojourn.sources.headers import fold
from sojourn.sources.table import Codes, Table
from sojourn.spec.colouring import MOST_COLOURS, Colouring
from sojourn.spec.conditions import CellTest
from sojourn.stats.arrays import Flags, Ints
from sojourn.wording.numbers import counted

_OTHERWISE = 'Add it to a class, or set "otherwise".'
_MOST_WORDS = 12
#: A colour of one of these names is no part.
_CATCH_ALLS = ("other", "others", "misc", "miscellaneous", "various", "general", "none")


@dataclass
class _Classes:
    """Each row's colours, as bits. A row with none is unknown, if it is `placed`."""

    labels: list[str]
    named: Ints
    placed: Flags

    def add(self, rows: Flags | Ints, label: str) -> None:
        self.placed[rows] = True
        if fold(label) != "unknown":
            if fold(label) not in map(fold, self.labels):
                self.labels.append(label)
            self.named[rows] |= 1 << [fold(known) for known in self.labels].index(fold(label))


def colour_strata(table: Table, name: str, colouring: Colouring, strata: list[Stratum]) -> list[Colours]:
    """One colouring's colours for the events or lives of each stratum."""
    rows, others = _rows_to_colour(table, strata), np.zeros(len(table), dtype=bool)
    for stratum in strata if colouring.parts else ():
        assert stratum.other_rows
        others[stratum.other_rows.row] = others[stratum.other_rows.filtered] = True
    classes, preventive = _classified(table, name, colouring, rows, others)
    labels = tuple(classes.labels)
    colours = [event_colours(stratum, labels, classes.named[stratum.rows.row], preventive) for stratum in strata]
    pairs = zip(strata, colours, strict=True)
    if not colouring.parts:
        return [replace(own, own_clocks=own_clocks(stratum, own)) for stratum, own in pairs]
    rules = PartRows.of(table, name, colouring.parts)
    named = int(np.bitwise_or.reduce(classes.named[rows & ~rules.overhaul]))
    codes = [
        k for k, label in enumerate(labels) if named >> k & 1 and k != preventive and fold(label) not in _CATCH_ALLS
    ]
    return [replace(own, parts=build_parts(table, stratum, rules, classes.named, codes)) for stratum, own in pairs]


def parts_named(table: Table, name: str, colouring: Colouring, rows: Flags) -> list[Ints]:
    """Columns of numbers in which two of `rows` agree if they are about the same parts at the same position."""
    assert colouring.parts
    position = [table.codes(colouring.parts.position).code] if colouring.parts.position else []
    return [_classified(table, name, colouring, rows)[0].named, *position]


def _rows_to_colour(table: Table, strata: list[Stratum]) -> Flags:
    rows = np.zeros(len(table), dtype=bool)
    for stratum in strata:
        rows[stratum.rows.row if stratum.lives is None else stratum.rows.row[stratum.lives.failed]] = True
    return rows


def words_in_no_class(table: Table, name: str, colouring: Colouring, strata: list[Stratum]) -> str | None:
    """For classes that search a text: the commonest words among the rows that meet none, in a sentence."""
    if not _searched_column(colouring):
        return None
    rows = _rows_to_colour(table, strata)
    classes = _Classes([], np.zeros(len(table), dtype=np.int64), ~rows)
    _by_conditions(table, name, colouring, rows, rows, classes)
    return _commonest_words(table, colouring, ~classes.placed)


def _searched_column(colouring: Colouring) -> str | None:
    rules = (
        each for condition in (colouring.classes or {}).values() for clause in condition for each in clause.items()
    )
    return next((column for column, rule in rules if isinstance(rule, CellTest) and rule.matches), None)


def _commonest_words(table: Table, colouring: Colouring, rows: Flags) -> str | None:
    if not (column := _searched_column(colouring)) or not rows.any():
        return None
    terms = terms_in(table.values(column).filter(rows))[:_MOST_WORDS]
    words = ", ".join(f"{term.name} ({len(term.rows):,})" for term in terms)
    return counted(int(rows.sum()), "row") + (f", whose commonest words are {words}" if words else "")


def preventive_rows(table: Table, name: str, colouring: Colouring, rows: Flags) -> Flags:
    """Flags those of `rows` that name the colouring's preventive colour, and no other."""
    classes, preventive = _classified(table, name, colouring, rows)
    assert preventive is not None
    return np.equal(classes.named, 1 << preventive)


def _classified(
    table: Table, name: str, colouring: Colouring, rows: Flags, others: Flags | None = None
) -> tuple[_Classes, int | None]:
    """The classes of `rows`, and the index of the preventive one if the colouring names it.

    The `others` get a class if they have one, but make no colour of their own.
    """
    every = rows if others is None else rows | others
    classes = _Classes([], np.zeros(len(table), dtype=np.int64), ~every)
    if colouring.column:
        _by_column(table, name, colouring, rows, every, classes)
    else:
        _by_conditions(table, name, colouring, rows, every, classes)
    if colouring.parts and colouring.parts.overhaul:
        classes.placed |= rows_meeting(
            table, colouring.parts.overhaul, ("colourings", name, "parts", "overhaul"), every
        )

    unplaced = ~classes.placed
    classes.placed |= ~rows
    if fold(colouring.otherwise) != "error":
        if colouring.classes or not classes.placed.all():
            classes.add(unplaced, colouring.otherwise)
    elif not classes.placed.all():
        column = next(colouring.named_columns(()))[1]
        advice = 'Set "otherwise" to unknown or to a colour\'s name.' if colouring.column else _OTHERWISE
        if words := _commonest_words(table, colouring, ~classes.placed):
            advice += f" In no class: {words}."
        raise InputError(table.problems(~classes.placed, column, f"is in no class of colouring {quoted(name)}", advice))

    preventive = None
    if colouring.preventive:
        folded = [fold(label) for label in classes.labels]
        if fold(colouring.preventive) not in folded:
            message = f"no colour {quoted(colouring.preventive)}. {suggestion(colouring.preventive, classes.labels)}"
            raise SpecKeyError(("colourings", name, "preventive"), message)
        preventive = folded.index(fold(colouring.preventive))
    return classes, preventive


def _by_conditions(table: Table, name: str, colouring: Colouring, rows: Flags, every: Flags, classes: _Classes) -> None:
    members: dict[str, Flags] = {}
    problems = []
    for label, condition in (colouring.classes or {}).items():
        met = rows_meeting(table, condition, ("colourings", name, "classes", label), every)
        for other, taken in members.items():
            if colouring.overlap == "first":
                met &= ~taken
            elif (both := np.flatnonzero(met & taken & rows)).size:
                problems.append(
                    f"{table.place(both[0])}: this row is in both {quoted(other)} and {quoted(label)} "
                    f"of colouring {quoted(name)} ({counted(len(both), 'row')}).\n"
                    "  Classes must not overlap. Narrow one of them, with {not: ...} for instance, "
                    'or set "overlap: first".'
                )
        members[label] = met
        classes.add(met, label)
    if problems:
        raise InputError(problems)


def _by_column(table: Table, name: str, colouring: Colouring, rows: Flags, every: Flags, classes: _Classes) -> None:
    """Make a colour of each value that `rows` have in a column, the commonest first, and give `every` row its own."""
    row = np.flatnonzero(every)
    cells = pl.DataFrame({"row": row, "text": table.values(str(colouring.column)).filter(every)}).drop_nulls()
    if colouring.separator:
        cells = cells.with_columns(pl.col("text").str.split(colouring.separator)).explode("text")
        cells = cells.with_columns(pl.col("text").str.strip_chars()).filter(pl.col("text") != "")
    row, codes = cells["row"].to_numpy(), Codes.of(cells["text"])
    special = {fold(label): code for code, label in enumerate(codes.labels) if fold(label) in ("unknown", "other")}
    if not colouring.top:
        special.pop("other", None)
    counts = np.bincount(codes.code[rows[row]])
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    ranked = ranked[~np.isin(ranked, list(special.values()))]
    if not colouring.top and len(ranked) >= MOST_COLOURS:
        raise SpecKeyError(
            ("colourings", name, "column"),
            f"{quoted(colouring.column)} has {len(ranked):,} different values, too many for colours. "
            'Keep the commonest with "top: 5", or sort them into "classes" with {matches: ...}.',
        )
    kept = ranked[: colouring.top]
    for code in kept:
        classes.add(row[codes.code == code], codes.labels[code])
    masked = codes.code == special.get("unknown", -1)
    classes.add(row[masked], "unknown")
    if (rest := ~np.isin(codes.code, kept) & ~masked & rows[row]).any():
        classes.add(row[rest], "other")
    classes.placed[row] = True
