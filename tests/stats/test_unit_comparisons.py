"""Homogeneity and independence: each method against scipy, brute force or a case worked by hand."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy

from simulation.fleets import Scenario, simulate
from sojourn.stats.assumptions.coincidences import clustering, coincidences
from sojourn.stats.assumptions.coincidences_circular_shift import CircularShiftNull, Tiling
from sojourn.stats.assumptions.dispersion import dispersion, paulsen
from sojourn.stats.assumptions.homogeneity import adjusted_counts, hazard_spread, unit_rate_ratios
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent.piecewise_exponential import fit_hazard
from sojourn.stats.stoppages import Stoppages
from support.recurrent_events import clusters, every_episode


def rng(seed=1):
    return np.random.default_rng(seed)


def fleet(units, events, **scenario):
    return simulate(Scenario(**scenario), units, events, rng())[0]


def effect(result, name):
    return next(e.size for e in result.effects if e.name == name)


def pairs_together(unit, cell):
    return sum(len(set(unit[cell == c])) * (len(set(unit[cell == c])) - 1) // 2 for c in set(cell))


def poisson_fit(design, counts, exposure):
    """Fitted counts from a general optimiser."""

    def loss(beta):
        fitted = exposure * np.exp(design @ beta)
        return fitted.sum() - counts @ design @ beta, design.T @ (fitted - counts)

    best = scipy.optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, options={"gtol": 1e-8})
    return exposure * np.exp(design @ best.x)


def test_dispersion_weights_units_by_exposure():
    histories = fleet(5, 20, windows="staggered")
    expected = histories.exposure / histories.exposure.sum() * len(histories.time)
    result, peer = dispersion(histories), scipy.stats.chisquare(np.bincount(histories.unit), expected)
    assert (result.statistic, result.p_value, result.df) == pytest.approx((peer.statistic, peer.pvalue, 4))


def test_paulsen_matches_every_swap_of_twelve_blocks():
    counts = np.array([[3, 1, 4, 1, 5, 2, 2, 6, 5, 3, 5, 4], [2, 2, 1, 2, 2, 3, 1, 2, 3, 4, 1, 2]])
    times = [[block + (k + 1) / 8 for block, n in enumerate(row) for k in range(n)] for row in counts]
    apart = np.abs(np.array(list(itertools.product([-1, 1], repeat=12))) @ (counts[0] - counts[1]))
    result = paulsen(Histories.of(times, end=12), rng())
    assert result.statistic == pytest.approx(scipy.stats.chisquare(counts.sum(axis=1)).statistic)
    exact = 2 * np.mean(apart >= apart[-1])
    assert result.p_value == pytest.approx(exact, rel=3 / np.sqrt(25))  # it stops at 25 matches or more


def test_pieces_hold_every_event_and_all_running_time():
    histories = fleet(4, 30, outages=3, clock="day")
    pieces = every_episode(histories, histories.counted, calendar=True, gap_classes=4, periods=5)
    assert pieces.exposure.sum(axis=(1, 2)) == pytest.approx(histories.exposure)
    assert np.bincount(pieces.sojourn, pieces.length) == pytest.approx(histories.all_sojourns.length)
    assert np.array_equal(pieces.events.sum(axis=(1, 2)), histories.counts)


def test_adjusted_counts_is_the_score_test_of_a_poisson_regression():
    histories = fleet(4, 40, shape=0.7, trend=1.5, first_unit_rate=1.5)
    n = len(histories.time)
    pieces = every_episode(
        histories, histories.counted, calendar=True, gap_classes=int(n ** (1 / 3)), periods=int(1.2 * np.sqrt(n / 4))
    )
    seen = pieces.exposure > 0
    unit, gap, period = (np.eye(size)[index] for size, index in zip(seen.shape, np.nonzero(seen), strict=True))
    counts, exposure, full = pieces.events[seen], pieces.exposure[seen], np.c_[unit, gap, period]

    common = poisson_fit(np.c_[gap, period], counts, exposure)
    hazard = fit_hazard(pieces.events.sum(axis=0), pieces.exposure.sum(axis=0))
    assert (pieces.exposure * hazard)[seen] == pytest.approx(common, rel=1e-4)
    score = full.T @ (counts - common)
    chi_square = score @ np.linalg.pinv(full.T @ (full * common[:, None]), rcond=1e-9) @ score
    observed, own = (unit.T @ (period * part[:, None]) for part in (counts, poisson_fit(full, counts, exposure)))
    df = 3 * (period.shape[1] - 1)
    f = chi_square / 3 / (np.sum((observed - own) ** 2 / own) / df)

    result = adjusted_counts(histories)
    assert (result.statistic, result.df) == pytest.approx((f, 3), rel=1e-4)
    assert result.p_value == pytest.approx(scipy.stats.f.sf(f, 3, df), rel=1e-3)


def test_the_frailty_score_matches_swapping_futures_among_units_that_stop_on_one_day():
    histories = fleet(300, 3, clock="day", frailty=0.3)
    n, stays = len(histories.time), histories.all_sojourns
    periods = int(1.5 * n ** (1 / 3))
    pieces = every_episode(histories, histories.counted, calendar=True, gap_classes=int(n ** (1 / 3)), periods=periods)
    hazard = fit_hazard(pieces.events.sum(axis=0), pieces.exposure.sum(axis=0))[pieces.gap, pieces.period]
    residual = np.bincount(pieces.sojourn, pieces.event - hazard * pieces.length)

    # The sum over units of their squared residuals, with the stays chained afresh at each day.
    generator, draws = rng(2), 2000
    chain = np.zeros((draws, len(stays)), dtype=int)
    chain[:, stays.begin == 0] = np.arange(300)
    for day in range(1, 24):
        ending = np.flatnonzero(stays.ended & (stays.begin + stays.length == day))
        chain[:, stays.begin == day] = generator.permuted(chain[:, ending], axis=1)
    null = np.array([np.sum(np.bincount(row, residual) ** 2) for row in chain])
    z = (np.sum(np.bincount(stays.unit, residual) ** 2) - null.mean()) / null.std()
    assert adjusted_counts(histories).statistic == pytest.approx(z, abs=0.25)


def test_rate_ratios_allow_for_a_trend_that_units_see_different_parts_of():
    histories = fleet(3, 3000, trend=2, windows="staggered", first_unit_rate=2)
    first, *others = (e.size for e in unit_rate_ratios(histories))
    assert first.lower < 2 < first.upper < 2.3
    assert all(size.upper < 1 for size in others)


def test_a_unit_without_events_has_an_upper_limit():
    times = [np.sort(rng(k).uniform(0, 100, 40)) for k in range(3)]
    size = unit_rate_ratios(Histories.of([*times, []], end=100))[-1].size
    assert (size.value, size.lower) == (0, 0)
    assert 3.68 / 40 <= size.upper < 0.3


def test_hazard_spread_recovers_a_gamma_frailty():
    size = hazard_spread(fleet(1000, 3, frailty=0.5)).size
    assert 0.4 < size.lower < 0.5 < size.upper < 0.6


def test_clustering_takes_the_true_union_and_the_binomial_tail():
    # Within 2 of 10, 11, 50 and 99 lie (8, 13), (48, 52) and (97, 100): 12 of the 100.
    result = clustering(Histories.of([[10, 11, 50, 99], [9, 30, 51], [12.5, 70, 80]], end=100), within=2)
    assert result.p_value == pytest.approx(scipy.stats.binomtest(3, 6, 0.12, alternative="greater").pvalue)
    assert result.statistic == pytest.approx((3 - 0.72) / np.sqrt(0.72 * 0.88))


def test_rotations_match_every_turn_made_one_by_one():
    # Cells of 2 do not divide a step of 7, so a turn can part two events of a unit or bring them together.
    days = [np.unique(rng(k).integers(22, 43, 12)) for k in range(3)]
    rotations = CircularShiftNull(Histories.of(days, end=42, resolution=1, week=7), Tiling(0.5, 2, 7, 3))
    turns = np.array(list(itertools.product(range(3), repeat=3)))
    unit, day = np.repeat(range(3), [len(d) for d in days]), np.concatenate(days) - 22
    by_hand = [pairs_together(unit, (day + 7 * turn[unit]) % 21 // 2) for turn in turns]
    assert rotations.pairs(turns).sum(axis=1).tolist() == by_hand
    assert rotations.from_slopes(turns).mean() == pytest.approx(0, abs=1e-9)


def test_no_event_is_turned_into_an_outage():
    histories = Histories.of([[23], [30, 37]], end=42, resolution=1, week=7)
    histories = replace(histories, outages=Stoppages.union(np.array([0]), np.array([29.0]), np.array([33.0])))
    rotations = CircularShiftNull(histories, Tiling(0.5, 1, 7, 3))
    # The first unit goes from day 23 to day 37, passing over day 30.
    assert rotations.pairs(np.array([[0, 0], [1, 0], [1, 1], [1, 2]])).sum(axis=1).tolist() == [0, 1, 1, 0]


def test_coincidences_are_the_pairs_in_the_listed_clusters():
    histories = fleet(6, 70, shocks=14, clock="day")
    result = coincidences(histories, rng())
    listed = sum(len(units) * (len(units) - 1) // 2 for _, units in clusters(histories))
    assert effect(result, "coincidences").value == listed == pairs_together(histories.unit, histories.time)
    assert effect(result, "expected_coincidences").value + effect(result, "excess_coincidences").value == pytest.approx(
        listed
    )
    assert 0 < result.p_value < 1e-3


def test_seasons_are_no_shock_in_a_large_fleet():
    # Without the allowance for slopes within tiles, z is about 5 here.
    assert abs(coincidences(fleet(400, 40, season=0.8, clock="day", mean_gap=30), rng()).statistic) < 3


def test_a_short_log_of_many_units_is_judged_by_its_days():
    quiet = fleet(150, 3, clock="monday", trend=2)
    assert coincidences(quiet, rng()).p_value > 0.05
    times = [np.union1d(quiet.time[quiet.unit == u], [16] if u % 3 == 0 else []) for u in range(150)]
    shaken = Histories.of(times, end=24, resolution=1, week=7)
    result = coincidences(shaken, rng())
    assert (result.note, result.doubt) == ("daily counts", None)
    assert result.p_value < 1e-3 and effect(result, "excess_coincidences").lower > 0
    assert effect(result, "coincidences").value == pairs_together(shaken.unit, shaken.time)
    assert max(clusters(shaken), key=lambda cluster: len(cluster[1]) * (cluster[0] % 7 > 0))[0] == 16


def test_the_daily_statistic_matches_a_regression_and_its_sign_changes():
    histories = fleet(40, 4, clock="day")
    day = np.arange(4, 33)
    stopped = np.array([np.isin(day, histories.time[histories.unit == u]) for u in range(40)], dtype=float)
    design = scipy.linalg.orth(np.c_[np.eye(7)[day % 7], np.vander(np.sqrt(day) - 4, 5)])
    root = np.sqrt(poisson_fit(design, stopped.sum(axis=0), np.full(len(day), 40.0)))[:, None]
    residual = stopped.T - root**2 * design @ np.linalg.lstsq(root * design, stopped.T / root)[0]
    null = np.sum((residual @ rng().choice([-1, 1], (40, 40_000))) ** 2, axis=0)
    observed, result = np.sum(residual.sum(axis=1) ** 2), coincidences(histories, rng())
    assert result.statistic == pytest.approx((observed - null.mean()) / null.std(), abs=0.03)
    assert result.p_value == pytest.approx(np.mean(null >= observed), abs=0.02)


@pytest.mark.parametrize(
    ("units", "events", "within", "reason"),
    [(4, 8, None, "unless 15 units"), (150, 2, None, "too short"), (150, 3, 2, "except by whole days")],
)
def test_a_log_that_is_too_short_says_so(units, events, within, reason):
    with pytest.raises(NoEstimate, match=reason):
        coincidences(fleet(units, events, clock="day"), rng(), within=within)
