"""Write a `Guess` out as a commented spec."""

import json
import re
import textwrap
from typing import Any

from sojourn.drafting.column_roles import Guess
from sojourn.drafting.column_summaries import ColumnSummary
from sojourn.errors import printable
from sojourn.sources.date_numbers import words_of
from sojourn.wording.numbers import counted, share

_SHOWN = 6
_MEANINGS = {
    "kind": "events: repairable units. lifetimes: one row an item",
    "time_unit": "what the times count in",
    "censored": "the items that had not failed",
    "observation": "the rows that mark when each unit was watched",
    "on_bad_rows": "tables/excluded_rows.csv will list them",
    "top": "the rest become other",
    "otherwise": "for rows with no value",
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
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return '"' + "".join(escaped).replace("\\U00000022", '\\"').replace("\\U0000005c", "\\\\") + '"'


def _counts(column: ColumnSummary) -> str:
    shown = ", ".join(f"{value[:30]} ({rows:,})" for value, rows in column.counts[:_SHOWN])
    more = f", and {len(column.counts) - _SHOWN:,} more" if len(column.counts) > _SHOWN else ""
    blank = f"; blank in {share(1 - column.filled)} of rows" if column.filled < 0.995 else ""
    return shown + more + blank


class _SpecText:
    def __init__(self, unsure: dict[str, str]) -> None:
        self.lines: list[str] = []
        self._unsure = unsure

    def comment(self, depth: int, text: str) -> None:
        self.lines += [f"{'  ' * depth}# {line}" for line in textwrap.wrap(printable(text), 110)]

    def doubt(self, depth: int, key: str) -> None:
        if key in self._unsure:
            self.comment(depth, f"UNSURE: {self._unsure[key]}")

    def key(self, depth: int, key: str, value: Any = None, *, off: bool = False) -> None:
        if value is not None:
            self.doubt(depth, key)
        line = f"{'  ' * depth}{'# ' if off else ''}{as_yaml(key)}:" + ("" if value is None else f" {as_yaml(value)}")
        meaning = f"  # {_MEANINGS[key]}" if key in _MEANINGS and value is not None else ""
        self.lines.append(line + meaning)


def spec_text(guess: Guess, title: str, about: list[str]) -> str:
    """The spec as YAML. `about` has sentences for the comment at its top."""
    page = _SpecText(guess.unsure)
    for sentence in about:
        page.comment(0, sentence)
    page.key(0, "version", 1)
    page.key(0, "title", title)
    page.lines.append("")
    _dataset(page, guess)

    if guess.colourings:
        page.lines.append("")
        page.comment(0, "Each colouring sorts the events into classes. The counts are of rows.")
        page.key(0, "colourings", off=not any(on for *_, on in guess.colourings))
    names: list[str] = []
    for column, settings, on in guess.colourings:
        name = words_of(column.name).replace(" ", "_") or "colour"
        names.append(name)
        page.comment(1, _counts(column))
        page.key(1, name + ("" if names.count(name) == 1 else f"_{names.count(name)}"), settings, off=not on)
    if guess.colourings and guess.kind == "events":
        page.comment(1, "If one colour is planned work that pre-empts failure, add it as in {..., preventive: COLOUR}.")
    if guess.attributes:
        page.lines.append("")
        page.comment(0, f"To analyse each of these on its own: {_counts(guess.attributes[0])}")
        page.key(0, "by", guess.attributes[0].name, off=True)
    page.lines += ["", "tests: all", "models: auto  # those that the verdicts support"]
    return "\n".join(page.lines) + "\n"


def _dataset(page: _SpecText, guess: Guess) -> None:
    page.key(0, "dataset")
    page.key(1, "kind", guess.kind)
    if list(guess.source) == ["path"]:
        page.key(1, "source", guess.source["path"])
    else:
        page.key(1, "source")
        for key, value in guess.source.items():
            page.key(2, key, value)
    page.key(1, "columns")
    if "unit" not in guess.columns:
        page.doubt(2, "unit")
    for role in sorted(guess.columns, key=lambda role: role != "unit"):
        column = guess.summaries[guess.columns[role]]
        if role in ("unit", "group") and column.repeats:
            page.comment(2, f"{counted(len(column.counts), role)}, with their rows: {_counts(column)}")
        page.key(2, role, column.name)
    for key, value in guess.settings.items():
        page.key(1, key, value)
    if "censored" not in guess.settings:
        page.doubt(1, "censored")
    if guess.kind == "events" and "end" not in guess.settings.get("observation", {}):
        until = "the log's last row" if guess.dated else "its last event"
        page.comment(1, f"Each unit is taken to be watched until {until}. If the units ran on, say until when:")
        page.comment(1, f"observation: {{end: {'YYYY-MM-DD' if guess.dated else 'NUMBER'}}}")
