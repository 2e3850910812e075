import importlib.util
from pathlib import Path

import numpy as np
import pytest
import yaml

from data.lifetimes import appliances, competing, lifetimes, shock_absorbers, table_of
from simulation.fleets import Scenario, simulate
from support.analysis import log_of

ONLY = {"models": ["weibull"]}
ANALYSES = Path(__file__).parents[2] / "analyses"


def fleet(tests, **rest):
    return {"dataset": {"observation": {"end": {"column": "end"}}}, "tests": tests, **ONLY, **rest}


def test_shock_absorbers_match_r(project, reference):
    """R 4.2, survival."""
    done = project.analyse(shock_absorbers(reference, **ONLY))
    for colour, expected in (("Mode1", (3.383946, 31205.8)), ("Mode2", (2.822211, 40865.86))):
        found = [done.estimate("weibull", "per_colour", name, colour=colour)["value"] for name in ("shape", "scale")]
        assert found == pytest.approx(expected, rel=1e-6)


def test_one_failure_at_the_largest_time_has_no_estimate(project):
    done = project.analyse(lifetimes(**ONLY), "time,cause\n1,0\n2,0\n3,a\n", formats=["html"])
    record = done.record("weibull", "per_colour")
    assert (record["status"], record["estimates"]) == ("not_estimable", [])
    assert "No estimate exists from one failure" in done.text


def test_units_that_differ_have_their_own_fits(project):
    histories, _ = simulate(Scenario(shape=2, first_unit_rate=3), 3, 80, np.random.default_rng(1))
    done = project.analyse(fleet(["homogeneity"], models=["weibull", "incidence"], at=[4]), log_of(histories))
    for unit, truth in (("u0", 9.027 / 3), ("u1", 9.027)):
        scale = done.estimate("weibull", "per_colour", "scale", unit=unit)
        survival = done.estimate("incidence", "kaplan_meier", "survival", unit=unit, at=4)
        assert abs(scale["value"] - truth) < 3 * scale["se"] < 0.25 * truth
        assert abs(survival["value"] - np.exp(-((4 / truth) ** 2))) < 3 * survival["se"] < 0.2
    assert any("mixture" in caution for caution in done.record("weibull", "per_colour")["cautions"])


def test_correlated_sojourns_widen_the_intervals(project):
    log = log_of(simulate(Scenario(correlation=0.6), 2, 400, np.random.default_rng(2))[0])
    plain, blocked = (
        project.analyse(fleet(tests), log).estimate("weibull", "per_colour", "scale") for tests in ([], ["renewal"])
    )
    assert blocked["value"] == pytest.approx(plain["value"])
    assert blocked["se"] > 1.4 * plain["se"]


def test_the_example_is_what_its_script_writes(tmp_path):
    found = importlib.util.spec_from_file_location("script", ANALYSES / "simulate_bearing_test.py")
    script = importlib.util.module_from_spec(found)
    found.loader.exec_module(script)
    script.write(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (ANALYSES / "data" / "bearing_test.csv").read_text()


def test_the_example_recovers_what_was_simulated(project):
    spec = yaml.safe_load((ANALYSES / "bearing_test.yaml").read_text()) | ONLY
    spec["dataset"]["source"] = ANALYSES / "data" / "bearing_test.csv"
    done = project.analyse(spec, formats=["html"])
    for grease, scale in (("mineral", 1900), ("synthetic", 2500), ("polyurea", 3100)):
        for name, truth in (("shape", 3.2), ("scale", scale)):
            found = done.estimate("weibull", "per_colour", name, colour="fatigue", group=grease)
            assert abs(found["value"] - truth) < 3 * found["se"]
    assert done.record("weibull", "equal_colour_shapes")["verdict"] == "rejected"
    for words in (
        "The hazard of fatigue rises in groups mineral, polyurea and",
        "But a Weibull does not fit group polyurea",
        "the median",
    ):
        assert words in done.text


def test_nelsons_appliances(project, reference):
    done = project.analyse(appliances(reference, **ONLY))
    for group, shape, se, rates, free, constant in (
        ("1", 0.59869, 0.1181, (3.69823e-3, 6.00962e-3), -189.3438, -193.4463),
        ("2", 1.39692, 0.2522, (3.67057e-5, 1.37646e-5), -192.9975, -194.4843),
        ("3", 1.77172, 0.3246, (3.43335e-6, 1.14445e-6), -206.6923, -210.6309),
    ):
        found = done.estimate("weibull", "common_shape", "shape", group=group)
        assert (found["value"], found["se"]) == pytest.approx((shape, se), abs=5e-5)
        for colour, rate in zip(("eleven", "other"), rates, strict=True):
            found = done.estimate("weibull", "common_shape", "rate", group=group, colour=colour)
            assert found["value"] == pytest.approx(rate, rel=1e-5)
        for method, value in (("common_shape", free), ("exponential", constant)):
            found = done.estimate("weibull", method, "log_likelihood", group=group)
            assert found["value"] == pytest.approx(value, abs=1e-4)
    for method, expected in (
        ("equal_shapes", (18.9377, 2)),
        ("equal_groups", (28.3784, 6)),
        ("all_equal", (32.7394, 7)),
    ):
        record = done.record("weibull", method)
        assert (record["statistic"], record["df"]) == pytest.approx(expected, abs=1e-4)


def test_lives_and_the_lognormal_match_lifelines(project, reference):
    """lifelines 0.30.3."""
    done = project.analyse(shock_absorbers(reference, **ONLY))
    for colour, weibull, lognormal, lives in (
        (None, 251.990722, 253.217100, (13600.03, 24683.63, 12906.08)),
        ("Mode1", 166.995953, 168.606987, (16048.11, 28002.52, 15009.62)),
    ):
        found = done.estimate("weibull", "lognormal", "aic_difference", colour=colour)["value"]
        assert found == pytest.approx(lognormal - weibull, abs=1e-4)
        wanted = (("per_colour", "b10"), ("per_colour", "median"), ("lognormal", "b10"))
        assert [done.estimate("weibull", *key, colour=colour)["value"] for key in wanted] == pytest.approx(lives, 1e-4)
    aics = [done.record("weibull", method)["aic"] for method in ("per_colour", "lognormal")]
    assert aics == pytest.approx([251.990722, 253.217100])


def test_no_result_depends_on_the_time_unit_or_the_order_of_rows(project):
    rng = np.random.default_rng(3)
    groups = [competing(rng, 50, [0.9, 3], [2, 1], censoring=4, masked=0.2, entry=0.2) for _ in range(2)]
    head, *rows = table_of(*groups, factor=3600).splitlines()
    spec = lifetimes({"group": "group", "entry": "entry"}, tests="all", models=["weibull", "incidence"])
    first, second = (
        [
            (r["method"], r["verdict"], r["statistic"], r["p_value"])
            for r in project.analyse(spec, log).results["results"]
        ]
        for log in (table_of(*groups), "\n".join([head, *rows[::-1]]))
    )
    assert sum(p_value is not None for *_, p_value in first) == 14
    assert [pytest.approx(record) for record in first] == second


def trends(done):
    return [e["value"] for e in done.record("weibull", "per_colour")["estimates"] if e["name"] == "hazard_trend"]


def test_a_mixture_of_wearing_units_is_not_infant_mortality(project):
    histories, _ = simulate(Scenario(shape=1.5, first_unit_rate=12), 4, 40, np.random.default_rng(4))
    done = project.analyse(fleet(["homogeneity"]), log_of(histories), formats=["html"])
    assert done.estimate("weibull", "per_colour", "shape")["upper"] < 1
    assert set(trends(done)) <= {0, 1}
    assert "hazard rises" in done.text
    assert "hazard falls" not in done.text


@pytest.mark.parametrize(("mean_gap", "trend"), [(4, None), (28, 0)])
def test_poisson_events_dated_by_day_are_not_wear(project, mean_gap, trend):
    histories, _ = simulate(Scenario(mean_gap=mean_gap, clock="day"), 4, 1500, np.random.default_rng(5))
    done = project.analyse(fleet([]), log_of(histories))
    assert done.estimate("weibull", "per_colour", "shape")["lower"] > 1
    assert trends(done) == [trend]
    assert done.record("weibull", "kolmogorov_smirnov")["status"] == ("skipped" if trend is None else "ok")


def test_constant_hazards_seen_at_inspections_are_not_wear(project):
    log = "time,cause,count\n100,a,39\n200,a,24\n300,a,15\n400,a,9\n400,0,13\n"
    done = project.analyse(lifetimes({"count": "count"}, **ONLY), log, formats=["html"])
    assert done.estimate("weibull", "per_colour", "shape")["lower"] > 1
    assert done.record("weibull", "exponential")["verdict"] == "inconclusive"
    assert "The failures heap on a few ages, so a Weibull fit cannot say" in done.text


def test_a_group_with_no_failures_is_named_and_leaves_equality_open(project):
    lives = competing(np.random.default_rng(6), 40, [1, 1], [1, 1])
    done = project.analyse(lifetimes({"group": "group"}, **ONLY), table_of(lives, lives) + "sound,9,0,0,1\n")
    assert "For sound, no estimate exists from no failures." in done.record("weibull", "common_shape")["cautions"]
    assert done.record("weibull", "equal_groups")["verdict"] == "inconclusive"


def test_thin_strata_are_all_reported_in_words(project):
    strata = {
        "one of each": "x,1,a y,2,b x,3,0",
        "all masked": "x,1, x,2, y,4, y,7,",
        "failed new": "x,0,a x,2,a y,3,b y,5,b",
        "one group fails": "x,1,a x,2,a x,4,b x,6,b y,9,0",
    }
    log = "site,group,time,cause\n" + "".join(f"{site},{row}\n" for site in strata for row in strata[site].split())
    spec = lifetimes({"group": "group"}, by="site", tests="all", models=["incidence", "weibull"])
    done = project.analyse(spec, log, formats=["html"])
    assert done.record("weibull", "common_shape", stratum="all masked")["reason"] == "no failure has a known colour"
    for words in (
        "No group or unit has a Weibull fit of its own",
        "The items that failed at age 0 are left out of the fit",
        "cannot be judged",
    ):
        assert words in done.text
