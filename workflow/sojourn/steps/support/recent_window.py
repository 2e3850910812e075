"""Which stretch of a log counts as "lately", and what the reader must know of the comparison."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Floats
from sojourn.stats.descriptive.batch_means import WindowBatches
from sojourn.stats.descriptive.rate_ratio import Stretch
from sojourn.stats.inference import NoEstimate
from sojourn.stats.rate_changes.course import Course, course_of
from sojourn.stats.rate_changes.season import LEAST_DAYS, Season
from sojourn.steps.products import Caution
from sojourn.wording.numbers import UNITS_OF_TIME, counted, span

#: In days. A year back is 52 weeks, so that like days of the week are compared.
_YEAR, _YEAR_BACK, _FEWEST_LIKE_DAYS = 365, 364, 56
#: A log that is undated, or too short to compare like months, has this share of its span compared.
_LATEST_SHARE = 0.25


def settled_course(stratum: Stratum) -> Course:
    """The course of the rate, without any last weeks that are incomplete. Raises `NoEstimate` for too few events."""
    assert stratum.settled.histories
    return course_of(stratum.settled.histories, stratum.clock.calendar)


@dataclass(frozen=True)
class RecentWindow:
    """The latest `length` of a log, whose rates are compared with those of the time before."""

    stratum: Stratum
    windows: WindowBatches
    length: float
    #: Where it ends, in a dated log.
    end: float | None = None
    #: The season that is taken out of the comparison.
    season: Season | None = None
    #: The log is too short to show a season, so the stretch is compared only with the same weeks a year before.
    like_months: bool = False

    @property
    def whole_year(self) -> bool:
        calendar = self.stratum.clock.calendar
        return calendar is not None and abs(self.length * calendar.unit - _YEAR) < 1e-3

    @cached_property
    def stretch(self) -> Stretch:
        """The latest stretch against the time before."""
        return self._against(_YEAR_BACK * 86_400 / self.stratum.clock.seconds if self.like_months else None)

    @cached_property
    def latest(self) -> Stretch:
        """The latest stretch against the one of the same length just before it."""
        return self.stretch if self.like_months else self._against(self.length)

    @cached_property
    def _timed(self) -> WindowBatches:
        return WindowBatches(self.windows.histories.retimed(self.season.clock)) if self.season else self.windows

    def _against(self, back: float | None) -> Stretch:
        """`back` is how much earlier the stretch that it is compared with lies."""

        def timed(time: Floats | float) -> Floats:
            return self.season.clock(np.asarray(time)) if self.season else np.asarray(time)

        # Numbers are ages, and a unit's latest ages are its own.
        end = self.windows.histories.end if self.end is None else self.end
        watch, until = self.stratum.watch, np.inf
        if watch.complete_until is not None:
            # The event at which a log stops closes its windows.
            until = float(timed(watch.complete_until)) + 1e-9 * self.length * (not watch.stops)
        earlier = None if back is None else (timed(end - back - self.length), timed(end - back))
        return Stretch.after(self._timed, timed(end - self.length), until, earlier)

    @property
    def called(self) -> str:
        """Its name in a sentence, as in "the year to 2011-12-01"."""
        length = span(self.length, self.stratum.clock.unit or UNITS_OF_TIME, measured=True)
        if self.end is None:
            return f"the last {length}" + (" of each unit" if len(self.stratum.units) > 1 else "")
        return f"the {'year' if self.whole_year else length} to {self._last_day}"

    @property
    def _last_day(self) -> str:
        assert self.end is not None
        return str(self.stratum.clock.written(self.end))[:10]

    def cautions(self) -> Iterator[Caution]:
        names = self.stratum.units
        if self.stratum.watch.stops and self.end is not None:
            stragglers = counted(int(np.sum(self.windows.histories.time > self.end)), "event")
            yield Caution(
                "log_stops",
                f"The log all but stops on {self._last_day}, with just {stragglers} after a long silence, so the "
                "latest stretch is taken to end on that day.",
            )
        elif self.stratum.watch.complete_until is not None:
            text = f"The log looks incomplete after {self._last_day}, so the latest stretch ends on that day."
            yield Caution("incomplete_end", text)
        if self.like_months:
            yield Caution("like_months", "The latest stretch is compared with the same weeks a year before.")
        compared = np.flatnonzero(self.stretch.units)
        if len(compared) < len(names):
            which = f" ({', '.join(names[unit] for unit in compared)})" if len(compared) <= 4 else ""
            yield Caution(
                "units_not_compared",
                f"The latest stretch is compared with the time before in {len(compared):,} of the "
                f"{counted(len(names), 'unit')}{which}. The rest were not watched in both.",
            )


def recent_window(stratum: Stratum, windows: WindowBatches) -> RecentWindow:
    histories = windows.histories
    if not (calendar := stratum.clock.calendar):
        spans = histories.end - histories.start
        length = _whole_steps(float(np.median(spans[spans > 0])) if spans.any() else 0.0, histories.resolution)
        return RecentWindow(stratum, windows, length)
    end = float(histories.end.max()) if (until := stratum.watch.complete_until) is None else until
    watched, day = end - float(histories.start.min()), 1 / calendar.unit
    if watched >= LEAST_DAYS * day:
        season = None
        with suppress(NoEstimate):
            season = settled_course(stratum).season
        return RecentWindow(stratum, windows, _YEAR * day, end, season)
    if watched >= (_YEAR_BACK + _FEWEST_LIKE_DAYS) * day:
        return RecentWindow(stratum, windows, (watched / day - _YEAR_BACK + 1e-6) // 7 * 7 * day, end, like_months=True)
    week = 7 * day if histories.resolution < 7 * day else 0
    return RecentWindow(stratum, windows, _whole_steps(watched, week, histories.resolution), end)


def _whole_steps(watched: float, *steps: float) -> float:
    """A quarter of `watched`, cut to a whole number of the first of `steps` that fits, such as a week or a tick."""
    length = watched * _LATEST_SHARE
    step = next((step for step in steps if step and length >= step * (1 - 1e-9)), 0)
    return float(f"{int(length / step + 1e-6) * step if step else length:.12g}")
