"""One run over some specs: it holds the output folder, prepares each spec, and sums up what became of them."""

import json
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import chdir, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from filelock import BaseFileLock, FileLock, Timeout

from sojourn.errors import ALERTED, FAILED, INPUT_WRONG, InputError, RunError, printable
from sojourn.pipeline.execution.snakemake_driver import load_snakemake
from sojourn.pipeline.execution.worker_pool import WorkerCrashed, WorkerPool, preload
from sojourn.pipeline.planning.prepare import check_and_plan, prepare
from sojourn.pipeline.workdir.atomic_replace import replace_file
from sojourn.pipeline.workdir.plan import HTML, INDEX, WORK, Plan, PlanRequest, read_checked, slug, write_checked
from sojourn.results.result_folder import ALERTS, RESULTS, Stored, without_estimates

#: In an analysis's work folder: its name, and why its last run did not finish.
_TROUBLE = "trouble.json"
_MOST_LINES = 20
#: A worker takes about a second to load its libraries. Each one after the first must have this many jobs to do,
#: unless an analysis has this many rows.
JOBS_PER_WORKER, LARGE_PLAN = 100, 20_000
#: A check that goes on for this many seconds after Snakemake has loaded is of a large log. A second worker loads
#: meanwhile, on the core that would be idle.
_LONG_CHECK = 0.5


@dataclass(frozen=True)
class Finished:
    """One analysis whose outputs are up to date."""

    folder: Path
    files: list[str]
    #: What results.json held while the run had the lock.
    content: bytes
    alerts: dict[str, Any]
    problems: list[str]
    #: The resolved spec.
    analysis: dict[str, Any]

    @property
    def outputs(self) -> list[Path]:
        """The reports that were written, the HTML first, or else the results."""
        reports = sorted((name for name in self.files if name.startswith("report.")), key=lambda name: name != HTML)
        return [self.folder / name for name in reports or [RESULTS]]

    @property
    def results(self) -> dict[str, Any]:
        return json.loads(self.content)

    @property
    def verdicts(self) -> dict[str, Any]:
        """The results without their estimates."""
        return without_estimates(self.content)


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


class Invocation:
    """While it is entered it has the lock and the workers: `prepare` it, and run Snakemake on its `plans`.

    Afterwards, `finished` has the analyses that were published.
    """

    #: The one that is entered. Snakemake gives no other way to pass an object to a Snakefile.
    current: ClassVar["Invocation | None"] = None

    def __init__(
        self, specs: list[Path], out: Path, *, indexed: bool, as_of: str | None = None, pool: WorkerPool | None = None
    ) -> None:
        """A `pool` of the caller's is for jobs that run without Snakemake. It stays open, except after an exception."""
        self._specs, self._out, self._as_of, self._home = specs, out, as_of, Path.cwd()
        self._indexed = indexed or len(specs) > 1 or (out / INDEX).exists()
        self._interruption: BaseException | None = None
        self._threads = ThreadPoolExecutor(1)
        self.pool, self._own_pool = pool or WorkerPool(), pool is None
        #: Whether jobs are executed, and not only listed or drawn. None until the specs are prepared.
        self.executes: bool | None = None
        self.plans: list[Plan] = []
        #: Those of the plans whose folders were published ahead of their slower reports.
        self.early: list[Plan] = []
        #: The faults of each spec that was refused, by its name.
        self.refused: dict[str, list[str]] = {}
        #: Why jobs, or Snakemake itself, could not finish.
        self.errors: list[str] = []
        self.finished: list[Finished] = []
        self.index: Path | None = None

    def __enter__(self) -> Self:
        self._made = [folder for folder in (self._out / WORK, self._out) if not folder.exists()]
        self._lock = lock_work_folder(self._out)
        Invocation.current = self
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        Invocation.current = None
        if self._own_pool or error:
            self.pool.close()
        try:
            if error := error or self._interruption:
                raise error
            if self.executes:
                self.sum_up()
        except OSError as failure:
            place = printable(str(failure.filename or self._out))
            raise RunError(f"{place}: {failure.strerror}. Any earlier report is as it was.") from None
        finally:
            self._release()

    def prepare(self, cores: int, *, executes: bool) -> None:
        """Plan each spec, and start the workers that its jobs are worth. Only the first call has any effect."""
        if self.executes is not None:
            return
        self.executes, planner = executes, partial(self._plan, cores)
        with chdir(self._home):
            for spec in self._specs:
                try:
                    self.plans.append(prepare(spec, self._out, executes=executes, as_of=self._as_of, planner=planner))
                except InputError as error:
                    self.refused[spec.stem] = error.problems
                except WorkerCrashed as crash:
                    self.errors.append(f"{printable(str(spec))}: it could not be checked: {crash}.")
                except (OSError, RunError, KeyboardInterrupt) as error:
                    # Kept for the exit, since Snakemake may be the caller and would not pass it on.
                    self._interruption = error
                    raise
        if executes and (due := [job.rule for plan in self.plans for job in plan.due]):
            large = any(plan.due and plan.size >= LARGE_PLAN for plan in self.plans)
            size = cores if large else min(cores, 1 + len(due) // JOBS_PER_WORKER)
            self.pool.grow(size, pdf="report_pdf" in due and (cores > 1 or not self._own_pool))

    def _plan(self, cores: int, request: PlanRequest) -> Plan:
        """A worker checks the spec, and goes on to load the jobs' libraries. Meanwhile this process loads Snakemake."""
        planned = self._threads.submit(self.pool.call, check_and_plan, request)
        self._threads.submit(self.pool.call, preload)
        if self._own_pool:
            load_snakemake()
        if cores > 1 and request.writes and wait([planned], _LONG_CHECK).not_done:
            self.pool.grow(2)
        return planned.result()

    def sum_up(self) -> None:
        """Set `finished`, and write the index."""
        done = [plan for plan in self.plans if plan in self.early or plan.published]
        self.finished = list(map(self._finished, done))
        self._write_index(done)

    def stop(self, reason: str) -> None:
        """Note that Snakemake failed. The reason is for when no job has given its own."""
        self.errors = self.errors or [reason]

    def stop_on_signals(self) -> None:
        """End the workers at Ctrl-C or SIGTERM. Snakemake would wait for their jobs; it cancels only a cluster's."""

        def interrupt(number: int, frame: object) -> None:
            self._interruption = KeyboardInterrupt()
            self.pool.close()
            raise KeyboardInterrupt

        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, interrupt)

    @property
    def status(self) -> int:
        if self.refused:
            return INPUT_WRONG
        if self.errors or any(finished.problems for finished in self.finished):
            return FAILED
        return ALERTED if any(finished.alerts.get("fired") for finished in self.finished) else 0

    def troubles(self) -> Iterator[str]:
        """All that someone must hear of, even when the run is quiet."""
        for problems in self.refused.values():
            yield from problems
        for finished in self.finished:
            lines = list(finished.problems)
            for kind, lead in (("fired", "ALERT"), ("unchecked", "Not checked")):
                lines += [
                    printable(f"{lead}: {each['name']}: {each['message']}") for each in finished.alerts.get(kind, ())
                ]
            yield from (f"{finished.folder.name}: {line}" for line in lines[:_MOST_LINES])
            if len(lines) > _MOST_LINES:
                yield f"{finished.folder.name}: and {len(lines) - _MOST_LINES:,} more."
        yield from dict.fromkeys(self.errors)

    def _finished(self, plan: Plan) -> Finished:
        files = list(Stored(plan.destination).files)
        results = (plan.destination / RESULTS).read_bytes()
        alerts = json.loads((plan.destination / ALERTS).read_bytes()) if ALERTS in files else {}
        return Finished(self._out / plan.name, files, results, alerts, plan.all_problems(), plan.analysis)

    def _write_index(self, done: list[Plan]) -> None:
        if not self._indexed:
            return
        from sojourn.report.render.index_page import index_page, is_ours

        troubles = {
            plan.name: plan.all_problems() if plan in done else self.errors or ["It was not finished."]
            for plan in self.plans
        } | self.refused
        for name, problems in troubles.items():
            write_checked(self._out / WORK / slug(name) / _TROUBLE, {name: problems})
        for path in (self._out / WORK).glob(f"*/{_TROUBLE}"):
            troubles |= read_checked(path) or {}
        if is_ours(self._out / INDEX):
            self.index = self._out / INDEX
            replace_file(self.index, index_page(self._out, troubles).encode())

    def _release(self) -> None:
        """Release the lock. A first run that was refused, or that executed nothing, leaves no folder behind."""
        work = self._out / WORK
        if self._made and [path.name for path in work.iterdir()] == ["lock"]:
            # Windows cannot delete a file that is open, and elsewhere it must go before another run can lock it.
            if sys.platform == "win32":
                self._lock.release()
            with suppress(OSError):
                (work / "lock").unlink(missing_ok=True)
                for folder in self._made:
                    folder.rmdir()
        self._lock.release()
