"""The Kaplan-Meier, Aalen-Johansen and Nelson-Aalen estimators, for censored and truncated lives."""

from dataclasses import replace

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import Curve, Interval
from sojourn.stats.lifetimes import TIE, Lifetimes
from sojourn.stats.resampling.block_bootstrap import Blocks, covariance_of_sums, limit_quantile, numbered

_FEWEST_AT_RISK = 3
#: A curve is at a share if it is this near it.
_SLACK = 1e-10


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
    Curve with delta-method standard errors, and limits that are symmetric on the complementary log-log scale. Where
        the estimate is 0 or 1 they are exact binomial limits, on Peto's effective number of items.

    Raises
    ------
    NoEstimate : for lives that ended between inspections. Use `turnbull`.
    """
    chosen = lives.failed if cause is None else lives.cause == cause
    at_risk, hazard, before = lives.decrements
    own = hazard
    if cause is not None:
        own = quotient(lives.risk_sets.failures(lives.count * (lives.failed & chosen)), at_risk, 1e-9)
    incidence, times = np.cumsum(before * own), lives.risk_sets.time
    steps = np.arange(1, len(at) + 1) if np.array_equal(at, times) else times.searchsorted(at * (1 + TIE), "right")
    if blocks is not None:
        distinct, place = np.unique(steps, return_inverse=True)
        sums = _block_influence(lives, chosen, own, distinct, *numbered(blocks))
        se = np.sqrt(np.diag(covariance_of_sums(sums, blocks[1])))[place]
    else:
        se = np.sqrt(np.append(0.0, _delta_variance(incidence, at_risk, hazard, own, before))[steps])
    value = np.append(0.0, incidence)[steps].clip(0, 1)
    lower, upper = probability_limits(value, se, limit_quantile(blocks))
    if len(none := np.flatnonzero(value == 0)):
        upper[none] = highest_chance(
            _followed(lives, at[none]) / np.append(1.0, before * (1 - hazard))[steps[none]].clip(1e-300)
        )
    if len(every := np.flatnonzero(value >= 1 - 1e-12)):
        last = int(np.argmax(incidence >= 1 - 1e-12))
        lower[every] = 1 - highest_chance(at_risk[last] / before[last])
    return Curve(at, value, se, lower, upper)


def exact_share(some: float, trials: float) -> Interval:
    """A share above 0, with Clopper and Pearson's limits."""
    tail, rest = current_level().tail, trials - some
    upper = float(scipy.special.betaincinv(some + 1, rest, 1 - tail)) if rest else 1.0
    return Interval(some / trials, None, float(scipy.special.betaincinv(some, rest + 1, tail)), upper)


def highest_chance(trials: Floats) -> Floats:
    """The exact binomial upper limit for the chance of what did not happen in so many trials."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log(current_level().tail) / trials)


def _followed(lives: Lifetimes, at: Floats) -> Floats:
    """The items that were watched from the youngest age watched to each of these ages.

    Beyond the longest time, where all have failed, it is the number that were watched to that.
    """
    first = lives.entry <= lives.entry.min()
    longest = lives.time.max()
    at = np.minimum(at, longest) if lives.failed[lives.time == longest].all() else at
    order = at.argsort()
    passed = group_sums(at[order].searchsorted(lives.time[first] * (1 + TIE), "right"), lives.count[first], len(at) + 1)
    followed = np.empty(len(at))
    followed[order] = passed[::-1].cumsum()[-2::-1]
    return followed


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
    Curve with Greenwood's standard errors and log-log limits. Before the first failure and after the last
        the limits are exact binomial ones. It stays level beyond the longest time observed.
    """
    failed = aalen_johansen(lives, at, None, blocks)
    return Curve(at, 1 - failed.value, failed.se, 1 - failed.upper, 1 - failed.lower)


def age_reached(time: Floats, survival: Floats, failed: float) -> float:
    """The first of these times by which this share has failed, or infinity."""
    return float(np.append(time, np.inf)[np.argmax(np.append(survival, -1) <= 1 - failed + _SLACK)])


def observed_life(survival: Curve, failed: float) -> Interval:
    """The age by which this share had failed, with Brookmeyer and Crowley's limits.

    `survival` is given at each of its steps. An age that the curve, or its limit, does not reach is infinite.
    """
    value, lower, upper = (
        age_reached(survival.time, part, failed) for part in (survival.value, survival.lower, survival.upper)
    )
    # Where the curve rests on that very share, it is the middle of the rest.
    after = age_reached(survival.time, survival.value, failed + 2 * _SLACK)
    value = (value + after) / 2 if after <= upper and after < np.inf else value
    return Interval(value, None, lower, upper)


def first_well_watched(lives: Lifetimes) -> float:
    """The age from which survival can be estimated under late entry.

    A failure among the first one or two items to enter would take half or all of the curve with it, however many items
    are later seen to be alive. The curve then starts with the next entry, and is of the items that reach that age.
    """
    start = float(lives.entry.min())
    if not lives.entry.any() or not lives.failed.any():
        return start
    seen = replace(lives, last_good=None)
    at_risk, hazard, _ = seen.decrements
    times, order = seen.risk_sets.time, np.argsort(lives.entry)
    entries = lives.entry[order]
    later = lives.count.sum() - np.append(0, lives.count[order].cumsum())[entries.searchsorted(times)]
    thin = ((at_risk < _FEWEST_AT_RISK) | (hazard >= 1)) & (2 * later > lives.count.sum())
    return float(entries[entries.searchsorted(times[thin].max())]) if thin.any() else start


def reaching(lives: Lifetimes, age: float) -> Lifetimes:
    """The lives as if none had been watched before this age. Every row keeps its place."""
    if age <= lives.entry.min():
        return lives
    time = np.maximum(lives.time, age)
    cut = replace(lives, time=time, failed=lives.failed & (lives.time > age), entry=np.maximum(lives.entry, age))
    return cut if lives.exact else cut.ending_after(lives.low)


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
