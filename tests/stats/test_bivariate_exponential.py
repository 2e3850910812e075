import numpy as np
import pytest
from scipy import integrate, special

from simulation.dependent_lives import clayton_exponentials, first_of
from sojourn.stats.competing_risks.bivariate_exponential import (
    FAMILIES,
    LOWEST_CORRELATION,
    GumbelA,
    LowerFrechet,
    Oakes,
    UpperFrechet,
    pair,
    worst_correlation,
)
from sojourn.stats.competing_risks.net_survival import Risk
from sojourn.stats.survival.life_table import LifeTable

TIMES = np.array([0.2, 1.0, 2.5])


def joint(member):
    """The paper's joint survival, in the two cumulative hazards."""
    if isinstance(member, GumbelA):
        return lambda u, v: np.exp(-u - v - member.strength * u * v)
    if isinstance(member, Oakes):
        power = 2 * member.tau / (1 - member.tau)
        return lambda u, v: (np.exp(power * u) + np.exp(power * v) - 1) ** (-1 / power)
    if hasattr(member, "tau"):
        m = 1 / (1 - member.tau)
        return lambda u, v: np.exp(-((u**m + v**m) ** (1 / m)))
    return lambda u, v: np.exp(-u - v) * (1 + 4 * member.correlation * (1 - np.exp(-u)) * (1 - np.exp(-v)))


@pytest.mark.parametrize(
    ("family", "correlation"),
    [("gumbel_a", -0.3), ("gumbel_b", -0.25), ("gumbel_b", 0.2), ("gumbel_c", 0.6), ("oakes", 0.1), ("oakes", 0.95)],
)
def test_each_form_follows_from_its_joint_survival(family, correlation):
    member = pair(family, 0.3, correlation)
    survival = joint(member)

    def system(time):
        return survival(0.3 * time, 0.7 * time)

    def density(time):
        return -0.3 * survival(0.3 * time + 1e-20j, 0.7 * time).imag / 1e-20

    def inner(u):
        return integrate.quad(lambda v: survival(u, v), 0, u, epsabs=1e-7)[0]

    assert 2 * integrate.quad(inner, 0, 25, epsabs=1e-7)[0] - 1 == pytest.approx(correlation, abs=1e-5)
    assert member.survival(TIMES) == pytest.approx(system(TIMES))
    assert member.mean() == pytest.approx(integrate.quad(system, 0, 35)[0])
    assert member.first() == pytest.approx(integrate.quad(density, 0, 35)[0])
    hazards = [integrate.quad(lambda time: density(time) / system(time), 0, end)[0] for end in TIMES]
    assert member.cumulative_hazard(TIMES) == pytest.approx(hazards)


def test_downton_follows_from_its_density():
    member, rho = pair("downton", 0.3, 0.6), 0.6

    def density(u, v):
        root = 2 * np.sqrt(rho * u * v) / (1 - rho)
        return np.exp(root - (u + v) / (1 - rho)) * special.i0e(root) / (1 - rho)

    assert member.survival(np.array(1.0)) == pytest.approx(integrate.dblquad(density, 0.3, 30, 0.7, 30)[0])
    assert member.first() == pytest.approx(integrate.dblquad(density, 0, 30, lambda u: u * 7 / 3, 80)[0])
    assert member.mean() == pytest.approx(integrate.quad(member.survival, 0, 40)[0])


def simulated(name, rng, n):
    if name == "downton":
        return pair(name, 0.6, 0.5), rng.gamma(rng.geometric(0.5, n), 0.5, (2, n))
    if name == "oakes":
        return Oakes(0.6, 0.4), clayton_exponentials(rng, n, 0.4)
    uniform = rng.random(n)
    if name == "lower":
        return LowerFrechet(0.6), -np.log([uniform, 1 - uniform])
    return UpperFrechet(0.6), -np.log([uniform, uniform])


@pytest.mark.parametrize("name", ["downton", "oakes", "lower", "upper"])
def test_the_errors_are_those_that_an_analyst_would_make(name):
    rng = np.random.default_rng(1)
    member, hazards = simulated(name, rng, 200_000)
    lives, at = first_of(hazards / [[0.6], [0.4]], rng), np.array([0.8])
    errors, tally = member.errors(at), LifeTable.of(lives, 2)
    assert np.mean(lives.time > at) * np.exp(at) - 1 == pytest.approx(errors.reliability, abs=0.01)
    assert lives.time.mean() - 1 == pytest.approx(errors.system_mean, abs=0.015)
    assert lives.time.sum() / np.sum(lives.cause == 0) * 0.6 - 1 == pytest.approx(errors.component_mean, abs=0.01)
    net = tally.read(Risk(tally, 0).kaplan_meier, at)
    assert net * np.exp(0.6 * at) - 1 == pytest.approx(errors.net_survival, abs=0.01)
    if name == "lower":
        assert np.corrcoef(hazards)[0, 1] == pytest.approx(LOWEST_CORRELATION, abs=0.005)


def test_published_values():
    assert GumbelA(1 / 2.5, 1.2 / 1.5).mean() / 2.5 == pytest.approx(0.317052, abs=1e-6)
    assert GumbelA.correlation(1) == pytest.approx(FAMILIES["gumbel_a"][0], abs=1e-10)
    worst = worst_correlation("gumbel_c", 3 / 4)
    assert worst == pytest.approx(0.424, abs=5e-4)
    assert pair("gumbel_c", 3 / 4, worst).component_mean_error() == pytest.approx(0.0615, abs=5e-5)
    # Table 2: the lower limit's asymptotic error for the rate ratios 2 and 1/2.
    errors = [LowerFrechet(share).component_mean_error() for share in (2 / 3, 1 / 3)]
    assert errors == pytest.approx([-0.3212, -0.4508], abs=5e-5)


@pytest.mark.parametrize("share", [1e-6, 0.2, 0.5, 1 - 1e-6])
def test_every_family_lies_within_the_frechet_limits(share):
    time = np.array([0, 0.5, 10])
    least, most = LowerFrechet(share).errors(time), UpperFrechet(share).errors(time)
    for family, (low, high) in FAMILIES.items():
        errors = [pair(family, share, correlation).errors(time) for correlation in np.linspace(low, high, 6)]
        assert np.all(np.diff([each.system_mean for each in (least, *errors, most)]) > -1e-8)
        assert np.all(np.diff([each.reliability for each in (least, *errors, most)], axis=0) > -1e-8)
