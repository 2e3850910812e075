"""One step's answer for one stratum and colouring, as a template sees it."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

from sojourn.report.charts.figure import Figure
from sojourn.results.outcomes import Piece
from sojourn.steps.products import Estimate, Record
from sojourn.wording.numbers import span

_LABELS = ("colour", "group", "unit")
_PASSED_ON = {"step", "index", "colouring", "outcome", "deciding", "records", "charts", "listings", "notices"}


@dataclass(frozen=True)
class StepView:
    piece: Piece
    #: One for each chart, and None for one that could not be drawn.
    figures: list[Figure | None]
    #: What the times are of: "lives" or "sojourns".
    spells: str
    time_unit: str | None
    alpha: float
    #: Holm's p-value, and the number of verdicts that it allows for.
    adjusted: float | None
    family: int
    #: The stratum's verdicts, with a colour step's for this block's colouring.
    verdicts: dict[str, str]
    #: The rejected tests that it rests on, each with the colourings in which it was rejected.
    conditional_on: dict[str, list[str]]
    because: list[str]
    #: A large fleet has a hundred thousand estimates, so they are filed as they are asked for: by method and name,
    #: and then by their labels.
    _named: dict[str, dict[str, list[Estimate]]] = field(default_factory=dict, compare=False)
    _filed: dict[tuple[str, str, str | None], dict[object, list[Estimate]]] = field(default_factory=dict, compare=False)

    def __getattr__(self, name: str) -> Any:
        """step, colouring and deciding; records, charts, listings and notices."""
        if name not in _PASSED_ON:
            raise AttributeError(name)
        return getattr(self.piece if hasattr(self.piece, name) else self.piece.part, name)

    @cached_property
    def state(self) -> str:
        """A test's verdict. Otherwise, and for a test that gave none, the best status among the records."""
        statuses = [record.status for record in self.piece.part.records]
        if (record := self.piece.deciding) and record.verdict:
            return record.verdict
        return next((status for status in ("failed", "ok", "not_estimable", "skipped") if status in statuses), "ok")

    @property
    def upheld(self) -> bool:
        """Rejected, even allowing for the number of times that this test was made."""
        return self.state == "rejected" and (self.adjusted is None or self.adjusted <= self.alpha)

    @property
    def reason(self) -> str:
        records = self.piece.part.records
        return next((r.reason for r in sorted(records, key=lambda r: r.status != "failed") if r.reason), "")

    @property
    def cautions(self) -> list[str]:
        own = [caution for record in self.piece.part.records for caution in record.cautions]
        return list(dict.fromkeys([*self.piece.outcome.cautions, *own]))

    def span(self, length: float) -> str:
        """A length of time with its unit."""
        return span(length, self.time_unit)

    def record(self, method: str) -> Record | None:
        """If it has an answer."""
        return next((r for r in self.piece.part.records if r.method == method and r.status == "ok"), None)

    def every(self, name: str, method: str | None = None, each: str | None = None, **labels: Any) -> list[Estimate]:
        """The estimates of this name that have a value: one for `each` colour, group or unit, or else those
        with exactly these labels. They are from the first record unless a method is named."""
        record = self.record(method) if method else next(iter(self.piece.part.records), None)
        if record is None:
            return []
        others = tuple(key for key in _LABELS if key != each)
        if (record.method, name, each) not in self._filed:
            filed = self._filed[record.method, name, each] = {}
            for estimate in self._by_name(record).get(name, ()):
                if each is None or getattr(estimate, each) is not None:
                    filed.setdefault(attrgetter(*others)(estimate), []).append(estimate)
        found = self._filed[record.method, name, each].get(tuple(map(labels.get, others)), ())
        return [estimate for estimate in found if "at" not in labels or estimate.at == labels["at"]]

    def _by_name(self, record: Record) -> dict[str, list[Estimate]]:
        if record.method not in self._named:
            named = self._named[record.method] = {}
            for estimate in record.estimates:
                if estimate.value is not None:
                    named.setdefault(estimate.name, []).append(estimate)
        return self._named[record.method]

    def one(self, name: str, method: str | None = None, **labels: Any) -> Estimate | None:
        return next(iter(self.every(name, method, **labels)), None)

    def clearest(self, name: str, each: str, null: float, method: str | None = None) -> Estimate | None:
        """The estimate whose interval lies furthest from `null`, in widths of itself. Ratios have a null of 1."""

        def distance(estimate: Estimate) -> float:
            value, lower, upper = estimate.value, estimate.lower, estimate.upper
            if value is None or lower is None or upper is None or upper <= lower:
                return -1.0
            return round(abs(value - null) / ((value - lower if value > null else upper - value) or 1e-300), 6)

        return max(self.every(name, method, each), key=lambda e: (distance(e), e.value), default=None)
