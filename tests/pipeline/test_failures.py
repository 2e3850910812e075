"""A step that fails, a worker that dies, a missing library, and a run that is killed."""

import os
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from support.analysis import ResultFolder
from support.cli import LOG, SOJOURN, jobs_run, sojourn, with_startup_code

SPEC = {"models": ["mcf"]}
SABOTAGE = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import sojourn.stats.assumptions.serial_correlation
def broken(*arguments):
    {}
sojourn.stats.assumptions.serial_correlation.rank_correlation = broken
"""


@pytest.mark.parametrize(
    ("sabotage", "reason"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(9)", "its process ended with status 9"),
    ],
)
def test_a_failed_step_is_recorded_and_the_rest_finish(project, sabotage, reason):
    spec = project.write(SPEC, LOG, formats=["html"])
    env = with_startup_code(project.folder, SABOTAGE.format(sabotage))
    assert f"The step renewal failed: {reason}" in sojourn("run", spec, cwd=project.folder, env=env, status=1).stderr
    done = ResultFolder(project.folder / "results" / "spec")
    assert (done.deciding("renewal")["status"], done.deciding("renewal")["verdict"]) == ("failed", None)
    assert done.deciding("poisson")["status"] == done.record("mcf", "nelson")["status"] == "ok"
    assert "This report is incomplete: the step renewal failed" in done.text

    sojourn("run", spec, cwd=project.folder)
    assert ResultFolder(done.folder).deciding("renewal")["status"] == "ok"
    assert ("stationarity", "shared") not in jobs_run(project.folder / "results")


def test_without_pango_the_html_is_written_and_the_command_is_given(project):
    env = with_startup_code(project.folder, "import sys; sys.modules['weasyprint'] = None")
    spec = project.write({"tests": [], "models": []}, LOG, formats=["html", "pdf"])
    assert "sudo apt-get install libpango-1.0-0" in sojourn("run", spec, cwd=project.folder, env=env, status=1).stderr
    assert [path.name for path in (project.folder / "results" / "spec").glob("report.*")] == ["report.html"]


def test_a_killed_run_is_finished_by_the_next(project):
    spec, stuck = project.write(SPEC, LOG), project.folder / "stuck"
    env = with_startup_code(
        project.folder, SABOTAGE.format(f"open({str(stuck)!r}, 'w'); __import__('time').sleep(600)")
    )
    with subprocess.Popen([*SOJOURN, "run", spec], cwd=project.folder, env=os.environ | env) as run:
        while not stuck.exists():
            assert run.poll() is None
            time.sleep(0.05)
        run.kill()
    sojourn("run", spec, cwd=project.folder)
    assert ResultFolder(project.folder / "results" / "spec").deciding("renewal")["status"] == "ok"
    assert ("histories", None) not in jobs_run(project.folder / "results")


@pytest.mark.parametrize(
    ("send", "sign"), [(os.kill, signal.SIGKILL), (os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)]
)
def test_no_process_outlives_a_run_that_is_killed_or_interrupted(project, send, sign):
    spec, stuck = project.write({"tests": ["renewal"], "models": []}, LOG), project.folder / "stuck"
    env = with_startup_code(
        project.folder, SABOTAGE.format(f"open({str(stuck)!r}, 'w'); __import__('time').sleep(600)")
    )
    words = [*SOJOURN, "run", spec]
    with subprocess.Popen(words, cwd=project.folder, env=os.environ | env, start_new_session=True) as run:
        while not stuck.exists():
            assert run.poll() is None
            time.sleep(0.05)
        everyone = psutil.Process(run.pid).children(recursive=True)
        send(run.pid, sign)
    deadline = time.monotonic() + 60
    while any(map(running, everyone)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert everyone
    assert not any(map(running, everyone))
    assert run.returncode != 0
    assert not (project.folder / "results" / "spec").exists()


def running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_wrong_spec_does_not_stop_the_others_and_the_index_lists_both(project):
    project.write(SPEC | {"title": "<b>Good</b>"}, LOG, name="good #1")
    project.write({"alpah": 1}, name="bad")
    finished = sojourn("run", ".", cwd=project.folder, status=2)
    assert finished.stderr.startswith("bad.yaml:")
    assert "Traceback" not in finished.stderr
    assert ResultFolder(project.folder / "results" / "good #1").deciding("poisson")["status"] == "ok"
    index = (project.folder / "results" / "index.html").read_text()
    for text in ("&lt;b&gt;Good", 'href="./good%20%231/results.json"', "Poisson", "unknown key &#34;alpah"):
        assert text in index


def test_a_refused_spec_leaves_nothing_behind(project):
    sojourn("run", project.write({"alpah": 1}, LOG), cwd=project.folder, status=2)
    assert not (project.folder / "results").exists()


def test_a_folder_that_holds_something_else_is_not_replaced(project):
    (project.folder / "spec").mkdir()
    (project.folder / "spec" / "thesis.tex").touch()
    finished = sojourn("run", project.write(SPEC, LOG), "--out", ".", cwd=project.folder, status=2)
    assert "it holds something else" in finished.stderr


def test_two_specs_cannot_share_a_result_folder(project):
    first = project.write(SPEC, LOG)
    second = first.with_suffix(".yml")
    second.write_text(first.read_text())
    assert "would go to the same folder" in sojourn("run", first, second, cwd=project.folder, status=2).stderr


HELD_OPEN = """
import os, pathlib, time
from sojourn.pipeline.workdir import atomic_replace
atomic_replace._exchanged, atomic_replace._PAUSES = lambda first, second: False, (0, 0)
refusals, rename = iter(range({})), pathlib.Path.rename
def as_on_windows(path, target):
    if path.match("results/spec/report.html") and next(refusals, None) is not None:
        raise PermissionError(13, "The process cannot access the file", str(path))
    return rename(path, target)
pathlib.Path.rename = as_on_windows
"""


def test_a_report_that_is_open_in_a_viewer_is_named_and_kept_and_a_brief_hold_is_waited_out(project):
    spec = {"tests": [], "models": []}
    before = project.analyse(spec, LOG, formats=["html"])
    page, path = before.html, project.write(spec | {"title": "Newer"}, formats=["html"])
    env = with_startup_code(project.folder, HELD_OPEN.format(99))
    [said] = sojourn("run", path, cwd=project.folder, env=env, status=1).stderr.splitlines()
    assert said.startswith(f"{before.folder / 'report.html'}: it cannot be replaced, because it is open")
    assert before.html == page

    sojourn("run", path, cwd=project.folder, env=with_startup_code(project.folder, HELD_OPEN.format(2)))
    assert "Newer" in before.text
    assert jobs_run(project.folder / "results") == {("publish", None)}


def test_a_job_that_cannot_write_says_why_and_the_next_run_recovers(project):
    full = "def full(*arguments): raise OSError(28, 'No space left on device')\n"
    env = with_startup_code(project.folder, f"import os\n{full}os.fsync = full")
    spec = project.write({"tests": [], "models": []}, LOG)
    said = sojourn("run", spec, cwd=project.folder, env=env, status=1).stderr
    assert said == "The job publish could not finish: OSError: [Errno 28] No space left on device\n"
    sojourn("run", spec, cwd=project.folder)


def test_a_check_that_ends_its_process_does_not_stop_the_other_specs(project):
    project.write({"tests": [], "models": []}, LOG, name="good")
    project.write({"dataset": {"source": "fatal.csv"}}, name="fatal")
    (project.folder / "fatal.csv").write_text(LOG)
    hook = "lambda event, how: event == 'open' and str(how[0]).endswith('fatal.csv') and os._exit(9)"
    env = with_startup_code(project.folder, f"import os, sys; sys.addaudithook({hook})")
    said = sojourn("run", ".", cwd=project.folder, env=env, status=1).stderr
    assert said.startswith("fatal.yaml: it could not be checked: its process ended with status 9")
    assert (project.folder / "results" / "good" / "results.json").exists()
