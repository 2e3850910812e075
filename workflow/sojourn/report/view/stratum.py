"""All the steps' answers for one stratum."""

from dataclasses import dataclass
from itertools import groupby

from sojourn.histories.stratum import Stratum
from sojourn.report.view.step import StepView
from sojourn.steps.step import Step

#: The steps that a reader acts on. Each has a section of its own, ahead of the evidence.
DECISIONS = ("overview", "forecast", "replacement")
_ANSWERED = ("ok", "rejected", "not_rejected")


@dataclass(frozen=True)
class StratumView:
    index: int
    stratum: Stratum
    blocks: list[StepView]

    def of(self, role: str) -> list[StepView]:
        """The evidence of this role."""
        return [block for block in self.blocks if block.step.role == role and block.step.name not in DECISIONS]

    def sections(self, role: str) -> list[tuple[Step, list[StepView]]]:
        return [(step, list(blocks)) for step, blocks in groupby(self.of(role), lambda block: block.step)]

    def step(self, name: str) -> list[StepView]:
        return [block for block in self.blocks if block.step.name == name]

    def overall(self, name: str) -> StepView | None:
        """The step's answer that ignores colour, if it has one."""
        return next((block for block in self._answers(name) if block.colouring is None), None)

    def coloured(self, name: str) -> list[StepView]:
        return [block for block in self._answers(name) if block.colouring is not None]

    def _answers(self, name: str) -> list[StepView]:
        return [block for block in self.step(name) if block.records and block.state in _ANSWERED]

    @property
    def oldest(self) -> float:
        """The greatest age of a life."""
        assert self.stratum.lives is not None
        return float(self.stratum.lives.time.max())

    def warned(self, kind: str) -> bool:
        return any(notice.kind == kind for block in self.blocks for notice in block.notices)
