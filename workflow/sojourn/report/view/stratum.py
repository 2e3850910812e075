"""Every step's results for one stratum, as a template sees them."""

from itertools import groupby

from sojourn.report.view.step import StepView
from sojourn.results.stratum_result import DECISIONS, StratumResult
from sojourn.steps.step import Step


class StratumView(StratumResult[StepView]):
    def sections(self, role: str) -> list[tuple[Step, list[StepView]]]:
        """Each step of this role, with its results for every colouring."""
        return [(step, list(blocks)) for step, blocks in groupby(self.of(role), lambda block: block.step)]

    @property
    def shown_decisions(self) -> list[StepView]:
        return [step for name in DECISIONS if name in self.analysis.report.parts for step in self.step(name)]
