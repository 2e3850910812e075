"""Simulated logs of machines whose parts are renewed one by one. Times are in days from the start of the log."""

import numpy as np

from simulation.work_orders import Orders

#: A machine that has long been in use has run for this many days when its log begins.
LONG = 20_000


def one_place(
    rng: np.random.Generator, days: float, shape: float, scale: float, *, since: float = 0.0, planned=()
) -> tuple[np.ndarray, np.ndarray]:
    """The renewals of a part that was new at the day `since`, and flags for those at one of the `planned` times."""
    times, flags, now, due = [], [], since, iter([*planned, np.inf])
    following = next(due)
    while True:
        fails = now + scale * rng.weibull(shape)
        now = min(fails, following)
        if now >= days:
            return np.array(times), np.array(flags, dtype=bool)
        if now >= 0:
            times.append(now)
            flags.append(following <= fails)
        if following <= fails:
            following = next(due)


def machines(
    rng: np.random.Generator,
    units: int,
    days: float,
    parts: list[tuple[str, str, float, float]],
    *,
    new: bool = True,
    every: float | None = None,
    together: bool = False,
) -> Orders:
    """With the labels part, side and type. Each of `parts` has a name, a side, a shape and a scale.

    With `every`, each part is also changed that often by date, on all units `together` or each in its own phase.
    """
    rows = []
    for unit in range(units):
        planned = np.arange(every * (1 if together else rng.random()), days, every) if every else ()
        for name, side, shape, scale in parts:
            time, flags = one_place(rng, days, shape, scale, since=0.0 if new else -LONG, planned=planned)
            rows += [(unit, at, name, side, "PM" if flag else "CM") for at, flag in zip(time, flags, strict=True)]
    unit, time, *labels = map(np.array, zip(*rows, strict=True))
    return Orders(unit, time, dict(zip(("part", "side", "type"), labels, strict=True)))


def by_use(rng: np.random.Generator, units: int, days: float, shape: float, scale: float) -> Orders:
    """One part that wears in km, on units that do from 50 to 150 km a day, with the label km.

    Each month's use varies by a fifth. A fifth of the readings repeat the last, and unit 0 gets a new meter half-way.
    """
    months, rows = np.arange(0, days + 30, 30), []
    for unit, pace in enumerate(np.geomspace(50, 150, units)):
        driven = np.r_[0, np.cumsum(30 * pace * rng.lognormal(0, 0.2, len(months) - 1))]
        km = one_place(rng, float(np.interp(days, months, driven)), shape, scale)[0]
        time = np.interp(km, driven, months)
        shown = np.round(km - (time > days / 2) * (unit == 0) * np.interp(days / 2, months, driven))
        for k in np.flatnonzero(rng.random(len(km)) < 0.2):
            shown[k] = shown[max(k - 1, 0)]
        rows += zip([unit] * len(km), time, shown.astype(int), strict=True)
    unit, time, km = map(np.array, zip(*rows, strict=True))
    return Orders(unit, time, {"part": np.full(len(km), "Tyre"), "km": km})
