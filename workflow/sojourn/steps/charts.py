"""A figure as plain data. Steps say what to show, and the report draws it."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict

from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.inference import Curve, Interval

#: A page cannot show more points on one line than this.
MOST_POINTS = 160
#: Hues from here on are kept for the colours of a colouring.
FIRST_COLOUR_HUE = 1000
_BARE: dict[str, Any] = {"__pydantic_fields_set__": set(), "__pydantic_extra__": None, "__pydantic_private__": None}


def _listed(values: Any) -> list[float | None]:
    numbers = np.asarray(values, dtype=float).ravel().tolist()
    return [number if math.isfinite(number) else None for number in numbers]


if TYPE_CHECKING:
    #: Given as any array of numbers, and kept as a list with None for what is not finite.
    Values = Any
else:
    Values = Annotated[list[float | None], BeforeValidator(_listed)]
Scale = Literal["linear", "log", "date", "percent", "weibull"]


class Plain(BaseModel):
    """An immutable model that is pickled compactly, to pass from one job to the next."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return restored, (type(self), self.__dict__)


def restored(kind: type[Plain], fields: dict[str, Any]) -> Any:
    """Unpickle a `Plain` as pydantic would, but without a set of field names for each of very many objects."""
    plain = kind.__new__(kind)
    plain.__setstate__({"__dict__": fields, **_BARE})
    return plain


class Mark(Plain):
    """One series. `low` and `high` are a band round a line or step, and whiskers on points and bars.

    A `step` holds each value until the next x. `ranges` are points with whiskers along x, `spans` are
    strips from `low` to `high` along x at each y, and `ticks` are strokes. `lengths` are bars along x, one
    at each y. A `rule` crosses the panel.
    """

    kind: Literal["line", "step", "points", "bars", "lengths", "ranges", "spans", "ticks", "rule"]
    x: Values = []
    y: Values = []
    low: Values = []
    high: Values = []
    #: Where each of the `bars` stands for a period, its start and end, which pointing at the bar gives in place of x.
    start: Values = []
    end: Values = []
    label: str | None = None
    #: Written beside each of the `points`, or at the end of each of the `lengths`.
    names: list[str] = []
    #: `hue_of` a colour, or else 0, 1, ... for series that are not colours. Below 0 is grey, and None is ink.
    hue: int | None = None
    dashed: bool = False
    #: Its x are only roughly right: moved aside to clear another mark, or made up within a period. A reader who points
    #: at it is told so.
    rough_x: bool = False


class Panel(Plain):
    """One pair of axes, with the `Mark`s that are drawn on it in order."""

    x_label: str
    y_label: str = ""
    marks: list[Mark]
    title: str | None = None
    #: Dates are in days since 1970, and percentages are given as shares of 1. A `weibull` scale takes cumulative
    #: hazards and is marked with the shares failed.
    x_scale: Scale = "linear"
    y_scale: Scale = "linear"
    #: Labels for x = 0, 1, ... from the left, and for y = 0, 1, ... from the top.
    columns: list[str] = []
    rows: list[str] = []
    #: Its rows, or else its points' names and its series, are units. The HTML links each to that unit's history.
    of_units: bool = False


class Chart(Plain):
    """A figure of one or two `Panel`s side by side, over a caption. Yield one only if `given.drawn`."""

    caption: str
    panels: list[Panel]


def hue_of(code: int) -> int:
    """The hue that a colour has in every figure. The unknown colour is grey."""
    return FIRST_COLOUR_HUE + code if code >= 0 else code


def thinned(n: int, most: int = MOST_POINTS) -> Ints:
    """Indices spread evenly over n entries, the first and last among them."""
    return np.unique(np.linspace(0, n - 1, min(n, most)).round().astype(np.int64))


def grid_through(times: Floats, first: float, last: float) -> Floats:
    """Where to read a step function that jumps at `times`, so that drawing it loses nothing visible."""
    times = np.unique(times[(times >= first) & (times <= last)])
    if len(times) > MOST_POINTS:
        half = MOST_POINTS // 2
        times = np.r_[times[thinned(len(times), half)], np.linspace(first, last, half)]
    return np.unique(np.r_[first, times, last])


def stepped(curve: Curve, label: str | None = None, hue: int | None = None, *, band: bool = True) -> Mark:
    """A step function as a mark, with its limits as a band unless `band` is false."""
    low, high = (curve.lower, curve.upper) if band else ([], [])
    return Mark(kind="step", x=curve.time, y=curve.value, low=low, high=high, label=label, hue=hue)


def forest(
    sizes: dict[str, Interval], x_label: str, reference: float, scale: Scale = "linear", *, of_units: bool = False
) -> Panel:
    """A forest plot: an estimate and its interval on each row, and an upright rule at `reference`."""
    x, low, high = ([getattr(size, part) for size in sizes.values()] for part in ("value", "lower", "upper"))
    marks = [Mark(kind="rule", x=[reference]), Mark(kind="ranges", x=x, y=range(len(sizes)), low=low, high=high, hue=0)]
    return Panel(x_label=x_label, marks=marks, x_scale=scale, rows=list(sizes), of_units=of_units)
