"""Turnbull's (1976) nonparametric estimate, for lives that ended between inspections and may have entered late.

The hazard can lie only in the innermost intervals, and the log-likelihood is concave in the cumulative hazard. It is
maximised by turns of the EM algorithm and the iterative convex minorant algorithm (Wellner & Zhan 1997).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from sojourn.stats.arrays import Flags, Floats, Ints, group_sums, quotient, renumbered
from sojourn.stats.inference import Curve, Interval, NoEstimate, TestResult, chi_square_p, quadratic_form, too_few
from sojourn.stats.lifetimes import TIE, Lifetimes, new_ages
from sojourn.stats.survival.nonparametric import age_reached, highest_chance, probability_limits

#: The information is worked out for at most this many ages. Between them the shape of the hazard is taken as known.
_MOST_KNOTS = 400
_MOST_ROUNDS = 2000
_FEWEST_TO_COMPARE = 5


def turnbull(lives: Lifetimes, at: Floats) -> Curve:
    """Turnbull's estimate of the chance of surviving beyond each age. For exact lives it is Kaplan and Meier's.

    Parameters
    ----------
    lives, at : the sample, which may be censored in any way and left-truncated, and a numpy array of ages.

    Returns
    -------
    Curve with standard errors from the observed information, and log-log limits. The data do not say how survival falls
        within an interval that holds failures. There the value is on a straight line between the two ends, and the
        limits are the widest of theirs. It stays level beyond the longest time observed.
    """
    return Turnbull.of(lives).survival(at)


@dataclass(frozen=True)
class Turnbull:
    """The innermost intervals (`left`, `right`], and the hazard within each. It is infinite if none outlives it."""

    lives: Lifetimes
    left: Floats
    right: Floats
    hazard: Floats
    #: For each row, the number of those intervals that end by its entry, by its last good age and by its time.
    places: Ints

    @classmethod
    def of(cls, lives: Lifetimes) -> "Turnbull":
        left, right, places = _innermost(lives)
        size, count = len(left) + 1, lives.count
        outlived = np.cumsum(group_sums(places[0], count, size) - group_sums(places[1], count, size))[:-1]
        last = outlived <= 1e-9
        # A failure in an interval that nothing outlives is certain, and says nothing of the other intervals.
        passed = np.append(0, last.cumsum())
        rows = lives.failed & (passed[places[2]] == passed[places[1]])
        pairs, place = renumbered(places[1, rows] * size + places[2, rows])
        hazard = _Search(pairs // size, pairs % size, group_sums(place, count[rows], 0), outlived).maximum()
        return cls(lives, left, right, np.where(last, np.inf, hazard), places)

    @cached_property
    def _finite(self) -> Floats:
        """The cumulative hazard after each interval, from 0 before the first, leaving out those that are infinite."""
        return np.append(0.0, np.where(self.hazard < np.inf, self.hazard, 0).cumsum())

    @cached_property
    def _failures(self) -> tuple[Flags, Floats, Floats]:
        """The rows whose failure was not certain; the hazard in each one's interval; and its odds of outliving that."""
        passed = np.append(0, np.cumsum(self.hazard == np.inf))
        rows = self.lives.failed & (passed[self.places[2]] == passed[self.places[1]])
        within = self._finite[self.places[2, rows]] - self._finite[self.places[1, rows]]
        return rows, within, _odds(within)

    @cached_property
    def _knots(self) -> Any:
        """A sparse matrix that gives the cumulative hazard after each interval from that at the knots."""
        values = np.unique(self._finite)
        knots = values[np.unique(np.linspace(0, len(values) - 1, _MOST_KNOTS + 1).round().astype(np.int64))]
        place = np.interp(self._finite, knots, np.arange(len(knots)))
        below, rows = np.floor(place).astype(np.int64), np.arange(len(place))
        entries = np.r_[1 - (place - below), place - below], (np.r_[rows, rows], np.r_[below, below + 1])
        return scipy.sparse.csr_array(entries, shape=(len(place), len(knots) + 1))[:, 1:-1]

    @cached_property
    def _covariance(self) -> Floats:
        """Of the cumulative hazard at the knots."""
        rows, _, odds = self._failures
        size = len(self._finite)
        pairs, place = renumbered(self.places[1, rows] * size + self.places[2, rows])
        weight = group_sums(place, self.lives.count[rows] * odds * (1 + odds), 0)
        spans = self._knots[pairs % size] - self._knots[pairs // size]
        information = (spans.T @ spans.multiply(weight[:, None])).toarray()
        return np.linalg.inv(information + np.diag(1e-12 * information.diagonal() + 1e-12))

    @cached_property
    def steps(self) -> Curve:
        """Survival from the start, and then after each interval that holds failures, at that interval's end."""
        kept, lives = np.flatnonzero(self.hazard > 0), self.lives
        failed = -np.expm1(-np.append(0.0, self.hazard[kept].cumsum()))
        knots = self._knots[np.append(0, kept + 1)]
        variance = np.asarray(knots.multiply(knots @ self._covariance).sum(axis=1)).ravel()
        se = (1 - failed) * np.sqrt(np.maximum(variance, 0))
        lower, upper = probability_limits(failed, se)
        if (ended := np.flatnonzero(failed == 1)).size:
            last = kept[ended[0] - 1]
            at_risk = lives.count @ (lives.failed & (self.places[1] <= last) & (last < self.places[2]))
            lower[ended] = 1 - highest_chance(at_risk / (1 - failed[ended[0] - 1]))
        return Curve(np.append(lives.entry.min(), self.right[kept]), 1 - failed, se, 1 - upper, 1 - lower)

    def survival(self, at: Floats) -> Curve:
        steps, kept, lives = self.steps, self.hazard > 0, self.lives
        left, right = np.append(self.left[kept], np.inf), np.append(self.right[kept], np.inf)
        before = right.searchsorted(at * (1 + TIE), side="right")
        inside = at > left[before] * (1 + TIE)
        after, share = before + inside, np.zeros(len(at))
        share[inside] = (at[inside] - left[before[inside]]) / (right[before[inside]] - left[before[inside]])
        value, se = (part[before] + share * (part[after] - part[before]) for part in (steps.value, steps.se))
        lower = steps.lower[after]
        for place in np.flatnonzero(after == 0):
            seen = (lives.entry <= steps.time[0]) & (lives.low * (1 + TIE) >= at[place])
            lower[place] = 1 - highest_chance(lives.count @ seen)
        return Curve(at, value, se, lower, steps.upper[before])

    def life(self, failed: float) -> Interval:
        """The age by which this share had failed, or infinity. Its limits are the outer ends of the intervals in which
        the curve's own limits pass that share."""
        steps, left = self.steps, np.append(self.steps.time[0], self.left[self.hazard > 0])
        lower, upper = age_reached(left, steps.lower, failed), age_reached(steps.time, steps.upper, failed)
        if (end := age_reached(steps.time, steps.value, failed)) == np.inf:
            return Interval(end, None, lower, upper)
        last = 1 + int(steps.time[1:].searchsorted(end))
        share = (steps.value[last - 1] - 1 + failed) / (steps.value[last - 1] - steps.value[last])
        return Interval(float(left[last] + min(share, 1) * (end - left[last])), None, lower, upper)

    def hazard_of(self, share: Floats) -> Floats:
        """The part of each interval's hazard that belongs to a cause with this `share` of each row's failure."""
        rows, _, odds = self._failures
        weight, size = self.lives.count[rows] * (1 + odds), len(self._finite)
        first, last = self.places[1:, rows]
        own, every = (_covering(first, last, part, size) for part in (weight * share[rows], weight))
        return np.diff(self._finite) * quotient(own, every, 1e-9)

    def log_rank(self, group: Ints) -> TestResult:
        """Finkelstein's (1986) score test that the groups have one hazard, against proportional hazards."""
        lives, n, (rows, within, odds) = self.lives, int(group.max()) + 1, self._failures
        lived = lives.count * (self._finite[self.places[1]] - self._finite[self.places[0]])
        count, own, size = lives.count[rows], group[rows], len(self._finite)
        score = group_sums(own, count * within * odds, n) - group_sums(group, lived, n)
        information = np.diag(group_sums(own, count * within**2 * odds * (1 + odds), n) - score)

        def between(of_group: Ints, first: Ints, last: Ints, weight: Floats) -> Floats:
            ends = (group_sums(of_group * size + place, weight, n * size) for place in (last, first))
            return np.subtract(*ends).reshape(n, size)

        cross = between(group, self.places[0], self.places[1], lives.count)
        cross -= between(own, self.places[1, rows], self.places[2, rows], count * odds * (1 - within * (1 + odds)))
        cross = cross @ self._knots
        statistic, df = quadratic_form(score, information - cross @ self._covariance @ cross.T)
        if not df:
            raise NoEstimate("the groups were never at risk together when a failure was found")
        doubt = too_few(round(lives.failures), _FEWEST_TO_COMPARE, "failures")
        return TestResult(statistic, chi_square_p(statistic, min(df, n - 1)), lives.n, min(df, n - 1), doubt)


def _odds(within: Floats) -> Floats:
    return 1 / np.expm1(np.clip(within, 1e-100, 500))


def _covering(first: Ints, last: Ints, weight: Floats, size: int) -> Floats:
    """For each interval, the summed weight of the rows that span it."""
    return np.cumsum(group_sums(first, weight, size) - group_sums(last, weight, size))[:-1]


def _innermost(lives: Lifetimes) -> tuple[Floats, Floats, Ints]:
    """The intervals from a last good age to the next failure or entry that some failure spans, and `places`."""
    every = np.concatenate((lives.low, lives.time, lives.entry if lives.entry.any() else [0.0]))
    order, mark = every.argsort(), np.empty(len(every), dtype=np.int64)
    head = new_ages(ordered := every[order])
    # Each age has two marks, the first of which is for just before it.
    ages, mark[order] = ordered[head], 2 * head.cumsum() - 1
    (since, high, entry), size = np.split(mark, [len(lives), 2 * len(lives)]), 2 * len(ages)
    since -= lives.failed & (since == high)
    # An item that enters at 0 is at risk at 0 too, so that a failure on first use counts.
    entry = np.minimum(np.where(lives.entry > 0, entry, 0), since)
    opens = np.bincount(since, minlength=size) > 0
    closes = np.bincount(high[lives.failed], minlength=size) > 0
    closes[entry] = True
    marks = np.flatnonzero(opens | closes)
    spanned = _covering(since[lives.failed], high[lives.failed], lives.count[lives.failed], size) > 1e-9
    kept = opens[marks[:-1]] & closes[marks[1:]] & spanned[marks[:-1]]
    left, right = marks[:-1][kept], marks[1:][kept]
    ended = np.bincount(right, minlength=size).cumsum()
    return ages[left // 2], ages[right // 2], ended[np.array([entry, since, high])]


class _Search:
    """The failures span the intervals from `first` up to `last`. `outlived` counts the items that outlive each one."""

    def __init__(self, first: Ints, last: Ints, count: Floats, outlived: Floats) -> None:
        self._first, self._last, self._count, self._outlived = first, last, count, outlived
        self._size = len(outlived) + 1

    def _within(self, hazard: Floats) -> Floats:
        cumulative = np.append(0.0, hazard.cumsum())
        return cumulative[self._last] - cumulative[self._first]

    def _value(self, hazard: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(self._count @ np.log(-np.expm1(-self._within(hazard))) - self._outlived @ hazard)

    def _spread(self, weight: Floats) -> Floats:
        return np.maximum(_covering(self._first, self._last, weight, self._size), 0)

    def _expectation_step(self, hazard: Floats) -> Floats:
        """Share each failure out among its intervals, and take the product-limit estimate of the result."""
        survival = np.exp(-np.minimum(np.append(0.0, hazard.cumsum()), 600))
        weight = self._count / np.maximum(survival[self._first] * -np.expm1(-self._within(hazard)), 1e-300)
        failures = survival[:-1] * -np.expm1(-hazard) * self._spread(weight)
        later = np.cumsum(group_sums(self._first, self._count, self._size)[:-1] - failures)
        return np.log1p(quotient(failures, self._outlived + np.maximum(later, 0), 1e-9))

    def _minorant_step(self, hazard: Floats, value: float) -> tuple[Floats, float]:
        """Newton's step with a diagonal information, kept increasing by isotonic regression."""
        odds = _odds(self._within(hazard))
        slope = self._spread(self._count * odds) - self._outlived
        curvature = self._count * odds * (1 + odds)
        weight = (group_sums(self._first, curvature, self._size) + group_sums(self._last, curvature, self._size))[1:]
        weight += 1e-6
        wanted = hazard.cumsum() + (slope - np.append(slope[1:], 0)) / weight
        target = np.diff(np.maximum(scipy.optimize.isotonic_regression(wanted, weights=weight).x, 0), prepend=0)
        target[self._unspanned] = 0
        for _ in range(12):
            if (there := self._value(target)) >= value:
                return target, there
            target = (target + hazard) / 2
        return hazard, value

    @cached_property
    def _unspanned(self) -> Flags:
        return self._spread(self._count) <= 1e-9

    def maximum(self) -> Floats:
        shared = self._spread(self._count / (self._last - self._first))
        hazard, value = np.where(self._unspanned, 0, np.log1p(quotient(shared, self._outlived + shared))), -np.inf
        for _ in range(_MOST_ROUNDS if len(self._count) else 0):
            hazard, before = self._expectation_step(hazard), value
            hazard, value = self._minorant_step(hazard, self._value(hazard))
            if value - before < 1e-13 * abs(value):
                break
        return np.where(hazard > 1e-12, hazard, 0)
