"""The Kaplan-Meier, Aalen-Johansen and Nelson-Aalen estimators, for censored and truncated lives."""

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks, covariance_of_sums, limit_quantile, numbered


def aalen_johansen(lives: Lifetimes, at: Floats, cause: int | None = None, blocks: Blocks | None = None) -> Curve:
    """The Aalen-Johansen estimate of cumulative incidence: the chance of having failed from a cause by each age.

    Parameters
    ----------
    lives, at : the sample, and a numpy array of the ages at which to evaluate the curve.
    cause : the cause's number, or None for any cause. Tied failures are taken together, so the causes and survival sum
        to 1.
    blocks : for dependent rows, a block number for each and a random generator, for a one-step bootstrap.

    Returns
    -------
    Curve with delta-method standard errors, and limits that are symmetric on the complementary log-log scale.
    """
    chosen = lives.failed if cause is None else lives.cause == cause
    at_risk, hazard, before = lives.decrements
    own = hazard
    if cause is not None:
        own = quotient(lives.risk_sets.failures(lives.count * (lives.failed & chosen)), at_risk, 1e-9)
    incidence, times = np.cumsum(before * own), lives.risk_sets.time
    steps = np.arange(1, len(at) + 1) if np.array_equal(at, times) else times.searchsorted(at, side="right")
    if blocks is not None:
        distinct, place = np.unique(steps, return_inverse=True)
        sums = _block_influence(lives, chosen, own, distinct, *numbered(blocks))
        se = np.sqrt(np.diag(covariance_of_sums(sums, blocks[1])))[place]
    else:
        se = np.sqrt(np.append(0.0, _delta_variance(incidence, at_risk, hazard, own, before))[steps])
    value = np.append(0.0, incidence)[steps].clip(0, 1)
    return Curve(at, value, se, *probability_limits(value, se, limit_quantile(blocks)))


def _block_influence(lives: Lifetimes, chosen: Flags, own: Floats, steps: Ints, block: Ints, n_blocks: int) -> Floats:
    """Each block's influence on the incidence after each number of failure times in `steps`, which is sorted.

    It is a weighted sum of martingale residuals. Each counts twice: for what it adds to the incidence so far, and for
    what it takes from all that comes later.
    """
    sets, (at_risk, hazard, before) = lives.risk_sets, lives.decrements
    incidence, size = np.cumsum(before * own), len(steps) + 1
    gain, loss = quotient(before, at_risk, 1e-9), quotient(np.ones(len(hazard)), at_risk * (1 - hazard), 1e-9)
    due, due_later = (np.append(0.0, part.cumsum()) for part in (gain * own + loss * incidence * hazard, loss * hazard))
    gain, loss, incidence = (np.append(0.0, part) for part in (gain, loss, incidence))
    row = group_sums(steps + 1, None, len(due) + 1).cumsum().astype(np.int64)

    def passed(step: Ints, count: Floats, seen: Floats | float, seen_later: Floats | float) -> Floats:
        """By block, for those who leave at each `step`; with a negative `count`, for those who join."""
        cell = row[step] * n_blocks + block
        now, later, gone = (
            group_sums(cell, count * weight, size * n_blocks).reshape(size, n_blocks).cumsum(axis=0)
            for weight in (seen - due[step], seen_later - due_later[step], 1.0)
        )
        reached, remaining = incidence[steps, None], gone[-1] - gone[:-1]
        return now[:-1] - reached * later[:-1] - remaining * (due[steps, None] - reached * due_later[steps, None])

    lost = lives.failed * loss[sets.leaves]
    sums = passed(
        sets.leaves, lives.count, (lives.failed & chosen) * gain[sets.leaves] + lost * incidence[sets.leaves], lost
    )
    return sums + passed(sets.joins, -lives.count, 0.0, 0.0) if sets.joins.any() else sums


def _delta_variance(incidence: Floats, at_risk: Floats, hazard: Floats, own: Floats, before: Floats) -> Floats:
    """The delta-method variance at every failure time, with the squares expanded so that running sums give it."""
    square = quotient(hazard, at_risk * (1 - hazard), 1e-9)
    linear = quotient(before * own, at_risk, 1e-9)
    constant = linear * before * (1 - own)
    variance = np.cumsum(constant + 2 * linear * incidence + square * incidence**2)
    variance += incidence * (incidence * np.cumsum(square) - 2 * np.cumsum(linear + square * incidence))
    return np.maximum(variance, 0)


def kaplan_meier(lives: Lifetimes, at: Floats, blocks: Blocks | None = None) -> Curve:
    """The Kaplan-Meier estimate of the chance of surviving every cause beyond each age.

    Parameters
    ----------
    lives, at : the sample, and a numpy array of the ages at which to evaluate the curve.
    blocks : as for `aalen_johansen`.

    Returns
    -------
    Curve with Greenwood's standard errors and log-log limits. It stays level beyond the longest time observed.
    """
    failed = aalen_johansen(lives, at, None, blocks)
    return Curve(at, 1 - failed.value, failed.se, 1 - failed.upper, 1 - failed.lower)


def probability_limits(failed: Floats, se: Floats, quantile: float | None = None) -> tuple[Floats, Floats]:
    """Limits for a chance of failure that are symmetric on the complementary log-log scale, so stay in [0, 1]."""
    inside = (failed > 0) & (failed < 1 - 1e-12)
    lost = np.where(inside, -failed, -0.5)
    hazard = -np.log1p(lost)
    factor = np.exp(np.minimum((quantile or current_level().z) * se / (hazard * (1 + lost)), 50))
    lower, upper = (np.where(inside, -np.expm1(-limit), failed) for limit in (hazard / factor, hazard * factor))
    return lower, upper


def nelson_aalen(lives: Lifetimes, share: Floats) -> tuple[Floats, Floats]:
    """The failure times and the Nelson-Aalen cumulative hazard at each, counting `share` of each row's failure."""
    sets = lives.risk_sets
    steps = quotient(sets.failures(lives.count * lives.failed * share), lives.decrements[0], 1e-9)
    return sets.time[steps > 0], np.cumsum(steps)[steps > 0]
