"""False alarms, power and coverage of `cause_time`, `weibull` and `incidence`, on simulated lives.

python -m benchmarks.competing_risks [RUNS] [STUDY ...]

The studies are cause_time, one_weibull, between_groups and coverage.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.resampling.monte_carlo import consecutive_blocks
from sojourn.stats.survival.nonparametric import aalen_johansen
from sojourn.stats.survival.weibull import weibull
from sojourn.steps.catalogue import catalogue
from sojourn.steps.given import Given
from sojourn.steps.products import Record


@dataclass(frozen=True)
class Trial:
    """Independent Weibull causes in groups that are all alike, with a typical life of about 1."""

    items: int
    shapes: tuple[float, ...] = (1.0, 1.0)
    scales: tuple[float, ...] = (1.7, 2.5)
    groups: int = 1
    #: The upper ends of uniform ages at entry and spans of observation.
    entry: float = 0.0
    watched: float = np.inf
    masked: float = 0.0
    tick: float = 0.0

    def given(self, rng: np.random.Generator) -> Given:
        n = self.items
        latent = np.array(self.scales) * rng.weibull(self.shapes, (n, len(self.shapes)))
        life, entry = latent.min(axis=1), self.entry * rng.random(n) * (rng.random(n) < 0.5)
        stop = entry + self.watched * (1 - rng.random(n))
        seen, time = life > entry, np.minimum(life, stop)
        time = np.ceil(time / self.tick) * self.tick if self.tick else time
        colour = np.where(rng.random(n) < self.masked, UNKNOWN, latent.argmin(axis=1))[seen]
        lives, row = Lifetimes.of(time[seen], (life <= stop)[seen], entry=entry[seen]), np.arange(seen.sum())
        groups = tuple(map(str, range(self.groups))) if self.groups > 1 else ()
        stratum = Stratum(None, Clock(None), Rows(row, row), lives=lives, groups=groups, group=row % self.groups)
        colours = Colours(tuple("abc"[: len(self.shapes)]), colour, colour, 1 << colour)
        return Given(stratum, colours, identity=(int(rng.integers(2**62)),))


THREE = {"shapes": (1.0,) * 3, "scales": (1.7, 3.3, 10.0)}
ALIKE = {
    "20 items": Trial(20),
    "200 items": Trial(200),
    "60, three colours, ties, censoring": Trial(60, **THREE, tick=0.5, watched=4),
    "400, three colours, ties, censoring": Trial(400, **THREE, tick=0.5, watched=4),
    "400, three colours, three groups, entry, masking": Trial(400, **THREE, groups=3, entry=1, watched=4, masked=0.2),
    "600, a colour of 1%": Trial(600, scales=(1.0, 100.0)),
    "power: 100, shapes 1 and 2": Trial(100, shapes=(1.0, 2.0), scales=(1.5, 1.5)),
}
GROUPED = {
    "3 groups of 15": Trial(45, groups=3),
    "3 groups of 60, censoring": Trial(180, groups=3, watched=4),
    "3 groups of 60, entry, censoring, masking": Trial(180, groups=3, entry=1, watched=4, masked=0.2),
}
FITTED = {
    "12 items": Trial(12),
    "30 items": Trial(30),
    "200, entry, censoring": Trial(200, entry=1, watched=3),
    "2,000, 1% failed": Trial(2000, watched=0.02),
    "2,000, rounded up to 3% of the mean": Trial(2000, tick=0.03),
    "power: 100, shapes 0.7 and 4": Trial(100, shapes=(0.7, 4.0), scales=(3.0, 1.0)),
}


def records(step: str, given: Given, *, coloured: bool) -> dict[str, Record]:
    work = catalogue()[step].by_colour if coloured else catalogue()[step].overall
    assert work
    try:
        return {r.method: r for r in work(given if coloured else replace(given, colours=None)) if isinstance(r, Record)}
    except NoEstimate:
        return {}


def rejections(found: dict[str, Record], *methods: str) -> dict[str, bool]:
    return {method: method in found and found[method].verdict == "rejected" for method in methods}


def cause_time(given: Given) -> dict[str, bool]:
    return rejections(records("cause_time", given, coloured=True), "u1", "u2", "u3", "u4")


def between_groups(given: Given) -> dict[str, bool]:
    found = records("incidence", given, coloured=True) | records("weibull", given, coloured=False)
    found |= records("weibull", given, coloured=True)
    return rejections(found, "gray", "log_rank", "equal_shapes", "equal_groups", "exponential", "equal_colour_shapes")


def one_weibull(given: Given) -> dict[str, bool]:
    found = records("weibull", given, coloured=False)
    sizes = {estimate.name: estimate for estimate in found["per_colour"].estimates}
    trend = sizes["hazard_trend"].value if sizes else None
    return rejections(found, "kolmogorov_smirnov") | {"rises": trend == 1, "falls": trend == -1}


def coverage(n: int, rng: np.random.Generator) -> dict[str, bool]:
    """Exponential sojourns whose normal scores have a lag-1 correlation of 0.6."""
    normal = scipy.signal.lfilter([0.8], [1, -0.6], rng.standard_normal(n + 20))[20:]
    lives, covered = Lifetimes.of(-scipy.special.log_ndtr(normal)), {}
    for name, blocks in (
        ("plain", None),
        ("blocks", (consecutive_blocks(np.zeros(n, dtype=np.int64), int(n**0.5)), rng)),
    ):
        fit, ended = weibull(lives, blocks).causes[0], aalen_johansen(lives, np.ones(1), None, blocks)[0]
        for what, size, truth in (("shape", fit.shape, 1), ("mean", fit.mean, 1), ("incidence", ended, 1 - np.exp(-1))):
            covered[f"{what}, {name}"] = size.lower < truth < size.upper
    return covered


def table(title: str, rows: Iterator[tuple[str, list[dict[str, bool]]]]) -> None:
    for index, (name, outcomes) in enumerate(rows):
        if not index:
            print(f"\n| {title} | {' | '.join(outcomes[0])} |\n{'|---' * (len(outcomes[0]) + 1)}|")
        shares = (f"{100 * np.mean([outcome[key] for outcome in outcomes]):.1f}" for key in outcomes[0])
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def main(repeats: int, wanted: list[str]) -> None:
    rng = np.random.default_rng(1)
    studies: list[tuple[dict[str, Trial], Callable[[Given], dict[str, bool]]]]
    studies = [(ALIKE, cause_time), (FITTED, one_weibull), (GROUPED, between_groups)]
    for trials, study in studies:
        if wanted and study.__name__ not in wanted:
            continue
        table("% of runs", ((name, [study(t.given(rng)) for _ in range(repeats)]) for name, t in trials.items()))
    if not wanted or "coverage" in wanted:
        table("% covered", ((f"{n:,} sojourns", [coverage(n, rng) for _ in range(repeats)]) for n in (50, 300, 3000)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300, sys.argv[2:])
