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

FEWEST_EVENTS = 10
_MOST_PERIODS = 260
#: The draws with which a step is set against a smooth trend. They are made only where it beats a steady rate.
_DRAWS, _WORTH_DRAWING = 399, 0.05


@dataclass(frozen=True)
class RateStep:
    """The best single step in the rate."""

    #: The last time at the old rate.
    time: Interval
    #: The rate after it over that before.
    ratio: Interval
    #: Against a steady rate, and against the best smooth trend. Both allow for the search.
    p_steady: float
    p_smooth: float

    @property
    def p_value(self) -> float:
        """Against both. The first is held to a fifth of the level, since any trend would pass it."""
        return min(max(5 * self.p_steady, self.p_smooth), 1.0)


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
    def p_trend(self) -> float:
        return self.dispersion.p_value(float(self._smooth[0].gain))

    @property
    def trend_z(self) -> float:
        """The normal deviate with that p-value, positive for a rise."""
        return float(-scipy.special.ndtri(max(self.p_trend, 1e-300) / 2) * np.sign(self._smooth[0].coefficients[0]))

    @cached_property
    def p_step(self) -> float:
        """Of the best step against a steady rate, by Miller and Siegmund's (1982) law for the greatest of the scan."""
        if not (scan := self._scan):
            return 1.0
        alone = max(self.dispersion.p_value(float(scan.gain.max())), 1e-300)
        z = max(-float(scipy.special.ndtri(alone / 2)), 1.0)
        searched = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * ((z - 1 / z) * scan.breadth + 4 / z)
        return float(np.clip(searched, alone, min(alone * len(scan.cuts), 1.0)))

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
            self._against_smooth(scan) if self.p_step <= _WORTH_DRAWING else 1.0,
        )

    def _against_smooth(self, scan: StepScan) -> float:
        """A parametric bootstrap of the step's lead over the best smooth trend, with that trend as the truth."""
        periods, scale = self.periods, self.dispersion.value
        fit = max(self._smooth, key=lambda fit: float(fit.gain) - 2 * scale * len(fit.coefficients))
        lead = float(scan.gain.max() - max(float(each.gain) for each in self._smooth)) / scale
        expected, n = periods.expected(np.exp(fit.log_rate)), max(round(periods.n / scale), FEWEST_EVENTS)
        steady = expected / np.exp(fit.log_rate)
        pooled = replace(periods, totals=np.array([float(n)]), shares=steady[None] / steady.sum())
        counts = np.random.default_rng(0).multinomial(n, expected / expected.sum(), _DRAWS).astype(float)
        if not (steps := scan_steps(pooled, counts)):
            return 1.0
        smooth = np.max([fit_log_linear(pooled, design, counts).gain for design in self._designs], axis=0)
        return float(1 + np.sum(steps.gain.max(axis=1) - smooth >= lead)) / (_DRAWS + 1)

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
