# Builds every spec in analyses/ into results/. `sojourn run` uses these same rules for any spec.
from sojourn.pipeline import jobs
from sojourn.pipeline.snakefile_api import JobRunner
from sojourn.steps.catalogue import step_names

runner = JobRunner(workflow)
file = runner.file


wildcard_constraints:
    analysis=r"\w+",
    chain=r"\w+",
    batch=r"\d+",
    step=r"\w+",


# On a cluster, these are not worth a wait in the queue. `publish` must also end with the run that holds the lock.
localrules: all, histories, pool, colour, snapshot, gather, results, tables, changes, alerts, report_html, publish


onstart:
    runner.start()


rule all:
    input: runner.targets


include: "rules/data.smk"
include: "rules/steps.smk"
include: "rules/report.smk"
