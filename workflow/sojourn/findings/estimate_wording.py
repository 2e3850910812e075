"""Estimates in words: to the digits that their intervals support, and ratios as "20% higher (5% to 50% higher)"."""

import math

from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import normal_p
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import NOTHING, number, plain, rough

#: "Not shown" needs data enough to see a large effect: a rate this many times as high or as low, or this Weibull shape.
LARGE_CHANGE, MARKED_WEAR = 4, 3
#: Below this shape, the hazard is only 7% higher at twice the age.
SLIGHT_WEAR = 1.1


def _rounded(estimate: Estimate, scale: float) -> list[str]:
    """The value and its limits, to the digits that the interval's width supports."""
    parts = [None if x is None else float(x * scale) for x in (estimate.value, estimate.lower, estimate.upper)]
    if scale == 100:
        # A share that differs from 0 only by rounding error is 0%.
        parts = [part and round(part, 10) for part in parts]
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


def length_of(step: StepResult | Results, length: Estimate, after: Estimate | None = None, *, age: bool = True) -> str:
    """A length of time in a unit that suits it, with its limits: "5.5 hours (4.8 to 6.3)".

    The unit goes unsaid where the length that this comes `after` has the same. `age` is false for a length on the
    calendar, such as downtime.
    """
    clock = step.stratum.clock
    scale, unit = clock.suited(length.value or 0, age=age)
    said = unit and not (after and clock.suited(after.value or 0, age=age)[1] == unit)
    figure = point(length, scale)
    return figure + f" {unit}" * bool(said) + interval(length, scale).removeprefix(figure)


def bounded(estimate: Estimate) -> str:
    """As `interval`, or its one limit where it has no value, as when nothing has failed."""
    return limits(estimate) or NOTHING if estimate.value is None else interval(estimate)


def percent(estimate: Estimate) -> str:
    return interval(estimate, 100, "%")


def percentage_points(change: Estimate) -> str:
    return f"{point(change, 100)} percentage points ({limits(change, 100)})"


def allows(ratio: Estimate | None, size: float) -> bool:
    """Whether its interval reaches as far from 1 as `size`."""
    if ratio is None:
        return False
    ratio = ratio.usual
    return (ratio.upper is None or ratio.upper >= size) if size > 1 else (ratio.lower or 0) <= size


def is_vague(ratio: Estimate) -> bool:
    """Whether its interval is too wide to show that little has changed."""
    ratio = ratio.usual
    return ratio.upper is None or ratio.upper > LARGE_CHANGE * (ratio.lower or 0)


def direction(ratio: Estimate | None) -> int:
    """1 or -1 if its interval lies above or below 1, and otherwise 0."""
    ratio = ratio and ratio.usual
    if ratio and ratio.lower is not None and ratio.lower > 1:
        return 1
    return -1 if ratio and ratio.upper is not None and ratio.upper < 1 else 0


def p_value_of(ratio: Estimate) -> float:
    """The two-sided p-value against a ratio of 1 that its limits imply."""
    value = ratio.value or 0
    limit = ratio.usual.lower if value > 1 else ratio.usual.upper
    if not (value and limit and limit != value):
        return 1.0
    return normal_p(USUAL_Z * math.log(value) / math.log(limit / value))


def gap_from_one(ratio: float) -> float:
    """The share of the larger of two things by which they differ."""
    return 1 - (ratio if ratio <= 1 else 1 / ratio)


def has_the_most(noun: str, n: int = 1) -> str:
    """Such as "costs the most" or "have the most events"."""
    if noun == "cost":
        return "costs the most" if n == 1 else "cost the most"
    return f"{'has' if n == 1 else 'have'} the most {noun}"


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
    ends = (ratio.upper, lower) if ratio.upper < 1 else (lower, ratio.upper)
    (first, way), (last, last_way) = (_change(end, ratio) for end in ends)
    return f"{first} {'' if way == last_way else way + ' '}to {last} {last_way}"


def against(ratio: Estimate) -> str:
    if _in_times(ratio):
        return f"{rough(ratio.value or 0)} times as high ({either_end(ratio).removesuffix(' times as high')})"
    return f"{' '.join(_change(ratio.value or 0, ratio))} ({either_end(ratio)})"
