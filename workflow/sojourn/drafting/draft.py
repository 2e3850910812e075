"""A spec in the making, and the questions that it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from sojourn.drafting.column_summaries import Column
from sojourn.errors import quoted
from sojourn.findings.guesses import question

_Value = TypeVar("_Value")
_MOST_OPTIONS = 5


@dataclass(frozen=True)
class Question:
    """A close call. The first of the `options` is the guess."""

    key: str
    text: str
    options: list[str]


#: Puts a question to the user. Returns the index of their choice, or None if they leave it open.
Ask = Callable[[Question], int | None]


@dataclass(frozen=True)
class DraftColouring:
    name: str
    settings: dict[str, Any]
    #: Its values with their rows, in words.
    counts: str
    #: If not, it is only offered in a comment.
    on: bool


@dataclass
class Draft:
    ask: Ask
    source: dict[str, Any] = field(default_factory=dict)
    kind: str = "events"
    #: By role. A list of costs is added up.
    columns: dict[str, list[Column]] = field(default_factory=dict)
    #: The other keys of `dataset`.
    settings: dict[str, Any] = field(default_factory=dict)
    colourings: list[DraftColouring] = field(default_factory=list)
    #: Columns that describe units, which could split the analysis.
    attributes: list[Column] = field(default_factory=list)
    #: Those that nobody has answered.
    questions: list[Question] = field(default_factory=list)
    #: Sentences on what was passed over, and why.
    remarks: list[str] = field(default_factory=list)

    def choose(self, key: str, options: Sequence[tuple[_Value, str]], *, close: bool, shown: Any = ...) -> _Value:
        """The first option's value, unless the call is `close` and the user picks another.

        Each option has its words. `shown` is what the spec would have for the first, if that is not its value.
        """
        if not close:
            return options[0][0]
        asked = Question(key, question(key, options[0][0] if shown is ... else shown), [words for _, words in options])
        if (answer := self.ask(asked)) is None:
            # A second question on a key refines the first one's guess, whose other answers stay open.
            others = [words for each in self.questions if each.key == key for words in each.options[1:]]
            self.questions = [each for each in self.questions if each.key != key]
            self.questions.append(replace(asked, options=asked.options + others))
        return options[answer or 0][0]

    def take(self, role: str, candidates: Sequence[Column | None], *, close: bool) -> Column | None:
        """Give the role to one of the candidates, the likeliest first. None stands for no column."""
        kept = [each for place, each in enumerate(candidates) if place < _MOST_OPTIONS or each is None] or [None]
        options = [(each, f"{quoted(each.name)}: {each.examples}" if each else "no column") for each in kept]
        chosen = self.choose(f"dataset.columns.{role}", options, close=close, shown=kept[0] and kept[0].in_spec)
        if chosen:
            self.columns[role] = [chosen]
        return chosen

    def column(self, role: str) -> Column | None:
        return self.columns[role][0] if role in self.columns else None

    def spare(self, columns: Sequence[Column]) -> list[Column]:
        """Those that have no role yet."""
        taken = {column.name for own in self.columns.values() for column in own}
        return [column for column in columns if column.name not in taken]
