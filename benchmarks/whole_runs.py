"""Run a spec's jobs in this process. They are the jobs that Snakemake runs, without its two seconds to start."""

import json
import tempfile
from pathlib import Path

import yaml

from sojourn.pipeline.jobs import run_job
from sojourn.pipeline.planning.prepare import prepare


def results_of(spec: dict, log: str | None = None) -> dict:
    """The content of results.json. With `log`, that text is the dataset's source."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dataset = {"kind": "events", "source": "log.csv"} | spec["dataset"]
        (folder / "spec.yaml").write_text(
            yaml.safe_dump({"version": 1, "report": {"formats": []}} | spec | {"dataset": dataset})
        )
        if log is not None:
            (folder / "log.csv").write_text(log)
        plan = prepare(folder / "spec.yaml", folder / "results")
        for job in plan.due:
            run_job(plan.folder, job.output)
            if job.output == "results.json":
                break
        if problems := plan.all_problems():
            raise RuntimeError(problems)
        return json.loads((plan.folder / "results.json").read_bytes())
