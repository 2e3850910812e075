"""Start a process as a copy of this one, so that it need not load again what this one has loaded."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import NoReturn


def can_fork() -> bool:
    """Only on Linux, and only while there is one thread: a copy would keep the others' locks and not the threads."""
    with suppress(OSError):
        alone = sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1  # noqa: PTH208
        return alone and None not in (sys.stdin, sys.stdout, sys.stderr)
    return False


def fork(work: Callable[[], object], streams: tuple[int, int, int], keeping: Collection[int] = ()) -> int:
    """Returns the copy's process id. It has these for its input, output and errors, and no other file but `keeping`."""
    sys.stdout.flush()
    sys.stderr.flush()
    # What is never looked through for cycles is never written to, and so stays shared.
    gc.freeze()
    if process := os.fork():
        return process
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for standard, stream in enumerate(streams):
            os.dup2(stream, standard)
        for opened in set(map(int, os.listdir("/proc/self/fd"))) - {0, 1, 2, *keeping}:  # noqa: PTH208
            with suppress(OSError):
                os.close(opened)
        sys.stdout, sys.stderr = (os.fdopen(n, "w", 1, "utf-8", "backslashreplace", closefd=False) for n in (1, 2))
        work()
        status = 0
    except BaseException:
        traceback.print_exc()
    finally:
        leave(status)


def leave(status: int) -> NoReturn:
    """End without taking the interpreter apart, which is slow and which a copy must leave to its original."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)
