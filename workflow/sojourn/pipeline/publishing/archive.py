"""The archive: a dated copy of each run whose results changed, in a folder beside the current one."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

from sojourn.errors import InputError
from sojourn.pipeline.workdir.atomic_replace import fill, rename
from sojourn.pipeline.workdir.plan import ARCHIVE, Plan
from sojourn.results.result_folder import CHANGES, RESULTS, SNAPSHOT, SPEC, Stored, sha256

#: The time of the run, and a serial number, which gives the order even if the clock does not.
_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z_(\d+)")
_NEEDED = (RESULTS, SNAPSHOT, SPEC, CHANGES)


def _archive_of(plan: Plan) -> Path:
    return plan.destination.with_name(plan.name + ARCHIVE)


def archived(plan: Plan) -> dict[int, Path]:
    """By serial number, oldest first."""
    names = ((_NAME.fullmatch(path.name), path) for path in _archive_of(plan).glob("*") if path.is_dir())
    return dict(sorted((int(found[1]), path) for found, path in names if found))


def last_report(plan: Plan) -> Stored | None:
    """The current folder, or if that is gone or damaged, the newest in the archive."""
    for folder in (plan.destination, *reversed(archived(plan).values())):
        with suppress(InputError):
            stored = Stored(folder)
            if all(
                sha256(stored.read(name)) == stored.files.get(name)
                for name in _NEEDED
                if name != CHANGES or name in stored.files
            ):
                return stored
    return None


def archive(plan: Plan, files: dict[str, bytes], created: str) -> None:
    """Add a run unless the newest holds the same results, and delete those beyond the spec's `keep`."""
    kept, scratch = archived(plan), _archive_of(plan) / ".partial"
    shutil.rmtree(scratch, ignore_errors=True)
    if not (kept and _holds(kept[max(kept)], files)):
        serial = max(kept, default=0) + 1
        try:
            fill(scratch, files)
            kept[serial] = rename(scratch, scratch.with_name(f"{created.replace(':', '')}_{serial:04}"))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    if keep := isinstance(options := plan.analysis["archive"], dict) and options["keep"]:
        for folder in list(kept.values())[:-keep]:
            # Renamed first, so that a kill leaves no half of a run among the whole ones.
            shutil.rmtree(rename(folder, scratch))


def _holds(folder: Path, files: dict[str, bytes]) -> bool:
    with suppress(InputError):
        return all(Stored(folder).read(name) == files[name] for name in (RESULTS, SNAPSHOT))
    return False
