"""The jobs that run a test, a model or a description over the strata of one chain."""

from sojourn.errors import quoted
from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.job_graph import HISTORIES, colours_output
from sojourn.pipeline.workdir.pickle_store import join_stores, write_store
from sojourn.steps.graph import chain
from sojourn.steps.products import Outcome
from sojourn.steps.runner import Inputs, run_step


def step(task: Task) -> list[str]:
    """Run the job's step on its batch of strata, or on all. Returns a sentence for each failed record."""
    name, colouring, histories = task.job.step, task.job.colouring, task.store(HISTORIES)
    node = chain(task.analysis, coloured=colouring is not None)[name]
    above = {job.step: task.store(job.output) for job in task.above() if job.role}
    without_colouring = above.pop(name, None)
    inputs = Inputs(
        histories if node.step.before_pooling else task.pooled(),
        range(*task.job.batch or (len(histories) - 1,)),
        histories.label,
        above,
        colouring,
        None if colouring is None else task.store(colours_output(colouring)),
        without_colouring,
    )
    problems: list[str] = []

    def noted(outcome: Outcome) -> Outcome:
        problems.extend(
            f"The step {name} failed{f' for {quoted(outcome.stratum)}' if outcome.stratum else ''}: {record.reason}"
            for record in outcome.records
            if record.status == "failed"
        )
        return outcome

    write_store(task.output, map(noted, run_step(node, task.analysis, inputs, task.crash)))
    return problems


def gather(task: Task) -> None:
    join_stores(task.output, (task.plan.folder / name for name in task.job.inputs))
