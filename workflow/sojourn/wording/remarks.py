"""Text that carries a kind, so that code can tell what it is about without reading its words."""

from typing import Generic, Self, TypeVar

from sojourn.wording.numbers import money

Kind = TypeVar("Kind", bound=str)
#: One of the noncharacters that Unicode sets aside for a program's own use.
_AROUND_MONEY = "\ufdd0"


def as_money(figure: str) -> str:
    """Mark a figure, for the text of a `Remark`, as one that the report gives in its currency."""
    return f"{_AROUND_MONEY}{figure}{_AROUND_MONEY}"


class Remark(str, Generic[Kind]):
    """A string with a `kind`. It prints, compares and is written to JSON as its text alone, and pickles with both.

    Without `text`, the text is the kind with spaces for underscores.
    """

    kind: Kind
    _marked: str

    def __new__(cls, kind: Kind, text: str | None = None) -> Self:
        marked = kind.replace("_", " ") if text is None else text
        remark = super().__new__(cls, marked.replace(_AROUND_MONEY, ""))
        remark.kind, remark._marked = kind, marked
        return remark

    def in_currency(self, currency: str | None) -> str:
        """The text, with the currency beside each figure that `as_money` marked."""
        pieces = self._marked.split(_AROUND_MONEY)
        return "".join(money(piece, currency) if place % 2 else piece for place, piece in enumerate(pieces))

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str]]:
        return type(self), (self.kind, self._marked)
