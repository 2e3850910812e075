"""Put a finished analysis in its folder, with a manifest."""

import platform
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata

from sojourn.errors import InputError
from sojourn.pipeline.planning.prepare import LIBRARIES
from sojourn.pipeline.publishing.archive import archive
from sojourn.pipeline.workdir.atomic_replace import replace_folder
from sojourn.pipeline.workdir.plan import PUBLISHED, STARTED, Plan
from sojourn.resources import PACKAGE, hash_of_files, resource
from sojourn.results.result_folder import ALERTS, CHANGES, FORMAT, MANIFEST, SPEC, WORKBOOK, Stored, json_bytes, sha256
from sojourn.spec.loading import resolved_text
from sojourn.version import __version__

#: What an earlier run may have written and this one not.
_OPTIONAL = ("report.html", "report.pdf", ALERTS, CHANGES)
#: A user may have made a table or a workbook too, so it is ours only if that run's manifest lists it.
_OURS_IF_LISTED = re.compile(rf"tables/\w+\.csv|{re.escape(WORKBOOK)}")
#: Excel keeps this beside a workbook that it has open, and on Windows lets no other program read or copy it.
_EXCELS_LOCK = f"~${WORKBOOK}"


def publish_folder(plan: Plan, pending: Collection[str] = ()) -> None:
    """Also notes the size and date of each file, by which a later run knows that the folder is still whole.

    `pending` are reports that are still to be made. The folder then has none of those names, not even an earlier
    run's, and it is neither archived nor noted as whole.
    """
    files = {SPEC: resolved_text(plan.analysis).encode()}
    for name in (name for name in plan.jobs[PUBLISHED].inputs if name not in pending):
        made = plan.folder / name
        for path in sorted(made.glob("*.csv")) if made.is_dir() else [made]:
            # A PDF that could not be made is empty.
            if content := path.read_bytes():
                files[path.relative_to(plan.folder).as_posix()] = content
    created = (plan.folder / STARTED).read_text(encoding="utf-8")
    files[MANIFEST] = _manifest(plan, files, created)

    # A run with a failed step would not verify, and the next run tries that step again.
    whole = not pending and not any(plan.problems(job) for job in plan.jobs.values() if job.role)
    if "archive" in plan.analysis and whole:
        archive(plan, files, created)
    ours = [*_OPTIONAL, _EXCELS_LOCK]
    with suppress(InputError):
        ours += filter(_OURS_IF_LISTED.fullmatch, Stored(plan.destination).files)
    replace_folder(plan.destination, files, ours, plan.folder)
    if pending:
        return
    stats = {name: (plan.destination / name).stat() for name in files}
    (plan.folder / PUBLISHED).write_bytes(json_bytes({name: [s.st_size, s.st_mtime_ns] for name, s in stats.items()}))


def versions() -> dict[str, str]:
    """`build` is a hash of the code and templates alone, which tells apart two states of one release number."""
    build = sha256((hash_of_files(PACKAGE, "*.py") + hash_of_files(resource("templates"), "*")).encode())[:16]
    own = {"sojourn": __version__, "build": build, "system": f"{platform.system()} {platform.machine()}"}
    libraries = (*LIBRARIES, "pydantic", "snakemake", "matplotlib", "jinja2", "weasyprint", "xlsxwriter")
    return own | {"python": platform.python_version()} | {name: metadata.version(name) for name in libraries}


def _manifest(plan: Plan, files: dict[str, bytes], created: str) -> bytes:
    return json_bytes(
        {
            "format": FORMAT,
            "analysis": plan.name,
            "title": plan.analysis.get("title"),
            "created": created,
            "read_on": datetime.now(UTC).date().isoformat(),
            "as_of": plan.analysis["window"].get("as_of"),
            "seed": plan.analysis["seed"],
            "versions": versions(),
            "source": plan.source,
            "files": {name: sha256(content) for name, content in sorted(files.items())},
        }
    )
