"""The function behind each Snakemake rule. It has the rule's name, except that every step's rule runs `step`.

A function takes a `Task`, reads its inputs, writes its output, and returns any problems. Snakemake's process imports
this package to name the functions, so polars, the findings and the report are imported only by the jobs that use them.
"""

# ruff: noqa: F401
from pathlib import Path

from sojourn.pipeline.jobs.data import colour, histories, pool, snapshot
from sojourn.pipeline.jobs.report import figures, report_html, report_pdf, report_xlsx
from sojourn.pipeline.jobs.result_files import alerts, changes, publish, results, tables
from sojourn.pipeline.jobs.steps import gather, step
from sojourn.pipeline.jobs.task import JobFunction, Task
from sojourn.pipeline.workdir.plan import Job, Plan


def run_job(folder: Path, output: str) -> None:
    """Run one job of the plan in `folder` in this process, without Snakemake."""
    task = Task(Plan.load(folder), output)
    task.run(function_of(task.job))


def function_of(job: Job) -> JobFunction:
    """The function that the job's rule names."""
    return step if job.role and job.rule != "gather" else globals()[job.rule]
