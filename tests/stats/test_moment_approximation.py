"""The large-sample forms, against enumeration and against the resampling that they replace."""

import itertools

import numpy as np
import pytest
import scipy

from simulation.fleets import Scenario, simulate
from sojourn.stats.assumptions.coincidences import coincidences
from sojourn.stats.assumptions.coincidences_circular_shift import CircularShiftNull, Tiling
from sojourn.stats.assumptions.dispersion import paulsen, swap_cumulants
from sojourn.stats.assumptions.exponentiality import weibull_score
from sojourn.stats.histories import Histories
from sojourn.stats.resampling.moment_approximation import NOTE, null_of_sum, simulate_sum


def rng(seed=1):
    return np.random.default_rng(seed)


def fleet(units, events, **scenario):
    return simulate(Scenario(**scenario), units, events, rng())[0]


def resampled(test, *arguments):
    """As if the log were too small for the large-sample form."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"{test.__module__}.is_large", lambda *size: False)
        return test(*arguments)


def effect(result, name):
    return next(e.size for e in result.effects if e.name == name)


def test_the_mean_of_the_pairs_is_that_of_every_turn():
    # Cells of 2 do not divide a step of 7, and the last unit joins too late to turn through all three steps.
    days = [np.unique(rng(k).integers(22 + 3 * (k == 2), 43, 12)) for k in range(3)]
    rotations = CircularShiftNull(
        Histories.of(days, start=[0, 0, 24], end=42, resolution=1, week=7), Tiling(0.5, 2, 7, 3)
    )
    turns = np.array(list(itertools.product(range(3), range(3), range(2))))
    assert rotations.mean_pairs() == pytest.approx([rotations.pairs(turns).sum(axis=1).mean()])


def test_paulsens_mean_and_variance_are_those_of_every_swap():
    watched = np.array([[1, 1, 1, 1], [0, 1, 1, 1], [1, 1, 1, 0]], dtype=bool)
    counts, weight = np.array([[5, 0, 1, 2], [0, 3, 0, 7], [1, 1, 4, 0]]), np.array([0.3, 0.1, 0.2, 0.7])
    deviation = counts - (counts.sum(axis=1) / watched.sum(axis=1))[:, None] * watched
    null = []
    for orders in itertools.product(
        *(itertools.permutations(row[own]) for row, own in zip(deviation, watched, strict=True))
    ):
        swapped = np.zeros(counts.shape)
        swapped[watched] = np.concatenate(orders)
        null.append(swapped.sum(axis=0) ** 2 @ weight)
    assert swap_cumulants(deviation, watched, weight)[:2] == pytest.approx((np.mean(null), np.var(null)))


def test_paulsens_skew_is_that_of_random_swaps():
    watched = np.arange(200) < np.array([200, 160, 120, 200])[:, None]
    counts = rng().negative_binomial(1, 0.4, watched.shape) * watched
    means = counts.sum(axis=1) / watched.sum(axis=1)
    deviation, weight, totals = counts - means[:, None] * watched, 1 / (means @ watched), np.zeros((20_000, 200))
    for block, (row, own) in enumerate(zip(deviation, watched, strict=True)):
        totals[:, own] += rng(block).permuted(np.tile(row[own], (len(totals), 1)), axis=1)
    _, variance, third = swap_cumulants(deviation, watched, weight)
    # Three standard errors of the simulated skew.
    assert third / variance**1.5 == pytest.approx(scipy.stats.skew(totals**2 @ weight), abs=0.06)


def test_paulsen_agrees_with_its_resampled_form():
    histories = fleet(1200, 6, windows="staggered", frailty=0.12)
    quick = paulsen(histories, rng())
    # At a level that leaves the verdict in doubt, the test makes all its draws.
    plain = resampled(paulsen, histories, rng(), quick.p_value)
    assert (quick.note, plain.note, quick.statistic) == (NOTE, None, plain.statistic)
    assert scipy.stats.norm.isf(quick.p_value / 2) == pytest.approx(scipy.stats.norm.isf(plain.p_value / 2), abs=0.12)


@pytest.mark.parametrize(
    ("units", "events", "scenario"),
    [(210, 100, {"clock": "minute", "season": 0.5}), (3600, 8, {"clock": "day", "windows": "events"})],
    ids=["minutes", "days"],
)
def test_coincidences_agree_with_their_resampled_form(units, events, scenario):
    histories = fleet(units, events, mean_gap=3600 / events, **scenario)
    quick, plain = coincidences(histories, rng()), resampled(coincidences, histories, rng())
    assert (quick.note, plain.note, quick.n) == (NOTE, None, plain.n)
    assert effect(quick, "coincidences") == effect(plain, "coincidences")
    # Three standard errors of a mean and of a spread from 100 draws.
    assert quick.statistic == pytest.approx(plain.statistic, abs=0.3 + 0.21 * abs(quick.statistic))
    assert effect(quick, "excess_coincidences").se == pytest.approx(effect(plain, "excess_coincidences").se, rel=0.21)


def test_one_shock_shows_in_a_large_log():
    result = coincidences(fleet(210, 100, clock="day", mean_gap=36, shocks=1), rng())
    assert (result.note, result.p_value < 1e-6) == (NOTE, True)


def test_a_large_log_with_few_coincidences_is_still_resampled():
    result = coincidences(fleet(210, 100), rng(), within=1e-6)
    assert (result.note, effect(result, "expected_coincidences").value < 1) == (None, True)


@pytest.mark.parametrize("scenario", [{"clock": "monday"}, {"clock": "minute", "outages": 2}], ids=str)
def test_the_weibull_score_agrees_with_its_resampled_form(scenario):
    histories = fleet(360, 100, shape=1.05, mean_gap=20, **scenario)
    quick = [weibull_score(histories, rng(seed)) for seed in range(1, 5)]
    plain = resampled(weibull_score, histories, rng())
    assert (quick[0].note, plain.note, quick[0].n) == (NOTE, None, plain.n)
    # Three standard errors of the difference between means of 64 and 100 draws, and of a spread from 100.
    assert np.mean([one.statistic for one in quick]) == pytest.approx(
        plain.statistic, abs=0.48 + 0.21 * plain.statistic
    )
    ours, theirs = [effect(one, "shape") for one in quick], effect(plain, "shape")
    width = theirs.upper - theirs.lower
    assert np.mean([size.value for size in ours]) == pytest.approx(theirs.value, abs=0.48 * width / 3.92)
    assert np.mean([size.upper - size.lower for size in ours]) == pytest.approx(width, rel=0.21)


@pytest.mark.parametrize("sizes", [np.ones(1), np.ones(40), 0.7 ** np.arange(20)], ids=["one", "even", "uneven"])
def test_stopping_early_holds_the_level(sizes):
    generator, runs = rng(), 3000

    def draw(draws):
        return generator.standard_normal((draws, len(sizes))) * sizes

    p_values = [simulate_sum(draw(1).sum(), draw, events=10**6, alpha=0.05).p_value for _ in range(runs)]
    assert np.mean(np.array(p_values) <= 0.05) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / runs))


def test_the_sum_of_skewed_parts_has_their_skew():
    parts, observed = rng().chisquare(1, (200, 60)), scipy.stats.chi2.isf(0.001, 60)
    # A normal curve would give 0.00015.
    assert 0.0005 < null_of_sum(observed, parts, two_sided=False, mean=60.0).p_value < 0.002
