"""A ranking of units or of parts, and the main reason for each one's place."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from sojourn.histories.attributes import Covariate
from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.ranking.replay import Replay
from sojourn.stats.ranking.unit_rates import UnitRates
from sojourn.steps.support.unit_records import UnitTerms
from sojourn.wording.numbers import counted, plain, rough

#: A reason is given only if it moves the expected failures by this factor.
_WORTH_SAYING = 1.1
_NO_REASON = "much like the rest"


@dataclass(frozen=True)
class Reason:
    #: For each entry, the log of what it multiplies the expected failures by.
    effect: Floats
    #: In words, for one entry.
    words: Callable[[int], str]

    def of(self, entries: Ints) -> "Reason":
        return Reason(self.effect[entries], lambda place: self.words(int(entries[place])))


@dataclass(frozen=True)
class Ranking:
    """Arrays have an entry for each unit, or for each place of a part, that is in service."""

    unit: Ints
    expected: Floats
    chance: Floats
    reasons: list[Reason]
    #: The expected cost of one failure, where costs are mapped.
    price: Floats | None = None
    #: For parts: each entry's part and position.
    part: list[str] | None = None
    position: list[str | None] | None = None
    #: The failures to expect of units that have had no event so far, and that the log therefore lacks.
    on_unseen: float = 0.0
    replays: list[Replay] = field(default_factory=list)

    def main_reasons(self) -> list[str]:
        """What raises each of those above the average most, and what lowers each of the others most.

        A second reason follows if it does at least half as much.
        """
        effects = np.array([reason.effect - reason.effect.mean() for reason in self.reasons])
        logs = np.log(np.maximum(self.expected, 1e-300))
        effects *= np.where(logs >= logs[self.expected > 0].mean(), 1, -1)
        leading = np.argsort(-effects, axis=0, kind="stable")[:2]
        sizes = np.take_along_axis(effects, leading, axis=0)
        said = np.where(sizes >= np.maximum(np.log(_WORTH_SAYING), sizes[0] / 2), leading, -1).T.tolist()
        return [
            "; ".join(self.reasons[k].words(place) for k in own if k >= 0) or _NO_REASON
            for place, own in enumerate(said)
        ]


def reasons_of_units(terms: UnitTerms, rates: UnitRates, factor: Floats) -> Iterator[Reason]:
    """Each unit's own record, which multiplies its rate by `factor`, and each of its attributes."""
    seen, due = rates.records.counts.sum(axis=1).tolist(), rates.expected.sum(axis=1).tolist()

    def record(unit: int) -> str:
        return f"its record: {counted(round(seen[unit]), 'failure')}, where its like had {rough(due[unit])}"

    yield Reason(np.log(factor), record)
    for source in {id(each): each for each in terms.sources}.values():
        own = np.array([each is source for each in terms.sources])[terms.family]
        effect = terms.design[:, own] @ rates.coefficients[own]
        if isinstance(source, Covariate):
            yield Reason(effect + np.log(terms.size) * (source is terms.size_column), _value_in_words(source))
        else:
            yield Reason(effect, lambda _, said=source: said)  # type: ignore[misc]


def _value_in_words(covariate: Covariate) -> Callable[[int], str]:
    def words(unit: int) -> str:
        value = float(covariate.value[unit])
        shown = "blank" if np.isnan(value) else covariate.levels[int(value)] if covariate.levels else plain(value, 3)
        return f"{covariate.name}: {shown}"

    return words
