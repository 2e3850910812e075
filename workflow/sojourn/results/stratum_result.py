"""Every step's results for one stratum."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Generic, TypeVar

from sojourn.histories.stratum import Fleet, Stratum
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.step_result import StepResult
from sojourn.spec.analysis import Analysis

#: The steps that a reader acts on. Each has a section of its own in the report, ahead of the evidence.
DECISIONS = ("overview", "forecast", "replacement")

Result = TypeVar("Result", bound=StepResult, covariant=True)


@dataclass(frozen=True, eq=False)
class StratumResult(Generic[Result]):
    #: Its place among the strata.
    index: int
    stratum: Stratum
    analysis: Analysis
    #: One for each step and colouring, in the order of the steps.
    blocks: Sequence[Result]

    def of(self, role: str) -> list[Result]:
        """The results of the tests, the models or the descriptions, without those of `DECISIONS`."""
        return [block for block in self.blocks if block.piece.step.role == role and block.step.name not in DECISIONS]

    def step(self, name: str) -> list[Result]:
        """All of one step's results, answered or not. There are none if the spec does not run it."""
        return [block for block in self.blocks if block.piece.step.name == name]

    def overall(self, name: str) -> Result | None:
        """The step's answer that ignores colour, if it has one."""
        return next((block for block in self.step(name) if block.answered and block.colouring is None), None)

    def coloured(self, name: str) -> list[Result]:
        """The step's answer for each colouring that has one."""
        return [block for block in self.step(name) if block.answered and block.colouring is not None]

    def warned(self, kind: str) -> bool:
        """Whether a step raised this kind of warning about the data."""
        return any(notice.kind == kind for block in self.blocks for notice in block.piece.part.notices)


#: A stratum's results, as the findings see them.
Results = StratumResult[StepResult]


def stratum_results(analysis: Analysis, fleet: Fleet, outcomes: AllOutcomes) -> list[Results]:
    strata = []
    for index, pieces in groupby(outcomes.pieces, lambda piece: piece.index):
        stratum = fleet.strata[index]
        blocks = [StepResult(piece, outcomes, analysis, stratum.clock.unit) for piece in pieces]
        strata.append(StratumResult(index, stratum, analysis, blocks))
    return strata
