"""Patterns that the tests find: events that coincide, come in bursts, or change in colour."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from sojourn.findings.estimate_wording import interval, percent, percentage_points
from sojourn.findings.finding import Finding, aside, unanswered
from sojourn.findings.steps_and_seasons import season
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.catalogue import catalogue
from sojourn.steps.support.leaders import names_a_fault
from sojourn.wording.numbers import number
from sojourn.wording.sentences import LONGEST_NAME, shortened, words

TOGETHER = "have events together more often than chance explains"
_TOO_SMALL, _BY_CHANCE = "the departure is too small to matter.", "among so many questions that may be chance."


def _by(test: StepResult) -> str:
    return f"By {shortened(words(str(test.colouring)), LONGEST_NAME)},"


def concordance(test: StepResult) -> Valued:
    """Of the colour with the smallest p-value in the test of cause and time."""
    return test.the("concordance", colour=min(test.every("p_value", each="colour"), key=lambda p: p.value).colour)


def _cause_time(results: Results, test: StepResult) -> Finding:
    size = concordance(test)
    when = "later" if size.value > 0.5 else "sooner"
    return Finding.of(
        "cause_time",
        "yes",
        f"{_by(test)} “{shortened(str(size.colour), LONGEST_NAME)}” tends to come {when} than the rest.",
        f"Set against one of the rest, it has the longer run in {percent(size)} of cases, where half would mean no "
        "difference. Expect a different mix from short runs and from long ones.",
        source=test,
        size=size,
        subject=size.colour,
    ).competing("note" if test.spells == "lives" else "background", 0.55)


def shared_clock(test: StepResult) -> str:
    """What the test of independence had to assume, if anything."""
    undated = test.deciding and any(caution.kind == "undated" for caution in test.deciding.cautions)
    return "The log has no dates, so this takes all units to share one clock." if undated else ""


def _coincidences(results: Results, test: StepResult) -> Finding:
    seen, chance, excess = (test.the(f"{prefix}coincidences") for prefix in ("", "expected_", "excess_"))
    span, dated = test.span(test.the("within").value).removeprefix("1 "), results.stratum.clock.dated
    overview = results.overall("overview")
    seasonal = overview is not None and season(overview).answer == "yes"
    return Finding.of(
        "coincidences",
        "yes",
        f"Units {TOGETHER}.",
        f"Two had an event in the same {span} {number(int(seen.value))} times,",
        f"where chance gives {number(chance.value, 2)}.",
        f"Check the listed {'dates' if dated else 'times'} for something shared,",
        "such as the weather," if seasonal else None,
        "or for work booked in batches.",
        shared_clock(test),
        aside("Until then, do not count on one unit to cover for another."),
        source=test,
        size=excess,
    ).competing("note" if seasonal else "act", excess.value / max(results.stratum.n_events, excess.value))


def _mix_drift(results: Results, test: StepResult) -> Finding:
    drift = test.clearest("share_drift", "colour", 0)
    assert drift
    found = Finding.of(
        "mix_drift",
        "yes",
        f"{_by(test)} the mix of events is shifting.",
        f"The share of “{shortened(str(drift.colour), LONGEST_NAME)}” {'rose' if drift.value > 0 else 'fell'} over a "
        f"unit's time under watch, changing by {percentage_points(drift)}.",
        "Plan from recent shares, and check whether the labelling changed.",
        source=test,
        size=drift,
        subject=drift.colour,
    )
    # A shift in "other" and its like is one of labelling.
    return found.competing("note" if names_a_fault(str(drift.colour)) else "background", 2 * abs(drift.value))


def _not_poisson(results: Results, test: StepResult) -> Finding:
    shape, trend = test.one("shape"), results.overall("stationarity")
    if test.upward:
        claim = "Events come more regularly than at random."
        advice = "Wear would do that, and so would a schedule; workload should be steadier than chance suggests."
    else:
        claim = "Events come in bursts."
        advice = "Allow for peaks of work well above the average, and look for repeat visits to one fault."
    score = f"On a scale where 1 is random and less is bunched, they score {interval(shape)}." if shape else None
    if trend and trend.upheld_alone:
        return Finding.of(
            "not_poisson", "yes", claim, score, "The changing rate may explain this.", source=test, size=shape
        )
    if results.stratum.planned.any():
        return Finding.of(
            "not_poisson", "yes", claim, score, "Planned work is counted in this.", source=test, size=shape
        )
    return Finding.of("not_poisson", "yes", claim, score, advice, source=test, size=shape).competing("note", 0.1)


class _Pattern(NamedTuple):
    kind: FindingKind
    #: As in "Units are not shown to have events together" and "whether units have events together".
    who: str
    do: str
    #: Gives the finding where the test's rejection stands.
    shown: Callable[[Results, StepResult], Finding]
    #: Whether the departure is large enough to matter.
    matters: Callable[[StepResult], bool]


def _ages_differ(test: StepResult) -> bool:
    return abs(concordance(test).value - 0.5) >= 0.03


def _many_coincide(test: StepResult) -> bool:
    return test.the("coincidences").value >= 1.15 * test.the("expected_coincidences").value


def _drifts_far(test: StepResult) -> bool:
    drift = test.clearest("share_drift", "colour", 0)
    return drift is not None and abs(drift.value) >= 0.05


def _far_from_poisson(test: StepResult) -> bool:
    shape = test.one("shape")
    return shape is None or not 0.9 < shape.value < 1.1


#: By the test that looks for it.
PATTERNS = {
    "cause_time": _Pattern("cause_time", "the kinds of event", "come at different ages", _cause_time, _ages_differ),
    "independence": _Pattern("coincidences", "units", TOGETHER, _coincidences, _many_coincide),
    "colour_stationarity": _Pattern("mix_drift", "the shares of the kinds of event", "shift", _mix_drift, _drifts_far),
    "poisson": _Pattern(
        "not_poisson", "events", "come in bursts, or more regularly than at random", _not_poisson, _far_from_poisson
    ),
}


def patterns(results: Results) -> Iterator[Finding]:
    for name, (kind, who, do, shown, matters) in PATTERNS.items():
        step = catalogue()[name]
        if results.analysis.dataset.kind not in step.kinds or (step.before_pooling and len(results.stratum.units) < 2):
            continue
        answers = {test.colouring: test for test in results.step(name) if test.answered}
        for colouring in results.analysis.colourings if step.by_colour else [None]:
            if not (test := answers.get(colouring)):
                yield unanswered(kind, f"whether {who} {do}", results, name, colouring)
            elif test.clearly_rejected and matters(test):
                yield shown(results, test)
            else:
                remark = "The test rejects, but " + (_TOO_SMALL if test.clearly_rejected else _BY_CHANCE)
                claim = f"{who.capitalize()} are not shown to {do}."
                yield Finding.of(kind, "not_shown", claim, remark if test.state == "rejected" else None, source=test)
