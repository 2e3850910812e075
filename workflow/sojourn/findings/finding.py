"""A finding: one question about the data, with its answer, its size and its sentences."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.spec.finding_kinds import FindingKind
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Estimate
from sojourn.wording.sentences import joined, sentence

#: `not_shown` means that it was looked for, with data enough to see it.
Answer = Literal["yes", "not_shown", "cannot_judge"]
#: What a finding asks of its reader, the most pressing first: to confirm a guess, to act, to look in one place, to plan
#: on a figure, to stop worrying, or nothing. `background` only fills a page that would otherwise be bare. A `caveat`
#: is about the log itself: it takes no place among the key findings, and is always on page one.
Priority = Literal["draft", "act", "target", "plan", "settled", "note", "background", "caveat"]
#: The letters that fill three lines of page one, with room left for the link that follows them.
ROOM = 290


class Aside(str):
    """Sentences of a finding that page one gives only if it has room. Never use one for a warning."""


def aside(*sentences: str | None) -> Aside:
    return Aside(joined(*sentences))


@dataclass(frozen=True, kw_only=True)
class Finding:
    """docs/results.md describes the fields."""

    kind: FindingKind
    answer: Answer
    stratum: str | None = None
    colouring: str | None = None
    subject: str | None = None
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    #: The claim, and then as much of its detail as page one gives.
    text: str
    #: The rest of the detail.
    more: str = ""
    settled_by: tuple[str, ...] = ()
    on_page_one: bool = False
    #: The opening of `text`, which the pages set in bold.
    claim: str
    #: The step whose section has the evidence.
    step: str | None = None
    #: None for a finding that does not compete for a place among the key findings.
    priority: Priority | None = None
    #: The share of the cost or the events that is at stake. It orders findings of the same priority.
    stake: float = 0
    #: Its place among the key findings, from 1, if it won one.
    rank: int | None = None
    #: At 95%, to decide by. They are not stored.
    usual_limits: tuple[float | None, float | None] = field(default=(None, None), compare=False)

    @classmethod
    def of(
        cls,
        kind: FindingKind,
        answer: Answer,
        claim: str,
        *detail: str | None,
        source: StepResult | None = None,
        size: Estimate | None = None,
        subject: str | None = None,
        settled_by: tuple[str, ...] = (),
    ) -> Self:
        """`detail` are sentences, of which the empty ones are dropped. `source` gives the step and the colouring,
        and `size` the value and its limits."""
        given: dict[str, Any] = {"step": source.step.name, "colouring": source.colouring} if source else {}
        given |= {"value": size.value, "lower": size.lower, "upper": size.upper} if size else {}
        given |= {"usual_limits": (size.usual.lower, size.usual.upper)} if size else {}
        bare = cls(kind=kind, answer=answer, claim=claim, text=claim, subject=subject, settled_by=settled_by, **given)
        return bare.adding(*detail)

    def adding(self, *detail: str | None) -> Self:
        """With further sentences. From the first `Aside` for which there is no room, the asides go to `more`."""
        text, more = [self.text], [self.more] * bool(self.more)
        room = ROOM - len(joined(self.text, *(each for each in detail if not isinstance(each, Aside))))
        for each in filter(None, detail):
            if isinstance(each, Aside):
                room -= len(each) + 1
            (more if isinstance(each, Aside) and (more or room < 0) else text).append(each)
        return replace(self, text=joined(*text), more=joined(*more))

    @classmethod
    def from_json(cls, written: dict[str, Any]) -> Self:
        """From an entry of `findings` in results.json."""
        return replace(cls(**written), settled_by=tuple(written["settled_by"]))

    def as_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "usual_limits"}

    @property
    def gist(self) -> str:
        """What follows the claim on page one."""
        return self.text.removeprefix(self.claim).lstrip()

    @property
    def detail(self) -> str:
        """All that follows the claim."""
        return joined(self.gist, self.more)

    @property
    def whole(self) -> str:
        return joined(self.text, self.more)

    def competing(self, priority: Priority, stake: float = 0) -> Self:
        """The same finding, as a candidate for a place among the key findings."""
        return replace(self, priority=priority, stake=stake)


def cannot_judge(kind: FindingKind, question: str, why: str, **fields: Any) -> Finding:
    """`question` is a clause, such as "whether the units differ". `fields` are as for `Finding.of`."""
    return Finding.of(kind, "cannot_judge", f"It cannot be judged {question}.", why, **fields)


def unanswered(kind: FindingKind, question: str, results: Results, step: str, colouring: str | None = None) -> Finding:
    """`cannot_judge` for a step that gave no answer, with its reason and any key that kept it from running."""
    source = next((each for each in results.step(step) if each.colouring == colouring), None)
    keys: tuple[str, ...] = ("tests" if catalogue()[step].role == "test" else "models",)
    if source is None:
        why = f"The spec's {keys[0]} do not include {step}."
    elif source.outcome.left_out:
        why = f"The step {step} was left out: {source.outcome.left_out}."
        keys = ("on_rejection",) if results.analysis.on_rejection == "stop" and source.outcome.conditional_on else keys
    else:
        why, keys = source.reason and sentence(source.reason), ()
    return replace(cannot_judge(kind, question, why, source=source, settled_by=keys), colouring=colouring)
