"""The wall time and the memory of a command, and the machine that it ran on."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


class Broken(Exception):
    """A command did not do its work, so its time means nothing."""


@dataclass(frozen=True)
class Measured:
    seconds: float
    said: str
    #: The most that the command and all its processes held at once, if that was watched.
    bytes: int = 0


def with_bytecode(cache):
    """An environment in which every module is compiled once, into `cache`, whatever this one says and wherever the
    libraries are installed. A command must be run once before it is timed."""
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {"PYTHONPYCACHEPREFIX": str(cache)}


def measure(words, folder, env, *, memory=False):
    """`words` are a module of Python's and its arguments."""
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", *words], cwd=folder, env=env, stdout=output, stderr=output)
        watch = Watch(process.pid)
        if memory:
            watch.start()
        process.wait()
        seconds = time.perf_counter() - began
        watch.over.set()
        output.seek(0)
        said = output.read()
    if process.returncode:
        raise Broken(f"`{' '.join(words)}` ended with status {process.returncode}:\n{said[-2000:]}")
    return Measured(seconds, said, watch.peak)


@contextmanager
def watching(words, folder, env):
    """Keep `sojourn run --watch` running. Gives a function that returns when it next says that it is idle."""

    def until_idle():
        said = ""
        for line in process.stdout:
            if line.startswith("Watching"):
                return
            said += line
        raise Broken(f"`{' '.join(words)}` ended:\n{said[-2000:]}")

    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "errors": "replace"}
    with subprocess.Popen([sys.executable, "-m", *words], cwd=folder, env=env, **streams) as process:
        try:
            yield until_idle
        finally:
            process.terminate()


def seconds_until_replaced(path, action, most=120):
    """From the start of `action` until another file is at this path."""
    before, began = path.stat().st_mtime_ns, time.perf_counter()
    action()
    while (seconds := time.perf_counter() - began) < most:
        with suppress(FileNotFoundError):
            if path.stat().st_mtime_ns != before:
                return seconds
        time.sleep(0.005)
    raise Broken(f"{path.name} was not replaced within {most} s.")


class Watch(threading.Thread):
    """Looks twenty times a second. A page that processes share counts once, where the system can tell."""

    def __init__(self, root):
        super().__init__(daemon=True)
        self.root, self.peak, self.over = root, 0, threading.Event()

    def run(self):
        shared = 0
        while not self.over.wait(0.05):
            with suppress(psutil.Error):
                tree = [root := psutil.Process(self.root), *root.children(recursive=True)]
                resident = sum(process.memory_info().rss for process in tree)
                # Finding what is shared is slow and holds the processes up, so it is done only near a new peak.
                if resident - shared > self.peak:
                    held = sum(getattr(each := process.memory_full_info(), "pss", each.rss) for process in tree)
                    self.peak, shared = max(self.peak, held), resident - held


def hardware():
    name = platform.processor() or platform.machine()
    with suppress(OSError, TypeError):
        name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    return (
        f"{name}, {os.cpu_count()} cores, {psutil.virtual_memory().total / 1e9:.0f} GB; {platform.system()}; "
        f"Python {platform.python_version()}; load {psutil.getloadavg()[0]:.1f} at the start"
    )
