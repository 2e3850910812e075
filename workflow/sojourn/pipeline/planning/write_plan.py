"""Check a new or edited spec against its data, and make its plan. What the last plan made is used again."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from sojourn.pipeline.planning.job_graph import HISTORIES, colours_output, fleet_part, plan_jobs, used_columns
from sojourn.pipeline.validation.against_data import CachedInput, Checked, check_data, read, read_spec
from sojourn.pipeline.validation.alerts import silences
from sojourn.pipeline.workdir.atomic_replace import replace_file
from sojourn.pipeline.workdir.pickle_store import PickleStore, read_fleet, write_fleet, write_store
from sojourn.pipeline.workdir.plan import HOUSE_STYLE, PLAN, TABLE, Plan, PlanRequest, digest
from sojourn.results.result_folder import SNAPSHOT, sha256
from sojourn.sources.dates import today
from sojourn.sources.table import Table
from sojourn.spec.loading import SpecFile


def make_plan(request: PlanRequest) -> Plan:
    """Raises `InputError` with every fault of the spec and its data."""
    spec = read_spec(request.spec, request.content, request.as_of)
    folder, code, last = request.folder, request.code, request.last
    analysis = spec.analysis.model_dump(mode="json", exclude_none=True)
    reading_key = digest(analysis["dataset"], spec.document.doubts, code[0])
    cached = _cached_input(last, analysis) if last and last.reading_key == reading_key else None
    checked, table, snapshot = (check_data(spec, cached), None, None) if cached else _from_the_source(spec)
    if checked.reading_grew:
        table, snapshot = checked.table.as_parquet(quickly=True), None
    table_checksum = last.files[TABLE] if last and table is None else sha256(table or b"")
    future = "future_date" in checked.fleet.exclusions or any(n.kind == "future_dates" for n in checked.fleet.notes)
    valid_on = today().isoformat() if future else ""
    table_key = digest(checked.source, table_checksum, code[0], valid_on)
    silent, strata = silences(checked.analysis, checked.fleet, request.now), checked.fleet.strata
    house_style = checked.house_style.as_json()
    plan = Plan(
        folder,
        spec.path.stem,
        request.fingerprint,
        analysis,
        checked.source,
        plan_jobs(
            spec.path.stem, spec.analysis, len(strata), table_key, digest(code[1], sha256(house_style)), silent, code[1]
        ),
        max(len(checked.table), sum(stratum.size for stratum in strata)),
        silent,
        code,
        "" if checked.reading_grew else reading_key,
        {TABLE: table_checksum, HOUSE_STYLE: sha256(house_style)},
        valid_on,
    )
    if not request.writes:
        return plan
    # The old plan goes first, so that a run killed here cannot pair it with the new table.
    (folder / PLAN).unlink(missing_ok=True)
    if table:
        replace_file(folder / TABLE, table)
    replace_file(folder / HOUSE_STYLE, house_style)
    _write_precomputed(plan, checked, snapshot)
    plan.save()
    return plan


def _from_the_source(spec: SpecFile) -> tuple[Checked, bytes, bytes]:
    """With the table and the snapshot as Parquet, which polars writes on another core while the check goes on."""
    cached = read(spec)
    copy = replace(cached.table, cells=cached.table.cells.clone(), reading=dict(cached.table.reading))
    with ThreadPoolExecutor(1) as aside:
        snapshot = aside.submit(copy.as_parquet, used_columns(spec.analysis))
        table = aside.submit(copy.as_parquet, quickly=True)
        return check_data(spec, cached), table.result(), snapshot.result()


def _cached_input(last: Plan, analysis: dict[str, Any]) -> CachedInput:
    """The last plan's table, and its histories and colourings as far as the edit leaves them as they were."""
    cached = CachedInput(Table.read(last.folder / TABLE), last.source)
    if digest(fleet_part(last.analysis)) != digest(fleet_part(analysis)) or not last.is_sound(last.jobs[HISTORIES]):
        return cached
    before = last.analysis["colourings"]
    # Compared as text, since the order of a colouring's classes matters.
    same = [name for name, colouring in analysis["colourings"].items() if digest(before.get(name)) == digest(colouring)]
    return replace(cached, fleet=read_fleet(PickleStore(last.folder / HISTORIES)), colourings=same)


def _write_precomputed(plan: Plan, checked: Checked, snapshot: bytes | None) -> None:
    """Keep the histories, colours and snapshot that the check made, for their jobs to take as their outputs."""
    due = {job.output: plan.precomputed(job) for job in plan.due}
    if HISTORIES in due and not checked.reading_grew:
        write_fleet(due[HISTORIES], checked.fleet)
    for name, colours in checked.colours.items():
        if colours_output(name) in due:
            write_store(due[colours_output(name)], colours)
    if SNAPSHOT in due:
        replace_file(due[SNAPSHOT], snapshot or checked.table.as_parquet(used_columns(checked.analysis)))
