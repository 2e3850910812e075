"""The whole report as the templates see it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any

from sojourn.findings.finding import Finding
from sojourn.histories.stratum import Colours, Fleet
from sojourn.report.charts.figure import Figure, figure_key
from sojourn.report.house_style import HouseStyle
from sojourn.report.view.assumption_graph import Diagram, diagram
from sojourn.report.view.steps import view_of
from sojourn.report.view.strata_comparison import Comparison
from sojourn.results.outcomes import AllOutcomes
from sojourn.results.readers_words import vocabulary
from sojourn.results.results_json import accounts, findings_in
from sojourn.results.step_result import StepResult
from sojourn.results.stratum_result import Results, stratum_results
from sojourn.spec.analysis import Analysis
from sojourn.spec.dataset import OTHER_SOURCES
from sojourn.spec.loading import resolved_text
from sojourn.spec.source import without_folders
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Notice
from sojourn.steps.runner import MOST_DRAWN, largest
from sojourn.steps.step import Step
from sojourn.wording.sentences import in_brackets
from sojourn.wording.vocabulary import Vocabulary

#: The largest strata get a chapter each.
MOST_CHAPTERS = 12


@dataclass(frozen=True)
class ReportView:
    name: str
    analysis: Analysis
    source: str
    fleet: Fleet
    outcomes: AllOutcomes
    #: The content of results.json.
    written: bytes
    #: By chain, and then by `figure_key`.
    figures: dict[str | None, dict[str, list[Figure | None]]]
    #: SHA-256 hashes, by what they are of.
    fingerprints: dict[str, str]
    #: As in changes.json and alerts.json, where the spec asks for them.
    changes: dict[str, Any] | None
    alerts: dict[str, Any] | None
    house_style: HouseStyle
    #: What went wrong in writing the pages.
    problems: list[str] = field(default_factory=list)
    #: The letters for which the PDF has no font.
    unprintable: list[str] = field(default_factory=list)
    #: By colouring, each stratum's colours.
    colours: Mapping[str, Sequence[Colours]] = field(default_factory=dict)

    #: The size of page one's type in print, as a share of the usual, at which it fits its paper.
    type_size: float = 1

    most_drawn = MOST_DRAWN

    @property
    def title(self) -> str:
        return self.analysis.title or self.name

    @property
    def organisation(self) -> str | None:
        return self.analysis.report.organisation

    @property
    def notes(self) -> str | None:
        return self.analysis.report.notes

    @property
    def logo(self) -> str | None:
        return self.house_style.logo

    @cached_property
    def results(self) -> dict[str, Any]:
        """As in results.json, for the user's templates."""
        return json.loads(self.written)

    @cached_property
    def findings(self) -> list[Finding]:
        return list(map(Finding.from_json, findings_in(self.written)))

    @cached_property
    def worded(self) -> Vocabulary:
        """Puts a text of ours into the reader's words."""
        return vocabulary(self.analysis, self.fleet, self.outcomes, self.source)

    @cached_property
    def plainly_worded(self) -> Vocabulary:
        """The same for page one, which also does without the manual's terms."""
        return vocabulary(self.analysis, self.fleet, self.outcomes, self.source, plain=True)

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(self.strata)

    @cached_property
    def caveats(self) -> set[tuple[str | None, str]]:
        """The stratum and the kind of each finding about the log itself that page one has."""
        return {(each.stratum, each.kind) for each in self.findings if each.priority == "caveat" and each.on_page_one}

    def shows(self, part: str) -> bool:
        return part in self.analysis.report.parts

    @property
    def several(self) -> bool:
        return len(self.strata) > 1

    @property
    def all_are_failures(self) -> bool:
        """Whether every event of a log is taken for a failure, because the spec names no planned work."""
        return all(each.histories and each.rows.planned is None for each in self.fleet.strata)

    @property
    def all_drawn(self) -> bool:
        """Whether every stratum has its figures."""
        return len(self.strata) <= MOST_DRAWN

    @property
    def abridged(self) -> bool:
        """Whether print leaves out the colourings' tables of estimates, which would double its length."""
        return len(self.analysis.colourings) * len(self.strata) > 1

    @property
    def windows(self) -> str | None:
        """How the units' windows came to end, if the spec gave no times: at their "own_events", or as "found"."""
        dataset, stratum = self.analysis.dataset, self.fleet.strata[0]
        if stratum.watch.ends_found:
            return "found"
        unstated = dataset.kind == "events" and dataset.observation.says("end", "auto", "last_event")
        return "own_events" if unstated and not (dataset.units and stratum.clock.dated) else None

    @cached_property
    def period(self) -> tuple[str, str] | None:
        """The first and last days watched, where the log has dates."""
        watched = [(s.clock, s.histories) for s in self.fleet.strata if s.histories and s.clock.dated]
        first = [clock.written(float(histories.start.min()))[:10] for clock, histories in watched]
        last = [clock.written(float(histories.end.max()))[:10] for clock, histories in watched]
        return (min(first), max(last)) if watched else None

    @cached_property
    def data(self) -> dict[str, Any]:
        return accounts(self.fleet)

    @property
    def resolved_spec(self) -> str:
        """With the source by its name alone, since a report is passed around."""
        resolved = self.analysis.model_dump(mode="json", exclude_none=True)
        for section in (resolved["dataset"], *(resolved["dataset"].get(key, {}) for key in OTHER_SOURCES)):
            if "source" in section:
                section["source"] = without_folders(section["source"])
        for key in resolved["report"].keys() & {"logo", "templates"}:
            resolved["report"][key] = PureWindowsPath(resolved["report"][key]).name
        return resolved_text(resolved)

    @cached_property
    def strata(self) -> list[Results]:
        strata = stratum_results(self.analysis, self.fleet, self.outcomes)
        return [replace(stratum, blocks=list(map(self._drawn, stratum.blocks))) for stratum in strata]

    def largest(self, most: int) -> list[Results]:
        return [self.strata[index] for index in largest([stratum.size for stratum in self.fleet.strata], most)]

    @cached_property
    def chapters(self) -> list[Results]:
        return self.largest(MOST_CHAPTERS)

    def diagram(self, chapter: Results | None = None) -> Diagram | None:
        """Of one stratum or of them all. None if nothing was tested."""
        tests = [block for block in (chapter.blocks if chapter else self.blocks) if block.step.role == "test"]
        return diagram(tests, self.analysis.combine) if tests and not self.strata[0].stratum.watch.totals else None

    @cached_property
    def blocks(self) -> list[StepResult]:
        return [block for chapter in self.strata for block in chapter.blocks]

    @property
    def failures(self) -> list[StepResult]:
        return [block for block in self.blocks if any(record.status == "failed" for record in block.records)]

    @cached_property
    def notices(self) -> dict[str, list[tuple[StepResult, Notice]]]:
        """The warnings by kind, each with the step that gave it."""
        by_kind: dict[str, list[tuple[StepResult, Notice]]] = {}
        for block in self.blocks:
            for notice in block.notices:
                by_kind.setdefault(notice.kind, []).append((block, notice))
        return by_kind

    @cached_property
    def tallies(self) -> list[tuple[Step, Counter[str]]]:
        """For each test, how many verdicts there are of each kind, and how many rejections Holm upholds."""
        tallies: dict[str, Counter[str]] = {}
        for block in self.blocks:
            if block.step.role == "test":
                tallies.setdefault(block.step.name, Counter()).update([block.state, *["upheld"] * block.upheld])
        return [(catalogue()[name], tally) for name, tally in tallies.items()]

    @property
    def families(self) -> Counter[str]:
        return self.outcomes.families

    @cached_property
    def opening_events(self) -> int:
        return sum(int((~stratum.histories.counted).sum()) for stratum in self.fleet.strata if stratum.histories)

    def _drawn(self, step: StepResult) -> StepResult:
        key = figure_key(step.step.name, step.index, step.colouring is not None)
        figures = self.figures.get(step.drawn_in, {}).get(key, [])
        return view_of(step, [figure and list(map(self._priced, figure)) for figure in figures])

    def _priced(self, panel: dict[str, Any]) -> dict[str, Any]:
        """A panel whose axes of cost name the currency, which the step that made it does not know."""
        currency = in_brackets(self.analysis.report.currency)
        return panel | {key: panel[key] + currency for key in ("x_label", "y_label") if panel[key].startswith("Cost")}
