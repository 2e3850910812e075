"""What each regression is fitted to: a log's units, a dataset's lives, one cause's failures or one part's lives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sojourn.histories.attributes import Covariate
from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Flags, Floats, Ints, group_sums
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.regression.risk_table import RiskTable
from sojourn.steps.given import Given
from sojourn.steps.support.covariates import known_units, screened
from sojourn.steps.support.part_fits import part_fits

#: A colour with fewer failures than this gets no regression of its own.
FEWEST_FAILURES = 5


@dataclass(frozen=True)
class Population:
    """The stratum's units or lives, as every regression of the step sees them."""

    stratum: Stratum
    covariates: list[Covariate]
    #: By name, why a covariate is not used.
    set_aside: dict[str, str]
    #: By a clause such as "“Voltage” is blank", flags for those that are left out for it.
    left_out: dict[str, Flags]

    @classmethod
    def of(cls, stratum: Stratum) -> "Population":
        covariates, set_aside = screened(stratum)
        attributes, left_out = stratum.attributes, {}
        if stratum.histories and attributes.listed is not None:
            left_out["the register lacks them"] = ~attributes.listed & (stratum.histories.exposure > 0)
        for each in filter(None, (attributes.size, *covariates)):
            if each.form != "category":
                fault = "is blank" if np.isnan(each.value[~each.known]).all() else "is blank or not above 0"
                left_out[f"“{each.name}” {fault}"] = ~each.known & known_units(stratum)
        return cls(stratum, covariates, set_aside, {why: flags for why, flags in left_out.items() if flags.any()})

    @property
    def used(self) -> Flags:
        return np.all([known_units(self.stratum), *(~flags for flags in self.left_out.values())], axis=0)


@dataclass(frozen=True)
class Sample:
    """Each array has an entry for each row, which is a unit or a life."""

    colour: str | None
    covariates: list[Covariate]
    #: None for lives whose ages at failure are not exact.
    table: RiskTable | None
    #: None for a log's units.
    lives: Lifetimes | None
    used: Flags
    #: Where the rows are units, or several may be of one unit.
    unit: Ints | None
    #: For a log in which ages are known: when each unit was new. It is NaN where that is not known.
    new_at: Floats | None = None

    @property
    def failures(self) -> Floats:
        if self.table:
            return self.table.failures
        assert self.lives is not None
        return self.lives.count * self.lives.failed

    @property
    def count(self) -> Floats:
        return self.used.astype(float) if self.lives is None else self.used * self.lives.count


def whole_sample(population: Population) -> Sample:
    failures = population.stratum.failures.settled
    return _of_log(population, failures) if failures.lives is None else _of_lives(population, failures.lives)


def sample_of_each_colour(given: Given, population: Population) -> Iterator[Sample]:
    """Of each part, cause or kind of event. A failure of another colour cuts a life short."""
    colours = given.colouring
    if colours.parts:
        for each in part_fits(given):
            unit = each.part.unit[each.whole]
            covariates = [covariate.of(unit) for covariate in population.covariates]
            table = _sized(RiskTable.of_lives(each.lives), population, unit)
            yield Sample(each.name, covariates, table, each.lives, population.used[unit], unit)
        return
    failures = given.of_failures().settled()
    for code, label in enumerate(colours.labels):
        if code != colours.preventive:
            own = np.equal(failures.colouring.code, code)
            if (lives := failures.stratum.lives) is None:
                yield _of_log(population, failures.stratum, label, own)
            else:
                yield _of_lives(population, lives.relabelled(failed=lives.failed & own), label)


def _of_lives(population: Population, lives: Lifetimes, colour: str | None = None) -> Sample:
    stratum, lives = population.stratum, lives.past_arrival()
    table = RiskTable.of_lives(lives) if lives.exact else None
    unit = stratum.items.code if stratum.items else None
    # Names tell nothing if each has one row, or if rows with counts share one.
    repeats = unit is not None and 1 < len(np.unique(unit)) < len(unit)
    lives = lives.on_ticks(1.0) if stratum.discrete else lives
    return Sample(colour, population.covariates, table, lives, population.used, unit if repeats else None)


def _of_log(population: Population, failures: Stratum, colour: str | None = None, own: Flags | None = None) -> Sample:
    """Units are compared at the same age. Those whose age is not known are compared at the same date."""
    histories, units = failures.histories, np.arange(len(failures.units))
    assert histories
    ages, event = histories.operating, histories.counted if own is None else histories.counted & own
    unit, aged = histories.unit[event], failures.aged
    if failures.watch.totals:
        table = RiskTable.of_totals(group_sums(unit, None, len(units)), histories.exposure)
    else:
        # Beyond every known age, so that the two kinds of unit are never in one risk set.
        on_calendar = (
            2 * ages.end.max(where=aged, initial=0) + (histories.start - histories.start.min()) * histories.pace
        )
        shift = np.where(aged, 0, on_calendar - ages.start)
        table = RiskTable.of_windows(ages.start + shift, ages.end + shift, unit, ages.time[event] + shift[unit])
    new_at = np.where(aged, histories.origin, np.nan) if aged.any() and not histories.meter else None
    return Sample(colour, population.covariates, _sized(table, population, units), None, population.used, units, new_at)


def _sized(table: RiskTable, population: Population, unit: Ints) -> RiskTable:
    """With the size of each row's unit as a factor on its hazard."""
    if not (size := population.stratum.attributes.size):
        return table
    return replace(table, offset=table.offset + np.log(np.where(size.known, size.value, 1))[unit])
