"""Tell the C library when to give freed memory back to the system. Only glibc listens."""

import ctypes
import os
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
#: A larger array still has pages of its own, so that the holes which it leaves cannot add up.
_LARGEST_REUSED = 32 << 20


def _call(function: str, *arguments: int) -> None:
    with suppress(AttributeError, OSError):
        if os.name == "posix":
            getattr(ctypes.CDLL(None), function)(*arguments)


def reuse_freed_memory() -> None:
    """Otherwise numpy's passing arrays keep getting fresh pages, and the system must clear each."""
    _call("mallopt", _MMAP_THRESHOLD, _LARGEST_REUSED)
    _call("mallopt", _TRIM_THRESHOLD, 8 * _LARGEST_REUSED)


def return_freed_memory() -> None:
    _call("malloc_trim", 0)
