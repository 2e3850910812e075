"""The `archive` and `alerts` sections, for runs that nobody watches."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_serializer, model_validator

from sojourn.errors import quoted, suggestion
from sojourn.spec.base_model import Section, Text, refusal
from sojourn.spec.dataset import SECONDS, calendar_unit, split_duration
from sojourn.spec.document import Key
from sojourn.spec.finding_kinds import FindingKind

#: The keys that narrow an alert to some records, and to some of a record's estimates.
RECORD_LABELS = ("step", "method", "stratum", "colouring")
ESTIMATE_LABELS = ("colour", "group", "unit", "term", "at")
#: The keys that tell one finding from another.
FINDING_LABELS = ("kind", "stratum", "colouring", "subject")
_KEYS_OF = {
    "verdict": ("when", "stratum", "colouring"),
    "estimate": ("above", "below", "bound", *RECORD_LABELS, *ESTIMATE_LABELS),
    "finding": ("when", *FINDING_LABELS[1:]),
    "no_event_for": (),
}


class Archive(Section):
    keep: int | None = Field(
        default=None, ge=1, description="Delete all but this many newest runs. By default all stay."
    )

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        return {} if str(data).lower() == "true" else data

    @model_serializer
    def _as_written(self) -> Any:
        return {"keep": self.keep} if self.keep else True


class Alert(Section):
    """It watches one of a finding, a verdict, an estimate and the age of the newest event."""

    name: Text | None = Field(default=None, description="What to call it when it fires.")
    finding: FindingKind | None = Field(
        default=None, description="A kind of finding, whose answer yes fires the alert."
    )
    verdict: Text | None = Field(default=None, description="A test, whose rejection fires the alert.")
    when: Literal["rejected", "becomes_rejected", "becomes_yes"] | None = Field(
        default=None,
        description="With becomes_rejected a verdict, and with becomes_yes a finding, fires only if it is new since "
        "the last report.",
    )
    estimate: Text | None = Field(default=None, description="The name of an estimate of `step`.")
    above: float | None = Field(default=None, description="Fire if the estimate is above this.")
    below: float | None = Field(default=None, description="Fire if the estimate is below this.")
    bound: Literal["value", "lower", "upper"] | None = Field(default=None, description="By default, the value.")
    step: Text | None = Field(default=None, description="The test, model or overview that gives the estimate.")
    method: Text | None = Field(default=None, description="Watch only this method.")
    stratum: Text | None = Field(default=None, description="Watch only this stratum.")
    colouring: Text | None = Field(default=None, description="Watch only this colouring.")
    subject: Text | None = Field(default=None, description="Watch only the findings about this.")
    colour: Text | None = Field(default=None, description="Watch only this colour.")
    group: Text | None = Field(default=None, description="Watch only this group.")
    unit: Text | None = Field(default=None, description="Watch only this unit.")
    term: Text | None = Field(default=None, description="Watch only this term of a regression, or this intervention.")
    at: float | None = Field(default=None, description="Watch only the estimates at this time.")
    no_event_for: Text | None = Field(
        default=None, description="Fire if the newest event is older than this, such as 14 days."
    )

    @field_validator("no_event_for")
    @classmethod
    def _a_length_of_the_calendar(cls, text: str) -> str:
        if not calendar_unit(split_duration(text)[1]):
            raise ValueError(f'give a unit of the calendar, as in "14 days". {suggestion(text, SECONDS)}')
        return text

    @field_validator("verdict", "step")
    @classmethod
    def _a_declared_step(cls, name: str, info: ValidationInfo) -> str:
        roles = ("test",) if info.field_name == "verdict" else ("test", "model")
        valid = [
            known
            for known, step in (info.context or {}).items()
            if step.role in roles or (known, info.field_name) == ("overview", "step")
        ]
        if name not in valid:
            raise ValueError(f"no {' or '.join(roles)} is called {quoted(name)}. {suggestion(name, valid)}")
        return name

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in _KEYS_OF if getattr(self, kind)]
        if len(kinds) != 1:
            raise ValueError('give one of "finding", "verdict", "estimate" and "no_event_for".')
        stray = sorted(self.model_fields_set - {"name", kinds[0], *_KEYS_OF[kinds[0]]})
        problems: list[tuple[Key, str]] = [((key,), f'this key does not go with "{kinds[0]}".') for key in stray]
        if self.estimate and (not self.step or (self.above is None and self.below is None)):
            problems.append(((), 'an alert on an estimate needs "step", and "above" or "below".'))
        if self.when and "when" not in stray and (self.when == "becomes_yes") != bool(self.finding):
            fitting = "becomes_yes" if self.finding else "becomes_rejected"
            problems.append((("when",), f'{self.when} does not go with "{kinds[0]}". Did you mean "{fitting}"?'))
        if problems:
            raise refusal(problems)
        return self

    @property
    def only_when_new(self) -> bool:
        """Whether it fires only for what the last report did not have too."""
        return self.when in ("becomes_rejected", "becomes_yes")

    @property
    def longest_silence(self) -> float:
        """`no_event_for` in seconds."""
        amount, unit = split_duration(str(self.no_event_for))
        return amount * SECONDS[str(calendar_unit(unit))]
