"""Gamma frailty: how much units' rates differ, beyond a shared power-law trend and Weibull gaps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, Ints, group_sums, quasi_random, quotient
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.numerics.newton import OptimizeResult, maximize
from sojourn.stats.numerics.profile_likelihood import profile_interval
from sojourn.stats.recurrent.empirical_bayes import Multipliers
from sojourn.stats.recurrent.frailty_likelihood import FrailtyLikelihood, precision_of
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.piecewise_exponential import fit_levels
from sojourn.stats.recurrent.transformed_weibull import has_many_intervals

#: With this many events on the average unit, the histories show for themselves how much a count scatters.
LONG_HISTORY = 30
#: The level, the log shapes and the root of `FrailtyLikelihood` must stay within these.
_REACH = np.array([60, math.log(50), math.log(50), 8])
#: The fleet's scatter weighs as much as this many of a unit's own degrees of freedom.
_FLEET_DF = 8
#: No answer is given where not knowing the trend multiplies the usual variance of a rate by more than this.
_MOST_CONFOUNDING = 10


@dataclass(frozen=True)
class UnitRates:
    """One entry for each unit that was watched. A rate is an average over the unit's own window."""

    unit: Ints
    rate: Floats
    lower: Floats
    upper: Floats
    #: The rate of the fleet's average unit over that same window.
    usual: Floats


@dataclass(frozen=True)
class Process:
    #: Of the shared power-law trend, and of the Weibull gaps.
    shape: Interval
    gap_shape: Interval
    n: int
    log_likelihood: float
    #: What the likelihood is of.
    kind: str


@dataclass(frozen=True)
class Frailty:
    #: The coefficient of variation of the units' rates at one age.
    rate_spread: Interval
    rates: UnitRates
    #: Whether the spread and the rates come from counts, and not from the Weibull gaps.
    from_counts: bool
    #: Counts need no process, so they give an answer even where its fit fails.
    process: Process | None


def gamma_frailty(histories: Histories) -> Frailty:
    """Fit the trend-renewal process with a gamma multiplier on each unit's hazard, and shrink the units' rates.

    Long histories take their spread and rates from counts, which needs no form for the gaps or the trend.
    """
    watched = np.flatnonzero(histories.exposure > 0)
    if len(watched) < 2:
        raise NoEstimate("fewer than two units were watched for any length of time")
    from_counts = bool(histories.counts.sum() >= LONG_HISTORY * len(watched))
    data = LikelihoodIntervals.of(histories)
    try:
        likelihood, best, process = _process(histories, watched, data)
    except NoEstimate:
        if not from_counts:
            raise
        process = None
    if from_counts:
        return Frailty(*_from_counts(histories, watched), from_counts, process)
    return Frailty(_spread(likelihood, best), _from_gaps(histories, watched, data, likelihood, best), False, process)


def _process(
    histories: Histories, watched: Ints, data: LikelihoodIntervals
) -> tuple[FrailtyLikelihood, OptimizeResult, Process]:
    n = data.seen_whole().n
    likelihood = FrailtyLikelihood(data, histories.n_units)
    rough = histories.counts[watched] / histories.exposure[watched]
    start = np.array([0, 0, 0, np.clip(rough.std() / rough.mean(), 0.1, 0.5)])
    best = maximize(likelihood, _nearer(data, histories.n_units, start), diverged_at=_REACH)
    if best.covariance is None:
        raise NoEstimate("no estimate was found: the fit did not converge")
    gap_shape, shape = (Interval.from_log(best.point[i], math.sqrt(best.covariance[i, i])) for i in (1, 2))
    log_likelihood = likelihood.evidence(best.point, given_first=True).log_likelihood
    return likelihood, best, Process(shape, gap_shape, n, log_likelihood, data.kind)


def _nearer(data: LikelihoodIntervals, n_units: int, start: Floats) -> Floats:
    """A starting point: in a very large fleet, the estimate from a twentieth of the units."""
    if not has_many_intervals(data) or n_units < 400:
        return start
    chosen = quasi_random(0, n_units) < 0.05
    some = data.where(chosen[data.unit])
    if np.count_nonzero(some.failed & some.whole) < 1000:
        return start
    likelihood = FrailtyLikelihood(replace(some, unit=(np.cumsum(chosen) - 1)[some.unit]), int(chosen.sum()))
    best = maximize(likelihood, start, diverged_at=_REACH, tolerance=1e-2)
    # A root of 0 is a stationary point whatever the data, so the search cannot start there.
    return np.append(best.point[:3], max(abs(best.point[3]), 0.05)) if best.covariance is not None else start


def _log_moment(precision: Floats | float, power: float) -> Floats:
    """The log of the mean of z ** power, where z is gamma with mean 1."""
    return np.log(scipy.special.poch(precision, power)) - power * np.log(precision)


def _spread(likelihood: FrailtyLikelihood, best: OptimizeResult) -> Interval:
    """The rates' coefficient of variation, with profile limits. A rate goes as the frailty ** (1 / gap shape)."""
    assert best.covariance is not None
    peak, se = abs(best.point[3]), math.sqrt(best.covariance[3, 3])
    points = {peak: best.point}

    def variation(root: float) -> float:
        if root < 1e-3:
            return 0.0
        power, precision = math.exp(-points[root][1]), precision_of(points[root])
        return math.sqrt(abs(math.expm1(_log_moment(precision, 2 * power) - 2 * _log_moment(precision, power))))

    @cache
    def profile(root: float) -> float:
        start = points[min(points, key=lambda known: abs(known - root))][:3]
        found = maximize(lambda rest: likelihood(np.append(rest, root)), start, diverged_at=_REACH[:3], tolerance=1e-2)
        points[root] = np.append(found.point, root)
        return found.log_likelihood

    def path(sign: int) -> Iterator[float]:
        """Outwards from the estimate in steps that double, to an end of the range."""
        root, stride = peak, min(current_level().z * se, 0.5)
        yield root
        while 0 < (root := max(root + sign * stride, 0.0)) < _REACH[3]:
            yield root
            stride *= 2
        yield root

    value = variation(peak)
    lower, upper = profile_interval(profile, best.log_likelihood, (path(-1), path(1)), slack=1e-2)
    return Interval(value, None, variation(lower or 0.0), math.inf if upper is None else variation(upper))


def _from_gaps(
    histories: Histories, watched: Ints, data: LikelihoodIntervals, likelihood: FrailtyLikelihood, best: OptimizeResult
) -> UnitRates:
    """The units' posterior rates under the fitted process, with limits widened for the error in its two shapes."""
    assert best.covariance is not None
    rates = _given_shapes(histories, watched, data, likelihood, best.point)
    variance = np.zeros(len(watched))
    for shift in np.linalg.cholesky(best.covariance[1:3, 1:3]).T:
        moved = best.point + np.r_[0, np.clip(shift, -0.5, 0.5), 0]
        variance += np.log(_given_shapes(histories, watched, data, likelihood, moved).rate / rates.rate) ** 2
    down, up = (
        np.sqrt(np.log(limit / rates.rate) ** 2 + current_level().z ** 2 * variance)
        for limit in (rates.lower, rates.upper)
    )
    return replace(rates, lower=rates.rate * np.exp(-down), upper=rates.rate * np.exp(up))


def _given_shapes(
    histories: Histories, watched: Ints, data: LikelihoodIntervals, likelihood: FrailtyLikelihood, point: Floats
) -> UnitRates:
    evidence, gap_shape, shape = likelihood.evidence(point), math.exp(point[1]), math.exp(point[2])
    shrunken = Multipliers(evidence.events[watched], evidence.exposure[watched]).shrunken()
    start, end = (age[watched] / data.span for age in (histories.operating.start, histories.operating.end))
    # The trend's average speed over each window, in Weibull scales for each span.
    speed = (end**shape - start**shape) / (end - start) * math.exp(-evidence.log_scale)

    def rate(multiplier: Floats) -> Floats:
        if data.tick:
            ticks_with_event = scipy.special.gammainc(1 / gap_shape, multiplier * (speed * data.tick) ** gap_shape)
            per_span = ticks_with_event / data.tick
        else:
            per_span = multiplier ** (1 / gap_shape) * speed / math.gamma(1 + 1 / gap_shape)
        return np.maximum(per_span, 1e-100) / data.span

    # The multiplier that gives the mean rate, and not the mean multiplier.
    typical = shrunken.mean * np.exp(gap_shape * _log_moment(shrunken.shape, 1 / gap_shape))
    usual = np.mean(typical ** (1 / gap_shape)) ** gap_shape
    lower, upper = shrunken.limits()
    return UnitRates(watched, rate(typical), rate(lower), rate(upper), rate(usual))


def _from_counts(histories: Histories, watched: Ints) -> tuple[Interval, UnitRates]:
    expected, scatter = _expected_and_scatter(histories)
    # A unit seen only at ages at which nothing happened to any unit says next to nothing.
    expected, scatter = np.maximum(expected[watched], 1e-9), scatter[watched]
    if np.sum(histories.counts[watched] / scatter) < len(watched):
        raise NoEstimate("the counts scatter too widely within units to say how the units differ")
    multipliers = Multipliers(histories.counts[watched] / scatter, expected / scatter)
    shrunken, base = multipliers.shrunken(), expected / histories.exposure[watched]
    lower, upper = shrunken.limits()
    rates = UnitRates(watched, base * shrunken.mean, base * lower, base * upper, base * shrunken.mean.mean())
    return multipliers.spread(), rates


def _expected_and_scatter(histories: Histories) -> tuple[Floats, Floats]:
    """Each unit's expected events under a shared step function of age, and its count's variance over its mean.

    That is the larger of what its bands of age show and what its gaps imply. Short bands miss some of the
    scatter of bursts, and gaps miss slow swings.
    """
    ages, counts, size = histories.operating, histories.counts, histories.n_units
    time, unit = ages.time[histories.counted], histories.unit[histories.counted]
    bands = int(np.clip(np.sqrt(len(time) / np.sum(histories.exposure > 0)), 5, 20))
    cuts = np.quantile(time, np.arange(1, bands) / bands, method="lower") * (1 + 1e-12)
    edges = np.unique(np.r_[0, cuts, ages.end.max() * (1 + 1e-12)])
    bands = len(edges) - 1
    exposure = np.diff(np.clip(edges, ages.start[:, None], ages.end[:, None]), axis=1)
    events = group_sums(unit * bands + np.searchsorted(edges, time) - 1, None, size * bands).reshape(size, bands)
    level, (hazard,) = fit_levels(events.sum(axis=0)[None], events.sum(axis=1), exposure)

    fitted = exposure * hazard * level[:, None]
    pearson = quotient((events - fitted) ** 2, fitted).sum(axis=1)
    # A cell's share of its unit and of its band is what the fit takes from it.
    free = (1 - fitted / np.maximum(counts, 1)[:, None]) * (1 - fitted / np.maximum(events.sum(axis=0), 1))
    df = np.sum(free * (fitted > 0), axis=1)
    between_bands = _moderated(pearson, df)
    if df.sum() >= 1:
        between_bands *= (student_quantile(df.sum()) / current_level().z) ** 2

    gaps, clock = histories.complete_sojourns, np.r_[0, np.cumsum(hazard * np.diff(edges))]
    length = np.interp(gaps.begin + gaps.length, edges, clock) - np.interp(gaps.begin, edges, clock)
    number = group_sums(gaps.unit, None, size)
    relative = quotient(length, quotient(group_sums(gaps.unit, length, size), number)[gaps.unit])
    between_gaps = _moderated(
        group_sums(gaps.unit, (relative - 1) ** 2, size), np.maximum(number - 1, 0), 10 * _FLEET_DF
    )
    scatter = np.maximum(np.maximum(between_bands, between_gaps), 1e-3)
    return exposure @ hazard, scatter * _confounding(exposure * hazard, fitted)


def _confounding(baseline: Floats, fitted: Floats) -> Floats:
    """The factor on each unit's variance that comes of estimating the trend. It is 1 where all share a window."""
    counts, watched = fitted.sum(axis=1), baseline.any(axis=1)
    share = baseline / np.maximum(baseline.sum(axis=1, keepdims=True), 1e-300)
    # The ridge keeps the variance finite for a band that one unit has to itself.
    information = np.diag(fitted.sum(axis=0) + 0.1) - fitted.T @ share
    apart = share - share[watched].mean(axis=0)
    factor = 1 + counts * np.sum(apart * np.linalg.solve(information, apart.T).T, axis=1)
    if np.median(factor[watched]) > _MOST_CONFOUNDING:
        raise NoEstimate("the units' ages overlap too little to tell differences between units from a trend")
    return factor


def _moderated(squares: Floats, df: Floats, weight: float = _FLEET_DF) -> Floats:
    """Each unit's mean square, shrunk towards the fleet's, which counts for `weight` degrees of freedom."""
    return (squares + weight * squares.sum() / max(df.sum(), 1)) / (df + weight)
