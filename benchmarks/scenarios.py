"""What the findings say of simulated fleets whose truth is known, from the CSV file to results.json.

The exit status is 1 if a target is missed. A fleet depends only on the seed, its scenario and its number, so a slice
repeats the figures of the whole, on any number of cores.
"""

import os

# The work is shared out by process, and this must be said before numpy and polars load.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("POLARS_MAX_THREADS", "1")

import argparse
import multiprocessing
import sys
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np

from benchmarks import action_scenarios, log_scenarios, part_scenarios
from benchmarks.log_scenarios import Case, Said
from benchmarks.whole_runs import results_of

TABLES = {
    "Logs": log_scenarios.SCENARIOS,
    "Parts": part_scenarios.SCENARIOS,
    "Drivers and actions": action_scenarios.SCENARIOS,
}
SCENARIOS = {name: scenario for table in TABLES.values() for name, scenario in table.items()}
#: For each part of a case: its name in the table, and the least and the greatest share of fleets that meet the target.
TARGETS = {
    "must_not": ("must not say", 0.0, 0.075),
    "must": ("must say", 0.8, 1.0),
    "ranges": ("range holds", 0.9, 1.0),
}
#: Where nothing is there, every kind of finding has its own chance of a false alarm.
ANY_YES = 0.15

Scores = dict[tuple[str, str], bool]


def case_of(name: str, fleet: int, seed: int = 1) -> Case:
    return SCENARIOS[name](np.random.default_rng([seed, zlib.crc32(name.encode()), fleet]), fleet)


def scored(name: str, fleet: int, seed: int = 1) -> Scores:
    """By part and question, what one fleet's run said."""
    case = case_of(name, fleet, seed)
    said = Said(results_of(case.spec, case.orders.csv(case.start), case.register))
    found = {(part, question): check(said) for part in TARGETS for question, check in getattr(case, part).items()}
    return {key: bool(answer) for key, answer in found.items() if answer is not None}


def tallied(scores: Iterable[Scores]) -> dict[tuple[str, str], list[bool]]:
    answers = defaultdict(list)
    for each in scores:
        for key, answer in each.items():
            answers[key].append(answer)
    return dict(sorted(answers.items(), key=lambda entry: list(TARGETS).index(entry[0][0])))


def limits_of(part: str, question: str) -> tuple[float, float]:
    return (0.0, ANY_YES) if question == "any yes" else TARGETS[part][1:]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=f"of {', '.join(SCENARIOS)}; by default all")
    parser.add_argument("--fleets", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=os.cpu_count() or 1)
    options = parser.parse_args(arguments)
    if unknown := set(options.scenarios) - set(SCENARIOS):
        parser.error(f"no scenario {', '.join(sorted(unknown))}")
    misses, title = [], None
    with ProcessPoolExecutor(options.cores, multiprocessing.get_context("spawn")) as pool:
        for name in options.scenarios or SCENARIOS:
            if name not in TABLES.get(title, ()):
                title = next(title for title, table in TABLES.items() if name in table)
                print(f"\n{title}\n\n| scenario | target | what | fleets | % |\n|---|---|---|---|---|")
            scores = pool.map(scored, repeat(name), range(options.fleets), repeat(options.seed), chunksize=5)
            for place, ((part, question), answers) in enumerate(tallied(scores).items()):
                share, (low, high) = float(np.mean(answers)), limits_of(part, question)
                cells = (
                    "" if place else name.replace("_", " "),
                    TARGETS[part][0],
                    question,
                    len(answers),
                    f"{100 * share:.1f}",
                )
                print(f"| {' | '.join(map(str, cells))} |", flush=True)
                if not low <= share <= high:
                    misses.append(f"{name}, {question}: {share:.1%} is outside {low:.1%} to {high:.1%}")
    print("", *misses or ["Every scenario meets its targets."], sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
