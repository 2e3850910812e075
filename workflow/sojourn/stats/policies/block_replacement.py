"""Block replacement: renew an item at every multiple of T whatever its age, and also whenever it fails.

The cost rate is (planned + failure * M(T)) / T, where M is the renewal function (Barlow and Proschan).
"""

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.confidence import current_level
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.age_replacement import Advice, Costs, Hazard, Life, spread, unplanned_rates

#: The points of the grid for a fitted life, and for its draws.
_FINE, _COARSE = 2048, 128
#: Intervals are tried up to this many times the best age. The best one lies near that age, if any pays.
_REACH = 3.0
#: What is left of the renewals beyond the padded grid, once they are damped.
_WRAPPED = 1e-10


def renewal_function(hazard: Hazard, last: float, n: int = _FINE) -> tuple[Floats, Floats]:
    """The expected number of failures by each of `n` even times up to `last`, of an item that each failure renews.

    Lives are rounded to the grid, and the renewal equation is then solved by a damped Fourier transform. The error
    falls with the square of the step. A `hazard` that stands for many draws gives a row for each.
    """
    times = (np.arange(n) + 0.5) * last / (n - 0.5)
    chance = np.diff(-np.expm1(-hazard(times)), prepend=0)
    damping = _WRAPPED ** (np.arange(n) / (3 * n))
    transform = np.fft.rfft(chance * damping, 3 * n) * (1 - 1e-12)
    renewals = np.fft.irfft(transform / (1 - transform), 3 * n)[..., :n] / damping
    return times, np.maximum(np.cumsum(renewals, axis=-1), 0)


def block_cost_rate(hazard: Hazard, costs: Costs, intervals: Floats, *, drawn: bool = False) -> Floats:
    """The long-run cost in each unit of time of blocks whose lengths are equally often each of `intervals`."""
    times, failures = renewal_function(hazard, float(intervals.max()), _COARSE if drawn else _FINE)
    place = np.interp(intervals, times, np.arange(len(times)))
    below = np.minimum(place.astype(np.int64), len(times) - 2)
    expected = failures[..., below] + (place - below) * (failures[..., below + 1] - failures[..., below])
    return np.asarray((costs.planned + costs.failure * expected).sum(axis=-1) / intervals.sum())


def block_curve(hazard: Hazard, costs: Costs, last: float, n: int = _FINE) -> tuple[Floats, Floats]:
    """Intervals up to `last`, and the cost rate of each."""
    times, failures = renewal_function(hazard, last, n)
    return times, (costs.planned + costs.failure * failures) / times


def block_replacement(life: Life, drawn: Hazard, costs: Costs, best_age: float) -> tuple[Advice, Floats]:
    """The cheapest fixed interval.

    Parameters
    ----------
    life, drawn : the fitted life, and the hazards that sampling error allows.
    best_age : that of age replacement, which sets the range to search.

    Returns
    -------
    The advice, whose `age` is the interval, and its cost rate under each draw.

    Raises
    ------
    NoEstimate : if no interval is cheaper than running to failure.
    """
    baseline, unplanned = unplanned_rates(life, drawn, costs)
    times, rates = block_curve(life.hazard, costs, _REACH * best_age)
    if (best := int(rates.argmin())) == len(times) - 1 or rates[best] >= baseline:
        raise NoEstimate("no fixed interval is cheaper than running to failure")
    interval, rate = float(times[best]), float(rates[best])
    times, rates = block_curve(drawn, costs, _REACH * best_age, _COARSE)
    pays = (rates.min(axis=1) < unplanned) & (rates.argmin(axis=1) < len(times) - 1)
    followed = block_cost_rate(drawn, costs, np.array([interval]), drawn=True)
    advice = Advice(
        spread(interval, np.where(pays, _lowest(times, rates), np.inf)),
        spread(rate, followed),
        spread(baseline, unplanned),
        spread(1 - rate / baseline, 1 - followed / unplanned),
        max(
            float(np.quantile(followed / np.minimum(rates.min(axis=1), unplanned), current_level().confidence)) - 1, 0.0
        ),
    )
    return advice, followed


def _lowest(times: Floats, rates: Floats) -> Floats:
    """Where each row is lowest, by the parabola through its three lowest points."""
    best = rates.argmin(axis=1).clip(1, len(times) - 2)
    left, middle, right = (rates[np.arange(len(rates)), best + step] for step in (-1, 0, 1))
    shift = (left - right) / np.maximum(2 * (left + right - 2 * middle), 1e-300)
    return np.asarray(times[best] + shift.clip(-1, 1) * (times[1] - times[0]))
