"""The words of free text, such as a work order's description, with their spellings and plurals joined."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from sojourn.sources.headers import without_accents
from sojourn.stats.arrays import Ints

#: Words that say what was done or how it showed, and so not to which part.
ACTIONS_AND_SYMPTOMS = """
adjust alarm assess attend bad bent block blown blow break breakdown broke broken burnt burst change changeout check
clean crack damage defect defective error fail failure fault faulty fit fix fitted found high inspect inspection
install investigate issue jam leak loose low maintenance miss noise noisy overheat problem rebuild refit remove renew
repair repl replace replacement reseal reset rplc service slow stick stop stuck swap tighten trip vibration wear weep
weld work worn ausgefallen austausch austauschen defekt erneuern erneuert gerissen getauscht gewechselt kaputt prufen
reparatur reparieren repariert storung tauschen undicht wechsel wechseln casse changement changer defaut fuite panne
remplacement remplacer reparation reparer averia cambiar cambio falla fuga reparacion reparar revisar rota roto falha
quebrado troca trocar vazamento guasto perdita riparazione rotto sostituzione kapot lekkage vervangen 교체 수리 고장
交換 修理 故障 更换 维修
"""
_OTHER_WORDS = """
about after again all and are at back bay been before both bottom but can cannot centre does down due during end for
from front get hand has have inner into its job left lhs lower machine main more need needed new next not now off old
one only ordered out outer over per please rear report reported req request require required rhf rhr lhf lhr rhs
right run running see shift side still that the then this time too top two under unit upper use very was were when
will with without won wont auf aus bei das dem den der des die ein eine fur hinten ist links mit nach neu nicht oben
rechts und unten vom von vorne zum zur avec dans droit gauche les par pas pour sur une con del derecho izquierdo las
los para por una com dos nao della non het niet van voor
"""
#: Short words that begin longer ones without being short for them.
_WHOLE_WORDS = """
air arm bar bed belt bolt boom box cab cam cap car coil cool door fan fire fuel gas gear head horn hub key lamp line
link lock nut oil pad pan pin pipe plug pump rack rail ram ring rod roll seal seat step tank tip tool tube wash wind
wire
"""
_IRREGULAR = {"teeth": "tooth", "feet": "foot"}
_SHORTEST, _MOST_WORDS = 3, 3_000
#: Scripts with no spaces are taken two signs at a time.
_UNSPACED = r"\p{Han}"


def stem(word: str) -> str:
    """The word without its accents and any plural ending. It need not be a word itself."""
    word = without_accents(_IRREGULAR.get(word, word))
    word = re.sub("(?<=...)ies$", "y", word)
    # The e goes too, so that hose and hoses, box and boxes, and Pumpe and Pumpen each come to one stem.
    return re.sub("(?<=...)(?:e[sn]?|(?<!s)s)$", "", word)


def _bases(word: str) -> set[str]:
    """The stems of which a word could be a form, as cracked and stopping are of crack and stop."""
    bare = re.sub("(ing|ed)$", "", without_accents(word))
    return {stem(word), stem(bare), stem(bare + "e"), bare[:-1] if bare[-2:-1] == bare[-1:] else bare}


_OF_WORK = {stem(word) for word in ACTIONS_AND_SYMPTOMS.split()}
_PASSED_OVER = _OF_WORK | {stem(word) for word in _OTHER_WORDS.split()}


@dataclass(frozen=True)
class Term:
    """A word in all its spellings, the commonest first, and the rows that have any of them."""

    spellings: list[str]
    rows: Ints

    @property
    def name(self) -> str:
        """The commonest spelling, but in full if that is an abbreviation, and in the singular if that is there."""
        first = self.spellings[0]
        full = next((each for each in self.spellings if len(first) <= 4 and len(each) > len(first) + 2), first)
        singulars = (full.removesuffix("s"), full.removesuffix("es"), re.sub("ies$", "y", full))
        return next((each for each in singulars if each != full and each in self.spellings), full)

    @property
    def pattern(self) -> str:
        """A regular expression that finds the term."""
        if unicodedata.name(self.spellings[0][0], "").startswith(("CJK", "KATAKANA", "THAI")):
            return "|".join(self.spellings)
        plurals = {each + "s" for each in self.spellings} & set(self.spellings)
        forms = [each + "s?" * (each + "s" in plurals) for each in self.spellings if each not in plurals]
        return rf"\b{forms[0]}\b" if len(forms) == 1 else rf"\b({'|'.join(forms)})\b"


def _words_by_row(text: pl.Series) -> pl.DataFrame:
    cells = pl.DataFrame({"text": text.str.slice(0, 500).str.to_lowercase()}).with_row_index("row")
    spaced = pl.col("text").str.extract_all(
        r"\p{Katakana}[\p{Katakana}ー]+|\b[\pL--\p{Han}--\p{Hiragana}--\p{Katakana}]+\b"
    )
    found = [cells.select("row", word=spaced)]
    if text.str.contains(_UNSPACED).any():
        for skipped in (pl.col("text"), pl.col("text").str.replace_all(f"{_UNSPACED}({_UNSPACED}*)", " $1")):
            found.append(cells.select("row", word=skipped.str.extract_all(f"{_UNSPACED}{{2}}")))
    words = pl.concat(found).explode("word").drop_nulls().unique()
    return words.filter((pl.col("word").str.len_chars() >= _SHORTEST) | (pl.col("word").str.len_bytes() >= 6))


def share_about_work(text: pl.Series) -> float:
    """The share of the cells that name an action or a symptom."""
    words = _words_by_row(text)
    of_work = [word for word in words["word"].unique() if _bases(word) & _OF_WORK]
    return words.filter(pl.col("word").is_in(of_work))["row"].n_unique() / max(len(text), 1)


def terms_in(text: pl.Series, ignored: Collection[str] = ()) -> list[Term]:
    """The terms that could name a part, those in most rows first. `ignored` has further words to pass over."""
    words = (
        _words_by_row(text).group_by("word").agg("row", rows=pl.len()).sort("rows", "word", descending=[True, False])
    )
    passed_over = _PASSED_OVER | {stem(word) for word in ignored}
    rows = {word: own for word, own, _ in words.head(_MOST_WORDS).iter_rows()}
    families: dict[str, list[str]] = {}
    for word in rows:
        if not _bases(word) & passed_over:
            families.setdefault(stem(word), []).append(word)
    size = {key: sum(len(rows[word]) for word in own) for key, own in families.items()}
    usual = sorted(families, key=lambda key: -size[key])[:200]
    for key in sorted(families, key=size.__getitem__):
        if full := _meant(key, families, size, usual):
            families[full] += families.pop(key)
    terms = [
        Term(sorted(own, key=lambda word: -len(rows[word])), np.unique(np.concatenate([rows[word] for word in own])))
        for own in families.values()
    ]
    return sorted(terms, key=lambda term: (-len(term.rows), term.name))


def _meant(key: str, families: dict[str, list[str]], size: dict[str, int], usual: list[str]) -> str | None:
    """The common word of which this one is a misspelling or an abbreviation, if any."""
    others = [each for each in usual if each != key and each in families and each[0] == key[0]]
    if len(key) >= 5:
        commoner = [each for each in others if size[each] >= 4 * size[key]]
        return next(iter(difflib.get_close_matches(key, commoner, 1, 0.85)), None)
    spoken = bool(re.search("[aeiou]", key))
    # A short word that can be said and has a plural is a word in its own right.
    if not key.isascii() or (spoken and families[key] != [key]) or key in _WHOLE_WORDS.split():
        return None
    longer = [each for each in others if len(families[each][0]) >= len(key) + 3 and 10 * size[each] >= size[key]]
    # It is either the start of the word, or its consonants from the first to the last.
    pattern = f"{key}.*" if spoken or "y" in key else ".*".join(key)
    return next((each for each in longer if re.fullmatch(pattern, each)), None)
