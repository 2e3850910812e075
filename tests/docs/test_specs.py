"""Every spec in the manual is valid. A fragment is first put in its place in a small spec."""

import re
from pathlib import Path

import pytest
import yaml

from sojourn import InputError
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import Dataset, Observation, Window
from sojourn.spec.loading import load_spec
from sojourn.spec.report import Report
from sojourn.spec.source import Source
from sojourn.steps.catalogue import catalogue
from support.markdown import PAGES, blocks, name_of, prose

COLUMNS = {"unit": "unit", "time": "time", "downtime": "downtime"}
#: Where a fragment may belong, by the keys that it has.
SECTIONS = {
    (): Analysis,
    ("dataset",): Dataset,
    ("report",): Report,
    ("window",): Window,
    ("dataset", "observation"): Observation,
    ("dataset", "source"): Source,
}
#: Other programs' files, and the spec for a step that only the architecture's test adds.
NOT_OURS = re.compile(r"\S*(\.yml|config\.yaml)|with the step above")


def keys_of(section):
    return {field.alias or name for name, field in section.model_fields.items()}


def placings(fragment):
    """The fragment as a part of a spec, in each place that has its keys."""
    entries = fragment if isinstance(fragment, list) else [fragment]
    for key in ("tests", "models", "alerts") if isinstance(fragment, list) or set(fragment) <= set(catalogue()) else ():
        yield {key: entries}
    for path, section in SECTIONS.items():
        if isinstance(fragment, dict) and set(fragment) & keys_of(section):
            placed = {"path": "log.csv"} | fragment if section is Source and "url" not in fragment else fragment
            for key in reversed(path):
                placed = {key: placed}
            yield placed


def faults_in(spec):
    try:
        load_spec(Path("spec.yaml"), catalogue(), yaml.safe_dump(spec).encode()).refuse()
    except InputError as error:
        return error.problems
    return []


def faults(text):
    """None, if there is a place and a kind of data for which the fragment is valid. A whole spec gets no help."""
    fragment = yaml.load(text, yaml.BaseLoader)
    if isinstance(fragment, dict) and "version" in fragment and len(fragment) > 1:
        return faults_in(fragment)
    found = []
    for part in placings(fragment):
        for kind in ("events", "lifetimes"):
            dataset = {"kind": kind, "source": "log.csv", "columns": COLUMNS} | part.get("dataset", {})
            found.append(faults_in({"version": 1, "colourings": {"c": {"column": "c"}}} | part | {"dataset": dataset}))
    return min(found, key=len, default=["no part of a spec has these keys"])


def alternatives(text):
    """A block that repeats one key shows several ways to write it."""
    keys = re.findall(r"^(\w+):", text, re.M)
    return re.split(r"^(?=\w+:)", text, flags=re.M)[1:] if len(keys) > 1 and len(set(keys)) == 1 else [text]


def in_running_text(page):
    """Code such as `simultaneous: keep`, unless it has a placeholder."""
    known = set(catalogue()).union(*map(keys_of, SECTIONS.values()))
    for code in re.findall(r"`([^`\n]+)`", prose(page)):
        found = re.fullmatch(r"(?:[a-z_]+\.)*([a-z_]+)(: .+)", code)
        if found and found[1] in known and not re.search(r"\.\.\.|\b(NAME|CONDITION|RULE|DATE|N)\b", code):
            yield found[1] + found[2].replace("\\|", "|")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_spec_and_fragment_is_valid(page):
    fenced = [block for block in blocks(page) if block.language in ("yaml", "yml")]
    texts = [text for block in fenced if not NOT_OURS.fullmatch(block.label) for text in alternatives(block.text)]
    assert {text: found for text in (*texts, *in_running_text(page)) if (found := faults(text))} == {}


@pytest.mark.parametrize(
    "text",
    [
        "version: 1\ntitle: No dataset",
        "simultaneous: both",
        "colorings: {c: {colum: c}}",
        "models: [{forecast: {horizont: 3}}]",
        "- replacement: {planned_cost: 4}",
        "report: {paper: a9}",
        "source: {path: a.csv, query: SELECT 1}",
        "nothing: known",
    ],
)
def test_a_wrong_fragment_is_caught(text):
    assert faults(text)
