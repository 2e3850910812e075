"""Seasons, trends and steps, against a plain Poisson regression, brute force, published values and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from simulation.fleets import Scenario, simulate
from sojourn.stats.assumptions.stationarity import steady_rate
from sojourn.stats.histories import Histories
from sojourn.stats.rate_changes.course import course_of
from sojourn.stats.rate_changes.periods import Calendar, PeriodCounts
from sojourn.stats.rate_changes.regression import Dispersion, dispersion_about, fit_log_linear, scan_steps

#: Time 0 is 1 January 2015, and time is in days.
DAYS = Calendar(16_436.0, 1.0)


def thinned(rng, shape, days=1461, units=20, events=400):
    """Poisson events whose rate follows `shape`, which is at most 1."""
    times = [rng.uniform(0, days, rng.poisson(events / units)) for _ in range(units)]
    return Histories.of([each[rng.random(len(each)) < shape(each)] for each in times], end=days)


def poisson_regression(counts, exposure, column):
    """Twice the gain in log-likelihood from one column, and its coefficient, with a free level for each unit."""

    def deviance(beta):
        mean = exposure * np.exp(beta * column)
        mean *= (counts.sum(axis=1) / mean.sum(axis=1))[:, None]
        return -2 * stats.poisson.logpmf(counts, mean).sum()

    best = optimize.minimize_scalar(deviance, bounds=(-5, 5))
    return deviance(0) - best.fun, best.x


def test_the_fits_are_those_of_a_poisson_regression_with_a_level_for_each_unit():
    rng, edges = np.random.default_rng(0), np.arange(17.0)
    start, end = np.array([0, 4, 0.0]), np.array([16, 16, 9.0])
    times = [a + (b - a) * rng.random(n) ** 0.7 for a, b, n in zip(start, end, (60, 200, 30), strict=True)]
    counts = np.array([np.histogram(each, edges)[0] for each in times])
    exposure = (edges[:-1] >= start[:, None]) * (edges[1:] <= end[:, None]) * 1.0
    periods = PeriodCounts.of(Histories.of(times, start=start, end=end), edges)

    fit = fit_log_linear(periods, periods.position[:, None])
    assert (fit.gain, fit.coefficients[0]) == pytest.approx(
        poisson_regression(counts, exposure, periods.position), rel=2e-3
    )
    scan = scan_steps(periods)
    plain = [poisson_regression(counts, exposure, np.arange(16) >= cut) for cut in scan.cuts]
    assert np.column_stack((scan.gain, scan.log_ratio)) == pytest.approx(np.array(plain), rel=5e-3, abs=2e-3)


def test_the_coal_disasters_fell_to_under_a_third_in_about_1890(reference):
    """The likeliest change is at 1890.19, from 3.19 to 0.906 a year, with twice the log-likelihood ratio 73.1."""
    years = np.loadtxt(reference / "coal_disasters.csv", skiprows=1)
    histories = Histories.of([years - 1851], end=112)
    scan = scan_steps(PeriodCounts.of(histories, np.r_[0, np.unique(years) - 1851, 112]))
    assert (scan.gain.max(), np.exp(scan.log_ratio[scan.gain.argmax()])) == pytest.approx((73.111, 0.2842), rel=1e-3)
    step = course_of(histories, None).step
    assert step.time.lower < 1890.19 - 1851 < step.time.upper < step.time.lower + 15
    assert step.ratio.lower < 0.2842 < step.ratio.upper < 0.5
    assert step.p_value < 0.05


def test_the_p_values_hold_their_level_where_nothing_changes():
    """Of 400 runs, a true 5% gives over 8.5% about once in a thousand."""
    rng = np.random.default_rng(1)
    courses = [course_of(thinned(rng, np.ones_like), DAYS) for _ in range(400)]
    found = np.array([(each.p_trend, each.p_step, each.tested_season.p_value) for each in courses])
    assert np.all((np.mean(found <= 0.05, axis=0) > 0.01) & (np.mean(found <= 0.05, axis=0) < 0.085))


def test_good_and_bad_years_are_seldom_taken_for_a_trend():
    rng, found = np.random.default_rng(2), []
    for _ in range(100):
        level = rng.uniform(0.4, 1, 20)
        found.append(
            course_of(
                thinned(rng, lambda t, level=level: level[(t // 365).astype(int)], 7299, events=3000), DAYS
            ).p_trend
        )
    assert np.mean(np.array(found) <= 0.05) <= 0.13


def test_a_step_is_not_taken_for_more_scatter_than_poisson():
    """Three looks at 3% each give 9% at most. Of 600 runs, that gives over 12.5% about twice in a thousand."""
    rng = np.random.default_rng(7)
    logs = (thinned(rng, lambda t: np.where(t < 800, 0.5, 1), events=900) for _ in range(600))
    assert np.mean([course_of(log, None).dispersion.value > 1 for log in logs]) <= 0.125


def test_a_step_beats_a_smooth_trend_only_where_it_is_one():
    rng = np.random.default_rng(3)
    stepped, smooth = (
        np.mean([course_of(thinned(rng, shape, events=900), None).step.p_value <= 0.05 for _ in range(60)])
        for shape in (lambda t: np.where(t < 800, 0.45, 1), lambda t: 0.3 + 0.7 * t / 1461)
    )
    assert smooth <= 0.15 and stepped >= 0.85


def test_a_step_is_shown_just_where_its_whole_p_value_says_so():
    rng, answers = np.random.default_rng(8), []
    for _ in range(30):
        level = rng.uniform(0.5, 1, 5)
        for shape in (lambda t, level=level: level[(t // 300).astype(int)], lambda t: 0.3 + 0.7 * t / 1461):
            log = thinned(rng, shape, events=600)
            asked_first, whole = (course_of(replace(log), None) for _ in range(2))
            for alpha in (0.01, 0.05, 0.2):
                answers.append(asked_first.step_shown(alpha) is not None)
                assert answers[-1] == (whole.step.p_value <= alpha)
            assert asked_first.step.p_value == whole.step.p_value
    assert any(answers) and not all(answers)


def test_the_draws_of_a_step_against_a_trend_match_fitting_every_trend_to_every_draw():
    course = course_of(thinned(np.random.default_rng(9), lambda t: 0.3 + 0.7 * t / 1461, events=900), None)
    test, x = course.step.against_trend, course.periods.position
    counts = np.random.default_rng(0).multinomial(round(test.periods.n), test.shares, 399).astype(float)
    designs = (x[:, None], np.log(x)[:, None], np.column_stack((x, x**2)))
    smooth = np.max([fit_log_linear(test.periods, design, counts).gain for design in designs], axis=0)
    matches = np.sum(scan_steps(test.periods, counts).gain.max(axis=1) - smooth >= test.lead)
    assert test.p_value() == (1 + matches) / 400


def test_rounding_error_does_not_choose_between_a_seasons_equal_troughs():
    season = course_of(thinned(np.random.default_rng(10), np.ones_like), DAYS).tested_season
    half_yearly = np.tile([1.2, 1.1, 0.9, 0.8, 0.9, 1.1], 2)
    for error in (1e-15, -1e-15):
        assert replace(season, factor=half_yearly + error * (np.arange(12) > 5)).peak_months.tolist() == [6, 0]


def test_rounding_error_in_the_fitted_total_does_not_change_the_dispersion():
    shares = np.linspace(1, 2, 260) / 390
    counts = 4.0 * np.random.default_rng(11).multinomial(25, shares)
    under, over = (dispersion_about(counts, (100 + e) * shares, Dispersion(), searched=False) for e in (-1e-11, 1e-11))
    assert under.value > 1
    assert (under.value, under.df) == pytest.approx((over.value, over.df))


def test_a_season_of_any_shape_is_found_and_one_storm_is_none():
    def in_august(time):
        return (time % 365.25 > 212) & (time % 365.25 < 243)

    rng = np.random.default_rng(4)
    season = course_of(thinned(rng, lambda t: np.where(in_august(t), 1, 0.3), events=2000), DAYS).season
    assert season.peak_months.tolist() == [7]
    assert season.ratio.lower < 1 / 0.3 < season.ratio.upper
    storms = [thinned(rng, lambda t: np.where(in_august(t) & (t < 365), 1, 0.1), events=6000) for _ in range(60)]
    assert np.mean([course_of(each, DAYS).season is not None for each in storms]) <= 0.15


def test_under_two_years_there_is_no_season_and_the_reason_is_given():
    course = course_of(thinned(np.random.default_rng(5), np.ones_like, days=600), DAYS)
    assert "less than two years" in course.tested_season


def test_the_seasons_clock_keeps_a_years_length_and_evens_out_the_events():
    histories = thinned(
        np.random.default_rng(6), lambda t: (1 + 0.8 * np.cos(2 * np.pi * t / 365.25)) / 1.8, events=9000
    )
    course = course_of(histories, DAYS)
    assert np.diff(course.season.clock(np.array([100, 465.25]))) == pytest.approx(365.25)
    before, after = (
        stats.kstest(each.time % 365.25 / 365.25, "uniform").pvalue
        for each in (histories, course.deseasonalised(histories))
    )
    assert before < 1e-9 and after > 0.05


@pytest.mark.parametrize(
    ("shape", "note"),
    [
        (lambda t: 0.2 + 0.8 * t / 1461, "straight"),
        (lambda t: 0.25 + 3 * (t / 1461 - 0.5) ** 2, "curved"),
        (lambda t: 1 - 3 * (t / 1461 - 0.5) ** 2, "hump"),
        (lambda t: np.where(t < 600, 1, 0.4), "step"),
        (lambda t: (1 + 0.6 * np.cos(2 * np.pi * t / 365.25)) / 1.6, "season"),
    ],
)
def test_stationarity_says_how_it_was_rejected(shape, note):
    rng = np.random.default_rng(7)
    found = [steady_rate(thinned(rng, shape, events=1500), DAYS, 0.05) for _ in range(10)]
    assert all(each.p_value <= 0.05 for each in found)
    assert sum(each.note == note for each in found) >= 8


@pytest.mark.parametrize(("trend", "least", "most"), [(1, 0, 4), (1.3, 27, 30)])
def test_showers_on_many_units_do_not_pass_for_a_change_and_do_not_hide_one(trend, least, most):
    rng, scenario = np.random.default_rng(0), Scenario(repeats=4, windows="staggered", trend=trend)
    found = [steady_rate(simulate(scenario, 300, 8, rng)[0], None, 0.05) for _ in range(30)]
    assert sum(each.p_value <= 0.05 for each in found) >= 15
    assert least <= sum(each.p_value <= 0.05 and not each.doubt for each in found) <= most
