"""Hand jobs to the workers: one for a Snakemake rule, or under `--watch` all that are due, without Snakemake."""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from graphlib import TopologicalSorter
from pathlib import Path

from sojourn.errors import printable
from sojourn.pipeline.execution.snakemake_driver import Progress
from sojourn.pipeline.execution.worker_pool import WorkerCrashed, WorkerPool
from sojourn.pipeline.jobs import function_of
from sojourn.pipeline.jobs.task import JobFunction, Task, attempt_with_log
from sojourn.pipeline.workdir.plan import PUBLISHED

#: In seconds: how often to ask whether the jobs are still wanted. On Windows, Ctrl-C too is heard only then.
_PAUSE = 0.05


def attempt_in_worker(pool: WorkerPool, function: JobFunction, task: Task, log: Path) -> str | None:
    """Returns why the job could not finish, if so. If a step ends its process, a second try only records that."""
    request = (attempt_with_log, function, task.plan.folder, task.name, log)
    try:
        try:
            return pool.call(*request, None, pdf=task.job.rule == "report_pdf")
        except WorkerCrashed as crash:
            if not task.job.role:
                raise
            return pool.call(*request, str(crash))
    except (WorkerCrashed, OSError) as failure:
        return f"The job {task.job.rule} could not finish: {failure}"


def run_tasks(
    pool: WorkerPool,
    tasks: Iterable[Task],
    cores: int,
    progress: Progress = lambda done, total, rule: None,
    superseded: Callable[[], bool] = lambda: False,
) -> list[str]:
    """Run each job after those that make its inputs, and return why any could not finish. None below those is run.

    Once the jobs are `superseded`, no more are begun, and a PDF that is being made is given up.
    """
    by_output = {task.output: task for task in tasks}
    inputs = {output: {task.plan.folder / name for name in task.job.inputs} for output, task in by_output.items()}
    order = TopologicalSorter({output: needed & by_output.keys() for output, needed in inputs.items()})
    order.prepare()
    running: dict[Future[str | None], Task] = {}
    errors: list[str] = []
    n_done, given_up = 0, False
    threads = ThreadPoolExecutor(cores)
    try:
        while True:
            for output in () if given_up else order.get_ready():
                running[threads.submit(_attempt, pool, by_output[output])] = by_output[output]
            if not running:
                return errors
            for future in wait(running, _PAUSE, FIRST_COMPLETED).done:
                task = running.pop(future)
                if not future.cancelled() and not (error := future.result()):
                    order.done(task.output)
                    progress(n_done := n_done + 1, len(by_output), task.job.rule)
                elif not given_up and error:
                    errors.append(printable(error))
            if given_up := given_up or superseded():
                for future in running:
                    future.cancel()
                pool.stop_pdf()
    except BaseException:
        pool.close()
        raise
    finally:
        threads.shutdown(cancel_futures=True)


def _attempt(pool: WorkerPool, task: Task) -> str | None:
    if task.name == PUBLISHED:
        # As in its rule: it must end with the process that holds the lock.
        return task.attempt(function_of(task.job))
    log = task.plan.folder / "logs" / f"{task.name}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_bytes(b"")
    if not (error := attempt_in_worker(pool, function_of(task.job), task, log)):
        # A later run through Snakemake would make again an output that the check wrote before the job's inputs.
        task.output.touch()
    return error
