"""One step's results for one stratum and colouring, with the means to look up its estimates."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

from sojourn.results.outcomes import AllOutcomes, Piece
from sojourn.spec.analysis import Analysis
from sojourn.steps.products import Caution, Estimate, Record
from sojourn.wording.numbers import span

if TYPE_CHECKING:

    class Valued(Estimate):
        """For the type checker: an estimate whose value is not null."""

        value: float
else:
    Valued = Estimate

_LABELS = ("colour", "group", "unit")
_PASSED_ON = {"step", "index", "colouring", "outcome", "deciding", "records", "charts", "listings", "notices"}


@dataclass(frozen=True, eq=False)
class StepResult:
    piece: Piece
    outcomes: AllOutcomes
    analysis: Analysis
    time_unit: str | None
    #: A large fleet has a hundred thousand estimates, so they are indexed only as they are asked for: by method and
    #: name, and then by their labels.
    _named: dict[str, dict[str, list[Valued]]] = field(default_factory=dict, init=False)
    _filed: dict[tuple[str, str, str | None], dict[object, list[Valued]]] = field(default_factory=dict, init=False)

    def __getattr__(self, name: str) -> Any:
        """The attributes of the piece and of its part, such as `step`, `colouring`, `deciding` and `records`."""
        if name not in _PASSED_ON:
            raise AttributeError(name)
        return getattr(self.piece if hasattr(self.piece, name) else self.piece.part, name)

    @property
    def spells(self) -> str:
        """What the times are of: "lives" or "sojourns"."""
        return "sojourns" if self.analysis.dataset.kind == "events" else "lives"

    @property
    def alpha(self) -> float:
        return self.analysis.alpha

    @cached_property
    def state(self) -> str:
        """A test's verdict. Otherwise, and for a test that gave none, the best status among the records."""
        statuses = [record.status for record in self.piece.part.records]
        if (record := self.piece.deciding) and record.verdict:
            return record.verdict
        return next((status for status in ("failed", "ok", "not_estimable", "skipped") if status in statuses), "ok")

    @property
    def answered(self) -> bool:
        """Whether the step gave an estimate, or a verdict one way or the other."""
        return bool(self.piece.part.records) and self.state in ("ok", "rejected", "not_rejected")

    @property
    def adjusted(self) -> float | None:
        """Holm's p-value, which allows for this test's verdicts in every stratum and colouring."""
        return self.outcomes.adjusted.get(self.piece.key)

    @property
    def upheld(self) -> bool:
        """Rejected, even allowing for this test's verdicts in every stratum and colouring."""
        return self.state == "rejected" and (self.adjusted or 0) <= self.alpha

    @property
    def upheld_alone(self) -> bool:
        """As `upheld` would be if this were the only stratum. A stratum's own findings rest on this."""
        return self.state == "rejected" and self.outcomes.adjusted_alone.get(self.piece.key, 0) <= self.alpha

    @property
    def reason(self) -> str:
        """Why there is no answer. A failure's reason comes before any other."""
        records = self.piece.part.records
        return next((r.reason for r in sorted(records, key=lambda r: r.status != "failed") if r.reason), "")

    @property
    def cautions(self) -> list[Caution]:
        own = [caution for record in self.piece.part.records for caution in record.cautions]
        return list(dict.fromkeys([*self.piece.outcome.cautions, *own]))

    def span(self, length: float) -> str:
        """A length of time with its unit."""
        return span(length, self.time_unit)

    def timed(self, figure: str) -> str:
        """A figure that is already in words, with the time unit if there is one."""
        return f"{figure} {self.time_unit}" if self.time_unit else figure

    def record(self, method: str) -> Record | None:
        """The record of this method, if its status is ok."""
        return next((r for r in self.piece.part.records if r.method == method and r.status == "ok"), None)

    def rows(self, listing: str) -> list[list[Any]]:
        """The rows of the listing of this name. There are none if the step did not write it."""
        return next((each.rows for each in self.piece.part.listings if each.name == listing), [])

    def every(self, name: str, method: str | None = None, each: str | None = None, **labels: Any) -> list[Valued]:
        """The estimates of this name that have a value: one for `each` colour, group or unit, or else those
        with exactly these labels. They are from the first record unless a method is named."""
        record = self.record(method) if method else next(iter(self.piece.part.records), None)
        if record is None:
            return []
        others = tuple(key for key in _LABELS if key != each)
        if (record.method, name, each) not in self._filed:
            # Callers fetch the attribute `each`. In a user's template, any other name would reach past the sandbox.
            if each not in (None, *_LABELS):
                raise ValueError(f"each must be colour, group or unit, and not {each!r}")
            filed = self._filed[record.method, name, each] = {}
            for estimate in self._by_name(record).get(name, ()):
                if each is None or getattr(estimate, each) is not None:
                    filed.setdefault(attrgetter(*others)(estimate), []).append(estimate)
        found = self._filed[record.method, name, each].get(tuple(map(labels.get, others)), ())
        return [estimate for estimate in found if "at" not in labels or estimate.at == labels["at"]]

    def _by_name(self, record: Record) -> dict[str, list[Valued]]:
        if record.method not in self._named:
            named = self._named[record.method] = {}
            for estimate in record.estimates:
                if estimate.value is not None:
                    named.setdefault(estimate.name, []).append(cast("Valued", estimate))
        return self._named[record.method]

    def one(self, name: str, method: str | None = None, **labels: Any) -> Valued | None:
        """The first estimate that `every` gives, if there is one."""
        return next(iter(self.every(name, method, **labels)), None)

    def the(self, name: str, method: str | None = None, **labels: Any) -> Valued:
        """As `one`, for an estimate that the step always gives. Raises `IndexError` if it is missing."""
        return self.every(name, method, **labels)[0]

    def descending(self, name: str, each: str, method: str | None = None) -> list[Valued]:
        """The estimate of each colour, group or unit, the largest first. Ties keep their order."""
        return sorted(self.every(name, method, each), key=lambda estimate: -estimate.value)

    def clearest(self, name: str, each: str, null: float, method: str | None = None) -> Valued | None:
        """The estimate whose interval lies furthest from `null`, in widths of itself. Ratios have a null of 1."""

        def distance(estimate: Valued) -> float:
            value, lower, upper = estimate.value, estimate.lower, estimate.upper
            if lower is None or upper is None or upper <= lower:
                return -1.0
            return round(abs(value - null) / ((value - lower if value > null else upper - value) or 1e-300), 6)

        return max(self.every(name, method, each), key=lambda e: (distance(e), e.value), default=None)
