"""Work out every finding, and choose those that page one shows."""

import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar, get_args

from sojourn.findings.across_strata import across_strata
from sojourn.findings.averages import time_between_events
from sojourn.findings.caveats import caveats, rows_left_out
from sojourn.findings.drivers import drivers
from sojourn.findings.finding import Finding, Priority, aside
from sojourn.findings.forecast import forecast
from sojourn.findings.guesses import Guesses
from sojourn.findings.interventions import interventions
from sojourn.findings.leaders import leaders
from sojourn.findings.life import life
from sojourn.findings.lives import lives
from sojourn.findings.meter import meter
from sojourn.findings.parts import reorder_points
from sojourn.findings.patterns import patterns
from sojourn.findings.rates import rates
from sojourn.findings.replacement import replacement
from sojourn.findings.step_summaries import SUMMARIES, step_summaries
from sojourn.findings.trend import trend
from sojourn.findings.watch_list import watch_list
from sojourn.findings.wear import wear
from sojourn.histories.stratum import Fleet
from sojourn.results.readers_words import vocabulary
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.wording.sentences import sentences_of

#: Each yields its findings about one stratum. Of two that rank equally, the earlier comes first.
TOPICS = (
    interventions,
    drivers,
    watch_list,
    leaders,
    time_between_events,
    trend,
    forecast,
    reorder_points,
    replacement,
    wear,
    life,
    rates,
    meter,
    lives,
    patterns,
    step_summaries,
    caveats,
)
#: The number of key findings, and the number up to which those of background fill a page.
MOST, MOST_WITH_BACKGROUND = 5, 4
#: Everyone asks whether things are getting worse, so the answer keeps a place unless more pressing findings fill them.
_OF_THE_TREND = ("worsening", "improving", "change", "curved_trend", "strata_worsening")


#: Gives the claim and the whole text that open a step's section of the report.
Wording = Callable[[StepResult], tuple[str, str]]
_Given = TypeVar("_Given")


def all_findings(fleet: Fleet, strata: Sequence[Results], wording: Wording) -> list[Finding]:
    """Those that compare the strata, if there are several, and then each stratum's own.

    A stratum's findings are those that it would get alone. Page one has the key findings of the only stratum, or else
    those across the strata, which allow for their number. It also has each kind of caveat, from the first stratum
    that has one.
    """
    several = len(strata) > 1
    guesses = Guesses.of(fleet, strata[0].analysis)
    of_the_log = [*guesses.findings, *rows_left_out(fleet, strata[0].analysis)]
    found = (
        ranked(of_the_log + _weighed(_attempted(across_strata, strata), guesses), on_page_one=True) if several else []
    )
    told: set[str] = set()
    for results in strata:
        own = _weighed([each for topic in TOPICS for each in _attempted(topic, results)], guesses)
        own = ranked(own if several else of_the_log + own, on_page_one=not several)
        for finding in own:
            shown = finding.on_page_one or (finding.priority == "caveat" and finding.kind not in told)
            told.add(finding.kind)
            stratum = None if any(finding.kind == each.kind for each in of_the_log) else results.stratum.name
            # Wording a summary is slow, and it adds nothing to the step's records unless a page shows it.
            if finding.rank or finding.kind not in SUMMARIES:
                found.append(replace(_worded(finding, results, wording), stratum=stratum, on_page_one=shown))
    worded = vocabulary(strata[0].analysis, fleet, strata[0].blocks[0].outcomes, plain=True)
    return [replace(each, claim=worded(each.claim), text=worded(each.text), more=worded(each.more)) for each in found]


def _weighed(findings: list[Finding], guesses: Guesses) -> list[Finding]:
    """Withheld findings that have lost what told them apart are given once."""
    return list(dict.fromkeys(map(guesses.weighed, findings))) if guesses.keys else findings


def ranked(findings: list[Finding], *, on_page_one: bool) -> list[Finding]:
    """The same findings, the key ones first and with their ranks: by priority, and then by what is at stake."""
    order = [*get_args(Priority), None]
    found = sorted(findings, key=lambda finding: (order.index(finding.priority), -finding.stake))
    course = next((k for k, each in enumerate(found) if each.priority and each.kind in _OF_THE_TREND), 0)
    if course >= MOST and found[MOST - 1].priority not in ("draft", "act"):
        found.insert(MOST - 1, found.pop(course))
    for place, finding in enumerate(found):
        if finding.priority == "caveat":
            found[place] = replace(finding, on_page_one=on_page_one)
        elif finding.priority and place < (MOST_WITH_BACKGROUND if finding.priority == "background" else MOST):
            found[place] = replace(finding, rank=place + 1, on_page_one=on_page_one)
    return found


def _worded(finding: Finding, results: Results, wording: Wording) -> Finding:
    """A finding with no text takes that of its step's section."""
    if finding.text:
        return finding
    source = next(each for each in results.step(str(finding.step)) if each.colouring == finding.colouring)
    try:
        claim, text = wording(source)
    except Exception as error:
        return replace(_failure(source.step.name, error), rank=finding.rank, on_page_one=finding.on_page_one)
    sentences = sentences_of(text.removeprefix(claim).strip())
    return replace(finding, claim=claim, text=claim).adding(*map(aside, sentences))


def _attempted(topic: Callable[[_Given], Iterable[Finding]], given: _Given) -> list[Finding]:
    """A fault in one topic must not cost the reader the results and the other findings."""
    try:
        return list(topic(given))
    except Exception as error:
        return [_failure(topic.__name__, error)]


def _failure(topic: str, error: Exception) -> Finding:
    traceback.print_exception(error)
    claim = f"The findings on {topic} could not be worked out."
    return Finding.of("error", "cannot_judge", claim, f"The fault was {error!r}.", subject=topic).competing("act", 1)
