"""Run Snakemake in this process, with the settings that its own parser makes of a profile and of arguments."""

import importlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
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
    """Import Snakemake, its plugins and what the Snakefile needs. It takes about as long as a small spec's check."""
    importlib.import_module("snakemake.cli").get_argument_parser()
    importlib.import_module("sojourn.pipeline.jobs")


def run_snakemake(work: Path, cores: int, profile: Path, arguments: Sequence[str] = ()) -> bool:
    """Run the Snakefile in the work folder. Returns whether it succeeded."""
    from snakemake import cli
    from snakemake.exceptions import print_exception

    words = [
        *("--snakefile", resource("Snakefile").as_posix(), "--workflow-profile", profile.as_posix()),
        # Sojourn's lock stands in for Snakemake's, which a killed run would leave behind, and its stamps for
        # Snakemake's record of each job's parameters.
        *("--nolock", "--rerun-incomplete", "--rerun-triggers", "mtime", "--keep-going"),
        *("--directory", work.absolute().as_posix(), "--cores", str(cores), *arguments),
    ]
    try:
        parser, settings = cli.parse_args(words)
        settings.config = [*(settings.config or ()), "in_work_folder=True"]
        if settings.executor in (None, "local") and not arguments:
            # One job more than there are workers, so that none of those waits while Snakemake sets up the next.
            settings.cores += 1
            # The timer of this limit, which is meant for clusters, would hold up the end of the run by a second.
            settings.max_jobs_per_timespan = None
        return cli.args_to_api(settings, parser)
    except SystemExit as ending:
        return not ending.code
    except Exception as error:
        print_exception(error)
        return False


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
