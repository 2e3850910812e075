import json
import os
import shutil

import numpy as np
import polars as pl
import pytest

from sojourn import InputError
from sojourn.audit.verifying import verify
from sojourn.results.result_folder import sha256
from sojourn.steps.given import Given
from support.analysis import Project
from support.cli import LOG, sojourn

SPEC = {
    "colourings": {"kind": {"column": "colour"}},
    "tests": ["poisson"],
    "models": ["rates"],
    "alerts": {"estimate": "rate", "step": "rates", "above": 0.1},
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("verify"))
    done = project.analyse(SPEC, LOG, formats=["html"])
    (project.folder / "log.csv").unlink()
    return done.folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved elsewhere")


def edit_json(path, change):
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))


def cover_up(folder, name):
    edit_json(folder / "manifest.json", lambda m: m["files"].update({name: sha256((folder / name).read_bytes())}))


def of_another_release(folder):
    edit_json(folder / "manifest.json", lambda manifest: manifest["versions"].update(numpy="0.1"))


def faults(folder):
    return [fault.removeprefix(f"{folder}/") for fault in verify(folder).faults]


def renewal(results):
    return next(record for record in results["results"] if record["step"] == "renewal")


def test_a_moved_folder_verifies_without_its_source_and_is_not_touched(folder):
    before = {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}
    assert "moved elsewhere verifies." in sojourn("verify", folder, cwd=folder.parent).stdout
    assert {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))} == before


def test_the_manifest_and_the_report_give_the_fingerprints(original):
    manifest = json.loads((original / "manifest.json").read_bytes())
    files = {path.relative_to(original).as_posix() for path in original.rglob("*.*")} - {"manifest.json"}
    assert manifest["files"] == {name: sha256((original / name).read_bytes()) for name in files}
    assert manifest["source"]["sha256"] == sha256(LOG.encode())
    for fingerprint in (
        sha256(LOG.encode()),
        *(manifest["files"][n] for n in ("snapshot.parquet", "resolved_spec.yaml")),
    ):
        assert fingerprint in (original / "report.html").read_text()


def test_the_snapshot_has_only_the_columns_used(original):
    assert {name for name in pl.read_parquet(original / "snapshot.parquet").columns if name[0] != " "} == {
        "unit",
        "time",
        "colour",
    }


def test_changed_and_missing_files_are_named(folder):
    (folder / "tables" / "units.csv").unlink()
    with (folder / "resolved_spec.yaml").open("a") as file:
        file.write("# a comment\n")
    printed = sojourn("verify", folder, cwd=folder.parent, status=1).stdout
    assert "tables/units.csv: missing." in printed
    assert "resolved_spec.yaml: changed" in printed


@pytest.mark.parametrize("release", ["the same", "another"])
def test_an_edited_verdict_is_caught_though_its_hash_matches(folder, release):
    edit_json(folder / "results.json", lambda results: renewal(results).update(verdict="rejected", n=1))
    cover_up(folder, "results.json")
    if release == "another":
        of_another_release(folder)
    found = faults(folder)
    assert "results.json: renewal rank_correlation kind, verdict is rejected, but recomputes as not_rejected." in found
    assert any(", n is 1, but" in fault for fault in found)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("tables/results.csv", b"not_rejected", b"rejected"),
        ("tables/units.csv", b"u1,0.0", b"u1,5.0"),
        ("report.html", b"not shown to differ", b"shown to differ"),
        ("alerts.json", b'"alert": 1', b'"alert": 2'),
        ("resolved_spec.yaml", b"alpha: 0.05", b"alpha: 0.5"),
        ("snapshot.parquet", b"PAR1", b"PAR2"),
        ("results.json", b'"results"', b'"results": 3, "other"'),
    ],
)
def test_any_file_edited_with_its_hash_is_caught(folder, name, old, new):
    content = (folder / name).read_bytes()
    assert old in content
    (folder / name).write_bytes(content.replace(old, new))
    cover_up(folder, name)
    assert faults(folder)


def test_a_removed_record_is_caught(folder):
    edit_json(folder / "results.json", lambda results: results["results"].remove(renewal(results)))
    cover_up(folder, "results.json")
    assert "results.json: renewal rank_correlation kind is missing." in faults(folder)


def test_another_release_may_draw_other_random_numbers(project, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Given, "rng", lambda given, *purpose: np.random.default_rng(len(purpose[0])))
        folder = project.analyse(SPEC, LOG).folder
    assert any("poisson weibull_score" in fault for fault in faults(folder))
    of_another_release(folder)
    assert faults(folder) == []


def test_nothing_outside_the_folder_is_read(folder, tmp_path):
    """Each of these leads to a pipe, so reading one would never end."""
    os.mkfifo(tmp_path / "outside")
    (folder / "link").symlink_to(tmp_path / "outside")
    (folder / "linked").symlink_to(tmp_path)
    os.mkfifo(folder / "pipe")
    names = ("../outside", str(tmp_path / "outside"), "link", "linked/outside", "pipe")
    edit_json(folder / "manifest.json", lambda manifest: manifest["files"].update(dict.fromkeys(names, "0")))
    assert len(faults(folder)) == len(names)


def test_a_newer_format_is_refused_and_no_manifest_is_a_difference(folder):
    edit_json(folder / "manifest.json", lambda manifest: manifest.update(format=2))
    with pytest.raises(InputError, match=r"it has format 2, and this release reads up to 1\. Upgrade Sojourn"):
        verify(folder)
    (folder / "manifest.json").unlink()
    assert faults(folder) == ["manifest.json: missing."]
