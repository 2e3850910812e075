"""Ordinary situations in which a log can mislead, each with its fleet, its spec, and what must and must not be said.

A scenario is a function of a random generator and the fleet's number, by which it cycles through its variants. Where
its truth does not turn on them, every other fleet's spec gives the dates of the log and the rest leave them to `auto`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from simulation.work_orders import YEAR, Orders, poisson, schedule, weibull_renewal

START = "2015-01-01"
#: Their answer is always yes where it can be given, and claims nothing that chance could fake.
DESCRIPTIVE = {"forecast", "time_between_events", "model_summary"}


class Said:
    """The findings of a run."""

    def __init__(self, results: dict) -> None:
        self.findings, self.records = results["findings"], results.get("results", [])

    def of(self, subject: str) -> "Said":
        return Said({"findings": [each for each in self.findings if each["subject"] == subject]})

    def estimate(self, name: str, method: str, part: str | None = None) -> dict | None:
        """A method's first such estimate, of that part if one is named."""
        estimates = (each for record in self.records if record["method"] == method for each in record["estimates"])
        return next((each for each in estimates if each["name"] == name and part in (None, each["colour"])), None)

    def covers(self, name: str, truth: float, method: str = "age_replacement", part: str | None = None) -> bool | None:
        """Whether the range of that estimate holds the truth. None if there is none."""
        return (found := self.estimate(name, method, part)) and found["lower"] <= truth <= found["upper"]

    def answer(self, answer: str, *kinds: str) -> list[dict]:
        return [each for each in self.findings if each["kind"] in kinds and each["answer"] == answer]

    def yes(self, *kinds: str) -> list[dict]:
        return self.answer("yes", *kinds)

    def holds(self, kind: str, truth: float) -> bool | None:
        """Whether the range of such a finding holds the truth. None if there is none."""
        found = self.yes(kind)
        return (found[0]["lower"] or 0) <= truth <= (found[0]["upper"] or np.inf) if found else None

    def within(self, kind: str, truth: float, share: float) -> bool:
        return any(abs(each["value"] / truth - 1) <= share for each in self.yes(kind))


#: True or false of a run, or None where the question does not arise.
Check = Callable[[Said], object]


@dataclass
class Case:
    orders: Orders
    days: float
    must_not: dict[str, Check] = field(default_factory=dict)
    must: dict[str, Check] = field(default_factory=dict)
    ranges: dict[str, Check] = field(default_factory=dict)
    dataset: dict = field(default_factory=dict)
    colourings: tuple[str, ...] = ()
    #: The cost of a failure over that of planned work, if the spec asks about replacement.
    cost_ratio: float | None = None
    horizon: int = 365
    dated: bool = False
    new: bool = False
    start: str = START

    @property
    def register(self) -> str | None:
        """The text of register.csv, if the spec reads one."""
        return None

    @property
    def spec(self) -> dict:
        columns = {"unit": "unit", "time": "time"} | ({"cost": "cost"} if "cost" in self.orders.labels else {})
        last = str(np.datetime64(self.start) + np.timedelta64(int(np.ceil(self.days)) - 1, "D"))
        observation = {"start": self.start, "end": last} if self.dated else {}
        models: list = [{"forecast": {"horizon": self.horizon}}, "weibull"]
        if self.cost_ratio:
            models.append({"replacement": {"planned_cost": 400, "failure_cost": 400 * self.cost_ratio}})
        return {
            "dataset": {"columns": columns, "observation": observation | {"new": self.new}} | self.dataset,
            "colourings": {name: {"column": name} for name in self.colourings},
            "models": models,
        }


def _never(*kinds: str) -> dict[str, Check]:
    return {" or ".join(kinds): lambda said: bool(said.yes(*kinds))}


def nothing_there(rng: np.random.Generator, fleet: int) -> Case:
    orders = poisson(rng, 20, 4 * YEAR, 6)
    n = len(orders.time)
    orders.labels = {name: rng.choice(list("ABCDE"[:classes]), n) for name, classes in (("a", 2), ("b", 3), ("c", 5))}
    orders.labels["cost"] = np.round(rng.lognormal(6, 1, n))
    return Case(
        orders,
        4 * YEAR,
        must_not={
            "any yes": lambda said: any(f["answer"] == "yes" and f["kind"] not in DESCRIPTIVE for f in said.findings)
        },
        ranges={"MTBF": lambda said: said.holds("time_between_events", YEAR / 6)},
        colourings=("a", "b", "c"),
        dated=bool(fleet % 2),
    )


def _planned_changed(rng: np.random.Generator, fleet: int, way: int) -> Case:
    chances, intervals = (0.5, 1.0)[::way], (30, 90)[::way]
    failures = poisson(rng, 20, 4 * YEAR, YEAR / 90, lambda _, time: np.where(time < 2 * YEAR, *chances))
    right, wrong = ("worsening", "improving")[::way]
    return Case(
        failures.with_planned(schedule(rng, 20, 4 * YEAR, *intervals, switch=2 * YEAR)),
        4 * YEAR,
        must_not=_never(wrong),
        must=_never(right, "change"),
        ranges={"the step's ratio": lambda said: said.holds("change", 2.0**way)},
        dataset={"planned": {"type": "PM"}},
        dated=bool(fleet % 2),
    )


def planned_work_cut(rng: np.random.Generator, fleet: int) -> Case:
    return _planned_changed(rng, fleet, 1)


def planned_work_raised(rng: np.random.Generator, fleet: int) -> Case:
    return _planned_changed(rng, fleet, -1)


def planned_work_on_a_few(rng: np.random.Generator, fleet: int) -> Case:
    return Case(
        poisson(rng, 20, 4 * YEAR, YEAR / 180).with_planned(schedule(rng, 3, 4 * YEAR, 30, 30)),
        4 * YEAR,
        must_not=_never("leader"),
        ranges={"MTBF": lambda said: said.holds("time_between_events", 180)},
        dataset={"planned": {"type": "PM"}},
        dated=bool(fleet % 2),
    )


def planned_work_not_named(rng: np.random.Generator, fleet: int) -> Case:
    return Case(
        poisson(rng, 20, 4 * YEAR, YEAR / 180).with_planned(schedule(rng, 20, 4 * YEAR, 90, 90)),
        4 * YEAR,
        must_not=_never("wear", "replacement"),
        must={
            "that PM runs like a schedule": lambda said: any(each["subject"] == "PM" for each in said.yes("schedule"))
        },
        colourings=("type",),
        cost_ratio=10,
        dated=bool(fleet % 2),
    )


def short_histories(rng: np.random.Generator, fleet: int) -> Case:
    to_come = rng.poisson(73)
    return Case(
        poisson(rng, 200, 4 * YEAR, YEAR / 1000),
        4 * YEAR,
        must_not=_never("wear", "replacement", "worsening"),
        must={"next year's 73, within 15%": lambda said: said.within("forecast", 73, 0.15)},
        ranges={"next year's failures": lambda said: said.holds("forecast", to_come)},
        cost_ratio=10,
    )


def short_histories_with_dates(rng: np.random.Generator, fleet: int) -> Case:
    return Case(
        poisson(rng, 200, 4 * YEAR, YEAR / 1000),
        4 * YEAR,
        must_not={"an MTBF that excludes 1,000": lambda said: said.holds("time_between_events", 1000) is False},
        must={"that units are missing": lambda said: bool(said.yes("unseen_units"))},
        ranges={"the units missing": lambda said: said.holds("unseen_units", 200 * np.exp(-4 * YEAR / 1000))},
        dated=True,
    )


def units_join_or_are_scrapped(rng: np.random.Generator, fleet: int) -> Case:
    days = 5 * YEAR
    date, moves = rng.uniform(0, days, 40), rng.random(40) < 0.4
    orders = poisson(rng, 40, days, 3, lambda unit, time: ~moves[unit] | ((time > date[unit]) == fleet // 2 % 2))
    return Case(orders, days, must_not=_never("worsening", "improving"), dated=bool(fleet % 2))


def seasons(rng: np.random.Generator, fleet: int) -> Case:
    days, end = int((1.5, 3, 6)[fleet % 3] * YEAR), np.datetime64(("2022-03-31", "2022-10-31")[fleet // 3 % 2])
    start = end - np.timedelta64(days - 1, "D")
    since_peak = (start - np.datetime64("2022-01-16")).astype(int)

    def shape(_: object, time: np.ndarray) -> np.ndarray:
        return (1 + 0.5 * np.cos(2 * np.pi * (time + since_peak) / YEAR)) / 1.5

    truth = 100 * 9 / YEAR * shape(None, days + np.arange(91) + 0.5).sum()
    case = Case(poisson(rng, 100, days, 9, shape), days, _never("worsening", "improving", "change"), horizon=91)
    case.start, case.dated, to_come = str(start), bool(fleet // 6 % 2), rng.poisson(truth)
    if days > 2 * YEAR:
        case.must = _never("season") | {
            "a quarter's forecast within 15%": lambda said: said.within("forecast", truth, 0.15)
        }
        case.ranges = {
            "the next quarter": lambda said: said.holds("forecast", to_come),
            "peak over trough": lambda said: said.holds("season", 3),
        }
    return case


def a_step(rng: np.random.Generator, fleet: int) -> Case:
    at, chances = (2.5, 4)[fleet % 2] * YEAR, (0.5, 1.0)[:: (1, -1)[fleet // 2 % 2]]
    to_come = rng.poisson(20 * 8 * chances[1])

    def dated(said: Said) -> bool:
        days = [(np.datetime64(each["subject"]) - np.datetime64(START)).astype(int) for each in said.yes("change")]
        return any(abs(day - at) <= 120 for day in days)

    return Case(
        poisson(rng, 20, 5 * YEAR, 8, lambda _, time: np.where(time < at, *chances)),
        5 * YEAR,
        must_not=_never("wear", "replacement"),
        must={"change, dated within 120 days": dated},
        ranges={
            "the step's ratio": lambda said: said.holds("change", chances[1] / chances[0]),
            "next year's failures": lambda said: said.holds("forecast", to_come),
        },
        cost_ratio=1,
        dated=bool(fleet // 4 % 2),
        new=bool(fleet // 4 % 2),
    )


def _ageing(rng: np.random.Generator, days: float, age_at_start: np.ndarray) -> Orders:
    """A power law of shape 2, with 10 events by the age of 5 years."""
    oldest = days + age_at_start.max()
    return poisson(rng, 30, days, 0.8 * oldest / YEAR, lambda unit, time: (time + age_at_start[unit]) / oldest)


def true_ageing(rng: np.random.Generator, fleet: int) -> Case:
    must, stated = _never("worsening") | _never("replacement"), bool(fleet % 2)
    orders = _ageing(rng, 5 * YEAR, np.zeros(30))
    return Case(orders, 5 * YEAR, _never("change"), must, cost_ratio=2.5, dated=stated, new=stated)


def ages_unknown(rng: np.random.Generator, fleet: int) -> Case:
    def asks_for_dates(said: Said) -> bool:
        return any(
            "dataset.units.columns.start" in each["settled_by"] for each in said.answer("cannot_judge", "replacement")
        )

    return Case(
        _ageing(rng, 4 * YEAR, rng.uniform(0, 12 * YEAR, 30)),
        4 * YEAR,
        must_not={"not_shown for replacement": lambda said: bool(said.answer("not_shown", "replacement"))},
        must={"cannot_judge, settled by the dates": asks_for_dates},
        cost_ratio=2.5,
        dated=bool(fleet % 2),
    )


def late_paperwork(rng: np.random.Generator, fleet: int) -> Case:
    orders, to_come = poisson(rng, 100, 3 * YEAR, 6), rng.poisson(600)
    return Case(
        orders.where(orders.time + rng.lognormal(np.log(21), 1, len(orders.time)) < 3 * YEAR),
        3 * YEAR,
        must_not=_never("improving"),
        must={
            "a forecast within 10%": lambda said: said.within("forecast", 600, 0.1),
            "that the last weeks are incomplete": lambda said: bool(said.yes("incomplete_end")),
        },
        ranges={"next year's failures": lambda said: said.holds("forecast", to_come)},
        dated=bool(fleet % 2),
    )


def repeat_visits(rng: np.random.Generator, fleet: int) -> Case:
    first, merged = weibull_renewal(rng, 20, 6 * YEAR, 3, 300), bool(fleet % 2)
    again = first.where(rng.random(len(first.time)) < 0.3)
    both = Orders(np.r_[first.unit, again.unit], np.r_[first.time, again.time + rng.integers(1, 8, len(again.time))])

    def asks_to_merge(said: Said) -> bool:
        return any("dataset.merge_within" in each["settled_by"] for each in said.yes("repeat_visits"))

    return Case(
        both.where(both.time < 6 * YEAR),
        6 * YEAR,
        must_not={"a best age that excludes 115": lambda said: said.holds("replacement", 115) is False},
        must={"with merge_within, replacement": lambda said: bool(said.yes("replacement"))}
        if merged
        else {"without merge_within, to set it": asks_to_merge},
        dataset={"merge_within": "7 days"} if merged else {},
        cost_ratio=10,
        dated=bool(fleet // 2 % 2),
    )


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (
        *(nothing_there, planned_work_cut, planned_work_raised, planned_work_on_a_few, planned_work_not_named),
        *(short_histories, short_histories_with_dates, units_join_or_are_scrapped, seasons, a_step),
        *(true_ageing, ages_unknown, late_paperwork, repeat_visits),
    )
}
