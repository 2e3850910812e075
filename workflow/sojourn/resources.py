"""Where the Snakefile, the rules and the templates are, and the hashes of the installed code."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def resource(name: str) -> Path:
    """A file or folder that the wheel carries inside the package and a checkout keeps at its root."""
    bundled = PACKAGE / "bundled"
    return (bundled if bundled.is_dir() else PACKAGE.parents[1]) / name


@cache
def hash_of_files(folder: Path, pattern: str) -> str:
    """The SHA-256 of the matching files' contents. It is the same on Windows, whose order and line ends differ."""
    files = sorted((path for path in folder.rglob(pattern) if path.is_file()), key=lambda path: path.parts)
    return hashlib.sha256(b"\0".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()
