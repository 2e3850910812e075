"""The jobs that write the files of a result folder, other than the report, and publish the folder."""

from sojourn.pipeline.jobs.task import Task
from sojourn.pipeline.planning.job_graph import HISTORIES
from sojourn.pipeline.publishing.archive import last_report
from sojourn.pipeline.publishing.publish import publish_folder
from sojourn.results.alerts import alerts_document
from sojourn.results.changes import Run
from sojourn.results.changes import changes as changes_between
from sojourn.results.result_folder import CHANGES, FORMAT, RESULTS, SNAPSHOT, SPEC, json_bytes, sha256
from sojourn.results.results_json import results_file
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import stratum_results
from sojourn.results.tables import write_tables
from sojourn.spec.document import read_document


def results(task: Task) -> list[str]:
    """The findings are worked out here, and every later job reads them from results.json."""
    from sojourn.findings.page_one import all_findings

    outcomes, fleet = task.all_outcomes(), task.fleet()
    findings = all_findings(fleet, stratum_results(task.analysis, fleet, outcomes), _step_wording)
    with task.output.open("wb") as file:
        file.writelines(results_file(task.plan.name, fleet, outcomes, [finding.as_json() for finding in findings]))
    return [finding.text for finding in findings if finding.kind == "error"]


def _step_wording(step: StepResult) -> tuple[str, str]:
    """Most runs need no template for their findings, so Jinja is loaded only here."""
    from sojourn.report.render.html import step_wording

    return step_wording(step)


def tables(task: Task) -> None:
    write_tables(task.output, task.all_outcomes(), task.store(HISTORIES)[-1])
    if parted := task.parted():
        from sojourn.results.part_lives_csv import write_part_lives

        write_part_lives(task.output / "part_lives.csv", task.fleet().strata, parted)


def changes(task: Task) -> None:
    """A run that changes nothing keeps the last run's changes, so that a new title does not wipe them."""
    last, content = last_report(task.plan), json_bytes({"format": FORMAT, "since": None})
    if last and any(last.files[name] != sha256(task.read(name)) for name in (RESULTS, SNAPSHOT)):
        now = Run(read_document(SPEC, task.read(SPEC)).data, task.document(RESULTS), task.plan.folder / SNAPSHOT)
        content = json_bytes(changes_between(Run.of(last), now))
    elif last and CHANGES in last.files:
        content = last.read(CHANGES)
    task.output.write_bytes(content)


def alerts(task: Task) -> None:
    document = alerts_document(task.analysis.alerts, task.document(RESULTS), task.document(CHANGES), task.plan.silent)
    task.output.write_bytes(json_bytes(document))


def publish(task: Task) -> None:
    publish_folder(task.plan)
