"""Run a spec's jobs in this process. They are the jobs that Snakemake runs, without its two seconds to start."""

import csv
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from sojourn.histories.stratum import Fleet
from sojourn.pipeline.jobs import run_job
from sojourn.pipeline.planning.job_graph import TABLES
from sojourn.pipeline.planning.prepare import prepare
from sojourn.pipeline.validation.against_data import check
from sojourn.results.result_folder import RESULTS


@contextmanager
def _written(spec: dict, log: str | None, register: str | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        path, dataset = Path(name) / "spec.yaml", {"kind": "events", "source": "log.csv"} | spec["dataset"]
        path.write_text(yaml.safe_dump({"version": 1, "report": {"formats": []}} | spec | {"dataset": dataset}))
        for file, text in (("log.csv", log), ("register.csv", register)):
            if text is not None:
                path.with_name(file).write_text(text)
        yield path


def fleet_of(spec: dict, log: str | None = None) -> Fleet:
    """The strata that a run would analyse. With `log`, that text is the dataset's source."""
    with _written(spec, log) as path:
        return check(path).fleet


def _run_until(path: Path, output: str) -> Path:
    """Returns that output's path. Raises `RuntimeError` if a step or a finding failed."""
    plan = prepare(path, path.with_name("results"))
    for job in plan.due:
        run_job(plan.folder, job.output)
        if job.output == output:
            break
    if problems := plan.all_problems():
        raise RuntimeError(problems)
    return plan.folder / output


def results_of(spec: dict, log: str | None = None, register: str | None = None) -> dict:
    """The content of results.json."""
    with _written(spec, log, register) as path:
        return json.loads(_run_until(path, RESULTS).read_bytes())


def table_of(spec: dict, name: str) -> list[dict]:
    """The rows of one of the tables."""
    with _written(spec, None) as path, (_run_until(path, TABLES) / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
