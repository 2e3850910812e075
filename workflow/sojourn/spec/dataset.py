"""The `dataset` and `window` sections: which rows, which columns, and which stretch of time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from sojourn.errors import quoted
from sojourn.spec.base_model import MAPPING, PLAIN, Section, Text, Texts, form_of, listed, refusal
from sojourn.spec.conditions import Condition, Regex, columns_in
from sojourn.spec.covariates import Covariates, Named
from sojourn.spec.document import Key
from sojourn.spec.source import OneOrMore, Source, Sources

Kind = Literal["events", "lifetimes"]
AUTO = "auto"
#: The keys of the dataset that have a source of their own, beside the log.
OTHER_SOURCES = ("units", "meter_readings")

SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": 86_400.0,
    "weeks": 604_800.0,
    "months": 2_629_800.0,
    "years": 31_557_600.0,
}
_MULTIPLES = {"": 1, "operating": 1, "running": 1, "thousand": 1e3, "1000": 1e3, "1,000": 1e3, "million": 1e6}
_SHORT = {"h": "hours", "hr": "hours", "hrs": "hours"}


def calendar_unit(name: str | None) -> str | None:
    """The key of `SECONDS` that a name stands for, if any."""
    plural = (name or "").casefold().removesuffix("s") + "s"
    return plural if plural in SECONDS else None


def seconds_in(name: str | None) -> float | None:
    """The length of a time unit such as "hours" or "thousand hours", if it is one of the calendar's."""
    *many, unit = re.split(r"[\s_]+(?:of\s+)?", re.sub("^kilo", "thousand ", (name or "").strip().casefold()))
    factor = _MULTIPLES.get(" ".join(many).removesuffix("s"))
    return factor * SECONDS[plural] if factor and (plural := calendar_unit(_SHORT.get(unit, unit))) else None


def joined_name(parts: str | Sequence[str]) -> str:
    """The name of the column that is made of one column or several."""
    return " + ".join(listed(parts))


class Columns(Section):
    unit: Texts = Field(default=(), description="The column or columns that name a unit. Absent means one unit.")
    time_parts: OneOrMore = Field(
        alias="time",
        description="Dates or numbers: when the event happened, or how long the item lived. A list spells a date.",
    )
    time_of_day: Text | None = Field(default=None, description="Where the time of day has a column of its own.")
    group: Text | None = Field(default=None, description="Groups to compare.")
    count: Text | None = Field(default=None, description="The row stands for this many.")
    entry: Text | None = Field(default=None, description="The age on entering observation.")
    downtime: Text | None = Field(default=None, description="How long the unit stood still: 1.5, 1:30 or 1h 30m.")
    end_parts: OneOrMore | None = Field(
        default=None, alias="end", description="Events: the downtime runs from `time` to this. A list spells a date."
    )
    cost: OneOrMore | None = Field(default=None, description="What the event cost. Several columns are added up.")
    incident: Text | None = Field(default=None, description="A unit's rows that share it are one incident.")
    meter: Text | None = Field(
        default=None, description="Events: the odometer or hour meter. Ages, lives and rates are then in its unit."
    )
    start: Text | None = Field(
        default=None, description="Lifetimes: the date fitted. A life runs to `time`, or to `observation.end` if blank."
    )
    last_good: Text | None = Field(
        default=None,
        description="Lifetimes: it failed after this and by `time`. 0 is left-censoring, and a blank is exact. With a "
        "blank `time`, it was still running then.",
    )

    @property
    def time(self) -> str:
        return joined_name(self.time_parts)

    @property
    def end(self) -> str | None:
        return joined_name(self.end_parts) if self.end_parts else None

    @property
    def joined(self) -> dict[str, tuple[str, ...]]:
        """The columns that are made of several, with their parts."""
        lists = (parts for parts in (self.time_parts, self.end_parts) if isinstance(parts, tuple) and len(parts) > 1)
        return {joined_name(parts): parts for parts in lists}

    def named(self, *roles: str) -> Iterator[tuple[str, int, str]]:
        """Each column of these roles, or of all: its role, its place in that role's list, and its name."""
        for field, named in self:
            if (role := field.removesuffix("_parts")) in roles or not roles:
                yield from ((role, index, column) for index, column in enumerate(listed(named or ())))

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        problems: list[tuple[Key, str]] = [
            ((role,), "give the year, the month and the day, and perhaps the hour, minute and second.")
            for role, index, _ in self.named("time", "end")
            if index == 6
        ]
        costs = [name.casefold() for *_, name in self.named("cost")]
        if len(set(costs)) < len(costs):
            problems.append((("cost",), "a column is named twice, and would be counted twice."))
        if self.end and self.downtime:
            problems.append((("end",), '"downtime" says the same. Keep one of the two.'))
        if problems:
            raise refusal(problems)
        return self


class Derived(Section):
    """A new column that is cut out of another."""

    column: Text = Field(description="A column of the log or the register, or one that is derived above.")
    extract: Regex = Field(
        description="A regular expression, ignoring case. Its first group is kept, or else all that it matches."
    )


class RegisterColumns(Section):
    unit: Texts = Field(default=(), description="The column or columns that name a unit. By default as in the log.")
    start: Text | None = Field(default=None, description="When the unit was commissioned.")
    end: Text | None = Field(default=None, description="When the unit was retired. Blank means still in service.")
    size: Text | None = Field(default=None, description="What multiplies a unit's exposure, such as a pipe's length.")


class Units(Section):
    """An asset register, with one row a unit. Its other columns can be used as if they were the log's."""

    source: Source = Field(description="As for the log, but with one set of options.")
    columns: RegisterColumns = Field(default_factory=RegisterColumns, description="Which column holds what.")
    unlisted: Literal["error", "keep"] = Field(default="error", description="For a unit that the register lacks.")

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        return {"source": data} if isinstance(data, str | list) else data


class MeterColumns(Section):
    unit: Texts = Field(default=(), description="The column or columns that name a unit. By default as in the log.")
    time: Text | None = Field(default=None, description="When the meter was read. By default as in the log.")
    meter: Text | None = Field(default=None, description="The reading. By default as in the log.")


class MeterReadings(Section):
    """A table with one row for each reading of a unit's meter, such as a fuel card's."""

    source: Source = Field(description="As for the log, but with one set of options.")
    columns: MeterColumns = Field(default_factory=MeterColumns, description="Which column holds what.")

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        return {"source": data} if isinstance(data, str | list) else data


class FromData(Section):
    """A time that the data gives for each unit."""

    column: Text | None = Field(default=None, description="A column that holds the time.")
    rows: Condition | None = Field(default=None, description="Rows that mark the time. They are not events.")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.column is None) == (self.rows is None):
            raise ValueError('give either "column" or "rows".')
        return self

    def named_columns(self, key: Key) -> Iterator[tuple[Key, str]]:
        if self.column:
            yield (*key, "column"), self.column
        yield from columns_in(self.rows, (*key, "rows"))


Boundary = Annotated[Annotated[Text, Tag(PLAIN)] | Annotated[FromData, Tag(MAPPING)], Discriminator(form_of)]


class Observation(Section):
    start: Boundary = Field(default=AUTO, description="auto, first_event, a date or number, {column} or {rows}.")
    end: Boundary = Field(default=AUTO, description="auto, last_event, a date or number, {column} or {rows}.")
    new: bool = Field(default=False, description="The units and their parts were new at the start.")

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        return {} if isinstance(data, str) and data.strip().casefold() == AUTO else data

    @property
    def sides(self) -> dict[str, str | FromData]:
        return {"start": self.start, "end": self.end}

    def says(self, side: str, *words: str) -> bool:
        """Whether the start or the end is one of these words, such as "auto"."""
        boundary = self.sides[side]
        return isinstance(boundary, str) and boundary.casefold() in words


class Outage(Section):
    """A stretch in which the operating clock stands still: listed here, or marked by rows."""

    from_: Text | None = Field(default=None, alias="from", description="When it began.")
    to: Text | None = Field(default=None, description="When the unit ran again.")
    unit: Texts = Field(default=(), description="The units that stood still. By default all.")
    rows: Condition | None = Field(default=None, description="Rows that each begin an outage. They are not events.")
    until: FromData | None = Field(
        default=None, description="When such an outage ends: {column} or {rows}. By default after the row's downtime."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        by_dates = self.from_ and self.to and not (self.rows or self.until)
        by_rows = self.rows and not (self.from_ or self.to or self.unit)
        if not (by_dates or by_rows):
            raise ValueError('give "from" and "to" (and perhaps "unit"), or "rows" (and perhaps "until").')
        return self


class Dataset(Section):
    kind: Kind = Field(description="events: repairable units. lifetimes: one row an item.")
    source: Sources = Field(description="A file's path, that path with options, or a database. A list is stacked.")
    derive: dict[Text, Derived] | None = Field(default=None, description="New columns, for any key that takes one.")
    columns: Columns = Field(description="Which column holds what.")
    units: Units | None = Field(default=None, description="An asset register, which lists every unit.")
    covariates: Covariates | None = Field(
        default=None,
        description="Columns of the log or the register that may go with more failures. {NAME: log}, {NAME: number} "
        "or {NAME: category} says how one enters.",
    )
    gaps: bool = Field(default=False, description="Each time is the gap since the unit's row before it.")
    on_bad_rows: Literal["error", "exclude"] = Field(default="error", description="For a row that cannot be read.")
    where: Condition | None = Field(default=None, description="The rows to analyse.")
    planned: Condition | None = Field(
        default=None, description="Rows of planned work, which are not failures. A preventive colour implies it."
    )
    open: Condition | None = Field(default=None, description="Rows whose cost and downtime are not final.")
    time_unit: Text | None = Field(
        default=None, description="What dates count in (days by default); a label for numbers."
    )
    meter_unit: Text | None = Field(default=None, description="What the meter counts, such as km or hours.")
    meter_readings: MeterReadings | None = Field(default=None, description="Readings in a table of their own.")
    observation: Observation = Field(default_factory=Observation, description="Each unit's window.")
    simultaneous: Literal["merge", "keep"] = Field(
        default="merge", description="Rows of one unit at one time. With no unit column, or a count, they are kept."
    )
    merge_within: Text | None = Field(
        default=None, description="Such as 7 days. A later row of the same unit and part, this soon, is one incident."
    )
    outages: Annotated[tuple[Outage, ...], BeforeValidator(listed, json_schema_input_type=Outage | list[Outage])] = (
        Field((), description="Revisions and outages, which stop the operating clock.")
    )
    downtime_stops_clock: bool = Field(default=False, description="Each event's downtime stops the operating clock.")
    downtime_unit: Text | None = Field(default=None, description="What downtime counts in. By default the time unit.")
    unit_codes: dict[Text, Annotated[Texts, Field(min_length=1)]] = Field(
        default_factory=dict, description="Codes that stand for several units."
    )
    censored: Condition | None = Field(default=None, description="Lifetimes: the items that had not failed.")
    discrete: bool = Field(default=False, description="Lifetimes: lives are counted, not measured.")

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        """Rows that name no unit may be of different assets, and rows with a count are tallies, so both are kept."""
        if not isinstance(data, dict):
            return data
        if str(data.get("kind")).strip().lower() != "events":
            # Release 0.1.0 filled this in for lifetimes too.
            return data | {"observation": None} if data.get("observation") == {"end": "last_event"} else data
        if data.get("simultaneous"):
            return data
        columns = data.get("columns")
        kept = isinstance(columns, dict) and (not columns.get("unit") or columns.get("count"))
        return data | {"simultaneous": "keep"} if kept else data

    @field_validator("merge_within")
    @classmethod
    def _a_duration(cls, text: str) -> str:
        split_duration(text)
        return text

    @property
    def merges(self) -> bool:
        """Whether rows of one unit at one time are one event. A count is never discarded."""
        return self.simultaneous == "merge" and not self.columns.count

    @property
    def named_covariates(self) -> list[Named]:
        return [Named.of(entry) for entry in self.covariates or ()]

    @property
    def metered(self) -> bool:
        return bool(self.columns.meter or self.meter_readings)

    @property
    def meter_columns(self) -> MeterColumns:
        """The columns of `meter_readings`, with the log's names for those that it leaves out."""
        own, log = self.meter_readings.columns if self.meter_readings else MeterColumns(), self.columns
        return MeterColumns(unit=own.unit or log.unit, time=own.time or log.time, meter=own.meter or log.meter)

    @model_validator(mode="after")
    def _suits_its_meter(self) -> Self:
        problems: list[tuple[Key, str]] = []
        if self.meter_unit and not self.metered and self.kind == "events":
            problems.append((("meter_unit",), "it needs dataset.columns.meter or dataset.meter_readings."))
        if self.meter_readings and not self.meter_columns.meter:
            problems.append((("meter_readings",), 'name the column of readings, as in "columns: {meter: Odometer}".'))
        if self.meter_readings and len(self.meter_columns.unit) != len(self.columns.unit):
            problems.append(
                (("meter_readings", "columns", "unit"), "give as many columns as dataset.columns.unit has.")
            )
        if problems:
            raise refusal(problems)
        return self

    @model_validator(mode="after")
    def _covariates_are_not_outcomes(self) -> Self:
        roles = {name.casefold(): role for role, _, name in self.columns.named("time", "last_good", "end")}
        if problems := [
            (("covariates", index), f"this is the column of `{roles[column.casefold()]}`, which is to be explained.")
            for index, (column, _) in enumerate(self.named_covariates)
            if column.casefold() in roles
        ]:
            raise refusal(problems)
        return self

    def _problems_of_dated_lives(self) -> Iterator[tuple[Key, str]]:
        if self.kind == "events":
            yield ("columns", "start"), 'this key is for "kind: lifetimes". For a log, set dataset.observation.start.'
            return
        if self.columns.entry:
            yield ("columns", "entry"), "dataset.observation.start gives the age on entry of lives between two dates."
        if self.observation.new:
            yield ("observation", "new"), "each item was new at its own start. Remove this key."
        for side, boundary in self.observation.sides.items():
            if isinstance(boundary, FromData) and boundary.rows:
                yield ("observation", side), "give a date, or {column: NAME}."

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for_events: tuple[str, ...] = (
            *(() if self.columns.start else ("observation",)),
            *("simultaneous", "merge_within", "outages", "downtime_stops_clock"),
            *("unit_codes", "units", "gaps", "planned", "open", "meter_unit", "meter_readings"),
        )
        other, keys = ("lifetimes", ("censored", "discrete")) if self.kind == "events" else ("events", for_events)
        problems: list[tuple[Key, str]] = [
            ((key,), f'this key is for "kind: {other}". Remove it, or change the kind.')
            for key in keys
            if getattr(self, key) != type(self).model_fields[key].get_default(call_default_factory=True)
        ]
        if self.kind == "lifetimes":
            problems += [
                (("columns", role), 'this key is for "kind: events". Remove it, or change the kind.')
                for role, *_ in self.columns.named("incident", "end", "meter")
            ]
        if self.columns.last_good and self.kind == "events":
            problems.append(
                (("columns", "last_good"), 'this key is for "kind: lifetimes". Remove it, or change the kind.')
            )
        elif (self.columns.last_good or "").casefold() == self.columns.time.casefold():
            problems.append(
                (("columns", "last_good"), "this is the column of `time`. Name the earlier of the two ages.")
            )
        if self.columns.start:
            problems += self._problems_of_dated_lives()
        lengths = self.gaps or (self.kind == "lifetimes" and not self.columns.start)
        if self.columns.time in self.columns.joined and lengths:
            problems.append((("columns", "time"), "several columns spell a date, and these times are lengths."))
        if self.gaps and self.columns.end:
            problems.append((("columns", "end"), "a gap has no end. Give dataset.columns.downtime."))
        if self.columns.count and (self.merge_within or self.columns.incident):
            key: Key = ("merge_within",) if self.merge_within else ("columns", "incident")
            problems.append(
                (key, "a row with a count stands for several events, so it cannot be part of one incident.")
            )
        if self.observation.new and self.columns.entry:
            problems.append(
                (("observation", "new"), "dataset.columns.entry gives each unit's age. Keep one of the two.")
            )
        if not (self.columns.downtime or self.columns.end):
            needs = "it needs dataset.columns.downtime."
            problems += [((key,), needs) for key in ("downtime_stops_clock", "downtime_unit") if getattr(self, key)]
            problems += [
                (("outages", index), 'say when it ends: give "until", or dataset.columns.downtime.')
                for index, outage in enumerate(self.outages)
                if outage.rows and not outage.until
            ]
        if self.unit_codes and len(self.columns.unit) != 1:
            problems.append((("unit_codes",), "it needs exactly one column in dataset.columns.unit."))
        if self.gaps and self.unit_codes:
            problems.append((("gaps",), "a row for several units has no one gap. Give times, or drop unit_codes."))
        started = not self.observation.says("start", AUTO) or (self.units and self.units.columns.start)
        if self.gaps and (self.columns.entry or started):
            problems.append((("gaps",), "gaps are added up from 0, so they go with no other start or age on entry."))
        if self.columns.time_of_day and (self.gaps or self.kind == "lifetimes"):
            problems.append((("columns", "time_of_day"), "it goes with dates, and these times are lengths."))
        if self.units and not self.columns.unit:
            problems.append((("units",), "it needs dataset.columns.unit."))
        elif self.units and len(self.units.columns.unit or self.columns.unit) != len(self.columns.unit):
            problems.append((("units", "columns", "unit"), "give as many columns as dataset.columns.unit has."))
        if self.units and self.units.columns.start and self.columns.entry:
            problems.append((("columns", "entry"), "the register's start gives each unit's age. Keep one of the two."))
        if problems:
            raise refusal(problems)
        return self

    def named_columns(self) -> Iterator[tuple[Key, str]]:
        """Each column that this section names, with the key that names it."""
        for role, index, column in self.columns.named():
            yield ("dataset", "columns", role, index), column
        for index, (column, _) in enumerate(self.named_covariates):
            yield ("dataset", "covariates", index), column
        yield from columns_in(self.where, ("dataset", "where"))
        yield from columns_in(self.planned, ("dataset", "planned"))
        yield from columns_in(self.open, ("dataset", "open"))
        yield from columns_in(self.censored, ("dataset", "censored"))
        for side, boundary in self.observation.sides.items():
            if isinstance(boundary, FromData):
                yield from boundary.named_columns(("dataset", "observation", side))
        for index, outage in enumerate(self.outages):
            yield from columns_in(outage.rows, ("dataset", "outages", index, "rows"))
            if outage.until:
                yield from outage.until.named_columns(("dataset", "outages", index, "until"))


def split_duration(text: str) -> tuple[float, str | None]:
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?)\s*([^\W\d].*)?", text)
    if not found or not float(found[1]):
        raise ValueError(f'{quoted(text)} is not a length of time. Write it as in "24 months".')
    return float(found[1]), found[2]


class Window(Section):
    from_: Text | None = Field(default=None, alias="from", description="Analyse nothing before this date or number.")
    to: Text | None = Field(default=None, description="Analyse nothing after this date or number.")
    last: Text | None = Field(default=None, description="Such as 24 months, back from `to` or from the end of the log.")

    as_of: Text | None = Field(default=None, description="Analyse the log as it stood at this date.")

    @field_validator("as_of")
    @classmethod
    def _a_date(cls, text: str) -> str:
        with suppress(ValueError):
            if re.match(r"\d{4}-\d\d-\d\d", text) and datetime.fromisoformat(text):
                return text
        raise ValueError(f"as_of must be a date such as 2020-04-23, and {quoted(text)} is not.")

    @field_validator("last")
    @classmethod
    def _a_duration(cls, text: str) -> str:
        split_duration(text)
        return text

    @model_validator(mode="after")
    def _one_beginning(self) -> Self:
        if self.from_ and self.last:
            raise ValueError('give "from" or "last", not both.')
        return self
