"""Estimates with their intervals, to the digits that the data supports."""

import math

from sojourn.steps.products import Estimate
from sojourn.wording.numbers import NOTHING, number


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
