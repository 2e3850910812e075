"""Each caution is spelt out in one place, and has a number by which the other places point to it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sojourn.report.view.report import ReportView
from sojourn.results.step_result import StepResult
from sojourn.steps.products import Caution

#: The overview and the forecast each have their own words for this. It bears most on the forecast, which comes later.
_ONE_FOR_A_STRATUM = "log_stops"
#: Each colouring gives this with its own count. Where the counts differ, it is told once and without them.
_COUNTED = "several_colours"
_FOR_EACH = "An event with several colours counts for each, so the shares can add up to more than 100%."
_FOR_THE_FIRST = "An event with several colours counts for the first listed alone, so later colours are understated."


class Numbered(NamedTuple):
    number: int
    text: Caution
    #: The result in whose section it is spelt out.
    home: StepResult


@dataclass
class Cautions:
    """The cautions of `places`, numbered in that order. None stands for the warnings about the data."""

    _report: ReportView
    _places: Iterable[StepResult | None]
    #: The number of each kind of warning about the data.
    warnings: dict[str, int] = field(default_factory=dict)
    _numbered: dict[Hashable, Numbered] = field(default_factory=dict)

    def __post_init__(self) -> None:
        places = [step for step in self._places if step is None or step.state not in ("skipped", "failed")]
        last = {step.index: step for step in places if step for c in step.cautions if c.kind == _ONE_FOR_A_STRATUM}
        for step in places:
            if step is None:
                self.warnings = {kind: len(self._numbered) + k for k, kind in enumerate(self._report.notices, 1)}
                continue
            for caution in self._own(step):
                if caution.kind != _ONE_FOR_A_STRATUM or last[step.index] is step:
                    numbered = Numbered(len(self._numbered) + len(self.warnings) + 1, caution, step)
                    first = self._numbered.setdefault(identity := _identity(step, caution), numbered)
                    if caution.kind == _COUNTED and first.text != caution:
                        self._numbered[identity] = first._replace(text=Caution(caution.kind, str(identity)))

    def _own(self, step: StepResult) -> list[Caution]:
        """Without those that a finding on page one makes already."""
        told = self._report.caveats
        return [each for each in step.cautions if (step.stratum.name, each.kind) not in told]

    def of(self, step: StepResult) -> list[Numbered]:
        """All that bear on this result, wherever they are spelt out."""
        found = (self._numbered.get(_identity(step, caution)) for caution in self._own(step))
        return sorted(dict.fromkeys(filter(None, found)), key=lambda each: each.number)

    def here(self, step: StepResult) -> list[Numbered]:
        return [each for each in self.of(step) if each.home is step]

    def elsewhere(self, step: StepResult) -> list[int]:
        return [each.number for each in self.of(step) if each.home is not step]


def _identity(step: StepResult, caution: Caution) -> Hashable:
    if caution.kind == _COUNTED:
        return _FOR_EACH if step.step.name == "overview" and step.stratum.histories else _FOR_THE_FIRST
    return step.index if caution.kind == _ONE_FOR_A_STRATUM else str(caution)
