"""Where a log ends, and which units were still in service then."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.histories import Histories
from sojourn.stats.log_keeping.gaps import surprise
from sojourn.stats.log_keeping.span import PACE_EVENTS, TOO_SILENT
from sojourn.stats.rate_changes.periods import Calendar

#: Use follows the seasons if the same months are this many times as busy, or as quiet, as the year.
_SEASONAL = 1.25


@dataclass(frozen=True)
class ServiceStatus:
    """Which units are in service. Arrays have an entry a unit, but `kept` has one for each original event."""

    #: The histories with each window ending where the forecast takes it to end.
    histories: Histories
    kept: Flags
    #: Where the times are dates. The units in service then all go on from one moment.
    calendar: Calendar | None
    active: Flags
    #: Left out for a long silence. Any other unit that is left out has a window that was ended early.
    silent: Flags
    #: In service, though its silence is unusual: it has not yet lasted long enough to count.
    quiet: Flags
    #: Rows after this time are still to come in, so they are not fitted to.
    complete_until: float = np.inf
    #: Time since a unit's origin is its age, so that a curve in it can be expected to go on.
    ages_known: bool = True

    @cached_property
    def together(self) -> bool:
        """Every unit goes on from the same time."""
        return bool(self.calendar) or not np.ptp(self.histories.end)

    @cached_property
    def stops_at_events(self) -> bool:
        """The histories are short, and each ends at an event."""
        return bool(self.histories.failure_truncated.sum() > max(1, self.histories.counted.sum() / 20))

    @cached_property
    def evidence(self) -> Flags:
        """The events to fit to. One that closes a long history would make its last stretch look busy."""
        return self.histories.counted if self.stops_at_events else self.histories.interior

    @cached_property
    def now(self) -> float:
        return float(self.histories.end.max())

    @cached_property
    def slack(self) -> float:
        """An event this near to the end of a period is in it, whatever the rounding."""
        return 1e-10 * (self.now - float(self.histories.start.min()))

    @cached_property
    def span(self) -> float:
        """How long the log has run, or with a clock of ages how long a typical unit was watched."""
        start, end = self.histories.start, self.histories.end
        if self.calendar or not np.any(end > start):
            return self.now - float(start.min())
        return float(np.median((end - start)[end > start]))

    def season_of_use(self, horizon: float, cut_off: float | None = None) -> float:
        """How much more than at its yearly pace a metered fleet is used over the horizon's months.

        It is 1 unless those months were clearly busier, or quieter, in each of the last two or three years.
        """
        histories, now = self.histories, self.now if cut_off is None else cut_off
        if not (histories.meter and self.calendar):
            return 1.0
        year = 365.25 / self.calendar.unit
        part, ratios = horizon % year, []
        for begin in now - year * np.arange(1, 4):
            units = np.flatnonzero(
                (histories.start <= begin + year / 12) & (histories.end >= begin + year - self.slack)
            )
            first, middle, last = (histories.age(units, np.full(len(units), begin + t)).sum() for t in (0, part, year))
            if last > first and part:
                ratios.append(float((middle - first) / (last - first) * year / part))
        if len(ratios) < 2 or not (min(ratios) > _SEASONAL or max(ratios) < 1 / _SEASONAL):
            return 1.0
        return 1 + (max(float(np.mean(ratios)), 0.01) - 1) * part / horizon


def in_service(
    histories: Histories,
    calendar: Calendar | None,
    complete_until: float | None = None,
    *,
    stops: bool = False,
    ends_found: bool = False,
) -> ServiceStatus:
    """Decide which units to forecast. With a clock of ages, each goes on from its own last age.

    On a calendar a unit is out if its window was ended before the log's, or if it has been silent for far longer
    than its own pace explains. Any other unit is taken to have been watched to the end of the log, since to stop at
    its last event would overstate its rate.

    Parameters
    ----------
    complete_until, stops : the time after which the log is incomplete, and whether it is taken to end there.
    ends_found : the windows already end where the units left, so silences are not judged again.
    """
    nobody = np.zeros(histories.n_units, dtype=bool)
    if not calendar:
        return ServiceStatus(histories, np.ones(len(histories.time), dtype=bool), None, ~nobody, nobody, nobody)
    now = complete_until if stops and complete_until is not None else float(histories.end.max())
    lull = min((now - histories.start.min()) / 10, 13 * (histories.week or np.inf))
    # A unit with a single event has a window of no length, which that event has closed.
    open_ended = histories.failure_truncated | (histories.start == histories.end)
    kept, slack = histories.time <= now, 1e-9 * lull

    # Stated ends that are all different are the dates of last readings. Otherwise an early one is a retirement.
    readings = np.sum(histories.end >= now - slack) == 1 and not histories.failure_truncated.any()
    ended = ~open_ended & (histories.end < now - slack - (lull if readings else 0))
    end = np.where(open_ended, now, np.minimum(histories.end, now))
    last, unlikely, silence = _last_silences(histories.unmetered, kept, end)
    unusual = ~ended & (unlikely > TOO_SILENT)
    silent = unusual & (silence > lull + slack)
    if ends_found and not silent[~ended].all():
        silent = open_ended & (histories.end < now - slack)
    elif silent.any():
        silent &= silence > 2 * _longest_gaps(histories.unmetered, kept) + slack
    active = ~ended & ~silent & (histories.start <= now)
    closes = open_ended & (last == now) & (histories.start < now)
    windows = {
        "start": np.minimum(histories.start, now),
        "end": np.where(silent, last, end),
        "failure_truncated": closes & (np.cumsum(closes) == 1),
    }
    watched = histories
    # Histories that need no change keep what other steps have cached on them, such as the course of the rate.
    if not (kept.all() and all(np.array_equal(getattr(histories, name), new) for name, new in windows.items())):
        watched = replace(histories, time=histories.time[kept], unit=histories.unit[kept], **windows)
    until = np.inf if stops or complete_until is None else complete_until
    return ServiceStatus(watched, kept, calendar, active, silent, unusual & active, until)


def _longest_gaps(histories: Histories, kept: Flags) -> Floats:
    unit, longest = histories.unit[kept], np.zeros(histories.n_units)
    within = unit[1:] == unit[:-1]
    np.maximum.at(longest, unit[1:][within], np.diff(histories.operating.time[kept])[within])
    return longest


def _last_silences(histories: Histories, kept: Flags, end: Floats) -> tuple[Floats, Floats, Floats]:
    """Each unit's last event, how surprising the silence from there to `end` is, and its length in operating time."""
    units, unit = np.arange(histories.n_units), histories.unit[kept]
    time, age = np.r_[histories.time[kept], 0.0], np.r_[histories.operating.time[kept], 0.0]
    first, beyond = np.searchsorted(unit, units), np.searchsorted(unit, units, side="right")
    gaps = np.clip(beyond - first - 1, 0, PACE_EVENTS)
    last = np.where(beyond > first, time[beyond - 1], histories.start)
    silence = np.maximum(histories.age(units, end) - histories.age(units, last), 0)
    # Rows of one day that were kept apart say nothing of the pace.
    stretch = np.maximum(age[beyond - 1] - age[beyond - 1 - gaps], gaps * histories.resolution)
    return last, surprise(gaps, stretch, silence), silence
