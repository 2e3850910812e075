"""Find a source's files and hash them, which is all that a rerun needs to tell that the data is unchanged."""

import glob
import hashlib
import itertools
import os
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from sojourn.errors import SpecKeyError, printable, quoted, suggestion
from sojourn.limits import MOST_BYTES, MOST_FILES
from sojourn.spec.document import Key


def find_files(written: str | Sequence[str], folder: Path, key: Key) -> dict[str, Path]:
    """Expand paths and patterns. Each file is keyed by the shortest end of its path that tells it from the rest."""
    found: dict[Path, Path] = {}
    for index, pattern in enumerate([written] if isinstance(written, str) else written):
        try:
            for path in _matches(pattern, folder):
                found.setdefault(path.resolve(), path)
            if len(found) > MOST_FILES:
                raise ValueError(f"a source may have at most {MOST_FILES:,} files")
        except (OSError, ValueError, RuntimeError) as error:
            cause = printable(getattr(error, "strerror", None) or str(error))
            message = f"cannot read {quoted(pattern, 200)}: {cause}{'' if cause.endswith('?') else '.'}"
            raise SpecKeyError((*key, "path", index), message) from None
    paths = [path.absolute() for path in found.values()]
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return {printable("/".join(path.parts[-depth:])): path for path in paths}


def _matches(pattern: str, folder: Path) -> list[Path]:
    path = folder / Path(pattern).expanduser()
    if path.is_file():
        return [path]
    if path.exists():
        raise ValueError("it is not a file" + (". For the files in a folder, add /*.csv" if path.is_dir() else ""))
    if "\\" in pattern:
        return _matches(pattern.replace("\\", "/"), folder)
    if set(pattern) & set("*?["):
        names = glob.iglob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        # Excel leaves a file that begins with ~$ beside a workbook that is open.
        files = (path for name in names if (path := folder / name).is_file() and not path.name.startswith("~$"))
        # By their parts, since Windows would order the paths themselves without regard to case.
        if matched := sorted(itertools.islice(files, MOST_FILES + 1), key=lambda path: path.parts):
            return matched
        raise ValueError("no file matches, looking from the spec's folder")
    beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggestion(path.name, beside, otherwise="")
    raise ValueError("no such file, looking from the spec's folder" + (f". {hint}" if hint else ""))


def read_only_uri(path: PurePath) -> str:
    """SQLite's URI for an absolute path. `Path.as_uri` would make a share's server the host, which SQLite refuses."""
    before_drive = "/" if path.drive.endswith(":") else ""
    return f"file://{before_drive}{quote(os.fsencode(path.as_posix()), safe='/:')}?mode=ro"


def file_bytes(name: str, path: Path, key: Key) -> bytes:
    try:
        if path.stat().st_size <= MOST_BYTES:
            return path.read_bytes()
        cause = f"a file may be at most {MOST_BYTES:,} bytes"
    except OSError as error:
        cause = printable(error.strerror or str(error))
    raise SpecKeyError((*key, "path"), f"cannot read {quoted(name, 200)}: {cause}.")


def identity(hashes: dict[str, str]) -> dict[str, str]:
    """A name and a SHA-256 for some files: the one file's own, or that of the list which sha256sum would print."""
    names = list(hashes)
    if len(names) == 1:
        return {"name": names[0], "sha256": hashes[names[0]]}
    listing = "".join(f"{sha256}  {name}\n" for name, sha256 in hashes.items())
    name = " and ".join(names) if len(names) == 2 else f"{names[0]} and {len(names) - 1:,} other files"
    return {"name": name, "sha256": hashlib.sha256(listing.encode()).hexdigest()}


def joint_identity(each: Sequence[dict[str, str]]) -> dict[str, str]:
    """The `identity` of several sources, from theirs. Two may have one name, as two queries have."""
    if len(each) == 1:
        return each[0]
    listing = identity({f"{index} {own['name']}": own["sha256"] for index, own in enumerate(each)})
    names = list(dict.fromkeys(own["name"] for own in each))
    return listing | {
        "name": " and ".join(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more sources"
    }


def identity_now(dumped: Any, folder: Path) -> dict[str, str] | None:
    """The identity of a dumped source, or a list of them, as it is now.

    None if a file cannot be read, or if one is a database, which gives no sign of change.
    """
    each = []
    for source in dumped if isinstance(dumped, list) else [dumped]:
        if "path" not in source:
            return None
        try:
            files = find_files(source["path"], folder, ())
            hashes = {name: hashlib.sha256(file_bytes(name, path, ())).hexdigest() for name, path in files.items()}
        except SpecKeyError:
            return None
        each.append(identity(hashes))
    return joint_identity(each)
