"""`make test-windows`: the installed wheel works in Windows's Python, under Wine, and gives the results of Linux."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from sojourn.resources import resource
from support.analysis import Project, ResultFolder
from support.cli import LOG, command, jobs_run, sojourn
from support.log_writers import as_sqlite, as_xlsx
from windows.wine import booted, on_windows, wait_for

EXAMPLES = sorted(path.stem for path in resource("analyses").glob("*.yaml"))
ROWS = [line.split(",") for line in LOG.splitlines()]
SHARE = r"\\localhost\share"
SMALL = {"tests": ["renewal"], "models": ["mcf"]}
#: Run first by every Python process: the step `renewal` says that it has begun, and never ends.
STUCK = """
import sojourn.stats.assumptions.serial_correlation as module
module.rank_correlation = lambda *arguments: (open({!r}, "w").close(), __import__("time").sleep(900))
"""


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    dist = tmp_path_factory.mktemp("dist")
    built = command(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", dist, cwd=resource(""))
    assert built.returncode == 0, built.stderr
    with booted(os.environ["SOJOURN_WINDOWS"]) as windows:
        pip = (windows.python, "-m", "pip", "--disable-pip-version-check")
        wheel = next(dist.glob("*.whl")).name
        windows.run(*pip, "install", "--no-index", "--no-deps", "--force-reinstall", wheel, cwd=dist)
        windows.run(*pip, "check", cwd=dist)
        yield windows


def new_folder(parent):
    """Its name has spaces, and letters from within Windows's code page and from outside it."""
    (folder := parent / "Données de l'usine Łódź").mkdir()
    return folder


@pytest.fixture
def project(tmp_path):
    return Project(new_folder(tmp_path))


def differences(ours, theirs, place=""):
    """Where two results differ, but for numbers within a relative 1e-6."""
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        place = f"{ours['step']}/{ours['method']}" if {"step", "method"} <= ours.keys() else place
        return [found for key in ours for found in differences(ours[key], theirs[key], f"{place}.{key}")]
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        return [found for pair in zip(ours, theirs, strict=True) for found in differences(*pair, place)]
    same = theirs == (pytest.approx(ours, rel=1e-6) if isinstance(ours, float) else ours)
    return [] if same else [f"{place}: {ours!r} and {theirs!r}"]


@pytest.fixture(scope="module")
def examples(windows, tmp_path_factory):
    """A folder with the examples and that of `init`, and the results of each in windows/ and in linux/."""
    folder = new_folder(tmp_path_factory.mktemp("examples"))
    shutil.copytree(resource("analyses"), folder, dirs_exist_ok=True)
    windows.sojourn("init", cwd=folder)
    for spec in folder.glob("*.yaml"):
        content = yaml.load(spec.read_bytes(), yaml.BaseLoader)
        content.setdefault("report", {})["formats"] = ["html"]
        spec.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8", newline="\r\n")
    windows.sojourn("run", ".", "--out", "windows", cwd=folder)
    sojourn("run", ".", "--out", "linux", cwd=folder)
    return folder


@pytest.mark.parametrize("name", [*EXAMPLES, "example"])
def test_the_results_are_those_of_linux(examples, name):
    ours, theirs = (ResultFolder(examples / system / name) for system in ("linux", "windows"))
    assert differences(ours.results, theirs.results) == []
    assert ours.page_one == theirs.page_one
    manifests = [json.loads((each.folder / "manifest.json").read_bytes()) for each in (ours, theirs)]
    for_both = [(each["source"], list(each["files"]), each["versions"]["build"]) for each in manifests]
    assert for_both[0] == for_both[1]


@pytest.mark.parametrize("name", ["bearing_test", "example"])
def test_each_system_verifies_the_folders_of_both(windows, examples, name):
    for system in ("windows", "linux"):
        windows.sojourn("verify", f"{system}\\{name}", cwd=examples)
    sojourn("verify", f"windows/{name}", cwd=examples)


def test_verify_finds_an_edit(windows, examples, tmp_path):
    copy = shutil.copytree(examples / "windows" / "bearing_test", tmp_path / "copy")
    (copy / "report.html").write_bytes((copy / "report.html").read_bytes().replace(b"Weibull", b"Gumbel"))
    assert "report.html" in windows.sojourn("verify", "copy", cwd=tmp_path, status=1)


def test_the_paths_leave_room_within_the_260_characters_that_windows_allows(examples):
    """Wine does not enforce that limit."""
    paths = [str(path.relative_to(examples / "windows")) for path in (examples / "windows").rglob("*")]
    assert len(max(paths, key=len)) <= 130, max(paths, key=len)


def test_a_rerun_does_only_what_an_edit_calls_for(windows, project):
    out = project.folder / "results"
    project.write(SMALL, LOG, formats=["html"])
    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    assert jobs_run(out) == set()
    project.write(SMALL | {"title": "Łódź – 液压泵"}, formats=["html"])
    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    assert "Łódź – 液压泵" in ResultFolder(out / "spec").text
    assert jobs_run(out) and ("renewal", "shared") not in jobs_run(out)


def test_a_killed_run_leaves_no_process_and_is_finished_by_the_next(windows, project, tmp_path):
    project.write(SMALL, LOG, formats=["html"])
    (tmp_path / "sitecustomize.py").write_text(STUCK.format(on_windows(tmp_path / "stuck")), encoding="utf-8")
    words, env = (windows.python, "-m", "sojourn", "run", "spec.yaml"), {"PYTHONPATH": on_windows(tmp_path)}
    with windows.start(*words, cwd=project.folder, env=env) as run:
        wait_for(lambda: (tmp_path / "stuck").exists() or run.poll() is not None, "the step did not begin")
        running = windows.pythons()
        run.kill()
    assert len(running) >= 2 and run.pid in [process.pid for process in running]
    wait_for(lambda: not windows.pythons(), "a worker outlived the run")
    assert not (project.folder / "results" / "spec").exists()

    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    assert ResultFolder(project.folder / "results" / "spec").deciding("renewal")["status"] == "ok"
    assert ("histories", None) not in jobs_run(project.folder / "results")


def test_a_script_needs_no_main_guard(windows, project):
    project.write(SMALL, LOG)
    script = "import sojourn\nprint('began')\nprint(sojourn.run('spec.yaml', cores=2)['data']['units'])\n"
    (project.folder / "script.py").write_text(script, encoding="utf-8")
    assert windows.run(windows.python, "script.py", cwd=project.folder).split() == ["began", "3"]
    wait_for(lambda: not windows.pythons(), "a worker outlived the script")


def test_a_report_that_is_open_is_kept_until_it_is_closed(windows, project):
    folder = project.folder / "results" / "spec"
    project.write(SMALL | {"title": "First"}, LOG, formats=["html"])
    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    project.write(SMALL | {"title": "Second"}, formats=["html"])
    with windows.holding_open(folder / "report.html"):
        said = windows.sojourn("run", "spec.yaml", cwd=project.folder, status=1)
    assert "report.html" in said and "open in another program" in said and "Traceback" not in said
    assert "First" in ResultFolder(folder).text
    windows.sojourn("run", "spec.yaml", cwd=project.folder)
    assert "Second" in ResultFolder(folder).text


def test_the_archive_keeps_its_number_of_runs_and_diff_compares_them(windows, project):
    lines = LOG.splitlines(keepends=True)
    for left_out in (2, 1, 0):
        project.write(SMALL | {"archive": {"keep": 2}}, "".join(lines[: len(lines) - left_out]))
        windows.sojourn("run", "spec.yaml", cwd=project.folder)
    kept = sorted(path.parent for path in project.folder.glob("results/*/[0-9]*/manifest.json"))
    assert len(kept) == 2
    changes = json.loads(windows.sojourn("diff", *map(on_windows, kept), "--json", cwd=project.folder))
    assert len(changes["rows"]["added"]) == 1


def test_without_pango_the_html_is_written_and_the_advice_is_for_windows(windows, project):
    project.write(SMALL, LOG, formats=["html", "pdf"])
    said = windows.sojourn("run", "spec.yaml", cwd=project.folder, status=1)
    assert "MSYS2" in said and "apt-get" not in said and "Traceback" not in said
    assert [path.name for path in (project.folder / "results" / "spec").glob("report.*")] == ["report.html"]


@pytest.fixture
def elsewhere(windows):
    """A local folder with the log in three formats, which Wine shows both as drive X and as a share."""
    devices = windows.prefix / "dosdevices"
    links = [devices / "x:", devices / "unc" / "localhost" / "share"]
    with tempfile.TemporaryDirectory() as folder:
        for link in links:
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(folder)
        Path(folder, "new orders.csv").write_bytes(LOG.encode())
        Path(folder, "new orders.xlsx").write_bytes(as_xlsx({"log": ROWS}))
        as_sqlite(Path(folder, "new orders.db"), ROWS)
        yield


@pytest.mark.parametrize(("place", "ending"), [("X:", "xlsx"), ("X:", "db"), (SHARE, "csv"), (SHARE, "db")])
def test_init_drafts_a_spec_for_data_on_another_drive_or_a_share(windows, project, elsewhere, place, ending):
    said = windows.sojourn("init", f"{place}\\new orders.{ending}", cwd=project.folder)
    assert said.endswith('Next: sojourn run "new orders.yaml"\n')
    assert place.replace("\\", "/") in (project.folder / "new orders.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "source",
    [r"X:\*.csv", rf"{SHARE}\n*.csv", {"url": rf"sqlite:///{SHARE}\new orders.db", "table": "log"}],
)
def test_a_spec_may_name_its_source_with_backslashes(windows, project, elsewhere, source):
    project.write({"dataset": {"source": source}})
    assert f"{len(ROWS) - 1} rows" in windows.sojourn("check", "spec.yaml", cwd=project.folder)
