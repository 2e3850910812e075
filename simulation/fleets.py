"""Simulated fleets whose truth is known, for the calibration and the tests."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.stoppages import Stoppages


@dataclass(frozen=True)
class Scenario:
    """A trend-renewal fleet. The defaults are identical, independent Poisson units with two even colours."""

    mean_gap: float = 8.0
    #: The Weibull shape of the gaps, and the shape of a power-law trend that all units share.
    shape: float = 1.0
    trend: float = 1.0
    #: Gamma and lognormal gaps have a coefficient of variation of 1 / `shape`.
    family: Literal["weibull", "gamma", "lognormal"] = "weibull"
    #: The depth of a yearly cycle in the rate.
    season: float = 0.0
    #: "staggered": each unit is seen over its own part of the calendar. "commissioned": each is new at its
    #: own date. "events": the log marks no start or end. "count": each is watched to its nth event.
    windows: Literal["shared", "staggered", "commissioned", "events", "count"] = "shared"
    clock: Literal["exact", "minute", "day", "monday"] = "exact"
    simultaneous: Literal["merge", "keep"] = "merge"
    #: The colours' shares at the start and, if they drift, the first colour's share at the end.
    shares: tuple[float, ...] = (0.5, 0.5)
    final_share: float | None = None
    #: The chance that an event copies the colour of the one before.
    copying: float = 0.0
    #: The factor on the gaps that follow the first colour.
    after_first_colour: float = 1.0
    #: The lag-1 correlation of the gaps' normal scores.
    correlation: float = 0.0
    first_unit_rate: float = 1.0
    #: Common shocks, each of which hits each unit with probability 0.7.
    shocks: int = 0
    #: Each event is followed by up to this many more, each with probability 0.5 and after 2% of a mean gap on average.
    repeats: int = 0
    #: The coefficient of variation of the units' hazards, which are gamma.
    frailty: float = 0.0
    #: Outages of each unit, at its own times and for a fifth of its running time in all.
    outages: int = 0
    #: Whether a log that is dated has a working week. A log of hours run has none.
    weeks: bool = True


def simulate(scenario: Scenario, units: int, events: int, rng: np.random.Generator) -> tuple[Histories, Ints]:
    """A fleet with about `events` events a unit, and each event's colour."""
    span = events * scenario.mean_gap
    size = (units, int(events * max(scenario.first_unit_rate, 1) * (2.5 + 5 * scenario.frailty)) + 60)
    colour = _colours(scenario, size, rng)
    gaps = _gaps(scenario, size, rng)
    gaps[:, 1:] *= np.where(colour[:, :-1] == 0, scenario.after_first_colour, 1)
    gaps[0] /= scenario.first_unit_rate
    if scenario.frailty:
        gaps /= rng.gamma(scenario.frailty**-2, scenario.frailty**2, (units, 1)) ** (1 / scenario.shape)
    time = span * (np.cumsum(gaps, axis=1) / events) ** (1 / scenario.trend)
    if scenario.season:
        days = np.arange(time.max() + 400)
        time = np.interp(time, days + scenario.season * 58.13 * np.sin(days / 58.13), days)
    if scenario.final_share is not None:
        share = np.interp(time, [0, span], [scenario.shares[0], scenario.final_share])
        colour = (rng.random(size) >= share).astype(np.int64)
    if scenario.shocks:
        hit = rng.random((units, scenario.shocks)) < 0.7
        time = np.c_[time, np.where(hit, rng.uniform(0, span, scenario.shocks), np.inf)]
        colour = np.c_[colour, _colours(scenario, hit.shape, rng)]
    if scenario.repeats:
        later = np.tile(time, scenario.repeats)
        later += rng.exponential(0.02 * scenario.mean_gap, later.shape)
        time = np.c_[time, np.where(rng.random(later.shape) < 0.5, later, np.inf)]
        colour = np.tile(colour, 1 + scenario.repeats)

    origin, start, end = np.zeros(units), np.zeros(units), np.full(units, span)
    if scenario.windows == "staggered":
        start, end = np.round(span * rng.uniform([[0], [0.6]], [[0.4], [1]], (2, units)))
    elif scenario.windows == "commissioned":
        origin = start = np.round(span * rng.uniform(0, 0.5, units))
        time = time + origin[:, None]
    elif scenario.windows == "count":
        end = _on_clock(time[:, events - 1], scenario.clock)
    outages = Stoppages()
    if scenario.outages:
        length = np.ceil(span / 5 / scenario.outages)
        ages = np.sort(np.round(rng.uniform(0, span, (units, scenario.outages))), axis=1)
        time, end = time + length * np.sum(time[:, :, None] > ages[:, None], axis=2), end + length * scenario.outages
        begin = (ages + length * np.arange(scenario.outages)).ravel()
        outages = Stoppages.union(np.repeat(np.arange(units), scenario.outages), begin, begin + length)
    histories, colour = _observed(scenario, _on_clock(time, scenario.clock), colour, origin, start, end)
    return replace(histories, outages=outages), colour


def _gaps(scenario: Scenario, size: tuple[int, int], rng: np.random.Generator) -> Floats:
    if scenario.family == "gamma":
        return rng.gamma(scenario.shape**2, scenario.shape**-2, size)
    if scenario.family == "lognormal":
        variance = np.log1p(scenario.shape**-2)
        return rng.lognormal(-variance / 2, np.sqrt(variance), size)
    if scenario.correlation:
        noise = rng.standard_normal(size)
        noise[:, 1:] *= np.sqrt(1 - scenario.correlation**2)
        exponential = -scipy.special.log_ndtr(scipy.signal.lfilter([1], [1, -scenario.correlation], noise))
    else:
        exponential = rng.exponential(size=size)
    return exponential ** (1 / scenario.shape) / scipy.special.gamma(1 + 1 / scenario.shape)


def _colours(scenario: Scenario, size: tuple[int, ...], rng: np.random.Generator) -> Ints:
    drawn = rng.choice(len(scenario.shares), size, p=scenario.shares)
    source = np.maximum.accumulate(np.arange(size[1]) * (rng.random(size) >= scenario.copying), axis=1)
    return np.take_along_axis(drawn, source, axis=1)


def _on_clock(time: Floats, clock: str) -> Floats:
    if clock == "exact":
        return time
    if clock == "minute":
        return np.ceil(time * 1440) / 1440
    day = np.ceil(time)
    weekday = np.where(np.isfinite(day), day, 0) % 7
    return day + np.where(weekday >= 5, 7 - weekday, 0) if clock == "monday" else day


def _observed(
    scenario: Scenario, time: Floats, colour: Ints, origin: Floats, start: Floats, end: Floats
) -> tuple[Histories, Ints]:
    unit, nth = np.nonzero((time > start[:, None]) & (time <= end[:, None]))
    order = np.lexsort((time[unit, nth], unit))
    unit, time, colour = unit[order], time[unit, nth][order], colour[unit, nth][order]
    merged = scenario.simultaneous == "merge"
    if merged:
        stop = run_starts(unit, time)
        unit, time, colour = unit[stop], time[stop], colour[stop]
    histories = Histories(
        time,
        unit,
        start,
        end,
        origin,
        failure_truncated=np.full(len(start), scenario.windows == "count"),
        new_at_start=start == origin,
        resolution={"exact": 0.0, "minute": 1 / 1440}.get(scenario.clock, 1.0),
        merged=merged,
        week=7.0 if scenario.weeks and scenario.clock != "exact" else None,
    )
    if scenario.windows == "events":
        histories = histories.of_units(np.bincount(unit, minlength=len(start)) > 0)
        first = run_starts(histories.unit)
        start, end = time[first], time[np.roll(first, -1)]
        histories = replace(
            histories, start=start, origin=start, end=end, failure_truncated=end > start, new_at_start=start < 0
        )
    return histories, colour
