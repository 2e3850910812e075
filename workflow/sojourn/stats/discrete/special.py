"""Sums and tail areas that stay accurate, and small in memory, for lives in the millions."""

from collections.abc import Callable

import numpy as np
import scipy

from sojourn.stats.arrays import Floats

_EXACT_TERMS = 1024
_PANEL_RATIO = 1.05
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_MOST_STEPS = 200


def running_sum(term: Callable[[Floats], Floats], k: Floats) -> Floats:
    """term(1) + ... + term(k), for a term that is smooth on the log scale.

    The first terms are added up. The rest are an integral, with Euler and Maclaurin's first correction.
    """
    head = np.r_[0.0, np.cumsum(term(np.arange(1.0, min(k.max(initial=0), _EXACT_TERMS) + 1)))]
    sums = np.array(head[np.minimum(k, _EXACT_TERMS).astype(np.int64)])
    if not (far := k > _EXACT_TERMS).any():
        return sums
    start, ends = _EXACT_TERMS + 0.5, k[far] + 0.5
    panels = start * _PANEL_RATIO ** np.arange(np.log(ends.max() / start) / np.log(_PANEL_RATIO))
    knots, place = np.unique(np.r_[ends, panels], return_inverse=True)
    half = np.diff(knots) / 2
    integral = np.r_[0.0, np.cumsum(half * (term((knots[:-1] + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS))]
    slope = term(np.r_[start, ends] + 0.5) - term(np.r_[start, ends] - 0.5)
    sums[far] += integral[place[: len(ends)]] - (slope[1:] - slope[0]) / 24
    return sums


def log_rising(x: Floats, a: float) -> Floats:
    """log Γ(x + a) - log Γ(x). For a large x, Stirling's series avoids subtracting two huge numbers."""

    def remainder(y: Floats) -> Floats:
        return (1 / 12 - 1 / (360 * y**2)) / y

    large = np.maximum(x, 200.0)
    series = (large + a - 0.5) * np.log1p(a / large) + a * (np.log(large) - 1) + remainder(large + a) - remainder(large)
    return np.where(x >= 200, series, scipy.special.gammaln(x + a) - scipy.special.gammaln(x))


def tail_over_mass(x: Floats, q: float, zq: float) -> Floats:
    """P(X >= x) / P(X = x) well above the mean, where P(X = x + 1) / P(X = x) is (zq + qx) / (x + 1).

    That is the negative binomial, and with q = 0 the Poisson. This is the incomplete beta function's
    continued fraction, by Lentz's method. It holds where the tail itself underflows. Rounding in q limits
    its relative accuracy to about 1e-16 / (1 - q).
    """
    below = 1 / (1 - (q * x + zq) / (x + 1))
    above, ratio = np.ones_like(x), below
    for m in range(1, _MOST_STEPS):
        even = m * (zq - m * q) / ((x + 2 * m - 1) * (x + 2 * m))
        odd = -(x + m) * (q * (x + m) + zq) / ((x + 2 * m) * (x + 2 * m + 1))
        before = ratio
        for term in (even, odd):
            below, above = 1 / (1 + term * below), 1 + term / above
            ratio = ratio * below * above
        if np.all(np.abs(ratio - before) <= (1e-12 + 4e-15 / (1 - q)) * ratio):
            break
    return ratio
