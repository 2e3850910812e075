"""One step's results for one stratum and colouring, with what the partials of several steps ask of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from sojourn.report.charts.figure import Figure
from sojourn.report.view.table import Cell
from sojourn.results.step_result import StepResult, Valued, size
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Record
from sojourn.wording.numbers import plain
from sojourn.wording.sentences import in_brackets


def quoted_point(curve: list[Valued]) -> Valued | None:
    """The point of a survival curve to quote: the last at which it has fallen, but not below 30%, or else the first."""
    return next((point for point in reversed(curve) if 0.3 <= point.value < 1), curve[0] if curve else None)


@dataclass(frozen=True, eq=False)
class StepView(StepResult):
    """Every partial is given one of these, or the step's own subclass under steps/."""

    #: One for each chart, and None for one that could not be drawn.
    figures: Sequence[Figure | None] = ()

    @property
    def verdicts(self) -> dict[str, str]:
        """The verdicts of the tests above it. Those of a test of colour count only for a colouring's results."""
        given = self.outcome.verdicts
        return {test: verdict for test, verdict in given.items() if self.colouring or not catalogue()[test].by_colour}

    @property
    def rejected(self) -> bool:
        return self.state == "rejected"

    def rejects(self, p_value: float | None) -> bool:
        return p_value is not None and p_value <= self.alpha

    @property
    def fitted(self) -> list[Record]:
        """The records whose status is ok."""
        return [record for record in self.records if record.status == "ok"]

    @property
    def unfitted(self) -> list[Record]:
        return [record for record in self.records if record.status != "ok"]

    @property
    def unfitted_by_reason(self) -> list[tuple[str, list[Record]]]:
        reasons = sorted({str(record.reason) for record in self.unfitted}, key=str.lower)
        return [(reason, [record for record in self.unfitted if record.reason == reason]) for reason in reasons]

    @property
    def best(self) -> Record:
        """The fit with the lowest AIC."""
        return min(self.fitted, key=lambda record: record.aic or 0)

    @property
    def first_colour(self) -> str | None:
        """The colour of its first estimate, which a step that ranks the colours puts first."""
        return self.records[0].estimates[0].colour

    def ascending(self, name: str, each: str, method: str | None = None) -> list[Valued]:
        return sorted(self.every(name, method, each), key=size)

    def latest(self, name: str, method: str | None = None) -> list[Valued]:
        """Each known colour's estimate at the last time that has one."""
        every = self.every(name, method, "colour")
        last = max((estimate.at or 0 for estimate in every), default=None)
        return [estimate for estimate in every if estimate.at == last and estimate.colour != "unknown"]

    def extent(self, name: str, each: str) -> tuple[float, float] | None:
        """The lowest and the highest limit among each colour's or unit's intervals that have an upper limit."""
        bounded = [(e.lower or 0, e.upper) for e in self.every(name, each=each) if e.upper]
        return (min(lower for lower, _ in bounded), max(upper for _, upper in bounded)) if bounded else None

    @property
    def time_suffix(self) -> str:
        """What follows a time, such as " days"."""
        return f" {self.time_unit}" if self.time_unit else ""

    def exactly(self, time: float) -> str:
        """A time that was given or measured, with all its digits unless another unit suits it better."""
        return self.span(time) if self.stratum.clock.suited(time)[0] != 1 else self.timed(plain(time))

    def time_heading(self, at: float | None, shown: str) -> Cell:
        """The heading of a column of estimates at one time, which the download has unrounded."""
        return Cell(shown, {"": f"At {str(at).removesuffix('.0')}{self.time_suffix}"})

    @property
    def dissenting(self) -> list[Record]:
        """The methods that disagree with the deciding one. Where that one is inconclusive, only a rejection does."""
        verdicts = {"rejected"} if self.state == "inconclusive" else {"rejected", "not_rejected"} - {self.state}
        return [record for record in self.records if record.verdict in verdicts]

    def priced_heading(self, text: str) -> str:
        """The heading of a column of amounts."""
        return text + in_brackets(self.analysis.report.currency)
