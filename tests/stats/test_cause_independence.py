from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from data.alghamdi_2008 import CROWDER_EXAMPLES, tables
from sojourn.stats.discrete.cause_independence import monte_carlo, pairs_of, random_tables
from sojourn.stats.discrete.cause_tables import cause_tables
from sojourn.stats.discrete.crowder import crowder, crowder_corrected, fisher, pearson, yates
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes


@pytest.mark.parametrize(
    ("example", "plain", "corrected"),
    [
        ("4.1", (118.3127, 3), (151.9757, 6)),
        ("4.2", (4.5268, 1), (17.0220, 19)),
        ("5.1", (11.7475, 4), (36.3925, 44)),
        ("5.2", (12.9032, 4), (27.5613, 28)),
        # The thesis prints other values for four causes, which do not follow from its tables.
        ("6.1", (16.3595, 11), (28.0623, 55)),
        ("6.2", (24.0182, 11), (26.1135, 22)),
    ],
)
def test_the_six_examples(example, plain, corrected):
    for test, expected in ((crowder, plain), (crowder_corrected, corrected)):
        result = test(tables(*CROWDER_EXAMPLES[example]))
        assert (result.statistic, result.df) == pytest.approx(expected, abs=1e-4)


def test_crowder_is_the_quadratic_form_of_the_thesis():
    four = tables(*CROWDER_EXAMPLES["6.1"])
    n = next(four.cells())[1][0]
    sets = [set(some) for size in (2, 3, 4) for some in combinations(range(4), size)]

    def count(some):
        return n[sum(1 << cause for cause in some)]

    y = [np.log(count(a) * n[0] ** (len(a) - 1) / np.prod([count({j}) for j in a])) for a in sets]
    v = [
        [(a == b) / count(a) + (len(a) - 1) * (len(b) - 1) / n[0] + sum(1 / count({j}) for j in a & b) for b in sets]
        for a in sets
    ]
    assert crowder(four).statistic == pytest.approx(y @ np.linalg.solve(v, y))


@pytest.mark.parametrize("example", ["4.1", "4.2", "5.2"])
def test_the_table_tests_match_scipy(example):
    made = tables(*CROWDER_EXAMPLES[example])
    each = [np.reshape(cells, (2,) * made.n_causes) for cells in next(made.cells())[1]]
    for axis in range(made.n_causes):
        each = [table.compress(np.moveaxis(table, axis, 0).reshape(2, -1).any(axis=1), axis) for table in each]
    peers = [stats.chi2_contingency(table, correction=False) for table in each]
    assert pearson(made).statistic == pytest.approx(sum(peer.statistic for peer in peers))
    assert pearson(made).df == sum(peer.dof for peer in peers)
    if made.n_causes == 2:
        each = [table for table in each if table.size == 4]
        assert yates(made).statistic == pytest.approx(sum(stats.chi2_contingency(table).statistic for table in each))
        least = min(stats.fisher_exact(table).pvalue for table in each)
        assert fisher(made).p_value == pytest.approx(min(least * len(each), 1), rel=1e-8, abs=0)


def test_one_table_has_woolf_s_interval():
    [pair] = pairs_of(tables(2, "1: 2 7 11 314"))
    spread = np.exp(1.959964 * np.sqrt(1 / 2 + 1 / 7 + 1 / 11 + 1 / 314))
    assert (pair.odds_ratio.value, pair.odds_ratio.upper) == pytest.approx((11 * 314 / 14, 11 * 314 / 14 * spread))
    assert (pair.expected[0], pair.variance[0]) == pytest.approx(stats.hypergeom(334, 13, 18).stats())


def test_random_tables_have_the_chances_of_every_way_to_deal_the_causes():
    margins, exact = (2, 3, 2), Counter()
    for struck in product(*(combinations(range(5), margin) for margin in margins)):
        cell = [sum(1 << cause for cause in range(3) if item in struck[cause]) for item in range(5)]
        exact[tuple(np.bincount(cell, minlength=8))] += 1
    drawn = random_tables(np.array([5]), np.array([margins]), 20_000, np.random.default_rng(1))
    seen = Counter(map(tuple, drawn[:, :, 0].T))
    assert set(seen) == set(exact)
    assert stats.chisquare([seen[table] for table in exact], [20 * ways for ways in exact.values()]).pvalue > 0.001


def test_monte_carlo_agrees_with_the_exact_tail_of_one_table():
    result, [pair] = monte_carlo(tables(2, "1: 2 3 3 42"), np.random.default_rng(2))
    assert result.p_value == pair.p_value == pytest.approx(stats.hypergeom(50, 5, 6).sf(2), abs=0.005)


def simulated(rng, n, chances, masked=0.0):
    latent = rng.geometric(chances, (n, len(chances)))
    time = np.minimum(latent.min(axis=1), rng.integers(1, 15, n))
    causes = (latent == time[:, None]) @ (1 << np.arange(len(chances)))
    return Lifetimes.of(time, causes > 0), causes * (rng.random(n) >= masked)


def test_monte_carlo_holds_its_level():
    rng = np.random.default_rng(3)
    made = (cause_tables(*simulated(rng, 80, [0.3, 0.2, 0.1]), 3) for _ in range(300))
    assert 4 <= sum(monte_carlo(each, rng)[0].p_value <= 0.05 for each in made) <= 26  # 15, and three errors


@pytest.mark.parametrize(
    ("n_causes", "text"),
    [(2, "1: 20 20 40 0; 2: 40 40 0 0; 3: 0 0 0 25"), (3, "1: 0 0 0 25 25 25 0 25")],
    ids=["the sign changes with age", "each pair is independent"],
)
def test_dependence_that_the_pairs_totals_hide_is_found(n_causes, text):
    result, pairs = monte_carlo(tables(n_causes, text), np.random.default_rng(4))
    assert result.p_value < 0.001 and all(pair.p_value > 0.05 for pair in pairs)


def test_masked_failures_do_not_raise_the_odds_ratio():
    lives, causes = simulated(np.random.default_rng(5), 20_000, [0.2, 0.2], masked=0.4)
    ratio = pairs_of(cause_tables(lives, causes, 2, masked=True))[0].odds_ratio
    assert ratio.lower < 1 < ratio.upper
    assert pairs_of(cause_tables(lives, causes, 2))[0].odds_ratio.lower > 1.5


def test_layers_and_late_entry_set_who_is_at_risk():
    lives = Lifetimes.of([1, 3, 3, 2, 3], [1, 1, 0, 1, 0], entry=[0, 1, 0, 0, 2], count=[1, 2, 4, 8, 16])
    made = cause_tables(lives, np.array([1, 3, 0, 2, 0]), 2, np.array([0, 0, 0, 1, 1]))
    assert (made.period.tolist(), made.at_risk.tolist()) == ([1, 3, 2], [5, 6, 8])


def test_tables_with_nothing_to_shuffle_give_no_estimate():
    made = tables(2, "1: 5 0 0 0; 2: 0 0 5 0")
    for test in (crowder, pearson, yates, fisher, lambda made: monte_carlo(made, np.random.default_rng(6))):
        with pytest.raises(NoEstimate):
            test(made)
