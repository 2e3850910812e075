"""The lists `tests` and `models`, checked against whatever steps have been declared."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from pydantic import ValidationError, model_serializer

from sojourn.errors import quoted, suggestion
from sojourn.spec.base_model import Section, listed, refusal
from sojourn.spec.document import Key

#: The words that stand for several steps.
WORDS = {"test": ("all",), "model": ("auto", "all")}


class DeclaredStep(Protocol):
    """What the spec needs to know of a step."""

    @property
    def role(self) -> str: ...
    @property
    def kinds(self) -> tuple[str, ...]: ...
    @property
    def colour(self) -> str: ...
    @property
    def options(self) -> type[Section]: ...


Catalogue = Mapping[str, DeclaredStep]


class Choice(Section):
    name: str
    options: dict[str, Any]

    @model_serializer
    def _as_written(self) -> Any:
        return {self.name: self.options} if self.options else self.name


def read_choices(written: Any, role: str, catalogue: Catalogue) -> list[dict[str, Any]]:
    """Validate `tests` or `models`: a word, a name, or a list whose entries are names or {name: {options}}."""
    choices: dict[str, dict[str, Any]] = {}
    problems: list[tuple[Key, str]] = []
    for index, entry in enumerate(listed(written)):
        if isinstance(entry, str):
            entry = {entry: None}
        if not isinstance(entry, dict) or len(entry) != 1:
            problems.append(((index,), "expected a name, or {name: {options}}. Check the indentation."))
            continue
        [(name, options)] = entry.items()
        if name in choices:
            problems.append(((index,), f"{quoted(name)} is listed twice."))
        elif name in WORDS[role] and not options:
            choices[name] = {}
        elif name not in catalogue or catalogue[name].role != role:
            problems.append(((index,), _unknown(name, role, catalogue)))
        else:
            try:
                checked = catalogue[name].options.model_validate(options or {})
                choices[name] = checked.model_dump(mode="json", exclude_unset=True)
            except ValidationError as error:
                problems += [((index, name, *detail["loc"]), detail["msg"]) for detail in error.errors()]
    if problems:
        raise refusal(problems)
    return [{"name": name, "options": options} for name, options in choices.items()]


def _unknown(name: str, role: str, catalogue: Catalogue) -> str:
    if name in catalogue and (other := catalogue[name].role) in WORDS:
        return f'{quoted(name)} is a {other}. List it under "{other}s".'
    valid = [*WORDS[role], *(known for known, step in catalogue.items() if step.role == role)]
    return f"no {role} is called {quoted(name)}. {suggestion(name, valid)}"


def unsuitable(
    key: str, choices: tuple[Choice, ...], catalogue: Catalogue, kind: str, coloured: bool
) -> Iterator[tuple[Key, str]]:
    for index, choice in enumerate(choices):
        if step := catalogue.get(choice.name):
            if kind not in step.kinds:
                yield (key, index), f'{quoted(choice.name)} does not suit "kind: {kind}".'
            elif step.colour == "needs" and not coloured:
                yield (key, index), f'{quoted(choice.name)} needs a colouring. Add one under "colourings".'


def choices_schema(role: str, catalogue: Catalogue) -> dict[str, Any]:
    steps = {name: step for name, step in catalogue.items() if step.role == role}
    with_options = {
        "type": "object",
        "properties": {
            name: {"anyOf": [step.options.model_json_schema(), {"type": "null"}]} for name, step in steps.items()
        },
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    entry = {"anyOf": [{"enum": [*WORDS[role], *steps]}, with_options]}
    return {"anyOf": [entry, {"type": "array", "items": entry}], "default": WORDS[role][0]}
