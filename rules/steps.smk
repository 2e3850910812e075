# Two rules for each test, description and model: one for all the strata, and one for a batch of them.
# A step reads its chain's strata and colours, and the outcomes of the steps above it in the graph of assumptions.
# The tests run in a row and the models wait for their verdicts, so the tests go first.

for role, urgency in (("test", 2), ("description", 0), ("model", 0)):
    for step in step_names(role):
        for rule_name, folder in ((step, "steps"), (f"{step}_batch", "batches/{batch}")):
            outcome = f"{{chain}}/{folder}/{step}.pickle"

            rule:
                name: rule_name
                input: runner.inputs_of(outcome)
                output: file(outcome)
                priority: urgency
                resources: mem_mb=runner.megabytes, runtime=runner.minutes
                log: runner.log(outcome)
                run: runner.in_worker(jobs.step, wildcards, output, log)


rule gather:
    """Join the outcomes of a step's batches."""
    input: runner.inputs_of("{chain}/gathered/{step}.pickle")
    output: file("{chain}/gathered/{step}.pickle")
    priority: 2
    log: runner.log("{chain}/gathered/{step}")
    run: runner.inline(jobs.gather, wildcards, output, log)
