"""One test of a steady rate, against a trend, a bathtub, a hump, a step and a season."""

from dataclasses import replace

import numpy as np
import scipy

from sojourn.stats.assumptions.serial_correlation import rank_correlation
from sojourn.stats.assumptions.trend import rank_trend
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult
from sojourn.stats.rate_changes.course import Course, course_of
from sojourn.stats.rate_changes.periods import Calendar
from sojourn.stats.rate_changes.season import Season

#: The share of the level that is spent on a step, and again on a season where one can be looked for.
_EACH_SHARE = 0.1
#: In standard errors of one unit's contrast. In simulations of very bursty fleets it came to 0.6 at most.
_MOST_BIAS = 1.0
_UNCONFIRMED = "the gaps hint at a change that the counts do not show, as happens where events come in bursts or spells"


def steady_rate(histories: Histories, calendar: Calendar | None, alpha: float) -> TestResult:
    """Combine `rank_trend` with the tests for a step and a season, by a weighted Bonferroni bound.

    The statistic and the effects are those of the rank test, on a clock without the season if one is shown. The note
    names the departure: "step" if that beats every smooth trend at the level `alpha`; else the rank test's own, if that
    rejects; else "season". A rejection that correlated gaps could explain is in doubt, unless the counts bear it out.
    """
    try:
        course = course_of(histories, calendar)
    except NoEstimate:
        return rank_trend(histories)
    season = course.tested_season
    p_season = season.p_value / _EACH_SHARE if isinstance(season, Season) else 1.0
    p_step = course.p_step / _EACH_SHARE
    histories = course.deseasonalised(histories)
    try:
        ranks = rank_trend(histories)
    except NoEstimate:
        if min(p_season, p_step) > alpha:
            raise
        ranks = TestResult(0.0, 1.0, round(course.periods.n), note="straight")
    p_ranks = ranks.p_value / (1 - _EACH_SHARE * (1 + isinstance(season, Season)))
    if p_ranks <= alpha and not _borne_out(ranks, course, alpha) and _may_be_bias(histories, p_ranks, alpha):
        if (p_trend := 2 * course.p_trend) <= alpha:
            # A false bend can outweigh a true trend. The other half of the level went on the ranks' own departure.
            ranks, p_ranks = replace(ranks, statistic=course.trend_z, note="straight"), p_trend
        else:
            ranks = replace(ranks, doubt=ranks.doubt or _UNCONFIRMED)
    if min(p_season, p_step) > alpha:
        p_value = min(p_ranks, p_season, p_step, 1.0)
        stepped = p_value <= alpha and course.step_shown(alpha)
        return replace(ranks, p_value=p_value, note="step" if stepped else ranks.note)

    # The counts show a change even where too few gaps can be ranked, so the rank test's doubt is no longer the test's.
    ranked, note, statistic = p_ranks <= alpha and not ranks.doubt, ranks.note, ranks.statistic
    if course.step_shown(alpha):
        note = "step"
    elif not ranked and p_season <= alpha:
        note = "season"
    elif not ranked and course.p_trend <= alpha:
        note, statistic = "straight", course.trend_z
    elif not ranked:
        note = "step"
    return replace(ranks, statistic=statistic, p_value=min(p_ranks, p_season, p_step), note=note, doubt=None)


def _borne_out(ranks: TestResult, course: Course, alpha: float) -> bool:
    """Whether the counts show the departure that the ranks do, or a step."""
    if ranks.note == "straight":
        shown = course.p_trend <= alpha and course.trend_z * ranks.statistic > 0
    else:
        shown = course.p_bend <= alpha and (course.bend.value > 1) == (ranks.note == "hump")
    return shown or course.step_shown(alpha) is not None


def _may_be_bias(histories: Histories, p_value: float, alpha: float) -> bool:
    """Whether the gaps are correlated, and a bias of `_MOST_BIAS` in each unit would account for the rejection.

    A window seldom opens or closes within a burst, so even at a steady rate a unit's correlated gaps are not equally
    likely in every order. Over many units that passes for a change.
    """
    z, critical = -scipy.special.ndtri([p_value / 2, alpha / 2])
    if z - _MOST_BIAS * np.sqrt(np.sum(histories.counts >= 2)) > critical:
        return False
    try:
        return rank_correlation(histories).p_value <= alpha
    except NoEstimate:
        return False
