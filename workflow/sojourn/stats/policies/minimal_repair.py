"""Periodic overhaul under minimal repair: an overhaul makes a unit new, and a repair leaves it as old as it was.

In the long run that costs (planned + failure * the expected failures by age T) / T in each unit of time.
"""

from dataclasses import dataclass

import numpy as np

from sojourn.stats.arrays import Flags, Floats, group_sums, run_starts, search
from sojourn.stats.confidence import current_level
from sojourn.stats.histories import Histories
from sojourn.stats.inference import Interval, NoEstimate, student_quantile
from sojourn.stats.lifetimes import Lifetimes
from sojourn.stats.policies.age_replacement import Advice, Costs, spread
from sojourn.stats.policies.hazard_fit import MOST_BIAS, USUAL_BIAS, parameter_draws, sandwich_covariance
from sojourn.stats.recurrent.mcf import mean_cumulative
from sojourn.stats.recurrent.nhpp import TrendFit, power_law
from sojourn.stats.survival.weibull import weibull

#: The spread of fewer units than this is too uncertain to set an interval.
_FEWEST_CLUSTERS = 5


@dataclass(frozen=True)
class Deterioration:
    """A power-law process, with the covariance of its level and log shape widened for bursts or unlike units."""

    fit: TrendFit
    covariance: Floats
    df: float | None

    @classmethod
    def of(cls, histories: Histories, failed: Flags | None = None, *, units_differ: bool = False) -> "Deterioration":
        fit = power_law(histories, failed)
        covariance = fit.covariance * fit.widening
        df: float | None = None
        if fit.widening > 1:
            # The scatter's degrees of freedom, as its quantile implies them.
            df = min(range(1, 400), key=lambda each: abs(student_quantile(each) - fit.quantile))
        if units_differ and histories.n_units >= _FEWEST_CLUSTERS:
            ages, shape = histories.operating, np.exp(fit.trend_parameter)
            event = histories.counted if failed is None else histories.counted & failed

            def scores(age: Floats) -> Floats:
                return np.array([np.ones(len(age)), shape * np.log(np.maximum(age / fit.time_scale, 1e-300))])

            seen = scores(ages.time[event]) + np.array([[0], [1]])
            score = np.array([group_sums(ages.unit[event], row, ages.n_units) for row in seen])
            score -= fit.expected(ages.end) * scores(ages.end) - fit.expected(ages.start) * scores(ages.start)
            covariance, units_df, _ = sandwich_covariance(covariance, fit.covariance @ score, np.arange(ages.n_units))
            df = min(filter(None, (df, units_df)))
        return cls(fit, covariance, df)

    @property
    def shape(self) -> Interval:
        return Interval.from_log(self.fit.trend_parameter, np.sqrt(self.covariance[1, 1]), student_quantile(self.df))

    def rises(self, alpha: float) -> bool:
        """Whether the shape's two-sided interval at `alpha` lies above 1, less its bias."""
        margin = student_quantile(self.df, alpha / 2) * np.sqrt(self.covariance[1, 1])
        return bool(self.fit.trend_parameter > margin + MOST_BIAS / self.fit.n)

    @property
    def curve_p_value(self) -> float:
        """The p-value of the test of fit where the curve is at fault, and 1 where only the dispersion is."""
        test = self.fit.fit
        return test.p_value if test and not test.doubt and test.note == "curve" else 1.0

    def cost_rate(self, costs: Costs, at: Floats) -> Floats:
        return (costs.planned + costs.failure * self.fit.expected(at)) / at


def best_interval(shape: Floats, scale: Floats, costs: Costs) -> Floats:
    """Barlow & Hunter's optimum for (age / scale) ** shape failures. It is infinite unless the shape is above 1."""
    failures = costs.planned / (costs.failure * np.maximum(shape - 1, 1e-12))
    return np.where(shape > 1, scale * failures ** (1 / np.maximum(shape, 1)), np.inf)


def break_even_age(interval: float, shape: float) -> float:
    """The age beyond which a unit that is never overhauled has cost more, on average, than the best policy does."""
    return float(interval * shape ** (1 / (shape - 1)))


def minimal_repair(trend: Deterioration, costs: Costs, start: Floats, end: Floats, rng: np.random.Generator) -> Advice:
    """The best interval between overhauls, with limits from draws of the parameters.

    With no overhaul the cost rate grows without end, so the baseline is over the ages `start` to `end` of each unit.
    """
    fit = trend.fit
    if fit.trend_parameter <= 0:
        raise NoEstimate("no interval is cheaper than never overhauling")
    moves = np.r_[np.zeros((1, 2)), parameter_draws(trend.covariance, trend.df, rng)]
    # The draws are of the level at the age where it is best known, since that is independent of the shape.
    pivot = -trend.covariance[0, 1] / trend.covariance[1, 1]
    drawn = np.r_[0, np.ones(len(moves) - 1)]
    level = fit.level + pivot + moves[:, 0] + pivot * moves[:, 1] - drawn * 0.5 / fit.n
    shape = np.exp(np.clip(fit.trend_parameter + moves[:, 1] - drawn * USUAL_BIAS / fit.n, -4, 4))
    log_scale = np.log(fit.time_scale) + pivot / shape[0] - level / shape

    def expected(age: float | Floats) -> Floats:
        return np.exp(np.clip(shape * (np.log(age) - log_scale), -300, 300))

    best = best_interval(shape, np.exp(np.clip(log_scale, -300, 300)), costs)
    followed = (costs.planned + costs.failure * expected(best[0])) / best[0]
    # The sum over units is smooth in the shape, so a few shapes are enough for any number of units.
    shapes, oldest = np.unique(np.r_[np.linspace(shape.min(), shape.max(), 60), shape[0]]), end.max()
    sums = [np.log(np.sum((end / oldest) ** power - (start / oldest) ** power)) for power in shapes]
    baseline = costs.failure * expected(oldest) * np.exp(np.interp(shape, shapes, sums)) / np.sum(end - start)
    # Where the rate barely rises, the best that can be done is held to a life ten times the longest watched.
    within = np.minimum(best, 10 * max(oldest, best[0]))
    least = (costs.planned + costs.failure * expected(within)) / within
    age, rate, unplanned, saving = (
        spread(float(each[0]), each[1:]) for each in (best, followed, baseline, 1 - followed / baseline)
    )
    return Advice(
        age, rate, unplanned, saving, float(np.quantile(followed[1:] / least[1:], current_level().confidence)) - 1
    )


def observed_cost_rate(histories: Histories, failed: Flags, costs: Costs) -> tuple[Floats, Floats]:
    """Ages, and the cost rate at each by the failures counted and not by any curve.

    They stop where fewer than a tenth of the units were watched, and there are none unless some were watched from 0.
    """
    ages = histories.operating
    at = np.linspace(0, np.quantile(ages.end, 0.9, method="higher"), 81)[1:]
    watched = np.searchsorted(np.sort(ages.start), at - at[0] / 2) - np.searchsorted(np.sort(ages.end), at - at[0] / 2)
    at = at[np.cumprod(watched > 0) > 0]
    return at, (costs.planned + costs.failure * mean_cumulative(histories, at, failed).value) / at


def between_overhauls(histories: Histories, overhaul: Flags, aged: Flags) -> Histories:
    """Each stretch from one `overhaul` event to the next as a unit of its own, with the other events alone.

    A unit's first stretch is kept only if an overhaul opens it, or the unit is `aged`: its age is known.
    """
    ages, units = histories.operating, np.arange(histories.n_units)
    cuts, opened = overhaul & histories.counted, group_sums(ages.unit, overhaul & ~histories.counted, len(units)) > 0
    order = np.argsort(np.r_[units, ages.unit[cuts]], kind="stable")
    unit, begin = np.r_[units, ages.unit[cuts]][order], np.r_[ages.start, ages.time[cuts]][order]
    first = run_starts(unit)
    last = np.roll(first, -1)
    end = np.where(last, ages.end[unit], np.roll(begin, -1))
    origin = np.where(first & ~opened[unit], 0, begin)
    kept = (end > begin) & (~first | opened[unit] | aged[unit])

    event = histories.counted & ~overhaul
    stretch = search(unit, begin, ages.unit[event], ages.time[event]) - 1
    start = begin - origin
    parts = (ages.time[event] - origin[stretch], stretch, start, end - origin, np.zeros(len(unit)))
    ends_at_event = group_sums(stretch, ages.time[event] == end[stretch], len(unit)) > 0
    closed = last & histories.failure_truncated[unit] & ends_at_event
    if not kept.any():
        raise NoEstimate("no unit was watched after planned work")
    return Histories(*parts, closed, start == 0, histories.resolution, histories.merged).of_units(kept)


def clocks_compared(histories: Histories, overhaul: Flags) -> dict[str, float]:
    """The log-likelihood of the other events under a power of the time since: any "event", an "overhaul", or "new".

    All are of the same sojourns and have two parameters. A clock with no fit has minus infinity.
    """
    sojourns = histories.all_sojourns
    failed = np.r_[~overhaul, False][sojourns.closing]
    reset = np.r_[overhaul, False][sojourns.opening]
    latest = np.maximum.accumulate(np.where(reset | run_starts(sojourns.unit), np.arange(len(sojourns)), 0))
    begin = np.maximum(sojourns.begin, 0)
    entries = {"event": np.zeros(len(sojourns)), "overhaul": begin - np.where(reset, begin, 0)[latest], "new": begin}
    found = {}
    for clock, entry in entries.items():
        try:
            lives = Lifetimes.of(entry + sojourns.length, failed, entry=entry).where(sojourns.whole)
            found[clock] = weibull(lives).log_likelihood
        except (NoEstimate, np.linalg.LinAlgError):
            found[clock] = -np.inf
    return found
