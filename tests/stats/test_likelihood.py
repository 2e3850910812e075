"""The one likelihood, against scipy's distributions, numerical derivatives, quadrature and R."""

import numpy as np
import polars as pl
import pytest
import scipy

from data.lifetimes import competing
from simulation.life_tests import inspected
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.numerics.newton import gradient
from sojourn.stats.parametric import families
from sojourn.stats.parametric.fitting import fit_family
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.weibull import competing_weibulls, weibull

#: Exact, right-, left- and interval-censored, each from new and with late entry.
EVERY_KIND = Lifetimes.of(
    time=[1.1, 2.0, 0.9, 3.0, 1.6, 2.5, 2.2, 4.0],
    failed=[1, 0, 1, 1, 1, 0, 1, 1],
    last_good=[np.nan, np.nan, 0, 1.5, np.nan, np.nan, 0, 3.5],
    entry=[0, 0, 0, 0, 0.4, 1, 0.7, 2],
    count=[1, 3, 2, 1, 1, 2, 1, 4],
)


class Mixed:
    def __init__(self, share, first, second=None):
        self.sf = lambda t: share * first.sf(t) + (1 - share) * (second.sf(t) if second else 1)
        self.pdf = lambda t: share * first.pdf(t) + (1 - share) * (second.pdf(t) if second else 0)
        self.mean = lambda: share * first.mean() + (1 - share) * (second.mean() if second else np.inf)


ONE, LOG = scipy.stats.weibull_min(1.5, scale=2), np.log([2, 1.5]).tolist()
LAWS = {
    "weibull": (families.WEIBULL, LOG, ONE),
    "lognormal": (families.LOGNORMAL, LOG, scipy.stats.lognorm(1 / 1.5, scale=2)),
    "loglogistic": (families.LOGLOGISTIC, LOG, scipy.stats.fisk(1.5, scale=2)),
    "gamma": (families.GAMMA, LOG, scipy.stats.gamma(2.25, scale=2 / 2.25)),
    "threshold": (families.Threshold(2.0), [*LOG, 0.25], scipy.stats.weibull_min(1.5, 0.5, 2)),
    "limited_failure": (families.LIMITED_FAILURE, [*LOG, np.log(3)], Mixed(0.75, ONE)),
    "mixture": (families.MIXTURE, [*LOG, 0, np.log(3), np.log(3)], Mixed(0.75, ONE, scipy.stats.weibull_min(3))),
}


def written_out(law, lives):
    between = law.sf(lives.low) - law.sf(lives.time)
    chance = np.where(lives.failed, np.where(lives.low < lives.time, between, law.pdf(lives.time)), law.sf(lives.time))
    return lives.count @ np.log(chance / law.sf(lives.entry))


@pytest.mark.parametrize("name", LAWS)
def test_a_family_has_the_written_out_likelihood_its_derivatives_and_scipys_lives(name):
    family, theta, law = LAWS[name]
    likelihood, theta = Likelihood(family, LogLives.of(EVERY_KIND)), np.array(theta)
    value, score, information = likelihood.evaluate(theta)
    assert [value, likelihood.value(theta), likelihood.values(theta)] == pytest.approx(
        [written_out(law, EVERY_KIND)] * 3
    )
    assert score == pytest.approx(gradient(likelihood.value, theta), abs=1e-5)
    assert information == pytest.approx(-gradient(lambda at: likelihood.evaluate(at).score, theta), abs=1e-4)
    assert law.sf(np.exp(family.log_life(0.3, theta))) == pytest.approx(0.7)
    assert np.exp(family.log_mean(theta)) == pytest.approx(law.mean())


@pytest.mark.parametrize("family", [families.WEIBULL, families.LOGNORMAL, families.LOGLOGISTIC])
def test_covariates_shift_the_centre_and_each_row_has_its_score(family):
    covariates, theta = np.random.default_rng(0).normal(size=(8, 2)), np.array([0.7, 0.4, 0.3, -0.2])
    likelihood = Likelihood(family, LogLives.of(EVERY_KIND), covariates)
    centres = theta[0] + covariates @ theta[2:]
    each = [
        Likelihood(family, LogLives.of(EVERY_KIND.where(np.array([row])))).values([centre, theta[1]])
        for row, centre in enumerate(centres)
    ]
    value, score, information = likelihood.evaluate(theta)
    rows = likelihood.by_row(theta, 8)
    assert (rows[0], rows.sum(axis=1)) == (pytest.approx(each), pytest.approx([value, *score]))
    assert rows[1:] == pytest.approx(gradient(lambda at: likelihood.by_row(at, 8)[0], theta), abs=1e-6)
    assert information == pytest.approx(-gradient(lambda at: likelihood.evaluate(at).score, theta), abs=1e-5)


def test_the_regression_of_the_capacitors_is_rs(reference):
    table = pl.read_csv(reference / "capacitors.csv")
    lives = Lifetimes.of(table["time"], table["status"], covariates=table["temperature", "voltage"].to_numpy())
    start, steps = np.r_[weibull(lives).causes[0].theta, 0, 0], np.r_[10, 1, 0.1, 0.01]
    fit = fit_family(families.WEIBULL, LogLives.of(lives), start, steps, covariates=lives.covariates)
    assert fit.theta == pytest.approx([13.40702, 1.011126, -0.02890466, -0.00591082], rel=1e-6)
    assert np.sqrt(fit.covariance.diagonal())[[0, 2, 3]] == pytest.approx([2.295838, 0.01289695, 0.001039793], rel=1e-4)


def test_pooling_a_large_sample_changes_its_likelihood_by_little():
    rng = np.random.default_rng(1)
    samples = competing(rng, 20_000, [2], [1], censoring=2, entry=0.3), _staggered(rng, 20_000, rng.weibull(2, 20_000))
    data, theta = LogLives.of(Lifetimes.joined(samples)), np.array([0.0, np.log(2)])
    whole, pooled = (Likelihood(families.WEIBULL, each).evaluate(theta) for each in (data, data.pooled(1000)))
    assert np.abs(np.linalg.solve(whole.information, pooled.score - whole.score)).max() < 5e-4


def _staggered(rng, n, life):
    return inspected(life, np.c_[np.zeros(n), rng.uniform(0.2, 0.6, (n, 4)).cumsum(axis=1)])


def test_causes_between_inspections_are_the_peak_of_the_integrated_likelihood():
    rng = np.random.default_rng(2)
    exact = competing(rng, 300, [0.6, 3], [3, 1], masked=0.2)
    seen = inspected(exact.time, np.array([0, 0.4, 0.9, 1.3]))
    timed = np.arange(300) < 10
    time, low = (np.where(timed & seen.failed, exact.time, ages) for ages in (seen.time, seen.low))
    lives = Lifetimes.of(time, seen.failed, cause=exact.cause, last_good=low, entry=0.1 * (low > 0.3)).merged()[0]

    def log_likelihood(theta):
        scales, shapes = np.exp(theta.reshape(2, 2).T)

        def survival(t):
            return np.exp(-np.sum((t / scales) ** shapes))

        def density(t, cause):
            hazards = shapes / t * (t / scales) ** shapes
            return survival(t) * (hazards.sum() if cause == UNKNOWN else hazards[cause])

        def chance(low, high, failed, cause):
            if not failed or low == high:
                return density(high, cause) if failed else survival(high)
            # On the log scale, since a falling hazard is infinite at an age of 0.
            ends = np.log([max(low, 1e-200), high])
            return scipy.integrate.quad(lambda x: np.exp(x) * density(np.exp(x), cause), *ends, epsabs=1e-12)[0]

        chances = list(map(chance, lives.low, lives.time, lives.failed, lives.cause))
        return lives.count @ np.log(np.array(chances) / list(map(survival, lives.entry)))

    fit = competing_weibulls(lives, 2)
    theta = np.r_[fit.causes[0].theta, fit.causes[1].theta]
    assert fit.log_likelihood == pytest.approx(log_likelihood(theta), abs=1e-5)
    assert gradient(log_likelihood, theta) == pytest.approx(0, abs=1e-3)
    assert sum(lives.count @ cause.share for cause in fit.causes.values()) == pytest.approx(lives.failures)
    assert fit.influence.sum(axis=1) == pytest.approx(0, abs=1e-4)
    for move in 0.01 * np.eye(4) + 0.005:
        fall = 2 * log_likelihood(theta) - log_likelihood(theta + move) - log_likelihood(theta - move)
        assert fall == pytest.approx(move @ np.linalg.solve(fit.covariance, move), rel=2e-3)


def test_cracks_at_a_constant_hazard_have_shape_one_only_as_intervals():
    lives = inspected(np.random.default_rng(3).exponential(1000, 4000), np.array([0, 1000, 1500, 2000.0]))
    assert weibull(Lifetimes.of(lives.time, lives.failed)).causes[0].shape.value > 2.5
    shape = weibull(lives).causes[0].shape
    assert shape.lower < 1 < shape.upper < 1.1


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (Lifetimes.of([5, 5], [1, 0], count=[8, 12], last_good=0), "no item is known to have outlasted"),
        (Lifetimes.of([5, 9], [1, 0], count=[8, 12], last_good=0), "do not show how the failures are spread"),
        (Lifetimes.of([5, 9], [1, 0], last_good=0), "from one failure"),
    ],
)
def test_inspections_that_cannot_show_a_shape_give_none(lives, reason):
    with pytest.raises(NoEstimate, match=reason):
        weibull(lives)


def test_a_last_good_age_is_checked_and_methods_for_exact_ages_refuse_intervals():
    with pytest.raises(ValueError, match=r"last_good\[1\] is 3, but must be from 0 to that row's time"):
        Lifetimes.of([1, 2], last_good=[0, 3])
    assert Lifetimes.of([1, 2, 3], [1, 1, 0], last_good=[1, np.nan, 0]).exact
    with pytest.raises(NoEstimate, match="needs exact ages"):
        EVERY_KIND.risk_sets  # noqa: B018


def test_like_rows_are_merged_and_unlike_ones_never():
    rng = np.random.default_rng(4)
    for ages in (5, 10**6):
        lives = Lifetimes.of(
            rng.integers(1, ages, 300_000), rng.random(300_000) < 0.5, cause=rng.integers(0, 2, 300_000)
        )
        merged, place = lives.merged()
        assert np.array_equal(merged.time[place], lives.time)
        assert np.array_equal((merged.cause + 1)[place] * merged.failed[place], (lives.cause + 1) * lives.failed)
        assert (merged.n, len(merged) == 12) == (300_000, ages == 5)
