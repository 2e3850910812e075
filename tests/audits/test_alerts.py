import json
from datetime import datetime

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.audit.verifying import verify
from support.analysis import log_of
from support.cli import sojourn
from support.tampering import cover_up, edit_json

DATED = "unit,time\na,2020-01-01\na,2020-01-20\nb,2020-01-03\nb,2020-01-31\nb,2099-01-01\n"


def fleet(**truth):
    return log_of(*simulate(Scenario(**truth), 4, 60, np.random.default_rng(0)))


def alerts(project, spec, log=None):
    done = project.analyse({"tests": [], "models": [], "alpha": 0.001} | spec, log)
    document = json.loads((done.folder / "alerts.json").read_bytes())
    return [[entry["message"] for entry in document[kind]] for kind in ("fired", "unchecked")]


def test_a_verdict_that_is_rejected_fires_each_time_and_one_that_becomes_so_once(project):
    watched = [{"verdict": "stationarity"}, {"verdict": "stationarity", "when": "becomes_rejected"}]
    spec = {"tests": "stationarity", "alerts": watched, "colourings": {"kind": {"column": "colour"}}}
    assert alerts(project, spec, fleet()) == [[], []]
    assert alerts(project, spec, fleet(trend=2))[0] == [
        "Stationarity is rejected.",
        "Stationarity has become rejected.",
    ]
    assert alerts(project, spec, fleet(trend=3))[0] == ["Stationarity is rejected."]


def test_a_finding_that_holds_fires_each_time_and_one_that_is_new_once(project):
    spec = {
        "tests": "stationarity",
        "alerts": [{"finding": "worsening"}, {"finding": "worsening", "when": "becomes_yes"}],
    }
    assert alerts(project, spec, fleet()) == [[], []]
    fired, unchecked = alerts(project, spec, fleet(trend=2))
    assert [message.partition(".")[0] for message in fired] == [
        "The finding worsening holds",
        "The finding worsening is new",
    ]
    assert ("getting worse" in fired[0], unchecked) == (True, [])
    assert len(alerts(project, spec, fleet(trend=3))[0]) == 1


def test_a_finding_is_not_called_new_when_the_last_report_had_no_findings(project):
    spec = {"tests": "stationarity", "alerts": {"finding": "worsening", "when": "becomes_yes"}}
    assert len(alerts(project, spec, fleet(trend=2))[0]) == 1
    folder = project.folder / "results" / "spec"
    edit_json(folder / "results.json", lambda results: results.pop("findings"))
    cover_up(folder, "results.json")
    fired, [unchecked] = alerts(project, spec, fleet(trend=3))
    assert (fired, "the last report has no findings" in unchecked) == ([], True)


def test_a_finding_is_watched_by_stratum_and_subject_and_is_unchecked_where_it_has_no_answer(project):
    rows = [f"{unit},{day},big" for unit, gap in (("a", 50), ("b", 45), ("c", 5)) for day in range(gap, 1000, gap)]
    log = "unit,time,site\n" + "\n".join([*rows, "d,10,small", "d,30,small"])
    watched = [
        {"finding": "leader", "stratum": "big", "subject": "C"},
        {"finding": "leader", "subject": "a"},
        {"finding": "worsening", "stratum": "small"},
    ]
    [fired], unchecked = alerts(project, {"tests": "stationarity", "by": "site", "alerts": watched}, log)
    assert fired.startswith("The finding leader (big, c) holds.")
    assert unchecked[0] == "This run has no finding leader (a) for it to look at."
    assert unchecked[1].startswith("The finding worsening (small) cannot be judged.")


@pytest.mark.parametrize(
    ("limits", "fired"),
    [
        ({"above": 0.5}, []),
        ({"above": 0.3}, ["The rate of rates (exact) is 0.4, above 0.3."]),
        ({"above": 0.3, "bound": "lower"}, []),
        ({"above": 0.5, "bound": "upper"}, ["The upper limit of the rate of rates (exact) is 0.8767, above 0.5."]),
        ({"below": 0.5}, ["The rate of rates (exact) is 0.4, below 0.5."]),
    ],
)
def test_an_estimate_or_its_limit_passes_a_threshold(project, limits, fired):
    spec = {"models": "rates", "alerts": {"estimate": "rate", "step": "rates"} | limits}
    assert alerts(project, spec, "unit,time\na,1\na,2\na,5\na,10\n") == [fired, []]


def test_an_alert_with_nothing_to_look_at_says_so(project):
    spec = {"models": "rates", "alerts": {"estimate": "rate", "step": "rates", "unit": "z", "above": 0}}
    assert alerts(project, spec, DATED) == [[], ["This run has no estimate rate of rates for it to look at."]]


def test_a_dead_feed_fires_as_time_passes_though_nothing_else_changes(project, monkeypatch):
    spec = {"alerts": {"no_event_for": "2 weeks"}}
    for now, fires in (("2020-02-14T23:00Z", False), ("2020-02-15T02:00Z", True)):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(datetime.fromisoformat(now).timestamp())))
        assert [message[:36] for message in alerts(project, spec, DATED)[0]] == [
            "The newest event is dated 2020-01-31"
        ] * fires
    assert alerts(project, spec | {"window": {"as_of": "2020-02-01"}})[0] == []


def test_a_fired_alert_leads_the_report(project):
    spec = {"tests": [], "models": [], "alerts": {"no_event_for": "1 day", "name": "<Feed>"}}
    text = project.analyse(spec, DATED, formats=["html"]).text
    assert text.index("Alert: <Feed>. The newest event") < text.index("Rows read")


@pytest.mark.parametrize(
    ("alert", "message"),
    [
        ({"verdict": "stationarty"}, 'no test is called "stationarty". Did you mean "stationarity"?'),
        ({"verdict": "poisson"}, 'alerts[1].verdict: this analysis does not run "poisson".'),
        ({"verdict": "poisson", "above": 1}, 'alerts[1].above: this key does not go with "verdict".'),
        ({"estimate": "rate"}, 'needs "step", and "above" or "below"'),
        ({"no_event_for": 14}, "give a unit of the calendar"),
        ({"no_event_for": "14 days"}, "it needs a log with dates."),
        ({"verdict": "poisson", "when": "becomes_yes"}, 'Did you mean "becomes_rejected"?'),
        ({"finding": "worsning"}, 'alerts[1].finding: "worsning" is not allowed. Did you mean "worsening"?'),
        ({"finding": "worsening", "when": "becomes_rejected"}, 'Did you mean "becomes_yes"?'),
        ({"name": "x"}, "give one of"),
    ],
)
def test_an_alert_that_could_never_fire_is_refused(project, alert, message):
    assert message in project.refusal({"tests": [], "alerts": [alert]}, "unit,time\na,1\n")


@pytest.mark.parametrize(
    ("key", "misspelt", "reason"),
    [
        ("estimate", "rates", 'step rates gives no estimate called "rates". Did you mean "rate"?'),
        ("colouring", "knd", 'colouring is called "knd". Did you mean "kind"?'),
    ],
)
def test_check_refuses_a_name_that_no_run_could_have_and_a_run_goes_on(project, key, misspelt, reason):
    alert = {"estimate": "rate", "step": "rates", "above": 0} | {key: misspelt}
    spec = {"models": "rates", "colourings": {"kind": {"column": "colour"}}, "alerts": [alert]}
    fired, [unchecked] = alerts(project, spec, fleet())
    assert (fired, unchecked.endswith(reason)) == ([], True)
    said = sojourn("check", "spec.yaml", cwd=project.folder, status=2).stderr
    line = (project.folder / "spec.yaml").read_text().partition(f"{key}: {misspelt}")[0].count("\n") + 1
    assert f"spec.yaml:{line}: alerts[1].{key}: " in said
    assert reason in said
    assert verify(project.folder / "results" / "spec").faults == []
