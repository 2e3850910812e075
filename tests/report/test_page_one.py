"""Page one's key figures and chart against plain sums of the rows, and what a brief report holds."""

import re
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

from sojourn.findings.finding import ROOM, Finding, aside
from sojourn.report.view import page_one
from support.analysis import Project, words_of
from support.pdf_layout import faults, kept_documents, page_of, read_pdf

START, END, UNITS = datetime(2019, 1, 1), datetime(2022, 12, 31), 6
COLUMNS = {"unit": "unit", "time": "time", "cost": "cost", "downtime": "down"}
DATASET = {
    "columns": COLUMNS,
    "downtime_unit": "hours",
    "planned": {"type": "PM"},
    "observation": {"start": "2019-01-01", "end": "2022-12-31 00:00"},
}


def rows():
    """Stops of a few hours, twice as many in winter. One lasts for weeks, across the start of the last year."""
    rng, found = np.random.default_rng(4), [("P1", datetime(2021, 12, 20, 1, 30), "CM", "seal", 0, 24 * 30)]
    for unit in range(UNITS):
        for day in rng.choice((END - START).days - 1, 260, replace=False).tolist():
            time, planned = START + timedelta(days=day, hours=6), rng.random() < 0.2
            busy = unit == 1 and datetime(2021, 12, 19) < time < datetime(2022, 1, 21)
            if not busy and (planned or time.month in (12, 1, 2) or rng.random() < 0.4):
                part = rng.choice(["seal", "belt"], p=[0.7, 0.3])
                found.append((f"P{unit}", time, "PM" if planned else "CM", part, rng.integers(900), rng.integers(1, 9)))
    return found


LOG = "unit,time,type,part,cost,down\n" + "".join(",".join(map(str, row)) + "\n" for row in rows())
SPEC = {"dataset": DATASET, "colourings": {"part": {"column": "part"}}}


def tiles(done):
    row = re.search(r'<div class="key-figures">(.*?)</div>\s*</div>', done.html, re.S)[1]
    cells = ([words_of(line) for line in re.findall("<p.*?</p>", tile)] for tile in row.split("</div>"))
    return {name: [each.rpartition(": ")[2] for each in figures] for name, *figures in cells}


@pytest.fixture(scope="module")
def pumps(tmp_path_factory):
    project, charts, opening_chart = Project(tmp_path_factory.mktemp("pumps")), [], page_one.opening_chart
    with kept_documents() as documents, pytest.MonkeyPatch.context() as patch:
        patch.setattr(page_one, "opening_chart", lambda report: charts.append(opening_chart(report)) or charts[-1])
        done = project.analyse(SPEC | {"report": {"currency": "EUR"}}, LOG)
    done.project, done.document, done.chart = project, documents[0], charts[0]
    done.printed = " ".join(
        " ".join(page.extract_text() for page in read_pdf(done.folder / "report.pdf").pages).split()
    )
    return done


@pytest.mark.parametrize(("place", "years_back"), [(0, 0), (1, 1)])
def test_the_key_figures_are_the_plain_sums_of_the_last_year_and_of_the_one_before(pumps, place, years_back):
    last = END - timedelta(days=365 * years_back)
    first = last - timedelta(days=365)
    stops = [row for row in rows() if first < row[1] <= last]
    failures = [row for row in stops if row[2] == "CM"]
    spells = ((max(time, first), min(time + timedelta(hours=int(hours)), last)) for _, time, *_, hours in rows())
    lost = sum(max((end - begin) / timedelta(days=1), 0) for begin, end in spells)
    shown = {name: figures[place] for name, figures in tiles(pumps).items()}
    assert shown == {
        "Failures": str(len(failures)),
        "MTBF": f"{UNITS * 365 / len(failures):.2g} days",
        "MTTR": f"{np.mean([row[-1] for row in failures]):.2g} hours",
        "Availability": f"{1 - lost / (UNITS * 365):.1%}",
        "Cost": f"EUR {int(round(sum(row[4] for row in stops), -4)):,}",
        "Planned share": f"{1 - len(failures) / len(stops):.0%}",
    }


def test_the_whole_logs_figures_are_those_of_the_overview(pumps):
    failures = [row for row in rows() if row[2] == "CM"]
    mttr = pumps.estimate("overview", "overview", "mttr")["value"]
    assert 24 * mttr == pytest.approx(np.mean([row[-1] for row in failures]))
    whole = {name: figures[2] for name, figures in tiles(pumps).items()}
    assert whole["Failures"] == str(len(failures))
    for said in ("an MTBF of {MTBF}", "an MTTR of {MTTR}", "Availability was {Availability}"):
        assert said.format(**whole) in pumps.text


def test_the_chart_has_each_months_failures_the_busy_season_and_the_forecast(pumps):
    marks = {mark.label: mark for mark in pumps.chart.panels[0].marks}
    months = Counter(
        (time.year, time.month) for _, time, kind, *_ in rows() if kind == "CM" and (time + timedelta(1)).day > 1
    )
    # The log ends at the start of a month's last day, so each bar runs from the last day of the month before.
    months += Counter(
        ((time + timedelta(1)).year, (time + timedelta(1)).month)
        for _, time, kind, *_ in rows()
        if kind == "CM" and (time + timedelta(1)).day == 1
    )
    bars = {}
    for label in (None, "busy season"):
        for day, count in zip(marks[label].x, marks[label].y, strict=True):
            middle = datetime(1970, 1, 1) + timedelta(days=day)
            bars[middle.year, middle.month] = count
            assert (middle.month in (12, 1, 2)) == bool(label) or middle.month in (3, 11)
    assert bars == months
    assert sum(marks["forecast"].y[:-1]) == pytest.approx(pumps.finding("forecast")["value"], rel=0.01)


def test_page_one_has_five_short_findings_and_none_of_the_manuals_terms(pumps):
    shown = [each for each in pumps.results["findings"] if each["rank"]]
    assert len(shown) == 5 and all(len(each["text"]) <= ROOM for each in shown)
    assert all(" ".join(each["text"].split()) in pumps.page_one for each in shown)
    assert any(each["kind"] == "worsening" for each in shown)
    assert not re.search("colour|sojourn", pumps.page_one, re.I)
    assert page_of(pumps.document, "end-of-page-one") == 1 and not faults(pumps.document)


def test_an_aside_gives_way_to_a_warning_and_is_not_lost():
    found = Finding.of("wear", "yes", "Claim.", aside("a" * 200), aside("b" * 20), "w" * 150)
    assert (found.text, found.more) == (f"Claim. {'w' * 150}", f"{'a' * 200} {'b' * 20}")
    assert Finding.of("wear", "yes", "Claim.", aside("Short."), "Mind.").text == "Claim. Short. Mind."


def test_each_caution_is_spelt_out_once_and_every_mark_leads_to_one(pumps):
    cautions = {caution for record in pumps.results["results"] for caution in record["cautions"]}
    told = [words_of(each).partition(" ")[2] for each in re.findall(r'<p id="caution-\d+">(.*?)</p>', pumps.html, re.S)]
    assert cautions and cautions <= set(told) and len(told) == len(set(told))
    numbers = re.findall(r'id="caution-(\d+)"', pumps.html)
    assert sorted(map(int, numbers)) == list(range(1, len(told) + 1))
    assert set(re.findall(r'href="#caution-(\d+)"', pumps.html)) <= set(numbers)


def test_the_pdf_is_brief_unless_it_is_asked_for_more(pumps):
    order = [
        "Key findings",
        "What to do",
        "where the failures and the money go",
        "the outlook",
        "The data",
        "Provenance",
    ]
    assert [pumps.printed.rindex(each) for each in order[1:]] == sorted(
        pumps.printed.rindex(each) for each in order[1:]
    )
    assert "Appendix" not in pumps.printed and "The back-test" not in pumps.printed
    assert "Appendix: the tests" in pumps.text and "The back-test" in pumps.text


@pytest.mark.parametrize("asked", [{"detail": "full"}, {"sections": ["assumptions"], "detail": "brief"}])
def test_full_detail_or_a_list_of_sections_brings_the_evidence(project, asked):
    report = {"formats": ["pdf"], **asked}
    done = project.analyse({"dataset": DATASET, "tests": ["stationarity"], "models": [], "report": report}, LOG)
    printed = " ".join(page.extract_text() for page in read_pdf(done.folder / "report.pdf").pages)
    assert "Appendix: the tests" in printed and "Laplace" in printed


def test_a_crowded_page_one_still_fits_its_paper(project):
    alerts = [{"name": f"Alert {n} " + "with a long name " * 8, "finding": "season"} for n in range(20)]
    report = {"formats": ["pdf"], "paper": "letter", "organisation": "Works " * 30, "sections": ["summary"]}
    with kept_documents() as documents:
        done = project.analyse(SPEC | {"title": "Pumps " * 25, "alerts": alerts, "models": [], "report": report}, LOG)
    assert page_of(documents[0], "end-of-page-one") == 1 and not faults(documents[0])
    assert "Alert 19" in " ".join(page.extract_text() for page in read_pdf(done.folder / "report.pdf").pages[1:])


def test_downtime_that_the_log_contradicts_gives_no_mttr_or_availability(project):
    log = "unit,time,cost,down\n" + "".join(f"{'ab'[n % 2]},{START + timedelta(n)},1,{24 * 40}\n" for n in range(120))
    spec = {"dataset": {"columns": COLUMNS, "downtime_unit": "hours"}, "tests": [], "models": []}
    done = project.analyse(spec, log, formats=["html"])
    assert list(tiles(done)) == ["Failures", "MTBF", "Cost"]
    assert "No MTTR or availability can be judged" in done.page_one


def test_strata_that_share_their_units_add_up_their_failures_and_not_their_time(project, pumps):
    done = project.analyse({"dataset": DATASET, "by": "part", "tests": [], "models": []}, LOG, formats=["html"])
    assert tiles(done) == {
        name: each for name, each in tiles(pumps).items() if name in ("Failures", "Planned share")
    } | {name: tiles(done)[name] for name in ("MTTR", "Cost")}


def test_life_data_opens_with_b10_the_median_the_shape_and_the_probability_plot(project):
    lives = np.round(900 * np.random.default_rng(2).weibull(3, 80), 1)
    log = "time,failed\n" + "".join(f"{min(life, 1000)},{int(life < 1000)}\n" for life in lives)
    dataset = {"kind": "lifetimes", "columns": {"time": "time"}, "censored": {"failed": 0}, "time_unit": "hours"}
    done = project.analyse({"dataset": dataset}, log, formats=["html"])
    figures = {name: float(each[0].split()[0].replace(",", "")) for name, each in tiles(done).items()}
    fit = {name: done.estimate("weibull", "per_colour", name)["value"] for name in ("b10", "median", "shape")}
    expected = {"B10 life": fit["b10"], "Median life": fit["median"], "Weibull shape": fit["shape"]}
    assert figures == pytest.approx({"Failures": np.sum(lives < 1000), **expected}, rel=0.02)
    assert "Weibull probability plot" in done.page_one
    assert re.search("add to the spec replacement among the models.* forecast among", done.page_one)
