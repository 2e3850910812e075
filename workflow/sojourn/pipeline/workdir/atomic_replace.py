"""Replace a folder in one step, so that a reader or a crash finds the old one or the new and never a mix."""

import ctypes
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

_WORKING_FOLDER, _EXCHANGE = -100, 2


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
            staged.rename(destination)
        elif not _exchanged(staged, destination):
            destination.rename(aside)
            staged.rename(destination)
    finally:
        recover(destination, work)


def recover(destination: Path, work: Path) -> None:
    """Undo whatever an interrupted replacement left."""
    destination, staged, aside = _places(destination, work)
    if aside.exists() and not destination.exists():
        aside.rename(destination)
    for folder in (staged, aside):
        shutil.rmtree(folder, ignore_errors=True)


def _places(destination: Path, work: Path) -> tuple[Path, Path, Path]:
    """A link may lead to another disk, and a folder can be renamed only within its own."""
    if destination.is_symlink():
        destination = destination.resolve()
        work = destination.parent
    return destination, work / f".{destination.name}.next", work / f".{destination.name}.last"


def _link(source: str | Path, path: str | Path) -> None:
    try:
        os.link(source, path)
    except OSError:
        shutil.copy2(source, path)


def _exchanged(first: Path, second: Path) -> bool:
    """False where the system or the disk cannot do it. Python has no call of its own for this."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    if rename is None:
        return False
    return rename(_WORKING_FOLDER, os.fsencode(first), _WORKING_FOLDER, os.fsencode(second), _EXCHANGE) == 0
