from dataclasses import replace

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.monte_carlo import consecutive_blocks
from sojourn.stats.survival.nonparametric import kaplan_meier
from sojourn.stats.survival.weibull import competing_weibulls, weibull


def plain_log_likelihood(lives, logs):
    scale, shape = np.exp(logs).reshape(-1, 2).T[:, :, None]
    hazard = shape / scale * (lives.time / scale) ** (shape - 1)
    own = np.where(lives.cause == UNKNOWN, hazard.sum(axis=0), hazard[lives.cause, np.arange(len(lives))])
    exposure = ((lives.time / scale) ** shape - (lives.entry / scale) ** shape).sum(axis=0)
    return lives.count @ (lives.failed * np.log(own) - exposure)


@pytest.fixture
def awkward():
    """Censored, masked, entering late and counted."""
    rng = np.random.default_rng(1)
    lives = competing(rng, 150, [0.8, 3, 1.5], [3, 1.2, 2], censoring=3, masked=0.3, entry=0.4)
    return replace(lives, count=rng.integers(1, 4, len(lives)).astype(float))


def test_the_fit_and_its_errors_match_a_general_optimiser(awkward):
    fit = competing_weibulls(awkward, 3)
    best = scipy.optimize.minimize(lambda logs: -plain_log_likelihood(awkward, logs), np.zeros(6))
    sizes = [size for cause in fit.causes.values() for size in (cause.scale, cause.shape)]
    logs = np.log([size.value for size in sizes])
    assert logs == pytest.approx(best.x, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun)

    def curvature(a, b):
        return sum(i * j * plain_log_likelihood(awkward, logs + i * a + j * b) for i in (1, -1) for j in (1, -1)) / 4e-8

    information = -np.array([[curvature(a, b) for a in 1e-4 * np.eye(6)] for b in 1e-4 * np.eye(6)])
    assert [size.se / size.value for size in sizes] == pytest.approx(np.sqrt(np.diag(np.linalg.inv(information))), 1e-3)


def test_masked_failures_are_not_survivors():
    lives = competing(np.random.default_rng(2), 8000, [0.8, 3], [2, 1], censoring=3, masked=0.5, entry=0.3)
    causes = competing_weibulls(lives, 2).causes
    for size, truth in ((causes[0].shape, 0.8), (causes[0].scale, 2), (causes[1].shape, 3), (causes[1].scale, 1)):
        assert abs(size.value - truth) < 3 * size.se
    assert causes[1].scale.se < 0.02  # As survivors they would raise this scale to 1.26.


def test_a_count_is_that_many_rows(awkward):
    rows = np.repeat(np.arange(len(awkward)), awkward.count.astype(int))
    spelt_out = replace(awkward.where(rows), count=np.ones(len(rows)))
    first, second = (competing_weibulls(lives, 3).causes[1].shape for lives in (awkward, spelt_out))
    assert (first.value, first.se) == pytest.approx((second.value, second.se))


@pytest.mark.parametrize("factor", [1e-9, 3600, 1e12])
def test_the_time_unit_changes_only_the_scale(awkward, factor):
    scaled = replace(awkward, time=awkward.time * factor, entry=awkward.entry * factor)
    first, second = (competing_weibulls(lives, 3).causes[0] for lives in (awkward, scaled))
    assert (first.shape.value, first.shape.se) == pytest.approx((second.shape.value, second.shape.se))
    assert first.scale.upper * factor == pytest.approx(second.scale.upper)


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (Lifetimes.of([1, 2, 3], [0, 0, 0]), "no estimate exists from no failures"),
        (Lifetimes.of([1, 2, 3], [0, 0, 1]), "no estimate exists from one failure"),
        (Lifetimes.of([1, 2, 3, 3], [0, 0, 1, 1]), "no estimate exists: the failures all fall at"),
        (Lifetimes.of([1.01, 1.02, 90, 99], [1, 1, 0, 0], entry=1), "keeps rising as the shape falls"),
        (Lifetimes.of([0, 2, 3]), "failed at time 0"),
    ],
)
def test_a_likelihood_with_no_maximum_gives_no_estimate(lives, reason):
    with pytest.raises(NoEstimate, match=reason):
        weibull(lives)


def test_a_cause_with_one_failure_spares_the_others():
    fit = competing_weibulls(Lifetimes.of([1, 2, 3, 4, 5], cause=[0, 1, 0, 0, 0]), 3)
    assert list(fit.causes) == [0]
    assert fit.missing == {1: "no estimate exists from one failure", 2: "no estimate exists from no failures"}


def test_blocks_restore_the_coverage_that_correlation_takes():
    rng, n, trials = np.random.default_rng(5), 600, 200
    block, at = consecutive_blocks(np.zeros(n, dtype=np.int64), 24), np.array([1.0])
    covered = np.zeros((2, 2))
    for _ in range(trials):
        normal = scipy.signal.lfilter([0.8], [1, -0.6], rng.standard_normal(n + 20))[20:]
        lives = Lifetimes.of((-scipy.special.log_ndtr(normal)) ** (1 / 1.5))
        for row, blocks in enumerate((None, (block, rng))):
            scale, survival = weibull(lives, blocks).causes[0].scale, kaplan_meier(lives, at, blocks)[0]
            covered[row] += scale.lower < 1 < scale.upper, survival.lower < np.exp(-1) < survival.upper
    assert np.all(covered[0] / trials < 0.85)
    assert np.all(covered[1] / trials > 0.9)
