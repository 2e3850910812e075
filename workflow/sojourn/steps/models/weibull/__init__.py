"""Weibull lives: one for all failures, one for each colour, and one shape for all colours."""

from collections.abc import Iterator

from sojourn.steps.given import Given
from sojourn.steps.models.weibull.checks import checks
from sojourn.steps.models.weibull.fits import fit_each, record_of
from sojourn.steps.models.weibull.likelihood_ratio_tests import shapes_compared, shared_shape
from sojourn.steps.models.weibull.plots import colours_chart, overall_chart
from sojourn.steps.models.weibull.samples import Setting
from sojourn.steps.products import Product
from sojourn.steps.routes import RENEWAL, to_sojourn_models
from sojourn.steps.step import Step
from sojourn.steps.support.lifetime_samples import samples_after_each_colour

METHOD = "per_colour"


def overall(given: Given) -> Iterator[Product]:
    setting = Setting.of(given)
    fits = fit_each(setting.samples, (None,))
    yield record_of(setting, METHOD, fits)
    if fits.made:
        yield from checks(setting, fits)
        if len(setting.groups) > 1:
            yield shapes_compared(setting, fits)
        if given.drawn:
            yield overall_chart(setting, fits)


def by_colour(given: Given) -> Iterator[Product]:
    setting = Setting.of(given)
    fits = fit_each(setting.samples, given.colouring.labels)
    yield record_of(setting, METHOD, fits)
    if split := list(samples_after_each_colour(given)):
        yield record_of(setting, "by_previous_colour", fit_each(split, (None,)))
    if fits.made and not setting.obstacle:
        yield from checks(setting, fits)
    yield from shared_shape(setting, fits)
    if given.drawn and fits.made and not setting.obstacle:
        yield colours_chart(setting, fits)


STEP = Step(
    "weibull",
    "Weibull lives",
    "model",
    110,
    METHOD,
    overall,
    by_colour,
    kinds=("events", "lifetimes"),
    usual=lambda dataset: not dataset.discrete,
    route=to_sojourn_models,
    assumes=RENEWAL,
    estimates=(
        *("shape", "scale", "b10", "median", "mean", "hazard_trend"),
        *("rate", "log_likelihood", "aic_difference", "statistic", "p_value"),
    ),
)
