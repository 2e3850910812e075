"""Ratios in the words of page one, such as "20% higher (5% lower to 50% higher)"."""

from sojourn.steps.products import Estimate
from sojourn.wording.numbers import plain, rough

#: "Not shown" needs data enough to see a large effect: a rate this many times as high or as low, or this Weibull shape.
LARGE_CHANGE, MARKED_WEAR = 4, 3


def allows(ratio: Estimate | None, size: float) -> bool:
    """Whether its interval reaches as far from 1 as `size`."""
    if ratio is None:
        return False
    return (ratio.upper is None or ratio.upper >= size) if size > 1 else (ratio.lower or 0) <= size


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


def _in_times(ratio: Estimate) -> bool:
    """A percentage in the hundreds is hard to take in."""
    return ratio.upper is None or ratio.upper >= 3


def _change(value: float, ratio: Estimate) -> tuple[str, str]:
    """The percentage, and which way. Rounding never turns a change into none, nor what is left into nothing."""
    width = (ratio.upper or 0) - (ratio.lower or 0)
    step, points = 10 if width > 1 else 5 if width > 0.3 else 1, 100 * abs(value - 1)
    rounded = step * round(points / step)
    if not rounded or (rounded == 100 and 0 < value < 1):
        rounded = min(round(points), 99)
    return f"{rounded or plain(float(f'{points:.1g}'))}%", "higher" if value >= 1 else "lower"


def either_end(ratio: Estimate) -> str:
    lower = ratio.lower or 0
    if ratio.upper is None or _in_times(ratio):
        return f"{rough(lower)} {'or more' if ratio.upper is None else 'to ' + rough(ratio.upper)} times as high"
    ends = (ratio.upper, lower) if direction(ratio) < 0 else (lower, ratio.upper)
    (first, way), (last, last_way) = (_change(end, ratio) for end in ends)
    return f"{first} {'' if way == last_way else way + ' '}to {last} {last_way}"


def against(ratio: Estimate) -> str:
    if _in_times(ratio):
        return f"{rough(ratio.value or 0)} times as high ({either_end(ratio).removesuffix(' times as high')})"
    return f"{' '.join(_change(ratio.value or 0, ratio))} ({either_end(ratio)})"
