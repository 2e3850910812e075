"""Withhold a finding that another likely reading of the log would overturn, and name the key that settles it.

`steps/descriptions/data_checks/readings.py` finds the readings that are in doubt, and works out cheap statistics under
each. Here those are compared with the findings.
"""

from dataclasses import replace

from sojourn.findings.finding import Finding
from sojourn.results.step_result import StepResult
from sojourn.steps.models.replacement.policy_choice import OVERHAUL
from sojourn.steps.products import Estimate, Reading, Shown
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
    kind, size = str(finding.kind), Estimate(name="", value=finding.value, lower=finding.lower, upper=finding.upper)
    if kind == "replacement":
        # An overhaul pays only where failures grow more frequent, and a replacement only where there is wear.
        kind, size = "worsening" if source.record(OVERHAUL) else "wear", source.one("shape") or Estimate(name="")
    of_colours = kind == "leader" and finding.colouring is not None
    doubts = []
    for colouring, reading in source.outcomes.readings.get(source.index, ()):
        shown = [each for each in reading.shown if (each.kind, each.of_colours) == (kind, of_colours)]
        if (
            shown
            and not (of_colours and colouring != finding.colouring)
            and _overturns(shown, finding, size, source.alpha)
        ):
            doubts.append(reading)
    return _withheld(finding, doubts) if doubts else finding


def _overturns(shown: list[Shown], finding: Finding, size: Estimate, alpha: float) -> bool:
    if finding.answer == "not_shown":
        # Wear is not enough to make scheduled work pay, so that only counts if none was seen before.
        unseen = finding.kind != "replacement" or (size.lower or 0) <= 1
        return unseen and finding.kind != "change" and any(each.p_value <= _OVERTURNED * alpha for each in shown)
    return not any(each.p_value <= _CONFIRMED * alpha and _agrees(each, finding, size) for each in shown)


def _agrees(shown: Shown, finding: Finding, size: Estimate) -> bool:
    if shown.kind == "leader":
        return shown.subject == finding.subject
    if shown.value is None or size.value is None:
        return True
    if shown.kind == "change":
        return (shown.value > 1) == (size.value > 1)
    # The shape sets the best age, so it must lie within the limits, give or take a tenth.
    return (size.lower or 0) / 1.1 <= shown.value <= 1.1 * (size.upper or shown.value)


def _withheld(finding: Finding, doubts: list[Reading]) -> Finding:
    name = shortened(finding.subject, LONGEST_NAME) if finding.kind == "leader" and finding.subject else None
    who = "any one" if name is None else f"“{name}”" if finding.colouring else name
    claim = f"It cannot be judged {_QUESTIONS[finding.kind].format(who)}."
    keys = tuple(dict.fromkeys(key for reading in doubts for key in reading.settled_by))
    said = "suggest so" if finding.answer == "yes" else "do not show it"
    why = f"Taken as they stand the rows {said}, but the answer changes if {series((each.supposing for each in doubts), 'or if')}."
    return replace(
        finding,
        answer="cannot_judge",
        claim=claim,
        text=joined(claim, why, f"To settle it, set {series(dict.fromkeys(each.settled_by[0] for each in doubts))}."),
        subject=finding.subject if finding.kind == "leader" else None,
        value=None,
        lower=None,
        upper=None,
        settled_by=keys,
        priority=finding.priority and "plan",
        stake=0,
    )
