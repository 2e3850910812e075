"""Names and lists, put into sentences."""

import re
from collections.abc import Iterable

from sojourn.errors import printable

#: In a sentence, a name from the data is shortened to this many letters.
LONGEST_NAME = 60
#: Unicode's blocks for the scripts that run from right to left, as a class of a regular expression.
RIGHT_TO_LEFT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff"
#: The standard library's names follow the computer's language.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def words(name: str) -> str:
    return name.replace("_", " ")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    return capitalised(text) + ("" if text.endswith(".") else ".")


def joined(*sentences: str | None) -> str:
    """One text, without those that are empty or None."""
    return " ".join(filter(None, sentences))


def sentences_of(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z“])", text)


def first_sentence(text: str) -> str:
    return text.partition(". ")[0].removesuffix(".") + "."


def uncapitalised(text: str) -> str:
    """But for an abbreviation such as AIC or B10."""
    return text[:1].lower() + text[1:] if text[1:2].islower() else text


def series(items: Iterable[str], last: str = "and") -> str:
    *first, final = list(items) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def in_brackets(*labels: object) -> str:
    """Those that are not None, after a space, as in " (North, pump)". Empty if there are none."""
    given = [str(label) for label in labels if label is not None]
    return f" ({', '.join(given)})" if given else ""


def at_most(names: list[str], most: int) -> list[str]:
    return names if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]


def shortened(text: str, most: int) -> str:
    """A name from the data, as it can stand in a sentence.

    The middle is cut out of one longer than `most` letters, since long names tend to differ at their ends. One in a
    right-to-left script is isolated, or it would draw the figures beside it into its own order.
    """
    text = printable(text)
    text = text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"
    return isolated(text) if re.search(f"[{RIGHT_TO_LEFT}]", text) else text


def isolated(text: str) -> str:
    """Between Unicode's marks for a passage that has a direction of its own."""
    return f"\u2068{text}\u2069"


def some_names(names: Iterable[str], form: str = "{}") -> str:
    """Distinct names from the data, each set in `form`, as in "A, B, C and 2 more"."""
    return series(at_most([form.format(shortened(name, LONGEST_NAME)) for name in dict.fromkeys(names)], 3))
