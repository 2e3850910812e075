"""How often the methods for life data are right, on simulated lives.

It prints the tables of docs/validation/life-data.md.

python -m benchmarks.life_data [RUNS] [STUDY...]
"""

import math
import sys
from collections import Counter
from contextlib import suppress

import numpy as np

from simulation import life_tests
from simulation.life_tests import DESIGNS, inspected, with_failures
from sojourn.stats.incidence import turnbull
from sojourn.stats.inference import NoEstimate
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.survival.distributions import compare_families
from sojourn.stats.survival.mean_life import Completion
from sojourn.stats.survival.survivors import Prediction, Survivors, weibull_draws
from sojourn.stats.survival.turnbull import Turnbull
from sojourn.stats.weibull import weibull

SHAPES = (0.7, 1.5, 4)


def holds(size, truth):
    return (size.lower or 0) <= truth <= (math.inf if size.upper is None else size.upper)


def percent(flags):
    return 100 * np.mean(flags, axis=0)


def limits_hold(design, failures, runs):
    """Of the shape, B10 and the mean, among the samples that have a fit."""
    rng, held = np.random.default_rng(1), []
    for shape in np.resize(SHAPES, runs):
        with suppress(NoEstimate):
            fit = weibull(with_failures(design, rng, shape, failures)).causes[0]
            truths = shape, (-math.log(0.9)) ** (1 / shape), math.gamma(1 + 1 / shape)
            held.append(list(map(holds, (fit.shape, fit.life(0.1), fit.mean), truths)))
    return percent(held)


def averages_hold(shape, failures, runs):
    rng, mean = np.random.default_rng(2), math.gamma(1 + 1 / shape)
    samples = (life_tests.complete(rng, shape, failures) for _ in range(runs))
    return percent([holds(Completion(lives).truncated().mean, mean) for lives in samples])


def forecasts_hold(design, failures, ahead, runs):
    """The horizon is `ahead` times the longest age watched."""
    rng, held = np.random.default_rng(3), []
    for shape in np.resize(SHAPES, runs):
        with suppress(NoEstimate):
            lives = with_failures(design, rng, shape, failures, least=2)
            cause, ages, horizon = weibull(lives).causes[0], lives.time[~lives.failed], ahead * lives.time.max()
            forecast = Survivors(WEIBULL, cause.theta, weibull_draws(lives, cause), ages, np.ones(len(ages)), horizon)
            then = np.sum(rng.exponential(size=len(ages)) < (ages + horizon) ** shape - ages**shape)
            held.append(holds(Prediction([forecast]).failures(), then))
    return percent(held)


def chosen(sample, runs):
    """How often each family is preferred, and how often the preferred one fails the test of fit."""
    rng, counts = np.random.default_rng(4), Counter()
    for shape in np.resize(SHAPES, runs):
        with suppress(NoEstimate):
            found = compare_families(sample(rng, shape), 0.05, rng)
            test = found.test_of_fit(found.preferred)
            counts.update(["all", found.preferred.name, *["misfit"] * bool(test and test.p_value <= 0.05)])
    total = counts.pop("all")
    return {name: round(100 * count / total, 1) for name, count in counts.most_common()}


def _stopped(life, end):
    return Lifetimes.of(np.minimum(life, end), life <= end)


OTHER_TRUTHS = {
    "threshold, 50": lambda rng, shape: Lifetimes.of(2 + rng.weibull(1.2, 50)),
    "limited failure, 40 of 2,000": lambda rng, shape: _stopped(
        np.where(rng.random(2000) < 0.02, rng.weibull(shape, 2000), np.inf), 20
    ),
    "mixture, 150": lambda rng, shape: Lifetimes.of(
        np.where(rng.random(150) < 0.25, 0.1 * rng.weibull(1.5, 150), rng.weibull(4, 150))
    ),
    "lognormal, 200": lambda rng, shape: Lifetimes.of(rng.lognormal(0, 1, 200)),
}


def inspections_hold(n, staggered, runs):
    """The limits of Turnbull's survival at the median, and false alarms of the test between like groups."""
    rng, found = np.random.default_rng(5), []
    for _ in range(runs):
        group = np.arange(n) % 2
        gaps = rng.uniform(0.2, 0.5, (n, 4)) if staggered else np.full((n, 4), 0.2 * math.sqrt(math.log(2)) * 2.5)
        lives = inspected(rng.weibull(2, n), np.c_[np.zeros(n), (gaps * (1 + group[:, None])).cumsum(axis=1)])
        median = np.array([math.sqrt(math.log(2))])
        found.append([holds(turnbull(lives, median)[0], 0.5), Turnbull.of(lives).log_rank(group).p_value <= 0.05])
    return percent(found)


def limits(runs):
    for design in DESIGNS:
        cells = (" / ".join(f"{each:.0f}" for each in limits_hold(design, r, runs)) for r in (3, 6, 15, 40))
        print(f"| {design.__name__} | {' | '.join(cells)} |", flush=True)
    for shape in SHAPES:
        print(f"| average, {shape} | {' | '.join(f'{averages_hold(shape, r, runs):.0f}' for r in (3, 6, 15, 40))} |")


def survivors(runs):
    for design in DESIGNS[1:]:
        cells = (f"{forecasts_hold(design, r, ahead, runs):.0f}" for r in (6, 40) for ahead in (0.2, 1))
        print(f"| {design.__name__} | {' | '.join(cells)} |", flush=True)


def families(runs):
    for design in (life_tests.complete, life_tests.half_fail, life_tests.in_the_field, life_tests.five_inspections):
        for failures in (8, 30, 200):
            found = chosen(lambda rng, shape, d=design, r=failures: with_failures(d, rng, shape, r), runs)
            print(design.__name__, failures, found, flush=True)
    for name, sample in OTHER_TRUTHS.items():
        print(name, chosen(sample, runs // 4), flush=True)


def inspections(runs):
    for staggered in (False, True):
        for n in (40, 400):
            print("staggered" if staggered else "common", n, inspections_hold(n, staggered, runs).round(1), flush=True)


if __name__ == "__main__":
    runs, *names = sys.argv[1:] or ["1000"]
    for study in (limits, survivors, families, inspections):
        if study.__name__ in names or not names:
            print(f"\n{study.__name__}")
            study(int(runs))
