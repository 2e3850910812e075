"""One axis of a panel: how far it reaches, where a value falls on it, and how it is marked."""

import warnings
from dataclasses import dataclass
from datetime import UTC
from typing import Any, Self

import numpy as np
from matplotlib import dates, ticker
from numpy.typing import NDArray

from sojourn.report.text.metrics import width_of
from sojourn.steps.charts import Scale

Floats = NDArray[np.float64]
_MARGIN = 0.04
#: The years 2 and 9998, in days since 1970.
CALENDAR = (-718_797, 2_932_167)


@dataclass(frozen=True)
class Axis:
    scale: Scale
    #: As logarithms, on a logarithmic axis.
    low: float
    high: float

    @classmethod
    def over(cls, values: Floats, scale: Scale, *, from_zero: bool = False) -> Self:
        """An axis that covers these values with a margin. `from_zero` starts it at 0, as bars need."""
        plain = cls(scale, 0, 1)
        seen = plain.share(np.r_[values, [0.0] * from_zero])
        seen = seen[np.isfinite(seen)]
        low, high = (float(seen.min()), float(seen.max())) if len(seen) else (0.0, 1.0)
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            spare = 1.0 if scale == "date" else 0.3 if plain.logarithmic else 0.1 * abs(low) or 1.0
            low, high = low - spare * bool(low or plain.logarithmic), high + spare
        margin = _MARGIN * (high - low)
        return cls(scale, low if from_zero and low == 0 else low - margin, high + margin)

    @property
    def logarithmic(self) -> bool:
        return self.scale in ("log", "weibull")

    def share(self, values: Floats) -> Floats:
        """Each value's position, from 0 to 1. On a logarithmic axis, 0 is infinitely far below."""
        if self.logarithmic:
            with np.errstate(divide="ignore"):
                values = np.log10(np.maximum(values, 0))
        return (values - self.low) / (self.high - self.low)

    def ticks(self, length: float, *, across: bool) -> tuple[list[tuple[float, str]], str]:
        """As many ticks as fit `length`, each with its position and label; and the year or day that dates omit."""
        for most in (7 if length > 350 else 5, 4, 3, 2):
            values, labels, unsaid = self._dates(most) if self.scale == "date" else (*self._numbers(most), "")
            marked = [(float(s), label) for s, label in zip(self.share(values), labels, strict=True) if 0 <= s <= 1]
            room = max((width_of(label) + 6 for _, label in marked), default=0) if across else 11
            if np.all(np.diff([share for share, _ in marked]) * length >= room):
                return marked, unsaid
        return marked[::2], unsaid

    def _dates(self, most: int) -> tuple[Floats, list[str], str]:
        untyped: Any = dates
        low, high = np.clip([self.low, self.high], *CALENDAR)
        locator = untyped.AutoDateLocator(UTC, minticks=2, maxticks=most + 2)
        with warnings.catch_warnings(action="ignore"):
            values = np.asarray(locator.tick_values(untyped.num2date(low, UTC), untyped.num2date(high, UTC)))
        values = values[(values >= low) & (values <= high)]
        if not len(values):
            return values, [], ""
        formatter = untyped.ConciseDateFormatter(locator, UTC, usetex=False)
        labels, last = formatter.format_ticks(values), formatter.get_offset()
        # The offset is that of the last tick alone, so ticks in two months or on two days need both.
        form = next(
            (each for each in formatter.offset_formats if f"{untyped.num2date(values[-1], UTC):{each}}" == last), ""
        )
        first = untyped.num2date(values[0], UTC).strftime(form)
        return values, labels, last if first in (last, "") else f"{first} to {last}"

    def _numbers(self, most: int) -> tuple[Floats, list[str]]:
        low, high = 10 ** np.clip([self.low, self.high], -300, 300) if self.logarithmic else (self.low, self.high)
        if self.scale == "weibull":
            extra = (0.003, 0.03, 0.25, 0.8) if high < 500 * low and most > 4 else ()
            shares = np.sort([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.99, *extra])
            return -np.log1p(-shares), [f"{100 * share:g}%" for share in shares]
        locator: ticker.Locator = ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10])
        if self.logarithmic and high > 6 * low:
            locator = ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low and most > 4 else (1,), numticks=most + 3)
        values = np.asarray(locator.tick_values(low, high), dtype=float)
        if not self.logarithmic:
            values = np.where(np.abs(values) < 1e-9 * (high - low), 0, values)
        labels = [f"{100 * x:.6g}%" if self.scale == "percent" else f"{x:,.12g}" for x in values]
        return values, [label.replace("-", "−") for label in labels]
