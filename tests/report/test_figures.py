"""A figure puts each value where its axes say, and can be read without its hues."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sojourn.report.charts.layout import HEIGHT, WIDE, draw
from sojourn.report.charts.palette import COLOURS, SERIES, look
from sojourn.report.text.metrics import fitted, width_of
from sojourn.steps.charts import Chart, Mark, Panel, hue_of

SVG = "{http://www.w3.org/2000/svg}"


def drawn(*marks, **settings):
    [panel] = draw(Chart(caption="", panels=[Panel(x_label="x", marks=list(marks), **settings)]))
    return panel


def points(path):
    return np.array(re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get("d")), dtype=float)


def read_off(panel, heights, back=float):
    """The values at these heights, by the labels of the first and last grid lines."""
    root = ElementTree.fromstring(panel["svg"])
    lines = points(root.find(f"{SVG}path"))[:, 1]
    labels = [back(text.text.replace(",", "").replace("−", "-")) for text in root.findall(f"{SVG}text")[-len(lines) :]]
    return labels[0] + (heights - lines[0]) * (labels[-1] - labels[0]) / (lines[-1] - lines[0])


def series(panel, ink):
    return [path for path in ElementTree.fromstring(panel["svg"]) if ink in (path.get("stroke"), path.get("fill"))]


@pytest.mark.parametrize(
    ("scale", "values", "forth", "back"),
    [
        ("linear", [-3000, 250, 12000], lambda x: x, float),
        ("percent", [0.1, 0.35, 0.9], lambda x: 100 * x, lambda text: float(text[:-1])),
        ("log", [0.02, 3, 700], np.log, lambda text: np.log(float(text))),
        ("weibull", [0.002, 0.3, 4], np.log, lambda text: np.log(-np.log1p(-float(text[:-1]) / 100))),
    ],
)
def test_a_point_can_be_read_back_off_its_axis(scale, values, forth, back):
    panel = drawn(Mark(kind="points", x=[1, 2, 3], y=values, hue=0), y_scale=scale)
    expected = forth(np.array(values))
    found = read_off(panel, points(series(panel, SERIES[0])[0])[:, 1], back)
    assert found == pytest.approx(expected, abs=np.ptp(expected) / 300)


@pytest.mark.parametrize(("width", "height"), [(WIDE, 2 * HEIGHT // 3), (200, 60)])
def test_a_chart_can_be_given_its_size(width, height):
    chart = Chart(caption="", panels=[Panel(x_label="x", marks=[Mark(kind="points", x=[1, 2], y=[3, 8], hue=0)])])
    [usual], [panel] = draw(chart), draw(chart, width=width, height=height)
    assert (panel["width"], usual["height"] - panel["height"]) == (width, HEIGHT - height)
    assert usual["beside_caption"] and not panel["beside_caption"] and panel["x_label_left"] >= 0
    assert read_off(panel, points(series(panel, SERIES[0])[0])[:, 1]) == pytest.approx([3, 8], abs=0.02)


def test_a_step_holds_its_value_until_the_next_and_breaks_at_a_gap():
    panel = drawn(Mark(kind="step", x=range(6), y=[1, 3, 2, None, 5, 4], hue=0))
    [path] = series(panel, SERIES[0])
    assert path.get("d").count("M") == 2
    assert read_off(panel, points(path)[:, 1])[:6] == pytest.approx([1, 1, 3, 3, 2, 2], abs=0.02)


def test_thinning_keeps_a_spike():
    y = np.zeros(5000)
    y[2345] = 1
    panel = drawn(Mark(kind="line", x=range(5000), y=y, hue=0))
    heights = points(series(panel, SERIES[0])[0])[:, 1]
    assert len(heights) < 10 and read_off(panel, heights).max() == pytest.approx(1, abs=0.01)


def test_dated_data_has_dates_and_a_short_span_names_its_year():
    years = drawn(Mark(kind="line", x=[11_000, 15_000], y=[0, 1]), x_scale="date")
    assert {"2004", "2008"} <= set(re.findall(r">(\w+)</text>", years["svg"]))
    assert "2000" in drawn(Mark(kind="line", x=[11_000, 11_004], y=[0, 1]), x_scale="date")["x_label"]


def test_a_colour_looks_the_same_everywhere_and_no_other_series_borrows_its_hue():
    alone = drawn(Mark(kind="points", x=[1], y=[1], label="b", hue=hue_of(1)))
    among = drawn(*(Mark(kind="line", x=[0, 1], y=[0, k], label=name, hue=hue_of(k)) for k, name in enumerate("abc")))
    assert (alone["key"][0], among["key"][1]) == (("■", COLOURS[1], "b"), ("━■", COLOURS[1], "b"))
    assert [len(series(among, ink)) for ink in COLOURS[:3]] == [2, 2, 2]
    assert not set(COLOURS) & set(SERIES)
    assert len({look(hue_of(code)).shape for code in range(8)}) == 8
    assert len({look(hue_of(code)) for code in range(56)}) == 56


def test_the_names_of_crowded_points_neither_overlap_nor_leave_the_panel():
    names = [f"pump number {k}" for k in range(5)]
    panel = drawn(Mark(kind="points", x=[0, 1, 1, 1, 1], y=[0, 1, 1, 1, 1], names=names))
    assert [label[0] for label in panel["labels"]] == names
    assert all(0 <= left <= panel["width"] - width for _, left, _, width, _ in panel["labels"])
    for a, b in itertools.combinations(panel["labels"], 2):
        assert abs(a[2] - b[2]) > 9 or a[1] + a[3] <= b[1] or b[1] + b[3] <= a[1]


VALUES = st.lists(st.one_of(st.none(), st.floats(-1e12, 1e12), st.sampled_from([0, 1, 1e-200])), min_size=4, max_size=4)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.sampled_from(["line", "step", "points", "bars", "lengths", "ranges", "spans", "ticks", "rule"]),
    st.sampled_from(["linear", "log", "date", "percent", "weibull"]),
    st.tuples(VALUES, VALUES, VALUES, VALUES),
    st.integers(0, 4),
)
def test_any_values_give_a_sound_figure(kind, scale, values, n):
    mark = Mark(
        kind=kind, label="a", hue=1, **{key: v[:n] for key, v in zip(("x", "y", "low", "high"), values, strict=True)}
    )
    svg = drawn(mark, x_scale=scale, y_scale="linear" if scale == "date" else scale)["svg"]
    assert ElementTree.fromstring(svg).tag == f"{SVG}svg"
    assert not re.search(r"\b(nan|inf)\b", svg)


def test_a_long_name_keeps_both_its_ends():
    short = fitted("Primary crusher line, north station, pump 127", 120)
    assert short.startswith("Primary") and short.endswith("pump 127") and width_of(short) <= 120
