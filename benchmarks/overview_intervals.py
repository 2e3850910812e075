"""How often the overview's 95% intervals hold the truth, on simulated fleets that run, stop and are repaired."""

import argparse
from dataclasses import dataclass, replace
from time import process_time

import numpy as np
import scipy

from simulation import fleets
from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.stats.arrays import Floats, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.stoppages import Stoppages
from sojourn.steps.catalogue import catalogue
from sojourn.steps.given import Given
from sojourn.steps.products import Record

NAMES = (
    "mean_time_between_events",
    "mean_time_to_repair",
    "availability",
    "cost_rate",
    "recent_rate_ratio",
    "recent_cost_ratio",
)
SPAN = 1825.0


@dataclass(frozen=True)
class Case:
    """A steady fleet, watched from long after it was new. Repairs take a twentieth of the time, and stop the clock."""

    units: int
    #: For the average unit, over the five years.
    events: int
    #: The Weibull shape of the running times, and the lag-1 correlation of their normal scores and of the repairs'.
    shape: float = 1.0
    correlation: float = 0.0
    #: The busiest unit's rate over the quietest's. Its repairs take longer too.
    spread: float = 1.0
    #: "shared", "staggered" (the busier a unit, the later it joins) or "events" (first event to last).
    windows: str = "shared"
    #: The standard deviation of the logarithm of a cost. That of a repair time is 1.
    cost_spread: float = 1.0
    #: The true ratio of the last year's rate to that before. Only the two ratios are judged if it is not 1.
    rise: float = 1.0


_HARD = {"shape": 0.6, "correlation": 0.4, "spread": 5.0}
CASES = {
    "Poisson, 1 × 15": Case(1, 15),
    "Poisson, 1 × 200": Case(1, 200),
    "Poisson, 5 × 100": Case(5, 100),
    "regular, 5 × 100": Case(5, 100, shape=3.0),
    "bursty, 5 × 100": Case(5, 100, shape=0.6),
    "correlated, 5 × 100": Case(5, 100, correlation=0.5),
    "units differ, 5 × 100": Case(5, 100, spread=5.0),
    "all three, 1 × 50": Case(1, 50, **_HARD),
    "all three, 5 × 20": Case(5, 20, **_HARD),
    "all three, 5 × 100": Case(5, 100, **_HARD),
    "all three, 5 × 600": Case(5, 600, **_HARD),
    "all three, 200 × 5": Case(200, 5, **_HARD),
    "all three, staggered, 5 × 100": Case(5, 100, windows="staggered", **_HARD),
    "all three, staggered, 40 × 30": Case(40, 30, windows="staggered", **_HARD),
    "all three, first event to last, 5 × 100": Case(5, 100, windows="events", **_HARD),
    "all three, first event to last, 200 × 30": Case(200, 30, windows="events", **_HARD),
    "Poisson, first event to last, 200 × 5": Case(200, 5, windows="events"),
    "all three, first event to last, 200 × 5": Case(200, 5, windows="events", **_HARD),
    "all three, wild costs, 5 × 600": Case(5, 600, cost_spread=2.0, **_HARD),
    "all three, rate doubles, 5 × 100": Case(5, 100, rise=2.0, **_HARD),
}


def _scores(size: tuple[int, int], correlation: float, rng: np.random.Generator) -> Floats:
    noise = rng.standard_normal(size)
    noise[:, 1:] *= np.sqrt(1 - correlation**2)
    return scipy.signal.lfilter([1], [1, -correlation], noise)


def simulate(case: Case, rng: np.random.Generator) -> tuple[Stratum, dict[tuple[str, str | None], float]]:
    """A dated log, and the truth by name and unit: for the fleet and its busiest unit."""
    pace = case.spread ** np.linspace(0, 1, case.units)
    cycle = SPAN / (case.events * pace / pace.mean())
    repair = cycle.mean() / 20 * pace**0.2 / np.mean(pace**0.2)
    size = (case.units, int(3.5 * SPAN / cycle.min()) + 250)
    running = (-scipy.special.log_ndtr(_scores(size, case.correlation, rng))) ** (1 / case.shape)
    running *= (cycle - repair)[:, None] / scipy.special.gamma(1 + 1 / case.shape)
    down = repair[:, None] * np.exp(_scores(size, case.correlation, rng) - 0.5)
    time = np.cumsum(running + down, axis=1) - down - (cycle * rng.uniform(30, 60, case.units))[:, None]
    cut = SPAN - 365
    down, time = (
        np.where(time > cut, down / case.rise, down),
        np.where(time > cut, cut + (time - cut) / case.rise, time),
    )

    start, end = np.zeros(case.units), np.full(case.units, SPAN)
    if case.windows == "staggered":
        start = np.linspace(0, 0.6 * SPAN, case.units)
        end[: case.units // 2] = rng.uniform(0.6 * SPAN, SPAN, case.units // 2)
    watched = end - start
    unit, nth = np.nonzero((time > start[:, None]) & (time <= end[:, None]))
    time, down, closed = time[unit, nth], down[unit, nth], np.zeros(case.units, dtype=bool)
    if case.windows == "events":
        first = run_starts(unit)
        last = np.roll(first, -1)
        start[unit[first]], end[unit[last]], closed[unit[last]] = time[first], time[last], True
    stopped = Stoppages.union(unit, time, np.minimum(time + down, end[unit]))
    histories = replace(Histories(time, unit, start, end, start, closed, start < 0, merged=True), downtime=stopped)
    cost = 100 * np.exp(case.cost_spread * rng.standard_normal(len(time)) - case.cost_spread**2 / 2)
    rows = Rows(np.arange(len(time)), np.arange(len(time)), cost, down)
    labels = tuple(f"u{place}" for place in range(case.units))

    truth = {}
    for label, own in ((None, slice(None)), (labels[-1], slice(-1, None))):
        events, lost = (watched / cycle)[own].sum(), (watched / cycle * repair)[own].sum()
        up = watched[own].sum() - lost
        values = (up / events, lost / events, up / (up + lost), 100 * events / up, case.rise, case.rise)
        truth |= {(name, label): v for name, v in zip(NAMES, values, strict=True) if case.rise == 1 or "recent" in name}
    return Stratum(None, Clock("days", 0.0, 86_400.0), rows, histories, units=labels), truth


def coverage(case: Case, runs: int, rng: np.random.Generator) -> dict[tuple[str, bool], float]:
    """By name, and by whether it is of the busiest unit: the share of the intervals given that hold the truth."""
    held: dict[tuple[str, bool], list[bool]] = {}
    work = catalogue()["overview"].overall
    assert work
    for _ in range(runs):
        stratum, truth = simulate(case, rng)
        record = next(product for product in work(Given(stratum)) if isinstance(product, Record))
        for e in record.estimates:
            if (e.name, e.unit) in truth and e.lower is not None:
                inside = e.lower <= truth[e.name, e.unit] <= (np.inf if e.upper is None else e.upper)
                held.setdefault((e.name, e.unit is not None), []).append(inside)
    return {key: float(np.mean(flags)) for key, flags in held.items()}


def speed() -> None:
    step, rng = catalogue()["overview"], np.random.default_rng(1)
    for units, events, repeats in ((5, 42, 200), (10_000, 106, 1), (100_000, 11, 1)):
        histories, colour = fleets.simulate(fleets.Scenario(clock="day", windows="events"), units, events, rng)
        each = np.arange(len(colour))
        rows = Rows(each, each, rng.lognormal(size=len(each)), rng.lognormal(size=len(each)) / 9)
        labels = tuple(f"u{place}" for place in range(histories.n_units))
        stratum = Stratum(None, Clock("days", 4 * 86_400.0, 86_400.0), rows, histories, units=labels)
        given = Given(stratum, Colours(("a", "b"), colour, 1 << colour, 1 << colour), drawn=repeats == 1)
        for name, work in (("overall", step.overall), ("each colouring", step.by_colour)):
            list(work(given))
            began = process_time()
            for _ in range(repeats):
                list(work(given))
            print(f"{len(each):,} events, {units:,} units, {name}: {(process_time() - began) / repeats:.4f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--speed", action="store_true", help="time the step instead")
    arguments = parser.parse_args()
    if arguments.speed:
        speed()
        return
    runs = arguments.runs
    print("| fleet |", " | ".join(NAMES), "|\n" + "|---" * (len(NAMES) + 1) + "|")
    for place, (title, case) in enumerate(CASES.items()):
        found = coverage(case, runs, np.random.default_rng(place))
        alone = (False, True) if 1 < case.units <= 50 else (False,)
        cells = (
            " / ".join(f"{100 * found[name, each]:.0f}" for each in alone if (name, each) in found) for name in NAMES
        )
        print(f"| {title} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
