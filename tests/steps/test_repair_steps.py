"""The models of whole histories, from a spec to the results and the page."""

import numpy as np
import pytest

from simulation.repairs import Watch, trend_renewal_fleet, virtual_age_fleet
from support.analysis import Project, log_of

MODELS = ["frailty", "nhpp", "trend_renewal", "virtual_age", "comparison"]
ENDS = {"observation": {"end": {"column": "end"}}}


def simulated(watch, **truth):
    return trend_renewal_fleet(watch, np.random.default_rng(0), **truth)[0]


def values(done, step, method, *names):
    return [done.estimate(step, method, name)["value"] for name in names]


def compared(done, preventive=False):
    records = done.records("comparison", status="ok")
    return {r["method"]: r for r in records if r["method"].startswith("preventive_") == preventive}


@pytest.fixture(scope="module")
def halfbeak(reference, tmp_path_factory):
    observation = {"start": {"rows": {"event": "Start"}}, "end": {"rows": {"event": "end"}}}
    dataset = {"source": reference / "halfbeak.csv", "columns": {"time": "kilohours"}, "observation": observation}
    return Project(tmp_path_factory.mktemp("halfbeak")).analyse({"dataset": dataset}, formats=["html"])


@pytest.fixture(scope="module")
def engines(reference, tmp_path_factory):
    spec = {
        "dataset": {"source": reference / "offroad_engines.csv", "columns": {"unit": "engine", "time": "hours"}},
        "colourings": {"work": {"column": "type", "preventive": "PM"}},
        "tests": ["stationarity"],
        "models": MODELS,
    }
    return Project(tmp_path_factory.mktemp("engines")).analyse(spec, formats=["html"])


def test_halfbeaks_trend_leads_to_every_model_of_a_trend(halfbeak):
    for step in MODELS[1:]:
        assert {(r["status"], *r["because"]) for r in halfbeak.records(step)} == {("ok", "there is a trend")}
    assert halfbeak.record("frailty", "gamma")["status"] == "skipped"
    assert values(halfbeak, "nhpp", "power_law", "shape") == pytest.approx([2.7603], abs=5e-5)


def test_halfbeak_agrees_with_the_peer(halfbeak):
    """surpyval 0.30: CoxLewis, and GeneralizedRenewal, whose q is 1 less the restoration."""
    assert values(halfbeak, "nhpp", "log_linear", "rate", "growth") == pytest.approx(
        [np.exp(-1.427495), 0.149347], 1e-4
    )
    figures = values(halfbeak, "virtual_age", "kijima_1", "restoration", "scale", "shape")
    assert figures == pytest.approx([1 - 0.408973, 3.648872, 3.115743], rel=1e-4)
    assert halfbeak.record("virtual_age", "kijima_1")["log_likelihood"] == pytest.approx(29.635730, abs=1e-5)


def test_a_fit_on_a_boundary_says_so(halfbeak):
    """The peer, which lets a repair do harm, gives a restoration of -0.017."""
    assert values(halfbeak, "virtual_age", "kijima_2", "restoration", "shape") == pytest.approx([0, 2.7603], abs=5e-5)
    assert "Kijima II is on a boundary: its restoration is 0" in halfbeak.text


def test_the_likelihood_ratios_are_of_the_compared_models(halfbeak):
    models = compared(halfbeak)
    for test, special, df in (("poisson", "poisson", 2), ("nhpp", "power_law", 1), ("renewal", "weibull_renewal", 1)):
        record = halfbeak.record("trend_renewal", f"against_{test}")
        gain = models["trend_renewal"]["log_likelihood"] - models[special]["log_likelihood"]
        assert (record["statistic"], record["df"]) == (pytest.approx(2 * gain, abs=1e-5), df)
    assert "Likelihood ratios against the special cases" in halfbeak.text


def test_valve_seats_agree_with_the_peer(project, reference):
    dataset = {
        "source": reference / "valve_seats.csv",
        "columns": {"unit": "engine", "time": "days"},
        "observation": {"end": {"rows": {"event": "end"}}},
        "simultaneous": "keep",
    }
    done = project.analyse({"dataset": dataset, "tests": ["homogeneity"], "models": MODELS})
    assert values(done, "nhpp", "power_law", "shape", "scale") == pytest.approx([1.39958, 553.643], rel=5e-6)
    assert "2 of the gaps are made up" in done.record("trend_renewal", "weibull_power_law")["cautions"][0]
    assert len(done.table("unit_ranking")) == 41


@pytest.mark.parametrize(
    ("method", "q", "scale", "shape", "log_likelihood"),
    [
        ("kijima_1", 0.192773, 14287.58, 2.632596, -2586.030377),
        ("kijima_2", 0.262166, 14403.45, 2.657057, -2586.072867),
    ],
)
def test_the_engines_agree_with_the_peer(engines, method, q, scale, shape, log_likelihood):
    """surpyval 0.30, with every event as a failure."""
    figures = values(engines, "virtual_age", method, "restoration", "scale", "shape")
    assert figures == pytest.approx([1 - q, scale, shape], rel=1e-5)
    assert engines.record("virtual_age", method)["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-5)


def test_preventive_work_restores_the_engines_more_than_corrective_work(engines):
    for method in ("preventive_kijima_1", "preventive_kijima_2"):
        record = engines.record("virtual_age", method)
        assert (record["n"], record["likelihood"]) == (208, "failure times")
        corrective, preventive = (
            engines.estimate("virtual_age", method, f"{work}_restoration") for work in ("corrective", "preventive")
        )
        assert corrective["upper"] < preventive["lower"]
    assert "Preventive work removes 89%" in engines.text
    assert "The histories are short and end at an event" in engines.text


def test_failures_and_all_events_are_compared_apart(engines):
    every, failures = compared(engines), compared(engines, preventive=True)
    assert ({(r["likelihood"], r["n"]) for r in every.values()}, len(every)) == ({("event times", 260)}, 8)
    assert ({(r["likelihood"], r["n"]) for r in failures.values()}, len(failures)) == ({("failure times", 208)}, 6)
    for models in (every, failures):
        aic = [record["aic"] for record in models.values()]
        assert aic == sorted(aic)
    assert len(engines.table("model_comparison")) == 14


def test_the_excavators_are_ranked_and_compared_by_ticks(project, reference):
    dataset = {"source": reference / "excavators.csv", "columns": {"unit": "Asset", "time": "BscStartDate"}}
    done = project.analyse({"dataset": dataset, "tests": ["homogeneity"], "models": ["frailty", "nhpp", "comparison"]})
    ranking = done.table("unit_ranking")
    assert [row["unit"] for row in ranking] == list("DBECA")
    for row in ranking:
        assert float(row["shrunken_rate"]) == pytest.approx(float(row["observed_rate"]), rel=0.1)
    models = compared(done)
    assert next(iter(models)) == "frailty"
    assert {record["likelihood"] for record in models.values()} == {"ticks with an event"}
    assert done.record("nhpp", "power_law")["aic"] - models["power_law"]["aic"] > 100


def test_units_that_differ_lead_to_frailty(project):
    histories, _, rates = trend_renewal_fleet(Watch(12, 40), np.random.default_rng(0), spread=0.7)
    done = project.analyse({"dataset": ENDS}, log_of(histories), formats=["html"])
    assert done.record("frailty", "gamma")["because"] == ["the units differ"]
    assert f"u{rates.argmax()} ranks worst" in done.text
    assert "the best by AIC is gamma frailty" in done.text


def test_the_page_warns_off_a_ranking_of_like_units(project):
    spec = {"dataset": ENDS, "tests": ["homogeneity"], "models": ["frailty", "virtual_age"]}
    done = project.analyse(spec, log_of(simulated(Watch(12, 40), gap_shape=0.6)), formats=["html"])
    assert "do not act on the ranking alone" in done.text
    assert "No wear is shown, so the log cannot say how much a repair restores" in done.text


def test_a_steady_fleet_needs_none_of_them(project):
    done = project.analyse({"dataset": ENDS, "alpha": 0.001}, log_of(simulated(Watch(4, 30))))
    assert {record["status"] for step in MODELS for record in done.records(step)} == {"skipped"}


def test_a_late_start_leaves_each_first_stay_out_of_every_compared_model(project):
    histories = simulated(Watch(8, 20), shape=1.8)
    spec = {"dataset": ENDS, "window": {"from": 60}, "tests": ["homogeneity"], "models": MODELS}
    done = project.analyse(spec, log_of(histories))
    seen, models = int(np.sum(histories.time > 60)), compared(done)
    assert done.record("nhpp", "power_law")["n"] == seen
    assert {(r["likelihood"], r["n"]) for r in models.values()} == {
        ("event times, after each unit's first event", seen - 8)
    }
    assert len(models) == 8


def test_each_group_has_its_own_fit(project):
    rows = ["unit,time,end,site"]
    for site, restoration in (("north", 0.2), ("south", 0.9)):
        histories, _, _ = virtual_age_fleet(Watch(30, 6), np.random.default_rng(0), 2, 3, restoration)
        rows += [f"{site}{unit},{time},48,{site}" for unit, time in zip(histories.unit, histories.time, strict=True)]
    dataset = ENDS | {"columns": {"unit": "unit", "time": "time", "group": "site"}}
    done = project.analyse(
        {"dataset": dataset, "tests": ["stationarity"], "models": MODELS}, "\n".join(rows), formats=["html"]
    )
    north, south = (done.estimate("virtual_age", "kijima_2", "restoration", group=site) for site in ("north", "south"))
    assert north["upper"] < 0.6 < south["lower"]
    north, south = (
        done.estimate("trend_renewal", "weibull_power_law", "shape", group=site) for site in ("north", "south")
    )
    assert north["lower"] > south["upper"]
