"""An edit reruns what it bears on and nothing else, judged by the jobs that Snakemake ran."""

import copy
import itertools
import re

import pytest

from support.analysis import Project, ResultFolder
from support.cli import LOG, jobs_run, sojourn

SPEC = {
    "colourings": {
        "first": {"classes": {"a": {"colour": "c0"}}, "otherwise": "b"},
        "second": {"column": "colour"},
    },
    "models": ["mcf", "rates"],
}
CHAIN = ["colour_stationarity", "colour_blindness", "stationarity", "renewal", "poisson"]


class Reruns:
    """Each test leaves it up to date with `spec`."""

    def __init__(self, folder):
        self.project, self.spec, self.out = Project(folder), copy.deepcopy(SPEC), folder / "results"
        self.project.write(self.spec, LOG)
        self.first = self.run()

    def run(self, *arguments):
        self.printed = sojourn(
            "run", self.project.write(self.spec, formats=["html"]), *arguments, cwd=self.project.folder
        ).stdout
        return jobs_run(self.out)

    def times(self):
        return {path: path.stat().st_mtime_ns for path in (self.out / "spec").rglob("*")}


@pytest.fixture(scope="module")
def reruns(tmp_path_factory):
    return Reruns(tmp_path_factory.mktemp("reruns"))


def test_each_step_is_a_job_and_the_run_ends_with_its_verdicts(reruns):
    assert {(step, chain) for step in CHAIN for chain in ("first", "second")} <= reruns.first
    assert {("homogeneity", "shared"), ("independence", "shared"), ("pool", None)} <= reruns.first
    assert re.search(r"poisson +(not )?rejected \(p [=<]", reruns.printed)
    assert reruns.printed.endswith("results/spec/report.html\n")


def test_no_change_runs_nothing_even_if_the_files_are_touched(reruns):
    before = reruns.times()
    (reruns.project.folder / "log.csv").touch()
    assert reruns.run() == set()
    assert reruns.times() == before


def test_a_new_title_reruns_no_statistic(reruns):
    results = reruns.out / "spec" / "results.json"
    before = results.stat().st_mtime_ns
    reruns.spec["title"] = "A new title"
    assert reruns.run() == {("report_html", None), ("publish", None)}
    assert results.stat().st_mtime_ns == before
    assert "A new title" in ResultFolder(reruns.out / "spec").text


def test_editing_one_colouring_reruns_its_chain_and_the_report(reruns):
    reruns.spec["colourings"]["first"]["classes"]["a"] = {"colour": ["c0", "c1"]}
    reruns.run("--dry-run")
    assert "colour_blindness" in reruns.printed
    assert "rule homogeneity" not in reruns.printed
    ran = reruns.run()
    assert {rule for rule, chain in ran if chain is None} == {"results", "tables", "report_html", "publish"}
    assert {chain for _, chain in ran} == {"first", None}
    assert {"colour", *CHAIN, "mcf", "rates"} <= {rule for rule, _ in ran}


def test_a_deleted_report_comes_back_and_the_users_own_files_stay(reruns):
    (reruns.out / "spec" / "report.html").unlink()
    (reruns.out / "spec" / "notes.txt").write_text("mine")
    assert reruns.run() == {("publish", None)}
    assert {"report.html", "notes.txt"} <= {path.name for path in (reruns.out / "spec").iterdir()}


def test_new_data_shows_in_a_dry_run_and_then_reruns_everything(reruns):
    before = reruns.times()
    (reruns.project.folder / "log.csv").write_text(LOG + "u0,1.5,c0,320.0\n")
    reruns.run("--dry-run")
    assert "homogeneity" in reruns.printed
    assert reruns.times() == before
    assert reruns.run() == reruns.first
    assert ResultFolder(reruns.out / "spec").data["rows_read"] == LOG.count("\n")


def test_the_edges_of_the_assumption_graph_are_snakemakes(reruns):
    reruns.run("--", "--dag")
    assert reruns.printed.rstrip().endswith("}")
    rule = dict(re.findall(r'(\d+)\[label = "(\w+)', reruns.printed))
    edges = {(rule[a], rule[b]) for a, b in re.findall(r"(\d+) -> (\d+)", reruns.printed)}
    assert {("homogeneity", "pool"), ("independence", "pool"), ("pool", "colour_stationarity")} <= edges
    assert {*itertools.pairwise(CHAIN), ("poisson", "mcf")} <= edges
    assert ("homogeneity", "independence") not in edges
