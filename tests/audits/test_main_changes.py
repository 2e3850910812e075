"""What `diff` leads with: the findings and the totals that changed."""

import json
import shutil
from pathlib import Path

import pytest

from sojourn.cli.audits import print_changes
from sojourn.report.text.changes import change_lines
from sojourn.results.changes import agrees_with_results, main_changes
from support.analysis import Project

COLUMNS = {"unit": "unit", "time": "time", "cost": "cost", "downtime": "down"}
SPEC = {"dataset": {"columns": COLUMNS, "observation": {"start": "2020-01-01", "end": "2020-04-10"}}}
SPEC |= {"tests": [], "models": []}
#: Two units, each watched for 100 days. There are 8 stops of 2 days, which cost 100 each.
LOG = "unit,time,cost,down\n" + "".join(
    f"{u},2020-{m:02}-0{d},100,2\n" for d, u in ((5, "a"), (6, "b")) for m in (1, 2, 3, 4)
)
FIRST = Path(__file__).parents[1] / "compatibility" / "release_0_1_0" / "results" / "events"


@pytest.fixture(scope="module")
def older(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("older")).analyse(SPEC, LOG)


def told(old, new):
    return dict(change_lines(main_changes(old, new), 50))


def finding(value, answer="yes", **fields):
    labels = {"kind": "forecast", "stratum": None, "colouring": None, "subject": None, "answer": answer}
    sizes = {"value": value, "lower": None, "upper": None, "claim": f"It is {value}.", "text": f"It is {value}. Why."}
    return labels | sizes | fields


def with_findings(*findings, time_unit="days"):
    return {"data": {"units": 1, "events": 1, "time_unit": time_unit}, "results": [], "findings": list(findings)}


def test_a_tenfold_cost_leads_the_diff_in_the_readers_currency(older, project, capsys):
    newer = project.analyse(SPEC | {"report": {"formats": [], "currency": "€"}}, LOG.replace(",100,", ",1000,", 1))
    print_changes(older.folder, newer.folder, as_json=False)
    assert capsys.readouterr().out.startswith(
        "No finding changed.\n1 total changed.\n  Cost rose from €800 to €1,700 (2.1 times as high).\nNo verdict"
    )


def test_the_totals_are_given_before_and_after_and_verify_holds_them_to_the_results(older, project):
    shutil.copytree(older.folder, project.folder / "results" / "spec")
    spec = SPEC | {"archive": True, "report": {"formats": ["html"], "words": {"failure": "breakdown"}}}
    newer = project.analyse(spec, LOG + "a,2020-02-20,0,2\nb,2020-02-21,0,2\n")
    said = newer.text.partition("Since the last report Compared")[2]
    assert "Breakdowns rose from 8 to 10 (by 25%). Downtime rose from 16 days to 20 days (by 25%)." in said
    assert ("MTBF fell from" in said, "Availability fell from 92." in said) == (True, True)
    assert ("Cost rose" in said, "Events rose" in said) == (False, False)
    stored = json.loads((newer.folder / "changes.json").read_bytes())
    assert agrees_with_results(stored, newer.results)
    assert agrees_with_results(
        {k: v for k, v in stored.items() if k not in ("totals", "findings_moved")}, newer.results
    )
    stored["totals"][0]["new"] += 1
    assert not agrees_with_results(stored, newer.results)


def test_another_time_unit_is_no_news(older, project):
    dataset = SPEC["dataset"] | {"time_unit": "hours", "downtime_unit": "days"}
    newer = project.analyse(SPEC | {"dataset": dataset}, LOG)
    assert told(older.results, newer.results) == {"No finding changed.": [], "No total changed.": []}


def test_strata_are_summed_for_the_fleet_and_splitting_it_is_no_news(older, project):
    split = project.analyse(SPEC | {"by": "unit"}, LOG).results
    assert main_changes(older.results, split)["totals"] == []
    edited = project.analyse(SPEC | {"by": "unit"}, LOG.replace("5,100", "5,101").replace("6,100", "6,50")).results
    assert told(split, edited)["3 totals changed."] == [
        "Cost fell from 800 to 604 (by 24%).",
        "Cost (b) fell from 400 to 200 (by 50%).",
        "Cost (a) rose from 400 to 404 (by 1%).",
    ]


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        (finding(100), finding(100, claim="Other words.", text="Other words."), []),
        (finding(100), finding(109), []),
        (finding(100), finding(111), ["Moved: It is 111. Before: It is 100."]),
        (finding(100, lower=98), finding(97), ["Moved: It is 97. Before: It is 100."]),
        (finding(1, "not_shown"), finding(2, "not_shown"), []),
        (finding(1, "not_shown"), finding(2), ["New: It is 2. Before: It is 1."]),
        (finding(2), finding(1, "cannot_judge"), ["Changed: It is 1. Before: It is 2."]),
        (finding(1, claim="Yes."), finding(2, claim="Yes."), ["Moved, from 1 to 2: It is 2. Why."]),
        (
            finding(2, kind="season", subject="May", claim="May."),
            finding(2, kind="season", subject="July", claim="July."),
            ["Moved: July. Before: May."],
        ),
        (
            finding(0.4, kind="watch_list", subject="a", claim="Look at a."),
            finding(0.4, kind="watch_list", subject="b", claim="Look at b."),
            ["Moved: Look at b. Before: Look at a."],
        ),
        (
            finding(1, stratum="north"),
            finding(1, stratum="south"),
            ["New (south): It is 1.", "No longer found (north): It is 1."],
        ),
    ],
)
def test_findings_are_matched_by_their_labels_and_compared_by_answer_and_size(old, new, lines):
    assert next(iter(told(with_findings(old), with_findings(new)).values())) == lines


def test_a_finding_that_only_moved_is_not_new_to_an_alert():
    found = main_changes(with_findings(finding(1)), with_findings(finding(2)))
    assert (found["findings"], len(found["findings_moved"])) == ([], 1)


def test_what_an_older_release_did_not_write_is_no_news():
    old = json.loads((FIRST / "results.json").read_bytes())
    new = json.loads((FIRST / "results.json").read_bytes()) | {"findings": [finding(1)]}
    overview = next(record for record in new["results"] if record["step"] == "overview")
    overview["estimates"].append({"name": "failures", "value": 7})
    assert [each["name"] for each in main_changes(old, new)["totals"]] == ["failures"]
    findings, totals = change_lines(main_changes(old, new, same_release=False), 5)
    assert (findings[0].startswith("Findings are not compared"), totals) == (True, ("No total changed.", []))
