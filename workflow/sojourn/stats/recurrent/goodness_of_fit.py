"""Grouped martingale residuals of a repair model: observed against expected failures, on two time scales."""

from dataclasses import dataclass

import numpy as np
import scipy

from sojourn.stats.arrays import Floats, expand, group_sums, slices
from sojourn.stats.inference import TestResult, chi_square_p
from sojourn.stats.recurrent.transformed_weibull import TransformedFit

_FEWEST_FOR_A_TEST = 30
#: Lifts an edge clear of the rounding error in the times that tie with it.
_NUDGE = 1e-11
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True)
class ObservedExpected:
    """Running totals over all units, up to each `time` on the log's own scale."""

    time: Floats
    observed: Floats
    expected: Floats

    def deviance(self) -> float:
        observed, expected = (sums - np.append(0, sums[:-1]) for sums in (self.observed, self.expected))
        return float(2 * scipy.special.kl_div(observed, np.maximum(expected, 1e-9)).sum())


def residuals_by_age(fit: TransformedFit, bands: int) -> ObservedExpected:
    return _in_bands(fit, fit.data.renewed, bands)


def residuals_by_time_since_event(fit: TransformedFit, bands: int) -> ObservedExpected:
    return _in_bands(fit, -fit.data.entry, bands)


def _in_bands(fit: TransformedFit, offset: Floats, bands: int) -> ObservedExpected:
    """Observed and expected in bands with about equal failures. `offset` turns time since renewal into the scale."""
    data = fit.data
    ends = offset + data.high
    failures = np.sort(ends[data.failed])
    edges = failures[((len(failures) - 1) * (np.arange(1, bands) / bands)).astype(np.int64)]
    edges = edges[(edges - np.append(-1, edges[:-1]) > _NUDGE) & (edges < failures[-1] - _NUDGE)]
    edges = np.append(edges, ends.max()) + _NUDGE
    # A sojourn counts whole at the edges after its end, and in part at those that cut it.
    expected, whole = np.zeros(len(edges)), fit.expected(None)
    for part in slices(len(ends), _ROWS_AT_ONCE):
        begun, ended = edges.searchsorted(offset[part] + data.entry[part]), edges.searchsorted(ends[part])
        sojourn, nth = expand(ended - begun)
        edge, sojourn = begun[sojourn] + nth, sojourn + part.start
        expected += group_sums(edge, fit.expected(edges[edge] - offset[sojourn], sojourn), len(edges))
        expected += group_sums(ended, whole[part], len(edges)).cumsum()
    return ObservedExpected(edges * data.span, np.searchsorted(failures, edges).astype(float), expected)


def bands_for(n: int) -> int:
    return min(max(n // 10, 4), 10)


def deviance_test(fit: TransformedFit) -> TestResult | None:
    """The Poisson deviance in bands of age and in bands of time since the last event; Bonferroni over the two.

    Only the level is charged a degree of freedom, which errs towards too few false alarms.
    """
    if (n := fit.data.n) < _FEWEST_FOR_A_TEST:
        return None
    by_scale = {
        "age": residuals_by_age(fit, bands_for(n)),
        "time since the last event": residuals_by_time_since_event(fit, bands_for(n)),
    }
    tests = [
        (chi_square_p(deviance := totals.deviance(), len(totals.time) - 1), deviance, len(totals.time) - 1, scale)
        for scale, totals in by_scale.items()
        if len(totals.time) > 2
    ]
    if not tests:
        return None
    p_value, statistic, df, scale = min(tests)
    return TestResult(statistic, min(max(len(tests) * p_value, 1e-300), 1.0), n, df, note=scale)
