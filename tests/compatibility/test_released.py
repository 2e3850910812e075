"""What a release offered goes on working. Only ever add to these."""

import functools
import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
import typer

import sojourn
from sojourn.cli import app
from sojourn.spec.analysis import json_schema
from sojourn.steps.catalogue import catalogue
from support.analysis import Project, ResultFolder
from support.cli import sojourn as sojourn_command
from support.markdown import ROOT

HERE = Path(__file__).parent
COMMANDS = {
    "run": {"--out", "--cores", "--dry-run", "--as-of", "--quiet", "--profile"},
    "check": set(),
    "init": {"--spec"},
    "schema": set(),
    "verify": {"--strict"},
    "diff": {"--json"},
}

#: Each name that the first release's docs import, or tell the author of a step to use, by its module in `sojourn`.
IMPORTS = {
    "spec.section": ["Section"],
    "stats.discrete.distributions": ["WeibullIII"],
    "stats.discrete.failure_rate": ["rate_distribution"],
    "stats.histories": ["Histories"],
    "stats.incidence": ["aalen_johansen", "kaplan_meier"],
    "stats.inference": ["Curve", "Interval", "NoEstimate", "TestResult"],
    "stats.lifetimes": ["Lifetimes"],
    "stats.mcf": ["mean_cumulative"],
    "stats.nhpp": ["power_law"],
    "stats.trend": ["rank_trend"],
    "stats.weibull": ["weibull"],
    "steps.charts": ["Chart"],
    "steps.given": ["Given"],
    "steps.products": ["Estimate", "Listing", "Product", "Record"],
    "steps.routes": ["RENEWAL"],
    "steps.samples": ["samples"],
    "steps.step": ["Route", "Step", "Unsuited"],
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
    assert sojourn.InputError("a fault").problems == ["a fault"]
    assert (first, {"out", "cores", "as_of"} <= set(others)) == ("spec", True)


@pytest.mark.parametrize(("module", "name"), [(module, name) for module, names in IMPORTS.items() for name in names])
def test_a_documented_import(module, name):
    assert hasattr(importlib.import_module(f"sojourn.{module}"), name)


def test_what_the_author_of_a_step_is_told_to_use():
    from sojourn.steps.given import Given
    from sojourn.steps.step import Step

    declared = {"name", "title", "role", "order", "method", "overall", "by_colour", "options", "route", "assumes"}
    assert declared | {"kinds", "after"} <= set(inspect.signature(Step).parameters)
    assert {"histories", "options", "colouring", "drawn", "rng"} <= {*dir(Given), *Given.__dataclass_fields__}


def test_the_discrete_distributions():
    from sojourn.stats.discrete.distributions import WeibullIII
    from sojourn.stats.discrete.failure_rate import rate_distribution

    law = WeibullIII(beta=0.5, log_eta=-3.0)
    assert all(
        callable(getattr(law, name)) for name in ("mass", "reliability", "failure_rate", "second_rate", "sample")
    )
    assert len(law.failure_rate([1, 5_000_000])) == 2
    at_risk = rate_distribution(50, law.failure_rate(4), law.reliability(3))
    assert (at_risk.mean, at_risk.sd > 0) == (pytest.approx(law.failure_rate(4)), True)
    assert rate_distribution(50, law.failure_rate(4), law.reliability(3), law.reliability(11)).mean <= at_risk.mean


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


def test_the_example_step_works_unchanged(tmp_path):
    """`example_step_0_1_0` has the three files of the first release's docs/architecture.md."""
    for name in ("workflow", "rules", "profiles", "templates"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    shutil.copytree(HERE / "example_step_0_1_0", tmp_path, dirs_exist_ok=True)
    # Of the eight sojourns that follow an event, those of 5 and 10 days are over within 14.
    log = "time\n100\n105\n200\n210\n300\n350\n420\n500\n600\n"
    spec = {
        "dataset": {"columns": {"time": "time"}, "time_unit": "days"},
        "tests": [],
        "models": [{"rework": {"within": 14}}],
        "alerts": {"step": "rework", "estimate": "rework", "above": 0.5},
    }
    path, env = Project(tmp_path).write(spec, log, formats=["html"]), {"PYTHONPATH": str(tmp_path / "workflow")}
    sojourn_command("run", path, "--cores", "1", cwd=tmp_path, env=env)

    done = ResultFolder(tmp_path / "results" / "spec")
    assert done.estimate("rework", "kaplan_meier", "rework", at=14)["value"] == pytest.approx(2 / 8)
    assert re.search(r"The chance of another event within 14 days is 0\.[23]", done.text)
    for words in ("chance of another event, by", "on the sojourns that follow an event", "Chance alone brings some"):
        assert words in done.text
