"""The filters through which templates print numbers and names."""

import re
from collections.abc import Iterable, Mapping

from jinja2.runtime import LoopContext
from markupsafe import Markup, escape

from sojourn.findings.estimate_wording import (
    against,
    direction,
    interval,
    is_vague,
    limits,
    percent,
    percentage_points,
    point,
)
from sojourn.report.text.metrics import fitted
from sojourn.steps.products import Estimate
from sojourn.wording.levels import called, how_often, meaning_of_ranges
from sojourn.wording.numbers import counted, number, p_phrase, plain, rough, share, singular
from sojourn.wording.sentences import first_sentence, sentence, series, shortened, uncapitalised, words


def joint(loop: LoopContext) -> str:
    """What follows an item of a series in a template's loop: a comma, "and", or nothing after the last."""
    return "" if loop.last else " and " if loop.revindex == 2 else ", "


def paragraphs(text: str) -> list[str]:
    return re.split(r"\n\s*\n", text)


def in_css(text: str) -> str:
    """Text escaped for the inside of a string in a style sheet."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x} " for letter in text)


def with_code(text: str) -> Markup:
    """What stands between backticks is set as code."""
    parts = text.split("`")
    return Markup("").join(Markup("<code>{}</code>").format(p) if i % 2 else escape(p) for i, p in enumerate(parts))


def em(tenths_of_an_em: float) -> str:
    return f"{tenths_of_an_em / 10:.2f}em"


def titled(key: str, titles: Mapping[str, str]) -> str:
    """Its title among a partial's `methods` or `names`, or else the key in words."""
    return titles.get(key, words(key).capitalize())


def tenths(value: float) -> str:
    return f"{value:,.1f}".replace("-", "−")


def significant_share(value: float) -> str:
    """A share to two significant digits."""
    return share(value, len(number(100 * value, 2).partition(".")[2]))


def bracketed(estimate: Estimate, scale: float = 1, suffix: str = "") -> str:
    """The limits in brackets, after a space, or nothing if the estimate has no interval."""
    return interval(estimate, scale, suffix).removeprefix(point(estimate, scale, suffix))


def first_to_last(figures: Iterable[str]) -> str:
    """The range of sorted figures, or one figure if they all read the same."""
    every = list(figures)
    return " to ".join(dict.fromkeys((every[0], every[-1])))


def by_sign(sign: float, positive: str, negative: str, zero: str = "") -> str:
    return positive if sign > 0 else negative if sign < 0 else zero


FILTERS = (
    *(number, plain, rough, share, significant_share, counted, singular, p_phrase),
    *(
        against,
        point,
        limits,
        interval,
        bracketed,
        percent,
        percentage_points,
        direction,
        is_vague,
        by_sign,
        first_to_last,
    ),
    *(words, titled, sentence, first_sentence, uncapitalised, series, joint, shortened, fitted, paragraphs),
    *(with_code, in_css, em, called, how_often, meaning_of_ranges),
)
