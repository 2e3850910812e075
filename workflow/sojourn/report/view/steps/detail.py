"""What the partials of several steps ask of their results."""

from collections.abc import Iterable
from itertools import takewhile
from typing import Any

from sojourn.report.view.step import StepView
from sojourn.report.view.table import Cell
from sojourn.results.step_result import Valued
from sojourn.steps.products import Estimate, Record


def labels(estimate: Estimate) -> dict[str, Any]:
    """Its colour, group and unit, as `one` and `every` take them."""
    return {"colour": estimate.colour, "group": estimate.group, "unit": estimate.unit}


def named(name: str, *records: Record | None) -> list[Estimate]:
    """These records' estimates of this name, whatever their labels, and with a value or without."""
    return [estimate for record in records if record for estimate in record.estimates if estimate.name == name]


def size(estimate: Estimate) -> float:
    """The key by which estimates are ranked."""
    return estimate.value or 0


def quoted_point(curve: list[Valued]) -> Valued | None:
    """The point of a survival curve to quote: the last at which it has fallen, but not below 30%, or else the first."""
    return next((point for point in reversed(curve) if 0.3 <= point.value < 1), curve[0] if curve else None)


class StepDetail(StepView):
    """Every partial is given one of these, or a subclass."""

    @property
    def rejected(self) -> bool:
        return self.state == "rejected"

    @property
    def upward(self) -> bool:
        """Whether the deciding statistic is positive."""
        return bool(self.deciding.statistic > 0)

    def rejects(self, p_value: float | None) -> bool:
        return p_value is not None and p_value <= self.alpha

    def noted(self, kind: str, method: str | None = None) -> bool:
        """Whether a record has a note of this kind: the method's, or else the deciding or the first record."""
        record = self.record(method) if method else self.deciding or self.records[0]
        return bool(record and record.note and record.note.kind == kind)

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

    def beside(self, estimate: Estimate, name: str, method: str | None = None) -> Valued | None:
        """Another estimate of the same colour, group and unit."""
        return self.one(name, method, **labels(estimate))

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

    def time_heading(self, at: float | None, shown: str) -> Cell:
        """The heading of a column of estimates at one time, which the download has unrounded."""
        return Cell(shown, {"": f"At {str(at).removesuffix('.0')}{self.time_suffix}"})

    @property
    def dissenting(self) -> list[Record]:
        """The methods that disagree with the deciding one. Where that one is inconclusive, only a rejection does."""
        verdicts = {"rejected"} if self.state == "inconclusive" else {"rejected", "not_rejected"} - {self.state}
        return [record for record in self.records if record.verdict in verdicts]

    def cautions_among(self, part: Iterable[StepView]) -> tuple[list[str], list[str]]:
        """Its cautions that are new to this part of the report, and those that only an earlier step's section has."""
        earlier = [step for step in takewhile(lambda step: step is not self, part) if step.answered]
        said = [caution for step in earlier for caution in step.cautions]
        here = [caution for step in earlier if step.step is self.step for caution in step.cautions]
        return [c for c in self.cautions if c not in said], [c for c in self.cautions if c in said and c not in here]
