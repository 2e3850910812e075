"""Classes for a column of descriptions, from the words that cover most of its rows and its cost."""

from collections.abc import Collection

import numpy as np
import polars as pl

from sojourn.sources.free_text import Term, terms_in
from sojourn.stats.arrays import Floats

MOST_CLASSES = 12
#: A class has at least this many rows, and this share of the weight. A word in more of the rows tells nothing apart.
_FEWEST_ROWS, _LEAST_SHARE, _MOST_SHARE = 4, 0.01, 0.7
#: A row's cost counts only up to this quantile, so that one large job makes no class.
_CAPPED = 0.99


def text_classes(text: pl.Series, cost: Floats | None, ignored: Collection[str] = ()) -> list[Term]:
    """The terms in the order of their rules, each with the rows that no earlier one has.

    Each in turn is the one that covers most of what is left, with half the weight on rows and half on cost.
    """
    weight = np.full(len(text), 1 / max(len(text), 1))
    if cost is not None and (spent := np.nan_to_num(cost).clip(0)).any():
        spent = spent.clip(max=np.quantile(spent[spent > 0], _CAPPED))
        weight = (weight + spent / spent.sum()) / 2
    terms = [term for term in terms_in(text, ignored)[:300] if len(term.rows) <= _MOST_SHARE * len(text)]
    left, classes = np.ones(len(text), dtype=bool), []
    for _ in range(MOST_CLASSES):
        terms = [Term(term.spellings, term.rows[left[term.rows]]) for term in terms]
        terms = [term for term in terms if len(term.rows) >= _FEWEST_ROWS and weight[term.rows].sum() >= _LEAST_SHARE]
        if not terms:
            break
        classes.append(max(terms, key=lambda term: weight[term.rows].sum()))
        left[classes[-1].rows] = False
    return classes
