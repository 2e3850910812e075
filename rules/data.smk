# From the checked table to the strata and colours that the steps take.


rule histories:
    """Apply the windows and clocks, and split the rows into strata."""
    input: runner.table
    output: file("histories.pickle")
    log: runner.log("histories")
    run: runner.in_worker(jobs.histories, wildcards, output, log)


rule pool:
    """Pool or superpose the units. It reads the histories, and waits for the steps that compare the units."""
    input: runner.inputs_of("pooled.pickle")
    output: file("pooled.pickle")
    priority: 2
    log: runner.log("pool")
    run: runner.in_worker(jobs.pool, wildcards, output, log)


rule colour:
    """Give each event its colour in one colouring."""
    input: runner.table, file("pooled.pickle")
    output: file("{chain}/colours.pickle")
    priority: 2
    log: runner.log("{chain}/colour")
    run: runner.in_worker(jobs.colour, wildcards, output, log)


rule snapshot:
    """Keep the columns that the analysis uses."""
    input: runner.table
    output: file("snapshot.parquet")
    log: runner.log("snapshot")
    run: runner.in_worker(jobs.snapshot, wildcards, output, log)
