"""The outcomes of every step, stratum and colouring together, with the p-values adjusted for their number.

A chain is the sequence of steps that is run for one colouring, or for none.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.stats.inference import holm
from sojourn.steps.catalogue import catalogue
from sojourn.steps.charts import Chart
from sojourn.steps.products import Listing, Notice, Outcome, Outcomes, Reading, Record
from sojourn.steps.step import Step

#: A step's name, a stratum's place and a colouring.
Key = tuple[str, int, str | None]


@dataclass(frozen=True, eq=False)
class Piece:
    """What one step made for one stratum: either the part that ignores colour, or one colouring's part."""

    step: Step
    #: The stratum's place.
    index: int
    colouring: str | None
    outcome: Outcome
    #: The chain whose job drew its figures.
    drawn_in: str | None
    records: list[Record]
    charts: list[Chart]
    listings: list[Listing]
    notices: list[Notice]
    readings: list[Reading]

    @property
    def key(self) -> Key:
        return self.step.name, self.index, self.colouring

    @property
    def deciding(self) -> Record | None:
        return next((record for record in self.records if record.deciding), None)


class AllOutcomes:
    def __init__(self, made: Iterable[Outcomes]) -> None:
        """Chains keep the order in which they are given."""
        by_step: dict[str, list[Outcomes]] = {name: [] for name in catalogue()}
        for outcomes in made:
            by_step[outcomes.step].append(outcomes)
        #: By step. The chain without a colouring counts only for a step that has no other.
        self.chains = {
            name: [outcomes for outcomes in chains if outcomes.colouring is not None] or chains
            for name, chains in by_step.items()
            if chains
        }

    @cached_property
    def pieces(self) -> list[Piece]:
        """By stratum, then step, then colouring. What several chains share is here once."""
        pieces = [piece for name in self.chains for piece in self._pieces(catalogue()[name])]
        return sorted(pieces, key=lambda piece: piece.index)

    def _pieces(self, step: Step) -> Iterator[Piece]:
        chains = self.chains[step.name]
        for index in range(len(chains[0].strata)):
            ran = [chain for chain in chains if not chain.strata[index].left_out]
            if step.overall:
                chain = (ran or chains)[0]
                outcome = chain.strata[index]
                drawn_in = None if outcome.adopted else chain.colouring
                yield Piece(step, index, None, outcome, drawn_in, **vars(outcome.overall))
            for chain in ran if step.overall else chains:
                if step.by_colour and chain.colouring is not None:
                    outcome = chain.strata[index]
                    yield Piece(step, index, chain.colouring, outcome, chain.colouring, **vars(outcome.coloured))

    @cached_property
    def readings(self) -> dict[int, list[tuple[str | None, Reading]]]:
        """By stratum, the other likely readings of its log, each with the colouring that suggested it, if one did.

        A colour that runs like a schedule says more than a heap in the gaps, so it takes that reading's place.
        """
        found: dict[int, list[tuple[str | None, Reading]]] = {}
        for piece in self.pieces:
            for reading in piece.readings:
                others = found.get(piece.index, [])
                found[piece.index] = [
                    *((c, r) for c, r in others if c or r.kind != reading.kind),
                    (piece.colouring, reading),
                ]
        return found

    @cached_property
    def adjusted(self) -> dict[Key, float]:
        """Holm's p-value for each verdict. A test's verdicts in all strata and colourings are one family."""
        return self._holm(lambda piece: piece.step.name)

    @cached_property
    def adjusted_alone(self) -> dict[Key, float]:
        """As `adjusted`, but with a family for each stratum, as if it had been analysed alone."""
        return self._holm(lambda piece: (piece.step.name, piece.index))

    @cached_property
    def families(self) -> Counter[str]:
        """The number of verdicts that each test gave."""
        return Counter(step for step, _, _ in self.adjusted)

    def _holm(self, family_of: Callable[[Piece], object]) -> dict[Key, float]:
        families: dict[object, dict[Key, float]] = {}
        for piece in self.pieces:
            record = piece.deciding
            if record and record.verdict in ("rejected", "not_rejected") and record.p_value is not None:
                families.setdefault(family_of(piece), {})[piece.key] = record.p_value
        return {
            key: float(p_value)
            for family in families.values()
            for key, p_value in zip(family, holm(np.array(list(family.values()))), strict=True)
        }
