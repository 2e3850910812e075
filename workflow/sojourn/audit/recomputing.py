"""Run a stored analysis again in a scratch folder, with its snapshot for a source."""

import re
import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from sojourn.errors import printable
from sojourn.histories.building import build_fleet
from sojourn.limits import MOST_CELLS
from sojourn.pipeline.jobs import run_job
from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.job_graph import PAGES, TABLES, plan_jobs
from sojourn.pipeline.validation.alerts import silences
from sojourn.pipeline.workdir.plan import HOUSE_STYLE, TABLE, WORK, Plan, digest
from sojourn.report.house_style import HouseStyle
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.result_folder import CHANGES, SNAPSHOT, Damaged, Stored
from sojourn.sources.dates import READ_ON
from sojourn.sources.table import Table
from sojourn.spec.analysis import Analysis

_LOGO = re.compile(rb'<img class="logo" src="(data:image/[a-z+]+;base64,[\w+/=]+)"')


def recompute(stored: Stored, analysis: Analysis, scratch: Path, formats: Collection[str] = ()) -> Plan:
    """Make the results, tables and alerts, and the reports of these formats. The plan's folder holds them.

    The stored changes.json stands for the run before. Raises `Damaged` if the snapshot cannot be analysed.
    """
    folder = scratch / WORK / str(analysis.seed)
    folder.mkdir(parents=True)
    for name, copy in ((SNAPSHOT, TABLE), (SNAPSHOT, SNAPSHOT), *([(CHANGES, CHANGES)] if analysis.looks_back else ())):
        shutil.copyfile(stored.path(name), folder / copy)
    try:
        READ_ON.set(date.fromisoformat(stored.manifest["read_on"]))
        _refuse_oversized(folder / TABLE)
        fleet = build_fleet(Table.read(folder / TABLE), analysis)
        silent = silences(analysis, fleet, stored.manifest["created"])
        name = str(stored.manifest["analysis"])
        jobs = plan_jobs(name, analysis, len(fleet.strata), digest(str(folder)), "", silent)
        dumped = analysis.model_dump(mode="json", exclude_none=True)
        plan = Plan(folder, name, "", dumped, stored.manifest["source"], jobs, silent=silent)
        plan.save()
        (folder / HOUSE_STYLE).write_bytes(_house_style(stored, analysis).as_json())
        left_out = {"snapshot", "changes", "publish", *(() if set(formats) & set(PAGES) else ["figures"])}
        left_out |= {f"report_{kind}" for kind in analysis.report.formats if kind not in formats}
        for job in jobs.values():
            if job.rule not in left_out:
                run_job(folder, job.output)
    # A stranger's snapshot can be wrong in any way at all, and polars raises some of them as a BaseException.
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise stored.damaged(SNAPSHOT, f"nothing can be recomputed from it: {printable(str(error))[:200]}") from None
    return plan


def tables_of(plan: Plan, steps: Collection[str]) -> set[str]:
    """The files in tables/ that hold these steps' listings."""
    pieces = AllOutcomes(Task(plan, TABLES).outcomes()).pieces if steps else []
    return {f"tables/{each.name}.csv" for piece in pieces if piece.step.name in steps for each in piece.listings}


def _house_style(stored: Stored, analysis: Analysis) -> HouseStyle:
    """The folder has no file of the logo, so it is taken from the stored HTML."""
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
