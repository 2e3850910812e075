"""The findings of whole runs: in results.json, on the pages and in the terminal."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.findings import page_one
from sojourn.report.render.index_page import index_page
from sojourn.spec.analysis import json_schema
from sojourn.spec.finding_kinds import FINDING_KINDS
from sojourn.steps.catalogue import catalogue
from support.analysis import Project, log_of, words_of

ROOT = Path(__file__).parents[2]
SPEC = {"dataset": {"observation": {"end": {"column": "end"}}}, "tests": ["poisson"], "models": ["mcf", "weibull"]}


def fleet(seed, units=5, events=60, **truth):
    return log_of(*simulate(Scenario(**truth), units, events, np.random.default_rng(seed)))


def of_kind(done, kind):
    return [finding for finding in done.results["findings"] if finding["kind"] == kind]


def listed(markup):
    """The words of each item of the first list of key findings, without its link."""
    items = re.findall("<li.*?</li>", re.search('<ol class="headlines">.*?</ol>', markup, re.S)[0], re.S)
    return [words_of(re.sub(r'<a class="onward.*?</a>', "", item)) for item in items]


@pytest.mark.parametrize(
    ("truth", "kinds"),
    [({}, set()), ({"trend": 2}, {"worsening"}), ({"trend": 0.5}, {"improving"}), ({"first_unit_rate": 3}, {"leader"})],
)
def test_what_was_planted_is_found_though_no_report_is_asked_for(project, truth, kinds):
    done = project.analyse(SPEC | {"alpha": 0.001}, fleet(0, **truth))
    for kind in ("worsening", "improving", "leader"):
        [found] = of_kind(done, kind)
        assert found["answer"] == ("yes" if kind in kinds else "not_shown")
        if kind in kinds:
            assert found["upper"] < 1 if kind == "improving" else found["lower"] > 1
            assert found["subject"] == ("u0" if kind == "leader" else None)


def test_a_unit_that_was_only_watched_for_longer_is_no_leader(project):
    rng, rows = np.random.default_rng(0), []
    for unit, end in (("a", 4000), ("b", 1000), ("c", 1000), ("d", 1000)):
        rows += [f"{unit},{time},{end}\n" for time in rng.uniform(0, end, end // 20)]
    done = project.analyse(SPEC, "unit,time,end\n" + "".join(rows))
    assert done.estimate("overview", "overview", "event_share", unit="a")["value"] > 0.5
    assert of_kind(done, "leader")[0]["answer"] == "not_shown"


def test_page_one_shows_just_the_findings_marked_for_it_and_names_stay_text(project):
    log = fleet(0, first_unit_rate=3).replace("u0,", "<b>u&amp;0</b>,")
    done = project.analyse(SPEC | {"models": ["frailty"]}, log, formats=["html"])
    marked = [finding for finding in done.results["findings"] if finding["on_page_one"]]
    assert listed(done.html) == [finding["text"] for finding in marked]
    assert [finding["rank"] for finding in marked] == list(range(1, len(marked) + 1))
    assert {"leader", "model_summary"} <= {each["kind"] for each in marked if "<b>u&amp;0</b>" in each["text"]}
    assert "<b>" not in done.html


def test_a_stratum_gets_the_answers_that_it_would_get_alone(project, tmp_path_factory):
    """At so high a level, several slight trends stand alone but not under Holm's adjustment."""
    header, spec = "site,unit,time,colour,end\n", SPEC | {"tests": ["stationarity"], "alpha": 0.3, "by": "site"}
    rows = {f"s{k}": fleet(k, units=3, events=30, trend=1 + k / 40).splitlines()[1:] for k in range(10)}
    logs = {site: "".join(f"{site},{row}\n" for row in rows[site]) for site in rows}
    together = project.analyse(spec, header + "".join(logs.values()), formats=["html"])
    findings = together.results["findings"]
    doubtful = [r for r in together.records("stationarity", verdict="rejected", deciding=True) if r["p_holm"] > 0.3]
    assert doubtful
    for site, log in logs.items():
        alone = Project(tmp_path_factory.mktemp(site)).analyse(spec, header + log).results["findings"]
        own = [finding for finding in findings if finding["stratum"] == site]
        assert own == [finding | {"on_page_one": False} for finding in alone]
    assert listed(together.html) == [finding["text"] for finding in findings if finding["on_page_one"]]
    assert all(finding["kind"].startswith("strata_") for finding in findings if finding["on_page_one"])
    assert "shows this in the stratum alone, but among so many that may be chance" in together.text


def test_what_cannot_be_judged_names_the_key_that_settles_it(project):
    log = fleet(0, first_unit_rate=3, trend=2)
    untested = project.analyse(SPEC | {"tests": [], "models": []}, log)
    assert [of_kind(untested, kind)[0]["settled_by"] for kind in ("not_poisson", "wear")] == [["tests"], ["models"]]
    stopped = project.analyse(SPEC | {"on_rejection": "stop"}, log)
    assert of_kind(stopped, "not_poisson")[0]["settled_by"] == ["on_rejection"]


def test_every_key_that_a_finding_can_name_is_a_key_of_the_spec():
    schema = json.dumps(json_schema(catalogue()))
    source = "".join(path.read_text(encoding="utf-8") for path in Path(page_one.__file__).parent.glob("*.py"))
    keys = set(re.findall(r'"((?:dataset|models)(?:\.\w+)+)"', source))
    assert keys
    assert all(f'"{part}":' in schema for key in keys for part in key.split("."))


def test_a_fault_in_one_topic_costs_only_its_findings_and_page_one_says_so(project, monkeypatch):
    def broken(results):
        raise ZeroDivisionError

    monkeypatch.setattr(page_one, "TOPICS", (broken, *page_one.TOPICS))
    done = project.analyse(SPEC, fleet(0), formats=["html"], failing=True)
    assert done.problems == ["The findings on broken could not be worked out. The fault was ZeroDivisionError()."]
    assert listed(done.html)[0] == done.problems[0]
    assert of_kind(done, "worsening")


def test_the_index_lists_the_key_findings_beside_a_folder_that_has_none(project):
    done = project.analyse(SPEC, fleet(0, trend=2))
    shutil.copytree(ROOT / "tests/compatibility/release_0_1_0/results/events", done.folder.parent / "older")
    index = words_of(index_page(done.folder.parent, {}))
    assert of_kind(done, "worsening")[0]["claim"] in index
    assert "older/results.json" in index


def test_the_manual_describes_every_kind():
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert [kind for kind in FINDING_KINDS if f"`{kind}`" not in page] == []
