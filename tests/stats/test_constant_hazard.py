from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import stats

from data.alghamdi_2008 import EXAMPLE_2_2, EXAMPLE_2_3
from sojourn.stats.discrete.constant_hazard import bootstrap, likelihood_ratio, pearson
from sojourn.stats.discrete.control_chart import control_limits, smoothed
from sojourn.stats.discrete.distributions import Geometric, NegativeBinomial, Poisson, WeibullI
from sojourn.stats.discrete.failure_rate import rate_distribution, rate_moments, transformations
from sojourn.stats.discrete.life_table import life_table, period_bands
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes

AWKWARD = Lifetimes.of([4, 1, 2, 2, 5, 4], [1, 1, 0, 1, 0, 1], entry=[2, 0, 0, 0, 1, 0], count=[1, 2, 1, 1, 3, 1])


def test_an_item_censored_at_k_survived_period_k():
    table = life_table(AWKWARD)
    assert table.at_risk.tolist() == [5, 6, 5, 5, 3] and table.failures.tolist() == [2, 1, 0, 2, 0]
    each = period_bands(AWKWARD, 40)
    assert each.exposure.tolist() == [5, 6, 5, 5, 3] and each.failures.tolist() == [2, 1, 0, 2, 0]
    halves = period_bands(AWKWARD, 2)
    assert (halves.last.tolist(), halves.exposure.tolist(), halves.failures.tolist()) == ([2, 5], [11, 13], [3, 2])


def test_long_lives_are_grouped_and_one_outlier_does_not_group_the_rest():
    table = life_table(Lifetimes.of([30, 45, 1000], [True, False, True]))
    assert (table.width, table.period[0], table.at_risk[0], table.at_risk[1]) == (50, 50, 2.9, 1)
    table = life_table(Lifetimes.of([1, 2, 1e12], count=[50, 50, 1]))
    assert (table.width, len(table.period), table.beyond, table.failures.sum()) == (1, 2000, 1, 100)


def test_transformations():
    got = transformations(np.array([1.0, 0, 3]), np.array([3.0, 3, 3]))
    assert got["second_rate"] == pytest.approx([np.log(1.5), 0, np.inf])
    assert got["odds"] == pytest.approx([0.5, 0, np.inf])
    assert got["log_odds"] == pytest.approx([-np.log(2), -np.inf, np.inf])
    assert np.degrees(got["arcsine"]) == pytest.approx([37.5, 15, 75])


@pytest.mark.parametrize("law", [Geometric(0.25), NegativeBinomial(0.2, 0.25), Poisson(2.0)], ids=repr)
@pytest.mark.parametrize("longest", [None, 4])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_exact_distributions_match_enumeration(law, longest, k):
    n, chance, listed = 4, [*law.mass([1, 2, 3]), law.reliability(3)], Counter()
    for lives in product(range(1, 5), repeat=n):
        if max(lives) >= (longest or k):
            rate = Fraction(lives.count(k), sum(life >= k for life in lives))
            listed[rate] += np.prod([chance[life - 1] for life in lives])
    value = np.array(sorted(listed), dtype=float)
    probability = np.array([listed[rate] for rate in sorted(listed)]) / listed.total()
    mean = probability @ value
    sd = np.sqrt(probability @ (value - mean) ** 2)

    rate, lasting = float(law.failure_rate(k)), longest and float(law.reliability(longest - 1))
    exact = rate_distribution(n, rate, float(law.reliability(k - 1)), lasting)
    assert exact.value == pytest.approx(value) and exact.probability == pytest.approx(probability, rel=1e-10)
    assert (exact.mean, exact.sd) == pytest.approx((mean, sd), rel=1e-10)
    moments = rate_moments(n, rate, law.log_reliability([k - 1]), lasting and np.log(lasting))
    assert np.ravel(moments) == pytest.approx([mean, sd], rel=1e-10)


def test_example_2_1():
    for reaching, printed in ((1.0, 0.211), (0.75, 0.146)):
        exact = rate_distribution(4, 0.25, reaching)
        assert exact.probability[exact.value == 0.5] == pytest.approx(printed, abs=5e-4)


def test_moments_for_many_items_and_for_rare_survivors():
    exact = rate_distribution(1500, 0.3, 0.6, 0.0005)
    assert np.ravel(rate_moments(1500, 0.3, np.log([0.6]), np.log(0.0005))) == pytest.approx([exact.mean, exact.sd])
    assert rate_moments(10**9, 0.3, np.log([0.5]))[1] == pytest.approx(np.sqrt(0.21 / 5e8), rel=1e-6)
    # Proposition 2.3: far out, one item is at risk.
    assert rate_moments(50, 0.3, np.array([-5000.0]))[1] == pytest.approx(np.sqrt(0.21))
    # One item is then known to last, and the other fails with chance 0.3.
    assert np.ravel(rate_moments(2, 0.3, np.zeros(1), -5000.0)) == pytest.approx([0.15, np.sqrt(0.21) / 2])


def test_the_chart_has_the_moments_of_table_2_3():
    table = life_table(EXAMPLE_2_2)
    first, second = (control_limits(table, given_longest=given) for given in (False, True))
    assert first.mean == pytest.approx(50 / 175)
    printed = [0.06389, 0.07591, 0.09035, 0.10785, 0.12932, 0.15631, 0.19112, 0.23410, 0.28022]
    assert first.sd == pytest.approx(printed, abs=1e-5)
    printed = [0.28507, 0.28479, 0.28436, 0.28370, 0.28261, 0.28066, 0.27677, 0.26871]
    assert second.mean[:8] == pytest.approx(printed, abs=1e-5)
    printed = [0.06374, 0.07561, 0.08978, 0.10673, 0.12705, 0.15129, 0.17931, 0.20898]
    assert second.sd[:8] == pytest.approx(printed, abs=1e-5)
    printed = [0.26, 0.250, 0.251, 0.252, 0.280, 0.277, 0.316, 0.334, 0.401]
    assert smoothed(table)[0] == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize(
    ("lives", "factor", "signals"), [(EXAMPLE_2_2, 0.1, [1, 0, 1, 0]), (EXAMPLE_2_3, 0.2, [7, 2, 6, 2])]
)
def test_the_four_charts_signal_as_printed(lives, factor, signals):
    table = life_table(lives)
    smooth, chosen = smoothed(table)
    limits = [control_limits(table, given_longest=given) for given in (False, True)]
    assert chosen == factor
    assert [limit.signals(rate).sum() for limit in limits for rate in (table.rate, smooth)] == signals


def test_limits_allow_for_censoring():
    rng = np.random.default_rng(1)
    life, end = rng.geometric(0.2, (3000, 400)), np.resize([2, 9], 400)
    fifth = ((life == 5) & (end >= 5)).sum(axis=1) / ((life >= 5) & (end >= 5)).sum(axis=1)
    tables = [life_table(Lifetimes.of(np.minimum(row, end), row <= end)) for row in life[:30]]
    sd = np.mean([control_limits(table, given_longest=False).sd[4] for table in tables])
    assert sd == pytest.approx(fifth.std(), rel=0.04)


def test_pearson_and_likelihood_ratio_are_the_multinomial_tests():
    for lives, beyond in ((EXAMPLE_2_2, 0), (Lifetimes.of([1, 2, 3, 3], [1, 1, 1, 0], count=[9, 12, 4, 20]), 20)):
        table = life_table(lives)
        law = stats.geom(table.pooled_rate)
        observed = np.r_[table.failures, beyond]
        expected = lives.n * np.r_[law.pmf(table.period), law.sf(table.period[-1])]
        for test, power in ((pearson, 1), (likelihood_ratio, 0)):
            peer = stats.power_divergence(observed, expected, ddof=1, lambda_=power)
            assert (test(table).statistic, test(table).p_value) == pytest.approx(tuple(peer))


@pytest.mark.parametrize("rate", [0.3, 1e-6])
def test_the_bootstrap_holds_its_level_with_censoring_and_late_entry(rate):
    rng, rejected = np.random.default_rng(2), 0
    for _ in range(400):
        entry = rng.integers(0, round(3 / rate), 60) * (rng.random(60) < 0.5)
        life, end = entry + rng.geometric(rate, 60), entry + rng.integers(1, round(4 / rate), 60)
        rejected += bootstrap(Lifetimes.of(np.minimum(life, end), life <= end, entry=entry), rng).p_value <= 0.05
    assert 8 <= rejected <= 33  # 20, give or take three standard errors


def test_the_bootstrap_sees_a_rise_a_fall_and_a_bathtub():
    rng = np.random.default_rng(3)
    rising, falling = (WeibullI(shape, 30.0).sample(200, rng) for shape in (2.0, 0.6))
    bathtub = np.minimum(WeibullI(0.4, 100.0).sample(200, rng), WeibullI(6.0, 30.0).sample(200, rng))
    results = [bootstrap(Lifetimes.of(time), rng) for time in (rising, falling, bathtub)]
    assert all(result.p_value < 0.01 for result in results)
    up, down = ({effect.name: effect.size for effect in result.effects}["rate_ratio"] for result in results[:2])
    assert down.upper < 1 < up.lower


def test_too_little_data():
    rng = np.random.default_rng(4)
    assert "too few failures" in bootstrap(AWKWARD, rng).doubt
    with pytest.raises(NoEstimate, match="one period"):
        bootstrap(Lifetimes.of([1, 1], [True, False]), rng)
    with pytest.raises(NoEstimate, match="same age"):
        control_limits(life_table(AWKWARD), given_longest=True)
