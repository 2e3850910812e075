"""The whole report as the templates see it."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

from sojourn.histories.stratum import REASONS, Fleet, Stratum
from sojourn.report.block import Block, figure_key
from sojourn.report.diagram import Diagram, diagram
from sojourn.report.house_style import HouseStyle
from sojourn.results.document import accounts
from sojourn.results.findings import Findings, Piece
from sojourn.spec.analysis import Analysis
from sojourn.spec.loading import resolved_text
from sojourn.spec.source import without_folders
from sojourn.steps.catalogue import catalogue
from sojourn.steps.runner import MOST_DRAWN, largest
from sojourn.steps.step import Step

#: The largest strata get a chapter each, and these many get a row in the table of verdicts.
MOST_CHAPTERS, MOST_TABULATED = 12, 60


@dataclass(frozen=True)
class Chapter:
    """One stratum."""

    index: int
    stratum: Stratum
    blocks: list[Block]

    def of(self, role: str) -> list[Block]:
        return [block for block in self.blocks if block.step.role == role]

    def sections(self, role: str) -> list[tuple[Step, list[Block]]]:
        return [(step, list(blocks)) for step, blocks in groupby(self.of(role), lambda block: block.step)]

    @property
    def diagram(self) -> Diagram:
        return diagram(self.of("test"))


@dataclass(frozen=True)
class Report:
    name: str
    analysis: Analysis
    source: str
    fleet: Fleet
    findings: Findings
    #: By chain, and then by `figure_key`.
    figures: dict[str | None, dict[str, list[str | None]]]
    #: SHA-256 hashes, by what they are of.
    fingerprints: dict[str, str]
    #: As in changes.json and alerts.json, where the spec asks for them.
    changes: dict[str, Any] | None
    alerts: dict[str, Any] | None
    house_style: HouseStyle
    #: What went wrong in writing the pages.
    problems: list[str] = field(default_factory=list)

    reasons = REASONS
    most_drawn = MOST_DRAWN

    @property
    def title(self) -> str:
        return self.analysis.title or self.name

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
        return resolved_text(resolved)

    @cached_property
    def strata(self) -> list[Chapter]:
        by_stratum = groupby(self.findings.pieces, lambda piece: piece.index)
        return [
            Chapter(index, self.fleet.strata[index], [self._block(p) for p in pieces]) for index, pieces in by_stratum
        ]

    def _largest(self, most: int) -> list[Chapter]:
        return [self.strata[index] for index in largest([stratum.size for stratum in self.fleet.strata], most)]

    @cached_property
    def chapters(self) -> list[Chapter]:
        return self._largest(MOST_CHAPTERS)

    @cached_property
    def tabulated(self) -> list[Chapter]:
        return self._largest(MOST_TABULATED)

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for chapter in self.strata for block in chapter.blocks]

    @property
    def failures(self) -> list[Block]:
        return [block for block in self.blocks if any(record.status == "failed" for record in block.records)]

    @property
    def notices(self) -> list[list[tuple[Block, Any]]]:
        """The warnings, those of one kind together."""
        by_kind: dict[str, list[tuple[Block, Any]]] = {}
        for block in self.blocks:
            for notice in block.notices:
                by_kind.setdefault(notice.kind, []).append((block, notice))
        return list(by_kind.values())

    @property
    def tallies(self) -> list[tuple[Step, Counter[str]]]:
        """For each test, how many verdicts there are of each kind, and how many rejections Holm upholds."""
        tallies: dict[str, Counter[str]] = {}
        for block in self.blocks:
            if block.step.role == "test":
                upheld = block.adjusted is not None and block.adjusted <= block.alpha
                tallies.setdefault(block.step.name, Counter()).update([block.state, *(["upheld"] if upheld else [])])
        return [(catalogue()[name], tally) for name, tally in tallies.items()]

    @cached_property
    def families(self) -> Counter[str]:
        """The number of verdicts that each test gave."""
        return Counter(step for step, _, _ in self.findings.adjusted)

    @cached_property
    def opening_events(self) -> int:
        return sum(int((~stratum.histories.counted).sum()) for stratum in self.fleet.strata if stratum.histories)

    def left_out(self, step: Step, chapter: Chapter, colouring: str | None) -> bool:
        """Whether this colouring's chain stopped short of a step that ignores colour."""
        chains = self.findings.chains[step.name]
        return any(chain.colouring == colouring and chain.strata[chapter.index].left_out for chain in chains)

    def _block(self, piece: Piece) -> Block:
        name, outcome = piece.step.name, piece.outcome
        own = [
            (chain.colouring, chain.strata[piece.index])
            for chain in self.findings.chains[name]
            if piece.colouring in (None, chain.colouring)
            and (outcome.left_out or not chain.strata[piece.index].left_out)
        ]
        conditional: dict[str, list[str]] = {}
        for colouring, each in own:
            for test in each.conditional_on:
                within = conditional.setdefault(test, [])
                within += [colouring] if colouring and piece.colouring is None and catalogue()[test].by_colour else []
        return Block(
            piece,
            self.figures.get(piece.drawn_in, {}).get(figure_key(name, piece.index, piece.colouring is not None), []),
            "sojourns" if self.analysis.dataset.kind == "events" else "lives",
            self.data["time_unit"],
            self.analysis.alpha,
            self.findings.adjusted.get((name, piece.index, piece.colouring)),
            self.families[name],
            {test: v for test, v in outcome.verdicts.items() if piece.colouring or not catalogue()[test].by_colour},
            conditional,
            list(dict.fromkeys(finding for _, each in own for finding in each.because)),
        )
