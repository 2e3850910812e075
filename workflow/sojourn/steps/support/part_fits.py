"""Each part's lives, tests and Weibull fit, which `part_lives`, `replacement` and `forecast` share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sojourn.histories.parts import FAILURE, NEW, OVERHAUL, PLANNED, UNDATED, Part
from sojourn.histories.stratum import Stratum
from sojourn.stats.arrays import Flags, Ints, run_starts
from sojourn.stats.caching import cache_of, cached_on
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.log_keeping.repeat_visits import likely_reaches, repeat_visits
from sojourn.stats.log_keeping.schedules import hidden_schedule, scheduled_interval
from sojourn.stats.parts.first_lives import RunningRenewal, running_renewal
from sojourn.stats.policies.hazard_fit import FEWEST_FAILURES, PolyWeibullFit, fit_poly_weibull
from sojourn.stats.policies.present_schedule import Schedule, present_schedule
from sojourn.stats.survival.successive_lives import no_memory, no_trend, units_alike
from sojourn.steps.given import Given
from sojourn.steps.support.lifetime_samples import is_coarse_for, rounding_allowance

PartObstacle = Literal[
    "too_few", "coarse_clock", "filtered", "unseen_units", "schedule", "repeat_visits", "misplaced", "positions",
    "trend", "correlated",
]  # fmt: skip
#: What keeps a part's shape from being read as its wear, in the order in which they are tried.
OBSTACLES: dict[PartObstacle, str] = {
    "too_few": f"it has fewer than {FEWEST_FAILURES} failures at a known age",
    "coarse_clock": "many of its lives are as short as one tick of the clock",
    "filtered": "many rows that name it are left out by dataset.where, though they may have renewed it",
    "unseen_units": "units that never had an event, and so its longest lives, are missing from the log",
    "schedule": "many of its changes come at a fixed interval, as planned work does",
    "repeat_visits": "many of its rows closely follow another, as when one fault takes several orders",
    "misplaced": "many of its rows name a position and many do not",
    "positions": "a short life tends to follow a long one, as when a unit has several of it",
    "trend": "its lives have grown longer or shorter over the log, or its name has changed",
    "correlated": "its short lives come in runs, as when a fault outlasts the part",
}
#: A test's rejection matters only if the hazard ratio behind it is beyond this.
_MATTERS = 1.5
#: The share of a part's renewals that may be filtered out or misplaced.
_MOST_AMISS = 0.1
#: Several like parts taken for one give a shape below this, however sharply each wears.
_MOST_IF_MIXED = 2.0


@dataclass(eq=False)
class PartFit:
    """One part. `alpha` is the spec's level, and `n_parts` the number of parts with failures enough to be examined."""

    part: Part
    name: str
    stratum: Stratum
    alpha: float
    n_parts: int
    #: It is shown to wear, allowing for the number of parts.
    wears: bool = False

    @property
    def histories(self) -> Histories:
        assert self.stratum.histories
        return self.stratum.histories

    def _failures(self) -> Histories:
        """The part's failures, with each place that it has as a unit."""
        part, histories = self.part, self.histories
        unit, failed = part.unit[run_starts(part.place)], (part.ended == FAILURE) & part.watched
        start, never = histories.start[unit], np.zeros(len(unit), dtype=bool)
        return Histories(
            part.end[failed],
            part.place[failed],
            start,
            histories.end[unit],
            start,
            never,
            never,
            histories.resolution,
            True,
            meter=histories.meter and histories.meter.of_units(unit),
        )

    @cached_property
    def whole(self) -> Flags:
        """Flags the part's lives whose beginning is known."""
        return self.part.watched & (self.part.began != UNDATED)

    @cached_property
    def partial(self) -> Flags:
        return self.part.watched & (self.part.began == UNDATED)

    @cached_property
    def lives(self) -> Lifetimes:
        part, whole = self.part, self.whole
        return Lifetimes.of(part.age[whole], part.ended[whole] == FAILURE, entry=part.entry[whole])

    @property
    def planned(self) -> Flags:
        """Flags those of `lives` that a planned change ended."""
        return np.equal(self.part.ended[self.whole], PLANNED)

    def count(self, *ends: int) -> int:
        """The lives, whole or not, that ended in one of these ways."""
        return int(np.sum(np.isin(self.part.ended, ends) & self.part.watched))

    @cached_property
    def tests(self) -> dict[str, TestResult]:
        """Those of homogeneity, trend and renewal that could be made."""
        part, whole, found = self.part, self.whole, {}
        tried: dict[str, tuple[Callable[..., TestResult], object]] = {
            "homogeneity": (units_alike, part.unit[whole]),
            "trend": (no_trend, part.begin[whole]),
            "renewal": (no_memory, part.place[whole]),
        }
        for name, (test, argument) in tried.items() if self.lives.failed.any() else ():
            with suppress(NoEstimate):
                if not (result := test(self.lives, argument)).doubt:
                    found[name] = result
        return found

    def rejects(self, name: str) -> bool:
        """At the level `strict`, and only where the effect is large enough to matter."""
        test = self.tests.get(name)
        return bool(test and test.p_value <= self.strict and _matters(test))

    @property
    def strict(self) -> float:
        """The level of a check of the model: a fifth of the spec's, as there are several, shared among the parts."""
        return self.alpha / 5 / self.n_parts

    @property
    def clusters(self) -> Ints | None:
        return self.part.unit[self.whole] if self.rejects("homogeneity") else None

    @property
    def lately_new(self) -> bool:
        """The spec says that the parts were new, but not when, and the log begins with a failure."""
        return bool(self.histories.new_at_start[self.part.unit[self.partial]].any())

    @cached_property
    def running(self) -> RunningRenewal | None:
        """The fit that takes in the first lives. It needs every unit, all alike, and no planned changes."""
        alike = self.clusters is None and not self.stratum.watch.unseen_units
        if alike and self.partial.any() and not self.lately_new and not self.count(PLANNED, OVERHAUL):
            with suppress(NoEstimate):
                return running_renewal(
                    self.lives, self.part.age[self.partial], self.part.ended[self.partial] == FAILURE
                )
        return None

    @property
    def uses_first_lives(self) -> bool:
        # First lives alone say little of the shape.
        return bool(self.running and self.running.credible and self.lives.failed.sum() >= 2)

    @cached_property
    def fit(self) -> PolyWeibullFit | None:
        if self.running and self.uses_first_lives:
            return self.running.fit
        with suppress(NoEstimate, np.linalg.LinAlgError):
            return fit_poly_weibull(self.lives, self.clusters)
        return None

    @cached_property
    def obstacle(self) -> PartObstacle | None:
        if not self.fit or self.lives.failed.sum() < FEWEST_FAILURES:
            return "too_few"
        memory, shape, failures = self.tests.get("renewal"), self.fit.shape, self._failures()
        # To miss hidden positions gives a wrong shape, so that test is one-sided and makes no allowance for the others.
        level = 2 * self.alpha if (shape.lower or 0) < _MOST_IF_MIXED and shape.value > 1 else 0.0
        found: dict[PartObstacle, object] = {
            "coarse_clock": is_coarse_for(self.lives, self.histories.operating.resolution),
            "filtered": self.part.filtered > _MOST_AMISS * self.count(FAILURE, PLANNED, OVERHAUL),
            "unseen_units": self.stratum.watch.unseen_units and np.any(self.part.began == NEW),
            "schedule": self.stratum.rows.planned is None and _looks_scheduled(failures),
            "repeat_visits": repeat_visits(failures.unmetered, likely_reaches(failures, self.stratum.clock.day)),
            "misplaced": self.part.misplaced > _MOST_AMISS,
            "positions": memory and memory.statistic < 0 and memory.p_value <= level and _matters(memory),
            "trend": self.rejects("trend"),
            # Units that differ also make one life like the next, and the intervals allow for that.
            "correlated": self.rejects("renewal") and memory and memory.statistic > 0 and self.clusters is None,
        }
        return next((name for name in found if found[name]), None)

    def rises(self, fit: PolyWeibullFit, alpha: float) -> bool:
        return fit.rises(alpha) and fit.rises(alpha, rounding_allowance(fit.lives, self.histories.operating.resolution))

    @cached_property
    def schedule(self) -> Schedule | None:
        part = self.part
        changed = (part.ended == PLANNED) & part.watched
        time, age = part.end[changed], np.where(self.whole, part.age, np.nan)[changed]
        use, tick = self.histories.age(part.unit[changed], time), self.histories.resolution
        return present_schedule(part.place[changed], time, use, age, part.began[changed] == FAILURE, tick)


def _looks_scheduled(failures: Histories) -> bool:
    """By dates, or by the meter if there is one."""
    clocks = [failures.unmetered, *[failures.operating] * bool(failures.meter)]
    return any(scheduled_interval(each.unit, each.time, each.resolution) or hidden_schedule(each) for each in clocks)


def _matters(test: TestResult) -> bool:
    return all(not 1 / _MATTERS < effect.size.value < _MATTERS for effect in test.effects)


def part_fits(given: Given) -> list[PartFit]:
    """The colouring's parts. They are kept with its colours, so the steps of one process fit them once."""
    return cached_on(given.colouring, (part_fits, given.alpha), lambda: _fits(given))


def _fits(given: Given) -> list[PartFit]:
    colours = given.colouring
    assert colours.parts
    enough = (
        np.sum((part.ended == FAILURE) & (part.began != UNDATED)) >= FEWEST_FAILURES for part in colours.parts.each
    )
    n = max(int(sum(enough)), 1)
    fits = [PartFit(part, colours.label(part.code), given.stratum, given.alpha, n) for part in colours.parts.each]
    # Holm's procedure: each part that is shown to wear leaves more of the level to the rest.
    open_fits = [(each, each.fit) for each in fits if each.fit and not each.obstacle]
    while worn := [each for each, fit in open_fits if not each.wears and each.rises(fit, given.alpha / n)]:
        n -= len(worn)
        for each in worn:
            each.wears = True
    # The risk sets of a large fleet would otherwise stay in every process's memory.
    for each in fits:
        cache_of(each.lives).clear()
    return fits
