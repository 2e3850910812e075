from dataclasses import replace

import numpy as np
import pytest
import scipy

from benchmarks import forecasts
from simulation.fleets import Scenario, simulate
from sojourn.stats.forecasting.age_curves import fit_age_curves
from sojourn.stats.forecasting.backtest import backtest, typical_errors
from sojourn.stats.forecasting.colours_and_costs import colour_counts, fleet_costs, spending
from sojourn.stats.forecasting.counts import Verdicts, forecast
from sojourn.stats.forecasting.in_service import in_service
from sojourn.stats.forecasting.local_level import Candidates, Noise, forecast_local_level
from sojourn.stats.forecasting.prediction_intervals import CostPrediction, CountPrediction
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.rate_changes.periods import Calendar
from sojourn.stats.stoppages import Stoppages

KNOWN = np.array([1e9])


def dated(histories, **watch):
    return in_service(histories, Calendar(4.0, 1.0), **watch)


def fleet(units=6, events=70, seed=1, **scenario):
    return simulate(Scenario(**scenario), units, events, np.random.default_rng(seed))[0]


def every(gap, until, start=0):
    return np.arange(start + gap, until + 1e-9, gap)


@pytest.mark.parametrize("level", [0.025, 0.5, 0.95, 0.9999])
@pytest.mark.parametrize(
    ("mean", "variance", "exact"),
    [
        (0.3, 0.6, lambda: scipy.stats.nbinom(0.3, 0.5)),
        (40, 160, lambda: scipy.stats.nbinom(40 / 3, 0.25)),
        (6, 6, lambda: scipy.stats.poisson(6)),
        (30, 7.5, lambda: scipy.stats.binom(40, 0.75)),
    ],
)
def test_quantiles_of_counts_are_scipys(level, mean, variance, exact):
    counts = CountPrediction(np.array([mean], dtype=float), np.array([variance], dtype=float), KNOWN)
    assert counts.quantile(level)[0] == exact().ppf(level)
    assert counts.chance_of_none[0] == pytest.approx(exact().pmf(0), rel=0.01)


def test_quantiles_of_cost_are_those_of_a_lognormal_that_may_not_come():
    rng = np.random.default_rng(1)
    drawn = rng.lognormal(3, 0.5, 400_000) * (rng.random(400_000) > 0.3)
    costs = CostPrediction(np.array([drawn.mean()]), np.array([drawn.var()]), KNOWN, np.array([0.3]))
    assert [costs.quantile(p)[0] for p in (0.2, 0.5, 0.975)] == pytest.approx(
        np.quantile(drawn, [0.2, 0.5, 0.975]), rel=0.01
    )


def test_the_limits_of_something_very_rare_hold_its_mean():
    [size] = CountPrediction(np.array([0.001]), np.array([0.001]), KNOWN).intervals()
    assert (size.lower, size.upper) == (0, 1)


def test_a_steady_level_gives_the_poisson_prediction():
    counts, flat = np.array([[22.0, 31, 25, 22]]), np.zeros((1, 1))
    ahead = np.array([[[0, 0, 0, 0, 50.0]]])
    candidates = Candidates(counts, np.full((1, 1, 4), 25.0), ahead, np.zeros((1, 1, 4)), flat, flat, flat)
    carried = forecast_local_level(candidates, Noise(np.ones(1), 1e7, 1e-12, 1e-12), np.array([0.0, 1, 2, 3, 4, 6]))
    assert [carried.mean[0], carried.error[0], carried.dispersion[0]] == pytest.approx([50, 1 / 100, 1], rel=1e-4)


def test_a_wandering_level_agrees_with_a_kalman_filter(monkeypatch):
    """The filter takes 200 small steps to a period, and carries the level and its running sum."""
    monkeypatch.setattr("sojourn.stats.forecasting.local_level._SIGNAL_TO_NOISE", np.array([0, 1.6]))
    monkeypatch.setattr("sojourn.stats.forecasting.local_level._SIGNAL_TO_NOISE_PRIOR", np.ones(1))
    counts, flat = np.array([80.0, 95, 110, 90, 105, 120]), np.zeros((1, 1))
    state, spread = np.array([1.0, 0]), np.diag([1e4, 0])
    step, kick = np.array([[1, 0], [1 / 200, 1]]), np.array([1, 1 / 400])
    for count in [*counts, None]:
        state[1], spread[1], spread[:, 1] = 0, 0, 0
        for _ in range(200):
            state, spread = step @ state, step @ spread @ step.T + np.outer(kick, kick) * 1.6 / 100 / 200
        if count:
            gain = spread[1] / (spread[1, 1] + 1 / 100)
            state, spread = state + gain * (count / 100 - state[1]), spread - np.outer(gain, spread[1])
    ahead = np.array([[[0] * 6 + [100.0]]])
    candidates = Candidates(counts[None], np.full((1, 1, 6), 100.0), ahead, np.zeros((1, 1, 6)), flat, flat, flat)
    carried = forecast_local_level(candidates, Noise(np.ones(1), 1e7, 1e-12, 1 - 1e-12), np.arange(8.0))
    assert carried.mean[0] == pytest.approx(100 * state[1], rel=1e-4)
    assert carried.error[0] == pytest.approx(spread[1, 1] / state[1], rel=1e-3)


def test_the_power_law_is_recovered_and_carried_on_for_as_long_again():
    ages = np.linspace([0, 20], [60, 100], 11).T
    curves = fit_age_curves(np.diff(100 * ages**1.7), ages)
    assert curves.power[1] == pytest.approx(1.7, abs=1e-3)
    ahead = curves.over(np.array([[100.0, 150, 300]]))[0][1, 0] / 100
    assert ahead == pytest.approx([150**1.7 - 100**1.7, 200**1.7 - 150**1.7 + 100 * 1.7 * 200**0.7], rel=2e-3)


@pytest.mark.parametrize(("trend", "direction"), [(2, 1), (0.6, -1), (1, 0)])
def test_a_large_fleet_is_forecast_closely(trend, direction):
    ahead = forecast(dated(fleet(200, 100, trend=trend)), 200)
    assert ahead.fleet.mean[0] == pytest.approx(20_000 * (1.25**trend - 1), rel=0.04)
    assert (ahead.direction, ahead.wanders) == (direction, False)


def test_a_rate_that_has_moved_is_weighted_to_the_recent_past_and_less_sure():
    rng = np.random.default_rng(1)

    def after(rates):
        times = [k * 100 + rng.uniform(0, 100, rng.poisson(rate)) for k, rate in enumerate(rates)]
        return forecast(dated(Histories.of([np.concatenate(times)], end=100 * len(rates))), 100)

    steady, moved = after([100] * 8), after([60, 60, 180, 180, 120, 60, 70, 70])
    assert (steady.wanders, moved.wanders, moved.direction) == (False, True, 0)
    assert moved.fleet.mean[0] == pytest.approx(70, abs=15)
    assert moved.error > 5 * steady.error


def test_units_get_their_own_rates_unless_the_test_found_them_alike():
    service = dated(fleet(4, 200, first_unit_rate=2))
    own, alike = (forecast(service, 400, Verdicts(units_differ=differ)) for differ in (True, False))
    assert own.units.mean == pytest.approx([100, 50, 50, 50], rel=0.2)
    assert own.units.mean.sum() == pytest.approx(own.fleet.mean[0])
    assert alike.units.mean == pytest.approx(alike.fleet.mean[0] / 4)
    assert alike.units.quantile(0.975)[0] > own.units.mean[0]


def test_on_a_clock_of_ages_each_unit_goes_on_from_its_own():
    ends = np.array([500.0, 1000] * 10)
    times = [1000 * np.sqrt(np.arange(0.5, 200 * (end / 1000) ** 2) / 200) for end in ends]
    ahead = forecast(in_service(Histories.of(times, end=ends), None), 100)
    assert ahead.units.mean[:2] == pytest.approx([200 * (0.6**2 - 0.5**2), 200 * (1.1**2 - 1)], rel=0.02)


def test_outages_ahead_are_taken_off_and_downtime_goes_on():
    plain = Histories.of([every(10, 1000)] * 2, end=1000)

    def mean(**stoppages):
        return forecast(dated(replace(plain, **stoppages)), 200).units.mean

    one = np.array([0])
    assert mean() == pytest.approx([20, 20], rel=0.02)
    assert mean(outages=Stoppages(one, np.array([1050.0]), np.array([1150.0]))) == pytest.approx([10, 20], rel=0.02)
    assert mean(downtime=Stoppages(plain.unit, plain.time - 5, plain.time - 1)) == pytest.approx([20, 20], rel=0.02)
    with pytest.raises(NoEstimate, match="next to no time"):
        mean(outages=Stoppages(np.arange(2), np.full(2, 1000.0), np.full(2, 2000.0)))


def test_who_is_in_service():
    times = [every(2, 1000), every(2, 400), every(2, 940), every(150, 600), [*every(2, 990), 1400]]
    service = dated(Histories.of(times, resolution=1, week=7), complete_until=1000, stops=True)
    assert service.now == 1000
    assert service.active.tolist() == [True, False, True, True, True]
    assert (np.flatnonzero(service.silent).tolist(), np.flatnonzero(service.quiet).tolist()) == ([1], [2])
    assert service.histories.end.tolist() == [1000, 400, 1000, 1000, 1000]
    assert np.sum(~service.kept) == 1


@pytest.mark.parametrize(("ends", "active"), [([1000, 1000, 990], [1, 1, 0]), ([1000, 990, 500], [1, 1, 0])])
def test_a_stated_end_is_a_retirement_unless_all_are_last_readings(ends, active):
    assert dated(Histories.of([every(5, end) for end in ends], end=ends, week=7)).active.tolist() == active


def test_a_unit_in_an_outage_is_not_silent():
    stood = Stoppages(np.array([1]), np.array([505.0]), np.array([1000.0]))
    histories = Histories.of([every(5, 1000), every(5, 500)], end=1000, week=7)
    assert dated(histories).active.tolist() == [True, False]
    assert dated(replace(histories, outages=stood)).active.all()


def test_colours_and_cost_follow_their_drift_and_add_up():
    rng = np.random.default_rng(1)
    histories, colour = simulate(Scenario(final_share=0.2), 20, 200, rng)
    ahead = forecast(dated(histories), 160)
    counts = colour_counts(ahead, colour, 3, drifts=True)
    assert counts.mean.sum() == pytest.approx(ahead.fleet.mean[0])
    assert counts.mean[0] / counts.mean.sum() == pytest.approx(0.19, abs=0.04)
    assert 0 < counts.mean[2] < 0.1 and counts.quantile(0.975)[2] >= 1

    cost = rng.exponential(100, len(colour)) * np.exp(histories.time / 1600) * np.where(histories.unit == 0, 3, 1)
    money = spending(ahead, cost)
    assert money.each.mean[0] == pytest.approx(110 * np.exp(1.05), rel=0.1)
    assert money.units.mean[0] / np.median(money.units.mean) == pytest.approx(3, rel=0.2)
    by_colour = money.colours(counts, np.arange(len(cost)), colour, cost)
    assert [money.units.mean.sum(), by_colour.mean.sum()] == pytest.approx([money.fleet.mean[0]] * 2)


def test_a_trial_knows_nothing_after_its_cut_off():
    histories = fleet(trend=1.5)
    cost = np.random.default_rng(1).lognormal(size=len(histories.time))
    trials = backtest(dated(histories), 60, cost)
    assert [trial.cut_off for trial in trials] == [260, 320, 380, 440, 500]
    kept = (histories.time <= 380) | (np.arange(len(cost)) % 2 == 0)
    thinned = replace(histories, time=histories.time[kept], unit=histories.unit[kept])
    again = backtest(dated(thinned), 60, np.where(histories.time > 380, 50, cost)[kept])
    assert [(t.events.predicted, t.cost.predicted) for t in again[:3]] == [
        (t.events.predicted, t.cost.predicted) for t in trials[:3]
    ]
    came = (histories.time > 380) & (histories.time <= 440)
    assert (trials[2].events.actual, trials[2].cost.actual) == pytest.approx((came.sum(), cost[came].sum()))
    assert trials[2].events.constant == pytest.approx(np.sum(histories.time <= 380) * 60 / 380)
    own, constant = typical_errors([trial.events for trial in trials])
    assert own < constant


def test_a_horizon_too_long_to_try_twice_is_shortened():
    assert [trial.horizon for trial in backtest(dated(fleet()), 1000)] == pytest.approx([168, 168])


def test_too_little_to_forecast_from():
    with pytest.raises(NoEstimate, match="too few events: 3"):
        forecast(dated(Histories.of([[1, 2, 3]], end=4)), 1)
    with pytest.raises(ValueError, match="positive"):
        forecast(dated(fleet()), 0)
    ahead = forecast(dated(fleet()), 10)
    with pytest.raises(NoEstimate, match="add up to nothing"):
        spending(ahead, np.full(len(ahead.panel.used), -1.0))


def test_coverage_on_a_slice_of_the_study():
    """240 runs put the standard error of a coverage near 1.2%."""
    names = ("rising", "falling", "units differ", "bursty", "correlated", "rising, unlike, bursty")
    cases = (
        forecasts.simulated(size, name, run, tested=False)
        for name in names
        for size in forecasts.FLEETS
        for run in range(10)
    )
    found = forecasts.coverage(cases)
    assert abs(found.pop("bias")) < 0.05
    assert all(0.9 <= share <= 0.995 for share in found.values()), found


def test_costs_worked_out_together_are_those_of_each_forecast_alone():
    service = dated(fleet())
    time = service.histories.time
    cuts = np.quantile(time, [0.05, 0.15, 0.5, 0.7, 0.9])
    cost = np.where(time > cuts[0], np.random.default_rng(1).lognormal(time / time.max()), np.nan)
    made = [forecast(service, service.span / 10, cut_off=cut) for cut in cuts]
    assert 1 < len({ahead.panel.n_periods for ahead in made[1:]}) < 4

    unpriced, *together = fleet_costs(made, cost)
    assert unpriced is None
    for ahead, size in zip(made[1:], together, strict=True):
        alone = spending(ahead, cost).fleet.intervals()[0]
        assert (size.value, size.lower, size.upper) == pytest.approx((alone.value, alone.lower, alone.upper))
