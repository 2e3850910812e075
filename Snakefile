# Builds every spec in analyses/ into results/. `sojourn run` uses these same rules for any spec.
from sojourn.pipeline.execution.local_rules import gathering_rules
from sojourn.pipeline.execution.snakefile_api import Wiring

wiring = Wiring(
    config,
    main=workflow.is_main_process,
    dry_run=workflow.output_settings.dryrun,
    cores=workflow.resource_settings.cores,
)
wiring.warm_up()


wildcard_constraints:
    analysis=r"\w+",
    chain=r"\w+",
    batch=r"\d+",


# On a cluster, these are not worth a wait in the queue. `publish` must also end with the run that holds the lock.
localrules:
    all,
    histories,
    pool,
    colour,
    snapshot,
    results,
    tables,
    changes,
    alerts,
    report_html,
    publish,


workflow.localrules(*gathering_rules(wiring.plans.values()))


rule all:
    input:
        wiring.targets,


include: "rules/data.smk"
include: "rules/assumptions.smk"
include: "rules/models.smk"
include: "rules/report.smk"
