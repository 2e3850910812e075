"""The filters through which templates print numbers and names."""

import re

from jinja2.runtime import LoopContext
from markupsafe import Markup, escape

from sojourn.findings.interval_wording import interval, limits, percent, point
from sojourn.report.text.metrics import fitted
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
    at_most,
    joint,
    in_css,
    rough,
    share,
    counted,
    singular,
    span,
)
