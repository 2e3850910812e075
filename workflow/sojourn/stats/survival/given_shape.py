"""The Weibull with a shape that is given, not fitted (Nelson 1985), which engineers know as Weibayes.

With that shape, the lives' powers are exponential. So with exact ages the failures are a Poisson count over the summed
powers, and even none gives a lower limit on every life.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.survival.conditional import gamma_rates


@dataclass(frozen=True)
class GivenShape:
    """`exposure` is the sum of the powers of the ages, each as a share of the longest, whose log is `top`.

    For failures between inspections, `failures` and `exposure` are those of the exact sample with the same likelihood
    near its peak.
    """

    shape: float
    failures: float
    exposure: float
    top: float
    tail: float

    @classmethod
    def of(cls, lives: Lifetimes, shape: float) -> "GivenShape":
        data = LogLives.of(lives)
        if not np.any(lives.low > lives.entry):
            raise NoEstimate("no item is known to have lasted for any length of time")
        top = math.log(lives.time.max())
        failures, exposure, _ = gamma_rates(data, np.array([shape]), top)
        return cls(shape, float(failures[0]), float(exposure[0]), top, current_level().tail)

    @property
    def _rates(self) -> Floats:
        """The cumulative hazard at the longest age, and Garwood's upper and lower limits for it."""
        upper = scipy.special.gammaincinv(self.failures + 1, 1 - self.tail)
        lower = scipy.special.gammaincinv(self.failures, self.tail) if self.failures else 0.0
        return np.array([self.failures, upper, lower]) / self.exposure

    def _life(self, offset: float) -> Interval:
        """With no failure, the value and the upper limit are infinite."""
        with np.errstate(divide="ignore", over="ignore"):
            value, lower, upper = np.exp(self.top - np.log(self._rates) / self.shape + offset).tolist()
        return Interval(value, None, lower, upper)

    @property
    def scale(self) -> Interval:
        return self._life(0.0)

    def life(self, failed: float) -> Interval:
        return self._life(WEIBULL.quantile(failed) / self.shape)

    @property
    def mean(self) -> Interval:
        return self._life(math.lgamma(1 + 1 / self.shape))

    def survival(self, age: float) -> Interval:
        power = math.exp(min(self.shape * (math.log(age) - self.top), 600)) if age else 0.0
        value, lower, upper = np.exp(-self._rates * power).tolist()
        return Interval(value, None, lower, upper)

    @property
    def theta(self) -> Floats:
        """The log scale and the log shape. With no failure, it is as if there were half of one."""
        return np.array(
            [self.top - math.log((self.failures or 0.5) / self.exposure) / self.shape, math.log(self.shape)]
        )

    def draws(self, n: int) -> Floats:
        """Rows like `theta`, spread evenly over Jeffreys' posterior."""
        rates = scipy.special.gammaincinv(self.failures + 0.5, (np.arange(n) + 0.5) / n) / self.exposure
        return np.c_[self.top - np.log(rates) / self.shape, np.full(n, math.log(self.shape))]
