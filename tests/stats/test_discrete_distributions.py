import tracemalloc
from dataclasses import asdict

import numpy as np
import pytest
from scipy import optimize, stats

from sojourn.stats.discrete.distributions import Geometric, NegativeBinomial, Poisson, S, WeibullI, WeibullIII
from sojourn.stats.discrete.fitting import rank
from sojourn.stats.discrete.goodness_of_fit import fit_p_value
from sojourn.stats.discrete.life_table import life_table
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes

LAWS = {
    "geometric": Geometric(0.1),
    "negative_binomial": NegativeBinomial(2.5, 0.2),
    "poisson": Poisson(6.0),
    "weibull_i": WeibullI(0.7, 9.0),
    "weibull_iii": WeibullIII(0.8, -3.5),
    "s": S(0.2, 5.0),
}


def defined_rate(law, k):
    """The failure rate in periods 1, 2, ... as the thesis defines it, or from scipy's mass and tail."""
    match law:
        case Geometric(rate):
            return np.full(len(k), rate)
        case NegativeBinomial(shape, p):
            return stats.nbinom.pmf(k - 1, shape, p) / stats.nbinom.sf(k - 2, shape, p)
        case Poisson(mean):
            return stats.poisson.pmf(k - 1, mean) / stats.poisson.sf(k - 2, mean)
        case WeibullI(shape, scale):
            return 1 - np.exp(-(scale**-shape)) ** (k**shape - (k - 1) ** shape)
        case WeibullIII(beta, log_eta):
            return -np.expm1(-np.exp(log_eta) * k**beta)
        case S(p, scale):
            return -p * np.expm1(-k / scale)


@pytest.mark.parametrize("law", [*LAWS.values(), NegativeBinomial(0.2, 0.25), S(1.0, 200.0)], ids=repr)
def test_the_four_functions_follow_from_the_rate(law):
    k = np.arange(1.0, 61)
    rate = defined_rate(law, k)
    lasting = np.r_[1, np.cumprod(1 - rate)]
    assert law.failure_rate(k) == pytest.approx(rate, rel=1e-9, abs=0)
    assert law.second_rate(k) == pytest.approx(-np.log1p(-rate), rel=1e-9, abs=0)
    assert law.reliability(np.r_[0, k]) == pytest.approx(lasting, rel=1e-9, abs=0)
    assert law.mass(k) == pytest.approx(rate * lasting[:-1], rel=1e-9, abs=0)


@pytest.mark.parametrize("law", LAWS.values(), ids=repr)
def test_samples_have_the_mass(law):
    lives = law.sample(20_000, np.random.default_rng(1))
    expected = np.r_[law.mass(np.arange(1, 13)), law.reliability(12)] * len(lives)
    assert stats.chisquare(np.bincount(np.minimum(lives, 13).astype(int))[1:], expected).pvalue > 0.001


def test_some_lives_never_end_where_the_rate_falls_fast():
    never = np.isinf(WeibullIII(-2.0, 0.0).sample(2000, np.random.default_rng(1))).mean()
    assert never == pytest.approx(np.exp(-(np.pi**2) / 6), abs=0.03)


@pytest.mark.parametrize(
    "law",
    [WeibullIII(1.5, -36.0), WeibullIII(-0.6, -7.0), WeibullIII(-1.0, -2.0), S(2e-6, 7e5), S(0.01, 1e9)],
    ids=repr,
)
def test_long_sums_match_adding_every_term(law):
    every = np.cumsum(np.log1p(-defined_rate(law, np.arange(1.0, 2_000_001))))
    k = np.array([1024, 1025, 1026, 5000, 123_457, 2_000_000])
    assert law.log_reliability(k) == pytest.approx(every[k - 1], rel=1e-9, abs=0)


def test_tails_hold_where_they_underflow():
    # With shape 2, R(k) = (1 - p)^k (1 + kp).
    for p in (0.25, 1e-6):
        k = np.array([1, 1e3, 3e6, 1e7, 5e9])
        law = NegativeBinomial(2.0, p)
        assert law.log_reliability(k)[1:] == pytest.approx((k * np.log1p(-p) + np.log1p(k * p))[1:], rel=1e-8, abs=0)
        assert law.failure_rate(k) == pytest.approx(k * p**2 / (1 + (k - 1) * p), rel=1e-8, abs=0)
    for mean, k in ((2.0, 5_000_000), (4e6, 4_010_000), (4e6, 4_007_000), (4e6, 6_000_000)):
        over_mass = 1 + np.cumprod(mean / np.arange(k, k + 50_000)).sum()
        assert Poisson(mean).failure_rate(k) == pytest.approx(1 / over_mass, rel=1e-7)
    assert NegativeBinomial(2.0, 1e-13).failure_rate(2e14) == pytest.approx(20e-13 / 21, rel=1e-9, abs=0)
    assert WeibullI(2.0, 1e7).second_rate(3e9) == pytest.approx((2 * 3e9 - 1) / 1e14, rel=1e-12, abs=0)


@pytest.mark.parametrize("k", [0, 1.5, -1, np.nan])
def test_only_whole_periods_have_a_mass(k):
    with pytest.raises(ValueError, match="whole numbers"):
        Geometric(0.5).mass(k)


def watched(law, n, rng):
    """Some items enter late, and some are censored."""
    entry = rng.integers(0, 4, n) * (rng.random(n) < 0.3)
    life, end = law.sample(n, rng), entry + rng.integers(1, 40, n)
    seen = life > entry
    return Lifetimes.of(np.minimum(life, end)[seen], (life <= end)[seen], entry=entry[seen])


def plain_log_likelihood(law, lives):
    """A trial for each item in each period."""
    k = np.arange(1.0, lives.time.max() + 1)
    at_risk = ((lives.entry[:, None] < k) & (k <= lives.time[:, None])).sum(axis=0)
    failures = (lives.time[lives.failed, None] == k).sum(axis=0)
    rate = defined_rate(law, k)
    return failures @ np.log(rate) + (at_risk - failures) @ np.log1p(-rate)


@pytest.mark.parametrize("name", LAWS)
def test_a_fit_is_the_maximum_and_has_its_curvature(name):
    lives = watched(LAWS[name], 1500, np.random.default_rng(2))
    ranking = rank(lives)
    fit, truth = ranking.fits[name], asdict(LAWS[name])

    def cost(values):
        return -plain_log_likelihood(type(LAWS[name])(*values), lives)

    best = optimize.minimize(cost, list(truth.values()), method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-8})
    sizes = list(fit.parameters().values())
    assert [size.value for size in sizes] == pytest.approx(best.x, rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.aic == pytest.approx(2 * best.fun + 2 * len(truth))
    bend = optimize.approx_fprime(best.x, lambda x: optimize.approx_fprime(x, cost, 1e-5 * abs(x)), 1e-4 * abs(best.x))
    errors = np.sqrt(np.diag(np.linalg.inv(np.atleast_2d(bend))))
    assert [size.se for size in sizes] == pytest.approx(errors, rel=0.02)
    assert all(abs(size.value - true) < 3.5 * size.se for size, true in zip(sizes, truth.values(), strict=True))
    assert [fit.aic for fit in ranking.fits.values()] == sorted(fit.aic for fit in ranking.fits.values())
    assert ranking.trend == {"geometric": 0, "weibull_i": -1}.get(name, 1)


def test_the_geometric_curves_have_the_binomial_error():
    fit = rank(Lifetimes.of([2, 5, 9], [True, True, False], count=[10, 20, 20])).fits["geometric"]
    rate, lasting = fit.failure_rate(np.array([4.0]))[0], fit.survival(np.array([4.0]))[0]
    se = np.sqrt(0.1 * 0.9 / 300)
    assert (rate.value, rate.se) == pytest.approx((0.1, se))
    assert (lasting.value, lasting.se) == pytest.approx((0.9**4, 4 * 0.9**3 * se))
    assert (lasting.lower, lasting.upper) == pytest.approx(((1 - rate.upper) ** 4, (1 - rate.lower) ** 4))


def test_huge_lives_fit_in_little_memory_as_a_continuous_weibull_would():
    time = WeibullI(2.0, 5e9).sample(200, np.random.default_rng(3))
    shape, _, scale = stats.weibull_min.fit(time / 1e9, floc=0)
    tracemalloc.start()
    ranking, table = rank(Lifetimes.of(time)), life_table(Lifetimes.of(time))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6 and len(table.period) < 100 and len(ranking.fits) == 6
    assert asdict(ranking.fits["weibull_i"].distribution) == pytest.approx({"shape": shape, "scale": scale * 1e9}, 1e-3)


def test_edges_and_limits_are_named():
    falling = rank(Lifetimes.of([1, 2, 3, 10, 40], count=[50, 20, 10, 10, 10]))
    assert falling.fits["s"].distribution.scale == 0 and falling.fits["s"].parameters()["p"].lower is None
    assert falling.fits["s"].aic == pytest.approx(falling.fits["geometric"].aic + 2)
    regular = rank(Lifetimes.of([9, 10, 11, 12], count=[10, 30, 30, 10]))
    assert regular.fits["s"].distribution.p == 1 and "Poisson" in regular.missing["negative_binomial"]
    assert set(rank(Lifetimes.of([7, 3], [True, False])).fits) == {"geometric", "poisson"}
    assert list(rank(Lifetimes.of([1, 1, 1])).fits) == ["geometric"]
    with pytest.raises(NoEstimate, match="nothing failed"):
        rank(Lifetimes.of([3, 4], False))


def test_blocks_of_copies_give_the_errors_of_the_originals():
    rng = np.random.default_rng(4)
    time = LAWS["weibull_i"].sample(500, rng)
    copied = Lifetimes.of(np.repeat(time, 4))
    alone = rank(Lifetimes.of(time)).fits["weibull_i"].parameters()["shape"]
    in_blocks = rank(copied, (np.repeat(np.arange(500), 4), rng)).fits["weibull_i"].parameters()["shape"]
    assert in_blocks.se == pytest.approx(alone.se, rel=0.15)


def test_the_check_of_fit_passes_the_truth_and_fails_a_bathtub():
    rng = np.random.default_rng(5)
    tables = (life_table(watched(LAWS["s"], 300, rng)) for _ in range(200))
    assert np.mean([fit_p_value(LAWS["s"], table, 2) < 0.05 for table in tables]) < 0.13
    lives = Lifetimes.of(np.minimum(WeibullI(0.4, 200.0).sample(500, rng), WeibullI(6.0, 30.0).sample(500, rng)))
    assert all(fit_p_value(fit.distribution, life_table(lives), 2) < 0.001 for fit in rank(lives).fits.values())
    assert fit_p_value(LAWS["s"], life_table(Lifetimes.of([2, 3, 5, 8])), 2) is None
