"""Sojourn among Snakemake's users: options that only look, and a rule in someone else's workflow."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from sojourn.pipeline.planning.prepare import prepare
from sojourn.resources import resource
from support.analysis import Project, ResultFolder
from support.cli import LOG, SOJOURN, command, jobs_run, sojourn

SNAKEMAKE = (sys.executable, "-m", "snakemake")
SPEC = {"colourings": {"kind": {"column": "colour"}}, "tests": ["stationarity"], "models": ["mcf"]}
SHORTER = "".join(LOG.splitlines(keepends=True)[:-5])
#: Each with something that it must print, after the log has changed.
LOOKING = {
    "--dag": "digraph",
    "--lint": "Congratulations",
    "--detailed-summ": "update pending",
    "-np": "rule stationarity",
    "--list-rules": "weibull_batch",
    "--list-input-changes": "",
}


def contents(folder):
    return {path: path.is_file() and (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """Its analysis has been run, and since then its log has changed."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("rules", "profiles"):
        shutil.copytree(resource(name), folder / name)
    shutil.copy(resource("Snakefile"), folder)
    (folder / "analyses").mkdir()
    project = Project(folder / "analyses")
    project.write(SPEC, LOG)
    sojourn("run", "analyses", cwd=folder)
    project.write(SPEC, SHORTER)
    return folder


@pytest.mark.parametrize("option", LOOKING)
@pytest.mark.parametrize("way", [(*SOJOURN, "run", "analyses", "--"), SNAKEMAKE], ids=["sojourn", "snakemake"])
def test_an_option_that_executes_no_job_changes_nothing(checkout, way, option):
    before = contents(checkout / "results")
    finished = command(*way, option, cwd=checkout)
    assert finished.returncode == 0, finished.stderr
    assert LOOKING[option] in finished.stdout + finished.stderr
    assert contents(checkout / "results") == before


def test_the_rules_have_the_plans_edges_and_a_first_look_leaves_no_folder(project):
    extras = {"combine": "separate", "strata_per_job": 2, "archive": True, "alerts": [{"verdict": "stationarity"}]}
    spec = project.write(SPEC | extras, LOG, formats=["html", "pdf", "xlsx"])
    printed = sojourn("run", spec, "--dry-run", cwd=project.folder).stdout
    assert not (project.folder / "results").exists()
    plan = prepare(spec, project.folder / "results", executes=False)
    jobs = re.findall(
        r"rule (\w+):\n(?:    input: (.*)\n)?    output: (.*)", printed.replace(f"{plan.folder.name}/", "")
    )
    assert {output: (rule, set(filter(None, inputs.split(", ")))) for rule, inputs, output in jobs} == {
        job.output: (job.rule, set(job.inputs) - {"table.parquet"}) for job in plan.jobs.values()
    }


def test_arguments_that_execute_jobs_bring_the_report_up_to_date(project):
    sojourn("run", project.write(SPEC, LOG), "--", "--quiet", cwd=project.folder)
    printed = sojourn("run", project.write(SPEC, SHORTER), "--", "--forcerun", "mcf", cwd=project.folder).stdout
    assert f"{len(SHORTER.splitlines()) - 1} rows read" in printed
    sojourn("run", project.write(SPEC), cwd=project.folder)
    assert jobs_run(project.folder / "results") == set()


def test_the_manuals_workflow_makes_the_log_and_takes_the_results(project):
    page = (Path(__file__).parents[2] / "docs" / "snakemake.md").read_text(encoding="utf-8")
    (project.folder / "Snakefile").write_text(re.search("```snakefile\n(.*?)```", page, re.S)[1])
    alert = {"step": "mcf", "estimate": "mcf", "above": 0}
    project.write(SPEC | {"archive": True, "alerts": [alert]}, name="fleet")
    folder = project.folder / "reports" / "fleet"

    def build(log=None, status=0):
        if log:
            (project.folder / "export.csv").write_text(log.replace(",", "\t"))
        finished = command(*SNAKEMAKE, "--cores", "2", cwd=project.folder)
        assert finished.returncode == status, finished.stderr
        return finished.stderr

    assert "ALERT" in build(LOG)
    events = ResultFolder(folder).data["events"]
    assert (project.folder / "summary.txt").read_text() == f"{events} events\n"

    assert 'no column "unit"' in build(LOG.replace("unit", "asset"), status=1)
    assert ResultFolder(folder).data["events"] == events

    shutil.rmtree(project.folder / "reports" / "fleet.archive")
    build(SHORTER)
    assert (project.folder / "summary.txt").read_text() == f"{events - 5} events\n"
    assert json.loads((folder / "changes.json").read_bytes())["since"] is not None
    assert "Nothing to be done" in build()


def test_a_rule_that_deletes_results_json_gets_it_back_and_the_archive_stands_in_for_the_last_report(project):
    folder = project.analyse(SPEC | {"archive": True}, LOG).folder
    for log in (LOG, SHORTER):
        (folder / "results.json").unlink()
        assert project.analyse(SPEC | {"archive": True}, log).data["rows_read"] == log.count("\n") - 1
    assert json.loads((folder / "changes.json").read_bytes())["since"] is not None
