"""The statistics of parts, against closed forms, brute force and simulation."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from simulation.parts import LONG, one_place
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parts.clocks import meter_against_calendar
from sojourn.stats.parts.demand import InService, demand
from sojourn.stats.parts.first_lives import running_renewal
from sojourn.stats.policies.age_replacement import Costs, Life, best_age
from sojourn.stats.policies.block_replacement import block_cost_rate, block_replacement, renewal_function
from sojourn.stats.policies.hazard_fit import fit_poly_weibull
from sojourn.stats.policies.present_schedule import present_schedule
from sojourn.stats.survival.log_rank import log_rank_moments
from sojourn.stats.survival.successive_lives import cox_score, no_memory, no_trend, units_alike
from sojourn.stats.survival.weibull import weibull

COSTS = Costs(400, 4000)


def hazard_of(shape, scale=300):
    return lambda age: (age / scale) ** shape


def test_the_renewal_function_of_erlang_lives_has_its_closed_form():
    times, found = renewal_function(lambda age: age - np.log1p(age), 12.0)
    assert found == pytest.approx(times / 2 - 0.25 + np.exp(-2 * times) / 4, abs=2e-5)


def test_a_block_costs_what_a_simulated_one_does():
    rng, days = np.random.default_rng(1), 180 * 40_000
    _, planned = one_place(rng, days, 3, 300, planned=np.arange(180, days, 180))
    simulated = (400 * planned.sum() + 4000 * np.sum(~planned)) / days
    assert block_cost_rate(hazard_of(3), COSTS, np.array([180.0])) == pytest.approx(simulated, rel=0.02)


def test_the_best_interval_is_that_of_the_written_out_cost_and_is_dearer_than_the_best_age():
    life = stats.weibull_min(3, scale=300)

    def cost(interval):
        second = integrate.quad(lambda t: life.pdf(t) * life.cdf(interval - t), 0, interval)[0]
        return (400 + 4000 * (life.cdf(interval) + second)) / interval

    truth = optimize.minimize_scalar(cost, bounds=(50, 200))
    fitted = Life(hazard_of(3), 300)
    by_age = best_age(fitted, COSTS)
    advice, _ = block_replacement(fitted, lambda age: np.tile(fitted.hazard(age), (4, 1)), COSTS, by_age.age)
    assert [advice.age.value, advice.age.lower, advice.age.upper] == pytest.approx([truth.x] * 3, rel=2e-3)
    assert by_age.cost_rate < advice.cost_rate.value == pytest.approx(truth.fun, rel=1e-4)


def test_no_interval_pays_where_a_failure_costs_little_more():
    fitted, costs = Life(hazard_of(3), 300), Costs(2400, 4000)
    with pytest.raises(NoEstimate, match="no fixed interval"):
        block_replacement(fitted, lambda age: fitted.hazard(age)[None], costs, best_age(fitted, costs).age)


def histories(rng, units=20, days=2000, shape=2, scale=lambda unit: 300, every=None, since=0.0):
    """The lives of one part, and each one's unit and beginning."""
    rows = []
    for unit in range(units):
        planned = np.arange(every * rng.random(), days, every) if every else ()
        time, cut = one_place(rng, days, shape, scale(unit), since=since, planned=planned)
        edges = np.r_[0, time, days]
        rows += zip(np.diff(edges), np.r_[~cut, False], [unit] * len(edges), edges, strict=False)
    length, failed, unit, begin = map(np.array, zip(*rows, strict=True))
    return Lifetimes.of(length, failed), unit, begin


def test_the_score_test_of_two_groups_is_the_log_rank_test():
    lives, unit, _ = histories(np.random.default_rng(1), every=250)
    times, group = np.sort(lives.time[lives.failed]), unit % 2
    at_risk = np.array([(lives.time[group == g] >= times[:, None]).sum(axis=1) for g in (0, 1)], dtype=float)
    failed = np.array([np.isin(times, lives.time[lives.failed & (group == g)]) for g in (0, 1)], dtype=float)
    observed, expected, covariance = log_rank_moments([(at_risk, failed)])
    assert cox_score(lives, 1.0 * group).statistic == pytest.approx((observed - expected)[1] / covariance[1, 1] ** 0.5)


@pytest.mark.parametrize("every", [None, 180])
def test_the_tests_hold_their_level_whatever_the_schedule(every):
    rng, p_values = np.random.default_rng(1), []
    for _ in range(400):
        lives, unit, begin = histories(rng, every=every)
        p_values.append([t.p_value for t in (units_alike(lives, unit), no_trend(lives, begin), no_memory(lives, unit))])
    assert np.all(np.mean(np.array(p_values) <= 0.05, axis=0) <= 0.08)


def test_each_test_sees_its_own_departure():
    rng = np.random.default_rng(1)
    lives, unit, begin = histories(rng, 60, scale=lambda unit: 200 + 200 * (unit % 2))
    assert units_alike(lives, unit).p_value < 1e-4 and no_memory(lives, unit).statistic > 3
    lives, unit, begin = histories(rng)
    shortened = Lifetimes.of(lives.time * (1 - begin / 3000), lives.failed)
    assert no_trend(shortened, begin).statistic > 4


def long_in_use(rng, since=-LONG):
    lives, _, begin = histories(rng, 40, 1000, 3, lambda unit: 900, since=since)
    return lives.where(begin > 0), lives.time[begin == 0], lives.failed[begin == 0]


def test_the_fit_with_first_lives_is_the_peak_of_the_written_out_likelihood():
    whole, watched, failed = long_in_use(np.random.default_rng(1))

    def minus_log(point):
        life = stats.weibull_min(np.exp(point[1]), scale=np.exp(point[0]))
        first = [
            life.sf(t) if f else integrate.quad(life.sf, t, np.inf)[0] for t, f in zip(watched, failed, strict=True)
        ]
        own = np.where(whole.failed, life.logpdf(whole.time), life.logsf(whole.time))
        return -own.sum() - np.log(np.array(first) / life.mean()).sum()

    peak = optimize.minimize(minus_log, [6.8, 1.0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    assert running_renewal(whole, watched, failed).fit.parameters[0] == pytest.approx(peak.x, abs=1e-4)


def test_first_lives_sharpen_the_scale_and_its_range_still_holds():
    rng, both, alone, held = np.random.default_rng(1), [], [], []
    for _ in range(200):
        whole, watched, failed = long_in_use(rng)
        if whole.failed.sum() >= 2:
            scale = running_renewal(whole, watched, failed).fit.as_cause().scale
            both.append(np.log(scale.value / 900))
            alone.append(np.log(weibull(whole).causes[0].scale.value / 900))
            held.append(scale.lower <= 900 <= scale.upper)
    assert np.mean(held) >= 0.9 and np.std(both) < 0.7 * np.std(alone) and abs(np.mean(both)) < 0.02


def test_parts_that_were_new_are_not_taken_for_long_in_use():
    rng = np.random.default_rng(1)
    assert not any(running_renewal(*long_in_use(rng, since=0.0)).credible for _ in range(30))


def test_a_band_is_the_delta_methods():
    cause = fit_poly_weibull(histories(np.random.default_rng(1))[0]).as_cause()
    draws = np.random.default_rng(1).multivariate_normal([cause.log_scale, cause.log_shape], cause.covariance, 100_000)
    drawn = np.quantile((250 / np.exp(draws[:, 0])) ** np.exp(draws[:, 1]), [0.025, 0.975])
    assert np.ravel(cause.hazard_limits(np.array([250.0]))) == pytest.approx(drawn, rel=0.02)


def in_service(age, ahead, due=np.inf, interval=np.inf, undated=False):
    n = len(age)
    return InService(np.array(age, dtype=float), *(np.full(n, each) for each in (undated, ahead, due, interval)))


def needed(places, shape=3, scale=300, covariance=0.0, age_limit=np.inf, unscheduled=(0, 1.0)):
    point, spread = np.log([scale, shape]), np.diag([covariance, 0.0])
    return demand(point, spread, places, age_limit, unscheduled, np.random.default_rng(1))


@pytest.mark.parametrize("places", [20, 30_000])
def test_parts_that_fail_at_random_need_a_poisson_stock(places):
    found, mean = needed(in_service(np.zeros(places), 90.0), shape=1), places * 0.3
    assert found.failures.mean[0] == pytest.approx(mean, rel=0.02)
    assert found.failures.variance[0] == pytest.approx(mean, rel=0.05)
    assert found.stock(0.95) == pytest.approx(stats.poisson.ppf(0.95, mean), rel=0.02)


def test_old_parts_fail_sooner_by_their_conditional_chance():
    ages = np.array([0, 100, 250, 400.0])
    chances = -np.expm1((ages / 300) ** 3 - ((ages + 30) / 300) ** 3)
    assert needed(in_service(ages, 30.0)).failures.mean[0] == pytest.approx(chances.sum(), rel=0.04)


def test_a_part_of_unknown_age_fails_at_the_long_run_rate():
    found = needed(in_service(np.zeros(50), 60.0, undated=True))
    assert found.failures.mean[0] == pytest.approx(50 * 60 / (300 * special.gamma(4 / 3)), rel=0.03)


def test_doubt_in_the_fit_widens_the_range():
    found = needed(in_service(np.zeros(1000), 90.0), shape=1, covariance=0.01)
    assert found.failures.variance[0] == pytest.approx(300 + 0.01 * 300**2, rel=0.1)


def test_the_stock_for_a_schedule_is_that_of_a_simulation():
    rng = np.random.default_rng(2)
    runs = [[len(one_place(rng, 365, 3, 300, planned=(50, 230))[0]) for _ in range(20)] for _ in range(2000)]
    found, totals = needed(in_service(np.zeros(20), 365.0, 50.0, 180.0)), np.sum(runs, axis=1)
    assert found.planned == pytest.approx(40)
    assert found.stock(0.95) == pytest.approx(np.quantile(totals, 0.95, method="higher"), abs=1)


def test_changes_at_an_age_and_at_random_are_counted():
    assert needed(in_service([0, 50, 120], 100.0), scale=1e6, age_limit=100.0).planned == pytest.approx(4)
    assert needed(in_service([0] * 10, 100.0), scale=1e6, unscheduled=(5, 1000.0)).planned == pytest.approx(5, rel=0.03)


def test_changes_after_inspections_keep_to_no_schedule():
    age = 300 * np.random.default_rng(1).weibull(3, (10, 12))
    place, time = np.arange(120) // 12, age.cumsum(axis=1).ravel()
    assert present_schedule(place, time, time, age.ravel(), np.arange(120) % 4 == 0, 1.0) is None


@pytest.mark.parametrize("way", [1, -1])
def test_the_true_clock_wins_by_the_gain_in_the_written_out_likelihood(way):
    rng = np.random.default_rng(1)
    lives, pace = 300 * rng.weibull(3, 200), rng.uniform(50, 150, 200)
    use, days = (lives, lives / pace) if way > 0 else (lives * pace, lives)
    by_use, by_date = (stats.weibull_min(*stats.weibull_min.fit(x, floc=0)).logpdf(x).sum() for x in (use, days))
    gain, test = meter_against_calendar([(Lifetimes.of(use), Lifetimes.of(days))])
    assert gain == pytest.approx(by_use + np.log(pace).sum() - by_date, abs=1e-3)
    assert way * test.statistic > 2
