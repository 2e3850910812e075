"""The pages of an awkward fleet, in print and in a real browser."""

import csv
import io
import re

import pytest

from report import awkward_log as awkward
from support.analysis import Project
from support.pdf_layout import faults, kept_documents, page_of, read_pdf


@pytest.fixture(
    scope="module",
    params=[{}, {"by": "site", "tests": ["stationarity"], "models": ["forecast"]}],
    ids=["fleet", "strata"],
)
def done(request, tmp_path_factory, pango):
    with kept_documents() as documents:
        project = Project(tmp_path_factory.mktemp("awkward"))
        done = project.analyse(awkward.SPEC | request.param, awkward.log(), formats=["html", "pdf"])
    done.document, done.several = documents[-1], "by" in request.param
    return done


def test_nothing_is_clipped_split_or_stranded(done):
    assert faults(done.document) == []
    assert page_of(done.document, "contents") == 2
    assert len(done.document.pages) <= 25


def test_the_contents_bookmarks_and_page_numbers_agree(done):
    reader = read_pdf(done.folder / "report.pdf")
    marks = {
        mark.title: reader.get_destination_page_number(mark) + 1
        for mark in reader.outline
        if not isinstance(mark, list)
    }
    contents = " ".join(reader.pages[1].extract_text().split())
    for title in ("The data", "Provenance"):
        assert re.search(rf"\b{marks[title]} ?{title}", contents)
    assert f"3 of {len(reader.pages)}" in reader.pages[2].extract_text()


#: The labels of charts whose letters run into another's, or leave their panel.
CLASHES = """[...document.querySelectorAll('.plot[data-values]')].flatMap((plot) => {
  const panel = plot.parentElement.getBoundingClientRect(), range = document.createRange();
  const boxes = [...plot.querySelectorAll(':scope > div')].map((label) => {
    range.selectNodeContents(label);
    return Object.assign(range.getBoundingClientRect(), { text: label.textContent });
  });
  const slack = parseFloat(getComputedStyle(plot).fontSize) / 3;
  const meet = (a, b) =>
    a !== b && a.left < b.right && b.left < a.right && a.top + slack < b.bottom && b.top + slack < a.bottom;
  const outside = (a) => a.left < panel.left - slack || a.right > panel.right + slack;
  return boxes.filter((a) => outside(a) || boxes.some((b) => meet(a, b))).map((a) => a.text);
})"""


def test_long_names_are_whole_in_charts_and_tables(done):
    shown = re.findall(r'(?:em">|class="text">|class="unit" href="[^"]*">)(Primary[^<]*)</(div|th|td|a)>', done.html)
    cut = {name for name, _ in shown if "…" in name}
    in_sentences = "".join(re.findall(r'<ol class="headlines">.*?</ol>|<p class="finding.*?</p>', done.html, re.S))
    assert len(shown) > 100 and all(name in in_sentences or name.endswith(", …") for name in cut)


@pytest.mark.parametrize("width", [320, 768, 1280])
def test_the_page_never_scrolls_sideways_and_its_text_stays_legible(opened, width):
    page = opened(width)
    page.get_by_role("button", name="Unfold all detail").click()
    assert page.evaluate("document.querySelectorAll('details:not([open])').length") == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    sizes = page.evaluate(
        "[...document.querySelectorAll('p, td, .plot')].map(e => parseFloat(getComputedStyle(e).fontSize))"
    )
    assert min(sizes) > 8.5
    assert page.evaluate(CLASHES) == []


def test_markup_in_a_name_is_shown_as_text(opened):
    page = opened()
    assert awkward.MARKUP in page.locator("main").inner_text()
    assert page.locator("img, b, i").count() == 0
    assert page.title() == awkward.SPEC["title"]


def test_every_link_leads_somewhere(opened):
    page = opened()
    links = "[...document.querySelectorAll('a[href^=\"#\"]')]"
    assert page.evaluate(f"{links}.filter(a => !document.getElementById(a.hash.slice(1))).map(a => a.hash)") == []
    page.locator("nav").get_by_role("link", name="Methods").click()
    assert 0 <= page.locator("#methods").bounding_box()["y"] + 1 < 800


def test_a_table_sorts_by_number_both_ways(opened):
    table = opened().locator("table", has_text="Cost").first
    head = table.get_by_role("columnheader", name=re.compile(r"^Cost\W*$"))
    column = head.evaluate("head => head.cellIndex") + 1
    for order in ("ascending", "descending"):
        head.get_by_role("button").press("Enter")
        costs = [int(text.replace(",", "")) for text in table.locator(f"td:nth-child({column})").all_inner_texts()]
        assert head.get_attribute("aria-sort") == order
        assert len(costs) > 9 and costs == sorted(costs, reverse=order == "descending")


def test_without_scripts_it_reads_folds_and_downloads(opened, done):
    page = opened(375, java_script_enabled=False)
    assert page.locator(".headlines li").first.is_visible()
    fold = page.locator("details").first
    assert not fold.locator("table").first.is_visible()
    fold.locator("summary").first.click()
    assert fold.locator("table").first.is_visible()
    assert page.locator("a[download]").count() == page.locator("table:not(.histories table)").count()
    with page.expect_download() as download:
        table = page.locator(".scroll", has_text="Each stratum." if done.several else "Totals, and rates").first
        table.locator("xpath=following-sibling::p[1]/a").click()
    head, *rows = csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    costs = {row[0]: float(row[head.index("Cost")]) for row in rows}
    by, logged = "site" if done.several else "unit", list(csv.DictReader(io.StringIO(awkward.log().decode())))
    assert costs["'=1+1"] == sum(int(row["cost"]) for row in logged if row[by] == "=1+1")
    assert "MTBF, upper" in head or not done.several
