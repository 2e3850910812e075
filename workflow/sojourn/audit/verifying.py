"""Check a result folder's hashes, and recompute its figures from its snapshot.

Nothing but the folder is read. The files that the spec names are never opened, and only Sojourn's own code and
templates run.
"""

import csv
import json
import re
import shutil
import tempfile
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from sojourn.audit.comparing import (
    DEVIATIONS,
    TOLERANCE,
    WIDER_TOLERANCE,
    Figures,
    differences,
    figures_of_json,
    figures_of_table,
)
from sojourn.errors import InputError, printable
from sojourn.histories.building import build_fleet
from sojourn.limits import MOST_CELLS
from sojourn.pipeline.jobs import run_job
from sojourn.pipeline.planning.job_graph import plan_jobs
from sojourn.pipeline.publishing.publish import versions
from sojourn.pipeline.validation.alerts import silences
from sojourn.pipeline.workdir.plan import HOUSE_STYLE, TABLE, WORK, Plan, digest
from sojourn.report.house_style import HouseStyle
from sojourn.results.result_folder import ALERTS, CHANGES, MANIFEST, RESULTS, SNAPSHOT, SPEC, Damaged, Stored, sha256
from sojourn.sources.dates import READ_ON
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import load_spec
from sojourn.steps.catalogue import catalogue

_OTHER_SEEDS = 4
_LOGO = re.compile(rb'<img class="logo" src="(data:image/[a-z+]+;base64,[\w+/=]+)"')


@dataclass
class Audit:
    #: What differs. The folder verifies if there is nothing.
    faults: list[str] = field(default_factory=list)
    #: What could not be recomputed.
    unchecked: list[str] = field(default_factory=list)
    #: How it was checked, and what could not be.
    notes: list[str] = field(default_factory=list)


def verify(folder: Path) -> Audit:
    """Raises `InputError` if it is no folder, or is of a newer format."""
    audit = Audit()
    try:
        stored = Stored(folder)
        _check_hashes(stored, audit)
        with tempfile.TemporaryDirectory() as scratch:
            copy_context().run(_check_figures, stored, Path(scratch), audit)
    except Damaged as error:
        audit.faults += [problem for problem in error.problems if problem not in audit.faults]
    return audit


def _check_hashes(stored: Stored, audit: Audit) -> None:
    for name in dict.fromkeys((RESULTS, SNAPSHOT, SPEC, *stored.files)):
        try:
            if sha256(stored.read(name)) != stored.files.get(name):
                raise stored.damaged(name, "changed: its hash is not the manifest's")
        except Damaged as error:
            audit.faults += error.problems
    tables = [] if (stored.folder / "tables").is_symlink() else stored.folder.glob("tables/*")
    present = {path.relative_to(stored.folder).as_posix() for path in (*stored.folder.iterdir(), *tables)}
    if others := sorted(present - {MANIFEST, "tables", *stored.files}):
        audit.notes.append(f"Not part of the run, and not checked: {printable(', '.join(others[:10]))}.")
    audit.notes.append(f"The manifest's own SHA-256 is {sha256(stored.read(MANIFEST))}.")


def _check_figures(stored: Stored, scratch: Path, audit: Audit) -> None:
    stored.document(RESULTS)
    strict = stored.manifest.get("versions") == versions()
    analysis = _analysis(stored)
    remade = strict and not analysis.report.templates
    plan = _recomputed(stored, analysis, scratch, report=remade)
    if (stored.manifest.get("seed"), stored.manifest.get("as_of")) != (analysis.seed, analysis.window.as_of):
        audit.faults += stored.damaged(MANIFEST, "its seed or as_of is not the spec's").problems
    plans = [plan]
    faults = _compared(stored, plans, strict)
    if faults and not strict:
        # Another release of numpy, or of Sojourn, may draw other random numbers from the same seed.
        for step in range(1, 1 + _OTHER_SEEDS):
            reseeded = analysis.model_copy(update={"seed": analysis.seed + step})
            plans.append(_recomputed(stored, reseeded, scratch, report=False))
        faults = _compared(stored, plans, strict)
    audit.faults += faults + _reports(stored, analysis, plan, remade, audit)
    tolerance = TOLERANCE if strict else WIDER_TOLERANCE
    how = f"Figures were recomputed from the snapshot, and compared to a relative {tolerance:g}."
    if not strict:
        how += (
            f" The folder was made by other versions, so a figure that depends on the seed may be {DEVIATIONS} of its "
            "own standard deviations away, and neither wording nor what this release adds is compared."
        )
    audit.notes.insert(0, how)


def _analysis(stored: Stored) -> Analysis:
    content = stored.read(SPEC)
    try:
        spec = load_spec(stored.folder / SPEC, catalogue(), content)
        spec.refuse()
    except InputError as error:
        raise Damaged(error.problems) from None
    return spec.analysis


def _recomputed(stored: Stored, analysis: Analysis, scratch: Path, *, report: bool) -> Plan:
    """Run the jobs here and now, with the snapshot for a source and the stored changes for a past."""
    folder = scratch / WORK / str(analysis.seed)
    folder.mkdir(parents=True)
    for name, copy in ((SNAPSHOT, TABLE), (SNAPSHOT, SNAPSHOT), *([(CHANGES, CHANGES)] if analysis.looks_back else ())):
        shutil.copyfile(stored.path(name), folder / copy)
    try:
        READ_ON.set(date.fromisoformat(stored.manifest["read_on"]))
        _refuse_oversized(folder / TABLE)
        fleet = build_fleet(
            Table.read(folder / TABLE), analysis.dataset, analysis.window, analysis.by, analysis.combine
        )
        silent = silences(analysis, fleet, stored.manifest["created"])
        name = str(stored.manifest["analysis"])
        jobs = plan_jobs(name, analysis, len(fleet.strata), digest(str(folder)), "", silent)
        dumped = analysis.model_dump(mode="json", exclude_none=True)
        plan = Plan(folder, name, "", dumped, stored.manifest["source"], jobs, silent=silent)
        plan.save()
        (folder / HOUSE_STYLE).write_bytes(_house_style(stored, analysis).as_json())
        left_out = {"snapshot", "changes", "report_pdf", "publish"}
        if not (report and "html" in analysis.report.formats):
            left_out |= {"figures", "report_html"}
        for job in jobs.values():
            if job.rule not in left_out:
                run_job(folder, job.output)
    # A stranger's snapshot can be wrong in any way at all, and polars raises some of them as a BaseException.
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise stored.damaged(SNAPSHOT, f"nothing can be recomputed from it: {printable(str(error))[:200]}") from None
    return plan


def _house_style(stored: Stored, analysis: Analysis) -> HouseStyle:
    """The logo is taken from the page that bears it."""
    with suppress(Damaged):
        if analysis.report.logo and (found := _LOGO.search(stored.read("report.html"))):
            return HouseStyle(found[1].decode())
    return HouseStyle()


def _refuse_oversized(snapshot: Path) -> None:
    """A small file can unpack to any number of rows."""
    with snapshot.open("rb") as file:
        frame = pl.scan_parquet(file)
        if frame.select(pl.len()).collect().item() * frame.collect_schema().len() > MOST_CELLS:
            raise ValueError(f"it has more than {MOST_CELLS:,} cells")


def _figures(name: str, content: bytes) -> Figures:
    return figures_of_table(name, content) if name.endswith(".csv") else figures_of_json(json.loads(content))


def _compared(stored: Stored, plans: list[Plan], strict: bool) -> list[str]:
    folder, faults = plans[0].folder, []
    made = [
        path.relative_to(folder).as_posix()
        for path in (folder / RESULTS, *folder.glob(ALERTS), *sorted(folder.glob("tables/*.csv")))
    ]
    for name in dict.fromkeys((*made, *(name for name in stored.files if name.endswith(".csv") or name == ALERTS))):
        if name not in stored.files and not strict and name != ALERTS and not (stored.folder / name).exists():
            continue
        try:
            tries = [
                _figures(name, (plan.folder / name).read_bytes()) for plan in plans if (plan.folder / name).exists()
            ]
            found = list(differences(_figures(name, stored.read(name)), tries or [{}], strict=strict))
        except Damaged as error:
            # A file that the manifest lists has been reported with the hashes.
            faults += [] if name in stored.files else error.problems
            continue
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError, csv.Error):
            found = ["it is not laid out as Sojourn writes it"]
        faults += [problem for fault in found for problem in stored.damaged(name, fault).problems]
    return faults


def _reports(stored: Stored, analysis: Analysis, plan: Plan, remade: bool, audit: Audit) -> list[str]:
    by_hash = [name for name in ("report.html", "report.pdf", CHANGES) if name in stored.files]
    faults = []
    if "html" in analysis.report.formats:
        try:
            page = stored.read("report.html")
            # Another processor may differ in a last digit, and so in the fingerprint that the page prints.
            ours, theirs = (
                sha256(text).encode() for text in ((plan.folder / RESULTS).read_bytes(), stored.read(RESULTS))
            )
            if remade and page != (plan.folder / "report.html").read_bytes().replace(ours, theirs):
                raise stored.damaged("report.html", "it is not the report that this spec and snapshot give")
            if theirs not in page:
                raise stored.damaged("report.html", "it does not bear the fingerprint of results.json")
        except Damaged as error:
            faults = [problem for problem in error.problems if problem not in audit.faults]
        by_hash = [name for name in by_hash if not (remade and name == "report.html")]
    if analysis.report.templates and analysis.report.formats:
        audit.notes.insert(0, "The report was made with its author's own templates, which are never run here.")
    if by_hash:
        audit.notes.insert(0, f"Checked against the manifest only: {', '.join(by_hash)}.")
    return faults
