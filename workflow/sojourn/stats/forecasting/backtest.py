"""Rolling-origin evaluation: how the forecast would have fared, had it been made at earlier cut-offs."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.forecasting.colours_and_costs import fleet_costs, fleet_counts
from sojourn.stats.forecasting.counts import Forecast, forecast
from sojourn.stats.forecasting.in_service import ServiceStatus
from sojourn.stats.forecasting.panel import CountPanel, count_panel
from sojourn.stats.inference import Interval, NoEstimate

_MOST_CUT_OFFS = 5
#: A trial is fitted to at least this share of the log, and this many events.
_LEAST_SHARE, _FEWEST_EVENTS = 0.4, 10


@dataclass(frozen=True)
class Score:
    """A forecast, the actual outcome, and the naive forecast from the average rate so far."""

    predicted: Interval
    actual: float
    constant: float

    @property
    def covered(self) -> bool:
        assert self.predicted.lower is not None and self.predicted.upper is not None
        return self.predicted.lower <= self.actual <= self.predicted.upper


@dataclass(frozen=True)
class Trial:
    cut_off: float
    horizon: float
    units: int
    events: Score
    cost: Score | None


def cut_offs(service: ServiceStatus, horizon: float) -> tuple[float, list[float]]:
    """The horizon to try, which is shortened if it leaves no room for two, and when each stretch of it begins.

    The stretches do not overlap, and the earliest comes first.
    """
    histories, slack = service.histories, service.slack
    first = float(histories.start.min())
    # On a clock of ages the last stretch must not be one that only the oldest unit reached.
    last = min(service.now, service.complete_until)
    last = last if service.calendar else float(np.quantile(histories.end, 0.75, method="higher"))
    room = (1 - _LEAST_SHARE) * (last - first)
    if 2 * horizon > room + slack:
        horizon = room / 2
        if histories.resolution:
            horizon = np.floor(horizon / histories.resolution + 1e-6) * histories.resolution
    stretches = min(int((room + slack) / horizon), _MOST_CUT_OFFS) if horizon > 0 else 0
    times, counted = (last - back * horizon for back in range(stretches, 0, -1)), histories.time[histories.counted]
    return float(horizon), [time for time in times if np.count_nonzero(counted <= time + slack) >= _FEWEST_EVENTS]


def backtest(service: ServiceStatus, horizon: float, cost: Floats | None = None) -> list[Trial]:
    """A trial at each of the `cut_offs`.

    Each is fitted to the events up to its cut-off and is given no verdict, since the tests have seen the whole log.
    Hindsight supplies only how long each unit stayed in service, and its outages. `cost` has an entry for each event.
    """
    horizon, times = cut_offs(service, horizon)
    made: list[Forecast] = []
    for cut_off in times:
        with suppress(NoEstimate):
            made.append(forecast(service, horizon, cut_off=cut_off))
    if not made:
        raise NoEstimate(f"no earlier cut-off has {_FEWEST_EVENTS} events before it and a unit in service after it")
    counts = fleet_counts(made).intervals()
    bills = [None] * len(made) if cost is None else fleet_costs(made, cost)
    return [_trial(service, ahead.panel, n, cost, bill) for ahead, n, bill in zip(made, counts, bills, strict=True)]


def typical_errors(scores: list[Score]) -> tuple[float, float] | None:
    """The absolute errors of the forecast and of a constant rate, as shares of all that came, if anything did."""
    came = sum(score.actual for score in scores)
    if came <= 0:
        return None
    own = sum(abs(score.predicted.value - score.actual) for score in scores)
    return own / came, sum(abs(score.constant - score.actual) for score in scores) / came


def _trial(
    service: ServiceStatus, panel: CountPanel, count: Interval, cost: Floats | None, bill: Interval | None
) -> Trial:
    """Score the forecast `count`, and the forecast cost `bill`, against what came after the panel's last period."""
    cut_off = float(panel.edges[panel.n_periods])
    histories, begin = service.histories, cut_off + service.slack
    came = histories.counted & (histories.time > begin) & (histories.time <= begin + panel.horizon)
    came &= panel.active[histories.unit]
    if panel.season or panel.since > -np.inf:
        panel = count_panel(service, panel.horizon, cut_off)
    events = Score(count, float(came.sum()), len(panel.unit) * panel.running / panel.ran)
    money = None
    if cost is not None and bill is not None:
        paid, before = (part[~np.isnan(part)] for part in (cost[came], cost[panel.used]))
        if len(paid) or not events.actual:
            actual = float(paid.mean() * events.actual) if len(paid) else 0.0
            money = Score(bill, actual, float(before.mean() * events.constant))
    return Trial(cut_off, panel.horizon, int(panel.active.sum()), events, money)
