"""Withhold a finding that another likely reading of the log would overturn, and name the key that settles it.

`steps/descriptions/data_checks/readings.py` finds the readings that are in doubt, and works out cheap statistics under
each. Here those are compared with the findings.
"""

from dataclasses import replace

from sojourn.findings.finding import Finding
from sojourn.results.step_result import StepResult
from sojourn.steps.models.replacement.policy_choice import OVERHAUL
from sojourn.steps.products import Reading, Shown
from sojourn.wording.sentences import LONGEST_NAME, joined, series, shortened

#: As multiples of the level: a `yes` stands if the other reading's p-value is within the first, and a `not_shown` falls
#: if it is within the second. The gap keeps a finding from being withheld just because less data is behind the other.
_CONFIRMED, _OVERTURNED = 2.0, 0.2
_QUESTIONS = {
    "worsening": "whether things are getting worse",
    "improving": "whether things are improving",
    "change": "whether the rate stepped at one time",
    "leader": "whether {} takes more than its share",
    "wear": "whether the risk of failure rises with running time",
    "replacement": "whether scheduled work would pay",
}


def weighed(finding: Finding, source: StepResult) -> Finding:
    """The finding as it is, or `cannot_judge` if a reading in doubt overturns it. `source` is its step's result."""
    if finding.answer == "cannot_judge" or finding.kind not in _QUESTIONS:
        return finding
    # An overhaul pays only where failures grow more frequent.
    kind = "worsening" if finding.kind == "replacement" and source.record(OVERHAUL) else finding.kind
    of_colours, doubts = kind == "leader" and finding.colouring is not None, []
    for colouring, reading in source.outcomes.readings.get(source.index, ()):
        shown = [each for each in reading.shown if (each.kind, each.of_colours) == (kind, of_colours)]
        if shown and (not of_colours or colouring == finding.colouring) and _overturns(shown, finding, source.alpha):
            doubts.append(reading)
    return _withheld(finding, doubts) if doubts else finding


def _overturns(shown: list[Shown], finding: Finding, alpha: float) -> bool:
    if finding.answer == "yes":
        return not any(each.p_value <= _CONFIRMED * alpha and _agrees(each, finding) for each in shown)
    # A trend is enough to confirm a step, or that an overhaul pays. It is not enough to show either.
    same_question = finding.kind == shown[0].kind != "change"
    return same_question and any(each.p_value <= _OVERTURNED * alpha for each in shown)


def _agrees(shown: Shown, finding: Finding) -> bool:
    if shown.kind == "leader":
        return shown.subject == finding.subject
    if shown.value is None or finding.value is None:
        return True
    if shown.kind == "change":
        return (shown.value > 1) == (finding.value > 1)
    lower, upper = finding.usual_limits
    return (lower or 0) <= shown.value <= (upper or shown.value)


def _withheld(finding: Finding, doubts: list[Reading]) -> Finding:
    name = shortened(finding.subject, LONGEST_NAME) if finding.kind == "leader" and finding.subject else None
    who = f"“{name}”" if name else "any kind of event" if finding.colouring else "any unit or group"
    claim = f"It cannot be judged {_QUESTIONS[finding.kind].format(who)}."
    keys = tuple(dict.fromkeys(key for reading in doubts for key in reading.settled_by))
    said = "suggest so" if finding.answer == "yes" else "do not show it"
    supposing = series((each.supposing for each in doubts), "or if")
    why = f"Taken as they stand the rows {said}, but the answer changes if {supposing}."
    return replace(
        finding,
        answer="cannot_judge",
        claim=claim,
        text=joined(claim, why, f"To settle it, set {series(dict.fromkeys(each.settled_by[0] for each in doubts))}."),
        more="",
        subject=finding.subject if finding.kind == "leader" else None,
        value=None,
        lower=None,
        upper=None,
        settled_by=keys,
        priority=finding.priority and ("plan" if finding.answer == "yes" else "note"),
        stake=0,
    )
