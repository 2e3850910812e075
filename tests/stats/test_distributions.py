"""The choice among families, on simulated lives."""

import numpy as np
import pytest
import scipy

from benchmarks import life_data
from simulation import life_tests
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.distributions import compare_families


def compared(lives, *names):
    return compare_families(lives, 0.05, np.random.default_rng(0), names)


@pytest.mark.parametrize("design", [life_tests.half_fail, life_tests.five_inspections])
def test_weibull_lives_seldom_get_another_family_or_fail_the_test_of_fit(design):
    found = life_data.chosen(lambda rng, shape: life_tests.with_failures(design, rng, shape, 25), 90)
    assert found["weibull"] >= 92.5
    assert found.get("misfit", 0) <= 7.5


@pytest.mark.parametrize(
    ("truth", "family"), list(zip(life_data.OTHER_TRUTHS, ["threshold", "limited_failure", "mixture"], strict=False))
)
def test_a_richer_truth_is_found(truth, family):
    assert life_data.chosen(life_data.OTHER_TRUTHS[truth], 6)[family] >= 80


def test_two_parameter_families_match_scipys_fits_to_censored_data():
    lives = life_tests.five_inspections(np.random.default_rng(1), 2, 60)
    data = scipy.stats.CensoredData.interval_censored(lives.low, np.where(lives.failed, lives.time, np.inf))
    found = compared(lives, "gamma", "loglogistic").candidates
    for name, law in (("gamma", scipy.stats.gamma), ("loglogistic", scipy.stats.fisk)):
        shape, _, scale = law.fit(data, floc=0)
        assert [found[name].parameters[key].value for key in ("shape", "scale")] == pytest.approx(
            [shape, scale], rel=1e-3
        )


def test_a_threshold_under_a_falling_hazard_stays_short_of_the_first_failure():
    ages = 500 + 100 * np.random.default_rng(2).weibull(0.6, 60)
    found = compared(Lifetimes.of(ages), "threshold").preferred
    assert found.parameters["threshold"].lower < 500 < ages.min()
    assert 499 < found.parameters["threshold"].value < ages.min()
    assert life_data.holds(found.parameters["shape"], 0.6)


def test_a_mixture_is_the_peak_of_its_written_out_likelihood():
    lives = life_data.OTHER_TRUTHS["mixture, 150"](np.random.default_rng(3), None)
    found = compared(lives, "mixture").preferred

    def loss(point):
        share, *rest = point
        first, second = (
            scipy.stats.weibull_min.pdf(lives.time, shape, scale=scale) for shape, scale in (rest[:2], rest[2:])
        )
        return -np.log(share * first + (1 - share) * second).sum()

    best = scipy.optimize.minimize(loss, [0.25, 1.5, 0.1, 4, 1], method="Nelder-Mead", options={"xatol": 1e-7})
    assert [size.value for size in found.parameters.values()] == pytest.approx(best.x, rel=1e-4)
    assert found.fit.log_likelihood == pytest.approx(-best.fun)


def test_the_limits_of_a_threshold_hold_where_the_likelihood_is_not_regular():
    rng = np.random.default_rng(4)
    fits = [compared(Lifetimes.of(500 + 100 * rng.weibull(0.6, 20)), "threshold") for _ in range(40)]
    assert sum(life_data.holds(each.candidates["threshold"].parameters["threshold"], 500) for each in fits) >= 36
