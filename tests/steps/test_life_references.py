"""Published life data through a whole run, against R's survival, Meeker & Escobar's fits and closed forms."""

import pytest

from support.analysis import Project

CLOSE = {"rel": 2e-6}
INSPECTED = {"kind": "lifetimes", "columns": {"time": "upper", "last_good": "lower", "count": "count"}}
COUNTED = {"kind": "lifetimes", "columns": {"time": "hours", "count": "count"}, "censored": {"failed": 0}}
PUMPS = {
    "columns": {"unit": "system", "time": "thousand_hours", "count": "failures"},
    "observation": {"end": {"column": "thousand_hours"}},
    "time_unit": "thousand hours",
}


def values(done, step, method, *names, **labels):
    return [done.estimate(step, method, name, **labels)["value"] for name in names]


def ends(estimate):
    return estimate["lower"], estimate["upper"]


def page_one(done):
    return " ".join(each["text"] for each in done.results["findings"] if each["on_page_one"])


@pytest.mark.parametrize(
    ("name", "weibull", "lognormal", "log_likelihoods", "failed"),
    [
        (
            "heat_exchanger_tubes",
            (1.345515, 23.61992),
            (3.737567, 1.696286),
            (-54.41471, -54.35047, -54.40672, -54.77634),
            {1: 0.01333333, 2: 0.03837563, 3: 0.05820294},
        ),
        (
            "turbine_parts",
            (1.484768, 2182.004),
            (7.442418, 0.999000),
            (-309.6312, -311.8823, -309.6607, -316.6197),
            {186: 0.02994012, 902: 0.1976048, 1932: 0.5628743},
        ),
    ],
)
def test_inspection_data(project, reference, name, weibull, lognormal, log_likelihoods, failed):
    dataset = INSPECTED | {"source": reference / f"{name}.csv"}
    done = project.analyse({"dataset": dataset, "models": ["auto", "distributions"], "at": list(failed)})
    assert values(done, "weibull", "per_colour", "shape", "scale") == pytest.approx(weibull, **CLOSE)
    assert values(done, "distributions", "lognormal", "mu", "sigma") == pytest.approx(lognormal, **CLOSE)
    families = ("weibull", "lognormal", "loglogistic", "exponential")
    found = [done.record("distributions", family)["log_likelihood"] for family in families]
    assert found == pytest.approx(log_likelihoods, **CLOSE)
    seen = {at: 1 - done.estimate("incidence", "turnbull", "survival", at=at)["value"] for at in failed}
    assert seen == pytest.approx(failed, **CLOSE)


@pytest.fixture(scope="module")
def cage(tmp_path_factory, reference):
    dataset = COUNTED | {"source": reference / "bearing_cage.csv", "time_unit": "hours"}
    project = Project(tmp_path_factory.mktemp("cage"))
    return project.analyse({"dataset": dataset, "models": ["auto", {"forecast": {"horizon": 300}}]}, formats=["html"])


def test_the_bearing_cages_likelihood_and_its_limits(cage):
    assert values(cage, "weibull", "per_colour", "shape", "scale") == pytest.approx([2.035319, 11792.18], **CLOSE)
    shape, b10 = (cage.estimate("weibull", "profile_likelihood", name) for name in ("shape", "b10"))
    assert (*ends(shape), *ends(b10)) == pytest.approx([0.9709318, 3.579538, 2094.281, 22144.43], rel=1e-5)


def test_the_bearing_cages_rank_regression_is_given_and_explained(cage):
    found = values(cage, "weibull", "rank_regression", "shape", "scale", "reverse_shape", "reverse_scale")
    assert found == pytest.approx([2.220282, 7139.17, 1.982178, 9603.078], **CLOSE)
    assert "rank regression give a scale of 7,139 where this fit has 11,792" in cage.finding("life")["more"]
    assert "rank regression give a scale of 7,139" in cage.text


def test_the_bearing_cages_survivors(cage):
    failures = cage.estimate("forecast", "forecast", "expected_failures", at=300)
    assert failures["value"] == pytest.approx(5.058209, **CLOSE)
    # Taking the fit as exact would give 1 to 10.
    assert failures["lower"] == 0 and 12 <= failures["upper"] <= 15
    assert "among the 1,697 items still running" in cage.page_one


def test_the_bearing_cage_with_a_given_shape(project, reference):
    dataset = COUNTED | {"source": reference / "bearing_cage.csv"}
    done = project.analyse({"dataset": dataset, "models": [{"weibull": {"shape": 2}}], "one_sided": True})
    scale = done.estimate("weibull", "weibayes", "scale")
    assert (scale["value"], scale["lower"]) == pytest.approx([12320.34, 8769.572], **CLOSE)


def test_a_weak_minority_of_circuits(project, reference):
    done = project.analyse(
        {"dataset": COUNTED | {"source": reference / "lfp1370.csv", "time_unit": "hours"}}, formats=["html"]
    )
    assert "B10 is 1," not in done.text and "The mean life cannot be told from these records." in done.text
    found = values(done, "distributions", "limited_failure", "share", "shape", "scale", "preferred")
    assert found == pytest.approx([0.006744451, 0.4959762, 28.3672, 1], rel=1e-5)
    assert done.record("distributions", "limited_failure")["log_likelihood"] == pytest.approx(-293.0329, **CLOSE)
    assert "Only some of the items are seen to fail: about 0.67%" in page_one(done)
    assert "The records cannot say when a tenth will have failed." in page_one(done)


def test_the_pumps_rates(project, reference):
    spec = {"dataset": PUMPS | {"source": reference / "farley_pumps.csv"}}
    done = project.analyse(spec | {"confidence": 0.9})
    exact, jeffreys = (done.estimate("rates", method, "rate_per_million_hours") for method in ("exact", "jeffreys"))
    assert (exact["value"], *ends(exact)) == pytest.approx([214.2661, 175.2579, 259.648], **CLOSE)
    assert (jeffreys["value"], *ends(jeffreys)) == pytest.approx([215.6946, 176.5507, 258.0844], **CLOSE)
    assert values(done, "rates", "empirical_bayes", "alpha", "beta") == pytest.approx([0.8222686, 1.258954], rel=1e-5)
    shrunk = [values(done, "rates", "empirical_bayes", "rate_per_million_hours", unit=unit)[0] for unit in ("1", "10")]
    assert shrunk == pytest.approx([60.9158, 1944.148], rel=1e-5)
    assert done.finding("leader")["subject"] == "10"
    bound = project.analyse(spec | {"confidence": 0.7, "one_sided": True})
    assert bound.estimate("rates", "exact", "rate_per_million_hours")["upper"] == pytest.approx(229.4617, **CLOSE)
