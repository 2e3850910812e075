"""Estimate a gamma stress from the lives of series systems (Klein & Lee).

With a known Weibull shape that the components share, survival is (1 + theta w) ** -a, where w is time to that power.
Times are first divided by a typical life, so that no power overflows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.competing_risks.random_stress import GammaStress
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval, NoEstimate, chi_square_p
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks
from sojourn.stats.survival.life_table import LifeTable, influence_se

_LOG_THETAS = np.linspace(-12, 25, 75)
_MOST_RANKED = 5_000_000
_TOO_EVEN = "no estimate exists: the lives vary no more than they would with no random stress"


class Incomplete(NoEstimate):
    """The estimator needs a sample with no censoring and no late entry."""


@dataclass(frozen=True)
class StressFit:
    #: The stress on a system whose laboratory hazard would be (t / `Systems.unit`) ** shape.
    stress: GammaStress
    #: From the likelihood alone: the covariance of the log of the mean and the spread, and the test of no spread.
    covariance: Floats | None = None
    log_likelihood: float | None = None
    statistic: float | None = None
    p_value: float | None = None

    @property
    def shape(self) -> Interval:
        """The paper's a. Its limits are symmetric in 1 / a, so the upper one may be infinite."""
        spread = self.stress.spread
        if self.covariance is None:
            return Interval(1 / spread)
        se = float(np.sqrt(self.covariance[1, 1]))
        return Interval(
            1 / spread,
            se / spread**2,
            1 / (spread + current_level().z * se),
            1 / (spread - current_level().z * se) if spread > current_level().z * se else None,
        )

    def se(self, function: Callable[[GammaStress], Floats]) -> Floats:
        """The standard error of a function of the stress, by the delta method."""
        assert self.covariance is not None
        mean, spread, step = self.stress.mean, self.stress.spread, 1e-6
        moved = (GammaStress(mean * np.exp(step), spread), GammaStress(mean, spread + step))
        slopes = np.array([function(stress) - function(self.stress) for stress in moved]) / step
        return np.sqrt(np.maximum(np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes), 0))


class Systems:
    """The lives of series systems with a known Weibull `shape`, and each of the paper's estimators of the stress."""

    def __init__(self, lives: Lifetimes, shape: float, blocks: Blocks | None = None) -> None:
        self.failures = float(lives.count @ lives.failed)
        if self.failures < 2:
            raise NoEstimate(f"no estimate exists from {'one failure' if self.failures else 'no failures'}")
        if lives.dead_on_arrival.any():
            raise NoEstimate("a Weibull life cannot be 0, and some items failed at time 0")
        longest = lives.time.max()
        exposure = lives.count @ ((lives.time / longest) ** shape - (lives.entry / longest) ** shape)
        #: The scale of the Weibull that fits with no stress. In these units the mean of a complete sample's w is 1.
        self.unit = float(longest * (exposure / self.failures) ** (1 / shape))
        self._shape, self._blocks, self._lives = shape, blocks, lives
        self._w, self._entry = (lives.time / self.unit) ** shape, (lives.entry / self.unit) ** shape
        self._count = lives.count

    def likelihood(self) -> StressFit:
        """Maximum likelihood, with censoring and entry. No stress is on a boundary, so its p-value is halved."""
        lives, w, entry, failures = self._lives, self._w, self._entry, self.failures

        def hazards(theta: float) -> Floats:
            return np.log1p(theta * w) - np.log1p(theta * entry)

        def gain(log_theta: float) -> float:
            """The profile log-likelihood, less that with no stress."""
            theta = np.exp(log_theta)
            level = failures * np.log(failures * theta / (self._count @ hazards(theta)))
            return float(level - (self._count * lives.failed) @ np.log1p(theta * w))

        best = int(np.argmax([gain(log_theta) for log_theta in _LOG_THETAS]))
        if best == 0:
            raise NoEstimate(_TOO_EVEN)
        if gain(_LOG_THETAS[-1]) > gain(_LOG_THETAS[best]) - 1e-6:
            raise NoEstimate("no estimate exists: the likelihood keeps rising as the stress grows more varied")
        around = _LOG_THETAS[[best - 1, best + 1]]
        log_theta = scipy.optimize.minimize_scalar(lambda x: -gain(x), bounds=around, options={"xatol": 1e-9}).x
        if (statistic := 2 * gain(log_theta)) <= 1e-8:
            raise NoEstimate(_TOO_EVEN)
        theta = float(np.exp(log_theta))
        a = failures / float(self._count @ hazards(theta))

        # The scores and the information are for log theta and log a.
        now, then = (theta * x / (1 + theta * x) for x in (w, entry))
        scores = np.array([lives.failed * (1 - now) - a * (now - then), lives.failed - a * hazards(theta)])
        bend = self._count @ ((lives.failed + a) * now * (1 - now) - a * then * (1 - then))
        cross = a * self._count @ (now - then)
        inverse = np.linalg.inv(np.array([[bend, cross], [cross, failures]]))
        change = np.array([[1, 1], [0, -1 / a]])
        covariance = change @ inverse @ change.T
        inflation = 1.0
        if self._blocks is not None:
            moved = change @ inverse @ scores
            first, second, both = (influence_se(x, lives, self._blocks) ** 2 for x in (*moved, moved.sum(axis=0)))
            inflation = max(second / covariance[1, 1], 1.0)
            shared = (both - first - second) / 2
            covariance = np.array([[first, shared], [shared, second]])

        ages = np.log(lives.time[lives.failed] / self.unit) @ self._count[lives.failed]
        log_likelihood = statistic / 2 + failures * (np.log(self._shape / self.unit) - 1) + (self._shape - 1) * ages
        p_value = chi_square_p(statistic / inflation, 1) / 2
        return StressFit(GammaStress(a * theta, 1 / a), covariance, float(log_likelihood), statistic, p_value)

    def moments(self) -> StressFit:
        square = self._mean_square()
        a = 1 + square / (square - 2)
        return StressFit(GammaStress(a / (a - 1), 1 / a))

    def berger(self) -> StressFit:
        """Berger's estimator: maximum likelihood with theta tied to 1 / (a x the mean of w). It overstates a."""
        self._mean_square()

        def slope(log_a: float) -> float:
            a = np.exp(log_a)
            return float(self._count @ ((1 + 1 / a) * self._w / (a + self._w) - np.log1p(self._w / a)))

        if not slope(-25) > 0 > slope(14):
            raise NoEstimate(_TOO_EVEN)
        return StressFit(GammaStress(1.0, float(np.exp(-scipy.optimize.brentq(slope, -25, 14)))))

    def least_squares(self, *, weighted: bool = False) -> StressFit:
        """Regress the log of the remaining scaled total time on test on the log of the share surviving."""
        self._need_whole_lives()
        if (n := self._lives.n) > _MOST_RANKED:
            raise NoEstimate(f"it ranks every item, and can take at most {_MOST_RANKED:,}")
        w = np.sort(np.repeat(self._w, self._count.round().astype(np.int64)))
        later = np.arange(n - 1, 0, -1.0)
        remains = np.cumsum((later * np.diff(w))[::-1])[::-1] / w.sum()
        # Ties with the longest life leave nothing, and have no logarithm.
        kept = remains > 0
        items, time = np.log(later[kept] / n), np.log(remains[kept])
        weight = items / np.cumsum(later**-2)[kept] if weighted else items
        if not weight @ items > weight @ time:
            raise NoEstimate("no estimate exists: the total time on test does not lie below the diagonal")
        a = float(weight @ items / (weight @ (items - time)))

        def score(log_theta: float) -> float:
            return float(n - (a + 1) * self._count @ scipy.special.expit(log_theta + np.log(self._w + 1e-300)))

        return StressFit(GammaStress(a * float(np.exp(scipy.optimize.brentq(score, -60, 700))), 1 / a))

    def time_on_test(self) -> tuple[Floats, Floats]:
        """The scaled total-time-on-test plot, by Kaplan-Meier: the share failed, and the share of the time on test."""
        table = LifeTable.of(replace(self._lives, time=self._w, entry=self._entry, cause=0 * self._lives.cause), 1)
        spent = np.cumsum(table.before * np.diff(np.r_[table.start, table.time]))
        return np.r_[0, 1 - table.survival], np.r_[0, spent / spent[-1]]

    def _need_whole_lives(self) -> None:
        lives = self._lives
        if censored := round(lives.count[~lives.failed].sum()):
            raise Incomplete(f"it cannot use censored lives, and the sample has {censored:,}")
        if lives.entry.any():
            raise Incomplete("it cannot use lives that came under observation late")

    def _mean_square(self) -> float:
        """The mean of w². Above 2, the lives vary more than exponential ones, and three of the estimators exist."""
        self._need_whole_lives()
        if (square := float(self._count @ self._w**2 / self.failures)) <= 2 + 1e-9:
            raise NoEstimate(_TOO_EVEN)
        return square


def expected_time_on_test(spread: float, failed: Floats) -> Floats | None:
    """The model's curve, scaled to 1 at the last of `failed`. There is none where the total would be infinite."""
    if spread >= 1 and failed[-1] >= 1:
        return None
    spent = scipy.special.boxcox(1 - failed, 1 - spread)
    return spent / spent[-1]
