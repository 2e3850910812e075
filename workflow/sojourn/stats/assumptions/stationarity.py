"""One test of a steady rate, against a trend, a bathtub, a hump, a step and a season."""

from dataclasses import replace

from sojourn.stats.assumptions.trend import rank_trend
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate, TestResult
from sojourn.stats.rate_changes.course import course_of
from sojourn.stats.rate_changes.periods import Calendar
from sojourn.stats.rate_changes.season import Season

#: The share of the level that is spent on a step, and again on a season where one can be looked for.
_EACH_SHARE = 0.1


def steady_rate(histories: Histories, calendar: Calendar | None, alpha: float) -> TestResult:
    """Combine `rank_trend` with the tests for a step and a season, by a weighted Bonferroni bound.

    The statistic and the effects are those of the rank test, on a clock without the season if one is shown. The note
    names the departure: "step" if that beats every smooth trend at the level `alpha`; else the rank test's own, if that
    rejects; else "season".
    """
    try:
        course = course_of(histories, calendar)
    except NoEstimate:
        return rank_trend(histories)
    season = course.tested_season
    p_season = season.p_value / _EACH_SHARE if isinstance(season, Season) else 1.0
    p_step = course.p_step / _EACH_SHARE
    try:
        ranks = rank_trend(course.deseasonalised(histories))
    except NoEstimate:
        if min(p_season, p_step) > alpha:
            raise
        ranks = TestResult(0.0, 1.0, round(course.periods.n), note="straight")
    p_ranks = ranks.p_value / (1 - _EACH_SHARE * (1 + isinstance(season, Season)))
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
