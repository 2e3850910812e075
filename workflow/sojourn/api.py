"""Sojourn from Python."""

import os
import sys
import warnings
from contextlib import closing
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

    The work is done in a subprocess, so the caller's working folder, signal handlers and logging are left alone.
    A step that failed is in the results with the status "failed", and gives a warning, as an alert does.

    Parameters
    ----------
    spec : the spec's YAML file.
    out : the folder in which the analysis gets its result folder.
    cores : how many jobs may run at once. By default one a core, up to 8.
    as_of : analyse a dated log as it stood at the end of this day.

    Raises
    ------
    InputError if the spec or its data is wrong, and RunError if the workflow could not finish.
    """
    # Imported here, so that `import sojourn.stats` loads no pipeline.
    from sojourn.pipeline.execution.worker_pool import Worker, WorkerCrashed
    from sojourn.pipeline.run import run_spec

    if Path(spec).is_dir():
        raise InputError(f"{printable(str(spec))}: this is a folder. Give one spec file.")
    with closing(Worker(heard=True)) as worker:
        try:
            finished, troubles = worker.call(run_spec, Path(spec), Path(out), cores, as_of and str(as_of))
        except WorkerCrashed as crash:
            raise RunError(f"The run could not finish: {crash}.") from None
    # Python drops a warning that points at code with no module name, such as a Snakefile.
    named = sys._getframe(1).f_globals.get("__name__") is not None
    for trouble in troubles:
        warnings.warn(trouble, stacklevel=2 if named else 1)
    return finished.results
