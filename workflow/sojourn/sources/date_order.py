"""Whether the day or the month comes first: for a whole column, for each spelling in it, and after a spreadsheet."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
import scipy

from sojourn.errors import InputError, quoted
from sojourn.sources.data_notes import DataNote
from sojourn.sources.dates import ORDERS, Dates
from sojourn.sources.table import Table, Unsettled
from sojourn.stats.arrays import Flags, Floats, Ints
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import words

#: A pattern settles a matter if chance gives it less often than the first of these. The second casts doubt.
_SETTLES, _SUSPECT = 0.002, 0.1
#: The share of the year's days that are at most the twelfth of their month.
_EARLY = 144 / 365
_FEWEST_IN_ORDER, _ENOUGH_ROWS = 12, 20_000


@dataclass(frozen=True)
class Ordered:
    #: Since 1970, or NaN.
    days: Floats
    #: Of most of the column, or None if it makes no difference.
    order: str | None
    notes: list[DataNote] = field(default_factory=list)


def in_order(table: Table, name: str, dates: Dates, rows: Flags, usual: str | None) -> Ordered:
    """A column's dates. `usual` is the order of another column of the same source."""
    told, spelt = table.conventions_of(name).date_order, dates.readable & (dates.spelling > 0)
    signs = np.flatnonzero(np.bincount(dates.spelling[spelt]))
    if len(signs) < 2 or told == "year_first":
        return _in_one_order(table, name, dates, rows, usual)
    groups = [spelt & (dates.spelling == sign) for sign in signs]
    valid = ~np.isnan(dates.days[:2])
    shown = [[ORDERS[way] for way in (0, 1) if np.any(own & valid[way] & ~valid[1 - way])] for own in groups]
    if not any(shown) or any(len(orders) > 1 for orders in shown):
        return _in_one_order(table, name, dates, rows, usual)

    [order] = max(zip(groups, shown, strict=True), key=lambda pair: pair[0].sum() * len(pair[1]))[1]
    days, notes = dates.days[ORDERS.index(order)].copy(), []
    for own, orders in sorted(zip(groups, shown, strict=True), key=lambda pair: not pair[1]):
        other = ORDERS[1 - ORDERS.index(order)]
        turned = np.where(own, dates.days[ORDERS.index(other)], days)
        choice = next(iter(orders), told)
        differs = rows & own & (turned != days)
        if not choice and differs.any():
            better = better_sequence(table.text(name), days, turned)
            choice = None if better is None else (order, other)[better]
            if choice is None:
                row = int(np.argmax(differs))
                text = (
                    f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} is read {words(order)}, "
                    f"like the dates that are spelt in another way, but nothing shows that it should be "
                    f"({counted(int(differs.sum()), 'row')}). Set {table.conventions_of(name).key}.date_order."
                )
                notes.append(DataNote("unsure_dates", text))
        if choice == other:
            days = turned
            table.mended(f'dates with "{chr(dates.spelling[np.argmax(own)])}" as {words(other)}')
    return Ordered(days, order, notes)


def _in_one_order(table: Table, name: str, dates: Dates, rows: Flags, usual: str | None) -> Ordered:
    order = _order(table, name, dates, rows, usual)
    return Ordered(dates.days[ORDERS.index(order or ORDERS[0])], order)


def better_sequence(text: pl.Series, one: Floats, other: Floats, level: float = _SETTLES) -> int | None:
    """0 or 1 if the rows run in order of time under that reading of their `text` far more than under the other.

    That is so if the sign test shows it at this level, or if only that reading puts every row in order.
    """
    known = ~np.isnan(one + other)
    first, second, text = np.sign(np.diff(one[known])), np.sign(np.diff(other[known])), text.filter(known)
    way, differ = np.sign(first.sum() + second.sum()), first * second < 0
    against = [int(np.sum(steps == -way)) for steps in (first, second)]
    # Dates that were sorted as text look as if they began with the month.
    if not way or (text[1:] < text[:-1] if way > 0 else text[1:] > text[:-1]).sum() <= min(against):
        return None
    wins, n = int(np.sum(first[differ] == way)), int(differ.sum())
    perfect = len(first) >= _FEWEST_IN_ORDER and min(against) == 0 and max(against) >= 3
    shown = min(against) < len(first) / 4 and scipy.special.bdtr(min(wins, n - wins), n, 0.5) <= level
    return int(np.argmin(against)) if perfect or shown else None


def _parts(days: Floats) -> tuple[Ints, Ints, Ints]:
    """The years since 1970, and the months and days from 0."""
    day = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    return *np.divmod(month.astype(np.int64), 12), (day - month).astype(np.int64)


def likeliest_orders(text: pl.Series, days: Floats) -> tuple[list[str], bool]:
    """The `ORDERS` that fit all these dates, the likeliest first, and whether the dates leave little doubt of it.

    Dates that all fall on one day of several months are monthly. Failing that the rows' sequence may tell, and
    failing that the order that gives the shortest span comes first.
    """
    fit = sorted((way for way in range(3) if not np.isnan(days[way]).any()), key=lambda way: np.ptp(days[way]))
    monthly = [way for way in fit if not _parts(days[way])[2].any() and len(np.unique(days[way])) > 2]
    better = better_sequence(text, days[fit[0]], days[fit[1]]) if len(fit) == 2 else None
    best = monthly[:1] or ([] if better is None else [fit[better]])
    return [ORDERS[way] for way in dict.fromkeys(best + fit)] or list(ORDERS), bool(best)


def _starts_swapped(table: Table, name: str, days: Floats, dates: Dates) -> bool:
    head = slice(_ENOUGH_ROWS)
    turned = np.fmax(*(np.where(other == days[head], np.nan, other) for other in dates.days[:2, head]))
    return better_sequence(table.text(name)[head], days[head], np.where(np.isnan(turned), days[head], turned)) == 1


def unswapped(table: Table, name: str, days: Floats, dates: Dates) -> tuple[Floats, list[DataNote]]:
    """The days, with those turned back that a spreadsheet in another country's order has taken for its own.

    It converts each date that has a day up to 12, with day and month swapped, and leaves the rest as text.
    """
    known = ~np.isnan(days)
    text, cells = known & (dates.spelling > 0), known & (dates.spelling == 0)
    # The start of a long column is enough to show that nothing is wrong with it.
    if not text.any() or (
        len(days) > _ENOUGH_ROWS and not cells.any() and not _starts_swapped(table, name, days, dates)
    ):
        return days, []
    year, month, day = _parts(days)
    if stored := cells.any():
        if np.any(day[text] < 12) or np.any(day[cells] >= 12):
            return days, []
        chance = _EARLY ** len(np.unique(days[cells])) * (1 - _EARLY) ** len(np.unique(days[text]))
    else:
        # Saved as text again, they look like the rest, and only the order of the rows can give them away.
        cells, chance = known & (day < 12), 1.0
    firsts = np.array(year * 12 + np.minimum(day, 11), "datetime64[M]").astype("datetime64[D]").astype(np.int64)
    turned = np.where(cells, firsts + month, days)
    if not (changed := cells & (turned != days)).any() or np.array_equal(cells, known):
        return days, []
    better = better_sequence(table.text(name), days, turned, _SETTLES if stored else _SETTLES**3)
    if better == 0 or (better is None and chance > _SUSPECT):
        return days, []
    row = int(np.argmax(changed))
    found = (
        f"{table.place(row)}: {table.header(name)} has its dates up to the 12th of a month unlike the later ones, as "
        "when a spreadsheet opens a file with day and month the other way round."
    )
    rows = counted(int(changed.sum()), "row")
    if better is None and chance > _SETTLES:
        return days, [DataNote("unsure_dates", f"{found} They are taken as they stand ({rows}). Check this one.")]
    table.mended("swapped days and months")
    was, now = (np.datetime64(int(each[row]), "D") for each in (days, turned))
    return turned, [DataNote("swapped_dates", f"{found} They are swapped back, so that {was} is {now} ({rows}).")]


def _order(table: Table, name: str, dates: Dates, rows: Flags, usual: str | None) -> str | None:
    """Which of `ORDERS` the dates are in, or None if it makes no difference. Rows not analysed count as evidence."""
    conventions, valid = table.conventions_of(name), ~np.isnan(dates.days)
    by_day, by_month, by_year = dates.days
    unsettled = dates.readable & ~((by_day == by_month) & (by_day == by_year))
    if not (rows & unsettled).any():
        return None
    day_first, month_first = valid[0] & ~valid[1], valid[1] & ~valid[0]
    if told := conventions.date_order:
        own = valid[ORDERS.index(told)]
        if (rows & unsettled & ~own).any() and not (own & ~valid[:2].all(axis=0) & unsettled).any():
            fault = f"is not a date when read {told.replace('_', ' ')}"
            raise InputError(
                table.problems(rows & unsettled & ~own, name, fault, f"Check {conventions.key}.date_order.")
            )
        return told
    unsettled &= ~dates.named_month
    if not (rows & unsettled).any():
        return None

    spans = [np.ptp(days[unsettled]) for days in dates.days]

    def undecided(among: Flags, choices: str, values: str) -> Unsettled:
        row, (orders, clear) = (
            int(np.argmax(among)),
            likeliest_orders(table.text(name).filter(unsettled), dates.days[:, unsettled]),
        )
        # Where dates are written with points, the day comes first.
        if not clear and "year_first" not in values and dates.spelling[row] == ord("."):
            orders, clear = list(ORDERS), True
        return Unsettled(
            f"{table.place(row)}: {table.header(name)} {quoted(table.text(name)[row])} could be {choices}, "
            "and no date in the column settles it.\n"
            f"  Say which in {conventions.key}, as in {{path: ..., date_order: {values}.",
            "date_order",
            [order for order in orders if order in values],
            clear=clear,
        )

    # 20/04/23 is taken to end with its year, unless beginning with it would make the column more compact.
    if valid[2][unsettled].all() and not (spans[0] <= spans[2] or spans[1] <= spans[2]):
        raise undecided(rows & unsettled, "year first or year last", "year_first}, day_first or month_first")
    if day_first.any() and month_first.any():
        few, many = sorted((day_first, month_first), key=np.count_nonzero)
        other = int(np.argmax(many))
        where = table.place(other) if table.files else f"line {table.line[other]}"
        fault = f"has day and month the other way round from {quoted(table.text(name)[other])} on {where}"
        raise InputError(table.problems(few, name, fault, "Write every date of the column in one order."))
    if day_first.any() or month_first.any():
        return "day_first" if day_first.any() else "month_first"
    if usual and not table.from_register(name):
        return usual
    if (open_to_both := rows & (np.abs(by_day - by_month) > 0)).any():
        raise undecided(open_to_both, "day first or month first", "day_first} or month_first")
    return "day_first"
