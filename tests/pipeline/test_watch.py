"""`sojourn run --watch` and `--open`."""

import json
import os
import shutil
import signal
import subprocess
import threading
import time
import webbrowser
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, nullcontext
from types import SimpleNamespace

import psutil
import pytest
from filelock import FileLock
from typer.testing import CliRunner

from sojourn import InputError
from sojourn.audit.verifying import verify
from sojourn.cli import app
from sojourn.cli.opening import open_in_browser, page_to_open
from sojourn.pipeline import dispatch, jobs
from sojourn.pipeline.execution.worker_pool import WorkerCrashed, WorkerPool
from sojourn.pipeline.invocation import Finished
from sojourn.pipeline.watching import reruns, saves
from sojourn.pipeline.watching.reruns import Idle, Published, Reruns, Trouble
from sojourn.resources import resource
from support.analysis import Project
from support.cli import LOG, SOJOURN

SPEC = {"tests": [], "models": []}


def listed(folder):
    return json.loads((folder / "manifest.json").read_bytes())["files"]


def test_a_sitting_from_a_missing_log_to_sigterm(project):
    """With real workers, and its output in a pipe."""
    folder, opened, browser = (project.folder / name for name in ("results/spec", "opened", "browser"))
    browser.write_text(f'#!/bin/sh\necho "$1" >> "{opened}"\n')
    browser.chmod(0o755)
    (house := project.folder / "house").mkdir()
    (page := house / "report.html").write_text("First {{ report.name }}")
    spec = SPEC | {"report": {"formats": ["html"], "templates": "house"}}
    project.write(spec)

    def until_idle():
        said = ""
        while not (line := run.stdout.readline()).startswith("Watching"):
            assert line, said
            said += line
        return said

    words = [*SOJOURN, "run", "spec.yaml", "--watch", "--open", "--cores", "1"]
    env = os.environ | {"BROWSER": str(browser), "PYTHONUNBUFFERED": ""}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(words, cwd=project.folder, env=env, **streams) as run:
        (limit := threading.Timer(300, run.kill)).start()
        try:
            assert 'cannot read "log.csv"' in until_idle()
            (project.folder / "log.csv").write_text(LOG)
            assert "all used; 3 units" in until_idle()
            with FileLock(folder.parent / ".sojourn" / "lock", blocking=False):
                assert (folder / "report.html").read_text().startswith("First spec")

            project.write(spec | {"alpah": 1})
            assert 'unknown key "alpah"' in until_idle()
            project.write(spec | {"dataset": {"where": {"unit": ["u0", "u1"]}}})
            assert "    Units fell from 3 to 2 (by 33%).\n" in until_idle()
            page.write_text("Second {{ report.name }}")
            assert "No finding changed." in until_idle()
            assert (folder / "report.html").read_text().startswith("Second spec")
            workers = psutil.Process(run.pid).children()
        finally:
            run.send_signal(signal.SIGTERM)
            limit.cancel()
        assert (run.stdout.read(), run.wait()) == ("", 0)
    assert workers
    assert not any(worker.is_running() for worker in workers)
    assert opened.read_text() == (folder / "report.html").as_uri() + "\n"


class InProcess:
    """Stands for the pool of workers. A PDF is only the spec's title, and `during_pdf` is called as it is made."""

    pdf_seconds = 60

    def __init__(self):
        self.lock, self.stopped, self.during_pdf, self.closed = threading.Lock(), threading.Event(), [], 0

    def call(self, function, *arguments, pdf=False):
        if pdf and self.during_pdf:
            self.during_pdf.pop()()
            if self.stopped.wait(self.pdf_seconds):
                raise WorkerCrashed("killed")
        with self.lock:
            return function(*arguments)

    def stop_pdf(self):
        self.stopped.set()

    def grow(self, size, pdf=False):
        pass

    def close(self):
        self.closed += 1


@pytest.fixture
def pool(monkeypatch):
    pool = InProcess()
    monkeypatch.setattr(reruns, "WorkerPool", lambda: pool)
    monkeypatch.setattr("sojourn.pipeline.jobs.task.printing_to", lambda log: nullcontext())
    monkeypatch.setattr(jobs, "report_pdf", lambda task: task.output.write_text(task.analysis.title) and None)
    monkeypatch.setattr(saves, "SETTLED_SLOWLY", 0)
    return pool


@pytest.fixture
def events(project, pool):
    """Of watching the project's folder."""
    watched = Reruns([project.folder], project.folder / "results", 1, None, lambda: nullcontext(lambda *news: None))
    with closing(watched.events()) as events:
        yield events


def until(kind, events):
    """The events up to the next of this kind."""
    seen = [next(events)]
    while not isinstance(seen[-1], kind):
        seen.append(next(events))
    return seen


def titled(project, title, **keys):
    return project.write(SPEC | {"title": title} | keys, formats=["pdf", "html"])


def test_the_html_comes_first_with_no_stale_pdf_and_the_folder_ends_as_a_plain_runs(project, events):
    folder = project.folder / "results" / "spec"
    project.write(SPEC, LOG)
    titled(project, "Old")
    until(Idle, events)
    spec = titled(project, "New", colourings={"kind": {"column": "colour"}})
    assert until(Published, events)[-1].pending == [folder / "report.pdf"]
    assert "<title>New" in (folder / "report.html").read_text(encoding="utf-8")
    assert [path.name for path in folder.glob("report.*")] == ["report.html"]
    assert "report.pdf" not in listed(folder)
    assert "report.pdf" not in (folder.parent / "index.html").read_text(encoding="utf-8")

    until(Idle, events)
    (other := project.folder / "plain").mkdir()
    assert listed(folder) == listed(Project(other).analyse(spec.read_text(), LOG).folder)
    assert "report.pdf" in (folder.parent / "index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("first", "then", "pdf", "archived"),
    [({}, {}, "Second", 0), ({}, {"alpah": 1}, "First", 0), ({"archive": True}, {"alpah": 1}, "First", 1)],
)
def test_a_save_during_the_pdf_is_not_lost_and_leaves_no_folder_unfinished(
    project, pool, events, first, then, pdf, archived
):
    project.write(SPEC, LOG)
    titled(project, "First", **first)
    pool.pdf_seconds = 0.3 if archived else pool.pdf_seconds
    pool.during_pdf.append(lambda: titled(project, "Second", **then))
    runs = [event.run for event in until(Idle, events) if isinstance(event, Published)]
    assert (bool(runs[-1].refused), [run.errors for run in runs if run.errors]) == (bool(then), [])
    assert (project.folder / "results" / "spec" / "report.pdf").read_text() == pdf
    assert pool.stopped.is_set() != bool(archived)
    assert len(list(project.folder.glob("results/spec.archive/*/report.pdf"))) == archived


def test_a_job_that_cannot_finish_leaves_the_last_folder_and_the_next_save_recovers(project, events, monkeypatch):
    folder = project.folder / "results" / "spec"
    project.write(SPEC, LOG, formats=["html"])
    until(Idle, events)
    before = listed(folder)
    with monkeypatch.context() as patched:
        patched.setattr(jobs, "report_html", lambda task: 1 / 0)
        titled(project, "New")
        assert "report_html could not finish: ZeroDivisionError" in until(Idle, events)[-2].run.errors[0]
        assert listed(folder) == before
        patched.setattr(dispatch, "TopologicalSorter", None)
        titled(project, "Newer")
        assert "TypeError" in until(Idle, events)[-2].lines[0]
    project.write(SPEC | {"title": "Newest"}, formats=["html"])
    until(Idle, events)
    audit = verify(folder)
    assert (listed(folder) != before, audit.faults, audit.unchecked) == (True, [], [])


def test_a_database_is_said_once_to_be_unwatched(project, events):
    spec = SPEC | {"dataset": {"source": {"url": "sqlite:///plant.db", "table": "orders"}}}
    project.write(spec)
    assert "spec.yaml: dataset.source: a database cannot be watched" in next(events).lines[0]
    until(Idle, events)
    project.write(spec | {"title": "Again"})
    assert not any(isinstance(event, Trouble) for event in until(Idle, events))


def test_an_edit_to_sojourns_own_templates_gets_new_workers_and_new_keys(project, pool, events, monkeypatch, tmp_path):
    own = shutil.copytree(resource("templates"), tmp_path / "own")
    for module in ("watching.saves", "planning.prepare"):
        monkeypatch.setattr(f"sojourn.pipeline.{module}.resource", lambda name: own)
    project.write(SPEC, LOG, formats=["html"])
    until(Idle, events)
    (own / "extra.css").write_text("p {}")
    try:
        [plan] = until(Idle, events)[-2].run.plans
    finally:
        reruns.code_keys.cache_clear()
    assert ("report_html" in [job.rule for job in plan.due], pool.closed) == (True, 1)


def test_a_pdf_is_stopped_by_ending_its_worker_and_one_that_ended_while_idle_is_replaced(monkeypatch):
    monkeypatch.setattr("sojourn.pipeline.execution.worker_pool.preload", bool)
    with closing(WorkerPool()) as pool, ThreadPoolExecutor(1) as thread:
        pool.grow(1, pdf=True)
        first = pool.call(os.getpid, pdf=True)
        slow = thread.submit(pool.call, time.sleep, 60, pdf=True)
        while wait([slow], 0.05).not_done:
            pool.stop_pdf()
        second = pool.call(os.getpid, pdf=True)
        assert (type(slow.exception()), second != first) == (WorkerCrashed, True)
        os.kill(second, signal.SIGKILL)
        os.waitid(os.P_PID, second, os.WEXITED | os.WNOWAIT)
        assert pool.call(os.getpid, pdf=True) != second


def test_watching_takes_no_arguments_for_snakemake():
    refusal = CliRunner().invoke(app, ["run", "spec.yaml", "--watch", "--dry-run"], obj=[]).exception
    assert isinstance(refusal, InputError)
    assert "Leave out --dry-run" in str(refusal)


@pytest.mark.parametrize(
    ("files", "several", "page"),
    [
        (["report.pdf", "report.html"], False, "a/report.html"),
        (["report.xlsx", "results.json"], False, "a/report.xlsx"),
        (["results.json"], False, "a/results.json"),
        (["report.html"], True, "index.html"),
    ],
)
def test_what_is_opened(tmp_path, files, several, page):
    run = SimpleNamespace(index=tmp_path / "index.html", finished=[Finished(tmp_path / "a", files, b"", {}, [], {})])
    assert page_to_open(run, several=several) == tmp_path / page


def test_where_nothing_can_be_opened_it_is_said(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(webbrowser, "_tryorder", [])
    open_in_browser(tmp_path / "report.html")
    open_in_browser(None)
    no_browser, no_report = capsys.readouterr().err.splitlines()
    assert f"no browser could be started here. Open {tmp_path / 'report.html'} yourself" in no_browser
    assert "no report to open" in no_report
