"""A progress bar, where there is a terminal to show it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sojourn.pipeline.execution.snakemake_driver import Progress


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Progress]:
    if not (shown and sys.stderr.isatty()):
        yield lambda done, total, rule: None
        return
    from rich import console, progress

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TextColumn("{task.description}"))
    # The stream itself, since `sys.stderr` is Snakemake's log while the jobs run.
    with progress.Progress(*columns, console=console.Console(file=sys.stderr), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, rule: bar.update(task, completed=done, total=total or None, description=rule)
