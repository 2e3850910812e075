"""Snakemake for a local run. It loads while the specs are checked, and then reads from its input what to build.

It is called through its Python interface, with the settings of profiles/default. The command line would load its
report plugins, and would hold the end of each run back by a second for its limit on jobs a second.
"""

import gc
import importlib
import json
import os
import signal
from contextlib import suppress
from pathlib import Path

from sojourn.pipeline.execution.fork import leave
from sojourn.pipeline.execution.preload import collect_seldom
from sojourn.resources import resource

#: The scheduler chooses among this many of the jobs that are ready, or its work would grow with their square.
_MOST_CONSIDERED = 100


def conduct() -> None:
    gc.disable()
    from snakemake import api
    from snakemake.scheduling.greedy import SchedulerSettings
    from snakemake.settings import types

    # Snakemake would load these only when it opens the Snakefile.
    for module in ("smart_open", "sojourn.pipeline.execution.snakefile_api"):
        with suppress(ImportError):
            importlib.import_module(module)
    gc.freeze()
    gc.enable()
    collect_seldom()

    line = b""
    while not line.endswith(b"\n"):
        if not (more := os.read(0, 1 << 16)):
            leave(0)
        line += more
    order = json.loads(line)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    status = 0
    with api.SnakemakeApi(types.OutputSettings()) as snakemake:
        try:
            workflow = snakemake.workflow(
                # One job more than there are workers, so that none of those waits while Snakemake sets up the next.
                types.ResourceSettings(cores=order["cores"] + 1),
                types.ConfigSettings(config={"plans": order["plans"], "workers": order["cores"]}),
                snakefile=resource("Snakefile"),
                workdir=Path(order["directory"]),
            )
            by_date = frozenset({types.RerunTrigger.MTIME})
            workflow.dag(types.DAGSettings(force_incomplete=True, rerun_triggers=by_date)).execute_workflow(
                execution_settings=types.ExecutionSettings(
                    keep_going=True, lock=False, use_threads=True, keep_metadata=False
                ),
                scheduling_settings=types.SchedulingSettings(scheduler="greedy", subsample=_MOST_CONSIDERED),
                scheduler_settings=SchedulerSettings(),
            )
        except Exception as error:
            snakemake.print_exception(error)
            status = 1
    leave(status)


if __name__ == "__main__":
    conduct()
