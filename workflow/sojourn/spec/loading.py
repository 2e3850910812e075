"""From a spec file to a validated analysis, with every fault found in one pass."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from sojourn.errors import InputError, SpecKeyError, printable
from sojourn.spec.analysis import Analysis
from sojourn.spec.choices import Catalogue
from sojourn.spec.document import Document, Key, read_document, spec_bytes


@dataclass(frozen=True)
class SpecFile:
    path: Path
    document: Document
    #: Where there are faults, this is what is left without them, so that its columns can be checked too.
    analysis: Analysis
    faults: list[tuple[int, str]]

    def refuse(self, errors: Iterable[SpecKeyError] = (), others: Iterable[str] = ()) -> None:
        """Raise the spec's own faults and these together, if there are any."""
        located = [*self.faults, *(self.document.problem(error.key, error.message) for error in errors)]
        if problems := [*_in_order(located), *others]:
            raise InputError(problems)


def load_spec(path: Path, catalogue: Catalogue, content: bytes | None = None, as_of: str | None = None) -> SpecFile:
    """Read and validate a spec. Call `refuse` on the result before trusting it. `as_of` overrides the spec's own."""
    document = read_document(printable(path.name), spec_bytes(path) if content is None else content)
    data, faults = copy.deepcopy(document.data), list(document.faults)
    if as_of and isinstance(data, dict) and isinstance(window := data.get("window") or {}, dict):
        data["window"] = window | {"as_of": as_of}
    for attempt in range(4):
        try:
            return SpecFile(path, document, Analysis.model_validate(data, context=catalogue), faults)
        except ValidationError as error:
            details = error.errors()
            if not attempt:
                faults += [document.problem(detail["loc"], _message(detail["msg"])) for detail in details]
            for detail in details:
                _prune(data, document.locate(detail["loc"]))
    raise InputError(_in_order(faults))


def _message(text: str) -> str:
    return text.removeprefix("Value error, ")


def _in_order(faults: list[tuple[int, str]]) -> list[str]:
    return [text for _, text in sorted(faults, key=lambda fault: fault[0])]


def _prune(data: Any, key: Key) -> None:
    """Remove a key, or the whole list if the key leads into one."""
    for depth, part in enumerate(key):
        if not isinstance(data, dict):
            return
        if depth == len(key) - 1 or isinstance(key[depth + 1], int):
            data.pop(part, None)
            return
        data = data.get(part)


def resolved_text(resolved: dict[str, Any]) -> str:
    """A dumped analysis as YAML that loads to the same analysis."""
    return yaml.safe_dump(_tidied(resolved), sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)


def _tidied(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tidied(entry) for key, entry in value.items() if entry is not None and entry != {}}
    if isinstance(value, list):
        return _tidied(value[0]) if len(value) == 1 else [_tidied(entry) for entry in value]
    return value
