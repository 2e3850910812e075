"""Pearson's goodness-of-fit test of a fitted discrete distribution, since the best of six may still be poor."""

import numpy as np

from sojourn.stats.arrays import Floats, group_sums
from sojourn.stats.discrete.distributions import Distribution
from sojourn.stats.discrete.life_table import DiscreteLifeTable
from sojourn.stats.inference import chi_square_p

_MOST_RUNS = 8
_FEWEST_EXPECTED = 10


def row_rates(law: Distribution, table: DiscreteLifeTable) -> Floats:
    """The chance of failing in each row of the table, for an item that reaches it."""
    with np.errstate(invalid="ignore"):
        change = law.log_reliability(table.period) - law.log_reliability(table.period - table.width)
    return np.nan_to_num(-np.expm1(np.minimum(change, 0)), nan=1.0)


def fit_p_value(law: Distribution, table: DiscreteLifeTable, parameters: int) -> float | None:
    """Pearson's test over runs of periods with about equal expected failures; None if there are too few.

    The parameters were fitted to single periods, not to the runs, so they take up between none and all of
    their degrees of freedom (Chernoff and Lehmann). One is taken off, which errs towards passing a fit.
    """
    rate = row_rates(law, table)
    expected = table.at_risk * rate
    runs = int(min(expected.sum() // _FEWEST_EXPECTED, _MOST_RUNS))
    if runs <= parameters:
        return None
    middle = (np.cumsum(expected) - expected / 2) / expected.sum()
    run = np.minimum(middle * runs, runs - 1).astype(np.int64)
    excess, variance = group_sums(run, table.failures - expected, runs), group_sums(run, expected * (1 - rate), runs)
    used = variance > 0
    if used.sum() <= parameters:
        return None
    return max(chi_square_p(float(np.sum(excess[used] ** 2 / variance[used])), int(used.sum()) - 1), 1e-300)
