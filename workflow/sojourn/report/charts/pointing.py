"""What pointing at a panel tells the reader of the HTML report: each mark's place, and its values in words.

templates/scripts/charts.js reads this. It takes the names of series, rows and axes from the page, so that the data
holds no text of the user's but the names of points, and a name reads the same in both places.
"""

import math
from os.path import commonprefix
from string import ascii_uppercase
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps
from numpy.typing import NDArray

from sojourn.report.charts.axes import CALENDAR, Axis, Floats
from sojourn.report.charts.svg_paths import Frame, arrays, bar_places
from sojourn.report.text.metrics import as_label
from sojourn.steps.charts import FIRST_COLOUR_HUE, Mark, Panel
from sojourn.wording.numbers import plain

#: Of a series' marks within this distance of one another, one is kept. A letter is 10 high.
_GRAIN = {"line": 12, "step": 8, "points": 3, "ticks": 4}
#: A series with no more marks than this keeps them all.
_FEW = 40
#: An axis of dates that spans fewer days than this gives the time of day too.
_DAYS_WITH_TIMES = 20


def pointed_values(panel: Panel, figure: list[Panel], frame: Frame) -> str:
    """A list with an object for each series, as JSON that is safe between single quotes in HTML.

    `figure` is the panel and any beside it. An object has those of these keys that it needs:

    key : the place of the series' name among the keys of the figure, if it has one.
    left, top : the marks' places, each as its distance from the one before.
    wide, tall : how far each mark reaches from its place, if it is more than a point.
    half : half the width of a bar.
    row, column : the place of each mark's name among the panel's labels.
    name : each mark's own name.
    x, until, y, low, high : texts, run together. Each begins with a capital, which says how many letters it takes
        from the start of the text before it: A for none, B for one. "~" is no text.
    limits : "x" if low and high are limits of x. Otherwise they are of y.
    relation : a word to put before x.
    behind : the series is a background, and any other that is as near comes first.
    """
    every = (_series(mark, panel, frame) for mark in panel.marks)
    found = [each | _key(mark, panel, figure) for mark, each in zip(panel.marks, every, strict=True) if each]
    return str(htmlsafe_json_dumps(found, separators=(",", ":"), ensure_ascii=False))


def _key(mark: Mark, panel: Panel, figure: list[Panel]) -> dict[str, int]:
    """A mark without a label, such as the line through a colour's points, takes that of another in its hue.

    A panel with no key, whose marks look just like those of the panel beside it, shares that one's.
    """
    if not any(other.label for other in panel.marks) and not panel.rows:
        place = next(place for place, other in enumerate(panel.marks) if other is mark)
        panel = next(each for each in figure if _looks(each) == _looks(panel))
        mark = panel.marks[place]
    keys = [(other, each) for each in figure for other in each.marks if other.label]
    hues = {other.hue for other in panel.marks if other.hue is not None and other.hue >= 0}
    shared_key = not any(other.label for other in panel.marks) and not panel.rows and len(hues) > 1

    def names_it(other: Mark, its_panel: Panel) -> bool:
        if mark.label or mark.hue is None or other.hue != mark.hue:
            return other is mark
        if its_panel is panel:
            return mark.hue >= 0 or other.kind == mark.kind or {other.kind, mark.kind} == {"line", "step"}
        return mark.hue >= FIRST_COLOUR_HUE or (shared_key and mark.hue >= 0)

    places = [place for place, key in enumerate(keys) if names_it(*key)]
    return {"key": min(places, key=lambda place: keys[place][0].dashed != mark.dashed)} if places else {}


def _looks(panel: Panel) -> list[tuple[str, int | None, bool]]:
    return [(mark.kind, mark.hue, mark.dashed) for mark in panel.marks]


def _series(mark: Mark, panel: Panel, frame: Frame) -> dict[str, Any] | None:
    values, places = _geometry(mark, panel, frame)
    if not len(kept := _kept(mark, values, places)):
        return None
    left, top, right, bottom = (np.round(each[kept]).astype(int) for each in places)
    series: dict[str, Any] = {"left": np.diff(left, prepend=0).tolist(), "top": np.diff(top, prepend=0).tolist()}
    if mark.kind == "step":
        # A step reaches to the next that is kept.
        right = np.where(np.r_[np.diff(kept) > 1, False], np.maximum(right, np.r_[left[1:], 0]), right)
    series |= {name: reach.tolist() for name, reach in (("wide", right - left), ("tall", bottom - top)) if reach.any()}
    for name, axis, labels in (("y", "row", panel.rows), ("x", "column", panel.columns)):
        if labels and name in values:
            series[axis] = np.clip(values.pop(name)[kept].round(), 0, len(labels) - 1).astype(int).tolist()
            values.pop("until", None)
    if limits_of_x := "low" in values and mark.kind in ("ranges", "lengths"):
        series["limits"] = "x"
    for name, each in values.items():
        along_y = name == "y" or (name in ("low", "high") and not limits_of_x)
        if np.isfinite(each[kept]).any():
            series[name] = _joined(_texts(each[kept], frame.up if along_y else frame.across))
    if mark.kind == "bars":
        series["half"] = round(bar_places(mark, panel)[1] * frame.width / (frame.across.high - frame.across.low))
    if len(mark.names) == len(places[0]):
        series["name"] = [as_label(mark.names[place]) for place in kept]
    # A step that has been thinned may change again before the next that is kept.
    if mark.rough_x or (mark.kind == "step" and len(kept) == np.isfinite(places).all(axis=0).sum()):
        series["relation"] = "about" if mark.rough_x else "from"
    return series | ({"behind": 1} if mark.kind in ("spans", "rule") else {})


def _geometry(mark: Mark, panel: Panel, frame: Frame) -> tuple[dict[str, Floats], tuple[Floats, ...]]:
    """The marks' values by name, and their left, top, right and bottom, of which the first two are a mark's place."""
    x, y, low, high = arrays(mark)
    if mark.kind == "rule":
        x, y = (x, y[:0] if len(x) else y) if mark.label else (x[:0], y[:0])
        if len(x):
            return {"x": x}, (frame.x(x), 0 * x + frame.top, frame.x(x), 0 * x + frame.top + frame.height)
        return {"y": y}, (0 * y + frame.left, frame.y(y), 0 * y + frame.left + frame.width, frame.y(y))
    if mark.kind == "spans":
        return {"x": low, "until": high, "y": y}, (frame.x(low), frame.y(y), frame.x(high), frame.y(y))
    if mark.kind == "ticks":
        middle = frame.y((low + high) / 2)
        if panel.rows:
            return {"x": x, "y": (low + high) / 2}, (frame.x(x), middle, frame.x(x), middle)
        return {"x": x, "low": low, "high": high}, (frame.x(x), frame.y(high), frame.x(x), frame.y(low))
    values = {"x": x, "y": y} | ({"low": low, "high": high} if len(low) else {})
    if mark.kind == "bars":
        across = frame.x(bar_places(mark, panel)[0])
        values |= {"x": np.array(mark.start, float), "until": np.array(mark.end, float)} if mark.start else {}
        return values, (across, frame.y(y), across, frame.y(0 * y))
    if mark.kind == "lengths":
        up = frame.y(bar_places(mark, panel)[0])
        return values, (frame.x(x), up, frame.x(0 * x), up)
    across, up = frame.x(x), frame.y(frame.holds(x, y))
    if mark.kind == "step":
        return values, (across, up, np.fmax(np.r_[across[1:], across[-1:]], across), up)
    if mark.kind == "line" and _level_by_period(x, y):
        periods = {name: each[::2] for name, each in values.items()} | {"until": x[1::2]}
        return periods, (across[::2], up[::2], across[1::2], up[::2])
    return values, (across, up, across, up)


def _level_by_period(x: Floats, y: Floats) -> bool:
    """Whether a line is drawn as a level stretch for each period, with two points for each."""
    level = len(x) % 2 == 0 and np.array_equal(y[::2], y[1::2], equal_nan=True)
    return level and np.array_equal(x[1:-1:2], x[2::2])


def _kept(mark: Mark, values: dict[str, Floats], places: tuple[Floats, ...]) -> NDArray[np.intp]:
    """The indices of the marks that have a place and can be told from their neighbours, with the extremes."""
    kept = np.flatnonzero(np.isfinite(places).all(axis=0))
    if len(kept) <= _FEW or mark.kind not in _GRAIN or mark.names or "until" in values:
        return kept
    left, top = places[0][kept], places[1][kept]
    _, first = np.unique((left // _GRAIN[mark.kind]) * 10_000 + top // _GRAIN[mark.kind], return_index=True)
    return kept[np.unique(np.r_[first, len(kept) - 1, top.argmin(), top.argmax()])]


def _texts(values: Floats, axis: Axis) -> list[str]:
    """Values to three significant digits, or to more where the axis is too narrow for those to tell them apart."""
    if axis.scale == "date":
        minutes = np.floor(np.clip(np.nan_to_num(values), *CALENDAR) * 1440 + 1e-4).astype(np.int64)
        written = np.datetime_as_string(minutes.astype("datetime64[m]")).tolist()
        timed = axis.high - axis.low < _DAYS_WITH_TIMES
        texts = [each.replace("T", " ").removesuffix(" 00:00") if timed else each[:10] for each in written]
        return [text if finite else "~" for text, finite in zip(texts, np.isfinite(values), strict=True)]
    narrowness = 1 if axis.logarithmic else max(abs(axis.low), abs(axis.high)) / (axis.high - axis.low)
    digits = 3 + max(int(math.log10(narrowness)), 0)
    shown = _percentage if axis.scale in ("percent", "weibull") else plain
    values = -np.expm1(-np.maximum(values, 0)) if axis.scale == "weibull" else values
    if not axis.logarithmic:
        values = np.where(np.abs(values) < 1e-9 * (axis.high - axis.low), 0, values)
    return [shown(value, digits) if math.isfinite(value) else "~" for value in values.tolist()]


def _percentage(share: float, digits: int) -> str:
    text = plain(100 * share, digits)
    return f"over 99.{'9' * (digits - 2)}%" if text == "100" and share < 1 - 1e-12 else f"{text}%"


def _joined(texts: list[str]) -> str:
    """Front coding, which halves the size of a list of dates. No text has a capital letter of its own."""
    shared = (len(commonprefix(pair)[:25]) for pair in zip(["", *texts], texts, strict=False))  # noqa: RUF071
    return "".join(ascii_uppercase[n] + text[n:] for n, text in zip(shared, texts, strict=True))
