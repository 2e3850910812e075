"""What the Snakefile and the rules call."""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sojourn.errors import INPUT_WRONG, InputError, RunError
from sojourn.pipeline.execution.snakemake_process import WATCH_PARENT
from sojourn.pipeline.execution.worker_pool import Crew
from sojourn.pipeline.workdir.plan import PLAN, WORK, Job, Plan


class Wiring:
    """With `plans` in the config, those have been prepared in the working folder. Otherwise every spec in
    analyses/ is prepared, with its results in results/."""

    def __init__(self, config: Mapping[str, Any], *, main: bool, dry_run: bool, cores: int | None) -> None:
        self._crew, launched = Crew(config.get("workers") or (main and cores) or 1), "plans" in config
        self._will_run, self._dry_run = main and not dry_run, dry_run
        self.root = "" if launched else f"results/{WORK}/"
        if launched:
            plans = [Plan.load(Path(name).absolute()) for name in config["plans"].split(",")]
            if os.environ.pop(WATCH_PARENT, None):
                threading.Thread(target=_end_with_parent, daemon=True).start()
        else:
            plans = self._prepared(main, dry_run)
        self.plans = {plan.folder.name: plan for plan in plans}

    def _prepared(self, main: bool, dry_run: bool) -> list[Plan]:
        from sojourn.pipeline.invocation import Invocation
        from sojourn.pipeline.planning.prepare import find_specs

        if not main:
            return [Plan.load(path.parent.absolute()) for path in Path(self.root).glob(f"*/{PLAN}")]
        try:
            this = Invocation(
                find_specs([Path("analyses")]), Path("results"), indexed=True, dry_run=dry_run
            ).__enter__()
        except (InputError, RunError) as error:
            print(error, file=sys.stderr, flush=True)
            os._exit(INPUT_WRONG)

        def sum_up() -> None:
            """At exit, because Snakemake calls no handler when it has nothing to do."""
            this.__exit__(None, None, None)
            for line in this.troubles():
                print(line, file=sys.stderr, flush=True)
            if this.status:
                sys.stdout.flush()
                os._exit(this.status)

        atexit.register(sum_up)
        return this.plans

    @property
    def targets(self) -> list[str]:
        return [f"{self.root}{name}/{output}" for name, plan in self.plans.items() for output in plan.jobs]

    def steps(self, role: str) -> list[tuple[str, str]]:
        """The name and the output's pattern of each rule that the steps of this role need."""
        jobs = [job for plan in self.plans.values() for job in plan.jobs.values() if job.role == role]
        return sorted(
            {(job.rule, f"{{chain}}/{'batches/{batch}' if job.batch else 'steps'}/{job.step}.pickle") for job in jobs}
        )

    def path(self, pattern: str) -> str:
        return f"{self.root}{{analysis}}/{pattern}"

    def log(self, pattern: str) -> str:
        return self.path(f"logs/{pattern}.log")

    def _job(self, pattern: str, wildcards: Any) -> Job:
        return self.plans[wildcards.analysis].jobs[pattern.format(**dict(wildcards.items()))]

    def inputs(self, pattern: str) -> Callable[[Any], list[str]]:
        def inputs(wildcards: Any) -> list[str]:
            job = self._job(pattern, wildcards)
            # A dry run removes no stale output. The plan, being newer, shows Snakemake that it would be made again.
            stale = self._dry_run and self.plans[wildcards.analysis].problems(job) is None
            return [f"{self.root}{wildcards.analysis}/{name}" for name in (*job.inputs, *([PLAN] if stale else ()))]

        return inputs

    def key(self, pattern: str) -> Callable[[Any], str]:
        return lambda wildcards: self._job(pattern, wildcards).key

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        """Generous, since a scheduler kills a job that takes more. A retry asks for more again."""
        return attempt * (1000 + self.plans[wildcards.analysis].size // 400)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return attempt * (20 + self.plans[wildcards.analysis].size // 20_000)

    def warm_up(self) -> None:
        """Start the workers, so that they load their libraries while Snakemake builds its graph."""
        if self._will_run and (due := {job.rule for plan in self.plans.values() for job in plan.due()}):
            self._crew.warm_up(due)

    def run(self, wildcards: Any, output: Any, log: Any) -> None:
        plan = self.plans[wildcards.analysis]
        job = plan.jobs[Path(output[0]).absolute().relative_to(plan.folder).as_posix()]
        Path(log[0]).write_bytes(b"")
        if error := self._crew.run(plan, job, str(Path(log[0]).absolute())):
            raise RunError(f"The job {job.rule} could not finish: {error}")


def _end_with_parent() -> None:
    """The lock went with the parent, so nothing may go on writing."""
    while os.read(0, 1024):
        pass
    os.kill(os.getpid(), signal.SIGKILL)
