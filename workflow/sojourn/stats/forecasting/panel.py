"""A log up to a cut-off as counts by unit and period, and the running time that lies ahead of each unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums
from sojourn.stats.forecasting.in_service import ServiceStatus
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.rate_changes.periods import period_edges
from sojourn.stats.rate_changes.season import Season
from sojourn.stats.stoppages import Stoppages

FEWEST_EVENTS = 5
#: Units out of service have no say if the others have had this many events.
_ENOUGH_IN_SERVICE = 100
_EVENTS_IN_A_PERIOD = 6
_FEWEST_PERIODS, _MOST_PERIODS = 4, 16
_PERIODS_AHEAD = 3


@dataclass(frozen=True)
class CountPanel:
    """Counts and exposure, with the axes unit and period.

    The periods ahead are those seen and a few more, since a young unit has yet to reach ages that an older one has.
    """

    horizon: float
    edges: Floats
    counts: Floats
    #: Each unit's operating age at the edges, held within its window, and held within its horizon.
    ages: Floats
    ages_ahead: Floats
    #: Which events of the histories are counted, and the unit and period of each of those.
    used: Flags
    unit: Ints
    period: Ints
    #: The units that are forecast.
    active: Flags
    #: The season, whose busy months count as more running time; and the time before which nothing is used.
    season: Season | None = None
    since: float = -np.inf

    @property
    def n_periods(self) -> int:
        return int(self.counts.shape[1])

    @property
    def reach(self) -> float:
        """The horizon in periods."""
        return float(self.horizon / (self.edges[self.n_periods] - self.edges[self.n_periods - 1]))

    @property
    def ran(self) -> float:
        """The operating time of all units so far."""
        return float((self.ages[:, -1] - self.ages[:, 0]).sum())

    @property
    def running(self) -> float:
        """The operating time of all units over the horizon."""
        return float((self.ages_ahead[:, -1] - self.ages_ahead[:, 0]).sum())


def count_panel(
    service: ServiceStatus,
    horizon: float,
    cut_off: float | None = None,
    settling: float = 0.0,
    season: Season | None = None,
    since: float = -np.inf,
) -> CountPanel:
    """Tabulate the log. With a `cut_off` no later event is used, and a unit is forecast while it stayed observed.

    Each unit's life up to the age `settling` is left out, and so is all time up to `since`.
    """
    histories = service.histories
    start, slack = histories.start, service.slack
    if cut_off is None:
        now, active = min(service.now, service.complete_until), service.active
        end = np.clip(now, start, histories.end)
        begin = np.full(len(end), service.now) if service.calendar else end
        finish = begin + horizon * active
    else:
        now, end = cut_off, np.maximum(np.minimum(histories.end, cut_off), start)
        active = (start <= now + slack) & (histories.end > now + slack)
        begin = np.full(len(end), now)
        finish = np.where(active, np.minimum(histories.end, now + horizon), now)
    used = service.evidence & (histories.time <= now + slack)
    if settling or since > -np.inf:
        start = np.minimum(np.maximum(start, np.maximum(histories.origin + settling, since)), end)
        used &= histories.time > start[histories.unit] + slack
    # The last years of a retired unit say little of the others, and its log often tails off.
    if service.calendar and not active.all() and (used & active[histories.unit]).sum() >= _ENOUGH_IN_SERVICE:
        used, end = used & active[histories.unit], np.where(active, end, start)
    unit = histories.unit[used]
    if len(unit) < FEWEST_EVENTS:
        raise NoEstimate(f"too few events: {len(unit)}, where a forecast needs {FEWEST_EVENTS}")

    periods = min(max(len(unit) // _EVENTS_IN_A_PERIOD, _FEWEST_PERIODS), _MOST_PERIODS)
    if settling:
        # Periods much shorter than a gap would show neither regularity nor bursts.
        periods = min(periods, max(int((now - start.min()) / settling + 1e-6), _FEWEST_PERIODS))
    first, recent = float(start[end > start].min()), now - periods * horizon / 2
    seen = period_edges(histories, first, now, periods)
    # Periods that are long beside the horizon would blur today's level, so the older past then becomes one period.
    enough = np.count_nonzero(used & (histories.time > recent)) >= _EVENTS_IN_A_PERIOD * periods
    if not (service.ages_known or settling) and enough and recent > seen[1]:
        seen = np.r_[first, period_edges(histories, recent, now, periods)]
    edges = np.concatenate(
        [seen, (service.now if cut_off is None else now) + horizon * np.arange(1, _PERIODS_AHEAD + 1) / _PERIODS_AHEAD]
    )
    period = np.searchsorted(seen[1:-1] + slack, histories.time[used])
    periods = len(seen) - 1
    clock: Callable[[Floats], Floats] = season.clock if season else lambda time: time
    if season:
        histories = histories.retimed(clock)
    start, end, begin, finish = map(clock, (start, end, begin, finish))
    ages = _ages(histories, np.minimum(np.maximum(clock(seen), start[:, None]), end[:, None]))
    counts = group_sums(unit * periods + period, None, len(end) * periods).reshape(-1, periods)

    # Outages ahead are planned, so they are known. Downtime is not, and is taken to go on as it has.
    times = np.minimum(np.maximum(clock(edges), begin[:, None]), finish[:, None])
    running = times - _stood(histories.outages, times)
    running -= running[:, :1]
    if len(histories.outages):
        running = np.maximum.accumulate(np.where(running[:, -1:] > slack, running, 0), axis=1)
    if len(histories.downtime) and not histories.meter:
        window = np.stack([start, end], axis=1)
        planned = np.diff(window - _stood(histories.outages, window)).sum()
        running *= (ages[:, -1] - ages[:, 0]).sum() / planned
    if running.max() <= slack:
        raise NoEstimate("the units in service are due to run for next to no time within the horizon")
    # The weeks that are still filling up have passed, though they are not fitted to.
    passed = (begin - end) * active * (now < service.now and cut_off is None)
    if meter := service.histories.meter:
        pace = meter.after if cut_off is None else meter.recent_pace(cut_off)
        passed, running = passed * pace, running * pace[:, None] * service.season_of_use(horizon, cut_off)
        if not running.any():
            raise NoEstimate("the meters of the units in service have stood still of late")
    ahead = ages[:, -1:] + passed[:, None] + running
    return CountPanel(horizon, edges, counts, ages, ahead, used, unit, period, active, season, since)


def _stood(stoppages: Stoppages, times: Floats) -> Floats | float:
    """The length of each unit's stoppages up to `times`, which has a row for each unit."""
    if not len(stoppages):
        return 0.0
    return stoppages.elapsed(np.repeat(np.arange(len(times)), times.shape[1]), times.ravel()).reshape(times.shape)


def _ages(histories: Histories, times: Floats) -> Floats:
    if histories.meter:
        return histories.age(np.repeat(np.arange(len(times)), times.shape[1]), times.ravel()).reshape(times.shape)
    origin = histories.origin[:, None]
    return times - origin - _stood(histories.stoppages, times) + _stood(histories.stoppages, origin)
