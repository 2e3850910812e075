"""Whether events come more or less often now than before."""

from dataclasses import dataclass

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.confidence import current_level
from sojourn.stats.descriptive.batch_means import Amounts, WindowBatches
from sojourn.stats.descriptive.rate_ratio import recent_ratios
from sojourn.stats.inference import Interval, normal_p
from sojourn.stats.rate_changes.course import Course
from sojourn.steps.support.recent_window import RecentWindow, recent_window, settled_course

#: The shares of the level that go to a steady trend, to the latest stretch and to a step.
_TREND_SHARE, _RECENT_SHARE, _STEP_SHARE = 0.65, 0.2, 0.15
#: The latest stretch must differ from the time before by this factor for a change to matter.
MATTERS = 1.1
#: It points the other way if it differs from the stretch just before it by this factor, and by this many errors.
_TURNED, _TURNED_Z = 1.25, 1.645


@dataclass(frozen=True)
class Direction:
    """The evidence of the whole log, set against that of its latest stretch."""

    course: Course
    window: RecentWindow
    #: The latest stretch's rate over that of the time before, and over that of the stretch just before it.
    recent: Interval | None
    latest: Interval | None
    #: The p-value of a change, and 1 or -1 for the way in which its strongest evidence points.
    p_value: float
    leaning: int

    @classmethod
    def of(cls, stratum: Stratum, window: RecentWindow | None = None) -> "Direction":
        """Raises `NoEstimate` for too few events. `window` is the stratum's `recent_window`, if that is at hand."""
        assert stratum.histories
        course = settled_course(stratum)
        window = window or recent_window(stratum, WindowBatches(stratum.histories))
        events = Amounts.of(np.ones(stratum.size))
        [recent], [latest] = recent_ratios(window.stretch, events), recent_ratios(window.latest, events)
        evidence = [
            (normal_p(_z(recent)) / (1 if window.like_months else _RECENT_SHARE), recent.value if recent else 1)
        ]
        if not window.like_months:
            evidence.append((course.p_trend / _TREND_SHARE, course.trend.value))
            if course.p_step < _STEP_SHARE and course.step:
                evidence.append((course.p_step / _STEP_SHARE, course.step.ratio.value))
        p_value, ratio = min(evidence)
        return cls(course, window, recent, latest, min(p_value, 1.0), 1 if ratio > 1 else -1)

    @property
    def turned(self) -> bool:
        """Whether the latest stretch clearly went against the leaning."""
        if not self.latest or self.leaning * _z(self.latest) > -_TURNED_Z:
            return False
        return not 1 / _TURNED < self.latest.value < _TURNED

    @property
    def way(self) -> int:
        """The leaning if it may be said in the present tense, and otherwise 0."""
        ratio = self.recent.value if self.recent else self.course.trend.value
        return self.leaning * (not self.turned and (ratio >= MATTERS if self.leaning > 0 else ratio <= 1 / MATTERS))


def _z(ratio: Interval | None) -> float:
    """The distance of a ratio from 1, in the standard errors that its limits imply."""
    if ratio is None or ratio.lower is None or ratio.upper is None:
        return 0.0
    # A ratio of 0 has no log, so it is taken to be that of half an event, which is about a fifth of its upper limit.
    value = ratio.value or ratio.upper / 5
    limit = ratio.lower if value > 1 else ratio.upper
    return float(current_level().z * np.log(value) / max(abs(np.log(max(limit, 1e-300) / value)), 1e-9))
