# From the steps' outcomes to the result folder. The PDF takes longest, so it and what it needs go first.


rule results:
    input: wiring.inputs("results.json")
    output: wiring.path("results.json")
    params: key=wiring.key("results.json")
    priority: 2
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("results.json")
    run: wiring.run(wildcards, output, log)


rule tables:
    input: wiring.inputs("tables")
    output: directory(wiring.path("tables"))
    params: key=wiring.key("tables")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("tables")
    run: wiring.run(wildcards, output, log)


rule changes:
    """Compare this run with the last report."""
    input: wiring.inputs("changes.json")
    output: wiring.path("changes.json")
    params: key=wiring.key("changes.json")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("changes.json")
    run: wiring.run(wildcards, output, log)


rule alerts:
    """Find which of the spec's alerts fire."""
    input: wiring.inputs("alerts.json")
    output: wiring.path("alerts.json")
    params: key=wiring.key("alerts.json")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("alerts.json")
    run: wiring.run(wildcards, output, log)


rule figures:
    """Draw one chain's figures, for both formats."""
    input: wiring.inputs("{chain}/figures.json")
    output: wiring.path("{chain}/figures.json")
    params: key=wiring.key("{chain}/figures.json")
    priority: 1
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("{chain}/figures.json")
    run: wiring.run(wildcards, output, log)


rule report_html:
    input: wiring.inputs("report.html")
    output: wiring.path("report.html")
    params: key=wiring.key("report.html")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("report.html")
    run: wiring.run(wildcards, output, log)


rule report_pdf:
    input: wiring.inputs("report.pdf")
    output: wiring.path("report.pdf")
    params: key=wiring.key("report.pdf")
    priority: 3
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("report.pdf")
    run: wiring.run(wildcards, output, log)


rule publish:
    """Copy the outputs to the analysis's folder, and write its manifest."""
    input: wiring.inputs("published.json")
    output: wiring.path("published.json")
    params: key=wiring.key("published.json")
    resources: mem_mb=wiring.megabytes, runtime=wiring.minutes
    log: wiring.log("published.json")
    run: wiring.run(wildcards, output, log)
