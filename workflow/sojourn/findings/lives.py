"""Of lifetimes: whether the chance of failing changes with age, and whether the groups last equally long."""

from collections.abc import Iterator

from sojourn.findings.finding import Finding, unanswered
from sojourn.findings.interval_wording import percent
from sojourn.findings.step_summaries import summary
from sojourn.results.step_result import StepResult, Valued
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
        yield unanswered(
            "changing_hazard", "whether the chance of failing changes with age", results, "constant_hazard"
        )

    step, weibull = results.overall("incidence"), results.overall("weibull")
    compared = _groups_compared(step) if step else None
    if compared:
        yield compared
    elif len(results.stratum.groups) > 1:
        yield unanswered("groups_differ", "whether the groups last equally long", results, "incidence")
    if step and not compared:
        # The Kaplan-Meier figure adds little to the lives that the finding on wear gives.
        told = weibull and any(weibull.every("hazard_trend", "per_colour", each) for each in ("group", None))
        yield summary(step).competing("background" if told else "plan", 0.4)


def _groups_compared(step: StepResult) -> Finding | None:
    """The log-rank test's verdict, with the age at which the groups' survival differs most."""
    test, at_each_age = step.record("log_rank"), dict[float, list[Valued]]()
    if not test or test.verdict == "inconclusive":
        return None
    for estimate in step.every("survival", "kaplan_meier", "group"):
        at_each_age.setdefault(estimate.at or 0, []).append(estimate)
    gaps = {age: max(e.value for e in each) - min(e.value for e in each) for age, each in sorted(at_each_age.items())}
    differ = test.verdict == "rejected"
    claim = f"The groups {'do not last equally long' if differ else 'are not shown to differ in how long they last'}."
    if not any(gaps.values()):
        return Finding.of("groups_differ", "yes" if differ else "not_shown", claim, source=step)
    age = max(gaps, key=gaps.__getitem__)
    low, high = (extreme(at_each_age[age], key=lambda each: each.value) for extreme in (min, max))
    worst, best = (shortened(str(each.group), LONGEST_NAME) for each in (low, high))
    return Finding.of(
        "groups_differ",
        "yes" if differ else "not_shown",
        claim,
        f"The gap is widest at {step.timed(plain(age))}, when {percent(high)} of group {best} are still running, "
        f"against {percent(low)} of group {worst}.",
        "Before changing over, check that they were used alike."
        if differ
        else "That may be chance, and groups that lead at different ages can pass for equal.",
        source=step,
    ).competing("target" if differ else "settled", gaps[age])
