"""The jobs that draw the figures and write the pages."""

import json
from typing import TYPE_CHECKING

from sojourn.pipeline.workdir.plan import HOUSE_STYLE
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.result_folder import ALERTS, CHANGES, RESULTS, SNAPSHOT, SPEC, sha256

if TYPE_CHECKING:
    from sojourn.pipeline.jobs.rules import Task


def draw_figures(task: "Task") -> list[str]:
    from sojourn.report.charts.layout import draw_all

    figures, problems = draw_all(task.outcomes())
    task.output.write_text(json.dumps(figures), encoding="utf-8")
    return problems


def write_report(task: "Task") -> list[str]:
    from sojourn.report.house_style import HouseStyle
    from sojourn.report.render.html import html_of
    from sojourn.report.render.pdf import NoPdf, pdf_of
    from sojourn.report.view.report import ReportView

    figures = {job.colouring: task.document(job.output) for job in task.above() if job.rule == "figures"}
    source = task.plan.source["name"]
    fingerprints = {f"The source, {source}": task.plan.source["sha256"]}
    fingerprints |= {name: sha256(task.read(name)) for name in (SNAPSHOT, SPEC, RESULTS)}
    report = ReportView(
        task.plan.name,
        task.analysis,
        source,
        task.fleet(),
        AllOutcomes(task.outcomes()),
        figures,
        fingerprints,
        task.document(CHANGES),
        task.document(ALERTS),
        HouseStyle.from_json(task.read(HOUSE_STYLE)) if task.analysis.report.has_files else HouseStyle(),
    )
    try:
        task.output.write_bytes(pdf_of(report) if task.job.rule == "report_pdf" else html_of(report).encode())
    except NoPdf as reason:
        task.output.write_bytes(b"")
        return [str(reason)]
    return report.problems
