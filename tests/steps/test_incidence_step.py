import numpy as np
import pytest

from data.lifetimes import appliances, competing, lifetimes, shock_absorbers, table_of
from simulation.fleets import Scenario, simulate
from support.analysis import log_of

ONLY = {"models": ["incidence"]}


def test_shock_absorbers_match_r(project, reference):
    """R 4.2, survival."""
    done = project.analyse(shock_absorbers(reference, at=[20000], **ONLY))
    for colour, expected in (("Mode1", (0.149747, 0.070659)), ("Mode2", (0.066500, 0.045964))):
        estimate = done.estimate("incidence", "aalen_johansen", "incidence", colour=colour, at=20000)
        assert (estimate["value"], estimate["se"]) == pytest.approx(expected, abs=1e-6)


def test_a_reporting_grid_loses_no_event(project):
    done = project.analyse(lifetimes(at=[2.5, 6, 9], **ONLY), "time,cause\n1,0\n2,1\n3,1\n4,2\n5,2\n6,0\n")
    values = [done.estimate("incidence", "aalen_johansen", "incidence", colour="2", at=t)["value"] for t in (2.5, 6, 9)]
    assert values == [0, pytest.approx(0.4), None]


def test_masked_failures_are_a_share_of_their_own(project):
    done = project.analyse(lifetimes(at=[4], **ONLY), "time,cause\n1,a\n2,\n3,b\n4,\n5,0\n")
    shares = [
        done.estimate("incidence", "aalen_johansen", "incidence", colour=colour, at=4)["value"]
        for colour in ("a", "b", "unknown")
    ]
    assert shares == pytest.approx([0.2, 0.2, 0.4])
    assert done.estimate("incidence", "kaplan_meier", "survival", at=4)["value"] == pytest.approx(0.2)


def test_entry_and_count_set_the_numbers_at_risk(project):
    log = "time,cause,entry,count\n2,a,0,1\n9,0,0,3\n5,b,3,2\n9,0,4,5\n"
    done = project.analyse(lifetimes({"entry": "entry", "count": "count"}, at=[6], **ONLY), log)
    assert done.estimate("incidence", "kaplan_meier", "survival", at=6)["value"] == pytest.approx(3 / 4 * 8 / 10)
    assert done.record("incidence", "kaplan_meier")["n"] == 11


def test_a_stratum_with_no_failures_spares_the_others(project):
    rng = np.random.default_rng(1)
    log = table_of(competing(rng, 30, [1, 2], [1, 1])) + "idle,5,0,0,1\nidle,6,0,0,1\n"
    done = project.analyse(lifetimes(by="group", at=[1], models=["incidence", "weibull"]), log, formats=["html"])
    assert done.estimate("incidence", "kaplan_meier", "survival", stratum="idle", at=1)["value"] == 1
    assert done.record("weibull", "per_colour", stratum="idle")["status"] == "not_estimable"
    assert done.record("weibull", "per_colour", stratum="g0")["status"] == "ok"


def test_sojourns_are_split_by_the_colour_that_began_them(project):
    histories, colour = simulate(Scenario(after_first_colour=0.3), 4, 150, np.random.default_rng(2))
    spec = {
        "dataset": {"observation": {"end": {"column": "end"}}},
        "colourings": {"kind": {"column": "colour"}},
        "tests": ["colour_blindness"],
        "models": ["incidence", "weibull"],
        "at": [4],
    }
    done = project.analyse(spec, log_of(histories, colour))
    for group, mean in (("after c0", 2.4), ("after c1", 8)):
        survival = done.estimate("incidence", "by_previous_colour", "survival", group=group, at=4)
        scale = done.estimate("weibull", "by_previous_colour", "scale", group=group)
        assert abs(survival["value"] - np.exp(-4 / mean)) < 3 * survival["se"] < 0.1
        assert abs(scale["value"] - mean) < 3 * scale["se"] < 0.2 * mean


def test_nelsons_groups_match_cmprsk_and_lifelines(project, reference):
    """R 4.2 with cmprsk for Gray's test, and lifelines 0.30.3 for the log-rank."""
    done = project.analyse(appliances(reference, **ONLY), formats=["html"])
    for method, colour, expected in (
        ("gray", "eleven", 11.720024),
        ("gray", "other", 5.899242),
        ("log_rank", "eleven", 8.544595),
        ("log_rank", "other", 5.399096),
        ("log_rank", None, 0.933409),
    ):
        assert done.estimate("incidence", method, "statistic", colour=colour)["value"] == pytest.approx(expected, 1e-6)
    record = done.record("incidence", "gray")
    assert (record["df"], record["p_value"]) == pytest.approx((2, 2 * np.exp(-11.720024 / 2)))
    assert "The groups differ in eleven." in done.text
    assert "The groups are not shown to differ." in done.text


def test_hoels_environments_match_cmprsk(project, reference):
    columns = {"time": "days", "group": "environment"}
    done = project.analyse(lifetimes(columns, source=reference / "hoel_mice.csv", dataset={}, **ONLY))
    for colour, expected in (("thymic lymphoma", 2.895483), ("reticulum cell sarcoma", 13.885342)):
        assert done.estimate("incidence", "gray", "statistic", colour=colour)["value"] == pytest.approx(expected, 1e-6)


def test_unequal_masking_does_not_pass_for_a_difference(project):
    rng = np.random.default_rng(3)
    log = table_of(*(competing(rng, 200, [1, 1], [1, 1], masked=share) for share in (0, 0.6)))
    record = project.analyse(lifetimes({"group": "group"}, **ONLY), log).record("incidence", "gray")
    assert record["p_value"] < 0.001
    assert record["verdict"] == "inconclusive"
    assert "no known colour differs" in record["reason"]


@pytest.mark.parametrize(("fast", "verdict"), [("u0|u1", "rejected"), ("u0", "inconclusive")])
def test_groups_of_units_are_compared_only_if_their_own_units_are_alike(project, fast, verdict):
    rng = np.random.default_rng(4)
    rows = [
        f"u{unit},{time!r},{'ab'[unit // 2]}\n"
        for unit in range(4)
        for time in np.cumsum(rng.exponential(1 if f"u{unit}" in fast else 3, 80)).tolist()
    ]
    spec = {"dataset": {"columns": {"unit": "unit", "time": "time", "group": "make"}}, "tests": ["homogeneity"], **ONLY}
    assert (
        project.analyse(spec, "unit,time,make\n" + "".join(rows)).record("incidence", "log_rank")["verdict"] == verdict
    )
