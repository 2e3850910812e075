"""What a step is given: one stratum, its colours, the verdicts so far and the settings."""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np

from sojourn.histories.event_colours import event_colours
from sojourn.histories.stratum import Colours, Scale, Stratum
from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.caching import cached_on
from sojourn.stats.confidence import USUAL, Level
from sojourn.stats.histories import Histories
from sojourn.stats.lifetimes import Lifetimes
from sojourn.steps.charts import Mark, Panel
from sojourn.steps.products import Departure, Record, Verdict

#: A model is fitted to a unit alone if it has this many events, and to at most this many units.
_FEWEST_EVENTS_ALONE = 10
_MOST_UNITS_ALONE = 50
#: Fits are kept for strata of up to this many events, where calls cost more than the arithmetic and memory is cheap.
_MOST_EVENTS_KEPT = 1000

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class Given:
    """The argument of a step's `overall`, `by_colour` and `route`.

    Attributes
    ----------
    stratum : the data. It has `histories` for a log of events, or `lives` for lifetimes.
    colours : the colour of each event or life in `by_colour`, and None in `overall`.
    verdicts : by name, the verdict of each earlier test that gave one.
    options : an instance of the step's `options`.
    alpha, at : the spec's level for tests, and the times at which it asks for figures.
    identity : what seeds `rng`: the spec's seed, the step, the stratum and the colouring.
    earlier : by step, the records of the steps that this one directly follows.
    requested : the spec names this step, or asks for all.
    drawn : the report will show this stratum's figures. If not, a step need not make its charts.
    borrowed : what the step `borrows` from the rest of the spec.
    chain : the name of the colouring whose run of the steps this is, or None.
    departures : by name, how each earlier test that rejected found its null to fail, as the kind of its note.
    level : the spec's confidence level. The functions of `stats` use it without being told.
    """

    stratum: Stratum
    colours: Colours | None = None
    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    options: Any = None
    alpha: float = 0.05
    at: tuple[float, ...] = ()
    identity: tuple[object, ...] = ()
    earlier: Mapping[str, list[Record]] = field(default_factory=dict)
    requested: bool = False
    drawn: bool = False
    borrowed: Mapping[str, Any] = field(default_factory=dict)
    chain: str | None = None
    departures: Mapping[str, str] = field(default_factory=dict)
    level: Level = USUAL

    @property
    def histories(self) -> Histories:
        """Each unit's event times and window. Only a log of events has them."""
        assert self.stratum.histories is not None
        return self.stratum.histories

    @property
    def lives(self) -> Lifetimes:
        """The items' lifetimes. Only a dataset of lifetimes has them."""
        assert self.stratum.lives is not None
        return self.stratum.lives

    @property
    def colouring(self) -> Colours:
        """`colours`, for code that runs only with a colouring."""
        assert self.colours is not None
        return self.colours

    @property
    def preventive(self) -> Flags | None:
        """Flags the events or lives of the preventive colour, if there is a colouring and it names one."""
        if self.colours is None or self.colours.preventive is None:
            return None
        return np.equal(self.colours.code, self.colours.preventive)

    def on(self, scale: Scale) -> "Given":
        """The same as a step on another scale would see it."""
        return replace(self, stratum=self.stratum.on(scale))

    def of_failures(self) -> "Given":
        """The same without the rows of planned work, where the spec says which those are."""
        planned = self.stratum.rows.planned
        return self if planned is None else self._of_rows(self.stratum.failures, ~planned)

    def settled(self) -> "Given":
        """The same without the log's last weeks, if rows for those are still to come in."""
        part = self.stratum.settled
        return self if part is self.stratum else self._of_rows(part, self.stratum.settled_rows)

    def _of_rows(self, part: Stratum, kept: Flags) -> "Given":
        """`part` is the stratum with only these entries of its `rows`."""
        if part is self.stratum or part.lives is not None or (whole := self.colours) is None:
            return replace(self, stratum=part)
        colours = event_colours(part, whole.labels, whole.named_by_rows[kept], whole.preventive)
        return replace(self, stratum=part, colours=colours)

    def rejected(self, test: str) -> bool:
        return self.verdicts.get(test) == "rejected"

    @property
    def departure(self) -> Departure | None:
        """How the rate was shown not to be steady, if it was. "straight" is a trend."""
        return (
            cast("Departure", self.departures.get("stationarity", "straight"))
            if self.rejected("stationarity")
            else None
        )

    def kept(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Cache `make()` on a small stratum, for later steps in this process. `key` must name all its inputs."""
        if self.stratum.size > _MOST_EVENTS_KEPT:
            return make()
        return cached_on(self.stratum, key, make)

    def rng(self, *purpose: object) -> np.random.Generator:
        """A generator seeded by `identity` and `purpose` (JSON values), so never by the order of the jobs."""
        digest = hashlib.sha256(json.dumps([*self.identity, *purpose]).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def timed(self, label: str) -> str:
        """An axis label, with the unit of ages if there is one."""
        return f"{label} ({unit})" if (unit := self.stratum.clock.age_unit) else label

    @property
    def age_label(self) -> str:
        """The label of an axis of lives or of sojourns."""
        return self.timed("Time since the last event" if self.stratum.histories else "Age")

    @property
    def age_or_time(self) -> str:
        """What the numbers of a log without dates may be called."""
        return "age" if self.stratum.watch.ages_known else "time"

    def panel_over_time(self, undated_label: str, y_label: str, marks: list[Mark]) -> Panel:
        """A panel whose x is from `clock.days_since_1970`: dates, or else the log's own numbers."""
        if self.stratum.clock.dated:
            return Panel(x_label="Date", y_label=y_label, x_scale="date", marks=marks)
        return Panel(x_label=self.timed(undated_label), y_label=y_label, marks=marks)

    def times(self, first: float, last: float) -> Floats:
        """The spec's `at`, or else up to four round times in (first, last]."""
        if self.at:
            return np.unique(self.at)
        if last <= first:
            return np.array([last])
        power = 10 ** np.floor(np.log10((last - first) / 4))
        steps = [step * power for step in (1, 2, 2.5, 5, 10, 20) if step != 2.5 or power > 1]
        step = next(step for step in steps if last // step - first // step <= 4)
        return np.array([float(f"{k * step:.12g}") for k in range(int(first // step) + 1, int(last // step) + 1)])

    def each_colour(self) -> Iterator[tuple[int, str]]:
        """Each colour's code and label, and last the unknown colour if anything has it."""
        for code in self.colouring.totals(self.stratum):
            yield code, self.colouring.label(code)

    def with_groups(self) -> Iterator[tuple[dict[str, str], "Given"]]:
        """The whole stratum and then each of its groups, with the labels for their estimates."""
        yield {}, self
        for code, label in enumerate(self.stratum.groups):
            yield {"group": label}, self._subset(self.stratum.group == code, label)

    @property
    def units_differ(self) -> bool:
        return self.rejected("homogeneity") and self.histories.n_units > 1

    def busy_units(self) -> Flags:
        """Flags the units that have events enough to be modelled alone; only the busiest, if there are many."""
        counts = self.histories.counts
        busiest = np.argsort(-counts, kind="stable")[:_MOST_UNITS_ALONE]
        return np.isin(np.arange(len(counts)), busiest) & (counts >= _FEWEST_EVENTS_ALONE)

    def groups_and_units(self) -> list[tuple[dict[str, str], "Given"]]:
        """Each group, and then each busy unit if the units differ, with the labels for their estimates."""
        return [*self.with_groups(), *(self.each_unit() if self.units_differ else ())][1:]

    def each_unit(self) -> Iterator[tuple[dict[str, str], "Given"]]:
        """Each of the `busy_units` alone, with the labels for its estimates."""
        chosen = self.busy_units()
        # The whole log is gone through once for them all, and not once for each.
        few = self if chosen.all() else replace(self._subset(chosen, ""), identity=self.identity)
        for unit, label in enumerate(few.stratum.units):
            yield {"unit": label}, few._subset(np.arange(len(few.stratum.units)) == unit, label)

    def _subset(self, chosen: Flags, label: str) -> "Given":
        """The same for part of the stratum. `chosen` has an entry for each unit, or for each life."""
        whole = self.stratum
        kept = chosen[whole.histories.unit] if whole.histories else chosen
        own = kept[whole.rows.event]
        stratum = Stratum(
            whole.name,
            whole.clock,
            whole.rows.where(own, (np.cumsum(kept) - 1)[whole.rows.event[own]]),
            whole.histories.of_units(chosen) if whole.histories else None,
            None if whole.lives is None else whole.lives.where(chosen),
            whole.discrete,
            tuple(whole.units[unit] for unit in np.flatnonzero(chosen)) if whole.histories else (),
            watch=replace(whole.watch, unseen_units=None),
        )
        colours = self.colours and replace(
            self.colours,
            code=self.colours.code[kept],
            named=self.colours.named[kept],
            named_by_rows=self.colours.named_by_rows[own],
            parts=None,
        )
        return replace(self, stratum=stratum, colours=colours, identity=(*self.identity, label), drawn=False)
