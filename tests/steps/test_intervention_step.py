"""The step intervention through whole runs. Its error rates are measured by the scenarios."""

import numpy as np
import pytest

from benchmarks.action_scenarios import DAYS, date_of, unlike_units
from benchmarks.log_scenarios import START
from simulation.work_orders import YEAR

WATCHED = {"observation": {"start": START, "end": "2018-12-31"}}


def studied(project, orders, formats=(), dataset=WATCHED, **actions):
    spec = {"dataset": dataset, "interventions": actions, "tests": [], "models": ["intervention"]}
    done = project.analyse(spec, orders.csv(START), formats=formats)
    figures = {(e["term"], e["name"]): e for e in done.record("intervention", "before_after")["estimates"]}
    return done, figures


def names(units):
    return [f"U{unit}" for unit in units]


def test_the_worst_of_like_units_regress_to_the_mean_and_the_naive_figure_stands_beside(project):
    orders = unlike_units(np.random.default_rng(1), np.full(400, 2.0))
    orders = orders.where(np.unique(orders.unit * 2000 + orders.time // 1, return_index=True)[1])
    orders = orders.where(orders.time >= 1)
    early = np.bincount(orders.unit[orders.time < 731], minlength=400)
    worst = np.argsort(-early, kind="stable")[:40]
    done, figures = studied(project, orders, ["html"], fix={"date": "2016-12-31", "units": names(worst)})
    value = {name: each["value"] for (_, name), each in figures.items()}
    assert (value["failures_before"], value["failures_after"]) == (
        early[worst].sum(),
        np.isin(orders.unit[orders.time >= 731], worst).sum(),
    )
    assert value["naive_ratio"] == pytest.approx(value["failures_after"] / value["failures_before"], rel=0.01)
    assert value["naive_ratio"] < 0.6 and value["expected_without"] == pytest.approx(160, rel=0.12)
    parts = value["rate_ratio"] * value["regression_to_the_mean"] * value["other_change"]
    assert parts == pytest.approx(value["naive_ratio"])
    assert done.finding("intervention", subject="fix")["value"] == value["failures_after"] / value["expected_without"]
    assert "regression to the mean" in done.page_one and "expected without it" in done.text


def test_a_fix_that_worked_has_its_failures_and_cost_avoided(project):
    rng = np.random.default_rng(2)
    rates = rng.gamma(4, 2, 60)
    orders = unlike_units(rng, rates, lambda unit, time: np.where((unit < 20) & (time >= 731), 0.4, 1))
    orders.labels["cost"] = np.where(orders.unit < 20, 500, 9)
    dataset = WATCHED | {"columns": {"unit": "unit", "time": "time", "cost": "cost"}}
    done, figures = studied(project, orders, dataset=dataset, fix={"date": "2016-12-31", "units": names(range(20))})
    avoided, found = figures["fix", "failures_avoided"], done.finding("intervention", answer="yes", on_page_one=True)
    assert found["lower"] < 0.4 < found["upper"] < 0.6
    assert avoided["lower"] < 0.6 * 2 * rates[:20].sum() < avoided["upper"]
    assert figures["fix", "cost_avoided"]["value"] == pytest.approx(500 * avoided["value"], rel=0.03)


def test_a_fix_for_all_in_spring_is_not_credited_with_the_summer(project):
    orders = unlike_units(
        np.random.default_rng(3), np.full(60, 20.0), lambda _, t: np.exp(np.cos(2 * np.pi * t / YEAR) - 1)
    )
    done, figures = studied(
        project, orders, dataset={"observation": {"start": START, "end": "2018-09-30"}}, fix="2018-04-15"
    )
    assert figures["fix", "naive_ratio"]["value"] < 0.65 and done.finding("intervention")["answer"] != "yes"
    assert figures["fix", "rate_ratio"]["lower"] < 1 < figures["fix", "rate_ratio"]["upper"]


def test_two_fixes_on_different_dates_are_not_each_others_controls(project):
    when = np.repeat([500, 1000, np.inf], 20)
    orders = unlike_units(np.random.default_rng(4), np.full(60, 12.0), lambda u, t: np.where(t >= when[u], 0.5, 1))
    actions = {
        name: {"date": str(date_of(when[k] - 1)), "units": names(range(k, k + 20))} for name, k in (("a", 0), ("b", 20))
    }
    figures = studied(project, orders, **actions)[1]
    assert all(figures[name, "rate_ratio"]["lower"] < 0.5 < figures[name, "rate_ratio"]["upper"] < 0.7 for name in "ab")


def test_units_that_never_failed_count_as_controls_though_the_log_lacks_them(project):
    orders = unlike_units(np.random.default_rng(5), np.full(6000, 0.25))
    worst = np.flatnonzero(np.bincount(orders.unit[orders.time < 731]) >= 2)
    ratio = studied(project, orders, fix={"date": "2016-12-31", "units": names(worst)})[1]["fix", "rate_ratio"]
    assert ratio["lower"] < 1 < ratio["upper"] < 1.5


def test_units_that_stopped_failing_are_not_credited_until_it_is_known_that_they_ran_on(project):
    orders = unlike_units(np.random.default_rng(7), np.full(30, 20.0), lambda u, t: (u >= 5) | (t < 731))
    action = {"date": "2016-12-31", "units": names(range(5))}
    unsure = studied(project, orders, dataset={}, fix=action)[0].finding("intervention")
    assert (unsure["answer"], unsure["settled_by"]) == ("cannot_judge", ["dataset.observation.end"])
    sure = studied(project, orders, fix=action)[0].finding("intervention")
    assert sure["answer"] == "yes" and sure["value"] == 0 and sure["upper"] < 0.05


def test_the_wait_that_is_asked_for_is_about_what_it_takes(project):
    """A fall of a third needs a log ratio 2.8 standard errors from 0."""
    orders = unlike_units(np.random.default_rng(6), np.full(100, 8.0))
    action = {"date": "2017-06-30", "units": names(range(10))}
    done, figures = studied(project, orders, dataset={"observation": {"start": START, "end": "2017-07-31"}}, fix=action)
    assert "too soon to tell" in done.finding("intervention", answer="cannot_judge")["text"]
    until = np.datetime64("2017-07-31") + round(figures["fix", "time_needed"]["value"])
    later = studied(project, orders, dataset={"observation": {"start": START, "end": str(until)}}, fix=action)[1]
    ratio = later["fix", "rate_ratio"]
    assert ratio["se"] / ratio["value"] == pytest.approx(np.log(1.5) / 2.8, rel=0.25) and until < np.datetime64(
        START
    ) + int(DAYS)


LOG = "unit,time\nP-04,2020-01-05\nP-07,2020-03-01\n"


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"interventions": {"a": {"date": "2020-02-01", "units": ["P-4"]}}}, 'no unit "P-4". Did you mean "P-04"?'),
        ({"interventions": {"a": {"date": "soon"}}}, 'interventions.a.date: "soon" is not a date'),
        ({"interventions": {"a": {"units": "P-04"}}}, 'the key "date" is missing'),
        ({"interventions": {"a": {"date": "2020-02-01", "units": []}}}, "it must not be empty"),
        (
            {"interventions": {"a": {"date": "2020-02-01", "units": "P-04"}}, "combine": "superpose"},
            "cannot be told apart",
        ),
        ({"interventions": {"a": 3}, "dataset": {"kind": "lifetimes"}}, "lives have no calendar"),
    ],
)
def test_an_intervention_that_cannot_be_placed_is_refused(project, spec, words):
    assert words in project.refusal(spec, LOG)
