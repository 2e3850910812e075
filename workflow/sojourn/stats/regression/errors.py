"""The errors of a regression's coefficients: the model's own, or those that are robust to what a unit's rows share."""

from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.confidence import USUAL
from sojourn.stats.inference import Interval, student_quantile

_MANY = 1e9
_MOST_LEVERAGE = 0.9


@dataclass(frozen=True)
class Errors:
    """Each array has an entry for each coefficient."""

    #: From the information alone, and as reported: the same, or else the plain sandwich estimate.
    model: Floats
    se: Floats
    #: Limits and p-values are Student's, with this standard error, which allows for a small sample.
    widened: Floats
    df: Floats
    #: The variance of the clusters' own factors on the rate.
    spread: float = 0.0

    @classmethod
    def of_model(cls, covariance: Floats, df: float = _MANY, widening: float = 1.0) -> "Errors":
        se = np.sqrt(covariance.diagonal())
        return cls(se, se, se * widening, np.full(len(se), df))

    def interval(self, place: int, coefficient: float) -> Interval:
        reach = student_quantile(float(self.df[place])) * float(self.widened[place])
        return Interval(coefficient, float(self.se[place]), coefficient - reach, coefficient + reach)

    def p_values(self, coefficients: Floats) -> Floats:
        return np.asarray(2 * scipy.special.stdtr(self.df, -np.abs(coefficients) / self.widened))


def cluster_errors(
    covariance: Floats, cluster: Ints, failures: Floats, expected: Floats, scores: Floats, pull: Floats
) -> Errors:
    """Sandwich errors that hold their level with few clusters.

    The plain sandwich is too small where clusters are few, or where a term rests on few of them. So the limits are the
    wider of two. One has each cluster's influence raised for its leverage, with Satterthwaite's degrees of freedom
    (Bell & McCaffrey 2002). The other gives each cluster a random factor on its rate, with one spread for all.

    Parameters
    ----------
    covariance : of the coefficients, from the information.
    cluster, failures, expected : for each row, its cluster from 0, its failures, and those that the fit expects.
    scores : for each row, its score for each coefficient.
    pull : for each row, how far each score falls if the log of its rate is raised by 1.
    """
    sums = summed_by(cluster, np.c_[failures, expected, scores @ covariance, pull])
    sums = sums[sums[:, 1] > 1e-12 * expected.sum()]
    failures, expected, (influence, pull) = sums[:, 0], sums[:, 1], np.split(sums[:, 2:], 2, axis=1)
    sway, share = pull @ covariance, expected / expected.sum()
    leverage = np.minimum(share + np.sum(sway * pull, axis=1) / expected, _MOST_LEVERAGE)
    excess, weight = (failures - expected) ** 2 / (1 - leverage) - expected, 1 / (1 + expected)
    spread = max(float(excess @ weight / (expected**2 @ weight)), 0.0)
    # Each cluster's part in each variance: by its place among the clusters, by what varies within it, by its factor.
    between = sway**2 / expected[:, None]
    parts = between + np.outer(share, np.maximum(covariance.diagonal() - between.sum(axis=0), 0)) + spread * sway**2
    # Counts that are plainly more regular than Poisson's are taken to be so, with a margin for the error in that.
    parts *= (
        min(max(1 + excess.sum() / expected.sum(), 0.01) * (1 + 3 * np.sqrt(2 / len(expected))), 1) if not spread else 1
    )
    pooled, pooled_df = np.sqrt(parts.sum(axis=0)), max(len(expected) - len(covariance) - 1.0, 1)
    raised = np.sqrt((1 / (1 - leverage)) @ influence**2)
    df = np.maximum(pooled**2 * ((1 - leverage) @ parts) / np.sum(parts**2, axis=0), 1)
    first = raised * -scipy.special.stdtrit(df, USUAL.tail) > pooled * student_quantile(pooled_df, USUAL.tail)
    model, plain = np.sqrt(covariance.diagonal()), np.sqrt(np.sum(influence**2, axis=0))
    return Errors(model, plain, np.where(first, raised, pooled), np.where(first, df, pooled_df), spread)


def summed_by(cluster: Ints, rows: Floats) -> Floats:
    """The sum of a table's rows in each cluster."""
    size = int(cluster.max()) + 1
    return np.column_stack([np.zeros((size, 0)), *(group_sums(cluster, column, size) for column in rows.T)])
