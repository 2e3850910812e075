"""Replacement and overhaul policies against peers, quadrature and simulated policies."""

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.policies.age_replacement import Costs, Life, age_replacement, best_age, cost_rate
from sojourn.stats.policies.dependent_censoring import net_life, present_cost_rate, under_dependence
from sojourn.stats.policies.hazard_fit import fit_poly_weibull
from sojourn.stats.policies.hazard_model_averaging import model_averaged_draws
from sojourn.stats.policies.minimal_repair import (
    Deterioration,
    best_interval,
    between_overhauls,
    break_even_age,
    clocks_compared,
    minimal_repair,
)
from sojourn.stats.policies.piecewise_hazard import PiecewiseHazard, weibull_deviance_test

COSTS = Costs(1, 5)


def weibulls(*causes, tick=0.0):
    return Life(lambda ages: sum((ages / scale) ** shape for shape, scale in causes), causes[0][1], tick)


@pytest.mark.parametrize(
    ("costs", "cause", "relife", "reliability"),
    [
        ((1, 5), (2.5, 1000), (493.0467316, 0.003462042739), 493.1851),
        ((1, 20), (3.16047, 27718.7), (8564.705690, 0.0001713019011), 8566.832),
        ((3, 4), (4, 10), (10.24213788, 0.4297657932), 10.24322),
    ],
)
def test_a_weibulls_best_age_matches_the_peers(costs, cause, relife, reliability):
    """relife 3.0.0, and reliability 0.9.0, which searches a grid with steps of 0.0003 times the scale."""
    policy = best_age(weibulls(cause), Costs(*costs))
    assert (policy.age, policy.cost_rate) == pytest.approx(relife, rel=1e-5)
    assert policy.age == pytest.approx(reliability, abs=3e-4 * cause[1])
    assert policy.run_to_failure == pytest.approx(costs[1] / cause[1] / scipy.special.gamma(1 + 1 / cause[0]), rel=1e-5)


def test_the_best_interval_matches_the_peer():
    """relife 3.0.0."""
    assert best_interval(np.array(2.5), np.array(1000), COSTS) == pytest.approx(446.65838844)
    assert best_interval(np.array(2.7603), np.array(5.447), Costs(5, 1)) == pytest.approx(7.95076357)
    assert np.isinf(best_interval(np.array([1, 0.5]), np.array(1), COSTS)).all()


def test_a_bathtub_matches_a_grid_with_quadrature():
    life, grid = weibulls((0.5, 8), (4, 1)), np.linspace(0.3, 1.2, 451)

    def survival(age):
        return np.exp(-life.hazard(age))

    rates = np.array([(5 - 4 * survival(age)) / scipy.integrate.quad(survival, 0, age)[0] for age in grid])
    policy = best_age(life, COSTS)
    assert policy.age == pytest.approx(grid[rates.argmin()], abs=0.002)
    assert cost_rate(life, COSTS, grid) == pytest.approx(rates, rel=1e-5)
    assert policy.run_to_failure == pytest.approx(5 / scipy.integrate.quad(survival, 0, 5)[0], rel=1e-5)


@pytest.mark.parametrize("tick", [0, 1])
def test_a_simulated_policy_costs_what_is_promised(tick):
    lives = 8 * np.random.default_rng(1).weibull(2.5, 400_000)
    lives = np.ceil(lives) if tick else lives

    def paid(age):
        return np.where(lives <= age, 5, 1).sum() / np.minimum(lives, age).sum()

    policy = best_age(weibulls((2.5, 8), tick=tick), COSTS)
    assert (paid(policy.age), paid(np.inf)) == pytest.approx((policy.cost_rate, policy.run_to_failure), rel=0.005)
    assert paid(policy.age) < min(paid(policy.age - 1), paid(policy.age + 1))
    assert not tick or policy.age == 4


@pytest.mark.parametrize(("shape", "costs"), [(1, COSTS), (0.6, COSTS), (3, Costs(5, 5)), (1.02, Costs(4, 5))])
def test_no_age_is_best_without_wear_or_a_cheaper_plan(shape, costs):
    life = weibulls((shape, 3))
    policy = best_age(life, costs)
    assert (policy.age, policy.saving) == (np.inf, 0)
    with pytest.raises(NoEstimate, match="no age is cheaper"):
        age_replacement(life, life.hazard, costs)


def test_the_range_of_a_large_sample_is_the_delta_methods():
    rng = np.random.default_rng(2)
    wear = fit_poly_weibull(competing(rng, 20_000, [2.5], [1], censoring=3))

    def log_age(point):
        return np.log(best_age(weibulls((np.exp(point[1]), np.exp(point[0]))), COSTS).age)

    slopes = np.array([log_age(wear.parameters[0] + h) - log_age(wear.parameters[0] - h) for h in np.eye(2) / 50]) * 25
    age = age_replacement(wear.life, wear.drawn(rng), COSTS).age
    width = 3.92 * np.sqrt(slopes @ wear.covariance @ slopes)
    assert np.log(age.upper / age.lower) == pytest.approx(width, rel=0.2)


def test_the_range_covers_and_a_flat_hazard_seldom_rises():
    rng, held = np.random.default_rng(3), []
    for _ in range(60):
        wear = fit_poly_weibull(competing(rng, 40, [2.5], [1000], censoring=3000))
        age = age_replacement(wear.life, wear.drawn(rng), COSTS).age
        held.append(age.lower <= 493.05 <= (age.upper or np.inf))
    assert np.mean(held) > 0.86
    assert np.mean([fit_poly_weibull(competing(rng, 15, [1], [1])).rises(0.05) for _ in range(300)]) < 0.05


def test_lognormal_lives_get_lognormal_draws():
    rng, ages = np.random.default_rng(12), np.array([0.5, 1, 2])
    life = rng.lognormal(0, 0.4, 3000)
    entry, stop = 0.5 * rng.random(3000), 0.5 + 3 * rng.random(3000)
    wear = fit_poly_weibull(
        Lifetimes.of(np.maximum(np.minimum(life, stop), entry), life < stop, entry=entry).where(life > entry)
    )
    drawn = model_averaged_draws(wear, rng)(ages)
    truth = -scipy.special.log_ndtr(-np.log(ages) / 0.4)
    assert np.all(np.abs(drawn.mean(axis=0) - truth) < 3 * drawn.std(axis=0))
    assert np.all(drawn.std(axis=0) < 0.1 * truth)
    assert wear.life.hazard(ages)[0] > 1.5 * truth[0]


def test_causes_get_their_own_shapes_only_if_those_differ():
    rng = np.random.default_rng(4)
    wear = fit_poly_weibull(competing(rng, 4000, [0.7, 4], [6, 1], censoring=4, masked=0.2))
    assert np.all(np.abs(wear.parameters.ravel() - np.log([1, 4, 6, 0.7])) < 3 * np.sqrt(np.diag(wear.covariance)))
    ages = wear.late_age * np.exp([-2e-3, -1e-3, 0, 1e-3, 2e-3])
    hazard = np.gradient(wear.life.hazard(ages), ages)
    assert wear.shape.value == pytest.approx(1 + np.log(hazard[3] / hazard[1]) / 2e-3, rel=1e-4)
    time = np.tile(rng.weibull(2, 50), 2)
    assert len(fit_poly_weibull(Lifetimes.of(time, cause=np.repeat([0, 1], 50))).parameters) == 1


def test_the_discrete_fit_is_the_peak_of_its_likelihood():
    rng = np.random.default_rng(5)
    life, entry = np.ceil(5 * rng.weibull(1.8, 500)), rng.integers(0, 3, 500)
    lives = Lifetimes.of(np.maximum(np.minimum(life, 7), entry), life <= 7, entry=entry).where(life > entry)

    def minus(point):
        after, before, entered = (
            np.exp(-((age / np.exp(point[0])) ** np.exp(point[1]))) for age in (lives.time, lives.time - 1, lives.entry)
        )
        return -np.log(np.where(lives.failed, before - after, after) / entered).sum()

    found = scipy.optimize.minimize(minus, [1, 0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-10})
    assert fit_poly_weibull(lives, tick=1).parameters[0] == pytest.approx(found.x, abs=1e-5)


def test_copies_in_one_cluster_add_no_precision():
    lives = competing(np.random.default_rng(6), 300, [2], [1])
    copied = fit_poly_weibull(Lifetimes.of(np.repeat(lives.time, 4)), np.repeat(np.arange(300), 4))
    assert copied.shape.se == pytest.approx(fit_poly_weibull(lives).shape.se, rel=0.15)


def test_bands_find_the_best_age_where_a_weibull_does_not():
    """Nothing fails before age 1, and after it the hazard is level: the best age is 1, at a cost rate of 1."""
    wear = fit_poly_weibull(Lifetimes.of(1 + np.random.default_rng(7).exponential(size=2000)))
    assert weibull_deviance_test(wear).p_value < 1e-6
    policy = best_age(PiecewiseHazard.of(wear).life, COSTS)
    assert (policy.age, policy.cost_rate, policy.run_to_failure) == pytest.approx((1, 1, 2.5), rel=0.03)
    assert best_age(wear.life, COSTS).age > 1.1


def test_the_true_tau_recovers_the_true_best_age():
    rng, n = np.random.default_rng(8), 20_000
    spent = np.log1p(rng.exponential(size=(2, n)) / rng.gamma(0.5, size=n)) / 2  # Clayton's copula at tau 0.5
    failure, planned = spent[0] ** 0.4, 0.9 * spent[1] ** 0.5
    lives = Lifetimes.of(np.minimum(failure, planned), failure < planned)
    life, truth = PiecewiseHazard.of(fit_poly_weibull(lives)).life, weibulls((2.5, 1))
    ages = np.array([0.3, 0.6, 1.0])
    assert net_life(life, lives, ~lives.failed, 0.5).hazard(ages) == pytest.approx(truth.hazard(ages), rel=0.08)
    assert life.hazard(ages)[-1] < 0.7
    found = under_dependence(life, lives, ~lives.failed, (0.5, 0.5), COSTS, 0.9)
    excess = cost_rate(truth, COSTS, np.array([0.9]))[0] / best_age(truth, COSTS).cost_rate - 1
    assert (found.earliest, found.excess_cost) == pytest.approx((0.493, excess), abs=0.05)


@pytest.mark.parametrize("tau", [-1, -0.3, 0.9, 1])
def test_planned_work_at_one_age_leaves_earlier_ages_alone(tau):
    life = np.random.default_rng(9).weibull(3, 300)
    lives = Lifetimes.of(np.minimum(life, 0.9), life < 0.9)
    plain = fit_poly_weibull(lives).life
    assert best_age(net_life(plain, lives, ~lives.failed, tau), COSTS).age == pytest.approx(
        best_age(plain, COSTS).age, rel=0.01
    )
    paid = np.where(lives.failed, 5, 1).sum() / lives.time.sum()
    assert present_cost_rate(lives, ~lives.failed, COSTS) == pytest.approx(paid)


def test_a_simulated_overhaul_policy_costs_what_is_promised():
    rng = np.random.default_rng(10)

    def failures(until):
        return until * rng.random(rng.poisson((until / 2) ** 2.2)) ** (1 / 2.2)

    log = Histories.of([failures(10) for _ in range(200)], end=10)
    trend = Deterioration.of(log)
    advice = minimal_repair(trend, Costs(6, 2), log.start, log.end, rng)
    paid = np.mean([6 + 2 * len(failures(advice.age.value)) for _ in range(5000)]) / advice.age.value
    assert advice.cost_rate.value == pytest.approx(paid, rel=0.03)
    grid = np.linspace(1, 10, 9001)
    assert advice.age.value == pytest.approx(grid[trend.cost_rate(Costs(6, 2), grid).argmin()], abs=1e-3)
    assert advice.baseline.value == pytest.approx(2 * len(log.time) / 2000)
    even = break_even_age(advice.age.value, trend.shape.value)
    assert 2 * trend.fit.expected(np.array(even)) / even == pytest.approx(advice.cost_rate.value)


def test_histories_are_cut_at_overhauls():
    log = Histories.of([[2, 5, 5, 6, 9], [3, 4, 7], [1, 4]], start=[0, 3, 0], end=[9, 8, 6])
    overhaul = np.array([0, 0, 1, 0, 1, 1, 0, 0, 0, 1], dtype=bool)
    cut = between_overhauls(log, overhaul, np.array([True, False, False]))
    assert (cut.unit.tolist(), cut.time.tolist()) == ([0, 0, 1, 2, 2], [2, 5, 1, 1, 4])
    assert (cut.start.tolist(), cut.end.tolist()) == ([0] * 4, [5, 4, 5, 2])


def test_the_clock_that_drives_failures_has_the_best_likelihood():
    rng = np.random.default_rng(11)
    failures = np.concatenate([k + rng.random(rng.poisson(4)) ** (1 / 3) for k in range(40)])
    log = Histories.of([np.r_[failures, 1:41]], end=40)
    fits = clocks_compared(log, log.time % 1 == 0)
    assert fits["overhaul"] > max(fits["event"], fits["new"]) + 20
    log = Histories.of([np.cumsum(rng.weibull(3, 200))])
    fits = clocks_compared(log, np.arange(len(log.time)) % 5 == 0)
    assert fits["event"] > max(fits["overhaul"], fits["new"]) + 20
