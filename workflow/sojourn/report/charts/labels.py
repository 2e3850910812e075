"""Where the names of a panel's rows, columns and points go. The page wraps each, and room is left for its lines."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sojourn.report.charts.svg_paths import Frame, arrays
from sojourn.report.text.metrics import as_label, line_widths, widest_word, width_of, within_lines
from sojourn.steps.charts import Panel

#: The share of a panel's width that its rows' names may take, and the share if they would make it too tall.
ROWS_SHARE, _MOST_ROWS_SHARE = 0.42, 0.6
#: In tenths of the font's size: a line of text, a row, and the least width that names leave for the marks.
_LINE, _ROW, _LEAST_PLOT = 12, 15, 140
#: The height of rows beyond which their names are given more width, and the most that a page has for rows and key.
_TALL, _TALLEST = 400, 820
#: The lines of a row's name, and those of a column's or a point's.
_MOST_LINES, _FEW_LINES = 6, 4
#: A wrapped label is this much wider than its lines, so that an error in their widths cannot add another.
_SLACK = 1.03
#: Left, top, width and height.
_Box = tuple[float, float, float, float]


class Label(NamedTuple):
    """Words that the page sets over a panel's SVG."""

    text: str
    left: float
    top: float
    width: float
    height: float
    #: "left", "right" or "center", and then "wrapped" if it has several lines.
    style: str
    #: The whole name, if it is a unit's.
    unit: str | None = None


def _label(text: str, box: tuple[float, float, float], lines: int, side: str, unit: str | None = None) -> Label:
    left, top, width = (round(float(part), 1) for part in box)
    return Label(text, left, top, width, _LINE * lines, side + " wrapped" * (lines > 1), unit)


@dataclass(frozen=True)
class Rows:
    """The names of a panel's rows, and the room that they need."""

    panel: Panel
    texts: list[str]
    lines: list[int]
    #: Of the widest name, and of a row whose name has one line.
    width: float = 0
    pitch: float = 0

    @classmethod
    def of(cls, panel: Panel, width: float) -> Self:
        """Names are given more width if the panel would be tall, and fewer lines only if no page could hold it."""
        if not panel.rows:
            return cls(panel, [], [])
        lanes = sum(mark.kind == "ticks" or (mark.kind == "lengths" and bool(mark.label)) for mark in panel.marks)
        pitch = min(max(_ROW, 5 * lanes), max(360 / len(panel.rows), _LINE))
        widest = max(min(_MOST_ROWS_SHARE * width, width - _LEAST_PLOT), ROWS_SHARE * width)
        usual = min(max(ROWS_SHARE * width, *(widest_word(as_label(name)) for name in panel.rows)), widest)
        rows = cls._wrapped(panel, pitch, usual, _MOST_LINES)
        if rows.height <= _TALL and max(rows.lines) <= 3:
            return rows
        key = sum(width_of(as_label(mark.label)) + 40 for mark in panel.marks if mark.label)
        for most in range(_MOST_LINES, 0, -1):
            rows = cls._wrapped(panel, pitch, widest, most)
            if rows.height + _LINE * 2 * key / width <= _TALLEST:
                break
        return rows

    @classmethod
    def _wrapped(cls, panel: Panel, pitch: float, room: float, most_lines: int) -> Self:
        texts = [within_lines(name, room, most_lines) for name in panel.rows]
        widths = [line_widths(text, room) for text in texts]
        needed = max(max(each) * (_SLACK if len(each) > 1 else 1) for each in widths)
        return cls(panel, texts, list(map(len, widths)), needed, pitch)

    @property
    def extra(self) -> tuple[float, ...]:
        """What each row takes beyond `pitch`."""
        return tuple(max(_LINE * lines + 2 - self.pitch, 0) if lines > 1 else 0 for lines in self.lines)

    @property
    def height(self) -> float:
        return max(len(self.texts) * self.pitch + sum(self.extra), 45) if self.texts else 0

    def labels(self, frame: Frame) -> list[Label]:
        middles = frame.y(np.arange(len(self.texts), dtype=float))
        return [
            _label(text, (0, y - _LINE * lines / 2, frame.left - 4), lines, "right", _unit(self.panel, name))
            for name, text, lines, y in zip(self.panel.rows, self.texts, self.lines, middles, strict=True)
        ]


def _unit(panel: Panel, name: str) -> str | None:
    return name if panel.of_units else None


def columns_fit(panel: Panel, width: float) -> bool:
    """Whether each column's name fits under it in two lines, with no word broken. `width` is that of them all."""
    room = (width / max(len(panel.columns), 1) - 2) / _SLACK
    return all(widest_word(name) <= room and len(line_widths(name, room)) <= 2 for name in panel.columns)


def column_labels(panel: Panel, frame: Frame) -> list[Label]:
    labels, each = [], frame.width / max(len(panel.columns), 1)
    for place, name in enumerate(panel.columns):
        room = each if width_of(name) <= each else (each - 2) / _SLACK
        text = within_lines(name, room, _FEW_LINES)
        box = (frame.left + place * each + 1, frame.top + frame.height + 2, each - 2)
        labels.append(_label(text, box, len(line_widths(text, room)), "center"))
    return labels


def point_labels(panel: Panel, frame: Frame, width: float) -> list[tuple[Label, str]]:
    """Each point's name in the nearest free place, with a leader line if that is not level with the point.

    It keeps clear of the named points if it can. A name for which no place is free is left out.
    """
    placed: list[tuple[Label, str]] = []
    named = [mark for mark in panel.marks if mark.names and mark.kind == "points"]
    points = [
        (across - 3, up - 5, 6.0, 10.0)
        for x, y, _, _ in map(arrays, named)
        for across, up in zip(frame.x(x).tolist(), frame.y(y).tolist(), strict=True)
        if np.isfinite(across + up)
    ]
    for mark in panel.marks:
        x, y, _, _ = arrays(mark)
        if mark.names and mark.kind in ("line", "step"):
            x, y = x[-1:], y[-1:]
        elif mark.kind == "lengths":
            x = np.maximum(x, 0)
        for name, across, up in zip(mark.names, frame.x(x), frame.y(y), strict=False):
            if not name or not np.isfinite([across, up]).all():
                continue
            room = max(width - across - 5.5, width / 3) if mark.kind == "lengths" else (width - frame.left) / 2 - 13
            text = within_lines(name, room, _FEW_LINES + 1)
            lines = line_widths(text, room)
            size = max(lines) * (_SLACK if len(lines) > 1 else 1) + 1, _LINE * len(lines)
            taken = [(label.left, label.top, label.width, label.height) for label, _ in placed]
            places = (_free_place(across, up, size, frame, width, each) for each in (taken + points, taken))
            if place := next(filter(None, places), None):
                left, top = place
                middle, after = top + size[1] / 2, left > across
                leader = f"M{across:.1f} {up:.1f}L{left if after else left + size[0]:.1f} {middle:.1f}"
                unit = None if panel.rows else _unit(panel, name)
                label = _label(text, (left, top, size[0]), len(lines), "left" if after else "right", unit)
                placed.append((label, leader if abs(middle - up) > 1 or not -size[0] - 5 < left - across < 5 else ""))
    return placed


def _free_place(
    across: float, up: float, size: tuple[float, float], frame: Frame, width: float, taken: list[_Box]
) -> tuple[float, float] | None:
    """The left and top of a label of this size: beside its point if that is free, and at last at either edge."""
    long, tall = size
    shifts = [0, *(way * shift for shift in range(5, int(frame.height), 5) for way in (-1, 1))]
    beside = (
        (left, shift)
        for shift in shifts
        for gap in [12 if shift else 4]
        for left in (across + gap, across - gap - long)
    )
    at_edges = ((left, shift) for shift in shifts for left in (width - long, frame.left))
    for places in (beside, at_edges):
        for left, shift in places:
            top = up - tall / 2 + shift
            inside = frame.left <= left <= width - long and top >= 0 and top + tall <= frame.top + frame.height + 6
            # Letters do not fill their lines, so labels may share a little of them.
            if inside and all(
                left > x + wide or left + long < x or top >= y + high - 2.1 or top + tall <= y + 2.1
                for x, y, wide, high in taken
            ):
                return left, top
    return None
