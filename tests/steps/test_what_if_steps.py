"""The steps sensitivity and stress, from spec to page."""

import numpy as np
import pytest

from data.lifetimes import lifetimes, table_of
from sojourn.stats.lifetimes import Lifetimes

LOG = "time,cause,count\n1,a,4\n2,b,2\n3,,3\n5,0,1\n"
COUNTED = {"count": "count"}


def uncoloured(models, **rest):
    return lifetimes(COUNTED, models=models, **rest) | {"colourings": {}}


def errors(done, method, name):
    return [100 * e["value"] for e in done.records("sensitivity", method=method)[0]["estimates"] if e["name"] == name]


@pytest.mark.parametrize(
    ("rates", "upper", "lower", "mean"),
    [
        ([2, 2], [5.41, 19.52, 41.42, 82.57], [-0.29, -3.81, -17.16, -68.18], [-38.63, 100]),
        ([5, 1], [1.77, 6.12, 12.25, 22.22], [-0.16, -2.12, -9.57, -38.38], [-31.06, 20]),
    ],
)
def test_the_frechet_limits(project, rates, upper, lower, mean):
    """Klein & Moeschberger's Table 1, which misprints -68.18 as -100."""
    done = project.analyse(uncoloured([{"sensitivity": {"rates": rates}}]), LOG)
    assert errors(done, "frechet", "reliability_error_upper") == pytest.approx(upper, abs=0.005)
    assert errors(done, "frechet", "reliability_error_lower") == pytest.approx(lower, abs=0.005)
    found = errors(done, "frechet", "system_mean_error_lower") + errors(done, "frechet", "system_mean_error_upper")
    assert found == pytest.approx(mean, abs=0.005)


def test_fitted_rates_honour_counts_censoring_and_masked_failures(project):
    done = project.analyse(lifetimes(COUNTED, models=["sensitivity"]), LOG, formats=["html"])

    def value(method, name, colour="a"):
        return done.estimate("sensitivity", method, name, colour=colour)["value"]

    assert (value("independent", "rate"), value("independent", "other_rate")) == pytest.approx((6 / 22, 3 / 22))
    assert value("gumbel_c", "component_mean_error") == pytest.approx(0.1191, abs=5e-5)
    assert value("gumbel_c", "worst_correlation") == pytest.approx(0.528, abs=5e-4)
    assert value("gumbel_c", "component_mean_error", "b") is None, "in lockstep the rarer colour is never seen"
    assert "For a against the other colours, the true mean life can differ by −37% to +50%" in done.text
    independent = [row for row in done.table("sensitivity") if float(row["correlation"]) == 0]
    assert [float(row["system_mean_error"]) for row in independent] == pytest.approx([0] * 15, abs=1e-9)


def test_neither_runs_unless_asked(project):
    done = project.analyse(lifetimes(COUNTED), LOG)
    assert [r["status"] for step in ("sensitivity", "stress") for r in done.records(step)] == ["skipped"] * 2


@pytest.mark.parametrize("rows", ["1,0,2\n", "1,a,1\n2,0,1\n", "0,a,2\n0,b,2\n"])
def test_too_few_failures(project, rows):
    done = project.analyse(
        lifetimes(COUNTED, models=["sensitivity", "stress"]), "time,cause,count\n" + rows, formats=["html"]
    )
    assert {r["status"] for step in ("sensitivity", "stress") for r in done.records(step)} == {"not_estimable"}


def test_a_simulated_stress_is_recovered_with_its_parallel_reliability(project):
    rng = np.random.default_rng(1)
    stress = rng.gamma(3, 0.5, 4000)
    each = (rng.exponential(size=(2, 4000)) / stress / [[1e-4], [3e-4]]) ** 0.5
    spec = uncoloured([{"stress": {"shape": 2, "rates": [1e-4, 3e-4]}}], at=[50, 1e9])
    done = project.analyse(spec, table_of(Lifetimes.of(each.min(axis=0))), formats=["html"])
    assert {r["status"] for r in done.records("stress")} == {"ok"}
    shape = done.estimate("stress", "likelihood", "stress_shape")
    assert abs(shape["value"] - 3) < 3.5 * shape["se"] < 1
    assert done.estimate("stress", "likelihood", "mean_stress")["value"] == pytest.approx(1.5, rel=0.08)
    parallel = done.estimate("stress", "gamma", "parallel_reliability", at=50)
    assert parallel["lower"] < parallel["value"] == pytest.approx(np.mean(each.max(axis=0) > 50), abs=0.02)
    assert "as a random stress would make them" in done.text


def test_only_the_likelihood_takes_censored_lives(project):
    life = np.random.default_rng(2).pareto(1.5, 300)
    done = project.analyse(
        uncoloured(["stress"]), table_of(Lifetimes.of(np.minimum(life, 4), life < 4)), formats=["html"]
    )
    assert [r["status"] for r in done.records("stress")][:5] == ["ok"] + ["skipped"] * 4
    assert f"It cannot use censored lives, and the sample has {np.sum(life >= 4)}." in done.text
    assert "No laboratory shape was given" in done.text


def test_a_given_stress_needs_no_fit(project):
    options = {"shape": [1, 2], "rates": [1, 2], "gamma": [2, 1], "uniform": [1, 2]}
    done = project.analyse(uncoloured([{"stress": options}], at=[1]), LOG, formats=["html"])
    expected = {"laboratory": np.exp(-3), "gamma": 1 / 16, "uniform": (np.exp(-3) - np.exp(-6)) / 3}
    for method, value in expected.items():
        assert done.estimate("stress", method, "series_reliability", at=1)["value"] == pytest.approx(value)
    assert done.record("stress", "likelihood")["status"] == "skipped"


def test_lives_that_wear_out_show_no_stress(project):
    done = project.analyse(uncoloured(["stress"]), "time,cause,count\n3,a,2\n4,a,3\n5,a,1\n", formats=["html"])
    assert done.record("stress", "likelihood")["status"] == "not_estimable"
    assert "the lives vary no more than they would with no random stress" in done.text


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"sensitivity": {"rates": [1]}}, "give two rates"),
        ({"sensitivity": {"rates": [1, 0]}}, "greater than 0"),
        ({"stress": {"gamma": [2, 1]}}, 'give "rates" too'),
        ({"stress": {"rates": [1, 1], "uniform": [2, 1]}}, "[lowest, highest]"),
        ({"stress": {"shape": [1, 2]}}, "only with one shape"),
    ],
)
def test_bad_options(project, model, words):
    assert words in project.refusal(uncoloured([model]), LOG)
