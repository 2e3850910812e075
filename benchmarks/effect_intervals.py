"""How often the 95% interval of each verdict's effect holds the truth, on simulated fleets."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from benchmarks.calibration import given_for
from simulation.fleet_grid import Cell
from simulation.fleets import Scenario
from sojourn.steps.products import Estimate, Record


@dataclass(frozen=True)
class Case:
    step: str
    effect: str
    name: str
    scenario: Scenario
    units: int
    events: int
    #: None where it has no closed form: the mean estimate over the runs then stands for it.
    truth: float | None


def _cases(step: str, effect: str, *rows: tuple[str, Scenario, int, int, float | None]) -> list[Case]:
    return [Case(step, effect, *row) for row in rows]


#: Spearman's correlation for normal scores that correlate at 0.25.
_SPEARMAN = float(6 / np.pi * np.arcsin(0.25 / 2))
_DRIFTING = Scenario(shares=(0.35, 0.65), final_share=0.65)

CASES = [
    *_cases(
        "homogeneity",
        "rate_ratio",
        ("twice the rate", Scenario(first_unit_rate=2), 6, 70, 2),
        ("twice the rate, bursty", Scenario(first_unit_rate=2, shape=0.6), 6, 70, 2),
        ("twice the rate, regular", Scenario(first_unit_rate=2, shape=2.5), 6, 70, 2),
        ("twice the rate, staggered", Scenario(first_unit_rate=2, trend=2, windows="staggered"), 2, 175, 2),
        ("alike, small", Scenario(), 4, 10, 1),
    ),
    *_cases(
        "homogeneity",
        "hazard_spread",
        ("alike, bursty", Scenario(shape=0.6), 150, 3, 0),
        ("alike, Monday", Scenario(clock="monday"), 150, 3, 0),
        ("spread 0.5", Scenario(frailty=0.5), 150, 3, 0.5),
        ("spread 0.5, regular", Scenario(frailty=0.5, shape=2), 150, 3, 0.5),
        ("spread 0.5, bursty", Scenario(frailty=0.5, shape=0.7), 150, 3, 0.5),
        ("spread 0.5, days", Scenario(frailty=0.5, clock="day", mean_gap=60), 40, 6, 0.5),
    ),
    *_cases(
        "independence",
        "excess_coincidences",
        ("none, trend", Scenario(trend=2), 6, 70, 0),
        ("none, short log", Scenario(clock="day"), 150, 3, 0),
        ("14 shocks", Scenario(shocks=14), 6, 70, None),
        ("3 shocks, short log", Scenario(shocks=3, clock="day"), 50, 7, None),
    ),
    *_cases(
        "colour_stationarity",
        "share_drift",
        ("35% to 65%", _DRIFTING, 6, 70, 0.3),
        ("35% to 65%", _DRIFTING, 150, 3, 0.3),
        ("none, copied", Scenario(copying=0.4), 2, 175, 0),
    ),
    *_cases(
        "colour_blindness",
        "hazard_ratio",
        ("twice the hazard", Scenario(after_first_colour=0.5), 6, 70, 2),
        ("twice the hazard", Scenario(after_first_colour=0.5), 150, 3, 2),
        ("twice the hazard, regular", Scenario(after_first_colour=0.5**0.5, shape=2), 2, 175, 2),
        ("twice the hazard, days", Scenario(after_first_colour=0.5, clock="day", mean_gap=30), 6, 70, 2),
    ),
    *_cases(
        "colour_blindness",
        "repeat_excess",
        ("copied", Scenario(copying=0.4), 6, 70, 0.4),
        ("copied", Scenario(copying=0.4), 150, 3, 0.4),
        ("copied, a rarer colour", Scenario(copying=0.4, shares=(0.15, 0.85)), 6, 70, 0.4),
    ),
    *_cases(
        "stationarity",
        "shape",
        ("shape 1.3", Scenario(trend=1.3), 6, 70, 1.3),
        ("shape 1.3, bursty", Scenario(trend=1.3, shape=0.6), 6, 70, 1.3),
        ("shape 2, staggered", Scenario(trend=2, windows="staggered"), 6, 70, 2),
        ("shape 1.3", Scenario(trend=1.3), 150, 3, 1.3),
        ("none, regular", Scenario(shape=2.5), 6, 70, 1),
        ("none, regular", Scenario(shape=2.5), 150, 3, 1),
        ("none, bursty", Scenario(shape=0.6), 150, 3, 1),
        ("none, days", Scenario(clock="day"), 150, 3, 1),
    ),
    *_cases(
        "renewal",
        "correlation",
        ("correlation 0.25", Scenario(correlation=0.25), 6, 70, _SPEARMAN),
        ("correlation 0.25", Scenario(correlation=0.25), 150, 3, _SPEARMAN),
        ("none, Monday", Scenario(clock="monday"), 6, 70, 0),
    ),
    *_cases(
        "poisson",
        "shape",
        ("shape 0.6", Scenario(shape=0.6), 6, 70, 0.6),
        ("shape 2.5", Scenario(shape=2.5), 6, 70, 2.5),
        ("shape 0.8", Scenario(shape=0.8), 150, 3, 0.8),
        ("shape 1.5", Scenario(shape=1.5), 150, 3, 1.5),
        ("shape 1.5, days", Scenario(shape=1.5, clock="day"), 6, 70, 1.5),
        ("shape 0.8, days", Scenario(shape=0.8, clock="day"), 6, 70, 0.8),
        ("shape 0.6, days, rows kept", Scenario(shape=0.6, clock="day", simultaneous="keep"), 6, 70, 0.6),
        ("shape 1.5, days", Scenario(shape=1.5, clock="day"), 150, 3, 1.5),
        ("shape 1.5, Monday", Scenario(shape=1.5, clock="monday"), 6, 70, 1.5),
        ("shape 1, Monday", Scenario(clock="monday"), 6, 70, 1),
    ),
]


def estimates(case: Case, runs: int, seed: int = 1) -> list[Estimate]:
    """The effect for the first unit or colour, from each run in which the step gives it."""
    cell = Cell(case.name, case.scenario, case.units, case.events, (case.step,))
    work = import_module(f"sojourn.steps.assumptions.{case.step}").run
    found = []
    for run in range(runs):
        deciding = next(p for p in work(given_for(cell, case.step, run, seed)) if isinstance(p, Record))
        found += [e for e in deciding.estimates if e.name == case.effect and {e.unit, e.colour} <= {None, "0"}]
    return found


def coverage(found: Sequence[Estimate], truth: float) -> float:
    return float(np.mean([(e.lower or 0) <= truth and (e.upper is None or truth <= e.upper) for e in found]))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effects", nargs="+", choices=sorted({case.effect for case in CASES}))
    parser.add_argument("--steps", nargs="+", choices=sorted({case.step for case in CASES}))
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    print("| step | effect | fleet | scenario | truth | mean | runs | covered, % |\n" + "| --- " * 8 + "|")
    for case in CASES:
        if case.effect in (options.effects or [case.effect]) and case.step in (options.steps or [case.step]):
            found = estimates(case, options.runs, options.seed)
            mean = float(np.mean([e.value for e in found]))
            truth = mean if case.truth is None else case.truth
            figures = f"{truth:.3g} | {mean:.3g} | {len(found)} | {100 * coverage(found, truth):.1f}"
            print(f"| {case.step} | {case.effect} | {case.units}x{case.events} | {case.name} | {figures} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
