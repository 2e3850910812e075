"""Numbers and names as the pages print them."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from jinja2.runtime import LoopContext
from markupsafe import Markup, escape

from sojourn.report.text.metrics import fitted, shortened
from sojourn.steps.products import Estimate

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


def _rounded(estimate: Estimate, scale: float) -> list[str]:
    """The value and its limits, to the digits that the interval's width supports."""
    parts = [None if x is None else float(x * scale) for x in (estimate.value, estimate.lower, estimate.upper)]
    value, lower, upper = parts
    if value is None or lower is None or upper is None or upper <= lower:
        return [number(int(part) if part is not None and part.is_integer() else part) for part in parts]
    place = math.floor(math.log10((upper - lower) / 6))
    if lower > 0 or upper < 0:
        place = min(place, math.floor(math.log10(abs(value) or upper - lower)) - 1)
    if not -7 <= place < 10 or upper > 30 * lower > 0:
        return [number(None if part is None else float(f"{part:.2g}"), 2) for part in parts]
    return [f"{round(part, -place) + 0:,.{max(-place, 0)}f}".replace("-", "−") for part in (value, lower, upper)]


def point(estimate: Estimate, scale: float = 1, suffix: str = "") -> str:
    return NOTHING if estimate.value is None else _rounded(estimate, scale)[0] + suffix


def limits(estimate: Estimate, scale: float = 1, suffix: str = "") -> str:
    _, lower, upper = _rounded(estimate, scale)
    if estimate.upper is None:
        return "" if estimate.lower is None else f"{lower}{suffix} or more"
    return f"up to {upper}{suffix}" if estimate.lower is None else f"{lower}{suffix} to {upper}{suffix}"


def interval(estimate: Estimate, scale: float = 1, suffix: str = "") -> str:
    bounds = limits(estimate, scale, suffix) if estimate.lower != estimate.upper else ""
    return point(estimate, scale, suffix) + (f" ({bounds})" if bounds else "")


def percent(estimate: Estimate) -> str:
    return interval(estimate, 100, "%")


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


def words(name: str) -> str:
    return name.replace("_", " ")


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") else ".")


def first_sentence(text: str) -> str:
    return text.partition(". ")[0].removesuffix(".") + "."


def first_few(texts: list[str], letters: int) -> list[str]:
    """As many as fit in that many letters, and at least one."""
    return texts[: max(bisect_right(list(accumulate(map(len, texts))), letters), 1)]


def uncapitalised(text: str) -> str:
    """But for an abbreviation such as AIC or B10."""
    return text[:1].lower() + text[1:] if text[1:2].islower() else text


def series(items: Iterable[str], last: str = "and") -> str:
    *first, final = list(items) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def at_most(names: list[str], most: int) -> list[str]:
    return names if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]


def joint(loop: LoopContext) -> str:
    """What follows an item of a series."""
    return "" if loop.last else " and " if loop.revindex == 2 else ", "


def paragraphs(text: str) -> list[str]:
    return re.split(r"\n\s*\n", text)


def in_css(text: str) -> str:
    """For the inside of a string in a style sheet."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x} " for letter in text)


def with_code(text: str) -> Markup:
    """What stands between backticks is set as code."""
    parts = text.split("`")
    return Markup("").join(Markup("<code>{}</code>").format(p) if i % 2 else escape(p) for i, p in enumerate(parts))


FILTERS = (
    number,
    plain,
    point,
    limits,
    interval,
    percent,
    p_figure,
    p_phrase,
    words,
    sentence,
    series,
    first_sentence,
    uncapitalised,
    with_code,
    shortened,
    fitted,
    paragraphs,
    first_few,
    at_most,
    joint,
    in_css,
    rough,
    share,
)
