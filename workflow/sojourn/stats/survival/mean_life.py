"""Mean life from a Kaplan-Meier curve that stops short of 0: five completions of its tail (Moeschberger & Klein).

Where nothing was watched from new, the mean is that of the items that reach the youngest age watched.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import ROUNDING, Floats, quotient
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.numerics.newton import gradient
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.likelihood import Likelihood
from sojourn.stats.parametric.log_lives import LogLives
from sojourn.stats.resampling.block_bootstrap import Blocks
from sojourn.stats.survival.conditional import MANY_FAILURES
from sojourn.stats.survival.life_table import LifeTable, influence_se
from sojourn.stats.survival.weibull import weibull

_LOG_SHAPES = np.log([0.02, 200.0])


@dataclass(frozen=True)
class MeanLife:
    mean: Interval
    #: The share of the mean that lies beyond the longest time seen.
    extrapolated: float
    #: Survival beyond that time.
    tail: Callable[[Floats], Floats]


class Completion:
    """A sample's Kaplan-Meier curve, and each way to carry it on from the longest time seen.

    Every tail is a Weibull's, set by three logarithms: of survival at that time, of the Weibull's cumulative hazard
    there, and of its shape. Limits are by the delta method on the log of the mean, and take the tail's form as true.
    With a `tick`, lives are counted in whole ticks: so is the mean, and the Weibull is fitted to those intervals.
    """

    def __init__(self, lives: Lifetimes, blocks: Blocks | None = None, tick: float = 0.0) -> None:
        self._lives = lives.of_one_cause()
        self._blocks, self._tick = blocks, tick
        self.table = LifeTable.of(self._lives, 1)
        if self.table.failures.sum() < 2:
            raise NoEstimate("no estimate exists from one failure")
        if self.table.end <= self.table.start:
            raise NoEstimate("no item lasted for any length of time")
        #: The share still running at the longest time seen.
        self.left = float(self.table.survival[-1])
        self._start = self.table.start / self.table.end

    def truncated(self) -> MeanLife:
        """Efron's completion: all survivors fail at the longest time. It gives the restricted mean."""
        return self._mean(0.0, np.zeros(len(self._lives)), np.zeros_like)

    def brown_hollander_korwar(self) -> MeanLife:
        """An exponential tail through the curve's last point."""
        if not self.left:
            return self.truncated()
        return self._finished(self._log_left, self._log_hazard_through_end(1.0), (0.0, np.zeros(len(self._lives))))

    def order_statistics(self) -> MeanLife:
        """The survivors fail at their expected times under the fitted Weibull.

        The mean of those times is the Weibull's mean beyond the end, however many survivors there are.
        """
        return self._finished(self._log_left, *self._weibull) if self.left else self.truncated()

    def weibull_tail(self) -> MeanLife:
        """The fitted Weibull's own survival, which need not meet the curve."""
        if not self.left:
            return self.truncated()
        self._require_alive_on_arrival()
        (log_hazard, by_hazard), (log_shape, by_shape) = self._weibull
        unseen = self._start ** np.exp(log_shape)
        log_left = -np.exp(log_hazard) * (1 - unseen)
        moved = log_left * by_hazard + np.exp(log_hazard) * scipy.special.xlogy(unseen, unseen) * by_shape
        return self._finished((log_left, moved), *self._weibull)

    def restricted_weibull_tail(self) -> MeanLife:
        """The maximum-likelihood Weibull among those that pass through the curve's last point."""
        if not self.left:
            return self.truncated()
        self._require_alive_on_arrival()
        self._weibull  # noqa: B018  (where the free fit has no maximum, this one is not to be trusted)
        log_left, by_left = self._log_left

        def scores(log_shape: float, log_left: float, free: Callable[[float, float], Floats]) -> Floats:
            unseen = self._start ** np.exp(log_shape)
            by_hazard, by_shape = free(np.log(-log_left / (1 - unseen)), log_shape)
            return by_shape + by_hazard * scipy.special.xlogy(unseen, unseen) / (1 - unseen)

        def score(log_shape: float, log_left: float = log_left) -> float:
            return float(scores(log_shape, log_left, self._summed_scores))

        if not score(_LOG_SHAPES[0]) > 0 > score(_LOG_SHAPES[1]):
            raise NoEstimate("the likelihood of a Weibull through the curve's end has no maximum")
        log_shape = scipy.optimize.brentq(score, _LOG_SHAPES[0], _LOG_SHAPES[1], xtol=1e-12)
        slopes = gradient(lambda x: score(x[0], -np.exp(x[1])), np.array([log_shape, np.log(-log_left)]))
        by_shape = -(scores(log_shape, log_left, self._scores) + slopes[1] * by_left / log_left) / slopes[0]
        log_hazard, by_hazard = self._log_hazard_through_end(np.exp(log_shape))
        unseen = self._start ** np.exp(log_shape)
        by_hazard = by_hazard + by_shape * scipy.special.xlogy(unseen, unseen) / (1 - unseen)
        return self._finished(self._log_left, (log_hazard, by_hazard), (log_shape, by_shape))

    def _require_alive_on_arrival(self) -> None:
        if self.table.time[0] == 0:
            raise NoEstimate("no Weibull follows the whole curve, since some items failed at time 0")

    def _influence(self, weight: Floats) -> Floats:
        """Each row's influence on the sum of log(1 - hazard) x `weight`. The squares sum to Greenwood's variance."""
        table, sets = self.table, self._lives.risk_sets
        step = quotient(weight, table.at_risk * (1 - table.hazard), ROUNDING)
        spared = np.r_[0.0, np.cumsum(step * table.hazard)]
        return spared[sets.leaves] - spared[sets.joins] - self._lives.failed * np.r_[0.0, step][sets.leaves]

    @cached_property
    def _log_left(self) -> tuple[float, Floats]:
        return float(np.log(self.left)), self._influence(np.ones(len(self.table.time)))

    def _log_hazard_through_end(self, shape: float) -> tuple[float, Floats]:
        log_left, by_left = self._log_left
        return float(np.log(-log_left / (1 - self._start**shape))), by_left / log_left

    @cached_property
    def _parametric(self) -> Lifetimes:
        """The lives as the Weibull sees them."""
        lives = self._lives.past_arrival()
        return lives.on_ticks(self._tick) if self._tick else lives

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(WEIBULL, LogLives.of(self._parametric))

    def _theta(self, log_hazard: float, log_shape: float) -> tuple[Floats, Floats]:
        """The Weibull's own parameters, and the matrix that turns its scores into those for these two."""
        shape = float(np.exp(log_shape))
        theta = np.array([np.log(self.table.end) - log_hazard / shape, log_shape])
        return theta, np.array([[-1 / shape, 0], [log_hazard / shape, 1]])

    def _scores(self, log_hazard: float, log_shape: float) -> Floats:
        """The score of one item of each row."""
        theta, slopes = self._theta(log_hazard, log_shape)
        return quotient(slopes @ self._likelihood.by_row(theta, len(self._lives))[1:], self._lives.count)

    def _summed_scores(self, log_hazard: float, log_shape: float) -> Floats:
        theta, slopes = self._theta(log_hazard, log_shape)
        return slopes @ self._likelihood.evaluate(theta).score

    @cached_property
    def _weibull(self) -> tuple[tuple[float, Floats], tuple[float, Floats]]:
        fit = weibull(self._parametric).causes[0]
        fitted = np.array([np.exp(fit.log_shape) * (np.log(self.table.end) - fit.log_scale), fit.log_shape])
        curvature = gradient(lambda x: self._summed_scores(x[0], x[1]), fitted)
        by_hazard, by_shape = np.linalg.solve(-curvature, self._scores(fitted[0], fitted[1]))
        return (fitted[0], by_hazard), (fitted[1], by_shape)

    def _finished(self, *parameters: tuple[float, Floats]) -> MeanLife:
        """The mean life under a tail. Each of its three log parameters comes with each row's influence on it."""
        logs, end = np.array([value for value, _ in parameters]), self.table.end
        left, hazard, shape = np.exp(logs)
        log_area = _log_area_beyond(logs)
        if not log_area < np.log(1e6):
            raise NoEstimate("the fitted tail is so long that its mean is over a million times the longest time seen")
        area = float(end * np.exp(log_area))
        influence = area * gradient(_log_area_beyond, logs) @ np.array([moved for _, moved in parameters])

        def tail(time: Floats) -> Floats:
            return left * np.exp(hazard - hazard * np.exp(np.minimum(shape * np.log(time / end), 200)))

        # A life counts to the end of the tick in which it ends, which is half a tick more on average.
        return self._mean(area + float(left) * self._tick / 2, influence, tail)

    def _mean(self, beyond: float, influence: Floats, tail: Callable[[Floats], Floats]) -> MeanLife:
        table = self.table
        still_to_come = np.cumsum((table.survival * np.diff(np.r_[table.time, table.end]))[::-1])[::-1]
        mean = table.start + float(table.area(table.survival)) + beyond
        se = influence_se(influence + self._influence(still_to_come), self._lives, self._blocks)
        return MeanLife(self._limits(mean, se, beyond) if se else Interval(mean), beyond / mean, tail)

    def _limits(self, mean: float, se: float, beyond: float) -> Interval:
        """With few failures they are Student's. A plain average then has the t test's lower limit, which is lower."""
        if (failures := self._lives.failures) >= MANY_FAILURES or self._blocks:
            return Interval.from_log(np.log(mean), se / mean)
        quantile = student_quantile(failures - 1) * float(np.sqrt(failures / (failures - 1)))
        limits = Interval.from_log(np.log(mean), se / mean, quantile)
        return limits if beyond else replace(limits, lower=max(mean - quantile * se, 0.0))


def _log_area_beyond(logs: Floats) -> float:
    """The log of the integral of left x exp(hazard - hazard x t^shape), from t = 1 on."""
    log_left, log_hazard, log_shape = logs
    hazard, power = np.exp(log_hazard), np.exp(-log_shape)
    if hazard > 500:  # the incomplete gamma function underflows, and the tail is as good as exponential
        return float(log_left - log_shape - log_hazard)
    upper = np.log(scipy.special.gammaincc(power, hazard)) + scipy.special.gammaln(power + 1)
    return float(log_left + hazard - power * log_hazard + upper)
