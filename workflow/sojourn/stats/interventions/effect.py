"""The result of a before-and-after study, and how much longer one must run to tell."""

from dataclasses import dataclass
from math import log

from sojourn.stats.confidence import USUAL_Z
from sojourn.stats.inference import Interval
from sojourn.stats.regression.count_ratio import CountRatio

#: A study can tell once it has an 80% chance of showing that the rate was multiplied by this.
WORTH_SEEING = 0.5
_PRECISE_ENOUGH = (log(WORTH_SEEING) / (USUAL_Z + 0.8416)) ** 2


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

    def times_as_long(self) -> float | None:
        counts = self.counts
        return times_as_long(counts.dispersion / counts.expected, self.passing_error, counts.error - self.passing_error)


def _highest(counts: CountRatio) -> float:
    """The upper limit of the count that would have come."""
    spread = (counts.dispersion / counts.expected + counts.error) ** 0.5
    return max(Interval.from_log(log(counts.expected), min(spread, 2.0)).upper or 0, counts.observed)


def times_as_long(own: float, passing: float, lasting: float) -> float | None:
    """How many times as long a study must run before it can tell. None if no length will do.

    The arguments are relative variances: of the count that is expected, of the rest that falls with time, and of
    what does not.
    """
    room = _PRECISE_ENOUGH - lasting
    return (own / WORTH_SEEING**0.5 + passing) / room if room > _PRECISE_ENOUGH / 10 else None
