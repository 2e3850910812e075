"""What a spec says may bear on the failures: the attributes of units or items, and dated actions."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from sojourn.errors import quoted, suggestion
from sojourn.spec.base_model import Section, Text, Texts, listed

#: How a column enters a regression.
Form = Literal["number", "log", "category"]
_FORMS: tuple[Form, ...] = ("number", "log", "category")
MOST_COVARIATES = 50


class Named(NamedTuple):
    """One entry of `dataset.covariates`. With no `form`, the cells decide between a number and a category."""

    column: str
    form: Form | None

    @classmethod
    def of(cls, entry: str | dict[str, Form]) -> "Named":
        return cls(entry, None) if isinstance(entry, str) else cls(*next(iter(entry.items())))


def _entry(written: Any) -> Any:
    if isinstance(written, str) and written.strip():
        return written.strip()
    if not isinstance(written, dict) or len(written) != 1:
        raise ValueError('give a column, or one column and its form, as in "{Voltage: log}".')
    ((column, form),) = written.items()
    if (word := str(form).strip().lower()) not in _FORMS:
        raise ValueError(f"{quoted(form)} is not a form of covariate. {suggestion(word, _FORMS)}")
    return {str(column).strip(): word}


def _each_once(entries: tuple[Any, ...]) -> tuple[Any, ...]:
    names = [Named.of(entry).column for entry in entries]
    folded = [name.casefold() for name in names]
    if again := [name for place, name in enumerate(names) if folded[place] in folded[:place]]:
        raise ValueError(f"{quoted(again[0])} is named twice. A column can enter in only one form.")
    return entries


_ENTRY_SCHEMA = {
    "anyOf": [
        {"type": ["string", "number", "boolean"]},
        {"type": "object", "additionalProperties": {"enum": list(_FORMS)}, "minProperties": 1, "maxProperties": 1},
    ]
}
_Entry = Annotated[str | dict[str, Form], BeforeValidator(_entry), WithJsonSchema(_ENTRY_SCHEMA)]
Covariates = Annotated[
    tuple[_Entry, ...],
    Field(max_length=MOST_COVARIATES),
    BeforeValidator(listed, json_schema_input_type=_Entry | list[_Entry]),
    AfterValidator(_each_once),
]


class Action(Section):
    """Something that was done at one time to some units, or to all."""

    date: Text = Field(description="When it took effect: a date, or a number if the log's times are numbers.")
    units: Annotated[Texts, Field(min_length=1)] | None = Field(
        default=None, description="The units that it was done to. By default all. The rest serve as controls."
    )

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        return {"date": data} if isinstance(data, str) else data
