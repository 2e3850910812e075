"""The stratified log-rank (Mantel-Cox) test, and Cox's hazard ratio for each group against the rest."""

import math
from collections.abc import Iterable

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, batches, expand, order_within, quotient
from sojourn.stats.inference import Interval, quadratic_form


class _RiskSets:
    """The risk sets of some strata: one for each stratum and length at which a sojourn ends."""

    def __init__(self, among: Ints, length: Floats, ended: Flags, group: Ints) -> None:
        order = order_within(among, -length)
        self._group, self._ended = group.astype(np.int16).take(order), ended.take(order)
        sets, ties = Segments(among), Segments(among, length.take(order))
        ended_so_far = np.concatenate(([0], self._ended.cumsum()))
        endings = ended_so_far.take(ties.first + ties.size) - ended_so_far.take(ties.first)
        some = endings > 0
        # From the longest down: where a row's set begins, and where its tie begins and ends.
        self._tie, self._past = ties.first[some], (ties.first + ties.size)[some]
        self._set = sets.each(sets.first).take(self._tie)
        self.everyone, self.endings = self._past - self._set, endings[some]

    def of(self, groups: Ints) -> tuple[Ints, Ints]:
        """The numbers at risk and ending, by group (rows) and risk set."""
        member = self._group == groups[:, None]
        so_far = np.zeros((len(groups), len(self._group) + 1), dtype=np.int64)
        member.cumsum(axis=1, out=so_far[:, 1:])
        at_risk = so_far.take(self._past, axis=1) - so_far.take(self._set, axis=1)
        # What lies between one row's tie and the next is censored.
        return at_risk, np.add.reduceat(member & self._ended, self._tie, axis=1, dtype=np.int64)


def log_rank_moments(tables: Iterable[tuple[Floats | Ints, Floats | Ints]]) -> tuple[Floats, Floats, Floats]:
    """Each group's observed and expected failures, and the hypergeometric covariance of their differences.

    A table is the numbers at risk and the numbers failing, with a row for each group and a column for each risk set.
    Sums over the risk sets of several strata give the stratified test. There must be at least one table.
    """
    sums = []
    for at_risk, failures in tables:
        everyone, in_all = at_risk.sum(axis=0), failures.sum(axis=0)
        share, weight = at_risk / everyone, in_all * quotient(everyone - in_all, everyone - 1, 1e-12)
        sums.append((failures.sum(axis=1), share @ in_all, np.diag(share @ weight) - (share * weight) @ share.T))
    observed, expected, covariance = (np.sum(part, axis=0, dtype=float) for part in zip(*sums, strict=True))
    return observed, expected, covariance


def compare_within_strata(
    among: Ints, length: Floats, ended: Flags, group: Ints
) -> tuple[float, int, list[Interval | None]]:
    """The stratified log-rank chi-square, its degrees of freedom, and each group's hazard ratio against the rest.

    Each sojourn has its stratum in `among`, which is sorted, its `length`, whether it `ended`, and its `group` from 0.
    """
    groups = np.arange(group.max() + 1)
    each = (_RiskSets(among[batch], length[batch], ended[batch], group[batch]) for batch in batches(among))
    if not (risk_sets := [sets for sets in each if len(sets.endings)]):
        return 0.0, 0, [None] * len(groups)
    observed, expected, covariance = log_rank_moments(sets.of(groups) for sets in risk_sets)
    ratios = [
        _hazard_ratio([_odds_against(sets, *(part[0] for part in sets.of(one))) for sets in risk_sets])
        for one in groups[:, None]
    ]
    return *quadratic_form(observed - expected, covariance), ratios


def _odds_against(sets: _RiskSets, at_risk: Ints, ended: Ints) -> tuple[int, Floats]:
    """A group's endings, and others at risk over its own at risk at each ending, with Efron's rule for ties."""
    mixed = (at_risk > 0) & (at_risk < sets.everyone)
    if sets.endings.max() == 1:
        return int(ended @ mixed), sets.everyone[mixed] / at_risk[mixed] - 1
    row, nth = expand(sets.endings * mixed)
    inside = at_risk.take(row) - nth * (ended / sets.endings).take(row)
    return int(ended @ mixed), (sets.everyone.take(row) - nth) / inside - 1


def _hazard_ratio(parts: list[tuple[int, Floats]]) -> Interval | None:
    """Maximise Cox's partial likelihood in one binary covariate. Wald limits; None if the maximum is infinite."""
    own = sum(endings for endings, _ in parts)
    if not 0 < own < sum(len(odds) for _, odds in parts):
        return None
    log_ratio = 0.0
    for _ in range(100):
        ratio, expected, information = math.exp(log_ratio), 0.0, 0.0
        for _, odds in parts:
            chance = ratio / (ratio + odds)
            expected += chance.sum()
            information += float(chance @ (1 - chance))
        step = float((own - expected) / information)
        log_ratio += min(max(step, -1), 1)
        if abs(step) < 1e-8:
            break
    return Interval.from_log(log_ratio, float(information**-0.5))
