"""Write reference.md, beside this file, from the spec's models and the steps' declarations."""

import re
from pathlib import Path

from sojourn.spec.analysis import json_schema
from sojourn.steps.catalogue import catalogue

PAGE = Path(__file__).with_name("reference.md")
HEAD = """\
<!-- Written by write_reference.py. Edit the descriptions in the code, and run "make reference". -->

# Spec reference

Every key of a spec, and every step with its options. [The spec](spec.md) explains them with examples, and
`sojourn schema` prints them as a JSON Schema for editors. Where a list is taken, a lone value stands for a list of one.
"""
STEPS = """\
## Steps

Name a test under `tests` and a model under `models`, with any options as `name: {option: value}`. A description always
runs. [Methods](methods/README.md) says what each step answers, and [models](models.md) when `auto` turns to it.
"""
ESTIMATES = """\
## Estimates

The names that each step can give to an estimate in `results.json`, and so the names that an alert can watch. Which of
them a run gives depends on its data and its spec.
"""
LIST, OR_LIST = "a list: ", ", or a list"
PLAIN = {"string": "text", "integer": "whole number", "number": "number", "boolean": "`true` or `false`"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
COLOURING = {"ignores": "ignored", "uses": "used", "needs": "needed"}
#: Sections that several keys take, and so cannot be named after one.
SHARED = {"CellTest": "Rule", "FromData": "Time from the data"}


def link(heading):
    anchor = "".join(letter for letter in heading.lower().replace(" ", "-") if letter.isalnum() or letter in "-_")
    return f"[{heading}](#{anchor})"


def table(columns, rows):
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (columns, *rows)]
    return "\n".join([f"| {lines[0]} |", "|---" * len(columns) + "|", *(f"| {line} |" for line in lines[1:])]) + "\n"


def as_yaml(value):
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}"
    return f'"{value}"' if str(value).startswith("#") else str(value)


def either(choices):
    *others, last = dict.fromkeys(choices)
    return f"{', '.join(others)} or {last}" if others else last


def sentence(text):
    """Markdown would take ${NAME} for the start of a formula, and * for emphasis."""
    return re.sub(r"[^\s,]*[$*][^\s,]*", r"`\g<0>`", text)


class Sections:
    """The schema's sections, each named after the first key that leads to it."""

    def __init__(self, schema):
        self.definitions = schema.get("$defs", {})
        self.headings = {}

    def kinds(self, schema, key):
        """In words, each kind of value that the schema takes."""
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            yield link(self.headings.setdefault(name, SHARED.get(name, f"`{key}`")))
        elif choices := schema.get("anyOf") or schema.get("oneOf"):
            found = [kind for choice in choices for kind in self.kinds(choice, key)]
            # What may be a list comes last, and once.
            found = sorted(found, key=lambda kind: kind.endswith(OR_LIST) or kind.startswith(LIST))
            found = [kind for kind in found if kind + OR_LIST not in found]
            lists = {f"{LIST}{kind}": kind for kind in found}
            yield from (lists[kind] + OR_LIST if kind in lists else kind for kind in found if LIST + kind not in found)
        elif "const" in schema or "enum" in schema:
            yield either(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
        elif isinstance(schema["type"], list):
            yield "text"
        elif schema["type"] == "array":
            yield self._list(schema, key)
        elif schema["type"] == "object":
            values = either(self.kinds(schema["additionalProperties"], f"{key}.NAME"))
            yield "[condition](spec.md#conditions)" if link(SHARED["CellTest"]) in values else f"name: {values}"
        elif schema["type"] != "null":
            bounds = " and ".join(f"{sign} {schema[bound]:g}" for bound, sign in BOUNDS.items() if bound in schema)
            yield f"{PLAIN[schema['type']]} {bounds}".strip()

    def _list(self, schema, key):
        if "prefixItems" in schema:
            return f"[{', '.join(either(self.kinds(item, key)) for item in schema['prefixItems'])}]"
        item = either(self.kinds(schema["items"], key))
        if item.startswith("[condition]"):
            return item
        most = schema.get("maxItems", 0)
        return f"a list of up to {most}: {item}" if 0 < most < 10 else LIST + item

    def rows(self, section, prefix):
        for key, schema in section.get("properties", {}).items():
            if key == "colorings":
                continue
            if not schema.get("description"):
                raise SystemExit(f"{prefix}{key} has no description. Give its Field one.")
            if not prefix and key in ("tests", "models"):
                kind = f"a word, or a list of {link('steps')}"
            else:
                kind = either(self.kinds(schema, prefix + key))
            default = schema.get("default")
            shown = "" if default in (None, []) else f"`{as_yaml(default)}`"
            meaning = sentence(schema["description"])
            yield f"`{key}`", kind, "required" if key in section.get("required", ()) else shown, meaning

    def parts(self, section, heading, prefix):
        """A section's heading and table, followed by those of the sections that it is the first to lead to."""
        known = set(self.headings)
        rows = list(self.rows(section, prefix))
        yield f"{'###' if prefix else '##'} {heading}\n"
        yield table(("key", "takes", "default", "meaning"), rows)
        for name in [name for name in self.headings if name not in known]:
            yield from self.parts(self.definitions[name], self.headings[name], self.headings[name].strip("`") + ".")


def step_parts(steps):
    def row(step):
        name = link(f"`{step.name}`") if step.options.model_fields else f"`{step.name}`"
        after = ", ".join(f"`{above}`" for above in step.after)
        return name, step.title, step.role, ", ".join(step.kinds), COLOURING[step.colour], after

    yield STEPS
    yield table(("step", "title", "role", "kinds of data", "a colouring is", "follows"), map(row, steps))
    for step in steps:
        if step.options.model_fields:
            schema = step.options.model_json_schema()
            yield f"### `{step.name}`\n"
            yield table(("option", "takes", "default", "meaning"), Sections(schema).rows(schema, f"{step.name}."))
    yield ESTIMATES
    names = {step.name: ", ".join(f"`{name}`" for name in step.estimates) for step in steps if step.estimates}
    yield table(("step", "estimates"), ((f"`{step}`", listed) for step, listed in names.items()))


def reference():
    schema = json_schema(catalogue())
    return "\n".join([HEAD, *Sections(schema).parts(schema, "Keys", ""), *step_parts(list(catalogue().values()))])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
