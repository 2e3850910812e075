"""`make test-slurm`: an example gives the same results through Slurm as it does locally."""

import signal
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import yaml
from slurm_node import slurm_node

from sojourn.pipeline.workdir.plan import PLAN, WORK, Plan

EXAMPLE = Path(__file__).resolve().parents[2] / "analyses" / "bearing_test.yaml"


def write_spec(folder):
    """The example with its three greases in two batches. It has few steps, since every job starts Snakemake twice."""
    spec = yaml.safe_load(EXAMPLE.read_text())
    spec["dataset"]["source"] = str(EXAMPLE.parent / spec["dataset"]["source"])
    grease = spec["dataset"]["columns"].pop("group")
    spec |= {"by": [grease], "strata_per_job": 2, "models": ["weibull"], "report": {"formats": ["html"]}}
    spec["tests"] = ["cause_time"]
    (folder / EXAMPLE.name).write_text(yaml.safe_dump(spec, sort_keys=False))
    return folder / EXAMPLE.name


def run(node, spec, out, *options):
    command = [sys.executable, "-m", "sojourn", "run", spec, "--out", out, *options]
    finished = subprocess.run(command, env=node.environment, capture_output=True, text=True, timeout=1800)
    if finished.returncode:
        logs = [out / WORK / "snakemake.log", *(out / WORK / ".snakemake" / "slurm_logs").rglob("*.log")]
        sys.exit("\n".join([*(log.read_text() for log in logs if log.exists()), finished.stdout, finished.stderr]))
    return out / spec.stem


def figures_in(folder):
    paths = [folder / "results.json", *folder.glob("tables/*.csv")]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def check_jobs(submitted, plan):
    """Slurm ran every batch and drew the figures, with the declared memory and time. The light jobs stayed away."""
    rules = Counter(job["Comment"].removeprefix("rule_").partition("_wildcards_")[0] for job in submitted)
    expected = Counter(job.rule for job in plan.jobs.values() if job.batch or job.rule == "figures")
    assert expected["weibull_batch"] > 1, expected
    assert rules == expected, f"Slurm ran {rules}, not {expected}"
    states = {(job["JobState"], job["MinMemoryNode"], job["TimeLimit"]) for job in submitted}
    assert states == {("COMPLETED", "1000M", "00:20:00")}, states


def main():
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="sojourn-slurm-") as name, slurm_node(Path(name)) as node:
        folder = Path(name)
        spec = write_spec(folder)
        local = figures_in(run(node, spec, folder / "local"))
        assert not node.jobs(), "the local run submitted jobs"

        print("Running through Slurm. This takes a few minutes.", flush=True)
        out = folder / "on the cluster"
        remote = figures_in(run(node, spec, out, "--profile", "slurm"))
        submitted = node.jobs()
        check_jobs(submitted, Plan.load(next((out / WORK).glob(f"*/{PLAN}")).parent))
        differing = [name for name in local | remote if local.get(name) != remote.get(name)]
        assert not differing, f"not the same as in the local run: {differing}"

        run(node, spec, out, "--profile", "slurm")
        assert len(node.jobs()) == len(submitted), "a run with nothing to do submitted jobs"
    print(f"Slurm ran {len(submitted)} jobs. results.json and {len(local) - 1} tables match the local run's exactly.")


if __name__ == "__main__":
    main()
