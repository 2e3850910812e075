"""Tests of the renewal assumption, by the lag-1 correlation of successive gaps or of their ranks."""

from dataclasses import dataclass, replace

import numpy as np

from sojourn.stats.arrays import Flags, Floats, Ints, Segments, group_sums, run_starts, share_among_ties
from sojourn.stats.assumptions.colour_stationarity import mostly_long
from sojourn.stats.caching import cached_on_argument
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Effect, Interval, NoEstimate, TestResult, normal_p, too_few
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
    """The gaps of the units that have three or more."""

    unit: Ints
    length: Floats
    #: The calendar time at which each ended, and its mid-rank within its unit, scaled to (0, 1).
    ended: Floats
    rank: Floats
    units: Segments


@cached_on_argument
def _ranked_gaps(histories: Histories) -> _Gaps:
    """Events in one tick count once here: if they were spread within it, short gaps would follow short ones."""
    stop = run_starts(histories.unit, histories.operating.time)
    if not stop.all():
        histories = replace(histories, time=histories.time[stop], unit=histories.unit[stop], merged=True)
    gaps = histories.complete_sojourns
    gaps = gaps.where(np.bincount(gaps.unit)[gaps.unit] >= 3)
    ended = histories.time.take(gaps.closing)
    return _Gaps(gaps.unit, gaps.length, ended, _ranks(gaps.length, gaps.unit), Segments(gaps.unit))


def _ranks(length: Floats, among: Ints) -> Floats:
    sets = Segments(among)
    return share_among_ties(length, among, (sets.position + 0.5) / sets.each(sets.size))


def rank_pairs(histories: Histories) -> tuple[Floats, Floats, Ints]:
    """The scaled ranks of each gap and of the next, and the number of gaps that their unit has."""
    gaps = _ranked_gaps(histories)
    follows = gaps.unit[1:] == gaps.unit[:-1]
    return gaps.rank[:-1][follows], gaps.rank[1:][follows], gaps.units.size.repeat(gaps.units.size - 1)


def rank_correlation(histories: Histories) -> TestResult:
    """The lag-1 rank correlation of each unit's gaps, against its exact permutation mean and variance.

    Every order of a renewal process's complete gaps is equally likely, whatever their distribution and
    however the window ends. What the working week explains is subtracted, and a negative correlation counts
    only beyond what the rounding of times can cause. Positive means that short gaps follow short ones.
    """
    gaps, week = _ranked_gaps(histories), histories.week
    units, spread = gaps.units, gaps.units.sums((gaps.rank - 0.5) ** 2)
    varied = spread > 1e-12
    score = (gaps.rank - 0.5) * units.each(np.sqrt(varied * (units.size - 1) / np.maximum(spread, 1e-12)))
    # True for each gap that has a next one to be compared with.
    first, n = (gaps.unit[1:] == gaps.unit[:-1]) & units.each(varied)[1:], units.size[varied]
    mean, variance = _permutation_moments(n.astype(float), units.sums((score**2) ** 2)[varied])
    if variance < 1e-9:
        raise NoEstimate("no unit has three complete sojourns that vary in length")
    # A correlation of r raises the sum by about r times its variance.
    value, se = (float((score[:-1] * first) @ score[1:]) - mean) / variance, float(variance**-0.5)
    if week and np.sum(n - 1) >= 2 * _PAIRS_IN_A_PART and np.median(gaps.length) < _FELT_WITHIN_WEEKS * week:
        weekly, noise, explained = _week_correlation(gaps, first, week)
        # Centring a history of n gaps on itself takes about 3/n off any correlation.
        shown = float(1 - 3 / n.mean())
        value, se = value - shown * weekly, float(np.sqrt(se**2 * (1 - shown * explained) + shown**2 * noise))
    rounding = _rounding_correlation(histories, gaps)
    z = (value if value > 0 else min(value + rounding, 0.0)) / se
    # A window cuts off long gaps most, and a narrower range weakens a correlation, so the limits move outwards.
    seen = float(gaps.length.sum() / histories.exposure[gaps.unit[units.first]].sum()) ** 2
    lower, upper = value - current_level().z * se, value + rounding + current_level().z * se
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


def _week_correlation(gaps: _Gaps, first: Flags, week: float) -> tuple[float, float, float]:
    """The correlation that comes of the time of the week at which two gaps meet, the variance of that
    estimate, and the share of the variance of the gaps' products that goes with it.

    A Friday event tends to end a short gap and begin a long one. This is the mean product of the scores
    of gaps that meet the same part of the week but not each other. Short histories are ranked together,
    since in them one gap's length shifts its neighbour's rank.
    """
    score = gaps.rank if mostly_long(gaps.units.size) else _ranks(gaps.length, np.zeros_like(gaps.unit))
    before, after = score[:-1][first], score[1:][first]
    before -= before.mean()
    after -= after.mean()
    weeks, n = gaps.ended[:-1][first] / week + 1e-10, len(before)
    part = quantile_bands(np.round(weeks - np.floor(weeks), 8), max(n / _HOURS_IN_A_WEEK, _PAIRS_IN_A_PART))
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


def _rounding_correlation(histories: Histories, gaps: _Gaps) -> float:
    """How negative a correlation the clock can cause: an event booked late also shortens the next gap.

    The covariance is about the variance of the delay times (1 - f(0) mean)², where f is the gaps' density.
    So it vanishes for a Poisson process, and is largest for regular gaps.
    """
    tick = histories.resolution
    if not tick:
        return 0.0
    delay, n = tick**2 / 12, len(gaps.unit)
    if np.isclose(7 * tick, histories.week or 0):
        # A weekday with three days' share of the work may hold events that are up to three days old.
        share = group_sums(np.floor(gaps.ended / tick + 1e-6).astype(np.int64) % 7, None, 7) / n
        delay *= float(share @ (7 * share) ** 2)
    deviation = gaps.units.centred(gaps.length)
    at_zero = float((gaps.length < 1.5 * tick) @ (gaps.length - deviation)) / n / tick
    variance = float(deviation @ deviation) / (n - len(gaps.units))
    return min(float(delay * min((1 - at_zero) ** 2, 1) / variance), 0.5)
