"""The log-likelihood of censored and truncated lives in any family, with its score and observed information.

It uses the density of the age, and not of its log. A log-location-scale family has exact derivatives and may have
covariates. Any other is differentiated numerically. The Weibull takes a quick path, through sums of powers of the ages.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, slices
from sojourn.stats.lifetimes import PowerSums
from sojourn.stats.parametric.families import HIGHEST, LOWEST, WEIBULL, Family, LogLocationScale, Theta
from sojourn.stats.parametric.log_lives import Ages, LogLives

#: The ages worked on at once, so that the arrays stay in the processor's cache.
PIECE = 4096
#: The hazard within an interval is kept between these. At the second, a failure is certain.
_LEAST, _CERTAIN = 1e-100, 500.0
_SPACING = 2e-4


class Evaluation(NamedTuple):
    value: float
    score: Floats
    information: Floats


def exact_weibull(sums: PowerSums, failures: float, logs: float, log_scale: float, log_shape: float) -> Evaluation:
    """The quick path. `logs` is the sum of the failures' log ages, as shares of the longest in `sums`."""
    shape = math.exp(log_shape)
    top = shape * (sums.log_longest - log_scale)
    total, first, second = sums.of_power(shape)
    # With z the log cumulative hazard: the hazard run up, that weighted by z and by z², and z summed over the failures.
    hazard, first, second = (math.exp(min(top, 600)) * each for each in (total, shape * first, shape**2 * second))
    by_z, summed = top * hazard + first, failures * top + shape * logs
    cross, bend = shape * (failures - hazard - by_z), by_z + top * (by_z + first) + second - summed
    return Evaluation(
        failures * (log_shape - sums.log_longest) - logs + summed - hazard,
        np.array([shape * (hazard - failures), failures + summed - by_z]),
        np.array([[shape**2 * hazard, cross], [cross, bend]]),
    )


class Likelihood:
    """`covariates` have a row for each row of the sample. Their coefficients follow the family's two parameters, and
    add to its centre. `steps` has a small change of each parameter, relative to which differences are taken."""

    def __init__(
        self, family: Family, data: LogLives, covariates: Floats | None = None, steps: Floats | None = None
    ) -> None:
        self.family, self.data, self._covariates, self._steps = family, data, covariates, steps
        self._quick = family is WEIBULL and covariates is None and bool(len(data.lasted.x))

    def value(self, theta: Floats) -> float:
        """It is -inf, and never NaN, where the parameters are out of reach."""
        with np.errstate(all="ignore"):
            exact = self._quick or self._covariates is not None
            value = self.evaluate(theta).value if exact else float(self.values(theta))
        return value if math.isfinite(value) else -math.inf

    def values(self, theta: Theta) -> Floats:
        """At one point, or at many: each parameter is then a column. There are no covariates."""
        data, family = self.data, self.family
        value = -family.cumulative(data.lasted.x, theta) @ data.lasted.weight
        if len(data.exact.x):
            value = value + family.log_hazard(data.exact.x, theta) @ data.exact.weight - data.of_exact[1]
        if len(data.between.weight):
            low, high = (family.cumulative(x, theta) for x in data.between.x)
            value = value + (np.log(-np.expm1(-np.maximum(high - low, _LEAST))) - low) @ data.between.weight
        if len(data.masked.x):
            assert data.log_others is not None
            either = np.logaddexp(family.log_hazard(data.masked.x, theta), data.log_others)
            value = value + (either - data.masked.x) @ data.masked.weight
        return value

    def evaluate(self, theta: Floats) -> Evaluation:
        if not isinstance(self.family, LogLocationScale):
            return self._by_differences(theta)
        value, score, information = 0.0, np.zeros(len(theta)), np.zeros((len(theta),) * 2)
        if self._quick:
            sums, (n, logs) = self.data.sums, self.data.of_exact
            value, score, information = exact_weibull(sums, n, logs - n * sums.log_longest, *theta.tolist())
        shape = math.exp(theta[1])
        for terms, weight, row in self._terms(theta, all_rows=not self._quick):
            own, first, second, plain, cross, square = (terms @ weight).tolist()
            value += own
            score[:2] += -shape * first, second
            information[:2, :2] += [
                [-(shape**2) * plain, shape * (cross + first)],
                [shape * (cross + first), -square - second],
            ]
            if self._covariates is not None:
                design = self._covariates[row]
                by_score, by_centre, by_shape = (terms[[1, 3, 4]] * weight) @ design
                score[2:] -= shape * by_score
                information[2:, 0] = information[0, 2:] = information[0, 2:] - shape**2 * by_centre
                information[2:, 1] = information[1, 2:] = information[1, 2:] + shape * (by_shape + by_score)
                information[2:, 2:] -= shape**2 * (design.T * (terms[3] * weight)) @ design
        return Evaluation(value, score, information)

    def by_row(self, theta: Floats, n_rows: int) -> Floats:
        """For all the items of each row of the sample (a column each): the log-likelihood, and then the score.

        The family must be log-location-scale, and the data not pooled.
        """
        sums = np.zeros((3, n_rows))
        every = list(self._terms(theta, all_rows=True, derivatives=3))
        rows = np.concatenate([row for _, _, row in every if row is not None])
        for place in range(3):
            sums[place] = group_sums(
                rows, np.concatenate([terms[place] * weight for terms, weight, _ in every]), n_rows
            )
        sums[1] *= -math.exp(theta[1])
        return sums if self._covariates is None else np.r_[sums, self._covariates.T * sums[1]]

    def _terms(
        self, theta: Floats, *, all_rows: bool, derivatives: int = 6
    ) -> Iterator[tuple[Floats, Floats, Ints | None]]:
        """Pieces of the sum, with their weights and rows. Each has the rows T, T', zT', T'', zT'' and z²T'', where T is
        the term as a function of z. Of those, the first `derivatives` are given."""
        data, family, shape = self.data, self.family, math.exp(theta[1])
        assert isinstance(family, LogLocationScale)
        centre = None if self._covariates is None else self._covariates @ theta[2:]

        def pieces(ages: Ages) -> Iterator[tuple[slice, Floats, Floats, Ints | None]]:
            for part in slices(len(ages.weight), PIECE):
                row = None if ages.row is None else ages.row[part]
                z = (ages.x[..., part] - (theta[0] if centre is None else theta[0] + centre[row])) * shape
                yield part, np.minimum(np.maximum(z, LOWEST, out=z), HIGHEST, out=z), ages.weight[part], row

        for _, z, weight, row in pieces(data.lasted) if all_rows else ():
            yield _of_cumulative(family, z)[:derivatives], -weight, row
        for part, z, weight, row in pieces(data.exact) if all_rows else ():
            terms = _of_log_hazard(family, z, theta[1])
            terms[0] -= data.exact.x[part]
            yield terms[:derivatives], weight, row
        for _, z, weight, row in pieces(data.between):
            low, high = _of_cumulative(family, z[0]), _of_cumulative(family, z[1])
            within = np.subtract(high, low, out=high)
            odds = 1 / np.expm1(np.minimum(np.maximum(within[0], _LEAST), _CERTAIN))
            terms = _of_function(within, -np.log1p(odds), odds, -odds * (1 + odds))
            yield np.subtract(terms, low, out=terms)[:derivatives], weight, row
        for part, z, weight, row in pieces(data.masked):
            assert data.log_others is not None
            terms = _of_log_hazard(family, z, theta[1])
            share = np.exp(terms[0] - (either := np.logaddexp(terms[0], data.log_others[part])))
            yield (
                _of_function(terms, either - data.masked.x[part], share, share * (1 - share))[:derivatives],
                weight,
                row,
            )

    def _by_differences(self, theta: Floats) -> Evaluation:
        size, steps = len(theta), _SPACING * (np.ones(len(theta)) if self._steps is None else self._steps)
        values = self.values((theta + _stencil(size) * steps).T[..., None])
        falls = 2 * values[0] - values[1::2] - values[2::2]
        information, (first, second) = np.diag(falls[:size]), _pairs(size)
        information[first, second] = information[second, first] = (falls[size:] - falls[first] - falls[second]) / 2
        score = (values[1::2] - values[2::2])[:size] / (2 * steps)
        return Evaluation(float(values[0]), score, information / np.outer(steps, steps))


@cache
def _pairs(size: int) -> tuple[Ints, Ints]:
    first, second = np.array(list(combinations(range(size), 2)), dtype=np.int64).reshape(-1, 2).T
    return first, second


@cache
def _stencil(size: int) -> Floats:
    """The moves of central differences: none, and then to and fro along each parameter and each pair of them."""
    axes, (first, second) = np.eye(size), _pairs(size)
    moves = np.r_[axes, axes[first] + axes[second]]
    return np.r_[np.zeros((1, size)), np.stack([moves, -moves], axis=1).reshape(-1, size)]


def _spread(z: Floats, value: Floats, first: Floats | float, second: Floats | float) -> Floats:
    terms = np.empty((6, len(z)))
    terms[0], terms[1], terms[3] = value, first, second
    np.multiply(z, terms[1], out=terms[2])
    np.multiply(z, terms[3], out=terms[4])
    np.multiply(z, terms[4], out=terms[5])
    return terms


def _of_cumulative(family: LogLocationScale, z: Floats) -> Floats:
    cumulative, log_slope = family.of_z(z)
    if family is WEIBULL:
        return _spread(z, cumulative, cumulative, cumulative)
    slope = np.exp(np.maximum(log_slope, LOWEST))
    return _spread(z, cumulative, slope, slope * family.bends(z, slope)[0])


def _of_log_hazard(family: LogLocationScale, z: Floats, log_shape: float) -> Floats:
    log_slope = family.of_z(z)[1]
    terms = _spread(z, log_slope + log_shape, *family.bends(z, np.exp(log_slope)))
    # The log shape enters by itself too, with a first derivative of 1 and no second.
    terms[2] += 1
    terms[5] -= 1
    return terms


def _of_function(terms: Floats, value: Floats, first: Floats, second: Floats) -> Floats:
    """The chain rule: the terms of a function of T, from its value and its two derivatives. `terms` is overwritten."""
    by_centre, by_shape = second * terms[1], second * terms[2]
    extra = by_centre * terms[1], by_centre * terms[2], by_shape * terms[2]
    terms *= first
    terms[0] = value
    for place, part in enumerate(extra, 3):
        terms[place] += part
    return terms
