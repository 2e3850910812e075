"""What an earlier release stored goes on opening. The folders here are never made again."""

import json
import shutil
from pathlib import Path

import pypdf
import pytest

from sojourn.audit.verifying import verify
from sojourn.spec.alerts_and_archive import RECORD_LABELS
from support.analysis import ResultFolder
from support.cli import sojourn
from support.tampering import claim, cover_up, edit_json, faults, remove, replace_in

HERE = Path(__file__).parent
KINDS = ("events", "lifetimes", "discrete")


def copy_of(name, tmp_path):
    return shutil.copytree(HERE / name, tmp_path / Path(name).name)


@pytest.fixture
def format1(tmp_path):
    """From a build before release 0.1.0, with an archive and an alert."""
    return copy_of("format1", tmp_path)


@pytest.fixture
def lifetimes(tmp_path):
    return copy_of("release_0_1_0/results/lifetimes", tmp_path)


@pytest.fixture
def discrete(tmp_path):
    """The quickest to recompute."""
    return copy_of("release_0_1_0/results/discrete", tmp_path)


def assert_same(now, stored):
    """Every key and string is the same, and every number to 1e-6. An estimate has gained a `term`, which is null."""
    if isinstance(stored, dict):
        now = {key: value for key, value in now.items() if (key, value) != ("term", None)}
        assert list(now) == list(stored)
        now, stored = list(now.values()), list(stored.values())
    if isinstance(stored, list):
        for ours, theirs in zip(now, stored, strict=True):
            assert_same(ours, theirs)
    else:
        assert now == (pytest.approx(stored, rel=1e-6, abs=1e-12) if isinstance(stored, float) else stored)


def assert_kept(after, before, corrected):
    """Each stored record is still there, and is as it was unless its step was corrected."""
    now = {tuple(record[key] for key in RECORD_LABELS): record for record in after["results"]}
    for record in before["results"]:
        found = now[tuple(record[key] for key in RECORD_LABELS)]
        assert list(found) == list(record)
        if record["step"] not in corrected:
            assert_same(found, record)
    assert_same({key: after["data"][key] for key in before["data"]}, before["data"])


@pytest.mark.parametrize("kind", KINDS)
def test_all_but_the_reports_and_corrections_of_the_first_release_are_recomputed(kind):
    folder = HERE / "release_0_1_0" / "results" / kind
    audit = verify(folder)
    assert audit.faults == []
    corrected = [line for line in audit.unchecked if "changed in 0.2.0" in line or line.startswith("What may rest")]
    assert corrected
    assert not any(step in line.partition(":")[0] for line in corrected for step in ("homogeneity", "independence"))
    rest = [line.partition(":")[0] for line in audit.unchecked if line not in corrected]
    assert rest == sorted(path.name for path in folder.glob("report.*"))
    assert audit.notes[0].startswith("It was made by Sojourn 0.1.0")


def test_a_folder_and_archive_from_before_the_first_release_verify_in_part(format1):
    for folder in (format1 / "results" / "pumps", *(format1 / "results" / "pumps.archive").iterdir()):
        audit = verify(folder)
        assert audit.faults == []
        assert audit.unchecked[0].startswith("overview: changed in 0.1.0.")
    replace_in(folder, "tables/results.csv", b"not_rejected", b"rejected")
    assert "verdict is rejected, but recomputes as not_rejected" in faults(folder)[0]


@pytest.mark.parametrize("name", ["report.html", "tables/overview_colours.csv"])
def test_a_file_of_the_first_release_cannot_be_deleted_with_its_line(discrete, name):
    remove(discrete, name)
    assert faults(discrete) == [f"{name}: missing."]


def test_nor_can_a_record_or_the_specs_wish_for_a_report(lifetimes):
    replace_in(lifetimes, "resolved_spec.yaml", b"title: Bearing", b"title:  Bearing")
    assert faults(lifetimes) == ["report.html: it does not bear the fingerprint of resolved_spec.yaml."]
    edit_json(lifetimes / "results.json", lambda results: results["results"].pop())
    cover_up(lifetimes, "results.json")
    assert faults(lifetimes)[0].startswith("results.json: replacement")


def test_where_only_the_limits_were_corrected_the_values_are_still_recomputed(lifetimes):
    def double_a_shape(results):
        fit = next(record for record in results["results"] if record["method"] == "per_colour")
        fit["estimates"][0]["value"] *= 2

    assert any("(only lower, upper, " in line for line in verify(lifetimes).unchecked)
    edit_json(lifetimes / "results.json", double_a_shape)
    cover_up(lifetimes, "results.json")
    assert faults(lifetimes)[0].startswith("results.json: weibull per_colour mode shape, value is")


def test_the_first_releases_report_names_its_release(discrete):
    claim(discrete, sojourn="0.1.1")
    assert "report.html: it was not made by the release that the manifest gives." in faults(discrete)


@pytest.mark.parametrize(
    ("sections", "fault"),
    [(b"", "it does not bear the fingerprint of results.json"), (b", sections: data", "it bears the title of another")],
)
def test_another_analysis_pdf_is_caught_in_a_folder_of_the_first_release(discrete, sections, fault):
    """Without Provenance that release's PDFs have no fingerprint."""
    writer = pypdf.PdfWriter(clone_from=HERE / "release_0_1_0" / "results" / "events" / "report.pdf")
    del writer.pages[1:]
    writer.write(discrete / "report.pdf")
    cover_up(discrete, "report.pdf")
    remove(discrete, "report.html")
    replace_in(discrete, "resolved_spec.yaml", b"{formats: html}", b"{formats: pdf%b}" % sections)
    [found] = faults(discrete)
    assert found.startswith(f"report.pdf: {fault}")


@pytest.mark.parametrize("kind", KINDS)
def test_a_spec_of_the_first_release_runs_on_into_its_folder_with_every_uncorrected_record_as_it_was(
    kind, tmp_path, request
):
    if kind == "events":
        request.getfixturevalue("pango")
    project, stored = copy_of("release_0_1_0", tmp_path), HERE / "release_0_1_0" / "results" / kind
    sojourn("run", f"{kind}.yaml", "--cores", "1", cwd=project)
    before, after = ResultFolder(stored), ResultFolder(project / "results" / kind)
    assert {path.name for path in after.folder.rglob("*")} >= {path.name for path in stored.rglob("*")}

    changes = json.loads(sojourn("diff", stored, after.folder, "--json", cwd=project).stdout)
    assert [changes[key] for key in ("spec", "findings", "verdicts")] == [[]] * 3
    assert changes["corrections"]
    assert_kept(after.results, before.results, {step for each in changes["corrections"] for step in each["steps"]})
    assert not any(entry["outside_old_interval"] for entry in changes["estimates"])
    audit = verify(after.folder)
    assert (audit.faults, audit.unchecked) == ([], [])


def test_stored_runs_can_be_compared(format1):
    runs = sorted((format1 / "results" / "pumps.archive").iterdir())
    found = json.loads(sojourn("diff", *runs, "--json", cwd=format1).stdout)
    was = json.loads((format1 / "results" / "pumps" / "changes.json").read_bytes())
    assert found["rows"]["counts"] == was["rows"]["counts"]
    assert found.keys() >= was.keys()


def test_a_stored_spec_runs_on_into_its_own_folder_and_keeps_every_record(format1):
    before = ResultFolder(format1 / "results" / "pumps").results
    sojourn("run", "pumps.yaml", cwd=format1, status=3)
    after = ResultFolder(format1 / "results" / "pumps")
    assert after.results.keys() >= before.keys()
    changes = json.loads((after.folder / "changes.json").read_bytes())
    assert_kept(after.results, before, {step for each in changes["corrections"] for step in each["steps"]})
    assert "Sojourn 0.1.0 corrected overview." in after.text
    assert "No verdict changed. No row changed." in after.text
    assert "finding changed" not in after.text

    with (format1 / "pumps.csv").open("a") as log:
        log.write("P1,2022-12-30,seal\n")
    sojourn("run", "pumps.yaml", cwd=format1, status=3)
    assert "Rows: 1 added" in after.text
    assert len(list((format1 / "results" / "pumps.archive").iterdir())) == 4
