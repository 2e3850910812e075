"""Sentences that set a best age beside a fixed interval, and both beside what is done now.

In each function `step` is that of `replacement`, and `part` is None where the advice is for whole units.
"""

from sojourn.findings.estimate_wording import limits, percent, point
from sojourn.results.step_result import StepResult, Valued
from sojourn.steps.models.replacement.policy_choice import AGE, BLOCK
from sojourn.steps.models.replacement.records import NEGLIGIBLE
from sojourn.wording.numbers import plain, rough, span


def age_range(age: Valued, unit: str | None = None) -> str:
    """A best age with its interval. With no upper limit, the data allow that no schedule is best."""
    unit = f" {unit}" if unit else ""
    if age.upper is None:
        return f"{rough(age.value)}{unit} ({rough(age.lower or 0)} or more)"
    return point(age) + unit + (f" ({limits(age)})" if age.lower != age.upper else "")


def costs_compared(ratio: float, job: str = "planned work") -> str:
    """Such as "a failure costs 6 times as much as planned work"."""
    dearer, cheaper = ("a failure", job) if ratio >= 1 else (job, "a failure")
    ratio = max(ratio, 1 / ratio)
    times = f"{plain(round(ratio, 2 if ratio < 10 else 0))} times " if ratio != 1 else ""
    return f"{dearer} costs {times}as much as {cheaper}"


def _a_year(step: StepResult, method: str, part: str | None) -> str:
    amount = step.one("yearly_saving", method, colour=part)
    return f", or about {rough(amount.value)} a year" if amount else ""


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
    """ "shorten", "lengthen", "keep" or "drop", or None if there is no schedule or nothing can be said of it."""
    present, gain = (step.one(name, AGE, colour=part) for name in ("present_interval", "saving_on_present"))
    if not (present and gain):
        return None
    if not step.one("best_age", AGE, colour=part):
        return "drop" if gain.value >= NEGLIGIBLE else None
    method = _like_for_like(step, part)
    if not (best := step.one("best_age", method, colour=part)):
        return "drop"
    within = (best.lower or 0) <= present.value <= (best.upper or present.value)
    if within or step.the("saving_on_present", method, colour=part).value < NEGLIGIBLE / 5:
        return "keep"
    return "shorten" if best.value < present.value else "lengthen"


def _like_for_like(step: StepResult, part: str | None) -> str:
    return AGE if step.the("present_by_age", AGE, colour=part).value else BLOCK


def beside_a_best_age(step: StepResult, part: str | None = None) -> list[str]:
    """What a best age that pays saves on present practice, and what to do about any fixed interval."""
    said, change = [], change_of_schedule(step, part)
    if step.one("saving_on_present", AGE, colour=part):
        said.append(f"On present practice it saves {_saves(step, AGE, part)}.")
    elif amount := step.one("yearly_saving", AGE, colour=part):
        said.append(f"That is about {rough(amount.value)} a year in all.")
    block = step.one("best_age", BLOCK, colour=part)
    if change == "keep":
        said.append(f"As a schedule of its kind, {_present(step, part)} is about right.")
    elif change == "drop":
        said.append(f"No fixed interval pays, so drop {_present(step, part)} in its favour.")
    elif change and _like_for_like(step, part) == AGE:
        said.append(f"So {change} {_present(step, part)}.")
    elif change and block:
        said.append(
            f"To keep to fixed intervals, {change} {_present(step, part)} to {age_range(block)}, "
            f"which saves {_saves(step, BLOCK, part)}."
        )
    elif block and (worthwhile := step.one("worthwhile", BLOCK, colour=part)) and worthwhile.value:
        saving = percent(step.the("saving", BLOCK, colour=part))
        said.append(f"A change every {step.span(block.value)}, whatever the age, would save {saving}.")
    return said


def without_a_best_age(step: StepResult, part: str | None = None) -> str | None:
    """What to do about planned work where no best age is shown."""
    if change_of_schedule(step, part) == "drop":
        sure = (step.the("saving_on_present", AGE, colour=part).lower or 0) > 0
        return (
            f"To drop {_present(step, part)} {'would' if sure else 'might'} save {_saves(step, AGE, part)}. "
            "Lengthen it in steps first, since wear could set in beyond the ages watched."
        )
    if step.one("planned_share", AGE, colour=part) and step.the("cost_ratio", AGE, colour=part).value > 1:
        return "That is no reason to stop the planned work now done, which may be hiding wear."
    return None
