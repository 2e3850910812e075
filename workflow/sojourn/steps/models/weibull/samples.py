"""Which samples are fitted, and whether their shapes can be read as ageing."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.lifetimes import Lifetimes
from sojourn.steps.given import Given
from sojourn.steps.products import Obstacle
from sojourn.steps.support.lifetime_samples import (
    HEAPED,
    Sample,
    heaps_in_doubt,
    is_coarse_for,
    lives_to_failure,
    samples_to_fit,
    units_unlike,
)

#: What stops a shape from being read as ageing, by the kind of the record's note.
OBSTACLES: dict[Obstacle, str] = {
    "heaped": HEAPED,
    "coarse_clock": "the clock is too coarse for a continuous model",
    "trend": "there is a trend, so the sojourns are a mixture",
    "changing_rate": "the rate is not steady, so the sojourns are a mixture",
    "correlated": "successive sojourns are correlated",
    "mixture": "the sojourns are a mixture of unlike kinds",
}
#: Lifetimes are taken to be rounded if this share of the failures repeats an earlier one's time.
_TIED = 0.2


@dataclass(frozen=True)
class WeibullInputs:
    given: Given
    #: The whole stratum first.
    samples: list[Sample]
    #: The least mixed of them: the units if those differ, or else the groups, or else the whole.
    parts: list[Sample]
    #: The step to which times are rounded, or 0.
    tick: float
    obstacle: Obstacle | None
    #: Planned work censors the sojourns, so they are not those that the tests judged.
    censored: bool = False

    @classmethod
    def of(cls, given: Given) -> "WeibullInputs":
        every = list(samples_to_fit(given))
        whole = every[0]
        unlike = units_unlike(given, whole.lives)
        units = [sample for sample in every if "unit" in sample.labels] if unlike else []
        groups = [sample for sample in every if "group" in sample.labels]
        tick = _tick(given, whole.lives)
        mixed_by_colour = given.colours and (
            given.rejected("colour_blindness") or given.rejected("colour_stationarity")
        )
        found: dict[Obstacle, object] = {
            "heaped": heaps_in_doubt(given.stratum),
            "coarse_clock": is_coarse_for(whole.lives, tick),
            "trend": given.departure == "straight",
            "changing_rate": given.departure,
            "correlated": given.rejected("renewal"),
            "mixture": (unlike and not units) or mixed_by_colour,
        }
        return cls(given, every, units or groups or [whole], tick, next((key for key in found if found[key]), None))

    def of_failures(self) -> "WeibullInputs":
        """The same samples, with the lives or sojourns that planned work ended taken as censored."""
        if self.of_lifetimes:
            return replace(WeibullInputs.of(self.given.of_failures()), censored=True)
        parts = [self.given, *(part for _, part in self.given.groups_and_units())]
        lives = (lives_to_failure(part.stratum) for part in parts if len(part.histories.sojourns))
        every = [replace(sample, lives=own) for sample, own in zip(self.samples, lives, strict=True)]
        return replace(self, samples=every, parts=[sample for sample in every if self.is_part(sample)], censored=True)

    @property
    def of_lifetimes(self) -> bool:
        return self.given.stratum.lives is not None

    @property
    def exact(self) -> bool:
        return self.samples[0].lives.exact

    @property
    def groups(self) -> list[Sample]:
        """The whole stratum, if it has no groups."""
        return [sample for sample in self.samples if "group" in sample.labels] or self.samples[:1]

    def is_part(self, sample: Sample) -> bool:
        return any(sample.labels == part.labels for part in self.parts)

    def readable(self, sample: Sample) -> bool:
        """Whether this sample's shape can be read as a rising or falling hazard."""
        return self.is_part(sample) and not self.obstacle and not is_coarse_for(sample.lives, self.tick)


def _tick(given: Given, lives: Lifetimes) -> float:
    if given.stratum.histories:
        return given.histories.operating.resolution
    if not lives.exact:
        return 0.0
    times = lives.risk_sets.time[lives.risk_sets.time > 0]
    tied = len(times) and len(times) <= (1 - _TIED) * (lives.count @ lives.failed)
    return float(np.diff(times, prepend=0).min()) if tied else 0.0
