"""Numbers as a reader sees them."""

import math

NOTHING = "–"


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


def plain(value: str | float | None) -> str:
    """A cell or a time: text as it is, and a number with no padding."""
    if isinstance(value, str):
        return value
    text = number(value, 6)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def rough(value: float, digits: int = 2) -> str:
    """For prose: a few significant digits, and millions in words."""
    value = float(f"{value:.{digits}g}")
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if size <= abs(value) < 1e12:
            return plain(value / size) + word
    return plain(value)


def share(value: float) -> str:
    """A whole percentage, which is 0% or 100% only if the share is."""
    if 0 < value < 0.005 or 0.995 <= value < 1:
        return "under 1%" if value < 0.5 else "over 99%"
    return f"{round(100 * value):,}%".replace("-", "−")


def p_figure(p_value: float | None) -> str:
    if p_value is None:
        return NOTHING
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}" if p_value < 0.1 else f"{p_value:.2f}"


def p_phrase(p_value: float) -> str:
    return f"p {'' if p_value < 0.001 else '= '}{p_figure(p_value)}"
