"""What each rule does. A job reads its inputs, writes its output, and returns any problems.

Libraries are imported by the jobs that need them, so that a worker loads only what it uses.
"""

import json
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sojourn.errors import quoted
from sojourn.histories.stratum import Fleet
from sojourn.pipeline.jobs.report import draw_figures, write_report
from sojourn.pipeline.planning import job_graph as planning
from sojourn.pipeline.publishing.archive import last_report
from sojourn.pipeline.publishing.publish import publish
from sojourn.pipeline.workdir.fleet_store import fleet_on, shelve_fleet
from sojourn.pipeline.workdir.pickle_store import PickleStore, join_shelves, shelf_at, version_of, write_store
from sojourn.pipeline.workdir.plan import PLAN, TABLE, Job, Plan
from sojourn.results.alerts import alerts_document
from sojourn.results.changes import Run, changes
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.result_folder import CHANGES, FORMAT, RESULTS, SNAPSHOT, SPEC, json_bytes, sha256
from sojourn.results.results_json import results_file
from sojourn.results.tables import write_tables
from sojourn.spec.analysis import Analysis
from sojourn.spec.document import read_document
from sojourn.spec.loading import resolved_text
from sojourn.steps.catalogue import catalogue
from sojourn.steps.graph import Node, chain
from sojourn.steps.products import Outcome, Outcomes
from sojourn.steps.runner import Inputs, run_step

if TYPE_CHECKING:
    from sojourn.sources.table import Table


@lru_cache(maxsize=8)
def _planned(folder: Path, *version: int) -> tuple[Plan, Analysis, Callable[[bool], dict[str, Node]]]:
    """Kept for the next job: the plan, its spec, and its chains with a colouring and without."""
    plan = Plan.load(folder)
    analysis = Analysis.model_validate(plan.analysis, context=catalogue())
    return plan, analysis, cache(lambda coloured: chain(analysis, coloured=coloured))


class Task:
    """A job with its plan, and the means to read what the jobs above it wrote."""

    def __init__(self, folder: Path, output: str) -> None:
        self.plan, self.analysis, self._chain = _planned(folder, *version_of(folder / PLAN))
        self.job, self.output = self.plan.jobs[output], folder / output

    @property
    def node(self) -> Node:
        return self._chain(self.job.colouring is not None)[self.job.step]

    def table(self) -> "Table":
        from sojourn.sources.table import Table

        return Table.read(self.plan.folder / TABLE)

    def shelf(self, name: str) -> PickleStore:
        return shelf_at(self.plan.folder, name)

    def fleet(self) -> Fleet:
        return fleet_on(self.shelf(planning.HISTORIES))

    def read(self, name: str) -> bytes:
        if name == SPEC:
            return resolved_text(self.plan.analysis).encode()
        return (self.plan.folder / name).read_bytes()

    def document(self, name: str) -> Any:
        """None if it is not among this job's inputs."""
        return json.loads(self.read(name)) if name in self.job.inputs else None

    def above(self) -> list[Job]:
        return [self.plan.jobs[name] for name in self.job.inputs if name != TABLE]

    def outcomes(self) -> list[Outcomes]:
        return [
            Outcomes.model_construct(step=job.step, colouring=job.colouring, strata=self.shelf(job.output)[:])
            for job in self.above()
            if job.role
        ]


def run_job(folder: Path, output: str, crash: str | None = None, shares: Sequence[Sequence[int]] = ()) -> None:
    """`crash` says how an earlier try at a step ended its process; the step is then recorded as failed.

    With `shares`, each of those ranges of strata has been through `run_share`, and they are only put together.
    """
    task = Task(folder, output)
    plan, job = task.plan, task.job
    plan.stamp(job, None)
    task.output.parent.mkdir(parents=True, exist_ok=True)
    problems = None
    if plan.handed(job).exists():
        plan.handed(job).replace(task.output)
    elif shares:
        problems = _gather_shares(task, shares)
    elif not job.role:
        problems = _RULES[job.rule](task)
    elif any(above.batch for above in task.above()):
        join_shelves(task.output, (folder / name for name in job.inputs))
    else:
        problems = _step(task, task.output, job.batch, crash)
    plan.stamp(job, problems or [])


def run_share(folder: Path, output: str, share: Sequence[int], crash: str | None = None) -> None:
    """A range of the strata of a step's job, whose other strata go to other workers."""
    task = Task(folder, output)
    path = _share_path(task, share)
    problems = _step(task, path, share, crash)
    path.with_suffix(".json").write_text(json.dumps(problems))


def _share_path(task: Task, share: Sequence[int]) -> Path:
    return task.output.with_name(f".{task.job.step}.{share[0]}.pickle")


def _gather_shares(task: Task, shares: Sequence[Sequence[int]]) -> list[str]:
    parts, problems = [_share_path(task, share) for share in shares], []
    join_shelves(task.output, parts)
    for part in parts:
        problems += json.loads(part.with_suffix(".json").read_text())
        part.with_suffix(".json").unlink()
        part.unlink()
    return problems


def _histories(task: Task) -> None:
    from sojourn.histories.building import build_fleet

    spec = task.analysis
    shelve_fleet(task.output, build_fleet(task.table(), spec.dataset, spec.window, spec.by, spec.combine))


def _pool(task: Task) -> None:
    """Units that are not superposed stay as they are, and are not written twice."""
    superposed = task.analysis.combine == "superpose"
    write_store(task.output, (stratum.superposed() for stratum in task.fleet().strata) if superposed else ())


def _pooled(task: Task) -> PickleStore:
    return task.shelf(planning.POOLED if task.analysis.combine == "superpose" else planning.HISTORIES)


def _colour(task: Task) -> None:
    from sojourn.histories.colouring import colour_strata

    name, strata = str(task.job.colouring), _pooled(task)[: len(task.shelf(planning.HISTORIES)) - 1]
    write_store(task.output, colour_strata(task.table(), name, task.analysis.colourings[name], strata))


def _step(task: Task, path: Path, strata: Sequence[int] | None, crash: str | None) -> list[str]:
    name, colouring, node = task.job.step, task.job.colouring, task.node
    above, histories = (
        {job.step: task.shelf(job.output) for job in task.above() if job.role},
        task.shelf(planning.HISTORIES),
    )
    twin = above.pop(name, None)
    inputs = Inputs(
        histories if node.step.before_pooling else _pooled(task),
        range(*strata or (len(histories) - 1,)),
        histories.label,
        above,
        colouring,
        None if colouring is None else task.shelf(planning.colours_output(colouring)),
        twin,
    )
    problems: list[str] = []

    def noted(outcome: Outcome) -> Outcome:
        problems.extend(
            f"The step {name} failed{f' for {quoted(outcome.stratum)}' if outcome.stratum else ''}: {record.reason}"
            for record in outcome.records
            if record.status == "failed"
        )
        return outcome

    write_store(path, map(noted, run_step(node, task.analysis, inputs, crash)))
    return problems


def _results(task: Task) -> None:
    with task.output.open("wb") as file:
        file.writelines(results_file(task.plan.name, task.fleet(), AllOutcomes(task.outcomes())))


def _tables(task: Task) -> None:
    write_tables(task.output, AllOutcomes(task.outcomes()), task.shelf(planning.HISTORIES)[-1])


def _snapshot(task: Task) -> None:
    task.output.write_bytes(task.table().as_parquet(planning.used_columns(task.analysis)))


def _changes(task: Task) -> None:
    """A run that changes nothing keeps the last run's changes, so that a new title does not wipe them."""
    last, content = last_report(task.plan), json_bytes({"format": FORMAT, "since": None})
    if last and any(last.files[name] != sha256(task.read(name)) for name in (RESULTS, SNAPSHOT)):
        now = Run(read_document(SPEC, task.read(SPEC)).data, task.document(RESULTS), task.plan.folder / SNAPSHOT)
        content = json_bytes(changes(Run.of(last), now))
    elif last and CHANGES in last.files:
        content = last.read(CHANGES)
    task.output.write_bytes(content)


def _alerts(task: Task) -> None:
    document = alerts_document(task.analysis.alerts, task.document(RESULTS), task.document(CHANGES), task.plan.silent)
    task.output.write_bytes(json_bytes(document))


_RULES: dict[str, Callable[[Task], list[str] | None]] = {
    "histories": _histories,
    "pool": _pool,
    "colour": _colour,
    "results": _results,
    "tables": _tables,
    "snapshot": _snapshot,
    "changes": _changes,
    "alerts": _alerts,
    "figures": draw_figures,
    "report_html": write_report,
    "report_pdf": write_report,
    "publish": lambda task: publish(task.plan),
}
