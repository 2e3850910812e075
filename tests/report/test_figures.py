"""A figure puts each value where its axes say, and can be read without its hues."""

import itertools
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sojourn.report.charts.axes import Axis
from sojourn.report.charts.layout import HEIGHT, WIDE, draw
from sojourn.report.charts.palette import COLOURS, INK, SERIES, look
from sojourn.report.text.metrics import as_label, fitted, line_widths, width_of
from sojourn.steps.charts import Chart, Mark, Panel, hue_of

LONG = "Primary crusher line, north station, hydraulic power pack"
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
    keys = [(key["sign"], key["ink"], key["text"]) for key in (alone["key"][0], among["key"][1])]
    assert keys == [("■", COLOURS[1], "b"), ("━■", COLOURS[1], "b")]
    assert [len(series(among, ink)) for ink in COLOURS[:3]] == [2, 2, 2]
    assert not set(COLOURS) & set(SERIES)
    assert len({look(hue_of(code)).shape for code in range(8)}) == 8
    assert len({look(hue_of(code)) for code in range(56)}) == 56


def assert_labels_apart(panel):
    for a in panel["labels"]:
        assert 0 <= a["left"] <= panel["width"] - a["width"] + 0.1 and 0 <= a["top"] <= panel["height"] - a["height"]
        assert len(line_widths(a["text"], a["width"])) * 12 <= a["height"]
    for a, b in itertools.permutations(panel["labels"], 2):
        assert not (a["top"] <= b["top"] < a["top"] + a["height"] - 2.3) or not (
            a["left"] < b["left"] + b["width"] and b["left"] < a["left"] + a["width"]
        )


def texts(panel):
    return [label["text"] for label in panel["labels"]]


@pytest.mark.parametrize("name", ["pump number", LONG])
def test_the_names_of_crowded_points_neither_overlap_nor_leave_the_panel(name):
    names = [f"{name} {k}" for k in range(5)]
    panel = drawn(Mark(kind="points", x=[0, 1, 1, 1, 1], y=[0, 1, 1, 1, 1], names=names))
    assert texts(panel) == names
    assert_labels_apart(panel)
    for (x, y), a in itertools.product(points(series(panel, INK)[0]), panel["labels"]):
        assert not (0 < x - a["left"] < a["width"] and 0 < y - a["top"] < a["height"])


def test_a_row_with_a_long_name_is_taller_and_its_mark_is_level_with_the_name():
    rows = ["A", f"{LONG} 1", "B", f"{LONG} 2"]
    panel = drawn(Mark(kind="ranges", x=[1, 2, 3, 4], y=range(4), hue=0), rows=rows)
    assert texts(panel) == rows and [label["height"] for label in panel["labels"]] == [12, 24, 12, 24]
    middles = [label["top"] + label["height"] / 2 for label in panel["labels"]]
    assert points(series(panel, SERIES[0])[0])[:, 1] == pytest.approx(middles, abs=0.11)
    assert_labels_apart(panel)


def test_rows_that_no_page_could_hold_are_cut_at_their_ends_and_still_differ():
    panel = drawn(Mark(kind="ranges", x=range(30), y=range(30)), rows=[f"{'W' * 90} {k}" for k in range(30)])
    assert panel["height"] < 850 and len(set(texts(panel))) == 30
    assert all(re.fullmatch(r"W+… \[\w+\]", text) for text in texts(panel))
    assert_labels_apart(panel)


def test_columns_whose_names_do_not_fit_become_rows():
    names = [f"Hydraulic_System {k}" for k in range(8)]
    bars = [Mark(kind="bars", x=range(8), y=np.arange(1, 9) * k, label=str(k), hue=k) for k in (1, 2)]
    panel = drawn(*bars, columns=names, y_label="Share")
    assert texts(panel) == names and (panel["x_label"], panel["y_label"]) == ("Share", "x")
    first, second = (points(series(panel, SERIES[k])[0])[:, 1] for k in (1, 2))
    assert np.all(first < second) and np.all(second[:-1] < first[1:])
    assert pointed(panel)[1]["x"] == [str(2 * k) for k in range(1, 9)]
    assert_labels_apart(panel)
    assert drawn(*bars, columns=list("abcdefgh"), y_label="Share")["y_label"] == "Share"


def test_bands_that_share_a_panel_each_have_an_edge_with_their_series_shape():
    bands = [Mark(kind="line", x=[0, 1], y=[k, 2], low=[0, 1], high=[3 + k, 4], hue=k) for k in range(2)]
    band, _, on_line, on_edges = series(drawn(*bands), SERIES[1])
    assert band.get("stroke") == SERIES[1] and (len(points(on_line)), len(points(on_edges))) == (2, 4)
    assert series(drawn(bands[1]), SERIES[1])[0].get("stroke") is None


def pointed(panel):
    """The panel's values for pointing, with the texts decoded."""
    every = json.loads(panel["pointed"])
    for each in every:
        for name in each.keys() & {"x", "until", "y", "low", "high"}:
            coded = re.findall("([A-Z])([^A-Z]*)", each[name])
            each[name] = list(itertools.accumulate(coded, lambda t, c: t[: ord(c[0]) - 65] + c[1], initial=""))[1:]
    return every


@pytest.mark.parametrize(
    ("scale", "values", "expected"),
    [
        ("linear", [-0.012345, 12345.6], ["−0.0123", "12,346"]),
        ("linear", [5.0001, 5.0004], ["5.0001", "5.0004"]),
        ("percent", [0.12345, 0.99999], ["12.3%", "over 99.9%"]),
        ("weibull", [0.01, np.log(2)], ["0.995%", "50%"]),
        ("date", [11_000.7, 15_000], ["2000-02-13", "2011-01-26"]),
        ("date", [11_000.5, 11_002], ["2000-02-13 12:00", "2000-02-15"]),
    ],
)
def test_a_value_is_worded_for_its_axis(scale, values, expected):
    [found] = pointed(drawn(Mark(kind="points", x=values, y=[1, 2], low=[0.5, None], high=[3, 4]), x_scale=scale))
    assert (found["x"], found["y"], found["low"], found["high"]) == (expected, ["1", "2"], ["0.5", "~"], ["3", "4"])


def test_a_long_curve_is_thinned_for_pointing_but_keeps_its_ends_and_its_peak():
    y = np.where(np.arange(5000) == 2345, 7, 1)
    [found] = pointed(drawn(Mark(kind="step", x=range(5000), y=y)))
    values = dict(zip(found["x"], found["y"], strict=True))
    assert len(values) < 60 and (values["0"], values["2,345"], values["4,999"]) == ("1", "7", "1")
    assert "relation" not in found and pointed(drawn(Mark(kind="step", x=[0, 1], y=[1, 2])))[0]["relation"] == "from"


@pytest.mark.parametrize(
    "mark",
    [
        Mark(kind="line", x=[0, 10, 10, 20], y=[3, 3, 5, 5]),
        Mark(kind="bars", x=[5, 15], y=[3, 5], start=[0, 10], end=[10, 20]),
    ],
)
def test_a_mark_for_each_period_gives_the_period(mark):
    [found] = pointed(drawn(mark))
    assert (found["x"], found["until"], found["y"]) == (["0", "10"], ["10", "20"], ["3", "5"])


def test_a_mark_without_a_label_is_named_only_by_its_own_series():
    line, dots = (Mark(kind=kind, x=[1, 2], y=[1, 2], hue=0) for kind in ("line", "points"))
    grey = [Mark(kind="spans", y=[0], low=[1], high=[2], hue=-1), dots.model_copy(update={"label": "b", "hue": -1})]
    first = Panel(x_label="", marks=[line, dots.model_copy(update={"label": "a"}), *grey])
    figure = draw(Chart(caption="", panels=[first, Panel(x_label="", marks=[dots])]))
    assert [[each.get("key") for each in pointed(panel)] for panel in figure] == [[0, 0, None, 1], [None]]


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
    panel = drawn(mark, x_scale=scale, y_scale="linear" if scale == "date" else scale)
    svg = panel["svg"]
    assert not re.search("nan|inf", panel["pointed"])
    assert ElementTree.fromstring(svg).tag == f"{SVG}svg"
    assert not re.search(r"\b(nan|inf)\b", svg)


def test_only_an_absurd_name_is_cut_and_at_its_end():
    assert as_label("x" * 100) == "x" * 100
    first, second = (as_label(f"{LONG} {LONG} {k}") for k in range(2))
    assert first != second and first.startswith(LONG) and len(first) <= 100
    assert fitted(LONG, 120) == "Primary crusher line…" and width_of(fitted(LONG, 120)) <= 120


def test_a_right_to_left_name_is_never_left_open():
    name = "\u2068" + "משאבה " * 30 + "\u2069"
    assert width_of(name) == width_of(name[1:-1])
    for shown in (as_label(name), fitted(name, 80), as_label("\u2069" + name[:20])):
        assert re.findall("[\u2068\u2069]", shown) == ["\u2068", "\u2069"]


@pytest.mark.parametrize(("last", "unsaid"), [(16_760, "2015-Nov"), (16_802, "2015-Nov to 2016-Jan"), (19_000, "")])
def test_what_the_ticks_leave_out_of_their_dates_holds_for_all_of_them(last, unsaid):
    assert Axis("date", 16_745, last).ticks(500, across=True)[1] == unsaid
