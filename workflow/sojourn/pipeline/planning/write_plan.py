"""Check a new or edited spec against its data, and write its plan. What the last plan made is used again."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from sojourn.pipeline.planning.job_graph import FLEET_KEYS, HISTORIES, colours_output, plan_jobs, used_columns
from sojourn.pipeline.validation.against_data import CachedInput, Checked, check_data, read
from sojourn.pipeline.validation.alerts import silences
from sojourn.pipeline.workdir.fleet_store import fleet_on, shelve_fleet
from sojourn.pipeline.workdir.pickle_store import PickleStore, write_store
from sojourn.pipeline.workdir.plan import HANDED, HOUSE_STYLE, PLAN, TABLE, Plan, digest, replace_file
from sojourn.results.result_folder import SNAPSHOT, sha256
from sojourn.spec.loading import SpecFile


def replan(spec: SpecFile, folder: Path, fingerprint: str, code: list[str], now: str, last: Plan | None) -> Plan:
    """Give the `last` plan only if its source has not changed since."""
    analysis = spec.analysis.model_dump(mode="json", exclude_none=True)
    reading_key = digest(analysis["dataset"], spec.document.doubts, code[0])
    known = _known(last, analysis) if last and last.reading_key == reading_key else None
    checked, table, snapshot = (check_data(spec, known), None, None) if known else _from_the_source(spec)
    if checked.reading_grew:
        table, snapshot = checked.table.as_parquet(quickly=True), None
    table_key = last.table_key if last and table is None else digest(checked.source, sha256(table or b""), code[0])
    silent, strata = silences(checked.analysis, checked.fleet, now), checked.fleet.strata
    house_style = checked.house_style.as_json()
    plan = Plan(
        folder,
        spec.path.stem,
        fingerprint,
        analysis,
        checked.source,
        plan_jobs(spec.path.stem, spec.analysis, len(strata), table_key, digest(code[1], sha256(house_style)), silent),
        max(len(checked.table), sum(stratum.size for stratum in strata)),
        silent,
        len(strata),
        code,
        "" if checked.reading_grew else reading_key,
        table_key,
    )
    # The old plan goes first, so that a run killed here cannot pair it with the new table.
    (folder / PLAN).unlink(missing_ok=True)
    if table:
        replace_file(folder / TABLE, table)
    replace_file(folder / HOUSE_STYLE, house_style)
    _hand_over(plan, checked, snapshot)
    plan.save()
    return plan


def _from_the_source(spec: SpecFile) -> tuple[Checked, bytes, bytes]:
    """With the table and the snapshot as Parquet, which polars writes on another core while the check goes on."""
    known = read(spec)
    copy = replace(known.table, cells=known.table.cells.clone(), reading=dict(known.table.reading))
    with ThreadPoolExecutor(1) as aside:
        snapshot = aside.submit(copy.as_parquet, used_columns(spec.analysis))
        table = aside.submit(copy.as_parquet, quickly=True)
        return check_data(spec, known), table.result(), snapshot.result()


def _known(last: Plan, analysis: dict[str, Any]) -> CachedInput | None:
    from polars.exceptions import PolarsError

    from sojourn.sources.table import Table

    try:
        known = CachedInput(Table.read(last.folder / TABLE), last.source)
    except (OSError, PolarsError):
        return None
    if last.problems(last.jobs[HISTORIES]) is None or any(last.analysis[key] != analysis[key] for key in FLEET_KEYS):
        return known
    before = last.analysis["colourings"]
    # Compared as text, since the order of a colouring's classes matters.
    same = [name for name, colouring in analysis["colourings"].items() if digest(before.get(name)) == digest(colouring)]
    return replace(known, fleet=fleet_on(PickleStore(last.folder / HISTORIES)), colourings=same)


def _hand_over(plan: Plan, checked: Checked, snapshot: bytes | None) -> None:
    """The jobs take these for their outputs. One that finds none makes its own."""
    shutil.rmtree(plan.folder / HANDED, ignore_errors=True)
    due = {job.output: plan.handed(job) for job in plan.due()}
    if HISTORIES in due and not checked.reading_grew:
        shelve_fleet(due[HISTORIES], checked.fleet)
    for name, colours in checked.colours.items():
        if colours_output(name) in due:
            write_store(due[colours_output(name)], colours)
    if SNAPSHOT in due:
        replace_file(due[SNAPSHOT], snapshot or checked.table.as_parquet(used_columns(checked.analysis)))
