"""Simulated logs of parts, and what the findings must say of each. These go through a whole run."""

from functools import cache

import numpy as np

from benchmarks.whole_runs import results_of
from simulation.parts import by_use, machines, one_place
from simulation.work_orders import YEAR, Orders
from sojourn.findings.finding import Finding

KINDS = ("wear", "replacement", "spares", "meter", "parts")
DAYS = 6 * YEAR
COSTS = {"planned_cost": 400, "failure_cost": 4000}


def run(orders, costs=COSTS, parts=True, columns=(), **dataset):
    dataset |= {"observation": {"start": "2015-01-01", "end": "2020-12-31", "new": True}}
    models = ["part_lives", "meter", {"forecast": {"lead_time": 30}}, *([{"replacement": costs}] if costs else [])]
    spec = {
        "dataset": dataset | {"columns": {"unit": "unit", "time": "time", **dict(columns)}},
        "colourings": {"part": {"column": "part", "parts": parts}},
        "tests": [],
        "models": models,
    }
    return [Finding.from_json(each) for each in results_of(spec, orders.csv("2015-01-01"))["findings"]]


def fleet(*parts, units=30, every=None):
    return machines(np.random.default_rng(1), units, DAYS, [(name, "", *life) for name, *life in parts], every=every)


def together(*logs):
    labels = {name: np.concatenate([each.labels[name] for each in logs]) for name in logs[0].labels}
    return Orders(*(np.concatenate([getattr(each, key) for each in logs]) for key in ("unit", "time")), labels)


def changed_at(name, age, units=30):
    """A part of shape 3 and scale 300, which is changed at the age that `age` gives for its life."""
    rng, rows = np.random.default_rng(2), []
    for unit in range(units):
        lives = 300 * rng.weibull(3, 60)
        served = np.minimum(lives, age(lives))
        rows += [(unit, t, "PM" if cut else "CM") for t, cut in zip(served.cumsum(), served < lives, strict=True)]
    unit, time, kind = map(np.array, zip(*rows, strict=True))
    labels = {"part": np.full(len(unit), name), "side": np.full(len(unit), ""), "type": kind}
    return Orders(unit, time, labels).where(time < DAYS)


MIXED = (("Seal", 3, 300), ("Belt", 3, 500), ("Fuse", 1, 400), ("Lamp", 0.6, 900), ("Frame", 3, 4000))


@cache
def mixed():
    return run(fleet(*MIXED))


@cache
def without_costs():
    return run(fleet(*MIXED[:2]), costs=None)


@cache
def not_said_to_be_parts():
    return run(fleet(*MIXED[:2]), parts=False)


@cache
def own_costs():
    orders = fleet(("Seal", 3, 300), ("Belt", 3, 500), ("Hose", 3, 400))
    return run(orders, {"planned_cost": {"Seal": 3000, "Hose": 1800}, "failure_cost": 4000})


@cache
def few_failures():
    lives = np.array([310, 620, 80, 540, 160, 390])
    return run(Orders(np.zeros(6, dtype=int), lives.cumsum(), {"part": np.full(6, "Seal")}))


@cache
def schedules():
    logs = [fleet(("Seal", 3, 300), ("Fuse", 1, 300), every=180), fleet(("Belt", 3, 300), every=112)]
    logs.append(fleet(("Rope", 1.5, 300), every=100))
    logs.append(changed_at("Ring", lambda lives: 200))
    planned = dict.fromkeys(("Seal", "Fuse", "Belt", "Ring"), 400) | {"Rope": 1300}
    return run(together(*logs), {"planned_cost": planned, "failure_cost": 4000}, planned={"type": "PM"})


@cache
def too_often():
    return run(
        fleet(("Hose", 3, 300), units=300, every=90), {"planned_cost": 1, "failure_cost": 4}, planned={"type": "PM"}
    )


@cache
def a_little_too_seldom():
    return run(
        fleet(("Hose", 3, 300), units=10, every=230), {"planned_cost": 1, "failure_cost": 4}, planned={"type": "PM"}
    )


@cache
def changed_at_random():
    early = np.random.default_rng(3).uniform(0, 900, (30, 60)).tolist()
    return run(changed_at("Seal", lambda lives: early.pop()), planned={"type": "PM"})


@cache
def inspected():
    caught = np.random.default_rng(3).random((100, 60)).tolist()
    return run(
        changed_at("Seal", lambda lives: np.where(np.less(caught.pop(), 0.97), 0.97, 2) * lives, 100),
        planned={"type": "PM"},
    )


@cache
def schedule_not_named():
    return run(fleet(("Seal", 1, 900), every=90))


@cache
def metered():
    return run(by_use(np.random.default_rng(1), 40, DAYS, 3, 30_000), columns={"meter": "km"}, meter_unit="km")


def on_a_meter(orders, paces, **dataset):
    orders.labels["km"] = np.round(orders.time * paces[orders.unit])
    return run(orders, columns={"meter": "km"}, meter_unit="km", **dataset)


@cache
def wears_by_date():
    return on_a_meter(fleet(("Seal", 3, 300), every=180), np.geomspace(50, 150, 30), planned={"type": "PM"})


@cache
def one_pace():
    return on_a_meter(fleet(("Seal", 3, 300)), np.full(30, 100))


@cache
def one_short_history():
    time = one_place(np.random.default_rng(1), DAYS, 3, 500)[0]
    return on_a_meter(Orders(np.zeros(len(time), dtype=int), time, {"part": np.full(len(time), "Seal")}), np.array([9]))


#: The run; the kind, answer and subject of a finding that it leads to; and what that says.
CASES = [
    (mixed, "replacement yes Seal", "Replace each “Seal” after about 1"),
    (mixed, "replacement yes Seal", "A set age also pays for “Belt”"),
    (mixed, "replacement not_shown Fuse", "Replacing “Fuse” before it fails is not shown to pay"),
    (mixed, "wear not_shown Fuse", "“Fuse” is not shown to wear out"),
    (mixed, "wear not_shown Lamp", "“Lamp” is likeliest to fail soon after it is fitted"),
    (mixed, "spares yes Seal", "Reorder when the stock is down to"),
    (without_costs, "wear yes Seal", "Wear is also shown for “Belt”. To learn when to change it"),
    (not_said_to_be_parts, "parts yes", "look like parts with ages of their own"),
    (not_said_to_be_parts, "replacement cannot_judge", "set parts: true on “part”"),
    (own_costs, "replacement cannot_judge Belt", "The spec gives no costs for it"),
    (own_costs, "replacement not_shown Seal", "is not shown to beat running to failure by enough to count on"),
    (few_failures, "wear cannot_judge Seal", "too few failures to tell whether “Seal” wears out"),
    (few_failures, "replacement cannot_judge Seal", "too few failures to rule out marked wear"),
    (schedules, "replacement yes Seal", "shorten the present interval of 180 days to 1"),
    (schedules, "replacement not_shown Belt", "the present interval of 112 days is about right"),
    (too_often, "replacement not_shown Hose", "lengthen the present interval of 90 days"),
    (a_little_too_seldom, "replacement yes Hose", "not shown that any other would beat the present interval"),
    (changed_at_random, "replacement yes Seal", "if that does not see failure coming"),
    (mixed, "spares yes Seal", "The forecast has the other parts"),
    (schedules, "replacement yes Ring", "So shorten the present age of 200 days"),
    (schedules, "replacement not_shown Fuse", "To drop the present interval of 180 days"),
    (inspected, "replacement not_shown Seal", "is not shown to beat the planned work now done"),
    (schedule_not_named, "replacement cannot_judge Seal", "To settle it, set dataset.planned"),
    (metered, "meter yes meter", "Failures follow use more closely than time"),
    (wears_by_date, "meter not_shown calendar", "Failures follow the calendar more closely"),
    (wears_by_date, "replacement yes Seal", "the present interval of 180 days (about"),
    (one_pace, "meter not_shown", "Neither the meter nor the calendar"),
    (one_short_history, "meter cannot_judge", "whether they follow use or time"),
]
