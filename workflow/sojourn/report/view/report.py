"""The whole report as the templates see it."""

import json
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import PureWindowsPath
from typing import Any

from sojourn.findings.finding import Finding
from sojourn.histories.stratum import Fleet
from sojourn.report.charts.figure import Figure, figure_key
from sojourn.report.house_style import HouseStyle
from sojourn.report.view.assumption_graph import Diagram, diagram
from sojourn.report.view.step import StepView
from sojourn.report.view.steps.detail import StepDetail
from sojourn.report.view.steps.views import VIEWS
from sojourn.report.view.strata_comparison import Comparison
from sojourn.report.view.stratum import StratumView
from sojourn.results.outcomes import AllOutcomes, Piece
from sojourn.results.results_json import accounts, findings_in
from sojourn.results.stratum_result import DECISIONS
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import resolved_text
from sojourn.spec.source import without_folders
from sojourn.steps.catalogue import catalogue
from sojourn.steps.runner import MOST_DRAWN, largest
from sojourn.steps.step import Step

#: The largest strata get a chapter each.
MOST_CHAPTERS = 12


def view_of(piece: Piece, *fields: Any) -> StepView:
    """In the step's own subclass of `StepView`, if it has one. `fields` are the rest of that class's."""
    return VIEWS.get(piece.step.name, StepDetail)(piece, *fields)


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

    decisions = DECISIONS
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
    def comparison(self) -> Comparison:
        return Comparison(self.strata, self.analysis.dataset.kind == "lifetimes")

    def shows(self, part: str) -> bool:
        return part in self.analysis.report.parts

    @property
    def several(self) -> bool:
        return len(self.strata) > 1

    @property
    def all_drawn(self) -> bool:
        """Whether every stratum has its figures."""
        return len(self.strata) <= MOST_DRAWN

    @property
    def abridged(self) -> bool:
        """Whether print leaves out the colourings' tables of estimates, which would double its length."""
        return len(self.analysis.colourings) * len(self.strata) > 1

    def anchor(self, block: StepView | None) -> str | None:
        """Where the report has this answer, or else the comparison of strata."""
        if block is None:
            return "comparison" if self.shows("overview") else None
        step = block.step
        part = step.name if step.name in DECISIONS else "assumptions" if step.role == "test" else "models"
        return f"{step.name}-{block.index}" if self.shows(part) else None

    @cached_property
    def methods(self) -> list[tuple[StepView, list[str]]]:
        """One block of each test and model that gave an answer, and the methods that did."""
        used: dict[str, tuple[StepView, dict[str, None]]] = {}
        for block in self.blocks:
            if names := [r.method for r in block.records if r.status == "ok" and block.step.role != "description"]:
                used.setdefault(block.step.name, (block, {}))[1].update(dict.fromkeys(names))
        return [(used[name][0], list(used[name][1])) for name in catalogue() if name in used]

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
        for section in (resolved["dataset"], resolved["dataset"].get("units", {})):
            if "source" in section:
                section["source"] = without_folders(section["source"])
        for key in resolved["report"].keys() & {"logo", "templates"}:
            resolved["report"][key] = PureWindowsPath(resolved["report"][key]).name
        return resolved_text(resolved)

    @cached_property
    def strata(self) -> list[StratumView]:
        by_stratum = groupby(self.outcomes.pieces, lambda piece: piece.index)
        return [
            StratumView(index, self.fleet.strata[index], self.analysis, [self._block(p) for p in pieces])
            for index, pieces in by_stratum
        ]

    def largest(self, most: int) -> list[StratumView]:
        return [self.strata[index] for index in largest([stratum.size for stratum in self.fleet.strata], most)]

    @cached_property
    def chapters(self) -> list[StratumView]:
        return self.largest(MOST_CHAPTERS)

    def diagram(self, chapter: StratumView | None = None) -> Diagram | None:
        """Of one stratum or of them all. None if nothing was tested."""
        tests = [block for block in (chapter.blocks if chapter else self.blocks) if block.step.role == "test"]
        return diagram(tests, self.analysis.combine) if tests else None

    @cached_property
    def blocks(self) -> list[StepView]:
        return [block for chapter in self.strata for block in chapter.blocks]

    @property
    def failures(self) -> list[StepView]:
        return [block for block in self.blocks if any(record.status == "failed" for record in block.records)]

    @cached_property
    def notices(self) -> list[list[tuple[StepView, Any]]]:
        """The warnings, those of one kind together."""
        by_kind: dict[str, list[tuple[StepView, Any]]] = {}
        for block in self.blocks:
            for notice in block.notices:
                by_kind.setdefault(notice.kind, []).append((block, notice))
        return list(by_kind.values())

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

    def left_out(self, step: Step, chapter: StratumView, colouring: str | None) -> bool:
        """Whether this colouring's chain stopped short of a step that ignores colour."""
        chains = self.outcomes.chains[step.name]
        return any(chain.colouring == colouring and chain.strata[chapter.index].left_out for chain in chains)

    def _block(self, piece: Piece) -> StepView:
        key = figure_key(piece.step.name, piece.index, piece.colouring is not None)
        figures = self.figures.get(piece.drawn_in, {}).get(key, [])
        return view_of(piece, self.outcomes, self.analysis, self.data["time_unit"], figures)
