"""The log-rank test within comparison sets, and each group's hazard against that of the rest."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, expand, order_within
from sojourn.stats.inference import Interval, quadratic_form

#: The odds that are held at once: those of this many groups, or of more while they make under this many cells.
_GROUPS_KEPT, _CELLS_AT_ONCE = 6, 1 << 22


class _RiskSets:
    """Some comparison sets, with a row for each length at which a sojourn of a set ends."""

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
        """The numbers at risk and ending, by group and row."""
        member = self._group == groups[:, None]
        so_far = np.zeros((len(groups), len(self._group) + 1), dtype=np.int64)
        member.cumsum(axis=1, out=so_far[:, 1:])
        at_risk = so_far.take(self._past, axis=1) - so_far.take(self._set, axis=1)
        # What lies between one row's tie and the next is censored.
        return at_risk, np.add.reduceat(member & self._ended, self._tie, axis=1, dtype=np.int64)


def log_rank(batches: Iterable[Sequence[NDArray[Any]]], n_groups: int) -> tuple[float, int, list[Interval | None]]:
    """The chi-square, its degrees of freedom, and Cox's hazard ratio of each group against the rest.

    A batch holds whole comparison sets: for each sojourn its set, which is sorted, its length, whether it ended,
    and its group.
    """
    risk_sets = [sets for batch in batches if len((sets := _RiskSets(*batch)).endings)]
    groups, score, covariance = np.arange(n_groups), np.zeros(n_groups), np.zeros((n_groups, n_groups))
    # The odds of a few groups are kept from this pass. Those of many would fill the memory, so are made again.
    kept = groups[: max(_GROUPS_KEPT, _CELLS_AT_ONCE // max(sum(len(sets.endings) for sets in risk_sets), 1))]
    odds: list[list[tuple[int, Floats]]] = [[] for _ in kept]
    for sets in risk_sets:
        at_risk, ended = sets.of(groups)
        share = at_risk / sets.everyone
        weight = sets.endings * (sets.everyone - sets.endings) / np.maximum(sets.everyone - 1, 1)
        score += ended.sum(axis=1) - share @ sets.endings
        covariance += np.diag(share @ weight) - (share * weight) @ share.T
        for group in kept:
            odds[group].append(_odds_against(sets, at_risk[group], ended[group]))
    ratios = [_hazard_ratio(own) for own in odds]
    for group in groups[len(kept) :, None]:
        ratios.append(_hazard_ratio([_odds_against(sets, *(part[0] for part in sets.of(group))) for sets in risk_sets]))
    return *quadratic_form(score, covariance), ratios


def _odds_against(sets: _RiskSets, at_risk: Ints, ended: Ints) -> tuple[int, Floats]:
    """Where others are at risk too: a group's endings, and the odds against it at every ending, as Efron has them."""
    mixed = (at_risk > 0) & (at_risk < sets.everyone)
    if sets.endings.max() == 1:
        return int(ended @ mixed), sets.everyone[mixed] / at_risk[mixed] - 1
    row, nth = expand(sets.endings * mixed)
    inside = at_risk.take(row) - nth * (ended / sets.endings).take(row)
    return int(ended @ mixed), (sets.everyone.take(row) - nth) / inside - 1


def _hazard_ratio(batches: list[tuple[int, Floats]]) -> Interval | None:
    own = sum(endings for endings, _ in batches)
    if not 0 < own < sum(len(odds) for _, odds in batches):
        return None
    log_ratio = 0.0
    for _ in range(100):
        ratio, expected, information = math.exp(log_ratio), 0.0, 0.0
        for _, odds in batches:
            chance = ratio / (ratio + odds)
            expected += chance.sum()
            information += float(chance @ (1 - chance))
        step = float((own - expected) / information)
        log_ratio += min(max(step, -1), 1)
        if abs(step) < 1e-8:
            break
    return Interval.from_log(log_ratio, float(information**-0.5))
