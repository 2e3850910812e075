"""What page one shows around its findings, and what it leaves to the section that follows it.

The findings themselves come from results.json, and `sojourn.findings` has their code.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sojourn.findings.finding import Finding
from sojourn.findings.guesses import rests_on_a_guess
from sojourn.findings.step_summaries import SUMMARIES
from sojourn.findings.trend import Trend
from sojourn.report.charts.figure import Figure
from sojourn.report.view.cautions import Cautions
from sojourn.report.view.outline import Outline
from sojourn.report.view.page_one.chart import opening_chart
from sojourn.report.view.page_one.further_keys import further_keys
from sojourn.report.view.page_one.key_figures import KeyFigures, key_figures
from sojourn.report.view.report import ReportView
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results
from sojourn.wording.sentences import LONGEST_NAME, in_brackets, shortened

#: By kind, what page one calls a caution or a warning that it points to. The other kinds bear only on the evidence.
_CALLED = {
    "log_stops": "where the log really ends",
    "units_left_out": "units that are left out",
    "missing_amounts": "amounts that are missing or 0",
    "large_amounts": "a few very large jobs",
    "overlapping_downtime": "downtime that overlaps",
    "short_histories": "short histories",
    "few_data": "few failures",
    "extrapolation": "an extrapolation",
    "poor_fit": "a poor fit",
    "doubtful_saving": "a doubtful saving",
    "dependent_causes": "causes that may not be independent",
    "shared_shocks": "units that fail together",
    "silences": "long silences in the log",
    "unknown_colours": "many events with no label",
    "piles": "rows piled on a few dates",
    "month_ends": "dates at the ends of months",
}
_ALERTS_HERE, _MOST_ALERTS = 3, 24
#: The caveats whose detail is on page one. Of any others it has the claims.
_MOST_CAVEATS = 3
#: The priorities of the findings that are still told, after page one, if they win no place on it.
_WORTH_TELLING = ("draft", "act", "target", "plan", "settled")
#: The kinds whose sections have all their sentences.
_IN_THEIR_SECTIONS = ("forecast", "replacement", "driver", "watch_list", "intervention", "change", "season", *SUMMARIES)
#: Lifetimes in several strata have no one plot, so page one compares the largest.
_MOST_STRATA = 6
#: The height of the chart's plot, in tenths of its font's size, for a log and for lifetimes.
_CHART_HEIGHT = {"events": 80, "lifetimes": 170}


@dataclass(frozen=True)
class Headline:
    """A finding, with the way to its evidence."""

    finding: Finding
    #: None for a finding across strata.
    source: StepResult | None
    anchor: str | None

    @property
    def in_its_section(self) -> bool:
        """Whether the report has all of its sentences where it has its evidence."""
        told = self.finding.kind in _IN_THEIR_SECTIONS or self.finding.step == "part_lives"
        return bool(self.anchor and self.source and told)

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
    _outline: Outline

    def headlines(self, chapter: Results | None = None) -> list[Headline]:
        """The key findings of page one, or of one stratum's chapter."""
        return [
            self._headline(each, chapter)
            for each in self._report.findings
            if each.rank and (each.stratum == chapter.stratum.name if chapter else each.on_page_one)
        ]

    def _headline(self, finding: Finding, chapter: Results | None = None) -> Headline:
        steps = (chapter or self._report.strata[0]).step(finding.step or "")
        source = next((step for step in steps if step.colouring == finding.colouring), None)
        unlinked = finding.kind == "error" or finding.priority == "draft"
        return Headline(finding, source, None if unlinked else self._outline.anchor(source))

    @cached_property
    def unfinished(self) -> list[Headline]:
        """The key findings that have more to say, which their own sections do not."""
        headlines = self.headlines() if self._report.shows("summary") else []
        return [each for each in headlines if each.finding.more and not each.in_its_section]

    @cached_property
    def further(self) -> list[Headline]:
        """The findings that won no place on page one, and that no section tells."""
        if not self._report.shows("summary"):
            return []
        rest = (each for each in self._report.findings if not each.rank and each.stratum is None)
        worth = (
            each for each in rest if each.priority in _WORTH_TELLING or (each.priority, each.answer) == ("note", "yes")
        )
        return [each for each in map(self._headline, worth) if not each.in_its_section]

    @property
    def alerts(self) -> tuple[list[tuple[bool, Any]], list[tuple[bool, Any]], int]:
        """Those for page one and those that follow it, each with whether it fired; and the number of the rest."""
        alerts = self._report.alerts
        every = [(kind == "fired", each) for kind in ("fired", "unchecked") for each in alerts[kind]] if alerts else []
        return every[:_ALERTS_HERE], every[_ALERTS_HERE:_MOST_ALERTS], len(every[_MOST_ALERTS:])

    @property
    def guesses(self) -> list[Finding]:
        """The findings that say what was guessed, which even a report without key findings must show."""
        return [each for each in self._report.findings if each.priority == "draft"]

    @property
    def verdicts_in_doubt(self) -> bool:
        return rests_on_a_guess("model_summary", self._report.findings)

    @cached_property
    def key_figures(self) -> KeyFigures:
        return key_figures(self._report)

    @cached_property
    def figure(self) -> tuple[Figure, str] | None:
        """The chart as it is drawn, and its caption."""
        from sojourn.report.charts.layout import WIDE, draw

        report, height = self._report, _CHART_HEIGHT[self._report.analysis.dataset.kind]
        if chart := opening_chart(report):
            return draw(chart, width=WIDE, height=height), chart.caption
        return report.comparison.figure(report.data["time_unit"], most=_MOST_STRATA) if report.several else None

    @cached_property
    def further_keys(self) -> list[str]:
        return further_keys(self._report)

    @property
    def caveats(self) -> list[tuple[Finding, str, bool]]:
        """The findings about the log itself: each with its stratum in brackets, and whether page one has its detail."""
        shown = [each for each in self._report.findings if each.priority == "caveat" and each.on_page_one]
        return [
            (each, in_brackets(each.stratum and shortened(each.stratum, LONGEST_NAME)), place < _MOST_CAVEATS)
            for place, each in enumerate(shown)
        ]

    @property
    def notes(self) -> list[str]:
        """The notes on how the rows were read, but for those that a finding has."""
        told = " ".join(each.text for each in self._report.findings if each.kind == "reading" and each.on_page_one)
        return [note for note in self._report.fleet.notes if note not in told]

    def where(self, step: StepResult) -> str:
        """Its stratum and colouring in brackets, if it has either."""
        return in_brackets(*(shortened(name, LONGEST_NAME) for name in (step.outcome.stratum, step.colouring) if name))

    @cached_property
    def _sources(self) -> list[StepResult]:
        """The results behind the key figures, and behind the findings that gave an answer."""
        if not self._report.shows("summary"):
            return []
        judged = [each.source for each in self.headlines() if each.finding.answer != "cannot_judge"]
        totals = None if self._report.several else self._report.strata[0].overall("overview")
        return list(dict.fromkeys(filter(None, (*judged, totals))))

    @cached_property
    def unplaced(self) -> list[StepResult]:
        """Those whose sections the spec leaves out. Their cautions follow page one."""
        return [step for step in self._sources if step not in self._outline.places]

    @cached_property
    def cautions(self) -> Cautions:
        return Cautions(self._report, [*self.unplaced, *self._outline.with_cautions])

    @property
    def pointers(self) -> list[tuple[str, list[int]]]:
        """A few words for each kind of caution that bears on page one, with the numbers of the cautions."""
        kinds: dict[str, set[int]] = {}
        for each in (each for step in self._sources for each in self.cautions.of(step)):
            kinds.setdefault(each.text.kind, set()).add(each.number)
        kinds |= {kind: {number} for kind, number in self.cautions.warnings.items()}
        return [(called, sorted(kinds[kind])) for kind, called in _CALLED.items() if kind in kinds]
