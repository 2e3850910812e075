"""Snakemake's process. For a local run it is started before the data is read, and so is the workers' nursery."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

from sojourn.pipeline.execution.fork import can_fork, fork

#: Set for Snakemake by `sojourn run`, which keeps its input open for as long as it lives.
WATCH_PARENT = "SOJOURN_WATCH_PARENT"


class Forked:
    """As much of `subprocess.Popen` as a run needs, for a conductor and a nursery that are copies of this process."""

    def __init__(self, formats: Sequence[str]) -> None:
        from sojourn.pipeline.execution.fork_server import Nursery, attend, new_line
        from sojourn.pipeline.execution.snakemake_driver import conduct
        from sojourn.pipeline.execution.worker_pool import Crew

        (their_input, orders), (said, their_output), (asking, answering) = os.pipe(), os.pipe(), new_line()

        def conductor() -> None:
            Crew.inherited, os.environ[WATCH_PARENT] = Nursery(asking), "1"
            conduct()

        self.stdin: IO[str] = os.fdopen(orders, "w", encoding="utf-8")
        self.stdout: IO[str] = os.fdopen(said, encoding="utf-8", errors="replace")
        self._status: int | None = None
        self._nursery: int | None = None
        with asking, answering:
            self._conductor = fork(conductor, (their_input, their_output, their_output), [asking.fileno()])
            # The check needs these too, so they are loaded once for both.
            import sojourn.pipeline.planning.write_plan  # noqa: F401
            from sojourn.steps.catalogue import catalogue

            catalogue()
            if can_fork():
                self._nursery = fork(lambda: attend(formats), (answering.fileno(), their_output, their_output))
        os.close(their_input)
        os.close(their_output)

    def wait(self, timeout: float | None = None) -> int:
        deadline = time.monotonic() + (timeout or 0)
        while self._status is None:
            ended, status = os.waitpid(self._conductor, 0 if timeout is None else os.WNOHANG)
            if ended:
                self._status = os.waitstatus_to_exitcode(status)
            elif time.monotonic() > deadline:
                raise subprocess.TimeoutExpired("snakemake", timeout or 0)
            else:
                time.sleep(0.02)
        return self._status

    def kill(self) -> None:
        if self._status is None:
            os.kill(self._conductor, signal.SIGKILL)
        if self._nursery:
            os.kill(self._nursery, signal.SIGKILL)
            os.waitpid(self._nursery, 0)
            self._nursery = None


Process = Forked | subprocess.Popen[str]


def spawn(words: Sequence[str], *, speaks: bool = False) -> subprocess.Popen[str]:
    """A module of Python's with its arguments. Unless it `speaks` for itself, what it prints comes to us."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *words],
        stdin=subprocess.PIPE,
        stdout=None if speaks else subprocess.PIPE,
        stderr=None if speaks else subprocess.STDOUT,
        env=os.environ | {WATCH_PARENT: "1"},
        encoding="utf-8",
        errors="replace",
    )


def start_conductor(formats: Sequence[str], *, forks: bool) -> Process:
    return Forked(formats) if forks and can_fork() else spawn(["sojourn.pipeline.execution.snakemake_driver"])


def end(process: Process) -> None:
    """Its workers end as soon as it has."""
    process.kill()
    process.wait()
    for stream in filter(None, (process.stdin, process.stdout)):
        with suppress(BrokenPipeError):
            stream.close()
