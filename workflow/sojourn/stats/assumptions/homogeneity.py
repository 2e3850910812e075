"""Score tests and effect sizes for differences between units, given a piecewise-exponential hazard common to all."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, centred, distinct_rows, group_sums, quotient, run_starts
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, student_quantile, too_few
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.recurrent.piecewise_exponential import (
    LexisSplit,
    fit_hazard,
    fit_levels,
    generalised_inverse,
    information,
)
from sojourn.stats.resampling.monte_carlo import quantile_bands, unskewed

_FEWEST_EVENTS = 20
_MOST_CELLS_DENSE = 1 << 22
_NO_OVERLAP = "the units' windows overlap too little to tell differences between units from a trend"


def has_short_histories(histories: Histories) -> bool:
    """Many units with few events each: the fleet's spread can be judged, but not any one unit."""
    watched = int(np.sum(histories.exposure > 0))
    return watched >= 15 and histories.counted.sum() < 10 * watched


def _periods(histories: Histories) -> int:
    n = int(histories.counted.sum())
    if has_short_histories(histories):
        return int(min(max(1.5 * n ** (1 / 3), 2), 30))
    # A period should hold several events of each unit, so that one period says little about the next.
    each = n / np.sum(histories.exposure > 0)
    return int(min(max(1.2 * np.sqrt(each), min(n ** (1 / 3), each / 3), 3), 30))


def _readings(histories: Histories) -> Iterator[LexisSplit]:
    """A `LexisSplit` for each reading of the log that its data cannot rule out.

    A trend may run in calendar time or in age. And a window that ends at an event may have been meant to,
    or may have run on unseen, in which case that event must not count.
    """
    n = int(histories.counted.sum())
    if np.sum(histories.exposure > 0) < 2 or histories.interior.sum() < 2:
        raise NoEstimate("too few events lie inside the windows of two or more units")
    clocks_differ = np.ptp(histories.origin) > 0 or len(histories.stoppages) > 0 or bool(histories.meter)
    gap_classes, periods = int(min(max(n ** (1 / 3), 1), 12)), _periods(histories)
    return (
        LexisSplit(histories, events, calendar=calendar, gap_classes=gap_classes, periods=periods)
        for calendar in ([True, False] if clocks_differ else [True])
        for events in (histories.counted, histories.interior)[: 1 + histories.failure_truncated.any()]
    )


def adjusted_counts(histories: Histories) -> TestResult:
    """Compare each unit's events with what one hazard, common to the fleet, expects of it.

    The hazard is a step function of time since the last event times a step function of the clock. Long
    histories get an F test, and short ones a one-sided score test for frailty, whose statistic is a z.
    Where the log can be read in several ways, the p-value is the largest, so every reading must reject.
    """
    readings = _readings(histories)
    if has_short_histories(histories):
        results = [_frailty_score(histories, split) for split in readings]
    else:
        results = [_f_test(split) for split in readings]
    weakest = max(results, key=lambda result: result.p_value)
    doubt = too_few(int(histories.interior.sum()), _FEWEST_EVENTS, "events inside the windows")
    return replace(weakest, n=int(histories.counted.sum()), doubt=doubt)


def _scatter(observed: Floats, expected: Floats, watched: Flags, unit_df: int) -> tuple[float, int]:
    """Pearson's chi-square over its degrees of freedom, for the table of units by periods."""
    cells = expected > 1e-9
    df = int(cells.sum() - cells.any(axis=0).sum()) - unit_df
    if df < 1:
        # Units without events fit exactly, and leave nothing to measure scatter by: take Poisson's.
        return 1.0, max(int(watched.sum() - watched.any(axis=0).sum()) - unit_df, 0)
    return max(float(np.sum((observed - expected)[cells] ** 2 / expected[cells])) / df, 1e-3), df


def _f_test(split: LexisSplit) -> TestResult:
    """A quasi-Poisson F test: the score chi-square for unit effects, over the dispersion within units.

    That dispersion takes up what the hazard leaves out: correlated gaps, ties, the working week.
    """
    pooled, events, exposure = split.by_unit()
    counts, together = events.sum(axis=1), exposure.sum(axis=0)
    hazard = fit_hazard(pooled, together)
    # Each unit's expected events by gap class and then by period: one entry for each parameter of the hazard.
    overlap = np.concatenate([np.einsum(f"ugp,gp->u{kept}", exposure, hazard) for kept in "gp"], axis=1)
    by_unit = overlap[:, : len(hazard)].sum(axis=1)
    seen = by_unit > 1e-9
    excess, by_unit, overlap = counts[seen] - by_unit[seen], by_unit[seen], overlap[seen]
    # Eliminating the units first keeps the matrices as small as the hazard, however many units there are.
    whole = information(hazard * together)
    inverse, rank = generalised_inverse(whole - overlap.T @ (overlap / by_unit[:, None]), by_unit.sum())
    df = int(seen.sum()) + rank - generalised_inverse(whole, by_unit.sum())[1]
    pull = overlap.T @ (excess / by_unit)
    chi_square = float(np.sum(excess**2 / by_unit) + pull @ inverse @ pull)

    level, hazard = fit_levels(pooled, counts, exposure)
    fitted = np.einsum("ugp,gp->up", exposure, hazard) * level[:, None]
    scatter, scatter_df = _scatter(events, fitted, exposure.sum(axis=1) > 0, df - int(np.sum(level[seen] == 0)))
    if df < 1 or scatter_df < 1:
        raise NoEstimate(_NO_OVERLAP)
    statistic = chi_square / df / scatter
    note = f"F on {df} and {scatter_df} degrees of freedom"
    return TestResult(statistic, float(scipy.special.fdtrc(df, scatter_df, statistic)), 0, df, note=note)


def _frailty_score(histories: Histories, split: LexisSplit) -> TestResult:
    """The score test for a frailty variance of zero, made conditional on when each sojourn began.

    A sojourn's residual is its event less what the hazard expects of it. Commenges & Andersen's score is the
    sum of each residual times its unit's earlier ones. If units are alike, those that have an event at one
    time have the same prospects whatever their pasts, so both factors are compared only among sojourns that
    began at about one time. The hazard then only supplies scores, and its errors cancel.
    """
    sojourns = histories.all_sojourns
    # Events in one tick have no order, so the sojourns that they end count as one.
    head = run_starts(sojourns.unit, np.r_[histories.operating.time, np.inf][sojourns.closing])
    residual = group_sums(np.cumsum(head) - 1, split.residuals(fit_hazard(*split.pooled)), 0)
    sojourns = sojourns.where(head)
    first = run_starts(sojourns.unit)
    past = np.cumsum(residual) - residual
    past -= past[first][np.cumsum(first) - 1]

    began = (histories.time if split.calendar else histories.operating.time)[sojourns.opening[~first]]
    band = quantile_bands(began, max(np.sqrt(len(began)) / 2, 8))
    past, residual = centred(past[~first], band), centred(residual[~first], band)
    size = group_sums(band, None, 0)
    # One sojourn of a unit is part of the past of its next, so the two are never compared.
    own = np.cumsum(run_starts(sojourns.unit[~first], band)) - 1
    own_share = group_sums(own, None, 0)[own] / size[band]
    score = past @ residual - (own_share * centred(past, own)) @ centred(residual, own)
    compared = size - group_sums(band, own_share, 0)
    variance = np.sum(
        group_sums(band, past**2, 0) * group_sums(band, residual**2, 0) * compared / np.maximum(size - 1, 1) ** 2
    )
    if variance < 1e-9:
        raise NoEstimate(_NO_OVERLAP)
    third = np.sum(group_sums(band, past**2 * past, 0) * group_sums(band, residual**2 * residual, 0) / size)
    skew = third / variance**1.5
    z = float(score / np.sqrt(variance))
    return TestResult(z, float(scipy.special.ndtr(-unskewed(z, skew))), 0, note="z of the score for frailty")


def unit_rate_ratios(histories: Histories) -> list[Effect]:
    """Each unit's event rate over that of the rest of the fleet at the same calendar time.

    The intervals are quasi-Poisson, widened or narrowed by the scatter of the units' periods.
    """
    split = LexisSplit(histories, histories.counted, calendar=True, gap_classes=1, periods=_periods(histories))
    pooled, events, exposure = split.by_unit()
    observed, exposure = events.sum(axis=1), exposure.sum(axis=1)
    level, hazard = fit_levels(pooled.sum(axis=0, keepdims=True), observed, exposure)
    baseline = exposure * hazard
    fitted, own = baseline * level[:, None], baseline.sum(axis=1)
    scatter, df = _scatter(events, fitted, exposure > 0, int(np.sum(level > 0)) - 1)
    if df < 1:
        return []
    share = quotient(baseline, own[:, None])
    inverse, _ = generalised_inverse(np.diag(fitted.sum(axis=0)) - fitted.T @ share, observed.sum())

    units = np.flatnonzero((own > 0) & (observed < observed.sum()))
    rest, rest_baseline, observed = observed.sum() - observed[units], own.sum() - own[units], observed[units]
    expected = own[units] * rest / rest_baseline
    apart = share[units] - (baseline.sum(axis=0) - baseline[units]) / rest_baseline[:, None]
    se = np.sqrt(scatter * (1 / np.maximum(observed, 1) + 1 / rest + np.sum(apart @ inverse * apart, axis=1)))
    value = observed / expected
    with np.errstate(over="ignore", invalid="ignore"):
        factor = np.exp(student_quantile(df) * se)
        upper = np.where(observed > 0, value * factor, -np.log(current_level().tail) * max(scatter, 1.0) / expected)
    rows = zip(*(part.tolist() for part in (units, value, value * se, value / factor, upper)), strict=True)
    return [
        Effect("rate_ratio", Interval(size, error if size else None, low, high), unit=unit)
        for unit, size, error, low, high in rows
    ]


def hazard_spread(histories: Histories) -> Effect:
    """The coefficient of variation of the units' hazards, taken as gamma; a profile-likelihood interval.

    Where the log can be read in several ways, the interval spans them all and the value is the smallest.
    """
    spreads = [_profile_spread(*_by_unit(histories, split)) for split in _readings(histories)]
    value, lower, upper = np.min(spreads, axis=0)[0], np.min(spreads, axis=0)[1], np.max(spreads, axis=0)[2]
    return Effect("hazard_spread", Interval(float(value), None, float(lower), float(upper)))


def _by_unit(histories: Histories, split: LexisSplit) -> tuple[Floats, Floats, Any]:
    """The events by gap class and period, those by unit, and a matrix of exposure with a row for each unit.

    A short history reaches few of the cells, so the matrix of a large fleet is sparse.
    """
    (gaps, periods), n_units = split.shape, histories.n_units
    if n_units * gaps * periods <= _MOST_CELLS_DENSE:
        pooled, events, exposure = split.by_unit()
        return pooled, events.sum(axis=1), exposure.reshape(n_units, -1)
    n_pieces, events, lengths, cells = np.zeros(n_units + 1, dtype=np.int64), np.zeros(n_units), [], []
    for parts in split.parts():
        unit, (part, gap, length) = parts.sojourns.unit.take(parts.sojourn), split.pieces(parts)
        np.add.at(n_pieces, unit + 1, parts.highest - parts.lowest + 1)
        np.add.at(events, unit[parts.event], 1.0)
        lengths.append(length)
        cells.append((gap * periods + parts.period.take(part)).astype(np.int16))
    rows = np.concatenate(lengths), np.concatenate(cells), n_pieces.cumsum()
    return split.pooled[0], events, scipy.sparse.csr_array(rows, (n_units, gaps * periods))


def _profile_spread(pooled: Floats, observed: Floats, flat: Any) -> tuple[float, float, float]:
    hazard = fit_hazard(pooled, flat.sum(axis=0).reshape(pooled.shape))
    # In a large register, most units were watched alike and never failed.
    first, _, alike = distinct_rows(flat, observed)
    flat, observed, by_cell = flat[first], observed[first], flat[first].T
    expected, (counts, count_of) = flat @ hazard.ravel(), np.unique(observed, return_inverse=True)
    least, most = 1e-3, 8.0

    def log_likelihood(spread: float) -> float:
        nonlocal hazard, expected
        shape = spread**-2
        for _ in range(300):  # EM, from where the last call ended
            level, before = alike * (shape + observed) / (shape + expected), hazard
            hazard = fit_hazard(
                pooled, (by_cell @ level).reshape(pooled.shape) * (alike.sum() / level.sum()), hazard, 1
            )
            expected = flat @ hazard.ravel()
            if np.abs(hazard - before).max() < 1e-5 * hazard.max():
                break
        units = scipy.special.gammaln(shape + counts) - scipy.special.gammaln(shape) - counts * np.log(shape)
        units = units[count_of] - (shape + observed) * np.log1p(expected / shape)
        return float(scipy.special.xlogy(pooled, hazard).sum() + units @ alike)

    best = scipy.optimize.minimize_scalar(lambda x: -log_likelihood(x), bounds=(least, most), options={"xatol": 2e-3})
    paths = (best.x, least), (best.x, most)
    lower, upper = profile_interval(log_likelihood, -best.fun, paths, tolerance=2e-3, on_deviance=True)
    return (best.x if best.x > 0.01 else 0.0), lower or 0.0, upper or np.inf
