"""gzip files and zip archives. Each is measured before it is unpacked."""

import fnmatch
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

from sojourn.errors import InputError, SpecKeyError, printable, quoted, suggestion
from sojourn.limits import MOST_BYTES, MOST_FILES
from sojourn.spec.document import Key

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
#: What reading a damaged or encrypted archive may raise.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError, OverflowError)
_BLOCK = 1 << 20


def too_large(name: str) -> InputError:
    return InputError(f"{name}: a file may be at most {MOST_BYTES:,} bytes when unpacked, and this is more.")


def gunzipped(name: str, content: bytes) -> bytes:
    """Unpack a gzip file. A first pass measures it, so that refusing one that is too large takes no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            size = 0
            while block := file.read(_BLOCK):
                if (size := size + len(block)) > MOST_BYTES:
                    raise too_large(name)
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: this gzip file is damaged or cut short ({printable(str(error))}).") from None


def is_plain_zip(content: bytes) -> bool:
    """Whether it is a zip archive of files, and not a workbook, which is a zip archive too."""
    if not content.startswith(ZIP):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name.replace("\\", "/").lower() for name in archive.namelist()]
    except DAMAGE:
        return False
    return not any(name.startswith("xl/") or name in ("content.xml", "[content_types].xml") for name in names)


def members(name: str, content: bytes, pattern: str | None, key: Key) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file that matches the pattern, in order of name. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for info in _chosen(name, archive.infolist(), pattern, key):
                if info.flag_bits & 1:
                    raise InputError(f"{name}: this archive has a password. Make it again without.")
                # zipfile holds only deflate to the size that is asked for, so other methods could fill the memory.
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{name}: this archive is not packed with the usual method, deflate. Unpack it.")
                with archive.open(info) as file:
                    inner = file.read(info.file_size + 1)
                yield printable(info.filename), inner
    except DAMAGE as error:
        cause = printable(str(error))[:200]
        raise InputError(f"{name}: this zip archive is damaged or cut short ({cause}).") from None


def _chosen(name: str, entries: list[zipfile.ZipInfo], pattern: str | None, key: Key) -> list[zipfile.ZipInfo]:
    # macOS and Excel leave files of their own beside the user's.
    files = [
        info
        for info in sorted(entries, key=lambda info: info.filename)
        if not any(not part or part.startswith((".", "~$", "__MACOSX")) for part in info.filename.split("/")[-2:])
    ]
    if not files:
        raise InputError(f"{name}: this archive has no file in it.")
    if pattern:
        names = [info.filename for info in files]
        files = [info for info in files if info.filename == pattern or fnmatch.fnmatchcase(info.filename, pattern)]
        if not files:
            raise SpecKeyError((*key, "member"), f"no file {quoted(pattern)} in {name}. {suggestion(pattern, names)}")
    if len(files) > MOST_FILES:
        raise InputError(f"{name}: an archive may have at most {MOST_FILES:,} files, and this has more.")
    if sum(info.file_size for info in files) > MOST_BYTES:
        raise too_large(name)
    return files
