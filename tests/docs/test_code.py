"""The manual's Python runs, and gives the figures in its comments."""

import ast
import importlib
import json
import re
import shutil

import numpy as np
import polars as pl
import pytest

from support.analysis import ResultFolder
from support.cli import sojourn
from support.markdown import DOCS, PAGES, ROOT, blocks, name_of, prose


def run_page(page):
    """Run the blocks in order. An expression with figures for its comment must round to them.

    A block that opens with a comment needs the reader's own files, and is passed over.
    """
    names, checked = {}, 0
    for block in blocks(page):
        for statement in ast.parse(block.text).body if block.language == "python" and not block.label else ():
            code = ast.unparse(statement)
            said = re.search(r"  # (\[[\d., ]+\]|[\d.]+)$", block.text.splitlines()[statement.end_lineno - 1])
            if not (said and isinstance(statement, ast.Expr)):
                exec(code, names)
                continue
            figures, values = re.findall(r"[\d.]+", said[1]), np.atleast_1d(eval(code, names))
            shown = [f"{x:.{len(figure.partition('.')[2])}f}" for x, figure in zip(values, figures, strict=True)]
            assert shown == figures, f"{block.place}: {code} is {values}"
            checked += 1
    return names, checked


def test_the_notebook(project, monkeypatch, capsys):
    shutil.copytree(ROOT / "analyses" / "data", project.folder / "data")
    spec = (ROOT / "analyses" / "bearing_test.yaml").read_text(encoding="utf-8") + "\nreport: {formats: []}\n"
    stored = project.analyse(spec)
    stored.folder.rename(stored.folder.with_name("bearing_test"))
    monkeypatch.chdir(project.folder)
    names, checked = run_page(DOCS / "notebook.md")

    assert checked == 7
    assert "no estimate exists" in capsys.readouterr().out
    assert names["verdicts"]["step"].to_list() == ["cause_time"]
    table = pl.read_csv("results/bearing_test/tables/estimates.csv", infer_schema_length=None)
    assert names["estimates"].columns == table.columns
    assert names["estimates"]["value"].to_list() == table["value"].to_list()
    assert stored.estimate("weibull", "per_colour", "shape")["value"] in names["shapes"]["value"]


def stable_names():
    """Each module and name in the table of the stable interface."""
    table = prose(DOCS / "notebook.md").partition("## The stable interface")[2]
    rows = re.findall(r"^\| `(sojourn[\w.]*)` \|([^|]+)", table, re.M)
    return {(module, name) for module, names in rows for name in re.findall(r"`(\w+)[^`]*`", names)}


def test_every_name_in_the_stable_interface_exists():
    names = stable_names()
    assert ("sojourn", "run") in names
    assert [(module, name) for module, name in names if not hasattr(importlib.import_module(module), name)] == []


def test_examples_for_users_import_only_the_stable_interface():
    imported = {
        (node.module, alias.name)
        for page in PAGES
        if not name_of(page).startswith("docs/contributing/")
        for block in blocks(page)
        if block.language == "python"
        for node in ast.walk(ast.parse(block.text))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sojourn")
        for alias in node.names
    }
    assert imported
    assert imported - stable_names() == set()


def test_the_discrete_distributions_example():
    names, _ = run_page(DOCS / "methods" / "discrete-lifetimes.md")
    assert names["law"].failure_rate(1) == pytest.approx(-np.expm1(-np.exp(-3)))


def test_the_example_step_works_once_its_files_are_added(tmp_path):
    for name in ("workflow", "rules", "profiles", "templates"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    example = {block.label: block.text for block in blocks(DOCS / "contributing" / "architecture.md") if block.label}
    asked = example.pop("with the step above")
    for path, text in example.items():
        (tmp_path / path).write_text(text, encoding="utf-8")

    # Of the eight sojourns that follow an event, those of 5 and 10 days are over within 14.
    times = [100, 105, 200, 210, 300, 350, 420, 500, 600]
    (tmp_path / "log.csv").write_text("day\n" + "\n".join(map(str, times)))
    dataset = {"kind": "events", "source": "log.csv", "columns": {"time": "day"}, "time_unit": "days"}
    spec = f"version: 1\ndataset: {json.dumps(dataset)}\ntests: []\nreport: {{formats: [html]}}\n{asked}"
    (tmp_path / "spec.yaml").write_text(spec)
    sojourn("run", "spec.yaml", "--cores", "1", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path / "workflow")})

    analysed = ResultFolder(tmp_path / "results" / "spec")
    assert analysed.estimate("rework", "kaplan_meier", "rework", at=14)["value"] == pytest.approx(2 / 8)
    assert re.search(r"The chance of another event within 14 days is 0\.[23]", analysed.text)
