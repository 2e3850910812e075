"""Cox's (1972) proportional hazards regression, with Efron's (1977) method for ties, and the test of its assumption."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, expand, group_sums, quotient
from sojourn.stats.inference import NoEstimate, chi_square_p
from sojourn.stats.numerics.newton import OptimizeResult
from sojourn.stats.parametric.fitting import search
from sojourn.stats.parametric.likelihood import Evaluation
from sojourn.stats.regression.errors import Errors, cluster_errors, summed_by
from sojourn.stats.regression.risk_table import RiskTable

#: Efron's sum has a term for each tied failure. Beyond about this many in all, it is taken by the midpoint rule.
_MOST_TERMS, _FEWEST_IN_A_TIE = 2_000_000, 200
_SEPARATED = "the covariates tell those that failed from the rest without exception, so no ratio is finite"


class _Sums(NamedTuple):
    """What the partial likelihood's derivatives need at one point. Arrays have a row for each failure time."""

    value: float
    #: Each row's relative hazard, for one item.
    risk: Floats
    #: The covariates, summed with the relative hazards as weights over those at risk, and over those that fail.
    at_risk: Floats
    failing: Floats
    #: With f the share of a tie that has left and S the risk set's weight then: sums of 1/S, f/S, 1/S², f/S², f²/S².
    powers: Floats


class PartialLikelihood:
    """`design` has a row for each of the table's rows, and no constant column."""

    def __init__(self, table: RiskTable, design: Floats) -> None:
        self.table, n, times = table, len(table.count), len(table.time)
        self._with_ones = np.c_[np.ones(n), design - table.count @ design / table.count.sum()]
        self.design = self._with_ones[:, 1:]
        rows, late = np.arange(n), np.flatnonzero(table.joins)
        entries = np.r_[table.count, -table.count[late]], (np.r_[table.leaves, table.joins[late]], np.r_[rows, late])
        self._changes = scipy.sparse.csc_array(entries, shape=(times + 1, n))
        self._fails = scipy.sparse.csc_array((table.failed_count, (table.failed_at, table.failed_row)), (times, n))
        self._tied = tied = group_sums(table.failed_at, table.failed_count, times)
        most = max(_MOST_TERMS // max(int(np.sum(tied > _FEWEST_IN_A_TIE)), 1), _FEWEST_IN_A_TIE)
        terms = np.minimum(np.ceil(tied), most if table.efron else 1).astype(np.int64)
        self._at, nth = expand(terms)
        self._weight = (tied / np.maximum(terms, 1))[self._at]
        self._left = table.efron * ((nth + 0.5) / terms[self._at] - 0.5 / tied[self._at])
        self._any_left = bool(self._left.any())

    def _sums(self, beta: Floats) -> _Sums:
        log_risk = self.design @ beta + self.table.offset
        log_risk -= log_risk.max(where=self.table.count > 0, initial=-np.inf)
        risk = np.exp(np.minimum(log_risk, 300))
        weighted = self._with_ones * risk[:, None]
        # Summed from the last time back, so that small risk sets lose no digits to large ones.
        at_risk = np.cumsum((self._changes @ weighted)[:0:-1], axis=0)[::-1]
        failing = self._fails @ weighted if self._any_left else np.zeros((1, len(beta) + 1))
        size = at_risk[self._at, 0] - (self._left * failing[self._at, 0] if self._any_left else 0)
        first = self._weight / size
        second, left = first / size, self._left
        powers = [first, first * left, second, second * left, second * left**2]
        value = self.table.failed_count @ log_risk[self.table.failed_row] - self._weight @ np.log(size)
        summed = np.array([group_sums(self._at, each, len(at_risk)) for each in powers])
        return _Sums(float(value), risk, at_risk[:, 1:], failing[:, 1:], summed)

    def _over_rows(self, each_time: Floats, own_tie: Floats) -> Floats:
        """For each row, the sum of `each_time` while it was at risk, less `own_tie` for each of its failures."""
        running = np.concatenate((np.zeros_like(each_time[:1]), np.cumsum(each_time, axis=0)))
        summed = self._changes.T @ running
        return np.asarray(summed - self._fails.T @ own_tie if self._any_left else summed)

    def _derivatives(self, sums: _Sums, weight: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """The score and the information, in which each failure time counts by its `weight`."""
        once, once_left, twice, twice_left, twice_both = sums.powers * weight
        expected = sums.risk * self._over_rows(once, once_left)
        observed = self._fails.T @ (weight * np.ones(len(once)))
        means = (sums.at_risk.T * twice) @ sums.at_risk
        if self._any_left:
            crossed = (sums.at_risk.T * twice_left) @ sums.failing
            means += (sums.failing.T * twice_both) @ sums.failing - crossed - crossed.T
        return (observed - expected) @ self.design, (self.design.T * expected) @ self.design - means

    def evaluate(self, beta: Floats) -> Evaluation:
        sums = self._sums(beta)
        return Evaluation(sums.value, *self._derivatives(sums))

    def residuals(self, beta: Floats, weight: Floats | float = 1.0) -> tuple[Floats, Floats, Floats]:
        """For each row: its score, its expected failures, and those times its covariates' distance from the rest's."""
        sums = self._sums(beta)
        once, once_left, twice, twice_left, twice_both = (sums.powers * weight)[..., None]
        at_risk, failing = sums.at_risk, sums.failing
        expected = sums.risk * self._over_rows(once[:, 0], once_left[:, 0])
        means = self._over_rows(twice * at_risk - twice_left * failing, twice_left * at_risk - twice_both * failing)
        pull = expected[:, None] * self.design - sums.risk[:, None] * means
        observed = (self._fails.T @ (weight * np.ones(len(once))))[:, None] * self.design
        observed -= self._fails.T @ quotient(once * at_risk - once_left * failing, self._tied[:, None])
        return observed - pull, expected, pull

    def expected_of_one(self, beta: Floats) -> Floats:
        """The failures expected of one item of each row, also where the row's count is 0."""
        sums = self._sums(beta)
        running = np.r_[0, np.cumsum(sums.powers[0])]
        return np.asarray(sums.risk * (running[self.table.leaves] - running[self.table.joins]))

    def drift_tests(self, beta: Floats, cluster: Ints | None) -> Floats:
        """Each term's p-value for a coefficient that stays the same (Grambsch & Therneau 1994).

        It is the score test of a coefficient that moves with the share of the failures that have come. With
        `cluster`, the score's variance is the larger of the model's and that between the clusters.
        """
        share = (np.cumsum(self._tied) - self._tied / 2) / self._tied.sum() - 0.5
        sums = self._sums(beta)
        (_, plain), (score, mixed), (_, square) = (self._derivatives(sums, share**power) for power in range(3))
        explained = np.linalg.solve(plain, mixed)
        variance = square.diagonal() - np.sum(mixed * explained, axis=0)
        if cluster is not None:
            each = summed_by(cluster, self.residuals(beta, share)[0] - self.residuals(beta)[0] @ explained)
            variance = np.maximum(variance, np.sum(each**2, axis=0))
        statistics = quotient(score**2, variance, 1e-9 * plain.diagonal())  # type: ignore[arg-type]
        return np.array([chi_square_p(statistic, 1) for statistic in statistics])


@dataclass(frozen=True)
class CoxFit:
    likelihood: PartialLikelihood
    #: The logs of the hazard ratios.
    coefficients: Floats
    errors: Errors
    log_likelihood: float


def fit_cox(table: RiskTable, design: Floats, cluster: Ints | None = None) -> CoxFit:
    """Maximise the partial likelihood.

    Parameters
    ----------
    table : who was at risk, and who failed. A row with a count gives the same fit as so many rows written out.
    design : the covariates, with a row for each of the table's. The columns must vary, and not be collinear.
    cluster : for each row, a number from 0. With it the errors are robust to what a cluster's rows share (Lin & Wei
        1989). For a log, the fit is then the proportional rates model of Lin, Wei, Yang & Ying (2000).

    Raises
    ------
    NoEstimate : if the likelihood has no finite maximum.
    """
    likelihood = PartialLikelihood(table, design)
    best = _maximum(likelihood)
    assert best.covariance is not None
    errors = Errors.of_model(best.covariance)
    if cluster is not None:
        scores, expected, pull = likelihood.residuals(best.point)
        errors = cluster_errors(best.covariance, cluster, table.failures, expected, scores, pull)
    return CoxFit(likelihood, best.point, errors, best.log_likelihood)


def _maximum(likelihood: PartialLikelihood) -> OptimizeResult:
    table, design = likelihood.table, likelihood.design
    start = np.zeros(design.shape[1])
    if not len(start):
        return OptimizeResult(start, likelihood.evaluate(start).value, np.zeros((0, 0)))
    reach = np.maximum(np.abs(design).max(axis=0, where=table.count[:, None] > 0, initial=0), 1e-300)
    spread = np.sqrt(table.count @ design**2 / table.count.sum())
    steps = np.minimum(2 / np.maximum(spread, 1e-300), 8 / reach)
    best = search(likelihood, start, steps, tolerance=1e-11 * max(table.failed_count.sum(), 100))
    if best.covariance is None or np.any(best.covariance.diagonal() * spread**2 > 1e4):
        raise NoEstimate(_SEPARATED)
    return best
