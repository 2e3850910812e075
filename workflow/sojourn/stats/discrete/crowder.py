"""The tests of independent causes in Alghamdi's thesis. Each adds up the periods' own tables."""

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, expand, group_sums
from sojourn.stats.discrete.cause_tables import CauseTables, require_freedom
from sojourn.stats.inference import NoEstimate, TestResult, chi_square_p


def crowder(tables: CauseTables) -> TestResult:
    """Crowder's (1997) Wald test that every odds ratio is 1. It can use only the tables with no empty cell."""
    terms = np.concatenate([_wald(cells[cells.all(axis=1)], tables.members) for _, cells in tables.cells()])
    if not len(terms):
        raise NoEstimate("no period has survivors and every combination of the causes")
    return _summed(tables, terms)


def crowder_corrected(tables: CauseTables) -> TestResult:
    """Alghamdi's modification: a half is added to every cell, in each period with a failure."""
    return _summed(tables, np.concatenate([_wald(cells + 0.5, tables.members) for _, cells in tables.cells()]))


def _wald(cells: Floats, members: Floats) -> Floats:
    """Y' V^-1 Y for each table.

    Y holds the contrasts of the log counts that vanish under independence, and log counts have variance
    1 / count. So the form is what remains after a weighted fit of main effects, and V is never needed.
    """
    design = np.column_stack([np.ones(len(members)), members])
    root = np.sqrt(cells)
    basis = np.linalg.qr(root[:, :, None] * design)[0]
    logs = (root * np.log(cells))[:, :, None]
    return ((logs - basis @ (basis.transpose(0, 2, 1) @ logs)) ** 2).sum(axis=(1, 2))


def _summed(tables: CauseTables, terms: Floats) -> TestResult:
    return _chi_square(tables, float(terms.sum()), len(terms) * (2**tables.n_causes - tables.n_causes - 1))


def _chi_square(tables: CauseTables, statistic: float, df: int) -> TestResult:
    return TestResult(statistic, chi_square_p(statistic, df), tables.n_items, df)


def pearson(tables: CauseTables) -> TestResult:
    """Pearson's test, summed over periods. A cause that struck none or all in a period adds no df there."""
    df, statistic = require_freedom(tables), 0.0
    for some, cells in tables.cells():
        expected = tables.at_risk[some, None]
        for share in (tables.margins[some] / expected).T:
            expected = np.hstack([expected * (1 - share[:, None]), expected * share[:, None]])
        possible = expected > 0
        statistic += float(np.sum((cells - expected)[possible] ** 2 / expected[possible]))
    return _chi_square(tables, statistic, df)


def yates(tables: CauseTables) -> TestResult:
    """Yates's corrected test, for two causes. The correction stops at 0; as printed, it overshoots in sparse tables."""
    both, first, second, n = _two_by_two(tables)
    gap = np.maximum(np.abs(both * n - first * second) - n / 2, 0)
    return _chi_square(tables, float(np.sum(n * gap**2 / (first * second * (n - first) * (n - second)))), len(n))


def fisher(tables: CauseTables) -> TestResult:
    """Fisher's exact test, for two causes: the least of the periods' two-sided p-values, Bonferroni-adjusted."""
    both, first, second, n = _two_by_two(tables)
    # Further out than this, no probability can be told from 0.
    centre, reach = first * second / n, 40 * np.sqrt(first * second / n) + 200
    low = np.maximum(np.maximum(first + second - n, 0), np.floor(centre - reach))
    high = np.minimum(np.minimum(first, second), np.ceil(centre + reach))
    table, place = expand((high - low + 1).astype(np.int64))

    def log_weight(k: Floats, first: Floats, second: Floats, n: Floats) -> Floats:
        return -scipy.special.gammaln(np.array([k, first - k, second - k, n - first - second + k]) + 1).sum(axis=0)

    each = log_weight(low[table] + place, first[table], second[table], n[table])
    weight = np.exp(each - np.maximum.reduceat(each, np.flatnonzero(place == 0))[table])
    as_rare = each <= log_weight(both, first, second, n)[table] + 1e-7
    least = float(np.min(group_sums(table, weight * as_rare, len(n)) / group_sums(table, weight, len(n))))
    return TestResult(least, min(least * len(n), 1.0), tables.n_items)


def _two_by_two(tables: CauseTables) -> tuple[Floats, Floats, Floats, Floats]:
    """Both causes, each cause and the number at risk, in the tables that have no empty margin."""
    if tables.n_causes != 2:
        raise ValueError("this test is for two causes")
    require_freedom(tables)
    kept = tables.df > 0
    return tables.having(3)[kept], tables.margins[kept, 0], tables.margins[kept, 1], tables.at_risk[kept]
