"""What the Snakefile and the rules call: the paths, inputs and resources of the jobs, and the means to run them."""

import atexit
import os
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from sojourn.errors import FAILED, INPUT_WRONG, InputError, RunError, printable
from sojourn.pipeline.dispatch import attempt_in_worker
from sojourn.pipeline.execution.worker_pool import WorkerPool
from sojourn.pipeline.invocation import Invocation
from sojourn.pipeline.jobs.task import JobFunction, Task
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.workdir.plan import TABLE, WORK, Plan

#: Snakemake calls it with a job's wildcards, and takes the paths for the job's inputs.
InputFunction = Callable[[Any], list[str]]


class JobRunner:
    """Connects the rules with the plans. The Snakefile is read in three settings:

    - under `sojourn run`, whose invocation it joins;
    - under plain `snakemake`, where it makes an invocation of the specs in analyses/;
    - for one job alone, as on a cluster's node, where it loads the plan from the work folder.

    Nothing is read or written until Snakemake builds its graph of jobs, by when it has settled whether to execute them.
    """

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._root = "" if workflow.config.get("in_work_folder") else f"results/{WORK}/"

    @cached_property
    def _invocation(self) -> Invocation:
        workflow, this = self._workflow, Invocation.current or _plain_invocation()
        executes = workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)
        this.prepare(workflow.resource_settings.cores or 1, executes=executes)
        if not executes:
            # The stale outputs have been left in place, so Snakemake must be told that they would be made again.
            workflow.dag.forcefiles.update(self._path(plan, job.output) for plan in this.plans for job in plan.due)
        return this

    @cached_property
    def _pool(self) -> WorkerPool:
        return self._invocation.pool if self._workflow.is_main_process else WorkerPool()

    def _plan(self, wildcards: Any) -> Plan:
        if not self._workflow.is_main_process:
            return Plan.load(Path(self._root, wildcards.analysis).absolute())
        return next(plan for plan in self._invocation.plans if plan.folder.name == wildcards.analysis)

    def _path(self, plan: Plan, name: str) -> str:
        return f"{self._root}{plan.folder.name}/{name}"

    def file(self, name: str) -> str:
        """The pattern of a file in an analysis's work folder."""
        return f"{self._root}{{analysis}}/{name}"

    def log(self, name: str) -> str:
        return self.file(f"logs/{name}.log")

    def targets(self, wildcards: Any) -> list[str]:
        return [self._path(plan, output) for plan in self._invocation.plans for output in plan.jobs]

    def table(self, wildcards: Any) -> list[str]:
        """The source as the check read it. It is not written where no job is to be executed."""
        plan = self._plan(wildcards)
        return [self._path(plan, TABLE)] if (plan.folder / TABLE).exists() else []

    def outcomes(self, wildcards: Any) -> list[str]:
        """What every step found: in the job's own chain if it has one, and otherwise in all."""
        plan, chain = self._plan(wildcards), wildcards.get("chain")
        outputs = [job.output for job in plan.jobs.values() if job.role and not job.batch]
        return [self._path(plan, output) for output in outputs if chain in (None, output.partition("/")[0])]

    def inputs_of(self, output: str) -> InputFunction:
        """The inputs that the plan gives for an output, where they follow from the spec or the graph of assumptions."""

        def paths(wildcards: Any) -> list[str]:
            plan = self._plan(wildcards)
            return [self._path(plan, name) for name in plan.jobs[output.format(**dict(wildcards.items()))].inputs]

        return paths

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        """Generous, since a scheduler kills a job that takes more. A retry asks for more again."""
        return attempt * (1000 + self._plan(wildcards).size // 400)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * (20 + self._plan(wildcards).size // 20_000)

    def start(self) -> None:
        """For `onstart`, which comes after Snakemake has set its own signal handler."""
        self._invocation.stop_on_signals()

    def in_worker(self, function: JobFunction, wildcards: Any, output: Any, log: Any) -> None:
        """Run a job in a worker process."""
        task = self._task(wildcards, output, log)
        try:
            error = attempt_in_worker(self._pool, function, task, Path(log[0]).absolute())
        except KeyboardInterrupt:
            # An ordinary error wakes Snakemake's scheduler, which on Windows Ctrl-C alone does not.
            error = "The run was interrupted."
        self._raise(error)

    def inline(self, function: JobFunction, wildcards: Any, output: Any, log: Any) -> None:
        """Run a job that only copies files in Snakemake's own process."""
        self._raise(self._task(wildcards, output, log).attempt(function))

    def _task(self, wildcards: Any, output: Any, log: Any) -> Task:
        plan = self._plan(wildcards)
        Path(log[0]).write_bytes(b"")
        return Task(plan, Path(output[0]).relative_to(self._path(plan, "")).as_posix())

    def _raise(self, error: str | None) -> None:
        if error:
            if self._workflow.is_main_process:
                self._invocation.errors.append(printable(error))
            raise RunError(error)


def _plain_invocation() -> Invocation:
    """For plain `snakemake`. It is summed up at exit, because Snakemake calls no hook when it has nothing to do."""

    def leave(status: int, *lines: object) -> None:
        for line in lines:
            print(line, file=sys.stderr, flush=True)
        if status:
            sys.stdout.flush()
            os._exit(status)

    def sum_up() -> None:
        try:
            this.__exit__(None, None, None)
        except (RunError, KeyboardInterrupt) as error:
            leave(FAILED, error)
        leave(this.status, *this.troubles())

    try:
        this = Invocation(find_specs([Path("analyses")]), Path("results"), indexed=True).__enter__()
    except InputError as error:
        leave(INPUT_WRONG, error)
    atexit.register(sum_up)
    return this
