"""Fleets whose parts wear one by one, each with its spec and what must and must not be said.

Planned work costs 400 and a failure 4,000. With a shape of 3, the best age is then 0.382 of the scale.
"""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.log_scenarios import Case, Check, Said
from simulation.parts import by_use, machines
from simulation.work_orders import YEAR

SCALES = {"Seal": 300, "Belt": 450, "Bearing": 600, "Valve": 800, "Motor": 1000}
BEST_AGE = 0.3825
#: What the best age saves on changes every 180 days at a scale of 300, from the renewal equation.
SAVING_ON_180_DAYS = 0.2008


@dataclass
class PartCase(Case):
    #: The colouring's `parts`. With None the colours are not said to be parts, and with False there is no colouring.
    parts: bool | dict | None = True
    columns: dict = field(default_factory=dict)
    cost_ratio: float | None = 10
    dated: bool = True

    @property
    def spec(self) -> dict:
        spec = super().spec
        spec["dataset"]["columns"] |= self.columns
        spec["colourings"] = {} if self.parts is False else {"part": {"column": "part", "parts": self.parts}}
        spec["models"] = [*spec["models"], *["part_lives"] * bool(self.parts), *["meter"] * bool(self.columns)]
        return spec


def _parts(shape: float) -> list[tuple[str, str, float, float]]:
    return [(name, "", shape, scale) for name, scale in SCALES.items()]


def _each_part(kind: str, truth: dict[str, float]) -> dict[str, Check]:
    what = "shape" if kind == "wear" else "best age"
    return {
        f"{name.lower()}'s {what}": lambda said, name=name: said.of(name).holds(kind, truth[name]) for name in truth
    }


def five_parts(rng: np.random.Generator, fleet: int) -> Case:
    new = bool(fleet % 2)
    both = machines(rng, 15, 8 * YEAR + 365, _parts(3), new=new)
    orders, later = both.where(both.time < 8 * YEAR), both.labels["part"][both.time >= 8 * YEAR]
    if fleet % 5 == 4:

        def asks(said: Said) -> bool:
            return any("colourings.part.parts" in each["settled_by"] for each in said.yes("parts"))

        must_not = {"without parts, wear or replacement": lambda said: bool(said.yes("wear", "replacement"))}
        return PartCase(orders, 8 * YEAR, must_not, {"without parts, to set it": asks}, parts=None, new=new)

    def every_part(said: Said) -> bool:
        return all({each["subject"] for each in said.yes(kind)} == set(SCALES) for kind in ("wear", "replacement"))

    best = {name: BEST_AGE * scale for name, scale in SCALES.items()}
    return PartCase(
        orders,
        8 * YEAR,
        must={f"every part's shape and best age, {'from new' if new else 'long in use'}": every_part},
        ranges=_each_part("wear", dict.fromkeys(SCALES, 3))
        | _each_part("replacement", best)
        | {
            "next year's seals": lambda said: said.covers(
                "expected_failures", np.sum(later == "Seal"), "forecast", "Seal"
            ),
            "the spares of seals": lambda said: (
                np.sum(later == "Seal") <= said.estimate("spares", "forecast", "Seal")["value"]
            ),
        },
        dated=bool(fleet // 2 % 2),
        new=new,
    )


def a_useful_schedule(rng: np.random.Generator, fleet: int) -> Case:
    parts = bool(fleet % 2)

    def shorten(said: Said) -> bool:
        return any("shorten the present interval of 180 days" in each["text"] for each in said.yes("replacement"))

    how = "with parts" if parts else "with no colouring"
    return PartCase(
        machines(rng, 30, 6 * YEAR, _parts(3)[:1], every=180, together=bool(fleet // 4 % 2)),
        6 * YEAR,
        must={
            f"a best age within 15% of 115, {how}": lambda said: said.within("replacement", 115, 0.15),
            "to shorten the interval": shorten,
        },
        ranges={
            "best age": lambda said: said.holds("replacement", BEST_AGE * 300),
            "saving on present practice": lambda said: said.covers("saving_on_present", SAVING_ON_180_DAYS),
        },
        dataset={"planned": {"type": "PM"}},
        parts=parts,
        dated=bool(fleet // 2 % 2),
        new=bool(fleet // 2 % 2),
    )


def a_useless_schedule(rng: np.random.Generator, fleet: int) -> Case:
    return PartCase(
        machines(rng, 30, 6 * YEAR, _parts(1)[:1], every=180),
        6 * YEAR,
        must_not={"wear or replacement": lambda said: bool(said.yes("wear", "replacement"))},
        must={"to drop it": lambda said: any("To drop the present" in each["text"] for each in said.findings)},
        dataset={"planned": {"type": "PM"}},
        parts=bool(fleet % 2),
    )


def two_positions(rng: np.random.Generator, fleet: int) -> Case:
    parts = [*(each for each in _parts(3) if each[0] != "Bearing"), *(("Bearing", side, 3, 600) for side in "LR")]
    new = bool(fleet // 2 % 2)
    orders = machines(rng, 15, 8 * YEAR, parts, new=new)
    if fleet % 2:
        must = {"with position, the bearing's shape": lambda said: bool(said.of("Bearing").yes("wear"))}
        ranges = _each_part("wear", {"Bearing": 3})
        return PartCase(orders, 8 * YEAR, must=must, ranges=ranges, parts={"position": "side"}, new=new)

    def wrong(said: Said) -> bool:
        bearing = said.of("Bearing")
        return bearing.holds("wear", 3) is False or bool(bearing.answer("not_shown", "wear"))

    return PartCase(orders, 8 * YEAR, must_not={"without position, a wrong shape": wrong}, new=new)


def wear_by_use(rng: np.random.Generator, fleet: int) -> Case:
    return PartCase(
        by_use(rng, 20, 6 * YEAR, 3, 30_000),
        6 * YEAR,
        must={
            "wear": lambda said: bool(said.yes("wear")),
            "that use explains it better": lambda said: bool(said.yes("meter")),
        },
        ranges={
            "shape": lambda said: said.holds("wear", 3),
            "scale in km": lambda said: said.covers("scale", 30_000, "weibull" if fleet % 2 else "per_colour"),
        },
        dataset={"meter_unit": "km"},
        columns={"meter": "km"},
        parts=bool(fleet % 2),
        dated=bool(fleet // 2 % 2),
        new=bool(fleet // 2 % 2),
    )


def no_wear(rng: np.random.Generator, fleet: int) -> Case:
    orders, new = machines(rng, 15, 8 * YEAR, _parts(1)), bool(fleet % 2)
    if fleet % 5 == 4:
        return PartCase(orders, 8 * YEAR, {"to set parts": lambda said: bool(said.yes("parts"))}, parts=None, new=new)
    never = {"wear or replacement for any part": lambda said: bool(said.yes("wear", "replacement"))}
    return PartCase(orders, 8 * YEAR, never, new=new)


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (five_parts, a_useful_schedule, a_useless_schedule, two_positions, wear_by_use, no_wear)
}
