"""`sojourn run --open`."""

import sys
import webbrowser
from contextlib import suppress
from pathlib import Path

from sojourn.errors import printable
from sojourn.pipeline.invocation import Invocation


def page_to_open(run: Invocation, *, several: bool) -> Path | None:
    """The index of `several` specs, or else the first analysis's HTML, or whatever it wrote in place of that."""
    if several and run.index:
        return run.index
    return run.finished[0].outputs[0] if run.finished else None


def open_in_browser(page: Path | None) -> None:
    """With some browsers this returns only when they are closed. A failure is told, and is no error of the run's."""
    if page is None:
        print("--open: this run gave no report to open.", file=sys.stderr)
        return
    # A ValueError comes of a BROWSER with unpaired quotes.
    with suppress(webbrowser.Error, OSError, ValueError):
        if webbrowser.open(page.resolve().as_uri()):
            return
    advice = f"Open {printable(str(page))} yourself, or set BROWSER to a browser's command."
    print(f"--open: no browser could be started here. {advice}", file=sys.stderr)
