"""A progress bar, where there is a terminal to show it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial

from sojourn.pipeline.run import Progress


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Progress]:
    """It appears with the first news, since no process can be forked once its thread runs."""
    with ExitStack() as stack:

        @cache
        def update() -> Callable[..., None]:
            from rich import console, progress

            columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TextColumn("{task.description}"))
            bar = stack.enter_context(progress.Progress(*columns, console=console.Console(stderr=True), transient=True))
            return partial(bar.update, bar.add_task("", total=None))

        def tell(done: int, total: int, rule: str) -> None:
            if shown and sys.stderr.isatty():
                update()(completed=done, total=total or None, description=rule)

        yield tell
