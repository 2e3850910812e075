"""How often each repair model's 95% intervals hold the truth, and how often its tests raise false alarms.

python -m benchmarks.recovery [--runs 200] [MODEL...]
"""

import argparse
import zlib
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from simulation.repairs import Watch, log_linear_fleet, trend_renewal_fleet, virtual_age_fleet
from sojourn.stats.inference import Interval, NoEstimate, TestResult
from sojourn.stats.recurrent import nhpp
from sojourn.stats.recurrent.frailty import LONG_HISTORY, gamma_frailty
from sojourn.stats.recurrent.goodness_of_fit import deviance_test
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.trend_renewal import (
    constant_rate,
    likelihood_ratio,
    power_law_rate,
    trend_renewal,
    weibull_renewal,
)
from sojourn.stats.recurrent.virtual_age import preventive_virtual_age, virtual_age

#: For an estimate, whether its interval held the truth. For a test, whose name starts with "!", whether it rejected.
Scores = dict[str, float]


def held(sizes: Mapping[str, Interval], truth: Mapping[str, float]) -> Scores:
    return {name: size.lower <= truth[name] <= size.upper for name, size in sizes.items()}


def rejected(name: str, test: TestResult | None) -> Scores:
    return {} if test is None or test.doubt else {f"!{name}": test.p_value <= 0.05}


def power_law(watch: Watch, rng: np.random.Generator, **truth: float) -> Scores:
    histories, truth, _ = trend_renewal_fleet(watch, rng, **truth)
    fit = nhpp.power_law(histories)
    # Merging makes the rate of logged events differ from the rate that was simulated.
    return ({} if watch.daily else held(fit.parameters, truth)) | rejected(
        "fit", fit.fit if truth["gap_shape"] == 1 else None
    )


def log_linear(watch: Watch, rng: np.random.Generator, rise: float) -> Scores:
    histories, truth = log_linear_fleet(watch, rng, rise)
    fit = nhpp.log_linear(histories)
    return held(fit.parameters, truth) | rejected("fit", fit.fit)


def frailty(watch: Watch, rng: np.random.Generator, **truth: float) -> Scores:
    correlated = "correlation" in truth
    histories, truth, rate = trend_renewal_fleet(watch, rng, **truth)
    fit = gamma_frailty(histories)
    sizes = {"rate_spread": fit.rate_spread}
    if fit.process and not correlated:
        sizes |= {"shape": fit.process.shape, "gap_shape": fit.process.gap_shape}
    rates, rate = fit.rates, rate[fit.rates.unit]
    return held(sizes, truth) | {"rate": np.mean((rates.lower <= rate) & (rate <= rates.upper))}


def trend(watch: Watch, rng: np.random.Generator, **truth: float) -> Scores:
    histories, truth, _ = trend_renewal_fleet(watch, rng, **truth)
    stays = LikelihoodIntervals.of(histories)
    fit = trend_renewal(stays)
    scores = held({"shape": fit.shape, "scale": fit.scale, "gap_shape": fit.gap_shape}, truth)
    for name, special, df, true in (
        ("poisson", constant_rate, 2, truth["shape"] == truth["gap_shape"] == 1),
        ("nhpp", power_law_rate, 1, truth["gap_shape"] == 1),
        ("renewal", weibull_renewal, 1, truth["shape"] == 1),
    ):
        scores |= rejected(name, likelihood_ratio(fit.fit, special(stays), df)) if true else {}
    return scores | rejected("fit", deviance_test(fit.fit))


def repair(watch: Watch, rng: np.random.Generator, kijima: int, **truth: float) -> Scores:
    histories, truth, planned = virtual_age_fleet(watch, rng, kijima, **truth)
    if "restoration" in truth:
        fit = virtual_age(LikelihoodIntervals.of(histories), kijima)
    else:
        fit = preventive_virtual_age(LikelihoodIntervals.of(histories, planned), kijima, planned)
    scores = held(dict(zip(truth, (fit.shape, fit.scale, *fit.restorations), strict=True)), truth)
    if truth.get("corrective_restoration", 0) == truth.get("preventive_restoration"):
        scores |= rejected("alike", fit.alike)
    return scores | rejected("fit", deviance_test(fit.fit))


@dataclass(frozen=True)
class Cell:
    trial: Callable[..., Scores]
    watch: Watch
    truth: dict[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.watch} | " + ", ".join(f"{name} {value}" for name, value in self.truth.items())

    def runs(self, usual: int) -> int:
        """Fewer for the fits that are slow, and more for those that are quick."""
        if "preventive" in self.truth or (self.trial is frailty and self.watch.events < LONG_HISTORY):
            return usual // 2
        return usual * 2 if self.trial in (power_law, log_linear) else usual

    def shares(self, runs: int) -> Scores:
        """Each score's mean over the runs that gave an estimate, and the share that gave none."""
        rng = np.random.default_rng(zlib.crc32(f"{self.trial.__name__} {self}".encode()))
        scores, refused = defaultdict(list), 0
        for _ in range(runs):
            try:
                for name, score in self.trial(self.watch, rng, **self.truth).items():
                    scores[name].append(score)
            except NoEstimate:
                refused += 1
        return {name: float(np.mean(each)) for name, each in scores.items()} | {"refused": refused / runs}


ONE, FEW, MANY = Watch(1, 70), Watch(6, 70), Watch(150, 3)
FEW_LATE, MANY_LATE = Watch(6, 70, windows="late"), Watch(150, 3, windows="late")
FEW_DAILY, MANY_DAILY = Watch(6, 70, daily=True), Watch(150, 3, daily=True)
MANY_COUNTED, MANY_AGED = Watch(150, 3, windows="count"), Watch(150, 3, windows="aged")

CELLS = {
    "nhpp": [
        *(Cell(power_law, watch, {"shape": 2}) for watch in (ONE, FEW, MANY, FEW_LATE, MANY_LATE, MANY_COUNTED)),
        *(Cell(power_law, watch, {"shape": 1}) for watch in (FEW_DAILY, MANY_DAILY)),
        *(Cell(log_linear, watch, {"rise": 1.5}) for watch in (ONE, FEW, MANY_LATE)),
        Cell(power_law, FEW, {"shape": 2, "gap_shape": 0.6}),
    ],
    "frailty": [
        *(Cell(frailty, watch, {"spread": 0.5}) for watch in (FEW, Watch(20, 10), MANY, MANY_LATE)),
        *(
            Cell(frailty, watch, {"spread": spread, "shape": 2, "gap_shape": 0.6})
            for spread in (0.5, 0)
            for watch in (FEW_LATE, Watch(40, 40), MANY, MANY_LATE)
        ),
        *(Cell(frailty, watch, {"spread": 0.5, "gap_shape": 2.5}) for watch in (FEW, MANY)),
        *(Cell(frailty, watch, {"spread": 0.5, "gap_shape": 0.6}) for watch in (FEW_DAILY, MANY_DAILY)),
        *(Cell(frailty, MANY_AGED, {"spread": spread, "gap_shape": 0.6}) for spread in (0.5, 0)),
        Cell(frailty, FEW, {"spread": 0.5, "correlation": 0.25}),
    ],
    "trend_renewal": [
        *(Cell(trend, watch, {"shape": 1, "gap_shape": 1}) for watch in (ONE, FEW_DAILY)),
        *(
            Cell(trend, watch, {"shape": 2, "gap_shape": 0.6})
            for watch in (ONE, FEW, MANY, MANY_LATE, MANY_COUNTED, FEW_DAILY)
        ),
        *(Cell(trend, watch, {"shape": 0.7, "gap_shape": 2.5}) for watch in (FEW, MANY, FEW_DAILY)),
    ],
    "virtual_age": [
        *(
            Cell(repair, watch, {"kijima": kijima, "shape": 2.5, "restoration": restoration})
            for kijima, restoration in ((1, 0.8), (2, 0.5))
            for watch in (ONE, Watch(20, 10), MANY, MANY_LATE, Watch(20, 10, daily=True))
        ),
        Cell(repair, MANY, {"kijima": 2, "shape": 2.5, "restoration": 0}),
        *(
            Cell(repair, MANY_COUNTED, {"kijima": kijima, "shape": 2.5, "restoration": 0.5, "preventive": preventive})
            for kijima, preventive in ((1, 0.85), (2, 0.85), (2, 0.5))
        ),
    ],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help=f"any of {', '.join(CELLS)}; all by default")
    parser.add_argument("--runs", type=int, default=200)
    arguments = parser.parse_args()
    if unknown := set(arguments.models) - set(CELLS):
        parser.error(f"no such model: {', '.join(sorted(unknown))}")
    for model in arguments.models or CELLS:
        print(f"\n{model}\n\n| fleet | truth | runs | coverage, % | false alarms, % | no estimate, % |")
        print("|---" * 6 + "|")
        for cell in CELLS[model]:
            shares = cell.shares(runs := cell.runs(arguments.runs))
            refused = shares.pop("refused")
            covered, tests = (
                ", ".join(f"{name.lstrip('!')} {100 * x:.1f}" for name, x in shares.items() if (name[0] == "!") == test)
                for test in (False, True)
            )
            print(f"| {cell} | {runs} | {covered} | {tests} | {100 * refused:.1f} |", flush=True)


if __name__ == "__main__":
    main()
