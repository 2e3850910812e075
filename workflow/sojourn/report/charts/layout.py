"""Lay out the steps' charts, once for both formats.

A panel is an SVG of its marks and numbers. Its words are left for the page to set, since WeasyPrint sets the text of
an SVG one letter at a time, which is slow, and which breaks scripts whose letters join.
"""

import traceback
from collections.abc import Iterable
from typing import Any

import numpy as np

from sojourn.report.charts.axes import Axis, Floats
from sojourn.report.charts.figure import Figure, figure_key
from sojourn.report.charts.labels import ROWS_SHARE, Rows, column_labels, columns_fit, point_labels
from sojourn.report.charts.palette import FAINT, GREY, INK, look
from sojourn.report.charts.pointing import pointed_values
from sojourn.report.charts.svg_paths import Frame, arrays, bar_places, each, paths, shape_of, stroked
from sojourn.report.text.metrics import as_label, width_of
from sojourn.steps.charts import Chart, Mark, Panel
from sojourn.steps.products import Outcomes

#: In tenths of the font's size: the page, a panel that shares it with its caption, and one of a pair.
WIDE, LONE, HALF = 650, 430, 325
#: The usual height of the plotting area.
HEIGHT = 125
#: A panel is made as tall as the one beside it, but no taller than this.
_MOST_STRETCHED = 360
#: The margin round the plotting area, and about what it loses of the panel's width where the y axis has numbers.
_EDGE, _AXIS = 6, 60
#: An axis's label is a phrase, which may have a name within it.
_LONGEST_AXIS_LABEL = 200
#: What each kind of mark becomes when its panel is turned on its side.
_TURNED = {"bars": "lengths", "points": "ranges", "rule": "rule"}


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
    long |= any(width_of(name) > ROWS_SHARE * LONE for name in first.rows)
    beside_caption = width is None and len(chart.panels) == 1 and not long
    each_width = (width or (LONE if beside_caption else WIDE)) // len(chart.panels)
    panels = [panel if columns_fit(panel, each_width - _AXIS) else _on_its_side(panel) for panel in chart.panels]
    rows = [Rows.of(panel, each_width) for panel in panels]
    heights = [each.height or height or HEIGHT for each in rows]
    shared = min(max(*heights, height or 0), _MOST_STRETCHED)
    return [
        _laid_out(panel, panels, own_rows, each_width, max(own, shared)) | {"beside_caption": beside_caption}
        for panel, own_rows, own in zip(panels, rows, heights, strict=True)
    ]


def _on_its_side(panel: Panel) -> Panel:
    """The panel with rows for its columns, since a row has more room for its name. One with curves stays as it is."""
    if any(mark.kind not in _TURNED for mark in panel.marks):
        return panel
    marks = [mark.model_copy(update={"kind": _TURNED[mark.kind], "x": mark.y, "y": mark.x}) for mark in panel.marks]
    turned = {"x_label": panel.y_label, "y_label": panel.x_label, "x_scale": panel.y_scale, "y_scale": "linear"}
    return panel.model_copy(update={**turned, "marks": marks, "rows": panel.columns, "columns": []})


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


def _laid_out(panel: Panel, figure: list[Panel], rows: Rows, width: float, height: float) -> dict[str, Any]:
    across, up = _axes(panel)
    y_ticks = [] if panel.rows else up.ticks(height, across=False)[0]
    left = round(_EDGE + max([rows.width, *(width_of(label) for _, label in y_ticks)]))
    frame = Frame(left, _EDGE, _room_to_plot(panel, across, width - left - _EDGE), height, across, up, rows.extra)
    x_ticks, unsaid = ([], "") if panel.columns else across.ticks(frame.width, across=True)
    bottom = frame.top + height
    columns = column_labels(panel, frame)
    whole = max([bottom + 15, *(label.top + label.height + 2 for label in columns)])

    xs = frame.left + frame.width * np.array([share for share, _ in x_ticks])
    ys = bottom - height * np.array([share for share, _ in y_ticks])
    grid = each(f"M%g {frame.top}V{bottom:g}", xs) if panel.rows else each(f"M{left} %gh{frame.width}", ys)
    edge = f"M{left} {frame.top}V{bottom:g}h{frame.width}" if panel.rows else f"M{left} {bottom:g}h{frame.width}"
    numbers = [
        _number(label, min(max(x - width_of(label) / 2, 0), width - width_of(label)), bottom + 12)
        for x, (_, label) in zip(xs, x_ticks, strict=True)
    ] + [_number(label, left - 4 - width_of(label), y + 3.5) for y, (_, label) in zip(ys, y_ticks, strict=True)]
    named = point_labels(panel, frame, width)
    leaders = stroked("".join(leader for _, leader in named), GREY, 0.6)
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {whole:g}" font-size="9.5" fill="{INK}" '
        f'font-family="DejaVu Sans,Verdana,sans-serif">{stroked(grid, FAINT, 0.7)}{stroked(edge, GREY, 0.8)}{leaders}'
        f"{''.join(paths(mark, panel, frame) for mark in panel.marks)}{''.join(numbers)}</svg>"
    )
    labels = [*rows.labels(frame), *columns, *(label for label, _ in named)]
    return {
        "svg": svg,
        "width": width,
        "height": whole,
        "x_label_left": max(min(left, width - 260), 0),
        "title": as_label(panel.title or ""),
        "x_label": as_label(panel.x_label, _LONGEST_AXIS_LABEL) + f" ({unsaid})" * bool(unsaid),
        "y_label": as_label(panel.y_label, _LONGEST_AXIS_LABEL),
        "key": [
            {"sign": _sign(mark, panel), "ink": look(mark.hue).ink, "text": as_label(mark.label)}
            | {"unit": mark.label if panel.of_units and not panel.rows else None}
            for mark in panel.marks
            if mark.label
        ],
        "labels": [label._asdict() for label in labels],
        "pointed": pointed_values(panel, figure, frame),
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
    if mark.kind == "rule":
        return "┃" if mark.x else "- -" if mark.dashed else "━━"
    if mark.kind in ("line", "step"):
        return f"- -{shape or ''}" if mark.dashed else f"━{shape or '━'}"
    return "▒" if mark.kind == "spans" else "█" if mark.kind in ("bars", "lengths") else shape or "●"
