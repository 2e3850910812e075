"""Whether the rate follows the time of year, in a pattern of any shape."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, quotient
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.rate_changes.periods import Calendar, PeriodCounts
from sojourn.stats.rate_changes.regression import Dispersion, fit_log_linear, scan_steps

#: A season must be seen twice. Two calendar years of a sparse log span a little less than 730 days.
LEAST_DAYS = 700
#: A season is allowed for where its p-value is below this.
ALLOWED_FOR = 0.05
_FEWEST_EVENTS, _MOST_YEARS = 20, 150
#: The share of the level that is spent on a smooth yearly wave. The rest goes to a pattern of any shape.
_WAVE_SHARE = 0.6
#: The trend beneath the season bends at most every two years, and at most this often in all.
_MONTHS_BETWEEN_KNOTS, _MOST_KNOTS = 24, 12
#: A month is at the peak if it is within this share of the way down to the trough.
_NEAR_PEAK = 0.15
_LEAST_FACTOR = 0.05
_MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Season:
    """A yearly pattern. Arrays have an entry for each month from January, and the factors average 1 over a year."""

    calendar: Calendar
    tick: float
    p_value: float
    #: The rate in each month over the year's: as observed, and smoothed as far as its noise calls for.
    observed: Floats
    factor: Floats
    #: The variance of each observed factor, over its square.
    error: Floats
    #: The peak month's smoothed rate over the trough's.
    ratio: Interval
    n: int

    @property
    def peak_months(self) -> Ints:
        """In order of time, from the first after the trough."""
        months = (np.arange(12) + _peak_and_trough(self.factor)[1]) % 12
        return np.asarray(months[self.factor[months] >= self.factor.max() - _NEAR_PEAK * np.ptp(self.factor)])

    @property
    def quarter_shares(self) -> Floats:
        """The share of a year's events that was observed in each quarter."""
        return np.asarray((self.observed * _MONTH_LENGTHS).reshape(4, 3).sum(axis=1) / _MONTH_LENGTHS.sum())

    def error_over(self, first: float, last: float) -> float:
        """The relative variance that not knowing the factors adds to a stretch's total. Whole years have none."""
        edges, month = self.calendar.months(first, min(last, first + 3650 / self.calendar.unit), self.tick)
        stretch = group_sums(month, np.diff(np.clip(edges, first, last)), 12) * self.factor
        year = _MONTH_LENGTHS * self.factor
        return float((stretch / max(stretch.sum(), 1e-300) - year / year.sum()) ** 2 @ self.error)

    def clock(self, time: Floats) -> Floats:
        """Time on a clock that runs faster in busy months, so that the season is gone. A year keeps its length."""
        days = self.calendar.days(time) + min(self.tick * self.calendar.unit, 1)
        years, day = np.divmod(days, 365.25)
        passed = np.interp(day, np.r_[0, np.cumsum(_MONTH_LENGTHS)], np.r_[0, np.cumsum(_MONTH_LENGTHS * self.factor)])
        return np.asarray(time + (365.25 * years + passed - days) / self.calendar.unit)


def seasonality(histories: Histories, calendar: Calendar, known: Dispersion) -> Season:
    """Test for a yearly pattern in the counts of calendar months, and estimate it.

    The months' effects must improve on a piecewise linear trend, and also on that trend with its best step, by more
    than the same months differ from year to year. They must also do so without the most unusual month, so one storm is
    no season. A sine wave and twelve free months share the level. `known` is the least dispersion to allow for.

    Raises
    ------
    NoEstimate : for less than two years, or too few events.
    """
    first, last = float(histories.start.min()), float(histories.end.max())
    if (last - first) * calendar.unit < LEAST_DAYS:
        raise NoEstimate("the log covers less than two years, so a season cannot be told from a trend")
    if (last - first) * calendar.unit > 365 * _MOST_YEARS or histories.resolution * calendar.unit > 31:
        raise NoEstimate("the dates are too coarse, or too far apart, to show a season")
    edges, month = calendar.months(first, last, histories.resolution)
    periods = PeriodCounts.of(histories, edges)
    if periods.n < _FEWEST_EVENTS:
        raise NoEstimate(f"too few events: {periods.n:.0f}, where the test needs {_FEWEST_EVENTS}")
    if _dated_by_the_year(periods, month):
        raise NoEstimate("nearly every event is dated in one month, so the dates may give only the year")

    knots = min(max(len(month) // _MONTHS_BETWEEN_KNOTS, 1), _MOST_KNOTS)
    base = np.maximum(1 - np.abs(periods.position[:, None] * knots - np.arange(1, knots + 1)), 0)
    p_value, expected, dispersion = _tested(periods, month, base, known)
    if p_value < 2 * ALLOWED_FOR and (scan := scan_steps(periods)):
        after = np.arange(len(month)) >= scan.cuts[np.argmax(scan.gain)]
        with_step = _tested(periods, month, np.column_stack((base, after)), known)
        p_value = max(p_value, with_step[0])
        if with_step[2].value < dispersion.value:
            _, expected, dispersion = with_step

    if p_value < 2 * ALLOWED_FOR:
        # The storm bends the trend that it is measured against, so that is fitted again without it.
        calmer = _tested(_without_storm(periods, month, expected), month, base, known)[1]
        p_value = max(p_value, _tested(_without_storm(periods, month, calmer), month, base, known)[0])

    seen, due = group_sums(month, periods.counts, 12), group_sums(month, expected, 12)
    observed = _averaging_one(np.where(due > 0.5, quotient(seen, due), seen.sum() / due.sum()))
    factor = _smoothed(observed, dispersion.value * 12 / periods.n)
    error = dispersion.value / np.maximum(factor * due * seen.sum() / (factor @ due), 0.5)
    peak, trough = _peak_and_trough(factor)
    spread = np.sqrt(error[peak] + error[trough])
    ratio = Interval.from_log(np.log(factor[peak] / factor[trough]), spread, student_quantile(dispersion.df))
    return Season(calendar, histories.resolution, p_value, observed, factor, error, ratio, round(periods.n))


def _peak_and_trough(factor: Floats) -> tuple[int, int]:
    """The earliest, where months tie. A half-yearly wave has two of each, and rounding error must not choose."""
    factor = factor.round(9)
    return int(factor.argmax()), int(factor.argmin())


def _without_storm(periods: PeriodCounts, month: Ints, expected: Floats) -> PeriodCounts:
    """The counts, with the month that most exceeds the same month of other years brought down to their level."""
    seen, due = (group_sums(month, each, 12)[month] - each for each in (periods.counts, expected))
    usual = np.where(due > 0.5, expected * quotient(seen, due), periods.counts)
    storm, counts = np.argmax((periods.counts - usual) / np.sqrt(usual + 1)), periods.counts.copy()
    counts[storm] = usual[storm]
    return replace(periods, counts=counts, totals=periods.totals * counts.sum() / periods.n)


def _dated_by_the_year(periods: PeriodCounts, month: Ints) -> bool:
    return bool(group_sums(month, periods.counts, 12).max() > 0.95 * periods.n)


def _tested(periods: PeriodCounts, month: Ints, base: Floats, known: Dispersion) -> tuple[float, Floats, Dispersion]:
    """The p-value, the events that the fit expects in each period apart from its season, and the dispersion."""
    angle = 2 * np.pi * month / 12
    wave, free = np.column_stack((np.cos(angle), np.sin(angle))), month[:, None] == np.arange(1, 12)
    plain, waved, full = (fit_log_linear(periods, np.column_stack((base, *more))) for more in ((), (wave,), (free,)))
    expected = periods.expected(np.exp(full.log_rate))
    used = expected > 0.3
    residual = (periods.counts - expected)[used] / np.sqrt(expected[used])
    df = float(used.sum() - base.shape[1] - 12)
    dispersion = known.or_shown(float(residual @ residual), df)
    widening = 1.0
    if dispersion is not known:
        # Good and bad spells that outlast a month weigh more at a year's frequency, as in an AR(1) process.
        rho = float(np.clip(residual[1:] @ residual[:-1] / (residual @ residual) + (1 + base.shape[1]) / df, 0, 0.6))
        widening = (1 - rho**2) / (1 - 2 * rho * np.cos(np.pi / 6) + rho**2)
    p_wave = dispersion.p_value(float(waved.gain - plain.gain) / widening, 2)
    p_free = dispersion.p_value(float(full.gain - plain.gain) / np.sqrt(widening), 11)
    without = expected / np.exp(np.r_[0, full.coefficients[-11:]][month])
    return min(p_wave / _WAVE_SHARE, p_free / (1 - _WAVE_SHARE), 1.0), without * periods.n / without.sum(), dispersion


def _averaging_one(factor: Floats) -> Floats:
    return np.asarray(factor * _MONTH_LENGTHS.sum() / (factor @ _MONTH_LENGTHS))


def _smoothed(observed: Floats, variance: float) -> Floats:
    """Shrink the yearly wave, the half-yearly one and the rest, each by the share of it that noise explains.

    That is done to the square roots, whose variance is the same in busy and quiet months.
    """
    waves = np.fft.rfft(np.sqrt(observed))
    # What each squared amplitude would be if there were only noise.
    noise, power = 12 * variance / 4, np.abs(waves) ** 2
    for band in (slice(1, 2), slice(2, 3), slice(3, 7)):
        waves[band] *= max(1 - (1 if band.start == 1 else 1.5) * noise / max(power[band].mean(), 1e-300), 0)
    return _averaging_one(np.maximum(np.maximum(np.fft.irfft(waves, 12), 0) ** 2, _LEAST_FACTOR))
