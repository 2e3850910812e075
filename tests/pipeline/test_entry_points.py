"""Every way in: the commands, Python, plain Snakemake, and a node of a cluster."""

import contextlib
import json
import os
import pty
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import sojourn
from simulation.fleets import Scenario, simulate
from sojourn.resources import resource
from support.analysis import ResultFolder, log_of
from support.cli import LOG, SOJOURN, command, jobs_run
from support.cli import sojourn as sojourn_command

SPEC = {"colourings": {"kind": {"column": "colour"}}, "models": ["mcf"]}


def test_check_says_what_would_be_analysed_and_writes_nothing(project):
    printed = sojourn_command("check", project.write(SPEC, LOG), cwd=project.folder).stdout
    assert f"{len(LOG.splitlines()) - 1} rows read, all used; 3 units" in printed
    assert "kind: c0" in printed
    assert sorted(path.name for path in project.folder.iterdir()) == ["log.csv", "spec.yaml"]


def test_schema_prints_json(tmp_path):
    assert json.loads(sojourn_command("schema", cwd=tmp_path).stdout)["required"] == ["version", "dataset"]


def test_python_gets_the_same_results_on_any_cores_and_under_any_name(project):
    out = project.folder / "out {x} $(y)"
    results = sojourn.run(project.write(SPEC, LOG, name="fleet {a} 'b'; c"), out=out, cores=1)
    assert results == ResultFolder(out / "fleet {a} 'b'; c").results
    assert results["results"] == project.analyse(SPEC).results["results"]


def test_a_script_needs_no_guard_and_keeps_its_folder_signals_and_logging(project):
    project.write({"tests": [], "models": ["mcf"], "alerts": [{"step": "mcf", "estimate": "mcf", "above": 0}]}, LOG)
    (project.folder / "script.py").write_text(
        """
import logging, os, signal, sys, sojourn
def state():
    return os.getcwd(), dict(os.environ), logging.root.handlers[:], [*map(signal.getsignal, (2, 15))]
before = state()
print(sojourn.run("spec.yaml")["analysis"], state() == before, "snakemake" in sys.modules)
"""
    )
    finished = command(sys.executable, "script.py", cwd=project.folder)
    assert finished.stdout == "spec True False\n"
    assert "script.py:6: UserWarning: spec: ALERT" in finished.stderr


def test_a_console_without_the_users_letters_gets_escapes(project):
    spec = project.write({"tests": [], "models": []}, LOG, name="泵")
    assert "\\u6cf5: " in sojourn_command("run", spec, cwd=project.folder, env={"PYTHONIOENCODING": "cp1252"}).stdout


def test_python_raises_the_faults(project):
    with pytest.raises(sojourn.InputError, match="Did you mean") as raised:
        sojourn.run(project.write({"alpah": 1, "sede": 1}, LOG), out=project.folder)
    assert len(raised.value.problems) == 2


def test_a_terminal_shows_progress(project):
    ours, theirs = pty.openpty()
    words = [*SOJOURN, "run", project.write({"models": []}, LOG)]
    shown = b""
    with subprocess.Popen(
        words, cwd=project.folder, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert run.returncode == 0
    assert re.search(rb"\d+/\d+\x1b", shown)


def test_a_job_can_run_alone_in_a_process_of_its_own_as_on_a_cluster(project):
    spec = project.write({"tests": ["homogeneity"], "models": []}, LOG)
    (profile := project.folder / "profile").mkdir()
    (profile / "config.yaml").write_text("scheduler: greedy\n")
    sojourn_command("run", spec, "--profile", profile, cwd=project.folder)
    assert ResultFolder(project.folder / "results" / "spec").deciding("homogeneity")["status"] == "ok"


def test_batches_of_strata_are_jobs_and_change_no_result(project):
    spec = SPEC | {"combine": "separate", "tests": ["stationarity"]}
    sojourn_command("run", project.write(spec | {"strata_per_job": 2}, LOG, name="split"), cwd=project.folder)
    assert {("stationarity_batch", "shared"), ("mcf_batch", "kind")} <= jobs_run(project.folder / "results")
    assert (
        ResultFolder(project.folder / "results" / "split").results["results"]
        == project.analyse(spec).results["results"]
    )


def test_many_strata_get_batches_unasked_which_change_no_byte(project):
    log = log_of(*simulate(Scenario(shares=(0.5, 0.5)), 41, 12, np.random.default_rng(1)))
    spec = SPEC | {"combine": "separate", "tests": []}
    sojourn_command("run", project.write(spec, log), "--out", "shared", "--cores", 2, cwd=project.folder)
    assert {("mcf_batch", "kind"), ("gather", "kind")} <= jobs_run(project.folder / "shared")
    alone = project.analyse(spec | {"strata_per_job": 41})
    assert len(alone.records("mcf")) >= 41
    assert (project.folder / "shared/spec/results.json").read_bytes() == (alone.folder / "results.json").read_bytes()


def test_plain_snakemake_builds_the_examples(tmp_path, pango):
    for name in ("rules", "profiles", "analyses"):
        shutil.copytree(resource(name), tmp_path / name)
    shutil.copy(resource("Snakefile"), tmp_path)
    snakemake = (sys.executable, "-m", "snakemake", "--cores", "2")
    finished = command(*snakemake, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr[-3000:]
    for spec in (tmp_path / "analyses").glob("*.yaml"):
        assert "simulated" in ResultFolder(tmp_path / "results" / spec.stem).text
        assert (tmp_path / "results" / spec.stem / "report.pdf").read_bytes().startswith(b"%PDF")
    assert "Nothing to be done" in command(*snakemake, cwd=tmp_path).stderr

    compressors = ResultFolder(tmp_path / "results" / "compressors")
    assert compressors.deciding("independence")["verdict"] == "rejected"
    assert compressors.deciding("colour_stationarity", colouring="degree")["verdict"] == "rejected"


def test_the_examples_data_is_what_their_scripts_write(tmp_path):
    shutil.copytree(resource("analyses"), tmp_path, dirs_exist_ok=True)
    for data in (tmp_path / "data").iterdir():
        data.unlink()
    for script in tmp_path.glob("*.py"):
        assert command(sys.executable, script, cwd=tmp_path).returncode == 0
    for data in (resource("analyses") / "data").iterdir():
        assert (tmp_path / "data" / data.name).read_bytes() == data.read_bytes()
