"""Constant event rates, with exact Poisson (Garwood) limits or limits by batch means."""

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, group_sums
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate
from sojourn.stats.log_keeping.gaps import regularity

#: Fewer events than this cannot show how much a unit's rate scatters.
FEWEST_EVENTS_FOR_SCATTER = 20


def exact_rate(events: float, exposure: float, *, closed: bool = False) -> Interval:
    """A Poisson rate with Garwood's exact limits. `closed` means failure truncation: it ended at the last event."""
    if exposure <= 0:
        raise NoEstimate("nothing was watched for any length of time")
    lower = scipy.special.gammaincinv(events, current_level().tail) if events else 0.0
    upper = scipy.special.gammaincinv(events if closed and events else events + 1, 1 - current_level().tail)
    return Interval(events / exposure, np.sqrt(events) / exposure, lower / exposure, upper / exposure)


def batched_rates(histories: Histories, chosen: Flags | None = None) -> dict[int, Interval]:
    """Each watched unit's rate of `chosen` events, with limits that allow for bursts and slow swings.

    The window is cut into four to twelve equal batches, and the error comes from the scatter of their
    counts, but is no less than a Poisson process's unless the gaps are shown to be more even. A unit with fewer than
    20 such events gets exact Poisson limits.
    """
    event = histories.counted if chosen is None else histories.counted & chosen
    ages, unit = histories.operating, histories.unit[event]
    n, exposure = group_sums(unit, None, histories.n_units), histories.exposure
    batches = np.clip(np.round(np.sqrt(n)), 4, 12).astype(np.int64)
    batch = np.ceil((ages.time[event] - ages.start[unit]) / exposure[unit] * batches[unit] - 1e-9).astype(np.int64)
    counts = group_sums(unit * 12 + np.maximum(batch - 1, 0), None, 12 * histories.n_units).reshape(-1, 12)
    variance = np.maximum(np.sum(counts**2, axis=1) - n**2 / batches, 1.0) * batches / (batches - 1)
    watched = np.flatnonzero(exposure > 0)
    n, exposure, variance, batches = n[watched], exposure[watched], variance[watched], batches[watched]
    many, se = n >= FEWEST_EVENTS_FOR_SCATTER, np.sqrt(variance)
    reach = scipy.special.stdtrit(np.arange(3, 12), 1 - current_level().tail)[batches - 4] * se
    if regularity(unit, ages.time[event]) == 1:
        reach = np.maximum(reach, current_level().z * np.sqrt(n))
    factor = np.exp(reach / np.maximum(n, FEWEST_EVENTS_FOR_SCATTER))
    few, counted = np.arange(FEWEST_EVENTS_FOR_SCATTER), np.where(many, 0, n).astype(np.int64)
    lower = np.append(0, scipy.special.gammaincinv(few[1:], current_level().tail))[counted]
    upper = scipy.special.gammaincinv(few + 1, 1 - current_level().tail)[counted]
    parts = np.where(many, [n, se, n / factor, n * factor], [n, np.sqrt(n), lower, upper]) / exposure
    return dict(zip(watched.tolist(), map(Interval, *parts.tolist()), strict=True))


def posterior_rate(events: float, exposure: float, alpha: float = 0.5, beta: float = 0.0) -> Interval:
    """The posterior mean and quantiles of a Poisson rate. Its gamma prior is worth `alpha` events in `beta` of time.

    By default that is Jeffreys' prior.
    """
    if exposure + beta <= 0:
        raise NoEstimate("nothing was watched for any length of time")
    shape, rate, tail = events + alpha, exposure + beta, current_level().tail
    lower, upper = (scipy.special.gammaincinv(shape, [tail, 1 - tail]) / rate).tolist()
    return Interval(shape / rate, np.sqrt(shape) / rate, lower, upper)
