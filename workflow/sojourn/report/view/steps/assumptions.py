"""Which estimates the findings of the tests speak of."""

from functools import cached_property

from sojourn.findings import patterns
from sojourn.findings.estimate_wording import direction
from sojourn.report.view.step import StepView
from sojourn.results.step_result import Valued

#: A trend's shape within this factor of 1 changes the rate by about 1% as the time doubles.
_SLIGHT = 1.015


class Homogeneity(StepView):
    @cached_property
    def extremes(self) -> list[Valued]:
        """The unit with the highest rate, and the one with the lowest if there are more than two."""
        ratios = self.ascending("rate_ratio", "unit")
        return ratios[-1:] + (ratios[:1] if len(ratios) > 2 else [])


class Independence(StepView):
    shared_clock = property(patterns.shared_clock)


class Stationarity(StepView):
    @property
    def slight(self) -> bool:
        """Whether the trend is too small to see in the counts. Very regular gaps let the test find such a one."""
        shape = self.one("shape")
        return bool(shape and (shape.usual.lower or 0) > 1 / _SLIGHT and (shape.usual.upper or _SLIGHT) < _SLIGHT)


class ColourStationarity(StepView):
    @property
    def greatest_drift(self) -> float:
        """The largest change that any colour's interval allows, in percentage points."""
        return 100 * max(abs(end or 0) for e in self.every("share_drift", each="colour") for end in (e.lower, e.upper))


class ColourBlindness(StepView):
    @cached_property
    def repeat(self) -> Valued | None:
        return self.clearest("repeat_excess", "colour", 0)

    @property
    def repeat_is_clear(self) -> bool:
        return self.repeat is not None and not (self.repeat.usual.lower or 0) <= 0 <= (self.repeat.usual.upper or 0)


class CauseTime(StepView):
    concordance = cached_property(patterns.concordance)

    @property
    def later(self) -> bool:
        return bool(self.concordance.value > 0.5)

    @property
    def only_other(self) -> str | None:
        """The colour that it is compared with, where there are just two."""
        others = [e.colour for e in self.every("concordance", each="colour") if e is not self.concordance]
        return others[0] if len(others) == len(self.every("p_value", each="colour")) == 1 else None


class CauseIndependence(StepView):
    @cached_property
    def pairs(self) -> list[Valued]:
        """Each pair's p-value, the pair furthest from chance first."""
        return self.every("adjusted_p_value", each="colour")

    @cached_property
    def dependent(self) -> list[Valued]:
        return [pair for pair in self.pairs if self.rejected and self.rejects(pair.value)]

    @property
    def quoted(self) -> list[Valued]:
        return self.dependent[:2] or self.pairs[:1]

    def periods(self, pair: Valued) -> list[float]:
        """The first and last periods that hold most of the difference. One only, if they are the same."""
        return sorted({e.value for end in ("first_period", "last_period") for e in self.every(end, colour=pair.colour)})


class ConstantHazard(StepView):
    @property
    def course(self) -> int:
        """1 if the rate is clearly higher at later ages, -1 if it is clearly lower, and otherwise 0."""
        early, late = self.the("early_rate"), self.the("late_rate")
        apart = ((late.usual.lower or 0) > (early.usual.upper or 0)) - (
            (late.usual.upper or 0) < (early.usual.lower or 0)
        )
        return apart or direction(self.one("rate_ratio"))
