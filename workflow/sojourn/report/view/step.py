"""One step's results for one stratum and colouring, as a template sees them."""

from dataclasses import dataclass
from functools import cached_property

from sojourn.report.charts.figure import Figure
from sojourn.results.step_result import StepResult
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Outcome


@dataclass(frozen=True, eq=False)
class StepView(StepResult):
    #: One for each chart, and None for one that could not be drawn.
    figures: list[Figure | None]

    @property
    def family(self) -> int:
        """The number of verdicts that Holm's p-value allows for."""
        return self.outcomes.families[self.step.name]

    @property
    def verdicts(self) -> dict[str, str]:
        """The verdicts of the tests above it. Those of a test of colour count only for a colouring's results."""
        given = self.piece.outcome.verdicts
        return {test: verdict for test, verdict in given.items() if self.colouring or not catalogue()[test].by_colour}

    @cached_property
    def conditional_on(self) -> dict[str, list[str]]:
        """The rejected tests that it rests on, each with the colourings in which it was rejected."""
        found: dict[str, list[str]] = {}
        for colouring, outcome in self._in_each_chain():
            for test in outcome.conditional_on:
                within = found.setdefault(test, [])
                within += [colouring] if colouring and self.colouring is None and catalogue()[test].by_colour else []
        return found

    @property
    def because(self) -> list[str]:
        """For a model, the reasons for which it was run."""
        return list(dict.fromkeys(reason for _, outcome in self._in_each_chain() for reason in outcome.because))

    def _in_each_chain(self) -> list[tuple[str | None, Outcome]]:
        """Its outcome by colouring. Results that ignore colour belong to every chain that ran the step."""
        return [
            (chain.colouring, chain.strata[self.index])
            for chain in self.outcomes.chains[self.step.name]
            if self.colouring in (None, chain.colouring)
            and (self.outcome.left_out or not chain.strata[self.index].left_out)
        ]
