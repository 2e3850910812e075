"""For each part: whether it wears, whether replacing it would pay, and when to reorder it."""

from collections.abc import Iterator
from typing import cast

from sojourn.findings.estimate_wording import (
    MARKED_WEAR,
    SLIGHT_WEAR,
    allows,
    interval,
    length_of,
    percent,
)
from sojourn.findings.finding import Answer, Finding, aside, cannot_judge
from sojourn.findings.present_practice import (
    about_the_schedule,
    beside_a_best_age,
    best_age,
    change_of_schedule,
    costs_compared,
    if_foreseen,
    without_a_best_age,
)
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.models.part_lives import SUMMARY
from sojourn.steps.models.replacement.each_part import NO_COSTS, OBJECTIONS
from sojourn.steps.models.replacement.policy_choice import AGE
from sojourn.steps.support.part_fits import OBSTACLES, PartObstacle
from sojourn.wording.numbers import counted, number, plain, span
from sojourn.wording.sentences import at_most, joined, sentence, series, some_names

COSTS = ("models.replacement.planned_cost", "models.replacement.failure_cost")
#: The key that can remove an obstacle. {} stands for the colouring.
_SETTLED_BY: dict[str, str] = {
    "coarse_clock": "dataset.columns.time_of_day",
    "filtered": "colourings.{}.parts.renewed",
    "unseen_units": "dataset.units",
    "schedule": "dataset.planned",
    "repeat_visits": "dataset.merge_within",
    "misplaced": "colourings.{}.parts.position",
    "positions": "colourings.{}.parts.position",
    "trend": "window",
    "correlated": "dataset.merge_within",
}
_MOST_LISTED = 4


def _named(*parts: object) -> str:
    return some_names(map(str, parts), "“{}”")


def _obstructed(kind: FindingKind, question: str, step: StepResult, part: str, obstacle: str) -> Finding:
    keys = (_SETTLED_BY[obstacle].format(step.colouring),) if obstacle in _SETTLED_BY else ()
    why = joined(sentence(OBSTACLES[cast("PartObstacle", obstacle)]), *(f"To settle it, set {key}." for key in keys))
    return cannot_judge(kind, question, why, source=step, subject=part, settled_by=keys)


def mixed_parts(results: Results, kind: FindingKind, question: str) -> Finding | None:
    """`cannot_judge` where a colouring's colours wear like parts, and the spec does not say that they are."""
    for step in results.step("data_checks"):
        for reading in (each for each in step.readings if each.kind == "parts"):
            why = f"The log mixes parts that each have an age of their own: set parts: true on “{step.colouring}”."
            return cannot_judge(kind, question, why, settled_by=reading.settled_by)
    return None


def part_wear(step: StepResult) -> list[Finding]:
    """A finding for each part, the costliest first. `step` is that of `part_lives`."""
    return [_wear(step, row[0], row[-1]) for row in step.rows(SUMMARY)]


def _wear(step: StepResult, part: str, obstacle: str | None) -> Finding:
    if obstacle:
        return _obstructed("wear", f"whether {_named(part)} wears out", step, part, obstacle)
    shape, b10, mean = (step.the(name, colour=part) for name in ("shape", "b10", "mean"))
    answer: Answer = "not_shown"
    if step.the("wears", colour=part).value and shape.value >= SLIGHT_WEAR:
        answer, claim = "yes", f"{_named(part)} wears out."
    elif allows(shape, MARKED_WEAR):
        answer, claim = "cannot_judge", f"There are too few failures to tell whether {_named(part)} wears out."
    elif (shape.usual.upper or 1) < 1:
        claim = f"{_named(part)} is likeliest to fail soon after it is fitted."
    else:
        claim = f"{_named(part)} is not shown to wear out."
    lives = f"Its B10 life is {length_of(step, b10)}, and its mean life {length_of(step, mean, b10)}."
    return Finding.of(
        "wear", answer, claim, f"Its shape is {interval(shape)}.", lives, source=step, size=shape, subject=part
    )


def wear_in_brief(found: list[Finding]) -> Finding:
    """The finding that speaks for all the parts: that of the costliest with wear, or else with failures enough."""
    by_answer = {
        answer: [each for each in found if each.answer == answer] for answer in ("yes", "not_shown", "cannot_judge")
    }
    enough = [each for each in found if each.answer != "cannot_judge" or each.settled_by]
    first = [*by_answer["yes"], *enough, *found][0]
    rest = {
        answer: _named(*(each.subject for each in group if each is not first)) for answer, group in by_answer.items()
    }
    said = {
        "yes": "Wear is also shown for {}.",
        "not_shown": "Wear is not shown for {}.",
        "cannot_judge": "It cannot be judged for {}.",
    }
    return first.adding(*(aside(said[answer].format(rest[answer])) for answer in rest if rest[answer]))


def wear_of_parts(results: Results, *, priced: bool) -> Iterator[Finding]:
    for step in results.coloured("part_lives"):
        leading = wear_in_brief(found := part_wear(step))
        if leading.answer == "yes" and not priced:
            advice = "To learn when to change it, add “replacement” to the models, with your costs."
            leading = leading.adding(aside(advice))
        yield leading.competing("note" if leading.answer != "yes" else "plan" if priced else "act", 0.5)
        yield from (each for each in found if each.subject != leading.subject)


def part_advice(step: StepResult) -> list[Finding]:
    """A finding for each part: those that pay first and those that cannot be judged last, each by what is at stake."""
    objections = {part: (kind, why) for part, kind, why in step.rows(OBJECTIONS)}
    parts = dict.fromkeys([*(str(each.colour) for each in step.every("cost_ratio", AGE, "colour")), *objections])

    def stake(found: Finding) -> tuple[bool, bool, float]:
        gain = step.one("yearly_saving", AGE, colour=found.subject) or step.one("saving", AGE, colour=found.subject)
        return found.answer != "yes", found.answer == "cannot_judge", -gain.value if gain else 0

    return sorted((_advice(step, part, *objections.get(part, ("", ""))) for part in parts), key=stake)


def _advice(step: StepResult, part: str, kind: str, why: str) -> Finding:
    question = f"whether replacing {_named(part)} would pay"
    if kind == NO_COSTS:
        return cannot_judge("replacement", question, sentence(why), source=step, subject=part, settled_by=COSTS)
    if kind in OBSTACLES:
        return _obstructed("replacement", question, step, part, kind)
    ratio = step.the("cost_ratio", AGE, colour=part).value
    if age := step.one("best_age", AGE, colour=part):
        return _of_a_best_age(step, part, age, costs_compared(ratio))
    if ratio > 1 and allows(step.one("shape", AGE, colour=part), MARKED_WEAR):
        few = "There are too few failures to rule out marked wear."
        return cannot_judge("replacement", question, few, source=step, subject=part)
    claim = f"Replacing {_named(part)} before it fails is not shown to pay."
    return Finding.of(
        "replacement", "not_shown", claim, sentence(why), without_a_best_age(step, part), source=step, subject=part
    )


def _of_a_best_age(step: StepResult, part: str, age: Valued, costs: str) -> Finding:
    best, saving = best_age(step, age), percent(step.the("saving", AGE, colour=part))
    oldest = step.the("oldest_age", AGE, colour=part).value
    doubt = f"Nothing was watched beyond {step.span(oldest)}, so this is an extrapolation." * (age.value > oldest)
    answer: Answer = "yes" if step.the("worthwhile", AGE, colour=part).value else "not_shown"
    if answer == "yes":
        said = [f"Replace each {_named(part)} after about {best}."]
        said += [f"If {costs}, that costs {saving} less than running to failure.", *beside_a_best_age(step, part)]
    else:
        rival = (
            "the planned work now done" if step.one("excess_over_present", AGE, colour=part) else "running to failure"
        )
        said = [f"Replacing {_named(part)} at a set age is not shown to beat {rival} by enough to count on."]
        said += [aside(f"If {costs}, the best age is about {best}, and it saves {saving} against running to failure.")]
        said += filter(None, [about_the_schedule(step, part)])
    return Finding.of("replacement", answer, *said, doubt, if_foreseen(step, part), source=step, size=age, subject=part)


def advice_in_brief(step: StepResult, found: list[Finding]) -> Finding:
    """The first of `part_advice`, with a word on the other parts."""
    first, *others = found
    paying = [f"{_named(each.subject)} ({step.span(each.value or 0)})" for each in others if each.answer == "yes"]
    dropped = _named(
        *(e.subject for e in others if e.answer == "not_shown" and change_of_schedule(step, e.subject) == "drop")
    )
    unshown, unjudged = (_named(*(e.subject for e in others if e.answer == a)) for a in ("not_shown", "cannot_judge"))
    said = (
        unshown and f"It is not shown to pay for {unshown}.",
        dropped and f"The present schedule is not shown to be worth its cost for {dropped}.",
        unjudged and f"It cannot be judged for {unjudged}.",
    )
    if paying:
        names = aside(f"A set age also pays for {series(at_most(paying, _MOST_LISTED))}.")
        fits = not first.more and not first.adding(names).more
        first = first.adding(None if fits else f"It pays for {counted(len(paying), 'more part')} too.", names)
    return first.adding(*map(aside, said))


def advice_for_parts(step: StepResult) -> Iterator[Finding]:
    if found := part_advice(step):
        leading, saving = advice_in_brief(step, found), step.one("saving", AGE, colour=found[0].subject)
        yield (
            leading.competing("act", saving.value) if leading.answer == "yes" and saving else leading.competing("plan")
        )
        yield from found[1:]


def reorder_points(results: Results) -> Iterator[Finding]:
    if not (fleet := results.overall("forecast")):
        return
    for step in results.coloured("forecast"):
        if points := step.descending("reorder_point", "colour", "forecast"):
            stocks = series(f"{number(int(e.value))} of {_named(e.colour)}" for e in points[:_MOST_LISTED])
            level = plain(100 * fleet.the("service_level", "forecast").value)
            yield Finding.of(
                "spares",
                "yes",
                f"Reorder when the stock is down to {stocks}.",
                f"Each has a {level}% chance of covering the failures and planned changes of the next",
                f"{span(points[0].at or 0, step.calendar_unit)}, from the parts' present ages.",
                "The forecast has the other parts." if points[_MOST_LISTED:] else None,
                source=step,
                size=points[0],
                subject=points[0].colour,
            ).competing("plan", 0.6)
