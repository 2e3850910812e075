"""Stationarity, renewal and Poisson: each method against scipy, brute force or a case worked by hand."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy

from simulation.fleets import Scenario, simulate
from sojourn.stats.assumptions.exponentiality import bartlett, weibull_score
from sojourn.stats.assumptions.exponentiality_null import RunningTicks, Slots
from sojourn.stats.assumptions.exponentiality_rounding import rounded_gaps
from sojourn.stats.assumptions.serial_correlation import rank_correlation, serial_correlation
from sojourn.stats.assumptions.trend import exponential_scores, laplace, mil_hdbk_189, rank_trend
from sojourn.stats.histories import Histories
from sojourn.stats.resampling.monte_carlo import quantile_bands, simulate_null
from sojourn.stats.stoppages import Stoppages

GAPS = [[5.0, 1.0, 3.0, 3.0, 9.0, 14.0], [2.0, 8.0, 4.0], [7.0, 6.0, 2.0, 11.0]]


def rng(seed=1):
    return np.random.default_rng(seed)


def fleet(units, events, **scenario):
    return simulate(Scenario(**scenario), units, events, rng())[0]


def of_gaps(gaps):
    return Histories.of([np.cumsum(own) for own in gaps])


def effect(result, name):
    return next(e.size for e in result.effects if e.name == name)


def z_over_every_order(statistic):
    """The sum of each unit's statistic, against its mean and variance over all orders of that unit's gaps."""
    nulls = [[statistic(np.array(order)) for order in itertools.permutations(gaps)] for gaps in GAPS]
    return sum(null[0] - np.mean(null) for null in nulls) / np.sqrt(sum(np.var(null) for null in nulls))


def scores(gaps):
    by_rank = np.cumsum(1 / np.arange(len(gaps), 0, -1))
    return np.array([by_rank[np.sort(gaps) == gap].mean() for gap in gaps])


def test_laplace_and_mil_hdbk_leave_out_the_event_that_ends_a_window():
    histories = Histories.of([[2, 7, 9, 10], [15, 20]])
    z = (2 + 7 + 9 - 15 + 15 - 10) / np.sqrt((3 * 100 + 400) / 12)
    assert (laplace(histories).statistic, laplace(histories).p_value) == pytest.approx((z, 2 * scipy.stats.norm.sf(z)))
    result, statistic = mil_hdbk_189(histories), -2 * np.log(0.2 * 0.7 * 0.9 * 0.75)
    assert (result.statistic, result.df) == pytest.approx((statistic, 8))
    assert result.p_value == pytest.approx(2 * scipy.stats.chi2.cdf(statistic, 8))


def test_exponential_scores_match_every_order():
    z = z_over_every_order(lambda gaps: scores(gaps) @ np.arange(len(gaps)))
    assert exponential_scores(of_gaps(GAPS)).statistic == pytest.approx(z)


def test_rank_trend_matches_every_order():
    def place(gaps):
        return (np.arange(len(gaps)) + 0.5) / len(gaps) - 0.5

    straight = z_over_every_order(lambda gaps: -scores(gaps) @ place(gaps))
    curved = z_over_every_order(lambda gaps: -scores(gaps) @ place(gaps) ** 2)
    result = rank_trend(of_gaps(GAPS))
    assert (result.statistic, effect(result, "curvature_z").value) == pytest.approx((straight, curved))
    norm = scipy.stats.norm
    assert result.p_value == pytest.approx(min(2 * norm.sf(abs(straight)) / 0.75, 2 * norm.sf(abs(curved)) / 0.25))


def test_a_bathtub_and_a_hump_are_both_rejected_and_told_apart():
    noise, wave = rng().exponential(size=300), np.sin(np.linspace(0, np.pi, 300))
    bathtub, hump = (rank_trend(of_gaps([noise * 5 ** (sign * wave)])) for sign in (1, -1))
    assert (bathtub.note, hump.note) == ("curved", "hump")
    assert max(bathtub.p_value, hump.p_value) < 1e-2
    assert effect(hump, "curvature_z").value < -3


@pytest.mark.parametrize(
    "scenario",
    [{"shape": 2.5}, {"shape": 0.6}, {"clock": "day"}, {"trend": 1.6, "shape": 2}, {"trend": 0.7}],
    ids=str,
)
def test_the_trend_shape_is_right_for_short_histories_with_any_gaps(scenario):
    size, truth = effect(rank_trend(fleet(3000, 3, **scenario)), "shape"), scenario.get("trend", 1)
    width = np.log(size.upper / size.lower)
    assert abs(np.log(size.value / truth)) < width < 0.15


def test_tied_gaps_do_not_shrink_the_trend_shapes_interval():
    size = effect(rank_trend(fleet(1, 3000, clock="day", mean_gap=1.5)), "shape")
    assert 0.03 < size.upper - size.lower < 0.1


def test_serial_correlation_is_multiplied_by_the_root():
    gaps = np.array(GAPS[0]) - np.mean(GAPS[0])
    lagged = np.correlate(gaps, gaps, "full")
    assert serial_correlation(of_gaps(GAPS[:1])).statistic == pytest.approx(lagged[6] / lagged[5] * np.sqrt(5))


def test_rank_correlation_matches_every_order():
    def neighbours(gaps):
        rank = scipy.stats.zscore(scipy.stats.rankdata(gaps), ddof=1)
        return rank[1:] @ rank[:-1]

    assert rank_correlation(of_gaps(GAPS)).statistic == pytest.approx(z_over_every_order(neighbours))


def test_the_correlation_of_a_long_history_is_spearmans():
    histories = fleet(1, 3000, correlation=0.25)
    gaps = histories.complete_sojourns.length
    size = effect(rank_correlation(histories), "correlation")
    assert size.value == pytest.approx(scipy.stats.spearmanr(gaps[1:], gaps[:-1]).statistic, abs=0.002)


@pytest.mark.parametrize(
    "scenario",
    [
        {"clock": "monday", "mean_gap": 3},
        {"clock": "day", "mean_gap": 3, "simultaneous": "keep"},
        {"clock": "day", "mean_gap": 4, "shape": 4},
    ],
    ids=str,
)
def test_the_clock_is_not_taken_for_correlation(scenario):
    histories = fleet(5, 6000, **scenario)
    unaware = replace(
        of_gaps([histories.complete_sojourns.length[histories.complete_sojourns.unit == u] for u in range(5)]),
        resolution=1e-6,
    )
    assert abs(rank_correlation(histories).statistic) < 3 < abs(rank_correlation(unaware).statistic)


def test_bartlett_is_the_test_of_variances_on_two_degrees_of_freedom():
    gaps = rng().weibull(1.4, 30)
    peer = scipy.stats.bartlett(*(np.sqrt(gap) * np.array([-1, 0, 1]) for gap in gaps))
    result = bartlett(of_gaps([gaps]))
    assert (result.statistic, result.df) == pytest.approx((peer.statistic, 29))
    assert result.p_value == pytest.approx(2 * min(peer.pvalue, 1 - peer.pvalue))


def test_the_weibull_score_matches_a_plain_simulation_and_scipys_fit():
    histories = fleet(1, 300, shape=1.2)
    n, end = len(histories.time), histories.end[0]

    def score(times):
        length = np.diff(times, prepend=0, append=end)
        return np.log(length[..., :-1]).sum(axis=-1) - n * np.sum(length * np.log(length), axis=-1) / end

    null = score(np.sort(rng(2).uniform(0, end, (4000, n))))
    z = (score(histories.time) - null.mean()) / null.std()
    # At a level that leaves the verdict in doubt, the test makes all its draws.
    result = weibull_score(histories, rng(), alpha=2 * scipy.stats.norm.sf(z))
    assert result.statistic == pytest.approx(z, rel=0.06)
    lives = scipy.stats.CensoredData(histories.complete_sojourns.length, right=[end - histories.time[-1]])
    assert effect(result, "shape").value == pytest.approx(scipy.stats.weibull_min.fit(lives, floc=0)[0], rel=0.015)


@pytest.mark.parametrize("scenario", [{"shape": 1.5}, {"shape": 0.7}, {"shape": 0.7, "simultaneous": "keep"}], ids=str)
def test_the_weibull_shape_is_that_of_the_gaps_before_rounding(scenario):
    size = effect(weibull_score(fleet(4, 2500, clock="day", mean_gap=5, **scenario), rng()), "shape")
    assert size.value == pytest.approx(scenario["shape"], rel=0.04)


@pytest.mark.parametrize(("shape", "merged"), [(0.6, True), (0.6, False), (2.5, True)])
def test_rounded_gaps_match_rounding_a_long_history(shape, merged):
    gaps = np.diff(np.ceil(np.cumsum(3 * rng().weibull(shape, 200_000))))
    gaps = gaps[gaps >= merged]
    length, chance = rounded_gaps(shape, gaps.mean(), merged)
    assert chance[:5] == pytest.approx([np.mean(gaps == int(k)) for k in length[:5]], abs=0.004)


@pytest.mark.parametrize("days", [[2, 9], [2, 9, 16, 23]], ids=["sparse", "crowded"])
def test_scattered_events_take_every_set_of_running_days_of_their_weekday_equally(days):
    histories = Histories.of([days], end=42, resolution=1, week=7)
    histories = replace(histories, outages=Stoppages.union(np.array([0]), np.array([29.0]), np.array([31.0])))
    seen = Counter(map(tuple, np.sort(Slots(RunningTicks(histories)).scatter(3000, rng())).tolist()))
    # Day 30 is in the outage, and day 37 is the 35th day of running.
    assert set(seen) == set(itertools.combinations([2, 9, 16, 23, 35], len(days)))
    assert scipy.stats.chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("observed", "two_sided"), [(1e9, False), (1e9, True), (-1e9, True)])
def test_a_simulated_p_value_is_never_zero(observed, two_sided, smooth):
    null = simulate_null(observed, rng().standard_normal, cost=1, alpha=0.001, two_sided=two_sided, smooth=smooth)
    assert 0 < null.p_value <= 0.001


# A count of 30 expected coincidences, the least that is taken as smooth, is about as skewed as 100 degrees.
@pytest.mark.parametrize(("df", "smooth"), [(8, False), (100, True)])
def test_a_simulated_p_value_follows_a_skewed_null(df, smooth):
    generator, observed = rng(), scipy.stats.chi2.isf(0.05, df)
    null = simulate_null(
        observed, lambda k: generator.chisquare(df, k), cost=1, alpha=0.05, two_sided=False, smooth=smooth
    )
    assert null.p_value == pytest.approx(0.05, abs=0.012)


def test_bands_never_part_equal_values():
    assert quantile_bands(np.array([5.0, 1, 1, 1, 1, 2, 3, 4, 6]), 3).tolist() == [2, 0, 0, 0, 0, 1, 1, 2, 2]


def test_the_trend_shapes_interval_leaves_out_1_just_when_z_passes_its_quantile():
    excluded = []
    for seed in range(30):
        result = rank_trend(simulate(Scenario(clock="monday", mean_gap=3, trend=1.15), 60, 6, rng(seed))[0])
        size = effect(result, "shape")
        excluded.append(not size.lower <= 1 <= size.upper)
        # z is a step function of the shape, and need not rise at every step.
        assert excluded[-1] == (abs(result.statistic) > 1.96) or abs(abs(result.statistic) - 1.96) < 0.1
    assert 0 < sum(excluded) < 30
