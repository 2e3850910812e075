"""The classical tests of whether units have the same event rate."""

import numpy as np

from sojourn.stats.arrays import Flags, Floats, group_sums
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult, chi_square_p, too_few
from sojourn.stats.resampling.moment_approximation import MANY_UNITS, NOTE, is_large
from sojourn.stats.resampling.monte_carlo import simulate_null, tail_by_moments

_BLOCKS = 12


def index_of_dispersion(counts: Floats, exposure: Floats) -> TestResult:
    """Fisher's chi-square of Poisson counts against one common rate. Entries with no exposure are left out."""
    counts, exposure = counts[exposure > 0], exposure[exposure > 0]
    n = int(counts.sum())
    if len(counts) < 2 or not n:
        raise NoEstimate("there are no events, or nothing to compare them with")
    expected = n * exposure / exposure.sum()
    statistic, df = float(np.sum((counts - expected) ** 2 / expected)), len(counts) - 1
    return TestResult(statistic, chi_square_p(statistic, df), n, df, too_few(n, 10, "events"))


def dispersion(histories: Histories) -> TestResult:
    """Compare the units' counts with their exposures, with Poisson processes as the null.

    Bursty gaps inflate it, and so does a trend when windows differ: see `adjusted_counts`.
    """
    return index_of_dispersion(histories.counts, histories.exposure)


def paulsen(histories: Histories, rng: np.random.Generator, alpha: float = 0.05) -> TestResult:
    """Paulsen's permutation test of the index of dispersion, which swaps blocks of the histories among units.

    The calendar is cut into twelve blocks, and a block is swapped among the units watched throughout it.
    Two-sided, as Paulsen et al. have it. With many units, the moments over all swaps are worked out and not drawn.
    """
    edges = np.linspace(histories.start.min(), histories.end.max(), _BLOCKS + 1)
    slack = 1e-9 * (edges[-1] - edges[0])
    cell = (edges[1:-1] + slack).searchsorted(histories.time) * histories.n_units + histories.unit
    counts = group_sums(cell, histories.counted, _BLOCKS * histories.n_units).reshape(_BLOCKS, -1)
    watched = (histories.start <= edges[:-1, None] + slack) & (histories.end >= edges[1:, None] - slack)
    shared = watched.sum(axis=1) > 1
    counts, watched = (counts * watched)[shared], watched[shared]
    means = counts.sum(axis=1) / watched.sum(axis=1)
    expected, observed = means @ watched, counts.sum(axis=0)
    if not (compared := int(np.count_nonzero(expected))):
        raise NoEstimate("no block of the calendar with events is covered by two units")
    weight = 1 / np.where(expected > 0, expected, np.inf)
    statistic, n = float((observed - expected) ** 2 @ weight), int(observed.sum())
    doubt = too_few(n, 20, "events in blocks that units share")
    if is_large(compared, MANY_UNITS):
        mean, variance, third = swap_cumulants(counts - means[:, None] * watched, watched, weight)
        if variance > 1e-12 * max(mean, 1) ** 2:
            p_value = tail_by_moments((statistic - mean) / variance**0.5, third / variance**1.5, two_sided=True)
            return TestResult(statistic, p_value, n, doubt=doubt, note=NOTE)

    def draw(draws: int) -> Floats:
        by_unit = np.zeros((draws, histories.n_units))
        for units, row in zip(watched, counts, strict=True):
            own = slice(None) if units.all() else units
            swapped = row[None, own].repeat(draws, axis=0)
            by_unit[:, own] += rng.permuted(swapped, axis=1, out=swapped)
        return (by_unit - expected) ** 2 @ weight

    null = simulate_null(statistic, draw, cost=histories.n_units, alpha=alpha, two_sided=True, smooth=compared >= 100)
    return TestResult(statistic, null.p_value, n, doubt=doubt)


def swap_cumulants(deviation: Floats, watched: Flags, weight: Floats) -> tuple[float, float, float]:
    """The first three permutation cumulants of `paulsen`'s statistic, a weighted sum of squared unit totals.

    `deviation` and `watched` have a row for each block. The mean and variance are exact. The third cumulant
    leaves out terms that are smaller by a factor of the number of units.
    """
    inside, n, square = watched.astype(float), watched.sum(axis=1), deviation**2
    m2, m3, m4, m6 = (part.sum(axis=1) / n for part in (square, square * deviation, square**2, square**2 * square))
    # The sum is of each block's squares, which vary only through unequal weights, and of the products of two blocks.
    uneven = (weight - (inside @ weight / n)[:, None]) * inside
    w1, w2, w3 = ((inside * weight**power) @ inside.T for power in (1, 2, 3))
    apart = 1 - np.eye(len(n))
    variance = np.sum(uneven**2, axis=1) @ ((m4 - m2**2) * n / (n - 1))
    variance += 2 * m2 @ (apart * (w2 + (w1**2 - w2) / np.outer(n - 1, n - 1))) @ m2

    third = np.sum(uneven**2 * uneven, axis=1) @ (m6 - 3 * m4 * m2 + 2 * m2**3)
    third += 12 * (m4 - m2**2) @ (apart * ((uneven * weight**2) @ inside.T)) @ m2
    third += m3 @ (apart * (6 * (uneven * weight) @ uneven.T + 4 * w3)) @ m3
    p1, p2, p3 = (m2**power @ inside for power in (1, 2, 3))
    third += 8 * weight**3 @ (p1**3 - 3 * p1 * p2 + 2 * p3)
    return float(m2 @ w1.diagonal()), float(variance), float(third)
