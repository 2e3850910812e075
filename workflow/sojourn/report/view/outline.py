"""What one format of the report holds, and in which order."""

from dataclasses import dataclass
from functools import cached_property

from sojourn.report.view.report import ReportView
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.steps.step import Step

#: The steps of the section "What to do". The forecast's spares are there too.
_ACTIONS = ("intervention", "replacement", "part_lives", "watch_list")
_Sections = list[tuple[Step, list[StepResult]]]


@dataclass(frozen=True)
class Outline:
    _report: ReportView
    for_print: bool

    @property
    def brief(self) -> bool:
        """Whether the evidence is left out: the appendix, and whatever the HTML folds."""
        asked = self._report.analysis.report
        return self.for_print and asked.sections is None and asked.detail != "full"

    @property
    def chapters_in_full(self) -> bool:
        """With several strata, whether a chapter has more than its findings."""
        return self._report.all_drawn or not self.for_print

    def decisions(self, stratum: Results, *names: str) -> list[list[StepResult]]:
        """The results of each of these steps that was run and is to be shown."""
        return [steps for name in names if self._report.shows(name) and (steps := stratum.step(name))]

    def actions(self, stratum: Results) -> list[list[StepResult]]:
        """Those of "What to do" that have something to say."""
        return [steps for steps in self.decisions(stratum, *_ACTIONS) if not says_nothing(steps)]

    def idle_actions(self, stratum: Results) -> list[StepResult]:
        return [steps[-1] for steps in self.decisions(stratum, *_ACTIONS) if says_nothing(steps)]

    def spares(self, stratum: Results) -> list[StepResult]:
        forecasts = stratum.coloured("forecast") if self._report.shows("forecast") else []
        return [step for step in forecasts if step.every("expected_changes", each="colour")]

    def models(self, stratum: Results, *, featured: bool) -> _Sections:
        """The `featured` models are those that the spec names or a key finding cites. The rest are the appendix's."""
        if not self._report.shows("models") or (self.brief and not featured):
            return []
        cited = {each.step for each in self._report.findings if each.rank and each.stratum == stratum.stratum.name}
        cited |= {each.name for each in self._report.analysis.models}
        return [
            (step, steps)
            for step, steps in stratum.sections("model")
            if (step.name in cited and not says_nothing(steps)) == featured
        ]

    def tests(self, stratum: Results) -> list[StepResult]:
        return stratum.of("test") if self._report.shows("assumptions") else []

    def standing(self, steps: list[StepResult]) -> list[StepResult]:
        """Of one test's results, the colourings' that share a line, since the table of verdicts has their figures."""
        found = [step for step in steps if step.colouring and step.state == "not_rejected"]
        return found if self.brief and not self._report.several and len(found) > 1 else []

    @cached_property
    def places(self) -> list[StepResult | None]:
        """Every result that is shown, in order. None stands for the warnings about the data."""
        report, places = self._report, list[StepResult | None]()
        if report.several:
            places.append(None)
        for stratum in report.chapters if self.chapters_in_full else ():
            main = [*self.actions(stratum), *self.decisions(stratum, "overview", "drivers", "forecast")]
            main += [steps for _, steps in self.models(stratum, featured=True)]
            places += [step for steps in main for step in steps]
            places += [None] * (not report.several) + [*self.tests(stratum)]
            places += [step for _, steps in self.models(stratum, featured=False) for step in steps]
        return places

    @property
    def with_cautions(self) -> list[StepResult | None]:
        """The same, in the order of their cautions. A test's are with its evidence, which a brief PDF lacks."""
        return [step for step in self.places if not (self.brief and step and step.step.role == "test")]

    def anchor(self, step: StepResult | None) -> str | None:
        """Where the report has this answer, if it does. For None, that is the comparison of strata."""
        if step is None:
            return "comparison" if self._report.several and self._report.shows("overview") else None
        return f"{step.step.name}-{step.index}" if step in self.places else None


def says_nothing(steps: list[StepResult]) -> bool:
    return all(step.state == "skipped" or not step.records for step in steps)
