"""Null distributions for large logs, from three moments in place of hundreds of Monte Carlo draws.

Such a statistic is a sum over independent parts, tiles of the calendar or units. Its cumulants are the sums of
theirs, so a few draws of many parts say as much of its spread as many draws of the whole.
"""

from collections.abc import Callable

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.resampling.monte_carlo import SimulatedNull, tail_by_moments

#: The large-sample forms take over from this many events, or for Paulsen's test this many units.
MANY_EVENTS, MANY_UNITS = 20_000, 1_000
#: What a record's note says where one was used.
NOTE = "large-sample form"

FEWEST_DRAWS = 16
_FEWEST_DF = 99
#: A verdict in doubt gets more draws, until they hold this many events in all; but these many at least and at most.
_EVENTS_DRAWN, _DRAWS_IN_DOUBT = 64_000_000, (64, 3200)


def is_large(size: int, least: int = MANY_EVENTS) -> bool:
    return size >= least


def null_of_sum(observed: float, parts: Floats, *, two_sided: bool, mean: float | None = None) -> SimulatedNull:
    """Test a sum of independent parts by its moments. `parts` has a row for each null draw and a column a part.

    Unless the `mean` is known, the standard deviation includes the error of estimating it. Student's curve, with
    Satterthwaite's degrees of freedom, allows for the error in the spread.
    """
    n, deviation = len(parts), parts - parts.mean(axis=0)
    variances = np.sum(deviation**2, axis=0) / (n - 1)
    variance, centre = float(variances.sum()), float(parts.sum() / n) if mean is None else mean
    if variance**0.5 <= 1e-9 * max(abs(centre), 1.0):
        return SimulatedNull(1.0, centre, 0.0, n)
    third = float(np.sum(deviation**2 * deviation)) * n / (n - 1) / (n - 2)
    sd = (variance * (1 + 1 / n if mean is None else 1)) ** 0.5
    df = (n - 1) * variance**2 / float(variances @ variances)
    p_value = tail_by_moments((observed - centre) / sd, third / sd**3, two_sided=two_sided, df=df)
    return SimulatedNull(p_value, centre, sd, n, df)


def simulate_sum(observed: float, draw: Callable[[int], Floats], *, events: int, alpha: float) -> SimulatedNull:
    """A two-sided `null_of_sum`. `draw(k)` gives k rows, and drawing doubles until the verdict is settled."""
    most, critical = int(np.clip(_EVENTS_DRAWN // events, *_DRAWS_IN_DOUBT)), -scipy.special.ndtri(alpha / 2)
    parts = draw(FEWEST_DRAWS)
    while True:
        null = null_of_sum(observed, parts, two_sided=True)
        error = np.sqrt(1 / null.draws + critical**2 / 2 / null.df)
        if null.draws >= most or (null.df >= _FEWEST_DF and abs(abs(null.z(observed)) - critical) > 3.5 * error):
            return null
        parts = np.concatenate((parts, draw(min(null.draws, most - null.draws))))
