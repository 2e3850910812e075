"""Rank a log's units by the failures to expect, now and as it would have been done at earlier dates."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.histories.attributes import Intervention
from sojourn.stats.arrays import Flags, Floats, group_sums, quotient
from sojourn.stats.forecasting.backtest import cut_offs
from sojourn.stats.forecasting.colours_and_costs import spending
from sojourn.stats.forecasting.counts import Forecast, forecast
from sojourn.stats.forecasting.credibility import error_of_shares
from sojourn.stats.forecasting.in_service import ServiceStatus
from sojourn.stats.forecasting.panel import count_panel
from sojourn.stats.forecasting.prediction_intervals import CountPrediction
from sojourn.stats.inference import NoEstimate
from sojourn.stats.ranking.replay import Replay
from sojourn.stats.ranking.unit_rates import UnitRates, fit_unit_rates
from sojourn.steps.models.forecast.inputs import ForecastInputs
from sojourn.steps.models.watch_list.ranking import Ranking, Reason, reasons_of_units
from sojourn.steps.support.unit_records import UnitTerms

#: Units that never had an event matter if they are thought to be this many for each that had one.
_MANY_UNSEEN = 0.1
#: Their share of the forecast is that of first events among this share of the failures, the latest.
_RECENT = 0.2
#: A gamma distribution with a larger relative variance has far more weight near 0 than a fleet's level ever does.
_MOST_FLEET_ERROR = 0.1


@dataclass(frozen=True)
class _Shares:
    """One fit. Arrays have an entry for every unit, and those out of service have no weight."""

    rates: UnitRates
    active: Flags
    #: In proportion to its expected failures, with the relative variance of that and the reasons for it.
    weight: Floats
    error: Floats
    reasons: list[Reason]

    def counts(self, fleet: Forecast, total: float, watched: Floats | float = 1.0) -> CountPrediction:
        """The `total` shared out, and each count then cut to the share of the horizon that is `watched`."""
        share = self.weight / self.weight.sum()
        mean = total * share * watched
        error = min(fleet.error, _MOST_FLEET_ERROR) + error_of_shares(share, self.error)
        return CountPrediction(mean, self.rates.scatter.dispersion * mean + error * mean**2, fleet.fleet.df)


@dataclass(frozen=True)
class UnitRanker:
    inputs: ForecastInputs

    @cached_property
    def _terms(self) -> UnitTerms:
        return UnitTerms.of(self.inputs.given.stratum)

    @cached_property
    def _first_event(self) -> Floats:
        histories, first = self.inputs.service.histories, np.full(len(self._terms.size), np.inf)
        np.minimum.at(first, histories.unit, histories.time)
        return first

    @property
    def _many_unseen(self) -> bool:
        return self.inputs.given.stratum.unseen_for_each > _MANY_UNSEEN

    @cached_property
    def _service(self) -> ServiceStatus:
        """The failures. A unit that is known only because it had an event is watched from that event on."""
        service, by_event = self.inputs.of_failures, self._terms.unlisted | self._many_unseen
        if not by_event.any():
            return service
        return replace(service, histories=service.histories.since(np.where(by_event, self._first_event, -np.inf)))

    def _shares(self, service: ServiceStatus, horizon: float, cut_off: float | None = None) -> _Shares:
        panel = count_panel(service, horizon, cut_off)
        edges = panel.edges[: panel.n_periods + 1]
        actions = [e for e in self.inputs.given.stratum.interventions if e.treated is not None and e.time < edges[-1]]
        fixed = [np.outer(np.asarray(e.treated), np.clip((edges[1:] - e.time) / np.diff(edges), 0, 1)) for e in actions]
        records, exposure, curves = self._terms.records(panel.counts, panel.ages, panel.ages_ahead[:, [0, -1]], fixed)
        rates = fit_unit_rates(records, panel.reach)
        factor, error = rates.own_factors(panel.reach)
        weight, use = rates.like_it(exposure, curves)[:, 0] * factor, panel.ages_ahead[:, -1] - panel.ages_ahead[:, 0]
        effects, clock = rates.slopes[:, None] * curves[..., 0], self.inputs.given.stratum.clock
        of_age, age = len(effects) - len(actions) - self._terms.unlisted.any(), panel.ages_ahead[:, 0]
        reasons = [
            *reasons_of_units(self._terms, rates, factor),
            Reason(effects[:of_age].sum(axis=0), lambda unit: f"its age: {clock.aged(age[unit])}"),
            Reason(np.log(np.maximum(use, 1e-3 * use.max())), lambda unit: f"its use ahead: {clock.aged(use[unit])}"),
            *(Reason(effect, _had_it(action)) for action, effect in zip(actions, effects[of_age:], strict=False)),
        ]
        return _Shares(rates, panel.active, weight, error, reasons)

    def _unseen_share(self, until: float) -> float:
        """The share of the failures that has lately fallen on units with no earlier event, if many are unseen."""
        if not self._many_unseen:
            return 0.0
        histories = self.inputs.of_failures.histories
        time, unit = histories.time[histories.time <= until], histories.unit[histories.time <= until]
        recent = time >= np.quantile(time, 1 - _RECENT)
        return min(float(np.mean(time[recent] == self._first_event[unit[recent]])), 0.99)

    def ranking(self) -> Ranking:
        inputs, fleet = self.inputs, self.inputs.failures
        shares, total = self._shares(self._service, inputs.horizon), float(fleet.fleet.mean[0])
        unseen = total * self._unseen_share(np.inf)
        counts, unit = shares.counts(fleet, total - unseen), np.flatnonzero(shares.active)
        price = self._prices()
        return Ranking(
            unit,
            counts.mean[unit],
            np.where(counts.mean > 0, 1 - counts.chance_of_none, 0)[unit],
            [reason.of(unit) for reason in shares.reasons],
            None if price is None else price[unit],
            on_unseen=unseen,
            replays=self._replays(),
        )

    def _prices(self) -> Floats | None:
        """What a failure of each unit is expected to cost, as the forecast has it."""
        inputs, fleet = self.inputs, self.inputs.failures
        if inputs.cost is None:
            return None
        try:
            money = spending(fleet, inputs.cost[~inputs.given.stratum.planned[inputs.service.kept]])
        except NoEstimate:
            return None
        usual = float(money.fleet.mean[0] / fleet.fleet.mean[0])
        return np.where(fleet.units.mean > 0, quotient(money.units.mean, fleet.units.mean), usual)

    def _replays(self) -> list[Replay]:
        horizon, times = cut_offs(self.inputs.of_failures, self.inputs.horizon)
        replays = []
        for cut_off in times:
            with suppress(NoEstimate):
                replays.append(self._replay(horizon, cut_off))
        return replays

    def _replay(self, horizon: float, cut_off: float) -> Replay:
        service, failures, stratum = self._service, self.inputs.of_failures, self.inputs.given.stratum
        histories, now = failures.histories, cut_off + service.slack
        # Nobody knew then which units were soon to leave, nor of those that only a later row shows.
        unknown = stratum.watch.windows_assumed & (self._first_event > now)
        end = np.where(unknown, -np.inf, np.minimum(histories.end, cut_off))
        end = np.where(self.inputs.in_service_at(cut_off), cut_off + horizon, end)

        def as_it_was(status: ServiceStatus) -> ServiceStatus:
            return replace(status, histories=replace(status.histories, end=np.maximum(end, status.histories.start)))

        shares, fleet = (
            self._shares(as_it_was(service), horizon, cut_off),
            forecast(as_it_was(failures), horizon, cut_off=cut_off),
        )
        if (known := shares.active).sum() < 2:
            raise NoEstimate("fewer than two units were in service")
        total = float(fleet.fleet.mean[0]) * (1 - self._unseen_share(now))
        counts = shares.counts(fleet, total, self.inputs.share_watched(cut_off, horizon))
        past, came = histories.time <= now, histories.counted & (histories.time <= now + horizon)
        sums = [group_sums(histories.unit[events], None, len(known))[known] for events in (past, came & ~past)]
        return Replay(cut_off, horizon, shares.weight[known], sums[0], 1 - counts.chance_of_none[known], sums[1])


def _had_it(action: Intervention) -> Callable[[int], str]:
    return lambda unit: f"it {'had' if np.asarray(action.treated)[unit] else 'did not have'} “{action.name}”"
