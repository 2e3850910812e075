"""The ratio of a count to what was expected of it, where the expectation is itself uncertain."""

from dataclasses import dataclass

import scipy

from sojourn.stats.confidence import USUAL, current_level
from sojourn.stats.inference import Interval, student_quantile


@dataclass(frozen=True)
class CountRatio:
    """The expectation is taken as if it came from a second count, and the two are compared given their sum.

    Limits and p-values are those of Jeffreys's prior on the binomial share, which keep their level at small counts.
    """

    observed: float
    expected: float
    #: The variance of the expectation over its square.
    error: float
    #: The variance of the count over its mean, and the degrees of freedom with which the variances are known.
    dispersion: float = 1.0
    df: float | None = None

    @property
    def _counts(self) -> tuple[float, float, float]:
        """The two counts that would be as precise, and the first's odds at a ratio of 1."""
        widening = (student_quantile(self.df, USUAL.tail) / student_quantile(None, USUAL.tail)) ** 2
        other, lump = 1 / (max(self.error, 1e-9) * widening), self.dispersion * widening
        return self.observed / lump, other, self.expected / lump / other

    @property
    def interval(self) -> Interval:
        own, other, odds = self._counts
        value, shares = self.observed / self.expected, current_level().shares
        ends = (float(scipy.special.betaincinv(own + 0.5, other + 0.5, share)) for share in shares)
        lower, upper = (end / max(1 - end, 1e-300) / odds for end in ends)
        se = value * (1 / own + 1 / other) ** 0.5 if own else None
        return Interval(value, se, min(lower, value), max(upper, value))

    @property
    def p_value(self) -> float:
        """Two-sided, for a ratio of 1."""
        own, other, odds = self._counts
        below = scipy.special.betainc(own + 0.5, other + 0.5, odds / (1 + odds))
        above = scipy.special.betainc(other + 0.5, own + 0.5, 1 / (1 + odds))
        return float(2 * min(below, above))
