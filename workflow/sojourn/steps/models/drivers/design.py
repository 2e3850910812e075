"""The terms that one sample can support, and why it cannot support the others."""

from dataclasses import dataclass, field

import numpy as np

from sojourn.stats.arrays import Flags, Floats
from sojourn.stats.inference import NoEstimate
from sojourn.stats.regression.collinearity import redundant_columns
from sojourn.stats.regression.cox import PartialLikelihood
from sojourn.steps.models.drivers.samples import Sample
from sojourn.steps.support.covariates import Term, terms_of
from sojourn.wording.numbers import counted
from sojourn.wording.sentences import some_names

#: A number is another way of giving the units' ages if it is correlated with them this closely.
_SAME_AS_AGE = 0.98
CONSTANT = "it is the same for all"
_NO_OVERLAP = (
    "those that differ in it were never watched at the same age or date, so its effect cannot be told from age"
)
_IS_AGE = "it says the same as each unit's age, which is allowed for already"


@dataclass(frozen=True)
class Design:
    #: Those that are fitted, with a column of `columns` for each.
    terms: list[Term]
    columns: Floats
    #: The rows that are fitted. A level with no failure says nothing of the other terms, so its rows are not.
    rows: Flags
    #: Each level with no failure, and flags for its rows.
    spared: dict[Term, Flags] = field(default_factory=dict)
    #: By the name of a term or a column, why it is not fitted.
    dropped: dict[str, str] = field(default_factory=dict)
    #: By the name of a term that is fitted, the dropped ones whose effect its coefficient takes in.
    stands_for: dict[str, list[str]] = field(default_factory=dict)


def design_of(sample: Sample) -> Design:
    """Raises `NoEstimate` if there are too few failures for the terms."""
    every, columns = terms_of(sample.covariates, sample.count, sample.failures, sample.unit)
    dropped = {each.name: CONSTANT for each in sample.covariates if all(each.name != t.column for t in every)}
    spared = {term: sample.used & (columns[:, place] > 0) for place, term in enumerate(every) if not term.failures}
    rows = np.all([sample.used, *(~flags for flags in spared.values())], axis=0)
    if (failures := round(float(sample.failures @ rows))) < len(every) - len(spared) + 2:
        raise NoEstimate(f"there are too few failures: {failures:,}, for {counted(len(every), 'term')}")
    for place, term in enumerate(every):
        if term.form != "category" and _is_age(columns[:, place], sample, rows):
            dropped[term.name] = _IS_AGE
    kept = [place for place, term in enumerate(every) if term not in spared and term.name not in dropped]

    stands_for: dict[str, list[str]] = {}
    count = sample.count * rows
    centred = columns[:, kept] - count @ columns[:, kept] / count.sum()
    gram = (centred.T * count) @ centred * failures / count.sum()
    # What is left of a constant after its mean is taken off is rounding error.
    variance = gram.diagonal() * (np.ptp(centred[rows], axis=0) > 0)
    if sample.table and kept:
        gram = PartialLikelihood(sample.table.counting(rows), centred).evaluate(np.zeros(len(kept))).information
    redundant = redundant_columns(gram, variance)
    for column, follows in redundant:
        name, others = every[kept[column]].name, [every[kept[each]].name for each in follows]
        why = _NO_OVERLAP if variance[column] else CONSTANT
        dropped[name] = (
            f"it follows from {some_names(others, '“{}”')}, so the two cannot be told apart" if others else why
        )
        for other in others:
            stands_for.setdefault(other, []).append(name)
    kept = [place for column, place in enumerate(kept) if all(column != each.column for each in redundant)]
    return Design([every[place] for place in kept], columns[:, kept], rows, spared, dropped, stands_for)


def _is_age(column: Floats, sample: Sample, rows: Flags) -> bool:
    if sample.new_at is None:
        return False
    rows = rows & ~np.isnan(sample.new_at)
    if rows.sum() < 3 or len(np.unique(column[rows])) < 3 or not np.ptp(sample.new_at[rows]):
        return False
    return bool(abs(np.corrcoef(column[rows], sample.new_at[rows])[0, 1]) > _SAME_AS_AGE)
