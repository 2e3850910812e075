"""Text to numbers, as programs write them and as spreadsheets show them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sojourn.errors import InputError, quoted
from sojourn.limits import MOST_COUNT
from sojourn.sources.headers import fold
from sojourn.sources.table import Table, Unreadable, Unsettled, distinct_cells
from sojourn.stats.arrays import Flags, Floats

#: Beyond this a float cannot hold every whole number, and powers of it overflow.
LARGEST = 1e15
POINT_OR_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"

_CODES = "usd|eur|gbp|aud|cad|nzd|chf|jpy|cny|inr|zar|sek|nok|dkk|pln|czk|huf|brl|mxn|clp|rub|aed|sar|sgd|idr|krw"
_CURRENCY = rf"[a-z]{{0,2}}\p{{Sc}}|{_CODES}|kr\.?|fr\.?|rs\.?|rp|zł|kč"
_DASHES = ["-", "--", "–", "—", "−"]
_SIGNS = {"$": "usd", "us$": "usd", "€": "eur", "£": "gbp"}
_AMOUNT = (
    rf"^(?<a>[-+(]?) ?(?<before>{_CURRENCY})? ?(?<b>[-+(]?) ?(?<digits>[0-9.,][0-9.,' ]*?(?:e[-+]?[0-9]+)?|-)"
    rf" ?(?<c>[-)]?) ?(?<after>{_CURRENCY})? ?(?<d>[-)]?)$"
)


def parse_numbers(text: pl.Series) -> Floats:
    """NaN for anything that is not a plain number of ordinary size."""
    values = text.cast(pl.Float64, strict=False).to_numpy()
    return np.where(np.abs(values) <= LARGEST, values, np.nan)


@dataclass(frozen=True)
class _Readings:
    """Each cell's value if the decimal mark is a point, its value if that is a comma, and its currency."""

    point: Floats
    comma: Floats
    currency: pl.Series

    @classmethod
    def of(cls, text: pl.Series) -> "_Readings":
        distinct, index = distinct_cells(text)
        # Taking a cell apart is slow, and most have only digits and marks.
        dressed = (~distinct.str.contains("^[0-9][0-9.,]*$")).arg_true()
        plain = distinct.gather(dressed).str.slice(0, 100).str.normalize("NFKC").str.to_lowercase()
        parts = plain.str.replace_many({"−": "-", "–": "-", "\u2019": "'"}).str.extract_groups(_AMOUNT).struct.unnest()
        marks, sign = parts["a"] + parts["b"] + parts["c"] + parts["d"], np.ones(len(distinct))
        sign[dressed] = marks.replace_strict({"": 1.0, "+": 1.0, "-": -1.0, "()": -1.0}, default=np.nan).to_numpy()
        named = parts["before"].fill_null(parts["after"]).replace(_SIGNS)
        currency = distinct.clear(len(distinct)).scatter(dressed, named)
        # Accounts show nothing as a dash beside the currency.
        dash = ((parts["digits"] == "-") & named.is_not_null()).fill_null(False)
        digits = distinct.clone().scatter(dressed, parts["digits"].set(dash, "0"))

        def value(decimal: str, group: str) -> Floats:
            groups = "|".join(f"(?:[{mark}][0-9]{{3}})+" for mark in (group, " ", "'"))
            whole = f"[0-9]*|[1-9][0-9]{{0,2}}(?:{groups})|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
            whole = whole if group == "," else whole.rpartition("|")[0]
            fits = digits.str.contains(f"^(?:{whole})(?:[{decimal}][0-9]*)?(?:e[-+]?[0-9]+)?$").fill_null(False)
            bare = digits.str.replace_many({group: "", " ": "", "'": "", decimal: "."})
            return np.where(fits.to_numpy(), sign * parse_numbers(bare), np.nan)[index]

        return cls(value(".", ","), value(",", "."), currency.gather(index))


def any_numbers(text: pl.Series) -> Floats:
    """Parse numbers leniently, by whichever decimal mark fits. For guessing what a column holds, not for analysis."""
    plain = parse_numbers(text)
    if np.count_nonzero(~np.isnan(plain)) == text.count():
        return plain
    readings = _Readings.of(text)
    first, second = sorted((readings.point, readings.comma), key=lambda values: np.isnan(values).sum())
    return np.where(np.isnan(first), second, first)


def _column(table: Table, name: str, rows: Flags) -> tuple[Floats, str]:
    """Settle a column's decimal mark and parse it. Returns NaN for unreadable cells, and the words for their fault."""
    text, conventions = table.values(name), table.conventions_of(name)
    plain, stored = parse_numbers(text), fold(name) in conventions.numeric
    if stored or (
        np.count_nonzero(~np.isnan(plain)) == text.count()
        and conventions.decimal != "comma"
        and (conventions.point_by_default or not text.str.contains(POINT_OR_THOUSANDS).any())
    ):
        return plain, "is not a number"

    readings = _Readings.of(text)
    point, comma = readings.point, readings.comma
    only_point, only_comma = ~np.isnan(point) & np.isnan(comma), np.isnan(point) & ~np.isnan(comma)
    either = np.abs(point - comma) > 0
    decimal = conventions.decimal
    if not decimal:
        decimal = "comma" if only_comma.sum() > only_point.sum() else "point"
        if only_point.any() == only_comma.any():
            usual = conventions.point_by_default and not only_comma.any()
            open_to_both = rows & either & (text.str.contains(",").fill_null(False).to_numpy() | (not usual))
            if open_to_both.any():
                row = int(np.argmax(open_to_both))
                small, large = sorted((point[row], comma[row]), key=abs)
                raise Unsettled(
                    f"{table.place(row)}: {table.header(name)} {quoted(text[row])} could be {small:g} or {large:.0f}, "
                    f"and the column does not settle it.\n  Say which mark is the decimal one in {conventions.key}, "
                    "as in {path: ..., decimal: point} or comma.",
                    "decimal",
                    ("point", "comma")[:: 1 if conventions.point_by_default or "." in text[row] else -1],
                )
    values = comma if decimal == "comma" else point
    if conventions.mixed:
        values = np.where(np.isnan(values), plain if decimal == "comma" else comma, values)
    elif conventions.decimal:
        own, other = (only_comma, only_point) if decimal == "comma" else (only_point, only_comma)
        if (rows & other).any() and not own.any():
            fault = f'contradicts "decimal: {decimal}" in {conventions.key}'
            raise InputError(table.problems(rows & other, name, fault))

    currencies = readings.currency.filter(rows).drop_nulls()
    if currencies.n_unique() > 1:
        usual_currency = currencies.mode().sort()[0]
        odd = rows & (readings.currency != usual_currency).fill_null(False).to_numpy()
        raise InputError(table.problems(odd, name, "is not in the currency of the other rows", "Convert them to one."))
    if (rows & ~np.isnan(values) & (values != plain)).any() or (rows & either).any():
        table.reading[table.header(name)] = f"with a decimal {decimal}"
    clashing = (rows & np.isnan(values) & (only_point | only_comma)).any()
    return values, "is not a number" + (f" in a column with a decimal {decimal}" if clashing else "")


def read_numbers(
    table: Table,
    name: str,
    rows: Flags,
    *,
    signed: bool = False,
    blank: bool = True,
    dash: float | None = None,
    advice: str = "",
) -> Floats:
    """Parse a column, with NaN for missing values and outside `rows`. Raises `Unreadable` for a bad cell in `rows`.

    `dash` is what a lone dash stands for, if anything, and `advice` follows the messages of cells that are no number.
    """
    values, fault = np.full(len(table), np.nan), ""
    for own, inside in table.each_section(name):
        part, its_fault = _column(own, name, rows & inside)
        values, fault = np.where(inside, part, values), max(fault, its_fault)
    present = table.values(name).is_not_null().to_numpy()
    unread = rows & present & np.isnan(values)
    if (
        dash is not None
        and unread.any()
        and (dashes := unread & table.text(name).is_in(_DASHES).fill_null(False).to_numpy()).any()
    ):
        values[dashes], unread = dash, unread & ~dashes
        table.mended(f"a dash in {table.header(name)} as {'no value' if np.isnan(dash) else f'{dash:g}'}")
    faults = {fault: unread}
    if not signed:
        faults["is negative"] = rows & (values < 0)
    if not blank:
        faults["has no value, and needs one"] = rows & ~present
    problems = [
        problem for each, bad in faults.items() for problem in table.problems(bad, name, each, advice * (each == fault))
    ]
    if problems:
        raise Unreadable(problems, np.any(list(faults.values()), axis=0))
    return np.where(rows, values + 0.0, np.nan)


def read_costs(table: Table, names: Sequence[str], rows: Flags) -> Floats | None:
    """The sum of these columns, or None if there are none. It is missing only where all of them are."""
    if not names:
        return None
    parts = np.array([read_numbers(table, name, rows, signed=True, dash=0) for name in names])
    return parts[0] if len(names) == 1 else np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def read_counts(table: Table, name: str | None, rows: Flags) -> Floats:
    if name is None:
        return np.ones(len(table))
    counts = read_numbers(table, name, rows, blank=False, dash=0)
    if problems := table.problems(broken := rows & (counts != np.round(counts)), name, "is not a whole number"):
        raise Unreadable(problems, broken)
    if problems := table.problems(counts > MOST_COUNT, name, f"is more than {MOST_COUNT:,}, the limit for a count"):
        raise InputError(problems)
    return counts
