"""Every step's results for one stratum, as a template sees them."""

from itertools import groupby

from sojourn.report.view.step import StepView
from sojourn.results.stratum_result import StratumResult
from sojourn.steps.step import Step


class StratumView(StratumResult[StepView]):
    def sections(self, role: str) -> list[tuple[Step, list[StepView]]]:
        """Each step of this role, with its results for every colouring."""
        return [(step, list(blocks)) for step, blocks in groupby(self.of(role), lambda block: block.step)]
