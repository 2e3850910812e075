"""Tests that successive, censored lives are a sample from one distribution.

Each is Cox's score test of something that is known when a life begins, so planned work that cuts lives short leaves
its level as it is. Lives are sorted by unit, then by position if there is one, and then by time.
"""

from dataclasses import replace

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, Segments, quotient, run_starts
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, normal_p, too_few
from sojourn.stats.lifetimes import Lifetimes

_FEWEST_FAILURES = 10


def _cumulative_hazards(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Nelson and Aalen's estimate at each life's entry and at its end."""
    hazard, sets = np.r_[0.0, np.cumsum(lives.decrements[1])], lives.risk_sets
    return hazard[sets.joins], hazard[sets.leaves]


def _residuals(lives: Lifetimes) -> Floats:
    """Martingale residuals: above 0 for a life that failed early, and below for one that lasted."""
    entered, left = _cumulative_hazards(lives)
    return lives.failed - (left - entered)


def cox_score(lives: Lifetimes, covariate: Floats) -> TestResult:
    """The score test that a covariate does not change the hazard, with Breslow's handling of ties.

    Returns
    -------
    TestResult with a standard normal statistic that is positive where the hazard grows with the covariate. Its effect
    is the one-step estimate of the hazard ratio for one unit of the covariate.

    Raises
    ------
    NoEstimate : if the covariate does not vary among the lives at risk at any failure.
    """
    sets, centred = lives.risk_sets, covariate - (covariate.mean() if len(covariate) else 0)
    failures = sets.failures(lives.count * lives.failed)
    mean, square = (quotient(sets.at_risk(lives.count * centred**k), lives.decrements[0], 1e-9) for k in (1, 2))
    score = float((lives.count * lives.failed) @ centred - failures @ mean)
    variance = float(failures @ (square - mean**2))
    if variance <= 1e-9 * (centred @ centred) or not centred.any():
        raise NoEstimate("too few lives follow another")
    z, ratio = float(score / np.sqrt(variance)), Interval.from_log(score / variance, variance**-0.5)
    doubt = too_few(round(failures.sum()), _FEWEST_FAILURES, "failures")
    return TestResult(z, normal_p(z), lives.n, doubt=doubt, effects=(Effect("hazard_ratio", ratio),))


def units_alike(lives: Lifetimes, unit: Ints) -> TestResult:
    """Commenges and Andersen's question: do a unit's earlier residuals foretell its next? One-sided, with no effect."""
    if len(units := Segments(unit)) < 2:
        raise NoEstimate("there is only one unit")
    earlier = np.cumsum(residuals := _residuals(lives)) - residuals
    test = cox_score(lives, earlier - units.each(earlier[units.first]))
    return replace(test, p_value=float(scipy.special.ndtr(-test.statistic)), effects=())


def no_trend(lives: Lifetimes, begin: Floats) -> TestResult:
    """Whether lives that began later are as long. The ratio is of the hazard of the latest to that of the earliest."""
    if not len(begin) or not np.ptp(begin):
        raise NoEstimate("the lives all began at one time")
    return cox_score(lives, (begin - begin.min()) / np.ptp(begin))


def steady_lives(lives: Lifetimes, begin: Floats, year: float | None) -> TestResult:
    """`no_trend`, a bend and, given a year's length, the season in which each life began, by Bonferroni's bound.

    Half of the level is spent on the trend, whose statistic is given.
    """
    trend, others = no_trend(lives, begin), [(begin - (begin.min() + begin.max()) / 2) ** 2]
    if year:
        others += [wave(2 * np.pi * begin / year) for wave in (np.cos, np.sin)]
    least = min(trend.p_value, *(len(others) * cox_score(lives, covariate).p_value for covariate in others))
    return replace(trend, p_value=min(2 * least, 1.0))


def no_memory(lives: Lifetimes, place: Ints) -> TestResult:
    """Whether a life is independent of the one before it in the same `place`.

    The covariate is the earlier life's Wilcoxon score: 1/2 for the shortest and -1/2 for the longest, and
    for a censored life the mean of the scores that it might have had. So the statistic is positive where like follows
    like, and the ratio is of the hazard after the shortest life to that after the longest.
    """
    entered, left = _cumulative_hazards(lives)
    lasted = np.exp(entered - left)
    score = np.where(lives.failed, lasted, lasted / 2) - 0.5
    return cox_score(lives, np.where(run_starts(place), 0, np.roll(score, 1)))
