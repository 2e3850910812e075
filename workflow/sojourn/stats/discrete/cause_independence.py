"""Which causes strike together, and a test of their independence by conditional Monte Carlo."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.discrete.cause_tables import CauseTables, require_freedom
from sojourn.stats.inference import Interval, NoEstimate, TestResult, too_few
from sojourn.stats.resampling.monte_carlo import simulate_null

_FEWEST_FAILURES = 10
#: numpy draws hypergeometric numbers from no larger an urn.
_MOST_AT_RISK = 10**9
#: The weight of the tables' own deviance beside that of the pairs' totals.
_DETAIL = 0.5


@dataclass(frozen=True)
class CausePair:
    """Two causes. The arrays have an entry for each table."""

    first: int
    second: int
    #: The failures in which both struck, and that number's mean and variance given the margins.
    together: Floats
    expected: Floats
    variance: Floats
    #: Mantel and Haenszel's, over all the tables. It has no interval where it is 0 or infinite.
    odds_ratio: Interval | None
    #: The chance, under independence, that some pair strays as far from its expected number as this one.
    p_value: float = 1.0


def pairs_of(tables: CauseTables) -> list[CausePair]:
    n, pairs = tables.at_risk, []
    for i, j in zip(*(causes.tolist() for causes in tables.pairs), strict=True):
        both, first, second = tables.having(1 << i | 1 << j), tables.margins[:, i], tables.margins[:, j]
        expected = first * second / n
        variance = expected * (n - first) * (n - second) / (n * np.maximum(n - 1, 1))
        ratio = _odds_ratio(both, first - both, second - both, n - first - second + both)
        pairs.append(CausePair(i, j, both, expected, variance, ratio))
    return pairs


def _odds_ratio(both: Floats, first: Floats, second: Floats, neither: Floats) -> Interval | None:
    """With the variance of Robins, Breslow and Greenland, which holds for many sparse tables too."""
    n = both + first + second + neither
    above, below, agreeing = both * neither / n, first * second / n, (both + neither) / n
    top, bottom = above.sum(), below.sum()
    if not top or not bottom:
        return Interval(0.0) if bottom else Interval(np.inf) if top else None
    variance = (above / top + below / bottom) @ (agreeing / top + (1 - agreeing) / bottom) / 2
    return Interval.from_log(np.log(top / bottom), np.sqrt(variance))


def scaled_deviance(together: Floats, expected: Floats, variance: Floats) -> Floats:
    """The Poisson deviance scaled to this variance: near a squared z, but robust to one rare coincidence."""
    some = variance > 0
    deviance = 2 * scipy.special.kl_div(together, np.where(some, expected, 1.0))
    return np.where(some, deviance * expected / np.where(some, variance, 1.0), 0.0)


def monte_carlo(
    tables: CauseTables, rng: np.random.Generator, alpha: float = 0.05
) -> tuple[TestResult, list[CausePair]]:
    """Test independence against random tables with the same margins. Also gives each pair's adjusted p-value.

    The statistic adds up how far each pair's coincidences, over all periods, stray from their expected
    number. That is where a lasting dependence shows. A part of the tables' own deviance is added, for
    dependence that changes sign with age or needs three causes. Its weight rests on the margins alone.
    """
    df, pairs, free = require_freedom(tables), pairs_of(tables), tables.df > 0
    if tables.at_risk.max() >= _MOST_AT_RISK:
        raise NoEstimate("the simulation takes fewer than a thousand million items at risk")
    at_risk, margins = tables.at_risk[free].astype(np.int64), tables.margins[free].astype(np.int64)
    expected, variance = np.array([(pair.expected[free].sum(), pair.variance.sum()) for pair in pairs]).T
    in_pair = tables.members[:, tables.pairs[0]] * tables.members[:, tables.pairs[1]]
    detail = _DETAIL * np.sqrt(np.count_nonzero(variance) / df)
    # The deviance is twice the sum of n log n over the cells, less this.
    fitted = _n_log_n(margins).sum() + _n_log_n(at_risk[:, None] - margins).sum()
    fitted -= (tables.n_causes - 1) * _n_log_n(at_risk).sum()

    def measured(in_all: Floats, n_log_n: Floats) -> tuple[Floats, Floats]:
        """From each cell's total over the tables, and the sum of n log n."""
        strays = scaled_deviance(in_all @ in_pair, expected, variance)
        return strays.sum(axis=-1) + detail * 2 * (n_log_n - fitted), strays

    furthest = []

    def draw(draws: int) -> Floats:
        cells = random_tables(at_risk, margins, draws, rng)
        statistic, strays = measured(cells.sum(axis=2).T.astype(float), _n_log_n_by_draw(cells))
        furthest.append(strays.max(axis=1))
        return statistic

    blocks = (cells[free[some]] for some, cells in tables.cells())
    sums = np.sum([np.r_[cells.sum(axis=0), _n_log_n(cells).sum()] for cells in blocks], axis=0)
    observed, strays = measured(sums[:-1], sums[-1])
    cost = len(at_risk) * 2**tables.n_causes
    null = simulate_null(float(observed), draw, cost=cost, alpha=alpha, two_sided=False, smooth=False)
    matches = (np.concatenate(furthest)[:, None] >= strays - 1e-9).sum(axis=0)
    pairs = [replace(pair, p_value=(n + 1) / (null.draws + 1)) for pair, n in zip(pairs, matches.tolist(), strict=True)]
    doubt = too_few(round(tables.count.sum()), _FEWEST_FAILURES, "failures of known cause")
    return TestResult(float(observed), null.p_value, tables.n_items, doubt=doubt), pairs


def random_tables(at_risk: Ints, margins: Ints, draws: int, rng: np.random.Generator) -> Ints:
    """Each cause in turn strikes its number of those at risk, at random. Shape (cells, draws, tables)."""
    cells = np.zeros((2 ** margins.shape[1], draws, len(at_risk)), dtype=np.int64)
    cells[0], cells[1] = at_risk - margins[:, 0], margins[:, 0]
    for cause in range(1, margins.shape[1]):
        unplaced, others = np.tile(margins[:, cause], (draws, 1)), np.tile(at_risk, (draws, 1))
        for cell in range(2**cause - 1, 0, -1):
            others -= cells[cell]
            live = (cells[cell] > 0) & (unplaced > 0)
            struck = cells[cell + 2**cause]
            struck[live] = rng.hypergeometric(cells[cell][live], others[live], unplaced[live])
            cells[cell] -= struck
            unplaced -= struck
        cells[0] -= unplaced
        cells[2**cause] = unplaced
    return cells


def _n_log_n_by_draw(cells: Ints) -> Floats:
    """With many causes most cells hold 0 or 1, which add nothing."""
    crowded = np.flatnonzero(cells > 1)
    return group_sums(crowded // cells.shape[2] % cells.shape[1], _n_log_n(cells.take(crowded)), cells.shape[1])


def _n_log_n(counts: Floats | Ints) -> Floats:
    return np.multiply(counts, np.log(np.maximum(counts, 1)))
