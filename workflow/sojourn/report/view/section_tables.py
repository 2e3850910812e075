"""The tables and lists that belong to a section of the report, and to no one step."""

from collections.abc import Callable

from sojourn.histories.stratum import REASONS
from sojourn.report.text.formatting import titled
from sojourn.report.view.report import ReportView
from sojourn.report.view.table import Cell, Entry, Table, name_cell, text_cell
from sojourn.results.stratum_result import Results
from sojourn.steps.catalogue import catalogue
from sojourn.steps.step import Step
from sojourn.wording.numbers import p_figure
from sojourn.wording.sentences import series, words


def accounts_table(report: ReportView) -> Table:
    """What became of the rows that were read."""
    data, dataset = report.data, report.analysis.dataset
    rows: list[list[Entry]] = [["Rows read", data["rows_read"]]]
    for reason, count in data["excluded"].items():
        rows.append([text_cell(f"Left out ({reason}). {REASONS[reason]}", marked=("code", reason)), count])
    rows.append([text_cell("Rows used", style="deciding"), data["rows_used"]])
    if data["simultaneous"]:
        fate = "merged with it into one stop" if dataset.merges else "each counted as an event"
        rows.append([f"Rows at the same time as another of their unit's, {fate}", data["simultaneous"]])
    rows.append([text_cell("Events" if dataset.kind == "events" else "Failures", style="deciding"), data["events"]])
    return Table([], rows, most=len(rows))


def verdicts_table(report: ReportView, for_print: bool) -> Table:
    """Each test's verdict in each colouring of the largest strata. It is `cut` if some strata do not fit."""
    tests = [test for test, _ in report.tallies]
    colourings: list[str | None] = [*report.analysis.colourings] or [None]
    strata = report.largest(max((24 if for_print else 250) // len(colourings), 1))

    def verdict(test: Step, stratum: Results, colouring: str | None) -> Cell:
        *_, step = (step for step in stratum.step(test.name) if step.colouring in (None, colouring))
        # A test that ignores colour was not reached in a colouring whose chain stopped above it.
        chains = (chain for chain in report.outcomes.chains[test.name] if chain.colouring == colouring)
        if step.colouring is None and any(chain.strata[stratum.index].left_out for chain in chains):
            return Cell("skipped", {"": "skipped"})
        text, values = words(step.state), {}
        if step.deciding and step.adjusted is not None:
            text += f"\n{p_figure(step.deciding.p_value)}" + f" [{p_figure(step.adjusted)}]" * (step.family > 1)
            values = {"p": step.deciding.p_value, "Holm's p": step.adjusted}
        return Cell(text, {"": words(step.state), **values}, style=step.state)

    rows = [
        [name_cell(", ".join(filter(None, (stratum.stratum.name, colouring))) or "All events")]
        + [verdict(test, stratum, colouring) for test in tests]
        for stratum in strata
        for colouring in colourings
    ]
    caption = "Verdicts by colouring." if colourings[0] else "Verdicts."
    rest, cut = "The other strata are in `tables/results.csv`.", len(strata) < len(report.strata)
    style = "verdicts crowded" if len(tests) > 6 else "verdicts"
    return Table(["", *(test.title for test in tests)], rows, caption, most=len(rows), rest=rest, cut=cut, style=style)


def models_table(stratum: Results) -> Table:
    rows: list[list[Entry]] = []
    for model, steps in stratum.sections("model"):
        if ran := [step for step in steps if step.state != "skipped"]:
            reasons = series(dict.fromkeys(reason for step in ran for reason in step.because))
            rows.append([text_cell(model.title, style="deciding"), f"Run because {reasons}."])
        else:
            rows.append([model.title, f"Left out: {steps[0].reason}."])
    return Table(["Model", "Why it is here, or why not"], rows, most=len(rows))


def methods_used_table(report: ReportView, partial: Callable[[str], object]) -> Table:
    rows: list[list[Entry]] = []
    for name in (name for name, step in catalogue().items() if step.role != "description"):
        records = (record for stratum in report.strata for step in stratum.step(name) for record in step.records)
        if not (methods := dict.fromkeys(record.method for record in records if record.status == "ok")):
            continue
        own = partial(name)
        used = "; ".join(titled(method, getattr(own, "methods", {})) for method in methods)
        source = f" See {own.source}." if hasattr(own, "source") else ""
        rows.append([text_cell(name, marked=("code", name)), f"{used}.{source}"])
    return Table(["Step", "Methods used"], rows, most=len(rows), style="")


#: What the templates can call.
GLOBALS = (accounts_table, verdicts_table, models_table, methods_used_table)
