# From the steps' outcomes to the result folder. The PDF takes longest, so it and what it needs go first.


rule results:
    input: file("histories.pickle"), runner.outcomes
    output: file("results.json")
    priority: 2
    log: runner.log("results")
    run: runner.in_worker(jobs.results, wildcards, output, log)


rule tables:
    input: runner.inputs_of("tables")
    output: directory(file("tables"))
    log: runner.log("tables")
    run: runner.in_worker(jobs.tables, wildcards, output, log)


rule changes:
    """Compare this run with the last report."""
    input: file("results.json"), file("snapshot.parquet")
    output: file("changes.json")
    log: runner.log("changes")
    run: runner.in_worker(jobs.changes, wildcards, output, log)


rule alerts:
    """Find which of the spec's alerts fire."""
    input: runner.inputs_of("alerts.json")
    output: file("alerts.json")
    log: runner.log("alerts")
    run: runner.in_worker(jobs.alerts, wildcards, output, log)


rule figures:
    """Draw one chain's figures, for the HTML and the PDF."""
    input: runner.outcomes
    output: file("{chain}/figures.json")
    priority: 1
    resources: mem_mb=runner.megabytes, runtime=runner.minutes
    log: runner.log("{chain}/figures")
    run: runner.in_worker(jobs.figures, wildcards, output, log)


rule report_html:
    input: runner.inputs_of("report.html")
    output: file("report.html")
    log: runner.log("report_html")
    run: runner.in_worker(jobs.report_html, wildcards, output, log)


rule report_pdf:
    input: runner.inputs_of("report.pdf")
    output: file("report.pdf")
    priority: 3
    resources: mem_mb=runner.megabytes, runtime=runner.minutes
    log: runner.log("report_pdf")
    run: runner.in_worker(jobs.report_pdf, wildcards, output, log)


rule report_xlsx:
    """Write the findings and the tables as one workbook. It needs no figures."""
    input: runner.inputs_of("report.xlsx")
    output: file("report.xlsx")
    resources: mem_mb=runner.megabytes, runtime=runner.minutes
    log: runner.log("report_xlsx")
    run: runner.in_worker(jobs.report_xlsx, wildcards, output, log)


rule publish:
    """Copy the outputs to the analysis's folder, and write its manifest."""
    input: runner.inputs_of("published.json")
    output: file("published.json")
    log: runner.log("publish")
    run: runner.inline(jobs.publish, wildcards, output, log)
