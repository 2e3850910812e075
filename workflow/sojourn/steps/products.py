"""What a step yields: records for the results, and charts, listings and notices for the report.

A record's cautions and its note are strings that also have a `kind`: see `Caution` and `Note`. Code and templates print
the string, and branch on `caution.kind == "log_stops"` or `record.note and record.note.kind == "curved"`.
"""

import math
from collections import UserList
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, GetPydanticSchema, TypeAdapter, field_validator
from pydantic_core import core_schema

from sojourn.stats.arrays import Floats
from sojourn.stats.inference import Interval
from sojourn.steps.charts import Chart, Plain, restored
from sojourn.wording.remarks import Remark
from sojourn.wording.sentences import words

Status = Literal["ok", "skipped", "not_estimable", "failed"]
Verdict = Literal["rejected", "not_rejected", "inconclusive"]

#: The kinds of caution. An assumption was rejected, or could not be tested:
_Rejected = Literal["changing_rate", "units_differ", "shared_shocks", "correlated", "poor_fit", "untested"]
_OfColours = Literal["colour_mix_drifts", "not_colour_blind", "dependent_causes", "unknown_colour", "several_colours"]
#: What was watched, and on what clock. In `units_not_compared`, some units are not in the recent rate ratio.
_OfWindows = Literal["late_entry", "censoring", "short_histories", "log_stops", "units_left_out", "units_not_compared"]
_OfLog = Literal["unseen_units", "incomplete_end", "open_orders", "like_months"]
_OfTimes = Literal["coarse_clock", "undated"]
#: Costs and downtime. In `imputed_cost`, the forecast takes blank rows to cost the average.
_OfDowntime = Literal["negative_downtime", "overlapping_downtime"]
_OfAmounts = Literal["missing_amounts", "imputed_cost", "negative_cost", "large_amounts", _OfDowntime]
#: The figures themselves. `method` says how they were worked out, or what they take for granted.
_OfFigures = Literal["few_data", "extrapolation", "no_estimate", "doubtful_saving", "method"]
CautionKind = Literal[_Rejected, _OfColours, _OfWindows, _OfLog, _OfTimes, _OfAmounts, _OfFigures, "other"]

#: The kinds of note. Which part of a test of stationarity, colour-blindness or fit gave the smaller p-value:
Departure = Literal["straight", "curved", "hump", "step", "season"]
_Part = Literal[Departure, "length", "succession", "curve", "scatter", "age", "time_since_the_last_event"]
#: How a test's p-value was found.
_Null = Literal["permutation", "daily_counts", "null_distribution"]
#: Why a Weibull shape cannot be read as ageing.
Obstacle = Literal["heaped", "coarse_clock", "trend", "changing_rate", "correlated", "mixture"]
#: The hazard or rate behind advice on replacement, where it is not simply a `model`.
_Hazard = Literal["banded_hazard", "power_law_in_age", "power_law_since_log_began", "power_law_since_planned_work"]
#: What `frailty`, `stress`, `sensitivity`, `bounds` and `maintenance_censoring` worked from.
_Basis = Literal["counts", "gaps", "given", "fitted", "rates_given", "equal_shares", "dependence_range", "inspections"]
#: The text of `model` names a model, and that of `recent_window` the stretch that the overview compares.
_Rest = Literal["model", "parts", "recent_window", "boundary", "no_estimate", "ends_at_a_lone_failure"]
#: How a trend was told from a season, in a log of under two years: by like months, or not at all.
_Short = Literal["like_months", "part_of_a_year"]
NoteKind = Literal[_Part, _Null, Obstacle, _Hazard, _Basis, _Rest, _Short, "other"]


class Caution(Remark[CautionKind]):
    """Sentences that the reader of a record's figures must see, as `Caution("few_data", "Only three failed.")`."""

    @classmethod
    def of(cls, text: str, otherwise: CautionKind = "other") -> Self:
        """A caution as it is, or a plain string as one of the kind `otherwise`."""
        return text if isinstance(text, cls) else cls(otherwise, text)


class Note(Remark[NoteKind]):
    """Which form of a method was used, as `Note("rates_given")` or `Note("model", "Weibull renewal")`."""

    @classmethod
    def of(cls, text: str, otherwise: NoteKind = "other") -> Self:
        """From a plain string. A keyword from `stats`, such as "curved", is its own kind; other text is `otherwise`."""
        return cls(_KEYWORDS.get(text, otherwise), text)


_KEYWORDS: dict[str, NoteKind] = {words(kind): kind for kind in get_args(NoteKind)}


def _or_plain_text(remark: type[Caution | Note]) -> GetPydanticSchema:
    """Pydantic's schema for a caution or a note, in place of which a step may give a plain string."""

    def validated(text: Any, as_string: Callable[[Any], str]) -> str:
        return text if isinstance(text, remark) else remark.of(as_string(text))

    schema = core_schema.no_info_wrap_validator_function(validated, core_schema.str_schema())
    return GetPydanticSchema(lambda *_: schema)


_Cautions = list[Annotated[Caution, _or_plain_text(Caution)]]
_Note = Annotated[Note, _or_plain_text(Note)]


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _number_schema(*_: object) -> core_schema.CoreSchema:
    """Pydantic's schema for `Number`. A finite number, which nearly all are, needs no call back into Python."""
    finite = core_schema.float_schema(allow_inf_nan=False)
    choices = core_schema.union_schema(
        [finite, core_schema.no_info_plain_validator_function(_finite)], mode="left_to_right"
    )
    return core_schema.nullable_schema(choices, serialization=core_schema.simple_ser_schema("float"))


#: Strict JSON has no NaN or infinity, so an unbounded limit is null.
Number = Annotated[float | None, GetPydanticSchema(_number_schema)]


def above_zero(p_value: float) -> float:
    """A p-value for a record. A tail area can underflow, but it is never truly 0."""
    return max(p_value, 1e-300)


class Estimate(Plain):
    """One figure of a record. A number that is not finite becomes None.

    Attributes
    ----------
    name : what is estimated. List it in the step's `estimates`.
    colour, group, unit : what part of the stratum it is for. All are None for the whole.
    at : the time or age that it is for, in the time unit.
    value, se, lower, upper : the estimate, its standard error and its limits. An unbounded limit is None.
    term : the term of a regression, or the intervention, that it is for.
    """

    name: str
    colour: str | None = None
    group: str | None = None
    unit: str | None = None
    at: Number = None
    value: Number = None
    se: Number = None
    lower: Number = None
    upper: Number = None
    term: str | None = None

    @classmethod
    def of(cls, name: str, size: Interval | float | None, **labels: Any) -> Self:
        """From an `Interval`, a bare number or None. `labels` are any of colour, group, unit, term and at."""
        if isinstance(size, Interval):
            return cls(name=name, value=size.value, se=size.se, lower=size.lower, upper=size.upper, **labels)
        return cls(name=name, value=size, **labels)

    @classmethod
    def each(cls, sizes: Mapping[str, Interval | float | None], **labels: Any) -> list[Self]:
        """An estimate for each name in `sizes`, all with the same labels."""
        return [cls.of(name, size, **labels) for name, size in sizes.items()]

    @property
    def usual(self) -> "Estimate":
        """The same with 95% limits, whatever the spec's `confidence`. Decide by these, and show the others."""
        return self


class _AtAnotherLevel(Estimate):
    usual_limits: tuple[Number, Number]

    @property
    def usual(self) -> Estimate:
        lower, upper = self.usual_limits
        return self.model_copy(update={"lower": lower, "upper": upper})


@cache
def _estimates() -> TypeAdapter[list[Estimate]]:
    return TypeAdapter(list[Estimate])


class _LazyEstimates(UserList[Estimate]):
    """Unpickled estimates. There may be hundreds of thousands, so they stay JSON until they are used."""

    json: bytes | None = None

    @cached_property
    def data(self) -> list[Estimate]:  # type: ignore[override]
        return _estimates().validate_json(self.json or b"[]")


def _lazy_estimates(json: bytes) -> _LazyEstimates:
    estimates = _LazyEstimates.__new__(_LazyEstimates)
    estimates.json = json
    return estimates


class Record(Plain):
    """One method's answer for one stratum. It becomes an entry of `results` in results.json.

    Attributes
    ----------
    method : unique within the step. Records of one method from `overall` and `by_colour` are merged.
    status, reason : whether there is an answer; and why not, or why it is in doubt.
    deciding, verdict : for a test, whether this method gives the step's verdict, and this method's own.
    n : the number of events, sojourns or lives used.
    statistic, df, p_value : of the test, or of a model's test of fit.
    log_likelihood, aic, likelihood : of a fit. Two AICs compare only if `likelihood`, what it is of, is the same.
    note : which form of the method was used. A plain string is taken as a `Note`.
    cautions : what the reader of these figures must be told. Plain strings are taken as `Caution`s.
    estimates : the figures.
    usual_limits : where the spec asks for another level, each estimate's 95% limits. The runner fills it in.
    """

    method: str
    status: Status = "ok"
    reason: str | None = None
    deciding: bool = False
    verdict: Verdict | None = None
    n: int | None = None
    statistic: Number = None
    df: Number = None
    p_value: Number = None
    log_likelihood: Number = None
    aic: Number = None
    likelihood: str | None = None
    note: _Note | None = None
    cautions: _Cautions = Field(default_factory=list)
    estimates: list[Estimate] = Field(default_factory=list)
    usual_limits: list[tuple[Number, Number]] | None = None

    @property
    def figures(self) -> Sequence[Estimate]:
        """The estimates, each of which knows its `usual` limits."""
        if self.usual_limits is None:
            return self.estimates
        pairs = zip(self.estimates, self.usual_limits, strict=True)
        return [_AtAnotherLevel(**vars(estimate), usual_limits=limits) for estimate, limits in pairs]

    def estimates_json(self) -> bytes:
        """The estimates as a JSON array without spaces."""
        return getattr(self.estimates, "json", None) or _estimates().dump_json(list(self.estimates))

    def __reduce__(self) -> tuple[Any, ...]:
        # Validated again, since `model_copy` lets a NaN or one of numpy's types through.
        fields = vars(Record.model_validate(vars(self) | {"estimates": []}))
        return _record, (fields | {"estimates": self.estimates_json()},)


def _record(fields: dict[str, Any]) -> Record:
    fields["estimates"] = [] if fields["estimates"] == b"[]" else _lazy_estimates(fields["estimates"])
    return restored(Record, fields)


class Listing(Plain):
    """A table. It is written whole to tables/<name>.csv, and the report shows its first rows under `caption`.

    Each of `rows` has a cell for each of `columns`. A number that is not finite becomes a blank.
    """

    name: str
    caption: str
    columns: list[str]
    rows: list[list[str | int | float | None]]
    #: False for a table of which a stratum has only one, so that its file needs no column for the colouring.
    by_colouring: bool = True

    @field_validator("rows")
    @classmethod
    def _without_nan(cls, rows: list[list[Any]]) -> list[list[Any]]:
        # Pydantic has made the rows anew. A float less itself is 0 only if it is finite.
        for row in rows:
            for place, cell in enumerate(row):
                if type(cell) is float and cell - cell:
                    row[place] = None
        return rows


def rows_of(*columns: Floats) -> list[list[str | int | float | None]]:
    """Columns of numbers as the rows of a `Listing`. Whole numbers are written without a decimal point."""
    return [[int(value) if value.is_integer() else value for value in row] for row in np.column_stack(columns).tolist()]


class Notice(Plain):
    """A warning about the data: what was found, what it does to the verdicts, and what to do. Code tests `kind`."""

    kind: str
    headline: str
    finding: str
    consequence: str
    remedy: str


class Shown(Plain):
    """What a cheap statistic shows, with the `kind` and `subject` of the finding that it stands for."""

    kind: str
    p_value: float
    subject: str | None = None
    value: Number = None
    #: It is about the colours of the step's colouring.
    of_colours: bool = False


class Reading(Plain):
    """Another likely way to read the log, where the spec is silent, and what the log would then show.

    A finding that does not hold under it is withheld. `shown` has an entry for each kind of finding that it bears on.
    """

    kind: Literal["own_windows", "thin_start", "unseen_units", "schedule", "repeat_visits", "parts"]
    #: A clause, as in "“Service” is planned work".
    supposing: str
    settled_by: tuple[str, ...]
    shown: list[Shown]
    #: The colour, the length of time and the number of events that it concerns, if it has such.
    subject: str | None = None
    length: Number = None
    events: int = 0


#: Anything that a step may yield, in any order.
Product = Record | Chart | Listing | Notice | Reading


class Part(Plain):
    """All that one call of a step yielded."""

    records: list[Record] = []
    charts: list[Chart] = []
    listings: list[Listing] = []
    notices: list[Notice] = []
    readings: list[Reading] = []

    @classmethod
    def of(cls, products: Iterable[Product]) -> Self:
        made = list(products)
        return cls(
            records=[product for product in made if isinstance(product, Record)],
            charts=[product for product in made if isinstance(product, Chart)],
            listings=[product for product in made if isinstance(product, Listing)],
            notices=[product for product in made if isinstance(product, Notice)],
            readings=[product for product in made if isinstance(product, Reading)],
        )


class Outcome(Plain):
    """One step's results for one stratum, in the chain of steps that is run with one colouring or with none."""

    stratum: str | None
    #: The verdict of each test at or above this step that gave one.
    verdicts: dict[str, Verdict]
    #: For each of those that rejected, the kind of its deciding record's note.
    departures: dict[str, str] = {}
    conditional_on: list[str] = []
    #: For a model, the clauses of its `Route`.
    because: list[str] = []
    cautions: _Cautions = []
    #: Why the step did not run, if it did not.
    left_out: str | None = None
    #: The part that ignores colour, and the part that is this colouring's own.
    overall: Part = Part()
    coloured: Part = Part()
    #: The overall part was taken from the chain without a colouring, whose section has its charts.
    adopted: bool = False

    @property
    def records(self) -> list[Record]:
        return [*self.overall.records, *self.coloured.records]


class Outcomes(Plain):
    """One step's outcomes in one chain, for every stratum."""

    step: str
    colouring: str | None
    strata: list[Outcome]
