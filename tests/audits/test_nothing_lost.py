"""A result folder always holds one whole run."""

import errno
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from sojourn.pipeline.invocation import lock_work_folder
from sojourn.pipeline.workdir.atomic_replace import recover
from sojourn.results.result_folder import Stored, sha256
from support.analysis import Project, ResultFolder
from support.cli import LOG, SOJOURN, command, sojourn

SPEC = {"tests": ["homogeneity"], "models": [], "archive": True}
KILLED_AT_NTH_CALL = """
import itertools, os, sys
from pathlib import Path
from sojourn.pipeline.workdir import atomic_replace as swapping
if sys.argv[2] == "two renames":
    swapping._exchanged = lambda first, second: False
calls = itertools.count()
sys.addaudithook(lambda event, _: event.startswith(("os.", "open")) and next(calls) == int(sys.argv[1]) and os._exit(9))
swapping.replace_folder(Path("run"), {"a": b"new", "t/b": b"new"}, ["old only"], Path("work"))
"""


def rows_of_whole(folder):
    stored = Stored(folder)
    assert {name: sha256(stored.read(name)) for name in stored.files} == stored.files
    return ResultFolder(folder).data["rows_read"]


def test_a_kill_at_any_of_twenty_points_leaves_a_whole_run_and_the_next_recovers(project):
    lines, out = LOG.splitlines(keepends=True), project.folder / "results"
    spec, began = project.write(SPEC, LOG), time.monotonic()
    sojourn("run", spec, cwd=project.folder)
    duration, published = time.monotonic() - began, len(lines) - 1
    for point in range(1, 21):
        project.write(SPEC, "".join(lines[:-point]))
        with subprocess.Popen([*SOJOURN, "run", spec, "--quiet"], cwd=project.folder, start_new_session=True) as run:
            with suppress(subprocess.TimeoutExpired):
                run.wait(duration * point / 21)
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
        assert run.returncode in (0, -signal.SIGKILL)
        assert rows_of_whole(out / "spec") in (published, len(lines) - 1 - point)
        published = rows_of_whole(out / "spec")
    sojourn("run", spec, cwd=project.folder)
    kept = [rows_of_whole(folder) for folder in sorted((out / "spec.archive").iterdir())]
    assert rows_of_whole(out / "spec") == kept[-1] == len(lines) - 21


@pytest.mark.parametrize("way", ["one exchange", "two renames"])
def test_a_kill_at_any_call_of_the_swap_loses_nothing(tmp_path, way):
    old = {"a": b"old", "t/b": b"old", "old only": b"old", "t/mine": b"mine"}
    for nth in itertools.count():
        home = tmp_path / str(nth)
        for folder in ("run/t", "work"):
            (home / folder).mkdir(parents=True)
        for name, content in old.items():
            (home / "run" / name).write_bytes(content)
        status = command(sys.executable, "-c", KILLED_AT_NTH_CALL, nth, way, cwd=home).returncode
        if way == "two renames":
            recover(home / "run", home / "work")
        found = {
            p.relative_to(home / "run").as_posix(): p.read_bytes() for p in (home / "run").rglob("*") if p.is_file()
        }
        assert found in ([old] if status else []) + [{"a": b"new", "t/b": b"new", "t/mine": b"mine"}]
        if status != 9:
            break
    assert (status, nth > 10) == (0, True)


def test_a_full_disk_leaves_the_last_report_and_the_next_run_recovers(project, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    spec, shorter = SPEC | {"archive": False}, "".join(LOG.splitlines(keepends=True)[:50])
    before = project.analyse(spec, LOG)
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space"):
            project.analyse(spec, shorter)
    assert rows_of_whole(before.folder) == before.data["rows_read"]
    assert rows_of_whole(project.analyse(spec).folder) == 49


def test_a_second_run_says_that_it_waits(project):
    lock = lock_work_folder(project.folder / "results")
    words = [*SOJOURN, "run", project.write(SPEC, LOG), "--quiet"]
    with subprocess.Popen(words, cwd=project.folder, stderr=subprocess.PIPE, text=True) as run:
        assert run.stderr.readline() == "Waiting for another run in results to finish.\n"
        assert not (project.folder / "results" / "spec").exists()
        lock.release()
        assert run.wait() == 0


def test_the_bytes_do_not_depend_on_the_cores_folder_locale_zone_or_hash_seed(tmp_path, pango):
    manifests = []
    for cores, locale, zone in (("1", "C", "Pacific/Auckland"), ("2", "C.UTF-8", "America/Lima")):
        (folder := tmp_path / f"on {cores}").mkdir()
        spec = Project(folder).write(
            {"title": "Été", "colourings": {"kind": {"column": "colour"}}, "models": "mcf"},
            LOG,
            formats=["html", "pdf", "xlsx"],
        )
        env = {"LC_ALL": locale, "TZ": zone, "PYTHONHASHSEED": cores, "SOURCE_DATE_EPOCH": "1700000000"}
        sojourn("run", spec, "--cores", cores, cwd=folder, env=env)
        manifests.append(json.loads((folder / "results" / "spec" / "manifest.json").read_bytes()))
    assert manifests[0]["files"] == manifests[1]["files"]
    assert (manifests[0]["created"], "report.pdf" in manifests[0]["files"]) == ("2023-11-14T22:13:20Z", True)
