from dataclasses import replace

import numpy as np
import pytest
import scipy

from data.lifetimes import competing
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival import group_tests
from sojourn.stats.survival.group_tests import gray, log_rank, masking_differs, units_differ_within


def test_log_rank_matches_scipy():
    rng = np.random.default_rng(1)
    lives = competing(rng, 120, [1, 2], [9, 8], censoring=20)
    lives, group = replace(lives, time=np.ceil(lives.time)), rng.integers(2, size=120)
    own = lives.failed & (lives.cause == 1)
    each = [scipy.stats.CensoredData.right_censored(lives.time[group == k], ~own[group == k]) for k in (0, 1)]
    assert log_rank(lives, group, 1).p_value == pytest.approx(scipy.stats.logrank(*each).pvalue)


@pytest.mark.parametrize("test", [gray, log_rank])
def test_a_count_is_that_many_rows(test):
    rng = np.random.default_rng(2)
    lives = competing(rng, 90, [1, 2], [1, 1], censoring=3, masked=0.2, entry=0.1)
    count, group = rng.integers(1, 4, len(lives)), rng.integers(3, size=len(lives))
    rows = np.repeat(np.arange(len(lives)), count)
    counted = test(replace(lives, count=count.astype(float)), group, 0)
    assert counted.statistic == pytest.approx(test(lives.where(rows), group[rows], 0).statistic)


def test_false_alarms_when_the_groups_are_watched_differently():
    rng, trials, alarms = np.random.default_rng(3), 500, np.zeros(2)
    for _ in range(trials):
        lives = competing(rng, 300, [1.5, 2], [2, 2])
        group = rng.integers(2, size=300)
        entry = rng.random(300) * (rng.random(300) < 0.3 + 0.4 * group)
        stop = entry + rng.exponential(2 + 4 * group)
        seen = lives.time > entry
        lives = replace(lives, time=np.minimum(lives.time, stop), failed=lives.time <= stop, entry=entry).where(seen)
        alarms += [test(lives, group[seen], 0).p_value <= 0.05 for test in (gray, log_rank)]
    assert alarms / trials == pytest.approx([0.05, 0.05], abs=0.03)


def test_a_rival_cause_moves_the_incidence_but_not_the_hazard():
    rng = np.random.default_rng(4)
    first, second = competing(rng, 400, [1, 1], [1, 9]), competing(rng, 400, [1, 1], [1, 1])
    lives = Lifetimes.of(np.r_[first.time, second.time], cause=np.r_[first.cause, second.cause])
    group = np.repeat([0, 1], 400)
    assert gray(lives, group, 0).p_value < 1e-9 < 0.01 < log_rank(lives, group, 0).p_value


def test_bounding_the_table_hardly_moves_the_statistic(monkeypatch):
    rng = np.random.default_rng(5)
    lives = competing(rng, 4000, [1, 2], [1, 1], censoring=3)
    group = (rng.random(4000) < 0.4 + 0.1 * lives.cause).astype(int)
    whole = [test(lives, group, 0).statistic for test in (gray, log_rank)]
    monkeypatch.setattr(group_tests, "_MOST_TIMES", 1000)
    assert [test(lives, group, 0).statistic for test in (gray, log_rank)] == pytest.approx(whole, rel=0.01)


def test_groups_never_at_risk_together_cannot_be_compared():
    lives, group = Lifetimes.of([1, 2, 6, 7], entry=[0, 0, 5, 5]), np.array([0, 0, 1, 1])
    for test in (gray, log_rank):
        with pytest.raises(NoEstimate, match="two groups were at risk"):
            test(lives, group, 0)


def test_masking_is_compared_by_pearsons_test():
    lives = Lifetimes.of([1] * 4, cause=[0, -1, 0, -1], count=[30, 10, 20, 25])
    expected = scipy.stats.chi2_contingency([[30, 10], [20, 25]], correction=False).pvalue
    assert masking_differs(lives, np.array([0, 0, 1, 1])) == pytest.approx(expected)


def test_units_that_differ_only_by_group_are_alike_within_it():
    rng, unit = np.random.default_rng(6), np.repeat(np.arange(6), 100)
    lives = Lifetimes.of(rng.weibull(2, 600) * np.where(unit < 3, 1, 2))
    assert units_differ_within(lives, unit, unit // 3) > 0.01
    assert units_differ_within(lives, unit, unit % 2) < 1e-9
