"""What each rule does. A job reads its inputs, writes its output, and returns any problems.

Libraries are imported by the jobs that need them, so that a worker loads only what it uses.
"""

import json
import pickle
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sojourn.errors import quoted
from sojourn.pipeline import planning
from sojourn.pipeline.archiving import last_report
from sojourn.pipeline.plan import TABLE, Job, Plan
from sojourn.pipeline.publishing import publish
from sojourn.pipeline.reporting import draw_figures, write_report
from sojourn.results.alerts import alerts_document
from sojourn.results.changes import Run, changes
from sojourn.results.document import results_document
from sojourn.results.findings import Findings
from sojourn.results.stored import CHANGES, FORMAT, RESULTS, SNAPSHOT, SPEC, json_bytes, sha256
from sojourn.results.tables import write_tables
from sojourn.spec.analysis import Analysis
from sojourn.spec.document import read_document
from sojourn.spec.loading import resolved_text
from sojourn.steps.catalogue import catalogue
from sojourn.steps.graph import chain
from sojourn.steps.products import Outcomes
from sojourn.steps.runner import Inputs, run_step

if TYPE_CHECKING:
    from sojourn.sources.table import Table


@lru_cache(maxsize=8)
def _unpickled(path: Path, key: str) -> Any:
    """Kept for the next job, along with whatever it has cached on itself."""
    return pickle.loads(path.read_bytes())


class Task:
    """A job with its plan, and the means to read what the jobs above it wrote."""

    def __init__(self, plan: Plan, job: Job) -> None:
        self.plan, self.job, self.output = plan, job, plan.folder / job.output
        self.analysis = Analysis.model_validate(plan.analysis, context=catalogue())

    def table(self) -> "Table":
        from sojourn.sources.table import Table

        return Table.read(self.plan.folder / TABLE)

    def unpickled(self, name: str) -> Any:
        return _unpickled(self.plan.folder / name, self.plan.jobs[name].key)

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
        paths = [self.plan.folder / job.output for job in self.above() if job.role]
        return [Outcomes.model_validate_json(path.read_bytes()) for path in paths]


def run_job(folder: Path, output: str, crash: str | None = None) -> None:
    """`crash` says how an earlier try at a step ended its process; the step is then recorded as failed."""
    plan = Plan.load(folder)
    task = Task(plan, plan.jobs[output])
    plan.stamp(task.job, None)
    task.output.parent.mkdir(parents=True, exist_ok=True)
    problems = _step(task, crash) if task.job.role else _RULES[task.job.rule](task)
    plan.stamp(task.job, problems or [])


def _histories(task: Task) -> None:
    from sojourn.histories.building import build_fleet

    spec = task.analysis
    task.output.write_bytes(pickle.dumps(build_fleet(task.table(), spec.dataset, spec.window, spec.by, spec.combine)))


def _pool(task: Task) -> None:
    strata = task.unpickled(planning.HISTORIES).strata
    if task.analysis.combine == "superpose":
        strata = [stratum.superposed() for stratum in strata]
    task.output.write_bytes(pickle.dumps(strata))


def _colour(task: Task) -> None:
    from sojourn.histories.colouring import colour_strata

    name, strata = str(task.job.colouring), task.unpickled(planning.POOLED)
    task.output.write_bytes(pickle.dumps(colour_strata(task.table(), name, task.analysis.colourings[name], strata)))


def _step(task: Task, crash: str | None) -> list[str]:
    name, colouring, made = task.job.step, task.job.colouring, task.outcomes()
    if any(job.batch for job in task.above()):
        whole = Outcomes(step=name, colouring=colouring, strata=[each for batch in made for each in batch.strata])
        task.output.write_text(whole.model_dump_json(), encoding="utf-8")
        return []
    node = chain(task.analysis, coloured=colouring is not None)[name]
    inputs = Inputs(
        task.unpickled(planning.HISTORIES).strata if node.step.before_pooling else task.unpickled(planning.POOLED),
        [outcomes for outcomes in made if outcomes.step != name],
        colouring,
        None if colouring is None else task.unpickled(planning.colours_output(colouring)),
        next((outcomes for outcomes in made if outcomes.step == name), None),
        range(*task.job.batch) if task.job.batch else None,
    )
    outcomes = run_step(node, task.analysis, inputs, crash)
    task.output.write_text(outcomes.model_dump_json(), encoding="utf-8")
    return [
        f"The step {name} failed{f' for {quoted(outcome.stratum)}' if outcome.stratum else ''}: {record.reason}"
        for outcome in outcomes.strata
        for record in outcome.records
        if record.status == "failed"
    ]


def _results(task: Task) -> None:
    document = results_document(task.plan.name, task.unpickled(planning.HISTORIES), Findings(task.outcomes()))
    task.output.write_bytes(json_bytes(document))


def _tables(task: Task) -> None:
    write_tables(
        task.output, task.document(RESULTS), Findings(task.outcomes()), task.unpickled(planning.HISTORIES), task.table()
    )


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
