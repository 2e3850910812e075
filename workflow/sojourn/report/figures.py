"""Draw the steps' charts as SVG."""

import io
import re
import traceback
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sojourn.report.block import figure_key
from sojourn.report.wording import shortened
from sojourn.steps.charts import FIRST_COLOUR_HUE, Chart, Mark, Panel, Scale
from sojourn.steps.products import Outcomes

#: Okabe and Ito's colours, which stay apart for colour-blind readers, and three more.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c6d31", "#7f9f00")
INK, GREY = "#22303c", "#9aa5ad"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 7.5,
    "axes.titlesize": 8,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "butt",
    "path.simplify": False,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
#: In inches.
_WIDTH, _LETTER, _LINE = 6.9, 0.066, 0.17


def draw_all(made: Iterable[Outcomes]) -> tuple[dict[str, list[str | None]], list[str]]:
    """One chain's figures by `figure_key`, with None for any that could not be drawn, and why not."""
    figures: dict[str, list[str | None]] = {}
    problems = []
    for outcomes in made:
        for index, outcome in enumerate(outcomes.strata):
            for coloured, part in ((False, outcome.overall), (True, outcome.coloured)):
                key = figure_key(outcomes.step, index, coloured)
                for place, chart in enumerate(part.charts if coloured or not outcome.adopted else ()):
                    try:
                        svg = draw(chart, f"{outcomes.colouring}/{key}/{place}")
                    except Exception as error:
                        traceback.print_exc()
                        problems.append(f"A figure of {outcomes.step} could not be drawn: {error!r}")
                        svg = None
                    figures.setdefault(key, []).append(svg)
    return figures, problems


def draw(chart: Chart, salt: str) -> str:
    """`salt` keeps the names inside this figure apart from those in the others on a page."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE | {"svg.hashsalt": salt}), warnings.catch_warnings():
        # Text stays text, so the reader's fonts supply any letter that the measuring font lacks.
        warnings.filterwarnings("ignore", "Glyph")
        figure = _laid_out(chart.panels)
        file = io.StringIO()
        # Not savefig, which would draw the figure twice.
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(file, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = file.getvalue()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return _compact(svg)


def _compact(svg: str) -> str:
    """Printing costs by the element. Groups that only carry a name go, and so do needless digits."""
    only_named: list[bool] = []

    def unless_only_named(tag: re.Match[str]) -> str:
        if tag[0].endswith("/>"):
            return ""
        if tag[0] == "</g>":
            return "" if only_named.pop() else tag[0]
        only_named.append(bool(re.fullmatch(r'<g id="[^"]*">', tag[0])))
        return "" if only_named[-1] else tag[0]

    svg = re.sub(r"</?g\b[^>]*>", unless_only_named, svg)
    return re.sub(r">\s+<", "><", re.sub(r'<path d="[^"]*"', _shorter_path, svg))


def _shorter_path(path: re.Match[str]) -> str:
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", path[0]))


def _laid_out(panels: list[Panel]) -> Figure:
    """Margins are worked out from the labels' lengths, since measuring them would mean drawing twice."""
    share = _WIDTH / len(panels)
    lefts = [0.15 + _LETTER * max(len(shortened(row, 26)) for row in p.rows) if p.rows else 0.62 for p in panels]
    legends = [_legend_shape(panel, share - left) for panel, left in zip(panels, lefts, strict=True)]
    top = 0.08 + max(_LINE * (rows + bool(panel.title)) for panel, (rows, _) in zip(panels, legends, strict=True))
    bottom = 0.7 if any(_slanted(panel, share) for panel in panels) else 0.42
    inside = max(_height(panel) for panel in panels)
    height = top + inside + bottom
    figure = Figure(figsize=(_WIDTH, height), frameon=False)
    for place, (panel, left, (rows, columns)) in enumerate(zip(panels, lefts, legends, strict=True)):
        box = ((place * share + left) / _WIDTH, bottom / height, (share - left - 0.18) / _WIDTH, inside / height)
        axes = figure.add_axes(box, frameon=True, facecolor="none")
        _fill(axes, panel, _slanted(panel, share))
        if labelled := [mark for mark in panel.marks if mark.label]:
            axes.legend(
                [_swatch(mark) for mark in labelled],
                [shortened(str(mark.label), 28) for mark in labelled],
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                handlelength=1.6,
                columnspacing=1.2,
            )
        if panel.title:
            axes.set_title(shortened(panel.title, 50), loc="left", y=1, pad=4 + 72 * _LINE * rows)
    return figure


def _height(panel: Panel) -> float:
    if not panel.rows:
        return 1.9
    lanes = sum(mark.kind == "ticks" for mark in panel.marks)
    return float(np.clip(len(panel.rows) * max(0.2, 0.07 * lanes), 0.7, 4.5))


def _slanted(panel: Panel, width: float) -> bool:
    return any(len(shortened(label, 14)) * _LETTER > (width - 0.9) / len(panel.columns) for label in panel.columns)


def _legend_shape(panel: Panel, width: float) -> tuple[int, int]:
    lengths = [len(shortened(mark.label, 28)) for mark in panel.marks if mark.label]
    columns = max(int(width / (max(lengths, default=0) * _LETTER + 0.36)), 1)
    return -(-len(lengths) // columns), columns


def _ink(mark: Mark) -> str:
    return INK if mark.hue is None else GREY if mark.hue < 0 else PALETTE[mark.hue % FIRST_COLOUR_HUE % len(PALETTE)]


def _dashes(mark: Mark) -> Any:
    """Once the palette has been used up, its colours come round again dotted."""
    return "--" if mark.dashed else ":" if (mark.hue or 0) % FIRST_COLOUR_HUE >= len(PALETTE) else "-"


def _swatch(mark: Mark) -> Any:
    if mark.kind in ("bars", "spans", "ticks"):
        return Patch(color=_ink(mark), linewidth=0, alpha=0.3 if mark.kind == "spans" else None)
    if mark.kind in ("points", "ranges"):
        return Line2D([], [], color=_ink(mark), marker="o", markersize=3.5, linestyle="none")
    return Line2D([], [], color=_ink(mark), linestyle=_dashes(mark))


def _fill(axes: Axes, panel: Panel, slanted: bool) -> None:
    for scale, set_scale in ((panel.x_scale, axes.set_xscale), (panel.y_scale, axes.set_yscale)):
        if scale in ("log", "weibull"):
            set_scale("log", nonpositive="mask")
    # Bars with labels stand side by side.
    abreast = [mark for mark in panel.marks if mark.kind == "bars" and mark.label]
    for mark in panel.marks:
        _put(axes, mark, *((abreast.index(mark), len(abreast)) if mark in abreast else (0, 1)))
    axes.set(xlabel=shortened(panel.x_label, 70), ylabel=shortened(panel.y_label, 40))
    _graduate(axes.xaxis, panel.x_scale)
    _graduate(axes.yaxis, panel.y_scale)
    if panel.columns:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axes.set_xticks(range(len(panel.columns)), [shortened(label, 14) for label in panel.columns], **slant)
    if panel.rows:
        axes.set_yticks(range(len(panel.rows)), [shortened(label, 26) for label in panel.rows])
        axes.set_ylim(len(panel.rows) - 0.5, -0.5)
    axes.tick_params(left=False, bottom=False)
    axes.grid(axis="x" if panel.rows else "y", color="#e3e8ec", linewidth=0.5)
    axes.set_axisbelow(True)


def _graduate(axis: Axis, scale: Scale) -> None:
    axis.set_minor_locator(ticker.NullLocator())
    if scale == "date":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return
    low, high = axis.get_view_interval()
    if scale == "weibull":
        shares = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.99, *((0.003, 0.03, 0.25, 0.8) if high < 500 * low else ())]
        marked = {-np.log1p(-share): f"{100 * share:g}%" for share in shares if low < -np.log1p(-share) < high}
        axis.set_ticks(list(marked), list(marked.values()))
        return
    if scale == "log" and high > 6 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=7))
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(
        (lambda x, _: f"{100 * x:.4g}%") if scale == "percent" else (lambda x, _: f"{x:,.8g}".replace("-", "−"))
    )


def _put(axes: Axes, mark: Mark, place: int, abreast: int) -> None:
    x, y, low, high = (np.array(values, dtype=float) for values in (mark.x, mark.y, mark.low, mark.high))
    ink = _ink(mark)

    def strokes(across: Any, up: Any, **style: Any) -> None:
        """As one path, which is far quicker to write and to print than one for each."""
        gap = np.full(len(across[0]), np.nan)
        axes.plot(np.c_[(*across, gap)].ravel(), np.c_[(*up, gap)].ravel(), color=ink, **style)

    if mark.kind in ("line", "step"):
        if len(low):
            axes.fill_between(
                x, low, high, step="post" if mark.kind == "step" else None, color=ink, alpha=0.14, linewidth=0
            )
        axes.plot(
            x, y, color=ink, linestyle=_dashes(mark), drawstyle="steps-post" if mark.kind == "step" else "default"
        )
    elif mark.kind == "rule":
        for values, rule in ((x, axes.axvline), (y, axes.axhline)):
            for value in values:
                rule(value, color=GREY if mark.hue is None else ink, linewidth=0.8, linestyle=_dashes(mark))
    elif mark.kind == "lengths":
        axes.barh(y, np.nan_to_num(x), 0.7, color=ink)
    elif mark.kind == "ticks":
        strokes((x, x), (low, high), linewidth=0.6)
    elif mark.kind == "spans":
        gap = np.full(len(y), np.nan)
        edges = np.c_[low, high, gap].ravel()
        axes.fill_between(
            edges,
            np.repeat(y, 3) - 0.45,
            np.repeat(y, 3) + 0.45,
            color=ink,
            alpha=0.3 if mark.label else 0.15,
            linewidth=0,
        )
    else:
        if mark.kind == "bars":
            x = x + 0.7 * ((place + 0.5) / abreast - 0.5)
            axes.bar(x, np.nan_to_num(y), 0.7 / abreast, color=ink)
        else:
            # A dot is a stroke of no length with round ends.
            strokes((x, x), (y, y), linewidth=4 if len(x) <= 25 else 2.5, solid_capstyle="round", snap=False)
        if len(low):
            strokes(*(((low, high), (y, y)) if mark.kind == "ranges" else ((x, x), (low, high))))
