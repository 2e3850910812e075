"""Tests of the renewal assumption, by the lag-1 correlation of successive gaps or of their ranks."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, group_sums, run_starts, share_among_ties
from sojourn.stats.assumptions.colour_stationarity import mostly_long
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, Z, normal_p, too_few
from sojourn.stats.resampling.monte_carlo import quantile_bands

_FEWEST_PAIRS = 10
#: The week is cut into weekdays, or on a finer clock into as many parts as it has hours, each with this many pairs.
_HOURS_IN_A_WEEK = 168
_PAIRS_IN_A_PART = 20
#: Gaps of more weeks than this hardly feel the day on which they began.
_FELT_WITHIN_WEEKS = 4


def serial_correlation(histories: Histories) -> TestResult:
    """The lag-1 correlation of the gaps times sqrt(n - 1), which is normal for a renewal process.

    Pairs never span two units, but all gaps are centred on one mean, so unlike units inflate it.
    """
    gaps = histories.complete_sojourns
    follows = gaps.unit[1:] == gaps.unit[:-1]
    pairs = int(np.count_nonzero(follows))
    if not pairs or not np.ptp(gaps.length):
        raise NoEstimate("no unit has two complete sojourns, or all have one length")
    deviation = gaps.length - gaps.length.mean()
    correlation = np.einsum("i,i,i", deviation[1:], deviation[:-1], follows) / (deviation @ deviation)
    z = float(correlation * (len(gaps) - 1) / np.sqrt(pairs))
    return TestResult(z, normal_p(z), len(gaps), doubt=too_few(pairs, _FEWEST_PAIRS, "pairs of sojourns"))


@dataclass(frozen=True)
class _Gaps:
    """The gaps of some units that have three or more."""

    unit: Ints
    length: Floats
    #: The calendar time at which each ended.
    ended: Floats
    units: Segments


def _gaps_between_stops(histories: Histories) -> list[_Gaps]:
    """A few units at a time. Events in one tick count once: spread within it, short gaps would follow short ones."""
    stop = run_starts(histories.unit, histories.operating.time)
    if not stop.all():
        histories = replace(histories, time=histories.time[stop], unit=histories.unit[stop], merged=True)
    made = []
    for gaps in histories.complete_sojourns.in_batches():
        unit, length, closing, units = gaps.unit, gaps.length, gaps.closing, Segments(gaps.unit)
        if (units.size < 3).any():
            kept = units.each(units.size >= 3)
            unit, length, closing, units = unit[kept], length[kept], closing[kept], Segments(unit[kept])
        if len(unit):
            made.append(_Gaps(unit, length, histories.time.take(closing), units))
    return made


def _ranks(length: Floats, among: Ints) -> Floats:
    sets = Segments(among)
    return share_among_ties(length, among, (sets.position + 0.5) / sets.each(sets.size))


@cached_on_argument
def _ranked(histories: Histories) -> list[tuple[_Gaps, Floats]]:
    return [(gaps, _ranks(gaps.length, gaps.unit)) for gaps in _gaps_between_stops(histories)]


def rank_pairs(histories: Histories) -> list[tuple[Floats, Floats, Ints]]:
    """For a few units at a time: the ranks of each gap and the next, and the number of gaps that their unit has."""
    pairs = []
    for gaps, rank in _ranked(histories):
        follows = gaps.unit[1:] == gaps.unit[:-1]
        pairs.append((rank[:-1][follows], rank[1:][follows], gaps.units.size.repeat(gaps.units.size - 1)))
    return pairs


def rank_correlation(histories: Histories) -> TestResult:
    """The lag-1 rank correlation of each unit's gaps, against its exact permutation mean and variance.

    Every order of a renewal process's complete gaps is equally likely, whatever their distribution and
    however the window ends. What the working week explains is subtracted, and a negative correlation counts
    only beyond what the rounding of times can cause. Positive means that short gaps follow short ones.
    """
    ranked, sizes, firsts, neighbours, mean, variance = _ranked(histories), [], [], 0.0, 0.0, 0.0
    for some, rank in ranked:
        units, spread = some.units, some.units.sums((rank - 0.5) ** 2)
        varied = spread > 1e-12
        score = (rank - 0.5) * units.each(np.sqrt(varied * (units.size - 1) / np.maximum(spread, 1e-12)))
        # True for each gap that has a next one to be compared with.
        first = (some.unit[1:] == some.unit[:-1]) & units.each(varied)[1:]
        moments = _permutation_moments(units.size[varied].astype(float), units.sums((score**2) ** 2)[varied])
        neighbours += float((score[:-1] * first) @ score[1:])
        mean, variance = mean + moments[0], variance + moments[1]
        sizes.append(units.size[varied])
        firsts.append(first)
    if variance < 1e-9:
        raise NoEstimate("no unit has three complete sojourns that vary in length")
    # A correlation of r raises the sum by about r times its variance.
    value, se = (neighbours - mean) / variance, float(variance**-0.5)
    n, gaps, week = np.concatenate(sizes), [some for some, _ in ranked], histories.week
    if week and np.sum(n - 1) >= 2 * _PAIRS_IN_A_PART and _median_length(gaps) < _FELT_WITHIN_WEEKS * week:
        weekly, noise, explained = _week_correlation(ranked, firsts, week)
        # Centring a history of n gaps on itself takes about 3/n off any correlation.
        shown = float(1 - 3 / n.mean())
        value, se = value - shown * weekly, float(np.sqrt(se**2 * (1 - shown * explained) + shown**2 * noise))
    rounding = _rounding_correlation(histories, gaps)
    z = (value if value > 0 else min(value + rounding, 0.0)) / se
    # A window cuts off long gaps most, and a narrower range weakens a correlation, so the limits move outwards.
    watched = histories.exposure[np.concatenate([some.unit[some.units.first] for some in gaps])].sum()
    seen = float(sum(some.length.sum() for some in gaps) / watched) ** 2
    lower, upper = value - Z * se, value + rounding + Z * se
    correlation = Interval(value, se, min(lower, lower / seen), max(upper, upper / seen)).clipped(-1, 1)
    return TestResult(
        z,
        normal_p(z),
        int(n.sum()),
        doubt=too_few(int(np.sum(n - 2)) + 1, _FEWEST_PAIRS, "pairs of sojourns to compare within units"),
        effects=(Effect("correlation", correlation),),
    )


def _permutation_moments(n: Floats, m4: Floats) -> tuple[float, float]:
    """Wald & Wolfowitz's permutation mean and variance of the lag-1 products of n standardised scores."""
    m2 = n - 1
    mean = -m2 / n
    same_pair = (m2**2 - m4) / n
    overlapping = 2 * (2 * m4 - m2**2) / (n * (n - 1))
    apart = (3 * m2**2 - 6 * m4) / (n * (n - 1))  # this is zero for n = 3, as it should be
    return float(mean.sum()), float(np.sum(same_pair + overlapping + apart - mean**2))


def _median_length(gaps: list[_Gaps]) -> float:
    return float(np.median(np.concatenate([some.length for some in gaps]), overwrite_input=True))


def _week_correlation(
    ranked: list[tuple[_Gaps, Floats]], firsts: list[Flags], week: float
) -> tuple[float, float, float]:
    """The correlation that comes of the time of the week at which two gaps meet, the variance of that
    estimate, and the share of the variance of the gaps' products that goes with it.

    A Friday event tends to end a short gap and begin a long one. This is the mean product of the scores
    of gaps that meet the same part of the week but not each other. Short histories are ranked together,
    since in them one gap's length shifts its neighbour's rank.
    """
    score = np.concatenate([rank for _, rank in ranked])
    if not mostly_long(np.concatenate([gaps.units.size for gaps, _ in ranked])):
        score = _ranks(np.concatenate([gaps.length for gaps, _ in ranked]), np.zeros(len(score), dtype=np.int64))
    first = np.concatenate([np.append(first, False) for first in firsts])[:-1]
    before, after = score[:-1][first], score[1:][first]
    before -= before.mean()
    after -= after.mean()
    weeks = (gaps.ended[:-1][first] / week + 1e-10 for (gaps, _), first in zip(ranked, firsts, strict=True))
    n = len(before)
    part = quantile_bands(
        np.concatenate([np.round(some - np.floor(some), 8) for some in weeks]),
        max(n / _HOURS_IN_A_WEEK, _PAIRS_IN_A_PART),
    )
    size, sums = group_sums(part, None, 0), [group_sums(part, side, 0) for side in (before, after)]
    strangers = sums[0] * sums[1] - group_sums(part, before * after, 0)
    others = np.maximum(size - 1, 1)
    shared = np.sum(strangers / others)
    left = [
        (side @ side - total @ (total / size)) / others.sum() / max(side @ side / (n - 1), 1e-12)
        for side, total in zip((before, after), sums, strict=True)
    ]
    explained = float(np.clip(1 - left[0] * left[1], 0, 1))
    return float(shared / n / score.var()), len(strangers) / n**2, explained


def _rounding_correlation(histories: Histories, gaps: list[_Gaps]) -> float:
    """How negative a correlation the clock can cause: an event booked late also shortens the next gap.

    The covariance is about the variance of the delay times (1 - f(0) mean)², where f is the gaps' density.
    So it vanishes for a Poisson process, and is largest for regular gaps.
    """
    tick = histories.resolution
    if not tick:
        return 0.0
    delay, n = tick**2 / 12, sum(len(some.unit) for some in gaps)
    if np.isclose(7 * tick, histories.week or 0):
        # A weekday with three days' share of the work may hold events that are up to three days old.
        days = (np.floor(some.ended / tick + 1e-6).astype(np.int64) % 7 for some in gaps)
        share = sum((group_sums(day, None, 7) for day in days), np.zeros(7)) / n
        delay *= float(share @ (7 * share) ** 2)
    at_zero = squares = 0.0
    for some in gaps:
        deviation = some.units.centred(some.length)
        at_zero += float((some.length < 1.5 * tick) @ (some.length - deviation)) / n / tick
        squares += float(deviation @ deviation)
    variance = squares / (n - sum(len(some.units) for some in gaps))
    return min(float(delay * min((1 - at_zero) ** 2, 1) / variance), 0.5)
