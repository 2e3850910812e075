"""Get a work folder ready for Snakemake: find the specs, check them, and plan their jobs."""

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from sojourn.errors import InputError, SpecKeyError, printable, quoted
from sojourn.pipeline.workdir.atomic_replace import recover
from sojourn.pipeline.workdir.plan import (
    ARCHIVE,
    HOUSE_STYLE,
    INDEX,
    PUBLISHED,
    STARTED,
    TABLE,
    WORK,
    Plan,
    digest,
    replace_file,
    slug,
)
from sojourn.resources import PACKAGE, hash_of_files, resource
from sojourn.results.result_folder import MANIFEST, RESULTS, SNAPSHOT, SPEC, sha256
from sojourn.sources.files import identity_now
from sojourn.spec.document import spec_bytes

#: The libraries that can change a number.
LIBRARIES = ("numpy", "scipy", "polars")
#: Told the report's formats as soon as a spec looks sound, before its data is read.
Ahead = Callable[[Sequence[str]], None]


def find_specs(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the YAML files directly in it."""
    specs: dict[str, Path] = {}
    problems = []
    for path in paths:
        found = [path]
        if path.is_dir():
            found = sorted(f for f in path.iterdir() if f.suffix.lower() in (".yaml", ".yml") and f.name[0] != ".")
        if not found:
            problems.append(f"{printable(str(path))}: this folder has no .yaml or .yml file.")
        for spec in found:
            if spec.stem.startswith(".") or not spec.stem.isprintable():
                problems.append(
                    f"{printable(str(spec))}: a spec's name must be plain text that does not begin with a dot."
                )
            elif spec.stem.casefold().endswith(ARCHIVE) or spec.stem.casefold() == INDEX:
                problems.append(f"{printable(str(spec))}: this name is kept for an archive or the index. Rename it.")
            elif (other := specs.setdefault(spec.stem.casefold(), spec)).resolve() != spec.resolve():
                problems.append(
                    f"{printable(str(spec))}: its results would go to the same folder, {quoted(spec.stem)}, "
                    f"as those of {printable(str(other))}. Rename one of them."
                )
    if problems:
        raise InputError(problems)
    return list(specs.values())


def lock_work_folder(out: Path) -> BaseFileLock:
    """Wait for any other run in this folder. The lock ends with its process, however that ends."""
    try:
        (out / WORK).mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / WORK / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            print(f"Waiting for another run in {printable(str(out))} to finish.", file=sys.stderr, flush=True)
            lock.acquire()
    except OSError as error:
        raise InputError(f"{printable(str(out))}: cannot write the results here: {error.strerror}.") from None
    return lock


def prepare(
    spec: Path, out: Path, *, tidy: bool = True, as_of: str | None = None, ahead: Ahead = lambda formats: None
) -> Plan:
    """Hold the lock for this. With `tidy`, outputs that cannot be trusted are removed so that they are remade."""
    now = _now()
    plan = _plan(spec, out.absolute() / WORK / slug(spec.stem), now, as_of, ahead)
    if tidy:
        replace_file(plan.folder / STARTED, now.encode())
        recover(plan.destination, plan.folder)
        _remove_stale(plan)
    return plan


def _now() -> str:
    fixed = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        moment = datetime.fromtimestamp(int(fixed), UTC) if fixed else datetime.now(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH: {quoted(fixed)} is not a number of seconds since 1970.") from None
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


@cache
def code_keys() -> tuple[str, str]:
    from importlib import metadata

    code = digest(hash_of_files(PACKAGE, "*.py"), [metadata.version(name) for name in LIBRARIES])
    return code, hash_of_files(resource("templates"), "*")


def _plan(spec: Path, folder: Path, now: str, as_of: str | None, ahead: Ahead) -> Plan:
    _refuse_foreign(folder.parents[1] / spec.stem)
    content = spec_bytes(spec)
    fingerprint, last = digest(str(spec.absolute()), sha256(content), as_of), None
    with suppress(OSError, ValueError, TypeError, KeyError):
        last = Plan.load(folder) if (folder / TABLE).exists() else None
    same_source = cache(
        lambda: last is not None and last.code[:1] == [code_keys()[0]] and _files_unchanged(last, spec.parent)
    )
    if (
        last
        and last.fingerprint == fingerprint
        and not any("no_event_for" in alert for alert in last.analysis["alerts"])
        and last.code == list(code_keys())
        and same_source()
        and _house_style_unchanged(last, spec.parent)
    ):
        return last

    # Each is imported only once it is needed: a run with nothing changed needs neither, and a wrong spec only one.
    from sojourn.pipeline.validation.spec_only import vet

    vetted = vet(spec, content, as_of)
    if not vetted.faults:
        ahead(vetted.analysis.report.formats)
    from sojourn.pipeline.planning.write_plan import replan

    return replan(vetted, folder, fingerprint, list(code_keys()), now, last if same_source() else None)


def _refuse_foreign(destination: Path) -> None:
    """Publishing replaces the folder, which must not happen to one that is in use for something else."""
    ours = (MANIFEST, RESULTS, SPEC, SNAPSHOT)
    if destination.is_dir() and any((destination / name).exists() for name in ours):
        return
    if destination.is_file() or (destination.is_dir() and any(destination.iterdir())):
        raise InputError(
            f"{printable(str(destination))}: the results would go here, but it holds something else.\n"
            "  Move it, rename the spec, or choose another --out."
        )


def _files_unchanged(plan: Plan, folder: Path) -> bool:
    """A database gives no sign of change, so it is extracted on every run."""
    dataset = plan.analysis["dataset"]
    sources = {"": dataset["source"]} | ({"units_": dataset["units"]["source"]} if "units" in dataset else {})
    return all(
        "path" in source
        and identity_now(source["path"], folder) == {key: plan.source[prefix + key] for key in ("name", "sha256")}
        for prefix, source in sources.items()
    )


def _house_style_unchanged(plan: Plan, folder: Path) -> bool:
    logo, templates = (plan.analysis["report"].get(key) for key in ("logo", "templates"))
    if not plan.analysis["report"]["formats"] or not (logo or templates):
        return True
    from sojourn.report.house_style import HouseStyle

    try:
        return HouseStyle.read(logo, templates, folder).as_json() == (plan.folder / HOUSE_STYLE).read_bytes()
    except SpecKeyError:
        return False


def _remove_stale(plan: Plan) -> None:
    """Those of another plan, of a killed job, or of a job that failed and deserves another try."""
    # From the bottom up, so that a kill here leaves no output below one that is to be made again.
    stale = [job.output for job in reversed(plan.due())]
    if plan.published and not _destination_is_whole(plan):
        stale.append(PUBLISHED)
    for output in stale:
        if (path := plan.folder / output).is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _destination_is_whole(plan: Plan) -> bool:
    try:
        files = json.loads((plan.folder / PUBLISHED).read_bytes())
        stats = {name: (plan.destination / name).stat() for name in files}
    except (OSError, ValueError):
        return False
    return all([stat.st_size, stat.st_mtime_ns] == files[name] for name, stat in stats.items())
