"""The base of every part of the spec, which puts pydantic's errors into plain words."""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    StringConstraints,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from sojourn.errors import nearest, quoted, suggestion
from sojourn.spec.document import Key

#: Tags for the keys that take either plain values or a mapping.
PLAIN, MAPPING = "<plain>", "<mapping>"


def form_of(value: Any) -> str:
    return MAPPING if isinstance(value, dict | BaseModel) else PLAIN


def listed(value: Any) -> Any:
    """A lone value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


#: An editor sees 010 as a number and NO as false, though both reach the models as text.
Text = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]
Texts = Annotated[tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=Text | list[Text])]


def refusal(problems: Iterable[tuple[Key, str]]) -> ValidationError:
    """A `ValidationError` that carries finished messages, each for a key below the one being validated."""
    details = [
        InitErrorDetails(type=PydanticCustomError("worded", "{text}", {"text": text}), loc=key, input=None)
        for key, text in problems
    ]
    return ValidationError.from_exception_data("spec", details)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True, defer_build=True
    )

    @classmethod
    def _long_form(cls, data: Any) -> Any:
        """Sections with a short form expand it here."""
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _in_plain_words(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        data = cls._long_form(data)
        if isinstance(data, dict):
            data = {key: value for key, value in data.items() if value is not None or key not in keys}
            # Like a code, a keyword may be in any case.
            keywords = [key for key, field in cls.model_fields.items() if "Literal[" in str(field.annotation)]
            data |= {key: data[key].strip().lower() for key in keywords if isinstance(data.get(key), str)}
        try:
            return handler(data)
        except ValidationError as error:
            details = error.errors()
            # A misspelt key is one fault, not an unknown key and a missing one.
            meant = {(nearest(str(each["loc"][-1]), keys),) for each in details if each["type"] == "extra_forbidden"}
            raise refusal(
                (each["loc"], _worded(each, keys))
                for each in details
                if not (each["type"] == "missing" and each["loc"] in meant)
            ) from None


def keys_of(annotation: Any, path: str) -> Iterator[str]:
    """A key's dotted path, and those of the keys in its section, if its type is or holds one."""
    yield path
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for name, field in annotation.model_fields.items():
            # A condition can nest without end, and is guessed only as a whole.
            inner = None if "CellTest" in str(field.annotation) else field.annotation
            yield from keys_of(inner, f"{path}.{field.alias or name}")
    for argument in get_args(annotation):
        yield from keys_of(argument, path)


_EXPECTED = {
    "string_type": "text",
    "dict_type": "keys and values",
    "model_type": "keys and values",
    "tuple_type": "a list",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def _worded(detail: ErrorDetails, keys: list[str]) -> str:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "worded":
        return detail["msg"]
    if kind == "extra_forbidden":
        return f"unknown key {quoted(detail['loc'][-1])}. {suggestion(str(detail['loc'][-1]), keys)}"
    if kind == "missing":
        return f"the key {quoted(detail['loc'][-1])} is missing."
    if kind == "value_error":
        return str(context["error"])
    if kind in ("too_short", "string_too_short"):
        return "it must not be empty."
    if kind == "too_long":
        return f"give at most {context['max_length']:,} values. This list has more."
    shown = {dict: "keys and values", list: "a list", type(None): "nothing"}.get(type(given), quoted(given))
    if kind == "literal_error":
        choices = re.findall("'([^']*)'", context["expected"])
        return f"{shown} is not allowed. {suggestion(str(given), choices)}"
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {shown}."
    return f"{detail['msg'].replace('Input should', 'it must')}, but it is {shown}."
