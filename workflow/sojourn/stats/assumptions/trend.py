"""Tests for a trend in the event rate: Laplace's, MIL-HDBK-189's, and rank tests on exponential scores."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Segments, share_among_ties
from sojourn.stats.assumptions.trend_effect import Rescaled, trend_shape
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.histories import Histories, Sojourns
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, normal_p, too_few, two_sided_chi_square_p

#: The share of the level that `rank_trend` spends on a steady rise or fall; the rest goes to a bathtub or a hump.
_MONOTONE_SHARE = 0.75
_FEWEST_GAPS = 10


def window_shares(histories: Histories) -> tuple[Floats, Floats]:
    """The share of its window at which each interior event lies, uniform for a Poisson process, and that width."""
    if not (inside := histories.interior).any():
        raise NoEstimate("no event lies inside a window")
    ages, unit = histories.operating, histories.unit[inside]
    width = histories.exposure.take(unit)
    return (ages.time[inside] - ages.start.take(unit)) / width, width


def laplace(histories: Histories) -> TestResult:
    """Laplace's test for a monotone trend in the event rate (Cox & Lewis), with a Poisson process as the null.

    Each unit is centred on its own window, so units may differ in rate. Positive means
    that events grow more frequent. Bursty gaps inflate it: see `rank_trend`.
    """
    share, width = window_shares(histories)
    z, n = float((share - 0.5) @ width / np.sqrt(width @ width / 12)), len(share)
    return TestResult(z, normal_p(z), n, doubt=too_few(n, 4, "events"))


def mil_hdbk_189(histories: Histories) -> TestResult:
    """The Military Handbook test of a Poisson process against a power law: two-sided chi-square on 2n df.

    A value below 2n means that events grow more frequent.
    """
    share, _ = window_shares(histories)
    statistic, n = -2 * float(np.log(share).sum()), len(share)
    return TestResult(statistic, two_sided_chi_square_p(statistic, 2 * n), n, 2 * n, too_few(n, 4, "events"))


def _compared(histories: Histories) -> Iterator[tuple[Sojourns, Segments, Floats, Floats]]:
    """For a few units at a time: the gaps of those that have two or more, the units, the exponential scores
    in order of rank, and the straight contrast. Both are centred in each unit.
    """
    for gaps in histories.complete_sojourns.in_batches():
        units = Segments(gaps.unit)
        if (units.size < 2).any():
            gaps = gaps.where(units.each(units.size >= 2))
            units = Segments(gaps.unit)
        if len(gaps):
            # The score of rank r is 1/n + ... + 1/(n-r+1), a difference of harmonic numbers. Its mean is 1.
            harmonic, size = scipy.special.digamma(np.arange(1.0, units.size.max() + 2)), units.each(units.size)
            by_rank = units.each(harmonic[units.size]) - harmonic.take(size - units.position - 1) - 1
            yield gaps, units, by_rank, (units.position - (size - 1) / 2) / size


@dataclass(frozen=True)
class _Sums:
    """All that the rank tests need of the gaps' scores. An entry for each unit, in a row for each contrast."""

    size: Floats
    #: The scores times the straight and the curved contrast, and the squares of those contrasts.
    products: Floats
    contrast_squares: Floats
    #: The squares of the scores, and of those that the unit would have without ties.
    squares: Floats
    untied_squares: Floats
    #: Of what the contrasts leave of the scores: the squares, and the products of neighbours.
    residual_squares: Floats
    residual_neighbours: Floats

    def variances(self, squares: Floats) -> Floats:
        """Of `products`, over all orders of a unit's gaps."""
        return squares * self.contrast_squares / (self.size - 1)


@cached_on_argument
def _sums(histories: Histories) -> _Sums:
    rows, varied = [], False
    for gaps, units, by_rank, straight in _compared(histories):
        scores = share_among_ties(gaps.length, gaps.unit, by_rank)
        varied = varied or np.abs(scores).max() > 1e-9
        contrasts = np.array([straight, units.centred(straight**2)])
        products, squares = units.sums(scores * contrasts), units.sums(contrasts**2)
        residual = scores - (units.each(products / np.maximum(squares, 1e-12)) * contrasts).sum(axis=0)
        neighbours = np.empty(len(gaps))
        neighbours[1:] = residual[1:] * residual[:-1]
        neighbours[units.first] = 0
        others = units.sums(np.array([scores**2, by_rank**2, residual**2, neighbours]))
        rows.append(np.concatenate(([units.size], products, squares, others)))
    if not varied:
        raise NoEstimate("no unit has two complete sojourns of different lengths")
    table = np.concatenate(rows, axis=1)
    return _Sums(table[0], table[1:3], table[3:5], *table[5:])


def exponential_scores(histories: Histories) -> TestResult:
    """Cox & Lewis's test for a trend in the gaps, with any renewal process as the null.

    Gaps are ranked within each unit and the units' sums added. Positive means that gaps grow longer.
    """
    sums = _sums(histories)
    # The serial numbers are the straight contrast times the unit's size.
    z = float(sums.products[0] @ sums.size / np.sqrt(sums.variances(sums.squares)[0] @ sums.size**2))
    n = int(sums.size.sum())
    return TestResult(z, normal_p(z), n, doubt=too_few(n, _FEWEST_GAPS, "complete sojourns"))


def rank_trend(histories: Histories) -> TestResult:
    """A rank test for a monotone trend, a bathtub or a hump, with any stationary sequence of gaps as the null.

    It extends Cox & Lewis's test. Within each unit, the gaps' exponential (Savage) scores are set against a linear and
    a quadratic contrast, and the permutation variance is widened for serial correlation.

    Parameters
    ----------
    histories : each unit's event times and observation window.

    Returns
    -------
    TestResult whose statistic is the linear contrast's z, positive where events grow more frequent. The p-value covers
        both contrasts. The effects are the power-law `shape`, where one is found, and `curvature_z`.
        The note says which contrast decided: "straight", "curved" for a bathtub, or "hump".

    Raises
    ------
    NoEstimate : if no unit has two complete sojourns of different lengths.
    """
    sums = _sums(histories)
    inflation, n = _serial_inflation(sums), int(sums.size.sum())
    z, z_curved = (
        float(-total / np.sqrt(variance * inflation)) if variance > 1e-12 else 0.0
        for total, variance in zip(sums.products.sum(axis=1), sums.variances(sums.squares).sum(axis=1), strict=True)
    )
    p_straight, p_curved = normal_p(z) / _MONOTONE_SHARE, normal_p(z_curved) / (1 - _MONOTONE_SHARE)
    effects = [Effect("curvature_z", Interval(z_curved))]
    rescaled, earlier = [], 0
    for gaps, units, by_rank, _ in _compared(histories):
        rescaled.append(Rescaled(gaps, units, by_rank, histories.operating.resolution, earlier))
        earlier += len(gaps)
    if shape := trend_shape(rescaled, float(np.sqrt(inflation * sums.variances(sums.untied_squares)[0].sum())), z):
        effects.insert(0, Effect("shape", shape))
    return TestResult(
        z,
        min(1.0, p_straight, p_curved),
        n,
        doubt=too_few(n - len(sums.size) + 1, _FEWEST_GAPS, "complete sojourns to compare within units"),
        effects=tuple(effects),
        note="straight" if p_straight <= p_curved else "curved" if z_curved > 0 else "hump",
    )


def _serial_inflation(sums: _Sums) -> float:
    """The factor by which first-order autocorrelation, trend removed, widens a slow contrast's variance."""
    long = sums.size >= _FEWEST_GAPS
    spread, n = sums.residual_squares @ long, sums.size @ long
    if spread < 1e-9:
        return 1.0
    # Removing a mean and two contrasts from a unit's n scores lowers their correlation by about 3/n.
    rho = min(max(sums.residual_neighbours @ long / spread + 3 * long.sum() / n, 0), 0.8)
    return float(1 + n / sums.size.sum() * 2 * rho / (1 - rho))
