"""Run Snakemake on prepared plans."""

import json
import os
import re
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from sojourn.errors import InputError, RunError, printable, quoted, suggestion
from sojourn.pipeline.execution.malloc_tuning import return_freed_memory
from sojourn.pipeline.execution.snakemake_process import Process, end, spawn, start_conductor
from sojourn.pipeline.invocation import Invocation
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.workdir.plan import WORK, Plan
from sojourn.resources import resource

#: Told the jobs done, the jobs in all, and the rule last begun.
Progress = Callable[[int, int, str], None]
#: With these, Snakemake runs no job, and what it prints may be meant for another program.
_ONLY_LOOKING = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--summary", "--list-rules"}


def run_specs(
    paths: Sequence[Path],
    out: Path,
    cores: int | None,
    *,
    dry_run: bool = False,
    as_of: str | None = None,
    profile: str = "default",
    arguments: Sequence[str] = (),
    progress: Progress = lambda done, total, rule: None,
    forks: bool = False,
) -> Invocation:
    """With `dry_run` or `arguments`, Snakemake speaks for itself. One spec's trouble does not stop the others.

    With `forks`, this process is Sojourn's own, so others may be started as copies of it.
    """
    specs, workflow_profile = find_specs(paths), _profile(profile)
    arguments = ["--dry-run", *arguments] if dry_run else arguments
    dry_run = bool(_ONLY_LOOKING & set(arguments))
    conducted = profile == "default" and not arguments and not os.environ.get("SNAKEMAKE_PROFILE")
    started: list[Process] = []

    def ahead(formats: Sequence[str]) -> None:
        if conducted and not started:
            started.append(start_conductor(formats, forks=forks))
        progress(0, 0, "checking the spec and the data")

    def launch(plans: list[Plan]) -> None:
        folder, names = (out / WORK).absolute(), ",".join(plan.folder.name for plan in plans)
        if conducted:
            ahead([kind for plan in plans for kind in plan.analysis["report"]["formats"]])
            with suppress(BrokenPipeError):
                order = {"plans": names, "directory": str(folder), "cores": cores or _usual_cores()}
                print(json.dumps(order), file=started[0].stdin, flush=True)
        else:
            command = _command(names, folder, cores or _usual_cores(), workflow_profile)
            started.append(spawn([*command, *arguments], speaks=bool(arguments)))
        try:
            return_freed_memory()
            _follow(started[0], log, None if arguments else progress)
        finally:
            end(started.pop())

    log, indexed = out / WORK / "snakemake.log", any(path.is_dir() for path in paths)
    try:
        with Invocation(specs, out, indexed=indexed, dry_run=dry_run, as_of=as_of, ahead=ahead) as this:
            if due := [plan for plan in this.plans if arguments or plan.due()]:
                try:
                    launch(due)
                except RunError as error:
                    this.stopped = str(error)
            elif this.plans:
                log.write_text("Every output was up to date, so Snakemake was not run.\n")
    finally:
        # It was never told what to build, so it has written nothing.
        for process in started:
            end(process)
    return this


def _profile(name: str) -> Path:
    """One of ours by its name, or else a folder of the user's."""
    ours = {folder.name: folder for folder in resource("profiles").iterdir()}
    if name not in ours and not Path(name).is_dir():
        raise InputError(f"--profile: no profile or folder {quoted(name)}. {suggestion(name, sorted(ours))}")
    if name == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError("--profile slurm needs Snakemake's Slurm plugin. Run: pip install 'sojourn[slurm]'")
    return ours.get(name, Path(name).absolute())


def _usual_cores() -> int:
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)


def _command(plans: str, folder: Path, cores: int, profile: Path) -> list[str]:
    return [
        *("snakemake", "--config", f"plans={plans}"),
        *("--snakefile", str(resource("Snakefile")), "--workflow-profile", str(profile)),
        # Our own lock stands in for Snakemake's, which a killed run would leave behind. Our stamps stand in for its
        # record of each job's parameters, which a local run does not keep up.
        *("--nolock", "--rerun-incomplete", "--rerun-triggers", "mtime", "--keep-going"),
        *("--directory", str(folder), "--cores", str(cores)),
    ]


@contextmanager
def _time_to_cancel(snakemake: Process) -> Iterator[None]:
    """Ctrl-C reaches Snakemake too. Ending it at once would not let it cancel a cluster's jobs."""
    try:
        yield
    except KeyboardInterrupt:
        with suppress(subprocess.TimeoutExpired):
            snakemake.wait(10)
        raise


def _follow(snakemake: Process, log: Path, progress: Progress | None) -> None:
    errors: list[str] = []
    with log.open("w", encoding="utf-8") as kept, _time_to_cancel(snakemake):
        done, total, rule = 0, 0, ""
        for line in snakemake.stdout or ():
            kept.write(line)
            if found := re.match(r"total\s+(\d+)$", line):
                total = int(found[1])
            elif found := re.match(r"(?:local)?rule (\w+):", line):
                rule = found[1]
            elif found := re.match(r"(\d+) of \d+ steps", line):
                done = int(found[1])
            elif line.startswith("The job "):
                errors.append(printable(line.strip()))
            if found and progress:
                progress(done, total, rule)
        status = snakemake.wait()
    if status:
        where = f" Its log is {printable(str(log))}." if progress else ""
        raise RunError("\n".join([*dict.fromkeys(errors), f"Snakemake stopped with status {status}.{where}"]))
