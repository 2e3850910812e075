"""k-sample tests: the log-rank test of a cause's hazard, and Gray's test of its cumulative incidence.

`group` numbers each row's group from 0. Failures of other causes, masked ones among them, end a life without
counting for the cause.
"""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import ROUNDING, Floats, Ints, group_sums, quotient
from sojourn.stats.inference import NoEstimate, TestResult, chi_square_p, quadratic_form, too_few
from sojourn.stats.lifetimes import UNKNOWN, Lifetimes
from sojourn.stats.survival.log_rank import log_rank_moments

_FEWEST_FAILURES = 5
#: A group that expects fewer failures than this would, with one or two, swamp the chi-square.
_LEAST_EXPECTED = 0.5
#: Beyond this many failure times, neighbours are taken as tied, which bounds the table.
_MOST_TIMES = 20_000


@dataclass(frozen=True)
class _Table:
    """A row for each failure time, and a column for each group."""

    at_risk: Floats
    own: Floats
    other: Floats


def _table(lives: Lifetimes, group: Ints, cause: int | None) -> _Table:
    sets, n_groups = lives.risk_sets, int(group.max()) + 1
    own = lives.failed if cause is None else lives.failed & (lives.cause == cause)
    if not own.any():
        raise NoEstimate("there are no failures to compare")

    width = -(-len(sets.time) // _MOST_TIMES)
    joins, leaves = sets.joins // width, -(-sets.leaves // width)

    def cells(step: Ints, count: Floats) -> Floats:
        return group_sums(step * n_groups + group, count, (int(leaves.max()) + 1) * n_groups).reshape(-1, n_groups)

    at_risk = np.cumsum(cells(joins, lives.count) - cells(leaves, lives.count), axis=0)[:-1]
    return _Table(at_risk, *(cells(leaves, lives.count * rows)[1:] for rows in (own, lives.failed & ~own)))


def _result(lives: Lifetimes, observed: Floats, expected: Floats, covariance: Floats) -> TestResult:
    statistic, df = quadratic_form(observed - expected, covariance)
    if not df:
        raise NoEstimate("no failure came while two groups were at risk")
    doubt = too_few(round(observed.sum()), _FEWEST_FAILURES, "failures")
    if not doubt and np.any((expected < _LEAST_EXPECTED) & (observed > 0) & (observed < _FEWEST_FAILURES)):
        doubt = "a group expects almost no failures, so the chi-square overstates the few that it has"
    return TestResult(statistic, chi_square_p(statistic, df), lives.n, df, doubt)


def log_rank(lives: Lifetimes, group: Ints, cause: int | None = None) -> TestResult:
    """The log-rank test that the hazard of `cause`, by default of any cause, is the same in all groups."""
    table = _table(lives, group, cause)
    return _result(lives, *log_rank_moments([(table.at_risk.T, table.own.T)]))


def shared_start(lives: Lifetimes, group: Ints) -> float:
    """The earliest age at which every group had come under observation."""
    first = np.full(int(group.max()) + 1, np.inf)
    np.minimum.at(first, group, lives.entry)
    return float(first[np.isfinite(first)].max())


def gray(lives: Lifetimes, group: Ints, cause: int) -> TestResult:
    """Gray's test that the cumulative incidence of `cause` is the same in all groups.

    With late entry, the chances are those of the items that reach `shared_start`.
    """
    if start := shared_start(lives, group):
        kept = lives.time > start
        lives, group = lives.where(kept), group[kept]
        if not kept.any():
            raise NoEstimate("there are no failures to compare")
        lives = replace(lives, entry=np.maximum(lives.entry, start))
    table = _table(lives, group, cause)
    survival = np.cumprod(1 - quotient(table.own + table.other, table.at_risk, ROUNDING), axis=0, dtype=np.float64)
    before = np.r_[np.ones((1, survival.shape[1])), survival[:-1]]
    if np.any((before <= 1e-12) & (table.at_risk > 0)):
        raise NoEstimate("all that a group had at risk failed before more entered, so its incidence is not defined")
    # The size that each group would have at each time if none of it had failed.
    size = quotient(table.at_risk, before, ROUNDING)
    gained = quotient(table.own, size, ROUNDING)
    unaffected = size * (1 - (np.cumsum(gained, axis=0) - gained))
    expected = table.own.sum(axis=1) @ quotient(unaffected, unaffected.sum(axis=1, keepdims=True), ROUNDING)
    return _result(lives, table.own.sum(axis=0), expected, _gray_covariance(table, size, before, survival))


def _gray_covariance(table: _Table, size: Floats, before: Floats, survival: Floats) -> Floats:
    """Gray's covariance of the scores. A failure of any cause acts at once, and through all later risk sets."""
    whole, failures = size.sum(axis=1), table.own.sum(axis=1)
    gain = failures / whole
    spared = 1 - np.cumsum(gain)
    hazard = quotient(gain, spared + gain, ROUNDING)
    covariance = np.zeros((size.shape[1], size.shape[1]))
    for k, alone in enumerate(np.eye(size.shape[1])):
        now = size[:, [k]] * (alone - size / whole[:, None])
        later = hazard @ now - np.cumsum(now * hazard[:, None], axis=0)
        odds = quotient(spared, survival[:, k], ROUNDING)[:, None]
        own = quotient(gain, size[:, k], ROUNDING) * (1 - quotient(failures - 1, whole * before[:, k] - 1, ROUNDING))
        other = quotient(table.other[:, k], size[:, k] ** 2, ROUNDING) * (
            1 - quotient(table.other[:, k] - 1, table.at_risk[:, k] - 1, ROUNDING)
        )
        for effect, variance in ((now + (1 - odds) * later, own), (odds * later, other)):
            covariance += effect.T @ (effect * np.maximum(variance, 0)[:, None])
    return covariance


def masking_differs(lives: Lifetimes, group: Ints) -> float:
    """The p-value of Pearson's test that the share of failures with no known cause is the same in all groups."""
    failures = group_sums(group, lives.count * lives.failed, 0)
    masked = group_sums(group, lives.count * (lives.failed & (lives.cause == UNKNOWN)), 0)
    share, df = masked.sum() / max(failures.sum(), 1), int(np.count_nonzero(failures)) - 1
    if df < 1 or share in (0, 1):
        return 1.0
    return chi_square_p(
        float(quotient((masked - share * failures) ** 2, failures * share * (1 - share), ROUNDING).sum()), df
    )


def units_differ_within(lives: Lifetimes, unit: Ints, group: Ints) -> float:
    """The p-value of Pearson's test of each unit's failures against its own group's Nelson-Aalen hazard."""
    due = np.zeros(len(lives))
    for code in np.unique(group):
        own = lives.where(group == code)
        sets = own.risk_sets
        hazard = np.r_[0.0, np.cumsum(sets.failures(own.count * own.failed) / sets.at_risk(own.count))]
        due[group == code] = own.count * (hazard[sets.leaves] - hazard[sets.joins])
    observed, expected = group_sums(unit, lives.count * lives.failed, 0), group_sums(unit, due, 0)
    df = int(np.count_nonzero(expected)) - len(np.unique(group[due > 0]))
    return chi_square_p(float(quotient((observed - expected) ** 2, expected, ROUNDING).sum()), df) if df > 0 else 1.0
