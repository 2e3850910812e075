"""Newton's method and the profile-likelihood interval, on likelihoods with known answers."""

import math

import numpy as np
import pytest
import scipy

from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.numerics.newton import ScaledDifferences, maximize
from sojourn.stats.numerics.profile_likelihood import profile_interval


@pytest.mark.parametrize("scaled", [False, True])
def test_a_normal_sample_gets_its_mean_spread_and_information(scaled):
    x = np.random.default_rng(0).normal(3, 2, 50)
    options = {"derivatives": ScaledDifferences(), "last_step": False, "tolerance": 1e-10} if scaled else {}
    best = maximize(lambda at: scipy.stats.norm.logpdf(x, at[0], math.exp(at[1])).sum(), [0, 0], **options)
    assert best.point == pytest.approx([x.mean(), math.log(x.std())], abs=1e-5)
    assert best.covariance == pytest.approx(np.diag([x.var() / 50, 1 / 100]), abs=1e-4)


def test_a_search_that_starts_on_a_saddle_leaves_it():
    best = maximize(lambda at: at[0] ** 2 - at[0] ** 4 / 2 - at[1] ** 2, [0, 0])
    assert (abs(best.point[0]), best.log_likelihood) == pytest.approx((1, 0.5), abs=1e-5)


def test_a_maximum_out_of_reach_has_no_covariance():
    def far(at):
        return -((at[0] - 9) ** 2)

    bounded, diverged = maximize(far, [0], (-2, 2)), maximize(far, [0], diverged_at=2.5)
    assert (bounded.point[0], bounded.covariance) == (2, None)
    assert (diverged.point[0], diverged.covariance) == (pytest.approx(3), None)


@pytest.mark.parametrize("on_deviance", [False, True])
def test_a_quadratic_profile_gives_walds_limits_where_its_paths_reach_them(on_deviance):
    paths = [(5, 4, 2, -9), (5, 50), (5, 6)]
    limits = profile_interval(lambda x: 7 - (x - 5) ** 2 / 8, 7, paths, on_deviance=on_deviance)
    assert limits == [pytest.approx(5 - 2 * USUAL_Z), pytest.approx(5 + 2 * USUAL_Z), None]
