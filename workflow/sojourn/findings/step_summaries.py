"""What the remaining tests and models found. They reach page one where little else does.

These findings have no sentences of their own. They take those that open the step's section of the report, from the
macro `finding` in templates/steps/<step>.html, so a new step needs no code here.
"""

from collections.abc import Iterator

from sojourn.findings.finding import Finding
from sojourn.findings.patterns import PATTERNS
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind

SUMMARIES: tuple[FindingKind, FindingKind] = ("rejected_assumption", "model_summary")
#: The steps whose results the other topics report.
_REPORTED = {*PATTERNS, "homogeneity", "stationarity", "constant_hazard", "weibull", "incidence", "meter"}


def summary(step: StepResult) -> Finding:
    return Finding.of(SUMMARIES[step.step.role != "test"], "yes", "", source=step, subject=step.step.name)


def step_summaries(results: Results) -> Iterator[Finding]:
    for test in results.of("test"):
        if test.step.name not in _REPORTED and test.clearly_rejected:
            yield summary(test).competing("note" if test.spells == "lives" else "background", 0.6)
    models = dict.fromkeys(each.step.name for each in results.of("model") if each.step.name not in _REPORTED)
    for place, name in enumerate(models, 1):
        if model := results.overall(name) or next(iter(results.coloured(name)), None):
            yield summary(model).competing("background", 0.5 / place)
