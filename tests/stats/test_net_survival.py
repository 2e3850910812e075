from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from data.lifetimes import competing
from simulation.dependent_lives import clayton_exponentials, first_of
from sojourn.stats.competing_risks.net_survival import Risk, life_by_search, lives_at, with_limits
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival.life_table import Bootstrap, LifeTable
from sojourn.stats.survival.nonparametric import aalen_johansen, kaplan_meier

AT = np.array([0.3, 0.7, 1.2])


def life_at(curve, share):
    return lives_at(curve, [share])[0][0]


def life_by_bisection(survival, end, share):
    return life_by_search(lambda time: float(survival(np.array([time]))[0]), end, share, 1)


def risk_of(lives, cause=0):
    return Risk(LifeTable.of(lives, 2), cause)


def test_awkward_rows_by_hand():
    """Unsorted, with a tie of both causes and a censored life at 2. Survival is 5/6, 1/2, 1/4 and 0."""
    risk = risk_of(Lifetimes.of([4, 2, 1, 2, 3, 2], [1, 1, 1, 1, 1, 0], cause=[1, 1, 1, 0, 0, 0]))
    assert risk.peterson(upper=False) == pytest.approx([5 / 6, 1 / 2, 1 / 4, 0])
    assert risk.peterson(upper=True) == pytest.approx([1, 5 / 6, 7 / 12, 7 / 12])
    assert risk.kaplan_meier == pytest.approx([1, 4 / 5, 2 / 5, 2 / 5])
    # At tau 1/3, 1 / S adds up: by 3/2 - 6/5 at time 2, and by 4 - 2 at time 3.
    assert risk.clayton(1 / 3) == pytest.approx([1, 10 / 13, 10 / 33, 10 / 33])
    assert risk.slud_rubinstein(2)[2] == pytest.approx(1 / 4 + (4 / 5) ** 2 / 4 / 6 + 1 / 4 / 6)
    # At 2.5, those removed at 1 and 2 have the ages 4 and 3.
    assert risk.fisher_kanarek(2, np.array([2.5]), upper=True) == pytest.approx(1 / 2 + 2 / 5 / 6 + 1 / 2 / 6)


def test_each_family_runs_between_petersons_bounds_through_kaplan_meier():
    lives = competing(np.random.default_rng(1), 300, (1, 2), (2, 1.5), censoring=4, entry=0.2)
    risk = risk_of(replace(lives, time=np.ceil(lives.time * 20) / 20))
    time, lowest, highest = risk.table.time, risk.peterson(upper=False), risk.peterson(upper=True)
    for family, near_independence in (
        ([risk.clayton(tau) for tau in (-1, -0.4, 0, 0.3, 0.9, 0.9999, 1)], risk.clayton(1e-7)),
        ([risk.slud_rubinstein(rho) for rho in (0, 0.5, 1, 4, 1000)], risk.slud_rubinstein(1 + 1e-7)),
        (
            [risk.fisher_kanarek(stretch, time, upper=True) for stretch in (0, 0.5, 1, 4, 1000)],
            risk.fisher_kanarek(1 + 1e-7, time, upper=True),
        ),
    ):
        assert family[0] == pytest.approx(highest)
        assert np.all(np.diff([*family, lowest], axis=0) <= 1e-9)
        assert near_independence == pytest.approx(risk.kaplan_meier, abs=1e-5)


@pytest.mark.parametrize("tau", [0.25, 0.6])
@pytest.mark.parametrize("masked", [0, 0.4])
def test_clayton_recovers_the_true_net_survival_at_its_own_tau(tau, masked):
    rng = np.random.default_rng(2)
    first, second = clayton_exponentials(rng, 40_000, tau)
    lives = first_of(np.array([first, second**0.5]), rng, censoring=5)
    risk = risk_of(replace(lives, cause=np.where(rng.random(len(lives)) < masked, UNKNOWN, lives.cause)))
    assert risk.table.read(risk.clayton(tau), AT) == pytest.approx(np.exp(-AT), abs=0.012)
    assert risk.table.read(risk.kaplan_meier, AT)[-1] > np.exp(-AT[-1]) + 0.05


def test_the_other_two_recover_their_own_models():
    """An exponential's remaining life at three times the hazard is one that is used up three times as fast."""
    rng = np.random.default_rng(3)
    life, other = rng.exponential(size=(2, 40_000))
    truth = (np.where(other < life, other + (life - other) / 3, life)[:, None] > AT).mean(axis=0)
    risk = risk_of(first_of(np.array([life, other]), rng))
    assert risk.table.read(risk.slud_rubinstein(3), AT) == pytest.approx(truth, abs=0.006)
    assert risk.fisher_kanarek(3, AT, upper=False) == pytest.approx(truth, abs=0.006)


def test_masked_failures_are_shared_out_whole():
    tally = LifeTable.of(competing(np.random.default_rng(4), 200, (1, 3), (2, 1.5), censoring=4, masked=0.3), 2)
    assert Risk(tally, 0).kaplan_meier * Risk(tally, 1).kaplan_meier == pytest.approx(tally.survival, abs=0.01)
    assert tally.shared_hazard(0) + tally.shared_hazard(1) == pytest.approx(tally.hazard)


def test_the_coarse_bootstrap_agrees_with_the_delta_method():
    rng = np.random.default_rng(5)
    lives = competing(rng, 3000, (1, 2), (2, 1.5), censoring=2, entry=0.4)
    lives = replace(lives, entry=np.where(rng.random(len(lives)) < 0.5, 0, lives.entry))
    tally = LifeTable.of(lives, 2)
    bootstrap = Bootstrap(lives, tally, AT, None, rng)
    drawn = bootstrap.draw(1500)
    assert len(drawn.time) < 100 < len(tally.time)
    assert bootstrap.centre.survival[0] == pytest.approx(tally.survival[bootstrap.kept])
    assert drawn.read(drawn.survival, AT).std(axis=0) == pytest.approx(kaplan_meier(lives, AT).se, rel=0.08)
    assert drawn.read(drawn.incidence(1), AT).std(axis=0) == pytest.approx(aalen_johansen(lives, AT, 1).se, rel=0.08)


def test_blocks_of_copies_count_once():
    rng = np.random.default_rng(6)
    time = rng.exponential(size=150)
    copies = Lifetimes.of(np.repeat(time, 9))
    drawn = Bootstrap(copies, LifeTable.of(copies, 1), AT, (np.repeat(np.arange(150), 9), rng), rng).draw(1500)
    assert drawn.read(drawn.survival, AT).std(axis=0) == pytest.approx(
        kaplan_meier(Lifetimes.of(time), AT).se, rel=0.08
    )


def test_lives_are_read_off_the_curve_and_its_limits():
    curve = with_limits(np.arange(1.0, 6), np.array([0.9, 0.7, 0.5, 0.4, 0.35]), np.full(5, 0.06))
    median = life_at(curve, 0.5)
    assert (median.value, median.lower, median.upper) == (3, 3, 5)
    assert life_at(curve, 0.1).value == 1
    assert life_at(curve, 0.7) is None
    assert life_by_bisection(lambda t: np.exp(-t), 5, 0.5).value == pytest.approx(np.log(2), rel=1e-5)
    assert life_by_bisection(lambda t: np.exp(-t), 0.5, 0.5) is None


def test_a_risk_set_that_empties_before_others_enter_is_refused():
    with pytest.raises(NoEstimate, match="before the others entered"):
        LifeTable.of(Lifetimes.of([1, 5, 6], entry=[0, 2, 2]), 1)


@pytest.mark.parametrize("stretch", [0, 0.4, 1, 2, 50])
@pytest.mark.parametrize("upper", [False, True])
def test_listing_the_steps_of_a_stretched_curve_finds_the_lives_that_bisection_does(stretch, upper):
    rng, shares = np.random.default_rng(0), [0.1, 0.5, 0.9]
    for trial in range(40):
        time = rng.exponential(5, 30).round(0 if trial % 2 else 6)
        entry = np.minimum(time, 2) * rng.random(30) * (rng.random(30) < 0.2)
        lives = Lifetimes.of(time, rng.random(30) < 0.8, cause=rng.integers(-1, 2, 30), entry=entry)
        risk = Risk(LifeTable.of(lives, 2), 0)
        curve = partial(risk.fisher_kanarek, stretch, upper=upper)
        expected = [life_by_bisection(curve, risk.table.end, share) for share in shares]
        assert risk.stretched_lives(stretch, shares, upper=upper) == expected
