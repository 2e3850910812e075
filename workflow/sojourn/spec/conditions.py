"""Conditions, which pick rows."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator
from pydantic_core import SchemaError, SchemaValidator, core_schema

from sojourn.errors import printable
from sojourn.spec.base_model import MAPPING, PLAIN, Section, Text, Texts, form_of, listed
from sojourn.spec.document import Key


def _linear_regex(pattern: str) -> str:
    """polars will run it, on the same Rust engine that pydantic has: linear time, so no look-around."""
    try:
        SchemaValidator(core_schema.str_schema(pattern=f"(?i){pattern}", regex_engine="rust-regex"))
    except SchemaError as error:
        cause = printable(str(error).rpartition("error: ")[2])
        raise ValueError(f"not a valid regular expression: {cause.rstrip('.')}.") from None
    return pattern


Regex = Annotated[str, AfterValidator(_linear_regex)]


def _codes(value: Any) -> Any:
    if not listed(value) or any(code in (None, "") for code in listed(value)):
        raise ValueError("a value is missing here. For blank cells, write {present: false}.")
    return value


class CellTest(Section):
    """Every key given must hold."""

    matches: Regex | None = Field(
        default=None, description="A regular expression, found anywhere in the cell, ignoring case."
    )
    present: bool | None = Field(default=None, description="Whether the cell has a value.")
    min: Text | None = Field(default=None, description="The least number or earliest date, itself included.")
    max: Text | None = Field(default=None, description="The greatest number or latest date, itself included.")
    not_: "Rule | None" = Field(default=None, alias="not", description="A value, list or test that must fail.")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.model_fields_set:
            raise ValueError('give a value, a list, or one of "matches", "present", "min", "max" and "not".')
        return self


Rule = Annotated[
    Annotated[Texts, BeforeValidator(_codes), Tag(PLAIN)] | Annotated[CellTest, Tag(MAPPING)], Discriminator(form_of)
]
Clause = Annotated[dict[Text, Rule], Field(min_length=1)]
#: A row meets a condition when it meets every rule of any one clause.
Condition = Annotated[
    tuple[Clause, ...], Field(min_length=1), BeforeValidator(listed, json_schema_input_type=Clause | list[Clause])
]


def columns_in(condition: Condition | None, key: Key) -> Iterator[tuple[Key, str]]:
    for index, clause in enumerate(condition or ()):
        for column in clause:
            yield (*key, index, column), column
