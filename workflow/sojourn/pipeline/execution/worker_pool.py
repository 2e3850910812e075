"""Call functions in worker processes, so that they use several cores and a crash costs only the call."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from sojourn.errors import RunError
from sojourn.pipeline.execution import worker

T = TypeVar("T")
#: The number of the worker that lays out PDFs. It loads WeasyPrint while the others run the steps.
_FOR_PDF = -1


class WorkerCrashed(RunError):
    """A worker's process ended in the middle of a call."""


class Worker:
    """Client of one worker process. Unless the worker is `heard`, what it prints outside a job's log is dropped."""

    def __init__(self, folder: Path | None = None, *, heard: bool = False) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", worker.__name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if heard else subprocess.DEVNULL,
            cwd=folder,
            env=os.environ | worker.ENVIRONMENT,
        )

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Returns or raises what the function does. It is pickled by name, so it must stand at the top of a module."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            requests.write(pickle.dumps((function, arguments)))
            requests.flush()
            answer = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                requests.close()
            answers.close()
            if (status := self._process.wait()) == worker.INTERRUPTED:
                raise KeyboardInterrupt from None
            raise WorkerCrashed(f"its process ended with status {status}, perhaps for lack of memory") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def kill(self) -> None:
        """Returns once the process has ended."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """For a worker that no other thread is calling."""
        with suppress(OSError), self._process:
            self.kill()


class WorkerPool:
    """Workers that any thread may call. It begins with one, which is started when it is first needed."""

    def __init__(self) -> None:
        # Snakemake changes the working folder, and the paths of the specs are relative to this one.
        self._folder = Path.cwd()
        self._workers: dict[int, Worker] = {}
        #: The numbers of all the workers, and of those that are free.
        self._numbers, self._idle = {0}, {0}
        self._changed = threading.Condition()
        self._closed = False

    def call(self, function: Callable[..., T], *arguments: Any, pdf: bool = False) -> T:
        """Wait for a free worker, and call the function there. A worker that crashes is replaced at its next call.

        The lowest number is chosen, since that worker has read the most inputs already. A `pdf` goes to the worker
        that is kept for it, if there is one.
        """
        with self._changed:
            apart = pdf and _FOR_PDF in self._numbers
            free = self._changed.wait_for(lambda: self._idle & {_FOR_PDF} if apart else self._idle - {_FOR_PDF})
            self._idle.remove(number := min(free))
        return self._call(number, function, *arguments)

    def _call(self, number: int, function: Callable[..., T], *arguments: Any) -> T:
        try:
            with self._changed:
                if self._closed:
                    raise KeyboardInterrupt
                if number in self._workers and self._workers[number].ended:
                    self._workers.pop(number).close()
                if number not in self._workers:
                    self._workers[number] = Worker(self._folder)
            return self._workers[number].call(function, *arguments)
        except WorkerCrashed:
            with self._changed:
                del self._workers[number]
            if self._closed:
                raise KeyboardInterrupt from None
            raise
        finally:
            with self._changed:
                self._idle.add(number)
                self._changed.notify_all()

    def grow(self, size: int, *, pdf: bool = False) -> None:
        """Start workers up to `size`, and with `pdf` one more for PDFs. Each takes calls once it has loaded."""

        def start(number: int) -> None:
            with suppress(RunError, OSError, KeyboardInterrupt):
                self._call(number, preload, number == _FOR_PDF)

        for number in {*range(size), *([_FOR_PDF] if pdf else ())} - self._numbers:
            self._numbers.add(number)
            threading.Thread(target=start, args=[number], daemon=True).start()

    def stop_pdf(self) -> None:
        """Kill the worker for PDFs if it is busy. Its call raises `WorkerCrashed`, and the next one gets another."""
        with self._changed:
            if _FOR_PDF in self._workers and _FOR_PDF not in self._idle:
                self._workers[_FOR_PDF].kill()

    def close(self) -> None:
        """Kill the workers. Calls that are under way, and any later ones, raise `KeyboardInterrupt`."""
        with self._changed:
            self._closed = True
            for number, each in self._workers.items():
                each.close() if number in self._idle else each.kill()


def preload(pdf: bool = False) -> None:
    """Load what the jobs will need, while the worker would otherwise wait. Any trouble is left for them to report."""
    with suppress(Exception):
        importlib.import_module("sojourn.steps.catalogue").catalogue()
        for module in ("sojourn.pipeline.jobs", "sojourn.report.render.pdf" if pdf else "scipy.optimize"):
            importlib.import_module(module)
        if pdf:
            # A first page loads the fonts and what WeasyPrint imports late.
            page = "<body style='font-family: DejaVu Sans'>a <b>a</b> <i>a</i>"
            importlib.import_module("weasyprint").HTML(string=page).write_pdf()
