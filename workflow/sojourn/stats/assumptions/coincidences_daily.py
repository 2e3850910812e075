"""The test of coincidences for a log of a few weeks: a sign-flip test on the residuals of a Poisson regression."""

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, expand
from sojourn.stats.assumptions.coincidences_circular_shift import Tiling
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, too_few
from sojourn.stats.resampling.monte_carlo import unskewed

_FEWEST_UNITS = 15
_FEWEST_SPARE_DAYS = 6
#: Units that start together share a running-in peak, which is no shock.
_FIRST_DAYS = 3
_TOO_SHORT = "the log is too short to tell shared shocks from a shared trend and the working week"


def coincidence_effects(pairs: float, excess: Interval, cell: float) -> tuple[Effect, ...]:
    """The pairs of units with events together, split into those that chance gives and the excess."""
    expected = max(pairs - excess.value, 0.0)
    return (
        Effect("excess_coincidences", excess.clipped(-expected, pairs)),
        Effect("coincidences", Interval(pairs)),
        Effect("expected_coincidences", Interval(expected)),
        Effect("within", Interval(cell)),
    )


def daily_coincidences(histories: Histories, days: Tiling) -> TestResult:
    """Count the pairs of units with an event on one day, beyond what a smooth trend and the weekday explain.

    Each unit's days are reduced to residuals from that fit. If the units are independent, turning any unit's
    residuals upside down changes nothing, however its own days depend on one another. The null moments are
    those over all such changes of sign, so the test needs many units but few weeks. The statistic is a z.
    """
    if not np.isclose(7 * days.cell, histories.week or 0):
        raise NoEstimate(f"{_TOO_SHORT}, except by whole days")
    stopped, watched = _days(histories, days)
    pairs = float(np.sum(stopped.sum(axis=0) * (stopped.sum(axis=0) - 1)) / 2)
    stopped &= watched
    day = np.arange(stopped.shape[1])
    worked = np.bincount(day % 7, stopped.sum(axis=0) * (day > _FIRST_DAYS)) > 0
    day = day[(day > _FIRST_DAYS) & worked[day % 7] & (watched.sum(axis=0) > 1)]
    stopped, watched = stopped[:, day], watched[:, day]
    if stopped.any(axis=1).sum() < _FEWEST_UNITS:
        raise NoEstimate(f"{_TOO_SHORT}, unless {_FEWEST_UNITS} units or more have events")
    degree = 3 + int(np.ptp(day)) // 21
    smooth = np.polynomial.legendre.legvander(np.interp(np.sqrt(day), np.sqrt(day[[0, -1]]), [-1, 1]), degree)
    basis = scipy.linalg.orth(np.c_[day[:, None] % 7 == np.arange(7), smooth])
    if len(day) - basis.shape[1] < _FEWEST_SPARE_DAYS:
        raise NoEstimate(_TOO_SHORT)

    at_risk = watched.sum(axis=0).astype(float)
    fitted = _fit(stopped.sum(axis=0).astype(float), at_risk, basis)
    weighted = basis * fitted[:, None]
    unexplained = np.eye(len(day)) - weighted @ np.linalg.pinv(basis.T @ weighted, hermitian=True) @ basis.T
    residual = (stopped - watched * fitted / at_risk) @ unexplained.T

    # The score is the sum of the products of different units' residuals: the Gram matrix off its diagonal.
    own, scatter, total = np.sum(residual**2, axis=1), residual.T @ residual, np.sum(residual.sum(axis=0) ** 2)
    second = np.sum(scatter**2) - own @ own
    if second < 1e-9:
        raise NoEstimate("the trend and the working week alone settle the days of the events")
    third = np.trace(scatter @ scatter @ scatter) - 3 * own @ np.sum(residual @ scatter * residual, axis=1)
    third += 2 * np.sum(own**3)
    z = float((total - own.sum()) / np.sqrt(2 * second))

    # The total is about a multiple of a chi-square. The fit takes up part of any shock, which `scale` restores.
    df, scale = own.sum() ** 2 / np.sum(scatter**2), len(day) / np.sum(unexplained**2) / 2
    totals = total * np.r_[1, df / scipy.special.chdtri(df, current_level().shares)]
    value, lower, upper = (scale * (totals - own.sum())).tolist()
    n = int(stopped.sum())
    return TestResult(
        z,
        float(scipy.special.ndtr(-unskewed(z, 8 * third / (2 * second) ** 1.5))),
        n,
        doubt=too_few(n, 2 * len(day), "events for so short a log"),
        effects=coincidence_effects(pairs, Interval(value, None, lower, upper), days.cell),
        note="daily counts",
    )


def _days(histories: Histories, days: Tiling) -> tuple[Flags, Flags]:
    """By unit and day: whether it had an event, and whether it was watched and clear of outages all day."""
    count = int(days.index(histories.end, days.cell).max()) + 1
    stopped = np.zeros((histories.n_units, count), dtype=bool)
    stopped[histories.unit[histories.interior], days.index(histories.time[histories.interior], days.cell)] = True
    unit, day = expand(np.full(histories.n_units, count))
    begin, half = days.zero + day * days.cell, histories.resolution / 2
    end, slack = begin + days.cell, 1e-9 * days.cell
    # An event that closes a window is not counted, so neither is the tick that it takes.
    last = histories.end + np.where(histories.failure_truncated, -half, half)
    watched = (begin >= histories.start[unit] + half - slack) & (end <= last[unit] + slack)
    watched &= histories.outages.elapsed(unit, end - half) - histories.outages.elapsed(unit, begin - half) <= slack
    return stopped, watched.reshape(stopped.shape)


def _fit(counts: Floats, at_risk: Floats, basis: Floats) -> Floats:
    """The fitted counts of a Poisson regression, by iteratively reweighted least squares."""
    fitted = (counts + counts.mean()) / 2
    for _ in range(50):
        root, before = np.sqrt(fitted), fitted
        working = np.log(fitted / at_risk) + (counts - fitted) / fitted
        coefficients = np.linalg.lstsq(basis * root[:, None], working * root)[0]
        fitted = at_risk * np.exp(np.clip(basis @ coefficients, -30, 1))
        if np.abs(fitted - before).max() < 1e-9 * fitted.max():
            break
    return fitted
