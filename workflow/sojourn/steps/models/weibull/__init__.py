"""Weibull lives: one for all failures, one for each colour, and one shape for all colours."""

from collections.abc import Iterator

from pydantic import Field

from sojourn.spec.analysis import Analysis
from sojourn.spec.base_model import Section
from sojourn.stats.lifetimes import NEEDS_EXACT_AGES
from sojourn.steps.given import Given
from sojourn.steps.models.weibull.checks import checks
from sojourn.steps.models.weibull.fits import fit_each, record_of
from sojourn.steps.models.weibull.likelihood_ratio_tests import shapes_compared, shared_shape
from sojourn.steps.models.weibull.other_estimates import RANKS, WALD, as_other_tools, with_given_shape
from sojourn.steps.models.weibull.plots import colours_chart, overall_chart
from sojourn.steps.models.weibull.samples import WeibullInputs
from sojourn.steps.products import Product, Record
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.lifetime_samples import samples_after_each_colour
from sojourn.steps.support.planned_work import despite_schedule

METHOD = "per_colour"
#: The fit in which planned work censors a sojourn, and does not end it.
FAILURES = "failures"


class Options(Section):
    shape: float | None = Field(
        default=None,
        ge=0.05,
        le=1000,
        description="A shape known from elsewhere. It gives lower limits even with no failure.",
    )


def given_shape(analysis: Analysis) -> float | None:
    return Options.model_validate(analysis.options_of("weibull")).shape


def overall(given: Given) -> Iterator[Product]:
    inputs = WeibullInputs.of(given)
    fits = fit_each(inputs.samples, (None,), of_lifetimes=inputs.of_lifetimes)
    yield record_of(inputs, METHOD, fits)
    if fits.made and inputs.of_lifetimes:
        yield from as_other_tools(fits)
    if fits.made:
        yield from checks(inputs, fits)
        if len(inputs.groups) > 1 and inputs.exact:
            yield shapes_compared(inputs, fits)
        if given.drawn:
            yield overall_chart(inputs, fits)
    if given.stratum.planned.any():
        inputs = (inputs if (read := despite_schedule(given)) is given else WeibullInputs.of(read)).of_failures()
        yield record_of(inputs, FAILURES, fits := fit_each(inputs.samples, (None,), of_lifetimes=inputs.of_lifetimes))
        if given.drawn and fits.made and inputs.of_lifetimes:
            chart = overall_chart(inputs, fits)
            yield chart.model_copy(update={"caption": f"With planned work as censoring. {chart.caption}"})
    if given.options.shape:
        yield with_given_shape(inputs, fits, given.options.shape)


def by_colour(given: Given) -> Iterator[Product]:
    inputs = WeibullInputs.of(given)
    fits = fit_each(inputs.samples, given.colouring.labels, of_lifetimes=inputs.of_lifetimes)
    yield record_of(inputs, METHOD, fits)
    if fits.made and inputs.of_lifetimes:
        yield from as_other_tools(fits)
    if split := list(samples_after_each_colour(given)):
        yield record_of(inputs, "by_previous_colour", fit_each(split, (None,)))
    if fits.made and not inputs.obstacle and inputs.exact:
        yield from checks(inputs, fits)
    if inputs.exact:
        yield from shared_shape(inputs, fits)
    else:
        yield Record(method="common_shape", status="skipped", reason=NEEDS_EXACT_AGES)
    if given.drawn and fits.made and not inputs.obstacle:
        yield colours_chart(inputs, fits)


STEP = Step(
    "weibull",
    "Weibull lives",
    "model",
    110,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    options=Options,
    usual=lambda dataset: not dataset.discrete or bool(dataset.columns.last_good),
    route=lambda given: to_sojourn_models(despite_schedule(given)),
    assumes=RENEWAL,
    parts="refuses",
    takes_intervals=True,
    asides=(RANKS, WALD),
    estimates=(
        *("shape", "scale", "b10", "median", "mean", "hazard_trend"),
        *("rate", "log_likelihood", "aic_difference", "statistic", "p_value"),
        *("survival", "reverse_shape", "reverse_scale", "r_squared"),
    ),
)
