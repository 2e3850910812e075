"""Limits and forecasts from few failures or none, against exact pivots, closed forms and simulation."""

import numpy as np
import pytest
import scipy

from benchmarks import life_data
from simulation import life_tests
from sojourn.stats.incidence import aalen_johansen, kaplan_meier
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.recurrent.rate_prior import fit_rate_prior
from sojourn.stats.survival.given_shape import GivenShape
from sojourn.stats.survival.heaping import heaps
from sojourn.stats.survival.likelihood_ratio_limits import RatioLimits
from sojourn.stats.survival.rank_regression import plotting_positions
from sojourn.stats.survival.survivors import Prediction, Survivors
from sojourn.stats.weibull import weibull


def test_the_limits_of_a_complete_sample_are_lawlesss_integrals():
    ages = np.array([420.0, 610, 700, 1150])
    fit, logs = weibull(Lifetimes.of(ages)).causes[0], np.log(ages / ages.max())

    def integral(weight, most=60):
        def density(shape):
            return shape**2 * np.exp(shape * logs.sum()) / np.exp(shape * logs).sum() ** 4

        return (
            scipy.integrate.quad(lambda b: density(b) * weight(b), 0, most)[0] / scipy.integrate.quad(density, 0, 60)[0]
        )

    def b10_below(age):
        return integral(lambda b: scipy.stats.gamma.sf(-np.log(0.9) * np.sum((ages / age) ** b), 4))

    assert [integral(lambda b: 1, most) for most in (fit.shape.lower, fit.shape.upper)] == pytest.approx(
        [0.025, 0.975], abs=5e-4
    )
    assert [b10_below(age) for age in (fit.life(0.1).lower, fit.life(0.1).upper)] == pytest.approx(
        [0.025, 0.975], abs=5e-4
    )
    low, high = fit.hazard_limits(np.array([fit.life(0.1).upper, fit.life(0.1).lower]))
    assert (low[0], high[1]) == pytest.approx([-np.log(0.9)] * 2)


@pytest.mark.parametrize("design", life_tests.DESIGNS)
def test_the_limits_hold_from_three_failures(design):
    assert life_data.limits_hold(design, 3, 240).min() >= 90


def test_so_do_those_of_a_plain_average():
    assert min(life_data.averages_hold(shape, 3, 400) for shape in life_data.SHAPES) >= 90


@pytest.mark.parametrize("design", [life_tests.in_the_field, life_tests.few_fail, life_tests.five_inspections])
def test_the_range_for_the_survivors_holds_from_six_failures(design):
    assert life_data.forecasts_hold(design, 6, 1.0, 150) >= 90


def test_with_no_doubt_in_the_fit_the_range_is_the_binomials():
    theta = np.log([1000.0, 2])
    survivors = Survivors(WEIBULL, theta, np.tile(theta, (10, 1)), np.array([300.0]), np.array([500.0]), 100)
    chance, size = -np.expm1(0.09 - 0.16), Prediction([survivors]).failures()
    assert (size.value, size.lower, size.upper) == pytest.approx(
        [500 * chance, *scipy.stats.binom.ppf([0.025, 0.975], 500, chance)]
    )
    assert survivors.remaining(0.5) == pytest.approx(1000 * np.sqrt(0.09 + np.log(2)) - 300)


def test_before_the_first_failure_and_after_the_last_the_limits_are_binomial():
    at = np.array([1000.0])
    assert kaplan_meier(Lifetimes.of([1000], [0], count=22), at)[0].lower == pytest.approx(0.025 ** (1 / 22))
    assert kaplan_meier(Lifetimes.of([1000], [0], count=22), at, one_sided=True)[0].lower == pytest.approx(
        0.8727, abs=5e-5
    )
    # Those that left earlier prove nothing of this age.
    assert kaplan_meier(Lifetimes.of([10, 1000], 0, count=[500, 22]), at)[0].lower == pytest.approx(0.025 ** (1 / 22))
    assert kaplan_meier(Lifetimes.of([1, 2, 3, 4]), at)[0].upper == pytest.approx(1 - 0.025 ** (1 / 4))
    assert 0 < aalen_johansen(Lifetimes.of([1, 2, 2000, 2000], cause=[0, 0, 1, 1]), at, 1)[0].upper < 1


def test_a_given_shape_between_inspections_is_the_peak_of_the_likelihood():
    lives = Lifetimes.of([10, 20, 20], [1, 1, 0], count=[2, 3, 45], last_good=[0, 10, np.nan])

    def loss(scale):
        law = scipy.stats.weibull_min(2, scale=scale)
        return -(2 * np.log(law.cdf(10)) + 3 * np.log(law.sf(10) - law.sf(20)) + 45 * law.logsf(20))

    best = scipy.optimize.minimize_scalar(loss, bounds=(10, 500), options={"xatol": 1e-8})
    assert GivenShape.of(lives, 2).scale.value == pytest.approx(best.x)


def test_adjusted_ranks_by_hand():
    """Of five items the second and the fourth are censored, so the ranks are 1, 2.25 and 4.125."""
    lives = Lifetimes.of([1, 2, 3, 4, 5], [1, 0, 1, 0, 1])
    assert plotting_positions(lives, lives.failed)[1] == pytest.approx((np.array([1, 2.25, 4.125]) - 0.3) / 5.4)
    tied = Lifetimes.of([1, 1], [0, 1], count=[3, 2])
    assert plotting_positions(tied, tied.failed)[1] == pytest.approx(np.array([0.7, 1.7]) / 5.4)


def test_rounding_is_no_heap_but_inspections_among_exact_failures_are():
    life = 1000 * np.random.default_rng(1).weibull(2, 400)
    assert heaps(Lifetimes.of(life)) is None
    assert heaps(Lifetimes.of(np.ceil(life / 50) * 50)) is None
    assert heaps(Lifetimes.of(np.ceil(life / 500) * 500)).nothing_else
    partly = heaps(Lifetimes.of(np.where(np.arange(400) % 2, life, np.ceil(life / 700) * 700)))
    assert (partly.ages.tolist()[:3], partly.nothing_else) == ([700, 1400, 2100], False)


def test_the_prior_of_rates_is_the_negative_binomials_peak_and_its_limits_hold():
    rng, held = np.random.default_rng(2), []
    for _ in range(60):
        rates, exposure = rng.gamma(1.5, 2, 10), rng.uniform(0.2, 5, 10)
        prior = fit_rate_prior(events := rng.poisson(rates * exposure).astype(float), exposure)
        held += map(life_data.holds, prior.rates, rates)
    assert np.mean(held) >= 0.9

    def loss(logs):
        alpha, beta = np.exp(logs)
        return -scipy.stats.nbinom.logpmf(events, alpha, beta / (beta + exposure)).sum()

    best = scipy.optimize.minimize(loss, [0, 0], tol=1e-10)
    assert (prior.alpha, prior.beta, prior.log_likelihood) == pytest.approx([*np.exp(best.x), -best.fun], rel=1e-4)
    alike = fit_rate_prior(np.array([4.0, 5, 6]), np.ones(3))
    assert (alike.alpha, alike.test.p_value, [rate.value for rate in alike.rates]) == (np.inf, 1, [5, 5, 5])


def test_ratio_limits_of_a_very_high_shape_between_wide_inspections_are_those_of_brute_force():
    rng = np.random.default_rng(5)
    life, gap = 5 + rng.weibull(40, 80), rng.uniform(0.01, 3, 80)
    lives = Lifetimes.of(np.ceil(life / gap) * gap, last_good=np.floor(life / gap) * gap)
    fit = weibull(lives)
    limits = RatioLimits(lives, fit.causes[0]).shape()
    scales = np.linspace(5.9, 6.1, 4001)[:, None]
    for shape in (limits.lower, limits.upper):
        with np.errstate(all="ignore"):
            chance = np.exp(-((lives.low / scales) ** shape)) - np.exp(-((lives.time / scales) ** shape))
            best = np.log(chance).sum(axis=1).max()
        assert 2 * (fit.log_likelihood - best) == pytest.approx(3.841, abs=1e-3)
