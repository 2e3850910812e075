"""Several Weibull causes, where failures are known only to lie between two ages.

The chance of failing from one cause within an interval is the integral of its hazard times the survival of all causes.
Quadrature turns each such row into a weighted set of exact lives, and Louis's (1982) identity gives the information.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, expand
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.numerics.newton import OptimizeResult
from sojourn.stats.parametric.families import WEIBULL, floored_log
from sojourn.stats.parametric.fitting import search
from sojourn.stats.parametric.likelihood import Evaluation, Likelihood
from sojourn.stats.parametric.log_lives import LogLives

#: The tanh-sinh rule on (0, 1), which copes with a hazard that is infinite at an age of 0.
_GRID = np.arange(-20, 21) / 6
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = np.pi / 6 * np.cosh(_GRID) * _NODES * _NODES[::-1]


class IntervalCauses:
    """The likelihood of the `causes`, with a row (log scale, log shape) for each.

    A failure of a cause that has no fit counts as censored in the middle of its interval.
    """

    def __init__(self, lives: Lifetimes, causes: list[int]) -> None:
        self.causes = causes
        fitted = lives.failed & np.isin(lives.cause, [*causes, UNKNOWN])
        time = np.where(fitted, lives.time, (lives.low + lives.time) / 2)
        self._whole = replace(lives, time=time, failed=fitted)
        #: There is one cause, and no failure is masked, so that no quadrature is needed.
        self.alone = len(causes) == 1 and not np.any(lives.failed & (lives.cause == UNKNOWN))

    @cached_property
    def _distinct(self) -> tuple[Lifetimes, Ints]:
        """The distinct rows with their counts, and the place of each row among them."""
        return self._whole.merged()

    def _place_nodes(self, parameters: Floats) -> None:
        """A row becomes an exact life at each node, for each cause that it may have. The nodes are spread as that
        cause's failures would be if it acted alone under these `parameters`."""
        lives, codes = self._distinct[0], np.array(self.causes)
        masked, between = lives.failed & (lives.cause == UNKNOWN), lives.low < lives.time
        row, nth = expand(np.where(masked, len(codes), 1))
        cause = np.where(masked[row], nth, codes.searchsorted(lives.cause[row]).clip(max=len(codes) - 1))
        each, node = expand(np.where(between[row], len(_NODES), 1))
        row, cause = row[each], cause[each]
        theta, time, inside = parameters[cause].T, lives.time[row], between[row]
        low, high = (WEIBULL.cumulative(floored_log(ages[row]), theta) for ages in (lives.low, lives.time))
        chance = -np.expm1(-np.maximum(high - low, 1e-100))
        gained = -np.log1p(-np.minimum(_NODES[node] * chance, 1 - 1e-16))
        x = theta[0] + np.log(low + gained) / np.exp(theta[1])
        log_weight = np.log(_WEIGHTS[node] * chance) + gained - WEIBULL.log_hazard(x, theta) + x
        time = np.where(inside, np.maximum(np.exp(x), np.nextafter(lives.entry[row], np.inf)), time)
        self._log_weight, self._rows, self._cause = np.where(inside, log_weight, 0), Segments(row), cause
        self._nodes = Lifetimes(time, lives.failed[row], cause, lives.entry[row], np.ones(len(row)))
        self._of_each = [LogLives.of(self._of_cause(k)) for k in range(len(codes))]

    def _of_cause(self, k: int) -> Lifetimes:
        return self._nodes.relabelled(failed=self._nodes.failed & (self._cause == k))

    def _posterior(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Each distinct row's log-likelihood; and each node's share of its row, and its score."""
        size, rows = len(self._cause), self._rows
        each = [
            Likelihood(WEIBULL, data).by_row(theta, size) for data, theta in zip(self._of_each, parameters, strict=True)
        ]
        logs = sum(own[0] for own in each) + self._log_weight
        top = np.maximum.reduceat(logs, rows.first)
        total = rows.sums(weight := np.exp(logs - rows.each(top)))
        return top + np.log(total), weight / rows.each(total), np.concatenate([own[1:] for own in each])

    def evaluate(self, theta: Floats) -> Evaluation:
        parameters, count = theta.reshape(-1, 2), self._distinct[0].count
        values, share, scores = self._posterior(parameters)
        weight, of_rows = share * self._rows.each(count), self._rows.sums(scores * share)
        complete = [
            Likelihood(WEIBULL, LogLives.of(replace(self._of_cause(k), count=weight))).evaluate(own).information
            for k, own in enumerate(parameters)
        ]
        missing = (scores * weight) @ scores.T - (of_rows * count) @ of_rows.T
        return Evaluation(float(values @ count), of_rows @ count, scipy.linalg.block_diag(*complete) - missing)

    def maximum(self, start: Floats) -> OptimizeResult:
        """The nodes are placed again at the first maximum, in case the start was far from it."""
        steps = np.c_[np.exp(-start[:, 1]), np.ones(len(start))].ravel()
        best = OptimizeResult(start.ravel(), -np.inf, None)
        for _ in range(2):
            self._place_nodes(best.point.reshape(-1, 2))
            best = search(self, best.point, steps)
        return best

    def shares(self, parameters: Floats) -> Floats:
        """For each cause, the part of each row's failure that is put down to it."""
        if self.alone:
            return self._whole.failed[None].astype(float)
        own = self._posterior(parameters)[1] * (self._cause == np.arange(len(parameters))[:, None])
        return self._rows.sums(own)[:, self._distinct[1]] * self._whole.failed

    def scores(self, parameters: Floats) -> Floats:
        """Each row's score: parameters by rows."""
        if self.alone:
            return Likelihood(WEIBULL, LogLives.of(self._whole)).by_row(parameters[0], len(self._whole))[1:]
        _, share, scores = self._posterior(parameters)
        return self._rows.sums(scores * share)[:, self._distinct[1]] * self._whole.count
