"""The likelihood of Weibull lives that are truncated, censored or known only to a tick, in a level and a log shape."""

import math

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals

#: Beyond this, a difference of two cumulative hazards has no digits left, and the log-likelihood is hopeless.
_LARGEST_LOG_HAZARD, HOPELESS = 30.0, -1e12
#: The stays worked on at once, so that the arrays stay in the processor's cache.
PIECE = 4096
#: A tick that holds this much hazard is sure to have a failure, and so adds nothing to the likelihood.
_CERTAIN = 500.0
_FLOOR = np.array(-330.0)

#: The log-likelihood; its slopes in the level and the log shape; the information of the level, of both, of the shape.
Evaluation = tuple[float, float, float, float, float, float]


class TransformedLikelihood:
    """The cumulative hazard is exp(level + shape * (log time - centre)).

    `logs` has the log times at `stays.since`, and is overwritten. If the shape is `fixed`, its derivatives are 0.
    """

    def __init__(
        self,
        data: LikelihoodIntervals,
        logs: Floats,
        log_speed: float,
        *,
        centre: float | None = None,
        fixed: bool = False,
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
            return HOPELESS, 0.0, 0.0, 1.0, 0.0, 1.0
        self._prepare(shape)
        factor = math.exp(level + top)
        # Derivatives are first taken with the hazard held at the longest time, and then moved to the centre.
        hazard, slope, square = self._watched
        hazard, slope, square = factor * hazard, factor * shape * slope, factor * shape**2 * square
        value, up, along, both, cross, bend = -hazard, -hazard, -slope, hazard, slope, square
        if self._data.tick:
            ticks = self._of_ticks(factor)
            value, up, along = value + ticks[0], up + ticks[1], along + shape * ticks[2]
            both, cross, bend = both + ticks[3], cross + shape * ticks[4], bend + shape**2 * ticks[5]
        along += top * up
        cross, bend = cross + top * both, bend + top * (2 * cross + top * both) - along
        if not self._data.tick:
            value += n * (level + log_shape) + shape * self._excess + self._constant
            up, along, bend = up + n, along + n + shape * self._excess, bend - shape * self._excess
        return (value, up, along, both, cross, bend) if self._orders > 1 else (value, up, 0.0, both, 0.0, 1.0)

    def _of_ticks(self, factor: float) -> Evaluation:
        """The part of the chances of failing within the ticks, in the level and in the shape itself."""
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
        (up, along, curve), ((both, _), (cross, bend)) = sums.tolist(), products.tolist()
        return value, up, along, both - up, cross - along, bend - curve
