"""Simulated fleets with attributes and fixes, and what the findings must say of each. These go through a whole run."""

from functools import cache

import numpy as np

from benchmarks.action_scenarios import DAYS, unlike_units
from benchmarks.log_scenarios import START
from benchmarks.whole_runs import results_of
from findings.cases_parts import together
from simulation.parts import machines
from simulation.work_orders import YEAR, Orders, poisson
from sojourn.findings.finding import Finding

KINDS = ("leader", "driver", "watch_list", "intervention", "strata_drivers", "strata_intervention")


def run(orders, models=("watch_list",), end="2018-12-31", keys=(), **dataset):
    dataset = {"columns": {"unit": "unit", "time": "time"}, "observation": {"start": START, "end": end}} | dataset
    spec = {"dataset": dataset, "tests": [], "models": list(models), **dict(keys)}
    return [Finding.from_json(each) for each in results_of(spec, orders.csv(START))["findings"]]


def of_lives(covariates, columns=(), keys=(), **table):
    lines = [",".join(table), *(",".join(map(str, row)) for row in zip(*table.values(), strict=True))]
    dataset = {"kind": "lifetimes", "columns": {"time": "time", **dict(columns)}, "covariates": covariates}
    spec = {"dataset": dataset | {"censored": {"time": 9}}, "tests": [], "models": [], **dict(keys)}
    return [Finding.from_json(each) for each in results_of(spec, "\n".join(lines))["findings"]]


def labelled(orders, **by_unit):
    orders.labels |= {name: np.asarray(values)[orders.unit] for name, values in by_unit.items()}
    return orders


def fix(date, units=()):
    return {"date": date, "units": [f"U{unit}" for unit in units] or None}


@cache
def attributes():
    rng, n = np.random.default_rng(1), 120
    make, power = np.resize(["A", "A", "B"], n), np.round(rng.lognormal(2, 0.6, n), 1)
    early = np.arange(n) % 4 == 0
    rates = 3 * np.where(make == "B", 2, 1) * (power / 7) ** 0.7
    orders = unlike_units(
        rng, rates, lambda u, t: np.where(early[u] == (t < DAYS / 2), 1, np.where(early[u], 0.3, 0.6))
    )
    orders = labelled(
        orders, make=make, power=power, shift=np.where(early, "night", "day"), site=np.resize(list("NNSSS"), n)
    )
    orders.labels["kind"] = rng.choice(["leak", "crack"], len(orders.unit))
    covariates = ["make", {"power": "log"}, "shift", "site"]
    return run(orders, keys={"colourings": {"kind": {"column": "kind"}}}, covariates=covariates)


@cache
def idle():
    orders = labelled(poisson(np.random.default_rng(2), 60, DAYS, 5), make=np.resize(list("ABC"), 60))
    orders.labels["kind"] = np.resize(["leak", "crack"], len(orders.unit))
    return run(orders, keys={"colourings": {"kind": {"column": "kind"}}}, covariates="make")


@cache
def many_unseen():
    orders = poisson(np.random.default_rng(3), 500, DAYS, 0.2)
    return run(labelled(orders, make=np.resize(list("AB"), 500)), models=(), covariates="make")


def weibull_lives(n, seed):
    rng = np.random.default_rng(seed)
    heat, make = np.round(rng.uniform(90, 110, n)), np.resize(["A", "A", "B"], n).astype(object)
    return (
        rng,
        heat,
        make,
        np.minimum(np.round(4 * rng.weibull(2, n) * (heat / 100) ** -6 * np.where(make == "B", 0.6, 1), 2) + 0.01, 9),
    )


@cache
def lives():
    _, heat, make, time = weibull_lives(300, 4)
    make[:25], time[:25] = "C", 9
    return of_lives(["make", {"heat": "log"}], time=time, make=make, heat=heat)


@cache
def few_lives():
    time = [1, 2, 2.5, 3, 4, 5, 6, 6.5, 7, 8, 8.5, 8.7]
    return of_lives(["make", "load"], time=time, make=list("BBABBAABAAAA"), load=[3, 9, 4, 8, 1, 7, 2, 6, 5, 3, 9, 4])


@cache
def inspected():
    rng, heat, make, time = weibull_lives(300, 5)
    table = {"time": np.ceil(time), "before": np.ceil(time) - 1, "mode": rng.choice(["leak", "crack"], 300)}
    keys = {"colourings": {"mode": {"column": "mode"}}}
    return of_lives(
        ["make", "heat", "lot"],
        {"last_good": "before"},
        keys,
        **table,
        make=make,
        heat=heat,
        lot=np.resize([1, 2], 300),
    )


@cache
def one_late_level():
    """Those of the make B fail early or not at all, and none of them is watched for long."""
    rng = np.random.default_rng(6)
    time = np.r_[rng.uniform(0.1, 8.9, 150), np.where(np.arange(60) < 30, rng.uniform(0.01, 0.3, 60), 9)]
    return of_lives(["make"], time=np.round(time, 3), make=np.repeat(["A", "B"], [150, 60]))


@cache
def parts():
    rng = np.random.default_rng(7)
    logs = [machines(rng, 12, DAYS, [("Seal", side, 4, scale) for side in ("left", "right")]) for scale in (300, 200)]
    logs[1].unit += 12
    orders = labelled(together(*logs), duty=np.repeat(["light", "rough"], 12))
    colourings = {"part": {"column": "part", "parts": {"position": "side"}}}
    return run(
        orders, ["watch_list", {"forecast": {"horizon": 60}}], keys={"colourings": colourings}, covariates="duty"
    )


@cache
def sized():
    rng, length = np.random.default_rng(8), np.resize([1, 2, 3], 60)
    orders, kind = unlike_units(rng, 2.0 * length * np.resize([1, 1, 1, 2.5], 60)), np.resize(list("AAAB"), 60)
    register = "unit,length,kind\n" + "".join(f"U{k},{length[k]},{kind[k]}\n" for k in range(60))
    dataset = {"columns": {"unit": "unit", "time": "time"}, "covariates": "kind"}
    dataset["units"] = {"source": "register.csv", "columns": {"size": "length"}}
    results = results_of({"dataset": dataset, "tests": [], "models": []}, orders.csv(START), register)
    return [Finding.from_json(each) for each in results["findings"]]


@cache
def one_bad_unit():
    return run(unlike_units(np.random.default_rng(9), np.array([20.0, 6, 6, 6])))


@cache
def short_log():
    return run(poisson(np.random.default_rng(10), 3, DAYS, 0.7))


@cache
def thin_log():
    return run(poisson(np.random.default_rng(11), 5, DAYS, 1.5))


def _surprised(course):
    rng = np.random.default_rng(12)
    return run(unlike_units(rng, rng.gamma(1, 2, 400), course))


@cache
def fell_lately():
    return _surprised(lambda _, time: np.where(time < 3 * YEAR, 1, 0.3))


@cache
def rose_lately():
    return _surprised(lambda _, time: np.where(time < 3 * YEAR, 0.3, 1))


@cache
def drew_apart():
    rates = np.repeat([0.6, 2.4], 400)
    late = np.repeat([0, 1], 400)
    return run(unlike_units(np.random.default_rng(12), 2 * rates, lambda u, t: np.where(t < 3 * YEAR, 0.5, late[u])))


@cache
def fixes():
    def course(unit, time):
        late = time >= 731
        return np.where(late, 0.8, 0.55) * np.select([late & (unit < 15), late & (unit < 30)], [0.1, 1], 0.25)

    orders = unlike_units(np.random.default_rng(13), np.full(90, 30.0), course)
    orders.labels["cost"] = np.full(len(orders.unit), 100)
    actions = {
        "good": fix("2016-12-31", range(15)),
        "bad": fix("2016-12-31", range(15, 30)),
        "recent": fix("2018-12-10", range(30, 33)),
        "planned": fix("2019-03-01", range(33, 43)),
        "old": fix("2014-01-01", [50]),
        "small": fix("2015-10-31", [60]),
    }
    return run(orders, (), keys={"interventions": actions}, columns={"unit": "unit", "time": "time", "cost": "cost"})


@cache
def picked_for_luck():
    orders = poisson(np.random.default_rng(14), 300, DAYS, 3)
    order = np.argsort(np.bincount(orders.unit[orders.time < 731], minlength=300), kind="stable")
    return run(
        orders,
        (),
        keys={"interventions": {"worst": fix("2016-12-31", order[-40:]), "best": fix("2016-12-31", order[:40])}},
    )


@cache
def picked_for_their_kind():
    orders = unlike_units(np.random.default_rng(23), np.repeat([2.0, 1.0], [300, 600]))
    return run(
        orders, (), keys={"interventions": {"kit": fix("2016-12-31", np.unique(orders.unit[orders.unit < 300]))}}
    )


@cache
def worse_after_bad_luck():
    rng = np.random.default_rng(24)
    orders = poisson(rng, 600, DAYS, 3)
    worst = np.argsort(-np.bincount(orders.unit[orders.time < 731], minlength=600), kind="stable")[:60]
    more = poisson(rng, 60, DAYS - 731, 1)
    both = Orders(np.r_[orders.unit, worst[more.unit]], np.r_[orders.time, more.time + 731])
    return run(both, (), keys={"interventions": {"kit": fix("2016-12-31", worst)}})


@cache
def for_all():
    orders = unlike_units(
        np.random.default_rng(15), np.full(40, 30.0), lambda _, t: 0.8 ** (t / YEAR) * np.where(t < 731, 1, 0.5)
    )
    return run(orders, (), keys={"interventions": {"oil": fix("2016-12-31")}})


@cache
def within_a_year():
    orders = poisson(np.random.default_rng(16), 40, YEAR, 20)
    return run(orders, (), "2015-12-31", {"interventions": {"oil": fix("2015-06-30")}})


@cache
def gone_quiet():
    orders = unlike_units(np.random.default_rng(17), np.full(30, 20.0), lambda u, t: (u >= 5) | (t < 731))
    return run(orders, (), keys={"interventions": {"seal": fix("2016-12-31", range(5))}}, observation={})


@cache
def near_miss():
    orders = unlike_units(
        np.random.default_rng(18), np.full(50, 10.0), lambda u, t: np.where((u < 6) & (t > 731), 0.83, 1)
    )
    return run(orders, (), keys={"interventions": {"seal": fix("2016-12-31", range(6))}})


def _one_unit(rate, date):
    return run(poisson(np.random.default_rng(20), 1, DAYS, rate), (), keys={"interventions": {"oil": fix(date)}})


@cache
def little_before():
    return _one_unit(3, "2016-12-31")


@cache
def still_to_come():
    return _one_unit(9, "2019-03-01")


@cache
def crossing():
    rng = np.random.default_rng(21)
    time = np.minimum(np.round(3 * rng.weibull(np.repeat([3, 0.8], [200, 100])), 2) + 0.01, 9)
    return of_lives(["make"], time=time, make=np.repeat(["A", "B"], [200, 100]))


@cache
def three_makes():
    time = np.ceil(3 * np.random.default_rng(22).weibull(2, 150) * np.resize([1, 1, 1, 0.5, 2], 150)).clip(max=9)
    return of_lives(["make"], {"last_good": "before"}, time=time, before=time - 1, make=np.resize(list("AAABC"), 150))


@cache
def strata():
    unit = np.arange(120)
    rates = 8.0 * np.where(unit % 2, 2, 1) * np.where(unit % 3, 1, 1.8)

    def course(u, time):
        return np.where((u % 40 < 12) & (time >= 731), np.select([u < 40, u < 80], [0.15, 1], 0.4), 0.4)

    orders = labelled(
        unlike_units(np.random.default_rng(19), rates, course), site=unit // 40, make=unit % 2, duty=unit % 3 == 0
    )
    actions = {
        "seal": fix("2016-12-31", unit[unit % 40 < 12]),
        "oil": fix("2016-12-31", unit[unit % 40 >= 28]),
        "later": fix("2019-06-30"),
    }
    return run(orders, (), keys={"by": "site", "interventions": actions}, covariates=["make", "duty"])


CASES = [
    (attributes, "driver yes make=B", "Units whose “make” is B have events"),
    (attributes, "driver yes power", "Units with twice the “power” have events"),
    (attributes, "driver not_shown site=N", "“site=N” is not shown to go with more or fewer failures"),
    (idle, "driver not_shown", "No attribute is shown to go with more failures. A large difference by “make”"),
    (idle, "watch_list not_shown", "does no better than chance"),
    (many_unseen, "driver cannot_judge make=A", "List them all in dataset.units"),
    (lives, "driver yes heat", "Items with 10% more “heat” fail"),
    (lives, "driver yes make=C", "had no failures, where at the rate of A"),
    (few_lives, "driver cannot_judge make=B", "There is too little to tell whether “make=B” goes with"),
    (inspected, "driver yes make=B", "times as long as those with A"),
    (one_late_level, "driver yes make=B", "The ratio is not the same throughout, so it is only an average"),
    (parts, "watch_list yes U12", "Look first at “Seal” ("),
    (sized, "driver yes kind=B", "times as often for their “length” as those with A"),
    (sized, "leader yes U59", "for its time watched and its “length”"),
    (one_bad_unit, "watch_list yes U0", "Look first at unit U0. This one of the 4 units"),
    (short_log, "watch_list cannot_judge", "too short, or has too few failures"),
    (thin_log, "watch_list cannot_judge", "So none is named here"),
    (fell_lately, "watch_list yes U190", "Its chances of failing ran high then"),
    (rose_lately, "watch_list yes U190", "Its chances of failing ran low then"),
    (drew_apart, "watch_list yes U711", "Its chances of failing were off then"),
    (fixes, "intervention yes good", "After “good”, the rate of events is"),
    (fixes, "intervention yes bad", "as it would have been"),
    (fixes, "intervention cannot_judge recent", "It is too soon to tell whether “recent” worked"),
    (fixes, "intervention cannot_judge planned", "Nothing has been watched since. It needs about"),
    (fixes, "intervention cannot_judge old", "Its units were not watched before it"),
    (picked_for_luck, "intervention not_shown worst", "as bad luck ran out (regression to the mean)"),
    (picked_for_luck, "intervention not_shown best", "as good luck ran out"),
    (picked_for_their_kind, "intervention not_shown kit", "is not shown to have changed the rate"),
    (worse_after_bad_luck, "intervention cannot_judge kit", "only if the record before it was partly luck"),
    (for_all, "intervention yes oil", "Anything else that changed then is in this too"),
    (within_a_year, "intervention cannot_judge oil", "cannot be told from the time of year"),
    (gone_quiet, "intervention cannot_judge seal", "To settle it, set dataset.observation.end"),
    (near_miss, "intervention cannot_judge seal", "would most likely have shown"),
    (little_before, "intervention cannot_judge oil", "There are too few events to tell whether “oil” worked"),
    (still_to_come, "intervention cannot_judge oil", "more to show a halving"),
    (crossing, "driver yes make=B", "up to the age of"),
    (three_makes, "driver yes make=B", "The difference is beyond chance among 2 terms"),
    (parts, "driver yes duty=rough", "That is at the same age of the part"),
    (strata, "strata_intervention yes seal", "After “seal”, the rate fell in 0 and rose in 1"),
    (strata, "strata_intervention not_shown oil", "is not shown to have changed any stratum"),
    (strata, "strata_intervention cannot_judge later", "in any one stratum"),
    (strata, "strata_drivers yes make", "The failures differ by “make” in 3 of the 3 strata"),
]
