"""Each unit's rate of failure from its attributes, its age and its own record, shrunk as the evidence warrants."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Floats, Ints, group_sums, quotient
from sojourn.stats.forecasting.credibility import Scatter, own_factors, scatter_of

#: The prior's standard deviation for a coefficient: before the data are heard, and the least that they can make it.
_WIDE, _NARROW = 1.5, 0.01
_DISPERSION_DF = 3.0
#: The rate is log-linear in age, and in the log of age plus this share of the mean age.
_SHIFT = 0.1


@dataclass(frozen=True)
class UnitRecords:
    """Failures by unit and period, and what is known of each unit."""

    counts: Floats
    exposure: Floats
    #: A row for each unit and a column for each term, on scales where 1 is a large difference.
    design: Floats
    #: Terms that change with time, with the axes term, unit and period.
    curves: Floats
    #: For each term and then each curve, a number from 0. Those that share one, as levels do, are shrunk alike.
    family: Ints


def age_curves(age: Floats, exposure: Floats, later: Floats) -> tuple[Floats, Floats]:
    """Two terms that let the rate bend with age: at `age`, and at the `later` ages. An unknown age is NaN."""
    weight = exposure * ~np.isnan(age)
    if not weight.any() or not (mean := float(np.sum(weight * np.nan_to_num(age)) / weight.sum())):
        return np.zeros((0, *age.shape)), np.zeros((0, *later.shape))
    seen, ahead = (np.array([each / mean, np.log(each / mean + _SHIFT)]) for each in (age, later))
    centre = np.nansum(seen * weight, axis=(1, 2), keepdims=True) / weight.sum()
    return np.nan_to_num(seen - centre), np.nan_to_num(ahead - centre)


@dataclass(frozen=True)
class UnitRates:
    """A negative binomial regression with a level for each period, so that units are compared at the same time."""

    records: UnitRecords
    #: Of the design's terms, and of the curves.
    coefficients: Floats
    slopes: Floats
    #: By unit and period: the failures expected of a unit like it.
    expected: Floats
    scatter: Scatter

    def like_it(self, exposure: Floats, curves: Floats) -> Floats:
        """In proportion to the failures expected in other periods of a unit like each."""
        return np.asarray(exposure * np.exp(self.by_terms[:, None] + np.tensordot(self.slopes, curves, 1)))

    @property
    def by_terms(self) -> Floats:
        return self.records.design @ self.coefficients

    def own_factors(self, reach: float) -> tuple[Floats, Floats]:
        """What each unit's own record multiplies its rate by over `reach` periods, and its relative variance."""
        return own_factors(self.records.counts, self.expected, self.scatter, reach)


def fit_unit_rates(records: UnitRecords, reach: float, dispersion: float = 1.0) -> UnitRates:
    """Fit with a wide prior, let the data set each family's prior (MacKay 1992), and fit again.

    `reach` is the horizon in periods, and `dispersion` a guess at the variance of a unit's count over its mean.
    """
    counts, n_terms, family = records.counts, records.design.shape[1], records.family

    def scatter_about(expected: Floats) -> Scatter:
        return scatter_of(counts, expected, reach, dispersion, _DISPERSION_DF, min(dispersion, 1.0))

    def refitted(start: _Fit, prior: Floats) -> _Fit:
        return _newton(records, start, scatter_about(start.expected), prior)

    level = quotient(counts.sum(axis=0), records.exposure.sum(axis=0))
    fit = _Fit(np.zeros(len(family)), records.exposure * level, np.zeros((0, 0)))
    if len(family):
        wide = np.full(len(family), _WIDE**-2)
        fit = refitted(fit, wide)
        fit = refitted(fit, _priors(fit, wide, family))
    expected = fit.expected * quotient(counts.sum(axis=0), fit.expected.sum(axis=0))
    return UnitRates(records, fit.point[:n_terms], fit.point[n_terms:], expected, scatter_about(expected))


@dataclass(frozen=True)
class _Fit:
    point: Floats
    expected: Floats
    covariance: Floats


def _newton(records: UnitRecords, fit: _Fit, scatter: Scatter, prior: Floats) -> _Fit:
    """The posterior mode. `prior` has each coefficient's precision, and each unit has a gamma factor on its rate."""
    counts, design, curves = records.counts, records.design, records.curves
    n, size, busy = design.shape[1], len(fit.point), counts.sum(axis=0) > 0
    precision, of_unit = min(scatter.frailty_precision, 1e9), counts.sum(axis=1)
    penalty = np.r_[prior * scatter.dispersion, np.full(len(busy), 1e-9) + ~busy]
    for _ in range(30):
        expected = fit.expected
        total = expected.sum(axis=1)
        factor = (precision + of_unit) / (precision + total)
        own, bent = expected * factor[:, None], np.einsum("cup,up->uc", curves, expected)
        # Each unit's expected total, differentiated in every parameter.
        pull = np.c_[design * total[:, None], bent, expected]
        score = np.r_[of_unit @ design, np.einsum("cup,up->c", curves, counts), counts.sum(axis=0)] - factor @ pull
        score[:size] -= penalty[:size] * fit.point
        weighted = curves * own
        information = np.zeros((len(score),) * 2)
        information[:n] = (design.T * factor) @ pull
        information[n:size, n:] = np.c_[np.tensordot(weighted, curves, ((1, 2), (1, 2))), weighted.sum(axis=1)]
        information[size:, size:] = np.diag(own.sum(axis=0))
        information = np.triu(information) + np.triu(information, 1).T + np.diag(penalty)
        information -= (pull.T * (factor / (precision + total))) @ pull
        covariance = np.linalg.inv(information)
        step = covariance @ score
        if step @ score < 0.1 * scatter.dispersion:
            break
        change = (design @ step[:n])[:, None] + np.tensordot(step[n:size], curves, 1) + step[size:]
        # A rate may fall far in one step, but to raise it far can overshoot.
        short = 1 / max(float(change.max(where=expected > 0, initial=0)) / 1.5, float(np.abs(step).max()) / 2, 1)
        moved = expected * np.exp(np.minimum(short * change, 2))
        fit = _Fit(fit.point + short * step[:size], moved, fit.covariance)
    return replace(fit, covariance=covariance[:size, :size] * scatter.dispersion)


def _priors(fit: _Fit, prior: Floats, family: Ints) -> Floats:
    """The precisions that make the data likeliest, with the likelihood taken as normal about a `fit` under `prior`."""
    posterior = np.linalg.inv(fit.covariance)
    information, pull = posterior - np.diag(prior), posterior @ fit.point
    for _ in range(20):
        covariance = np.linalg.inv(information + np.diag(prior))
        determined = group_sums(family, 1 - prior * covariance.diagonal(), 0)
        squares = group_sums(family, (covariance @ pull) ** 2, 0)
        prior = np.clip(determined / np.maximum(squares, 1e-300), _WIDE**-2, _NARROW**-2)[family]
    return prior
