"""Run specs again at each save. The plans, jobs and keys are a plain run's, but the workers stay from run to run."""

import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

from sojourn.errors import InputError, RunError, printable
from sojourn.pipeline.dispatch import run_tasks
from sojourn.pipeline.execution.snakemake_driver import Progress
from sojourn.pipeline.execution.worker_pool import WorkerPool
from sojourn.pipeline.invocation import Invocation
from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.prepare import code_keys
from sojourn.pipeline.publishing.publish import publish_folder
from sojourn.pipeline.run import SNAKEMAKE_LOG, default_cores
from sojourn.pipeline.watching.saves import Saves, State
from sojourn.pipeline.workdir.atomic_replace import replace_file
from sojourn.pipeline.workdir.plan import HTML, PUBLISHED, WORK, Plan, read_plan
from sojourn.resources import hash_of_files


@dataclass(frozen=True)
class Saved:
    """A run begins, because of these files."""

    files: list[Path]


@dataclass(frozen=True)
class Published:
    """The run's folders are in place. It comes twice where the HTML is published ahead of other reports."""

    run: Invocation
    #: The reports that it goes on to make.
    pending: list[Path]
    #: Whether several specs are watched.
    several: bool


@dataclass(frozen=True)
class Trouble:
    lines: list[str]


@dataclass(frozen=True)
class Idle:
    """Nothing is running, and the output folder is not locked."""


Event = Saved | Published | Trouble | Idle


class Reruns:
    """`events` does the work, and tells of it. `progress` is entered for as long as jobs run."""

    def __init__(
        self,
        paths: Sequence[Path],
        out: Path,
        cores: int | None,
        as_of: str | None,
        progress: Callable[[], AbstractContextManager[Progress]],
    ) -> None:
        self._out, self._cores, self._as_of, self._progress = out, cores or default_cores(), as_of, progress
        self._paths, self._saves, self._pool = paths, Saves(paths, out), WorkerPool()
        #: By its work folder, each analysis that is published without some reports, and their paths.
        self._pending: dict[Path, list[Path]] = {}
        self._databases_told: set[tuple[Path, str]] = set()

    @property
    def pending(self) -> list[Path]:
        """The reports that the result folders lack as yet."""
        return [path for paths in self._pending.values() for path in paths]

    def events(self) -> Generator[Event, None, None]:
        """It never ends by itself. Closing it, or Ctrl-C, ends the workers and releases the lock."""
        saves = self._saves
        saves.state = saves.look()
        last = State(own_templates=saves.state.own_templates)
        try:
            while True:
                if saves.state.own_templates != last.own_templates:
                    self._reload()
                yield from self._outliving_faults(saves.state.specs_due_since(last))
                if not saves.changed():
                    yield Idle()
                last = saves.state
                saves.wait()
                yield Saved(saves.state.saved_since(last))
        finally:
            self._pool.close()

    def _reload(self) -> None:
        """Sojourn's own templates are compiled and hashed once in each process. The user's are read at each run."""
        hash_of_files.cache_clear()
        code_keys.cache_clear()
        self._replace_workers()

    def _replace_workers(self) -> None:
        self._pool.close()
        self._pool = WorkerPool()

    def _outliving_faults(self, specs: list[Path]) -> Iterator[Event]:
        if lines := [*self._saves.state.problems, *self._databases(specs)]:
            yield Trouble(lines)
        try:
            if specs or self._pending:
                yield from self._run(specs)
        except Exception as error:
            self._replace_workers()
            foreseen = isinstance(error, InputError | RunError)
            yield Trouble([str(error) if foreseen else traceback.format_exc().rstrip()])

    def _databases(self, specs: list[Path]) -> Iterator[str]:
        for spec in specs:
            for key in self._saves.reads[spec].databases:
                if (spec, key) not in self._databases_told:
                    self._databases_told.add((spec, key))
                    place = f"{printable(str(spec))}: {key}"
                    yield f"{place}: a database cannot be watched. Save the spec to read it again."

    def _run(self, specs: list[Path]) -> Iterator[Event]:
        several = len(self._saves.state.specs) > 1
        indexed = several or any(path.is_dir() for path in self._paths)
        with Invocation(specs, self._out, indexed=indexed, as_of=self._as_of, pool=self._pool) as run:
            rest = self._up_to_the_html(run)
            left = self._left_unfinished(run)
            if rest := rest + [Task(plan, job.output) for plan in left for job in plan.due]:
                run.sum_up()
                yield Published(run, self.pending, several)
                # Each run that was shown must reach the archive, which takes only whole folders.
                archived = any("archive" in task.plan.analysis for task in rest)
                superseded = (lambda: False) if archived else self._saves.changed
                with self._progress() as progress:
                    run.errors += run_tasks(self._pool, rest, self._cores, progress, superseded)
            run.plans += [plan for plan in left if plan.published]
            for folder in (plan.folder for plan in run.plans if plan.published):
                self._pending.pop(folder, None)
        yield Published(run, [], several)

    def _up_to_the_html(self, run: Invocation) -> list[Task]:
        """Publish each folder as soon as its HTML allows. Returns the jobs that are left."""
        with self._progress() as progress:
            progress(0, 0, "checking the spec and the data")
            run.prepare(self._cores, executes=True)
            late = {plan.name: _after_the_html(plan) for plan in run.plans}
            due = [Task(plan, job.output) for plan in run.plans for job in plan.due]
            first = [task for task in due if task.name not in late[task.plan.name]]
            run.errors += run_tasks(self._pool, first, self._cores, progress)
        if run.plans:
            replace_file(self._out / WORK / SNAKEMAKE_LOG, b"With --watch, the jobs run without Snakemake.\n")
        stuck = {task.plan.name for task in first if task.plan.problems(task.job) is None}
        ready = [plan for plan in run.plans if late[plan.name] and plan.name not in stuck]
        for plan in ready:
            reports = [name for name in late[plan.name] if name != PUBLISHED]
            # If the folder cannot be replaced, its own job tries again, and says why.
            with suppress(RunError, OSError):
                publish_folder(plan, reports)
                run.early.append(plan)
                self._pending[plan.folder] = [self._out / plan.name / name for name in reports]
        return [Task(plan, name) for plan in ready for name in late[plan.name]]

    def _left_unfinished(self, run: Invocation) -> list[Plan]:
        """The plans that a save cut short and did not replace, since it was of another spec or had a mistake."""
        plans = {folder: read_plan(folder) for folder in self._pending.keys() - {plan.folder for plan in run.plans}}
        for folder in (folder for folder, plan in plans.items() if plan is None):
            del self._pending[folder]
        return list(filter(None, plans.values()))


def _after_the_html(plan: Plan) -> list[str]:
    """The outputs that are due and for which the HTML does not wait: the other reports, and so the whole folder."""
    others = [job.output for job in plan.due if job.rule.startswith("report_") and job.output != HTML]
    return [*others, PUBLISHED] if others and HTML in plan.jobs else []
