"""Bring the outputs of some specs up to date: the work of `sojourn run` and of `sojourn.run`."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from sojourn.errors import InputError, RunError, printable
from sojourn.pipeline.execution.snakemake_driver import Progress, find_profile, logging_to, run_snakemake
from sojourn.pipeline.invocation import Finished, Invocation
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.workdir.atomic_replace import remove, replace_file
from sojourn.pipeline.workdir.plan import WORK

SNAKEMAKE_LOG = "snakemake.log"
_MOST_CORES_BY_DEFAULT = 8


def default_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _MOST_CORES_BY_DEFAULT)


def run_specs(
    paths: Sequence[Path],
    out: Path,
    cores: int | None,
    *,
    as_of: str | None = None,
    profile: str = "default",
    arguments: Sequence[str] = (),
    progress: Progress = lambda done, total, rule: None,
) -> Invocation:
    """Check the specs, and run whatever jobs are due. One spec's trouble does not stop the others.

    Snakemake changes this process's working folder and signal handlers, so the process must be Sojourn's own. With
    `arguments` for it, Snakemake prints to the terminal and not to its log.
    """
    specs, workflow_profile = find_specs(paths), find_profile(profile)
    cores = cores or default_cores()
    work, indexed = out / WORK, any(path.is_dir() for path in paths)
    log, records = work / SNAKEMAKE_LOG, work / ".snakemake"
    with Invocation(specs, out, indexed=indexed, as_of=as_of) as this:
        if arguments:
            # Only Snakemake can tell whether its arguments execute jobs, so the Snakefile has the specs prepared.
            before = {records, *records.rglob("*")} if records.exists() else set()
            if not run_snakemake(work, cores, workflow_profile, arguments):
                this.stop("Snakemake stopped with an error.")
            if not this.executes:
                for path in {records, *records.rglob("*")} - before:
                    remove(path)
            return this
        progress(0, 0, "checking the spec and the data")
        this.prepare(cores, executes=True)
        if any(plan.due for plan in this.plans):
            # The stamps say what is finished, so Snakemake's notes on earlier runs could only mislead it.
            for notes in ("incomplete", "metadata", "log"):
                shutil.rmtree(records / notes, ignore_errors=True)
            with logging_to(log, progress):
                if not run_snakemake(work, cores, workflow_profile):
                    this.stop(f"Snakemake stopped with an error. Its log is {printable(str(log))}.")
        elif this.plans:
            replace_file(log, b"Every output was up to date, so Snakemake was not run.\n")
    return this


def run_spec(spec: Path, out: Path, cores: int | None, as_of: str | None) -> tuple[Finished, list[str]]:
    """For `sojourn.run`: one finished analysis and its warnings. Raises `InputError` or `RunError` if there is none."""
    done = run_specs([spec], out, cores, as_of=as_of)
    for problems in done.refused.values():
        raise InputError(problems)
    if done.errors:
        raise RunError("\n".join(done.errors))
    return done.finished[0], list(done.troubles())
