"""The jobs that draw the figures and write the pages and the workbook."""

import json
from typing import TYPE_CHECKING

from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.job_graph import colours_output
from sojourn.pipeline.workdir.plan import HOUSE_STYLE
from sojourn.results.result_folder import ALERTS, CHANGES, RESULTS, SNAPSHOT, SPEC, sha256
from sojourn.results.tables import result_tables

if TYPE_CHECKING:
    from sojourn.report.view.report import ReportView


def figures(task: Task) -> list[str]:
    from sojourn.report.charts.layout import draw_all

    drawn, problems = draw_all(task.outcomes())
    task.output.write_bytes(json.dumps(drawn).encode())
    return problems


def report_html(task: Task) -> list[str]:
    from sojourn.report.render.html import html_of

    report = _view(task)
    task.output.write_bytes(html_of(report).encode())
    return report.problems


def report_pdf(task: Task) -> list[str]:
    """A PDF that cannot be made is left empty, so that the rest is published without it."""
    from sojourn.report.render.pdf import NoPdf, pdf_of

    report = _view(task)
    try:
        task.output.write_bytes(pdf_of(report))
    except NoPdf as reason:
        task.output.write_bytes(b"")
        return [str(reason)]
    return report.problems


def report_xlsx(task: Task) -> None:
    from sojourn.report.workbook.sheets import write_workbook

    report = _view(task)
    tables = list(result_tables(report.outcomes, report.fleet))
    if parted := task.parted():
        from sojourn.results.part_lives_csv import part_lives_table

        tables.append(part_lives_table(report.fleet.strata, parted))
    write_workbook(task.output, report, tables)


def _view(task: Task) -> "ReportView":
    from sojourn.report.house_style import HouseStyle
    from sojourn.report.view.report import ReportView

    figures = {job.colouring: task.document(job.output) for job in task.above() if job.rule == "figures"}
    outcomes, source = task.all_outcomes(), task.plan.source["name"]
    fingerprints = {f"The source, {source}": task.plan.source["sha256"]}
    past = [CHANGES] if task.analysis.looks_back else []
    fingerprints |= {name: sha256(task.read(name)) for name in (SNAPSHOT, SPEC, *past, RESULTS)}
    colours = {name: colours_output(name) for name in task.analysis.colourings}
    return ReportView(
        task.plan.name,
        task.analysis,
        source,
        task.fleet(),
        outcomes,
        task.read(RESULTS),
        figures,
        fingerprints,
        task.document(CHANGES),
        task.document(ALERTS),
        HouseStyle.from_json(task.read(HOUSE_STYLE)) if task.analysis.report.has_files else HouseStyle(),
        colours={name: task.store(file) for name, file in colours.items() if file in task.job.inputs},
    )
