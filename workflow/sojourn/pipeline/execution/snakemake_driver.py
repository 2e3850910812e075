"""Run Snakemake in this process, through its API. A profile or arguments of the user's go through its parser first."""

import importlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from sojourn.errors import InputError, quoted, suggestion
from sojourn.resources import resource

#: Told the jobs done, the jobs in all, and the rule last begun.
Progress = Callable[[int, int, str], None]


def find_profile(name: str) -> Path:
    """The folder of one of Sojourn's profiles by its name, or else a folder of the user's."""
    ours = {folder.name: folder for folder in resource("profiles").iterdir()}
    if name not in ours and not Path(name).is_dir():
        raise InputError(f"--profile: no profile or folder {quoted(name)}. {suggestion(name, sorted(ours))}")
    if name == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError("--profile slurm needs Snakemake's Slurm plugin. Run: pip install 'sojourn[slurm]'")
    return ours.get(name, Path(name).absolute())


@cache
def load_snakemake() -> None:
    """Import Snakemake and what the Snakefile needs. It takes about as long as a small spec's check."""
    for module in ("snakemake.api", "sojourn.pipeline.jobs"):
        importlib.import_module(module)
    # Snakemake would load this only when it opens the Snakefile.
    with suppress(ImportError):
        importlib.import_module("smart_open")


def run_snakemake(work: Path, cores: int, profile: Path, arguments: Sequence[str] = ()) -> bool:
    """Run the Snakefile in the work folder. Returns whether it succeeded."""
    from snakemake.exceptions import print_exception

    try:
        if arguments or profile != find_profile("default") or os.environ.get("SNAKEMAKE_PROFILE"):
            return _with_parsed_settings(work, cores, profile, arguments)
        _with_default_settings(work, cores)
    except SystemExit as ending:
        return not ending.code
    except Exception as error:
        print_exception(error)
        return False
    return True


def _with_default_settings(work: Path, cores: int) -> None:
    """The settings are those of profiles/default. To load Snakemake's parser for them would slow an edit by a sixth."""
    from snakemake.api import SnakemakeApi
    from snakemake.scheduling.greedy import SchedulerSettings
    from snakemake.settings import types

    with SnakemakeApi(types.OutputSettings()) as snakemake:
        workflow = snakemake.workflow(
            # One job more than there are workers, so that none of those waits while Snakemake sets up the next.
            types.ResourceSettings(cores=cores + 1),
            types.ConfigSettings(config={"in_work_folder": True}),
            snakefile=resource("Snakefile"),
            workdir=work.absolute(),
        )
        by_date = frozenset({types.RerunTrigger.MTIME})
        workflow.dag(types.DAGSettings(force_incomplete=True, rerun_triggers=by_date)).execute_workflow(
            execution_settings=types.ExecutionSettings(
                keep_going=True, lock=False, use_threads=True, keep_metadata=False
            ),
            scheduling_settings=types.SchedulingSettings(scheduler="greedy", subsample=100),
            scheduler_settings=SchedulerSettings(),
        )


def _with_parsed_settings(work: Path, cores: int, profile: Path, arguments: Sequence[str]) -> bool:
    from snakemake import cli

    words = [
        *("--snakefile", resource("Snakefile").as_posix(), "--workflow-profile", profile.as_posix()),
        # Sojourn's lock stands in for Snakemake's, which a killed run would leave behind, and its stamps for
        # Snakemake's record of each job's parameters.
        *("--nolock", "--rerun-incomplete", "--rerun-triggers", "mtime", "--keep-going"),
        *("--directory", work.absolute().as_posix(), "--cores", str(cores), *arguments),
    ]
    parser, settings = cli.parse_args(words)
    settings.config = [*(settings.config or ()), "in_work_folder=True"]
    return cli.args_to_api(settings, parser)


@contextmanager
def logging_to(log: Path, progress: Progress) -> Iterator[None]:
    """Send what Snakemake prints to a file, and its events of progress to `progress`."""
    latest = {"done": 0, "total": 0, "rule_name": ""}

    def observe(record: logging.LogRecord) -> bool:
        if news := {field: value for field, value in vars(record).items() if field in latest}:
            latest.update(news)
            progress(*latest.values())  # type: ignore[arg-type]
        return True

    # A filter, because Snakemake removes every handler from its logger when it starts.
    logger = logging.getLogger("snakemake.logging")
    logger.addFilter(observe)
    try:
        with log.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file, redirect_stderr(file):
            yield
    finally:
        logger.removeFilter(observe)
