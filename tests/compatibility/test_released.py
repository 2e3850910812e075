"""What a release offered goes on working, and what it stored goes on opening. Only ever add to these."""

import functools
import importlib
import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer

import sojourn
from sojourn.audit.verifying import verify
from sojourn.cli import app
from sojourn.spec.analysis import json_schema
from sojourn.steps.catalogue import catalogue
from support.analysis import ResultFolder
from support.cli import sojourn as sojourn_command

HERE = Path(__file__).parent
COMMANDS = {
    "run": {"--out", "--cores", "--dry-run", "--as-of", "--quiet", "--profile"},
    "check": set(),
    "init": {"--spec"},
    "schema": set(),
    "verify": set(),
    "diff": {"--json"},
}

#: What docs/notebook.md offers of sojourn.stats: each function's leading arguments, and each result's attributes.
FUNCTIONS = {
    "lifetimes.Lifetimes.of": ["time", "failed", "cause", "entry", "count"],
    "histories.Histories.of": ["times", "start", "end", "resolution"],
    "incidence.kaplan_meier": ["lives", "at"],
    "incidence.aalen_johansen": ["lives", "at", "cause"],
    "weibull.weibull": ["lives"],
    "mcf.mean_cumulative": ["histories", "at"],
    "trend.rank_trend": ["histories"],
    "nhpp.power_law": ["histories"],
}
RESULTS = {
    "inference.Interval": {"value", "se", "lower", "upper"},
    "inference.Curve": {"time", "value", "se", "lower", "upper"},
    "inference.TestResult": {"statistic", "p_value", "n", "doubt"},
}


def in_stats(path):
    module, *names = path.split(".")
    return functools.reduce(getattr, names, importlib.import_module(f"sojourn.stats.{module}"))


def spec_keys():
    """Each section's keys, each step, and each step's options."""
    schema = json_schema(catalogue())
    sections = {"Analysis": schema, **schema["$defs"]} | {
        n: s.options.model_json_schema() for n, s in catalogue().items()
    }
    return {name: sorted(section.get("properties", ())) for name, section in sections.items()}


def test_the_commands_and_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in COMMANDS.items():
        assert flags <= {flag for parameter in commands[name].params for flag in parameter.opts}


def test_the_python_names():
    assert sojourn.__all__ == ["InputError", "RunError", "__version__", "run"]
    first, *others = inspect.signature(sojourn.run).parameters
    assert (first, {"out", "cores", "as_of"} <= set(others)) == ("spec", True)


def test_the_names_in_stats():
    for path, arguments in FUNCTIONS.items():
        assert list(inspect.signature(in_stats(path)).parameters)[: len(arguments)] == arguments
    for path, attributes in RESULTS.items():
        assert attributes <= set(in_stats(path).__dataclass_fields__)
    assert issubclass(in_stats("inference.NoEstimate"), Exception)
    assert in_stats("lifetimes.UNKNOWN") == -1

    life = in_stats("weibull.weibull")(in_stats("lifetimes.Lifetimes.of")([1, 2, 4])).causes[0]
    trend = in_stats("nhpp.power_law")(in_stats("histories.Histories.of")([[1, 2, 4]], end=5)).parameters
    sizes = (life.shape, life.scale, life.mean, life.life(failed=0.1), trend["shape"], trend["scale"])
    assert all(isinstance(size, in_stats("inference.Interval")) for size in sizes)


def test_the_spec_keys_steps_and_options():
    now = spec_keys()
    for section, keys in json.loads((HERE / "spec_keys.json").read_text()).items():
        assert set(keys) <= set(now[section])


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(HERE / "format1", tmp_path / "format1")


def test_a_stored_folder_and_its_archive_verify(stored):
    folders = [stored / "results" / "pumps", *(stored / "results" / "pumps.archive").iterdir()]
    assert [verify(folder).faults for folder in folders] == [[]] * 3


def test_stored_runs_can_be_compared(stored):
    found = json.loads(
        sojourn_command("diff", *sorted((stored / "results" / "pumps.archive").iterdir()), "--json", cwd=stored).stdout
    )
    was = json.loads((stored / "results" / "pumps" / "changes.json").read_bytes())
    assert found["rows"]["counts"] == was["rows"]["counts"]
    assert found.keys() >= was.keys()


def test_a_stored_spec_runs_on_into_its_own_folder_and_keeps_every_field(stored):
    before = ResultFolder(stored / "results" / "pumps").results
    with (stored / "pumps.csv").open("a") as log:
        log.write("P1,2022-12-30,seal\n")
    sojourn_command("run", "pumps.yaml", cwd=stored, status=3)
    after = ResultFolder(stored / "results" / "pumps")
    assert after.results.keys() >= before.keys()
    assert after.data.keys() >= before["data"].keys()
    for record in before["results"]:
        now = after.record(record["step"], record["method"], colouring=record["colouring"])
        assert now.keys() >= record.keys()
        assert {(e["name"], *e) for e in now["estimates"]} >= {(e["name"], *e) for e in record["estimates"]}
    assert "Rows: 1 added" in after.text
    assert len(list((stored / "results" / "pumps.archive").iterdir())) == 3
