"""Klein & Lee's shared-frailty model: two Weibull components whose hazards are multiplied by one random stress."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from sojourn.stats.arrays import Floats


class Stress(Protocol):
    def survival(self, hazard: Floats) -> Floats:
        """The stress's Laplace transform: the survival of an item with this cumulative hazard in the laboratory."""

    def inverse_moment(self, order: float) -> float:
        """The mean of the stress to the power -`order`, which may be infinite."""


@dataclass(frozen=True)
class GammaStress:
    """`spread` is the variance over the squared mean, or one over the gamma's shape. At 0 the stress is fixed."""

    mean: float
    spread: float

    def survival(self, hazard: Floats) -> Floats:
        if not self.spread:
            return np.exp(-self.mean * hazard)
        return np.exp(-np.log1p(self.spread * self.mean * hazard) / self.spread)

    def inverse_moment(self, order: float) -> float:
        if not self.spread:
            return float(self.mean**-order)
        if order * self.spread >= 1:
            return np.inf
        return float(scipy.special.poch(1 / self.spread, -order) * (self.mean * self.spread) ** -order)


@dataclass(frozen=True)
class UniformStress:
    low: float
    high: float

    @classmethod
    def like(cls, gamma: GammaStress) -> "UniformStress":
        """With the same mean, and the same variance or else the most that a uniform can have."""
        half = min(float(np.sqrt(3 * gamma.spread)), 1.0)
        return cls(gamma.mean * (1 - half), gamma.mean * (1 + half))

    def survival(self, hazard: Floats) -> Floats:
        return np.exp(-self.low * hazard) * scipy.special.exprel((self.low - self.high) * hazard)

    def inverse_moment(self, order: float) -> float:
        if not self.low:
            return float(self.high**-order / (1 - order)) if order < 1 else np.inf
        width = np.log(self.high / self.low)
        return float(self.low**-order * scipy.special.exprel((1 - order) * width) / scipy.special.exprel(width))


LABORATORY = GammaStress(1.0, 0.0)


@dataclass(frozen=True)
class Components:
    """In the laboratory they are independent, and each has the survival exp(-(t / scale) ** shape)."""

    scales: tuple[float, float]
    shapes: tuple[float, float]

    def _hazards(self, time: Floats) -> Floats:
        with np.errstate(over="ignore"):
            hazards = [(time / scale) ** shape for scale, shape in zip(self.scales, self.shapes, strict=True)]
        return np.minimum(hazards, 1e150)

    def series(self, stress: Stress, time: Floats) -> Floats:
        return stress.survival(self._hazards(time).sum(axis=0))

    def parallel(self, stress: Stress, time: Floats) -> Floats:
        return np.clip(stress.survival(self._hazards(time)).sum(axis=0) - self.series(stress, time), 0, 1)

    def correlation(self, stress: Stress) -> float | None:
        """The correlation of the two lives, or None unless both have a variance."""
        powers = [1 / shape for shape in self.shapes]
        squares = np.array([scipy.special.gamma(1 + 2 * p) * stress.inverse_moment(2 * p) for p in powers])
        if not np.all(np.isfinite(squares) & (squares > 0)):
            return None
        factors = scipy.special.gamma(1 + np.array(powers))
        means = factors * [stress.inverse_moment(power) for power in powers]
        covariance = factors.prod() * stress.inverse_moment(sum(powers)) - means.prod()
        return max(float(covariance / np.sqrt(squares - means**2).prod()), 0.0)
