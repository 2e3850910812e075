"""What the remaining tests and models found. They reach page one where little else does.

These findings have no sentences of their own. They take those that open the step's section of the report, from the
macro `finding` in templates/steps/<step>.html, so a new step needs no code here.
"""

from collections.abc import Iterator

from sojourn.findings.finding import Finding
from sojourn.findings.patterns import PATTERNS
from sojourn.results.step_result import StepResult, named
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.support.lifetime_samples import heaps_in_doubt

SUMMARIES: tuple[FindingKind, FindingKind] = ("rejected_assumption", "model_summary")
#: The steps whose results the other topics report.
_REPORTED = {
    *PATTERNS,
    "homogeneity",
    "stationarity",
    "constant_hazard",
    "weibull",
    "incidence",
    "meter",
    "distributions",
}
#: The mean of lifetimes is quoted only if no more than this share of it lies beyond the ages watched.
_MOST_EXTRAPOLATED = 0.2


def summary(step: StepResult) -> Finding:
    return Finding.of(SUMMARIES[step.step.role != "test"], "yes", "", source=step, subject=step.step.name)


def step_summaries(results: Results) -> Iterator[Finding]:
    for test in results.of("test"):
        if test.step.name not in _REPORTED and test.clearly_rejected:
            yield summary(test).competing("note" if test.spells == "lives" else "background", 0.6)
    models = dict.fromkeys(each.step.name for each in results.of("model") if each.step.name not in _REPORTED)
    for place, name in enumerate(models, 1):
        model = results.overall(name) or next(iter(results.coloured(name)), None)
        if model and _worth_quoting(model):
            yield summary(model).competing("background", 0.5 / place)


def _worth_quoting(model: StepResult) -> bool:
    """The rates of an audit have a finding of their own, and the data must bound a mean life."""
    if model.step.name == "rates":
        return not model.record("jeffreys")
    if model.step.name != "tail" or model.stratum.lives is None:
        return True
    beyond = [each.value or 0 for each in named("extrapolated", *model.records) if not each.group]
    unsure = model.noted("ends_at_a_lone_failure") or heaps_in_doubt(model.stratum) or model.has_planned_work
    return len(beyond) > 1 and max(beyond) <= _MOST_EXTRAPOLATED and not unsure
