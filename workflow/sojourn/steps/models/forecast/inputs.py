"""One stratum's forecast, and what it is made from and compared with: the horizon, the costs and the recent past."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.descriptive.availability import on_duty
from sojourn.stats.forecasting.colours_and_costs import Spending, spending
from sojourn.stats.forecasting.counts import Forecast, Verdicts, forecast
from sojourn.stats.forecasting.in_service import ServiceStatus, in_service
from sojourn.stats.inference import NoEstimate
from sojourn.steps.given import Given
from sojourn.wording.numbers import UNITS_OF_TIME, span

_DAY, _YEAR = 86_400, 365
#: A dated log's horizon by default is the longest of these that it has run for four times over. A year needs two.
_ROUND_DAYS = (180, 90, 30, 14, 7, 1, 1 / 24)
#: The recent past is a fair comparison only if the units were watched for this share of it.
_WATCHED = 0.9


def shown_by(given: Given, test: str) -> bool | None:
    """True if the test rejected, False if it did not, and None if it was inconclusive or did not run."""
    return {"rejected": True, "not_rejected": False}.get(given.verdicts.get(test, ""))


def default_horizon(given: Given, watched: float) -> float:
    clock = given.stratum.clock
    if watched <= 0:
        raise NoEstimate("nothing was watched for any length of time")
    if not clock.dated:
        power = 10.0 ** np.floor(np.log10(watched / 4) + 1e-9)
        return float(f"{max(step for step in (1, 2, 5) if step * power <= watched / 4 * (1 + 1e-8)) * power:.1g}")
    days = watched * clock.seconds / _DAY + 1e-6
    return (365 if days >= 729 else next((n for n in _ROUND_DAYS if 4 * n <= days), days / 4)) * _DAY / clock.seconds


@dataclass(frozen=True)
class ForecastInputs:
    given: Given
    service: ServiceStatus
    horizon: float

    @classmethod
    def of(cls, given: Given) -> "ForecastInputs":
        watch, calendar = given.stratum.watch, given.stratum.clock.calendar
        status = partial(in_service, stops=watch.stops, ends_found=watch.ends_found)
        service = given.kept(in_service, lambda: status(given.histories, calendar, watch.complete_until))
        service = service if watch.ages_known else replace(service, ages_known=False)
        inputs = cls(given, service, given.options.horizon or default_horizon(given, service.span))
        if not service.active.any():
            last = inputs.date(float(service.histories.end[service.silent].max())) if service.silent.any() else None
            raise NoEstimate("no unit is still in service" + (f": none has had an event since {last}" if last else ""))
        return inputs

    @cached_property
    def events(self) -> Forecast:
        given = self.given
        shown = Verdicts(units_differ=shown_by(given, "homogeneity"), shocks=shown_by(given, "independence"))
        # Under `on_rejection: stop` a colouring's chain may skip these tests. Its colours must still sum to the fleet.
        if not given.borrowed.get("chains_may_stop"):
            shown = replace(shown, trend=shown_by(given, "stationarity"), correlated=shown_by(given, "renewal"))
            if given.departure == "season":
                # The season is fitted, and it is what the tests below stationarity saw too.
                shown = replace(shown, trend=False, correlated=None)
            elif given.departure in ("hump", "step"):
                shown = replace(shown, trend=None, correlated=True)
        return given.kept((forecast, self.horizon, shown), lambda: forecast(self.service, self.horizon, shown))

    @cached_property
    def of_failures(self) -> ServiceStatus:
        """`service` with the failures alone. Planned work still shows who is in service."""
        planned, service = self.given.stratum.planned, self.service
        return (
            replace(service, histories=service.histories.of_events(~planned[service.kept]))
            if planned.any()
            else service
        )

    @cached_property
    def failures(self) -> Forecast:
        return self.events if self.of_failures is self.service else forecast(self.of_failures, self.horizon)

    @cached_property
    def stated_ends(self) -> Floats:
        """When each unit's watch ended. It is infinite where only a silence has shown the unit to be gone."""
        ends = np.maximum(self.given.histories.end, self.service.histories.end)
        return np.where(self.service.silent | self.given.stratum.watch.ends_found, np.inf, ends)

    def share_watched(self, cut_off: float, horizon: float) -> Floats:
        """For each unit, how much of the horizon from an earlier time it was then watched for."""
        return np.clip((self.stated_ends - cut_off) / horizon, 0, 1)

    def in_service_at(self, cut_off: float) -> Flags:
        """The units that would have been taken to be in service at an earlier time, from what was known then.

        A silence that has since shown a unit to be gone had not yet done so, and a later row shows no unit to exist.
        """
        histories, watch, now = self.given.histories, self.given.stratum.watch, cut_off + self.service.slack
        seen = np.bincount(histories.unit[histories.time <= now], minlength=histories.n_units) > 0
        known = (histories.start <= now) & (seen | (not watch.windows_assumed))
        if not self.service.calendar:
            return known & (histories.end > now)
        end = self.stated_ends
        then = replace(histories, end=end, failure_truncated=np.zeros(len(end), dtype=bool)).until(now)
        if not np.any(known := known & (end > now)):
            return known
        known[known] = in_service(then.of_units(known), self.service.calendar).active
        return known

    def as_at(self, cut_off: float, horizon: float) -> "ForecastInputs":
        """The log as it stood at an earlier time."""
        stratum, now, active = self.given.stratum, cut_off + self.service.slack, self.in_service_at(cut_off)
        stratum = replace(stratum, watch=replace(stratum.watch, complete_until=now)).settled
        then = self.service.histories.until(now)
        then = replace(then, end=np.where(active, now, then.end))
        if (meter := then.meter) and stratum.histories:
            then = replace(then, meter=replace(meter, after=meter.recent_pace(cut_off)))
            stratum = replace(stratum, histories=replace(stratum.histories, meter=then.meter))
        service = replace(self.service, histories=then, active=active, complete_until=np.inf)
        return ForecastInputs(replace(self.given, stratum=stratum, colours=None), service, horizon)

    @cached_property
    def share_running(self) -> float:
        """The share of the time outside outages for which the units have not been down."""
        histories = self.given.histories
        return float(histories.unmetered.exposure.sum() / on_duty(histories).exposure.sum())

    @cached_property
    def row_cost(self) -> Floats | None:
        """Each row's cost. A blank or open row takes the mean row's if its event has any cost, and is otherwise NaN."""
        rows = self.given.stratum.rows
        cost = rows.cost if rows.cost is None or rows.open is None else np.where(rows.open, np.nan, rows.cost)
        if cost is None or not (blank := np.isnan(cost)).any() or blank.all():
            return cost
        priced = group_sums(rows.event, ~blank, 0) > 0
        return np.where(blank & priced[rows.event], cost[~blank].mean(), cost)

    @cached_property
    def cost(self) -> Floats | None:
        """The cost of each event that the forecast is fitted to."""
        stratum = self.given.stratum
        if self.row_cost is None:
            return None
        return group_sums(stratum.rows.event, self.row_cost, stratum.size)[self.service.kept]

    @cached_property
    def money(self) -> Spending | str | None:
        """The forecast of cost; or the reason why there is none; or None if the log has no costs."""
        if (cost := self.cost) is None:
            return None
        try:
            return self.given.kept((spending, self.horizon, self.events.shown), lambda: spending(self.events, cost))
        except NoEstimate as reason:
            return str(reason)

    @cached_property
    def recent(self) -> Flags | None:
        """Flags the events of units in service in the last horizon. None if too little of that was watched."""
        histories, active = self.service.histories, self.service.active
        end = np.full(len(active), self.service.now) if self.service.calendar else histories.end
        watched = np.minimum(end - histories.start, self.horizon)[active].mean()
        if watched < _WATCHED * self.horizon or self.service.stops_at_events:
            return None
        since = end - self.horizon + self.service.slack
        return active[histories.unit] & (histories.time > since[histories.unit])

    @property
    def year_before(self) -> Flags | None:
        """Where there is a season, flags the events of units in service in the days forecast, but a year earlier."""
        service = self.service
        if not (service.calendar and self.events.panel.season) or self.horizon * service.calendar.unit >= _YEAR - 1:
            return None
        begin, time = service.now - _YEAR / service.calendar.unit + service.slack, service.histories.time
        return service.active[service.histories.unit] & (time > begin) & (time <= begin + self.horizon)

    @cached_property
    def recent_cost(self) -> Floats | None:
        """What each row adds to the cost that was recorded in the last horizon. Nothing is filled in."""
        rows, kept = self.given.stratum.rows, self.service.kept
        if self.recent is None or rows.cost is None or not isinstance(self.money, Spending):
            return None
        recent = np.zeros(len(kept), dtype=bool)
        recent[kept] = self.recent
        if self.recent.any() and np.isnan(rows.cost[recent[rows.event]]).all():
            return None
        return np.nan_to_num(rows.cost) * recent[rows.event]

    def date(self, time: float) -> str | float:
        """A time as the log writes it, without a time of day unless the horizon is short."""
        clock = self.given.stratum.clock
        if not clock.dated:
            return float(f"{time:.12g}")
        if not -719_000 < float(clock.days_since_1970(np.array(time))) < 2_932_000:
            return "beyond the calendar"
        return str(clock.written(time))[: 10 if self.horizon * clock.seconds >= 7 * _DAY else 16]

    def dates(self, begin: float, length: float) -> list[str | float]:
        """The first and last dates of the stretch that follows `begin`."""
        clock = self.given.stratum.clock
        tick = min(self.service.histories.resolution or 1 / clock.seconds, length) if clock.dated else 0.0
        return [self.date(begin + tick), self.date(begin + length)]

    def length(self, length: float) -> str:
        return span(length, self.given.stratum.clock.unit or UNITS_OF_TIME, measured=True)
