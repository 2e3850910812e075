"""Put finished text into the reader's words, as `report.words` gives them."""

import re
from collections.abc import Iterable, Mapping

from sojourn.wording.sentences import capitalised

#: Our nouns where they mean something else, as in "unit of time", and whatever is quoted or is code.
_KEPT = (
    *("“[^“”]*”", '"[^"]*"', "`[^`]*`", r"\b[Uu]nits? of time\b", r"\b[Tt]ime units?\b"),
    *(r"\w+(?:[./_]\w+)+", r"\bunit (?=mean\b|variance\b)"),
)
#: A word that begins with one of these takes "an", and one that begins otherwise takes "a".
_TAKES_AN = re.compile(r"(?i:[aio]|e(?!u)|u(?![bcfhjkqrst][aeiou]|ni)|hour|heir)|[EFHLMNRSX][A-Z]")


def plural(noun: str) -> str:
    """By the usual rules of English. A spec can give any other plural."""
    if re.search("[^aeiou]y$", noun):
        return noun[:-1] + "ies"
    return noun + ("es" if re.search("(s|x|z|ch|sh)$", noun) else "s")


class Vocabulary:
    """A function from our text to the reader's. It leaves alone what is the user's own, and its own output.

    Parameters
    ----------
    nouns : the reader's word for each of ours, singular and plural alike, in lower case.
    names : the names of units, colours and so on. One that holds a noun of ours, such as "Unit 3", is kept.
    phrases : other text of the user's to keep, such as the names of columns.
    """

    def __init__(self, nouns: Mapping[str, str], names: Iterable[str] = (), phrases: Iterable[str] = ()) -> None:
        self.nouns = dict(nouns)
        self._names: set[str] = set()
        if not nouns:
            return
        ours = "|".join(f"[{noun[0]}{noun[0].upper()}]{noun[1:]}" for noun in nouns)
        holds = re.compile(rf"\b(?:{ours})\b").search
        theirs = [form for word in nouns.values() for form in (word, capitalised(word))]
        self._names = set(filter(holds, names))
        # A name that is just one of our nouns can be told from it only where it stands alone, or in quotes.
        longer = {each for each in (*self._names, *phrases, *theirs) if holds(each) and each.lower() not in nouns}
        longest_first = sorted(longer, key=lambda each: (-len(each), each))
        kept = "|".join([*(rf"(?<!\w){re.escape(each)}(?!\w)" for each in longest_first), *_KEPT])
        self._pattern = re.compile(rf"{kept}|\b(?:(?P<article>[Aa]n?)(?P<space>\s+))?(?!{kept})(?P<noun>{ours})\b")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(self._theirs, text) if self.nouns and text.strip() not in self._names else text

    def _theirs(self, found: re.Match[str]) -> str:
        if not (noun := found["noun"]):
            return found[0]
        word = self.nouns[noun.lower()]
        word = capitalised(word) if noun[0].isupper() else word
        if not found["article"]:
            return word
        return f"{found['article'][0]}{'n' * bool(_TAKES_AN.match(word))}{found['space']}{word}"
