"""Of lifetimes: whether the chance of failing changes with age, and whether the groups last equally long."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import percent
from sojourn.findings.finding import Finding, unanswered
from sojourn.findings.step_summaries import summary
from sojourn.results.step_result import StepResult, Valued, size
from sojourn.results.stratum_result import Results
from sojourn.wording.numbers import plain
from sojourn.wording.sentences import LONGEST_NAME, shortened


def lives(results: Results) -> Iterator[Finding]:
    if results.stratum.lives is None:
        return
    if test := results.overall("constant_hazard"):
        # It has no text of its own, so it takes that of the test's section.
        found = Finding.of("changing_hazard", "yes" if test.upheld_alone else "not_shown", "", source=test)
        yield found.competing("plan", 0.6)
    elif results.stratum.discrete:
        question = "whether the chance of failing changes with age"
        yield unanswered("changing_hazard", question, results, "constant_hazard")

    step = results.overall("incidence")
    compared = _groups_compared(step) if step else None
    if compared:
        yield compared
    elif len(results.stratum.groups) > 1:
        yield unanswered("groups_differ", "whether the groups last equally long", results, "incidence")
    # Survival at some age adds little to the finding on life, unless the spec asks for that age.
    if step and not compared and results.analysis.at and results.stratum.n_events:
        yield summary(step).competing("note", 0.4)


def widest_gap(estimates: list[Valued]) -> list[Valued]:
    """The lowest and the highest group at the age when they are furthest apart. Empty if they never differ."""
    at_each_age = ([each for each in estimates if each.at == age] for age in sorted({e.at or 0 for e in estimates}))
    gaps = [[min(groups, key=size), max(groups, key=size)] for groups in at_each_age]
    return max((gap for gap in gaps if gap[1].value > gap[0].value), key=lambda g: g[1].value - g[0].value, default=[])


def _groups_compared(step: StepResult) -> Finding | None:
    """The log-rank test's verdict, with the age at which the groups' survival differs most."""
    test = step.record("log_rank")
    if not test or test.verdict == "inconclusive":
        return None
    differ = test.verdict == "rejected"
    claim = f"The groups {'do not last equally long' if differ else 'are not shown to differ in how long they last'}."
    if not (gap := widest_gap(step.every("survival", step.records[0].method, "group"))):
        return Finding.of("groups_differ", "yes" if differ else "not_shown", claim, source=step)
    low, high = gap
    worst, best = (shortened(str(each.group), LONGEST_NAME) for each in (low, high))
    return Finding.of(
        "groups_differ",
        "yes" if differ else "not_shown",
        claim,
        f"The gap is widest at {step.timed(plain(low.at))}, when {percent(high)} of group {best} are still running, "
        f"against {percent(low)} of group {worst}.",
        "Before changing over, check that they were used alike."
        if differ
        else "That may be chance, and groups that lead at different ages can pass for equal.",
        source=step,
    ).competing("target" if differ else "settled", high.value - low.value)
