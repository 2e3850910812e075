"""Sojourns on a transformed time scale, as lives for the shared Weibull likelihood.

The search for a transform works in the level of the hazard at a fixed centre, and not in the scale, which runs off to
infinity as the shape falls.
"""

import math

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.parametric.families import LOG_ZERO, WEIBULL
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import Ages, LogLives
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals

#: Beyond this, a difference of two cumulative hazards has no digits left, and the log-likelihood is hopeless.
_LARGEST_LOG_HAZARD, HOPELESS = 30.0, -1e12
#: The log-likelihood; its score in the level and the log shape; and the information of the first, both, and the second.
Derivatives = tuple[float, tuple[float, float], tuple[float, float, float]]


class TransformedLives:
    """The cumulative hazard is exp(level + shape * (log time - centre)).

    `logs` has the log times at `data.since`, or at `data.since_new`. With None, the centre is the failures' mean log
    time. If the shape is `fixed`, its derivatives are 0.
    """

    def __init__(
        self, data: LikelihoodIntervals, logs: Floats, log_speed: float, centre: float | None, *, fixed: bool
    ) -> None:
        mean = float(logs[-1] @ data.failures) / data.n
        self.centre, self._n, self._fixed = mean if centre is None else centre, data.n, fixed
        self._constant = 0.0 if data.tick else log_speed - data.n * math.log(data.span)
        self._top = float(logs[-1].max()) - self.centre
        reached = logs[-1].compress(~data.failed) if data.tick else logs[-1]
        entered = logs[0].compress(logs[0] > LOG_ZERO / 2) if len(logs) > 1 else reached[:0]
        weight = np.ones(len(reached) + len(entered))
        weight[len(reached) :] = -1
        lasted = Ages(np.concatenate((reached, entered)), weight)
        if data.tick:
            self._lives = LogLives(lasted, between=Ages(logs[1:].compress(data.failed, axis=1), np.ones(data.n)))
        else:
            # The Weibull likelihood needs only the number of exact failures and their mean log time.
            self._lives = LogLives(lasted, Ages(np.array([mean]), np.array([float(data.n)])))
        self._likelihood = Likelihood(WEIBULL, self._lives)

    def profiled_level(self, shape: float) -> float:
        """The level at which about as many failures are expected as were seen."""
        lives, top = self._lives, self._top + self.centre
        hazard = lives.sums.of_power(shape)[0] * math.exp(shape * (lives.sums.log_longest - top))
        if len(lives.between.weight):
            hazard += float(WEIBULL.cumulative(lives.between.x, (top, math.log(shape))).sum()) / 2
        return math.log(self._n / max(hazard, 1e-300)) - shape * self._top

    def evaluate(self, level: float, log_shape: float) -> Derivatives:
        shape = math.exp(log_shape)
        if level + shape * self._top > _LARGEST_LOG_HAZARD:
            return HOPELESS, (0.0, 0.0), (1.0, 0.0, 1.0)
        value, score, information = self._likelihood.evaluate(np.array([self.centre - level / shape, log_shape]))
        (by_scale, by_shape), ((of_scale, cross), (_, of_shape)) = score.tolist(), information.tolist()
        # The chain rule, for the log scale = centre - level / shape.
        slope, of_level = level / shape, of_scale / shape**2
        if self._fixed:
            return value + self._constant, (-by_scale / shape, 0.0), (of_level, 0.0, 1.0)
        of_both = -(of_scale * slope + cross + by_scale) / shape
        of_shape += slope * (of_scale * slope + 2 * cross + by_scale)
        return value + self._constant, (-by_scale / shape, by_shape + slope * by_scale), (of_level, of_both, of_shape)
