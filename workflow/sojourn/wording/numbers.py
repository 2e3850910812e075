"""Numbers as a reader sees them."""

import math

NOTHING = "–"
#: Stands in for the time unit where the spec names none.
UNITS_OF_TIME = "units of time"


def number(value: float | None, digits: int = 3) -> str:
    """To that many significant digits, but a whole part is never rounded away."""
    if value is None:
        return NOTHING
    if (isinstance(value, int) and abs(value) < 1e12) or not value:
        return f"{int(value):,}".replace("-", "−")
    size = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if not -6 <= size < 12:
        return f"{value:.{digits - 1}e}".replace("-", "−")
    return f"{value:,.{max(digits - 1 - size, 0)}f}".replace("-", "−")


def plain(value: str | float | None, digits: int = 6) -> str:
    """As `number`, but without trailing zeros. Text is returned as it is."""
    if isinstance(value, str):
        return value
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def rough(value: float, digits: int = 2) -> str:
    """A rough number for prose, rounded to `digits` significant digits: "0.35", "1,200" or "3.4 million"."""
    value = float(f"{value:.{digits}g}")
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if size <= abs(value) < 1e12:
            return plain(value / size) + word
    return plain(value)


def share(value: float | None, decimals: int = 0) -> str:
    """A fraction as a percentage. It reads 0% or 100% only if it is exactly that: "under 1%", "36%", "over 99%"."""
    if value is None:
        return NOTHING
    least = 10.0 ** -(decimals + 2)
    if 0 < value < least:
        return f"under {least:.{decimals}%}"
    if 1 - least < value < 1:
        return f"over {1 - least:.{decimals}%}"
    return f"{value:z,.{decimals}%}".replace("-", "−")


def money(figure: str, currency: str | None) -> str:
    """A figure that is already in words, as an amount: "€1,200", "−€40" or "EUR 1,200"."""
    if not currency:
        return figure
    sign, space = "−" * figure.startswith("−"), "\u00a0" * currency[-1].isalpha()
    return f"{sign}{currency}{space}{figure.removeprefix(sign)}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def singular(unit: str | None) -> str:
    """One of a time unit, as in "per day". Without a unit it is "unit of time"."""
    return "unit of time" if not unit or unit == UNITS_OF_TIME else unit.removesuffix("s")


def span(length: float, unit: str | None, digits: int = 3, *, measured: bool = False) -> str:
    """A length of time to `digits` significant digits, with its unit if it has one: "1 day" or "1,230 days".

    One that was `measured`, and not estimated, keeps all of its whole part: "1,234 days".
    """
    figure = plain(length if measured else float(f"{length:.{digits}g}"), digits)
    return f"{figure} {singular(unit) if figure == '1' else unit}" if unit else figure


def days_in_words(days: float) -> str:
    """A length of time as a spec would write it: "7 days", "3 hours" or "15 minutes"."""
    per_day, unit = (1, "days") if days > 0.999 else (24, "hours") if days > 0.999 / 24 else (1440, "minutes")
    return span(days * per_day, unit)


def p_figure(p_value: float | None) -> str:
    """A p-value for a table: "< 0.001", "0.034" or "0.41"."""
    if p_value is None:
        return NOTHING
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"


def p_phrase(p_value: float) -> str:
    return f"p {'' if p_value < 0.001 else '= '}{p_figure(p_value)}"
