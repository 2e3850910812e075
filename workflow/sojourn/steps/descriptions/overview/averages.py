"""The rates, mean times and recent ratios of an event log, as estimates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Floats, Ints, group_sums, run_starts
from sojourn.stats.descriptive.availability import availabilities, longest_jobs, on_duty, time_lost, whole_stops
from sojourn.stats.descriptive.batch_means import Amounts, WindowBatches, amount_means, amount_rates
from sojourn.stats.descriptive.rate_ratio import recent_ratios
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval
from sojourn.stats.recurrent.rates import exact_rate
from sojourn.steps.descriptions.overview.cost_and_downtime import AmountColumn
from sojourn.steps.descriptions.overview.shares import per
from sojourn.steps.products import Caution, Estimate
from sojourn.steps.support.recent_window import RecentWindow, recent_window
from sojourn.steps.support.recurrent_models import mean_gap
from sojourn.wording.numbers import share

#: Differences of shares that are worth a caution.
_OVERSTATED, _OVERLAP, _OTHER_AVAILABILITY = 0.05, 0.01, 0.005
#: Where the stops add up to this many times the time that they cover, the units cannot have been down for them.
_CONTRADICTED = 3
#: The shares of rows without a cost may differ by this much before and after, unremarked.
_UNEVEN = 0.05


@dataclass(frozen=True)
class Averages:
    """The averages of one stratum, with intervals from batch means. `charges` has its cost and downtime."""

    stratum: Stratum
    histories: Histories
    charges: dict[str, AmountColumn]

    @cached_property
    def windows(self) -> WindowBatches:
        return WindowBatches(self.histories)

    @cached_property
    def recent(self) -> RecentWindow:
        return recent_window(self.stratum, self.windows)

    @cached_property
    def downtime(self) -> AmountColumn | None:
        downtime = self.charges.get("downtime")
        return downtime if downtime and downtime.known.any() else None

    @cached_property
    def repairs(self) -> Amounts:
        """The length of each stop that has one."""
        assert self.downtime
        repairs = self._longest(self.downtime.closed())
        return whole_stops(self.histories, repairs) if self.histories.merged else repairs

    @cached_property
    def _stops(self) -> Amounts:
        """A row for several events stops its unit for all of its downtime."""
        assert self.downtime and self.stratum.rows.downtime is not None
        return whole_stops(self.histories, self._longest(replace(self.downtime, size=self.stratum.rows.downtime)))

    @cached_property
    def _lost(self) -> Amounts:
        """The operating time lost at each stop."""
        return time_lost(self.histories, self._stops)

    def lost_by(self, time: float) -> float:
        """The operating time that the fleet had lost by then. A stop that was under way counts in part."""
        histories = replace(self.histories, end=np.clip(time, self.histories.start, self.histories.end))
        return float(time_lost(histories, self._stops).size.sum())

    def _longest(self, downtime: AmountColumn, kind: Ints | None = None, n_kinds: int = 1) -> Amounts:
        """The jobs of one visit run side by side, and the visits of one incident add up."""
        rows, jobs = self.stratum.rows, downtime.amounts(kind, n_kinds)
        if rows.delay is None:
            return longest_jobs(jobs, self.stratum.size)
        first = run_starts(rows.event, rows.delay)
        visits = longest_jobs(replace(jobs, event=(np.cumsum(first) - 1)[downtime.known]), len(first))
        cell, which = np.unique(rows.event[first][visits.event] * jobs.n_kinds + visits.kind, return_inverse=True)
        return Amounts(cell // jobs.n_kinds, group_sums(which, visits.size, 0), cell % jobs.n_kinds, jobs.n_kinds)

    def of_units(self) -> dict[str, Floats]:
        """Every unit's figures, without limits."""
        histories, exposure = self.histories, self.histories.exposure

        def summed(amounts: Amounts) -> Floats:
            return group_sums(histories.unit[amounts.event], amounts.size, histories.n_units)

        counts, none = histories.counts, np.full(histories.n_units, np.nan)
        columns = {"exposure": exposure, "rate": per(counts, exposure)}
        columns["mean_time_between_events"] = per(exposure, counts)
        if cost := self.charges.get("cost"):
            amounts = cost.amounts()
            columns["cost_rate"] = per(summed(amounts.where(histories.counted[amounts.event])), exposure)
        if "downtime" in self.charges:
            columns |= {"mean_time_to_repair": none, "availability": none}
        if self.downtime:
            repairs = group_sums(histories.unit[self.repairs.event], None, histories.n_units)
            columns["mean_time_to_repair"] = per(summed(self.repairs), repairs)
            columns["availability"] = np.maximum(1 - per(summed(self._lost), on_duty(histories).exposure), 0)
        return columns

    def overall(self, units: Ints) -> dict[str, list[Interval | None]]:
        """By name: the stratum's figure, and then that of each of `units`."""
        histories, cost = self.histories, self.charges.get("cost")
        watched = [histories.exposure.sum(), *histories.exposure[units]]
        found = self._figures(Amounts.of(np.ones(self.stratum.size)), cost.amounts() if cost else None, units, watched)
        if self.downtime:
            found["mean_time_to_repair"] = amount_means(self.windows, self.repairs, units)
            found["availability"] = availabilities(self.windows, self._lost, units)
        return found

    def by_colour(self, events: Amounts, of_rows: Ints) -> dict[str, list[Interval | None]]:
        """By name: the figure for each colour, given an entry for each colour of each event, and each row's colour."""
        cost, n = self.charges.get("cost"), events.n_kinds
        found = self._figures(
            events,
            cost.amounts(of_rows, n) if cost else None,
            of_rows[:0],
            [self.histories.exposure.sum()] * n,
            of_rows,
        )
        if self.downtime:
            jobs = self._longest(self.downtime.closed(), of_rows, n)
            found["mean_time_to_repair"] = amount_means(self.windows, jobs)
        return found

    def _figures(
        self, events: Amounts, costs: Amounts | None, units: Ints, watched: list[float], of_rows: Ints | None = None
    ) -> dict[str, list[Interval | None]]:
        rates = [
            exact_rate(0, time) if rate and not rate.value else rate
            for rate, time in zip(amount_rates(self.windows, events, units), watched, strict=True)
        ]
        found = {"rate": rates, "mean_time_between_events": [rate and mean_gap(rate) for rate in rates]}
        found["recent_rate_ratio"] = recent_ratios(self.recent.stretch, events, units)
        if costs and len(costs.size):
            found["cost_rate"] = amount_rates(self.windows, costs, units)
            found["recent_cost_ratio"] = recent_ratios(self.recent.stretch, self._as_if_closed(costs, of_rows), units)
        return found

    def _as_if_closed(self, costs: Amounts, of_rows: Ints | None) -> Amounts:
        """The costs, with that of each open row taken to be the mean of the closed ones."""
        cost, unsettled = self.charges["cost"].closed(), self.stratum.rows.open
        if unsettled is None or not cost.known.any():
            return costs
        filled = np.where(unsettled, cost.size[cost.known].mean(), cost.size)
        return replace(cost, size=filled).amounts(of_rows, costs.n_kinds)

    def cautions_on_recent_cost(self) -> Iterator[Caution]:
        cost, stretch = self.charges.get("cost"), self.recent.stretch
        if cost and cost.missing.any() and cost.known.any():
            missing = cost.missing if self.stratum.rows.open is None else cost.missing & ~self.stratum.rows.open
            taken, late = (flags[self.stratum.rows.event] for flags in (stretch.compared, stretch.late))
            now, then = (float(np.sum(missing & side) / max(side.sum(), 1)) for side in (taken & late, taken & ~late))
            if np.any(taken & late) and abs(now - then) > _UNEVEN:
                yield Caution(
                    "missing_amounts",
                    f"The cost is missing from {share(now)} of the latest rows and {share(then)} of the "
                    f"earlier ones, so recent cost looks {'lower' if now > then else 'higher'} than it is.",
                )

    def estimates(
        self, found: dict[str, list[Interval | None]], labels: Sequence[dict[str, Any]], unknown: dict[str, list[bool]]
    ) -> Iterator[Estimate]:
        """Label the figures `found`. `unknown` flags, for cost and downtime, the labels whose rows all lack it."""
        for name, sizes in found.items():
            at = self.recent.length if name.startswith("recent") else None
            blank = unknown.get(RESTS_ON.get(name, ""), [False] * len(labels))
            for size, label, lacking in zip(sizes, labels, blank, strict=True):
                if size and not lacking:
                    yield Estimate.of(name, size, at=at, **label)

    def cautions(self) -> Iterator[Caution]:
        if (factor := self.windows.overstatement[0]) > 1 + _OVERSTATED and self.histories.n_units > 1:
            yield Caution(
                "short_histories",
                "Windows that begin or end at an event leave out quiet time. If the units ran then, rates are about "
                f"{share(factor - 1)} too high{' or more' if factor > 2 else ''}: the intervals allow for that.",
            )
        if not (downtime := self.downtime):
            return
        lost, watched = float(self._lost.size.sum()), float(on_duty(self.histories).exposure.sum())
        if lost < (1 - _OVERLAP) * downtime.total:
            yield Caution(
                "overlapping_downtime" if self._stops.size.sum() > _CONTRADICTED * lost else "method",
                f"Availability counts {downtime.worded(lost)} of the {downtime.worded(downtime.total)} of "
                "downtime. The rest overlaps other jobs or outages, or runs past the end of a unit's window.",
            )
        if watched and not self.stratum.clock.dated and not len(self.histories.downtime):
            other = watched / (watched + float(self.repairs.size.sum()))
            if abs(other - (1 - lost / watched)) > _OTHER_AVAILABILITY:
                yield Caution(
                    "undated",
                    "Availability takes the log's times to run on while a unit is down. If they count running time "
                    f"alone, it is {share(other, 1)}.",
                )


#: The column without which a figure cannot be given.
RESTS_ON = {"cost_rate": "cost", "recent_cost_ratio": "cost", "availability": "downtime"}
