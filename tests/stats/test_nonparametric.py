from dataclasses import replace

import numpy as np
import pytest

from data.lifetimes import competing
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.block_bootstrap import covariance_of_sums
from sojourn.stats.survival.nonparametric import aalen_johansen, kaplan_meier


def plain_incidence(lives, at, cause):
    """The value, and its delta-method error from multinomial failures at each time and numerical slopes."""
    at_risk, hazards = [], []
    for time in np.unique(lives.time[lives.failed & (lives.time <= at)]):
        at_risk.append(lives.count[(lives.entry < time) & (lives.time >= time)].sum())
        now = lives.failed & (lives.time == time)
        hazards.append([lives.count[now & ((lives.cause == cause) == own)].sum() / at_risk[-1] for own in (1, 0)])

    def incidence(hazards):
        return hazards[:, 0] @ np.cumprod(np.r_[1, 1 - hazards.sum(axis=1)])[:-1]

    hazards = np.array(hazards)
    nudges = 1e-6 * np.eye(hazards.size).reshape(-1, *hazards.shape)
    slopes = np.reshape([(incidence(hazards + nudge) - incidence(hazards)) / 1e-6 for nudge in nudges], (-1, 2))
    parts = [g @ (np.diag(h) - np.outer(h, h)) @ g / n for g, h, n in zip(slopes, hazards, at_risk, strict=True)]
    return incidence(hazards), np.sqrt(sum(parts))


@pytest.fixture
def awkward():
    """Tied, censored, masked, entering late and counted."""
    rng = np.random.default_rng(1)
    lives = competing(rng, 90, [1, 2], [9, 8], censoring=14, masked=0.2, entry=3)
    count = rng.integers(1, 4, len(lives))
    return Lifetimes.of(np.ceil(lives.time), lives.failed, cause=lives.cause, entry=np.floor(lives.entry), count=count)


def test_tied_causes_and_survival_sum_to_one():
    lives, at = Lifetimes.of([1, 1, 1, 2, 2, 3], cause=[0, 0, 1, 0, 1, 0]), np.array([1.0, 2, 3])
    assert aalen_johansen(lives, at, 0).value == pytest.approx([2 / 6, 3 / 6, 4 / 6])
    assert aalen_johansen(lives, at, 1).value == pytest.approx([1 / 6, 2 / 6, 2 / 6])
    assert kaplan_meier(lives, at).value == pytest.approx([3 / 6, 1 / 6, 0])


@pytest.mark.parametrize("cause", [0, 1, UNKNOWN])
def test_the_curve_and_its_error_match_a_plain_loop(awkward, cause):
    at = np.array([2.0, 4.5, 7.0])
    curve = aalen_johansen(awkward, at, cause)
    for index, time in enumerate(at):
        assert (curve.value[index], curve.se[index]) == pytest.approx(plain_incidence(awkward, time, cause))


def test_the_order_of_tied_rows_changes_nothing(awkward):
    at, order = np.arange(1.0, 9), np.random.default_rng(2).permutation(len(awkward))
    first, second = aalen_johansen(awkward, at, 1), aalen_johansen(awkward.where(order), at, 1)
    assert (first.value.tolist(), first.se.tolist()) == (second.value.tolist(), second.se.tolist())


def test_limits_stay_between_0_and_1():
    lives = Lifetimes.of([1, 2, 3, 4, 5], [1, 1, 0, 1, 1], cause=[0, 1, 0, 0, 0])
    for curve in (kaplan_meier(lives, np.arange(7.0)), aalen_johansen(lives, np.arange(7.0), 1)):
        assert np.all((curve.lower >= 0) & (curve.lower <= curve.value))
        assert np.all((curve.value <= curve.upper) & (curve.upper <= 1))


def test_late_entry_does_not_flatter_survival():
    lives = competing(np.random.default_rng(3), 20_000, [2], [1], entry=1.2)
    assert kaplan_meier(lives, np.array([1.0])).value[0] == pytest.approx(np.exp(-1), abs=0.02)
    assert np.mean(lives.time > 1) > np.exp(-1) + 0.1


def test_blocks_of_copies_give_the_error_of_the_originals():
    rng, at = np.random.default_rng(4), np.array([0.3, 0.8])
    lives = competing(rng, 300, [1, 2], [1, 1], censoring=3, entry=0.2)
    copies = np.repeat(np.arange(len(lives)), 4)
    blocked = aalen_johansen(lives.where(copies), at, 0, (copies, rng))
    # 400 draws give a standard error to within about 4%.
    assert blocked.se == pytest.approx(aalen_johansen(lives, at, 0).se, rel=0.15)


def test_a_blocks_influence_is_the_slope_in_its_weight(awkward):
    at, block = np.array([7.0, 0.5, 2.0, 4.5]), np.arange(len(awkward)) % 5

    def curve(weight):
        return aalen_johansen(replace(awkward, count=awkward.count * weight[block]), at, 1).value

    slopes = np.array([(curve(1 + nudge) - curve(1 - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(5)]).T
    expected = np.sqrt(np.diag(covariance_of_sums(slopes, np.random.default_rng(0))))
    assert aalen_johansen(awkward, at, 1, (block, np.random.default_rng(0))).se == pytest.approx(expected)
