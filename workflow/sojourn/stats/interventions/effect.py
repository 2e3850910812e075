"""The result of a before-and-after study, and how much longer one must run to tell."""

from dataclasses import dataclass
from math import log

from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import Interval
from sojourn.stats.regression.count_ratio import CountRatio

#: The ratios that a study should be able to show, with 80% power: a fall of a third, or failing that a halving.
WORTH_SEEING = (2 / 3, 1 / 2)
_DEVIATIONS = USUAL_Z + 0.8416


@dataclass(frozen=True)
class ActionEffect:
    #: The failures that came after the action, against those that were to be expected without it.
    counts: CountRatio
    #: The same if the run of failures before it was no bad luck, and would have gone on.
    taken_at_face_value: CountRatio
    #: The part of the expectation's relative variance that falls in proportion as time goes on.
    passing_error: float = 0.0

    @property
    def regression_to_the_mean(self) -> float:
        """What luck alone would have multiplied the rate by."""
        return self.counts.expected / self.taken_at_face_value.expected

    @property
    def p_value(self) -> float:
        """Two-sided. The change must also show, at twice the level, if nothing was picked for its bad luck."""
        own, other = self.counts, self.taken_at_face_value
        if (own.observed > own.expected) != (other.observed > other.expected):
            return 1.0
        return max(own.p_value, other.p_value / 2)

    @property
    def avoided(self) -> Interval:
        """The failures expected without the action, less those that came."""
        counts, ratio = self.counts, self.counts.interval
        assert ratio.lower is not None and ratio.upper is not None
        # With few failures the ratio's limits say little of the count that they are a ratio to.
        without = max(counts.observed, 0.5)
        most = (
            min(without / max(ratio.lower, 1e-300), _highest(counts)) if counts.observed < 5 else without / ratio.lower
        )
        least = min(without / ratio.upper, counts.expected)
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
