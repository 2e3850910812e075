"""Which stretch of a log counts as "lately", and what the reader must know of the comparison."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.descriptive.batch_means import WindowBatches
from sojourn.stats.descriptive.rate_ratio import Stretch, last_in_use
from sojourn.stats.histories import Histories
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn
from sojourn.steps.products import Caution
from sojourn.wording.numbers import UNITS_OF_TIME, counted, share, span

_YEAR, _DAY = 365 * 86_400, 86_400
#: A dated log of this many years has its last year compared. Any other has this share of its span.
_FEWEST_YEARS, _LATEST_SHARE = 2, 0.25
#: The shares of rows without a cost may differ by this much before and after, unremarked.
_UNEVEN = 0.05


@dataclass(frozen=True)
class RecentWindow:
    """The latest `length` of a log, whose rates are compared with those of the time before."""

    stratum: Stratum
    stretch: Stretch
    length: float
    #: Where it ends, in a dated log, and the events after that which were passed over.
    end: float | None = None
    stragglers: int = 0

    @property
    def called(self) -> str:
        """Its name in a sentence, as in "the year to 2011-12-01"."""
        clock = self.stratum.clock
        length = span(self.length, clock.unit or UNITS_OF_TIME, measured=True)
        if self.end is None:
            return f"the last {length}" + (" of each unit" if len(self.stratum.units) > 1 else "")
        return f"the {'year' if abs(self.length * clock.seconds - _YEAR) < 1 else length} to {self._last_day}"

    @property
    def _last_day(self) -> str:
        assert self.end is not None
        return str(self.stratum.clock.written(self.end))[:10]

    def cautions(self, cost: AmountColumn | None) -> Iterator[Caution]:
        stretch, names = self.stretch, self.stratum.units
        if self.stragglers:
            yield Caution(
                "log_stops",
                f"The log all but stops on {self._last_day}, with just {counted(self.stragglers, 'event')} after a "
                "long silence, so the latest stretch is taken to end on that day.",
            )
        compared = np.flatnonzero(stretch.units)
        if len(compared) < len(names):
            which = f" ({', '.join(names[unit] for unit in compared)})" if len(compared) <= 4 else ""
            yield Caution(
                "units_not_compared",
                f"The latest stretch is compared with the time before in {len(compared):,} of the "
                f"{counted(len(names), 'unit')}{which}. The rest were not watched in both.",
            )
        if cost and cost.missing.any() and cost.known.any():
            taken, late = (flags[self.stratum.rows.event] for flags in (stretch.compared, stretch.late))
            now, then = (
                float(np.sum(cost.missing & side) / max(side.sum(), 1)) for side in (taken & late, taken & ~late)
            )
            if np.any(taken & late) and abs(now - then) > _UNEVEN:
                yield Caution(
                    "missing_amounts",
                    f"The cost is missing from {share(now)} of the latest rows and {share(then)} of the "
                    f"earlier ones, so recent cost looks {'lower' if now > then else 'higher'} than it is.",
                )


def recent_window(stratum: Stratum, windows: WindowBatches) -> RecentWindow:
    histories = windows.histories
    if not stratum.clock.dated:
        # Numbers are ages, and a unit's latest ages are its own.
        spans = histories.end - histories.start
        length = _whole_steps(float(np.median(spans[spans > 0])) if spans.any() else 0.0, histories.resolution)
        return RecentWindow(stratum, Stretch.after(windows, histories.end - length), length)
    first, last = float(histories.start.min()), float(histories.end.max())
    until = last_in_use(histories, _dated_length(stratum, histories, last - first))
    end = last if until is None else until
    length = _dated_length(stratum, histories, end - first)
    stretch = Stretch.after(windows, end - length, np.inf if until is None else until)
    return RecentWindow(stratum, stretch, length, end, int(np.sum(histories.time > end)))


def _dated_length(stratum: Stratum, histories: Histories, watched: float) -> float:
    seconds = stratum.clock.seconds
    if watched * seconds >= _FEWEST_YEARS * _YEAR - _DAY - 1:
        return _YEAR / seconds
    week = 7 * _DAY / seconds
    return _whole_steps(watched, week if histories.resolution < week else 0, histories.resolution)


def _whole_steps(watched: float, *steps: float) -> float:
    """A quarter of `watched`, cut to a whole number of the first of `steps` that fits, such as a week or a tick."""
    length = watched * _LATEST_SHARE
    step = next((step for step in steps if step and length >= step * (1 - 1e-9)), 0)
    return float(f"{int(length / step + 1e-6) * step if step else length:.12g}")
