"""The events to expect over a horizon, for a fleet and for each of its units."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sojourn.stats.arrays import Floats, group_sums, renumbered
from sojourn.stats.forecasting.age_curves import AgeCurves, fit_age_curves
from sojourn.stats.forecasting.credibility import Scatter, error_of_shares, own_factors, scatter_of
from sojourn.stats.forecasting.in_service import ServiceStatus
from sojourn.stats.forecasting.local_level import Candidates, Noise, forecast_local_level
from sojourn.stats.forecasting.panel import CountPanel, count_panel
from sojourn.stats.forecasting.prediction_intervals import CountPrediction
from sojourn.stats.inference import NoEstimate
from sojourn.stats.log_keeping.gaps import LEAST_DISPERSION, gap_dispersion, unlike_poisson
from sojourn.stats.rate_changes.course import course_of
from sojourn.stats.rate_changes.season import ALLOWED_FOR, Season

#: The size of a plausible trend: the standard deviation over the events of the log of the rate.
TREND_SIZE = 0.25
#: Prior chances, by whether the test of the matter rejected, did not, or gave no verdict.
_TREND = {True: 0.8, False: 0.2, None: 0.3}
_WANDER = {True: 0.8, False: 0.35, None: 0.4}
_SHOCKS = {True: 0.9, False: 0.1, None: 0.2}
#: The scatter of neighbouring gaps counts for this many degrees of freedom, and all else for no more than that.
_GAPS_DF, _MOST_DF = 3.0, 60.0
#: With fewer events than this, they are not taken to be more regular than a Poisson process's.
_FEWEST_FOR_REGULAR = 30
#: A period's own level is drawn towards the curve by this many events' worth.
_LEVEL_EVENTS = 4
#: As good as no prior chance. It must have a logarithm.
_NEVER = 1e-300
#: Repeating the last stretch has some mean square error. For noise and for a random walk alike, the best possible
#: forecast has half of that, so a forecast's variance is held to at least the share half-way between.
_SHARE_OF_NAIVE, _MOST_STRETCHES = 0.75, 9


@dataclass(frozen=True)
class Verdicts:
    """What the tests found. None where a test was not run or could not tell; the counts then decide alone."""

    trend: bool | None = None
    units_differ: bool | None = None
    correlated: bool | None = None
    shocks: bool | None = None


@dataclass(frozen=True)
class Forecast:
    panel: CountPanel
    shown: Verdicts
    scatter: Scatter
    #: The whole fleet's count, as a prediction with one entry.
    fleet: CountPrediction
    #: The part of its variance that is chance, over the mean, and the rest, over the squared mean.
    dispersion: float
    error: float
    #: 1 or -1 if the forecast follows a rising or falling curve, and otherwise 0.
    direction: int
    wanders: bool
    #: By unit and period, for an average unit: the events expected in the past and over the horizon.
    expected: Floats
    ahead: Floats

    @property
    def own_rates(self) -> bool:
        return self.shown.units_differ is not False and self.scatter.spread > 0

    @cached_property
    def units(self) -> CountPrediction:
        """Every unit's count, which is 0 for one out of service. They add up to the fleet's."""
        panel = self.panel
        if len(panel.counts) == 1:
            return self.fleet
        factor, error = own_factors(panel.counts, self.expected, self.scatter, panel.reach)
        if not self.own_rates:
            # A difference that the test missed does not move the forecast, but it widens the interval.
            factor, error = np.ones(len(factor)), error * factor**2 + (factor - 1) ** 2
        share = factor * self.ahead.sum(axis=1)
        share /= share.sum()
        mean = share * self.fleet.mean
        chance = self.scatter.dispersion * (1 - share) + self.dispersion * share
        variance = chance * mean + mean**2 * (self.error + error_of_shares(share, error))
        return CountPrediction(mean, variance, np.full(len(mean), max(self.scatter.df, self.fleet.df[0])))


def forecast(
    service: ServiceStatus, horizon: float, shown: Verdicts | None = None, cut_off: float | None = None
) -> Forecast:
    """Forecast counts. A unit's rate is its own frailty, times a curve in age, times a local level for the fleet.

    The curve may be flat and the level steady. These possibilities are averaged by their posterior probabilities, with
    priors from the tests' verdicts, so a trend too weak for its test still widens the interval. A season that is shown
    multiplies the rate, and after a step that is shown the time before it is left out.

    Where ages are not known, nothing says why the rate moved or that it will go on moving. The curve is then flat, the
    level follows any trend so far, and the interval is no narrower than the log's own swings from stretch to stretch.
    """
    if not 0 < horizon < np.inf:
        raise ValueError("the horizon must be a positive length of time")
    if cut_off is None and not service.active.any():
        raise NoEstimate("no unit is still in service")
    season, step = _season_and_step(service, cut_off)
    panel, shown = count_panel(service, horizon, cut_off, season=season), shown or Verdicts()
    if step is not None:
        with suppress(NoEstimate):
            panel = count_panel(service, horizon, cut_off, season=season, since=step)
            # The tests saw the time before the step too, and the step is what they found.
            shown = replace(shown, trend=False, correlated=None)
    guess, pairs = gap_dispersion(panel.unit, service.histories.operating.time[panel.used])
    if settling := _settling(panel, guess, pairs) / service.histories.pace:
        with suppress(NoEstimate):
            panel = count_panel(service, horizon, cut_off, settling, season, panel.since)
    guess = max(guess, 2.0) if shown.correlated else guess
    counts, n = panel.counts, len(panel.unit)
    # Histories that are short and stop at an event look more regular than they are.
    least = 1.0 if n < _FEWEST_FOR_REGULAR or service.stops_at_events else LEAST_DISPERSION

    def scatter_about(curves: AgeCurves) -> Scatter:
        fit = np.einsum("up,cup->c", counts, np.log(np.maximum(curves.expected, 1e-300)))
        best = curves.expected[np.argmax(fit - [0, 1, 1 + 1e-6, 1 + 2e-6])]
        return scatter_of(counts, best, panel.reach, max(guess, least), _GAPS_DF, least)

    curves = fit_age_curves(counts, panel.ages)
    scatter = scatter_about(curves)
    if scatter.frailty_precision < 10 * n / len(counts) and np.ptp(panel.ages, axis=0).max() > 1e-6 * curves.oldest:
        curves = fit_age_curves(counts, panel.ages, scatter.frailty_precision, curves.power)
        scatter = scatter_about(curves)

    precision, of_unit = min(scatter.frailty_precision, 1e6 * n), counts.sum(axis=1)
    factor = (precision + of_unit) / (precision + curves.expected.sum(axis=2))
    ahead, d_log_mean_ahead = curves.over(panel.ages_ahead)
    trend, wander = _TREND[shown.trend], _WANDER[shown.correlated]
    if not service.ages_known:
        trend, wander = _NEVER, _WANDER[shown.trend or shown.correlated]
    candidates = _candidates(counts, curves, factor, ahead, d_log_mean_ahead, scatter, precision, trend)
    noise = Noise(np.array([scatter.dispersion]), min(scatter.df, _MOST_DF), _SHOCKS[shown.shocks], wander)
    carried = forecast_local_level(candidates, noise, panel.edges)
    weights = carried.weights[0]
    expected, ahead = np.einsum("c,cup->up", weights, curves.expected), np.einsum("c,cup->up", weights, ahead)

    # The fleet's past is not evidence of its future in so far as other units will make up that future.
    own = weights @ factor
    past, future = own * expected.sum(axis=1), own * ahead.sum(axis=1)
    turnover = ((future / future.sum() - past / past.sum()) ** 2 * scatter.dispersion / (precision + of_unit)).sum()
    error = float(carried.error[0] + turnover)
    if season:
        error += season.error_over(float(panel.edges[-1]) - horizon, float(panel.edges[-1]))
    dispersion = max(float(carried.dispersion[0]), least)
    if not service.ages_known:
        swings = _SHARE_OF_NAIVE * _naive_error(panel, counts.sum(axis=0), factor[0] @ curves.expected[0])
        error = max(error, swings - dispersion / float(carried.mean[0]))
    variance = dispersion * carried.mean + error * carried.mean**2
    # A curve that the level wanders away from is no trend, unless the test found one.
    wanders = bool(carried.wander[0] > 0.5)
    direction = int(np.sign(weights @ np.sign(curves.power - 1))) if weights[0] < 0.5 else 0
    if wanders and not (shown.trend and direction * (carried.mean[0] / panel.running - n / panel.ran) > 0):
        direction = 0
    if wanders and not service.calendar:
        ahead = ahead * _levels(counts.sum(axis=0), own @ expected, dispersion, ahead.shape[1])
    fleet = CountPrediction(carried.mean, variance, carried.df)
    return Forecast(panel, shown, scatter, fleet, dispersion, error, direction, wanders, expected, ahead)


def _season_and_step(service: ServiceStatus, cut_off: float | None) -> tuple[Season | None, float | None]:
    """The season, and the time of a step in the rate, as far as the log up to the cut-off shows them."""
    until = service.complete_until if cut_off is None else cut_off + service.slack
    try:
        course = course_of(service.histories.until(until) if until < np.inf else service.histories, service.calendar)
    except NoEstimate:
        return None, None
    step = course.step_shown(ALLOWED_FOR) if service.together else None
    return course.season, step.time.value if step else None


def _naive_error(panel: CountPanel, observed: Floats, expected: Floats) -> float:
    """The mean square change in the log of the rate from one of the latest stretches to the next, or 0 if they are few.

    Each stretch is about as long as the horizon, or is a period if that is longer.
    """
    edges = panel.edges[: panel.n_periods + 1]
    back = ((edges[-1] - (edges[1:] + edges[:-1]) / 2) // panel.horizon).astype(np.int64)
    observed, expected = (group_sums(renumbered(back)[1], each, 0) for each in (observed, expected))
    watched = np.flatnonzero(expected > 0.3 * np.median(expected[expected > 0]))[:_MOST_STRETCHES]
    changes = np.diff(np.log((observed[watched] + 0.5) / (expected[watched] + 0.5)))
    return float(np.mean(changes**2)) if len(changes) > 1 else 0.0


def _levels(observed: Floats, expected: Floats, dispersion: float, periods: int) -> Floats:
    """The level at each age, by which units of different ages share out the fleet's count. The last is carried on."""
    level = (observed + _LEVEL_EVENTS * dispersion) / (expected + _LEVEL_EVENTS * dispersion)
    return level[np.minimum(np.arange(periods), len(level) - 1)]


def _settling(panel: CountPanel, dispersion: float, pairs: int) -> float:
    """The age up to which to leave life out, if any.

    Units with regular gaps all start with a lull, and those with bursty gaps with a rush. That passes within about a
    mean gap, but in many short histories it would look like a trend.
    """
    n, units = len(panel.unit), np.count_nonzero(panel.ages[:, -1] > panel.ages[:, 0])
    unlike = unlike_poisson(dispersion, pairs)
    return panel.ran / n if unlike and units >= 10 and 2 * units <= n <= 20 * units else 0.0


def _candidates(
    counts: Floats,
    curves: AgeCurves,
    factor: Floats,
    ahead: Floats,
    d_log_mean_ahead: Floats,
    scatter: Scatter,
    precision: float,
    trend: float,
) -> Candidates:
    """The fleet's totals under each curve. Where units differ in age, each period holds evidence of its own."""
    fitted, ahead, n = curves.expected * factor[..., None], ahead * factor[..., None], counts.sum()
    totals = fitted.sum(axis=1)
    known = np.where(totals > 0, totals, np.inf)
    d_log_mean = np.einsum("cup,cup->cp", fitted, curves.d_log_mean) / known
    apart = curves.d_log_mean - d_log_mean[:, None]
    pull = fitted * apart
    within = np.einsum("cup,cup->c", pull, apart)
    within -= (pull.sum(axis=2) ** 2 / (fitted.sum(axis=2) + precision * factor)).sum(axis=1)
    fit = np.einsum("up,cup->c", counts, np.log(np.maximum(fitted / known[:, None], 1e-300)))
    fit += precision * (np.log(factor) - (factor - 1)).sum(axis=1)

    prior = TREND_SIZE**2 * n / (np.einsum("cup,cup,cup->c", fitted, curves.d_log_mean, curves.d_log_mean) + 1e-9)
    sharpening = 1 + prior * np.maximum(within, 0) / scatter.dispersion
    log_prior = np.log(trend / 3) - np.log1p((curves.power - 1) ** 2 / (2 * prior)) - np.log(sharpening) / 2
    slope_variance = prior / sharpening
    log_prior[0], slope_variance[0] = np.log(1 - trend), 0
    rescale = (n / totals.sum(axis=1))[:, None]
    return Candidates(
        counts.sum(axis=0)[None],
        (totals * rescale)[None],
        (ahead.sum(axis=1) * rescale)[None],
        d_log_mean[None],
        (np.einsum("cup,cup->c", ahead, d_log_mean_ahead) / np.maximum(ahead.sum(axis=(1, 2)), 1e-300))[None],
        slope_variance[None],
        (log_prior + (fit - fit.max()) / scatter.dispersion)[None],
    )
