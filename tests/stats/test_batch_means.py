from dataclasses import replace

import numpy as np
import pytest
import scipy

from benchmarks.overview_intervals import CASES, NAMES, coverage
from simulation.fleets import Scenario, simulate
from sojourn.stats.descriptive.availability import availabilities, longest_jobs, time_lost
from sojourn.stats.descriptive.batch_means import Amounts, WindowBatches, amount_means, amount_rates
from sojourn.stats.descriptive.rate_ratio import Stretch, recent_ratios
from sojourn.stats.histories import Histories
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.stats.stoppages import Stoppages


def ones(histories):
    return Amounts.of(np.ones(len(histories.time)))


def ratio(histories, cut, amounts=None):
    return recent_ratios(Stretch.after(WindowBatches(histories), cut), amounts or ones(histories))[0]


def test_a_few_even_events_get_garwoods_limits():
    histories = Histories.of([np.arange(5, 120, 10)], end=120)
    [rate] = amount_rates(WindowBatches(histories), ones(histories))
    limits = scipy.stats.chi2.ppf([0.025, 0.975], [24, 26]) / 2 / 120
    assert (rate.value, rate.lower, rate.upper) == pytest.approx((0.1, *limits))


def test_many_events_get_the_limits_of_batch_means():
    histories, _ = simulate(Scenario(shape=0.6), 1, 50_000, np.random.default_rng(0))
    counts, edges = np.histogram(histories.time, 12, (0, histories.end[0]))
    limits = scipy.stats.ttest_1samp(counts / edges[1], 0).confidence_interval()
    [rate] = amount_rates(WindowBatches(histories), ones(histories))
    assert (rate.lower, rate.upper) == pytest.approx(tuple(limits), rel=5e-4)


def test_a_kind_and_a_unit_get_what_they_would_alone():
    rng = np.random.default_rng(1)
    histories, colour = simulate(Scenario(windows="staggered"), 12, 60, rng)
    size, windows = rng.lognormal(size=len(colour)), WindowBatches(histories)
    amounts, third = replace(Amounts.of(size), kind=colour, n_kinds=2), np.arange(12) == 3

    def ratios(windows, *more):
        return recent_ratios(Stretch.after(windows, 250.0), *more)

    for figure in (amount_rates, amount_means, ratios):
        _, second, unit = figure(windows, amounts, np.array([3]))
        [kind_alone] = figure(windows, Amounts.of(np.where(colour == 1, size, np.nan)))
        [unit_alone] = figure(WindowBatches(histories.of_units(third)), Amounts.of(size[histories.unit == 3]))
        assert vars(second) == pytest.approx(vars(kind_alone))
        assert vars(unit) == pytest.approx(vars(unit_alone))


def test_time_lost_agrees_with_counting_hours():
    rng = np.random.default_rng(2)
    histories = Histories.of([rng.choice(np.arange(1, 200), 30, replace=False) for _ in range(3)], end=200)
    histories = replace(histories, outages=Stoppages.union(np.array([1]), np.array([50.0]), np.array([80.0])))
    event = rng.integers(0, 90, 150)
    jobs = Amounts(event, rng.integers(0, 12, 150).astype(float), np.zeros(150, dtype=np.int64))
    down, due = np.zeros((3, 200), dtype=bool), np.ones((3, 200), dtype=bool)
    due[1, 50:80] = False
    for each, hours in zip(event, jobs.size, strict=True):
        down[histories.unit[each], int(histories.time[each]) : int(histories.time[each] + hours)] = True
    found = availabilities(WindowBatches(histories), time_lost(histories, longest_jobs(jobs, 90)), np.arange(3))
    expected = [1 - down[due].mean(), *(1 - down[unit][due[unit]].mean() for unit in range(3))]
    assert [each.value for each in found] == pytest.approx(expected)


def test_the_ratio_is_mantel_and_haenszels():
    histories = Histories.of(
        [[*range(10, 70, 10), 81, 85, 90, 95], [72, 76, 82, 99], [5, 6, 7]], start=[0, 60, 0], end=[100, 100, 50]
    )
    assert ratio(histories, 80.0).value == pytest.approx((4 * 0.8 + 2 * 0.5) / (6 * 0.2 + 2 * 0.5))


def test_busy_units_that_join_late_fake_no_rise():
    quiet, busy = np.arange(10, 1000, 20.0), np.arange(700.5, 1000)
    found = ratio(Histories.of([quiet, busy], start=[0, 700], end=1000), 800.0)
    assert found.value == pytest.approx(1)


def test_a_steady_trend_does_not_hide_itself():
    histories, _ = simulate(Scenario(trend=1.5), 20, 500, np.random.default_rng(3))
    found, truth = ratio(histories, 3000.0), (1 - 0.75**1.5) / 0.25 / 0.75**0.5
    assert 1.3 < found.lower < truth < found.upper < 2


def test_a_silent_stretch_has_a_ratio_of_zero_with_an_upper_limit():
    found = ratio(Histories.of([np.arange(1, 75, 2.0)], end=100), 75.0)
    assert (found.value, found.lower) == (0, 0)
    assert 0.1 < found.upper < 0.4


def test_there_is_no_ratio_from_too_little_or_from_credits():
    assert ratio(Histories.of([[1, 2, 3, 90]], end=100), 75.0) is None
    histories = Histories.of([np.arange(1, 100, 2.0)], end=100)
    assert ratio(histories, 75.0, Amounts.of(np.where(histories.time > 75, -1.0, 1.0))) is None


def test_equal_batches_do_not_narrow_an_interval_unless_the_gaps_are_even():
    rng = np.random.default_rng(0)
    scattered = Histories.of([np.repeat(np.arange(4), 8) + rng.random(32)], end=4)
    even = Histories.of([np.arange(1, 33) / 8], end=4)
    [wide], [narrow] = (amount_rates(WindowBatches(each), ones(each)) for each in (scattered, even))
    exact = exact_rate(32, 4)
    assert (wide.lower, wide.upper) == pytest.approx((exact.lower, exact.upper))
    assert narrow.upper - narrow.lower < (exact.upper - exact.lower) / 3


@pytest.mark.parametrize("case", ["all three, staggered, 5 × 100", "all three, first event to last, 200 × 30"])
def test_the_intervals_hold_under_bursts_correlation_and_unlike_units(case):
    """Of 150 runs, a true 93% gives under 86% about once in a thousand."""
    found = coverage(replace(CASES[case], units=min(CASES[case].units, 40)), 150, np.random.default_rng(0))
    assert min(found[name, False] for name in NAMES) >= 0.86
