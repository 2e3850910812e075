"""The course of the rate over a log: its season, its trend, and a step at an unknown date."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.caching import cached_on
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.log_keeping.gaps import gap_dispersion, unlike_poisson
from sojourn.stats.rate_changes.periods import Calendar, PeriodCounts, period_edges
from sojourn.stats.rate_changes.regression import (
    Dispersion,
    Fit,
    StepScan,
    dispersion_about,
    fit_log_linear,
    scan_steps,
)
from sojourn.stats.rate_changes.season import ALLOWED_FOR, Season, seasonality
from sojourn.stats.rate_changes.step_or_trend import StepOrTrend

FEWEST_EVENTS = 10
_MOST_PERIODS = 260
#: A step is set against a smooth trend only where it beats a steady rate at this level.
_WORTH_DRAWING = 0.05
#: Against a steady rate a step is held to this share of the level, since any trend would pass that test.
_STEADY_SHARE = 0.2


@dataclass(frozen=True)
class RateStep:
    """The best single step in the rate."""

    #: The last time at the old rate.
    time: Interval
    #: The rate after it over that before.
    ratio: Interval
    #: Against a steady rate. It allows for the search, and so does the test against the best smooth trend.
    p_steady: float
    against_trend: StepOrTrend | None

    @property
    def p_value(self) -> float:
        """Against both a steady rate and the best smooth trend."""
        return min(max(self.p_steady / _STEADY_SHARE, self.against_trend.p_value() if self.against_trend else 1.0), 1.0)

    def beats_trend(self, level: float) -> bool:
        return self.against_trend is not None and self.against_trend.p_value(enough=level) <= level


@dataclass(frozen=True)
class Course:
    """Build one with `course_of`. The trend and the step are of the rate with any season taken out."""

    periods: PeriodCounts
    #: The estimate of a season, whether or not one is shown; or why there is none.
    tested_season: Season | str
    #: The dispersion that the gaps show.
    bursts: Dispersion

    @property
    def season(self) -> Season | None:
        """The season that is allowed for."""
        season = self.tested_season
        return season if isinstance(season, Season) and season.p_value <= ALLOWED_FOR else None

    @cached_property
    def _designs(self) -> list[Floats]:
        """The smooth trends: exponential, a power of time, and one that bends."""
        x = self.periods.position
        return [x[:, None], np.log(x)[:, None], np.column_stack((x, x**2))]

    @cached_property
    def _smooth(self) -> list[Fit]:
        return [fit_log_linear(self.periods, design) for design in self._designs]

    @cached_property
    def _scan(self) -> StepScan | None:
        return scan_steps(self.periods)

    @cached_property
    def dispersion(self) -> Dispersion:
        """About whichever of the smooth trends and the step fits best."""
        fit, scan = max(self._smooth, key=lambda fit: float(fit.gain)), self._scan
        log_rate, searched = fit.log_rate, False
        if scan and scan.gain.max() > fit.gain + 2:
            best, searched = np.argmax(scan.gain), True
            log_rate = scan.log_ratio[best] * (np.arange(len(log_rate)) >= scan.cuts[best])
        expected = self.periods.expected(np.exp(log_rate))
        return dispersion_about(self.periods.counts, expected, self.bursts, searched=searched)

    @cached_property
    def trend(self) -> Interval:
        """The rate at the end over that at the start, on an exponential curve."""
        fit, dispersion = self._smooth[0], self.dispersion
        error = np.sqrt(fit.covariance[0, 0] * dispersion.value)
        return Interval.from_log(fit.coefficients[0], error, student_quantile(dispersion.df))

    @property
    def bend(self) -> Interval:
        """The rate half-way through over the geometric mean of those at the two ends, on the curve that bends."""
        fit, dispersion = self._smooth[2], self.dispersion
        error = np.sqrt(fit.covariance[1, 1] * dispersion.value) / 4
        return Interval.from_log(-fit.coefficients[1] / 4, error, student_quantile(dispersion.df))

    @property
    def p_bend(self) -> float:
        """Of the curve that bends against the exponential one."""
        return self.dispersion.p_value(float(self._smooth[2].gain - self._smooth[0].gain))

    @property
    def p_trend(self) -> float:
        return self.dispersion.p_value(float(self._smooth[0].gain))

    @property
    def trend_z(self) -> float:
        """The normal deviate with that p-value, positive for a rise."""
        return float(-scipy.special.ndtri(max(self.p_trend, 1e-300) / 2) * np.sign(self._smooth[0].coefficients[0]))

    @cached_property
    def p_step(self) -> float:
        """Of the best step against a steady rate."""
        return self._scan.p_value(self.dispersion) if self._scan else 1.0

    @cached_property
    def step(self) -> RateStep | None:
        """None where there are too few events on either side of every date."""
        if not (scan := self._scan):
            return None
        dispersion, times = self.dispersion, self.periods.edges[scan.cuts]
        deficit = (scan.gain.max() - scan.gain) / dispersion.value
        # The median of the likelihood errs by less than its peak, which is jagged.
        weight = scipy.special.softmax(-deficit / 2)
        best, plausible = np.searchsorted(np.cumsum(weight), 0.5), np.flatnonzero(deficit <= _date_critical())
        earliest = self.periods.edges[scan.cuts[min(plausible[0], best)] - 1]
        latest = self.periods.edges[scan.cuts[max(plausible[-1], best)] + 1]
        # The ratio is averaged over the dates, so that its error includes not knowing which is right.
        log_ratio = float(weight @ scan.log_ratio)
        error = np.sqrt(weight @ (dispersion.value / scan.information + (scan.log_ratio - log_ratio) ** 2))
        return RateStep(
            Interval(float(times[best]), None, float(earliest), float(latest)),
            Interval.from_log(log_ratio, error, student_quantile(dispersion.df)),
            self.p_step,
            self._against_trend(scan) if self.p_step <= _WORTH_DRAWING else None,
        )

    def step_shown(self, level: float, against_trend: float | None = None) -> RateStep | None:
        """The step, if its p-value is at most `level`. The test `against_trend` may have a level of its own.

        It does only as much of the work as settles that, which is little unless there is a step.
        """
        # The scatter about the fits can only raise the p-value that the gaps' dispersion gives.
        if not self._scan or self._scan.p_value(self.bursts) > _STEADY_SHARE * level:
            return None
        step = self.step
        shown = step and step.p_steady <= _STEADY_SHARE * level and step.beats_trend(against_trend or level)
        return step if shown else None

    def _against_trend(self, scan: StepScan) -> StepOrTrend:
        periods, scale = self.periods, self.dispersion.value
        fit = max(self._smooth, key=lambda fit: float(fit.gain) - 2 * scale * len(fit.coefficients))
        lead = float(scan.gain.max() - max(float(each.gain) for each in self._smooth)) / scale
        expected, n = periods.expected(np.exp(fit.log_rate)), max(round(periods.n / scale), FEWEST_EVENTS)
        steady = expected / np.exp(fit.log_rate)
        pooled = replace(periods, totals=np.array([float(n)]), shares=steady[None] / steady.sum())
        # The trend that bends includes the exponential one.
        trends = [(design, each.coefficients) for design, each in zip(self._designs, self._smooth, strict=True)][1:]
        return StepOrTrend(pooled, expected / expected.sum(), trends, lead)

    def deseasonalised(self, histories: Histories) -> Histories:
        """The histories on a clock on which the season is gone, or as they are if none is shown."""
        return histories.retimed(self.season.clock) if self.season else histories


def course_of(histories: Histories, calendar: Calendar | None) -> Course:
    """Fit the course of the rate, with each unit compared only with itself. Without a calendar there is no season.

    The null is any steady process: a Poisson one, or one whose counts scatter more, as the gaps and the residuals show.

    Raises
    ------
    NoEstimate : if fewer than `FEWEST_EVENTS` lie inside the windows.
    """
    return cached_on(histories, (course_of, calendar), lambda: _fitted(histories, calendar))


def _fitted(histories: Histories, calendar: Calendar | None) -> Course:
    counted = histories.counted
    gaps, pairs = gap_dispersion(histories.unit[counted], histories.operating.time[counted])
    unlike = unlike_poisson(gaps, pairs)
    # Events that share a tick have no gap between them, which says nothing of bursts.
    tied = not histories.merged and np.any(np.diff(histories.time) == 0)
    bursts = Dispersion(gaps) if unlike and gaps > 1 and not tied else Dispersion()
    if unlike and not tied and (settled := _after_settling(histories)).interior.sum() >= FEWEST_EVENTS:
        histories = settled
    if (n := int(histories.interior.sum())) < FEWEST_EVENTS:
        raise NoEstimate(f"too few events inside the windows: {n}, where the test needs {FEWEST_EVENTS}")

    season: Season | str = "the log has no dates"
    if calendar:
        try:
            season = seasonality(histories, calendar, bursts)
        except NoEstimate as reason:
            season = str(reason)
    first, last = float(histories.start.min()), float(histories.end.max())
    weeks = int((last - first) / histories.week) if histories.week else 0
    # Whole weeks keep the working week out of the scatter.
    edges = period_edges(histories, first, last, min(weeks // 2 if weeks >= 52 else _MOST_PERIODS, _MOST_PERIODS))
    if len(edges) < 5:
        raise NoEstimate("the log spans too few ticks of its clock")
    course = Course(PeriodCounts.of(histories, edges), season, bursts)
    if course.season:
        return Course(course.periods.scaled(np.diff(course.season.clock(edges)) / np.diff(edges)), season, bursts)
    return course


def _after_settling(histories: Histories) -> Histories:
    """Without each unit's first mean gap, or its last if its window ends at an event.

    Next to a renewal, regular gaps leave a lull and bursty ones a rush. In many short histories that would look like
    a trend.
    """
    gap = histories.exposure.sum() / histories.counted.sum() / histories.pace
    return histories.until(histories.end - gap * histories.failure_truncated).since(histories.start + gap)


def _date_critical() -> float:
    """The critical value of twice the log-likelihood ratio for the date of a change (Siegmund 1988): 7.35 at 95%."""
    return round(-2 * float(np.log(1 - np.sqrt(1 - 2 * current_level().tail))), 2)
