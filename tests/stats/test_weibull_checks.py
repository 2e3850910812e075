from dataclasses import replace

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.parametric.families import GAMMA, LOGNORMAL
from sojourn.stats.survival.other_families import fit_alternative, of_one_cause
from sojourn.stats.survival.weibull import ShapeProfile, competing_weibulls, weibull
from sojourn.stats.survival.weibull_goodness_of_fit import FitCheck


def kolmogorov_smirnov(lives, rng, alpha=0.05, tick=0.0):
    return FitCheck(lives, tick).test(lives.failed, rng, alpha)


def test_lives_and_their_errors_match_scipy_and_numerical_slopes():
    cause = weibull(competing(np.random.default_rng(1), 60, [1.7], [40], censoring=90)).causes[0]

    def lives(logs):
        fitted = scipy.stats.weibull_min(np.exp(logs[1]), scale=np.exp(logs[0]))
        return np.array([fitted.ppf(0.1), fitted.median(), fitted.mean()])

    best, sizes = np.array([cause.log_scale, cause.log_shape]), (cause.life(0.1), cause.life(0.5), cause.mean)
    slopes = np.array([(lives(best + nudge) - lives(best - nudge)) / 2e-5 for nudge in 1e-5 * np.eye(2)])
    assert [size.value for size in sizes] == pytest.approx(lives(best))
    assert [size.se**2 for size in sizes] == pytest.approx(np.diag(slopes.T @ cause.covariance @ slopes))


def test_the_profile_limits_are_where_the_likelihood_has_fallen_by_half_a_chi_square():
    lives = competing(np.random.default_rng(2), 40, [2], [1], censoring=3, entry=0.5)
    interval = ShapeProfile(lives).interval()
    for shape in (interval.lower, interval.upper):

        def loss(log_scale, shape=shape):
            fitted = scipy.stats.weibull_min(shape, scale=np.exp(log_scale))
            seen = np.where(lives.failed, fitted.logpdf(lives.time), fitted.logsf(lives.time))
            return -np.sum(seen - fitted.logsf(lives.entry))

        assert 2 * (weibull(lives).log_likelihood + scipy.optimize.minimize_scalar(loss).fun) == pytest.approx(3.841459)


@pytest.mark.parametrize(("family", "peer"), [(LOGNORMAL, "lognorm"), (GAMMA, "gamma")])
@pytest.mark.parametrize("n", [80, 3000])
def test_a_rival_matches_a_plain_likelihood_with_masking_and_entry(family, peer, n):
    lives = competing(np.random.default_rng(3), n, [2, 0.8], [1, 3], censoring=3, masked=0.3, entry=0.3)
    fit = competing_weibulls(lives, 2)
    other = scipy.stats.weibull_min(fit.causes[1].shape.value, scale=fit.causes[1].scale.value)
    other_hazard = np.exp(other.logpdf(lives.time) - other.logsf(lives.time))
    other_survival = other.logsf(lives.time) - other.logsf(lives.entry)

    def loss(logs):
        law, shape = getattr(scipy.stats, peer), (np.exp(logs[0]), 0, np.exp(logs[1]))
        survival = law.logsf(lives.time, *shape)
        own = np.exp(law.logpdf(lives.time, *shape) - survival)
        hazard = np.select([lives.cause == 0, lives.cause == UNKNOWN], [own, own + other_hazard], other_hazard)
        return -np.sum(lives.failed * np.log(hazard) + survival - law.logsf(lives.entry, *shape) + other_survival) / n

    best, found = (
        scipy.optimize.minimize(loss, np.zeros(2)),
        fit_alternative(of_one_cause(lives, fit, 0), fit.causes[0].theta, family),
    )
    assert found.gain == pytest.approx(-n * best.fun - fit.log_likelihood, abs=1e-5 * n)
    assert found.b10 == pytest.approx(
        getattr(scipy.stats, peer).ppf(0.1, np.exp(best.x[0]), 0, np.exp(best.x[1])), 1e-3
    )


def test_the_distance_is_between_failures_seen_and_expected():
    lives = competing(np.random.default_rng(4), 400, [0.7, 5], [3, 1], censoring=4, entry=0.2)
    hazard = weibull(lives).causes[0].cumulative_hazard
    failures = lives.failed.sum()

    def expected(age, less=0):
        return np.sum(hazard(np.minimum(lives.time, age)) - hazard(np.minimum(lives.entry, age))) / failures - less

    edges = [scipy.optimize.brentq(expected, 0, lives.time.max(), args=(k / 60,)) for k in range(1, 60)]
    gaps = [np.sum(lives.failed & (lives.time <= age)) / failures - expected(age) for age in edges]
    result = kolmogorov_smirnov(lives, np.random.default_rng(0))
    # The test refits the shape to the banded counts, so the two are close but not equal.
    assert result.statistic == pytest.approx(np.abs(gaps).max(), abs=0.005)
    assert result.p_value < 0.001


@pytest.mark.parametrize("tick", [0, 0.04])
def test_the_test_of_fit_holds_its_level(tick):
    rng, p_values = np.random.default_rng(5), []
    for _ in range(150):
        lives = competing(rng, 150, [1.5], [1], censoring=3)
        lives = replace(lives, time=np.ceil(lives.time / tick) * tick) if tick else lives
        p_values.append(kolmogorov_smirnov(lives, rng, 0.2, tick).p_value)
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=0.1)


def test_a_few_inspections_cannot_test_the_fit():
    with pytest.raises(NoEstimate, match="too few distinct failure times: 4"):
        kolmogorov_smirnov(Lifetimes.of([10, 20, 30, 40], count=50), np.random.default_rng(0))
