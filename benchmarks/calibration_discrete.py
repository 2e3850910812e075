"""False alarms and power of `constant_hazard` and `cause_independence`, on the designs of Alghamdi's thesis.

Every sample goes through the step itself. The tables are printed as Markdown, and the exit status is 1 if a
deciding method's false alarms lie outside the target by more than the simulation's own error.
"""

import argparse
import itertools
import sys
import zlib
from collections import Counter

import numpy as np

from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.steps.assumptions import cause_independence, constant_hazard
from sojourn.steps.given import Given
from sojourn.steps.products import Record
from sojourn.steps.step import Unsuited

TARGET = (0.025, 0.075)
#: Each draws from 0, 1, 2, ...; a life is one more.
LAWS = {
    "geometric 0.1": lambda rng, size: rng.geometric(0.1, size) - 1,
    "geometric 0.25": lambda rng, size: rng.geometric(0.25, size) - 1,
    "geometric 0.4": lambda rng, size: rng.geometric(0.4, size) - 1,
    "NB 0.25, 0.2": lambda rng, size: rng.negative_binomial(0.2, 0.25, size),
    "NB 0.25, 2": lambda rng, size: rng.negative_binomial(2, 0.25, size),
    "Poisson 2": lambda rng, size: rng.poisson(2, size),
}
CAUSE_LAWS = ("geometric 0.25", "NB 0.25, 0.2", "NB 0.25, 2", "Poisson 2")
HAZARD_METHODS = (
    "bootstrap",
    "chart",
    "chart_longest",
    "chart_smoothed",
    "chart_longest_smoothed",
    "pearson",
    "likelihood_ratio",
)
CAUSE_METHODS = ("monte_carlo", "crowder", "crowder_corrected", "pearson", "yates", "fisher")


def sample(rng, law, items, censored, causes=1, dependent=False):
    """Latent lives and a censoring time from one law. Dependence adds one more such draw to them all."""
    latent = LAWS[law](rng, (causes + 1, items)) + 1
    if dependent:
        latent += LAWS[law](rng, items)
    time = latent[: causes + censored].min(axis=0)
    named = (latent[:causes] == time).T @ (1 << np.arange(causes))
    row, code = np.arange(items), np.zeros(items, dtype=np.int64)
    stratum = Stratum(None, Clock(None), Rows(row, row), lives=Lifetimes.of(time, named > 0), discrete=True)
    return Given(stratum, Colours(tuple("abc"[:causes]), code, named, named), identity=(int(rng.integers(2**62)),))


def rejections(work, design, runs):
    """The share of all runs in which each method rejects, and in which the deciding one gives no verdict."""
    rng, tally = np.random.default_rng(zlib.crc32(repr(design).encode())), Counter()
    for _ in range(runs):
        try:
            for record in itertools.takewhile(lambda made: isinstance(made, Record), work(sample(rng, *design))):
                tally[record.method] += record.verdict == "rejected"
                tally["no verdict"] += record.deciding and record.verdict == "inconclusive"
        except (Unsuited, NoEstimate):
            tally["no verdict"] += 1
    return {method: count / runs for method, count in tally.items()}


def designs(laws, sizes, causes=(1,), dependent=False):
    return [(law, n, cut, g, dependent) for g in causes for law in laws for cut in (False, True) for n in sizes]


STUDIES = {
    "hazard-size": (constant_hazard.run, HAZARD_METHODS, designs(list(LAWS)[:3], (50, 100, 300))),
    "two-causes-size": (cause_independence.run, CAUSE_METHODS, designs(CAUSE_LAWS, (50, 100, 300), (2,))),
    "three-causes-size": (cause_independence.run, CAUSE_METHODS, designs(CAUSE_LAWS, (50, 100, 300), (3,))),
    "hazard-power": (constant_hazard.run, HAZARD_METHODS, designs(list(LAWS)[3:], (50, 100))),
    "cause-power": (cause_independence.run, CAUSE_METHODS, designs(CAUSE_LAWS, (50, 150), (2, 3), dependent=True)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", action="append", choices=STUDIES, help="all, if none is given")
    parser.add_argument("--runs", type=int, default=2000, help="for each cell")
    arguments = parser.parse_args()
    slack, misses = 2 * np.sqrt(0.05 * 0.95 / arguments.runs), []
    for study in arguments.study or STUDIES:
        work, methods, cells = STUDIES[study]
        columns = (*methods, "no verdict")
        print(f"\n{study}: % rejected at the 5% level, {arguments.runs:,} runs a cell\n")
        print("| causes | lives | censored | items |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 4) + "|")
        for design in cells:
            shares = rejections(work, design, arguments.runs)
            law, items, censored, causes, _ = design
            figures = " | ".join(f"{100 * shares[name]:.1f}" if name in shares else "–" for name in columns)
            print(f"| {causes} | {law} | {'yes' if censored else 'no'} | {items} | {figures} |", flush=True)
            if study.endswith("size"):
                misses.append(max(TARGET[0] - shares[methods[0]], shares[methods[0]] - TARGET[1]))
    outside, clearly = (sum(miss > margin for miss in misses) for margin in (0, slack))
    if misses:
        print(f"\n{outside} of {len(misses)} cells miss the target, {clearly} by more than the simulation's error.")
    return int(clearly > 0)


if __name__ == "__main__":
    sys.exit(main())
