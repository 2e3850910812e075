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
from support.analysis import Project, ResultFolder
from support.cli import LOG, sojourn
from support.tampering import claim, cover_up, edit_json, faults, remove, replace_in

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


def renewal(results):
    return next(record for record in results["results"] if record["step"] == "renewal")


def test_a_moved_folder_verifies_without_its_source_and_is_not_touched(folder):
    before = {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}
    assert sojourn("verify", folder, "--strict", cwd=folder.parent).stdout.startswith(f"{folder} verifies.\n")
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
    assert printed.startswith(f"{folder} does not verify")
    assert "tables/units.csv: missing." in printed
    assert "resolved_spec.yaml: changed" in printed


@pytest.mark.parametrize("numpy", ["the same", "another"])
def test_an_edited_verdict_is_caught_though_its_hash_matches(folder, numpy):
    edit_json(folder / "results.json", lambda results: renewal(results).update(verdict="rejected", n=1))
    cover_up(folder, "results.json")
    if numpy == "another":
        claim(folder, numpy="0.1")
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
    replace_in(folder, name, old, new)
    assert faults(folder)


def test_a_removed_record_is_caught(folder):
    edit_json(folder / "results.json", lambda results: results["results"].remove(renewal(results)))
    cover_up(folder, "results.json")
    assert "results.json: renewal rank_correlation kind is missing." in faults(folder)


@pytest.mark.parametrize("versions", [{}, {"build": "another"}])
@pytest.mark.parametrize(
    "change",
    [
        lambda results: results.pop("findings"),
        lambda results: results["findings"].pop(),
        lambda results: results["findings"][0].update(answer="cannot_judge"),
    ],
)
def test_edited_or_removed_findings_are_caught(folder, change, versions):
    edit_json(folder / "results.json", change)
    cover_up(folder, "results.json")
    claim(folder, **versions)
    assert faults(folder)[0].startswith("results.json: findings")


def test_another_numpy_may_draw_other_random_numbers(project, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Given, "rng", lambda given, *purpose: np.random.default_rng(len(purpose[0])))
        folder = project.analyse(SPEC, LOG).folder
    assert any("poisson weibull_score" in fault for fault in faults(folder))
    claim(folder, build="another", jinja2="0.1")
    assert any("poisson weibull_score" in fault for fault in faults(folder))
    claim(folder, numpy="0.1")
    audit = verify(folder)
    assert audit.faults == []
    assert "from resampling: the same draws cannot be made here" in audit.unchecked[0]


@pytest.mark.parametrize(
    ("versions", "error", "agrees"),
    [
        ({"build": "another"}, 1e-5, True),
        ({"build": "another"}, 1e-3, False),
        ({"jinja2": "0.1"}, 1e-5, False),
        ({"scipy": "0.1"}, 1e-5, True),
        ({"system": "Windows AMD64"}, 1e-5, True),
        ({"scipy": "0.1"}, 1e-3, False),
    ],
)
def test_only_other_code_or_numerics_widen_the_tolerance(project, versions, error, agrees):
    folder = project.analyse({"tests": [], "models": ["rates"]}, LOG).folder
    rate = ResultFolder(folder).estimate("rates", "exact", "rate")["value"]
    replace_in(folder, "results.json", repr(rate).encode(), repr(rate * (1 + error)).encode())
    claim(folder, **versions)
    audit = verify(folder)
    assert (not audit.faults, audit.unchecked) == (agrees, [])


def test_other_wording_is_a_fault_unless_other_code_wrote_it(project):
    folder = project.analyse({"tests": [], "models": ["rates"]}, LOG).folder
    replace_in(folder, "results.json", b"the spec asks for it", b"it was asked for")
    assert "rates exact, because is" in faults(folder)[0]
    claim(folder, build="another")
    audit = verify(folder)
    assert audit.faults == []
    assert "rates exact, because is" in audit.unchecked[0]


@pytest.mark.parametrize("name", ["report.html", "alerts.json", "tables/units.csv", "tables/estimates.csv"])
@pytest.mark.parametrize("versions", [{}, {"build": "another"}])
def test_a_file_deleted_along_with_its_line_in_the_manifest_is_missing(folder, name, versions):
    remove(folder, name)
    claim(folder, **versions)
    assert faults(folder) == [f"{name}: missing."]


def test_the_manifest_lists_what_the_spec_asks_for_and_no_more(folder):
    (folder / "report.pdf").write_bytes(b"%PDF")
    cover_up(folder, "report.pdf")
    edit_json(folder / "manifest.json", lambda manifest: manifest["files"].pop("alerts.json"))
    assert faults(folder) == [
        "alerts.json: the manifest does not list it.",
        "report.pdf: this spec makes no such file.",
    ]


def test_the_changes_must_be_there_and_tell_of_these_results(project):
    spec = {"tests": [], "models": ["rates"], "archive": True}
    project.analyse(spec, LOG)
    folder = project.analyse(spec, LOG.rsplit("\n", 2)[0]).folder
    audit = verify(folder)
    assert (audit.faults, audit.unchecked) == ([], [])
    edit_json(folder / "changes.json", lambda changes: changes["estimates"][0]["new"].update(value=9))
    cover_up(folder, "changes.json")
    assert faults(folder) == ["changes.json: what it says of this run is not what results.json says."]
    remove(folder, "changes.json")
    assert faults(folder) == ["changes.json: missing."]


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
