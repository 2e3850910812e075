"""The trend-renewal and virtual-age fits against likelihoods written out stay by stay, and against simulation."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import scipy

from benchmarks import recovery
from simulation.repairs import Watch, trend_renewal_fleet, virtual_age_fleet
from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent import nhpp
from sojourn.stats.recurrent.goodness_of_fit import deviance_test, residuals_by_age, residuals_by_time_since_event
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals, is_coarse
from sojourn.stats.recurrent.trend_renewal import (
    constant_rate,
    log_linear_rate,
    power_law_rate,
    trend_renewal,
    weibull_renewal,
)
from sojourn.stats.recurrent.virtual_age import Repairs, preventive_virtual_age, virtual_age


def rng(seed=0):
    return np.random.default_rng(seed)


def plain_trend_renewal(histories, shape, scale, gap_shape):
    """A unit that enters late counts from its first event. On a clock with ticks, an event is mid-tick."""
    tick, mean, total = histories.resolution, math.gamma(1 + 1 / gap_shape), 0.0

    def hazard(last, age):
        return (mean * ((age / scale) ** shape - (last / scale) ** shape)) ** gap_shape

    for unit in range(histories.n_units):
        ages = [0.0] * int(histories.new_at_start[unit]) + histories.time[histories.unit == unit].tolist()
        for begin, age in itertools.pairwise(ages):
            last = max(begin - tick / 2, 0)
            if tick:
                total += math.log(-math.expm1(hazard(last, age - tick) - hazard(last, age)))
                total -= hazard(last, age - tick) - hazard(last, begin)
            else:
                speed = shape * (age / scale) ** shape / age / ((age / scale) ** shape - (last / scale) ** shape)
                total += math.log(gap_shape * hazard(last, age) * speed) - hazard(last, age)
        if ages:
            last = max(ages[-1] - tick / 2, 0)
            total -= hazard(last, histories.end[unit]) - hazard(last, ages[-1])
    return total


def plain_virtual_age(histories, planned, kijima, shape, scale, corrective, preventive):
    total = 0.0
    for unit in range(histories.n_units):
        age, last, own = 0.0, 0.0, histories.unit == unit
        for time, is_planned in zip(histories.time[own].tolist(), planned[own].tolist(), strict=True):
            reached = age + time - last
            total -= (reached / scale) ** shape - (age / scale) ** shape
            total += 0 if is_planned else math.log(shape / scale * (reached / scale) ** (shape - 1))
            age = reached - (preventive if is_planned else corrective) * (time - last if kijima == 1 else reached)
            last = time
        total -= ((age + histories.end[unit] - last) / scale) ** shape - (age / scale) ** shape
    return total


def check_against(likelihood, sizes, log_likelihood, shares=0):
    """The fit is the peak, and at each limit the profile has fallen by half of Z². The last are `shares`."""
    point = np.array([size.value for size in sizes])
    assert likelihood(*point) == pytest.approx(log_likelihood, abs=1e-4)
    bounds = [(x / 3, x * 3) for x in point[: len(point) - shares]] + [(0, 1)] * shares

    def highest(bounds):
        ends = np.array(bounds) / point[:, None]
        start = np.clip(1, *ends.T)
        return -scipy.optimize.minimize(lambda x: -likelihood(*x * point), start, bounds=ends, method="SLSQP").fun

    assert highest(bounds) <= log_likelihood + 1e-4
    for index, size in enumerate(sizes):
        for limit in {size.lower, size.upper} - {0, 1}:
            fall = log_likelihood - highest([*bounds[:index], (limit, limit), *bounds[index + 1 :]])
            assert math.sqrt(2 * fall) == pytest.approx(USUAL_Z, abs=0.1)


@pytest.mark.parametrize(
    "watch",
    [Watch(8, 12), Watch(8, 12, windows="late"), Watch(8, 12, windows="count"), Watch(8, 20, daily=True)],
    ids=str,
)
def test_trend_renewal_is_the_peak_of_its_likelihood(watch):
    histories, _, _ = trend_renewal_fleet(watch, rng(), shape=1.5, gap_shape=1.4)
    model = trend_renewal(LikelihoodIntervals.of(histories))
    assert bool(model.fit.data.tick) == watch.daily
    sizes = [model.shape, model.scale, model.gap_shape]
    check_against(lambda *point: plain_trend_renewal(histories, *point), sizes, model.fit.log_likelihood)


@pytest.mark.parametrize("kijima", [1, 2])
def test_virtual_age_is_the_peak_of_its_likelihood(kijima):
    histories, _, planned = virtual_age_fleet(Watch(20, 6), rng(), kijima, 2.5, 0.6)
    model = virtual_age(LikelihoodIntervals.of(histories), kijima)
    check_against(
        lambda shape, scale, share: plain_virtual_age(histories, planned, kijima, shape, scale, share, share),
        [model.shape, model.scale, *model.restorations],
        model.fit.log_likelihood,
        shares=1,
    )


@pytest.mark.parametrize("kijima", [1, 2])
def test_preventive_work_censors_a_stay_and_has_its_own_effect(kijima):
    histories, _, planned = virtual_age_fleet(Watch(30, 5), rng(), kijima, 2.5, 0.5, 0.8)
    model = preventive_virtual_age(LikelihoodIntervals.of(histories, planned), kijima, planned)
    assert model.fit.data.n == np.sum(~planned)
    check_against(
        lambda *point: plain_virtual_age(histories, planned, kijima, *point),
        [model.shape, model.scale, *model.restorations],
        model.fit.log_likelihood,
        shares=2,
    )


@pytest.mark.parametrize("kijima", [1, 2])
@pytest.mark.parametrize("left", [0, 0.4, 1])
def test_an_unseen_past_is_filled_in_at_the_fleets_pace(kijima, left):
    def ages(start):
        times = np.arange(5.0, 101, 5)
        return Repairs(
            LikelihoodIntervals.of(Histories.of([times[times > start]], start=start, end=102.5)), kijima
        ).ages(left, left)

    assert ages(52.5) == pytest.approx(ages(0)[11:])


def test_the_special_cases_agree_with_their_own_fits():
    histories, _, _ = trend_renewal_fleet(Watch(5, 30), rng(), shape=1.6, gap_shape=0.8)
    stays, n, sojourns = LikelihoodIntervals.of(histories), len(histories.time), histories.sojourns
    assert constant_rate(stays).log_likelihood == pytest.approx(n * math.log(n / histories.exposure.sum()) - n)
    assert power_law_rate(stays).log_likelihood == pytest.approx(nhpp.power_law(histories).log_likelihood)
    assert log_linear_rate(stays).log_likelihood == pytest.approx(nhpp.log_linear(histories).log_likelihood)
    lives = scipy.stats.CensoredData.right_censored(sojourns.length, ~sojourns.ended)
    assert weibull_renewal(stays).shape == pytest.approx(scipy.stats.weibull_min.fit(lives, floc=0)[0], abs=1e-3)


def test_merged_poisson_events_have_shape_one_only_by_the_likelihood_of_ticks():
    days = np.flatnonzero(rng().random(8000) < 0.35) + 1
    histories = Histories.of([days], end=8000, resolution=1)
    stays, p = LikelihoodIntervals.of(histories), len(days) / 8000
    assert (is_coarse(histories), stays.kind) == (True, "ticks with an event")
    assert constant_rate(stays).log_likelihood == pytest.approx(8000 * (p * math.log(p) + (1 - p) * math.log(1 - p)))
    gap_shape = trend_renewal(stays).gap_shape
    assert gap_shape.lower < 1 < gap_shape.upper
    assert trend_renewal(LikelihoodIntervals.of(replace(histories, resolution=0))).gap_shape.lower > 1.25


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("factor", [1e-7, 1e9])
def test_only_the_scale_changes_with_the_time_unit(daily, factor):
    histories, _, _ = virtual_age_fleet(Watch(10, 10, daily, "late"), rng(), 2, 2.5, 0.5)
    times = {name: getattr(histories, name) * factor for name in ("time", "start", "end", "resolution")}

    def figures(histories, unit):
        stays = LikelihoodIntervals.of(histories)
        trend, repair = trend_renewal(stays), virtual_age(stays, 2)
        sizes = [
            (trend.shape, 1),
            (trend.gap_shape, 1),
            (trend.scale, unit),
            (repair.restorations[0], 1),
            (repair.scale, unit),
        ]
        gain = repair.fit.log_likelihood - trend.fit.log_likelihood
        return [
            gain,
            deviance_test(repair.fit).p_value,
            *(x / by for s, by in sizes for x in (s.value, s.lower, s.upper)),
        ]

    assert figures(replace(histories, **times), factor) == pytest.approx(figures(histories, 1), rel=1e-4)


@pytest.mark.parametrize("daily", [False, True])
def test_as_many_failures_are_expected_as_were_seen(daily):
    histories, _, _ = trend_renewal_fleet(Watch(6, 40, daily), rng(), shape=1.5, gap_shape=0.7)
    fit = trend_renewal(LikelihoodIntervals.of(histories)).fit
    for tally in (residuals_by_age(fit, 5), residuals_by_time_since_event(fit, 5)):
        assert tally.observed[-1] == len(histories.time) == pytest.approx(tally.expected[-1], rel=1e-5)


def test_a_trend_that_repairs_cannot_explain_fails_the_test_of_fit():
    histories, _, _ = trend_renewal_fleet(Watch(6, 200), rng(), shape=2, gap_shape=0.6)
    test = deviance_test(virtual_age(LikelihoodIntervals.of(histories), 1).fit)
    assert (test.note, test.p_value < 1e-4) == ("age", True)


@pytest.mark.parametrize(
    ("times", "end", "reason"),
    [
        ([1, 2, 5], 9, "too few failures"),
        (np.arange(7, 200, 7), 200, "after the same length of time"),
        (1000 + np.cumsum(np.arange(1, 16)) / 100, 1001.3, "on a boundary"),
    ],
)
def test_a_log_that_has_no_estimate_says_why(times, end, reason):
    with pytest.raises(NoEstimate, match=reason):
        trend_renewal(LikelihoodIntervals.of(Histories.of([times], end=end)))


def test_a_restoration_needs_stays_that_follow_a_repair():
    first_failures = Histories.of(rng().weibull(2, (40, 1)))
    with pytest.raises(NoEstimate, match="too few stays were seen after a repair: 0"):
        virtual_age(LikelihoodIntervals.of(first_failures), 1)


@pytest.mark.parametrize(
    "cell",
    [
        recovery.Cell(recovery.trend, Watch(6, 30), {"shape": 2, "gap_shape": 0.6}),
        recovery.Cell(recovery.repair, Watch(20, 8, daily=True), {"kijima": 2, "shape": 2.5, "restoration": 0.5}),
    ],
    ids=str,
)
def test_a_slice_of_the_recovery_study(cell):
    """A true 95% falls below 86% in 80 runs about once in 2,000 tries."""
    shares = cell.shares(80)
    assert shares.pop("refused") == 0
    assert shares.pop("!fit") <= 0.14
    assert min(shares.values()) >= 0.86
