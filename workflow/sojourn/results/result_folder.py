"""The files of a result folder, and how to read one. It may come from a stranger, so nothing in it is trusted."""

import hashlib
import json
import re
import stat
from pathlib import Path
from typing import Any

from sojourn.errors import InputError, printable

#: The format of a result folder and of each JSON file in it.
FORMAT = 1
MANIFEST, RESULTS, SNAPSHOT, SPEC = "manifest.json", "results.json", "snapshot.parquet", "resolved_spec.yaml"
CHANGES, ALERTS = "changes.json", "alerts.json"
WORKBOOK = "report.xlsx"
#: How the line of each estimate in results.json begins.
ESTIMATE_LINE = b"\n    {"
_INSIDE = re.compile(r"(\w[\w-]*/)?\w[\w.-]*")
_MOST_BYTES = 4 * 2**30


class Damaged(InputError):
    """A file of a result folder is missing or cannot be read."""


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def json_bytes(document: Any) -> bytes:
    return (json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def without_estimates(results: bytes) -> dict[str, Any]:
    """Parse a results.json that this release wrote, but not its estimates, which are most of a large one."""
    return json.loads(re.sub(re.escape(ESTIMATE_LINE) + b".*", b"", results))


class Stored:
    """A result folder with its manifest. Whatever is missing or malformed raises `Damaged`."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{printable(str(folder))}: no such folder.")
        self.folder = folder
        self.manifest = self.document(MANIFEST)
        #: The SHA-256 that the manifest gives for each file.
        self.files: dict[str, str] = self.manifest.get("files")  # type: ignore[assignment]
        if not isinstance(self.files, dict) or not isinstance(self.manifest.get("created"), str):
            raise self.damaged(MANIFEST, "it does not list the files and the time of the run")
        if not isinstance(versions := self.manifest.get("versions"), dict):
            raise self.damaged(MANIFEST, "it does not give the versions that made it")
        self.versions = {name: printable(str(version))[:60] for name, version in versions.items()}

    def damaged(self, name: str, fault: str) -> Damaged:
        return Damaged(f"{printable(str(self.folder / name))}: {fault}.")

    def path(self, name: str) -> Path:
        """The path of a plain file inside the folder. A link or a pipe is refused, since it could lead anywhere."""
        if not _INSIDE.fullmatch(name):
            raise self.damaged(MANIFEST, f"it names {printable(name)[:100]}, which is not a file of the folder")
        path = self.folder / name
        try:
            found = path.lstat() if path.parent == self.folder or not path.parent.is_symlink() else None
        except OSError:
            raise self.damaged(name, "missing") from None
        if not found or not stat.S_ISREG(found.st_mode) or found.st_size > _MOST_BYTES:
            raise self.damaged(name, "not a plain file of a usual size")
        return path

    def read(self, name: str) -> bytes:
        try:
            return self.path(name).read_bytes()
        except OSError as error:
            raise self.damaged(name, f"cannot be read: {error.strerror}") from None

    def document(self, name: str) -> dict[str, Any]:
        try:
            document = json.loads(self.read(name))
        except (ValueError, RecursionError):
            raise self.damaged(name, "not valid JSON") from None
        if not isinstance(document, dict) or not isinstance(document.get("format"), int):
            raise self.damaged(name, "it does not say its format")
        if document["format"] > FORMAT:
            raise InputError(
                f"{printable(str(self.folder / name))}: it has format {document['format']}, and this release reads "
                f"up to {FORMAT}. Upgrade Sojourn."
            )
        return document
