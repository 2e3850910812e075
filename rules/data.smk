# From the checked table to the strata and colours that the steps take.


rule histories:
    """Apply the windows and clocks, and split the rows into strata."""
    input: wiring.inputs("histories.pickle")
    output: wiring.path("histories.pickle")
    params: key=wiring.key("histories.pickle")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("histories.pickle")
    run: wiring.run(wildcards, output, log)


rule pool:
    """Pool or superpose the units, once they have been compared."""
    input: wiring.inputs("pooled.pickle")
    output: wiring.path("pooled.pickle")
    params: key=wiring.key("pooled.pickle")
    priority: 2
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("pooled.pickle")
    run: wiring.run(wildcards, output, log)


rule colour:
    """Give each event its colour in one colouring."""
    input: wiring.inputs("{chain}/colours.pickle")
    output: wiring.path("{chain}/colours.pickle")
    params: key=wiring.key("{chain}/colours.pickle")
    priority: 2
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("{chain}/colours.pickle")
    run: wiring.run(wildcards, output, log)


rule snapshot:
    """Keep the columns that the analysis uses."""
    input: wiring.inputs("snapshot.parquet")
    output: wiring.path("snapshot.parquet")
    params: key=wiring.key("snapshot.parquet")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("snapshot.parquet")
    run: wiring.run(wildcards, output, log)


for step, outcome in wiring.steps("description"):

    rule:
        name: step
        input: wiring.inputs(outcome)
        output: wiring.path(outcome)
        params: key=wiring.key(outcome)
        resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
        log: wiring.log(outcome)
        run: wiring.run(wildcards, output, log)
