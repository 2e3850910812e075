"""The filters through which templates print numbers and names."""

import re
from collections.abc import Iterable, Mapping

from jinja2.runtime import LoopContext
from markupsafe import Markup, escape

from sojourn.findings.interval_wording import interval, limits, percent, point
from sojourn.findings.ratio_wording import direction
from sojourn.report.text.metrics import fitted
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import counted, number, p_figure, p_phrase, plain, rough, share, singular, span
from sojourn.wording.sentences import at_most, first_sentence, sentence, series, shortened, uncapitalised, words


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


def em(tenths_of_an_em: float) -> str:
    return f"{tenths_of_an_em / 10:.2f}em"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def titled(key: str, titles: Mapping[str, str]) -> str:
    """Its title among a partial's `methods` or `names`, or else the key in words."""
    return titles.get(key, words(key).capitalize())


def tenths(value: float) -> str:
    return f"{value:,.1f}".replace("-", "−")


def significant_share(value: float) -> str:
    """A share to two significant digits."""
    return share(value, len(number(100 * value, 2).partition(".")[2]))


def percentage_points(change: Estimate) -> str:
    return f"{point(change, 100)} percentage points ({limits(change, 100)})"


def bracketed(estimate: Estimate, scale: float = 1, suffix: str = "") -> str:
    """What `interval` puts after the value."""
    return interval(estimate, scale, suffix).removeprefix(point(estimate, scale, suffix))


def first_to_last(figures: Iterable[str]) -> str:
    """The range of sorted figures, or one figure if they all read the same."""
    every = list(figures)
    return " to ".join(dict.fromkeys((every[0], every[-1])))


def by_sign(sign: float, positive: str, negative: str, zero: str = "") -> str:
    return positive if sign > 0 else negative if sign < 0 else zero


FILTERS = (
    em,
    titled,
    significant_share,
    percentage_points,
    bracketed,
    first_to_last,
    by_sign,
    direction,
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
    at_most,
    joint,
    in_css,
    rough,
    share,
    counted,
    singular,
    span,
)
