"""The model of units' rates, the outlook of parts and the scoring of replays, against plain versions and simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn.stats.arrays import distinct_rows
from sojourn.stats.forecasting import age_curves
from sojourn.stats.forecasting.credibility import Scatter, own_factors
from sojourn.stats.parts.demand import InService, _counts
from sojourn.stats.parts.outlook import outlook
from sojourn.stats.ranking.replay import Replay, calibration, how_many_named, p_value_against_chance
from sojourn.stats.ranking.unit_rates import UnitRecords, fit_unit_rates


def records(rng, effects, units=400, periods=5):
    design, exposure = rng.normal(size=(units, len(effects))), rng.uniform(0.5, 2, (units, periods))
    mean = exposure * np.exp(design @ effects)[:, None] * np.linspace(1, 0.4, periods)
    counts = rng.poisson(mean * rng.gamma(2, 0.5, (units, 1))) * 1.0
    return UnitRecords(counts, exposure, design, np.zeros((0, units, periods)), np.arange(len(effects)))


def test_clear_effects_are_those_of_the_plain_negative_binomial_fit():
    given = records(np.random.default_rng(1), [0.6, -0.5])
    fit = fit_unit_rates(given, 1)

    def plain(point):
        mean = given.exposure * np.exp(given.design @ point[:2])[:, None] * np.exp(point[3:])
        total, size = mean.sum(axis=1), np.exp(point[2])
        split = np.sum(given.counts * np.log(mean / total[:, None]))
        return split + stats.nbinom.logpmf(given.counts.sum(axis=1), size, size / (size + total)).sum()

    best = optimize.minimize(lambda point: -plain(point), np.zeros(8)).x
    assert fit.coefficients == pytest.approx(best[:2], abs=0.02)


def test_the_spread_of_the_units_own_factors_is_right_on_average():
    rng = np.random.default_rng(1)
    spreads = [fit_unit_rates(records(rng, [0.6, -0.5]), 1).scatter.spread for _ in range(40)]
    assert np.mean(spreads) == pytest.approx(0.5, rel=0.1)


def test_idle_attributes_are_shrunk_far_below_their_errors():
    rng = np.random.default_rng(2)
    fits = [fit_unit_rates(records(rng, [0.0] * 4, units=100), 1) for _ in range(20)]
    # Unshrunk, each has a standard error of about 0.09, and so a median size of 0.06.
    assert np.median(np.abs([fit.coefficients for fit in fits])) < 0.015


def test_a_lasting_difference_is_not_discounted_in_a_large_fleet_of_rare_failures():
    rng = np.random.default_rng(3)
    expected = np.full((8000, 12), 0.01)
    counts = rng.poisson(expected * rng.gamma(1, 1, (8000, 1))) * 1.0
    factor = own_factors(counts, expected, Scatter(1.0, 1e3, 1.0), 1)[0]
    assert factor == pytest.approx((1 + counts.sum(axis=1)) / (1 + counts.sum() / 8000), rel=0.05)


@pytest.mark.parametrize(
    ("shape", "ahead", "age_limit", "interval", "rate"),
    [
        (3, 90, np.inf, np.inf, 0),
        (3, 2500, np.inf, np.inf, 0),
        (0.7, 365, np.inf, np.inf, 0),
        (3, 365, 200, np.inf, 0),
        (3, 365, np.inf, 180, 0),
        (2, 365, np.inf, np.inf, 1 / 200),
    ],
)
def test_the_outlook_of_each_place_agrees_with_simulation(shape, ahead, age_limit, interval, rate):
    age, undated, runs = np.array([0.0, 100, 190, 150]), np.array([False, False, False, age_limit == np.inf]), 20_000
    due = np.array([1, 0.5, 0.1, 0.7]) * interval
    places = InService(age, undated, np.full(4, float(ahead)), due, np.full(4, interval))
    many = places[np.tile(np.arange(4), runs)]
    failures = _counts(np.log([300, shape]), many, 1.0, age_limit, rate, np.random.default_rng(4))[0].reshape(runs, 4)
    found = outlook(np.full(4, 300.0), shape, places, age_limit, rate)
    assert found.expected == pytest.approx(failures.mean(axis=0), rel=0.06, abs=0.005)
    assert found.chance == pytest.approx((failures > 0).mean(axis=0), abs=0.025)


def test_those_that_tie_for_the_last_places_share_them():
    actual, past = np.array([6.0, 0, 3, 0, 0, 0, 0, 0, 0, 1]), np.array([5.0, 1, 1, 1, 0, 0, 0, 0, 0, 0])
    replay = Replay(0, 1, np.arange(10.0), past, np.zeros(10), actual)
    assert (replay.named, replay.caught, replay.caught_by_counts, replay.caught_by_chance) == (2, 1, 7, 2)
    assert [how_many_named(n) for n in (2, 30, 100, 200, 1000)] == [1, 6, 10, 10, 50]


@pytest.mark.parametrize(("units", "mean"), [(8, 10), (100, 2), (2000, 0.02)])
def test_a_list_drawn_at_random_seldom_beats_chance(units, mean):
    rng = np.random.default_rng(5)

    def replay():
        actual = rng.poisson(mean * rng.gamma(1, 1, units)) * 1.0
        return Replay(0, 1, rng.random(units), actual, actual, actual)

    assert 0.01 <= np.mean([p_value_against_chance([replay() for _ in range(3)]) <= 0.05 for _ in range(400)]) <= 0.075


def test_true_chances_are_calibrated_and_doubled_ones_are_not():
    rng = np.random.default_rng(6)

    def off(times):
        chance = rng.beta(1, 6, 2000)
        came = 1.0 * (rng.random(2000) < chance)
        return any(band.off for band in calibration([Replay(0, 1, chance, came, np.minimum(times * chance, 1), came)]))

    assert np.mean([off(1) for _ in range(200)]) <= 0.025 and all(off(2) for _ in range(20))


def test_like_units_taken_together_give_the_same_curves_of_age(monkeypatch):
    rng = np.random.default_rng(7)
    ages = rng.integers(0, 9, 300)[:, None] + np.arange(6.0)
    counts = rng.poisson(0.02 * ages[:, 1:] * rng.gamma(1, 1, (300, 1))) * 1.0
    assert (
        len(distinct_rows(ages, counts.sum(axis=1))[0]) == len(np.unique(np.c_[ages, counts.sum(axis=1)], axis=0)) < 60
    )
    apart = age_curves.fit_age_curves(counts, ages, 2.0)
    monkeypatch.setattr(age_curves, "_MANY_UNITS", 10)
    together = age_curves.fit_age_curves(counts, ages, 2.0)
    assert together.expected == pytest.approx(apart.expected) and together.d_log_mean == pytest.approx(apart.d_log_mean)
