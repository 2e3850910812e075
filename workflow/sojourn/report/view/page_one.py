"""What page one shows around its findings: their links, "What could mislead" and the type's size.

The findings themselves come from results.json, and `sojourn.findings` has their code.
"""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from markupsafe import Markup

from sojourn.findings.finding import Finding
from sojourn.findings.guesses import doubts_the_verdicts
from sojourn.findings.trend import Trend
from sojourn.report.view.report import ReportView
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import DECISIONS, Results
from sojourn.steps.products import CautionKind, Notice
from sojourn.wording.numbers import number
from sojourn.wording.sentences import LONGEST_NAME, first_sentence, in_brackets, shortened

#: By kind, what a warning means for the findings. The other warnings bear only on the evidence.
_EFFECTS = {
    "silences": "If a unit was idle or unrecorded then, its rate is understated.",
    "unknown_colours": "The named colours' totals are lower bounds, and their order could change.",
    "piles": "A shutdown or a backlog can look like units failing together.",
    "month_ends": "Their true dates are probably not known.",
}
#: The cautions that the findings or the warnings already make, or that only keep the accounts.
_TOLD_ELSEWHERE: set[CautionKind] = {
    "changing_rate", "units_not_compared", "negative_cost", "several_colours", "imputed_cost",
    "unseen_units", "incomplete_end", "like_months",
}  # fmt: skip
#: The letters of cautions that page one takes.
_ROOM_FOR_CAUTIONS = 700
#: By paper, the letters that page one holds in type of full size. A masthead takes the place of some.
_ROOM, _USUAL_ROOM, _MASTHEAD = {"letter": 3400, "legal": 4600}, 3600, 150
_SMALLEST_TYPE = 0.82


@dataclass(frozen=True)
class Headline:
    """A key finding, with the way to its evidence."""

    finding: Finding
    #: None for a finding across strata.
    source: StepResult | None
    anchor: str | None

    @property
    def has_cautions(self) -> bool:
        """Whether its section has cautions that "What could mislead" does not take in."""
        return bool(self.source and self.source.step.name not in DECISIONS and self.source.cautions)

    @property
    def may_be_chance(self) -> bool:
        """Whether it rests on a rejection that stands in its stratum alone, but not among all the strata."""
        source = self.source
        if self.finding.answer != "yes" or not source:
            return False
        if self.finding.kind in ("worsening", "improving"):
            return not Trend(source).stands_among_strata
        return source.upheld_alone and not source.upheld


@dataclass(frozen=True)
class PageOne:
    _report: ReportView

    def headlines(self, chapter: Results | None = None) -> list[Headline]:
        """The key findings of page one, or of one stratum's chapter."""
        report, headlines = self._report, []
        for finding in report.findings:
            if finding.rank and (finding.stratum == chapter.stratum.name if chapter else finding.on_page_one):
                steps = (chapter or report.strata[0]).step(finding.step or "")
                source = next((step for step in steps if step.colouring == finding.colouring), None)
                anchor = None if finding.kind == "error" or finding.priority == "draft" else report.anchor(source)
                headlines.append(Headline(finding, source, anchor))
        return headlines

    @property
    def guesses(self) -> list[Finding]:
        """The findings that say what was guessed, which even a report without key findings must show."""
        return [each for each in self._report.findings if each.priority == "draft"]

    @property
    def verdicts_in_doubt(self) -> bool:
        return doubts_the_verdicts(self._report.findings)

    @property
    def caveats(self) -> list[tuple[Finding, str]]:
        """The findings about the log itself, each with its stratum in brackets if it has one."""
        shown = [each for each in self._report.findings if each.priority == "caveat" and each.on_page_one]
        return [(each, in_brackets(each.stratum and shortened(each.stratum, LONGEST_NAME))) for each in shown]

    def warnings(self, *, with_effect: bool) -> list[tuple[str, str]]:
        """A headline for each kind of warning about the data, and what it means for the findings, if anything."""
        kinds = self._report.notices
        return [(self._headline(kinds[k]), _EFFECTS.get(k, "")) for k in kinds if (k in _EFFECTS) == with_effect]

    def _headline(self, alike: list[tuple[StepResult, Notice]]) -> str:
        step, notice = alike[0]
        if len(alike) == 1:
            return f"{notice.headline.removesuffix('.')}{self.where(step)}."
        # The headline of `piles` has a count, which holds for one stratum only.
        headline = "Rows pile up" if notice.kind == "piles" else notice.headline.removesuffix(".")
        strata = number(len({step.index for step, _ in alike}))
        return f"{headline} (in {strata} of the strata)." if len(self._report.strata) > 1 else f"{headline}."

    def where(self, step: StepResult) -> str:
        """Its stratum and colouring in brackets, if it has either."""
        return in_brackets(*(shortened(name, LONGEST_NAME) for name in (step.outcome.stratum, step.colouring) if name))

    @cached_property
    def cautions(self) -> list[str]:
        """The first sentence of each caution behind the findings that a reader acts on."""
        judged = [each for each in self.headlines() if each.finding.answer != "cannot_judge"]
        sources = [each.source for each in judged if each.source and self._report.shows("summary")]
        # A colouring's cautions qualify its figures one by one, and its finding has those that bear on it.
        steps = [step for step in sources if step.step.name in DECISIONS and not step.colouring]
        steps += [step for step in sources if step.step.name == "replacement"]
        cautions = [each for step in steps for each in step.cautions if each.kind not in _TOLD_ELSEWHERE]
        # The overview and the forecast both say that the log stops, and once is enough.
        stops = [each for each in dict.fromkeys(cautions) if each.kind == "log_stops"]
        return list(dict.fromkeys(first_sentence(each) for each in cautions if each not in stops[:-1]))

    @cached_property
    def cautions_shown(self) -> list[str]:
        """As many as there is room for, and at least one."""
        return self.cautions[: max(bisect_right(list(accumulate(map(len, self.cautions))), _ROOM_FOR_CAUTIONS), 1)]

    def type_size(self, page: Markup) -> str | None:
        """In print, the CSS for the size of type at which the page fits its paper. None if it fits as it is."""
        report = self._report
        room = _ROOM.get(report.analysis.report.paper or "", _USUAL_ROOM)
        scale = ((room - _MASTHEAD * bool(report.logo or report.organisation)) / len(page.striptags())) ** 0.5
        return f"font-size:{max(scale, _SMALLEST_TYPE):.2f}em" if scale < 1 else None
