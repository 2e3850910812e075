"""What the user is told when a spec or its data is wrong."""

import difflib
from collections.abc import Iterable

#: Exit statuses.
FAILED, INPUT_WRONG, ALERTED = 1, 2, 3


class InputError(Exception):
    """The spec or its data is wrong. `problems` has one message for each fault, with its place."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(dict.fromkeys(problems))
        super().__init__("\n".join(self.problems))


class RunError(Exception):
    """The input was sound, but the workflow could not finish."""


class SpecKeyError(Exception):
    """A spec key that the data contradicts. Whoever holds the spec's file turns `key` into a line."""

    def __init__(self, key: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.key = key
        self.message = message


def quoted(text: object, limit: int = 60) -> str:
    """Users' text for a message: in quotes, on one line, and free of terminal control codes."""
    shown = printable(str(text))
    return f'"{shown if len(shown) <= limit else shown[: limit - 1] + "…"}"'


def printable(text: str) -> str:
    """With a space for each control character, and without the marks that isolate a right-to-left name."""
    return "".join(letter if letter.isprintable() else " " * (letter not in "\u2068\u2069") for letter in text)


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is most likely a misspelling of, if any is close."""
    by_folded = {choice.casefold(): choice for choice in valid}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[close[0]] if close else None


def suggestion(name: str, valid: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the nearest valid name. If none is near, `otherwise` or else a list of them."""
    choices = list({choice.casefold(): choice for choice in valid}.values())
    if (meant := nearest(name, choices)) is not None:
        return f"Did you mean {quoted(meant)}?"
    if otherwise is not None:
        return otherwise
    if not choices:
        return "There is none to choose from."
    return f"Choose from {', '.join(map(quoted, choices[:20]))}{' and others' if len(choices) > 20 else ''}."
