"""Which estimates the findings of the tests speak of."""

from dataclasses import dataclass
from functools import cached_property

from sojourn.findings.ratio_wording import direction
from sojourn.report.view.steps.detail import StepDetail
from sojourn.results.step_result import Valued


class Homogeneity(StepDetail):
    @cached_property
    def extremes(self) -> list[Valued]:
        """The unit with the highest rate, and the one with the lowest if there are more than two."""
        ratios = self.ascending("rate_ratio", "unit")
        return ratios[-1:] + (ratios[:1] if len(ratios) > 2 else [])


class Independence(StepDetail):
    @property
    def greatest_excess(self) -> float:
        return max(self.the("excess_coincidences").upper or 0, 0)


class ColourStationarity(StepDetail):
    @cached_property
    def drift(self) -> Valued | None:
        return self.clearest("share_drift", "colour", 0)

    @property
    def greatest_drift(self) -> float:
        """The largest change that any colour's interval allows, in percentage points."""
        return 100 * max(abs(end or 0) for e in self.every("share_drift", each="colour") for end in (e.lower, e.upper))


class ColourBlindness(StepDetail):
    @cached_property
    def ratio(self) -> Valued | None:
        return self.clearest("hazard_ratio", "colour", 1)

    @cached_property
    def repeat(self) -> Valued | None:
        return self.clearest("repeat_excess", "colour", 0)

    @property
    def repeat_is_clear(self) -> bool:
        return self.repeat is not None and not (self.repeat.lower or 0) <= 0 <= (self.repeat.upper or 0)


class CauseTime(StepDetail):
    @cached_property
    def colour(self) -> str | None:
        """The colour with the smallest p-value."""
        return self.ascending("p_value", "colour")[0].colour

    @property
    def concordance(self) -> Valued:
        return self.the("concordance", colour=self.colour)

    @property
    def later(self) -> bool:
        return self.concordance.value > 0.5

    @property
    def only_other(self) -> str | None:
        """The colour that it is compared with, where there are just two."""
        others = [e.colour for e in self.every("concordance", each="colour") if e.colour != self.colour]
        return others[0] if len(others) == len(self.every("p_value", each="colour")) == 1 else None


@dataclass(frozen=True)
class Pair:
    """Two causes, and how often they struck in the same period."""

    name: str | None
    seen: float
    expected: float
    odds_ratio: Valued | None
    #: The first and last periods that hold most of the difference. One only, if they are the same.
    periods: list[float]

    @property
    def in_excess(self) -> bool:
        return self.seen > self.expected


class CauseIndependence(StepDetail):
    @cached_property
    def pairs(self) -> list[Valued]:
        """Each pair's p-value, the pair furthest from chance first."""
        return self.every("adjusted_p_value", each="colour")

    @cached_property
    def dependent(self) -> list[Valued]:
        return [pair for pair in self.pairs if self.rejected and self.rejects(pair.value)]

    @cached_property
    def quoted(self) -> list[Pair]:
        return [self._pair(pair.colour) for pair in self.dependent[:2] or self.pairs[:1]]

    def _pair(self, name: str | None) -> Pair:
        seen, expected = (self.the(count, colour=name).value for count in ("coincidences", "expected_coincidences"))
        ends = {e.value for end in ("first_period", "last_period") for e in self.every(end, colour=name)}
        return Pair(name, seen, expected, self.one("odds_ratio", colour=name), sorted(ends))


class ConstantHazard(StepDetail):
    @property
    def course(self) -> int:
        """1 if the rate is clearly higher at later ages, -1 if it is clearly lower, and otherwise 0."""
        early, late = self.the("early_rate"), self.the("late_rate")
        apart = ((late.lower or 0) > (early.upper or 0)) - ((late.upper or 0) < (early.lower or 0))
        return apart or direction(self.one("rate_ratio"))
