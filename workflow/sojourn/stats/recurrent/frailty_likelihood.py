"""The marginal likelihood of a trend-renewal process in which each unit's hazard has a gamma frailty.

A point is (level, log gap shape, log trend shape, root). The multipliers have mean 1 and standard deviation
root * gap shape, which makes the root about the coefficient of variation of the units' rates.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, group_sums, slices
from sojourn.stats.parametric.likelihood import PIECE
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.transformed_weibull import PowerTrend


@dataclass(frozen=True)
class Evidence:
    """What each unit's history says of its multiplier z: a likelihood of z ** events * exp(-z * exposure)."""

    events: Floats
    exposure: Floats
    log_likelihood: float
    #: The log of the Weibull's scale at z = 1, in transformed time.
    log_scale: float


def log_gamma_mixture(events: Floats, exposure: Floats, precision: float) -> Floats:
    """The log of the mean of z ** events * exp(-z * exposure), where z is gamma with mean 1 and that precision."""
    after = precision + events
    # Stirling's series where the difference of two log-gammas would lose its digits.
    if precision > 500:
        rising = (after - 0.5) * np.log1p(events / precision) - events - events / (12 * precision * after)
    else:
        rising = scipy.special.gammaln(after) - math.lgamma(precision) - events * math.log(precision)
    return rising - after * np.log1p(exposure / precision)


def precision_of(point: Floats) -> float:
    return 1 / ((point[3] * math.exp(point[1])) ** 2 + 1e-12)


@dataclass(frozen=True)
class _Hazards:
    """What depends on the two shapes alone. The cumulative hazard is 1 at the log time `top`."""

    top: float
    #: For each unit's whole sojourns, for each failure's tick, and for each wait.
    exposure: Floats
    within: Floats
    waits: Floats
    #: The failures expected of them all.
    expected: float
    #: The sum of the failures' log times.
    summed_logs: float


class FrailtyLikelihood:
    """Callable at a point. A sojourn under way when its window opened, a wait, is a forward recurrence time."""

    def __init__(self, data: LikelihoodIntervals, n_units: int) -> None:
        self._whole = data if data.whole.all() else data.where(data.whole)
        self._partial, self._n_units = data.where(~data.whole), n_units
        self._failures = group_sums(self._whole.unit[self._whole.failed], None, n_units)
        self._rows_of, self._failures_of = _Runs(self._whole.unit), _Runs(self._whole.unit[self._whole.failed])
        self._transforms: dict[float, tuple[Floats, Floats, float]] = {}
        self._kept: dict[tuple[float, float], _Hazards] = {}

    def _hazards(self, shape: float, log_power: float) -> _Hazards:
        """Cached for as many pairs of shapes as the finite differences at one point need."""
        if (shape, log_power) not in self._kept:
            self._kept = dict(list(self._kept.items())[-5:])
            if log_power not in self._transforms:
                self._transforms = dict(list(self._transforms.items())[-2:])
                self._transforms[log_power] = self._transformed(log_power)
            self._kept[shape, log_power] = self._hazards_at(shape, *self._transforms[log_power])
        return self._kept[shape, log_power]

    def _transformed(self, log_power: float) -> tuple[Floats, Floats, float]:
        """The log times of the whole sojourns and of the waits, and the sum of the failures' own."""
        transform, whole, partial = PowerTrend(math.exp(log_power)), self._whole, self._partial
        logs = transform.of_log_ages(*whole.log_ages)
        waits = transform.log_time(partial, (partial.low + partial.high) / 2) if len(partial.unit) else np.zeros(0)
        return logs, waits, float(logs[-1, whole.failed].sum())

    def _hazards_at(self, shape: float, logs: Floats, waits: Floats, summed_logs: float) -> _Hazards:
        whole = self._whole
        top = float(max(logs[-1].max(), waits.max(initial=-np.inf)))
        watched, within = np.empty(logs.shape[1]), np.empty(logs.shape[1] if whole.tick else 0)
        for part in slices(len(watched), PIECE):
            hazard = np.exp(np.maximum(shape * (logs[:, part] - top), -300))
            watched[part] = hazard[1] - hazard[0] if len(hazard) > 1 else hazard[0]
            if whole.tick:
                within[part] = hazard[2] - hazard[1]
        exposure, waits = self._rows_of.sums(watched, self._n_units), np.exp(shape * (waits - top))
        expected = float(exposure.sum() + within.sum() / 2 + waits.sum())
        return _Hazards(top, exposure, within[whole.failed] if whole.tick else within, waits, expected, summed_logs)

    def __call__(self, point: Floats) -> float:
        return self.evidence(point).log_likelihood

    def evidence(self, point: Floats, *, given_first: bool = False) -> Evidence:
        """With `given_first`, the log-likelihood is of the whole sojourns, given the partial ones before them."""
        level, log_shape, log_power, _ = point.tolist()
        shape, precision, whole = math.exp(log_shape), precision_of(point), self._whole
        transform, hazards = PowerTrend(math.exp(log_power)), self._hazards(shape, log_power)
        # Level 0 expects about as many failures as were seen, so the level is nearly free of the other parameters.
        level += math.log(whole.n / max(hazards.expected, 1e-200))
        factor, log_scale = math.exp(level), hazards.top - level / shape

        events, exposure, constant = self._waits(factor * hazards.waits, shape, precision)
        constant += transform.log_speed(self._partial) - self._partial.n * (log_scale + math.lgamma(1 + 1 / shape))
        first = constant + log_gamma_mixture(events, exposure, precision).sum() if given_first else 0.0
        exposure += factor * hazards.exposure
        if whole.tick:
            events, exposure, more = self._ticks(hazards.within, factor, events, exposure, precision)
        else:
            events = events + self._failures
            more = transform.log_speed(whole) + (shape - 1) * hazards.summed_logs
            more += whole.n * (log_shape - shape * log_scale - math.log(whole.span))
        value = constant + more + log_gamma_mixture(events, exposure, precision).sum() - first
        return Evidence(events, exposure, float(value), log_scale)

    def _waits(self, hazard: Floats, shape: float, precision: float) -> tuple[Floats, Floats, float]:
        """A wait that ends has the density survival / mean, which goes as z ** (1 / shape) * exp(-z * hazard)."""
        partial, power = self._partial, 1 / shape
        events, exposure = np.zeros(self._n_units), np.zeros(self._n_units)
        events[partial.unit], exposure[partial.unit] = power, hazard
        if partial.failed.all():
            return events, exposure, 0.0
        # A wait that outlasts the window is all there is of its unit. Its chance, the upper incomplete gamma
        # function of z * hazard, has an exact mean; the kernel that stands in for it matches it at a likely z.
        unit, quiet = partial.unit[~partial.failed], hazard[~partial.failed]
        chance = 1 - scipy.special.betainc(power, precision, share := quiet / (precision + quiet))
        # The complement's own function is ten times as slow, so it is kept for where the difference loses digits.
        small = chance < 0.01
        chance[small] = np.maximum(scipy.special.betaincc(power, precision, share[small]), 1e-300)
        z = np.maximum(chance ** (1 / precision), 1e-100)
        load = np.clip(z * quiet, 1e-100, 500)
        slope = np.exp(power * np.log(load) - load - math.lgamma(power)) / scipy.special.gammaincc(power, load)
        events[unit] = np.maximum(slope * (power - 1 - load + slope), 0)
        exposure[unit] = (events[unit] + slope) / z
        constant = np.sum(np.log(chance) - log_gamma_mixture(events[unit], exposure[unit], precision))
        return events, exposure, float(constant)

    def _ticks(
        self, within: Floats, factor: float, events: Floats, exposure: Floats, precision: float
    ) -> tuple[Floats, Floats, float]:
        """Replace each unit's product of 1 - exp(-z * factor * within) by a gamma kernel, matched at its mode."""
        runs, size = self._failures_of, self._n_units
        own_events, own_exposure = self._failures, factor * runs.sums(within, size) / 2
        z = np.full(size, np.inf)
        for _ in range(3):
            likeliest = (precision + events + own_events) / (precision + exposure + own_exposure)
            if np.abs(z / likeliest - 1).max() < 1e-4:
                break
            z, constant, own_events, slopes = likeliest, 0.0, np.zeros(size), np.zeros(size)
            for part, units, starts, lengths in runs.pieces:
                load = np.minimum(np.maximum((factor * z[units]).repeat(lengths) * within[part], 1e-100), 300)
                odds = 1 / np.expm1(load)
                slope = load * odds
                own_events[units] += np.add.reduceat(slope * (slope + load), starts)
                slopes[units] += np.add.reduceat(slope, starts)
                constant -= np.log(1 + odds).sum()
            own_exposure = (own_events - slopes) / z
        constant += own_exposure @ z - own_events @ np.log(z)
        return events + own_events, exposure + own_exposure, float(constant)


class _Runs:
    """Entries sorted by unit, in pieces that fit the processor's cache."""

    def __init__(self, unit: Ints) -> None:
        #: Each piece's entries and units, and where in it each unit's entries start and how many they are.
        self.pieces: list[tuple[slice, Ints, Ints, Ints]] = []
        for part in slices(len(unit), 2 * PIECE):
            runs = Segments(unit[part])
            self.pieces.append((part, unit[part][runs.first], runs.first, runs.size))

    def sums(self, values: Floats, n_units: int) -> Floats:
        sums = np.zeros(n_units)
        for part, units, starts, _ in self.pieces:
            sums[units] += np.add.reduceat(values[part], starts)
        return sums
