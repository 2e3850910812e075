"""Run Windows programs under the Wine that `install-wine` set up."""

import os
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath

import psutil

#: The encoding in which Python on a Western European Windows writes to a pipe.
ANSI = "cp1252"


def on_windows(path):
    """Wine shows the whole file system as drive Z."""
    return str(PureWindowsPath("Z:", path))


def wait_for(condition, complaint):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, complaint
        time.sleep(0.1)


class Windows:
    def __init__(self, folder):
        self.prefix = folder / "prefix"
        self.python = folder / "python" / "python.exe"
        self.command = folder / "python" / "Scripts" / "sojourn.exe"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "PIP_"))}
        self.environment = inherited | {
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            # numpy needs Microsoft's C runtime, which comes with Python. A crash must not wait in the debugger.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe,winemenubuilder.exe=",
            "WINEPATH": ";".join(map(on_windows, (self.python.parent, self.python.parent / "Library" / "bin"))),
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *words, cwd, env=None):
        """The input stays open and silent, as a console's does."""
        return subprocess.Popen(
            ["wine", *map(str, words)],
            cwd=cwd,
            env=self.environment | (env or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding=ANSI,
            errors="replace",
        )

    def run(self, *words, cwd, status=0):
        """Returns all that the program printed."""
        with self.start(*words, cwd=cwd) as process:
            try:
                silent_input, process.stdin = process.stdin, None
                with silent_input:
                    printed = process.communicate(timeout=900)[0]
            finally:
                process.kill()
        assert process.returncode == status, printed
        return printed

    def sojourn(self, *words, cwd, status=0):
        return self.run(self.command, *words, cwd=cwd, status=status)

    @contextmanager
    def holding_open(self, path):
        """As a viewer does: others may read the file, but not rename or delete it."""
        code = "import sys; file = open(sys.argv[1]); print('open', flush=True); sys.stdin.read()"
        with self.start(self.python, "-c", code, on_windows(path), cwd=self.prefix) as viewer:
            assert viewer.stdout.readline() == "open\n"
            yield

    def pythons(self):
        """The Python processes of this Windows."""
        found = []
        for process in psutil.process_iter(["name"]):
            with suppress(psutil.Error):
                if process.info["name"] == "python.exe" and process.environ().get("WINEPREFIX") == str(self.prefix):
                    found.append(process)
        return found


@contextmanager
def booted(folder):
    """Wine's own services are started first. Otherwise they would inherit the first program's pipes and keep them."""
    windows = Windows(Path(folder))
    quietly = {"env": windows.environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(["wineserver", "--persistent"], **quietly)
    try:
        subprocess.run(["wine", "wineboot"], check=True, **quietly)
        yield windows
    finally:
        subprocess.run(["wineserver", "--kill"], **quietly)
