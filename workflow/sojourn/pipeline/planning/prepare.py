"""Get a work folder ready for Snakemake: find the specs, check them, and plan their jobs."""

import os
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path

from sojourn.errors import InputError, SpecKeyError, printable, quoted
from sojourn.pipeline.workdir.atomic_replace import recover, remove, replace_file
from sojourn.pipeline.workdir.plan import (
    ARCHIVE,
    HOUSE_STYLE,
    INDEX,
    PRECOMPUTED,
    STARTED,
    TABLE,
    WORK,
    Plan,
    PlanRequest,
    checksum,
    digest,
    read_plan,
    slug,
)
from sojourn.resources import PACKAGE, hash_of_files, resource
from sojourn.results.result_folder import MANIFEST, RESULTS, SNAPSHOT, SPEC, sha256
from sojourn.sources.files import identity_now
from sojourn.spec.dataset import OTHER_SOURCES
from sojourn.spec.document import spec_bytes

#: The libraries that can change a number.
LIBRARIES = ("numpy", "scipy", "polars")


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


def check_and_plan(request: PlanRequest) -> Plan:
    # Imported here, so that a run with no change loads no numerical library.
    from sojourn.pipeline.planning.write_plan import make_plan

    return make_plan(request)


def prepare(
    spec: Path,
    out: Path,
    *,
    executes: bool = True,
    as_of: str | None = None,
    planner: Callable[[PlanRequest], Plan] = check_and_plan,
) -> Plan:
    """The plan of a spec: the last one if nothing has changed, or else one from `planner`. Hold the lock for this.

    If the run `executes` jobs, the outputs of those that are due are removed, so that Snakemake makes them again.
    Otherwise nothing is written or removed.
    """
    now, folder = _now(), out.absolute() / WORK / slug(spec.stem)
    _refuse_foreign(folder.parents[1] / spec.stem)
    content, code, last = spec_bytes(spec), list(code_keys()), read_plan(folder)
    fingerprint = digest(str(spec.absolute()), sha256(content), as_of)
    if last and not (last.code[:1] == code[:1] and _source_unchanged(last, spec.parent) and _is_whole(last, TABLE)):
        last = None
    if last and last.valid_on not in ("", datetime.now(UTC).date().isoformat()):
        last = None
    if executes:
        # A killed run may have left some, and they have no checksum.
        remove(folder / PRECOMPUTED)
    if (
        last
        and (last.fingerprint, last.code) == (fingerprint, code)
        and not any("no_event_for" in alert for alert in last.analysis["alerts"])
        and _house_style_unchanged(last, spec.parent)
    ):
        plan = last
    else:
        plan = planner(PlanRequest(spec, content, as_of, now, folder, fingerprint, code, last, executes))
    if executes:
        replace_file(folder / STARTED, now.encode())
        recover(plan.destination, folder)
        # From the bottom up, so that a kill here leaves no output below one that is to be made again.
        for job in reversed(plan.due):
            remove(folder / job.output)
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
    """Hashes of the code with its numerical libraries, and of the templates."""
    code = digest(hash_of_files(PACKAGE, "*.py"), [metadata.version(name) for name in LIBRARIES])
    return code, hash_of_files(resource("templates"), "*")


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


def _is_whole(plan: Plan, name: str) -> bool:
    return checksum(plan.folder / name) == plan.files[name]


def _source_unchanged(plan: Plan, folder: Path) -> bool:
    dataset = plan.analysis["dataset"]
    sources = {"": dataset["source"]} | {f"{key}_": dataset[key]["source"] for key in OTHER_SOURCES if key in dataset}
    return all(
        identity_now(source, folder) == {key: plan.source[prefix + key] for key in ("name", "sha256")}
        for prefix, source in sources.items()
    )


def _house_style_unchanged(plan: Plan, folder: Path) -> bool:
    logo, templates = (plan.analysis["report"].get(key) for key in ("logo", "templates"))
    if not plan.analysis["report"]["formats"] or not (logo or templates):
        return _is_whole(plan, HOUSE_STYLE)
    from sojourn.report.house_style import HouseStyle

    try:
        return sha256(HouseStyle.read(logo, templates, folder).as_json()) == checksum(plan.folder / HOUSE_STYLE)
    except SpecKeyError:
        return False
