"""The jobs that turn the checked table into the strata and colours that the steps take."""

from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.job_graph import HISTORIES, used_columns
from sojourn.pipeline.workdir.pickle_store import write_fleet, write_store


def histories(task: Task) -> None:
    from sojourn.histories.building import build_fleet

    write_fleet(task.output, build_fleet(task.table(), task.analysis))


def pool(task: Task) -> None:
    """Units that are not superposed stay as they are, and are not written twice."""
    superposed = task.analysis.combine == "superpose"
    write_store(task.output, (stratum.superposed() for stratum in task.fleet().strata) if superposed else ())


def colour(task: Task) -> None:
    from sojourn.histories.colouring import colour_strata

    name, strata = str(task.job.colouring), task.pooled()[: len(task.store(HISTORIES)) - 1]
    write_store(task.output, colour_strata(task.table(), name, task.analysis.colourings[name], strata))


def snapshot(task: Task) -> None:
    task.output.write_bytes(task.table().as_parquet(used_columns(task.analysis)))
