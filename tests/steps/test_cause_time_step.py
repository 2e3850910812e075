import numpy as np
import pytest

from data.lifetimes import competing, lifetimes, table_of
from simulation.fleets import Scenario, simulate
from support.analysis import log_of

ONLY = {"tests": ["cause_time"], "models": []}


def check(done, colour, expected, tolerance):
    for method, (value, z) in expected.items():
        assert done.estimate("cause_time", method, "u", colour=colour)["value"] == pytest.approx(
            value, abs=tolerance / 20
        )
        assert done.record("cause_time", method)["statistic"] == pytest.approx(z, abs=tolerance)


def test_nairs_switches(project, reference):
    colouring = {"classes": {"A": {"mode": "Mode2"}, "B": {"mode": "Mode1"}}}
    spec = lifetimes(source=reference / "nair_switches.csv", colouring=colouring, dataset={}, **ONLY)
    done = project.analyse(spec, formats=["html"])
    expected = {"u1": (0.2553, 2.698), "u2": (0.5871, 1.349), "u3": (0.0415, 1.448), "u4": (0.0553, 1.396)}
    check(done, "A", expected | {"u2_star": (1 + 0.25526 - 0.58709, 1.349)}, 0.001)
    record = done.deciding("cause_time")
    assert (record["method"], record["verdict"], record["note"]) == ("u1", "rejected", "permutation")
    assert "The colour depends on the time: A comes later." in done.text


def test_hoels_mice(project, reference):
    colouring = {"classes": {"cancer": {"cause": {"matches": "oma$"}}}, "otherwise": "other"}
    dataset = {"where": {"environment": "conventional"}}
    spec = lifetimes({"time": "days"}, source=reference / "hoel_mice.csv", colouring=colouring, dataset=dataset, **ONLY)
    done = project.analyse(spec, formats=["html"])
    check(done, "cancer", {"u1": (0.1062, 1.87), "u2": (0.6591, 0.94), "u3": (0.0447, 1.5), "u4": (0.0144, 1.14)}, 0.02)
    assert "The colour is not shown to depend on the time." in done.text


def test_three_colours_share_one_adjusted_verdict(project):
    lives = competing(np.random.default_rng(1), 400, [1, 1, 3], [2, 2, 1.5], masked=0.1)
    done = project.analyse(lifetimes(**ONLY), table_of(lives) + "g0,1,rare,0,1\n", formats=["html"])
    record = done.deciding("cause_time")
    z = done.estimate("cause_time", "u1", "statistic", colour="c")["value"]
    assert record["statistic"] == z > 0
    assert record["p_value"] == 3 * done.estimate("cause_time", "u1", "p_value", colour="c")["value"] < 1e-6
    assert record["n"] == np.sum(lives.cause >= 0) + 1
    for words in ("c comes later", "among the rest: rare", f"unknown colour ({np.sum(lives.cause < 0)})"):
        assert words in done.text


def test_unlike_groups_do_not_pass_for_dependence(project):
    rng = np.random.default_rng(2)
    log = table_of(competing(rng, 150, [2, 2], [1, 3]), competing(rng, 150, [2, 2], [12, 4]))
    assert project.analyse(lifetimes(**ONLY), log).deciding("cause_time")["p_value"] < 1e-6
    assert project.analyse(lifetimes({"group": "group"}, **ONLY), log).deciding("cause_time")["p_value"] > 0.01


def test_for_a_log_it_follows_renewal_and_takes_the_colour_that_ends_a_sojourn(project):
    histories, _ = simulate(Scenario(correlation=0.5), 3, 80, np.random.default_rng(3))
    colour = np.zeros(len(histories.time), dtype=int)
    colour[histories.complete_sojourns.closing] = histories.complete_sojourns.length > 6
    spec = {"colourings": {"kind": {"column": "colour"}}, **ONLY}
    done = project.analyse(spec, log_of(histories, colour))
    assert "renewal" in done.deciding("cause_time")["conditional_on"]
    assert done.estimate("cause_time", "u1", "concordance", colour="c1")["value"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("causes", "status", "reason"),
    [
        ("aaaa0", "not_estimable", "fewer than two colours"),
        ("aaaab", "not_estimable", "no colour has two failures"),
        ("aaabb", "ok", "too few failures of known colour: 5"),
        ("aaaaaaaaaabb", "ok", "too few failures of the rarer colour: 2"),
    ],
)
def test_too_little_is_inconclusive(project, causes, status, reason):
    log = "time,cause\n" + "".join(f"{time + 1},{cause}\n" for time, cause in enumerate(causes))
    record = project.analyse(lifetimes(**ONLY), log).deciding("cause_time")
    assert (record["status"], record["verdict"]) == (status, "inconclusive")
    assert reason in record["reason"]
