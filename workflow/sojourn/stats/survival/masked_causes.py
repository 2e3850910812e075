"""Several Weibull causes of exact lives: the sum of their likelihoods, and a term for each masked failure."""

from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.parametric.families import WEIBULL
from sojourn.stats.parametric.likelihood import Likelihood, exact_weibull
from sojourn.stats.parametric.log_lives import Ages, LogLives


class CausesLikelihood:
    """The log-likelihood and its derivatives, in a row (log scale, log shape) for each fitted cause.

    The known failures enter by their number and the sum of their log times, and the time watched by
    `LogAges.moments`. Only the masked failures are taken one by one.
    """

    def __init__(self, lives: Lifetimes, causes: list[int], known: Floats) -> None:
        """`known` has a row for each cause, from `LogAges.summed`."""
        self._lives, self._ages, self.causes, self._known = lives, lives.log_ages, causes, known
        self._masked = np.flatnonzero(lives.failed & (lives.cause == UNKNOWN))
        self._count, self._logs = lives.count[self._masked], self._ages.of_time[self._masked]

    def _of_masked(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """For each cause and masked failure, its log cumulative hazard and its share; and the log of age x hazard."""
        log_scale, log_shape = parameters.T[:, :, None]
        z = np.exp(log_shape) * (self._logs + self._ages.log_longest - log_scale)
        top = (z + log_shape).max(axis=0)
        hazard = np.exp(z + log_shape - top)
        total = hazard.sum(axis=0)
        return z, hazard / total, top + np.log(total)

    def shares(self, parameters: Floats) -> Floats:
        """For each cause, the part of each row's failure that is put down to it."""
        shares = (self._lives.failed & (self._lives.cause == np.array(self.causes)[:, None])).astype(float)
        if len(self._masked):
            shares[:, self._masked] = self._of_masked(parameters)[1]
        return shares

    def shared_out(self, parameters: Floats) -> Floats:
        """The E step of the EM algorithm: `known`, with each cause's expected part of the masked failures added."""
        weight = self._of_masked(parameters)[1] * self._count
        return self._known + np.array([weight.sum(axis=1), weight @ self._logs]).T

    def evaluate(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, the score and the observed information."""
        value, score, information = 0.0, np.empty(parameters.size), np.zeros((parameters.size, parameters.size))
        log_longest = self._ages.log_longest
        for k, (own, known) in enumerate(zip(parameters.tolist(), self._known.tolist(), strict=True)):
            part = slice(2 * k, 2 * k + 2)
            alone, score[part], information[part, part] = exact_weibull(self._ages, *known, *own)
            value += alone
        if not len(self._masked):
            return value, score, information

        each, shares, log_hazard = self._of_masked(parameters)
        pulls = []
        for k, shape in enumerate(np.exp(parameters[:, 1]).tolist()):
            slope, failures = np.array([np.full(len(log_hazard), -shape), 1 + each[k]]), self._count * shares[k]
            score[2 * k : 2 * k + 2] += slope @ failures
            cross = shape * failures.sum()
            block = np.array([[0, cross], [cross, -failures @ each[k]]]) - (slope * failures) @ slope.T
            information[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] += block
            pulls.append(slope * shares[k])
        pull = np.concatenate(pulls)
        value += float(self._count @ (log_hazard - self._logs - log_longest))
        return value, score, information + (pull * self._count) @ pull.T

    def scores(self, parameters: Floats) -> Floats:
        """Each row's score: parameters by rows."""
        lives, scores = self._lives, []
        for theta, share in zip(parameters, self.shares(parameters), strict=True):
            rows = np.flatnonzero(share)
            failures = Ages(self._ages.of_time[rows] + self._ages.log_longest, (lives.count * share)[rows], rows)
            data = LogLives(self._watched, failures)
            scores.append(Likelihood(WEIBULL, data).by_row(theta, len(lives))[1:])
        return np.concatenate(scores)

    @cached_property
    def _watched(self) -> Ages:
        return LogLives.of(self._lives).lasted
