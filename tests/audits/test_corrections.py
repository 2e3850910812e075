"""The table of corrections, and what a made-up one does to `verify`, `diff` and alerts."""

import json
import shutil
from pathlib import Path

import pytest

from sojourn import __version__
from sojourn.audit.verifying import verify
from sojourn.results.corrections import BEFORE_FIRST_RELEASE, RELEASES, Correction, Release, release_of
from sojourn.steps.catalogue import catalogue
from support.analysis import Project
from support.cli import LOG
from support.markdown import DOCS
from support.tampering import claim, cover_up, edit_json, faults, replace_in

FIRST = Path(__file__).parents[1] / "compatibility" / "release_0_1_0" / "results" / "discrete"
SPEC = {
    "tests": ["renewal"],
    "models": ["rates"],
    "archive": True,
    "alerts": [{"estimate": "rate", "step": "rates", "above": 0}, {"verdict": "homogeneity"}],
}


def record(results, step):
    return next(each for each in results["results"] if each["step"] == step and (each["deciding"] or each["because"]))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A project whose last run is as release 0.0.9 might have left it, with another verdict and another rate."""
    project = Project(tmp_path_factory.mktemp("corrections"))
    folder = project.analyse(SPEC, LOG).folder

    def miscompute(results):
        record(results, "renewal")["verdict"] = "rejected"
        record(results, "rates")["estimates"][0].update(value=7.0, lower=6.0, upper=8.0)

    edit_json(folder / "results.json", miscompute)
    cover_up(folder, "results.json")
    claim(folder, sojourn="0.0.9", build="another")
    shutil.rmtree(project.folder / "results" / ".sojourn")
    return project.folder


@pytest.fixture
def older(stored, project, monkeypatch):
    """That run, and a way to say what the present release has corrected since."""
    shutil.copytree(stored, project.folder, dirs_exist_ok=True)

    def corrected(*corrections):
        table = {"0.0.9": Release(), __version__: Release(corrections)}
        monkeypatch.setattr("sojourn.results.corrections.RELEASES", table)
        return project.folder / "results" / "spec"

    return corrected


def test_the_table_ends_with_this_release_and_the_manual_gives_it():
    assert list(RELEASES)[-1] == __version__
    rows = []
    for number, release in RELEASES.items():
        for correction in release.corrections:
            assert set(correction.steps) <= set(catalogue())
            rows.append(f"| {number} | {', '.join(f'`{step}`' for step in correction.steps)} | {correction.why} |")
    page = (DOCS / "audits.md").read_text(encoding="utf-8")
    assert page.partition("| release | steps | why |\n|---|---|---|\n")[2].partition("\n\n")[0].splitlines() == rows


def test_the_first_release_is_told_from_the_builds_before_it_whatever_its_libraries():
    versions = json.loads((FIRST / "manifest.json").read_bytes())["versions"]
    assert release_of(versions) == "0.1.0"
    # The build that release 0.1.0 records where it finds this numpy.
    assert release_of(versions | {"numpy": "2.3.0", "build": "75795bc00d7f5ea4"}) == "0.1.0"
    assert release_of(versions | {"build": "4fcc9517f9ab1fcd"}) == BEFORE_FIRST_RELEASE


def test_a_corrected_step_is_skipped_and_named_with_all_that_rests_on_it(older):
    audit = verify(older(Correction(("renewal",), "Ties were miscounted.")))
    assert audit.faults == []
    assert audit.unchecked == [
        f"renewal, rates: changed in {__version__}. Ties were miscounted.",
        "What may rest on those steps: findings, warnings, alert 1.",
    ]
    assert audit.notes[0].startswith("It was made by Sojourn 0.0.9")


def test_a_correction_excuses_nothing_above_it_and_no_hash(older):
    folder = older(Correction(("rates",), "Exposure was miscounted."))
    assert faults(folder) == [
        "results.json: renewal rank_correlation, verdict is rejected, but recomputes as not_rejected."
    ]
    edit_json(folder / "results.json", lambda results: record(results, "rates").update(n=1))
    assert "results.json: changed: its hash is not the manifest's." in faults(folder)


def test_a_correction_excuses_only_the_logs_that_it_touches(older):
    assert len(faults(older(Correction(("renewal",), "Only large logs.", lambda run: run["data"]["units"] > 100)))) == 4


def test_the_table_of_a_corrected_step_is_skipped_and_no_other(older):
    folder = older(Correction(("renewal", "overview"), "Both were wrong."))
    replace_in(folder, "tables/overview_units.csv", b"u1", b"u7")
    assert "tables/overview_units.csv" in verify(folder).unchecked[1]
    assert faults(folder) == []
    replace_in(folder, "tables/units.csv", b"u1", b"u7")
    assert faults(folder)[0].startswith("tables/units.csv")


def test_what_follows_from_a_correction_is_not_news(older, project):
    folder = older(Correction(("renewal",), "Ties were miscounted."))
    said = project.analyse(SPEC, formats=["html"]).text.partition("Since the last report Compared")[2]
    changes = json.loads((folder / "changes.json").read_bytes())
    assert changes["corrections"] == [
        {"release": __version__, "steps": ["renewal", "rates"], "why": "Ties were miscounted."}
    ]
    assert [(each["step"], each["corrected"]) for each in changes["verdicts"] + changes["estimates"]] == [
        ("renewal", True),
        ("rates", True),
    ]
    assert f"Sojourn {__version__} corrected renewal and rates. Ties were miscounted. 2 changes may follow" in said
    assert "No verdict changed. No row changed. No estimate moved." in said
