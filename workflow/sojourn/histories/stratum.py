"""What the steps are given: plain arrays with their labels. Nothing here needs the table."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sojourn.histories.attributes import Attributes, Intervention
from sojourn.histories.parts import Parts
from sojourn.sources.data_notes import DataNote
from sojourn.sources.places import Places
from sojourn.spec.dataset import SECONDS, calendar_unit
from sojourn.stats.arrays import Flags, Floats, Ints, quotient
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.rate_changes.periods import Calendar
from sojourn.wording.numbers import span

#: The label of a stratum or group whose cell is empty.
BLANK = "(blank)"
#: Why a row may be left out, in the order in which the reasons are tried.
REASONS = {
    "repeated_header": "It repeats or continues the header.",
    "rule": "It is a line of dashes.",
    "heading": "It is a heading within the table.",
    "totals_row": "It is a total of other rows.",
    "footer": "It is a remark below the table.",
    "bad_row": "It cannot be read, or the register lacks its unit.",
    "where": "It does not meet dataset.where.",
    "no_unit": "It names no unit.",
    "no_time": "It has no time.",
    "no_status": "It does not say whether the item failed.",
    "after_as_of": "It is dated after the log is taken to stand.",
    "placeholder_date": "Its date stands for a missing one, as 1900-01-01 does.",
    "future_date": "It is dated in the future.",
    "zero_count": "Its count is 0.",
    "opening_balance": "It comes long before the rest of the log, and serves only to give a part's age.",
    "stray_date": "It is dated far outside the span in which the log was kept.",
    "no_window": "Its unit was not under observation in the time analysed.",
    "before_observation": "It comes before its unit's observation starts.",
    "after_observation": "It comes after its unit's observation ends.",
    "outside_window": "It lies outside the spec's window.",
    "outside_shared_span": "It lies outside the span that all the superposed units share.",
    "during_outage": "It falls inside an outage, when the unit was not running.",
}
#: A length is given in the first of these units of which it has so many.
_SUITED = {"years": 2, "months": 3, "days": 2, "hours": 1, "minutes": 1}
_MOST_DAYS = 3_650
#: What a step measures by where there is a meter: use alone, dates alone, or rates of use along the calendar.
Scale = Literal["use", "calendar", "both"]


def _suited(length: float, unit: str) -> tuple[float, str]:
    seconds = length * SECONDS[unit] * (1 + 1e-9)
    suited = next((name for name, least in _SUITED.items() if seconds >= least * SECONDS[name]), "seconds")
    return SECONDS[unit] / SECONDS[suited], suited


@dataclass(frozen=True)
class Clock:
    """How a stratum's times relate to the log's."""

    unit: str | None
    #: For dates: time 0 in seconds since 1970, which starts a Monday, and the seconds in one unit.
    epoch: float | None = None
    seconds: float = 1.0
    #: Where a meter gives the ages, what it counts. `unit` is then that of the calendar alone.
    meter_unit: str | None = None

    @property
    def age_unit(self) -> str | None:
        """The unit of ages, lives, exposures and rates."""
        return self.meter_unit or self.unit

    @property
    def dated(self) -> bool:
        return self.epoch is not None

    @property
    def calendar(self) -> Calendar | None:
        return None if self.epoch is None else Calendar(self.epoch / 86_400, self.seconds / 86_400)

    @property
    def day(self) -> float | None:
        """The length of a day, if the times are dates."""
        return 86_400 / self.seconds if self.dated else None

    def lasting(self, length: float) -> str:
        """A length on the calendar, roughly and in a unit that suits it: "47 years" or "5.5 hours"."""
        if not (unit := calendar_unit(self.unit)) or not (self.dated or unit in ("days", "weeks", "months")):
            return span(length, self.unit, 2)
        scale, unit = _suited(length, unit)
        return span(length * scale, unit, 2)

    def suited(self, length: float, *, age: bool = True) -> tuple[float, str | None]:
        """The factor and the unit in which to give an age, or else a length on the calendar.

        That is the log's own unit, unless the length is under one of those, or is many years in days.
        """
        if (age and self.meter_unit) or not (unit := calendar_unit(self.unit)):
            return 1, self.age_unit if age else self.unit
        awkward = 0 < length < 1 - 1e-9 or (unit == "days" and length >= _MOST_DAYS)
        return _suited(length, unit) if awkward else (1, self.unit)

    def measured(self, length: float, *, age: bool = False) -> str:
        """A length on the calendar, or else an age, to three digits and in the unit that `suited` gives."""
        scale, unit = self.suited(length, age=age)
        return span(length * scale, unit, measured=True)

    def aged(self, age: float) -> str:
        """As `lasting`, for an age, which a meter may give."""
        return span(age, self.meter_unit, 2) if self.meter_unit else self.lasting(age)

    def days_since_1970(self, time: Floats) -> Floats:
        """For a log of numbers, the times themselves."""
        return time if self.epoch is None else (self.epoch + time * self.seconds) / 86_400

    def written(self, time: float) -> Any:
        """A time as the user would write it: a date as text, or a number."""
        return self.each_written(np.array([time], dtype=float))[0]

    def each_written(self, times: Floats) -> list[Any]:
        """`written` for many times at once."""
        if self.epoch is None:
            return list(times.tolist())
        moments = np.floor(self.epoch + times * self.seconds + 1e-4).astype(np.int64).astype("datetime64[s]")
        return [text.replace("T", " ").removesuffix(" 00:00:00") for text in np.datetime_as_string(moments).tolist()]


@dataclass(frozen=True)
class Rows:
    """The rows behind a stratum's events or lives. A row has an entry for each event that it stands for."""

    #: Its index in the table, and the index of the event or life.
    row: Ints
    event: Ints
    #: NaN where the row gives none. Downtime is in the time unit.
    cost: Floats | None = None
    downtime: Floats | None = None
    #: The row is planned work; its cost and downtime are not final. Each is None where nothing says so.
    planned: Flags | None = None
    open: Flags | None = None
    #: How long after the first row of its incident it came, in the time unit. None where no incident spans time.
    delay: Floats | None = None

    def where(self, kept: Flags | slice, event: Ints) -> "Rows":
        """The entries that are `kept`, with `event` as their new indices of events."""
        parts = {name: None if part is None else part[kept] for name, part in vars(self).items()}
        return Rows(**parts | {"event": event})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Items:
    """What is known of each item besides its life: its line in the source, and its name if the spec gives one."""

    line: Ints
    #: It is in service. Where the rows cannot tell, that is taken of every item whose life has not ended.
    running: Flags
    code: Ints | None = None
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class OtherRows:
    """What bears on the ages of a stratum's parts besides its events: rows before the watch, and those of outages."""

    row: Ints
    #: In a `Log`, these are the history and the log's own time.
    unit: Ints
    time: Floats
    planned: Flags
    #: For each unit, when all its parts were new, if the log has every row since. Otherwise NaN.
    new_at: Floats
    #: `merge_within`, or 0.
    reach: float
    #: The rows within the watch that `where` left out, and each one's unit. They renew nothing.
    filtered: Ints
    filtered_unit: Ints


@dataclass(frozen=True)
class Watch:
    """What is known of how a stratum's units were watched, beyond their windows."""

    #: The histories' origins are when the units were new, so time since then is age.
    ages_known: bool = True
    #: Neither a register nor dates of their own say when the units joined and left.
    windows_assumed: bool = False
    #: The log itself showed when units left, so a window that ends early is a unit that is gone.
    ends_found: bool = False
    #: The estimated number of units that were in service and have no row.
    unseen_units: Interval | None = None
    #: The time after which rows are still to come in, if the log's last weeks are incomplete.
    complete_until: float | None = None
    #: The log all but stops at `complete_until`: only a few stragglers follow, and no more are to come.
    stops: bool = False
    #: "month", say, where the rows are counts for such periods. The times within a period are then made up.
    tallied_by: str | None = None
    #: The rows give each unit's number of events and its time in service. Its events then stand at its window's end.
    totals: bool = False


@dataclass(frozen=True)
class Stratum:
    """One dataset to analyse. It has `histories` or `lives`, as the kind of data decides."""

    name: str | None
    clock: Clock
    rows: Rows
    histories: Histories | None = None
    lives: Lifetimes | None = None
    discrete: bool = False
    units: tuple[str, ...] = ()
    #: The labels of the groups, and the group of each unit or life.
    groups: tuple[str, ...] = ()
    group: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    #: The events that came from a code for several units.
    common_cause: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    #: The entries of `rows` that repeat the unit and time of an earlier one.
    simultaneous: int = 0
    watch: Watch = Watch()
    #: Only where a colouring has parts.
    other_rows: OtherRows | None = None
    #: Only for lifetimes.
    items: Items | None = None
    attributes: Attributes = field(default_factory=Attributes)
    #: Their times are on the calendar, even where there is a meter.
    interventions: tuple[Intervention, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone, and not the parts of the stratum that are cached on it."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def on(self, scale: Scale) -> "Stratum":
        """The stratum as a step on this scale sees it. Without a meter that is the stratum itself."""
        if not self.clock.meter_unit or scale == "both":
            return self
        return self._by_use if scale == "use" else self._by_dates

    @cached_property
    def _by_use(self) -> "Stratum":
        assert self.histories
        watch = replace(self.watch, complete_until=None, stops=False)
        return replace(self, clock=Clock(self.clock.meter_unit), histories=self.histories.operating, watch=watch)

    @cached_property
    def _by_dates(self) -> "Stratum":
        assert self.histories
        return replace(self, clock=replace(self.clock, meter_unit=None), histories=self.histories.unmetered)

    @property
    def size(self) -> int:
        """The length of an array with an entry for each event or life."""
        return len(self.histories.time) if self.histories else len(self.lives or ())

    @property
    def n_events(self) -> int:
        return self.size if self.lives is None else round(float(self.lives.count @ self.lives.failed))

    @property
    def yearly_use(self) -> Floats | None:
        """Each unit's operating time in a year from now, which is 0 if it has left. None if the times have no years."""
        histories, unit = self.histories, calendar_unit(self.clock.unit)
        if histories is None or unit is None:
            return None
        pace = (
            histories.meter.after if histories.meter else quotient(histories.exposure, histories.end - histories.start)
        )
        now = float(histories.end.max()) if self.watch.complete_until is None else self.watch.complete_until
        year = SECONDS["years"] / SECONDS[unit]
        # A window that ends at its unit's last event does not show that the unit left, unless the log was asked.
        open_ended = (histories.failure_truncated & (not self.watch.ends_found)) | (not self.clock.dated)
        return np.where(open_ended | (histories.end >= now - year / 12), year * pace, 0.0)

    @property
    def unseen_for_each(self) -> float:
        """The units that are thought to have had no event, and so to be missing, for each one that the log has."""
        return unseen.value / len(self.units) if (unseen := self.watch.unseen_units) else 0.0

    @property
    def aged(self) -> Flags:
        """Flags the units whose time since their origin is taken as their age."""
        known = np.full(len(self.units), self.watch.ages_known)
        return known if self.attributes.aged is None else known & self.attributes.aged

    @property
    def age_noun(self) -> str:
        """What the time since a unit's origin may be called."""
        return "age" if self.watch.ages_known else "time in the log"

    @property
    def failures_noun(self) -> str:
        """What the events of `failures` may be called."""
        return "events" if self.histories and self.rows.planned is None else "failures"

    @cached_property
    def planned(self) -> Flags:
        """Flags the events that are planned work. A stop at which anything failed is a failure."""
        if self.rows.planned is None:
            return np.zeros(self.size, dtype=bool)
        return np.bincount(self.rows.event[~self.rows.planned], minlength=self.size) == 0

    @cached_property
    def failures(self) -> "Stratum":
        """The same log without the rows of planned work. It is the stratum itself where none is known.

        Among lifetimes, planned work censors a life.
        """
        if self.rows.planned is None or not self.rows.planned.any():
            return self
        if self.lives is None:
            return self.of_rows(~self.rows.planned)
        lives = self.lives.relabelled(failed=self.lives.failed & ~self.rows.planned)
        return replace(self, lives=lives, rows=replace(self.rows, planned=None))

    @cached_property
    def settled(self) -> "Stratum":
        """The same log without its last weeks, if rows for those are still to come in."""
        until = self.watch.complete_until
        if until is None or self.histories is None:
            return self
        cut = self.of_rows(self.settled_rows)
        assert cut.histories
        histories = cut.histories.until(until)
        return replace(cut, histories=histories, watch=replace(self.watch, complete_until=None, stops=False))

    @property
    def settled_rows(self) -> Flags:
        """Flags the entries of `rows` that `settled` keeps."""
        assert self.histories
        until = self.watch.complete_until
        return (self.histories.time <= (np.inf if until is None else until))[self.rows.event]

    def of_rows(self, kept: Flags) -> "Stratum":
        """The log with only these entries of `rows`, and the events that they record. The windows stay."""
        assert self.histories
        events = np.bincount(self.rows.event[kept], minlength=self.size) > 0
        rows = self.rows.where(kept, (np.cumsum(events) - 1)[self.rows.event[kept]])
        shared = self.common_cause[events] if len(self.common_cause) else self.common_cause
        return replace(self, rows=rows, histories=self.histories.of_events(events), common_cause=shared)

    def superposed(self) -> "Stratum":
        assert self.histories
        histories, order = self.histories.superposed()
        rows = replace(self.rows, event=np.argsort(order)[self.rows.event])
        name = " + ".join(self.units) if len(self.units) <= 3 else f"{len(self.units)} units together"
        shared, watch = self.common_cause[order], replace(self.watch, unseen_units=None)
        together = Stratum(self.name, self.clock, rows, histories, units=(name,), common_cause=shared, watch=watch)
        return replace(together, interventions=self.interventions)


def first_listed(named: Ints) -> Ints:
    """The code of the lowest bit that is set in each, or UNKNOWN if none is."""
    return np.where(named > 0, np.frexp(named & -named)[1] - 1, UNKNOWN).astype(np.int64)


@dataclass(frozen=True)
class Colours:
    """One colouring of one stratum. The labels are the same in every stratum."""

    labels: tuple[str, ...]
    #: For each event or life, an index into `labels` or `UNKNOWN`.
    code: Ints
    #: For each event or life, a bit for each colour that its rows name.
    named: Ints
    #: The same for each entry of the stratum's `rows`.
    named_by_rows: Ints
    preventive: int | None = None
    #: Where the colours are parts, their lives in the whole stratum.
    parts: Parts | None = None
    #: Where they are not said to be: the colours that wear on a clock of their own, if that fits far better.
    own_clocks: tuple[int, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone, and not the fits that are cached on it."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @property
    def of_rows(self) -> Ints:
        """The colour of each entry of the stratum's `rows`: the first listed, if it names several."""
        return first_listed(self.named_by_rows)

    def label(self, code: int) -> str:
        return "unknown" if code == UNKNOWN else self.labels[code]

    def named_several(self, stratum: Stratum) -> int:
        """The events or failures that name more than one colour."""
        several = np.bitwise_count(self.named) > 1
        return int(several.sum() if stratum.lives is None else stratum.lives.count @ (several & stratum.lives.failed))

    def totals(self, stratum: Stratum) -> dict[int, int]:
        """The events or failures of each colour, and last those of unknown colour if there are any."""
        weight = None if stratum.lives is None else stratum.lives.count * stratum.lives.failed
        unknown, *known = np.bincount(self.code - UNKNOWN, weight, len(self.labels) + 1).round().astype(int).tolist()
        return dict(enumerate(known)) | ({UNKNOWN: unknown} if unknown else {})


@dataclass(frozen=True)
class Fleet:
    """All the strata that were made of a table, with the account of its rows."""

    strata: list[Stratum]
    #: For each row of the log, -1 if it is used, and otherwise an index into `REASONS`.
    excluded: Ints
    #: Distinct units, or items.
    n_units: int
    #: What was detected in reading the source.
    reading: dict[str, str]
    #: What the user should know of how the rows were taken.
    notes: list[DataNote] = field(default_factory=list)
    #: The rows that are not used.
    left_out: Places = field(default_factory=Places)
    #: What was taken for granted where the spec was silent, in the words of `assumed` in results.json.
    assumed: tuple[str, ...] = ()
    #: With a meter, the readings that were not taken as they stand, by column.
    meter_faults: dict[str, list[Any]] | None = None

    def left_out_for(self, reasons: Collection[str]) -> Flags:
        """Flags the entries of `left_out` that have one of these reasons."""
        return np.isin(self.excluded[self.excluded >= 0], [list(REASONS).index(reason) for reason in reasons])

    @property
    def exclusions(self) -> dict[str, int]:
        counts = np.bincount(self.excluded[self.excluded >= 0], minlength=len(REASONS))
        return {reason: int(count) for reason, count in zip(REASONS, counts, strict=True) if count}
