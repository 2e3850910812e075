"""What the workbook holds, and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from sojourn.findings.finding import Finding
from sojourn.report.view.report import ReportView
from sojourn.report.workbook.meanings import as_date, sheet_of
from sojourn.report.workbook.sheet import Column, Sheet, Value
from sojourn.report.workbook.writing import WorkbookWriter
from sojourn.results.result_folder import RESULTS
from sojourn.results.tables import ResultTable
from sojourn.version import __version__
from sojourn.wording.sentences import joined

PROVENANCE, MADE_BY = "Provenance", "Made by"
#: What to do comes first, then what happened, and then every figure. Any other table follows these.
_ORDER = (
    *("watch_list", "survivors", "parts", "forecast_units", "forecast_period", "interventions"),
    *("overview_units", "overview_groups", "overview_colours", "overview_periods", "unit_ranking", "units", "colours"),
    *("failure_rates", "estimates", "results", "part_lives", "excluded_rows"),
)
#: The kinds of finding whose subject is a time.
_ABOUT_A_TIME = ("change", "incomplete_end")


def write_workbook(path: Path, report: ReportView, tables: Iterable[ResultTable]) -> None:
    places = {name: place for place, name in enumerate(_ORDER)}
    ordered = sorted(tables, key=lambda table: (places.get(table.name, len(places)), table.name))
    with WorkbookWriter(path, report.title, report.analysis.report.currency, reserved=[PROVENANCE]) as workbook:
        workbook.add(_findings(report))
        workbook.add(_warnings(report))
        workbook.add_contents()
        for table in ordered:
            workbook.add(sheet_of(table, report.fleet.strata[0].clock, report.worded))
        workbook.add(_provenance(report), tab=PROVENANCE)


def _findings(report: ReportView) -> Sheet:
    def subject(finding: Finding) -> Value:
        if finding.subject is None or finding.kind not in _ABOUT_A_TIME:
            return finding.subject
        return as_date(finding.subject) if report.fleet.strata[0].clock.dated else float(finding.subject)

    columns = [
        *(Column("Finding", "claim"), Column("Stratum"), Column("Answer")),
        *(Column(heading, "mixed") for heading in ("Value", "Lower", "Upper")),
        *(Column("Detail", "prose"), Column("Page one"), Column("Kind"), Column("Colouring")),
        *(Column("Subject", "mixed"), Column("Settled by"), Column("Step")),
    ]
    rows = [
        [
            *(report.worded(each.claim), each.stratum, each.answer, each.value, each.lower, each.upper),
            *(report.worded(each.detail), each.on_page_one, each.kind, each.colouring, subject(each)),
            *("; ".join(each.settled_by), each.step),
        ]
        for each in sorted(report.findings, key=lambda finding: not finding.on_page_one)
    ]
    caption = "Each question and its answer. Those of page one come first."
    if len(report.fleet.strata) > 1:
        caption += " A stratum's answers are those that it would get alone, so among many some may be chance."
    return Sheet("Findings", caption, columns, rows, RESULTS)


def _warnings(report: ReportView) -> Sheet:
    columns = [Column("Warning", "claim"), Column("Stratum"), Column("Colouring"), Column("Detail", "prose")]
    caption = "Steps that failed, alerts, and what could mislead in the data. Results has each figure's own cautions."
    return Sheet("Warnings", caption, columns, _warning_rows(report))


def _warning_rows(report: ReportView) -> Iterator[Sequence[Value]]:
    """The workbook may be the only report, so it must give every warning that the pages do."""
    worded, pieces = report.worded, report.outcomes.pieces
    for piece in pieces:
        for reason in dict.fromkeys(record.reason for record in piece.records if record.status == "failed"):
            claim = f"This report is incomplete: the step {piece.step.name} failed."
            yield claim, piece.outcome.stratum, piece.colouring, reason
    for key, called in (("fired", "Alert"), ("unchecked", "Alert not checked")):
        for alert in (report.alerts or {}).get(key, ()):
            yield f"{called}: {alert['name']}.", None, None, worded(alert["message"])
    for piece in pieces:
        for notice in piece.notices:
            detail = joined(notice.finding, notice.consequence, notice.remedy)
            yield worded(notice.headline), piece.outcome.stratum, piece.colouring, worded(detail)
    for note in report.fleet.notes:
        yield "A note on how the rows were read.", None, None, worded(note)


def _provenance(report: ReportView) -> Sheet:
    analysis, data = report.analysis, report.data
    facts: dict[str, Value] = {
        "Title": report.title,
        "Organisation": report.organisation,
        "Notes": report.notes,
        MADE_BY: f"Sojourn {__version__}",
        "Rows read": data["rows_read"],
        "Rows used": data["rows_used"],
        "As of": as_date(analysis.window.as_of),
        "Time unit": data["time_unit"],
        "Calendar unit": data.get("calendar_unit"),
        "Currency": analysis.report.currency,
        "Lower and upper": analysis.level.called("limits"),
    }
    rows = [fact for fact in (facts | report.fingerprints).items() if fact[1] is not None]
    caption = "What this was made from, with the SHA-256 hashes against which sojourn verify checks the folder."
    return Sheet(PROVENANCE, caption, [Column("What"), Column("Value", "prose")], rows)
