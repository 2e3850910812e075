"""A colouring: a way to sort events into exclusive, exhaustive classes."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_serializer, field_validator, model_validator

from sojourn.errors import quoted, suggestion
from sojourn.spec.base_model import Section, Text, refusal
from sojourn.spec.conditions import Condition, columns_in
from sojourn.spec.document import Key

MOST_COLOURS = 30


class PartRules(Section):
    """Each colour is a part, with an age of its own."""

    position: Text | None = Field(default=None, description="A column that tells like parts of one unit apart.")
    renewed: Condition | None = Field(default=None, description="The rows that fit a new part. By default all.")
    overhaul: Condition | None = Field(default=None, description="Planned work that renews every part of its unit.")


class Colouring(Section):
    classes: dict[Text, Condition] | None = Field(default=None, description="Each colour's name and its condition.")
    overlap: Literal["error", "first"] | None = Field(
        default=None, description="For a row in several classes: an error, which is the default, or the first of them."
    )
    column: Text | None = Field(default=None, description="A column, each of whose values is a colour.")
    top: int | None = Field(
        default=None, ge=1, lt=MOST_COLOURS, description="Keep this many commonest values, and call the rest other."
    )
    separator: str | None = Field(default=None, min_length=1, description="Splits a cell that names several colours.")
    otherwise: Text = Field(default="error", description="For a row in no class: error, unknown or a colour's name.")
    preventive: Text | None = Field(default=None, description="The colour that is maintenance to pre-empt failure.")
    parts: PartRules | None = Field(default=None, description="true: each colour is a part, with an age of its own.")

    @field_validator("parts", mode="before")
    @classmethod
    def _switched(cls, written: Any) -> Any:
        if isinstance(written, dict | PartRules):
            return written
        if (word := str(written).strip().lower()) not in ("true", "false", "yes", "no"):
            raise ValueError('write true, or a mapping such as "{position: Side}".')
        return {} if word in ("true", "yes") else None

    @field_serializer("parts", mode="wrap")
    def _as_written(self, rules: PartRules | None, in_full: SerializerFunctionWrapHandler) -> Any:
        return True if rules == PartRules() else in_full(rules)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if (self.classes is None) == (self.column is None):
            raise ValueError('give either "classes" or "column".')
        if self.column and self.overlap:
            raise refusal([(("overlap",), 'this key goes with "classes", not with "column".')])
        if self.classes is not None and (problems := list(self._class_problems(list(self.classes)))):
            raise refusal(problems)
        return self

    def _class_problems(self, names: list[str]) -> Iterator[tuple[Key, str]]:
        for key in ("top", "separator"):
            if getattr(self, key):
                yield (key,), 'this key goes with "column", not with "classes".'
        folded = [name.casefold() for name in names]
        for index, name in enumerate(names):
            if folded[index] in folded[:index]:
                yield ("classes", name), "another class has this name but for its case."
        colours = {*folded, *({self.otherwise.casefold()} - {"error"})} - {"unknown"}
        if not 2 - bool(self.parts) <= len(colours) <= MOST_COLOURS:
            advice = ' Add a class, or name one in "otherwise".' if len(colours) < 2 else ""
            yield ("classes",), f"a colouring needs from 2 to {MOST_COLOURS} colours.{advice}"
        if self.preventive and self.preventive.casefold() not in colours:
            yield (("preventive",), f"no colour {quoted(self.preventive)}. {suggestion(self.preventive, names)}")

    def named_columns(self, key: Key) -> Iterator[tuple[Key, str]]:
        if self.column:
            yield (*key, "column"), self.column
        for name, condition in (self.classes or {}).items():
            yield from columns_in(condition, (*key, "classes", name))
        if rules := self.parts:
            if rules.position:
                yield (*key, "parts", "position"), rules.position
            yield from columns_in(rules.renewed, (*key, "parts", "renewed"))
            yield from columns_in(rules.overhaul, (*key, "parts", "overhaul"))
