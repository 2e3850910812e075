"""Ratios in the words of page one, such as "20% higher (5% lower to 50% higher)"."""

import math

from sojourn.report.wording import plain, rough
from sojourn.steps.products import Estimate


def direction(ratio: Estimate | None) -> int:
    """1 or -1 if its interval lies above or below 1, and otherwise 0."""
    if ratio and ratio.lower is not None and ratio.lower > 1:
        return 1
    return -1 if ratio and ratio.upper is not None and ratio.upper < 1 else 0


def gap_from_one(ratio: float) -> float:
    """The share of the larger of two things by which they differ."""
    return 1 - (ratio if ratio <= 1 else 1 / ratio)


def doubling(shape: Estimate) -> Estimate:
    """What a power law of this shape multiplies the rate by when the age doubles."""
    parts = {"value": shape.value, "lower": shape.lower, "upper": shape.upper}
    return shape.model_copy(update={key: 2 ** min(x - 1, 1000) for key, x in parts.items() if x is not None})


def _change(ratio: float, step: int) -> str:
    if ratio >= 3:
        return f"{rough(ratio)} times as high"
    points = 100 * abs(ratio - 1)
    # Rounding must not turn a change into none, nor what is left into nothing.
    rounded = points if points < step or 100 - step < points < 100 else step * round(points / step)
    figure = plain(float(f"{rounded:.1g}") if rounded < 1 else math.floor(rounded))
    return f"{figure}% {'higher' if ratio > 1 else 'lower'}" if points > 1e-7 else "the same"


def _step(ratio: Estimate) -> int:
    width = math.inf if ratio.lower is None or ratio.upper is None else ratio.upper - ratio.lower
    return 10 if width > 1 else 5 if width > 0.3 else 1


def either_end(ratio: Estimate) -> str:
    step = _step(ratio)
    low, high = _change(ratio.lower or 0, step), "far higher" if ratio.upper is None else _change(ratio.upper, step)
    first, last = (high, low) if direction(ratio) < 0 else (low, high)
    (figure, _, words), (_, _, last_words) = first.partition(" "), last.partition(" ")
    return f"{figure if words == last_words else first} to {last}"


def against(ratio: Estimate) -> str:
    return f"{_change(ratio.value or 0, _step(ratio))} ({either_end(ratio)})"


FILTERS = (direction, gap_from_one, doubling, either_end, against)
