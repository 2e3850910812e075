"""What `sojourn run --watch` prints, and how it ends."""

import io
import signal
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from sojourn.cli.audits import lines_of_changes
from sojourn.cli.opening import open_in_browser, page_to_open
from sojourn.cli.progress import progress_bar
from sojourn.cli.summaries import print_paths, print_verdicts
from sojourn.errors import printable
from sojourn.pipeline.invocation import Finished
from sojourn.pipeline.watching.reruns import Event, Idle, Published, Reruns, Saved, Trouble
from sojourn.results.changes import main_changes
from sojourn.wording.sentences import at_most, series

_MOST_LINES = 12


def keep_running(
    paths: Sequence[Path], out: Path, cores: int | None, as_of: str | None, *, quiet: bool, opens: bool
) -> None:
    """Run the specs, and again at each save, until Ctrl-C or SIGTERM."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    reruns = Reruns(paths, out, cores, as_of, partial(progress_bar, shown=not quiet))
    account = Account(quiet=quiet, opens=opens)
    with suppress(KeyboardInterrupt), closing(reruns.events()) as events:
        for event in events:
            account.tell(event)
    if reruns.pending:
        print(f"Stopped before {_some(reruns.pending)} could be made. Run again to finish.", file=sys.stderr)


class Account:
    """Prints what each run gave: a summary the first time, and after that what changed. It opens the report once."""

    def __init__(self, *, quiet: bool, opens: bool) -> None:
        self._quiet, self._opens = quiet, opens
        #: What each result folder held when it was last told of.
        self._last: dict[Path, Finished] = {}
        #: The folders, files and troubles that have been told of since the last save.
        self._told: set[Path | str] = set()

    def tell(self, event: Event) -> None:
        match event:
            case Saved(files):
                self._told.clear()
                self._say(f"\n{time.strftime('%H:%M:%S')}  {_some(files) or 'A file'} changed.")
            case Published():
                self._published(event)
            case Trouble(lines):
                self._warn(lines)
            case Idle():
                self._say("Watching for changes. Ctrl-C stops.")

    def _published(self, event: Published) -> None:
        run = event.run
        for finished in () if self._quiet else run.finished:
            # The last plan of a refused spec may be finished late, and there is no news in that.
            if finished.folder not in self._told and finished.folder.name not in run.refused:
                self._told.add(finished.folder)
                self._summarise(finished)
            self._name(finished.outputs)
        if run.index and not self._quiet:
            self._name([run.index])
        self._warn(run.troubles())
        if event.pending:
            self._say(f"Still to come: {_some(event.pending)}.")
        if self._opens and run.finished:
            self._opens = False
            page = page_to_open(run, several=event.several)
            threading.Thread(target=open_in_browser, args=[page], daemon=True).start()

    def _summarise(self, finished: Finished) -> None:
        last, self._last[finished.folder] = self._last.get(finished.folder), finished
        if last is None:
            print_verdicts(finished)
            return
        self._say(f"{printable(finished.folder.name)}:")
        for line in lines_of_changes(main_changes(last.results, finished.results), finished.analysis, _MOST_LINES):
            self._say(f"  {line}")

    def _name(self, paths: list[Path]) -> None:
        print_paths(path for path in paths if path not in self._told)
        self._told.update(paths)

    def _say(self, line: str) -> None:
        if not self._quiet:
            print(line)

    def _warn(self, lines: Iterable[str]) -> None:
        for line in [line for line in lines if line not in self._told]:
            self._told.add(line)
            print(line, file=sys.stderr)


def _some(paths: list[Path]) -> str:
    """Those within the working folder are named from there."""
    here, paths = Path.cwd().resolve(), [path.parent.resolve() / path.name for path in paths]
    names = [printable(str(path.relative_to(here) if path.is_relative_to(here) else path)) for path in paths]
    return series(at_most(names, 3))
