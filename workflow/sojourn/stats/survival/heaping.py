"""Failures that heap on a few ages, as they do when they are found at inspections and logged as if they came then."""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.lifetimes import TIE, Lifetimes

#: A heap has at least this many failures, and there are at most this many heaps.
_FEWEST_IN_A_HEAP, _MOST_HEAPS = 3, 12
#: Together they hold at least this many failures, and this share of all.
_FEWEST, _LEAST_SHARE = 6, 1 / 3


@dataclass(frozen=True)
class Heaps:
    ages: Floats
    #: The share of the failures that lie on them.
    share: float
    #: The failures have hardly any other ages.
    nothing_else: bool

    def as_inspections(self, lives: Lifetimes) -> Lifetimes:
        """The other reading: a failure on a heap came at some time since the heap before, or since new."""
        place = self.ages.searchsorted(lives.time * (1 + TIE), side="right") - 1
        on_one = (place >= 0) & (lives.time <= self.ages[place] * (1 + TIE))
        return lives.ending_after(np.where(on_one, np.append(0.0, self.ages)[place], lives.time))


def heaps(lives: Lifetimes) -> Heaps | None:
    """None if the failures are spread out, or if some are already known to lie between inspections."""
    if not lives.exact:
        return None
    sets = lives.risk_sets
    failures = sets.failures(lives.count * lives.failed)[sets.time > 0]
    largest = np.sort(np.argsort(-failures, kind="stable")[:_MOST_HEAPS])
    # Among many ages, as where they are merely rounded, a heap must also stand out.
    usual = np.median(failures) if len(failures) > 2 * _MOST_HEAPS else 1
    largest = largest[failures[largest] >= _FEWEST_IN_A_HEAP * usual]
    held, total = float(failures[largest].sum()), float(failures.sum())
    if held < max(_FEWEST, _LEAST_SHARE * total):
        return None
    ages = sets.time[sets.time > 0]
    if len(ages) <= _MOST_HEAPS and 2 * held > total:
        return Heaps(ages, 1.0, True)
    return Heaps(ages[largest], held / total, False)
