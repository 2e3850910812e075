"""Which units, and which stretch of each one's time, speak of one intervention."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.histories.attributes import Intervention
from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.interventions.effect import ActionEffect
from sojourn.stats.interventions.time_series import YEARS_FOR_WAVES, edges_about, effect_over_time
from sojourn.stats.interventions.with_controls import Arms, effect_against_controls
from sojourn.stats.log_keeping.gaps import LEAST_DISPERSION, gap_dispersion
from sojourn.stats.ranking.unit_rates import UnitRecords, fit_unit_rates
from sojourn.steps.support.covariates import known_units
from sojourn.steps.support.unit_records import UnitTerms

FEWEST_BEFORE = 3
#: The untreated units serve as controls if they had this many failures on each side of the date.
_FEWEST_IN_CONTROLS = 5
_PERIODS = 8
#: Without controls, the past counts for this many times as long as the time since, or this many years if that is more.
_LOOK_BACK = 4


@dataclass(frozen=True)
class Study:
    #: With the failures alone, and without weeks whose rows are still to come in.
    stratum: Stratum
    action: Intervention

    @cached_property
    def treated(self) -> Flags:
        return np.ones(len(self.stratum.units), dtype=bool) if self.action.treated is None else self.action.treated

    @property
    def year(self) -> float | None:
        return self.stratum.clock.day and 365.25 * self.stratum.clock.day

    @property
    def silent(self) -> Flags:
        """Flags the treated units that the log takes to have left, only because they have long had no event."""
        histories, watch = self.stratum.histories, self.stratum.watch
        assert histories
        return (
            self.treated & watch.ends_found & (histories.end < histories.end.max()) & (self.action.treated is not None)
        )

    def running_on(self) -> "Study":
        """The same with the `silent` units watched to the end, since an end to their failures is what was sought."""
        histories, silent = self.stratum.histories, self.silent
        assert histories
        end = np.where(silent, histories.end.max(), histories.end)
        longer = replace(histories, end=end, failure_truncated=histories.failure_truncated & ~silent)
        return replace(self, stratum=replace(self.stratum, histories=longer)) if silent.any() else self

    def _apart_from_others(self, *, of_all: bool) -> Histories:
        """Each unit's time between any other interventions on it. Those on all units count only with `of_all`."""
        histories, time = self.stratum.histories, self.action.time
        assert histories
        for other in self.stratum.interventions:
            if other is self.action or (other.treated is None and not of_all):
                continue
            its = np.ones(histories.n_units, dtype=bool) if other.treated is None else other.treated
            if other.time == time and np.any(its & self.treated):
                raise NoEstimate(f"“{other.name}” was done to the same units at the same time. Give the two as one")
            if other.time < time:
                histories = histories.since(np.where(its, other.time, -np.inf))
            else:
                histories = histories.until(np.where(its, other.time, np.inf))
        return histories

    @cached_property
    def controls(self) -> Flags:
        """Flags the untreated units, if they can serve."""
        controls = ~self.treated & known_units(self.stratum)
        for other in self.stratum.interventions:
            # Those that had something else done before are no longer like the rest.
            controls &= True if other.treated is None or other.time > self.action.time else ~other.treated
        if not controls.any():
            return controls
        histories = self._apart_from_others(of_all=False)
        until = histories.end[self.treated].max(initial=-np.inf)
        time = histories.time[histories.counted & controls[histories.unit]]
        sides = np.sum(time <= self.action.time), np.sum((time > self.action.time) & (time <= until))
        return controls & (histories.exposure > 0) & (min(sides) >= _FEWEST_IN_CONTROLS)

    @cached_property
    def histories(self) -> Histories:
        """Of every unit. Those that take no part have windows of no length."""
        histories, time = self._apart_from_others(of_all=not self.controls.any()), self.action.time
        if not self.controls.any() and self.year:
            since = float(histories.end[self.treated].max(initial=time)) - time
            histories = histories.since(time - _LOOK_BACK * max(since, self.year))
        return histories.until(np.where(self.treated | self.controls, np.inf, -np.inf))

    @cached_property
    def span(self) -> tuple[float, float]:
        """From when any unit of the study was watched, to when the last of the treated was."""
        histories, watched = self.histories, self.histories.exposure > 0
        if not np.any(watched & self.treated):
            raise NoEstimate("none of its units was watched here")
        return float(histories.start[watched].min()), float(histories.end[watched & self.treated].max())

    @property
    def season_in_doubt(self) -> bool:
        """Nothing shows what the time of year does: neither controls nor a second year."""
        first, last = self.span
        return bool(self.year and not self.controls.any() and last - first < YEARS_FOR_WAVES[0] * self.year)

    def table(self, edges: Floats) -> tuple[Floats, Floats]:
        """Each unit's failures between these times, and its operating age at them."""
        histories, n = self.histories, len(edges) - 1
        times = np.clip(edges, histories.start[:, None], histories.end[:, None])
        ages = histories.age(np.arange(histories.n_units).repeat(n + 1), times.ravel()).reshape(times.shape)
        # A window that was closed at its last failure ends with one whatever the rate.
        inside = histories.interior & (histories.time > edges[0]) & (histories.time <= edges[-1])
        cell = histories.unit[inside] * n + edges[1:-1].searchsorted(histories.time[inside])
        return group_sums(cell, None, histories.n_units * n).reshape(-1, n), np.maximum.accumulate(ages, axis=1)

    @cached_property
    def terms(self) -> UnitTerms:
        return UnitTerms.of(self.stratum)

    def totals(self, edges: Floats, arm: Flags) -> tuple[Floats, Floats]:
        """These units' failures between the times, and their exposure."""
        counts, ages = self.table(edges)
        return counts[arm].sum(axis=0), (self.terms.size * arm) @ np.diff(ages)

    def effect(self) -> ActionEffect:
        (first, last), time, histories = self.span, self.action.time, self.histories
        if not self.controls.any():
            return effect_over_time(histories.of_units(self.treated), time, self.year)
        edges = np.linspace(first, time, _PERIODS + 1), edges_about(first, time, last, (last - time) / _PERIODS)[1]
        (counts, ages), (came, later) = map(self.table, edges)
        records, exposure, curves = self.terms.records(counts, ages, later)
        # Units that never had an event are controls too. Without them the rest would seem to be fated to fail.
        unseen = round(each.value) if (each := self.stratum.watch.unseen_units) else 0
        records, exposure, came, curves = _with_idle_units(records, exposure, came, curves, self.controls, unseen)
        early = histories.counted & (histories.time <= time)
        guess = max(gap_dispersion(histories.unit[early], histories.operating.time[early])[0], LEAST_DISPERSION)
        reach = _PERIODS * (last - time) / (time - first)
        rates = fit_unit_rates(records, reach, guess)
        arms = Arms(came, rates.like_it(exposure, curves), np.r_[self.treated, np.zeros(unseen, dtype=bool)])
        return effect_against_controls(rates, arms, reach)


def _with_idle_units(
    records: UnitRecords, exposure: Floats, came: Floats, curves: Floats, like: Flags, n: int
) -> tuple[UnitRecords, Floats, Floats, Floats]:
    """The same with `n` more units that have no failure, and are otherwise copies of those flagged in `like`."""
    real, copied = len(like), np.flatnonzero(like)
    rows = np.r_[np.arange(real), copied[np.linspace(0, len(copied) - 1, n).astype(np.int64)]]
    failed = (np.arange(len(rows)) < real)[:, None]
    copies = records.counts[rows] * failed, records.exposure[rows], records.design[rows]
    return (
        UnitRecords(*copies, records.curves[:, rows], records.family),
        exposure[rows],
        came[rows] * failed,
        curves[:, rows],
    )
