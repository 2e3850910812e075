"""Users' text stays text: in the page, in the figures, in the PDF and in the tables."""

import csv
import html
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from pypdf import PdfReader

from simulation.fleets import Scenario, simulate
from support.analysis import Project

UNITS = ["<script>a()</script>", "=1+1", r"$\frac{x$ {{7*7}}", "泵\x1b[2J"]
COLOURS = ['"><img src=x>', "_@SUM(1)"]
TITLE = "</title><b>Pumps & co</b>"


@pytest.fixture(scope="module")
def done(tmp_path_factory, pango):
    histories, colour = simulate(Scenario(first_unit_rate=3), 4, 30, np.random.default_rng(0))
    log = io.StringIO()
    rows = [(UNITS[u], t, COLOURS[c]) for u, t, c in zip(histories.unit, histories.time, colour, strict=True)]
    csv.writer(log).writerows([("unit", "time", "kind"), *rows])
    spec = {"title": TITLE, "colourings": {"-<i>{kind}": {"column": "kind"}}}
    return Project(tmp_path_factory.mktemp("text")).analyse(spec, log.getvalue().encode(), formats=["html", "pdf"])


def elements(page):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(page)
    return found


def test_no_markup_gets_into_the_page(done):
    assert [tag for tag, _ in elements(done.html) if tag in ("script", "img", "b", "i")] == ["script"]
    assert "a()" not in done.html.partition("<script>")[2]
    for text in (TITLE, *UNITS[:3], *COLOURS):
        assert text in done.text


def test_figures_show_labels_as_written(done):
    page = re.sub(r"</?a\b[^>]*>", "", done.html)
    labels = {html.unescape(label) for label in re.findall(r'(?:em">|</span> )([^<]+)</(?:div|span)>', page)}
    assert {*UNITS[:3], *COLOURS} <= labels


def test_the_page_needs_nothing_but_itself(done):
    ids = [attributes["id"] for _, attributes in elements(done.html) if "id" in attributes]
    links = [value for _, each in elements(done.html) for key, value in each.items() if key.endswith(("href", "src"))]
    assert len(ids) == len(set(ids))
    links = [link for link in links if not link.startswith("data:text/csv")]
    assert {*links, *re.findall(r"url\((.*?)\)", done.html)} <= {f"#{name}" for name in ids}


def test_the_pdf_has_the_title_as_written(done):
    assert PdfReader(done.folder / "report.pdf").metadata.title == TITLE


def test_no_cell_can_run_as_a_formula(done):
    cells = {
        cell for path in (done.folder / "tables").iterdir() for row in done.table(path.stem) for cell in row.values()
    }
    assert {"'=1+1", "'-<i>{kind}"} <= cells
    assert all(re.fullmatch(r"-[\d.e+-]+", cell) for cell in cells if cell.startswith(("=", "+", "-", "@")))


def test_the_results_keep_the_text_as_it_was_and_hold_no_path(done):
    assert done.estimate("rates", "per_unit", "rate", unit="=1+1")["value"] > 0
    assert str(done.folder.parents[1]) not in (done.folder / "results.json").read_text() + done.html
