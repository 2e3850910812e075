"""`models: auto` against every row of the routing table, `on_rejection`, and what a verdict is conditional on."""

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.steps.catalogue import catalogue
from sojourn.steps.given import Given
from support.analysis import log_of

TESTS = ("homogeneity", "independence", "colour_stationarity", "colour_blindness", "stationarity", "renewal", "poisson")
SOJOURN_MODELS = {"incidence", "weibull", "bounds", "tail"}
TREND_MODELS = {"nhpp", "trend_renewal", "virtual_age"}
# The effects here are large, so a strict level finds them and keeps false alarms out of the chain.
COLOURED = {
    "alpha": 0.001,
    "dataset": {"observation": {"end": {"column": "end"}}},
    "colourings": {"kind": {"column": "colour"}},
}


def fleet(units=4, events=80, **truth):
    return log_of(*simulate(Scenario(**truth), units, events, np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("rejected", "wanted", "unwanted"),
    [
        ((), {"rates", *SOJOURN_MODELS}, {"frailty", *TREND_MODELS}),
        (("homogeneity",), {"rates", "frailty", *SOJOURN_MODELS}, {"nhpp"}),
        (("colour_stationarity",), {"nhpp"}, set()),
        (("stationarity",), TREND_MODELS, {"rates", *SOJOURN_MODELS}),
        (("stationarity", "colour_blindness"), {"nhpp", *SOJOURN_MODELS}, {"rates"}),
        (("renewal",), SOJOURN_MODELS, {"rates", "nhpp"}),
        (("poisson",), SOJOURN_MODELS, {"rates", "nhpp"}),
    ],
)
def test_findings_lead_to_their_models(project, rejected, wanted, unwanted):
    checked = project.check(COLOURED, fleet())
    verdicts = {test: "rejected" if test in rejected else "not_rejected" for test in TESTS}
    given = Given(checked.fleet.strata[0], checked.colours["kind"][0], verdicts)
    routes = {name: catalogue()[name].route(given) for name in {"mcf", *wanted, *unwanted}}
    assert {name for name, route in routes.items() if route.because} == {"mcf", *wanted}
    assert all(routes[name].otherwise for name in unwanted)


def test_a_step_below_a_rejection_runs_and_says_so(project):
    done = project.analyse(COLOURED | {"models": "mcf"}, fleet(trend=2))
    assert done.deciding("stationarity")["verdict"] == "rejected"
    assert "stationarity" not in done.deciding("stationarity")["conditional_on"]
    assert all(
        "stationarity" in record["conditional_on"] for step in ("renewal", "poisson") for record in done.records(step)
    )
    assert done.deciding("poisson")["status"] == "ok"


def test_stop_skips_what_lies_below_and_still_gives_a_model(project):
    done = project.analyse(COLOURED | {"on_rejection": "stop"}, fleet(trend=2), formats=["html"])
    for step in ("renewal", "poisson"):
        [record] = done.records(step)
        assert (record["status"], record["verdict"], record["deciding"]) == ("skipped", None, True)
        assert "stationarity" in record["reason"]
    assert done.record("nhpp", "power_law")["because"] == ["there is a trend"]
    assert done.estimate("nhpp", "power_law", "shape")["value"] == pytest.approx(2, abs=0.3)
    assert "Run because there is a trend" in done.text
    assert "Left out: there is a trend" in done.text


def test_stop_in_one_colouring_leaves_the_others_chain_alone(project):
    log = fleet(after_first_colour=0.3)
    colourings = {"kind": {"column": "colour"}, "machine": {"column": "unit"}}
    done = project.analyse(COLOURED | {"on_rejection": "stop", "colourings": colourings}, log, formats=["html"])
    assert done.deciding("stationarity", colouring="kind")["status"] == "skipped"
    assert done.deciding("stationarity", colouring="machine")["status"] == "ok"
    assert done.record("incidence", "by_previous_colour", colouring="kind")["status"] == "ok"


def test_a_listed_test_brings_its_prerequisites_and_colour_steps_need_a_colouring(project):
    def steps(spec):
        return [record["step"] for record in project.analyse(spec, fleet()).results["results"] if record["deciding"]]

    assert steps(COLOURED | {"tests": ["stationarity"], "models": []}) == list(TESTS[:5])
    assert steps({"tests": ["stationarity"], "models": []}) == ["homogeneity", "independence", "stationarity"]


def test_a_model_asked_for_against_the_verdicts_carries_a_caution(project):
    record = project.analyse({"models": ["rates"]}, fleet(trend=2)).record("rates", "exact")
    assert "stationarity" in record["conditional_on"]
    assert "These intervals assume one Poisson process, but there is a trend." in record["cautions"]


def test_steps_that_ignore_colour_have_the_same_figures_in_every_chain_and_count_once(project):
    colourings = {"kind": {"column": "colour"}, "again": {"column": "colour"}}
    done = project.analyse(
        COLOURED | {"colourings": colourings, "tests": ["poisson"], "models": []}, fleet(), formats=["html"]
    )
    first, second = done.records("poisson", deciding=True)
    assert first["p_value"] == second["p_value"] == first["p_holm"]
    drift = done.deciding("colour_stationarity", colouring="kind")
    assert drift["p_holm"] == pytest.approx(min(2 * drift["p_value"], 1))
    assert "9 tests gave a verdict" in done.text


def test_holm_adjusts_over_strata_and_a_stratum_is_unmoved_by_the_others(project):
    spec = {"combine": "separate", "tests": ["poisson"], "models": []}
    records = project.analyse(spec, fleet(shape=1.15)).records("poisson", deciding=True)
    ordered = sorted(records, key=lambda record: record["p_value"])
    steps_down = np.maximum.accumulate([(4 - rank) * record["p_value"] for rank, record in enumerate(ordered)])
    assert [record["p_holm"] for record in ordered] == pytest.approx(np.minimum(steps_down, 1))

    alone = project.analyse(spec | {"dataset": {"where": {"unit": "u2"}}}).deciding("poisson")
    assert (alone["stratum"], alone["p_value"]) == ("u2", records[2]["p_value"])
    assert project.analyse(spec | {"seed": 2}).records("poisson", deciding=True)[2]["p_value"] != alone["p_value"]
