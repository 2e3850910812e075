"""The replacement model as a user meets it: its options, its choice of policy, and what the report says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from data.lifetimes import competing, lifetimes, shock_absorbers, table_of
from simulation.fleets import Scenario, simulate
from sojourn.stats.histories import Histories
from sojourn.stats.lifetimes import Lifetimes
from support.analysis import log_of

ANALYSES = Path(__file__).parents[2] / "analyses"
AGE, OVERHAUL = "age_replacement", "minimal_repair"
PREVENTIVE = {"classes": {"a": {"cause": "a"}, "b": {"cause": "b"}}, "preventive": "b"}
LOG = {"dataset": {"observation": {"end": {"column": "end"}}}, "alpha": 0.01}
CHAIN = ["stationarity", "renewal"]


def costs(planned=1, failure=5):
    return {"replacement": {"planned_cost": planned, "failure_cost": failure}}


def wearing(n=200, shape=2.5, seed=1, **rest):
    return competing(np.random.default_rng(seed), n, [shape], [1000], **rest)


def fleet(units=4, events=50, **truth):
    return log_of(*simulate(Scenario(**truth), units, events, np.random.default_rng(0)))


def answer(done):
    """The one record that answers, and the values of its unlabelled estimates."""
    [record] = [each for each in done.records("replacement", status="ok") if each["method"] != "block_replacement"]
    whole = [e for e in record["estimates"] if not (e["colour"] or e["group"] or e["unit"])]
    assert len({e["name"] for e in whole}) == len(whole)
    return record, {e["name"]: e["value"] for e in whole}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"planned_cost": 1}, 'the key "failure_cost" is missing'),
        ({"failure_cost": 1}, 'the key "planned_cost" is missing'),
        ({"planned_cost": 0, "failure_cost": 1}, "planned_cost: it must be greater than 0"),
        ({"planned_cost": 1, "failure_cost": "$5"}, "failure_cost: expected a number"),
        ({"planned_cost": 1, "failure_cost": "inf"}, "failure_cost: expected a finite number"),
        ({"planned_cost": 1, "failure_costs": 2}, 'Did you mean "failure_cost"'),
        ({"planned_cost": 1e-6, "failure_cost": 1e6}, "over a billion times"),
    ],
)
def test_wrong_costs_are_refused(project, options, message):
    assert message in project.refusal(lifetimes(models=[{"replacement": options}]), table_of(wearing(10)))


@pytest.mark.parametrize("models", ["auto", "replacement"])
def test_without_costs_it_says_what_to_add(project, models):
    [record] = project.analyse(lifetimes(models=models), table_of(wearing(10))).records("replacement")
    assert (record["status"], record["estimates"]) == ("skipped", [])
    assert "{replacement: {planned_cost: ..., failure_cost: ...}}" in record["reason"]


def test_shock_absorbers_match_the_peer(project, reference):
    """relife 3.0.0, at the Weibull that R's survival fits."""
    done = project.analyse(shock_absorbers(reference, models=[costs(1, 20)]), formats=["html"])
    _, found = answer(done)
    assert (found["best_age"], found["cost_rate"]) == pytest.approx((8564.706, 0.0001713019), rel=2e-5)
    assert found["saving"] == pytest.approx(1 - found["cost_rate"] / found["run_to_failure_cost_rate"])
    assert re.search(r"Replace at an age of about (8,600|9,000) km", done.text)
    assert "If a failure costs 20 times as much as planned work" in done.text


def test_the_example_adds_it_to_auto_and_advises_each_group(project):
    spec = yaml.safe_load((ANALYSES / "bearing_test.yaml").read_text())
    spec["dataset"]["source"] = ANALYSES / "data" / "bearing_test.csv"
    spec.pop("report", None)
    done = project.analyse(spec)
    assert done.record("weibull", "per_colour")["status"] == "ok"
    # By quadrature of the simulation's own hazards.
    for group, truth in (("mineral", 793), ("synthetic", 1060), ("polyurea", 1335)):
        age = done.estimate("replacement", AGE, "best_age", group=group)
        assert age["lower"] < truth < age["upper"]
    alone = {e["colour"] for e in answer(done)[0]["estimates"] if e["name"] == "best_age"}
    assert alone == {None, "fatigue"}


@pytest.mark.parametrize(
    ("lives", "prices", "words"),
    [
        (wearing(shape=1), (1, 5), "not shown to pay. The risk of failure is not shown to rise with age."),
        (wearing(), (5, 5), "not shown to pay. Planned work costs at least as much as a failure"),
        (wearing(3000, 1.15), (9, 10), "not shown to pay. At these costs no age is cheaper"),
    ],
)
def test_no_best_age_is_given_where_none_is_shown(project, lives, prices, words):
    done = project.analyse(lifetimes(models=[costs(*prices)], alpha=0.01), table_of(lives), formats=["html"])
    assert set(answer(done)[1]) == {"shape", "run_to_failure_cost_rate", "cost_ratio"}
    assert words in done.text


def test_a_small_saving_and_an_age_never_seen_are_flagged(project):
    lives = wearing(2000)
    lives = Lifetimes.of(np.minimum(lives.time, 900), lives.time < 900)
    done = project.analyse(lifetimes(models=[costs(3, 5)], alpha=0.01), table_of(lives), formats=["html"])
    assert answer(done)[1]["worthwhile"] == 0
    assert "Scheduled replacement would gain little." in done.text
    assert "Nothing was watched beyond 900, so this is an extrapolation." in done.text


def test_too_few_failures_give_no_estimate(project):
    done = project.analyse(lifetimes(models=[costs()]), table_of(wearing(4)))
    assert "too few failures" in done.record("replacement", AGE, status="not_estimable")["reason"]


def test_the_time_unit_the_currency_and_counts_change_nothing(project):
    lives, columns = wearing(60, censoring=3000, entry=300), {"entry": "entry", "count": "count"}
    twice = Lifetimes(*(np.tile(part, 2) for part in (lives.time, lives.failed, lives.cause, lives.entry, lives.count)))
    found = []
    for table, prices in (
        (table_of(twice), (1, 5)),
        (table_of(replace(lives, count=2 * lives.count), factor=60), (7, 35)),
    ):
        done = project.analyse(lifetimes(columns, models=[costs(*prices)]), table)
        found.append([done.estimate("replacement", AGE, "best_age")[part] for part in ("value", "lower", "upper")])
    assert np.array(found[1]) / 60 == pytest.approx(found[0], rel=1e-5)


def test_planned_work_is_no_failure_and_one_colouring_advises(project):
    """Failures are purely random, and planned work at about age 1 makes all events together look like wear."""
    lives = competing(np.random.default_rng(2), 300, [1, 12], [2, 1])
    assert "best_age" in answer(project.analyse(lifetimes(models=[costs()]), table_of(lives)))[1]
    spec = lifetimes(models=[costs()])
    spec["colourings"]["work"] = PREVENTIVE
    done = project.analyse(spec, formats=["html"])
    record, found = answer(done)
    assert (record["colouring"], "best_age" in found) == ("work", False)
    assert "no reason to stop the planned work" in done.text


def test_the_dependence_range_is_that_of_bounds(project):
    table = table_of(competing(np.random.default_rng(3), 400, [2.5, 1], [1000, 900]))
    done = project.analyse(lifetimes(colouring=PREVENTIVE, models=[costs()]), table, formats=["html"])
    usual = answer(done)[1]
    assert (usual["tau_lower"], usual["tau_upper"]) == (0, 0.5)
    assert usual["best_age_lower"] < 0.9 * usual["best_age"] < usual["best_age_upper"]
    assert "depends on how near failure is, the best age could be" in done.text
    none = answer(project.analyse(lifetimes(colouring=PREVENTIVE, models=[{"bounds": {"tau": 0}}, costs()])))[1]
    assert (none["best_age_lower"], none["best_age_upper"]) == (usual["best_age"],) * 2
    assert none["excess_cost_upper"] == pytest.approx(0, abs=1e-5)


def test_inspection_that_beats_any_fixed_age_is_left_alone(project):
    lives = wearing(400)
    caught = Lifetimes.of(lives.time, cause=np.random.default_rng(4).random(400) < 0.9)
    done = project.analyse(lifetimes(colouring=PREVENTIVE, models=[costs(1, 10)]), table_of(caught), formats=["html"])
    found = answer(done)[1]
    assert found["present_cost_rate"] == pytest.approx((1 + 9 * (caught.cause == 0)).sum() / lives.time.sum())
    assert found["worthwhile"] == 0
    assert "A fixed replacement age is not shown to beat the planned work now done." in done.text


def test_early_failures_do_not_hide_wear(project):
    lives = competing(np.random.default_rng(5), 600, [0.35, 8], [3, 1])
    record, found = answer(
        project.analyse(lifetimes(models=[costs(1, 20)]), table_of(replace(lives, cause=0 * lives.cause)))
    )
    assert (record["note"], found["shape"] > 1) == ("banded hazard", True)
    assert 0.6 < found["best_age"] < 1


def test_counted_lives_get_a_whole_number(project):
    lives = Lifetimes.of(np.ceil(8 * np.random.default_rng(6).weibull(2.5, 500)))
    spec = lifetimes(dataset={"discrete": True}, models=[costs()], alpha=0.01)
    record, found = answer(project.analyse(spec, table_of(lives)))
    assert (record["note"], found["best_age"]) == ("discrete Weibull", 4)


@pytest.mark.parametrize(
    ("truth", "tests", "method", "reason"),
    [
        ({"shape": 2.5}, CHAIN, AGE, None),
        ({"shape": 2.5, "correlation": 0.6}, CHAIN, AGE, "successive sojourns are correlated"),
        ({"trend": 2}, CHAIN, OVERHAUL, None),
        ({"trend": 1.3, "shape": 3}, CHAIN, OVERHAUL, None),
        ({"trend": 0.5}, CHAIN, OVERHAUL, "the rate of failures is not shown to rise"),
        ({"trend": 2}, [], OVERHAUL, None),
        ({"shape": 2.5}, [], AGE, None),
    ],
)
def test_the_verdicts_choose_the_policy(project, truth, tests, method, reason):
    done = project.analyse(LOG | {"tests": tests, "models": [costs()]}, fleet(**truth))
    record, found = answer(done)
    assert (record["method"], "best_age" in found) == (method, reason is None)
    assert (record["reason"] or "").startswith(reason or "")
    assert done.record("replacement", AGE if method == OVERHAUL else OVERHAUL)["reason"]
    assert any("was not tested" in caution for caution in record["cautions"]) == (not tests)
    assert any("also rises" in caution for caution in record["cautions"]) == ({"trend", "shape"} <= set(truth))


def test_units_that_differ_get_their_own_ages(project):
    spec = LOG | {"tests": ["homogeneity", *CHAIN], "models": [costs()]}
    done = project.analyse(spec, fleet(2, 80, shape=3, first_unit_rate=3), formats=["html"])
    fast, slow = (done.estimate("replacement", AGE, "best_age", unit=unit)["value"] for unit in ("u0", "u1"))
    assert slow / fast == pytest.approx(3, rel=0.15)
    assert "for u0 and" in done.text


def test_a_group_that_wears_is_found_when_the_mixture_does_not(project):
    table = table_of(wearing(100, 0.6), wearing(100, 3, seed=2))
    done = project.analyse(lifetimes({"group": "group"}, models=[costs(1, 2)]), table, formats=["html"])
    assert "best_age" not in answer(done)[1]
    assert "not shown to pay for all groups together." in done.text
    assert "One group does show wear, with a best age of" in done.text


def test_halfbeaks_overhaul_may_cost_more_than_a_failure(project, reference):
    observation = {"start": {"rows": {"event": "Start"}}, "end": {"rows": {"event": "end"}}}
    dataset = {"source": reference / "halfbeak.csv", "columns": {"time": "kilohours"}, "observation": observation}
    done = project.analyse({"dataset": dataset, "tests": ["stationarity"], "models": [costs(5, 1)]}, formats=["html"])
    _, found = answer(done)
    assert (found["shape"], found["best_age"]) == pytest.approx((2.7603, 7.9508), rel=2e-4)
    assert found["run_to_failure_cost_rate"] == pytest.approx(71 / 25.5181)
    assert done.estimate("replacement", OVERHAUL, "best_age")["upper"] == found["counted_best_age"]
    assert "would pay, but the best interval is uncertain" in done.text


def test_overhauls_in_the_log_restart_the_age(project):
    rng = np.random.default_rng(7)
    failures = np.concatenate([k + rng.random(rng.poisson(4)) ** (1 / 3) for k in range(60)])
    log = Histories.of([np.r_[failures, 1:61]], end=60)
    spec = LOG | {"colourings": {"work": {"column": "colour", "preventive": "c1"}}, "tests": ["stationarity"]}
    record, found = answer(project.analyse(spec | {"models": [costs(1, 1)]}, log_of(log, 1 * (log.time % 1 == 0))))
    assert (record["note"], record["n"]) == ("power law in time since planned work", len(failures))
    assert found["best_age"] == pytest.approx(0.5, rel=0.08)


def test_failures_that_take_the_place_of_planned_work_are_a_trend(project):
    spec = LOG | {"colourings": {"work": {"column": "colour", "preventive": "c1"}}, "models": [costs(5, 1)]}
    done = project.analyse(spec | {"tests": ["stationarity"]}, fleet(4, 100, shares=(0.05, 0.95), final_share=0.9))
    assert done.deciding("stationarity")["verdict"] == "not_rejected"
    record, found = answer(done)
    assert (record["method"], record["note"], found["shape"] > 1.4) == (OVERHAUL, "power law in age", True)


def test_an_overhaul_that_is_too_dear_is_said_to_be_only_where_ages_are_known(project):
    days = np.unique((3000 * np.random.default_rng(8).random(150) ** 0.5).astype(int))
    log = "unit,time\n" + "".join(f"a,{np.datetime64('2010-01-01') + day}\n" for day in days.astype("m8[D]"))
    spec = {"tests": ["stationarity"], "models": [costs(90, 1)]}
    done = project.analyse(
        spec | {"dataset": {"observation": {"start": "2010-01-01", "new": True}}}, log, formats=["html"]
    )
    found = answer(done)[1]
    assert found["saving"] < 0 < found["oldest_age"] < found["break_even_age"]
    assert "would not have paid over the ages watched" in done.text
    unknown = project.analyse(spec, log, formats=["html"]).text
    assert "would not have paid" not in unknown
    assert "the log does not say how old the units are" in unknown
