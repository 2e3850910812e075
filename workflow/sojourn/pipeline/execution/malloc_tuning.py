"""Tell the C library when to give freed memory back to the system. Only glibc listens."""

import ctypes
import os
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
#: In bytes: the largest array whose pages are used again, and the most that is kept free for the next.
_MOST_REUSED = 1 << 30


def _call(function: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError):
        if os.name == "posix":
            getattr(ctypes.CDLL(None), function)(*arguments)


def reuse_freed_memory() -> None:
    """Otherwise numpy's passing arrays keep getting fresh pages, and the system must clear each."""
    _call("mallopt", _MMAP_THRESHOLD, _MOST_REUSED)
    _call("mallopt", _TRIM_THRESHOLD, _MOST_REUSED)
    # polars has an allocator of its own. Huge pages halve the times that it must ask.
    os.environ.setdefault("POLARS_THP", "1")


def return_freed_memory() -> None:
    _call("malloc_trim", 0)
