"""Strays, absences, unseen units, late rows, repeats, schedules and leaders, by closed forms and simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

from sojourn.stats.descriptive.leaders import dispersion_of_table, leading_part
from sojourn.stats.histories import Histories
from sojourn.stats.log_keeping.absences import _bayes_factor, absences
from sojourn.stats.log_keeping.late_entries import open_rows, unsettled_days
from sojourn.stats.log_keeping.repeat_visits import repeat_visits
from sojourn.stats.log_keeping.schedules import hidden_schedule, scheduled_interval
from sojourn.stats.log_keeping.span import first_kept, is_a_period, last_in_use
from sojourn.stats.log_keeping.unseen_units import unseen_units
from sojourn.stats.rate_changes.regression import Dispersion

YEAR = 365.25


def rng():
    return np.random.default_rng(0)


def test_a_few_early_rows_are_strays_but_a_log_that_builds_up_has_none():
    draw = rng()
    body, units = draw.uniform(5000, 8000, 600), draw.integers(0, 50, 606)
    assert first_kept(np.r_[draw.uniform(0, 4500, 6), body], units, YEAR) == body.min()
    # A steeper rise than these does lose its first row or two in a few logs in a hundred, as the manual says.
    for power in (1, 2):
        logs = [3000 * draw.random(606) ** (1 / power) for _ in range(100)]
        assert np.mean([first_kept(time, units, YEAR) > time.min() for time in logs]) <= 0.02


def test_the_real_histories_of_a_few_early_units_are_not_strays():
    draw = rng()
    time, unit = (
        np.r_[draw.uniform(0, 3000, 30), draw.uniform(3000, 4000, 1000)],
        np.r_[[0] * 30, draw.integers(0, 100, 1000)],
    )
    assert first_kept(time, unit, YEAR) == time.min()


def test_stragglers_follow_a_silence_that_the_log_has_not_had_before():
    steady = np.arange(1.0, 400, 2)
    assert last_in_use(np.r_[steady, 900], YEAR) == (399, 501)
    assert last_in_use(steady, YEAR) == (399, 0)
    assert last_in_use(np.r_[steady[:100], steady[:100] + 400, 790], YEAR) == (790, 0)


def test_a_year_is_a_period_and_a_rare_kind_is_not():
    time = np.arange(300.0)
    assert is_a_period(time, (time >= 100) & (time < 200))
    assert not is_a_period(time, time % 7 == 0)
    assert not is_a_period(time, np.isin(time, [40, 41]))


def test_the_bayes_factor_is_its_integral():
    plain = integrate.quad(lambda absent: (1.3 / (1.3 - absent)) ** 9.5, 0, 0.4)[0]
    assert _bayes_factor(np.array([0.4]), np.array([1.3]), np.array([9.5]))[0] == pytest.approx(plain)


def flagged(times, days=1800):
    histories = Histories.of(times, end=days)
    return absences(histories.unit, histories.time, histories.start, histories.end, 90)


def test_units_that_joined_or_left_are_found_and_hardly_any_others():
    draw = rng()
    times = [draw.uniform(0, 1800, draw.poisson(20)) for _ in range(200)]
    assert np.mean(flagged(times)) <= 0.005
    times[:40], times[40:80] = [t[t > 900] for t in times[:40]], [t[t < 900] for t in times[40:80]]
    joined, left = flagged(times)
    assert min(joined[:40].mean(), left[40:80].mean()) >= 0.9
    assert max(joined[40:].mean(), left[80:].mean()) <= 0.08


def test_a_rise_that_all_units_share_is_no_joining():
    draw = rng()
    assert np.mean(flagged([1800 * draw.random(draw.poisson(10)) ** 0.5 for _ in range(200)])) <= 0.005


def test_the_unseen_units_range_holds_their_number():
    draw = rng()
    fleets = [draw.poisson(1.2, 300) for _ in range(300)]
    found = [(unseen_units(events[events > 0]), np.sum(events == 0)) for events in fleets]
    assert np.mean([units.value for units, _ in found]) == pytest.approx(300 * np.exp(-1.2), rel=0.03)
    assert np.mean([units.lower <= truth <= units.upper for units, truth in found]) >= 0.9
    assert unseen_units(draw.poisson(10, 300)) is None


def test_late_rows_are_noticed_and_a_steady_or_seasonal_end_is_not():
    draw = rng()

    def noticed(kept):
        logs = (draw.uniform(0, 1100, 4000) for _ in range(100))
        return np.mean([unsettled_days(np.floor(back[kept(back)])) > 0 for back in logs])

    assert noticed(lambda back: back > draw.gamma(2, 8, len(back))) >= 0.95
    assert noticed(lambda back: back >= 0) <= 0.04
    assert noticed(lambda back: (back % YEAR > 25) | (draw.random(len(back)) < 0.2)) <= 0.1


def test_unpriced_rows_are_open_only_where_they_are_the_newest():
    time, draw = np.arange(200.0), rng()
    assert np.flatnonzero(open_rows(time, (time >= 192) | (time == 50))).tolist() == list(range(192, 200))
    assert np.mean([open_rows(time, draw.random(200) < 0.2).any() for _ in range(300)]) <= 0.01


def test_short_gaps_are_in_excess_only_where_visits_are_repeated():
    draw, reaches = rng(), np.array([1.0, 2, 3, 5, 7, 10, 14])
    times = [draw.uniform(0, 2000, draw.poisson(10 * rate)) for rate in draw.gamma(2, 0.5, 60)]
    assert repeat_visits(Histories.of(times, end=2010), reaches) is None
    found = repeat_visits(
        Histories.of([np.r_[t, t[::3] + draw.uniform(0, 3, len(t[::3]))] for t in times], end=2010), reaches
    )
    assert found.within == 3
    assert found.short - found.expected == pytest.approx(sum(len(t[::3]) for t in times), rel=0.15)


@pytest.mark.parametrize(
    ("times", "interval"),
    [
        (lambda draw: 90 * np.arange(1, 17) + draw.normal(0, 3, 16), 90),
        (lambda draw: 30 * np.arange(1, 17) + draw.uniform(0, 25, 16), 30),
        (lambda draw: np.cumsum(100 * draw.weibull(3.5, 16)), None),
        (lambda draw: np.cumsum(draw.exponential(50, 16)), None),
    ],
    ids=["kept to", "kept loosely", "wear", "chance"],
)
def test_a_schedule_is_more_even_than_wear(times, interval):
    draw = rng()
    histories = Histories.of([times(draw) for _ in range(20)])
    assert scheduled_interval(histories.unit, histories.time, 1) == (interval and pytest.approx(interval, rel=0.05))


def test_a_schedule_shows_among_failures_without_a_colour():
    draw = rng()
    failures = [draw.uniform(0, 1440, 8) for _ in range(20)]
    assert hidden_schedule(Histories.of(failures)) is None
    histories = Histories.of([np.r_[each, 90 * np.arange(1, 17)] for each in failures])
    interval, flags = hidden_schedule(histories)
    assert interval == pytest.approx(90)
    assert flags[histories.time % 90 == 0].all() and flags[histories.time % 90 > 0].mean() < 0.3


def test_a_leader_has_the_binomial_p_value_and_limits_times_the_number_compared():
    counts, exposure = np.array([30.0, 45, 50, 0]), np.array([1.0, 4, 5, 0])
    leader, exact = leading_part(counts, counts, exposure, Dispersion(1.0, 1e9)), stats.binomtest(30, 125, 0.1)
    assert (leader.index, leader.compared) == (0, 3)
    assert leader.p_value == pytest.approx(3 * stats.binom.sf(29, 125, 0.1), rel=0.03)
    limits = [9 * share / (1 - share) for share in (0.24, *exact.proportion_ci())]
    assert [leader.ratio.value, leader.ratio.lower, leader.ratio.upper] == pytest.approx(limits, rel=2e-3)


def test_heavy_tailed_costs_make_no_leader():
    draw, found = rng(), []
    for _ in range(400):
        part, cost = draw.integers(0, 20, 500), draw.lognormal(0, 1.5, 500)
        found.append(
            leading_part(np.bincount(part, cost), np.bincount(part, cost**2), np.ones(20), Dispersion()).p_value
        )
    assert np.mean(np.array(found) <= 0.05) <= 0.05


def test_a_tables_dispersion_is_pearsons():
    draw = rng()
    row, column = (np.repeat(draw.integers(0, 6, 100), 4) for _ in range(2))
    table = stats.chi2_contingency(stats.contingency.crosstab(row, column).count)
    assert dispersion_of_table(row, column, Dispersion()).value == pytest.approx(table.statistic / table.dof)
