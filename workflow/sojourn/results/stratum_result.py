"""Every step's results for one stratum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sojourn.histories.stratum import Fleet, Stratum
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.step_result import StepResult
from sojourn.spec.analysis import Analysis
from sojourn.steps.step import Step

#: The steps that a reader acts on. Each has a section of its own in the report, ahead of the evidence.
DECISIONS = ("overview", "forecast", "part_lives", "replacement", "drivers", "watch_list", "intervention")


@dataclass(frozen=True, eq=False)
class Results:
    #: Its place among the strata.
    index: int
    stratum: Stratum
    analysis: Analysis
    #: One for each step and colouring, in the order of the steps.
    blocks: Sequence[StepResult]

    def of(self, role: str) -> list[StepResult]:
        """The results of the tests, the models or the descriptions, without those of `DECISIONS`."""
        return [block for block in self.blocks if block.step.role == role and block.step.name not in DECISIONS]

    def sections(self, role: str) -> list[tuple[Step, list[StepResult]]]:
        """Each step of this role, with its results for every colouring."""
        return [(step, list(blocks)) for step, blocks in groupby(self.of(role), lambda block: block.step)]

    def step(self, name: str) -> list[StepResult]:
        """All of one step's results, answered or not. There are none if the spec does not run it."""
        return list(self._by_step.get(name, ()))

    @cached_property
    def _by_step(self) -> dict[str, list[StepResult]]:
        return {name: list(blocks) for name, blocks in groupby(self.blocks, lambda block: block.step.name)}

    def overall(self, name: str) -> StepResult | None:
        """The step's answer that ignores colour, if it has one."""
        return next((block for block in self.step(name) if block.answered and block.colouring is None), None)

    def coloured(self, name: str) -> list[StepResult]:
        """The step's answer for each colouring that has one."""
        return [block for block in self.step(name) if block.answered and block.colouring is not None]


def stratum_results(analysis: Analysis, fleet: Fleet, outcomes: AllOutcomes) -> list[Results]:
    strata = []
    for index, pieces in groupby(outcomes.pieces, lambda piece: piece.index):
        stratum = fleet.strata[index]
        blocks = [
            StepResult(**vars(piece), outcomes=outcomes, analysis=analysis, stratum=seen, time_unit=seen.clock.age_unit)
            for piece in pieces
            for seen in [stratum.on(piece.step.scale)]
        ]
        strata.append(Results(index, stratum, analysis, blocks))
    return strata
