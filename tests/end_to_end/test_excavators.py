"""A real log, unedited, from spec to both reports."""

import re
import unicodedata

import pytest
from pypdf import PdfReader

from support.analysis import Project
from support.pdf_layout import faults, kept_documents, page_of

ASSUMPTIONS = (
    "homogeneity",
    "independence",
    "colour_stationarity",
    "colour_blindness",
    "stationarity",
    "renewal",
    "poisson",
)
COLOURINGS = {
    "work_type": {
        "classes": {"failure": {"PMType": "PM01"}, "planned": {"PMType": "PM02"}},
        "otherwise": "other",
        "preventive": "planned",
    },
    "system": {"column": "MajorSystem", "top": 4, "otherwise": "unknown"},
}
COLUMNS = {"unit": "Asset", "time": "BscStartDate", "cost": "Cost"}


@pytest.fixture(scope="module")
def excavators(reference, pango, tmp_path_factory):
    spec = {"dataset": {"source": reference / "excavators.csv", "columns": COLUMNS}, "colourings": COLOURINGS}
    with kept_documents() as documents:
        done = Project(tmp_path_factory.mktemp("excavators")).analyse(spec, formats=["html", "pdf"])
    [done.document] = documents
    return done


def test_every_row_is_accounted_for(excavators):
    data = excavators.data
    assert (data["rows_read"], data["rows_used"], data["excluded"]) == (5485, 5485, {})
    assert (data["units"], data["events"], data["simultaneous"]) == (5, 3115, 2370)
    stops = {row["unit"]: int(row["events"]) for row in excavators.table("units")}
    # D's longest gap is 22 days, but it was still in service when the log stopped, 44 days after its last row.
    assert [float(row["longest_gap"]) for row in excavators.table("units")] == [176, 265, 378, 44, 45]
    assert stops == {"A": 131, "B": 542, "C": 661, "D": 1148, "E": 633}


def test_every_assumption_has_a_verdict(excavators):
    for step in ASSUMPTIONS:
        records = excavators.records(step, deciding=True)
        assert len(records) == (1 if step in ASSUMPTIONS[:2] else 2)
        assert {record["verdict"] for record in records} <= {"rejected", "not_rejected"}


def test_the_report_says_what_is_known_of_this_log(excavators):
    assert excavators.record("stationarity", "exponential_scores", colouring="system")["statistic"] == pytest.approx(
        -0.8, abs=0.05
    )
    # It is 3.7 before the working week, which makes gaps alternate a little, is allowed for.
    assert excavators.deciding("renewal", colouring="system")["statistic"] == pytest.approx(3.8, abs=0.05)
    for words in (
        "The units differ in rate",
        "rose and then fell back",
        "Successive gaps are correlated",
        "C: 378 days",
        "Events follow the working week",
        "36%) are unknown",
    ):
        assert words in excavators.text


def test_each_machine_has_a_rate(excavators):
    for unit, days, stops in (("A", 1830, 131), ("D", 3033 + 44, 1148)):
        rate = excavators.estimate("rates", "per_unit", "rate", unit=unit)
        assert rate["lower"] < rate["value"] == pytest.approx((stops - 1) / days)


def test_page_one_answers_a_managers_questions(excavators):
    page = PdfReader(excavators.folder / "report.pdf").pages[0].extract_text()
    page = " ".join(unicodedata.normalize("NFKC", page).split())
    for words in (
        "Unit D is a bad actor: it has failures 1.7 times as often as the other units",
        "rose and then fell back.",
        "failures in the next year.",
        "Planned share",
        "The units differ in rate.",
        "long silences in the log",
    ):
        assert words in page
    assert not re.search(r"\bp [=<]|hazard|Weibull|shape|significan", page)


def test_the_pdf_is_short_and_well_laid_out(excavators):
    assert len(excavators.document.pages) <= 10
    assert (
        len(" ".join(page.extract_text() for page in PdfReader(excavators.folder / "report.pdf").pages).split()) <= 4000
    )
    assert faults(excavators.document) == []
    order = ["contents", "overview-0", "forecast-0", "data", "tests-0", "provenance"]
    pages = [page_of(excavators.document, anchor) for anchor in order]
    assert pages[0] == 2 and pages == sorted(pages)


def test_a_row_whose_values_have_slipped_is_refused(project, reference):
    spec = {"dataset": {"source": reference / "excavators-damaged.csv", "columns": COLUMNS}}
    assert 'excavators-damaged.csv:3454: Cost "PM01" is not a number' in project.refusal(spec)
