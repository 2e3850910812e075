"""The interrupted time series: a step in the rate at a known time, beside a trend and the seasons."""

import numpy as np

from sojourn.stats.arrays import Floats
from sojourn.stats.histories import Histories
from sojourn.stats.inference import NoEstimate
from sojourn.stats.interventions.effect import ActionEffect
from sojourn.stats.log_keeping.gaps import burstiness
from sojourn.stats.rate_changes.periods import PeriodCounts
from sojourn.stats.rate_changes.regression import Dispersion, Fit, dispersion_about, fit_log_linear
from sojourn.stats.regression.count_ratio import CountRatio

_FEWEST_PERIODS = 48
#: The years that a log must span for one yearly wave to be fitted, and for a second that sharpens it.
YEARS_FOR_WAVES = (1.25, 2.0)
#: The run-up is this share of the time before the action, and at most half a year. It is a bad spell if its failures
#: are this many standard errors above the rest's.
_RUN_UP, _BAD_SPELL = 0.2, 1.28


def edges_about(first: float, time: float, last: float, width: float) -> tuple[Floats, Floats]:
    """The edges of periods of about this width, up to `time` and from it."""
    before, after = (np.linspace(a, b, max(round((b - a) / width), 1) + 1) for a, b in ((first, time), (time, last)))
    return before, after


def effect_over_time(histories: Histories, time: float, year: float | None) -> ActionEffect:
    """Quasi-Poisson regression on the counts in periods, in which each unit is compared only with itself.

    Things tend to be done just after a bad spell, which would have ended anyway. So a run-up that stands above the
    course of the rest gets a term of its own, and is no part of what was to be expected.

    Parameters
    ----------
    histories : of the treated units, watched on both sides of `time`.
    year : the length of a year, if the times are dates.
    """
    watched = histories.end > histories.start
    first, last = float(histories.start[watched].min()), float(histories.end[watched].max())
    before, later = edges_about(first, time, last, min((last - first) / _FEWEST_PERIODS, (year or np.inf) / 12))
    periods = PeriodCounts.of(histories, np.r_[before, later[1:]])
    middle = (periods.edges[1:] + periods.edges[:-1]) / 2
    after, steady = middle > time, periods.expected()
    if min(steady[after].sum(), steady[~after].sum()) < 1e-6 or not periods.counts[~after].any():
        raise NoEstimate("no unit that failed before it was watched after it")
    columns = [after, periods.position]
    for wave, years in enumerate(YEARS_FOR_WAVES, 1):
        if year and last - first >= years * year:
            columns += [np.cos(2 * np.pi * wave * middle / year), np.sin(2 * np.pi * wave * middle / year)]
    known = Dispersion(max(burstiness(histories.unit, histories.operating.time), 1.0))

    def scatter_about(fit: Fit) -> Dispersion:
        fitted, further = periods.expected(np.exp(fit.log_rate)), len(fit.coefficients) - 2
        return dispersion_about(periods.counts, fitted, known, searched=False, further=further)

    def ratio(fit: Fit) -> CountRatio:
        scatter, fitted = scatter_about(fit), float(periods.expected(np.exp(fit.log_rate))[after].sum())
        error = max(float(fit.covariance[0, 0]) - 1 / fitted, 1 / float(periods.counts[~after].sum()))
        came, expected = float(periods.counts[after].sum()), fitted / float(np.exp(fit.coefficients[0]))
        return CountRatio(came, expected, error * scatter.value, scatter.value, scatter.df)

    plain = ratio(fit_log_linear(periods, np.column_stack(columns)))
    run_up = ~after & (middle > time - min(_RUN_UP * (time - first), (year or np.inf) / 2))
    if run_up.any() and periods.counts[~after & ~run_up].any():
        fit = fit_log_linear(periods, np.column_stack([*columns, run_up]))
        if fit.coefficients[-1] > _BAD_SPELL * np.sqrt(fit.covariance[-1, -1] * scatter_about(fit).value):
            return ActionEffect(ratio(fit), plain)
    return ActionEffect(plain, plain)
