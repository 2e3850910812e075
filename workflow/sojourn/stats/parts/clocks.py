"""Which of two clocks explains the same failures better, by the likelihood of a Weibull on each."""

from collections.abc import Iterable

import numpy as np

from sojourn.stats.arrays import Flags, Floats, run_starts
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult, normal_p, too_few
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.survival.weibull import weibull

_FEWEST_FAILURES = 10


def own_clock_gain(histories: Histories, own: Flags, failed: Flags) -> tuple[float, float]:
    """How much better one kind of failure follows the time since its own last event than that since any event.

    Both fits are to the same sojourns: those at whose beginning both times are known.

    Parameters
    ----------
    own, failed : flag the events of that kind, and those of them that are failures.

    Returns
    -------
    The gain in log-likelihood, and the Weibull shape on its own clock.
    """
    sojourns = histories.all_sojourns
    first = run_starts(sojourns.unit)
    renewed = np.r_[own, False][sojourns.opening] | (first & histories.new_at_start[sojourns.unit])
    last = np.maximum.accumulate(np.where(renewed | first, np.arange(len(first)), 0))
    known = renewed[last] & sojourns.whole
    entry, length = (sojourns.begin - sojourns.begin[last])[known], sojourns.length[known]
    ends = np.r_[failed, False][sojourns.closing][known]
    on_own = weibull(Lifetimes.of(entry + length, ends, entry=entry))
    return on_own.log_likelihood - weibull(Lifetimes.of(length, ends)).log_likelihood, on_own.causes[0].shape.value


def _each_log_likelihood(lives: Lifetimes) -> Floats:
    """Each life's term, with the density of the log of its length, which has no unit."""
    cause = weibull(lives).causes[0]
    hazard = cause.cumulative_hazard(lives.time)
    at_failure = cause.log_shape + np.log(np.maximum(hazard, 1e-300))
    return np.where(lives.failed, at_failure, 0) - hazard + cause.cumulative_hazard(lives.entry)


def meter_against_calendar(samples: Iterable[tuple[Lifetimes, Lifetimes]]) -> tuple[float, TestResult]:
    """Vuong's test of a Weibull in use against a Weibull in calendar time.

    A density in use becomes one in time through the mean pace over that life.

    Parameters
    ----------
    samples : for each part, the same lives in use and in time. Each has fits of its own, and one with none is left out.

    Returns
    -------
    The gain in log-likelihood from the meter, and the two-sided test, whose statistic is positive in its favour.

    Raises
    ------
    NoEstimate : if no sample can be fitted.
    """
    gains, failures = [], 0
    for by_use, by_date in samples:
        try:
            gains.append(_each_log_likelihood(by_use) - _each_log_likelihood(by_date))
        except NoEstimate:
            continue
        failures += int(by_use.failed.sum())
    if not gains:
        raise NoEstimate("there are too few failures to compare the meter with the calendar")
    gain = np.concatenate(gains)
    # Where all units keep one pace the clocks are the same, and the floor keeps rounding from passing for evidence.
    z = float(gain.sum() / np.sqrt(max(len(gain) * gain.var(), 1.0)))
    return float(gain.sum()), TestResult(
        z, normal_p(z), len(gain), doubt=too_few(failures, _FEWEST_FAILURES, "failures")
    )
