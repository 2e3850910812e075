"""The log-likelihood, score and information of truncated and interval-censored Weibull lives."""

import math
from typing import NamedTuple

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals

#: Beyond this, a difference of two cumulative hazards has no digits left, and the log-likelihood is hopeless.
_LARGEST_LOG_HAZARD, HOPELESS = 30.0, -1e12
#: The sojourns worked on at once, so that the arrays stay in the processor's cache.
PIECE = 4096
#: A tick that holds this much hazard is sure to have a failure, and so adds nothing to the likelihood.
_CERTAIN = 500.0
_FLOOR = np.array(-330.0)


class Evaluation(NamedTuple):
    """The log-likelihood, and its derivatives in the level and the log shape."""

    value: float
    score: tuple[float, float]
    #: Of the level, of both, and of the log shape.
    information: tuple[float, float, float]


class TransformedLikelihood:
    """The cumulative hazard is exp(level + shape * (log time - centre)).

    `logs` has the log times at `data.since`, and is overwritten. With None, the centre is the failures' mean log time.
    If the shape is `fixed`, its derivatives are 0.
    """

    def __init__(
        self, data: LikelihoodIntervals, logs: Floats, log_speed: float, centre: float | None, *, fixed: bool
    ) -> None:
        self._data, self._n, self._orders = data, data.n, 1 if fixed else 3
        mean = float(logs[-1] @ data.failures) / self._n
        self.centre = mean if centre is None else centre
        self._excess = self._n * (mean - self.centre)
        self._constant = log_speed - self._n * (mean + math.log(data.span))
        highest = float(logs[-1].max())
        logs -= highest
        self._logs, self._top = logs, highest - self.centre
        self._shape, self._watched = math.nan, [0.0, 0.0, 0.0]
        self._ticks = np.empty((self._orders, logs.shape[1] if data.tick else 0))

    def _prepare(self, shape: float) -> None:
        """The hazard that was watched, and that in each failure's tick, times the log time to the powers 0 to 2.

        Here both the hazard and the time are 1 at the longest time.
        """
        if shape == self._shape:
            return
        logs, grouped = self._logs, bool(self._data.tick)
        watched = [0.0, 0.0, 0.0]
        for first in range(0, logs.shape[1], PIECE):
            part = logs[:, first : first + PIECE]
            moments = np.empty((self._orders, *part.shape))
            # The floor keeps clear of underflow, which is slow.
            moment = np.exp(np.maximum(shape * part, _FLOOR), out=moments[0])
            for order in range(1, self._orders):
                moment = np.multiply(moment, part, out=moments[order])
            sums = np.add.reduce(moments[:, 1] - moments[:, 0] if len(part) > 1 else moments[:, 0], axis=1)
            for order, added in enumerate(sums.tolist()):
                watched[order] += added
            if grouped:
                np.subtract(moments[:, 2], moments[:, 1], out=self._ticks[:, first : first + PIECE])
        self._shape, self._watched = shape, watched

    def profiled_level(self, shape: float) -> float:
        """The level at which about as many failures are expected as were seen."""
        self._prepare(shape)
        hazard = self._watched[0] + (float(self._ticks[0].sum()) / 2 if self._data.tick else 0)
        return math.log(self._n / max(hazard, 1e-300)) - shape * self._top

    def evaluate(self, level: float, log_shape: float) -> Evaluation:
        shape, n = math.exp(log_shape), self._n
        top = shape * self._top
        if level + top > _LARGEST_LOG_HAZARD:
            return Evaluation(HOPELESS, (0.0, 0.0), (1.0, 0.0, 1.0))
        self._prepare(shape)
        factor = math.exp(level + top)
        # Derivatives are first taken with the hazard held at the longest time, and then moved to the centre.
        hazard, slope, square = self._watched
        hazard, slope, square = factor * hazard, factor * shape * slope, factor * shape**2 * square
        value, d_level, d_shape, i_level, i_cross, i_shape = -hazard, -hazard, -slope, hazard, slope, square
        if self._data.tick:
            ticks = self._of_ticks(factor)
            value, d_level, d_shape = value + ticks[0], d_level + ticks[1], d_shape + shape * ticks[2]
            i_level, i_cross, i_shape = i_level + ticks[3], i_cross + shape * ticks[4], i_shape + shape**2 * ticks[5]
        d_shape += top * d_level
        i_cross, i_shape = i_cross + top * i_level, i_shape + top * (2 * i_cross + top * i_level) - d_shape
        if not self._data.tick:
            excess = shape * self._excess
            value += n * (level + log_shape) + excess + self._constant
            d_level, d_shape, i_shape = d_level + n, d_shape + n + excess, i_shape - excess
        if self._orders == 1:
            d_shape, i_cross, i_shape = 0.0, 0.0, 1.0
        return Evaluation(value, (d_level, d_shape), (i_level, i_cross, i_shape))

    def _of_ticks(self, factor: float) -> tuple[float, ...]:
        """The interval-censored failures' terms, with derivatives in the level and the shape (not its log)."""
        value, sums, products = 0.0, np.zeros(self._orders), np.zeros((min(self._orders, 2),) * 2)
        for first in range(0, self._ticks.shape[1], PIECE):
            within = factor * self._ticks[:, first : first + PIECE]
            load = np.where(self._data.failed[first : first + PIECE], np.maximum(within[0], 1e-100), _CERTAIN)
            odds = 1 / np.expm1(np.minimum(load, _CERTAIN, out=within[0]))
            pulls = odds * within
            value -= float(np.log(1 + odds).sum())
            sums += np.add.reduce(pulls, axis=1)
            products += np.inner(pulls[:2], within[:2] + pulls[:2])
        if self._orders == 1:
            return value, float(sums[0]), 0.0, float(products[0, 0] - sums[0]), 0.0, 0.0
        (d_level, d_shape, curve), ((i_level, _), (i_cross, i_shape)) = sums.tolist(), products.tolist()
        return value, d_level, d_shape, i_level - d_level, i_cross - d_shape, i_shape - curve
