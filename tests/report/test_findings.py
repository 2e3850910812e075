"""Each finding says what is true of a simulated fleet."""

import numpy as np
import pytest

from simulation.fleets import Scenario, simulate
from sojourn.findings.estimate_wording import interval
from sojourn.report.charts import layout as figures
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import number, p_phrase
from support.analysis import log_of

SPEC = {"dataset": {"observation": {"end": {"column": "end"}}}, "colourings": {"kind": {"column": "colour"}}}


@pytest.fixture
def text_of(project):
    def text_of(truth, spec=None, units=6, events=90):
        log = log_of(*simulate(Scenario(**truth), units, events, np.random.default_rng(0)))
        return project.analyse(SPEC | {"tests": ["poisson"], "models": []} | (spec or {}), log, formats=["html"]).text

    return text_of


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({"first_unit_rate": 3}, "The units differ in rate. Unit u0 has"),
        ({"shocks": 30}, "The units fail together."),
        ({"shares": (0.1, 0.9), "final_share": 0.8}, "The share of c0 rises"),
        ({"after_first_colour": 0.3}, "What follows an event depends on its colour. After c"),
        ({"copying": 0.6}, "rises after c"),
        ({"trend": 2}, "the rate of events rose during the time watched."),
        ({"trend": 0.5}, "the rate of events fell during the time watched."),
        ({"correlation": 0.5}, "Short gaps tend to follow short ones"),
        ({"correlation": -0.5}, "Short and long gaps tend to alternate"),
        ({"shape": 2}, "Events come more regularly than random ones would."),
        ({"shape": 0.6}, "Events bunch more than random ones would."),
    ],
)
def test_a_rejection_has_its_direction_and_size(text_of, truth, words):
    assert words in text_of(truth)


def test_what_is_not_rejected_says_what_the_data_still_allow(text_of):
    findings = text_of({}, {"alpha": 0.001})
    assert findings.count("The data still allow") == 7
    assert "accepted" not in findings


def test_a_classical_method_that_disagrees_is_explained(text_of):
    text = text_of({"shape": 0.4}, {"alpha": 0.01}, units=30, events=60)
    assert "Index of dispersion rejects, unlike the deciding method: it takes counts to be Poisson" in text


def test_a_bathtub_is_not_called_a_steady_trend(project):
    times = 1000 * np.random.default_rng(0).beta(0.5, 0.5, 300)
    done = project.analyse({"models": []}, "unit,time\n" + "".join(f"a,{t}\n" for t in times), formats=["html"])
    assert "was higher early and late" in done.text


def test_many_strata_get_a_tally_and_the_largest_get_chapters(text_of):
    text = text_of({}, {"combine": "separate"}, units=15, events=30)
    assert "Homogeneity: 15 skipped." in text
    assert text.count("The decisions and the evidence") == 12


def test_a_figure_that_cannot_be_drawn_costs_only_itself(project, monkeypatch):
    monkeypatch.setattr(figures, "draw", lambda chart, **size: 1 / 0)
    done = project.analyse({"models": []}, "unit,time\na,1\na,3\n", formats=["html"], failing=True)
    assert "A figure could not be drawn here." in done.text
    assert "ZeroDivisionError" in done.problems[0] and "Page one's chart could not be drawn" in done.page_one


@pytest.mark.parametrize(
    ("parts", "shown"),
    [
        ((2.1234, 1.7111, 2.6222), "2.1 (1.7 to 2.6)"),
        ((31205.8, 23350, 41700), "31,000 (23,000 to 42,000)"),
        ((-0.0004, -0.31, 0.3), "0.0 (−0.3 to 0.3)"),
        ((5.0, 1.25, None), "5 (1.25 or more)"),
        ((None, None, None), "–"),
    ],
)
def test_an_estimate_is_rounded_to_what_its_interval_supports(parts, shown):
    assert interval(Estimate(name="", **dict(zip(("value", "lower", "upper"), parts, strict=True)))) == shown


def test_numbers_keep_their_whole_part_and_no_p_value_is_zero():
    assert [number(x) for x in (12345.6, 0.0012345, 9.996)] == ["12,346", "0.00123", "10.0"]
    assert [p_phrase(p) for p in (1e-300, 0.0496, 0.5)] == ["p < 0.001", "p = 0.050", "p = 0.50"]
