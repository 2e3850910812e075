"""Which units or parts to look at next. They are named only if such lists have done better than chance."""

from collections.abc import Iterator

from sojourn.findings.finding import Finding, aside, cannot_judge
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.steps.models.watch_list import CALIBRATION, LIST, METHOD, OFF, REPLAY
from sojourn.wording.numbers import counted, number, rough, share, span
from sojourn.wording.sentences import LONGEST_NAME, at_most, sentence, series, shortened

_MOST_NAMED = 3
#: With fewer failures than this for chance to put on those named, even a good list could fail to show it.
_ENOUGH_BY_CHANCE = 3
#: One way of choosing is as good as another if it catches this share of what that one does.
_AS_GOOD = 0.95


def watch_list(results: Results) -> Iterator[Finding]:
    for step in results.step("watch_list"):
        if step.record(METHOD):
            found = list_in_brief(step)
            if found.answer == "yes":
                yield found.competing("target", (found.value or 0) - step.the("caught_by_chance", REPLAY).value)
            else:
                yield found.competing("settled" if found.answer == "not_shown" else "note")


def _name(row: list[object]) -> str:
    _, unit, part, *_, position = row
    unit = shortened(str(unit), LONGEST_NAME)
    place = f" ({shortened(str(position), LONGEST_NAME)})" if position else ""
    return f"“{shortened(str(part), LONGEST_NAME)}”{place} on {unit}" if part else unit


def list_in_brief(step: StepResult) -> Finding:
    rows, replay, noun = step.rows(LIST), step.record(REPLAY), step.stratum.failures_noun
    what = "parts" if rows[0][2] else "units"
    if not replay:
        why = sentence(next(str(record.reason) for record in step.records if record.method == REPLAY))
        return cannot_judge("watch_list", f"whether a list of {what} to watch would beat chance", why, source=step)
    caught, by_counts, by_chance = (
        step.the(name, REPLAY) for name in ("caught", "caught_by_counts", "caught_by_chance")
    )
    tried = f"Tried at {counted(int(step.the('cut_offs', REPLAY).value), 'earlier date')}"
    if (replay.p_value or 1) > step.alpha:
        figures = f"{tried}, the {what} that it named had {share(caught.value)} of the {noun} that followed"
        detail = f"{figures}, where chance gives {share(by_chance.value)}. So none is named here."
        if by_chance.value * (replay.n or 0) < _ENOUGH_BY_CHANCE:
            return cannot_judge(
                "watch_list", f"whether a list of {what} to watch would beat chance", detail, source=step
            )
        claim = f"A list of {what} to watch does no better than chance."
        return Finding.of("watch_list", "not_shown", claim, detail, source=step, size=caught)
    named, ranked, expected, total = (
        step.the(name, METHOD) for name in ("named", "ranked", "expected_on_named", "expected_failures")
    )
    n = int(named.value)
    first = series(at_most([_name(row) for row in rows[:n]], _MOST_NAMED))
    counts = "about as much" if _AS_GOOD * caught.value <= by_counts.value <= caught.value else share(by_counts.value)
    these = f"{'This one' if n == 1 else f'These {number(n)}'} of the {number(int(ranked.value))} {what} in service"
    horizon = span(total.at or 0, step.calendar_unit, measured=True)
    # Parts are forecast from their ages, so their total is not quite the fleet's that page one gives.
    due = share(expected.value / total.value) if what == "parts" and total.value else None
    due = f"{due} of the" if due else f"{rough(expected.value)} of the {rough(total.value)}"
    return Finding.of(
        "watch_list",
        "yes",
        f"Look first at {'' if what == 'parts' else 'unit ' if n == 1 else 'units '}{first}.",
        f"{these} can expect {due} {noun} in the next {horizon}.",
        f"{tried}, such a list had {share(caught.value)} of the {noun} that followed, against {counts} by past counts "
        f"and {share(by_chance.value)} by chance.",
        aside(_miscalibration(step)),
        source=step,
        size=caught,
        subject=str(rows[0][1]),
    )


def _miscalibration(step: StepResult) -> str | None:
    ways = {failed < foretold for *_, foretold, failed, verdict in step.rows(CALIBRATION) if verdict == OFF}
    how = "were off" if len(ways) > 1 else "ran high" if True in ways else "ran low"
    return f"Its chances of failing {how} then, so trust its order more than them." if ways else None
