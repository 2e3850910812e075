"""The trend-renewal process: a power-law trend in age, with Weibull gaps that may be bursty or regular."""

from collections.abc import Iterator
from functools import partial

from sojourn.stats.inference import NoEstimate
from sojourn.stats.recurrent.likelihood_data import LikelihoodIntervals
from sojourn.stats.recurrent.trend_renewal import (
    TrendRenewal,
    constant_rate,
    likelihood_ratio,
    power_law_rate,
    trend_renewal,
    weibull_renewal,
)
from sojourn.steps.given import Given
from sojourn.steps.products import Caution, Estimate, Product, Record, above_zero
from sojourn.steps.routes import on_rejection_of
from sojourn.steps.step import Step
from sojourn.steps.support.cautions import gap_cautions, window_cautions
from sojourn.steps.support.recurrent_models import fit_chart, fit_record, likelihood_data

#: Each special case, and the number of parameters that it gives up.
SPECIAL_CASES = {
    "against_poisson": (constant_rate, 2),
    "against_nhpp": (power_law_rate, 1),
    "against_renewal": (weibull_renewal, 1),
}


def overall(given: Given) -> Iterator[Product]:
    data = likelihood_data(given)
    model = trend_renewal(data)
    estimates, cautions = _estimates(model, {}), [*gap_cautions(given), *window_cautions(given)]
    if given.units_differ:
        text = (
            "The units differ. A fit to all of them looks burstier than any one unit, can mistake a change of "
            "units for a trend, and has intervals that are too narrow. Use each unit's own where it is given."
        )
        cautions.append(Caution("units_differ", text))
    for labels, part in given.groups_and_units():
        try:
            estimates += _estimates(trend_renewal(LikelihoodIntervals.of(part.histories)), labels)
        except NoEstimate as reason:
            cautions.append(Caution("no_estimate", f"For {', '.join(labels.values())}, {reason}."))
    yield fit_record("weibull_power_law", model.fit, 3, estimates=estimates, cautions=cautions)

    for method, (special_case, df) in SPECIAL_CASES.items():
        try:
            test = likelihood_ratio(model.fit, given.kept(special_case, partial(special_case, data)), df)
        except NoEstimate as reason:
            yield Record(method=method, status="not_estimable", reason=str(reason))
        else:
            yield Record(method=method, n=test.n, statistic=test.statistic, df=df, p_value=above_zero(test.p_value))
    if given.drawn:
        yield fit_chart(given, {"expected": model.fit})


def _estimates(model: TrendRenewal, labels: dict[str, str]) -> list[Estimate]:
    return Estimate.each({"shape": model.shape, "scale": model.scale, "gap_shape": model.gap_shape}, **labels)


STEP = Step(
    "trend_renewal",
    "Trend-renewal process",
    "model",
    50,
    "weibull_power_law",
    overall,
    route=lambda given: on_rejection_of(given, "stationarity"),
    assumes=("homogeneity", "independence"),
    estimates=("shape", "scale", "gap_shape"),
)
