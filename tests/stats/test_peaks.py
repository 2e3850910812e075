"""The search for a peak against scipy's, place by place."""

import math

import numpy as np
import pytest
import scipy

from sojourn.stats.numerics.brent_maximum import peak_between


def noting(function, places):
    return lambda place: places.append(place) or function(place)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_it_tries_the_places_that_scipy_tries(tolerance):
    for a, b, c in np.random.default_rng(0).uniform(0.2, 3, (100, 3)).tolist():
        ours, theirs = [], []

        def hilly(x, a=a, b=b, c=c):
            return b * x - math.exp(a * x) + math.sin(3 * c * x)

        place, height = peak_between(noting(hilly, ours), -2, c, tolerance)
        best = scipy.optimize.minimize_scalar(
            noting(lambda x: -hilly(x), theirs), bounds=(-2, c), options={"xatol": tolerance}
        )
        assert (place, height) == pytest.approx((best.x, -best.fun), abs=1e-9)
        assert ours == pytest.approx(theirs, abs=1e-9)
