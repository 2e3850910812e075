"""Rank the parts in service by the failures to expect, now and as it would have been done at earlier dates."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from sojourn.histories.parts import FAILURE, RUNNING, Part
from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.forecasting.backtest import cut_offs
from sojourn.stats.inference import NoEstimate
from sojourn.stats.parts.outlook import Outlook, outlook
from sojourn.stats.ranking.replay import Replay
from sojourn.stats.ranking.unit_rates import UnitRecords, fit_unit_rates
from sojourn.steps.models.forecast.inputs import ForecastInputs
from sojourn.steps.models.forecast.spares import Fitted, demand_for, fitted_now
from sojourn.steps.models.watch_list.ranking import Ranking, Reason, reasons_of_units
from sojourn.steps.support.part_fits import PartFit, part_fits
from sojourn.steps.support.unit_records import UnitTerms

#: Each replay fits every part again, so a log with more events than this has only the latest two.
_LARGE_LOG = 50_000


@dataclass(frozen=True)
class _Places:
    """One part's places in service."""

    fitted: Fitted
    #: Each place's Weibull scale, and the reasons for it, which have an entry for each unit.
    scale: Floats
    reasons: list[Reason]

    def outlook(self, watched: Floats | float = 1.0) -> Outlook:
        fitted, places = self.fitted, self.fitted.places
        shape, rate = float(np.exp(fitted.parameters[1])), fitted.unscheduled[0] / fitted.unscheduled[1]
        return outlook(self.scale, shape, replace(places, ahead=places.ahead * watched), fitted.age_limit, rate)


@dataclass(frozen=True)
class PartRanker:
    inputs: ForecastInputs

    @cached_property
    def _terms(self) -> UnitTerms:
        return UnitTerms.of(self.inputs.given.stratum)

    def _places(self, inputs: ForecastInputs, each: PartFit) -> _Places | None:
        """A unit's attributes and record multiply its parts' hazard, going by its failures against the fit's."""
        if not (fitted := fitted_now(inputs, each, inputs.horizon)):
            return None
        part, terms, (scale, shape) = each.part, self._terms, np.exp(fitted.parameters)
        lives = each.whole if shape != 1 else part.watched
        hazard = (part.age[lives] / scale) ** shape - (part.entry[lives] / scale) ** shape
        counts, due = (group_sums(part.unit[lives], x, len(terms.size)) for x in (part.ended[lives] == FAILURE, hazard))
        if not counts.any():
            return _Places(fitted, np.full(len(fitted.life), scale), [])
        exposure, no_curves = (due * terms.size)[:, None], np.zeros((0, len(due), 1))
        rates = fit_unit_rates(UnitRecords(counts[:, None], exposure, terms.design, no_curves, terms.family), 1)
        factor = rates.own_factors(1)[0]
        times = rates.like_it(terms.size[:, None], no_curves)[:, 0] * factor
        times *= counts.sum() / (due @ times)
        reasons = list(reasons_of_units(terms, rates, factor))
        return _Places(fitted, scale * times[part.unit[fitted.life]] ** (-1 / shape), reasons)

    def ranking(self) -> Ranking:
        given = self.inputs.given
        made = [(each, places) for each in part_fits(given) if (places := self._places(self.inputs, each))]
        if not made:
            raise NoEstimate("no part is in service")
        ahead = [self._as_forecast(each, places.outlook()) for each, places in made]
        units = [each.part.unit[places.fitted.life] for each, places in made]
        sizes = [len(unit) for unit in units]
        assert given.colouring.parts
        names = [*given.colouring.parts.positions, None]
        prices = [self._price(each) for each, _ in made]
        return Ranking(
            np.concatenate(units),
            np.concatenate([each.expected for each in ahead]),
            np.concatenate([each.chance for each in ahead]),
            list(self._reasons(made, ahead, units)),
            None if np.isnan(prices).all() else np.repeat(prices, sizes),
            [each.name for (each, _), n in zip(made, sizes, strict=True) for _ in range(n)],
            [names[code] for each, places in made for code in each.part.position[places.fitted.life].tolist()],
            replays=self._replays(),
        )

    def _as_forecast(self, each: PartFit, own: Outlook) -> Outlook:
        """Scaled to add up to the part's forecast."""
        ahead = demand_for(self.inputs, each, self.inputs.horizon)
        if not ahead or not own.expected.any():
            return own
        times = float(ahead.failures.mean[0]) / own.expected.sum()
        return Outlook(own.expected * times, np.minimum(1 - (1 - own.chance) ** times, own.expected * times))

    def _price(self, each: PartFit) -> float:
        """The mean cost of the part's failures, with a row for several parts shared equally. NaN if none has one."""
        given, cost = self.inputs.given, self.inputs.row_cost
        if cost is None:
            return np.nan
        named, rows = given.colouring.named_by_rows, given.stratum.rows
        own = ((named >> each.part.code & 1) > 0) & ~np.isnan(cost) & (True if rows.planned is None else ~rows.planned)
        stops = len(np.unique(rows.event[own]))
        return float(np.sum(cost[own] / np.bitwise_count(named[own])) / stops) if stops else np.nan

    def _reasons(
        self, made: list[tuple[PartFit, _Places]], ahead: list[Outlook], units: list[Ints]
    ) -> Iterator[Reason]:
        """The kind of part; each reason of its unit; and what is left, which is its age and the use to come."""
        first, n = np.cumsum([0, *map(len, units)]), sum(map(len, units))
        which = np.arange(len(made)).repeat(np.diff(first))
        logs = np.log(np.maximum(np.concatenate([each.expected for each in ahead]), 1e-12))
        of_kind = (group_sums(which, logs, 0) / np.diff(first))[which]
        yield Reason(of_kind, lambda _: "the kind of part")
        left = logs - of_kind
        for place, ((_, places), unit) in enumerate(zip(made, units, strict=True)):
            for reason in places.reasons:
                own, effect = reason.of(unit), np.zeros(n)
                effect[which == place] = own.effect - own.effect.mean()
                left = left - effect
                yield Reason(effect, lambda k, own=own, first=first[place]: own.words(k - first))  # type: ignore[misc]
        age = np.concatenate([places.fitted.places.age for _, places in made])
        undated = np.concatenate([places.fitted.places.undated for _, places in made])
        clock = self.inputs.given.stratum.clock
        yield Reason(left, lambda k: f"its age: {'at least ' * bool(undated[k])}{clock.aged(age[k])}")

    def _replays(self) -> list[Replay]:
        horizon, times = cut_offs(self.inputs.of_failures, self.inputs.horizon)
        replays = []
        for cut_off in times[-2:] if self.inputs.given.stratum.size > _LARGE_LOG else times:
            with suppress(NoEstimate):
                replays.append(self._replay(horizon, cut_off))
        return replays

    def _replay(self, horizon: float, cut_off: float) -> Replay:
        given, now = self.inputs.given, cut_off + self.inputs.service.slack
        then, of_units = self.inputs.as_at(cut_off, horizon), self.inputs.share_watched(cut_off, horizon)
        columns: list[tuple[Floats, ...]] = []
        for today in part_fits(given):
            part, begun = today.part, today.part.begin <= now
            each = PartFit(_until(today, cut_off, now), today.name, then.given.stratum, today.alpha, today.n_parts)
            if not (each.count(FAILURE) and (places := self._places(then, each))):
                continue
            place, failed = part.place[begun][places.fitted.life], (part.ended == FAILURE) & part.watched
            past, came = (
                group_sums(part.place[failed & when], None, part.place[-1] + 1)[place]
                for when in (part.end <= now, (part.end > now) & (part.end <= now + horizon))
            )
            watched = of_units[each.part.unit[places.fitted.life]]
            whole = places.outlook()
            columns.append(
                (whole.expected, past, (whole if watched.min() > 0.999 else places.outlook(watched)).chance, came)
            )
        if sum(len(each[0]) for each in columns) < 2:
            raise NoEstimate("fewer than two parts were in service")
        return Replay(cut_off, horizon, *(np.concatenate(each) for each in zip(*columns, strict=True)))


def _until(each: PartFit, cut_off: float, now: float) -> Part:
    """The part's lives as they stood at the cut-off. `now` is that with an allowance for rounding."""
    part, histories = each.part, each.histories
    arrays = {f.name: value for f in fields(part) if isinstance(value := getattr(part, f.name), np.ndarray)}
    part = replace(part, **{name: value[part.begin <= now] for name, value in arrays.items()})  # type: ignore[arg-type]
    running, end = part.end > now, np.maximum(cut_off, part.begin)
    age = np.maximum(histories.age(part.unit, end) - histories.age(part.unit, part.begin), part.entry)
    return replace(
        part,
        end=np.where(running, end, part.end),
        age=np.where(running, age, part.age),
        ended=np.where(running, RUNNING, part.ended),
    )
