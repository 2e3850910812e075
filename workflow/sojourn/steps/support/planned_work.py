"""The schedule that a log's planned work keeps to, and what that explains."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sojourn.histories.stratum import Stratum
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.inference import NoEstimate
from sojourn.stats.policies.present_schedule import Schedule, present_schedule
from sojourn.stats.survival.successive_lives import steady_lives
from sojourn.steps.given import Given
from sojourn.steps.support.lifetime_samples import lives_to_failure


@cached_on_argument
def schedule_of(stratum: Stratum) -> Schedule | None:
    """That of the planned work on whole units. Lifetimes have no dates to show one."""
    if not (histories := stratum.histories) or not stratum.planned.any():
        return None
    sojourns = histories.all_sojourns
    ended = sojourns.where(np.r_[stratum.planned, False][sojourns.closing])
    time, use = histories.time[ended.closing], ended.begin + ended.length
    age, after_failure = np.where(ended.whole, ended.length, np.nan), np.r_[~stratum.planned, False][ended.opening]
    return present_schedule(ended.unit, time, use, age, after_failure, histories.resolution)


def despite_schedule(given: Given) -> Given:
    """For a model of the lives to failure: the same without a rejection of stationarity that a schedule explains.

    Planned work on a calendar gives the events a rhythm, which can pass for a season or a trend. The lives that it
    censors are then tested themselves, at a fifth of the level, as a part's are.
    """
    if not given.rejected("stationarity") or not schedule_of(given.stratum):
        return given
    histories, day = given.histories, given.stratum.clock.day
    with suppress(NoEstimate):
        test = steady_lives(lives_to_failure(given.stratum), histories.beginnings, day and 365.25 * day)
        if test.p_value > given.alpha / 5 and not test.doubt:
            return replace(given, verdicts={**given.verdicts, "stationarity": "not_rejected"})
    return given
