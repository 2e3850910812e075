"""What the statistical functions return, and the tail areas and intervals that they share.

scipy is imported bare throughout `stats`: its subpackages then load on first use, not on import.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level


class NoEstimate(Exception):
    """The data cannot give the statistic or estimate asked for. The message says why."""


def _exp(power: float) -> float:
    return math.inf if power > 709.78 else math.exp(power)


@dataclass(frozen=True)
class Interval:
    """An estimate `value`, with its standard error `se` and limits `lower` and `upper`, or None for those."""

    value: float
    se: float | None = None
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def symmetric(cls, value: float, se: float, quantile: float | None = None) -> "Interval":
        quantile = quantile or current_level().z
        return cls(value, se, value - quantile * se, value + quantile * se)

    @classmethod
    def from_log(cls, log_value: float, log_se: float, quantile: float | None = None) -> "Interval":
        """The interval that is symmetric on the log scale. A limit may overflow to infinity."""
        centre, reach = float(log_value), float(quantile or current_level().z) * float(log_se)
        value = _exp(centre)
        return cls(value, value * float(log_se), _exp(centre - reach), _exp(centre + reach))

    def clipped(self, low: float, high: float) -> "Interval":
        value, lower, upper = (
            None if x is None else min(max(x, low), high) for x in (self.value, self.lower, self.upper)
        )
        assert value is not None
        return Interval(value, self.se, lower, upper)


@dataclass(frozen=True)
class Curve:
    """A function of time, with pointwise standard errors and limits. `curve[i]` is the `Interval` at `time[i]`."""

    time: Floats
    value: Floats
    se: Floats
    lower: Floats
    upper: Floats

    def __getitem__(self, index: int) -> Interval:
        return Interval(
            float(self.value[index]), float(self.se[index]), float(self.lower[index]), float(self.upper[index])
        )


@dataclass(frozen=True)
class Effect:
    """An effect size: how far the data depart from a test's null. `colour` and `unit` are indices into the input."""

    name: str
    size: Interval
    colour: int | None = None
    unit: int | None = None


@dataclass(frozen=True)
class TestResult:
    """The result of a hypothesis test.

    Attributes
    ----------
    statistic, p_value, df : as the test's function describes them. `df` is None where it has none.
    n : the number of observations that the test used.
    doubt : why the p-value is not to be trusted, such as too few events, or None.
    effects, note : the effect sizes, and which form of the test was used.
    """

    __test__ = False  # pytest would collect the class for its name

    statistic: float
    p_value: float
    n: int
    df: float | None = None
    doubt: str | None = None
    effects: tuple[Effect, ...] = ()
    note: str | None = None


def too_few(n: int, least: int, what: str) -> str | None:
    """The text for `TestResult.doubt` if there are fewer than `least` observations, and otherwise None."""
    return f"too few {what}: {n}, where the test needs {least}" if n < least else None


def normal_p(z: float) -> float:
    """The two-sided p-value of a standard normal statistic."""
    return float(2 * scipy.special.ndtr(-abs(z)))


def student_quantile(df: float | None, tail: float | None = None) -> float:
    """The standard errors in a limit with this `tail` beyond it: Student's t, or the normal value if `df` is None.

    By default the tail is that of the level in force.
    """
    tail = tail or current_level().tail
    return -float(scipy.special.ndtri(tail) if df is None else scipy.special.stdtrit(df, tail))


def chi_square_p(statistic: float, df: float) -> float:
    """The upper-tail p-value of a chi-square statistic."""
    return float(scipy.special.chdtrc(df, max(statistic, 0.0)))


def two_sided_chi_square_p(statistic: float, df: float) -> float:
    lower = float(scipy.special.chdtr(df, max(statistic, 0.0)))
    return min(1.0, 2 * min(lower, chi_square_p(statistic, df)))


def quadratic_form(score: Floats, covariance: Floats) -> tuple[float, int]:
    """The chi-square score' V⁻ score, with a generalised inverse of the covariance V, and its degrees of freedom."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-9 * max(values[-1], 1e-3)
    return float(np.sum((score @ vectors[:, kept]) ** 2 / values[kept])), int(kept.sum())


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjusted p-values, which control the family-wise error rate."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
