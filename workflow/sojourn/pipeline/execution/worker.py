"""The program of a worker process: `python -m sojourn.pipeline.execution.worker PARENT_ID`.

It reads a pickled function with its arguments from its input, calls it, and writes back the pickled result or
exception. It stays for the next call, so that the libraries are loaded once.
"""

import ctypes
import gc
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sojourn.errors import InputError, RunError

#: Sums come out the same on any machine only if the linear algebra keeps to one thread.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
ENVIRONMENT = ONE_THREAD | {
    # glibc reuses freed blocks of up to 1 GB. Otherwise each temporary array gets fresh pages, which must be cleared.
    "MALLOC_MMAP_THRESHOLD_": str(1 << 30),
    "MALLOC_TRIM_THRESHOLD_": str(1 << 30),
    # polars has an allocator of its own, which needs half as many system calls with huge pages.
    "POLARS_THP": "1",
    # Otherwise pydantic looks through every installed package for plugins.
    "PYDANTIC_DISABLE_PLUGINS": "__all__",
}
#: The exit status of a worker that Ctrl-C ended.
INTERRUPTED = 130
#: After a call that took more CPU seconds than this, freed memory is given back to the system.
_LONG_CALL = 0.2


def collect_garbage_seldom() -> None:
    """Imports and page layout make millions of small objects, and looking for cycles took a quarter of their time."""
    gc.set_threshold(200_000, 20, 100)


def return_freed_memory() -> None:
    """Have glibc give freed memory back to the system, which `ENVIRONMENT` keeps it from doing by itself."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def printing_to(log: Path) -> Iterator[None]:
    """Add to a file all that this process prints, from Python or from a C library."""
    before = os.dup(2)
    with log.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    try:
        yield
    finally:
        for stream, printed in ((1, sys.stdout), (2, sys.stderr)):
            with suppress(OSError):
                printed.flush()
            os.dup2(before, stream)
        os.close(before)


def _end_with(parent: int) -> None:
    """Exit when the parent does, even in the middle of a job: the next run must find nothing still writing.

    The end of the input would show that too, but on Windows a thread that waits on the standard input deadlocks the
    import of numpy and scipy (numpy's issue 24290).
    """
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.05)
    os._exit(1)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, lambda number, frame: os._exit(INTERRUPTED))
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    collect_garbage_seldom()
    # What a library prints must not be taken for an answer.
    requests, answers = os.fdopen(0, "rb", closefd=False), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while requests.peek(1):
        began = time.process_time()
        try:
            function, arguments = pickle.load(requests)
            answer = pickle.dumps(function(*arguments))
        except (InputError, RunError, OSError) as error:
            answer = pickle.dumps(error)
        except Exception:
            # Not every exception can be unpickled, and none keeps its traceback.
            answer = pickle.dumps(RuntimeError(traceback.format_exc()))
        answers.write(answer)
        answers.flush()
        if time.process_time() - began > _LONG_CALL:
            return_freed_memory()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
