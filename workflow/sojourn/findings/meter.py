"""Whether the meter or the calendar explains failures better. The report's section shares these sentences."""

from collections.abc import Iterator

from sojourn.findings.finding import Finding, Priority
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.steps.models.meter import METHOD

#: By the clock that is shown to be better.
_PRIORITIES: dict[str, Priority] = {"calendar": "plan", "meter": "note"}


def meter(results: Results) -> Iterator[Finding]:
    for step in (each for each in results.step("meter") if each.records and each.state != "skipped"):
        found = better_clock(step)
        yield found.competing(_PRIORITIES.get(found.subject or "", "background"), 0.5)


def better_clock(step: StepResult) -> Finding:
    if not (record := step.record(METHOD)):
        claim = "There are too few failures to tell whether they follow use or time."
        return Finding.of("meter", "cannot_judge", claim, source=step)
    gain, p_value = step.the("meter_gain"), record.p_value or 1.0
    if p_value > step.alpha:
        claim = "Neither the meter nor the calendar is shown to explain failures better."
        why = "They can be told apart only where use differs between units, or over time."
        return Finding.of("meter", "not_shown", claim, why, source=step, size=gain)
    if gain.value > 0:
        claim = "Failures follow use more closely than time."
        advice = f"So plan work in {step.time_unit}, and not by date."
        return Finding.of("meter", "yes", claim, advice, source=step, size=gain, subject="meter")
    return Finding.of(
        "meter",
        "not_shown",
        "Failures follow the calendar more closely than the meter.",
        f"So lives in {step.time_unit} mislead. Leave the meter out, and plan by date.",
        source=step,
        size=gain,
        subject="calendar",
    )
