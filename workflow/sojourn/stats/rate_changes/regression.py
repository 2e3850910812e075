"""Quasi-Poisson regression on counts in periods: log-linear fits, a step at any date, and the scatter about them."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums
from sojourn.stats.rate_changes.periods import PeriodCounts

#: A slight pull towards 0 keeps a coefficient finite where a stretch has no events.
_RIDGE = 0.01
#: A step needs this share of the events expected on each side, and this many.
_LEAST_SHARE, _FEWEST_EXPECTED = 0.03, 3.0
#: The scatter in longer blocks replaces that in shorter ones if chance would give so much less often than this.
_SHOWN = 0.03


@dataclass(frozen=True)
class Fit:
    """With several series of counts, each field has a row for each."""

    coefficients: Floats
    information: Floats
    log_rate: Floats
    #: Twice the gain in log-likelihood over a steady rate.
    gain: Floats

    @property
    def covariance(self) -> Floats:
        return np.asarray(np.linalg.inv(self.information), dtype=float)


def fit_log_linear(
    periods: PeriodCounts, design: Floats, counts: Floats | None = None, start: Floats | None = None
) -> Fit:
    """Newton's method on the conditional likelihood. `design` has a row for each period, and no constant column.

    `counts` stands in for the periods' own, and may have a row for each of several series with the same total.
    `start` is a guess at the coefficients.
    """
    counts, shares, totals = periods.counts if counts is None else counts, periods.shares, periods.totals
    design = design - totals @ shares @ design / periods.n
    size, observed = design.shape[1], counts @ design
    squares = (design[:, :, None] * design[:, None, :]).reshape(-1, size**2)
    beta, ridge = np.zeros(size) if start is None else start, _RIDGE * np.eye(size)
    log_rate = np.dot(beta, design.T)
    # Where the inner axis has one entry, as with one cohort or one column, `dot` is several times as quick as `@`.
    for _ in range(40):
        rate = np.exp(log_rate)
        reach = rate @ shares.T
        expected = rate * np.dot(totals / reach, shares)
        means = (rate[..., None, :] * shares) @ design / reach[..., None]
        information = (expected @ squares).reshape(*beta.shape, size) + ridge
        information -= means.swapaxes(-1, -2) @ (means * totals[:, None])
        score = observed - expected @ design - _RIDGE * beta
        step = np.linalg.solve(information, score[..., None])[..., 0]
        beta = beta + step / np.maximum(np.abs(np.dot(step, design.T)).max(axis=-1, keepdims=True) / 2, 1)
        log_rate = np.dot(beta, design.T)
        if np.vecdot(step, score).max() < 1e-4:
            break
    return Fit(beta, information, log_rate, np.maximum(2 * periods.log_likelihood(counts, log_rate), 0))


@dataclass(frozen=True)
class StepScan:
    """A step's fit at each of the edges `cuts`. With several series of counts, the rest have a row for each."""

    cuts: Ints
    log_ratio: Floats
    information: Floats
    gain: Floats
    #: The log of the odds of the last cut's share of the events over those of the first's.
    breadth: float

    def p_value(self, dispersion: "Dispersion") -> float:
        """Of the best step against a steady rate, by Miller and Siegmund's (1982) law for the greatest of the scan."""
        alone = max(dispersion.p_value(float(self.gain.max())), 1e-300)
        z = max(-float(scipy.special.ndtri(alone / 2)), 1.0)
        searched = math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) * ((z - 1 / z) * self.breadth + 4 / z)
        return min(max(searched, alone), alone * len(self.cuts), 1.0)


def scan_steps(periods: PeriodCounts, counts: Floats | None = None) -> StepScan | None:
    """Fit a step in the rate at every edge with enough on both sides of it. None if there is no such edge."""
    counts, n = periods.counts if counts is None else counts, periods.n
    before = np.cumsum(periods.expected())[:-1]
    edges = periods.edges
    enough = np.minimum(before, n - before) >= max(_LEAST_SHARE * n, _FEWEST_EXPECTED)
    cuts = np.flatnonzero(enough & (np.minimum(edges - edges[0], edges[-1] - edges)[1:-1] >= periods.lasting))
    if not len(cuts):
        return None
    late = np.clip(1 - np.cumsum(periods.shares, axis=1)[:, cuts], 0, 1)
    after = n - np.cumsum(counts, axis=-1)[..., cuts]
    # With one cohort this is all but the answer.
    log_ratio = np.log((after + 0.1) / (n - after + 0.1) * before[cuts] / (n - before[cuts]))

    def over_events(by_cohort: Floats) -> Floats:
        return np.asarray(np.einsum("c,...ck->...k", periods.totals, by_cohort))

    for _ in range(25):
        raised = np.exp(log_ratio)[..., None, :] * late
        chance = raised / (1 - late + raised)
        information = over_events(chance * (1 - chance)) + _RIDGE
        step = (after - over_events(chance) - _RIDGE * log_ratio) / information
        log_ratio += np.clip(step, -1, 1)
        if np.max(step**2 * information) < 1e-3:
            break
    gain = 2 * (after * log_ratio - over_events(np.log1p(np.expm1(log_ratio)[..., None, :] * late)))
    breadth = float(np.diff(scipy.special.logit(before[cuts[[0, -1]]] / n))[0])
    return StepScan(cuts + 1, log_ratio, information, np.maximum(gain, 0), breadth)


@dataclass(frozen=True)
class Dispersion:
    """The variance of a count over its mean, and the degrees of freedom with which that is known."""

    value: float = 1.0
    df: float = 1e6

    def p_value(self, gain: float, parameters: int = 1) -> float:
        """Of twice a gain in Poisson log-likelihood, by the F distribution."""
        return float(scipy.special.fdtrc(parameters, self.df, max(gain, 0) / parameters / self.value))

    def or_shown(self, pearson: float, df: float) -> "Dispersion":
        """This dispersion, unless Pearson's statistic shows a greater one."""
        return Dispersion(pearson / df, df) if df >= 3 and self.p_value(pearson, round(df)) < _SHOWN else self


def dispersion_about(
    counts: Floats, expected: Floats, known: Dispersion, *, searched: bool, further: int = 0
) -> Dispersion:
    """The scatter about a fit of two parameters, in ever longer blocks. Good and bad years show only in the longest.

    Once one length has shown more scatter than is `known`, the greatest of the longer ones counts without a test.
    A date that was `searched` for takes up one parameter's worth of scatter where the step is real, and the test
    supposes that. Among good and bad years it takes up about three, and the estimate supposes that.
    The fit may have `further` parameters.
    """
    found, shown = known, False
    middle = (np.cumsum(expected) - expected / 2) / expected.sum()
    for blocks in dict.fromkeys(min(most, round(expected.sum()) // 4) for most in (96, 26, 12)):
        block = np.minimum(middle * blocks, max(blocks - 1, 0)).astype(np.int64)
        seen, due = group_sums(block, counts, 0), group_sums(block, expected, 0)
        used = due > 0.5
        pearson, df = float(np.sum((seen - due)[used] ** 2 / due[used])), used.sum() - 3.0 - further
        shown = shown or known.or_shown(pearson, df) is not known
        df -= 2 * searched
        if shown and df >= 3 and pearson > df * found.value:
            found = Dispersion(pearson / df, df)
    return found
