"""Lives in whole periods: a dataset's counted lives, or a log's sojourns in ticks of its clock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, Ints, run_starts
from sojourn.stats.discrete.life_table import DiscreteLifeTable, life_table, longest_of
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, chi_square_p
from sojourn.stats.lifetimes import Lifetimes
from sojourn.steps.charts import MOST_POINTS, Mark
from sojourn.steps.given import Given
from sojourn.steps.products import Caution
from sojourn.steps.step import Unsuited
from sojourn.steps.support.lifetime_samples import group_of_each
from sojourn.wording.numbers import counted

#: A clock is fine, and sojourns as good as continuous, where the median gap has more ticks than this.
MOST_TICKS = 1000
_ROUNDING = 1e-6
_WEEKLY_LEVEL = 0.05


@dataclass(frozen=True)
class DiscreteLives:
    lives: Lifetimes
    #: For each life: a bit for each colour of its failure, its group, and for a sojourn its unit.
    causes: Ints
    group: Ints
    unit: Ints | None
    #: For a sojourn, the bit of the first-listed colour of the event that began it; otherwise 0.
    opened_by: Ints
    #: One period, in the time unit.
    tick: float
    #: How the data was read, where that is not plain.
    cautions: list[Caution]
    #: The day of the week on which each sojourn began, where a log dated by day has a working week.
    weekday: Ints | None = None

    @cached_property
    def table(self) -> DiscreteLifeTable:
        return life_table(self.lives)

    @property
    def rows_shown(self) -> int:
        """How many rows of the life table a figure shows. A few very long sojourns must not squeeze the rest."""
        reach = longest_of(self.lives, 1.0 if self.unit is None else 0.99)
        return min(int(np.searchsorted(self.table.period, reach)) + 1, len(self.table.period), MOST_POINTS)

    @property
    def rate_label(self) -> str:
        return "Chance of failing in " + ("the period" if self.table.width == 1 else f"{self.table.width:,} periods")

    def period_label(self, given: Given) -> str:
        return given.age_label if self.tick == 1 else "Periods since the last event"


def discrete_lives(given: Given) -> DiscreteLives:
    """The stratum's lives in whole periods. Those with no period at risk are left out."""
    data = _of_lives(given) if given.stratum.lives is not None else _of_sojourns(given)
    kept = data.lives.time > data.lives.entry
    if not data.lives.failed[kept].any():
        raise NoEstimate("nothing failed after a life of 1 or more" if data.lives.failed.any() else "nothing failed")
    unit, weekday = (None if part is None else part[kept] for part in (data.unit, data.weekday))
    causes, group, opened_by = data.causes[kept], data.group[kept], data.opened_by[kept]
    return DiscreteLives(data.lives.where(kept), causes, group, unit, opened_by, data.tick, data.cautions, weekday)


def _of_lives(given: Given) -> DiscreteLives:
    lives = given.lives
    if not given.stratum.discrete:
        raise Unsuited("it is for counted lives. If these are counted, set dataset.discrete to true")
    cautions = []
    if dead := round(float(lives.count @ lives.dead_on_arrival)):
        text = (
            f"A life of 0 is read as a failure before the first period, so these figures leave out "
            f"{counted(dead, 'item')} of {lives.n:,} and describe the rest. If 0 means the first period, add 1 to "
            "every life."
        )
        cautions.append(Caution("method", text))
    none = np.zeros(len(lives), dtype=np.int64)
    causes = given.colours.named * lives.failed if given.colours else none
    return DiscreteLives(lives, causes, group_of_each(given), None, none, 1.0, cautions)


def _of_sojourns(given: Given) -> DiscreteLives:
    histories, tick, cautions = given.histories, given.histories.resolution, []
    if not tick:
        raise Unsuited("the log's times fall on no regular tick, so sojourns cannot be counted in periods")
    named = given.colours.named if given.colours else np.zeros(len(histories.time), dtype=np.int64)
    stop = run_starts(histories.unit, histories.operating.time)
    if not stop.all():
        histories = replace(histories, time=histories.time[stop], unit=histories.unit[stop])
        named = np.bitwise_or.reduceat(named, np.flatnonzero(stop))
        text = "Simultaneous events count as one stop here, since a period can end a sojourn only once."
        cautions.append(Caution("coarse_clock", text))
    sojourns = histories.sojourns
    if not sojourns.ended.any():
        raise NoEstimate("no sojourn was seen from its beginning to its end")
    ticks = sojourns.length / tick
    if (median := np.median(ticks[sojourns.ended])) > MOST_TICKS:
        raise Unsuited(f"the clock is fine: the median sojourn is {median:,.0f} ticks long, so continuous models apply")
    time = np.where(sojourns.ended, np.maximum(np.ceil(ticks - _ROUNDING), 1), np.floor(ticks + _ROUNDING))
    if uneven := int(np.sum(sojourns.ended & (np.abs(time - ticks) > _ROUNDING))):
        text = f"{counted(uneven, 'sojourn')} ended part way through a tick, which counts as a whole period."
        cautions.append(Caution("coarse_clock", text))
    if tick != 1:
        text = f"One period is one tick of the log's clock: {tick:.6g} {given.stratum.clock.unit or 'units'}."
        cautions.append(Caution("method", text))
    group = given.stratum.group[sojourns.unit] if given.stratum.groups else np.zeros(len(time), dtype=np.int64)
    causes, before = np.r_[named, 0][sojourns.closing], np.r_[named, 0][sojourns.opening]
    lives = Lifetimes.of(time, sojourns.ended)
    return DiscreteLives(lives, causes, group, sojourns.unit, before & -before, tick, cautions, _weekdays(histories))


def _weekdays(histories: Histories) -> Ints | None:
    """The weekday on which each sojourn began, if the log is dated by day and its events follow the week."""
    if not histories.week or abs(histories.week / histories.resolution - 7) > _ROUNDING:
        return None

    def weekday(time: Floats) -> Ints:
        return np.floor(time / histories.resolution + _ROUNDING).astype(np.int64) % 7

    counts, sojourns = np.bincount(weekday(histories.time), minlength=7), histories.sojourns
    if chi_square_p(7 * counts.var() / counts.mean(), 6) > _WEEKLY_LEVEL:
        return None
    return weekday(np.where(sojourns.opening >= 0, histories.time[sojourns.opening], histories.start[sojourns.unit]))


def rate_points(table: DiscreteLifeTable, shown: int) -> tuple[list[Mark], str]:
    """The empirical rate, with a final 1 set apart, and the sentence that explains it."""
    period, rate = table.period[:shown], table.rate[:shown]
    artefact = shown == len(table.period) > 1 and rate[-1] == 1
    real = slice(shown - artefact)
    marks = [Mark(kind="points", x=period[real], y=rate[real], label="observed", hue=0)]
    if not artefact:
        return marks, "" if shown == len(table.period) else " The longest lives lie beyond the right edge."
    marks.append(Mark(kind="points", x=period[-1:], y=[1.0], label="artefact", hue=-1))
    return marks, " The final rise to 100% is an artefact: when the last items fail, all that were left have failed."


def table_cautions(table: DiscreteLifeTable) -> Iterator[Caution]:
    if table.width > 1:
        yield Caution("method", f"The lives are long, so the observed rates are for runs of {table.width:,} periods.")
    if table.beyond:
        yield Caution(
            "method",
            f"The observed rates stop at period {table.period[-1]:,.0f}, "
            f"and {counted(round(table.beyond), 'item')} lasted longer.",
        )
