"""Simulated fleets that follow the repair models, with the truth that a fit should recover."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, run_starts
from sojourn.stats.histories import Histories

MEAN_GAP = 8.0
#: Aged units have run for this many spans before their log opens.
_AGED = 20


@dataclass(frozen=True)
class Watch:
    """How a fleet is logged. The average unit has about `events` events, `MEAN_GAP` days apart."""

    units: int
    events: int
    #: Dated by day, with the events of one day merged.
    daily: bool = False
    #: "late": each unit is seen over its own part of its life. "count": each is watched to its nth event.
    #: "aged": the log opens on units that have long been in service, and their ages are not known.
    windows: Literal["shared", "late", "count", "aged"] = "shared"

    @property
    def span(self) -> float:
        return self.events * MEAN_GAP

    def __str__(self) -> str:
        how = {"shared": "", "late": ", late entry", "count": ", to the nth event", "aged": ", already old"}[
            self.windows
        ]
        return f"{self.units} × {self.events}{how}{', by day' if self.daily else ''}"

    def logged(self, time: Floats, rng: np.random.Generator) -> tuple[Histories, Flags]:
        """From a row of ascending ages for each unit. Also which of those ages became events."""
        start, end = np.zeros(self.units), np.full(self.units, self.span)
        if self.windows == "aged":
            time = time - _AGED * self.span
        if self.daily:
            time = np.ceil(time)
        if self.windows == "late":
            start, end = np.round(self.span * rng.uniform([[0], [0.8]], [[0.5], [1.5]], (2, self.units)))
        elif self.windows == "count":
            end = time[:, self.events - 1]
        assert np.all(time[:, -1] >= end), "too few events were simulated"
        kept = (time > start[:, None]) & (time <= end[:, None])
        kept &= run_starts(np.repeat(np.arange(self.units), time.shape[1]), time.ravel()).reshape(time.shape)
        each = [row[own] for row, own in zip(time, kept, strict=True)]
        histories = Histories.of(each, start=start, end=end, resolution=float(self.daily))
        closed, fresh = np.full(self.units, self.windows == "count"), histories.new_at_start & (self.windows != "aged")
        return replace(histories, failure_truncated=closed, new_at_start=fresh), kept


def trend_renewal_fleet(
    watch: Watch,
    rng: np.random.Generator,
    shape: float = 1.0,
    gap_shape: float = 1.0,
    spread: float = 0.0,
    correlation: float = 0.0,
) -> tuple[Histories, dict[str, float], Floats]:
    """The histories, the parameters, and each unit's long-run rate of logged events over its window.

    The units' hazards have gamma multipliers that give their rates the coefficient of variation `spread`.
    """
    level = np.ones(watch.units)
    if spread:

        def moment(precision: float, power: float) -> float:
            return scipy.special.poch(precision, power / gap_shape)

        precision = scipy.optimize.brentq(lambda a: moment(a, 2) / moment(a, 1) ** 2 - 1 - spread**2, 1e-3, 1e5)
        level = rng.gamma(precision, size=watch.units) ** (1 / gap_shape) / moment(precision, 1)
    reach = {"late": 1.5**shape, "aged": _AGED + 1}.get(watch.windows, 1)
    noise = rng.standard_normal((watch.units, int(2.5 * watch.events * level.max() * reach) + 80))
    noise[:, 1:] *= math.sqrt(1 - correlation**2)
    exponential = -scipy.special.log_ndtr(scipy.signal.lfilter([1], [1, -correlation], noise))
    mean = math.gamma(1 + 1 / gap_shape)
    scale = watch.span / watch.events ** (1 / shape)
    time = scale * (np.cumsum(exponential ** (1 / gap_shape), axis=1) / mean / level[:, None]) ** (1 / shape)
    histories, _ = watch.logged(time, rng)

    ages = np.linspace(histories.start, histories.end, 201) / scale
    rate = level * np.diff(ages**shape, axis=0) / np.diff(ages, axis=0) / scale
    if watch.daily:
        rate = scipy.special.gammainc(1 / gap_shape, (rate * mean) ** gap_shape)
    truth = {"shape": shape, "scale": scale, "gap_shape": gap_shape, "rate_spread": spread}
    return histories, truth, rate.mean(axis=0)


def log_linear_fleet(watch: Watch, rng: np.random.Generator, rise: float) -> tuple[Histories, dict[str, float]]:
    """The log of the rate goes up by `rise` over the span."""
    growth = rise / watch.span
    rate = watch.events * growth / math.expm1(rise)
    arrivals = np.cumsum(rng.exponential(size=(watch.units, int(3 * watch.events * math.exp(rise / 2)) + 60)), axis=1)
    return watch.logged(np.log1p(arrivals * growth / rate) / growth, rng)[0], {"rate": rate, "growth": growth}


def virtual_age_fleet(
    watch: Watch,
    rng: np.random.Generator,
    kijima: int,
    shape: float,
    restoration: float,
    preventive: float | None = None,
) -> tuple[Histories, dict[str, float], Flags]:
    """The histories, the parameters and the preventive events.

    With `preventive`, the restoration of such work, it is done when a unit has run for a random time without
    an event.
    """
    left = 1 - restoration
    usual_age = MEAN_GAP * (
        left * watch.events / 2 if kijima == 1 else min(left / max(restoration, 1e-9), watch.events / 2)
    )
    scale = ((usual_age + MEAN_GAP) ** shape - usual_age**shape) ** (1 / shape)
    age, now, times, kinds = np.zeros(watch.units), np.zeros(watch.units), [], []
    while now.min() < (1.5 * watch.span + 1 if watch.windows == "late" else watch.span) or len(times) < watch.events:
        gap = scale * ((age / scale) ** shape + rng.exponential(size=watch.units)) ** (1 / shape) - age
        due = MEAN_GAP * rng.uniform(0.5, 2, watch.units) if preventive is not None else np.inf
        planned, gap = gap > due, np.minimum(gap, due)
        kept = np.where(planned, 1 - (preventive or 0), left)
        age, now = age + kept * gap if kijima == 1 else kept * (age + gap), now + gap
        times.append(now)
        kinds.append(planned)
    histories, logged = watch.logged(np.array(times).T, rng)
    truth = {"shape": shape, "scale": scale}
    if preventive is None:
        truth["restoration"] = restoration
    else:
        truth |= {"corrective_restoration": restoration, "preventive_restoration": preventive}
    return histories, truth, np.array(kinds).T[logged]
