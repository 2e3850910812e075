"""One step's results for one stratum and colouring, with the means to look up its estimates."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, cast

from sojourn.histories.stratum import Stratum
from sojourn.results.outcomes import AllOutcomes, Piece
from sojourn.spec.analysis import Analysis
from sojourn.steps.catalogue import catalogue
from sojourn.steps.products import Caution, Estimate, Outcome, Record
from sojourn.wording.numbers import money, span

if TYPE_CHECKING:

    class Valued(Estimate):
        """For the type checker: an estimate whose value is not null."""

        value: float
else:
    Valued = Estimate

_LABELS = ("colour", "group", "unit", "term")


def labels(estimate: Estimate) -> dict[str, Any]:
    """Its colour, group, unit and term, as `one` and `every` take them."""
    return {key: getattr(estimate, key) for key in _LABELS}


def named(name: str, *records: Record | None) -> list[Estimate]:
    """These records' estimates of this name, whatever their labels, and with a value or without."""
    return [estimate for record in records if record for estimate in record.figures if estimate.name == name]


def size(estimate: Estimate) -> float:
    """The key by which estimates are ranked."""
    return estimate.value or 0


@dataclass(frozen=True, eq=False)
class StepResult(Piece):
    outcomes: AllOutcomes
    analysis: Analysis
    stratum: Stratum
    time_unit: str | None
    #: A large fleet has a hundred thousand estimates, so they are indexed only as they are asked for: by method and
    #: name, and then by their labels.
    _named: dict[str, dict[str, list[Valued]]] = field(default_factory=dict, init=False)
    _filed: dict[tuple[str, str, str | None], dict[object, list[Valued]]] = field(default_factory=dict, init=False)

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
        statuses = [record.status for record in self.records]
        if (record := self.deciding) and record.verdict:
            return record.verdict
        return next((status for status in ("failed", "ok", "not_estimable", "skipped") if status in statuses), "ok")

    @property
    def answered(self) -> bool:
        """Whether the step gave an estimate, or a verdict one way or the other."""
        return bool(self.records) and self.state in ("ok", "rejected", "not_rejected")

    @property
    def upward(self) -> bool:
        """Whether the deciding statistic is positive."""
        return bool(self.deciding and (self.deciding.statistic or 0) > 0)

    @property
    def adjusted(self) -> float | None:
        """Holm's p-value, which allows for this test's verdicts in every stratum and colouring."""
        return self.outcomes.adjusted.get(self.key)

    @property
    def family(self) -> int:
        """The number of verdicts that Holm's p-value allows for."""
        return self.outcomes.families[self.step.name]

    @property
    def upheld(self) -> bool:
        """Rejected, even allowing for this test's verdicts in every stratum and colouring."""
        return self.state == "rejected" and (self.adjusted or 0) <= self.alpha

    @property
    def upheld_alone(self) -> bool:
        """As `upheld` would be if this were the only stratum. A stratum's own findings rest on this."""
        return self.state == "rejected" and self.outcomes.adjusted_alone.get(self.key, 0) <= self.alpha

    @property
    def clearly_rejected(self) -> bool:
        """As `upheld_alone`, at a fifth of the level. Page one asks so many questions that a side issue needs this."""
        return self.state == "rejected" and self.outcomes.adjusted_alone.get(self.key, 0) <= self.alpha / 5

    @property
    def has_planned_work(self) -> bool:
        return bool(self.stratum.planned.any())

    @property
    def event_noun(self) -> str:
        """The word for one event that is not planned work."""
        return self.stratum.failures_noun.removesuffix("s")

    @property
    def age_noun(self) -> str:
        """The word "age", or other words where the units' ages are not known."""
        return self.stratum.age_noun

    @property
    def reason(self) -> str:
        """Why there is no answer. A failure's reason comes before any other."""
        return next((r.reason for r in sorted(self.records, key=lambda r: r.status != "failed") if r.reason), "")

    @property
    def cautions(self) -> list[Caution]:
        own = [caution for record in self.records for caution in record.cautions]
        return list(dict.fromkeys([*self.outcome.cautions, *own]))

    @cached_property
    def conditional_on(self) -> dict[str, list[str]]:
        """The rejected tests that it rests on, each with the colourings in which it was rejected."""
        found: dict[str, list[str]] = {}
        for colouring, outcome in self._in_each_chain():
            for test in outcome.conditional_on:
                within = found.setdefault(test, [])
                within += [colouring] if colouring and self.colouring is None and catalogue()[test].by_colour else []
        return found

    @property
    def because(self) -> list[str]:
        """For a model, the reasons for which it was run."""
        return list(dict.fromkeys(reason for _, outcome in self._in_each_chain() for reason in outcome.because))

    def _in_each_chain(self) -> list[tuple[str | None, Outcome]]:
        """Its outcome by colouring. Results that ignore colour belong to every chain that ran the step."""
        return [
            (chain.colouring, chain.strata[self.index])
            for chain in self.outcomes.chains[self.step.name]
            if self.colouring in (None, chain.colouring)
            and (self.outcome.left_out or not chain.strata[self.index].left_out)
        ]

    def span(self, length: float) -> str:
        """A length of time, in a unit that suits it."""
        scale, unit = self.stratum.clock.suited(length)
        return span(length * scale, unit)

    def money(self, figure: str) -> str:
        """A figure that is already in words, with the currency if the spec gives one."""
        return money(figure, self.analysis.report.currency)

    def timed(self, figure: str) -> str:
        """A figure that is already in words, with the time unit if there is one."""
        return f"{figure} {self.time_unit}" if self.time_unit else figure

    @property
    def calendar_unit(self) -> str | None:
        """The unit of downtime and of horizons. It differs from `time_unit` only where a meter gives the ages."""
        return self.stratum.clock.unit

    def lasting(self, figure: str) -> str:
        """As `timed`, for a length on the calendar."""
        return f"{figure} {self.calendar_unit}" if self.calendar_unit else figure

    def record(self, method: str) -> Record | None:
        """The record of this method, if its status is ok."""
        return next((r for r in self.records if r.method == method and r.status == "ok"), None)

    def noted(self, kind: str, method: str | None = None) -> bool:
        """Whether a record has a note of this kind: the method's, or else the deciding or the first record."""
        record = self.record(method) if method else self.deciding or self.records[0]
        return bool(record and record.note and record.note.kind == kind)

    def rows(self, listing: str) -> list[list[Any]]:
        """The rows of the listing of this name. There are none if the step did not write it."""
        return next((each.rows for each in self.listings if each.name == listing), [])

    def every(self, name: str, method: str | None = None, each: str | None = None, **labels: Any) -> list[Valued]:
        """The estimates of this name that have a value: one for `each` colour, group, unit or term, or else those
        with exactly these labels. They are from the first record unless a method is named."""
        record = self.record(method) if method else next(iter(self.records), None)
        if record is None:
            return []
        others = tuple(key for key in _LABELS if key != each)
        if (record.method, name, each) not in self._filed:
            # Callers fetch the attribute `each`. In a user's template, any other name would reach past the sandbox.
            if each not in (None, *_LABELS):
                raise ValueError(f"each must be colour, group, unit or term, and not {each!r}")
            filed = self._filed[record.method, name, each] = {}
            for estimate in self._by_name(record).get(name, ()):
                if each is None or getattr(estimate, each) is not None:
                    filed.setdefault(attrgetter(*others)(estimate), []).append(estimate)
        found = self._filed[record.method, name, each].get(tuple(map(labels.get, others)), ())
        return [estimate for estimate in found if "at" not in labels or estimate.at == labels["at"]]

    def _by_name(self, record: Record) -> dict[str, list[Valued]]:
        if record.method not in self._named:
            named = self._named[record.method] = {}
            for estimate in record.figures:
                if estimate.value is not None:
                    named.setdefault(estimate.name, []).append(cast("Valued", estimate))
        return self._named[record.method]

    def one(self, name: str, method: str | None = None, **labels: Any) -> Valued | None:
        """The first estimate that `every` gives, if there is one."""
        return next(iter(self.every(name, method, **labels)), None)

    def the(self, name: str, method: str | None = None, **labels: Any) -> Valued:
        """As `one`, for an estimate that the step always gives. Raises `IndexError` if it is missing."""
        return self.every(name, method, **labels)[0]

    def beside(self, estimate: Estimate, name: str, method: str | None = None) -> Valued | None:
        """Another estimate of the same colour, group, unit and term."""
        return self.one(name, method, **labels(estimate))

    def descending(self, name: str, each: str, method: str | None = None) -> list[Valued]:
        """The estimate of each colour, group or unit, the largest first. Ties keep their order."""
        return sorted(self.every(name, method, each), key=lambda estimate: -estimate.value)

    def clearest(self, name: str, each: str, null: float, method: str | None = None) -> Valued | None:
        """The estimate whose interval lies furthest from `null`, in widths of itself. Ratios have a null of 1."""

        def distance(estimate: Valued) -> float:
            value, lower, upper = estimate.value, estimate.usual.lower, estimate.usual.upper
            if lower is None or upper is None or upper <= lower:
                return -1.0
            return round(abs(value - null) / ((value - lower if value > null else upper - value) or 1e-300), 6)

        return max(self.every(name, method, each), key=lambda e: (distance(e), e.value), default=None)
