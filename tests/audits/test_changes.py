"""What changed between runs, the archive of them, and analysing a log as it stood."""

import json
import re
import shutil

import pytest

from sojourn.report.text.changes import change_lines

SPEC = {
    "dataset": {"columns": {"unit": "unit", "time": "time", "cost": "cost"}},
    "tests": [],
    "models": ["rates"],
    "archive": True,
}
ROWS = ["a,2020-01-01,1", "a,2020-01-09,2", "b,2020-01-05,3", "b,2020-01-05,3", "b,2020-02-01,4", "a,2020-03-01,5"]


def run(project, rows, spec=SPEC, **options):
    return project.analyse(spec, "unit,time,cost\n" + "\n".join(rows), **options)


def changes(done):
    return json.loads((done.folder / "changes.json").read_bytes())


def archive(project):
    return sorted((project.folder / "results" / "spec.archive").iterdir())


def without(row):
    return [*ROWS[: ROWS.index(row)], *ROWS[ROWS.index(row) + 1 :]]


@pytest.mark.parametrize(
    ("rows", "counts", "was"),
    [
        (ROWS[::-1], (0, 0, 0, 0), None),
        ([*ROWS, "b,2020-03-01,6", "a,2020-04-01,7"], (2, 0, 0, 0), None),
        ([*ROWS, "b,2020-02-15,6"], (1, 0, 0, 1), None),
        (without("b,2020-01-05,3"), (0, 1, 0, 1), None),
        (ROWS[1:], (0, 1, 0, 0), None),
        ([*without("a,2020-01-09,2"), "a,2020-01-09,"], (0, 0, 1, 1), {"cost": "2"}),
        ([*without("a,2020-01-09,2"), "a,2020-01-19,2"], (0, 0, 1, 1), {"time": "2020-01-09"}),
        ([*without("a,2020-01-09,2"), "b,2020-01-09,2"], (0, 0, 1, 1), {"unit": "a"}),
        ([*without("a,2020-01-09,2"), "a,2020-05-09,2"], (1, 1, 0, 1), None),
    ],
)
def test_rows_are_added_removed_changed_or_back_dated(project, rows, counts, was):
    run(project, ROWS)
    found = changes(run(project, rows))["rows"]
    assert tuple(found["counts"][kind] for kind in ("added", "removed", "changed", "back_dated")) == counts
    assert [row["was"] for row in found["changed"]] == ([was] if was else [])


def test_an_age_is_back_dated_only_on_its_own_units_clock(project):
    run(project, ["a,100,1", "b,10,1"])
    added = changes(run(project, ["a,100,1", "b,10,1", "b,20,1", "a,50,1", "c,5,1"]))["rows"]["added"]
    assert [(row["cells"]["time"], row["back_dated"]) for row in added] == [("50", True), ("20", False), ("5", False)]


def test_estimates_are_set_against_their_old_intervals_and_the_spec_is_compared(project):
    run(project, ROWS)
    burst = [f"a,2020-03-{day:02},1" for day in range(2, 30)]
    done = run(project, ROWS + burst, SPEC | {"alpha": 0.01}, formats=["html"])
    rate = next(entry for entry in changes(done)["estimates"] if (entry["method"], entry["name"]) == ("exact", "rate"))
    assert (rate["old"]["value"], rate["outside_old_interval"]) == (pytest.approx(3 / 90), True)
    summaries = dict(change_lines(changes(done), 5))
    assert summaries["Rows: 28 added, 0 removed, 0 changed."][-1] == "and 23 more"
    assert 'alpha: was "0.05", is "0.01"' in done.text.partition("Since the last report")[2]


def test_an_estimate_with_its_steps_name_is_named_once(project):
    spec = SPEC | {"models": ["mcf"], "at": 20, "dataset": SPEC["dataset"] | {"observation": {"start": "2019-12-31"}}}
    run(project, ROWS, spec)
    done = run(project, ROWS + [f"{unit},2020-01-{day},1" for unit in "ab" for day in range(10, 19)], spec)
    assert any(line.startswith("mcf (") for _, lines in change_lines(changes(done), 50) for line in lines)


def test_findings_that_changed_appeared_or_went_are_told(project):
    def fleet(busy):
        return [f"{unit},{day},1" for unit in "abc" for day in range(50, 1000, 5 if unit == busy else 50)]

    def leaders(done):
        told = [line for _, lines in change_lines(changes(done), 50) for line in lines if "times as often" in line]
        entries = [
            (each["subject"], each["old"], each["new"])
            for each in changes(done)["findings"]
            if each["kind"] == "leader"
        ]
        return entries, [re.match(r".*?: Unit \w", line)[0] for line in told]

    spec = SPEC | {"tests": "homogeneity"}
    run(project, fleet(None), spec)
    done = run(project, fleet("a"), spec, formats=["html"])
    assert leaders(done) == ([("a", None, "yes"), (None, "not_shown", None)], ["New: Unit a"])
    assert "New: Unit a " in done.text
    assert leaders(run(project, fleet("b"), spec)) == (
        [("b", None, "yes"), ("a", "yes", None)],
        ["New: Unit b", "No longer found: Unit a"],
    )
    assert changes(run(project, [*fleet("b"), "c,955,1"], spec))["findings"] == []


def test_only_a_run_that_changed_something_is_archived_and_a_new_title_keeps_the_changes(project):
    assert "There is no earlier report" in run(project, ROWS, formats=["html"]).text
    second = changes(run(project, ROWS[:-1]))
    assert changes(run(project, ROWS[:-1], SPEC | {"title": "New"})) == second
    assert len(archive(project)) == 2


def test_nothing_is_deleted_unless_keep_says_so(project):
    for n in (3, 4, 5):
        run(project, ROWS[:n])
    (mine := archive(project)[0].with_name("notes")).mkdir()
    run(project, ROWS, SPEC | {"archive": False})
    assert len(archive(project)) == 4
    run(project, ROWS, SPEC | {"archive": {"keep": 2}})
    assert [path.name[-4:] for path in archive(project)] == ["0003", "0004", mine.name[-4:]]


def test_the_archive_stands_in_for_a_lost_result_folder(project):
    shutil.rmtree(run(project, ROWS[:-1]).folder)
    assert changes(run(project, ROWS))["rows"]["counts"]["added"] == 1


def test_as_of_makes_an_old_report_again_from_a_longer_log(project):
    spec = SPEC | {"window": {"as_of": "2020-02-10", "last": "1 month"}}
    then, now = run(project, ROWS[:-1], spec).results, run(project, [*ROWS, "c,2020-06-01,1"], spec)
    assert now.results["results"] == then["results"]
    assert {(row["from"], row["to"]) for row in now.table("units")} == {("2020-01-10", "2020-02-10")}
    assert now.data["excluded"] == {"outside_window": 4, "after_as_of": 2}
    assert json.loads((now.folder / "manifest.json").read_bytes())["as_of"] == "2020-02-10"


def test_as_of_leaves_an_end_that_the_spec_gives(project):
    spec = SPEC | {"window": {"as_of": "2020-02-10"}}
    spec["dataset"] = SPEC["dataset"] | {"observation": {"end": "last_event"}}
    assert [row["to"] for row in run(project, ROWS, spec).table("units")] == ["2020-01-09", "2020-02-01"]
