"""An edit reruns what it bears on and nothing else, judged by the jobs that Snakemake ran."""

import copy
import itertools
import re

import pytest

from support.analysis import Analysed, Bench
from support.cli import LOG, jobs_run, sojourn

SPEC = {
    "colourings": {
        "first": {"classes": {"a": {"colour": "c0"}}, "otherwise": "b"},
        "second": {"column": "colour"},
    },
    "models": ["mcf", "rates"],
}
CHAIN = ["colour_stationarity", "colour_blindness", "stationarity", "renewal", "poisson"]


class Project:
    """Each test leaves it up to date with `spec`."""

    def __init__(self, folder):
        self.bench, self.spec, self.out = Bench(folder), copy.deepcopy(SPEC), folder / "results"
        self.bench.write(self.spec, LOG)
        self.first = self.run()

    def run(self, *arguments):
        self.printed = sojourn(
            "run", self.bench.write(self.spec, formats=["html"]), *arguments, cwd=self.bench.folder
        ).stdout
        return jobs_run(self.out)

    def times(self):
        return {path: path.stat().st_mtime_ns for path in (self.out / "spec").rglob("*")}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("reruns"))


def test_each_step_is_a_job_and_the_run_ends_with_its_verdicts(project):
    assert {(step, chain) for step in CHAIN for chain in ("first", "second")} <= project.first
    assert {("homogeneity", "shared"), ("independence", "shared"), ("pool", None)} <= project.first
    assert re.search(r"poisson +(not )?rejected \(p [=<]", project.printed)
    assert project.printed.endswith("results/spec/report.html\n")


def test_no_change_runs_nothing_even_if_the_files_are_touched(project):
    before = project.times()
    (project.bench.folder / "log.csv").touch()
    assert project.run() == set()
    assert project.times() == before


def test_a_new_title_reruns_no_statistic(project):
    results = project.out / "spec" / "results.json"
    before = results.stat().st_mtime_ns
    project.spec["title"] = "A new title"
    assert project.run() == {("report_html", None), ("publish", None)}
    assert results.stat().st_mtime_ns == before
    assert "A new title" in Analysed(project.out / "spec").text


def test_editing_one_colouring_reruns_its_chain_and_the_report(project):
    project.spec["colourings"]["first"]["classes"]["a"] = {"colour": ["c0", "c1"]}
    project.run("--dry-run")
    assert "colour_blindness" in project.printed
    assert "rule homogeneity" not in project.printed
    ran = project.run()
    assert {rule for rule, chain in ran if chain is None} == {"results", "tables", "report_html", "publish"}
    assert {chain for _, chain in ran} == {"first", None}
    assert {"colour", *CHAIN, "mcf", "rates"} <= {rule for rule, _ in ran}


def test_a_deleted_report_comes_back_and_the_users_own_files_stay(project):
    (project.out / "spec" / "report.html").unlink()
    (project.out / "spec" / "notes.txt").write_text("mine")
    assert project.run() == {("publish", None)}
    assert {"report.html", "notes.txt"} <= {path.name for path in (project.out / "spec").iterdir()}


def test_new_data_shows_in_a_dry_run_and_then_reruns_everything(project):
    before = project.times()
    (project.bench.folder / "log.csv").write_text(LOG + "u0,1.5,c0,320.0\n")
    project.run("--dry-run")
    assert "homogeneity" in project.printed
    assert project.times() == before
    assert project.run() == project.first
    assert Analysed(project.out / "spec").data["rows_read"] == LOG.count("\n")


def test_the_edges_of_the_assumption_graph_are_snakemakes(project):
    project.run("--", "--dag")
    assert project.printed.rstrip().endswith("}")
    rule = dict(re.findall(r'(\d+)\[label = "(\w+)', project.printed))
    edges = {(rule[a], rule[b]) for a, b in re.findall(r"(\d+) -> (\d+)", project.printed)}
    assert {("homogeneity", "pool"), ("independence", "pool"), ("pool", "colour_stationarity")} <= edges
    assert {*itertools.pairwise(CHAIN), ("poisson", "mcf")} <= edges
    assert ("homogeneity", "independence") not in edges
