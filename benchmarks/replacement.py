"""How far the advice of `replacement` can be trusted, on SIMULATED data whose best policy is known.

    python -m benchmarks.replacement [--runs 400] [NAME ...]

Each run goes through the step itself, with the deciding tests that choose its policy. The truth is by quadrature.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from simulation.fleets import Scenario, simulate
from sojourn.histories.stratum import Clock, Colours, Rows, Stratum
from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.histories import Histories
from sojourn.stats.lifetimes import Lifetimes
from sojourn.steps.catalogue import catalogue
from sojourn.steps.given import Given
from sojourn.steps.products import Estimate, Record, Verdict

Rng = np.random.Generator
Data = tuple[Lifetimes | Histories, Ints | None]
AGES = np.linspace(0, 40, 80_001)


@dataclass(frozen=True)
class Case:
    draw: Callable[[Rng], Data]
    #: The true cost rate at each of `ages`, or None where no schedule can pay.
    truth: Floats | None = None
    #: The true cost rate with no planned work, where it is the same in every run.
    baseline: float | None = None
    preventive: int | None = None
    discrete: bool = False
    planned: float = 1.0
    failure: float = 5.0
    ages: Floats | None = None


def renewing(draw: Callable[[Rng], Data], survival: Floats, **rest: int) -> Case:
    served = scipy.integrate.cumulative_trapezoid(survival, AGES)
    return replace(Case(draw, (5 - 4 * survival[1:]) / served, 5 / served[-1]), **rest)  # type: ignore[arg-type]


def weibulls(n: int, *causes: tuple[float, float], watched: float = np.inf, late: float = 0.0) -> Callable[[Rng], Data]:
    """Each cause is a shape and a scale. `watched` and `late` are the upper ends of uniform ages."""

    def draw(rng: Rng) -> Data:
        latent = np.array([scale * rng.weibull(shape, n) for shape, scale in causes])
        life, entry = latent.min(axis=0), late * rng.random(n)
        stop = entry + watched * (1 - rng.random(n))
        lives = Lifetimes.of(np.maximum(np.minimum(life, stop), entry), life <= stop, entry=entry).where(life > entry)
        return lives, latent.argmin(axis=0)[life > entry] if len(causes) > 1 else None

    return draw


def lasting(*causes: tuple[float, float]) -> Floats:
    return np.exp(-np.sum([(AGES / scale) ** shape for shape, scale in causes], axis=0))


def pre_empted(n: int, shape: float, tau: float) -> Callable[[Rng], Data]:
    """Planned work ends about two lives in five. A gamma frailty gives the Clayton copula."""

    def draw(rng: Rng) -> Data:
        spent = rng.exponential(size=(2, n))
        if theta := 2 * tau / (1 - tau):
            spent = np.log1p(spent / rng.gamma(1 / theta, size=n)) / theta
        latent = np.array([spent[0] ** (1 / shape), 1.15 * spent[1] ** (1 / 2)])
        return Lifetimes.of(latent.min(axis=0)), latent.argmin(axis=0)

    return draw


def counted(n: int, shape: float) -> Callable[[Rng], Data]:
    return lambda rng: (Lifetimes.of(np.ceil(12 * rng.weibull(shape, n))), None)


def fleet(units: int, events: int, **truth: float | str) -> Callable[[Rng], Data]:
    scenario = replace(Scenario(), **truth)  # type: ignore[arg-type]
    return lambda rng: (simulate(scenario, units, events, rng)[0], None)


def ageing(units: int, events: int, trend: float, **truth: float | str) -> Case:
    """Each unit is watched to age 10, and an overhaul costs as much as two failures."""
    rates = (2 + events * (AGES[1:] / 10) ** trend) / AGES[1:]
    return Case(
        fleet(units, events, trend=trend, mean_gap=10 / events, **truth), rates, events / 10, planned=2, failure=1
    )


def overhauled(units: int, shape: float) -> Callable[[Rng], Data]:
    """Six cycles a unit, each ended by an overhaul, with 3 t ** shape failures by age t in each."""

    def draw(rng: Rng) -> Data:
        times, colours = [], []
        for ends in np.cumsum(rng.uniform(0.6, 1.4, (units, 6)), axis=1):
            for begin, end in zip(np.r_[0, ends[:-1]], ends, strict=True):
                ages = np.sort(rng.random(rng.poisson(3 * (end - begin) ** shape))) ** (1 / shape) * (end - begin)
                times.append(np.r_[begin + ages, end])
                colours += [0] * len(ages) + [1]
        return Histories.of([np.concatenate(times[k : k + 6]) for k in range(0, len(times), 6)]), np.array(colours)

    return draw


def cases() -> dict[str, Case]:
    wear, bathtub, flat = (2.5, 1.0), ((0.7, 6.0), (4.0, 1.0)), (1.0, 1.0)
    gaps = 1 / scipy.special.gamma(1.4)
    ticks = np.exp(-((np.arange(200) / 12) ** 2.5))
    lognormal = scipy.special.ndtr(-np.log(np.maximum(AGES, 1e-9)) / 0.4)
    return {
        "weibull_10": renewing(weibulls(10, wear), lasting(wear)),
        "weibull_30": renewing(weibulls(30, wear), lasting(wear)),
        "weibull_300": renewing(weibulls(300, wear), lasting(wear)),
        "mild_100": renewing(weibulls(100, (1.4, 1)), lasting((1.4, 1))),
        "censored_100": renewing(weibulls(100, wear, watched=1), lasting(wear)),
        "late_entry_100": renewing(weibulls(100, wear, watched=1, late=0.8), lasting(wear)),
        "bathtub_100": renewing(weibulls(100, *bathtub), lasting(*bathtub)),
        "bathtub_no_causes_300": renewing(lambda rng: (weibulls(300, *bathtub)(rng)[0], None), lasting(*bathtub)),
        "lognormal_40": renewing(lambda rng: (Lifetimes.of(rng.lognormal(0, 0.4, 40)), None), lognormal),
        "lognormal_400": renewing(lambda rng: (Lifetimes.of(rng.lognormal(0, 0.4, 400)), None), lognormal),
        "counted_100": Case(
            counted(100, 2.5),
            (5 - 4 * ticks[1:]) / np.cumsum(ticks[:-1]),
            5 / ticks.sum(),
            discrete=True,
            ages=np.arange(1.0, 200),
        ),
        "planned_150": renewing(pre_empted(150, 2.5, 0), lasting(wear), preventive=1),
        "planned_tau_0.4_150": renewing(pre_empted(150, 2.5, 0.4), lasting(wear), preventive=1),
        "renewal_6x30": renewing(fleet(6, 30, shape=2.5, mean_gap=1), lasting((2.5, gaps))),
        "trend_1x40": ageing(1, 40, 2.5),
        "trend_6x30": ageing(6, 30, 2),
        "trend_bursty_6x30": ageing(6, 30, 2, shape=0.6),
        "trend_unlike_30x10": ageing(30, 10, 2, frailty=0.5),
        "overhauled_8": Case(overhauled(8, 2.2), (1 + 3 * AGES[1:] ** 2.2) / AGES[1:], preventive=1, failure=1),
        "flat_6": Case(weibulls(6, flat)),
        "flat_30": Case(weibulls(30, flat)),
        "flat_censored_300": Case(weibulls(300, flat, watched=1)),
        "flat_three_causes_60": Case(weibulls(60, flat, flat, flat)),
        "flat_counted_100": Case(counted(100, 1), discrete=True),
        "flat_planned_150": Case(pre_empted(150, 1, 0), preventive=1),
        "flat_log_6x30": Case(fleet(6, 30)),
        "flat_log_monday_6x70": Case(fleet(6, 70, clock="monday")),
        "flat_log_bursty_6x30": Case(fleet(6, 30, shape=0.6)),
        "flat_log_unlike_12x20": Case(fleet(12, 20, frailty=0.5)),
        "flat_overhauled_8": Case(overhauled(8, 1), preventive=1, failure=1),
    }


def advised(case: Case, rng: Rng) -> Record:
    data, code = case.draw(rng)
    log = isinstance(data, Histories)
    rows = np.arange(len(data.time))
    stratum = Stratum(None, Clock(None), Rows(rows, rows), discrete=case.discrete)
    if isinstance(data, Histories):
        planned = None if case.preventive is None else code == case.preventive
        stratum = replace(
            stratum, rows=Rows(rows, rows, planned=planned), histories=data, units=tuple(map(str, range(data.n_units)))
        )
    else:
        stratum = replace(stratum, lives=data)
    given, verdicts = Given(stratum, identity=(int(rng.integers(1 << 30)),)), dict[str, Verdict]()
    for test in ("homogeneity", "stationarity", "renewal", "poisson") if log else ():
        work = catalogue()[test].overall
        if work and (test != "homogeneity" or given.histories.n_units > 1):
            deciding = next(r for r in work(replace(given, verdicts=verdicts)) if isinstance(r, Record) and r.deciding)
            verdicts[test] = deciding.verdict or "inconclusive"
            if deciding.note:
                given = replace(given, departures={**given.departures, test: deciding.note.kind})
    step = catalogue()["replacement"]
    given = replace(
        given,
        colours=None
        if code is None
        else Colours(tuple("abc"[: code.max() + 1]), code, 1 << code, 1 << code, case.preventive),
        chain=None if code is None else "kind",
        verdicts=verdicts,
        options=step.options.model_validate({"planned_cost": case.planned, "failure_cost": case.failure}),
        borrowed={"advising": None if code is None else "kind", "tau": [0, 0.5]},
    )
    assert step.overall
    return next(product for product in step.overall(given) if isinstance(product, Record))


def _holds(size: Estimate, truth: float) -> bool:
    return (size.lower or 0) <= truth <= (np.inf if size.upper is None else size.upper)


def row(case: Case, runs: int, rng: Rng) -> Iterator[str]:
    """The share of runs advised; among those, the coverages and the median excess of the true cost over the best."""
    records = [advised(case, rng) for _ in range(runs)]
    every = [{e.name: e for e in r.estimates if not (e.colour or e.group or e.unit)} for r in records]
    found = [each for each in every if "best_age" in each]
    yield f"{len(found) / runs:.1%}"
    if case.truth is None:
        yield f"any unit: {np.mean([any(e.name == 'best_age' for e in r.estimates) for r in records]):.1%}"
        yield f"worthwhile: {sum(each['worthwhile'].value or 0 for each in found) / runs:.1%}"
        return
    ages = AGES[1:] if case.ages is None else case.ages
    best = float(ages[case.truth.argmin()])
    paid = np.interp([each["best_age"].value or 0 for each in found], ages, case.truth)
    excess = paid / case.truth.min() - 1
    yield f"{np.mean([_holds(each['best_age'], best) for each in found]):.1%}"
    savings = [_holds(e["saving"], 1 - c / case.baseline) for e, c in zip(found, paid, strict=True) if case.baseline]
    yield f"{np.mean(savings):.1%}" if savings else ""
    yield f"{np.mean(excess <= [each['excess_cost'].value or 0 for each in found]):.1%}"
    yield f"{np.median(excess):.1%}"
    if "best_age_lower" in found[0]:
        # Sampling error is added to each end of the dependence range in proportion.
        spans = [
            (e["best_age_lower"].value or 0) * (age.lower or 0) <= best * (age.value or 0)
            and best * (age.value or 0) <= (e["best_age_upper"].value or np.inf) * (age.upper or np.inf)
            for e in found
            if (age := e["best_age"])
        ]
        yield f"both ranges together: {np.mean(spans):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--runs", type=int, default=400)
    asked = parser.parse_args()
    print("| case | advised | range holds the best age | holds the saving | excess within its bound | median excess |")
    for name, case in cases().items():
        if not asked.names or name.startswith(tuple(asked.names)):
            print("|", " | ".join([name, *row(case, asked.runs, np.random.default_rng(1))]), "|", flush=True)


if __name__ == "__main__":
    main()
