"""Write a `Draft` out as a commented spec."""

import json
import re
import textwrap
from typing import Any

from sojourn.drafting.colourings import counts_in_words
from sojourn.drafting.draft import Draft, DraftColouring
from sojourn.errors import printable
from sojourn.wording.numbers import counted

_MEANINGS = {
    "kind": "events: repairable units. lifetimes: one row an item",
    "time_unit": "what the times count in",
    "meter": "ages, lives and rates are in its unit",
    "censored": "the items that had not failed",
    "observation": "the rows that mark when each unit was watched",
    "covariates": "what may go with more failures",
    "where": "the rows to analyse",
    "planned": "work that is not a failure",
    "open": "orders whose cost is not final",
    "on_bad_rows": "tables/excluded_rows.csv will list them",
    "overlap": "a row goes to the first class that it meets, so their order matters",
}


def as_yaml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return as_yaml(value[0]) if len(value) == 1 else "[" + ", ".join(map(as_yaml, value)) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"[\w./][\w./-]*(?: [\w./-]+)*", value) and value != "null":
        return value
    if "\\" in value and value.isprintable():
        return "'" + value.replace("'", "''") + "'"
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return '"' + "".join(escaped).replace("\\U00000022", '\\"').replace("\\U0000005c", "\\\\") + '"'


class _SpecText:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def comment(self, depth: int, text: str) -> None:
        self.lines += [f"{'  ' * depth}# {line}" for line in textwrap.wrap(printable(text), 110)]

    def key(self, depth: int, key: str, value: Any = None, *, off: bool = False) -> None:
        line = f"{as_yaml(key)}:" + ("" if value is None else f" {as_yaml(value)}")
        meaning = f"  # {_MEANINGS[key]}" if key in _MEANINGS and value is not None else ""
        self.lines.append(f"{'  ' * depth}{'# ' * off}{line}{meaning}")

    def section(self, depth: int, key: str, keys: dict[str, Any], *, off: bool = False) -> None:
        self.key(depth, key, off=off)
        for name, value in keys.items():
            self.key(depth + 1, name, value, off=off)


def spec_text(draft: Draft, title: str, about: list[str]) -> str:
    """The spec as YAML. `about` has sentences for the comment at its top."""
    page = _SpecText()
    for sentence in about:
        page.comment(0, sentence)
    page.key(0, "version", 1)
    page.key(0, "title", title)
    page.lines.append("")
    if draft.questions:
        page.comment(0, "These are guesses. Put each right below if need be, and then delete its line here.")
        page.key(0, "unconfirmed")
        for question in draft.questions:
            others = f" Otherwise: {'; '.join(question.options[1:])}." if question.options[1:] else ""
            page.comment(1, f"UNSURE: {question.text} The guess: {question.options[0]}.{others}")
            page.lines.append(f"  - {question.key}")
        page.lines.append("")
    _dataset(page, draft)

    if draft.colourings:
        page.lines.append("")
        page.comment(0, "Each colouring sorts the events into classes. The counts are of rows.")
        page.key(0, "colourings", off=not any(each.on for each in draft.colourings))
    for colouring in draft.colourings:
        _colouring(page, colouring)
    if draft.attributes:
        page.lines.append("")
        page.comment(0, f"To analyse each of these on its own: {counts_in_words(draft.attributes[0])}")
        page.key(0, "by", draft.attributes[0].name, off=True)
    page.lines += ["", "tests: all", "models: auto  # those that the verdicts support"]
    return "\n".join(page.lines) + "\n"


def _colouring(page: _SpecText, colouring: DraftColouring) -> None:
    page.comment(1, colouring.counts)
    settings, off = dict(colouring.settings), not colouring.on
    if classes := settings.pop("classes", None):
        page.comment(1, "These are the words that cover most rows and cost. sojourn check lists those that are left.")
        page.section(1, colouring.name, settings, off=off)
        page.key(2, "classes", off=off)
        page.lines += [f"      {'# ' * off}{as_yaml(name)}: {as_yaml(rule)}" for name, rule in classes.items()]
    else:
        if "parts" in settings:
            page.comment(
                1, "With parts, each has an age of its own, and is taken to be renewed. If not, take parts out."
            )
        page.key(1, colouring.name, settings, off=off)


def _source(page: _SpecText, depth: int, source: dict[str, Any]) -> None:
    if list(source) == ["path"]:
        page.key(depth, "source", source["path"])
    else:
        page.section(depth, "source", source)


def _dataset(page: _SpecText, draft: Draft) -> None:
    page.key(0, "dataset")
    page.key(1, "kind", draft.kind)
    _source(page, 1, draft.source)
    page.key(1, "columns")
    for role, columns in sorted(draft.columns.items(), key=lambda entry: entry[0] != "unit"):
        if role in ("unit", "group") and columns[0].repeats:
            page.comment(2, f"{counted(columns[0].distinct, role)}, with their rows: {counts_in_words(columns[0])}")
        page.key(2, role, [name for column in columns for name in column.in_spec])
    for key, value in draft.settings.items():
        if key == "units":
            page.key(1, key)
            _source(page, 2, value["source"])
            for name in (name for name in value if name != "source"):
                page.key(2, name, value[name])
        elif key == "covariates":
            # It stays a list, to be added to.
            page.lines.append(f"  {key}: [{', '.join(map(as_yaml, value))}]  # {_MEANINGS[key]}")
        else:
            page.key(1, key, value)
    for remark in draft.remarks:
        page.comment(1, remark)
    if draft.kind == "events" and "planned" not in draft.settings:
        page.comment(
            1, "Every row is taken for a failure. If some are planned work, say which: planned: {COLUMN: VALUE}"
        )
    if draft.kind == "events" and "end" not in draft.settings.get("observation", {}):
        dated = draft.columns["time"][0].holds == "date"
        until = "the log's last row" if dated else "its last event"
        page.comment(1, f"Each unit is taken to be watched until {until}. If the units ran on, say until when:")
        page.comment(1, f"observation: {{end: {'YYYY-MM-DD' if dated else 'NUMBER'}}}")
