"""Turnbull's estimate and Finkelstein's test, against Kaplan-Meier, isotonic regression and a general optimiser."""

import numpy as np
import pytest
import scipy

from benchmarks import life_data
from data.lifetimes import competing
from simulation.life_tests import inspected
from sojourn.stats.incidence import kaplan_meier, turnbull
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.group_tests import log_rank
from sojourn.stats.survival.turnbull import Turnbull


@pytest.mark.parametrize("entry", [0, 0.3])
def test_on_exact_lives_it_is_kaplan_meier_with_greenwoods_errors(entry):
    lives = competing(np.random.default_rng(1), 80, [2], [1], censoring=3, entry=entry)
    at = np.r_[lives.risk_sets.time, 0.5, 1]
    ours, theirs = turnbull(lives, at), kaplan_meier(lives, at)
    for part in ("value", "se", "lower", "upper"):
        assert getattr(ours, part) == pytest.approx(getattr(theirs, part), abs=1e-8)


def test_with_one_inspection_an_item_it_is_the_isotonic_regression():
    rng = np.random.default_rng(2)
    seen = np.sort(rng.uniform(0, 2, 3000))
    failed = rng.weibull(2, 3000) < seen
    curve = turnbull(Lifetimes.of(seen, failed, last_good=0), seen)
    assert 1 - curve.value == pytest.approx(scipy.optimize.isotonic_regression(failed).x, abs=1e-6)


def test_with_late_entry_and_overlapping_intervals_no_optimiser_does_better():
    rng = np.random.default_rng(3)
    life, entry = 6 * rng.weibull(1.5, 150), rng.integers(0, 3, 150)
    life, entry = life[life > entry], entry[life > entry]
    seen = inspected(life, np.c_[entry, entry[:, None] + rng.integers(1, 4, (len(life), 3)).cumsum(axis=1)] * 1.0)
    lives = Lifetimes.of(seen.time, seen.failed, entry=entry, last_good=seen.low)
    entered, low, high = (ages.astype(int) for ages in (lives.entry, lives.low, lives.time))

    def loss(survival):
        return -np.log(np.maximum(survival[low] - survival[high] * lives.failed, 1e-300) / survival[entered]).sum()

    best = scipy.optimize.minimize(
        lambda hazard: loss(np.exp(-np.r_[0, hazard.cumsum()])), np.full(11, 0.2), bounds=[(0, 30)] * 11, tol=1e-13
    )
    found = turnbull(lives, np.arange(12.0)).value
    assert loss(found) <= best.fun + 1e-7
    assert found[1:8] == pytest.approx(np.exp(-best.x.cumsum())[:7], abs=1e-4)


def test_between_inspections_the_limits_span_both_ends():
    lives = Lifetimes.of([10, 20, 20], [1, 1, 0], count=[20, 30, 50], last_good=[0, 10, np.nan])
    first, middle, last = (turnbull(lives, np.array([10.0, 15, 20]))[k] for k in range(3))
    assert (first.value, middle.value, last.value) == pytest.approx((0.8, 0.65, 0.5))
    assert (first.se, middle.lower, middle.upper) == pytest.approx((0.04, last.lower, first.upper))
    b10 = Turnbull.of(lives).life(0.1)
    assert (b10.value, b10.lower, b10.upper) == pytest.approx((5, 0, 10))


def test_for_exact_lives_the_test_between_groups_is_near_the_log_rank():
    rng, group = np.random.default_rng(4), np.arange(600) % 3
    life = rng.weibull(2, 600) * (1 + 0.1 * group)
    lives = Lifetimes.of(np.minimum(life, 1.2), life < 1.2)
    ours, theirs = Turnbull.of(lives).log_rank(group), log_rank(lives, group)
    assert (ours.statistic, ours.df) == (pytest.approx(theirs.statistic, rel=0.02), 2)


@pytest.mark.parametrize("staggered", [False, True])
def test_the_limits_hold_and_groups_inspected_unequally_do_not_pass_for_unlike(staggered):
    held, rejected = life_data.inspections_hold(200, staggered, 200)
    assert held >= 90
    assert rejected <= 7.5
