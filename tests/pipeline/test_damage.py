"""Whatever happens to the files in `.sojourn/`, the next run publishes what an undamaged one would."""

import json
import re

import pytest

from sojourn.pipeline.planning.prepare import prepare
from support.analysis import Project
from support.cli import LOG, sojourn

SPEC = {
    "colourings": {"kind": {"column": "colour"}},
    "combine": "separate",
    "strata_per_job": 2,
    "tests": ["stationarity"],
    "models": [],
    "archive": True,
    "alerts": [{"verdict": "stationarity", "when": "becomes_rejected"}],
}


def garble(path):
    """One digit changes, which leaves JSON and CSV well formed. A file without one gains a byte."""
    content = bytearray(path.read_bytes())
    if digits := [found.start() for found in re.finditer(rb"[2-9]", content)]:
        content[digits[len(digits) // 2]] ^= 1
    path.write_bytes(content if digits else content + b"\xff")


DAMAGE = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "garbled": garble,
    "empty": lambda path: path.write_bytes(b""),
    "deleted": lambda path: path.unlink(),
}


def published(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "manifest.json"}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_each_kind_of_file_is_made_again(project, damage):
    folder = project.analyse(SPEC, LOG, formats=["html"]).folder
    expected, work = published(folder), project.folder / "results" / ".sojourn"
    [own] = work.iterdir()
    # Every file at the top, and one of each suffix in each kind of folder below.
    kinds = {
        (path.parent.name, path.name if path.parent == own else "".join(path.suffixes)): path
        for path in sorted(own.rglob("*"))
        if path.is_file()
    }
    assert {"plan.json", "table.parquet", "results.json.stamp", ".pickle", ".csv"} <= {name for _, name in kinds}
    for path in kinds.values():
        whole = path.read_bytes()
        damage(path)
        project.analyse(SPEC, formats=["html"])
        assert published(folder) == expected, path
        assert path.exists() and (path.read_bytes() == whole or len(path.read_bytes()) == len(whole) > 0), path


def test_an_edit_does_not_build_on_damaged_histories_or_on_what_a_killed_check_left(project):
    expected = project.analyse(SPEC | {"alpha": 0.1}, LOG).results
    (project.folder / "other").mkdir()
    other = Project(project.folder / "other")
    plan = prepare(other.write(SPEC, LOG), other.folder / "results")
    for path in (plan.folder / "precomputed").iterdir():
        DAMAGE["truncated"](path)
    other.analyse(SPEC)
    DAMAGE["truncated"](plan.folder / "histories.pickle")
    assert other.analyse(SPEC | {"alpha": 0.1}).results == expected


def test_the_command_recovers_when_every_file_is_garbled(project):
    project.write(SPEC | {"alerts": []}, LOG, formats=["html"])
    out = project.folder / "results"
    sojourn("run", ".", cwd=project.folder)
    expected = published(out / "spec")
    (out / ".sojourn" / "removed_spec").mkdir()
    (out / ".sojourn" / "removed_spec" / "trouble.json").write_text(json.dumps({"removed": ["unchecked words"]}))
    for path in (out / ".sojourn").rglob("*"):
        if path.is_file():
            garble(path)
    assert sojourn("run", ".", "--quiet", cwd=project.folder).stderr == ""
    assert published(out / "spec") == expected
    assert "unchecked words" not in (out / "index.html").read_text()
