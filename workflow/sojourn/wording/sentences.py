"""Names and lists, put into sentences."""

from collections.abc import Iterable

from sojourn.errors import printable

#: In a sentence, a name from the data is shortened to this many letters.
LONGEST_NAME = 40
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
    """Cut the middle out of a text longer than `most` letters, since long names tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def some_names(names: Iterable[str], form: str = "{}") -> str:
    """Distinct names from the data, each set in `form`, as in "A, B, C and 2 more"."""
    return series(at_most([form.format(shortened(name, LONGEST_NAME)) for name in dict.fromkeys(names)], 3))
