"""The likelihood of a Weibull hazard for each of several causes, where some failures are masked."""

import math

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes


class CausesLikelihood:
    """The log-likelihood and its derivatives, in a row (log scale, log shape) for each fitted cause.

    The known failures enter by their number and the sum of their log times, and the time watched by
    `LogAges.moments`. Only the masked failures are taken one by one.
    """

    def __init__(self, lives: Lifetimes, causes: list[int], known: Floats) -> None:
        """`known` has a row for each cause, from `LogAges.summed`."""
        self._lives, self._ages, self._causes, self._known = lives, lives.log_ages, causes, known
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
        shares = (self._lives.failed & (self._lives.cause == np.array(self._causes)[:, None])).astype(float)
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
        for k, ((log_scale, log_shape), (n, logs)) in enumerate(
            zip(parameters.tolist(), self._known.tolist(), strict=True)
        ):
            shape = math.exp(log_shape)
            top = shape * (log_longest - log_scale)
            total, mean, variance = self._ages.moments(shape)
            # z is the log cumulative hazard: summed over the failures, and then averaged over the hazard.
            hazard, summed, z = total * math.exp(min(top, 700)), n * top + shape * logs, top + shape * mean
            value += n * (log_shape - log_longest) - logs + summed - hazard
            score[2 * k : 2 * k + 2] = shape * (hazard - n), n + summed - hazard * z
            cross, bend = shape * (n - hazard * (z + 1)), hazard * (z * (z + 1) + shape**2 * variance) - summed
            information[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[shape**2 * hazard, cross], [cross, bend]]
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
        lives, ages = self._lives, self._ages
        scores = np.empty((len(parameters), 2, len(lives)))
        for k, ((log_scale, log_shape), share) in enumerate(zip(parameters, self.shares(parameters), strict=True)):
            shape = math.exp(log_shape)
            z = shape * (ages.of_time + ages.log_longest - log_scale)
            excess = share - np.exp(z, out=np.zeros(len(z)), where=lives.time > 0)
            scores[k] = -shape * excess, share + z * excess
            if len(late := np.flatnonzero(lives.entry)):
                z = shape * (np.log(lives.entry[late]) - log_scale)
                scores[k][:, late] += np.exp(z) * [np.full(len(z), -shape), z]
        return scores.reshape(parameters.size, -1) * lives.count
