"""Text that carries a kind, so that code can tell what it is about without reading its words."""

from typing import Generic, Self, TypeVar

Kind = TypeVar("Kind", bound=str)


class Remark(str, Generic[Kind]):
    """A string with a `kind`. It prints, compares and is written to JSON as its text alone, and pickles with both.

    Without `text`, the text is the kind with spaces for underscores.
    """

    kind: Kind

    def __new__(cls, kind: Kind, text: str | None = None) -> Self:
        remark = super().__new__(cls, kind.replace("_", " ") if text is None else text)
        remark.kind = kind
        return remark

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str]]:
        return type(self), (self.kind, str(self))
