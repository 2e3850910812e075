"""What to expect, and how far to trust it. The report's section on the forecast shares these sentences."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

from sojourn.findings.finding import Finding, aside, unanswered
from sojourn.results.step_result import StepResult, Valued
from sojourn.results.stratum_result import Results
from sojourn.spec.dataset import SECONDS
from sojourn.steps.models.forecast.survivors import LISTING
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import UNITS_OF_TIME, counted, number, plain, rough, share, span
from sojourn.wording.sentences import LONGEST_NAME, joined, shortened

#: Against a constant rate's error in the back-test, the forecast's is no better above the first multiple, and worse
#: above the second.
_NO_BETTER, _WORSE = 0.95, 1.1
#: Fewer trials than this are little to judge a range by.
_FEW_TRIALS = 3
#: Misses that are no likelier than this count against a range.
_UNLIKELY = 0.1
#: A range is of no use if it reaches this multiple of a forecast of at least so many events.
_TOO_WIDE, _MANY = 4, 20
#: A survivor is singled out if its chance of failing is this many times the average.
_UNLIKE = 1.2


class Trust(NamedTuple):
    """What the back-test says of a forecast."""

    accuracy: str
    #: Empty unless the range missed too often to be relied on.
    warning: str = ""
    remark: str = ""


def forecast(results: Results) -> Iterator[Finding]:
    step = results.overall("forecast")
    if step and step.one("expected_events", "forecast"):
        yield Finding.of("forecast", "yes", *expectation(step), source=step, size=expected(step)).competing("plan", 1)
    elif step and results.stratum.lives is not None:
        yield Finding.of("forecast", "yes", *of_survivors(step), source=step, size=expected(step)).competing("plan", 1)
    elif results.stratum.lives is not None and results.step("forecast"):
        yield unanswered("forecast", "what to expect of the items still running", results, "forecast").competing("note")
    elif results.stratum.histories:
        yield unanswered("forecast", "what to expect", results, "forecast")


def expected(step: StepResult) -> Valued:
    """The failures, or all the events where the failures are too few to forecast."""
    return step.one("expected_failures", "forecast") or step.the("expected_events", "forecast")


def expectation(step: StepResult) -> list[str]:
    """The claim and the sentences after it. Here and below, `step` is the forecast that ignores colour."""
    events, cost = step.the("expected_events", "forecast"), step.one("expected_cost", "forecast")
    count, fewest, most = rounded(events)
    claim = f"Expect about {count} event{'' if count == '1' else 's'} in the next {horizon(step)}"
    ranges = f"The range is {fewest} to {most} events"
    if step.has_planned_work and (failures := step.one("expected_failures", "forecast")):
        own, low, high = rounded(failures)
        claim = f"Expect about {own} failure{'' if own == '1' else 's'} in the next {horizon(step)}"
        ranges = f"The range is {low} to {high}. With planned work there should be {count} events ({fewest} to {most})"
        if cost:
            amount, least, greatest = map(step.money, rounded(cost))
            ranges += f", costing {amount} ({least} to {greatest})"
    elif cost:
        amount, least, greatest = map(step.money, rounded(cost))
        claim, ranges = f"{claim}, costing about {amount}", f"{ranges} and a cost of {least} to {greatest}"
    units = int(step.the("units_in_service", "forecast").value)
    scope = f"the total for the {number(units)} units in service, " if units > 1 else ""
    scope = "the total for the whole fleet, " if step.stratum.watch.unseen_units else scope
    accuracy, warning, remark = trust(step)
    said = [f"{claim}.", f"{ranges}.", too_wide(step)]
    if warning:
        said += [joined(warning, remark), aside(f"The forecast is {scope}over {period(step)}."), aside(accuracy)]
        return [*said, aside(stretch_before(step))]
    said.append(f"That is {scope}over {period(step)}.")
    tried = step.one("cut_offs", "backtest")
    return [*said, aside(accuracy) if tried else accuracy, aside(remark), aside(stretch_before(step))]


def too_wide(step: StepResult) -> str:
    """A warning where doubt about the rate, and not the chance of a few failures, leaves the range all but useless."""
    size = expected(step).usual
    wide = (size.value or 0) >= _MANY and (size.upper or 0) > _TOO_WIDE * (size.value or 0)
    return "The rate has moved so much that the range is too wide to plan on." * wide


def of_survivors(step: StepResult) -> list[str]:
    """The same, for lifetimes."""
    failures, items = expected(step), counted(int(step.the("units_in_service").value), "item")
    count, fewest, most = rounded(failures)
    ahead = span(failures.at or 0, step.time_unit or UNITS_OF_TIME, measured=True)
    claim = (
        f"Expect about {count} failure{'s' * (count != '1')} among the {items} still running, in their next {ahead}."
    )
    _, name, _, age, _, chance, *_ = step.rows(LISTING)[0]
    called = f"{shortened(name, LONGEST_NAME)}, which" if name else "one that"
    odds = share(chance, (chance < 0.01) + (chance < 0.1))
    unlike = chance > _UNLIKE * failures.value / step.the("units_in_service").value
    return [
        claim,
        f"The range is {fewest} to {most}, which allows for the doubt in the fit.",
        "It takes them all to stay in service, and counts no item that replaces a failed one.",
        aside(f"The likeliest to fail is {called} has run {step.timed(plain(age))}, with a chance of {odds}." * unlike),
    ]


def rounded(estimate: Estimate, least_digits: int = 2) -> list[str]:
    """The value and its limits to a few digits, or to more where the range is narrow enough to need them."""
    value, lower, upper = estimate.value or 0, estimate.lower or 0, estimate.upper or 0
    digits = 2 if upper - lower > value / 5 else 3 if upper - lower > value / 50 else 4
    return [rough(figure, max(digits, least_digits)) for figure in (value, lower, upper)]


def horizon(step: StepResult) -> str:
    """Such as "year" or "90 days"."""
    first, _, length = step.rows("forecast_period")[0]
    if isinstance(first, str) and abs(length * SECONDS[str(step.calendar_unit)] / SECONDS["days"] - 365.1) < 0.2:
        return "year"
    return span(length, step.calendar_unit or UNITS_OF_TIME)


def period(step: StepResult) -> str:
    """Such as "the year from 2020-01-01 to 2020-12-30"."""
    first, last, _ = step.rows("forecast_period")[0]
    if first is None:
        return f"each unit's next {horizon(step)}"
    return f"the {horizon(step)} from {plain(first)} to {plain(last)}"


def stretch_before(step: StepResult) -> str:
    """What the last stretch as long as the horizon had, or with a season the like one. Empty if there is none."""
    events, cost = step.one("recent_events", "forecast"), step.one("recent_cost", "forecast")
    if like := step.one("events_a_year_before", "forecast"):
        return f"The same days a year before had {counted(int(like.value), 'event')}."
    if not events:
        return ""
    had, failures = number(int(events.value)), step.one("recent_failures", "forecast")
    had += f" events, {number(int(failures.value))} of them failures" if failures else ""
    had += f", with a recorded cost of {step.money(rough(cost.value))}" if cost else ""
    so_far = step.stratum.watch.complete_until is not None and not step.stratum.watch.stops
    if step.the("units_in_service", "forecast").value < len(step.stratum.units):
        return f"In the {horizon(step)} before, those in service {'have so far had' if so_far else 'had'} {had}."
    return f"The {horizon(step)} before {'has so far' if so_far else 'had'} {had}."


def trust(step: StepResult) -> Trust:
    """A range that misses once in five trials may do so by chance."""
    (trials, missed), (cost_trials, cost_missed) = _misses(step, ""), _misses(step, "cost_")
    if not trials:
        return Trust("The log is too short to try this forecast on its own past, so take it as a rough guide.")
    accuracy = _accuracy(step, trials)
    if _too_often(step, missed, trials):
        times = "that time" if trials == 1 else "every time" if missed == trials else f"{missed} of the {trials} times"
        outcomes = [row[4:7] for row in step.rows("forecast_backtest")]
        sides = {"fewer" if actual < low else "more" for low, high, actual in outcomes if not low <= actual <= high}
        remark = f"{' or '.join(sorted(sides))} events came than it allowed for."
        return Trust(accuracy, f"Its range missed {times}, so do not rely on the range:", remark)
    if _too_often(step, cost_missed, cost_trials):
        return Trust(
            accuracy, f"Its range for cost missed {cost_missed} of {cost_trials} times, so do not rely on that range."
        )
    if max(missed, cost_missed) > 1:
        remark = f"Its range missed {max(missed, cost_missed)} times, as a range at this level may."
    elif missed or cost_missed:
        on = " and once".join([" on events"] * missed + [" on cost"] * cost_missed) if cost_trials else ""
        remark = f"Its range missed once{on}, so leave some margin beyond it."
    elif too_wide(step):
        remark = ""
    elif trials < _FEW_TRIALS:
        remark = "The outcome fell within its range, but that is little to judge by."
    else:
        remark = "The outcome fell within its range every time, so plan on the range and not on the single figure."
    return Trust(accuracy, remark=remark)


def _too_often(step: StepResult, missed: int, trials: int) -> bool:
    """Whether the misses are more than a range at the spec's level should have."""
    miss = 2 * step.analysis.level.tail
    chance = sum(comb(trials, k) * miss**k * (1 - miss) ** (trials - k) for k in range(missed, trials + 1))
    return (missed > 1 or 2 * missed >= trials) and chance <= _UNLIKELY


def _misses(step: StepResult, prefix: str) -> tuple[int, int]:
    """The back-test's trials of events or of cost, and the number in which the range missed the outcome."""
    trials = step.one(f"{prefix}cut_offs", "backtest")
    return (int(trials.value), int(trials.value - step.the(f"{prefix}covered", "backtest").value)) if trials else (0, 0)


def _accuracy(step: StepResult, trials: int) -> str:
    shorter = (step.the("cut_offs", "backtest").at or 0) < 0.999 * step.rows("forecast_period")[0][2]
    stretches = "one earlier stretch" if trials == 1 else f"{trials} earlier stretches"
    tried = f"Tried on {stretches} of the log{', shorter than this one' * shorter}, the forecast"
    error, on_cost = step.one("typical_error", "backtest"), step.one("cost_typical_error", "backtest")
    if not error:
        return f"{tried} met no event to be judged by."
    out_by = f"{share(on_cost.value)} on cost and {share(error.value)} on events" if on_cost else share(error.value)
    constant = step.the("constant_rate_error", "backtest").value
    if error.value > _NO_BETTER * constant:
        out_by += f", {'where it did' if on_cost else 'which is'} no better than assuming the past average"
        out_by += f" ({share(constant)})" if error.value > _WORSE * constant else ""
    return f"{tried} was {'typically ' * (trials > 1)}out by {out_by}."
