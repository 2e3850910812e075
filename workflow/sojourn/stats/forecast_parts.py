"""What the events of a forecast will be and will cost: by colour, and in money."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, totals
from sojourn.stats.forecast import TREND_SIZE, Forecast
from sojourn.stats.forecast_grid import FEWEST_EVENTS
from sojourn.stats.inference import NoEstimate
from sojourn.stats.predictive import Costs, Counts
from sojourn.stats.unit_shares import error_of_shares
from sojourn.stats.wandering import Candidates, Noise, carry_forward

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


def colour_counts(ahead: Forecast, colour: Ints, n_colours: int, drifts: bool | None = None) -> Counts:
    """`colour` numbers each event of the histories from 0. The counts add up to the fleet's."""
    grid, fleet = ahead.grid, ahead.fleet
    cell = colour[grid.used] * grid.n_periods + grid.period
    sums = totals(cell, None, n_colours * grid.n_periods).reshape(n_colours, -1)
    seen = sums.any(axis=1)
    each = _per_event(ahead, sums.sum(axis=0), sums[seen], sums[seen], drifts)
    # A colour that has not been seen may yet come: it counts as half an event, which is Jeffreys's prior.
    share, error = np.full(n_colours, 0.5 / sums.sum()), np.full(n_colours, 2.0)
    share[seen], error[seen] = each.mean / each.mean.sum(), each.error
    share /= share.sum()
    inflation = np.ones(n_colours)
    usual = sums.sum(axis=1)[seen] / sums.sum()
    inflation[seen] = np.maximum(each.scatter * usual / np.maximum(1 - usual, 1e-9), 1)
    mean = share * fleet.mean
    variance = share**2 * fleet.variance + inflation * mean * (1 - share) + error * mean**2
    return Counts(mean, variance, np.full(n_colours, max(fleet.df[0], 30.0)))


@dataclass(frozen=True)
class Spending:
    """The cost of a forecast's events. Build it with `spending`."""

    ahead: Forecast
    #: For each event that the forecast counts: its cost, and whether that is known.
    cost: Floats
    chosen: Flags
    each: PerEvent

    @cached_property
    def fleet(self) -> Costs:
        events = self.ahead.fleet
        return _compound(events, events.mean * self.each.mean, self.each.error, self.each.scatter, self.each.df)

    @property
    def units(self) -> Costs:
        """A unit's events cost more or less than the fleet's by a factor, drawn towards 1 as Bühlmann's is."""
        grid, events = self.ahead.grid, self.ahead.units
        cost, unit, period = self.cost[self.chosen], grid.unit[self.chosen], grid.period[self.chosen]
        usual = np.full(len(cost), cost.mean())
        if self.each.drifts[0]:
            of_period = totals(period, cost, 0) / np.maximum(totals(period, None, 0), 1)
            usual = np.maximum(of_period, cost.mean() / 20)[period]
        n = totals(unit, None, len(events.mean))
        ratio = totals(unit, cost / usual, len(n)) / np.maximum(n, 1)
        within = np.sum((cost / usual - ratio[unit]) ** 2) / max(len(cost) - np.count_nonzero(n), 1)
        between = n @ (ratio - n @ ratio / n.sum()) ** 2 - (np.count_nonzero(n) - 1) * within
        between = max(between, 0) / max(n.sum() - n @ n / n.sum(), 1) if len(cost) >= 2 * np.count_nonzero(n) else 0.0
        credibility = n * between / np.maximum(n * between + within, 1e-300)
        factor = np.maximum(1 + credibility * (ratio - 1), 0.01)
        share = factor * events.mean / (factor @ events.mean)
        error = self.each.error + error_of_shares(share, between * (1 - credibility))
        return _compound(events, share * self.fleet.mean, error, self.each.scatter, self.each.df)

    def colours(self, events: Counts, event: Ints, colour: Ints, cost: Floats, drifts: bool | None = None) -> Costs:
        """From the event, colour and cost of each row. The costs add up to the fleet's.

        A stop has one colour but its rows may have several, so a colour's cost is reckoned per event of the fleet.
        """
        grid, n_colours = self.ahead.grid, len(events.mean)
        place = np.full(len(grid.used), -1)
        place[np.flatnonzero(grid.used)[self.chosen]] = np.arange(self.chosen.sum())
        own, period = place[event] >= 0, grid.period[self.chosen]
        pair, index = np.unique(place[event[own]] * n_colours + colour[own], return_inverse=True)
        amount, cell = totals(index, cost[own], 0), pair % n_colours * grid.n_periods + period[pair // n_colours]
        sums, squares, fourths, stops = (
            totals(cell, amount**power, n_colours * grid.n_periods).reshape(n_colours, -1) for power in (1, 2, 4, 0)
        )
        paid = sums.sum(axis=1) > 0
        each = _per_event(self.ahead, totals(period, None, grid.n_periods), sums[paid], squares[paid], drifts)
        mean, error, scatter, df = np.zeros((4, n_colours))
        mean[paid], error[paid], scatter[paid] = each.mean / each.mean.sum() * self.fleet.mean, each.error, each.scatter
        df[paid] = _tail_df(squares[paid].sum(axis=1), fourths[paid].sum(axis=1))
        whole = _compound(self.ahead.fleet, mean, error, scatter, df.clip(4))
        # A colour can have a cost in stops that another colour names.
        touched = stops.sum(axis=1) / len(period) * self.ahead.fleet.mean
        beyond = np.maximum(touched - events.mean, 0)
        return Costs(mean, whole.variance, whole.df, events.chance_of_none() * np.exp(-beyond))


def spending(ahead: Forecast, cost: Floats) -> Spending:
    """`cost` has an entry for each event of the histories, which is NaN where it is not known."""
    grid = ahead.grid
    cost = cost[grid.used]
    chosen = ~np.isnan(cost)
    known, period = cost[chosen], grid.period[chosen]
    if len(known) < FEWEST_EVENTS:
        raise NoEstimate(f"only {len(known)} of the events have a cost, where a forecast needs {FEWEST_EVENTS}")
    if known.sum() <= 0:
        raise NoEstimate("the costs add up to nothing, or to less")
    squared = known**2
    events, sums, squares = (totals(period, values, grid.n_periods) for values in (None, known, squared))
    each = _per_event(ahead, events, sums[None], squares[None], None)
    df = _tail_df(squared.sum(keepdims=True), np.array([squared @ squared]))
    return Spending(ahead, cost, chosen, PerEvent(each.mean, each.error, each.scatter, df, each.drifts))


def _tail_df(squares: Floats, fourths: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for a sum of squares: few, where a few large costs make most of it."""
    return 4 + 2 * squares**2 / fourths


def _compound(events: Counts, mean: Floats, error: Floats, scatter: Floats, df: Floats) -> Costs:
    """The sum of a random number of costs."""
    n = np.maximum(events.mean, 1e-12)
    of_count = events.variance / n**2
    of_cost = error * (1 + of_count) + scatter / n
    together = (of_count + of_cost) ** 2 / np.maximum(of_count**2 / events.df + of_cost**2 / df, 1e-300)
    return Costs(mean, mean**2 * (of_count + of_cost), together.clip(2, 1e6), events.chance_of_none())


def _per_event(ahead: Forecast, events: Floats, sums: Floats, squares: Floats, drifts: bool | None) -> PerEvent:
    """From each period's events, and each series' sums and sums of squares in it. Every series has a positive sum."""
    grid, n = ahead.grid, events.sum()
    usual = sums.sum(axis=1) / n
    sums, squares = sums / usual[:, None], squares / usual[:, None] ** 2
    # Time is measured from the events' mean, in their standard deviations.
    seen = grid.edges[: grid.n_periods + 1]
    past = (seen[1:] + seen[:-1]) / 2
    centre = events @ past / n
    edges = (grid.edges - centre) / max(np.sqrt(events @ (past - centre) ** 2 / n), (seen[-1] - seen[0]) / 10)
    middle, begin, now = (edges[1:] + edges[:-1]) / 2, edges[0], edges[grid.n_periods]
    past = middle[: grid.n_periods]

    # A log-linear drift, by Newton's method, held back as the prior holds it.
    scatter = np.maximum(squares.sum(axis=1) / n - 1, 1e-6)
    slope, ridge, target = np.zeros(len(sums)), scatter / (2 * TREND_SIZE) ** 2, sums @ past
    powers = events * past ** np.arange(3)[:, None]
    for _ in range(4):
        moments = powers @ np.exp(past[:, None] * slope)
        _, first, second = moments * (n / moments[0])
        step = (target - first - ridge * slope) / (second - first**2 / n + ridge)
        slope = slope + np.minimum(np.maximum(step, -0.5), 0.5)
    # The candidates are no drift, a drift that goes on, and one that stops where it has got to.
    sloped = np.array([0, 1, 1])
    lever = np.minimum(middle, np.array([[now], [2 * now - begin], [now]]))
    curve = np.exp((slope[:, None, None] * (sloped[:, None] * lever)).clip(-30, 30))
    curve *= n / (curve[..., : grid.n_periods] @ events)[..., None]

    drift, wander = _DRIFT[drifts]
    to_come = ahead.ahead.sum(axis=0) / ahead.ahead.sum()
    future = curve * to_come
    log_prior = np.log([1 - drift, drift / 2, drift / 2]) - np.log1p(slope**2 / (2 * TREND_SIZE**2))[:, None] * sloped
    candidates = Candidates(
        sums,
        curve[..., : grid.n_periods] * events,
        future,
        past[None, None],
        (future * lever).sum(axis=2) / future.sum(axis=2),
        TREND_SIZE**2 * sloped[None],
        log_prior,
    )
    carried = carry_forward(candidates, Noise(scatter, 30.0, 0.2, wander), grid.edges)
    # Totals that happen to be steady do not make single events less variable than they are seen to be.
    inflation = np.maximum(carried.dispersion / scatter, 1)
    error = carried.error * inflation * scatter / carried.dispersion
    moves = (carried.weights[:, 0] < 0.5) | (carried.wander > 0.5)
    return PerEvent(carried.mean * usual, error, scatter * inflation, carried.df, moves)
