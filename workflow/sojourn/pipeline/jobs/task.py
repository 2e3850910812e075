"""A job as its function sees it: with its plan, its spec, and the means to read what the jobs above it wrote."""

import json
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sojourn.errors import RunError
from sojourn.histories.stratum import Fleet
from sojourn.pipeline.execution.worker import printing_to, return_freed_memory
from sojourn.pipeline.planning.job_graph import HISTORIES, POOLED, colours_output
from sojourn.pipeline.workdir.pickle_store import PickleStore, cached_store, forget_stores, read_fleet
from sojourn.pipeline.workdir.plan import TABLE, Job, Plan
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.result_folder import SPEC
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import resolved_text
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Outcomes

if TYPE_CHECKING:
    from sojourn.sources.table import Table

JobFunction = Callable[["Task"], list[str] | None]


@dataclass(frozen=True)
class Task:
    plan: Plan
    #: The job's output, relative to the plan's folder.
    name: str
    #: For a step: how an earlier try ended its process. The step is then only recorded as failed.
    crash: str | None = None

    @property
    def job(self) -> Job:
        return self.plan.jobs[self.name]

    @property
    def output(self) -> Path:
        return self.plan.folder / self.name

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis.model_validate(self.plan.analysis, context=catalogue())

    def run(self, function: JobFunction) -> None:
        """Make the output and stamp it. The function is not needed if the check has made the output already."""
        self.plan.stamp(self.job, None)
        self.output.parent.mkdir(parents=True, exist_ok=True)
        problems = None
        if (precomputed := self.plan.precomputed(self.job)).exists():
            precomputed.replace(self.output)
        else:
            problems = function(self)
        self.plan.stamp(self.job, problems or [])

    def attempt(self, function: JobFunction) -> str | None:
        """As `run`, but an exception is returned as a message for the user."""
        try:
            self.run(function)
        except RunError as error:
            return str(error)
        except Exception as error:
            traceback.print_exc()
            return f"The job {self.job.rule} could not finish: {type(error).__name__}: {error}"
        return None

    def table(self) -> "Table":
        from sojourn.sources.table import Table

        return Table.read(self.plan.folder / TABLE)

    def store(self, name: str) -> PickleStore:
        return cached_store(self.plan.folder, name)

    def fleet(self) -> Fleet:
        return read_fleet(self.store(HISTORIES))

    def pooled(self) -> PickleStore:
        """The strata as the steps after pooling take them."""
        return self.store(POOLED if self.analysis.combine == "superpose" else HISTORIES)

    def parted(self) -> dict[str, PickleStore]:
        """For each colouring whose colours are parts, its colours in each stratum."""
        return {name: self.store(colours_output(name)) for name in self.analysis.parted}

    def read(self, name: str) -> bytes:
        if name == SPEC:
            return resolved_text(self.plan.analysis).encode()
        return (self.plan.folder / name).read_bytes()

    def document(self, name: str) -> Any:
        """A JSON file, or None if it is not among this job's inputs."""
        return json.loads(self.read(name)) if name in self.job.inputs else None

    def above(self) -> list[Job]:
        """The jobs that made this one's inputs."""
        return [self.plan.jobs[name] for name in self.job.inputs if name != TABLE]

    def all_outcomes(self) -> AllOutcomes:
        """For a job that follows every step. What the steps cached in this process is freed first, to make room."""
        forget_stores()
        return_freed_memory()
        return AllOutcomes(self.outcomes())

    def outcomes(self) -> list[Outcomes]:
        return [
            Outcomes.model_construct(step=job.step, colouring=job.colouring, strata=self.store(job.output)[:])
            for job in self.above()
            if job.role
        ]


def attempt_with_log(function: JobFunction, folder: Path, output: str, log: Path, crash: str | None) -> str | None:
    """What a worker is asked to call for a job."""
    with printing_to(log):
        error = Task(Plan.load(folder), output, crash).attempt(function)
    return error and f"{error}. Its log is {log}."
