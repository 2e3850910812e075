"""Lay out the steps' charts, once for both formats.

A panel is an SVG of its marks and numbers. Its words are left for the page to set, since WeasyPrint sets the text of
an SVG one letter at a time, which is slow, and which breaks scripts whose letters join.
"""

import traceback
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sojourn.report.charts.axes import Axis, Floats
from sojourn.report.charts.figure import Figure, figure_key
from sojourn.report.charts.palette import FAINT, GREY, INK, look
from sojourn.report.charts.svg_paths import Frame, arrays, bar_places, each, paths, shape_of, stroked
from sojourn.report.text.metrics import fitted, width_of
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.products import Outcomes

#: In tenths of the font's size: the page, a panel that shares it with its caption, and one of a pair.
WIDE, LONE, HALF = 650, 430, 325
#: The usual height of the plotting area.
HEIGHT = 125
_ROW, _EDGE = 15, 6
#: A label that the page sets in HTML: its text, left, top, width and alignment.
Label = tuple[str, float, float, float, str]


def draw_all(made: Iterable[Outcomes]) -> tuple[dict[str, list[Figure | None]], list[str]]:
    """One chain's figures by `figure_key`, with None for any that could not be drawn, and why not."""
    figures: dict[str, list[Figure | None]] = {}
    problems = []
    for outcomes in made:
        for index, outcome in enumerate(outcomes.strata):
            for coloured, part in ((False, outcome.overall), (True, outcome.coloured)):
                for chart in part.charts if coloured or not outcome.adopted else ():
                    try:
                        figure = draw(chart)
                    except Exception as error:
                        traceback.print_exc()
                        problems.append(f"A figure of {outcomes.step} could not be drawn: {error!r}")
                        figure = None
                    figures.setdefault(figure_key(outcomes.step, index, coloured), []).append(figure)
    return figures, problems


def draw(chart: Chart, *, width: float | None = None, height: float | None = None) -> Figure:
    """Lay out a chart, for `figure` in templates/parts/figure.html. Sizes are in tenths of the font's size.

    Parameters
    ----------
    width : of the whole figure, which its panels share. `WIDE` is the page's, and `HALF` leaves room for something
        beside it. If it is given, the caption goes below the figure.
    height : of the plotting area, which is usually `HEIGHT`. The key and the axes' labels come on top of it. A panel
        whose rows need more room takes it.
    """
    first = chart.panels[0]
    long = first.x_scale == "date" or any(mark.kind == "ticks" and first.rows for mark in first.marks)
    beside_caption = width is None and len(chart.panels) == 1 and not long
    each_width = (width or (LONE if beside_caption else WIDE)) // len(chart.panels)
    tallest = max(_height(panel) if panel.rows else height or HEIGHT for panel in chart.panels)
    tallest = max(tallest, height or 0)
    return [_laid_out(panel, each_width, tallest) | {"beside_caption": beside_caption} for panel in chart.panels]


def _height(panel: Panel) -> float:
    lanes = sum(mark.kind == "ticks" for mark in panel.marks)
    return max(len(panel.rows) * min(max(_ROW, 5 * lanes), max(360 / len(panel.rows), 12)), 45)


def _axes(panel: Panel) -> tuple[Axis, Axis]:
    across: list[Floats] = [np.zeros(0)]
    up: list[Floats] = [np.zeros(0)]
    for mark in panel.marks:
        x, y, low, high = arrays(mark)
        if mark.kind == "bars":
            middles, half = bar_places(mark, panel)
            x = np.r_[middles - half, middles + half]
        across.append(x)
        up.append(y)
        (across if mark.kind in ("ranges", "spans", "lengths") else up).extend((low, high))
    kinds = {mark.kind for mark in panel.marks}
    return (
        Axis("linear", -0.5, len(panel.columns) - 0.5)
        if panel.columns
        else Axis.over(np.concatenate(across), panel.x_scale, from_zero="lengths" in kinds),
        Axis("linear", len(panel.rows) - 0.5, -0.5)
        if panel.rows
        else Axis.over(np.concatenate(up), panel.y_scale, from_zero="bars" in kinds),
    )


def _laid_out(panel: Panel, width: float, height: float) -> dict[str, Any]:
    across, up = _axes(panel)
    y_ticks = [] if panel.rows else up.ticks(height, across=False)[0]
    rows = [fitted(row, 0.42 * min(width, LONE)) for row in panel.rows]
    left = round(_EDGE + max((width_of(text) for text in rows or [label for _, label in y_ticks]), default=0))
    frame = Frame(left, _EDGE, _room_to_plot(panel, across, width - left - _EDGE), height, across, up)
    x_ticks, unsaid = ([], "") if panel.columns else across.ticks(frame.width, across=True)
    bottom = frame.top + height
    whole = bottom + (28 if panel.columns else 15)

    xs = frame.left + frame.width * np.array([share for share, _ in x_ticks])
    ys = bottom - height * np.array([share for share, _ in y_ticks])
    grid = each(f"M%g {frame.top}V{bottom:g}", xs) if rows else each(f"M{left} %gh{frame.width}", ys)
    edge = f"M{left} {frame.top}V{bottom:g}h{frame.width}" if rows else f"M{left} {bottom:g}h{frame.width}"
    numbers = [
        _number(label, min(max(x - width_of(label) / 2, 0), width - width_of(label)), bottom + 12)
        for x, (_, label) in zip(xs, x_ticks, strict=True)
    ] + [_number(label, left - 4 - width_of(label), y + 3.5) for y, (_, label) in zip(ys, y_ticks, strict=True)]
    named = list(_names_of_marks(panel, frame, width))
    leaders = stroked("".join(leader for _, leader in named), GREY, 0.6)
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {whole:g}" font-size="9.5" fill="{INK}" '
        f'font-family="DejaVu Sans,Verdana,sans-serif">{stroked(grid, FAINT, 0.7)}{stroked(edge, GREY, 0.8)}{leaders}'
        f"{''.join(paths(mark, panel, frame) for mark in panel.marks)}{''.join(numbers)}</svg>"
    )
    labels = [*_names_of_places(rows, panel.columns, frame), *(label for label, _ in named)]
    return {
        "svg": svg,
        "width": width,
        "height": whole,
        "x_label_left": max(min(left, width - 260), 0),
        "title": panel.title,
        "x_label": f"{panel.x_label} ({unsaid})" if unsaid else panel.x_label,
        "y_label": panel.y_label,
        "key": [(_sign(m, panel), look(m.hue).ink, fitted(m.label, 260)) for m in panel.marks if m.label],
        "labels": [(text, *(round(float(part), 1) for part in box), side) for text, *box, side in labels],
    }


def _room_to_plot(panel: Panel, across: Axis, room: float) -> int:
    """The plot's width, which leaves room for the last tick's label and for the name at the end of each bar."""
    fitting = [
        (room - min(width_of(name), room / 2) - 1) / max(share, 0.01)
        for mark in panel.marks
        if mark.kind == "lengths"
        for name, share in zip(mark.names, np.nan_to_num(across.share(next(arrays(mark)))), strict=False)
    ]
    return int(min([room - 16, *fitting]))


def _number(label: str, x: float, y: float) -> str:
    """A tick's label, placed by its own width, since WeasyPrint is slow to draw anchored text."""
    return f'<text x="{x:.1f}" y="{y:.1f}">{label}</text>'


def _sign(mark: Mark, panel: Panel) -> str:
    shape = shape_of(mark, panel)
    if mark.kind in ("line", "step", "rule"):
        return f"- -{shape or ''}" if mark.dashed else f"━{shape or '━'}"
    return "▒" if mark.kind == "spans" else "█" if mark.kind in ("bars", "lengths") else shape or "●"


def _names_of_places(rows: list[str], columns: list[str], frame: Frame) -> Iterator[Label]:
    for text, y in zip(rows, frame.y(np.arange(len(rows), dtype=float)), strict=True):
        yield text, 0, y - 6, frame.left - 4, "right"
    for place, text in enumerate(columns):
        room = frame.width / len(columns)
        yield fitted(text, 1.5 * room), frame.left + place * room + 1, frame.top + frame.height + 2, room - 2, "center"


def _names_of_marks(panel: Panel, frame: Frame, width: float) -> Iterator[tuple[Label, str]]:
    """Each point's name, in the nearest free place, with a leader line if that is not level with the point."""
    taken: list[tuple[float, float, float]] = []
    for mark in panel.marks:
        x, y, _, _ = arrays(mark)
        if mark.names and mark.kind in ("line", "step"):
            x, y = x[-1:], y[-1:]
        elif mark.kind == "lengths":
            x = np.maximum(x, 0)
        for name, across, up in zip(mark.names, frame.x(x), frame.y(y), strict=False):
            if not name or not np.isfinite([across, up]).all():
                continue
            text = fitted(name, width - across - 5.5 if mark.kind == "lengths" else width / 3)
            long = width_of(text) + 1
            places = [
                (left, up - 6 + shift)
                for shift in (0, -10, 10, -20, 20, -30, 30, -40, 40, -50, 50)
                for gap in [12 if shift else 4]
                for left in (across + gap, across - gap - long)
                if frame.left <= left <= width - long and -_EDGE <= up - 6 + shift <= frame.top + frame.height - 8
            ] or [(width - long, up - 6)]
            free = (p for p in places if all(abs(p[1] - t) > 9.9 or p[0] > b or p[0] + long < a for a, b, t in taken))
            left, top = next(free, places[0])
            taken.append((left, left + long, top))
            leader = f"M{across:.1f} {up:.1f}L{left if left > across else left + long:.1f} {top + 6:.1f}"
            yield (text, left, top, long, "left" if left > across else "right"), leader if abs(top + 6 - up) > 1 else ""
