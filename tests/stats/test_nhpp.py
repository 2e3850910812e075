"""Poisson processes with a trend, against closed forms and simulation."""

import math

import numpy as np
import pytest

from benchmarks import recovery
from simulation.repairs import Watch, trend_renewal_fleet
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent.nhpp import log_linear, power_law


def test_one_window_has_crows_closed_form():
    times, end = np.array([3.0, 11, 30, 42, 47, 58, 59]), 60
    shape = 7 / np.log(end / times).sum()
    fit = power_law(Histories.of([times], end=end))
    assert fit.parameters["shape"].value == pytest.approx(shape)
    assert fit.parameters["shape"].se == pytest.approx(shape / math.sqrt(7), rel=1e-4)
    assert fit.parameters["scale"].value == pytest.approx(end / 7 ** (1 / shape))
    assert fit.rate(end).value == pytest.approx(7 * shape / end)


@pytest.mark.parametrize("form", [power_law, log_linear])
def test_each_unit_counts_only_within_its_own_window(form):
    histories, _, _ = trend_renewal_fleet(Watch(9, 8, windows="late"), np.random.default_rng(0), shape=1.7)
    fit = form(histories)
    point = np.array([size.value for size in fit.parameters.values()])

    def likelihood(first, second):
        time, start, end = histories.time, histories.start, histories.end
        if form is power_law:
            expected = (end / second) ** first - (start / second) ** first
            return np.log(first / second * (time / second) ** (first - 1)).sum() - expected.sum()
        expected = first / second * (np.exp(second * end) - np.exp(second * start))
        return np.log(first * np.exp(second * time)).sum() - expected.sum()

    assert fit.log_likelihood == pytest.approx(likelihood(*point))
    for step in (*np.eye(2), *-np.eye(2)):
        assert likelihood(*point * (1 + 1e-4 * step)) < likelihood(*point)


def test_monthly_records_of_a_steady_rate_show_no_trend():
    months = np.ceil(np.random.default_rng(0).uniform(0, 12, (300, 4)))
    fit = power_law(Histories.of(months, end=12, resolution=1))
    assert fit.kind == "events in each tick"
    assert fit.parameters["shape"].lower < 1 < fit.parameters["shape"].upper
    assert power_law(Histories.of(months, end=12)).parameters["shape"].lower > 1.1


def test_events_all_at_the_end_have_no_estimate():
    with pytest.raises(NoEstimate, match="crowd against one end"):
        power_law(Histories.of([[10.0], [10.0], [10.0]]))


@pytest.mark.parametrize("watch", [Watch(6, 70), Watch(60, 3, windows="late"), Watch(60, 3, daily=True)], ids=str)
def test_the_test_of_fit_holds_its_level(watch):
    """In 200 runs a true 5% lies outside 1% to 10% about once in 600 tries."""
    shares = recovery.Cell(recovery.power_law, watch, {"shape": 2}).shares(200)
    assert 0.01 <= shares["!fit"] <= 0.10
    assert watch.daily or 0.9 <= shares["shape"] <= 0.99


def test_bursts_fail_the_test_of_fit_and_widen_the_intervals():
    histories, _, _ = trend_renewal_fleet(Watch(6, 200), np.random.default_rng(0), shape=2, gap_shape=0.6)
    fit = power_law(histories)
    assert fit.fit.p_value < 0.001
    assert 2 < fit.widening < 4.5, "gaps of shape 0.6 have a squared coefficient of variation of 3.09"
