"""How often the forecast's 95% intervals hold what then happens, on simulated fleets.

Each fleet is simulated past the end of its log. The real tests give their verdicts on the log, the real step
forecasts from those, and the rest of the simulation is the truth. The exit status is 1 if the fleet's count is
covered in less than 90% or more than 98% of the runs of any scenario that has a target.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import sys
import zlib
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from simulation.fleets import Scenario, simulate
from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.stats.arrays import run_starts
from sojourn.stats.forecasting.colours_and_costs import colour_counts
from sojourn.stats.inference import NoEstimate
from sojourn.steps.assumptions import colour_stationarity, homogeneity, independence, renewal, stationarity
from sojourn.steps.given import Given
from sojourn.steps.models.forecast import Options
from sojourn.steps.models.forecast.inputs import ForecastInputs, shown_by
from sojourn.steps.support.verdicts import run_test

FLEETS = {"1x70": (1, 70), "2x175": (2, 175), "6x70": (6, 70), "150x3": (150, 3)}
TESTS = (homogeneity, independence, colour_stationarity, stationarity, renewal)
SHARES = (0.7, 0.3)
#: Days in a log, and the horizon's share of that.
SPAN, AHEAD = 1460, 0.25


@dataclass(frozen=True)
class World:
    scenario: Scenario
    #: The standard deviation that the log of the rate gains over the log's span, for the fleet and for each unit.
    wander: float = 0.0
    own_wander: float = 0.0
    #: The log of the rate grows by this much over the log's span.
    growth: float = 0.0
    #: Costs are lognormal with this sigma, and their log grows by `inflation` over the log's span.
    sigma: float = 1.2
    inflation: float = 0.0
    #: The log marks no start or end, so each window runs from a unit's first event to its last.
    unmarked: bool = False
    target: bool = True


def world(**settings):
    own = {key: settings.pop(key) for key in list(settings) if key in World.__dataclass_fields__}
    return World(Scenario(**{"shares": SHARES} | settings), **own)


WORLDS = {
    "Poisson": world(),
    "rising": world(trend=2),
    "weakly rising": world(trend=1.15),
    "falling": world(trend=0.6),
    "exponential rise": world(growth=1.5),
    "units differ": world(frailty=0.5),
    "bursty": world(shape=0.6),
    "regular": world(shape=2.5),
    "correlated": world(correlation=0.4),
    "fleet wanders": world(wander=0.5),
    "fleet wanders fast": world(wander=1),
    "units wander": world(own_wander=0.5),
    "common shocks": world(shocks=1),
    "dated by day": world(clock="day", unmarked=True),
    "rising, unlike, bursty": world(trend=1.5, frailty=0.4, shape=0.7, clock="day"),
    "rising, of mixed ages": world(trend=2, windows="commissioned"),
    "mix and prices drift": world(final_share=0.4, inflation=0.7),
    "very heavy costs": world(sigma=2, target=False),
    "seasons": world(season=0.5, target=False),
}


def fleet_of(world, units, events, rng, ahead=AHEAD):
    """The log as a step is given it, and the unit, colour and cost of each event in the horizon."""
    whole, now = SPAN * (1 + ahead), float(SPAN)
    # Wandering and growth bend the clock of a fleet that is simulated for long enough.
    days = np.linspace(0, whole, 201)
    steps = rng.standard_normal((units + 1, 200)) * np.sqrt(days[1] / SPAN)
    log_rate = (
        np.cumsum(world.wander * steps[0] + world.own_wander * steps[1:], axis=1) + world.growth * days[1:] / SPAN
    )
    bent = np.c_[np.zeros(units), np.cumsum(np.exp(log_rate), axis=1)]
    bent *= SPAN / np.mean([np.interp(SPAN, days, row) for row in bent])
    bends = bool(world.wander or world.own_wander or world.growth)
    length = bent.max() if bends else whole
    total = int(np.ceil(events * (length / SPAN) ** world.scenario.trend))
    # `simulate` takes whole numbers of events, so it runs on a little further, at the right rate.
    span = SPAN * (total / events) ** (1 / world.scenario.trend)
    shocks = world.scenario.shocks and rng.poisson(total / 5)
    histories, colour = simulate(replace(world.scenario, mean_gap=span / total, shocks=shocks), units, total, rng)
    time, unit = histories.time.copy(), histories.unit
    for each in range(units) if bends else ():
        time[unit == each] = np.interp(time[unit == each], bent[each], days, right=np.inf)
    cost = rng.lognormal(6, world.sigma, len(time)) * np.exp(world.inflation * np.minimum(time, whole) / SPAN)
    cost *= np.where(colour == 1, 2, 1)

    past = time <= now
    log = replace(histories, time=time[past], unit=unit[past], end=np.full(units, now))
    seen = np.ones(units, dtype=bool)
    if world.unmarked:
        seen = np.bincount(log.unit, minlength=units) > 0
        log = log.of_units(seen)
        start, end = log.time[run_starts(log.unit)], log.time[np.roll(run_starts(log.unit), -1)]
        log = replace(log, start=start, origin=start, end=end, failure_truncated=end > start, new_at_start=start < 0)
        now = end.max()
    rows = np.arange(past.sum())
    names = tuple(map(str, range(seen.sum())))
    stratum = Stratum(None, Clock("days", 0.0, 86_400), Rows(rows, rows, cost[past]), log, units=names)
    colours = Colours(("0", "1"), colour[past], 1 << colour[past], 1 << colour[past])
    future = ~past & (time <= now + SPAN * ahead) & seen[unit]
    return Given(stratum, colours), ((np.cumsum(seen) - 1)[unit[future]], colour[future], cost[future])


def with_verdicts(given, run):
    records = {}
    for test in TESTS if given.histories.n_units > 1 else TESTS[2:]:
        own = replace(given, options=test.STEP.options(), identity=(run,))
        records[test.STEP.name] = run_test(own, test.DECIDING, test.METHODS[test.DECIDING])
    departures = {name: record.note.kind for name, record in records.items() if record.note}
    return replace(given, verdicts={name: record.verdict for name, record in records.items()}, departures=departures)


def simulated(fleet, name, run, seed=1, ahead=AHEAD, tested=True):
    rng = np.random.default_rng([seed, zlib.crc32(f"{fleet} {name}".encode()), run])
    given, truth = fleet_of(WORLDS[name], *FLEETS[fleet], rng, ahead)
    given = with_verdicts(given, run) if tested else given
    return replace(given, options=Options(horizon=SPAN * ahead)), truth


def scored(given, truth):
    """The share of the intervals of each kind that held the truth, and whether the spares lasted."""
    (unit, colour, cost), outlook = truth, ForecastInputs.of(given)
    events, money, kept = outlook.events, outlook.money, outlook.service.kept
    code, drifts, n = given.colouring.code[kept], shown_by(given, "colour_stationarity"), given.histories.n_units
    colours = colour_counts(events, code, 2, drifts)
    pairs = {
        "fleet": (events.fleet, len(unit)),
        "units": (events.units, np.bincount(unit, minlength=n)),
        "colours": (colours, np.bincount(colour, minlength=2)),
        "cost": (money.fleet, cost.sum()),
        "unit cost": (money.units, np.bincount(unit, cost, n)),
        "colour cost": (
            money.colours(colours, np.arange(len(code)), code, outlook.cost, drifts),
            np.bincount(colour, cost, 2),
        ),
    }
    held = {key: np.mean((p.quantile(0.025) <= came) & (came <= p.quantile(0.975))) for key, (p, came) in pairs.items()}
    return held | {
        "spares": float(len(unit) <= events.fleet.quantile(0.95)[0]),
        "forecast": events.fleet.mean[0],
        "came": len(unit),
    }


def coverage(cases):
    """The mean of each score, with the forecasts' total over the truth's as `bias`. A refusal counts as a miss."""
    sums, runs = defaultdict(float), 0
    for given, truth in cases:
        runs += 1
        try:
            for key, value in scored(given, truth).items():
                sums[key] += value
        except NoEstimate:
            continue
    bias = sums.pop("forecast") / sums.pop("came") - 1
    return {key: total / runs for key, total in sums.items()} | {"bias": bias}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", nargs="+", choices=list(FLEETS), default=list(FLEETS))
    parser.add_argument("--scenarios", nargs="+", choices=list(WORLDS), default=list(WORLDS))
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ahead", type=float, default=AHEAD, help="the horizon as a share of the log's span")
    parser.add_argument("--untested", action="store_true", help="forecast with no verdicts, as under tests: []")
    options = parser.parse_args(arguments)
    others = ["units", "colours", "cost", "unit cost", "colour cost", "spares", "bias"]
    columns = ["scenario", *options.fleets, "all", *others]
    print(f"% of {options.runs:,} runs a fleet. From `all` on, the mean over the fleets.\n")
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    misses, settings = [], (options.seed, options.ahead, not options.untested)
    for name in options.scenarios:
        found = [
            coverage(simulated(fleet, name, run, *settings) for run in range(options.runs)) for fleet in options.fleets
        ]
        means = [np.mean([each[key] for each in found]) for key in ("fleet", *others)]
        figures = [*(each["fleet"] for each in found), *means]
        print(f"| {name} | {' | '.join(f'{100 * figure:.1f}' for figure in figures)} |", flush=True)
        if WORLDS[name].target and not 0.9 <= round(means[0], 6) <= 0.98:
            misses.append(f"{name}: {means[0]:.1%} is outside 90% to 98%")
    print("", *misses or ["Every scenario meets its target."], sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
