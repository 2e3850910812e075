"""Non-homogeneous Poisson processes, power-law (Crow-AMSAA) and log-linear (Cox-Lewis), by maximum likelihood."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, group_sums, quasi_random
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import (
    Interval,
    NoEstimate,
    TestResult,
    chi_square_p,
    student_quantile,
    too_few,
    two_sided_chi_square_p,
)
from sojourn.stats.recurrent.likelihood_data import EVENT_TIMES


class Trend(ABC):
    """A family of intensities exp(level) * base(age, theta), with age in units of the longest window's end."""

    #: The range searched for theta.
    bounds: tuple[float, float]

    @abstractmethod
    def summed_log_base(self, age: Floats) -> Callable[[float], float]:
        """The sum of the log of the base over these ages, as a function of theta."""

    @abstractmethod
    def cumulative(self, age: Floats, theta: float) -> Floats:
        """The integral of the base from age 0."""

    @abstractmethod
    def parameters(self, fit: "TrendFit") -> dict[str, Interval]:
        """The family's usual parameters, in the data's own time unit."""


class PowerLaw(Trend):
    """Expected events (age / scale) ** shape. Theta is the log of the shape."""

    bounds = (np.log(0.01), np.log(100.0))

    def summed_log_base(self, age: Floats) -> Callable[[float], float]:
        logs = float(np.log(age).sum())
        return lambda theta: len(age) * theta + math.expm1(theta) * logs

    def cumulative(self, age: Floats, theta: float) -> Floats:
        return age ** np.float64(math.exp(theta))

    def parameters(self, fit: "TrendFit") -> dict[str, Interval]:
        power = math.exp(-fit.trend_parameter)
        log_scale = math.log(fit.time_scale) - fit.level * power
        return {
            "shape": Interval.from_log(fit.trend_parameter, fit.se(0, 1), fit.quantile),
            "scale": Interval.from_log(log_scale, fit.se(-power, fit.level * power), fit.quantile),
        }


class LogLinear(Trend):
    """The rate `rate` * exp(`growth` * age). Theta is the growth over the longest window."""

    bounds = (-100.0, 100.0)

    def summed_log_base(self, age: Floats) -> Callable[[float], float]:
        total = float(age.sum())
        return lambda theta: theta * total

    def cumulative(self, age: Floats, theta: float) -> Floats:
        return age * scipy.special.exprel(theta * age)

    def parameters(self, fit: "TrendFit") -> dict[str, Interval]:
        growth = Interval.symmetric(fit.trend_parameter / fit.time_scale, fit.se(0, 1 / fit.time_scale), fit.quantile)
        return {"rate": fit.rate(0.0), "growth": growth}


@dataclass(frozen=True)
class TrendFit:
    """A fitted process. `parameters` has its usual parameters by name, as `Interval`s with Wald limits."""

    trend: Trend
    level: float
    trend_parameter: float
    time_scale: float
    covariance: Floats
    n: int
    log_likelihood: float
    #: What the likelihood is of.
    kind: str
    #: The test of fit, where there are events enough for one.
    fit: TestResult | None = None
    #: The factor on the variances: above 1 where the events scatter significantly more than Poisson's.
    widening: float = 1.0
    #: The standard errors in a limit.
    quantile: float = field(default_factory=lambda: current_level().z)

    @property
    def parameters(self) -> dict[str, Interval]:
        return self.trend.parameters(self)

    def se(self, *gradient: float) -> float:
        """The delta method's standard error for a function with this gradient in the level and in theta."""
        return float(np.sqrt(self.widening * np.array(gradient) @ self.covariance @ gradient))

    def expected(self, age: Floats) -> Floats:
        """The expected number of events on one unit from age 0 to each `age`."""
        return np.exp(self.level) * self.trend.cumulative(age / self.time_scale, self.trend_parameter)

    def expected_limits(self, age: Floats) -> tuple[Floats, Floats]:
        """Pointwise limits of `expected`, symmetric on the log scale. The ages must be above 0."""
        up, down = (self.trend.cumulative(age / self.time_scale, self.trend_parameter + move) for move in (1e-5, -1e-5))
        reach = np.exp(self.quantile * np.array([self.se(1, slope) for slope in np.log(up / down) / 2e-5]))
        return self.expected(age) / reach, self.expected(age) * reach

    def rate(self, age: float) -> Interval:
        log_base, theta = self.trend.summed_log_base(np.array([age / self.time_scale])), self.trend_parameter
        se = self.se(1, (log_base(theta + 1e-5) - log_base(theta - 1e-5)) / 2e-5)
        return Interval.from_log(self.level + log_base(theta) - np.log(self.time_scale), se, self.quantile)


def _tick(histories: Histories, event: Flags) -> float:
    """The clock's tick, if putting each event at the end of its tick would bias the trend; otherwise 0."""
    if not histories.resolution:
        return 0.0
    ages = histories.operating.time[event]
    # Half a tick adds this much to the sum of the log ages, whose standard deviation is about root n.
    tilt = np.sum(np.minimum(histories.resolution / ages, 1)) / 2
    return histories.resolution if tilt > np.sqrt(len(ages)) / 5 else 0.0


def power_law(histories: Histories, chosen: Flags | None = None) -> TrendFit:
    """Fit the power-law (Crow-AMSAA) process, in which a unit expects (age / scale) ** shape events by each age.

    Parameters
    ----------
    histories : each unit's event times and observation window.
    chosen : True for each event that is to count; by default all.

    Returns
    -------
    TrendFit with the `Interval`s `parameters["shape"]` and `parameters["scale"]`. A shape above 1 means that events
        grow more frequent. The limits are widened where the counts are significantly overdispersed.

    Raises
    ------
    NoEstimate : with fewer than two events, or a likelihood with no maximum.
    """
    return fit_trend(PowerLaw(), histories, chosen)


def log_linear(histories: Histories, chosen: Flags | None = None) -> TrendFit:
    """The Cox-Lewis process for the `chosen` events, by maximum likelihood."""
    return fit_trend(LogLinear(), histories, chosen)


def fit_trend(trend: Trend, histories: Histories, chosen: Flags | None = None) -> TrendFit:
    """Maximise the likelihood with the level profiled out, then test the fit."""
    event = histories.counted if chosen is None else histories.counted & chosen
    n, ages = int(event.sum()), histories.operating
    if n < 2:
        raise NoEstimate(f"no estimate exists from {'one event' if n else 'no events'}")
    time_scale = float(ages.end.max())
    time, start, end = ages.time[event] / time_scale, ages.start / time_scale, ages.end / time_scale

    tick = _tick(histories, event)
    log_rates = trend.summed_log_base(time)
    if tick:
        log_rates = _within_ticks(trend, time, np.minimum(tick / time_scale, time - start[histories.unit[event]]))
    # At each age at which windows end or start: the number that end, less the number that start.
    edges, place = np.unique(np.append(end[end > start], start[end > start]), return_inverse=True)
    weight = group_sums(place, np.repeat([1, -1], len(place) // 2), 0)

    def log_exposure(theta: float) -> float:
        return math.log(max(float(trend.cumulative(edges, theta) @ weight), 1e-300))

    def profile(theta: float) -> float:
        return log_rates(theta) - n * log_exposure(theta)

    @cache
    def slope(theta: float) -> float:
        return (profile(theta + 1e-4) - profile(theta - 1e-4)) / 2e-4

    # The profile has one peak. Widen the bracket gradually, as its far ends lose precision.
    for reach in (0.05, 0.2, 0.5, 1.0):
        low, high = (reach * float(theta) for theta in trend.bounds)
        if slope(low) > 0 > slope(high):
            break
    else:
        raise NoEstimate("no estimate exists: the events crowd against one end of the windows")
    theta = scipy.optimize.brentq(slope, low, high, xtol=1e-10)
    curvature = (slope(theta - 1e-3) - slope(theta + 1e-3)) / 2e-3
    if curvature <= 0:
        raise NoEstimate("no estimate exists: the likelihood is flat in the trend")
    d_log_exposure = (log_exposure(theta + 1e-4) - log_exposure(theta - 1e-4)) / 2e-4
    covariance = np.array([[curvature / n + d_log_exposure**2, -d_log_exposure], [-d_log_exposure, 1]]) / curvature
    log_likelihood = profile(theta) + n * (np.log(n / time_scale) - 1)
    kind = "events in each tick" if tick else EVENT_TIMES
    fit = TrendFit(trend, np.log(n) - log_exposure(theta), theta, time_scale, covariance, n, log_likelihood, kind)
    return _tested(fit, histories, event)


def _within_ticks(trend: Trend, time: Floats, width: Floats) -> Callable[[float], float]:
    """As `Trend.summed_log_base`, for the base's mean over the `width` before each time."""
    usual = width == width.max()
    ends, count = np.unique(time[usual], return_counts=True)
    width = np.append(np.full(len(ends), width.max()), width[~usual])
    ends, weight = np.append(ends, time[~usual]), np.append(count, np.ones(len(width) - len(count)))

    def summed(theta: float) -> float:
        within = trend.cumulative(ends, theta) - trend.cumulative(ends - width, theta)
        return float(weight @ np.log(np.maximum(within, 1e-300) / width))

    return summed


def _tested(fit: TrendFit, histories: Histories, event: Flags) -> TrendFit:
    """Add the test of fit: two of Pearson's chi-square tests, with Bonferroni's p-value over them.

    One sets the events in bands of age against the curve. The other lays the units end to end, in time as
    the fit measures it, and asks whether the counts in equal cells scatter as Poisson counts do.
    """
    if fit.n < 20:
        return fit
    ages, unit = histories.operating, histories.unit[event]
    start, end, late = fit.expected(ages.start), fit.expected(ages.end), fit.expected(ages.time[event])
    # Left at the ends of their ticks, the events would pile up on one side of each cell's edge.
    time, load = late, np.zeros(1)
    if histories.resolution:
        load = late - fit.expected(np.maximum(ages.time[event] - histories.resolution, ages.start[unit]))
        time = late - load * quasi_random(1, fit.n)
    laid_out = (np.cumsum(end - start) - end)[unit] + time
    cells = int(min(fit.n / 4, 2 * np.sqrt(fit.n)))
    scatter = _equal_cells(laid_out / fit.n, cells)
    # A trend takes up a second degree of freedom only as far as the cells follow age.
    scatter_df = cells - 1 - (histories.n_units < cells)

    edges = np.sort(np.append(start, end))
    reached = _area_below(edges, start) - _area_below(edges, end)
    bands = min(max(fit.n // 5, 4), 10)
    cuts = np.interp((np.arange(1, bands) + 1e-9) * fit.n / bands, reached, edges)
    beyond = [fit.n, *(int(np.count_nonzero(time > cut)) for cut in cuts), 0]
    curve = sum((more - fewer - fit.n / bands) ** 2 for more, fewer in pairwise(beyond)) * bands / fit.n

    overdispersed, widening = chi_square_p(scatter, scatter_df) < 0.05, scatter / scatter_df
    if histories.merged:
        # A tick has an event or not, so it varies as p(1 - p); a tick that an edge cuts adds p² / 3.
        chance = np.minimum(load, 0.95)
        curve /= 1 - chance.mean()
        scatter /= 1 - chance.mean() + np.mean(chance**2) / 3 * cells / fit.n

    p_curve, p_scatter = chi_square_p(curve, bands - 2), two_sided_chi_square_p(scatter, scatter_df)
    p_value, doubt = min(1.0, 2 * min(p_curve, p_scatter)), too_few(fit.n, 30, "events")
    if p_curve < p_scatter:
        test = TestResult(curve, p_value, fit.n, bands - 2, doubt, note="curve")
    else:
        test = TestResult(scatter, p_value, fit.n, scatter_df, doubt, note="scatter")
    if overdispersed:
        return replace(fit, fit=test, widening=widening, quantile=student_quantile(scatter_df))
    return replace(fit, fit=test)


def _area_below(points: Floats, bounds: Floats) -> Floats:
    """For each point, the sum over the bounds of max(point - bound, 0)."""
    bounds = np.sort(bounds)
    passed = np.searchsorted(bounds, points)
    return passed * points - np.append(0, bounds.cumsum())[passed]


def _equal_cells(fractions: Floats, cells: int) -> float:
    """Pearson's chi-square for values that should be uniform on (0, 1]."""
    cell = np.minimum(np.maximum(np.ceil(fractions * cells - 1e-9), 1), cells).astype(np.int64) - 1
    expected = len(fractions) / cells
    return float(np.sum((group_sums(cell, None, cells) - expected) ** 2) / expected)
