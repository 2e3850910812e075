"""The shape of a power-law trend, by inverting the rank test: the power of age on whose scale the gaps show none."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import scipy

from sojourn.stats.arrays import BATCH, Floats, Segments, quasi_random
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Sojourns
from sojourn.stats.inference import Interval

#: A shape is sought from about 1/50 to 50.
_LOG_SHAPE_BOUND = 4.0


class Rescaled:
    """Some units' gaps, ready to be ranked on any power of age. `earlier` gaps come before them in the log."""

    def __init__(self, gaps: Sojourns, units: Segments, by_rank: Floats, tick: float, earlier: int) -> None:
        # A unit's scores sum to nothing, so a gap's place in the unit will do for the straight contrast.
        self._weight = by_rank / units.each(units.size)
        # One whole number holds a gap's unit, its length and its place, as sorting is far quicker than ordering.
        self._place_bits = int(units.size.max()).bit_length()
        self._length_bits = min(63 - len(units).bit_length() - self._place_bits, 52)
        self._labels = units.each(np.arange(len(units)) << self._length_bits + self._place_bits) + units.position
        finish = gaps.begin + gaps.length
        self._log_finish = np.log(finish / finish.max())
        with np.errstate(divide="ignore"):
            self._log_share = np.log1p(-np.minimum(gaps.length / finish, 1))
        # The slightest trend would put tied gaps in order, so they are first spread evenly over their tick.
        self._dither = np.log1p((quasi_random(earlier, len(gaps)) - 0.5) * (tick / gaps.length).clip(1e-6, 1))

    def __len__(self) -> int:
        return len(self._labels)

    def score(self, shape: float) -> float:
        """The scores of the gaps' ranks on that scale, times the straight contrast."""
        logs = shape * self._log_finish + np.log(-np.expm1(shape * self._log_share)) + self._dither
        logs -= logs.min()
        logs *= 2.0 ** (self._length_bits - 1) / max(logs.max(), 1e-100)
        keys = logs.astype(np.int64)
        keys <<= self._place_bits
        keys += self._labels
        keys.sort()
        keys &= (1 << self._place_bits) - 1
        return float(self._weight @ keys.astype(float))


def trend_shape(gaps: Sequence[Rescaled], sd: float, tested: float) -> Interval | None:
    """The estimate and the shapes not rejected. `tested` is the test's z, and `sd` that of its summed scores.

    For a trend-renewal process with a power-law trend, the gaps on that scale are a renewal process. So
    the interval holds whatever their distribution, which a Poisson likelihood's does not.
    """
    n = sum(map(len, gaps))

    @cache
    def dithered(log_shape: float) -> float:
        return sum(some.score(math.exp(log_shape)) for some in gaps) / sd

    def z(log_shape: float) -> float:
        """At shape 1 it is the test's own z turned round, so the interval agrees with the test."""
        return dithered(log_shape) - dithered(0.0) - tested

    def reach(target: float, start: float) -> float:
        """The log of the shape at which z is `target`; infinite if there is none within bounds."""
        way = math.copysign(1, target - z(start))
        stops, step = [start], 4 * way / math.sqrt(n)
        while abs(stops[-1]) < _LOG_SHAPE_BOUND:
            stops.append(min(max(stops[-1] + step, -_LOG_SHAPE_BOUND), _LOG_SHAPE_BOUND))
            step *= 2

        def short(stop: int) -> float:
            return (target - z(stops[stop])) * way

        stop = 1
        if n > BATCH and len(stops) > 2 and short(0) > short(1) > 0:
            # In a large log z is nearly straight, so the first step shows how many more are needed.
            stop = min(math.ceil(math.log2(1 + short(0) / (short(0) - short(1)))), len(stops) - 1)
            while short(stop - 1) <= 0 and stop > 1:
                stop -= 1
        while stop < len(stops) and short(stop) > 0:
            stop += 1
        if stop == len(stops):
            return way * math.inf
        return float(scipy.optimize.brentq(lambda at: z(at) - target, *stops[stop - 1 : stop + 1], xtol=0.03 / n**0.5))

    # z is a step function, and aiming just off zero keeps rounding from choosing the end of a flat stretch.
    middle = reach(1e-6, 0.0)
    if not math.isfinite(middle):
        return None
    return Interval(
        math.exp(middle), None, math.exp(reach(-current_level().z, middle)), math.exp(reach(current_level().z, middle))
    )
