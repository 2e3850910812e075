"""Coverage, false alarms and bias of the methods for dependent risks, on simulated lives.

python -m benchmarks.dependent_risks [bounds] [maintenance] [tail] [--runs N]
"""

import argparse
import contextlib
import math

import numpy as np

from simulation.dependent_lives import clayton_exponentials, first_of, maintained
from sojourn.stats.competing_risks.cooke_models import CookeModels
from sojourn.stats.competing_risks.net_survival import Risk, lives_at, with_limits
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.life_table import Bootstrap, LifeTable
from sojourn.stats.survival.mean_life import Completion

MODELS = ("independent_exponentials", "random_signs", "constant_warning", "proportional_warning")
TAILS = ("truncated", "brown_hollander_korwar", "order_statistics", "weibull_tail", "restricted_weibull_tail")


def covers(size: Interval | None, truth: float) -> float:
    """NaN where there is no estimate."""
    return math.nan if size is None else float((size.lower or 0) <= truth <= (size.upper or math.inf))


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1%}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def bounds(runs: int, rng: np.random.Generator) -> None:
    row("tau", "lives", "net survival at 1: bias", "coverage", "median: coverage")
    at = np.array([1.0])
    for tau, n in ((0.2, 50), (0.5, 50), (0.2, 400), (0.5, 400), (0.5, 4000)):
        found = []
        for _ in range(runs):
            lives = first_of(clayton_exponentials(rng, n, tau) * [[1], [1.2]], rng, censoring=6)
            tally = LifeTable.of(lives, 2)
            drawn = Bootstrap(lives, tally, at, None, rng).draw(200)
            se = Risk(drawn, 0).clayton(tau).std(axis=0, ddof=1)[np.searchsorted(drawn.time, tally.time)]
            curve = with_limits(tally.time, Risk(tally, 0).clayton(tau), se)
            size = curve[int(np.searchsorted(tally.time, 1.0)) - 1]
            found.append(
                (size.value - np.exp(-1), covers(size, np.exp(-1)), covers(lives_at(curve, [0.5])[0][0], np.log(2)))
            )
        row(str(tau), n, *np.nanmean(found, axis=0))


def maintenance(runs: int, rng: np.random.Generator) -> None:
    row("true model", "lives", *(f"{model} rejected" for model in MODELS), "rate covered")
    for truth in (*MODELS, "constant_warning/often", "proportional_warning/often"):
        for n in (60, 400):
            found = np.full((runs, 5), np.nan)
            for run in range(runs):
                fitted = CookeModels(maintained(rng, n, truth, censoring=8), None, rng)
                for place, model in enumerate(MODELS if min(fitted.failures, fitted.jobs) >= 10 else ()):
                    with contextlib.suppress(NoEstimate):
                        verdict = getattr(fitted, model)()
                        found[run, place] = verdict.p_value <= 0.05
                        if truth.startswith(model):
                            found[run, 4] = covers(verdict.rate, 1)
            row(truth, n, *np.nanmean(found, axis=0))


def tail(runs: int, rng: np.random.Generator) -> None:
    """The design of Moeschberger & Klein's Table 1, with a mean life of 500."""
    row("Weibull shape", *(f"{method}: bias, coverage" for method in TAILS))
    stop = np.repeat([280.0, 420, 560], 48)
    for shape in (0.5, 1, 4):
        found = []
        for _ in range(runs):
            life = 500 / math.gamma(1 + 1 / shape) * rng.weibull(shape, len(stop))
            completion = Completion(Lifetimes.of(np.minimum(life, stop), life < stop))
            means = [getattr(completion, method)().mean for method in TAILS]
            found.append([(mean.value - 500, covers(mean, 500)) for mean in means])
        row(str(shape), *(f"{bias:+.0f}, {covered:.0%}" for bias, covered in np.mean(found, axis=0)))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (bounds, maintenance, tail)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", help=", ".join(studies))
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    for name in arguments.study or studies:
        studies[name](arguments.runs, np.random.default_rng(1))
