"""Sentences that set a best age beside a fixed interval, and both beside what is done now.

In each function `step` is that of `replacement`, and `part` is None where the advice is for whole units.
"""

from collections.abc import Iterator

from sojourn.findings.estimate_wording import limits, percent, point
from sojourn.findings.finding import aside
from sojourn.results.step_result import StepResult, Valued
from sojourn.steps.models.replacement.policy_choice import AGE, BLOCK
from sojourn.steps.models.replacement.records import NEGLIGIBLE
from sojourn.wording.numbers import plain, rough, share, span

#: A smaller difference in cost goes unmentioned.
SLIGHT = 0.01


def about(step: StepResult, age: Valued) -> str:
    scale, unit = step.stratum.clock.suited(age.value)
    return span(age.value * scale, unit, 2)


def best_age(step: StepResult, age: Valued) -> str:
    """As `age_range`, in a unit that suits it."""
    return age_range(age, *step.stratum.clock.suited(age.value))


def age_range(age: Valued, scale: float = 1, unit: str | None = None) -> str:
    """A best age with its interval. With no upper limit, the data allow that no schedule is best."""
    unit = f" {unit}" if unit else ""
    if age.upper is None:
        return f"{rough(age.value * scale)}{unit} ({rough((age.lower or 0) * scale)} or more)"
    return point(age, scale) + unit + (f" ({limits(age, scale)})" if age.lower != age.upper else "")


def costs_compared(ratio: float, job: str = "planned work") -> str:
    """Such as "a failure costs 6 times as much as planned work"."""
    dearer, cheaper = ("a failure", job) if ratio >= 1 else (job, "a failure")
    ratio = max(ratio, 1 / ratio)
    times = f"{plain(round(ratio, 2 if ratio < 10 else 0))} times " if ratio != 1 else ""
    return f"{dearer} costs {times}as much as {cheaper}"


def _a_year(step: StepResult, method: str, part: str | None) -> str:
    amount = step.one("yearly_saving", method, colour=part)
    return f", or about {step.money(rough(amount.value))} a year" if amount else ""


def _saves(step: StepResult, method: str, part: str | None) -> str:
    return percent(step.the("saving_on_present", method, colour=part)) + _a_year(step, method, part)


def _present(step: StepResult, part: str | None) -> str:
    """Such as "the present interval of 180 days"."""
    dates = step.one("present_calendar_interval", AGE, colour=part)
    length = step.span(step.the("present_interval", AGE, colour=part).value)
    noun = "age" if step.the("present_by_age", AGE, colour=part).value else "interval"
    return f"the present {noun} of " + (
        f"{span(dates.value, step.calendar_unit)} (about {length})" if dates else length
    )


def change_of_schedule(step: StepResult, part: str | None = None) -> str | None:
    """One of shorten, lengthen, keep, drop and unclear. None if there is no schedule, or nothing to say of it."""
    present, gain = (step.one(name, AGE, colour=part) for name in ("present_interval", "saving_on_present"))
    if not (present and gain):
        return None
    if not step.one("best_age", AGE, colour=part):
        return "drop" if gain.value >= NEGLIGIBLE else None
    method = _like_for_like(step, part)
    if not (best := step.one("best_age", method, colour=part)):
        return "drop"
    gain = step.the("saving_on_present", method, colour=part)
    if gain.value < NEGLIGIBLE:
        return "keep"
    if (gain.usual.lower or 0) <= 0:
        return "unclear"
    return "shorten" if best.value < present.value else "lengthen"


def _like_for_like(step: StepResult, part: str | None) -> str:
    return AGE if step.the("present_by_age", AGE, colour=part).value else BLOCK


def about_the_schedule(step: StepResult, part: str | None = None) -> str | None:
    """Where there is a best age: what to do about the present schedule, if there is one."""
    if not (change := change_of_schedule(step, part)):
        return None
    present = _present(step, part)
    if change == "keep":
        return f"As a schedule of its kind, {present} is about right."
    if change == "unclear":
        return f"It is not shown that any other would beat {present}."
    if change == "drop":
        return f"No fixed interval is shown to pay, so drop {present}."
    if _like_for_like(step, part) == AGE:
        return f"So {change} {present}."
    best = best_age(step, step.the("best_age", BLOCK, colour=part))
    return f"To keep to fixed intervals, {change} {present} to {best}, which saves {_saves(step, BLOCK, part)}."


def beside_a_best_age(step: StepResult, part: str | None = None) -> Iterator[str]:
    """What a best age that pays saves on present practice, and what a fixed interval would."""
    schedule = about_the_schedule(step, part)
    if step.one("saving_on_present", AGE, colour=part):
        blind = "" if step.one("present_interval", AGE, colour=part) else ", if that does not see failure coming"
        saves = f"On present practice it saves {_saves(step, AGE, part)}{blind}."
        # Advice on a fixed interval has a saving of its own.
        yield aside(saves) if schedule and _like_for_like(step, part) == BLOCK else saves
    elif amount := step.one("yearly_saving", AGE, colour=part):
        yield aside(f"At the spec's costs it saves about {step.money(rough(amount.value))} a year.")
    if schedule:
        yield schedule
    elif (worthwhile := step.one("worthwhile", BLOCK, colour=part)) and worthwhile.value:
        interval, saving = (step.the(name, BLOCK, colour=part) for name in ("best_age", "saving"))
        yield aside(f"A change every {step.span(interval.value)}, whatever the age, would save {percent(saving)}.")


def if_foreseen(step: StepResult, part: str | None = None) -> str | None:
    """What becomes of a best age if planned work takes out the items that were about to fail."""
    excess, earliest, latest = (
        step.one(name, colour=part) for name in ("excess_cost_upper", "best_age_lower", "best_age_upper")
    )
    if not excess or excess.value < SLIGHT:
        return None
    until = f"to {about(step, latest)}" if latest else "or more"
    ages = f"{about(step, earliest)} {until}" if earliest else "never"
    return aside(
        f"If the planned work now done depends on how near failure is, the best age could be {ages}, and this "
        f"one would cost up to {share(excess.value)} more than the best."
    )


def without_a_best_age(step: StepResult, part: str | None = None) -> str | None:
    """What to do about planned work where no best age is shown."""
    if change_of_schedule(step, part) == "drop":
        sure = (step.the("saving_on_present", AGE, colour=part).usual.lower or 0) > 0
        return (
            f"To drop {_present(step, part)} {'would' if sure else 'might'} save {_saves(step, AGE, part)}. "
            "Lengthen it in steps first, since wear could set in beyond the ages watched."
        )
    if step.one("planned_share", AGE, colour=part) and step.the("cost_ratio", AGE, colour=part).value > 1:
        return "That is no reason to stop the planned work now done, which may be hiding wear."
    return None
