"""Sequential Monte Carlo p-values (Besag & Clifford), and the grouping of observations for resampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, expand, run_starts

#: The most array entries that one call of a sampler is asked to fill.
_BLOCK = 1_000_000
_FIRST_DRAWS = 100
#: An observed value this often matched is plainly not extreme (Besag & Clifford's stopping rule).
_ENOUGH_MATCHES = 25


@dataclass(frozen=True)
class SimulatedNull:
    """A Monte Carlo p-value, with the mean and standard deviation of the null draws and their number."""

    p_value: float
    mean: float
    sd: float
    draws: int
    #: The degrees of freedom of `sd`, where it is from a few draws of each of many parts.
    df: float = math.inf

    def z(self, observed: float) -> float:
        return (observed - self.mean) / self.sd if self.sd else 0.0


def simulate_null(
    observed: float, draw: Callable[[int], Floats], *, cost: int, alpha: float, two_sided: bool, smooth: bool
) -> SimulatedNull:
    """Compare a statistic with its simulated null distribution; large values are extreme unless `two_sided`.

    `draw(k)` gives k values and fills about `cost` entries for each. Drawing doubles until the
    comparison with `alpha` is settled. The p-value is the share of draws as extreme, counting the observed
    one. For a `smooth` statistic, a sum of many small parts, it is the tail of a gamma curve with the draws'
    first three moments, which reaches the small values that adjustment for many tests needs. Neither is 0.
    """
    most = 3200 if smooth else max(3200, int(20 / alpha))
    at_once, sides = max(_BLOCK // cost, 1), 2 if two_sided else 1
    values = np.zeros(0)
    while True:
        wanted = min(max(len(values), _FIRST_DRAWS), most - len(values))
        blocks = [draw(min(at_once, wanted - done)) for done in range(0, wanted, at_once)]
        values = np.concatenate([values, *blocks])
        n = len(values)
        mean = float(values.sum()) / n
        deviation = values - mean
        sd, slack = math.sqrt(deviation @ deviation / (n - 1)), 1e-9 * max(abs(mean), 1.0)
        if sd <= slack:
            sd = 0.0
        if smooth and sd:
            z, critical = (observed - mean) / sd, -float(scipy.special.ndtri(alpha / sides))
            settled = abs((abs(z) if two_sided else z) - critical) > 3.5 * math.sqrt((1 + critical**2 / 2) / n)
            if settled or n >= most:
                skew = float((deviation / sd) ** 2 @ deviation) / sd / n
                p_value = tail_by_moments(z, skew, two_sided=two_sided, df=n - 1, widening=math.sqrt(1 + 1 / n))
                return SimulatedNull(p_value, mean, sd, n)
        else:
            matches = int(np.count_nonzero(values >= observed - slack))
            if two_sided:
                matches = min(matches, int(np.count_nonzero(values <= observed + slack)))
            tail = (matches + 1) / (n + 1)
            if (matches >= _ENOUGH_MATCHES and sides * tail > 2 * alpha) or n >= most:
                return SimulatedNull(min(1.0, sides * tail), mean, sd, n)


def tail_by_moments(z: float, skew: float, *, two_sided: bool, df: float = np.inf, widening: float = 1.0) -> float:
    """The p-value of `z` on a gamma (Pearson type III) curve with this skewness. It is never 0.

    Student's `df`, and a `widening` of the standard deviation, allow for moments that were themselves simulated.
    """
    if two_sided and z < 0:
        z, skew = -z, -skew
    tail = float(scipy.special.stdtr(df, -unskewed(z, skew) / widening))
    return min((2 if two_sided else 1) * max(tail, 1e-300), 1.0)


def unskewed(z: float, skew: float) -> float:
    """The normal deviate whose upper tail is that of `z` on a standardised gamma curve with this skew."""
    # Only a skew that lengthens the tail is used: a curve that ends would give p = 0.
    if skew <= 0.01:
        return z
    shape = 4 / skew**2
    tail = scipy.special.gammaincc(shape, max(shape + z * math.sqrt(shape), 0.0))
    return min(max(-float(scipy.special.ndtri(tail)), -37.0), 37.0)


def quantile_bands(values: Floats, size: float) -> Ints:
    """Each value's quantile band, from 0 for the lowest, with about `size` to a band. Ties share a band."""
    ordered = np.sort(values)
    ties = Segments(ordered)
    band = np.floor((ties.first + ties.size / 2) / max(len(values), 1) * max(len(values) // size, 1))
    return np.searchsorted(ordered[ties.first[run_starts(band)]][1:], values, side="right")


def consecutive_blocks(unit: Ints, length: int) -> Ints:
    """Each entry's bootstrap block: a unit's entries are cut into consecutive blocks of about `length`."""
    size = Segments(unit).size
    many = np.minimum(np.maximum(np.rint(size / length).astype(np.int64), 1), size)
    owner, run = expand(many)
    # Run r of a unit's m begins at the first position p for which p m / size is r or more.
    sizes = (-run * size[owner]) // many[owner] - (-(run + 1) * size[owner]) // many[owner]
    return np.arange(len(run)).repeat(sizes)
