"""Which steps' rules stay off a cluster's queue."""

from collections.abc import Iterable

from sojourn.pipeline.workdir.plan import Plan


def gathering_rules(plans: Iterable[Plan]) -> set[str]:
    """The rules of steps that every analysis splits into batches. Their jobs only gather what the batches found."""
    split: set[str] = set()
    whole: set[str] = set()
    for plan in plans:
        batched = {job.step for job in plan.jobs.values() if job.batch}
        split |= batched
        whole |= {job.step for job in plan.jobs.values()} - batched
    return split - whole
