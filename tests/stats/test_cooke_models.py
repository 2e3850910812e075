from dataclasses import replace

import numpy as np
import pytest

from simulation.dependent_lives import maintained
from sojourn.stats.competing_risks.cooke_models import (
    CookeModels,
    failure_or_preventive,
    inspection_interval,
    subsurvival,
)
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival.life_table import LifeTable

MODELS = ("independent_exponentials", "random_signs", "constant_warning", "proportional_warning")
#: What each simulated model is plainly not.
RULED_OUT = {
    "independent_exponentials": {"proportional_warning"},
    "random_signs": {"independent_exponentials", "constant_warning", "proportional_warning"},
    "constant_warning": {"independent_exponentials", "random_signs", "proportional_warning"},
    "constant_warning/often": {"proportional_warning"},
    "proportional_warning": {"independent_exponentials", "random_signs", "constant_warning"},
    "proportional_warning/often": {"independent_exponentials", "random_signs", "constant_warning"},
}


@pytest.mark.parametrize("censoring", [np.inf, 8])
@pytest.mark.parametrize("truth", RULED_OUT)
def test_each_model_fits_its_own_data_and_gives_the_true_rate(truth, censoring):
    rng = np.random.default_rng(1)
    fitted = CookeModels(maintained(rng, 6000, truth, censoring), None, rng)
    verdicts = {model: getattr(fitted, model)() for model in MODELS}
    assert {model for model in MODELS if verdicts[model].p_value < 0.001} == RULED_OUT[truth]
    rate = verdicts[truth.removesuffix("/often")].rate
    assert abs(rate.value - 1) < 3.5 * rate.se < 0.1
    assert fitted.failure_rate.value < 1.05
    assert fitted.event_rate.value > 0.95


@pytest.mark.parametrize("truth", ["constant_warning", "proportional_warning"])
def test_regular_inspections_with_late_entry(truth):
    rng = np.random.default_rng(2)
    lives = maintained(rng, 20_000, truth)
    entry = rng.uniform(0.1, 0.6, len(lives))
    verdict = getattr(CookeModels(replace(lives, entry=entry).where(lives.time > entry), None, rng), truth)()
    assert verdict.p_value > 0.001
    assert abs(verdict.rate.value - 1) < 3.5 * verdict.rate.se < 0.1


def test_wear_rules_out_exponentials_alone():
    rng = np.random.default_rng(7)
    fitted = CookeModels(Lifetimes.of(rng.weibull(1.7, 260), cause=rng.random(260) < 0.3), None, rng)
    assert fitted.independent_exponentials().p_value < 0.001 < fitted.constant_warning().p_value


def test_no_model_is_rejected_while_a_special_case_of_it_stands():
    rng = np.random.default_rng(8)
    for _ in range(10):
        fitted = CookeModels(maintained(rng, 80, "independent_exponentials"), None, rng)
        assert (
            fitted.independent_exponentials().p_value
            <= fitted.constant_warning().p_value
            <= fitted.random_signs().p_value
        )


def test_the_inspection_interval_is_found_only_where_there_is_one():
    rng = np.random.default_rng(3)
    lives = maintained(rng, 400, "constant_warning")
    late = replace(lives, time=lives.time + lives.cause * rng.normal(0, 0.01, 400))
    assert inspection_interval(late) == pytest.approx(0.4, rel=0.01)
    blind = maintained(rng, 400, "independent_exponentials")
    assert inspection_interval(blind) is None
    assert inspection_interval(replace(blind, time=np.ceil(blind.time * 3))) is None, "a coarse clock"
    assert inspection_interval(replace(blind, time=np.where(blind.cause, 2.0, blind.time))) is None, "one fixed age"


def test_awkward_rows_by_hand():
    lives = failure_or_preventive(Lifetimes.of([4, 1, 2, 2, 6, 3], cause=[0, 2, 2, UNKNOWN, 1, 2]), 2)
    tally, at = LifeTable.of(lives, 2), np.array([0, 2, 4])
    assert subsurvival(tally, 0, at) == pytest.approx([3 / 6, 2 / 6, 1 / 6])
    assert subsurvival(tally, 1, at, conditional=True) == pytest.approx([1, 1 / 3, 0])
    fitted = CookeModels(lives, None, np.random.default_rng(4))
    assert (fitted.failure_rate.value, fitted.event_rate.value) == pytest.approx((3 / 18, 6 / 18))
    assert fitted.random_signs().rate.value == pytest.approx(1 / 4)


def test_random_signs_gives_no_rate_where_much_is_unresolved():
    rng = np.random.default_rng(5)
    assert CookeModels(maintained(rng, 500, "random_signs", 0.6), None, rng).random_signs().rate is None


def test_one_preventive_job_is_too_few():
    with pytest.raises(NoEstimate, match="one preventive job"):
        CookeModels(Lifetimes.of([1, 2, 3], cause=[0, 0, 1]), None, np.random.default_rng(6))
