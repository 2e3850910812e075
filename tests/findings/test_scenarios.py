"""A seeded slice of `make scenarios`, and what the same fleets must say of the keys that settle their doubts."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.log_scenarios import Said
from benchmarks.scenarios import SCENARIOS, case_of, limits_of, scored, tallied
from benchmarks.whole_runs import results_of

FLEETS = 12


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_slice_of_each_scenario_is_consistent_with_its_targets(name):
    """A share that just meets its target would fail this about once in three hundred slices."""
    for (part, question), answers in tallied(scored(name, fleet) for fleet in range(FLEETS)).items():
        (low, high), n, k = limits_of(part, question), len(answers), sum(answers)
        assert min(stats.binom.cdf(k, n, low), stats.binom.sf(k - 1, n, high)) > 0.003, f"{question}: {k} of {n}"


def said(case, **dataset):
    spec = case.spec
    spec["dataset"] = {key: value for key, value in (spec["dataset"] | dataset).items() if value is not None}
    return Said(results_of(spec, case.orders.csv(case.start)))


def test_planned_work_that_was_cut_and_is_not_named_leaves_the_trend_unjudged():
    case = case_of("planned_work_cut", 0)
    case.colourings = ("type",)
    found = said(case, planned=None)
    assert not found.yes("improving", "change", "wear")
    assert [each["settled_by"] for each in found.answer("cannot_judge", "improving")] == [["dataset.planned"]]


def test_a_schedule_with_no_colour_still_gives_no_wear():
    case = case_of("planned_work_not_named", 0)
    case.colourings = ()
    found = said(case)
    assert found.yes("schedule") and not found.yes("wear", "replacement")


def test_with_planned_work_named_the_forecast_and_the_mtbf_are_of_failures():
    found = said(case_of("planned_work_not_named", 0), planned={"type": "PM"})
    assert found.holds("time_between_events", 180) and found.within("forecast", 20 * 365 / 180, 0.25)
    assert found.within("planned_share", 2 / 3, 0.1) and not found.yes("schedule", "wear", "replacement")


def test_new_units_that_never_failed_are_not_taken_for_wear():
    cases = [case_of("short_histories", fleet) for fleet in range(5)]
    dates = {"start": "2015-01-01", "end": "2018-12-31", "new": True}
    assert not np.any([bool(said(case, observation=dates).yes("wear", "replacement")) for case in cases])
