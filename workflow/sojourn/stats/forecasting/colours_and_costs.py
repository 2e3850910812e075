"""A forecast's split by colour, and its cost as a compound sum: a random number of events, each with a random cost."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums
from sojourn.stats.forecasting.counts import TREND_SIZE, Forecast
from sojourn.stats.forecasting.credibility import error_of_shares
from sojourn.stats.forecasting.local_level import Candidates, Noise, forecast_local_level
from sojourn.stats.forecasting.panel import FEWEST_EVENTS
from sojourn.stats.forecasting.prediction_intervals import CostPrediction, CountPrediction
from sojourn.stats.inference import Interval, NoEstimate

#: The prior chance of a steady drift, and of wandering, by whether a test found that the mix drifts.
_DRIFT = {True: (0.8, 0.5), False: (0.2, 0.1), None: (0.4, 0.25)}


@dataclass(frozen=True)
class PerEvent:
    """What one event will bring, for each of several series."""

    mean: Floats
    #: The relative variance of that mean, and of one event about it.
    error: Floats
    scatter: Floats
    df: Floats
    drifts: Flags


def colour_counts(ahead: Forecast, colour: Ints, n_colours: int, drifts: bool | None = None) -> CountPrediction:
    """`colour` numbers each event of the histories from 0. The counts add up to the fleet's."""
    panel, fleet = ahead.panel, ahead.fleet
    cell = colour[panel.used] * panel.n_periods + panel.period
    sums = group_sums(cell, None, n_colours * panel.n_periods).reshape(n_colours, -1)
    seen = sums.any(axis=1)
    each = _per_event([ahead], sums.sum(axis=0)[None], sums[seen], sums[seen], drifts)
    # A colour that has not been seen may yet come: it counts as half an event, which is Jeffreys's prior.
    share, error = np.full(n_colours, 0.5 / sums.sum()), np.full(n_colours, 2.0)
    share[seen], error[seen] = each.mean / each.mean.sum(), each.error
    share /= share.sum()
    inflation = np.ones(n_colours)
    usual = sums.sum(axis=1)[seen] / sums.sum()
    inflation[seen] = np.maximum(each.scatter * usual / np.maximum(1 - usual, 1e-9), 1)
    mean = share * fleet.mean
    variance = share**2 * fleet.variance + inflation * mean * (1 - share) + error * mean**2
    return CountPrediction(mean, variance, np.full(n_colours, max(fleet.df[0], 30.0)))


@dataclass(frozen=True)
class Spending:
    """The cost of a forecast's events. Build it with `spending`."""

    ahead: Forecast
    #: For each event that the forecast counts: its cost, and whether that is known.
    cost: Floats
    chosen: Flags
    each: PerEvent

    @cached_property
    def fleet(self) -> CostPrediction:
        events = self.ahead.fleet
        return _compound(events, events.mean * self.each.mean, self.each.error, self.each.scatter, self.each.df)

    @property
    def units(self) -> CostPrediction:
        """Each unit's cost. Its cost per event is the fleet's times a factor, shrunk by Bühlmann's credibility."""
        panel, events = self.ahead.panel, self.ahead.units
        cost, unit, period = self.cost[self.chosen], panel.unit[self.chosen], panel.period[self.chosen]
        usual = np.full(len(cost), cost.mean())
        if self.each.drifts[0]:
            of_period = group_sums(period, cost, 0) / np.maximum(group_sums(period, None, 0), 1)
            usual = np.maximum(of_period, cost.mean() / 20)[period]
        n = group_sums(unit, None, len(events.mean))
        ratio = group_sums(unit, cost / usual, len(n)) / np.maximum(n, 1)
        within = np.sum((cost / usual - ratio[unit]) ** 2) / max(len(cost) - np.count_nonzero(n), 1)
        between = n @ (ratio - n @ ratio / n.sum()) ** 2 - (np.count_nonzero(n) - 1) * within
        between = max(between, 0) / max(n.sum() - n @ n / n.sum(), 1) if len(cost) >= 2 * np.count_nonzero(n) else 0.0
        credibility = n * between / np.maximum(n * between + within, 1e-300)
        factor = np.maximum(1 + credibility * (ratio - 1), 0.01)
        share = factor * events.mean / (factor @ events.mean)
        error = self.each.error + error_of_shares(share, between * (1 - credibility))
        return _compound(events, share * self.fleet.mean, error, self.each.scatter, self.each.df)

    def colours(
        self, events: CountPrediction, event: Ints, colour: Ints, cost: Floats, drifts: bool | None = None
    ) -> CostPrediction:
        """From the event, colour and cost of each row. The costs add up to the fleet's.

        A stop has one colour but its rows may have several, so a colour's cost is reckoned per event of the fleet.
        """
        panel, n_colours = self.ahead.panel, len(events.mean)
        place = np.full(len(panel.used), -1)
        place[np.flatnonzero(panel.used)[self.chosen]] = np.arange(self.chosen.sum())
        own, period = place[event] >= 0, panel.period[self.chosen]
        pair, index = np.unique(place[event[own]] * n_colours + colour[own], return_inverse=True)
        amount, cell = group_sums(index, cost[own], 0), pair % n_colours * panel.n_periods + period[pair // n_colours]
        sums, squares, fourths, stops = (
            group_sums(cell, amount**power, n_colours * panel.n_periods).reshape(n_colours, -1)
            for power in (1, 2, 4, 0)
        )
        paid = sums.sum(axis=1) > 0
        each = _per_event(
            [self.ahead], group_sums(period, None, panel.n_periods)[None], sums[paid], squares[paid], drifts
        )
        mean, error, scatter, df = np.zeros((4, n_colours))
        mean[paid], error[paid], scatter[paid] = each.mean / each.mean.sum() * self.fleet.mean, each.error, each.scatter
        df[paid] = _tail_df(squares[paid].sum(axis=1), fourths[paid].sum(axis=1))
        whole = _compound(self.ahead.fleet, mean, error, scatter, df.clip(4))
        # A colour can have a cost in stops that another colour names.
        touched = stops.sum(axis=1) / len(period) * self.ahead.fleet.mean
        beyond = np.maximum(touched - events.mean, 0)
        return CostPrediction(mean, whole.variance, whole.df, events.chance_of_none * np.exp(-beyond))


def spending(ahead: Forecast, cost: Floats) -> Spending:
    """`cost` has an entry for each event of the histories, which is NaN where it is not known."""
    cost = cost[ahead.panel.used]
    return Spending(ahead, cost, ~np.isnan(cost), _cost_per_event([ahead], _cost_sums(ahead, cost)[None]))


def fleet_counts(forecasts: Sequence[Forecast]) -> CountPrediction:
    """An entry for each forecast."""
    return CountPrediction(
        *np.hstack([(ahead.fleet.mean, ahead.fleet.variance, ahead.fleet.df) for ahead in forecasts])
    )


def fleet_costs(forecasts: Sequence[Forecast], cost: Floats) -> list[Interval | None]:
    """The interval of `spending(ahead, cost).fleet` for each forecast that has one, worked out together."""
    alike: dict[int, dict[int, Floats]] = {}
    for place, ahead in enumerate(forecasts):
        with suppress(NoEstimate):
            sums = _cost_sums(ahead, cost[ahead.panel.used])
            alike.setdefault(ahead.panel.n_periods, {})[place] = sums
    found: dict[int, Interval] = {}
    for group in alike.values():
        chosen = [forecasts[place] for place in group]
        each = _cost_per_event(chosen, np.array(list(group.values())))
        events = fleet_counts(chosen)
        costs = _compound(events, events.mean * each.mean, each.error, each.scatter, each.df)
        found |= zip(group, costs.intervals(), strict=True)
    return [found.get(place) for place in range(len(forecasts))]


def _cost_sums(ahead: Forecast, cost: Floats) -> Floats:
    """By period, the sums of the known costs to the powers 0, 1, 2 and 4. `cost` is of the events that count."""
    chosen = ~np.isnan(cost)
    known, period = cost[chosen], ahead.panel.period[chosen]
    if len(known) < FEWEST_EVENTS:
        raise NoEstimate(f"only {len(known)} of the events have a cost, where a forecast needs {FEWEST_EVENTS}")
    if known.sum() <= 0:
        raise NoEstimate("the costs add up to nothing, or to less")
    squared = known**2
    return np.array(
        [group_sums(period, values, ahead.panel.n_periods) for values in (None, known, squared, squared**2)]
    )


def _cost_per_event(forecasts: Sequence[Forecast], cost_sums: Floats) -> PerEvent:
    events, sums, squares, fourths = cost_sums.swapaxes(0, 1)
    each = _per_event(forecasts, events, sums, squares, None)
    return replace(each, df=_tail_df(squares.sum(axis=1), fourths.sum(axis=1)))


def _tail_df(squares: Floats, fourths: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for a sum of squares: few, where a few large costs make most of it."""
    return 4 + 2 * squares**2 / fourths


def _compound(events: CountPrediction, mean: Floats, error: Floats, scatter: Floats, df: Floats) -> CostPrediction:
    """The moments of a compound sum, with Satterthwaite's degrees of freedom for its variance."""
    n = np.maximum(events.mean, 1e-12)
    of_count = events.variance / n**2
    of_cost = error * (1 + of_count) + scatter / n
    together = (of_count + of_cost) ** 2 / np.maximum(of_count**2 / events.df + of_cost**2 / df, 1e-300)
    return CostPrediction(mean, mean**2 * (of_count + of_cost), together.clip(2, 1e6), events.chance_of_none)


def _per_event(
    forecasts: Sequence[Forecast], events: Floats, sums: Floats, squares: Floats, drifts: bool | None
) -> PerEvent:
    """Forecast each series' amount per event, from each period's events and its sums and sums of squares.

    Every series has a positive sum. There is one forecast and one row of `events` for all the series, or one each.
    """
    seen, n = events.shape[1], events.sum(axis=1, keepdims=True)
    usual = sums.sum(axis=1, keepdims=True) / n
    sums, squares = sums / usual, squares / usual**2
    # Time is measured from the events' mean, in their standard deviations.
    edges = np.array([ahead.panel.edges for ahead in forecasts])
    middle = (edges[:, 1:] + edges[:, :-1]) / 2
    centre = (events * middle[:, :seen]).sum(axis=1, keepdims=True) / n
    deviation = np.sqrt((events * (middle[:, :seen] - centre) ** 2).sum(axis=1, keepdims=True) / n)
    deviation = np.maximum(deviation, (edges[:, seen, None] - edges[:, :1]) / 10)
    middle, begin, now = ((times - centre) / deviation for times in (middle, edges[:, :1], edges[:, seen, None]))
    past = middle[:, :seen]

    # A log-linear drift, by Newton's method, held back as the prior holds it.
    scatter = np.maximum(squares.sum(axis=1, keepdims=True) / n - 1, 1e-6)
    slope, ridge = np.zeros(scatter.shape), scatter / (2 * TREND_SIZE) ** 2
    target, powers = (sums * past).sum(axis=1, keepdims=True), np.array([events, events * past, events * past**2])
    for _ in range(4):
        moments = (powers * np.exp(slope * past)).sum(axis=2, keepdims=True)
        first, second = moments[1:] * (n / moments[0])
        step = (target - first - ridge * slope) / (second - first**2 / n + ridge)
        slope = slope + np.minimum(np.maximum(step, -0.5), 0.5)
    # The candidates are no drift, a drift that goes on, and one that stops where it has got to.
    sloped = np.array([0.0, 1.0, 1.0])
    d_log_mean = np.minimum(middle[:, None], np.concatenate([now, 2 * now - begin, now], axis=1)[..., None])
    curve = np.exp(((slope * sloped)[..., None] * d_log_mean).clip(-30, 30))
    curve *= n[..., None] / (curve[..., :seen] @ events[..., None])

    drift, wander = _DRIFT[drifts]
    to_come = np.array([ahead.ahead.sum(axis=0) / ahead.ahead.sum() for ahead in forecasts])
    future = curve * to_come[:, None]
    candidates = Candidates(
        sums,
        curve[..., :seen] * events[:, None],
        future,
        past[:, None],
        (future * d_log_mean).sum(axis=2) / future.sum(axis=2),
        TREND_SIZE**2 * sloped[None],
        np.log([1 - drift, drift / 2, drift / 2]) - np.log1p(slope**2 / (2 * TREND_SIZE**2)) * sloped,
    )
    usual, scatter = usual[:, 0], scatter[:, 0]
    carried = forecast_local_level(candidates, Noise(scatter, 30.0, 0.2, wander), edges)
    # Totals that happen to be steady do not make single events less variable than they are seen to be.
    inflation = np.maximum(carried.dispersion / scatter, 1)
    error = carried.error * inflation * scatter / carried.dispersion
    moves = (carried.weights[:, 0] < 0.5) | (carried.wander > 0.5)
    return PerEvent(carried.mean * usual, error, scatter * inflation, carried.df, moves)
