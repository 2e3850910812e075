"""Whether the rate changed after each dated action, and why the plain comparison says otherwise."""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import against, allows, direction, either_end, gap_from_one, interval
from sojourn.findings.finding import Finding, aside, cannot_judge
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.stats.interventions.effect import WORTH_SEEING
from sojourn.steps.models.intervention import METHOD, SILENT, STUDIES, TOO_SOON
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import counted, rough, share
from sojourn.wording.sentences import LONGEST_NAME, sentence, series, shortened

#: A factor nearer to 1 than this is not given as a reason.
_WORTH_SAYING = 1.05


def interventions(results: Results) -> Iterator[Finding]:
    if step := results.overall("intervention"):
        for found in action_findings(step):
            # The reader asked this very question, so any answer belongs on page one.
            stake = gap_from_one(found.value or 0) if found.answer == "yes" else 0
            yield (
                found.competing("act", stake)
                if stake and (found.value or 0) > 1
                else found.competing("target", 2 + stake)
            )


def action_findings(step: StepResult) -> list[Finding]:
    """One for each intervention that was done to any of the stratum's units."""
    return [_finding(step, name, controls, doubt) for name, _, units, controls, doubt in step.rows(STUDIES) if units]


def _finding(step: StepResult, name: str, controls: int, doubt: str | None) -> Finding:
    def one(estimate: str) -> Valued | None:
        return step.one(estimate, METHOD, term=name)

    called, noun, ratio = f"“{shortened(name, LONGEST_NAME)}”", step.stratum.failures_noun, one("rate_ratio")
    question, too_soon = f"whether the rate changed after {called}", f"It is too soon to tell whether {called} worked."
    if doubt == TOO_SOON:
        detail = sentence(doubt), _how_much_longer(step, name)
        return Finding.of("intervention", "cannot_judge", too_soon, *detail, source=step, subject=name)
    if not ratio:
        return cannot_judge("intervention", question, sentence(str(doubt)), source=step, subject=name)
    came, expected = step.the("failures_after", METHOD, term=name), step.the("expected_without", METHOD, term=name)
    due = rough(expected.value, 3 if expected.value > 99 else 2)
    counts = f"It was followed by {counted(int(came.value), step.event_noun)}, against {due} to be expected without it"
    naive = _naive(step, name, controls)
    changed = step.the("p_value", METHOD, term=name).value <= step.alpha
    if doubt:
        key = "dataset.observation.end" if doubt == SILENT else f"interventions.{name}.units"
        why = f"{counts}. But {doubt}." + f" To settle it, set {key}." * (doubt == SILENT)
        return cannot_judge("intervention", question, why, source=step, subject=name, settled_by=(key,))
    if changed:
        claim = f"After {called}, the rate of {noun} is {against(ratio)} than it would have been."
        claim = claim.replace(") than it", ") as it") if "times as high" in claim else claim
        gain = _gain(step.the("failures_avoided", METHOD, term=name), one("cost_avoided"), step)
        alone = None if controls else "Anything else that changed then is in this too."
        return Finding.of(
            "intervention", "yes", claim, f"{counts}: {gain}.", alone, *naive, source=step, size=ratio, subject=name
        )
    either = f"{counts}, so the rate may be {either_end(ratio)}."
    if direction(ratio):
        why = f"{counts}. But that holds only if the record before it was partly luck, and it may not have been."
        return cannot_judge("intervention", question, why, source=step, subject=name)
    if not allows(ratio, WORTH_SEEING[0]):
        claim = f"{called} is not shown to have changed the rate of {noun}."
        return Finding.of("intervention", "not_shown", claim, either, *naive, source=step, size=ratio, subject=name)
    claim = too_soon if one("time_needed") else f"There are too few {noun} to tell whether {called} worked."
    wait = _how_much_longer(step, name)
    return Finding.of(
        "intervention",
        "cannot_judge",
        claim,
        either,
        wait,
        *map(aside, naive),
        source=step,
        size=ratio,
        subject=name,
    )


def _gain(avoided: Valued, cost: Valued | None, step: StepResult) -> str:
    def size(estimate: Valued) -> str:
        lower, upper = (None if x is None else -x for x in (estimate.upper, estimate.lower))
        return interval(
            estimate if avoided.value > 0 else Estimate(name="", value=-estimate.value, lower=lower, upper=upper)
        )

    return f"{size(avoided)} {'fewer' if avoided.value > 0 else 'more'}" + (
        f", {'saving' if avoided.value > 0 else 'costing'} {step.money(size(cost))}" if cost else ""
    )


def _change(factor: float) -> str:
    if factor >= 2:
        return f"{rough(factor)} times the rate"
    return f"a {'rise' if factor > 1 else 'fall'} of {share(abs(factor - 1))}"


def _naive(step: StepResult, name: str, controls: int) -> list[str]:
    """The plain comparison of after with before, and what would have moved it anyway."""
    naive, luck, other = (
        step.the(e, METHOD, term=name).value for e in ("naive_ratio", "regression_to_the_mean", "other_change")
    )
    reasons = [
        f"{_change(factor)} {why}"
        for factor, why in (
            (luck, f"as {'bad' if luck < 1 else 'good'} luck ran out (regression to the mean)"),
            (other, "like that of the untreated units" if controls else "from the trend and the time of year"),
        )
        if not 1 / _WORTH_SAYING < factor < _WORTH_SAYING
    ]
    partly = ", partly by regression to the mean" * (naive < 1 and luck <= 1 / _WORTH_SAYING)
    anyway = f"Without the action there would have been {series(reasons)}." * bool(reasons)
    return [f"A plain before and after gives {_change(naive)}{partly}.", aside(anyway)]


def _how_much_longer(step: StepResult, name: str) -> str:
    needed, sought = (step.one(each, METHOD, term=name) for each in ("time_needed", "ratio_sought"))
    if not (needed and sought):
        return "The record before it is so thin that waiting is unlikely to settle it."
    gain = "a fall of a third" if sought.value == WORTH_SEEING[0] else "a halving"
    if not needed.value:
        return f"By now {gain} would most likely have shown, and a smaller gain needs longer."
    return f"It needs about {step.stratum.clock.lasting(needed.value)} more to show {gain}."
