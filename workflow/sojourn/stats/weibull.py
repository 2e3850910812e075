"""Weibull lives by maximum likelihood: censored, left-truncated, and with competing or masked causes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints
from sojourn.stats.blocks import Blocks, block_covariance, limit_quantile
from sojourn.stats.inference import Interval, NoEstimate, Z
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes

_SHAPES = (0.01, 200.0)


@dataclass(frozen=True)
class WeibullCause:
    """One cause, whose survival alone would be exp(-(t / scale) ** shape)."""

    log_scale: float
    log_shape: float
    #: Of those two, and the number of standard errors in a limit.
    covariance: Floats
    quantile: float
    #: For each row, the part of its failure that the fit puts down to this cause.
    share: Floats

    def _interval(self, log_value: float, *slopes: float) -> Interval:
        return Interval.from_log(log_value, float(np.sqrt(np.dot(slopes, self.covariance @ slopes))), self.quantile)

    @property
    def shape(self) -> Interval:
        return self._interval(self.log_shape, 0, 1)

    @property
    def scale(self) -> Interval:
        return self._interval(self.log_scale, 1, 0)

    def life(self, failed: float) -> Interval:
        """The time by which this share would have failed: 0.1 gives B10, and 0.5 the median."""
        offset = np.log(-np.log1p(-failed)) / np.exp(self.log_shape)
        return self._interval(self.log_scale + offset, 1, -offset)

    @property
    def mean(self) -> Interval:
        power = np.exp(-self.log_shape)
        log_mean = self.log_scale + scipy.special.gammaln(1 + power)
        return self._interval(log_mean, 1, -power * scipy.special.digamma(1 + power))

    def cumulative_hazard(self, time: Floats) -> Floats:
        return np.exp(np.exp(self.log_shape) * (_logs(time) - self.log_scale), out=np.zeros(len(time)), where=time > 0)


@dataclass(frozen=True)
class WeibullFit:
    causes: dict[int, WeibullCause]
    #: The causes that have no estimate, and why.
    missing: dict[int, str]
    log_likelihood: float
    #: How far each row moves the log scale and the log shape of each cause in turn.
    influence: Floats
    #: Of those parameters together.
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))


def weibull(lives: Lifetimes, blocks: Blocks | None = None) -> WeibullFit:
    """One Weibull for all failures, whatever their cause. It is cause 0 of the fit."""
    return competing_weibulls(Lifetimes.of(lives.time, lives.failed, entry=lives.entry, count=lives.count), 1, blocks)


def competing_weibulls(lives: Lifetimes, n_causes: int, blocks: Blocks | None = None) -> WeibullFit:
    """A Weibull hazard, with its own shape and scale, for each of the causes 0 to `n_causes` - 1.

    A failure of unknown cause adds the log of the summed hazards to the likelihood, so it is a failure and
    never a survivor. Limits are symmetric on the log scale, from the inverse of the observed information;
    with `blocks` (see `aalen_johansen`) they come from a one-step bootstrap of those blocks.
    """
    if np.any(lives.failed & (lives.time == 0)):
        raise NoEstimate("a Weibull life cannot be 0, and some items failed at time 0")
    if not n_causes or (lives.failed.any() and np.all(lives.cause[lives.failed] == UNKNOWN)):
        raise NoEstimate("no failure has a known colour")
    start, missing = {}, {}
    for cause in range(n_causes):
        try:
            start[cause] = _profile_fit(lives, (lives.failed & (lives.cause == cause)).astype(float))
        except NoEstimate as reason:
            missing[cause] = str(reason)
    if not start:
        raise NoEstimate("; ".join(dict.fromkeys(missing.values())))

    likelihood = _Likelihood(lives, np.array(list(start)))
    parameters = likelihood.maximise(np.array(list(start.values())))
    value, scores, information = likelihood.evaluate(parameters)
    covariance: Floats = np.linalg.inv(information).astype(float)
    influence, quantile = covariance @ scores, limit_quantile(blocks)
    if blocks is not None:
        covariance = block_covariance(influence, blocks)
    causes = {
        cause: WeibullCause(
            parameters[k, 0], parameters[k, 1], covariance[2 * k : 2 * k + 2, 2 * k : 2 * k + 2], quantile, share
        )
        for k, (cause, share) in enumerate(zip(start, likelihood.shares(parameters), strict=True))
    }
    return WeibullFit(causes, missing, value, influence, covariance)


def _logs(time: Floats) -> Floats:
    """With 0 for a time of 0, which callers give no weight."""
    return np.log(time, out=np.zeros(len(time)), where=time > 0)


class Profile:
    """The log-likelihood as a function of the shape, with the scale at its best for each shape.

    `share` of each row's failure counts. By default that is all of it, whatever the cause.
    """

    def __init__(self, lives: Lifetimes, share: Floats | None = None) -> None:
        weight = lives.count * (lives.failed if share is None else share)
        self.failures = float(weight.sum())
        if self.failures < 2:
            raise NoEstimate(f"no estimate exists from {'one failure' if self.failures else 'no failures'}")
        watched = lives.time > lives.entry
        self._longest = float(lives.time[watched].max())
        late = watched & (lives.entry > 0)
        self._logs = _logs(np.r_[lives.time[watched], lives.entry[late]] / self._longest)
        self._sign = np.r_[lives.count[watched], -lives.count[late]]
        self._mean_log = float(weight @ _logs(lives.time / self._longest) / self.failures)

    def _log_rate(self, shape: float) -> float:
        """With the longest time as the unit."""
        return float(np.log(self.failures / max(self._sign @ np.exp(shape * self._logs), 1e-300)))

    def log_scale(self, shape: float) -> float:
        return float(np.log(self._longest) - self._log_rate(shape) / shape)

    def value(self, shape: float) -> float:
        each = np.log(shape / self._longest) + self._log_rate(shape) + (shape - 1) * self._mean_log - 1
        return float(self.failures * each)

    def slope(self, shape: float) -> float:
        hazard = self._sign * np.exp(shape * self._logs)
        return self.failures * float(1 / shape + self._mean_log - hazard @ self._logs / max(hazard.sum(), 1e-300))

    def interval(self) -> Interval:
        """The shapes that a likelihood-ratio test would not reject. A limit that is out of reach is None."""
        shape = best_shape([self])
        floor = self.value(shape) - Z**2 / 2
        lower, upper = (
            None
            if self.value(end) > floor
            else float(scipy.optimize.brentq(lambda other: self.value(other) - floor, shape, end, xtol=1e-10))
            for end in _SHAPES
        )
        return Interval(shape, None, lower, upper)


def best_shape(profiles: Sequence[Profile]) -> float:
    """The one shape that best suits all these samples, each with a scale of its own."""

    def slope(log_shape: float) -> float:
        return sum(profile.slope(np.exp(log_shape)) for profile in profiles) * float(np.exp(log_shape))

    low, high = np.log(_SHAPES)
    if slope(high) >= 0:
        raise NoEstimate("no estimate exists: the failures all fall at or next to the longest time seen")
    if slope(low) <= 0:
        raise NoEstimate("no estimate exists: the likelihood keeps rising as the shape falls to 0")
    return float(np.exp(scipy.optimize.brentq(slope, low, high, xtol=1e-13)))


def _profile_fit(lives: Lifetimes, share: Floats) -> tuple[float, float]:
    """Log scale and log shape for one cause, to which `share` of each row's failure is put down."""
    profile = Profile(lives, share)
    shape = best_shape([profile])
    return profile.log_scale(shape), np.log(shape)


class _Likelihood:
    """Parameters are one row (log scale, log shape) for each fitted cause."""

    def __init__(self, lives: Lifetimes, causes: Ints) -> None:
        self._lives = lives
        self._known = lives.failed & (lives.cause == causes[:, None])
        self._masked = lives.failed & (lives.cause == UNKNOWN)
        self._log_time = _logs(lives.time)

    def _log_hazards(self, parameters: Floats) -> Floats:
        log_scale, log_shape = parameters.T[:, :, None]
        return log_shape - self._log_time + np.exp(log_shape) * (self._log_time - log_scale)

    def shares(self, parameters: Floats) -> Floats:
        shares = self._known.astype(float)
        shares[:, self._masked] = scipy.special.softmax(self._log_hazards(parameters)[:, self._masked], axis=0)
        return shares

    def evaluate(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, each row's score (parameters by rows), and the observed information."""
        lives, log_hazard, shares = self._lives, self._log_hazards(parameters), self.shares(parameters)
        value = np.sum(lives.count * self._known * log_hazard)
        value += lives.count[self._masked] @ np.logaddexp.reduce(log_hazard[:, self._masked], axis=0)
        scores = np.zeros((len(parameters), 2, len(lives)))
        information = np.zeros((len(parameters), 2, len(parameters), 2))
        masked_pull = []
        for k, (log_scale, log_shape) in enumerate(parameters):
            shape = np.exp(log_shape)
            z = shape * (self._log_time - log_scale)
            failures = lives.count * shares[k]
            slope = np.array([np.full(len(z), -shape), 1 + z])
            scores[k] = failures * slope
            block = np.array([[0, shape * failures.sum()], [shape * failures.sum(), -failures @ z]])
            block -= (slope * failures * self._masked) @ slope.T
            masked_pull.append((slope * shares[k] * np.sqrt(lives.count))[:, self._masked])
            for time, sign in ((lives.time, 1), (lives.entry, -1)):
                if time.any():
                    z = shape * (_logs(time) - log_scale)
                    hazard = sign * lives.count * np.exp(z, out=np.zeros(len(z)), where=time > 0)
                    value -= hazard.sum()
                    scores[k] -= [-shape * hazard, z * hazard]
                    cross = -shape * hazard @ (z + 1)
                    block += [[shape**2 * hazard.sum(), cross], [cross, hazard @ (z * (z + 1))]]
            information[k, :, k, :] = block
        pull = np.concatenate(masked_pull)
        return (
            float(value),
            scores.reshape(parameters.size, -1),
            information.reshape(parameters.size, -1) + pull @ pull.T,
        )

    def maximise(self, parameters: Floats) -> Floats:
        """Newton's method, with a step of EM wherever the likelihood is not yet near a quadratic."""
        for iteration in range(500):
            _, scores, information = self.evaluate(parameters)
            if np.linalg.eigvalsh(information)[0] > 0:
                score = scores.sum(axis=1)
                step = np.linalg.solve(information, score)
                if step @ score < 1e-14:
                    return parameters
                if step @ score < 2 and iteration:
                    parameters = parameters + step.reshape(-1, 2)
                    continue
            parameters = np.array([_profile_fit(self._lives, share) for share in self.shares(parameters)])
        raise NoEstimate("the fit did not converge")
