from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from sojourn.stats.competing_risks.random_stress import LABORATORY, Components, GammaStress, UniformStress
from sojourn.stats.competing_risks.random_stress_fit import Incomplete, Systems, expected_time_on_test
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes

COMPONENTS = Components((2.0, 3.0), (1.5, 2.0))
STRESSES = [
    (GammaStress(1.5, 1 / 6), stats.gamma(6, scale=0.25)),
    (UniformStress(0.5, 2.5), stats.uniform(0.5, 2)),
    (UniformStress(0, 2), stats.uniform(0, 2)),
]


def stressed(rng, n, a, shape=1.0):
    """Series systems with theta 1."""
    return (rng.exponential(size=n) / rng.gamma(a, size=n)) ** (1 / shape)


def parameters(systems, fit, shape=1.0):
    return fit.shape.value, fit.stress.mean * fit.stress.spread / systems.unit**shape


@pytest.mark.parametrize(("stress", "density"), STRESSES)
def test_reliability_and_moments_match_quadrature(stress, density):
    first, second = (1.7 / 2) ** 1.5, (1.7 / 3) ** 2
    series = density.expect(lambda z: np.exp(-z * (first + second)))
    parallel = 1 - density.expect(lambda z: np.expm1(-z * first) * np.expm1(-z * second))
    assert COMPONENTS.series(stress, np.array([0, 1.7])) == pytest.approx([1, series])
    assert COMPONENTS.parallel(stress, np.array([0, 1.7])) == pytest.approx([1, parallel])
    assert stress.inverse_moment(0.5) == pytest.approx(density.expect(lambda z: z**-0.5))


@pytest.mark.parametrize(("stress", "density"), STRESSES[:2])
def test_correlation_matches_simulation(stress, density):
    rng = np.random.default_rng(1)
    hazards = rng.exponential(size=(2, 200_000)) / density.rvs(200_000, random_state=rng)
    assert COMPONENTS.correlation(stress) == pytest.approx(np.corrcoef(hazards ** [[1 / 1.5], [0.5]])[0, 1], abs=0.01)


def test_edges_of_the_stresses():
    assert COMPONENTS.correlation(LABORATORY) == pytest.approx(0, abs=1e-12)
    assert COMPONENTS.correlation(UniformStress(0, 2)) is COMPONENTS.correlation(GammaStress(1, 0.8)) is None
    assert UniformStress(1, 3).inverse_moment(1) == pytest.approx(np.log(3) / 2)
    like = UniformStress.like(GammaStress(2, 0.1))
    assert stats.uniform(like.low, like.high - like.low).stats() == pytest.approx((2, 0.4))


def test_the_likelihood_with_censoring_and_entry_matches_a_general_optimiser():
    rng = np.random.default_rng(2)
    life, entry = stressed(rng, 600, 1.5, 2), rng.uniform(0, 0.3, 600) * rng.integers(2, size=600)
    lives = Lifetimes.of(np.minimum(life, 2)[life > entry], life[life > entry] < 2, entry=entry[life > entry])

    def misfit(x):
        burr = stats.burr12(2, x[0], scale=x[1] ** -0.5)
        return -np.sum(
            np.where(lives.failed, burr.logpdf(lives.time), burr.logsf(lives.time)) - burr.logsf(lives.entry)
        )

    best = optimize.minimize(misfit, [1, 1], method="Nelder-Mead", options={"xatol": 1e-7})
    systems = Systems(lives, 2)
    fit = systems.likelihood()
    assert parameters(systems, fit, 2) == pytest.approx(best.x, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    steps = 1e-3 * np.eye(2)
    curvature = [
        [sum(s * t * misfit(best.x + s * i + t * j) for s in (1, -1) for t in (1, -1)) for i in steps] for j in steps
    ]
    covariance = np.linalg.inv(np.array(curvature) / 4e-6)
    assert fit.shape.se == pytest.approx(np.sqrt(covariance[0, 0]), rel=1e-3)
    slope = optimize.approx_fprime(best.x, lambda x: (1 + x[1]) ** -x[0])
    assert fit.se(lambda s: s.survival(systems.unit**-2)) == pytest.approx(
        np.sqrt(slope @ covariance @ slope), rel=1e-3
    )


def test_the_other_estimators_solve_their_equations():
    w = np.sort(stressed(np.random.default_rng(3), 40, 2))
    systems, n = Systems(Lifetimes.of(w[::-1] ** 0.5), 2), 40
    a, theta = parameters(systems, systems.moments(), 2)
    assert [stats.lomax(a, scale=1 / theta).moment(k) for k in (1, 2)] == pytest.approx([w.mean(), np.mean(w**2)])

    best = optimize.minimize_scalar(lambda a: -stats.lomax(a, scale=a * w.mean()).logpdf(w).sum(), bounds=(0.1, 99))
    assert parameters(systems, systems.berger(), 2) == pytest.approx((best.x, 1 / best.x / w.mean()), rel=1e-4)

    ranks = range(1, n)
    c = np.log([1 - i / n for i in ranks])
    d = np.log([1 - (w[:i].sum() + (n - i) * w[i - 1]) / w.sum() for i in ranks])
    variance = np.array([sum(1 / (n - j) ** 2 for j in range(1, i + 1)) for i in ranks])
    for weighted, v in ((False, 1), (True, variance)):
        a, theta = parameters(systems, systems.least_squares(weighted=weighted), 2)
        assert a == pytest.approx(np.sum(c**2 / v) / np.sum((c**2 - c * d) / v))
        assert n / theta == pytest.approx((a + 1) * np.sum(w / (1 + theta * w)))
    assert systems.time_on_test()[1][1:-1] == pytest.approx(1 - np.exp(d))


def test_a_large_sample_gives_the_truth_by_all_but_bergers():
    systems = Systems(Lifetimes.of(stressed(np.random.default_rng(4), 60_000, 5)), 1)
    for fit in (systems.likelihood(), systems.moments(), systems.least_squares(), systems.least_squares(weighted=True)):
        assert parameters(systems, fit) == pytest.approx((5, 1), rel=0.15)
    assert systems.berger().shape.value > 6
    failed, spent = systems.time_on_test()
    assert spent == pytest.approx(expected_time_on_test(1 / 5, failed), abs=0.01)


def test_time_on_test_where_the_mean_is_infinite():
    spent = [integrate.quad(stats.lomax(0.8).sf, 0, stats.lomax(0.8).ppf(share))[0] for share in (0.3, 0.7)]
    assert expected_time_on_test(1 / 0.8, np.array([0.3, 0.7]))[0] == pytest.approx(spent[0] / spent[1])
    assert expected_time_on_test(1 / 0.8, np.array([0.3, 1.0])) is None


def test_estimates_exist_as_often_as_the_paper_found():
    """Its Table 1, for a = 3 and 30 systems: 809, 810, 809, 769 and 870 of 1,000."""
    rng, exists = np.random.default_rng(5), np.ones((400, 5))
    for run in range(400):
        s = Systems(Lifetimes.of(stressed(rng, 30, 3)), 1)
        weighted = lambda s=s: s.least_squares(weighted=True)  # noqa: E731
        for place, estimator in enumerate((s.likelihood, s.moments, s.berger, s.least_squares, weighted)):
            try:
                estimator()
            except NoEstimate:
                exists[run, place] = 0
    assert exists.mean(axis=0) == pytest.approx([0.809, 0.810, 0.809, 0.769, 0.870], abs=0.07)


def test_counts_ties_and_blocks():
    time = np.ceil(stressed(np.random.default_rng(6), 300, 2) * 10)
    counted, copied = Lifetimes.of(time, count=4), Lifetimes.of(np.repeat(time, 4))
    for name in ("likelihood", "moments", "berger", "least_squares"):
        one, other = (getattr(Systems(lives, 1), name)().shape.value for lives in (counted, copied))
        assert one == pytest.approx(other, rel=1e-5)
    blocked = Systems(copied, 1, (np.repeat(np.arange(300), 4), None)).likelihood()
    assert blocked.shape.se == pytest.approx(Systems(Lifetimes.of(time), 1).likelihood().shape.se, rel=0.25)


def test_what_has_no_estimate():
    even = Lifetimes.of([3, 4, 5, 6])
    for name in ("likelihood", "moments", "berger", "least_squares"):
        with pytest.raises(NoEstimate, match="no estimate exists"):
            getattr(Systems(even, 1), name)()
    for lives in (replace(even, failed=even.time < 6), replace(even, entry=even.time / 2)):
        for name in ("moments", "berger", "least_squares"):
            with pytest.raises(Incomplete):
                getattr(Systems(lives, 1), name)()
