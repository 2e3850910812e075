"""A table's download holds the figures of the results, and a table that is not data still shows."""

import base64
import csv
import io
import re

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.report.render.tables import csv_text
from sojourn.report.view.table import as_cell, figure_cell, name_cell, row_name, share_cell, text_cell, units_cell
from sojourn.steps.products import Estimate
from support.analysis import Project, log_of
from support.pdf_layout import faults, kept_documents

LONG = "=Hydraulikölkühler, " + "x" * 90
MODELS = ["incidence", "weibull", "tail", "bounds", "sensitivity", "stress", "nhpp", "mcf", "comparison", "forecast"]


def downloads(done):
    files = [base64.b64decode(text) for text in re.findall(r'href="data:text/csv;[^,]*,([^"]*)"', done.html)]
    assert all(file.startswith(b"\xef\xbb\xbf") for file in files)
    return [list(csv.reader(io.StringIO(file.decode("utf-8-sig")))) for file in files]


def figures_in(texts):
    return {float(text) for text in texts if re.fullmatch(r"-?\d+(\.\d+)?(e[+-]\d+)?", text)}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    log = log_of(*simulate(Scenario(shape=1.5), 4, 40, np.random.default_rng(0))).replace(",c0,", f',"{LONG}",')
    spec = {"dataset": {"observation": {"end": {"column": "end"}}}, "colourings": {"kind": {"column": "colour"}}}
    return Project(tmp_path_factory.mktemp("tables")).analyse(spec | {"models": MODELS}, log, formats=["html"])


def test_every_figure_of_every_download_is_in_the_results_unrounded(done):
    written = [(done.folder / "results.json"), *(done.folder / "tables").iterdir()]
    known = figures_in(word for path in written for word in re.split(r"[\s,:\[\]{}]+", path.read_text("utf-8")))
    tables = downloads(done)
    saved = figures_in(text for table in tables for row in table[1:] for text in row)
    assert len(tables) == done.html.count('<table class="data') > 30 and len(saved) > 300
    assert saved <= known


def test_a_figure_is_saved_under_its_own_name_and_heading(done):
    rows = [dict(zip(head, row, strict=True)) for head, *body in downloads(done) for row in body]
    [fit] = [row for row in rows if row.get("") == f"'{LONG}" and "B10" in row]
    b10 = done.estimate("weibull", "per_colour", "b10")
    [whole] = [row for row in rows if row.get("") == "All" and "B10" in row]
    assert [float(whole[key]) for key in ("B10", "B10, lower", "B10, upper")] == [
        b10[key] for key in ("value", "lower", "upper")
    ]
    estimates = [e for record in done.records("weibull", method="per_colour") for e in record["estimates"]]
    assert [float(fit["Shape"])] == [e["value"] for e in estimates if (e["name"], e["colour"]) == ("shape", LONG)]
    first = next(e for e in done.records("incidence", method="kaplan_meier")[0]["estimates"] if e["at"])
    heading = f"At {first['at']:g} (1 = 100%)"
    assert float(next(row for row in rows if heading in row)[heading]) == first["value"]
    assert f'title="{LONG}"' in done.html


def test_a_download_has_plain_numbers_whole_names_and_no_formula():
    rate = Estimate(name="rate", value=-1200.123456, lower=-1500, upper=3.5)
    rows = [
        [name_cell("=a long & name"), rate, share_cell(0.123456, str), "1,000"],
        ["b", Estimate(name="rate", value=5, lower=1.25), None, figure_cell(None, missing="not reached")],
    ]
    assert csv_text(
        list(map(as_cell, ["", "Rate", "Share", "@code"])), [list(map(as_cell, row)) for row in rows]
    ).split("\r\n") == [
        ',Rate,"Rate, lower","Rate, upper",Share (1 = 100%),\'@code',
        '\'=a long & name,-1200.123456,-1500.0,3.5,0.123456,"1,000"',
        "b,5.0,1.25,,,",
        "",
    ]


def test_a_cell_wraps_a_long_name_and_has_no_control_characters():
    name = "Hydraulic system of the boom, the stick and the bucket, with its hoses"
    assert name_cell(name).text == name and row_name("P-1", None, name).text == f"P-1, {name}"
    assert text_cell("a\x1b[2J\u202eb\nc").text == "a [2J b\nc"
    listed = units_cell(", ".join(f"pump {k}" for k in range(100, 200)))
    assert re.fullmatch(r"(pump \d{3}, )+…", listed.text) and listed.values[""].endswith("pump 199")


def test_a_table_in_a_users_template_shows_in_both_formats(project, pango):
    (project.folder / "ours").mkdir()
    (project.folder / "ours/closing.html").write_text(f"<table><tr><th>By</th><td>{'Checked' * 9}</td></tr></table>")
    spec = {"tests": ["renewal"], "models": ["mcf"], "report": {"formats": ["html", "pdf"], "templates": "ours"}}
    with kept_documents() as documents:
        done = project.analyse(spec, log_of(simulate(Scenario(), 2, 20, np.random.default_rng(0))[0]))
    assert "By Checked" in done.text and len(downloads(done)) == done.html.count('<table class="data')
    assert faults(documents[-1]) == []
