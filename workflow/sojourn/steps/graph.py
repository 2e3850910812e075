"""Which steps an analysis runs, and the edges between them."""

from dataclasses import dataclass
from typing import Any

from sojourn.spec.analysis import Analysis
from sojourn.steps.catalogue import catalogue
from sojourn.steps.step import Step


@dataclass(frozen=True)
class Node:
    """A step as one analysis runs it, with the steps that it follows there and its options as written."""

    step: Step
    after: tuple[str, ...]
    options: dict[str, Any]
    #: The spec asks for it whatever the verdicts. Otherwise a model runs only if a finding leads to it.
    requested: bool


def chain(analysis: Analysis, *, coloured: bool) -> dict[str, Node]:
    """The steps of a colouring's chain, or of the chain without one, each after those that it needs."""
    possible = {
        name: step
        for name, step in catalogue().items()
        if analysis.dataset.kind in step.kinds and (coloured or step.colour != "needs")
    }
    listed = {choice.name: choice.options for choice in (*analysis.tests, *analysis.models)}
    words = {"test": {c.name for c in analysis.tests}, "model": {c.name for c in analysis.models}}
    chosen = {
        name
        for name, step in catalogue().items()
        if name in listed or (step.usual(analysis.dataset) and words.get(step.role, {"all"}) & {"all", "auto"})
        if name in listed or step.parts != "needs" or analysis.parted
        if name in listed or not step.asked_by
    }
    asked = {name for name, step in catalogue().items() if step.asked_by and step.asked_by(analysis)}
    chosen |= asked
    for name in reversed(catalogue()):
        if name in chosen and catalogue()[name].role == "test":
            chosen |= set(catalogue()[name].after)
    chosen &= set(possible)

    def above(name: str) -> list[str]:
        """The steps that it follows. One that does not run is replaced by those that it would follow."""
        return [near for far in catalogue()[name].after for near in ([far] if far in chosen else above(far))]

    tests = [name for name in possible if name in chosen and possible[name].role == "test"]
    last_tests = [name for name in tests if not any(name in above(other) for other in tests)]
    return {
        name: Node(
            step,
            tuple(dict.fromkeys([*(last_tests if step.role == "model" else ()), *above(name)])),
            listed.get(name, {}),
            step.role != "model" or name in listed or name in asked or "all" in words["model"],
        )
        for name, step in possible.items()
        if name in chosen
    }
