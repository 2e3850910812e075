"""Which attributes go with more failures. Nothing here is said to cause them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sojourn.findings.estimate_wording import direction, gap_from_one, is_vague, limits, point
from sojourn.findings.finding import Answer, Finding, aside, cannot_judge
from sojourn.results.step_result import StepResult, named
from sojourn.results.stratum_result import Results
from sojourn.steps.models.drivers import TERMS
from sojourn.steps.models.drivers.regressions import COX, RATE
from sojourn.steps.products import Estimate
from sojourn.wording.numbers import counted, number, plain, rough
from sojourn.wording.sentences import LONGEST_NAME, at_most, capitalised, sentence, series, shortened

#: The share of the level that the colourings have between them, beside the whole of it for all failures together.
_COLOURS_SHARE = 0.2
#: A ratio nearer to 1 than this is told, but does not compete for page one.
_MATTERS = 1.1
#: With more units missing than this for each that the log has, every ratio is much too near 1.
_MOST_UNSEEN = 0.25
_MOST_LISTED, _MOST_ON_PAGE_ONE = 3, 2


def _short(name: object) -> str:
    return shortened(str(name), LONGEST_NAME)


def _quoted(name: object) -> str:
    return f"“{_short(name)}”"


@dataclass(frozen=True)
class TermResult:
    """A row of the step's table of terms, with its estimates."""

    step: StepResult
    colour: str | None
    term: str
    column: str | None
    form: str | None
    level: str | None
    against: str | None
    reach: float | None
    members: int | None
    failures: int | None
    method: str | None
    doubt: str | None

    def one(self, name: str) -> Estimate | None:
        return self.step.one(name, self.method, colour=self.colour, term=self.term) if self.method else None

    def by(self, method: str | None) -> "TermResult":
        """The same term in another of the regressions."""
        return replace(self, method=method)

    @property
    def shown_ratio(self) -> Estimate | None:
        """For a level, or for a step in a number."""
        return self.one("ratio_for_a_step") or self.one("ratio")

    @property
    def p_value(self) -> float:
        return float(found.value or 1) if (found := self.one("p_holm")) else 1.0

    @property
    def of_lives(self) -> bool:
        """Its ratio is one of lives, and not of failures."""
        return self.method not in (COX, RATE)

    @property
    def contrast(self) -> str:
        """Such as "“Make” Acme against Best" or "50 more of “Voltage”"."""
        if self.level is not None:
            return f"{_quoted(self.column)} {_short(self.level)} against {_short(self.against)}"
        if self.form == "log":
            return f"{'twice the' if self.reach == 2 else '10% more'} {_quoted(self.column)}"
        return f"{plain(self.reach)} more {_quoted(self.column)}"


def terms_of(step: StepResult) -> list[TermResult]:
    return [TermResult(step, *row) for row in step.rows(TERMS)]


def _level(step: StepResult) -> float:
    return step.alpha * (_COLOURS_SHARE / len(step.analysis.colourings) if step.colouring else 1)


def answer_of(term: TermResult) -> Answer:
    """A range that is wide, or that leaves out 1 until the number of terms is allowed for, settles nothing."""
    if term.doubt or not (ratio := term.shown_ratio) or _lacks_the_sound_units(term.step):
        return "cannot_judge"
    if term.p_value <= _level(term.step):
        return "yes"
    return "cannot_judge" if is_vague(ratio) or direction(ratio) else "not_shown"


def _lacks_the_sound_units(step: StepResult) -> bool:
    return step.stratum.unseen_for_each > _MOST_UNSEEN


def term_findings(step: StepResult) -> list[Finding]:
    """One for each term, the clearest first. In a colouring, a term's is that of the colour in which it is clearest."""
    order: list[Answer] = ["yes", "not_shown", "cannot_judge"]
    every = terms_of(step)
    by_name: dict[str, list[TermResult]] = {}
    for term in sorted(every, key=lambda term: (order.index(answer_of(term)), term.p_value, -_stake(term))):
        by_name.setdefault(term.term, []).append(term)
    return [_finding(terms, every) for terms in by_name.values()]


def _stake(term: TermResult) -> float:
    """The share of the failures that the term's difference accounts for."""
    ratio, total = term.shown_ratio, term.method and term.step.one("failures", term.method, colour=term.colour)
    if not (ratio and total and total.value):
        return 0.0
    share = (term.failures or 0) / total.value if term.form == "category" else 0.5
    worse = ((ratio.value or 0) > 1) != term.of_lives
    return gap_from_one(ratio.value or 0) * (share if worse else min(share / max(ratio.value or 0, 0.01), 0.5) / 2)


def _finding(terms: list[TermResult], every: list[TermResult]) -> Finding:
    term, answer = terms[0], answer_of(terms[0])
    step, ratio = term.step, term.shown_ratio
    of = f" of {_quoted(term.colour)}" if term.colour and (answer == "yes" or len(terms) == 1) else ""
    question = f"whether {_quoted(term.term)} goes with more failures{of}"
    if term.doubt or not ratio:
        return cannot_judge("driver", question, sentence(str(term.doubt)), source=step, subject=term.term)
    if _lacks_the_sound_units(step):
        why = "Many units never had an event and are missing, which hides how much better their kinds are."
        keys = {"source": step, "subject": term.term, "settled_by": ("dataset.units",)}
        return cannot_judge("driver", question, f"{why} List them all in dataset.units.", **keys)
    if answer == "yes":
        also = [_quoted(each.colour) for each in terms[1:] if answer_of(each) == "yes"]
        said = [_claim(term, ratio), *_basis(term, every), drift(term), aside(_life(term))]
        said.append(aside(f"It is also shown for {series(at_most(also, _MOST_LISTED))}.") if also else None)
    else:
        claim = "There is too little to tell whether {} goes" if answer == "cannot_judge" else "{} is not shown to go"
        what, more = ("life", "long") if term.of_lives else ("rate of failure", "high")
        what += f" of {_quoted(term.colour)}" * bool(term.colour)
        said = [
            capitalised(f"{claim.format(_quoted(term.term))} with more or fewer failures{of}."),
            f"The {what} is {limits(ratio)} times as {more} with {term.contrast}.",
            "That could still be chance, with so many terms or so few failures." if direction(ratio) else None,
            drift(term),
        ]
    found = Finding.of(
        "driver", answer, str(said[0]), *said[1:], source=step, size=term.one("ratio"), subject=term.term
    )
    matters = answer == "yes" and not 1 / _MATTERS < (ratio.value or 0) < _MATTERS
    return replace(found, stake=_stake(term)) if matters else found


def _claim(term: TermResult, ratio: Estimate) -> str:
    stratum = term.step.stratum
    who = "Units" if stratum.histories else "Items"
    failures = f"{stratum.failures_noun} of {_quoted(term.colour)}" if term.colour else stratum.failures_noun
    if term.level is None:
        having, than = f"{who} with {term.contrast}", ""
    else:
        having = f"{who} whose {_quoted(term.column)} is {_short(term.level)}"
        than = f" as those with {_short(term.against)}"
    if expected := term.one("expected"):
        otherwise = f"at the rate of {_short(term.against)} they would have had {rough(expected.value or 0)}"
        return f"{having} had no {failures}, where {otherwise}."
    if term.of_lives:
        against = f" before {_quoted(term.colour)} ends them" if term.colour else ""
        return f"{having} last {point(ratio)} times as long{against}{than} ({limits(ratio)})."
    does = f"have {failures}" if term.colour or failures == "events" else "fail"
    sized = f" for their {_quoted(size.name)}" if (size := stratum.attributes.size) else ""
    return f"{having} {does} {point(ratio)} times as often{sized}{than} ({limits(ratio)})."


def _basis(term: TermResult, every: list[TermResult]) -> list[str]:
    stratum, own = term.step.stratum, [each for each in every if each.colour == term.colour and each.column]
    others = [_quoted(column) for column in dict.fromkeys(each.column for each in own) if column != term.column]
    unknown_ages = term.method == RATE and not stratum.watch.ages_known
    same = ["age of the part" if term.colour and stratum.histories and term.method != RATE else "age"]
    if term.of_lives or stratum.watch.totals or unknown_ages:
        same = ["date"] * (unknown_ages and stratum.clock.dated)
    # A column may give the ages that the dates do not.
    unknown_ages &= not any(re.search(r"(?<![a-z])age(?![a-z])", str(each.column).casefold()) for each in own)
    held = series(at_most([*same, *others], _MOST_LISTED + 1))
    tested = len(named("p_holm", *term.step.records))
    rival = "Ages are not known, and may be" if unknown_ages else "Something else that differs may be"
    beyond = aside(f"The difference is beyond chance among {counted(tested, 'term')}." * (tested > 1))
    return [f"That is at the same {held}." * bool(held), f"{rival} behind it.", beyond]


def _life(term: TermResult) -> str | None:
    """Beside a ratio of hazards, that of lives in the family that fits better."""
    step, labels = term.step, {"colour": term.colour}
    fits = [
        (fit.value, r.method)
        for r in step.records
        if r.method != COX
        for fit in step.every("log_likelihood", r.method, **labels)
    ]
    if term.method != COX or not fits or term.one("drifts"):
        return None
    life = term.by(max(fits)[1]).shown_ratio
    return f"Their lives are {point(life)} times as long ({limits(life)})." if life else None


def drift(term: TermResult) -> str | None:
    if not (drifts := term.one("drifts")):
        return None
    early, late, step = term.one("early_ratio"), term.one("late_ratio"), term.step
    until = f"up to the age of {step.stratum.clock.aged(drifts.at or 0)}"
    if term.method == RATE and not step.stratum.watch.ages_known:
        until = "for the first half of the failures"
    if not (early and late):
        return "The ratio is not the same throughout, so it is only an average."
    both = f"{number(early.value, 2)} {until}, and {number(late.value, 2)} after"
    return f"The ratio is not the same throughout: it is {both}."


def drivers_in_brief(step: StepResult, found: list[Finding]) -> Finding:
    """The finding that speaks for all the terms."""
    shown = sorted((each for each in found if each.answer == "yes"), key=lambda each: -each.stake)
    if shown:
        also = series(at_most([_quoted(each.subject) for each in shown[1:]], _MOST_LISTED))
        return shown[0].adding(aside(also and f"A difference is also shown for {also}."))
    if len(found) == 1 or found[0].answer == "cannot_judge":
        return found[0]
    columns = dict.fromkeys(term.column for term in terms_of(step) if answer_of(term) == "not_shown")
    claim = f"No attribute is shown to go with more failures{' of any one kind' * bool(step.colouring)}."
    detail = (
        f"A large difference by {series(at_most(list(map(_quoted, columns)), _MOST_LISTED), 'or')} would have shown."
    )
    unjudged = series(at_most([_quoted(each.subject) for each in found if each.answer == "cannot_judge"], _MOST_LISTED))
    return Finding.of(
        "driver", "not_shown", claim, detail, unjudged and f"It cannot be judged for {unjudged}.", source=step
    )


def drivers(results: Results) -> Iterator[Finding]:
    told: set[str | None] = set()
    for step in results.step("drivers"):
        if not (found := term_findings(step)):
            continue
        leading = drivers_in_brief(step, found)
        if leading.answer != "yes":
            yield (
                leading if step.colouring else leading.competing("settled" if leading.answer == "not_shown" else "plan")
            )
        elif leading.stake and leading.subject not in told and len(told) < _MOST_ON_PAGE_ONE:
            told.add(leading.subject)
            yield leading.competing("target", 1 + leading.stake)
        else:
            yield leading
        # The table has every term of every colour. As findings, those that show nothing would only bury the rest.
        yield from (e for e in found if e.subject != leading.subject and (e.answer == "yes" or not step.colouring))
