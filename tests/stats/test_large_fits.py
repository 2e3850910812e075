"""The short cuts that only a large log takes, against the long way round."""

import math
from functools import partial

import numpy as np
import pytest
import scipy

from simulation.repairs import Watch, trend_renewal_fleet, virtual_age_fleet
from sojourn.stats.histories import Histories
from sojourn.stats.recurrent import profile_surrogate
from sojourn.stats.recurrent.frailty import gamma_frailty
from sojourn.stats.recurrent.goodness_of_fit import residuals_by_age, residuals_by_time_since_event
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.mcf import mean_cumulative
from sojourn.stats.recurrent.transformed_weibull import VirtualAgeShift, fit_transformed, has_many_intervals
from sojourn.stats.recurrent.trend_renewal import trend_renewal
from sojourn.stats.recurrent.virtual_age import Repairs, preventive_virtual_age, virtual_age
from sojourn.stats.resampling.block_bootstrap import covariance_of_sums


def rng():
    return np.random.default_rng(0)


def plainly(fit, *arguments):
    """As if the log were too small for any short cut."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sojourn.stats.recurrent.transformed_weibull._MANY_ROWS", 10**12)
        return fit(*arguments)


def assert_alike(ours, theirs, share=0.003):
    """To this share of each interval's width."""
    for one, other in zip(ours, theirs, strict=True):
        expected = pytest.approx([other.value, other.lower, other.upper], abs=share * (other.upper - other.lower))
        assert [one.value, one.lower, one.upper] == expected


@pytest.fixture
def boxes(monkeypatch):
    """Whether each search by polynomials gave the answer."""
    found, search = [], profile_surrogate._in_boxes
    monkeypatch.setattr(profile_surrogate, "_in_boxes", lambda *given: found.append(search(*given)) or found[-1])
    return found


@pytest.fixture(scope="module")
def ageing():
    return trend_renewal_fleet(Watch(500, 110), rng(), shape=1.4, gap_shape=0.8, spread=0.3)[0]


@pytest.mark.parametrize("daily", [False, True])
def test_a_guided_trend_is_the_one_that_a_plain_search_finds(daily, boxes):
    stays = LikelihoodIntervals.of(trend_renewal_fleet(Watch(600, 110, daily), rng(), shape=1.4, gap_shape=1.3)[0])
    guided, plain = trend_renewal(stays), plainly(trend_renewal, stays)
    assert (has_many_intervals(stays), bool(stays.tick), list(map(bool, boxes))) == (True, daily, [True])
    assert guided.fit.log_likelihood == pytest.approx(plain.fit.log_likelihood, abs=1e-3)
    assert_alike(*([model.shape, model.scale, model.gap_shape] for model in (guided, plain)))


@pytest.mark.parametrize("wrong", [(-2.0, -1.9), (0.37, 0.38)], ids=["far", "near"])
def test_a_sample_that_misleads_changes_nothing(ageing, wrong, monkeypatch):
    stays, search = LikelihoodIntervals.of(ageing), profile_surrogate._in_boxes
    expected = trend_renewal(stays)
    monkeypatch.setattr(
        profile_surrogate, "_in_boxes", lambda exact, warp, _, *rest: search(exact, warp, [wrong], *rest)
    )
    assert_alike(*([model.shape, model.scale] for model in (trend_renewal(stays), expected)))


@pytest.mark.parametrize(("kijima", "restoration"), [(1, 0.7), (2, 0.5), (2, 0.0)])
def test_a_guided_restoration_is_the_one_that_a_plain_search_finds(kijima, restoration, boxes):
    stays = LikelihoodIntervals.of(virtual_age_fleet(Watch(6000, 10), rng(), kijima, 2.5, restoration)[0])
    guided, plain = virtual_age(stays, kijima), plainly(virtual_age, stays, kijima)
    assert list(map(bool, boxes)) == [True]
    # A plain search is coarse next to a boundary.
    share = 0.003 if restoration else 0.05
    assert_alike(*([model.shape, model.scale, *model.restorations] for model in (guided, plain)), share)


def test_next_to_a_boundary_no_restoration_is_likelier(ageing):
    """Bursty gaps put the peak within a ten-thousandth of 1, where the likelihood is far from a parabola."""
    stays = LikelihoodIntervals.of(ageing)
    model, repairs = virtual_age(stays, 1), Repairs(stays, 1)
    fits = [
        fit_transformed(stays, VirtualAgeShift(partial(repairs.ages, left, left)))
        for left in (0, *np.geomspace(1e-8, 1e-3, 21))
    ]
    assert model.fit.log_likelihood == pytest.approx(max(fit.log_likelihood for fit in fits), abs=0.05)


def test_two_restorations_are_guided_to_the_peak(boxes):
    histories, _, planned = virtual_age_fleet(Watch(6000, 10), rng(), 2, 2.5, 0.5, 0.8)
    stays = LikelihoodIntervals.of(histories, planned)
    model, repairs = preventive_virtual_age(stays, 2, planned), Repairs(stays, 2, planned)
    assert list(map(bool, boxes)) == [True, True]

    def fall(corrective, preventive):
        fit = fit_transformed(
            stays, VirtualAgeShift(partial(repairs.ages, 1 - corrective, 1 - preventive)), model.shape.value
        )
        return model.fit.log_likelihood - fit.log_likelihood

    first, second = model.restorations
    assert fall(first.value, second.value) == pytest.approx(0, abs=1e-3)
    for limit in (first.lower, first.upper):
        least = scipy.optimize.minimize_scalar(lambda other, own=limit: fall(own, other), bounds=(0.7, 0.9))
        assert math.sqrt(2 * least.fun) == pytest.approx(1.96, abs=0.01)


def test_frailty_climbs_from_a_sample_to_the_same_peak(ageing):
    near, plain = gamma_frailty(ageing).process, plainly(gamma_frailty, ageing).process
    assert near.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-4)
    assert_alike([near.shape, near.gap_shape], [plain.shape, plain.gap_shape])


@pytest.mark.parametrize("kijima", [1, 2])
def test_a_virtual_age_is_carried_down_a_very_long_history(kijima):
    gaps, planned = rng().uniform(1, 2, 40_000), rng().random(40_000) < 0.3
    stays = LikelihoodIntervals.of(Histories.of([gaps.cumsum()], end=gaps.sum() + 1), planned)
    ages = [0.0]
    for gap, left in zip(gaps.tolist(), np.where(planned, 0.999, 1).tolist(), strict=True):
        ages.append(ages[-1] + left * gap if kijima == 1 else left * (ages[-1] + gap))
    assert np.allclose(Repairs(stays, kijima, planned).ages(1, 0.999) * stays.span, ages, rtol=1e-9, atol=0)


def test_the_failures_expected_by_each_edge_are_those_of_every_stay(ageing):
    fit = virtual_age(LikelihoodIntervals.of(ageing), 2).fit
    for tally, offset in ((residuals_by_age(fit, 4), fit.data.renewed), (residuals_by_time_since_event(fit, 4), 0)):
        each = [fit.expected(edge / fit.data.span - offset).sum() for edge in tally.time]
        assert tally.expected == pytest.approx(each, rel=1e-9)


@pytest.mark.parametrize("units", [12, 600])
def test_the_robust_variance_is_the_sum_of_each_units_squared_influence(units):
    histories = trend_renewal_fleet(Watch(units, 3, windows="late"), rng(), shape=1.5, spread=0.5)[0]
    order = histories.time.argsort()
    time, unit = histories.time[order], histories.unit[order]
    watched = (histories.start[:, None] < time) & (time <= histories.end[:, None])
    step = 1 / watched.sum(axis=0)
    influence = np.cumsum(step * ((np.arange(units)[:, None] == unit) - watched * step), axis=1)
    curve = mean_cumulative(histories, time[::-1])
    assert curve.value[::-1] == pytest.approx(step.cumsum())
    assert curve.se[::-1] == pytest.approx(np.sqrt(np.sum(influence**2, axis=0)), abs=1e-9)


@pytest.mark.parametrize("blocks", [30, 2500])
def test_a_bootstrap_of_few_or_many_blocks_has_their_covariance(blocks):
    """The mean of 20 tries of 400 draws has an error of 1.6%."""
    sums, generator = np.array([[1, 0], [2, 1]]) @ rng().exponential(size=(2, blocks)), rng()
    found = np.mean([covariance_of_sums(sums, generator) for _ in range(20)], axis=0)
    assert found == pytest.approx(blocks * np.cov(sums), rel=0.06)
