"""Prediction intervals for a count or a cost, from a distribution matched to its mean and variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Interval

#: Above this mean a count is as good as continuous.
_LARGE = 1e5
_TINY = 1e-12


@dataclass(frozen=True)
class Prediction:
    """Several quantities, one an entry. The variance includes both chance and the error of the fit."""

    mean: Floats
    variance: Floats
    #: The degrees of freedom with which the variance is known.
    df: Floats

    def quantile(self, level: float) -> Floats:
        raise NotImplementedError

    def intervals(self) -> list[Interval]:
        """Prediction intervals. The standard error is that of the prediction."""
        lower, upper = self._limits()
        parts = (self.mean, np.sqrt(self.variance), lower, upper)
        return [Interval(*row) for row in zip(*(part.tolist() for part in parts), strict=True)]

    def _limits(self) -> tuple[Floats, Floats]:
        """They hold the mean, which for something very rare lies above both quantiles."""
        return np.minimum(self.quantile(current_level().tail), self.mean), np.maximum(
            self.quantile(1 - current_level().tail), self.mean
        )

    def _deviate(self, level: float | Floats) -> Floats:
        return np.minimum(np.maximum(scipy.special.stdtrit(self.df, level), -7), 7)


@dataclass(frozen=True)
class CountPrediction(Prediction):
    """Negative binomial, or binomial where the variance is below the mean."""

    def quantile(self, level: float) -> Floats:
        """The least count that is not exceeded with this chance. Student's t sets how far into the tail that is."""
        chance = scipy.special.ndtr(self._deviate(level))
        mean, ratio = self._shape
        count, small = scipy.special.gammaincinv(mean / ratio, chance) * ratio, mean < _LARGE
        over, under = small & (ratio > 1), small & (ratio < 1)
        if over.any():
            count[over] = scipy.special.nbdtrik(chance[over], mean[over] / (ratio[over] - 1), 1 / ratio[over])
        if under.any():
            trials = np.maximum(np.ceil(mean[under] / (1 - ratio[under]) - 1e-9), 1)
            count[under] = scipy.special.bdtrik(chance[under], trials, mean[under] / trials)
        return np.where(self.chance_of_none >= chance, 0.0, np.maximum(np.ceil(count - 1e-7), 1))

    def _limits(self) -> tuple[Floats, Floats]:
        lower, upper = super()._limits()
        return np.floor(lower), np.ceil(upper)

    @cached_property
    def chance_of_none(self) -> Floats:
        mean, ratio = self._shape
        trials = np.maximum(np.ceil(mean / np.abs(1 - ratio) - 1e-9), 1)
        binomial = (1 - np.minimum(mean / trials, 1)) ** trials
        return np.where(ratio > 1, np.exp(-mean * np.log(ratio) / (ratio - 1)), binomial)

    @cached_property
    def _shape(self) -> tuple[Floats, Floats]:
        """The mean, and the variance over it, kept off the Poisson case that lies between the two families."""
        mean = np.maximum(self.mean, _TINY)
        ratio = np.maximum(self.variance / mean, 0.01)
        return mean, np.where(np.abs(ratio - 1) < 1e-3, 1.001, ratio)


@dataclass(frozen=True)
class CostPrediction(Prediction):
    """A zero-inflated lognormal: nothing if no event comes, and otherwise lognormal."""

    chance_of_none: Floats

    def quantile(self, level: float) -> Floats:
        some = np.maximum(1 - self.chance_of_none, _TINY)
        mean = np.maximum(self.mean, 1e-100)
        spread = np.log(np.maximum(some * (1 + self.variance / mean**2), 1))
        within = (level - self.chance_of_none) / some
        deviate = self._deviate(np.minimum(np.maximum(within, _TINY), 1 - _TINY))
        cost = mean / some * np.exp(np.sqrt(spread) * deviate - spread / 2)
        return np.where((within > 0) & (self.mean > 0), cost, 0.0)
