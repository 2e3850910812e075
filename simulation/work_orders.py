"""Simulated work-order logs whose truth is known, written as a maintenance system would export them: dated by day.

Times are in days from the start of the log, and rates are for one unit in a year.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

YEAR = 365.25


@dataclass
class Orders:
    """The rows of a log. `labels` has further columns by name."""

    unit: np.ndarray
    time: np.ndarray
    labels: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, times: list[np.ndarray]) -> "Orders":
        """From each unit's times."""
        return cls(np.repeat(np.arange(len(times)), [len(each) for each in times]), np.concatenate(times))

    def where(self, kept: np.ndarray) -> "Orders":
        return Orders(self.unit[kept], self.time[kept], {name: each[kept] for name, each in self.labels.items()})

    def with_planned(self, planned: "Orders") -> "Orders":
        """These rows as type CM, and the planned ones as type PM."""
        kind = np.repeat(["CM", "PM"], [len(self.time), len(planned.time)])
        return Orders(np.r_[self.unit, planned.unit], np.r_[self.time, planned.time], {"type": kind})

    def csv(self, start: str) -> str:
        """In order of time, with day 0 on the date `start`."""
        order = np.argsort(self.time, kind="stable")
        dates = (np.datetime64(start) + np.floor(self.time).astype("timedelta64[D]")).astype(str)
        columns = [np.char.add("U", self.unit.astype(str)), dates, *(each.astype(str) for each in self.labels.values())]
        lines = map(",".join, zip(*(column[order].tolist() for column in columns), strict=True))
        return "\n".join([",".join(["unit", "time", *self.labels]), *lines, ""])


def poisson(
    rng: np.random.Generator,
    units: int,
    days: float,
    rate: float,
    shape: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
) -> Orders:
    """Poisson events at `rate`, thinned by `shape`: a chance for each event, given its unit and time."""
    orders = Orders.of([rng.uniform(0, days, n) for n in rng.poisson(rate * days / YEAR, units)])
    return orders if shape is None else orders.where(rng.random(len(orders.time)) < shape(orders.unit, orders.time))


def weibull_renewal(rng: np.random.Generator, units: int, days: float, shape: float, scale: float) -> Orders:
    """One part a unit, which is new at day 0 and is renewed when it fails."""
    times = np.cumsum(scale * rng.weibull(shape, (units, int(3 * days / scale) + 10)), axis=1)
    return Orders.of([each[each < days] for each in times])


def schedule(rng: np.random.Generator, units: int, days: float, early: float, late: float, switch: float = 0) -> Orders:
    """Planned work every `early` days until the day `switch`, and then every `late`. Units keep their own phases."""
    times = []
    for phase in rng.random(units):
        each = np.r_[np.arange(phase * early, switch, early), np.arange(switch + phase * late, days, late)]
        times.append(np.clip(each + rng.normal(0, 1.5, len(each)), 0, days - 1e-6))
    return Orders.of(times)
