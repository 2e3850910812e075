# One rule for each test. A test's inputs are the tests above it in the assumption graph.
# They run in a row and the models wait for them, so they go first.

for step, outcome in wiring.steps("test"):

    rule:
        name: step
        input: wiring.inputs(outcome)
        output: wiring.path(outcome)
        params: key=wiring.key(outcome)
        priority: 2
        resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
        log: wiring.log(outcome)
        run: wiring.run(wildcards, output, log)
