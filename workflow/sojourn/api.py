"""Sojourn from Python."""

import os
import warnings
from datetime import date
from pathlib import Path
from typing import Any

from sojourn.errors import InputError, RunError, printable


def run(
    spec: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] = "results",
    cores: int | None = None,
    as_of: date | str | None = None,
) -> dict[str, Any]:
    """Bring one spec's outputs up to date, as `sojourn run` does, and return what results.json holds.

    Raises `InputError` if the spec or its data is wrong, and `RunError` if the workflow could not finish.
    A step that failed is in the results with the status "failed", and gives a warning, as an alert does.
    """
    from sojourn.pipeline.run import run_specs

    if Path(spec).is_dir():
        raise InputError(f"{printable(str(spec))}: this is a folder. Give one spec file.")
    done = run_specs([Path(spec)], Path(out), cores, as_of=None if as_of is None else str(as_of))
    for problems in done.refused.values():
        raise InputError(problems)
    if done.stopped:
        raise RunError(done.stopped)
    for trouble in done.troubles():
        warnings.warn(trouble, stacklevel=2)
    return done.finished[0].results
