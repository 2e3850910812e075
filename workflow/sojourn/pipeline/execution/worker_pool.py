"""The warm workers that Snakemake's threads hand their jobs to."""

import itertools
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, ClassVar

from sojourn.pipeline.execution.fork_server import Nursery
from sojourn.pipeline.execution.preload import PDF
from sojourn.pipeline.execution.worker import ONE_THREAD
from sojourn.pipeline.workdir.plan import Job, Plan

#: A share of a step has at least this many strata, and a step has at most this many shares for each worker.
_FEWEST_STRATA, _MOST_SHARES = 10, 4


class _Crashed(Exception):
    """A worker ended in the middle of a job."""


class _Worker:
    def __init__(self, nursery: Nursery | None, purpose: str) -> None:
        self.purpose = purpose
        (their_input, requests), (answers, their_output) = os.pipe(), os.pipe()
        self._requests, self._answers = os.fdopen(requests, "wb", 0), os.fdopen(answers, "rb")
        try:
            self._status = _started(nursery, purpose, their_input, their_output)
        finally:
            os.close(their_input)
            os.close(their_output)

    def ask(self, request: dict[str, Any]) -> str | None:
        with suppress(BrokenPipeError):
            self._requests.write(json.dumps(request).encode() + b"\n")
        if answer := self._answers.readline():
            return json.loads(answer)
        self._requests.close()
        self._answers.close()
        try:
            status = f" with status {self._status()}"
        except OSError:
            status = ""
        raise _Crashed(f"its process ended{status}, perhaps for lack of memory")


def _started(nursery: Nursery | None, purpose: str, requests: int, answers: int) -> Callable[[], int]:
    """Returns the means to wait for the worker's exit status."""
    if nursery:
        with suppress(OSError):
            process = nursery.worker(requests, answers, purpose)
            return lambda: nursery.status(process)
    command = [sys.executable, "-P", "-m", "sojourn.pipeline.execution.worker", purpose]
    return subprocess.Popen(command, stdin=requests, stdout=answers, env=os.environ | ONE_THREAD).wait


class Crew:
    """Workers are started as they are needed, and end with this process. At most `cores` work at once."""

    #: One that was started before Snakemake, by the process that this one is a copy of.
    inherited: ClassVar[Nursery | None] = None

    def __init__(self, cores: int) -> None:
        self._cores, self._nursery = cores, Crew.inherited
        self._turns, self._lock = ThreadPoolExecutor(cores), threading.Lock()
        self._idle: list[_Worker] = []

    def warm_up(self, rules: set[str]) -> None:
        """Start on the slow imports of these rules while Snakemake builds its graph and the first jobs run."""
        if self._nursery is None and sys.platform == "linux":
            self._nursery = Nursery.spawned([kind for kind in ("html", "pdf") if f"report_{kind}" in rules])
        self._turns.submit(self._hire, ["any", PDF] if PDF in rules and self._cores > 1 else ["any"])

    def _hire(self, purposes: list[str]) -> None:
        with self._lock:
            self._idle += [_Worker(self._nursery, purpose) for purpose in purposes]

    def run(self, plan: Plan, job: Job, log: str) -> str | None:
        """Returns the job's error, if it ends in one. A step with many strata is shared out among the workers."""
        request: dict[str, Any] = {"folder": str(plan.folder), "output": job.output, "log": log}
        if shares := self._shares(plan, job):
            asked = [self._turns.submit(self._try_twice, job, request | {"share": share}) for share in shares]
            if errors := [error for answer in asked if (error := answer.result())]:
                return errors[0]
        return self._turns.submit(self._try_twice, job, request | {"shares": shares}).result()

    def _shares(self, plan: Plan, job: Job) -> Sequence[tuple[int, int]]:
        first, last = job.batch or (0, plan.n_strata)
        n = min((last - first) // _FEWEST_STRATA, _MOST_SHARES * self._cores)
        if n < 2 or self._cores < 2 or not job.role or plan.jobs[job.inputs[0]].batch:
            return []
        return list(itertools.pairwise(first + (last - first) * k // n for k in range(n + 1)))

    def _try_twice(self, job: Job, request: dict[str, Any]) -> str | None:
        """The second try at a step only records that it failed."""
        try:
            return self._ask(job.rule, request)
        except _Crashed as crash:
            if not job.role or "crash" in request:
                return str(crash)
            return self._try_twice(job, request | {"crash": str(crash)})

    def _ask(self, rule: str, request: dict[str, Any]) -> str | None:
        """A job goes to the worker that is kept for it. Failing that, to the last of the others to finish one."""
        with self._lock:
            ready = [worker for purpose in ("any", rule) for worker in self._idle if worker.purpose == purpose]
            if ready:
                self._idle.remove(ready[-1])
        worker = ready[-1] if ready else _Worker(self._nursery, "any")
        error = worker.ask(request)
        with self._lock:
            self._idle.append(worker)
        return error
