"""The result of a before-and-after study, and how much longer one must run to tell."""

from dataclasses import dataclass
from math import log

from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import Interval
from sojourn.stats.regression.count_ratio import CountRatio

#: The ratios that a study should be able to show, with 80% power: a fall of a third, or failing that a halving.
WORTH_SEEING = (2 / 3, 1 / 2)
_DEVIATIONS = USUAL_Z + 0.8416
_FEW = 5


@dataclass(frozen=True)
class ActionEffect:
    #: The failures that came after the action, against those to be expected if luck had a part in the record before it.
    allowing_for_luck: CountRatio
    #: The same if that record would have gone on.
    at_face_value: CountRatio
    #: The part of the expectation's relative variance that falls in proportion as time goes on.
    passing_error: float = 0.0
    #: Nothing shows that the action followed a bad record, so either of the two may be the right one.
    either: bool = False

    @property
    def counts(self) -> CountRatio:
        """The reading to quote. Where either may be right, it is the one that shows less of a change."""
        readings = [self.allowing_for_luck, *[self.at_face_value] * self.either]
        return min(readings, key=lambda each: abs(log(max(each.observed, 0.5) / each.expected)))

    @property
    def ratio(self) -> Interval:
        """Its limits take in every reading that may be right."""
        every = [each.interval for each in (self.allowing_for_luck, *[self.at_face_value] * self.either)]
        limits = min(each.lower or 0 for each in every), max(each.upper or 0 for each in every)
        return Interval(self.counts.interval.value, self.counts.interval.se, *limits)

    @property
    def regression_to_the_mean(self) -> float:
        """What luck alone would have multiplied the rate by."""
        return self.counts.expected / self.at_face_value.expected

    @property
    def p_value(self) -> float:
        """Two-sided. The change must show at face value too: at twice the level, unless that may well be right."""
        own, other = self.allowing_for_luck, self.at_face_value
        if (own.observed > own.expected) != (other.observed > other.expected):
            return 1.0
        return max(own.p_value, other.p_value / (1 if self.either else 2))

    @property
    def avoided(self) -> Interval:
        """The failures expected without the action, less those that came."""
        counts, ratio = self.counts, self.ratio
        assert ratio.lower is not None and ratio.upper is not None
        without = max(counts.observed, 0.5)
        most, least = without / max(ratio.lower, 1e-300), min(without / ratio.upper, counts.expected)
        # With few failures the ratio's lower limit says little of the count that it is a ratio to.
        most = min(most, _highest(counts)) if counts.observed < _FEW else most
        return Interval(counts.expected - counts.observed, None, least - counts.observed, most - counts.observed)

    def times_as_long(self) -> tuple[float, float] | None:
        counts = self.counts
        return times_as_long(counts.dispersion / counts.expected, self.passing_error, counts.error - self.passing_error)


def _highest(counts: CountRatio) -> float:
    """The upper limit of the count that would have come."""
    spread = (counts.dispersion / counts.expected + counts.error) ** 0.5
    return max(Interval.from_log(log(counts.expected), min(spread, 2.0)).upper or 0, counts.observed)


def times_as_long(own: float, passing: float, lasting: float) -> tuple[float, float] | None:
    """How many times as long a study must run to show one of `WORTH_SEEING`, and which. None if no length will do.

    The arguments are relative variances: of the count that is expected, of the rest that falls with time, and of
    what does not.
    """
    for ratio in WORTH_SEEING:
        if (room := (allowed := (log(ratio) / _DEVIATIONS) ** 2) - lasting) > allowed / 4:
            return (own / ratio**0.5 + passing) / room, ratio
    return None
