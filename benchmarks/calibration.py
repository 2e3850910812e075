"""False alarms and power of the assumption tests on simulated fleets, through the code that the steps call.

With no arguments: the grid of nulls and the listed alternatives, 2,000 runs a cell. The exit status is 1 if
a deciding method misses its target. A run's fleet and resampling depend only on the seed, the cell and the
run's number, so a slice repeats the figures of the whole, on any number of cores.
"""

import os

# The work is shared out by process, and this must be said before numpy loads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import sys
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from simulation.fleet_grid import GRID, LARGE, OUTSIDE, POWER, STEPS, Cell
from simulation.fleets import simulate
from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.steps.given import Given
from sojourn.steps.support.verdicts import run_test

ALPHA = 0.05
#: Each part's cells, and the share of runs in which a deciding method should reject.
PARTS = {
    "grid": (GRID, 0.025, 0.075),
    "power": (POWER, 0.8, 1.0),
    "outside": (OUTSIDE, 0.0, 0.075),
    "large": (LARGE, 0.0, 0.075),
}
_RUNS_IN_A_TASK = 100


def given_for(cell: Cell, step: str, run: int, seed: int = 1) -> Given:
    """What the step would be given for one simulated fleet."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{cell.fleet} {cell.name}".encode()), run])
    histories, colour = simulate(cell.scenario, cell.units, cell.events, rng)
    events = np.arange(len(colour))
    # With dates, from Monday 5 January 1970, stationarity looks for a season too.
    clock = Clock("days", 4 * 86_400.0, 86_400.0) if step == "stationarity" else Clock("days")
    stratum = Stratum(None, clock, Rows(events, events), histories, units=tuple(map(str, range(cell.units))))
    colours = Colours(tuple(map(str, range(len(cell.scenario.shares)))), colour, 1 << colour, 1 << colour)
    options = import_module(f"sojourn.steps.assumptions.{step}").STEP.options()
    return Given(stratum, colours, options=options, alpha=ALPHA, identity=(seed, step, cell.fleet, cell.name, run))


@dataclass(frozen=True)
class Task:
    cell: Cell
    step: str
    runs: range
    seed: int = 1
    classical: bool = True


def methods_of(step: str, classical: bool) -> list[str]:
    """The deciding method comes first."""
    module = import_module(f"sojourn.steps.assumptions.{step}")
    return list(dict.fromkeys([module.DECIDING, *(module.METHODS if classical else ())]))


def verdicts(task: Task) -> Counter[tuple[str, str | None]]:
    """How often each method gave each verdict."""
    methods = import_module(f"sojourn.steps.assumptions.{task.step}").METHODS
    tally: Counter[tuple[str, str | None]] = Counter()
    for run in task.runs:
        given = given_for(task.cell, task.step, run, task.seed)
        for name in methods_of(task.step, task.classical):
            tally[name, run_test(given, name, methods[name]).verdict] += 1
    return tally


def _tallies(tasks: Sequence[Task], cores: int) -> Iterator[Counter[tuple[str, str | None]]]:
    if cores == 1:
        yield from map(verdicts, tasks)
    else:
        with ProcessPoolExecutor(cores) as pool:
            yield from pool.map(verdicts, tasks)


def _row(entries: Iterable[str]) -> None:
    print("| " + " | ".join(entries) + " |", flush=True)


def _table(part: str, step: str, cells: list[Cell], options: argparse.Namespace) -> list[str]:
    """Print one step's table, a row as soon as it is known, and return its misses."""
    _, low, high = PARTS[part]
    runs, names = options.runs, methods_of(step, not options.deciding_only)
    shares = [range(first, min(first + _RUNS_IN_A_TASK, runs)) for first in range(0, runs, _RUNS_IN_A_TASK)]
    tasks = [Task(cell, step, share, options.seed, not options.deciding_only) for cell in cells for share in shares]
    tallies, misses = _tallies(tasks, options.cores), []
    print(f"\n{step}, {part}: % of {runs:,} runs\n")
    _row(["fleet", "scenario", names[0], "inconclusive", *names[1:]])
    _row(["---"] * (len(names) + 3))
    for cell in cells:
        tally = sum((next(tallies) for _ in shares), Counter[tuple[str, str | None]]())
        deciding, *others = (tally[name, "rejected"] / runs for name in names)
        figures = (deciding, tally[names[0], "inconclusive"] / runs, *others)
        _row([cell.fleet, cell.name, *(f"{100 * figure:.2f}" for figure in figures)])
        if not low <= deciding <= high:
            misses.append(f"{step}, {cell.fleet}, {cell.name}: {deciding:.2%} is outside {low:.1%} to {high:.1%}")
    return misses


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=["grid", "power"])
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=STEPS)
    parser.add_argument("--fleets", nargs="+", metavar="UNITSxEVENTS", help="such as 6x70")
    parser.add_argument("--scenarios", nargs="+", metavar="NAME", help="as the tables name them")
    parser.add_argument("--runs", type=_positive, default=2000)
    parser.add_argument("--seed", type=_positive, default=1)
    parser.add_argument("--cores", type=_positive, default=_cores())
    parser.add_argument("--deciding-only", action="store_true", help="leave out the classical methods")
    options = parser.parse_args(arguments)

    def chosen(cell: Cell) -> bool:
        return cell.fleet in (options.fleets or [cell.fleet]) and cell.name in (options.scenarios or [cell.name])

    tables = [
        (part, step, cells)
        for part in options.parts
        for step in options.steps
        if (cells := [cell for cell in PARTS[part][0] if step in cell.steps and chosen(cell)])
    ]
    if not tables:
        parser.error("no cell has that step, fleet and scenario")
    misses = [miss for table in tables for miss in _table(*table, options)]
    print("", *misses or ["Every cell meets its target."], sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
