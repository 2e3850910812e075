"""Replace a file or a folder in one step, so that a reader or a crash finds the old one or the new and never a mix."""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from sojourn.errors import RunError, printable

#: AT_FDCWD and RENAME_EXCHANGE, for Linux's renameat2.
_WORKING_FOLDER, _EXCHANGE = -100, 2
#: In seconds: the pauses between tries at a rename. A virus scanner or an indexer lets go of a file within them.
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5)


def replace_file(path: Path, content: bytes) -> None:
    """Whole or not at all, and untouched if it already holds this."""
    if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    rename(partial, path)


def remove(path: Path) -> None:
    """A file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def rename(source: Path, target: Path) -> Path:
    """Windows refuses while a program has one of the files open. This tries again, and then raises `RunError`."""
    for pause in (*_PAUSES, 0):
        try:
            # Windows would blame the folder. Renaming each file to its own name shows which one is held.
            for held in (path for path in source.rglob("*") if path.is_file()):
                held.rename(held)
            held = target if target.is_file() else source
            return source.replace(target)
        except PermissionError:
            time.sleep(pause)
    raise RunError(
        f"{printable(str(held))}: it cannot be replaced, because it is open in another program or is protected. "
        "Close it and run again. The last report is as it was."
    )


def fill(folder: Path, files: Mapping[str, bytes], like: Path | None = None) -> None:
    """Write these files, safely on disk. One that `like` already holds is linked, and so keeps its date."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if like and (old := like / name).is_file() and not old.is_symlink() and old.read_bytes() == content:
            _link(old, path)
            continue
        with path.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def replace_folder(destination: Path, files: Mapping[str, bytes], ours: Collection[str], work: Path) -> None:
    """Whatever the old folder holds that is not among `files` or `ours` is the user's, and is carried over."""
    destination, staged, aside = _places(destination, work)
    recover(destination, work)
    try:
        if destination.is_dir():

            def not_theirs(folder: str, names: list[str]) -> list[str]:
                within = Path(folder).relative_to(destination)
                return [name for name in names if (path := (within / name).as_posix()) in files or path in ours]

            shutil.copytree(destination, staged, symlinks=True, ignore=not_theirs, copy_function=_link)
        fill(staged, files, destination)
        if not destination.exists():
            rename(staged, destination)
        elif not _exchanged(staged, destination):
            rename(destination, aside)
            rename(staged, destination)
    finally:
        recover(destination, work)


def recover(destination: Path, work: Path) -> None:
    """Undo whatever an interrupted replacement left."""
    destination, staged, aside = _places(destination, work)
    if aside.exists() and not destination.exists():
        rename(aside, destination)
    for folder in (staged, aside):
        shutil.rmtree(folder, ignore_errors=True)


def _places(destination: Path, work: Path) -> tuple[Path, Path, Path]:
    """The folder itself, where its successor is made, and where it is put aside between two renames.

    A link may lead to another disk, and a folder can be renamed only within its own.
    """
    if destination.is_symlink():
        destination = destination.resolve()
        work = destination.parent
    return destination, work / f".{destination.name}.next", work / f".{destination.name}.last"


def _link(source: str | Path, path: str | Path) -> None:
    """Windows gets a copy, since there no link to a file can be deleted while a viewer has the file open."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.link(source, path)
    shutil.copy2(source, path)
    return None


def _exchanged(first: Path, second: Path) -> bool:
    """Swap two folders atomically, for which Python has no call. False where the system or the disk cannot do it."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    if swap is None:
        return False
    return swap(_WORKING_FOLDER, os.fsencode(first), _WORKING_FOLDER, os.fsencode(second), _EXCHANGE) == 0
