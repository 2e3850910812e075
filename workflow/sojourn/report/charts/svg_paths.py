"""A panel's marks as SVG paths. Printing costs by the element and by the point, so both are kept few."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.cbook import contiguous_regions, pts_to_poststep
from matplotlib.path import Path

from sojourn.report.charts.axes import Axis, Floats
from sojourn.report.charts.palette import GREY, SHAPES, look
from sojourn.steps.charts import FIRST_COLOUR_HUE, Mark, Panel

#: The tolerance to which a line is simplified, in units in which a letter is 10 high.
_GRAIN = 0.4
_BAR = 0.7


@dataclass(frozen=True)
class Frame:
    """The plotting area, and its two axes."""

    left: float
    top: float
    width: float
    height: float
    across: Axis
    up: Axis
    #: For each row, the part of `height` that it takes beyond the others, because its label has several lines.
    extra: tuple[float, ...] = ()

    def x(self, values: Floats) -> Floats:
        return self.left + self.width * np.clip(self.across.share(values), 0, 1)

    def y(self, values: Floats) -> Floats:
        even = self.top + (self.height - sum(self.extra)) * (1 - np.clip(self.up.share(values), 0, 1))
        if not any(self.extra):
            return even
        row = np.clip(np.nan_to_num(values).round(), 0, len(self.extra) - 1).astype(int)
        return even + (np.cumsum(self.extra) - np.array(self.extra) / 2)[row]

    def holds(self, x: Floats, y: Floats) -> Floats:
        """`y`, but NaN for a point that has no place, such as 0 on a logarithmic axis."""
        return np.where(np.isfinite(self.across.share(x)) & np.isfinite(self.up.share(y)), y, np.nan)


def arrays(mark: Mark) -> Iterator[Floats]:
    return (np.array(values, dtype=float) for values in (mark.x, mark.y, mark.low, mark.high))


def shape_of(mark: Mark, panel: Panel) -> str | None:
    """A colour always has its shape. Another series has one where its panel has others to be told from."""
    hues = {other.hue for other in panel.marks if other.kind not in ("rule", "spans") and (other.hue or 0) >= 0}
    return look(mark.hue).shape if len(hues) > 1 or (mark.hue or 0) >= FIRST_COLOUR_HUE else None


def stroked(path: str, ink: str, width: float, extra: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{ink}" stroke-width="{width:.3g}"{extra}/>' if path else ""


def _filled(path: str, ink: str, opacity: float = 1, extra: str = "") -> str:
    return f'<path d="{path}" fill="{ink}" fill-opacity="{opacity:g}"{extra}/>' if path else ""


def each(pattern: str, *columns: Floats | float) -> str:
    """The path commands of `pattern`, filled in from each distinct row of `columns` that has no NaN."""
    rows = np.column_stack(np.broadcast_arrays(*columns)).round(1)
    return "".join(dict.fromkeys(pattern % tuple(row) for row in rows[np.isfinite(rows).all(axis=1)].tolist()))


def _through(x: Floats, y: Floats) -> list[str]:
    path = Path(np.c_[x, y])
    path.simplify_threshold = _GRAIN
    kept = path.cleaned(simplify=True)
    points = np.asarray(kept.vertices)[np.asarray(kept.codes) != Path.STOP]
    return [f"{across:g} {up:g}" for across, up in points.round(1).tolist()]


def _line(x: Floats, *edges: Floats, stepped: bool) -> str:
    """The path of a curve, broken at gaps. With two edges, it is the outline of the band between them."""
    if stepped and len(x):
        x, *parts = pts_to_poststep(x, *edges)
        edges = tuple(parts)
    pieces = []
    for first, last in contiguous_regions(np.isfinite([x, *edges]).all(axis=0)):
        sides = [_through(x[first:last], edge[first:last]) for edge in edges]
        pieces.append("M" + "L".join(sides[0] + (sides[1][::-1] if len(sides) > 1 else [])))
    return "".join(pieces)


def _dots(x: Floats, y: Floats, ink: str, shape: str | None, radius: float) -> str:
    if not (corners := SHAPES[shape or "●"]):
        return stroked(each("M%g %gh.01", x, y), ink, 2 * radius, ' stroke-linecap="round"')
    (first, *_), moves = corners, np.diff(corners, axis=0) * radius
    outline = "".join(f"l{dx:.2g} {dy:.2g}" for dx, dy in moves)
    return _filled(each(f"M%g %g{outline}z", x + first[0] * radius, y + first[1] * radius), ink)


def paths(mark: Mark, panel: Panel, frame: Frame) -> str:
    x, y, low, high = arrays(mark)
    ink, shape = look(mark.hue).ink, shape_of(mark, panel)
    dashes = ' stroke-dasharray="5 3"' if mark.dashed else ""
    if mark.kind in ("line", "step"):
        return _curve(mark, panel, frame, dashes)
    if mark.kind == "rule":
        crossing = each(f"M%g {frame.top:g}v{frame.height:g}", frame.x(x))
        crossing += each(f"M{frame.left:g} %gh{frame.width:g}", frame.y(y))
        return stroked(crossing, GREY if mark.hue is None else ink, 1, dashes)
    if mark.kind == "ticks":
        return _ticks(frame.x(x), frame.y(low), frame.y(high), ink, shape if mark.label else None, frame)
    if mark.kind == "spans":
        strips = each("M%g %gH%gV%gH%gz", *_box(frame.x(low), frame.x(high), frame.y(y - 0.45), frame.y(y + 0.45)))
        return _filled(strips, ink, 0.3 if mark.label else 0.15)
    if mark.kind == "lengths":
        y, half = bar_places(mark, panel)
        body = _box(frame.x(0 * x), frame.x(x), frame.y(y - half), frame.y(y + half))
        drawn = _filled(each("M%g %gH%gV%gH%gz", *body), ink)
    elif mark.kind == "bars":
        x, half = bar_places(mark, panel)
        body = _box(frame.x(x - half), frame.x(x + half), frame.y(0 * y), frame.y(y))
        drawn = _filled(each("M%g %gH%gV%gH%gz", *body), ink, 0.6 if len(low) else 1)
    else:
        drawn = _dots(frame.x(x), frame.y(frame.holds(x, y)), ink, shape, 2.7 if len(x) <= 25 else 1.7)
    if len(low) and mark.kind in ("ranges", "lengths"):
        drawn += stroked(each("M%g %gH%g", frame.x(low), frame.y(y), frame.x(high)), ink, 1.4)
    elif len(low):
        drawn += stroked(each("M%g %gV%g", frame.x(x), frame.y(low), frame.y(high)), ink, 1.4)
    return drawn


def _box(left: Floats, right: Floats, top: Floats, bottom: Floats) -> tuple[Floats, ...]:
    return left, top, right, bottom, left


def bar_places(mark: Mark, panel: Panel) -> tuple[Floats, float]:
    """The middles of `bars` along x or of `lengths` along y, and half their width. Those with labels stand abreast."""
    bars = [other for other in panel.marks if other.kind == mark.kind]
    abreast = [other for other in bars if other.label]
    place, n = (abreast.index(mark), len(abreast)) if mark in abreast else (0, 1)
    every = np.unique(np.array([value for other in bars for value in other.x if value is not None]))
    upright = mark.kind == "bars"
    room = _BAR * (float(np.diff(every).min()) if upright and len(every) > 1 and not panel.columns else 1)
    return np.array(mark.x if upright else mark.y, dtype=float) + room * ((place + 0.5) / n - 0.5), room / n / 2


def _curve(mark: Mark, panel: Panel, frame: Frame, dashes: str) -> str:
    x, y, low, high = arrays(mark)
    across, up, stepped = frame.x(x), frame.y(frame.holds(x, y)), mark.kind == "step"
    ink, shape = look(mark.hue).ink, shape_of(mark, panel)
    # Where bands overlap, their tints are one grey in black and white. Each then has an edge, with its series' shape.
    edged = bool(len(low)) and sum(other.kind in ("line", "step") and bool(other.low) for other in panel.marks) > 1
    edge = f' stroke="{ink}" stroke-width=".4"' if edged else ""
    band = _filled(_line(across, frame.y(low), frame.y(high), stepped=stepped), ink, 0.14, edge) if len(low) else ""
    drawn = band + stroked(_line(across, up, stepped=stepped), ink, 1.5, dashes + ' stroke-linejoin="round"')
    seen = np.flatnonzero(np.isfinite(up))
    dotted = any(other.kind == "points" and other.hue == mark.hue for other in panel.marks)
    if len(seen) == 1 or (shape and len(seen) and (edged or not dotted)):
        # Each series has its shapes at places of its own, so that they do not hide one another.
        places = across[seen[0]] + np.ptp(across[seen]) * (np.array([0.15, 0.6]) + 0.047 * ((mark.hue or 0) % 8))
        before = seen[np.maximum(np.searchsorted(across[seen], places, side="right") - 1, 0)]
        heights, *limits = (
            line[before] if stepped else np.interp(places, across[seen], line[seen])
            for line in (up, *([frame.y(low), frame.y(high)] if edged else []))
        )
        drawn += _dots(places, heights, ink, shape, 2.7) if len(seen) == 1 or not dotted else ""
        drawn += _dots(np.tile(places, 2), np.concatenate(limits), ink, shape, 1.5) if limits else ""
    return drawn


def _ticks(x: Floats, low: Floats, high: Floats, ink: str, shape: str | None, frame: Frame) -> str:
    """A rug of events, with strokes that would touch drawn as one. On a timeline, a marker begins each lane."""
    kept = np.flatnonzero(np.isfinite([x, low, high]).all(axis=0))
    if not len(kept):
        return ""
    x, low, high = (part[kept[np.lexsort((x[kept], high[kept], low[kept]))]] for part in (x, low, high))
    apart = np.r_[True, (np.diff(x) > 1.2) | (np.diff(low) != 0) | (np.diff(high) != 0)]
    first, last, middle, length = x[apart], x[np.roll(apart, -1)], (low + high)[apart] / 2, np.abs(high - low)[apart]
    drawn = "".join(
        stroked(each("M%g %gH%g", first[alike] - 0.4, middle[alike], last[alike] + 0.4), ink, max(size, 0.8))
        for size in np.unique(length.round(1))
        for alike in [length.round(1) == size]
    )
    if shape and frame.up.low > frame.up.high:
        return drawn + _dots(frame.left + 3 + 0 * middle, middle, ink, shape, float(np.clip(length[0] / 2.4, 1, 2.7)))
    return drawn + (_dots(first, middle, ink, shape, 2.2) if shape else "")
