"""Fleets in which an attribute or a fix may or may not matter, with what must and must not be said of each."""

from dataclasses import dataclass, field

import numpy as np

from benchmarks.log_scenarios import START, Case, Check, Said
from simulation.work_orders import YEAR, Orders, poisson

UNITS, DAYS, FIXED_AT = 100, 4 * YEAR, int(2 * YEAR)


def date_of(day: float | np.ndarray) -> np.ndarray:
    return (np.datetime64(START) + np.floor(day).astype("timedelta64[D]")).astype(str)


@dataclass
class ActionCase(Case):
    #: The units that get the fix. With None there is no fix, and with an empty list all get it.
    treated: list[int] | None = None
    #: The register's columns. All but "installed" are covariates.
    attributes: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def register(self) -> str | None:
        if not self.attributes:
            return None
        rows = zip(*self.attributes.values(), strict=True)
        lines = (",".join([f"U{unit}", *map(str, row)]) for unit, row in enumerate(rows))
        return "\n".join([",".join(["unit", *self.attributes]), *lines, ""])

    @property
    def spec(self) -> dict:
        spec = super().spec | {"tests": [], "models": []}
        if self.attributes:
            columns = {"start": "installed"} if "installed" in self.attributes else {}
            spec["dataset"]["units"] = {"source": "register.csv", "columns": columns}
            spec["dataset"]["covariates"] = [name for name in self.attributes if name != "installed"]
        if self.treated is not None:
            # Without a register, a unit that never failed cannot be named.
            units = [f"U{unit}" for unit in np.intersect1d(self.treated, self.orders.unit)]
            spec["interventions"] = {"fix": {"date": str(date_of(np.float64(FIXED_AT - 1))), "units": units or None}}
        return spec


def unlike_units(rng: np.random.Generator, rates: np.ndarray, course=lambda unit, time: 1.0) -> Orders:
    """`course` is at most 1, and multiplies each unit's rate."""
    return poisson(rng, len(rates), DAYS, rates.max(), lambda u, time: rates[u] / rates.max() * course(u, time))


def _fixed(rng: np.random.Generator, orders: Orders, treated: np.ndarray, ratio: float, fleet: int) -> ActionCase:
    prevented = np.isin(orders.unit, treated) & (orders.time >= FIXED_AT) & (rng.random(len(orders.time)) > ratio)
    said: dict[str, Check] = {"intervention": lambda said: bool(said.yes("intervention"))}
    return ActionCase(
        orders.where(~prevented),
        DAYS,
        must_not=said if ratio == 1 else {},
        must={} if ratio == 1 else said,
        ranges={"the rate ratio": lambda said: said.covers("rate_ratio", ratio, "before_after")},
        treated=treated.tolist(),
        dated=bool(fleet % 2),
    )


def _worst_fixed(rng: np.random.Generator, fleet: int, ratio: float, orders: Orders | None = None) -> Case:
    orders = orders or unlike_units(rng, rng.gamma(2, 2, UNITS))
    before = np.bincount(orders.unit[orders.time < FIXED_AT], minlength=UNITS)
    return _fixed(rng, orders, np.argsort(-before, kind="stable")[:10], ratio, fleet)


def a_useless_fix(rng: np.random.Generator, fleet: int) -> Case:
    return _worst_fixed(rng, fleet, 1)


def a_real_fix(rng: np.random.Generator, fleet: int) -> Case:
    return _worst_fixed(rng, fleet, 0.5)


def a_useless_fix_after_bad_spells(rng: np.random.Generator, fleet: int) -> Case:
    """The log of each unit's rate also wanders, with a standard deviation of 0.5 and a memory of a year."""
    spells, kept = rng.normal(size=(UNITS, 48)), np.exp(-1 / 12)
    for month in range(1, 48):
        spells[:, month] = kept * spells[:, month - 1] + np.sqrt(1 - kept**2) * spells[:, month]
    rates = rng.gamma(2, 2, (UNITS, 1)) * np.exp(spells / 2 - 1 / 8)
    top = rates.max(axis=1)
    orders = unlike_units(rng, top, lambda unit, time: rates[unit, (time / DAYS * 48).astype(int)] / top[unit])
    return _worst_fixed(rng, fleet, 1, orders)


def _declining(rng: np.random.Generator) -> Orders:
    return unlike_units(rng, rng.gamma(2, 2, UNITS), lambda _, time: 0.85 ** (time / YEAR))


def a_fix_during_a_decline(rng: np.random.Generator, fleet: int) -> Case:
    return _fixed(rng, _declining(rng), rng.permutation(UNITS)[: UNITS // 2], 1, fleet)


def a_fix_for_all_during_a_decline(rng: np.random.Generator, fleet: int) -> Case:
    case = _fixed(rng, _declining(rng), np.arange(UNITS), (1, 0.5)[fleet // 2 % 2], fleet)
    case.treated = []
    return case


_NO_DRIVER: dict[str, Check] = {"driver": lambda said: bool(said.yes("driver"))}


def _idle(rng: np.random.Generator, units: int) -> dict[str, np.ndarray]:
    labels = {name: rng.choice(list("ABCD"[:n]), units) for name, n in (("make", 2), ("site", 3), ("duty", 4))}
    numbers = {"load": rng.normal(50, 10, units), "power": rng.lognormal(3, 0.7, units), "depth": rng.random(units)}
    return labels | {name: np.round(values, 3) for name, values in numbers.items()}


def idle_attributes(rng: np.random.Generator, fleet: int) -> Case:
    units = (100, 30, 15)[fleet % 3]
    orders = unlike_units(rng, rng.gamma(2, 2, units))
    ranges: dict[str, Check] = {"a ratio of 1": lambda said: said.covers("ratio", 1, "rate")}
    return ActionCase(orders, DAYS, _NO_DRIVER, ranges=ranges, attributes=_idle(rng, units), dated=bool(fleet % 2))


def _two_makes(rng: np.random.Generator, fleet: int, ratio: float) -> ActionCase:
    """The rate is in proportion to age, and the rarer make is older."""
    old = np.arange(UNITS) < 40
    age = np.where(old, rng.uniform(5, 15, UNITS), rng.uniform(0, 10, UNITS)) * YEAR
    rates = rng.gamma(4, 2, UNITS) * np.where(old, ratio, 1)
    orders = unlike_units(rng, rates, lambda unit, time: (age[unit] + time) / (15 * YEAR + DAYS))
    attributes = {"make": np.where(old, "Old", "New"), "installed": date_of(-age)}
    ranges: dict[str, Check] = {"the make's ratio": lambda said: said.covers("ratio", ratio, "rate")}
    return ActionCase(orders, DAYS, ranges=ranges, attributes=attributes, dated=bool(fleet % 2))


def a_confounded_make(rng: np.random.Generator, fleet: int) -> Case:
    case = _two_makes(rng, fleet, 1)
    case.must_not = _NO_DRIVER
    return case


def a_worse_make(rng: np.random.Generator, fleet: int) -> Case:
    def names_it(said: Said) -> bool:
        return bool(said.of("make=Old").yes("driver"))

    case = _two_makes(rng, fleet, 2)
    case.must = {"driver, for the make": names_it}
    return case


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (
        *(
            a_useless_fix,
            a_real_fix,
            a_useless_fix_after_bad_spells,
            a_fix_during_a_decline,
            a_fix_for_all_during_a_decline,
        ),
        *(idle_attributes, a_confounded_make, a_worse_make),
    )
}
