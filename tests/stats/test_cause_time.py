from itertools import combinations, permutations, product

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.competing_risks.cause_time import concordance, conditional_shares, ranked, u1, u2, u2_star, u3, u4
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes


def table(time, one, among=None, count=None):
    return ranked(Lifetimes.of(time, cause=np.asarray(one, dtype=int), count=count), among)[1]


def by_kernels(ones):
    """The five statistics from the paper's kernels, for causes listed in order of time."""
    pairs, fours = list(combinations(ones, 2)), list(combinations(ones, 4))
    return [
        np.mean([late - early for early, late in pairs]),
        np.mean([late for _, late in pairs]),
        np.mean([1 - early for early, _ in pairs]),
        np.mean([(four == (1, 0, 1, 1)) - (four == (1, 1, 1, 0)) for four in fours]),
        np.mean([(four == (0, 0, 1, 0)) - (four == (1, 0, 0, 0)) for four in fours]),
    ]


def all_five(ranks):
    rng = np.random.default_rng(0)
    return [u1(ranks, rng), u2(ranks), u2_star(ranks), u3(ranks, rng), u4(ranks, rng)]


@pytest.mark.parametrize(
    "ties",
    [
        [[1], [0], [0], [1], [0], [1], [1], [0], [0], [1], [1], [1]],
        [[0, 1], [0], [1, 1, 0, 0], [1], [0, 1, 1]],
    ],
)
def test_the_rank_forms_are_the_kernels_averaged_over_the_orders_of_ties(ties):
    orders = product(*(set(permutations(tie)) for tie in ties))
    expected = np.mean([by_kernels([one for tie in order for one in tie]) for order in orders], axis=0)
    time = [index for index, tie in enumerate(ties) for _ in tie]
    assert [result.value for result in all_five(table(time, np.concatenate(ties)))] == pytest.approx(expected)


def test_over_several_sets_z_has_unit_variance_under_permutation():
    """Every arrangement of one set is enumerated. The other set has one colour, and adds nothing."""
    among, time = np.repeat([0, 1], [8, 4]), np.arange(12)
    for method, ones in ((u1, 4), (u3, 5), (u4, 3)):
        z = []
        for places in combinations(range(8), ones):
            z.append(method(table(time, np.isin(time, places), among), np.random.default_rng(0), 1.0).z)
        assert (np.mean(z), np.var(z)) == pytest.approx((0, 1), abs=1e-9)


def test_u1_is_the_rank_sum_test_of_scipy():
    rng = np.random.default_rng(1)
    one = rng.random(200) < 0.3
    time = np.ceil(rng.exponential(2 + one))
    expected = scipy.stats.mannwhitneyu(time[one], time[~one], use_continuity=False, method="asymptotic")
    assert u1(table(time, one), rng).p_value == pytest.approx(expected.pvalue)
    assert concordance(table(time, one)).value == pytest.approx(expected.statistic / one.sum() / (~one).sum())


def test_a_small_sample_has_its_permutation_p_value():
    time, one = np.arange(12), np.isin(np.arange(12), [4, 8, 10, 11])
    exact = scipy.stats.mannwhitneyu(time[one], time[~one], method="exact").pvalue
    result = u1(table(time, one), np.random.default_rng(2))
    assert result.permuted
    assert result.p_value == pytest.approx(exact, abs=3 * np.sqrt(exact / 3200))


def test_counts_censoring_and_masking():
    time, cause, count = [1, 2, 2, 3, 5, 8], [0, 1, 0, 0, 1, 1], [30, 4, 9, 12, 21, 8]
    more = Lifetimes.of([*time, 4, 6], [1] * 6 + [0, 1], cause=[*cause, 1, UNKNOWN], count=[*count, 50, 7])
    assert all_five(ranked(more)[1]) == all_five(table(np.repeat(time, count), np.repeat(cause, count)))


def test_failures_all_at_one_time_have_no_statistic():
    for method in (u1, u3, u4):
        with pytest.raises(NoEstimate, match="different times"):
            method(table([2] * 8, [0, 1] * 4), np.random.default_rng(0))


def test_false_alarms_with_ties_censoring_entry_and_masking():
    rng, trials, alarms = np.random.default_rng(3), 600, np.zeros(3)
    for _ in range(trials):
        lives = competing(rng, 300, [1.5] * 2, [3, 4], censoring=8, masked=0.2, entry=1)
        ranks = ranked(Lifetimes.of(np.ceil(lives.time), lives.failed, cause=lives.cause))[1]
        alarms += [method(ranks, rng).p_value <= 0.05 for method in (u1, u3, u4)]
    assert alarms / trials == pytest.approx([0.05] * 3, abs=0.027)


def test_the_concordance_interval_covers_where_spreads_differ():
    rng, one = np.random.default_rng(4), np.arange(220) < 20
    sizes = [concordance(table(np.exp(rng.normal(one, 1 + 3 * one)), one)) for _ in range(400)]
    truth = scipy.special.ndtr(1 / np.sqrt(17))
    assert np.mean([size.lower < truth < size.upper for size in sizes]) > 0.92


def test_conditional_shares():
    later, earlier = conditional_shares(table([1, 2, 2, 3, 4], [0, 0, 1, 1, 1]), np.array([0.0, 2, 4]))
    assert later.value == pytest.approx([3 / 5, 1, np.nan], nan_ok=True)
    assert earlier.value == pytest.approx([np.nan, 1 / 3, 3 / 5], nan_ok=True)
    assert (earlier[1].lower, earlier[1].upper) == pytest.approx(
        scipy.stats.binomtest(1, 3).proportion_ci(method="wilson")
    )
